//! Scoria under the stock Vulkan loader and a real X server. `.ci/run` lists the packages.

mod display;
mod tools;
mod windows;
