//! The symbols that the library exports, and the look-up of entry points.

use super::{entry::Scope, handle::Object};
use crate::{capabilities, device::Device, instance::Instance};
use ash::vk;
use std::ffi::{CStr, c_char};

/// Version 5 leaves checks of the application's API version to the loader, and is the newest that
/// asks for nothing more on Linux.
const LOADER_INTERFACE_VERSION: u32 = 5;

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(
    version: *mut u32,
) -> vk::Result {
    // Before version 3, the loader made surfaces itself.
    if *version < 3 {
        return vk::Result::ERROR_INCOMPATIBLE_DRIVER;
    }
    *version = LOADER_INTERFACE_VERSION.min(*version);
    vk::Result::SUCCESS
}

/// The driver's `vkGetInstanceProcAddr`. A program may call it directly, with no loader.
///
/// # Safety
/// `instance` is null or one of this driver's, and `name` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    instance_proc_addr(Instance::optional(instance), name)
}

/// For programs that open the library as if it were the loader, as Chromium does SwiftShader. The
/// driver never refers to this symbol itself, since a loader in the process may have taken its name.
#[unsafe(no_mangle)]
unsafe extern "system" fn vkGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    instance_proc_addr(Instance::optional(instance), name)
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdGetPhysicalDeviceProcAddr(
    _instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let mut offers = capabilities::offers(text(name)?).iter();
    let offer = offers.find(|offer| offer.entry.scope == Scope::PhysicalDevice)?;
    Some(offer.entry.address)
}

pub unsafe fn instance_proc_addr(
    instance: Option<&Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let name = text(name)?;
    let offer = capabilities::offers(name)
        .iter()
        .find(|offer| match instance {
            Some(instance) => instance.enabled.may_lead_to(offer.source),
            None => offer.entry.scope == Scope::Global || name == "vkGetInstanceProcAddr",
        })?;
    Some(offer.entry.address)
}

pub unsafe fn device_proc_addr(device: &Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    let mut offers = capabilities::offers(text(name)?).iter();
    let offer = offers
        .find(|offer| offer.entry.scope == Scope::Device && device.enabled.has(offer.source))?;
    Some(offer.entry.address)
}

unsafe fn text<'a>(name: *const c_char) -> Option<&'a str> {
    CStr::from_ptr(name.as_ref()?).to_str().ok()
}
