//! What the queue family says of itself, priorities, and a device with no queues.

use crate::{harness::driver, latest::latest_device, passes::Newer};
use anyhow::Result;
use client::{
    Instance,
    ash::{self, ext},
    vk::{self},
};
use std::ffi::c_void;

fn queue_family(instance: &Instance, p_next: *mut c_void) -> vk::QueueFamilyProperties {
    let mut all = [vk::QueueFamilyProperties2 {
        p_next,
        ..Default::default()
    }];
    // SAFETY: the physical device is this instance's.
    unsafe {
        (instance.raw)
            .get_physical_device_queue_family_properties2(instance.physical_device, &mut all)
    };
    all[0].queue_family_properties
}

#[test]
fn a_queue_can_have_each_global_priority_that_its_family_lists() -> Result<()> {
    let instance = Instance::new(&driver()?)?;
    let mut listed = vk::QueueFamilyGlobalPriorityPropertiesKHR::default();
    let _ = queue_family(&instance, (&raw mut listed).cast());
    let priorities = listed.priorities_as_slice();
    assert!(priorities.is_sorted() && priorities.contains(&vk::QueueGlobalPriorityKHR::MEDIUM));
    let extensions =
        [ext::global_priority::NAME, ext::global_priority_query::NAME].map(|name| name.as_ptr());
    for &priority in priorities {
        let mut global =
            vk::DeviceQueueGlobalPriorityCreateInfoKHR::default().global_priority(priority);
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_priorities(&[1.0])
            .push_next(&mut global)];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        // SAFETY: the device is new, and idle when it is destroyed.
        unsafe {
            let device = (instance.raw).create_device(instance.physical_device, &info, None)?;
            device.queue_wait_idle(device.get_device_queue(0, 0))?;
            device.destroy_device(None);
        }
    }
    Ok(())
}

#[test]
fn the_family_takes_its_own_images_and_copies_single_texels() -> Result<()> {
    let device = latest_device()?;
    let mut ownership = Newer::new(1_000_584_002, 0_u32);
    let mut optimal = Newer::new(1_000_657_001, [0_u32; 3]);
    let _ = queue_family(&device.instance, ownership.link());
    let least = queue_family(&device.instance, optimal.link()).min_image_transfer_granularity;
    assert_eq!(ownership.members, 1);
    assert_eq!(
        [optimal.members, [least.width, least.height, least.depth]],
        [[1; 3]; 2]
    );
    Ok(())
}

#[test]
fn a_device_with_no_queues_fills_a_pipeline_cache() -> Result<()> {
    let (user, code) = (latest_device()?, glsl::compute("void main() {}"));
    let (instance, mut feature) = (&user.instance, Newer::new(1_000_584_000, vk::TRUE));
    let extensions = [c"VK_KHR_maintenance9".as_ptr()];
    let info = vk::DeviceCreateInfo::default()
        .enabled_extension_names(&extensions)
        .push_next(&mut feature);
    let compile = |device: &ash::Device, data: &[u8], flags| -> Result<Vec<u8>> {
        // SAFETY: each object is new, and is destroyed after its last use.
        unsafe {
            let cache = device.create_pipeline_cache(
                &vk::PipelineCacheCreateInfo::default().initial_data(data),
                None,
            )?;
            let module = device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let layout = device.create_pipeline_layout(&Default::default(), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default()
                .flags(flags)
                .stage(stage)
                .layout(layout);
            let created = device.create_compute_pipelines(cache, &[info], None);
            device.destroy_pipeline(created.map_err(|(_, code)| code)?[0], None);
            let data = device.get_pipeline_cache_data(cache)?;
            device.destroy_pipeline_layout(layout, None);
            device.destroy_shader_module(module, None);
            device.destroy_pipeline_cache(cache, None);
            Ok(data)
        }
    };
    // SAFETY: the device is new, and has no objects left when it is destroyed.
    let data = unsafe {
        let compiler = (instance.raw).create_device(instance.physical_device, &info, None)?;
        let data = compile(&compiler, &[], Default::default())?;
        compiler.device_wait_idle()?;
        compiler.destroy_device(None);
        data
    };
    let no_compiling = vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;
    assert_eq!(compile(&user.raw, &data, no_compiling)?, data);
    Ok(())
}
