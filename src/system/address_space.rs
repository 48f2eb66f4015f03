//! A range of addresses whose pages can be replaced by those of shared memory.

use super::shared_memory::{SharedPages, page_size};
use std::{ffi::c_int, fs, io, mem, ops::Range, ptr, slice, sync::LazyLock};

/// It starts as blank pages, which hold zeros and take no memory until they are written.
///
/// Unless a method says otherwise, a range of offsets starts at a page, and ends where it is rounded up to one.
pub struct AddressSpace {
    start: usize,
    size: usize,
}

/// # Safety
/// With `MAP_FIXED`, the caller owns what is at the address.
unsafe fn map_blank(address: usize, size: usize, flags: c_int) -> io::Result<usize> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let flags = flags | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    match libc::mmap(address as *mut _, size, access, flags, -1, 0) {
        libc::MAP_FAILED => Err(io::Error::last_os_error()),
        start => Ok(start as usize),
    }
}

impl AddressSpace {
    pub fn new(size: usize) -> io::Result<Self> {
        // SAFETY: the system picks an address where nothing is.
        let start = unsafe { map_blank(0, size, 0) }?;
        Ok(Self { start, size })
    }

    pub fn start(&self) -> *mut u8 {
        self.start as *mut u8
    }

    fn address_of(&self, range: &Range<usize>) -> usize {
        assert!(range.start <= range.end && range.end <= self.size);
        self.start + range.start
    }

    /// Makes a range show the pages of `source` from `offset`. It keeps them if `source` is dropped.
    pub fn alias(
        &self,
        range: Range<usize>,
        source: &SharedPages,
        offset: usize,
    ) -> io::Result<()> {
        assert!(offset + range.len() <= source.size());
        let (from, to) = (source.start().wrapping_add(offset), self.address_of(&range));
        let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
        // SAFETY: an old size of zero leaves the source as it is, and the range is this one's own.
        match unsafe { libc::mremap(from.cast(), 0, range.len(), flags, to) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            _ => Ok(()),
        }
    }

    /// Puts blank pages in a range again.
    pub fn blank(&self, range: Range<usize>) -> io::Result<()> {
        // SAFETY: the range is this one's own.
        unsafe { map_blank(self.address_of(&range), range.len(), libc::MAP_FIXED) }.map(drop)
    }

    /// Frees what was written to the blank pages in a range. Shared pages keep their contents.
    pub fn discard(&self, range: Range<usize>) {
        let start = self.address_of(&range) as *mut _;
        // SAFETY: the range is this one's own, and is only reached through raw pointers.
        unsafe {
            if libc::madvise(start, range.len(), libc::MADV_DONTNEED) != 0 {
                // The process has locked its memory.
                libc::munlock(start, range.len());
                libc::madvise(start, range.len(), libc::MADV_DONTNEED);
            }
        }
    }

    /// Zeroes any range of blank pages, and frees the pages that lie wholly inside it.
    pub fn zero(&self, range: Range<usize>) {
        let start = range.start.next_multiple_of(page_size()).min(range.end);
        let end = (range.end - range.end % page_size()).max(start);
        if start < end {
            self.discard(start..end);
        }
        for edge in [range.start..start, end..range.end] {
            // SAFETY: the range is this one's own.
            let bytes =
                unsafe { slice::from_raw_parts_mut(self.address_of(&edge) as *mut u8, edge.len()) };
            // A page that is only read takes no memory.
            if bytes.iter().fold(0, |all, byte| all | byte) != 0 {
                bytes.fill(0);
            }
        }
    }
}

impl Drop for AddressSpace {
    fn drop(&mut self) {
        // SAFETY: `new` made this mapping.
        unsafe { libc::munmap(self.start().cast(), self.size) };
    }
}

/// A count that grows whenever a blank page is first written. `None` where the system keeps none.
pub fn page_faults() -> Option<u64> {
    // SAFETY: zeros are a valid `rusage`, and the call only writes it.
    let usage = unsafe {
        let mut usage: libc::rusage = mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, ptr::from_mut(&mut usage));
        usage
    };
    Some((usage.ru_minflt + usage.ru_majflt) as u64).filter(|&count| count != 0)
}

/// How many separate mappings the system allows a process.
pub static MAX_MAPPINGS: LazyLock<usize> = LazyLock::new(|| {
    const LINUX_DEFAULT: usize = 65530;
    let setting = fs::read_to_string("/proc/sys/vm/max_map_count").unwrap_or_default();
    setting.trim().parse().unwrap_or(LINUX_DEFAULT)
});
