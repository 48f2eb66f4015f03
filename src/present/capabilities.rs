//! The questions that an application asks about a surface.

use super::surface::{Shape, Surface};
use crate::{
    Result,
    boundary::{
        array::{enumerate, enumerate_with},
        chain,
        handle::Object,
        newer,
    },
    capabilities::limits::LIMITS,
    instance::physical_device::PhysicalDevice,
};
use ash::vk::{self, ColorSpaceKHR as Space, Extent2D, ImageUsageFlags as Usage};

/// The extent of a surface that takes its size from the swapchain.
const ANY_EXTENT: Extent2D = square(u32::MAX);

const fn square(side: u32) -> Extent2D {
    Extent2D {
        width: side,
        height: side,
    }
}

fn shape(device: &PhysicalDevice, surface: &Surface) -> Result<Shape> {
    surface
        .shape()
        .map_err(|lost| lost.report(&device.messengers))
}

pub fn support(
    device: &PhysicalDevice,
    _family: u32,
    surface: &Surface,
    out: &mut vk::Bool32,
) -> Result {
    *out = (!surface_formats(device, surface)?.is_empty()).into();
    Ok(())
}

pub fn limits(
    device: &PhysicalDevice,
    surface: &Surface,
    out: &mut vk::SurfaceCapabilitiesKHR,
) -> Result {
    let Shape {
        extent,
        alpha,
        least_images,
    } = shape(device, surface)?;
    *out = vk::SurfaceCapabilitiesKHR {
        min_image_count: least_images,
        max_image_count: 0,
        current_extent: extent.unwrap_or(ANY_EXTENT),
        min_image_extent: extent.unwrap_or(square(1)),
        max_image_extent: extent.unwrap_or(square(LIMITS.max_image_dimension2_d)),
        max_image_array_layers: 1,
        supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
        current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
        supported_composite_alpha: alpha,
        supported_usage_flags: Usage::COLOR_ATTACHMENT
            | Usage::INPUT_ATTACHMENT
            | Usage::SAMPLED
            | Usage::STORAGE
            | Usage::TRANSFER_SRC
            | Usage::TRANSFER_DST,
    };
    Ok(())
}

pub unsafe fn limits2(
    device: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut vk::SurfaceCapabilities2KHR,
) -> Result {
    let surface = Surface::get(info.surface);
    limits(device, surface, &mut out.surface_capabilities)?;
    let next = out.p_next;
    if let Some(protection) = chain::find_mut::<vk::SurfaceProtectedCapabilitiesKHR>(next) {
        protection.supports_protected = vk::FALSE;
    }
    if let Some(scaling) = chain::find_mut::<vk::SurfacePresentScalingCapabilitiesEXT>(next) {
        *scaling = vk::SurfacePresentScalingCapabilitiesEXT {
            p_next: scaling.p_next,
            min_scaled_image_extent: out.surface_capabilities.min_image_extent,
            max_scaled_image_extent: out.surface_capabilities.max_image_extent,
            ..Default::default()
        };
    }
    if let Some(list) = chain::find_mut::<vk::SurfacePresentModeCompatibilityEXT>(next) {
        // The mode that is asked about must be in even the shortest list.
        let asked = chain::find::<vk::SurfacePresentModeEXT>(info.p_next);
        let mut modes = surface.modes().to_vec();
        modes.sort_by_key(|&mode| asked.is_none_or(|asked| asked.present_mode != mode));
        let _incomplete = enumerate(&modes, &mut list.present_mode_count, list.p_present_modes);
    }
    if let Some(ids) = chain::find_mut::<newer::SurfaceCapabilitiesPresentId2>(next) {
        ids.is_supported = vk::TRUE;
    }
    if let Some(waits) = chain::find_mut::<newer::SurfaceCapabilitiesPresentWait2>(next) {
        waits.is_supported = vk::TRUE;
    }
    if let Some(supported) = chain::find_mut::<newer::SwapchainFlagsSurfaceCapabilities>(next) {
        supported.flags = vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT
            | vk::SwapchainCreateFlagsKHR::DEFERRED_MEMORY_ALLOCATION_EXT
            | newer::SWAPCHAIN_PRESENT_ID_2
            | newer::SWAPCHAIN_PRESENT_WAIT_2
            | newer::SWAPCHAIN_MULTISAMPLED_RENDER;
    }
    Ok(())
}

fn surface_formats(
    device: &PhysicalDevice,
    surface: &Surface,
) -> Result<Vec<vk::SurfaceFormatKHR>> {
    let rows = surface
        .formats()
        .map_err(|lost| lost.report(&device.messengers))?;
    // Pixels reach the server as they are, and it takes them for sRGB unless it is told otherwise.
    let spaces: &[_] = match device
        .instance_enabled
        .has_extension("VK_EXT_swapchain_colorspace")
    {
        true => &[Space::SRGB_NONLINEAR, Space::PASS_THROUGH_EXT],
        false => &[Space::SRGB_NONLINEAR],
    };
    let in_space = |&color_space| {
        rows.iter().map(move |row| vk::SurfaceFormatKHR {
            format: row.format,
            color_space,
        })
    };
    Ok(spaces.iter().flat_map(in_space).collect())
}

pub unsafe fn formats(
    device: &PhysicalDevice,
    surface: &Surface,
    count: &mut u32,
    out: *mut vk::SurfaceFormatKHR,
) -> Result {
    enumerate(&surface_formats(device, surface)?, count, out)
}

pub unsafe fn formats2(
    device: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    count: &mut u32,
    out: *mut vk::SurfaceFormat2KHR,
) -> Result {
    let formats = surface_formats(device, Surface::get(info.surface))?;
    enumerate_with(&formats, count, out, |slot, format| {
        slot.surface_format = *format
    })
}

pub unsafe fn modes(
    _device: vk::PhysicalDevice,
    surface: &Surface,
    count: &mut u32,
    out: *mut vk::PresentModeKHR,
) -> Result {
    enumerate(surface.modes(), count, out)
}

/// This command may not report a lost surface, which has no rectangle.
pub unsafe fn rectangles(
    _device: vk::PhysicalDevice,
    surface: &Surface,
    count: &mut u32,
    out: *mut vk::Rect2D,
) -> Result {
    let whole = surface
        .shape()
        .map(|shape| shape.extent.unwrap_or(ANY_EXTENT).into());
    enumerate(whole.ok().as_slice(), count, out)
}

pub fn of_group(_device: vk::Device, out: &mut vk::DeviceGroupPresentCapabilitiesKHR) -> Result {
    out.present_mask = std::array::from_fn(|device| (device == 0).into());
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}

pub fn group_modes(
    _device: vk::Device,
    _surface: vk::SurfaceKHR,
    out: &mut vk::DeviceGroupPresentModeFlagsKHR,
) -> Result {
    *out = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}
