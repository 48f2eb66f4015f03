//! Scoria under the stock Vulkan loader and a real X server. `.ci/packages` lists the packages.

mod direct3d;
mod display;
mod likeness;
mod opengl;
mod packages;
mod programs;
mod replay;
mod tools;
mod video;
mod windows;
