//! The objects of device-generated commands.
//!
//! The EXT and NV extensions describe the same thing. A [`layout::Layout`] says what each sequence
//! in memory holds, and a [`table::Table`] gives the pipelines or shaders that a sequence may pick.
//! A queue [records the sequences](crate::record::generated) as it comes to them, so nothing is
//! prepared beforehand, and the memory that Vulkan offers for that goes unused.

pub mod execution_set;
pub mod layout;
pub mod pipelines;
pub mod table;

use crate::resource::memory;
use ash::vk;

/// The EXT form lets the application do without a buffer.
pub unsafe fn needs_no_memory<Info>(
    _device: vk::Device,
    _info: *const Info,
    out: &mut vk::MemoryRequirements2,
) {
    memory::write_requirements(memory::requirements(0), out);
}

/// The NV forms need a buffer, which cannot be empty.
pub unsafe fn needs_least_memory<Info>(
    _device: vk::Device,
    _info: *const Info,
    out: &mut vk::MemoryRequirements2,
) {
    memory::write_requirements(memory::requirements(memory::ALIGNMENT), out);
}
