//! A device for the tests of what Vulkan has promised since 1.4.

use crate::{
    harness::{TestDevice, device_with},
    passes::Newer,
};
use anyhow::Result;
use client::{
    ash::{ext, khr},
    vk::{self},
};

/// It has the maintenance extensions that are newer than Vulkan 1.4.
pub fn latest_device() -> Result<TestDevice> {
    device_with(
        &[
            c"VK_KHR_maintenance9",
            c"VK_KHR_maintenance10",
            c"VK_KHR_maintenance11",
            ext::image_2d_view_of_3d::NAME,
            ext::shader_object::NAME,
            khr::dynamic_rendering_local_read::NAME,
        ],
        &mut [
            &mut Newer::new(1_000_584_000, vk::TRUE),
            &mut Newer::new(1_000_630_000, vk::TRUE),
            &mut Newer::new(1_000_657_000, vk::TRUE),
            &mut vk::PhysicalDeviceImage2DViewOf3DFeaturesEXT::default()
                .image2_d_view_of3_d(true)
                .sampler2_d_view_of3_d(true),
            &mut vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true),
            &mut vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR::default()
                .dynamic_rendering_local_read(true),
        ],
    )
}

/// The members of a struct of properties. Those that the driver leaves alone are all ones.
pub fn newer_properties<T: bytemuck::Pod>(device: &TestDevice, tag: i32) -> T {
    let unset = bytemuck::pod_read_unaligned(&vec![0xff; size_of::<T>()]);
    let (instance, mut found) = (&device.instance, Newer::<T>::new(tag, unset));
    let mut all = vk::PhysicalDeviceProperties2 {
        p_next: found.link(),
        ..Default::default()
    };
    // SAFETY: the physical device is this instance's.
    unsafe { (instance.raw).get_physical_device_properties2(instance.physical_device, &mut all) };
    found.members
}
