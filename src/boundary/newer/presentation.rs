//! Structs and commands about presentation.

use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

tagged! {
    SurfaceCapabilitiesPresentId2 = 1_000_479_000 { is_supported: Bool32 }
    PresentId2 = 1_000_479_001 { swapchain_count: u32, p_present_ids: *const u64 }
    PhysicalDevicePresentId2Features = 1_000_479_002 { present_id2: Bool32 }
    SurfaceCapabilitiesPresentWait2 = 1_000_480_000 { is_supported: Bool32 }
    PhysicalDevicePresentWait2Features = 1_000_480_001 { present_wait2: Bool32 }
    PresentWait2Info = 1_000_480_002 { present_id: u64, timeout: u64 }
    SwapchainFlagsSurfaceCapabilities = 1_000_616_001 { flags: vk::SwapchainCreateFlagsKHR }
}

pub const SWAPCHAIN_PRESENT_ID_2: vk::SwapchainCreateFlagsKHR =
    vk::SwapchainCreateFlagsKHR::from_raw(1 << 6);
pub const SWAPCHAIN_PRESENT_WAIT_2: vk::SwapchainCreateFlagsKHR =
    vk::SwapchainCreateFlagsKHR::from_raw(1 << 7);
pub const SWAPCHAIN_MULTISAMPLED_RENDER: vk::SwapchainCreateFlagsKHR =
    vk::SwapchainCreateFlagsKHR::from_raw(1 << 8);

#[allow(non_camel_case_types, reason = "the name is Vulkan's")]
pub type PFN_vkWaitForPresent2KHR =
    unsafe extern "system" fn(vk::Device, vk::SwapchainKHR, *const PresentWait2Info) -> vk::Result;
