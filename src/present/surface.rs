//! `VkSurfaceKHR`.

use super::{
    formats::{FORMATS, Row},
    output::{Headless, Lost, Output, Picture, Status},
    wayland, x11,
};
use crate::{
    Result,
    boundary::handle::{Allocator, Object, object},
    device::Device,
    instance::{Instance, messenger::Messengers},
    resource::memory::Memory,
};
use ash::vk::{self, CompositeAlphaFlagsKHR as Alpha, PresentModeKHR as Mode};
use parking_lot::Mutex;
use std::sync::{Arc, Weak};

pub struct Surface {
    window: Window,
    /// The status of the latest swapchain.
    user: Mutex<Weak<Mutex<Status>>>,
}

object!(Surface, vk::SurfaceKHR);

enum Window {
    Headless,
    X11(x11::Window),
    Wayland(wayland::Window),
}

/// What a surface is like at one moment.
pub(super) struct Shape {
    /// `None` if the surface takes its size from the swapchain.
    pub extent: Option<vk::Extent2D>,
    pub alpha: Alpha,
    pub least_images: u32,
}

impl Lost {
    pub fn report(self, messengers: &Messengers) -> vk::Result {
        messengers.fail(
            vk::Result::ERROR_SURFACE_LOST_KHR,
            "the surface's window, or the connection to its display, is gone",
        )
    }
}

impl Surface {
    pub(super) fn shape(&self) -> std::result::Result<Shape, Lost> {
        // While the server reads one image and the queue draws another, a third can be acquired.
        let (extent, alpha, least_images) = match &self.window {
            Window::Headless => (
                None,
                Alpha::OPAQUE | Alpha::PRE_MULTIPLIED | Alpha::INHERIT,
                2,
            ),
            Window::X11(window) => {
                let geometry = window.geometry()?;
                (Some(geometry.extent), geometry.alpha() | Alpha::INHERIT, 3)
            }
            Window::Wayland(window) => {
                window.check()?;
                (None, Alpha::OPAQUE | Alpha::PRE_MULTIPLIED, 3)
            }
        };
        Ok(Shape {
            extent,
            alpha,
            least_images,
        })
    }

    /// None if the window cannot be presented to.
    pub(super) fn formats(&self) -> std::result::Result<Vec<&'static Row>, Lost> {
        let rows = FORMATS.iter();
        Ok(match &self.window {
            Window::Headless => rows.collect(),
            Window::X11(window) => {
                let depth = window.geometry()?.depth;
                rows.filter(|row| row.depths.contains(&depth)).collect()
            }
            Window::Wayland(window) => {
                let offered = window.formats()?;
                let has = |code| offered.contains(&code);
                rows.filter(|row| {
                    row.wayland
                        .is_some_and(|codes| has(codes.opaque) && has(codes.with_alpha))
                })
                .collect()
            }
        })
    }

    /// A swapchain can switch among them all.
    pub(super) fn modes(&self) -> &'static [Mode] {
        match self.window {
            Window::Wayland(_) => &[Mode::FIFO, Mode::MAILBOX],
            // There is no refresh to wait for, so each shows every image, in order, at once.
            _ => &[
                Mode::FIFO,
                Mode::IMMEDIATE,
                Mode::MAILBOX,
                Mode::FIFO_RELAXED,
            ],
        }
    }

    /// Gives the window to a new swapchain. False if another one has it.
    pub(super) fn claim(&self, status: &Arc<Mutex<Status>>) -> bool {
        let mut user = self.user.lock();
        let is_taken = user.upgrade().is_some_and(|other| !other.lock().is_retired);
        if is_taken && !matches!(self.window, Window::Headless) {
            return false;
        }
        *user = Arc::downgrade(status);
        true
    }

    /// Memory for an image, of a kind that the window's server can be given.
    pub(super) fn allocate(&self, device: &Device, size: u64) -> Result<Memory> {
        match self.window {
            Window::Headless => Memory::allocate(device, size),
            _ => Memory::exportable(device, size),
        }
    }

    /// `pictures` has at least one, and `row` is one of the surface's formats.
    pub(super) fn open(
        &self,
        device: &Device,
        pictures: &[Picture],
        row: &Row,
        alpha: Alpha,
    ) -> Result<Box<dyn Output>> {
        let messengers = &device.context.messengers;
        Ok(match &self.window {
            Window::Headless => Box::new(Headless),
            Window::X11(window) => Box::new(x11::Drawing::new(*window, pictures, messengers)?),
            Window::Wayland(window) => {
                let codes = row.wayland.expect("the surface offers the format");
                let code = match alpha {
                    Alpha::OPAQUE => codes.opaque,
                    _ => codes.with_alpha,
                };
                let buffers = wayland::Buffers::new(window, pictures, code);
                Box::new(buffers.map_err(|lost| lost.report(messengers))?)
            }
        })
    }
}

unsafe fn create(
    instance: &Instance,
    window: std::result::Result<Window, String>,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    let window =
        window.map_err(|cause| instance.messengers.fail(vk::Result::ERROR_UNKNOWN, &cause))?;
    let user = Mutex::default();
    *out = Surface { window, user }.into_handle(allocator)?;
    Ok(())
}

pub unsafe fn create_xcb(
    instance: &Instance,
    info: &vk::XcbSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    let window = x11::Window::from_xcb(info.connection, info.window);
    create(instance, window.map(Window::X11), allocator, out)
}

pub unsafe fn create_xlib(
    instance: &Instance,
    info: &vk::XlibSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    let window = x11::Window::from_xlib(info.dpy.cast(), info.window as u32);
    create(instance, window.map(Window::X11), allocator, out)
}

pub unsafe fn create_wayland(
    instance: &Instance,
    info: &vk::WaylandSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    let window = wayland::Window::new(info.display, info.surface);
    create(instance, window.map(Window::Wayland), allocator, out)
}

pub unsafe fn create_headless(
    instance: &Instance,
    _info: &vk::HeadlessSurfaceCreateInfoEXT,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> Result {
    create(instance, Ok(Window::Headless), allocator, out)
}

/// Every queue can present. Whether a window's depth suits is known once it has a surface.
pub fn x11_support<Connection, Visual>(
    _device: vk::PhysicalDevice,
    _family: u32,
    _connection: Connection,
    _visual: Visual,
) -> vk::Bool32 {
    vk::TRUE
}

/// Every compositor has `wl_shm`.
pub fn wayland_support(
    _device: vk::PhysicalDevice,
    _family: u32,
    _display: *mut vk::wl_display,
) -> vk::Bool32 {
    vk::TRUE
}
