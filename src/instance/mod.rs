//! `VkInstance`.

pub mod debug_report;
pub mod format;
pub mod messenger;
pub mod physical_device;

use crate::{
    Result, Settings,
    boundary::{
        array::{array, enumerate, enumerate_with},
        handle::{Allocator, Object, Owned, object},
    },
    capabilities::{self, API_VERSION, Enabled, Level},
};
use ash::vk;
use messenger::Messengers;
use physical_device::PhysicalDevice;
use std::{ffi::c_char, sync::Arc};

pub struct Instance {
    pub enabled: Enabled,
    pub messengers: Arc<Messengers>,
    physical_device: Owned<PhysicalDevice>,
}

object!(Instance, vk::Instance);

pub unsafe fn create(
    info: &vk::InstanceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Instance,
) -> Result {
    let during_creation = Messengers::in_chain(info.p_next);
    let settings = Settings::from_environment().map_err(|cause| {
        // Whoever set the variable is asking for something, and the loader would hide the reason.
        eprintln!("scoria: {cause}");
        during_creation.fail(vk::Result::ERROR_INITIALIZATION_FAILED, &cause)
    })?;
    if info.enabled_layer_count > 0 {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    let version = info
        .p_application_info
        .as_ref()
        .map_or(0, |application| application.api_version);
    let names = array(
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    );
    let enabled = Enabled::new(version)
        .with(Level::Instance, names)
        .map_err(|cause| during_creation.fail(vk::Result::ERROR_EXTENSION_NOT_PRESENT, &cause))?;
    let messengers = Arc::new(Messengers::new(settings.log));
    let physical_device = Owned::new(PhysicalDevice::new(
        settings,
        enabled.clone(),
        messengers.clone(),
    ))?;
    *out = Instance {
        enabled,
        messengers,
        physical_device,
    }
    .into_handle(allocator)?;
    Ok(())
}

pub fn version(out: &mut u32) -> Result {
    *out = API_VERSION;
    Ok(())
}

pub unsafe fn extensions(
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> Result {
    capabilities::enumerate_extensions(Level::Instance, layer, count, out)
}

pub unsafe fn layers(count: &mut u32, out: *mut vk::LayerProperties) -> Result {
    enumerate(&[], count, out)
}

pub unsafe fn physical_devices(
    instance: &Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDevice,
) -> Result {
    enumerate(&[instance.physical_device.handle()], count, out)
}

pub unsafe fn physical_device_groups(
    instance: &Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceGroupProperties,
) -> Result {
    let only = [instance.physical_device.handle()];
    enumerate_with(&only, count, out, |group, &device| {
        group.physical_device_count = 1;
        group.physical_devices = Default::default();
        group.physical_devices[0] = device;
        group.subset_allocation = vk::FALSE;
    })
}
