//! `VkSemaphore`.
//!
//! A binary semaphore is a timeline that counts its signals. Vulkan has a signal submitted before
//! the wait that consumes it, so a wait is for the latest signal that has been submitted.

use super::{Counter, Point, payload::Payload};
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
use ash::vk::{self, ExternalSemaphoreHandleTypeFlags as Kind};
use smallvec::SmallVec;
use std::ffi::c_int;

const BINARY_LABEL: &Label = b"Scoria binary 1\n";
const TIMELINE_LABEL: &Label = b"Scoria time   1\n";

pub struct Semaphore {
    payload: Payload,
    is_timeline: bool,
}

object!(Semaphore, vk::Semaphore);

impl Create for Semaphore {
    type Info = vk::SemaphoreCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let timeline = chain::find::<vk::SemaphoreTypeCreateInfo>(info.p_next)
            .filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
        let is_exportable = chain::find::<vk::ExportSemaphoreCreateInfo>(info.p_next)
            .is_some_and(|export| export.handle_types.contains(Kind::OPAQUE_FD));
        let (label, value) = match timeline {
            Some(timeline) => (TIMELINE_LABEL, timeline.initial_value),
            None => (BINARY_LABEL, 0),
        };
        Ok(Self {
            payload: Payload::new(device, label, value, is_exportable)?,
            is_timeline: timeline.is_some(),
        })
    }
}

impl Semaphore {
    /// Submits a wait, which ends a temporary import. A binary semaphore ignores `value`.
    pub fn wait_point(&self, value: u64) -> Point {
        if self.is_timeline {
            return self.payload.with(|counter| counter.at(value));
        }
        match self.payload.take_temporary() {
            Some(counter) => counter.latest_signal(),
            None => self.payload.with(Counter::latest_signal),
        }
    }

    /// Submits a signal. A binary semaphore ignores `value`.
    pub fn signal_point(&self, value: u64) -> Point {
        self.payload.with(|counter| match self.is_timeline {
            true => counter.at(value),
            false => counter.next_signal(),
        })
    }
}

pub fn value(device: &Device, semaphore: &Semaphore, out: &mut u64) -> Result {
    *out = semaphore.payload.with(Counter::get);
    device.context.monitor.check()
}

pub unsafe fn wait(device: &Device, info: &vk::SemaphoreWaitInfo, timeout: u64) -> Result {
    let semaphores = array(info.p_semaphores, info.semaphore_count).iter();
    let points: SmallVec<[_; 4]> = semaphores
        .zip(array(info.p_values, info.semaphore_count))
        .map(|(&semaphore, &value)| Semaphore::get(semaphore).wait_point(value))
        .collect();
    device.context.monitor.wait_for(
        timeout,
        &points,
        !info.flags.contains(vk::SemaphoreWaitFlags::ANY),
    )
}

pub unsafe fn signal(device: &Device, info: &vk::SemaphoreSignalInfo) -> Result {
    Semaphore::get(info.semaphore)
        .signal_point(info.value)
        .reach();
    device.context.monitor.notify();
    Ok(())
}

pub fn external_properties(
    _device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceExternalSemaphoreInfo,
    out: &mut vk::ExternalSemaphoreProperties,
) {
    use vk::ExternalSemaphoreFeatureFlags as Feature;
    (out.compatible_handle_types, out.external_semaphore_features) = match info.handle_type {
        Kind::OPAQUE_FD => (Kind::OPAQUE_FD, Feature::EXPORTABLE | Feature::IMPORTABLE),
        _ => Default::default(),
    };
    out.export_from_imported_handle_types = out.compatible_handle_types;
}

pub unsafe fn export(device: &Device, info: &vk::SemaphoreGetFdInfoKHR, out: &mut c_int) -> Result {
    let payload = &Semaphore::get(info.semaphore).payload;
    payload.export(device, info.handle_type == Kind::OPAQUE_FD, out)
}

pub unsafe fn import(device: &Device, info: &vk::ImportSemaphoreFdInfoKHR) -> Result {
    external::expect_kind(device, info.handle_type, Kind::OPAQUE_FD)?;
    let is_temporary = info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY);
    let payload = &Semaphore::get(info.semaphore).payload;
    payload.import(device, info.fd, is_temporary)
}
