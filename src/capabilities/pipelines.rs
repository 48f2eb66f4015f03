//! Extensions about pipelines and their state.

use super::{
    limits::*,
    row::{Row, Vulkan11Properties, Vulkan13Features, Vulkan14Features, Vulkan14Properties},
};
use crate::record::state;
use ash::vk::{
    self, PipelineRobustnessBufferBehaviorEXT as BufferBehavior,
    PipelineRobustnessImageBehaviorEXT as ImageBehavior,
};

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_maintenance2", 1)
        .promoted(1)
        .properties(&[properties! {
            [vk::PhysicalDevicePointClippingProperties, Vulkan11Properties] {
                point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
            }
        }]),
    Row::device("VK_EXT_pipeline_creation_feedback", 1).promoted(3),
    Row::device("VK_EXT_pipeline_creation_cache_control", 3)
        .promoted(3)
        .features(&[features! {
            [vk::PhysicalDevicePipelineCreationCacheControlFeatures, Vulkan13Features] {
                pipeline_creation_cache_control,
            }
        }]),
    Row::device("VK_EXT_pipeline_protected_access", 1)
        .promoted(4)
        .features(&[features! {
            [vk::PhysicalDevicePipelineProtectedAccessFeaturesEXT, Vulkan14Features] {
                pipeline_protected_access,
            }
        }]),
    Row::device("VK_EXT_pipeline_robustness", 1)
        .promoted(4)
        .features(&[features! {
            [vk::PhysicalDevicePipelineRobustnessFeaturesEXT, Vulkan14Features] {
                pipeline_robustness,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDevicePipelineRobustnessPropertiesEXT, Vulkan14Properties] {
                default_robustness_storage_buffers: BufferBehavior::ROBUST_BUFFER_ACCESS_2,
                default_robustness_uniform_buffers: BufferBehavior::ROBUST_BUFFER_ACCESS_2,
                default_robustness_vertex_inputs: BufferBehavior::ROBUST_BUFFER_ACCESS_2,
                default_robustness_images: ImageBehavior::ROBUST_IMAGE_ACCESS_2,
            }
        }]),
    Row::device("VK_KHR_vertex_attribute_divisor", 1)
        .promoted(4)
        .features(&[features! {
            [vk::PhysicalDeviceVertexAttributeDivisorFeaturesKHR, Vulkan14Features] {
                vertex_attribute_instance_rate_divisor,
                vertex_attribute_instance_rate_zero_divisor,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceVertexAttributeDivisorPropertiesKHR, Vulkan14Properties] {
                max_vertex_attrib_divisor: u32::MAX,
                supports_non_zero_first_instance: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_vertex_attribute_divisor", 3).properties(&[properties! {
        [vk::PhysicalDeviceVertexAttributeDivisorPropertiesEXT] {
            max_vertex_attrib_divisor: u32::MAX,
        }
    }]),
    Row::device("VK_KHR_index_type_uint8", 1)
        .promoted(4)
        .features(&[features! {
            [vk::PhysicalDeviceIndexTypeUint8FeaturesKHR, Vulkan14Features] {
                index_type_uint8,
            }
        }]),
    Row::device("VK_EXT_index_type_uint8", 1),
    Row::device("VK_KHR_line_rasterization", 1)
        .promoted(4)
        .commands(commands! {
            PFN_vkCmdSetLineStippleKHR / 3 => state::set_line_stipple,
        })
        .features(&[features! {
            [vk::PhysicalDeviceLineRasterizationFeaturesKHR, Vulkan14Features] {
                rectangular_lines, bresenham_lines, smooth_lines, stippled_rectangular_lines,
                stippled_bresenham_lines, stippled_smooth_lines,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceLineRasterizationPropertiesKHR, Vulkan14Properties] {
                line_sub_pixel_precision_bits: LIMITS.sub_pixel_precision_bits,
            }
        }]),
    Row::device("VK_EXT_line_rasterization", 1).commands(commands! {
        PFN_vkCmdSetLineStippleKHR / 3 => state::set_line_stipple,
    }),
    Row::device("VK_EXT_extended_dynamic_state", 1)
        .promoted(3)
        .commands(commands! {
            PFN_vkCmdSetCullMode / 2 => state::set_cull_mode,
            PFN_vkCmdSetFrontFace / 2 => state::set_front_face,
            PFN_vkCmdSetPrimitiveTopology / 2 => state::set_topology,
            PFN_vkCmdSetViewportWithCount / 3 => state::set_viewports_with_count,
            PFN_vkCmdSetScissorWithCount / 3 => state::set_scissors_with_count,
            PFN_vkCmdBindVertexBuffers2 / 7 => state::bind_vertex_buffers2,
            PFN_vkCmdSetDepthTestEnable / 2 => state::set_depth_test,
            PFN_vkCmdSetDepthWriteEnable / 2 => state::set_depth_write,
            PFN_vkCmdSetDepthCompareOp / 2 => state::set_depth_compare,
            PFN_vkCmdSetDepthBoundsTestEnable / 2 => state::set_depth_bounds_test,
            PFN_vkCmdSetStencilTestEnable / 2 => state::set_stencil_test,
            PFN_vkCmdSetStencilOp / 6 => state::set_stencil_op,
        })
        .features(&[features! {
            [vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT] {
                extended_dynamic_state,
            }
        }]),
    Row::device("VK_EXT_extended_dynamic_state2", 1)
        .promoted(3)
        .commands(commands! {
            PFN_vkCmdSetRasterizerDiscardEnable / 2 => state::set_rasterizer_discard,
            PFN_vkCmdSetDepthBiasEnable / 2 => state::set_depth_bias_enable,
            PFN_vkCmdSetPrimitiveRestartEnable / 2 => state::set_primitive_restart,
        })
        .unpromoted_commands(commands! {
            PFN_vkCmdSetLogicOpEXT / 2 => state::set_logic_op,
            PFN_vkCmdSetPatchControlPointsEXT / 2 => state::set_patch_control_points,
        })
        .features(&[features! {
            [vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT] {
                extended_dynamic_state2, extended_dynamic_state2_logic_op,
            } without {
                extended_dynamic_state2_patch_control_points,
            }
        }]),
];
