//! Scoria under the stock Vulkan loader and real display servers. `.ci/packages` lists the packages.

mod chromium;
mod compositor;
mod direct3d;
mod display;
mod foreign;
mod frames;
mod likeness;
mod opengl;
mod packages;
mod programs;
mod replay;
mod tools;
mod video;
mod wayland;
mod wgpu_programs;
mod windows;
