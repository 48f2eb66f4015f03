//! Extensions about what a shader may contain.

use super::{
    limits::*,
    row::{
        Row, Vulkan11Features, Vulkan12Features, Vulkan12Properties, Vulkan13Features,
        Vulkan13Properties, Vulkan14Features,
    },
};
use crate::boundary::{
    chain::{Link, downcast},
    newer,
};
use crate::shader::cooperative;
use ash::vk;

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_spirv_1_4", 1).promoted(2),
    Row::device("VK_KHR_storage_buffer_storage_class", 1).promoted(1),
    Row::device("VK_KHR_relaxed_block_layout", 1).promoted(1),
    Row::device("VK_KHR_shader_non_semantic_info", 1).promoted(3),
    Row::device("VK_GOOGLE_decorate_string", 1),
    Row::device("VK_GOOGLE_hlsl_functionality1", 1),
    Row::device("VK_GOOGLE_user_type", 1),
    Row::device("VK_KHR_shader_relaxed_extended_instruction", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceShaderRelaxedExtendedInstructionFeatures] {
                    shader_relaxed_extended_instruction,
                }
            },
        ]),
    Row::device("VK_EXT_shader_replicated_composites", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceShaderReplicatedCompositesFeatures] {
                    shader_replicated_composites,
                }
            },
        ]),
    Row::device("VK_KHR_uniform_buffer_standard_layout", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceUniformBufferStandardLayoutFeatures, Vulkan12Features] {
                    uniform_buffer_standard_layout,
                }
            },
        ]),
    Row::device("VK_EXT_scalar_block_layout", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceScalarBlockLayoutFeatures, Vulkan12Features] {
                    scalar_block_layout,
                }
            },
        ]),
    Row::device("VK_KHR_8bit_storage", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDevice8BitStorageFeatures, Vulkan12Features] {
                    storage_buffer8_bit_access, uniform_and_storage_buffer8_bit_access,
                    storage_push_constant8,
                }
            },
        ]),
    Row::device("VK_KHR_16bit_storage", 1).promoted(1)
        .features(&[
            features! {
                [vk::PhysicalDevice16BitStorageFeatures, Vulkan11Features] {
                    storage_buffer16_bit_access, uniform_and_storage_buffer16_bit_access,
                    storage_push_constant16, storage_input_output16,
                }
            },
        ]),
    Row::device("VK_KHR_shader_float16_int8", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderFloat16Int8Features, Vulkan12Features] {
                    shader_float16, shader_int8,
                }
            },
        ]),
    Row::device("VK_KHR_shader_untyped_pointers", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceShaderUntypedPointersFeatures] {
                    shader_untyped_pointers,
                }
            },
        ]),
    Row::device("VK_EXT_shader_64bit_indexing", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceShader64BitIndexingFeatures] {
                    shader64_bit_indexing,
                }
            },
        ]),
    Row::device("VK_KHR_variable_pointers", 1).promoted(1)
        .features(&[
            features! {
                [vk::PhysicalDeviceVariablePointersFeatures, Vulkan11Features] {
                    variable_pointers_storage_buffer, variable_pointers,
                }
            },
        ]),
    Row::device("VK_KHR_vulkan_memory_model", 3).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceVulkanMemoryModelFeatures, Vulkan12Features] {
                    vulkan_memory_model, vulkan_memory_model_device_scope,
                    vulkan_memory_model_availability_visibility_chains,
                }
            },
        ]),
    Row::device("VK_KHR_zero_initialize_workgroup_memory", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures, Vulkan13Features] {
                    shader_zero_initialize_workgroup_memory,
                }
            },
        ]),
    Row::device("VK_KHR_workgroup_memory_explicit_layout", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR] {
                    workgroup_memory_explicit_layout,
                    workgroup_memory_explicit_layout_scalar_block_layout,
                    workgroup_memory_explicit_layout8_bit_access,
                    workgroup_memory_explicit_layout16_bit_access,
                }
            },
        ]),
    Row::device("VK_KHR_shader_atomic_int64", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderAtomicInt64Features, Vulkan12Features] {
                    shader_buffer_int64_atomics, shader_shared_int64_atomics,
                }
            },
        ]),
    Row::device("VK_EXT_shader_image_atomic_int64", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderImageAtomicInt64FeaturesEXT] {
                    shader_image_int64_atomics, sparse_image_int64_atomics,
                }
            },
        ]),
    Row::device("VK_EXT_shader_atomic_float", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT] {
                    shader_buffer_float32_atomics, shader_buffer_float32_atomic_add,
                    shader_buffer_float64_atomics, shader_buffer_float64_atomic_add,
                    shader_shared_float32_atomics, shader_shared_float32_atomic_add,
                    shader_shared_float64_atomics, shader_shared_float64_atomic_add,
                    shader_image_float32_atomics, shader_image_float32_atomic_add,
                    sparse_image_float32_atomics, sparse_image_float32_atomic_add,
                }
            },
        ]),
    Row::device("VK_EXT_shader_atomic_float2", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT] {
                    shader_buffer_float32_atomic_min_max, shader_buffer_float64_atomic_min_max,
                    shader_shared_float32_atomic_min_max, shader_shared_float64_atomic_min_max,
                    shader_image_float32_atomic_min_max, sparse_image_float32_atomic_min_max,
                    shader_buffer_float16_atomics, shader_buffer_float16_atomic_add,
                    shader_buffer_float16_atomic_min_max, shader_shared_float16_atomics,
                    shader_shared_float16_atomic_add, shader_shared_float16_atomic_min_max,
                }
            },
        ]),
    Row::device("VK_KHR_shader_clock", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderClockFeaturesKHR] {
                    shader_subgroup_clock, shader_device_clock,
                }
            },
        ]),
    Row::device("VK_KHR_cooperative_matrix", 2)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR / 3 => cooperative::properties,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceCooperativeMatrixFeaturesKHR] {
                    cooperative_matrix, cooperative_matrix_robust_buffer_access,
                }
            },
        ])
        .properties(&[properties! {
            [vk::PhysicalDeviceCooperativeMatrixPropertiesKHR] {
                cooperative_matrix_supported_stages: vk::ShaderStageFlags::COMPUTE,
            }
        }]),
    Row::device("VK_KHR_shader_float_controls", 4).promoted(2)
        .properties(&[
            properties! {
                [vk::PhysicalDeviceFloatControlsProperties, Vulkan12Properties] {
                    denorm_behavior_independence: vk::ShaderFloatControlsIndependence::ALL,
                    rounding_mode_independence: vk::ShaderFloatControlsIndependence::ALL,
                    shader_signed_zero_inf_nan_preserve_float16: vk::TRUE,
                    shader_signed_zero_inf_nan_preserve_float32: vk::TRUE,
                    shader_signed_zero_inf_nan_preserve_float64: vk::TRUE,
                    shader_denorm_preserve_float16: vk::TRUE,
                    shader_denorm_preserve_float32: vk::TRUE,
                    shader_denorm_preserve_float64: vk::TRUE,
                    shader_denorm_flush_to_zero_float16: vk::FALSE,
                    shader_denorm_flush_to_zero_float32: vk::FALSE,
                    shader_denorm_flush_to_zero_float64: vk::FALSE,
                    shader_rounding_mode_rte_float16: vk::TRUE,
                    shader_rounding_mode_rte_float32: vk::TRUE,
                    shader_rounding_mode_rte_float64: vk::TRUE,
                    shader_rounding_mode_rtz_float16: vk::FALSE,
                    shader_rounding_mode_rtz_float32: vk::FALSE,
                    shader_rounding_mode_rtz_float64: vk::FALSE,
                }
            },
        ]),
    Row::device("VK_KHR_shader_float_controls2", 1).promoted(4)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderFloatControls2FeaturesKHR, Vulkan14Features] {
                    shader_float_controls2,
                }
            },
        ]),
    Row::device("VK_KHR_shader_integer_dot_product", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderIntegerDotProductFeatures, Vulkan13Features] {
                    shader_integer_dot_product,
                }
            },
        ])
        .properties(&[
            no_accelerated_dot_products,
        ]),
    Row::device("VK_KHR_shader_expect_assume", 1).promoted(4)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderExpectAssumeFeaturesKHR, Vulkan14Features] {
                    shader_expect_assume,
                }
            },
        ]),
    Row::device("VK_KHR_shader_draw_parameters", 1).promoted(1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderDrawParametersFeatures, Vulkan11Features] {
                    shader_draw_parameters,
                }
            },
        ]),
    Row::device("VK_EXT_shader_viewport_index_layer", 1).promoted(2)
        .features(&[
            features! {
                [Vulkan12Features] {
                    shader_output_viewport_index, shader_output_layer,
                }
            },
        ]),
    Row::device("VK_EXT_shader_stencil_export", 1),
    Row::device("VK_KHR_compute_shader_derivatives", 1)
        .features(&[features! {
            [vk::PhysicalDeviceComputeShaderDerivativesFeaturesNV] {
                compute_derivative_group_quads, compute_derivative_group_linear,
            }
        }])
        .properties(&[properties! {
            [newer::PhysicalDeviceComputeShaderDerivativesProperties] {
                mesh_and_task_shader_derivatives: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_shader_demote_to_helper_invocation", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderDemoteToHelperInvocationFeatures, Vulkan13Features] {
                    shader_demote_to_helper_invocation,
                }
            },
        ]),
    Row::device("VK_KHR_shader_terminate_invocation", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderTerminateInvocationFeatures, Vulkan13Features] {
                    shader_terminate_invocation,
                }
            },
        ]),
    Row::device("VK_EXT_shader_subgroup_ballot", 1),
    Row::device("VK_EXT_shader_subgroup_vote", 1),
    Row::device("VK_KHR_shader_subgroup_extended_types", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderSubgroupExtendedTypesFeatures, Vulkan12Features] {
                    shader_subgroup_extended_types,
                }
            },
        ]),
    Row::device("VK_KHR_shader_subgroup_rotate", 2).promoted(4)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderSubgroupRotateFeaturesKHR, Vulkan14Features] {
                    shader_subgroup_rotate, shader_subgroup_rotate_clustered,
                }
            },
        ]),
    Row::device("VK_KHR_shader_subgroup_uniform_control_flow", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR] {
                    shader_subgroup_uniform_control_flow,
                }
            },
        ]),
    Row::device("VK_KHR_shader_maximal_reconvergence", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR] {
                    shader_maximal_reconvergence,
                }
            },
        ]),
    Row::device("VK_KHR_shader_quad_control", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceShaderQuadControlFeaturesKHR] {
                    shader_quad_control,
                }
            },
        ]),
    Row::device("VK_EXT_subgroup_size_control", 2).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceSubgroupSizeControlFeatures, Vulkan13Features] {
                    subgroup_size_control, compute_full_subgroups,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceSubgroupSizeControlProperties, Vulkan13Properties] {
                    min_subgroup_size: SUBGROUP_SIZE,
                    max_subgroup_size: SUBGROUP_SIZE,
                    max_compute_workgroup_subgroups: LIMITS.max_compute_work_group_invocations / SUBGROUP_SIZE,
                    required_subgroup_size_stages: SHADER_STAGES,
                }
            },
        ]),
];

/// Clears a run of 30 booleans, one for each kind of dot product.
unsafe fn no_accelerated_dot_products(link: Link) {
    const KINDS: usize = 30;
    if let Some(out) = downcast::<vk::PhysicalDeviceShaderIntegerDotProductProperties>(link) {
        (&raw mut out.integer_dot_product8_bit_unsigned_accelerated).write_bytes(0, KINDS);
    }
    if let Some(out) = downcast::<Vulkan13Properties>(link) {
        (&raw mut out.integer_dot_product8_bit_unsigned_accelerated).write_bytes(0, KINDS);
    }
}
