//! Which external memory handles there are, and the commands that export and describe them.

use super::memory::{Memory, PRIVATE_TYPE};
use crate::{
    Result,
    boundary::{external, handle::Object},
    device::Device,
    system::host_pages::HostPages,
};
use ash::vk::{self, ExternalMemoryFeatureFlags as Feature, ExternalMemoryHandleTypeFlags as Kind};
use std::ffi::{c_int, c_void};

/// What a handle can do for any resource that is not sparse. `None` if it can do nothing.
pub fn properties(kind: Kind, is_sparse: bool) -> Option<vk::ExternalMemoryProperties> {
    let (features, exports) = match kind {
        _ if is_sparse => return None,
        Kind::OPAQUE_FD => (Feature::IMPORTABLE | Feature::EXPORTABLE, kind),
        Kind::HOST_ALLOCATION_EXT => (Feature::IMPORTABLE, Kind::empty()),
        _ => return None,
    };
    Some(vk::ExternalMemoryProperties {
        external_memory_features: features,
        export_from_imported_handle_types: exports,
        compatible_handle_types: kind,
    })
}

pub fn buffer_properties(
    _device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceExternalBufferInfo,
    out: &mut vk::ExternalBufferProperties,
) {
    use vk::BufferCreateFlags as Flag;
    let sparse = Flag::SPARSE_BINDING | Flag::SPARSE_RESIDENCY | Flag::SPARSE_ALIASED;
    let none = vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type);
    out.external_memory_properties =
        properties(info.handle_type, info.flags.intersects(sparse)).unwrap_or(none);
}

pub unsafe fn export(device: &Device, info: &vk::MemoryGetFdInfoKHR, out: &mut c_int) -> Result {
    let file = Memory::get(info.memory).file();
    external::export(
        device,
        file.filter(|_| info.handle_type == Kind::OPAQUE_FD),
        out,
    )
}

/// Vulkan does not allow this question about an opaque descriptor, and there is no other kind.
pub fn descriptor_properties(
    device: &Device,
    kind: Kind,
    descriptor: c_int,
    _out: &mut vk::MemoryFdPropertiesKHR,
) -> Result {
    let cause = format!("a handle of type {kind:?} has no properties to ask for");
    Err(external::refuse(
        device,
        format!("descriptor {descriptor}"),
        cause,
    ))
}

pub fn host_pointer_properties(
    device: &Device,
    kind: Kind,
    pointer: *const c_void,
    out: &mut vk::MemoryHostPointerPropertiesEXT,
) -> Result {
    external::expect_kind(device, kind, Kind::HOST_ALLOCATION_EXT)?;
    HostPages::check(pointer as usize)
        .map_err(|cause| external::refuse(device, format!("address {pointer:p}"), cause))?;
    out.memory_type_bits = 1 << PRIVATE_TYPE;
    Ok(())
}
