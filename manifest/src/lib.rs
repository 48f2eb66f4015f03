//! The Vulkan loader's driver manifest.
