//! Extensions about surfaces and swapchains.

use super::row::{Command, Row};
use crate::{
    boundary::{
        handle::{create, destroy, destroy_in_instance},
        newer,
    },
    present::{
        capabilities, presentation,
        surface::{self, Surface},
        swapchain::{self, Swapchain},
    },
};
use ash::vk;

const SWAPCHAIN_MAINTENANCE: &[Command] = commands! {
    PFN_vkReleaseSwapchainImagesEXT / 2 => swapchain::release,
};

#[rustfmt::skip]
pub static ROWS: &[Row] = &[
    Row::instance("VK_KHR_surface", 25)
        .commands(commands! {
            PFN_vkDestroySurfaceKHR / 3 => destroy_in_instance::<Surface>,
            PFN_vkGetPhysicalDeviceSurfaceSupportKHR / 4 => capabilities::support,
            PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR / 3 => capabilities::limits,
            PFN_vkGetPhysicalDeviceSurfaceFormatsKHR / 4 => capabilities::formats,
            PFN_vkGetPhysicalDeviceSurfacePresentModesKHR / 4 => capabilities::modes,
        }),
    Row::instance("VK_KHR_get_surface_capabilities2", 1)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceSurfaceCapabilities2KHR / 3 => capabilities::limits2,
            PFN_vkGetPhysicalDeviceSurfaceFormats2KHR / 4 => capabilities::formats2,
        }),
    Row::instance("VK_KHR_surface_protected_capabilities", 1),
    Row::instance("VK_EXT_surface_maintenance1", 1),
    Row::instance("VK_KHR_surface_maintenance1", 1),
    Row::instance("VK_EXT_swapchain_colorspace", 5),
    Row::instance("VK_KHR_xcb_surface", 6)
        .commands(commands! {
            PFN_vkCreateXcbSurfaceKHR / 4 => surface::create_xcb,
            PFN_vkGetPhysicalDeviceXcbPresentationSupportKHR / 4 =>
                surface::x11_support::<*mut vk::xcb_connection_t, vk::xcb_visualid_t>,
        }),
    Row::instance("VK_KHR_xlib_surface", 6)
        .commands(commands! {
            PFN_vkCreateXlibSurfaceKHR / 4 => surface::create_xlib,
            PFN_vkGetPhysicalDeviceXlibPresentationSupportKHR / 4 =>
                surface::x11_support::<*mut vk::Display, vk::VisualID>,
        }),
    Row::instance("VK_KHR_wayland_surface", 6)
        .commands(commands! {
            PFN_vkCreateWaylandSurfaceKHR / 4 => surface::create_wayland,
            PFN_vkGetPhysicalDeviceWaylandPresentationSupportKHR / 3 => surface::wayland_support,
        }),
    Row::instance("VK_EXT_headless_surface", 1)
        .commands(commands! {
            PFN_vkCreateHeadlessSurfaceEXT / 4 => surface::create_headless,
        }),
    Row::device("VK_KHR_swapchain", 70)
        .commands(commands! {
            PFN_vkCreateSwapchainKHR / 4 => create::<Swapchain>,
            PFN_vkDestroySwapchainKHR / 3 => destroy::<Swapchain>,
            PFN_vkGetSwapchainImagesKHR / 4 => swapchain::images,
            PFN_vkAcquireNextImageKHR / 6 => swapchain::acquire,
            PFN_vkAcquireNextImage2KHR / 3 => swapchain::acquire2,
            PFN_vkQueuePresentKHR / 2 => presentation::present,
            PFN_vkGetDeviceGroupPresentCapabilitiesKHR / 2 => capabilities::of_group,
            PFN_vkGetDeviceGroupSurfacePresentModesKHR / 3 => capabilities::group_modes,
            PFN_vkGetPhysicalDevicePresentRectanglesKHR / 4 => capabilities::rectangles,
        }),
    Row::device("VK_KHR_swapchain_mutable_format", 1),
    Row::device("VK_KHR_incremental_present", 2),
    Row::device("VK_EXT_swapchain_maintenance1", 1)
        .commands(SWAPCHAIN_MAINTENANCE)
        .features(&[
            features! {
                [vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT] { swapchain_maintenance1 }
            },
        ]),
    Row::device("VK_KHR_swapchain_maintenance1", 1).commands(SWAPCHAIN_MAINTENANCE),
    Row::device("VK_KHR_present_id", 1)
        .features(&[features! { [vk::PhysicalDevicePresentIdFeaturesKHR] { present_id } }]),
    Row::device("VK_KHR_present_id2", 1)
        .features(&[features! { [newer::PhysicalDevicePresentId2Features] { present_id2 } }]),
    Row::device("VK_KHR_present_wait", 1)
        .commands(commands! {
            PFN_vkWaitForPresentKHR / 4 => swapchain::wait_until_shown,
        })
        .features(&[features! { [vk::PhysicalDevicePresentWaitFeaturesKHR] { present_wait } }]),
    Row::device("VK_KHR_present_wait2", 1)
        .commands(commands! {
            PFN_vkWaitForPresent2KHR / 3 => swapchain::wait_until_shown2,
        })
        .features(&[features! { [newer::PhysicalDevicePresentWait2Features] { present_wait2 } }]),
    Row::device("VK_EXT_hdr_metadata", 3)
        .commands(commands! {
            PFN_vkSetHdrMetadataEXT / 4 => swapchain::set_hdr_metadata,
        }),
];
