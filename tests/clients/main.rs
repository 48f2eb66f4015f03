//! Scoria under the stock Vulkan loader and a real X server. `.ci/packages` lists the packages.

mod display;
mod packages;
mod programs;
mod tools;
mod windows;
