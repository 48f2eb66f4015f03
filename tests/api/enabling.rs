//! An application gets what it enables, and is told what it cannot have.

use crate::harness::{device, driver, extended_device};
use anyhow::Result;
use client::{Device, Instance, vk};
use std::ffi::CStr;

/// The code and the message with which a device is refused.
fn refusal(info: vk::DeviceCreateInfo) -> Result<(Option<vk::Result>, String)> {
    let instance = Instance::new(&driver()?)?;
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: the physical device is this instance's.
    let created = unsafe {
        instance.raw.create_device(
            instance.physical_device,
            &info.queue_create_infos(&queues),
            None,
        )
    };
    Ok((created.err(), instance.take_messages().concat()))
}

#[test]
fn an_unsupported_feature_is_refused_by_name() -> Result<()> {
    let mut features = vk::PhysicalDeviceVulkan11Features::default()
        .multiview(true)
        .protected_memory(true);
    let (code, message) = refusal(vk::DeviceCreateInfo::default().push_next(&mut features))?;
    assert_eq!(code, Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    assert!(message.contains("protectedMemory"), "{message}");
    Ok(())
}

#[test]
fn an_unsupported_extension_is_refused_by_name() -> Result<()> {
    let names = [c"VK_KHR_swapchain".as_ptr(), c"VK_KHR_video_queue".as_ptr()];
    let (code, message) = refusal(vk::DeviceCreateInfo::default().enabled_extension_names(&names))?;
    assert_eq!(code, Some(vk::Result::ERROR_EXTENSION_NOT_PRESENT));
    assert!(message.contains("VK_KHR_video_queue"), "{message}");
    Ok(())
}

#[test]
fn a_device_has_only_the_entry_points_of_its_version_and_extensions() -> Result<()> {
    // SAFETY: the device is this instance's.
    let has = |device: &Device, name: &CStr| unsafe {
        device
            .instance
            .raw
            .get_device_proc_addr(device.raw.handle(), name.as_ptr())
            .is_some()
    };
    let (plain, extended) = (device()?, extended_device()?);
    for (name, expected) in [
        (c"vkCmdBeginRendering", [true, true]),
        (c"vkCmdPushDescriptorSetKHR", [false, true]),
        (c"vkCmdBeginRenderingKHR", [false, false]),
        // The client asks for Vulkan 1.3.
        (c"vkCmdPushDescriptorSet", [false, false]),
        (c"vkCreateDevice", [false, false]),
        (c"vkNothing", [false, false]),
    ] {
        assert_eq!(
            [has(&plain, name), has(&extended, name)],
            expected,
            "{name:?}"
        );
    }
    Ok(())
}

/// A loader passes on version 1.0 in place of the application's if the driver's manifest says so.
#[test]
fn a_device_of_version_1_0_keeps_the_later_core_commands() -> Result<()> {
    let entry = driver()?.entry;
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    // SAFETY: each object is used with its parent, and destroyed before it.
    let found = unsafe {
        let instance = entry.create_instance(&Default::default(), None)?;
        let physical_device = instance.enumerate_physical_devices()?[0];
        let device = instance.create_device(physical_device, &info, None)?;
        let found = [c"vkBindImageMemory2", c"vkBindImageMemory2KHR"]
            .map(|name| instance.get_device_proc_addr(device.handle(), name.as_ptr()));
        device.destroy_device(None);
        instance.destroy_instance(None);
        found
    };
    assert_eq!(found.map(|address| address.is_some()), [true, false]);
    Ok(())
}
