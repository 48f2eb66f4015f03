//! Pages that the application lends, and advice about pages.

use super::shared_memory::page_size;
use parking_lot::Mutex;
use std::{
    io,
    os::fd::AsRawFd,
    sync::{Arc, Weak},
};

/// A range of the application's memory.
pub struct HostPages {
    start: usize,
    /// Whether [`lanes::READ_PADDING`] follows it, as it does any allocation. A protected page may
    /// instead, as at the top of one of `malloc`'s arenas.
    pub is_padded: bool,
    _padding: Option<Arc<Padding>>,
}

/// A readable page that the driver has put where nothing was mapped.
struct Padding(usize);

/// Ranges that end at the same address share their padding.
static PADDINGS: Mutex<Vec<Weak<Padding>>> = Mutex::new(Vec::new());

impl HostPages {
    pub fn new(start: *mut u8, size: u64) -> io::Result<Self> {
        let start = start as usize;
        Self::check(start)?;
        let end = start.checked_add(size as usize);
        let end = end.filter(|&end| end > start && is_readable(end - 1));
        let end = end.ok_or_else(|| io::Error::other("its end is not mapped"))?;
        let next_page = end.next_multiple_of(page_size());
        let padding = Padding::at(next_page);
        Ok(Self {
            start,
            is_padded: padding.is_some() || is_readable(end + lanes::READ_PADDING - 1),
            _padding: padding,
        })
    }

    /// Whether a range could start here.
    pub fn check(start: usize) -> io::Result<()> {
        if !start.is_multiple_of(page_size()) {
            return Err(io::Error::other(
                "it is not a multiple of minImportedHostPointerAlignment",
            ));
        }
        match is_readable(start) {
            true => Ok(()),
            false => Err(io::Error::other("it is not mapped")),
        }
    }

    pub fn start(&self) -> *mut u8 {
        self.start as *mut u8
    }
}

impl Padding {
    /// `None` if the address is in use.
    fn at(address: usize) -> Option<Arc<Self>> {
        let mut paddings = PADDINGS.lock();
        paddings.retain(|padding| padding.strong_count() > 0);
        let mut alive = paddings.iter().filter_map(Weak::upgrade);
        if let Some(padding) = alive.find(|padding| padding.0 == address) {
            return Some(padding);
        }
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: without `MAP_FIXED`, the address is a hint, and nothing is replaced.
        let placed =
            unsafe { libc::mmap(address as _, page_size(), libc::PROT_READ, flags, -1, 0) };
        let padding = (placed != libc::MAP_FAILED).then(|| Arc::new(Self(placed as usize)));
        let padding = padding.filter(|padding| padding.0 == address)?;
        paddings.push(Arc::downgrade(&padding));
        Some(padding)
    }
}

impl Drop for Padding {
    fn drop(&mut self) {
        // SAFETY: `at` mapped this page.
        unsafe { libc::munmap(self.0 as _, page_size()) };
    }
}

/// The system reads the byte, so a bad address is an error and not a fault.
fn is_readable(address: usize) -> bool {
    // SAFETY: `write` checks the address, and the pipe has room and a reader.
    io::pipe().is_ok_and(|(_reader, writer)| unsafe {
        libc::write(writer.as_raw_fd(), address as _, 1) == 1
    })
}

/// Says whether the whole pages of a range should be among the first to be paged out.
pub fn page_out_early(start: *mut u8, size: u64, is_early: bool) {
    let first = (start as usize).next_multiple_of(page_size());
    let end = (start as usize + size as usize) / page_size() * page_size();
    // Linux does not count the use of pages that it expects to be read once.
    let advice = match is_early {
        true => libc::MADV_SEQUENTIAL,
        false => libc::MADV_NORMAL,
    };
    if first < end {
        // SAFETY: neither advice changes what the pages hold.
        unsafe { libc::madvise(first as _, end - first, advice) };
    }
}
