//! A swapchain on a headless surface. Those on X11 are in the `clients` tests.

use crate::harness::device;
use anyhow::Result;
use client::{Attachment, Device, Pass, Swapchain, ash::ext, vk};

fn headless(device: &Device, size: [u32; 2]) -> Result<Swapchain<'_>> {
    let functions =
        ext::headless_surface::Instance::new(&device.instance.entry, &device.instance.raw);
    let info = vk::HeadlessSurfaceCreateInfoEXT::default();
    // SAFETY: the surface is new, and has no window.
    unsafe { device.swapchain(functions.create_headless_surface(&info, None)?, size) }
}

#[test]
fn images_come_back_for_as_many_frames_as_are_presented() -> Result<()> {
    let device = device()?;
    let swapchain = headless(&device, [3, 2])?;
    let copy = device.buffer(&[[0_u8; 4]; 6])?;
    for frame in 0..3 * swapchain.images.len() as u8 {
        swapchain.frame(|commands, image| {
            let color = [f32::from(frame) / 255.0, 0.2, 0.0, 1.0];
            commands.render(&Pass::new(&[Attachment::color(image, color)]), || {});
            commands.copy_to_buffer(image, 0, copy);
        })?;
        assert_eq!(device.read::<[u8; 4]>(copy)?, [[0, 51, frame, 255]; 6]);
    }
    Ok(())
}

#[test]
fn an_image_that_is_held_is_not_handed_out_again() -> Result<()> {
    let device = device()?;
    let swapchain = headless(&device, [1, 1])?;
    let mut held = Vec::new();
    loop {
        let fence = device.fence()?;
        // SAFETY: the fence is new, and an application may ask for any image if it does not wait.
        let next = unsafe {
            swapchain
                .functions
                .acquire_next_image(swapchain.raw, 0, vk::Semaphore::null(), fence)
        };
        if next == Err(vk::Result::NOT_READY) {
            break;
        }
        let (index, _) = next?;
        assert!(!held.contains(&index) && (index as usize) < swapchain.images.len());
        held.push(index);
        // SAFETY: the acquisition signals the fence.
        unsafe { device.raw.wait_for_fences(&[fence], true, u64::MAX) }?;
    }
    assert!(!held.is_empty());
    Ok(())
}
