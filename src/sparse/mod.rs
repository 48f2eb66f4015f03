//! Sparse resources.
//!
//! Each has an address space of its own, so shaders and kernels see ordinary memory at a fixed
//! address. A bind maps the memory's [pages] into it a second time, or for a partly resident
//! [image](images), copies the texels.
//!
//! What is not bound holds zeros, so reads need no test. Shaders, transfers and attachments leave out
//! the writes that would land there. Any other write, such as a query's result, is gone at the next
//! barrier, before which nothing may read it.

pub mod bind;
mod block_layout;
pub mod hole_map;
mod holes;
mod images;
mod pages;
pub mod properties;
mod shelf;
mod tiles;

pub use block_layout::{BlockLayout, standard_shape};
pub use images::{ResidentImage, Written};
pub use pages::Pages;
pub use shelf::Shelf;

use crate::{device::Device, resource::memory::SHARED_TYPE};
use ash::vk;
use std::{
    fmt::Display,
    ops::Range,
    sync::{Arc, atomic::AtomicU64},
};

/// The granularity of binds, and the size of Vulkan's standard image blocks.
const BLOCK_BYTES: u64 = 64 << 10;
const BLOCK: usize = BLOCK_BYTES as usize;

/// What stands behind a sparse resource.
#[derive(Clone)]
pub enum Sparse {
    Mapped(Arc<Pages>),
    Copied(Arc<ResidentImage>),
}

impl Sparse {
    /// It stays the same, whatever is bound.
    pub fn start(&self) -> *mut u8 {
        match self {
            Self::Mapped(pages) => pages.start(),
            Self::Copied(image) => image.start as *mut u8,
        }
    }

    /// Of the range that opaque binds refer to.
    fn size(&self) -> u64 {
        match self {
            Self::Mapped(pages) => pages.size,
            Self::Copied(image) => image.size,
        }
    }
}

/// A bind that has been checked.
struct Bind {
    /// It starts at a block, and ends at one or in the last.
    range: Range<usize>,
    /// `None` unbinds.
    source: Option<shelf::Source>,
}

/// Those of a device's sparse resources that a barrier concerns.
pub struct Ledger {
    holes: holes::Holes,
    pub images: images::Images,
}

impl Ledger {
    /// `hole_table` is the compiler's.
    pub fn new(hole_table: Arc<AtomicU64>) -> Self {
        Self {
            holes: holes::Holes::new(hole_table),
            images: images::Images::default(),
        }
    }

    /// Whether any write may have to be left out.
    #[inline]
    pub fn has_residency(&self) -> bool {
        self.images.exist() || self.holes.are_guarded()
    }

    /// Drops the writes to what is not bound, and lets aliases see the others.
    #[inline]
    pub fn settle(&self) {
        self.holes.wipe();
        if self.images.exist() {
            self.images.settle();
        }
    }
}

/// What a sparse resource of `size` bytes needs.
pub fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements {
        size: size.checked_next_multiple_of(BLOCK_BYTES).unwrap_or(size),
        alignment: BLOCK_BYTES,
        memory_type_bits: 1 << SHARED_TYPE,
    }
}

fn no_addresses(device: &Device, size: u64, cause: impl Display) -> vk::Result {
    let cause = format!("cannot reserve addresses for {size} sparse bytes: {cause}");
    device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause)
}
