//! A swapchain on a headless surface. Those on X11 and Wayland are in the `clients` tests.

use crate::harness::{PATIENCE, device, device_with, driver};
use anyhow::Result;
use client::{
    Attachment, Device, Image, ImageInfo, Pass, Swapchain,
    ash::{self, ext, khr},
    vk::{self, PresentModeKHR as Mode},
};
use std::{ffi::c_void, iter, mem, ptr, thread};

pub fn headless(device: &Device, size: [u32; 2]) -> Result<Swapchain<'_>> {
    let functions =
        ext::headless_surface::Instance::new(&device.instance.entry, &device.instance.raw);
    let info = vk::HeadlessSurfaceCreateInfoEXT::default();
    // SAFETY: the surface is new, and has no window.
    unsafe { device.swapchain(functions.create_headless_surface(&info, None)?, size) }
}

fn presenter() -> Result<Device> {
    Device::for_presentation(&driver()?)
}

fn acquire_all(swapchain: &Swapchain) -> Vec<u32> {
    iter::from_fn(|| Some(swapchain.acquire(0).ok()?.0)).collect()
}

#[test]
fn images_come_back_for_as_many_frames_as_are_presented_in_each_mode() -> Result<()> {
    let device = device()?;
    let mut swapchain = headless(&device, [3, 2])?;
    let copy = device.buffer(&[[0_u8; 4]; 6])?;
    for mode in swapchain.modes()? {
        swapchain.replace(&swapchain.settings([3, 2])?.present_mode(mode))?;
        for frame in 0..3 * swapchain.images.len() as u8 {
            swapchain.frame(|commands, image| {
                let color = [f32::from(frame) / 255.0, 0.2, 0.0, 1.0];
                commands.render(&Pass::new(&[Attachment::color(image, color)]), || {});
                commands.copy_to_buffer(image, 0, copy);
            })?;
            assert_eq!(device.read::<[u8; 4]>(copy)?, [[0, 51, frame, 255]; 6]);
        }
    }
    Ok(())
}

#[test]
fn an_image_that_is_held_is_not_handed_out_again_until_it_is_released() -> Result<()> {
    let device = presenter()?;
    let swapchain = headless(&device, [1, 1])?;
    let held = acquire_all(&swapchain);
    assert_eq!(held, Vec::from_iter(0..swapchain.images.len() as u32));
    assert_eq!(swapchain.acquire(0), Err(vk::Result::NOT_READY));
    assert_eq!(swapchain.acquire(1000), Err(vk::Result::TIMEOUT));
    let info = vk::ReleaseSwapchainImagesInfoEXT::default()
        .swapchain(swapchain.raw)
        .image_indices(&held[1..2]);
    let functions = ext::swapchain_maintenance1::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the image is held, and unused.
    unsafe { functions.release_swapchain_images(&info) }?;
    assert_eq!(acquire_all(&swapchain), held[1..2]);
    Ok(())
}

#[test]
fn a_swapchain_is_out_of_date_once_it_is_replaced_even_in_vain() -> Result<()> {
    let device = device()?;
    let mut swapchain = headless(&device, [1, 1])?;
    let wrong = swapchain
        .settings([2, 2])?
        .image_format(vk::Format::R8_UNORM);
    let refusal = swapchain.replace(&wrong).unwrap_err().to_string();
    assert!(refusal.contains("R8_UNORM is not one of the surface's formats"));
    assert_eq!(
        swapchain.acquire(PATIENCE),
        Err(vk::Result::ERROR_OUT_OF_DATE_KHR)
    );
    assert!(device.instance.take_messages()[0].contains("replaced"));
    swapchain.replace(
        &swapchain
            .settings([2, 2])?
            .old_swapchain(vk::SwapchainKHR::null()),
    )?;
    assert_eq!(swapchain.acquire(PATIENCE), Ok((0, false)));
    Ok(())
}

#[test]
fn a_wait_ends_with_the_frame_of_that_id_or_a_later_one() -> Result<()> {
    let device = presenter()?;
    let swapchain = headless(&device, [1, 1])?;
    let present = |id| {
        let ids = [id];
        swapchain.frame_with(
            &mut [&mut vk::PresentIdKHR::default().present_ids(&ids)],
            |_, _| {},
        )
    };
    present(2)?;
    present(0)?;
    assert_eq!(
        [1, 2].map(|id| swapchain.wait_until_shown(id, PATIENCE)),
        [Ok(()); 2]
    );
    assert_eq!(
        swapchain.wait_until_shown(3, 1000),
        Err(vk::Result::TIMEOUT)
    );
    let (functions, raw) = (
        khr::present_wait::Device::new(&device.instance.raw, &device.raw),
        swapchain.raw,
    );
    thread::scope(|scope| {
        // SAFETY: one thread may wait while another presents.
        let waiter = scope.spawn(|| unsafe { functions.wait_for_present(raw, 3, PATIENCE) });
        present(5)?;
        Ok(waiter.join().unwrap()?)
    })
}

#[test]
fn the_fence_of_a_presentation_is_signalled_and_the_mode_can_change() -> Result<()> {
    let device = presenter()?;
    let mut swapchain = headless(&device, [1, 1])?;
    let modes = swapchain.modes()?;
    let mut allowed = vk::SwapchainPresentModesCreateInfoEXT::default().present_modes(&modes);
    let deferred = vk::SwapchainCreateFlagsKHR::DEFERRED_MEMORY_ALLOCATION_EXT;
    swapchain.replace(
        &swapchain
            .settings([1, 1])?
            .flags(deferred)
            .push_next(&mut allowed),
    )?;
    for mode in modes.chunks(1) {
        let fences = [device.fence()?];
        let mut fence = vk::SwapchainPresentFenceInfoEXT::default().fences(&fences);
        let mut mode = vk::SwapchainPresentModeInfoEXT::default().present_modes(mode);
        swapchain.frame_with(&mut [&mut fence, &mut mode], |_, _| {})?;
        // SAFETY: the fence is the device's.
        unsafe { device.raw.wait_for_fences(&fences, true, PATIENCE) }?;
    }
    Ok(())
}

#[test]
fn a_short_list_of_compatible_modes_has_the_one_that_was_asked_about() -> Result<()> {
    let device = presenter()?;
    let (swapchain, instance) = (headless(&device, [1, 1])?, &device.instance);
    let functions = khr::get_surface_capabilities2::Instance::new(&instance.entry, &instance.raw);
    for mode in swapchain.modes()? {
        let mut asked = vk::SurfacePresentModeEXT::default().present_mode(mode);
        let info = vk::PhysicalDeviceSurfaceInfo2KHR::default()
            .surface(swapchain.surface)
            .push_next(&mut asked);
        let mut found = [Mode::SHARED_DEMAND_REFRESH];
        let mut list = vk::SurfacePresentModeCompatibilityEXT::default().present_modes(&mut found);
        let mut out = vk::SurfaceCapabilities2KHR::default().push_next(&mut list);
        // SAFETY: this only asks.
        unsafe {
            functions.get_physical_device_surface_capabilities2(
                instance.physical_device,
                &info,
                &mut out,
            )
        }?;
        assert_eq!(found, [mode]);
    }
    Ok(())
}

#[test]
fn an_image_of_mutable_format_is_drawn_to_through_an_srgb_view() -> Result<()> {
    const FORMATS: [vk::Format; 2] = [vk::Format::B8G8R8A8_UNORM, vk::Format::B8G8R8A8_SRGB];
    let device = presenter()?;
    let mut swapchain = headless(&device, [1, 1])?;
    let mut list = vk::ImageFormatListCreateInfo::default().view_formats(&FORMATS);
    let mutable = vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT;
    swapchain.replace(
        &swapchain
            .settings([1, 1])?
            .flags(mutable)
            .push_next(&mut list),
    )?;
    let copy = device.buffer(&[[0_u8; 4]])?;
    swapchain.frame(|commands, image| {
        let info = vk::ImageViewCreateInfo::default()
            .image(image.raw)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(FORMATS[1])
            .subresource_range(image.info.all_levels());
        // SAFETY: the view is new, and of a format in the list.
        let view = unsafe {
            device.own(
                device.raw.create_image_view(&info, None),
                ash::Device::destroy_image_view,
            )
        };
        let target = Image {
            view: view.unwrap(),
            info: ImageInfo::new(FORMATS[1], [1, 1]),
            ..image
        };
        commands.render(
            &Pass::new(&[Attachment::color(target, [0.2, 0.0, 1.0, 1.0])]),
            || {},
        );
        commands.copy_to_buffer(image, 0, copy);
    })?;
    // 1.055 * 0.2 ^ (1 / 2.4) - 0.055 is 123.55 / 255.
    assert_eq!(device.read::<[u8; 4]>(copy)?, [[255, 0, 124, 255]]);
    Ok(())
}

/// A struct that is newer than `ash`.
#[repr(C)]
struct Tagged<T>(i32, *const c_void, T);

// SAFETY: the test tags it as a struct that extends this one.
unsafe impl<T> vk::ExtendsPresentInfoKHR for Tagged<T> {}

#[test]
fn the_newer_forms_of_ids_waits_and_releases_work_alike() -> Result<()> {
    #[repr(C)]
    struct Ids<'a>(u32, &'a u64);
    type Wait =
        unsafe extern "system" fn(vk::Device, vk::SwapchainKHR, &Tagged<[u64; 2]>) -> vk::Result;
    let extensions = [
        c"VK_KHR_present_id2",
        c"VK_KHR_present_wait2",
        c"VK_KHR_swapchain_maintenance1",
    ];
    let device = device_with(&extensions, &mut [])?;
    let swapchain = headless(&device, [1, 1])?;
    swapchain.frame_with(
        &mut [&mut Tagged(1_000_479_001, ptr::null(), Ids(1, &7))],
        |_, _| {},
    )?;
    let (handle, held) = (device.raw.handle(), acquire_all(&swapchain));
    let info = vk::ReleaseSwapchainImagesInfoEXT::default()
        .swapchain(swapchain.raw)
        .image_indices(&held);
    // SAFETY: these are the commands' prototypes, and the images are held and unused.
    unsafe {
        let [wait, release] =
            [c"vkWaitForPresent2KHR", c"vkReleaseSwapchainImagesKHR"].map(|name| {
                device
                    .instance
                    .raw
                    .get_device_proc_addr(handle, name.as_ptr())
                    .unwrap()
            });
        let wait = mem::transmute::<unsafe extern "system" fn(), Wait>(wait);
        let release = mem::transmute::<
            unsafe extern "system" fn(),
            vk::PFN_vkReleaseSwapchainImagesEXT,
        >(release);
        let waits = [7, 8].map(|id| {
            wait(
                handle,
                swapchain.raw,
                &Tagged(1_000_480_002, ptr::null(), [id, 1000]),
            )
        });
        assert_eq!(waits, [vk::Result::SUCCESS, vk::Result::TIMEOUT]);
        release(handle, &info).result()?;
    }
    assert_eq!(acquire_all(&swapchain), held);
    Ok(())
}
