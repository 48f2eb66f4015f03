//! Extensions about how primitives are assembled, placed on the screen, and covered.

use super::row::Row;
use crate::{
    boundary::newer,
    record::{dynamic_state, state, viewport_state},
};
use ash::vk;
use raster::{MAX_DISCARD_RECTANGLES, MAX_EXTRA_OVERESTIMATION, OVERESTIMATION_GRANULARITY};

pub static ROWS: &[Row] = &[
    Row::device("VK_EXT_legacy_vertex_attributes", 1)
        .features(&[features! {
            [newer::PhysicalDeviceLegacyVertexAttributesFeatures] {
                legacy_vertex_attributes,
            }
        }])
        .properties(&[properties! {
            [newer::PhysicalDeviceLegacyVertexAttributesProperties] {
                native_unaligned_performance: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_primitive_restart_index", 1)
        .commands(commands! {
            PFN_vkCmdSetPrimitiveRestartIndexEXT / 2 => state::set_restart_index,
        })
        .features(&[features! {
            [newer::PhysicalDevicePrimitiveRestartIndexFeatures] {
                primitive_restart_index,
            }
        }]),
    Row::device("VK_NV_viewport_swizzle", 1),
    Row::device("VK_NV_clip_space_w_scaling", 1).commands(commands! {
        PFN_vkCmdSetViewportWScalingNV / 4 => viewport_state::set_w_scalings,
    }),
    Row::device("VK_EXT_depth_range_unrestricted", 1),
    Row::device("VK_KHR_depth_clamp_zero_one", 1).features(&[features! {
        [vk::PhysicalDeviceDepthClampZeroOneFeaturesEXT] {
            depth_clamp_zero_one,
        }
    }]),
    Row::device("VK_EXT_depth_clamp_zero_one", 1),
    Row::device("VK_EXT_depth_bias_control", 1)
        .commands(commands! {
            PFN_vkCmdSetDepthBias2EXT / 2 => dynamic_state::set_depth_bias2,
        })
        .features(&[features! {
            [vk::PhysicalDeviceDepthBiasControlFeaturesEXT] {
                depth_bias_control, least_representable_value_force_unorm_representation,
                float_representation, depth_bias_exact,
            }
        }]),
    Row::device("VK_EXT_conservative_rasterization", 1).properties(&[properties! {
        [vk::PhysicalDeviceConservativeRasterizationPropertiesEXT] {
            primitive_overestimation_size: 0.0,
            max_extra_primitive_overestimation_size: MAX_EXTRA_OVERESTIMATION,
            extra_primitive_overestimation_size_granularity: OVERESTIMATION_GRANULARITY,
            primitive_underestimation: vk::TRUE,
            conservative_point_and_line_rasterization: vk::TRUE,
            degenerate_triangles_rasterized: vk::TRUE,
            degenerate_lines_rasterized: vk::TRUE,
            fully_covered_fragment_shader_input_variable: vk::TRUE,
            conservative_rasterization_post_depth_coverage: vk::TRUE,
        }
    }]),
    Row::device("VK_EXT_discard_rectangles", 2)
        .commands(commands! {
            PFN_vkCmdSetDiscardRectangleEXT / 4 => viewport_state::set_discard_rectangles,
            PFN_vkCmdSetDiscardRectangleEnableEXT / 2 => dynamic_state::set_discard_rectangle_enable,
            PFN_vkCmdSetDiscardRectangleModeEXT / 2 => dynamic_state::set_discard_rectangle_mode,
        })
        .properties(&[properties! {
            [vk::PhysicalDeviceDiscardRectanglePropertiesEXT] {
                max_discard_rectangles: MAX_DISCARD_RECTANGLES as u32,
            }
        }]),
    Row::device("VK_NV_scissor_exclusive", 2)
        .commands(commands! {
            PFN_vkCmdSetExclusiveScissorNV / 4 => viewport_state::set_exclusive_scissors,
            PFN_vkCmdSetExclusiveScissorEnableNV / 4 => viewport_state::set_exclusive_scissor_enables,
        })
        .features(&[features! {
            [vk::PhysicalDeviceExclusiveScissorFeaturesNV] {
                exclusive_scissor,
            }
        }]),
    Row::device("VK_KHR_fragment_shader_barycentric", 1)
        .features(&[features! {
            [vk::PhysicalDeviceFragmentShaderBarycentricFeaturesKHR] {
                fragment_shader_barycentric,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceFragmentShaderBarycentricPropertiesKHR] {
                tri_strip_vertex_order_independent_of_provoking_vertex: vk::FALSE,
            }
        }]),
];
