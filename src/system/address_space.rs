//! A range of addresses whose pages can be replaced by those of shared memory.

use super::shared_memory::{SharedPages, page_size};
use std::{
    ffi::c_int,
    fs, io, mem,
    ops::Range,
    ptr, slice,
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
};

/// It starts as blank pages, which hold zeros and take no memory until they are written.
///
/// Unless a method says otherwise, a range of offsets starts at a page, and ends where it is rounded up to one.
pub struct AddressSpace {
    start: usize,
    size: usize,
}

#[derive(Clone, Copy)]
pub enum Placement {
    Anywhere,
    /// Where another run of the program will find nothing, if the system has such addresses.
    Replayable,
    At(usize),
}

/// Linux puts the program, its heap, its stacks and its own choice of mappings above these, and the
/// sanitizers keep clear of them too.
const REPLAYABLE: Range<usize> = 0x2000_0000_0000..0x4000_0000_0000;
/// It only goes round, so a replay need not free things in the order that the capture did.
static NEXT_REPLAYABLE: AtomicUsize = AtomicUsize::new(REPLAYABLE.start);

fn next_replayable(size: usize, alignment: usize) -> usize {
    let start = |next: usize| {
        let start = next.next_multiple_of(alignment);
        if start.saturating_add(size) <= REPLAYABLE.end {
            start
        } else {
            REPLAYABLE.start
        }
    };
    let advance = |next| start(next).checked_add(size);
    let next = NEXT_REPLAYABLE.fetch_update(Ordering::Relaxed, Ordering::Relaxed, advance);
    start(next.unwrap_or(REPLAYABLE.start))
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

    /// It starts at a multiple of `alignment`. The error is `AddrNotAvailable` if its place is taken.
    pub fn placed(size: usize, alignment: usize, placement: Placement) -> io::Result<Self> {
        let (size, alignment) = (
            size.next_multiple_of(page_size()),
            alignment.max(page_size()),
        );
        let wanted = match placement {
            Placement::Anywhere => return Self::aligned(size, alignment),
            Placement::Replayable => next_replayable(size, alignment),
            Placement::At(address) => address,
        };
        // SAFETY: without `MAP_FIXED`, the address is a hint, and nothing is replaced.
        let start = unsafe { map_blank(wanted, size, 0) }?;
        let space = Self { start, size };
        if start == wanted && start.is_multiple_of(alignment) {
            if REPLAYABLE.contains(&start) {
                NEXT_REPLAYABLE.fetch_max(start + size, Ordering::Relaxed);
            }
            return Ok(space);
        }
        match placement {
            Placement::At(_) => Err(io::Error::new(
                io::ErrorKind::AddrNotAvailable,
                format!("the captured address {wanted:#x} is in use, or was never given out"),
            )),
            _ => Self::aligned(size, alignment),
        }
    }

    /// Both are whole pages.
    fn aligned(size: usize, alignment: usize) -> io::Result<Self> {
        let loose = mem::ManuallyDrop::new(Self::new(size + alignment)?);
        let start = loose.start.next_multiple_of(alignment);
        for spare in [loose.start..start, start + size..loose.start + loose.size] {
            if !spare.is_empty() {
                drop(Self {
                    start: spare.start,
                    size: spare.len(),
                });
            }
        }
        Ok(Self { start, size })
    }

    /// Only advice.
    pub fn prefer_huge_pages(&self) {
        // SAFETY: it changes nothing that the pages hold.
        unsafe { libc::madvise(self.start().cast(), self.size, libc::MADV_HUGEPAGE) };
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
