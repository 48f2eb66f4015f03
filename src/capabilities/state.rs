//! Extensions about the state of a graphics pipeline, and the commands that set it.

use super::{
    limits::*,
    row::{Command, Row, Vulkan11Properties, Vulkan14Features, Vulkan14Properties},
};
use crate::{
    boundary::newer,
    instance::physical_device,
    record::{dynamic_state, state, viewport_state},
};
use ash::vk;

const EXTENDED: &[Command] = commands! {
    PFN_vkCmdSetCullMode / 2 => dynamic_state::set_cull_mode,
    PFN_vkCmdSetFrontFace / 2 => dynamic_state::set_front_face,
    PFN_vkCmdSetPrimitiveTopology / 2 => dynamic_state::set_topology,
    PFN_vkCmdSetViewportWithCount / 3 => dynamic_state::set_viewports_with_count,
    PFN_vkCmdSetScissorWithCount / 3 => dynamic_state::set_scissors_with_count,
    PFN_vkCmdBindVertexBuffers2 / 7 => state::bind_vertex_buffers2,
    PFN_vkCmdSetDepthTestEnable / 2 => dynamic_state::set_depth_test,
    PFN_vkCmdSetDepthWriteEnable / 2 => dynamic_state::set_depth_write,
    PFN_vkCmdSetDepthCompareOp / 2 => dynamic_state::set_depth_compare,
    PFN_vkCmdSetDepthBoundsTestEnable / 2 => dynamic_state::set_depth_bounds_test,
    PFN_vkCmdSetStencilTestEnable / 2 => dynamic_state::set_stencil_test,
    PFN_vkCmdSetStencilOp / 6 => dynamic_state::set_stencil_op,
};

const EXTENDED_2: &[Command] = commands! {
    PFN_vkCmdSetRasterizerDiscardEnable / 2 => dynamic_state::set_rasterizer_discard,
    PFN_vkCmdSetDepthBiasEnable / 2 => dynamic_state::set_depth_bias_enable,
    PFN_vkCmdSetPrimitiveRestartEnable / 2 => dynamic_state::set_primitive_restart,
};

const EXTENDED_2_UNPROMOTED: &[Command] = commands! {
    PFN_vkCmdSetLogicOpEXT / 2 => dynamic_state::set_logic_op,
    PFN_vkCmdSetPatchControlPointsEXT / 2 => dynamic_state::set_patch_control_points,
};

const EXTENDED_3: &[Command] = commands! {
    PFN_vkCmdSetTessellationDomainOriginEXT / 2 => dynamic_state::set_domain_origin,
    PFN_vkCmdSetDepthClampEnableEXT / 2 => dynamic_state::set_depth_clamp,
    PFN_vkCmdSetPolygonModeEXT / 2 => dynamic_state::set_polygon_mode,
    PFN_vkCmdSetRasterizationSamplesEXT / 2 => dynamic_state::set_samples,
    PFN_vkCmdSetSampleMaskEXT / 3 => dynamic_state::set_sample_mask,
    PFN_vkCmdSetAlphaToCoverageEnableEXT / 2 => dynamic_state::set_alpha_to_coverage,
    PFN_vkCmdSetAlphaToOneEnableEXT / 2 => dynamic_state::set_alpha_to_one,
    PFN_vkCmdSetCoverageToColorEnableNV / 2 => dynamic_state::set_coverage_to_color,
    PFN_vkCmdSetCoverageToColorLocationNV / 2 => dynamic_state::set_coverage_location,
    PFN_vkCmdSetRepresentativeFragmentTestEnableNV / 2 => dynamic_state::set_representative_test,
    PFN_vkCmdSetLogicOpEnableEXT / 2 => dynamic_state::set_logic_op_enable,
    PFN_vkCmdSetColorBlendEnableEXT / 4 => dynamic_state::set_blend_enables,
    PFN_vkCmdSetColorBlendEquationEXT / 4 => dynamic_state::set_blend_equations,
    PFN_vkCmdSetColorWriteMaskEXT / 4 => dynamic_state::set_write_masks,
    PFN_vkCmdSetRasterizationStreamEXT / 2 => dynamic_state::set_rasterization_stream,
    PFN_vkCmdSetConservativeRasterizationModeEXT / 2 => dynamic_state::set_conservative_mode,
    PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT / 2 => dynamic_state::set_extra_overestimation,
    PFN_vkCmdSetViewportWScalingEnableNV / 2 => dynamic_state::set_w_scaling_enable,
    PFN_vkCmdSetViewportSwizzleNV / 4 => viewport_state::set_swizzles,
    PFN_vkCmdSetDepthClipEnableEXT / 2 => dynamic_state::set_depth_clip,
    PFN_vkCmdSetSampleLocationsEnableEXT / 2 => dynamic_state::set_sample_locations_enable,
    PFN_vkCmdSetColorBlendAdvancedEXT / 4 => dynamic_state::set_advanced_blends,
    PFN_vkCmdSetProvokingVertexModeEXT / 2 => dynamic_state::set_provoking_vertex,
    PFN_vkCmdSetLineRasterizationModeEXT / 2 => dynamic_state::set_line_mode,
    PFN_vkCmdSetLineStippleEnableEXT / 2 => dynamic_state::set_line_stipple_enable,
    PFN_vkCmdSetDepthClipNegativeOneToOneEXT / 2 => dynamic_state::set_negative_one_to_one,
};

/// Applications look these up with shader objects, whether or not the device has their state.
const REFUSED: &[Command] = commands! {
    PFN_vkCmdSetCoverageModulationModeNV / 2 => dynamic_state::refuse_state::<vk::CoverageModulationModeNV>,
    PFN_vkCmdSetCoverageModulationTableEnableNV / 2 => dynamic_state::refuse_state::<u32>,
    PFN_vkCmdSetCoverageModulationTableNV / 3 => dynamic_state::refuse_table::<f32>,
    PFN_vkCmdSetShadingRateImageEnableNV / 2 => dynamic_state::refuse_state::<u32>,
    PFN_vkCmdSetCoverageReductionModeNV / 2 => dynamic_state::refuse_state::<vk::CoverageReductionModeNV>,
};

const VERTEX_INPUT: &[Command] = commands! {
    PFN_vkCmdSetVertexInputEXT / 5 => dynamic_state::set_vertex_input,
};

const DEPTH_CLAMP_CONTROL: &[Command] = commands! {
    PFN_vkCmdSetDepthClampRangeEXT / 3 => dynamic_state::set_depth_clamp_range,
};

pub const FOR_SHADER_OBJECTS: &[&[Command]] = &[
    EXTENDED,
    EXTENDED_2,
    EXTENDED_2_UNPROMOTED,
    EXTENDED_3,
    REFUSED,
    VERTEX_INPUT,
    DEPTH_CLAMP_CONTROL,
];

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_maintenance2", 1)
        .promoted(1)
        .properties(&[properties! {
            [vk::PhysicalDevicePointClippingProperties, Vulkan11Properties] {
                point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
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
            PFN_vkCmdSetLineStippleKHR / 3 => dynamic_state::set_line_stipple,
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
        PFN_vkCmdSetLineStippleKHR / 3 => dynamic_state::set_line_stipple,
    }),
    Row::device("VK_EXT_extended_dynamic_state", 1)
        .promoted(3)
        .commands(EXTENDED)
        .features(&[features! {
            [vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT] {
                extended_dynamic_state,
            }
        }]),
    Row::device("VK_EXT_extended_dynamic_state2", 1)
        .promoted(3)
        .commands(EXTENDED_2)
        .unpromoted_commands(EXTENDED_2_UNPROMOTED)
        .features(&[features! {
            [vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT] {
                extended_dynamic_state2, extended_dynamic_state2_logic_op,
                extended_dynamic_state2_patch_control_points,
            }
        }]),
    Row::device("VK_EXT_extended_dynamic_state3", 2)
        .commands(EXTENDED_3)
        .borrowed_commands(&[REFUSED])
        .features(&[features! {
            [vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT] {
                extended_dynamic_state3_tessellation_domain_origin,
                extended_dynamic_state3_depth_clamp_enable,
                extended_dynamic_state3_polygon_mode,
                extended_dynamic_state3_rasterization_samples,
                extended_dynamic_state3_sample_mask,
                extended_dynamic_state3_alpha_to_coverage_enable,
                extended_dynamic_state3_alpha_to_one_enable,
                extended_dynamic_state3_coverage_to_color_enable,
                extended_dynamic_state3_coverage_to_color_location,
                extended_dynamic_state3_representative_fragment_test_enable,
                extended_dynamic_state3_logic_op_enable,
                extended_dynamic_state3_color_blend_enable,
                extended_dynamic_state3_color_blend_equation,
                extended_dynamic_state3_color_write_mask,
                extended_dynamic_state3_rasterization_stream,
                extended_dynamic_state3_conservative_rasterization_mode,
                extended_dynamic_state3_extra_primitive_overestimation_size,
                extended_dynamic_state3_viewport_w_scaling_enable,
                extended_dynamic_state3_viewport_swizzle,
                extended_dynamic_state3_depth_clip_enable,
                extended_dynamic_state3_sample_locations_enable,
                extended_dynamic_state3_color_blend_advanced,
                extended_dynamic_state3_provoking_vertex_mode,
                extended_dynamic_state3_line_rasterization_mode,
                extended_dynamic_state3_line_stipple_enable,
                extended_dynamic_state3_depth_clip_negative_one_to_one,
            } without {
                extended_dynamic_state3_coverage_modulation_mode,
                extended_dynamic_state3_coverage_modulation_table_enable,
                extended_dynamic_state3_coverage_modulation_table,
                extended_dynamic_state3_coverage_reduction_mode,
                extended_dynamic_state3_shading_rate_image_enable,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceExtendedDynamicState3PropertiesEXT] {
                dynamic_primitive_topology_unrestricted: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_vertex_input_dynamic_state", 2)
        .commands(VERTEX_INPUT)
        .features(&[features! {
            [vk::PhysicalDeviceVertexInputDynamicStateFeaturesEXT] {
                vertex_input_dynamic_state,
            }
        }]),
    Row::device("VK_EXT_primitive_topology_list_restart", 1)
        .features(&[features! {
            [vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT] {
                primitive_topology_list_restart, primitive_topology_patch_list_restart,
            }
        }]),
    Row::device("VK_EXT_provoking_vertex", 1)
        .features(&[features! {
            [vk::PhysicalDeviceProvokingVertexFeaturesEXT] {
                provoking_vertex_last, transform_feedback_preserves_provoking_vertex,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceProvokingVertexPropertiesEXT] {
                provoking_vertex_mode_per_pipeline: vk::TRUE,
                transform_feedback_preserves_triangle_fan_provoking_vertex: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_depth_clip_enable", 1)
        .features(&[features! {
            [vk::PhysicalDeviceDepthClipEnableFeaturesEXT] {
                depth_clip_enable,
            }
        }]),
    Row::device("VK_EXT_depth_clip_control", 1)
        .features(&[features! {
            [vk::PhysicalDeviceDepthClipControlFeaturesEXT] {
                depth_clip_control,
            }
        }]),
    Row::device("VK_EXT_depth_clamp_control", 1)
        .commands(DEPTH_CLAMP_CONTROL)
        .features(&[features! {
            [newer::PhysicalDeviceDepthClampControlFeatures] {
                depth_clamp_control,
            }
        }]),
    Row::device("VK_EXT_sample_locations", 1)
        .commands(commands! {
            PFN_vkCmdSetSampleLocationsEXT / 2 => dynamic_state::set_sample_locations,
            PFN_vkGetPhysicalDeviceMultisamplePropertiesEXT / 3 => physical_device::multisample_properties,
        })
        .properties(&[properties! {
            [vk::PhysicalDeviceSampleLocationsPropertiesEXT] {
                sample_location_sample_counts: SAMPLE_COUNTS,
                max_sample_location_grid_size: vk::Extent2D { width: 1, height: 1 },
                sample_location_coordinate_range: [0.0, 15.0 / 16.0],
                sample_location_sub_pixel_bits: 4,
                variable_sample_locations: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_blend_operation_advanced", 2)
        .features(&[features! {
            [vk::PhysicalDeviceBlendOperationAdvancedFeaturesEXT] {
                advanced_blend_coherent_operations,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceBlendOperationAdvancedPropertiesEXT] {
                advanced_blend_max_color_attachments: MAX_COLOR_ATTACHMENTS as u32,
                advanced_blend_independent_blend: vk::TRUE,
                advanced_blend_non_premultiplied_src_color: vk::TRUE,
                advanced_blend_non_premultiplied_dst_color: vk::TRUE,
                advanced_blend_correlated_overlap: vk::TRUE,
                advanced_blend_all_operations: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_color_write_enable", 1)
        .commands(commands! {
            PFN_vkCmdSetColorWriteEnableEXT / 3 => dynamic_state::set_write_enables,
        })
        .features(&[features! {
            [vk::PhysicalDeviceColorWriteEnableFeaturesEXT] {
                color_write_enable,
            }
        }]),
    Row::device("VK_EXT_attachment_feedback_loop_layout", 2)
        .features(&[features! {
            [vk::PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT] {
                attachment_feedback_loop_layout,
            }
        }]),
    Row::device("VK_EXT_attachment_feedback_loop_dynamic_state", 1)
        .commands(commands! {
            PFN_vkCmdSetAttachmentFeedbackLoopEnableEXT / 2 => dynamic_state::set_feedback_loop,
        })
        .features(&[features! {
            [vk::PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT] {
                attachment_feedback_loop_dynamic_state,
            }
        }]),
];
