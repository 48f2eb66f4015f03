//! Zeroed host memory whose allocation may fail.

use crate::acceleration;
use lanes::READ_PADDING;
use memmap2::{MmapMut, MmapRaw};
use std::{
    alloc::{self, Layout},
    ptr::NonNull,
};

/// From this size, pages come straight from the system: they cost nothing until touched, and go back
/// when freed.
const MAPPED_FROM: usize = 64 << 10;
#[cfg(target_os = "linux")]
const HUGE_PAGES_FROM: usize = 4 << 20;

/// Zeroed bytes, aligned as any resource needs and followed by [`READ_PADDING`].
pub struct Allocation(Backing);

enum Backing {
    Heap(NonNull<u8>, Layout),
    Mapped(MmapRaw),
}

// SAFETY: the bytes are owned, and are only reached through raw pointers.
unsafe impl Send for Allocation {}
// SAFETY: as above.
unsafe impl Sync for Allocation {}

impl Allocation {
    pub fn new(size: u64) -> Option<Self> {
        let size = usize::try_from(size).ok()?.checked_add(READ_PADDING)?;
        if size >= MAPPED_FROM {
            let mapping = MmapRaw::from(MmapMut::map_anon(size).ok()?);
            #[cfg(target_os = "linux")]
            if size >= HUGE_PAGES_FROM {
                // Only advice: a tile touches many rows, and each row is on another small page.
                let _ = mapping.advise(memmap2::Advice::HugePage);
            }
            return Some(Self(Backing::Mapped(mapping)));
        }
        let layout = Layout::from_size_align(size, acceleration::ALIGNMENT as usize).ok()?;
        // SAFETY: the padding makes the size more than zero.
        let start = NonNull::new(unsafe { alloc::alloc_zeroed(layout) })?;
        Some(Self(Backing::Heap(start, layout)))
    }

    pub fn start(&self) -> *mut u8 {
        match &self.0 {
            Backing::Heap(start, _) => start.as_ptr(),
            Backing::Mapped(mapping) => mapping.as_mut_ptr(),
        }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        if let Backing::Heap(start, layout) = self.0 {
            // SAFETY: `new` allocated it with this layout.
            unsafe { alloc::dealloc(start.as_ptr(), layout) }
        }
    }
}
