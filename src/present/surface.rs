//! `VkSurfaceKHR`.

use super::x11::{Geometry, Window};
use crate::{
    Result,
    boundary::{
        array::{enumerate, enumerate_with},
        handle::{Allocator, Object, object},
    },
    capabilities::limits::LIMITS,
    instance::Instance,
};
use ash::vk::{self, Extent2D, ImageUsageFlags as Usage};

/// A headless surface has no window.
pub struct Surface {
    pub(super) window: Option<Window>,
}

object!(Surface, vk::SurfaceKHR);

/// The extent of a surface that takes its size from the swapchain.
const ANY_EXTENT: Extent2D = Extent2D {
    width: u32::MAX,
    height: u32::MAX,
};

impl Surface {
    pub(super) fn geometry(&self) -> Result<Option<Geometry>> {
        self.window
            .map(|window| window.geometry().ok_or(vk::Result::ERROR_SURFACE_LOST_KHR))
            .transpose()
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        Ok(self.geometry()?.map(|geometry| geometry.extent))
    }
}

unsafe fn create(
    instance: &Instance,
    window: std::result::Result<Option<Window>, String>,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    let window =
        window.map_err(|cause| instance.messengers.fail(vk::Result::ERROR_UNKNOWN, &cause))?;
    *out = Surface { window }.into_handle(allocator)?;
    Ok(())
}

pub unsafe fn create_xcb(
    instance: &Instance,
    info: &vk::XcbSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    create(
        instance,
        Window::from_xcb(info.connection, info.window).map(Some),
        allocator,
        out,
    )
}

pub unsafe fn create_xlib(
    instance: &Instance,
    info: &vk::XlibSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    create(
        instance,
        Window::from_xlib(info.dpy.cast(), info.window as u32).map(Some),
        allocator,
        out,
    )
}

pub unsafe fn create_headless(
    instance: &Instance,
    _info: &vk::HeadlessSurfaceCreateInfoEXT,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    create(instance, Ok(None), allocator, out)
}

/// Every queue can present. Whether a window's depth suits is known once it has a surface.
pub fn presentation_support<Connection, Visual>(
    _device: vk::PhysicalDevice,
    _family: u32,
    _connection: Connection,
    _visual: Visual,
) -> vk::Bool32 {
    vk::TRUE
}

pub fn support(
    _device: vk::PhysicalDevice,
    _family: u32,
    surface: &Surface,
    out: &mut vk::Bool32,
) -> Result {
    *out = surface
        .geometry()?
        .is_none_or(Geometry::is_presentable)
        .into();
    Ok(())
}

pub fn capabilities(
    _device: vk::PhysicalDevice,
    surface: &Surface,
    out: &mut vk::SurfaceCapabilitiesKHR,
) -> Result {
    let extent = surface.extent()?;
    let square = |side| Extent2D {
        width: side,
        height: side,
    };
    *out = vk::SurfaceCapabilitiesKHR {
        min_image_count: 2,
        max_image_count: 0,
        current_extent: extent.unwrap_or(ANY_EXTENT),
        min_image_extent: extent.unwrap_or(square(1)),
        max_image_extent: extent.unwrap_or(square(LIMITS.max_image_dimension2_d)),
        max_image_array_layers: 1,
        supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
        current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
        supported_composite_alpha: vk::CompositeAlphaFlagsKHR::OPAQUE
            | vk::CompositeAlphaFlagsKHR::INHERIT,
        supported_usage_flags: Usage::COLOR_ATTACHMENT
            | Usage::INPUT_ATTACHMENT
            | Usage::SAMPLED
            | Usage::STORAGE
            | Usage::TRANSFER_SRC
            | Usage::TRANSFER_DST,
    };
    Ok(())
}

pub unsafe fn capabilities2(
    device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut vk::SurfaceCapabilities2KHR,
) -> Result {
    capabilities(
        device,
        Surface::get(info.surface),
        &mut out.surface_capabilities,
    )
}

fn surface_formats() -> [vk::SurfaceFormatKHR; 2] {
    let color_space = vk::ColorSpaceKHR::SRGB_NONLINEAR;
    [vk::Format::B8G8R8A8_UNORM, vk::Format::B8G8R8A8_SRGB].map(|format| vk::SurfaceFormatKHR {
        format,
        color_space,
    })
}

pub unsafe fn formats(
    _device: vk::PhysicalDevice,
    _surface: vk::SurfaceKHR,
    count: &mut u32,
    out: *mut vk::SurfaceFormatKHR,
) -> Result {
    enumerate(&surface_formats(), count, out)
}

pub unsafe fn formats2(
    _device: vk::PhysicalDevice,
    _info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    count: &mut u32,
    out: *mut vk::SurfaceFormat2KHR,
) -> Result {
    enumerate_with(&surface_formats(), count, out, |slot, format| {
        slot.surface_format = *format
    })
}

/// Nothing waits for a display's refresh, so both modes show every image, in order, at once.
pub unsafe fn present_modes(
    _device: vk::PhysicalDevice,
    _surface: vk::SurfaceKHR,
    count: &mut u32,
    out: *mut vk::PresentModeKHR,
) -> Result {
    enumerate(
        &[vk::PresentModeKHR::FIFO, vk::PresentModeKHR::IMMEDIATE],
        count,
        out,
    )
}

pub unsafe fn present_rectangles(
    _device: vk::PhysicalDevice,
    surface: &Surface,
    count: &mut u32,
    out: *mut vk::Rect2D,
) -> Result {
    enumerate(
        &[surface.extent()?.unwrap_or(ANY_EXTENT).into()],
        count,
        out,
    )
}

pub fn group_capabilities(
    _device: vk::Device,
    out: &mut vk::DeviceGroupPresentCapabilitiesKHR,
) -> Result {
    out.present_mask = std::array::from_fn(|device| (device == 0).into());
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}

pub fn group_present_modes(
    _device: vk::Device,
    _surface: vk::SurfaceKHR,
    out: &mut vk::DeviceGroupPresentModeFlagsKHR,
) -> Result {
    *out = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}
