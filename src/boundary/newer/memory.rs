//! Structs about device memory.

use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

tagged! {
    PhysicalDeviceZeroInitializeDeviceMemoryFeatures = 1_000_620_000 {
        zero_initialize_device_memory: Bool32,
    }
}
