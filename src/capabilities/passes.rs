//! Extensions about the attachments of a render pass: their samples, their resolves, and the order
//! in which fragments reach them.

use super::row::Row;
use crate::{boundary::newer, record::rendering};
use ash::vk;

pub static ROWS: &[Row] = &[
    Row::device("VK_EXT_dynamic_rendering_unused_attachments", 1).features(&[features! {
        [vk::PhysicalDeviceDynamicRenderingUnusedAttachmentsFeaturesEXT] {
            dynamic_rendering_unused_attachments,
        }
    }]),
    Row::device("VK_EXT_multisampled_render_to_single_sampled", 1).features(&[features! {
        [vk::PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT] {
            multisampled_render_to_single_sampled,
        }
    }]),
    Row::device("VK_EXT_multisampled_render_to_swapchain", 1).features(&[features! {
        [newer::PhysicalDeviceMultisampledRenderToSwapchainFeatures] {
            multisampled_render_to_swapchain,
        }
    }]),
    Row::device("VK_EXT_custom_resolve", 1)
        .commands(commands! {
            PFN_vkCmdBeginCustomResolveEXT / 2 => rendering::begin_custom_resolve,
        })
        .features(&[features! {
            [newer::PhysicalDeviceCustomResolveFeatures] {
                custom_resolve,
            }
        }]),
    Row::device("VK_EXT_fragment_shader_interlock", 1).features(&[features! {
        [vk::PhysicalDeviceFragmentShaderInterlockFeaturesEXT] {
            fragment_shader_sample_interlock, fragment_shader_pixel_interlock,
            fragment_shader_shading_rate_interlock,
        }
    }]),
    Row::device("VK_EXT_rasterization_order_attachment_access", 1).features(&[features! {
        [vk::PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT] {
            rasterization_order_color_attachment_access,
            rasterization_order_depth_attachment_access,
            rasterization_order_stencil_attachment_access,
        }
    }]),
    Row::device("VK_ARM_rasterization_order_attachment_access", 1),
];
