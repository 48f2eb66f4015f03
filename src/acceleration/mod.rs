//! `VkAccelerationStructureKHR`, which is a range of a buffer. Its contents are the [`ray`] crate's.
//!
//! Each command on structures becomes an [`Operation`](operation::Operation), which a queue, the
//! calling thread or a deferred operation then carries out.

pub mod build;
pub mod commands;
mod directory;
pub mod micromap;
pub mod operation;

pub use directory::Directory;

use crate::{
    Result,
    boundary::{
        handle::{Allocator, Object, object},
        newer,
    },
    capabilities::limits::driver_uuid,
    device::Device,
    resource::{Bytes, buffer::Buffer},
};
use ash::vk::{self, Handle};
use std::sync::{Arc, OnceLock};

/// Vulkan's, for a structure's address.
pub const ALIGNMENT: u64 = 256;
const _: () = assert!(ALIGNMENT.is_multiple_of(ray::ALIGNMENT as u64));

pub struct AccelerationStructure {
    handle: u64,
    storage: Storage,
    /// The buffer may get its memory after the structure is made.
    bytes: OnceLock<Bytes>,
    directory: Arc<Directory>,
}

enum Storage {
    InBuffer {
        buffer: vk::Buffer,
        offset: u64,
        size: u64,
    },
    At(Bytes),
}

object!(AccelerationStructure, vk::AccelerationStructureKHR);

impl AccelerationStructure {
    /// Empty if the handle is null, or if there is no aligned memory behind it.
    pub unsafe fn bytes_of(handle: vk::AccelerationStructureKHR) -> Bytes {
        let Some(structure) = Self::optional(handle) else {
            return Bytes::EMPTY;
        };
        if let Some(&bytes) = structure.bytes.get() {
            return bytes;
        }
        let bytes = match structure.storage {
            Storage::InBuffer {
                buffer,
                offset,
                size,
            } => Buffer::bytes_of(buffer).part(offset, size),
            Storage::At(bytes) => bytes,
        };
        if bytes.size == 0 || !(bytes.start as usize).is_multiple_of(ray::ALIGNMENT) {
            return Bytes::EMPTY;
        }
        *structure.bytes.get_or_init(|| {
            structure
                .directory
                .add(structure.handle, bytes.start as u64);
            bytes
        })
    }
}

impl Drop for AccelerationStructure {
    fn drop(&mut self) {
        self.directory.remove(self.handle);
    }
}

pub unsafe fn create(
    device: &Device,
    info: &vk::AccelerationStructureCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::AccelerationStructureKHR,
) -> Result {
    let storage = Storage::InBuffer {
        buffer: info.buffer,
        offset: info.offset,
        size: info.size,
    };
    create_in(device, storage, allocator, out)
}

pub unsafe fn create2(
    device: &Device,
    info: &newer::AccelerationStructureCreateInfo2,
    allocator: Allocator,
    out: &mut vk::AccelerationStructureKHR,
) -> Result {
    create_in(device, Storage::At(info.range.bytes()), allocator, out)
}

unsafe fn create_in(
    device: &Device,
    storage: Storage,
    allocator: Allocator,
    out: &mut vk::AccelerationStructureKHR,
) -> Result {
    let structure = AccelerationStructure {
        handle: 0,
        storage,
        bytes: OnceLock::new(),
        directory: device.context.structures.clone(),
    };
    *out = structure.into_handle(allocator)?;
    AccelerationStructure::get_mut(*out).handle = out.as_raw();
    AccelerationStructure::bytes_of(*out);
    Ok(())
}

pub unsafe fn address(
    _device: vk::Device,
    info: &vk::AccelerationStructureDeviceAddressInfoKHR,
) -> u64 {
    AccelerationStructure::bytes_of(info.acceleration_structure).start as u64
}

pub unsafe fn compatibility(
    _device: vk::Device,
    info: &vk::AccelerationStructureVersionInfoKHR,
    out: &mut vk::AccelerationStructureCompatibilityKHR,
) {
    let given = info.p_version_data.cast::<[ray::serial::Uuid; 2]>().read();
    *out = compatible_if(operation::Contents::Structure.can_read(given, driver_uuid()));
}

fn compatible_if(can_read: bool) -> vk::AccelerationStructureCompatibilityKHR {
    match can_read {
        true => vk::AccelerationStructureCompatibilityKHR::COMPATIBLE,
        false => vk::AccelerationStructureCompatibilityKHR::INCOMPATIBLE,
    }
}
