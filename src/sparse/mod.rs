//! Sparse resources.
//!
//! Each has an address space of its own, and a bind maps the memory's pages into it a second time.
//! So shaders and kernels see ordinary memory at a fixed address, and check nothing.
//!
//! What is not bound is a [hole](Holes) of blank pages. A write does land there, since only a signal
//! handler or a test before every store could stop it, but it is gone at the next barrier.

pub mod bind;
mod holes;
mod pages;

pub use holes::Holes;
pub use pages::Pages;

use crate::resource::memory::SHARED_TYPE;
use ash::vk;

/// The granularity of binds. Direct3D and OpenGL layers assume this one.
pub const BLOCK_BYTES: u64 = 64 << 10;

/// What a sparse resource of `size` bytes needs.
pub fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements {
        size: size.checked_next_multiple_of(BLOCK_BYTES).unwrap_or(size),
        alignment: BLOCK_BYTES,
        memory_type_bits: 1 << SHARED_TYPE,
    }
}
