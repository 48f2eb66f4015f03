//! Presentation, to X11 windows and to surfaces that show nothing.

pub mod surface;
pub mod swapchain;
mod x11;
