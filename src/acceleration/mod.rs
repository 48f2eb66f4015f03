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
    resource::{Bytes, buffer::Buffer, replay::Pinned},
};
use ash::vk::{self, Handle};
use ray::Signpost;
use std::{
    ffi::c_void,
    ptr,
    sync::{Arc, OnceLock},
};

/// Vulkan's, for a structure's address.
pub const ALIGNMENT: u64 = 256;
const _: () = assert!(ALIGNMENT.is_multiple_of(ray::ALIGNMENT as u64));

pub struct AccelerationStructure {
    handle: u64,
    storage: Storage,
    /// The buffer may get its memory after the structure is made.
    bytes: OnceLock<Bytes>,
    /// If its descriptor can be captured.
    signpost: Option<Arc<Pinned<Signpost>>>,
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
            structure.directory.add(
                structure.handle,
                bytes.start as u64,
                structure.signpost.as_ref(),
            );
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
    let address = Buffer::bytes_of(info.buffer).from(info.offset).start as u64;
    if info.device_address != 0 && address != 0 && info.device_address != address {
        let cause = format!(
            "an acceleration structure cannot have the address {:#x}, since its place in its buffer has {address:#x}",
            info.device_address
        );
        return Err(device.fail(vk::Result::ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS, &cause));
    }
    let storage = Storage::InBuffer {
        buffer: info.buffer,
        offset: info.offset,
        size: info.size,
    };
    create_in(
        device,
        storage,
        (info.create_flags, info.p_next),
        allocator,
        out,
    )
}

pub unsafe fn create2(
    device: &Device,
    info: &newer::AccelerationStructureCreateInfo2,
    allocator: Allocator,
    out: &mut vk::AccelerationStructureKHR,
) -> Result {
    create_in(
        device,
        Storage::At(info.range.bytes()),
        (info.flags, info.p_next),
        allocator,
        out,
    )
}

unsafe fn create_in(
    device: &Device,
    storage: Storage,
    (flags, next): (vk::AccelerationStructureCreateFlagsKHR, *const c_void),
    allocator: Allocator,
    out: &mut vk::AccelerationStructureKHR,
) -> Result {
    let is_captured = flags
        .contains(vk::AccelerationStructureCreateFlagsKHR::DESCRIPTOR_BUFFER_CAPTURE_REPLAY_EXT);
    let signpost = is_captured.then(|| Pinned::new(device, next, Signpost::default()));
    let structure = AccelerationStructure {
        handle: 0,
        storage,
        bytes: OnceLock::new(),
        signpost: signpost.transpose()?.map(Arc::new),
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

pub unsafe fn capture_data(
    _device: vk::Device,
    info: &vk::AccelerationStructureCaptureDescriptorDataInfoEXT,
    out: *mut c_void,
) -> Result {
    let signpost = AccelerationStructure::get(info.acceleration_structure)
        .signpost
        .as_ref();
    let address = signpost.map_or(0, |signpost| ptr::from_ref::<Signpost>(signpost) as u64);
    out.cast::<u64>().write_unaligned(address);
    Ok(())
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
