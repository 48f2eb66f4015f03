//! `VkFence`.

use super::{Point, payload::Payload};
use crate::{
    Result,
    boundary::{
        array::array,
        chain, external,
        handle::{Create, Object, object},
    },
    device::Device,
    system::shared_memory::Label,
};
use ash::vk::{self, ExternalFenceHandleTypeFlags as Kind};
use smallvec::SmallVec;
use std::ffi::c_int;

const LABEL: &Label = b"Scoria fence  1\n";

/// Its counter is 1 while it is signalled.
pub struct Fence(Payload);

object!(Fence, vk::Fence);

impl Create for Fence {
    type Info = vk::FenceCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let is_signaled = info.flags.contains(vk::FenceCreateFlags::SIGNALED);
        let is_exportable = chain::find::<vk::ExportFenceCreateInfo>(info.p_next)
            .is_some_and(|export| export.handle_types.contains(Kind::OPAQUE_FD));
        Payload::new(device, LABEL, is_signaled.into(), is_exportable).map(Self)
    }
}

impl Fence {
    pub fn signaled(&self) -> Point {
        self.0.with(|counter| counter.at(1))
    }
}

pub unsafe fn reset(_device: vk::Device, count: u32, fences: *const vk::Fence) -> Result {
    for &fence in array(fences, count) {
        let payload = &Fence::get(fence).0;
        payload.take_temporary();
        payload.with(|counter| counter.set(0));
    }
    Ok(())
}

pub fn status(device: &Device, fence: &Fence) -> Result {
    device.context.monitor.check()?;
    fence
        .signaled()
        .is_reached()
        .then_some(())
        .ok_or(vk::Result::NOT_READY)
}

pub unsafe fn wait(
    device: &Device,
    count: u32,
    fences: *const vk::Fence,
    all: bool,
    timeout: u64,
) -> Result {
    let points: SmallVec<[_; 4]> = array(fences, count)
        .iter()
        .map(|&fence| Fence::get(fence).signaled())
        .collect();
    device.context.monitor.wait_for(timeout, &points, all)
}

pub fn external_properties(
    _device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceExternalFenceInfo,
    out: &mut vk::ExternalFenceProperties,
) {
    use vk::ExternalFenceFeatureFlags as Feature;
    (out.compatible_handle_types, out.external_fence_features) = match info.handle_type {
        Kind::OPAQUE_FD => (Kind::OPAQUE_FD, Feature::EXPORTABLE | Feature::IMPORTABLE),
        _ => Default::default(),
    };
    out.export_from_imported_handle_types = out.compatible_handle_types;
}

pub unsafe fn export(device: &Device, info: &vk::FenceGetFdInfoKHR, out: &mut c_int) -> Result {
    let is_opaque = info.handle_type == Kind::OPAQUE_FD;
    Fence::get(info.fence).0.export(device, is_opaque, out)
}

pub unsafe fn import(device: &Device, info: &vk::ImportFenceFdInfoKHR) -> Result {
    external::expect_kind(device, info.handle_type, Kind::OPAQUE_FD)?;
    let is_temporary = info.flags.contains(vk::FenceImportFlags::TEMPORARY);
    Fence::get(info.fence)
        .0
        .import(device, info.fd, is_temporary)
}
