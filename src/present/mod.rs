//! Presentation, to X11 windows, to Wayland surfaces, and to surfaces that show nothing.
//!
//! A swapchain's images are in memory that the display's server reads directly, where it can. Each
//! window system is an [`output::Output`], and none has a thread of its own: what a server says is
//! read by whoever next acquires an image or waits for one.

#[macro_use]
mod library;

pub mod capabilities;
mod formats;
mod output;
pub mod presentation;
pub mod surface;
pub mod swapchain;
mod wayland;
mod x11;
