//! Extensions about making, keeping and inspecting pipelines and shaders.

use super::{
    row::{Row, Vulkan13Features, Vulkan14Features, Vulkan14Properties},
    state,
};
use crate::{
    boundary::{handle::destroy, newer},
    pipeline::{
        binary::{self, PipelineBinary},
        deferred::{self, DeferredOperation},
        executable,
    },
    record,
    shader::{
        module,
        object::{self, ShaderObject},
    },
};
use ash::vk::{
    self, PipelineRobustnessBufferBehaviorEXT as BufferBehavior,
    PipelineRobustnessImageBehaviorEXT as ImageBehavior,
};

pub static ROWS: &[Row] = &[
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
    Row::device("VK_KHR_pipeline_library", 1),
    Row::device("VK_EXT_graphics_pipeline_library", 1)
        .features(&[features! {
            [vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT] {
                graphics_pipeline_library,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT] {
                graphics_pipeline_library_fast_linking: vk::TRUE,
                graphics_pipeline_library_independent_interpolation_decoration: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_shader_object", 1)
        .commands(commands! {
            PFN_vkCreateShadersEXT / 5 => object::create,
            PFN_vkDestroyShaderEXT / 3 => destroy::<ShaderObject>,
            PFN_vkGetShaderBinaryDataEXT / 4 => object::binary,
            PFN_vkCmdBindShadersEXT / 4 => record::state::bind_shaders,
        })
        .borrowed_commands(state::FOR_SHADER_OBJECTS)
        .features(&[features! {
            [vk::PhysicalDeviceShaderObjectFeaturesEXT] {
                shader_object,
            }
        }]),
    Row::device("VK_EXT_shader_module_identifier", 1)
        .commands(commands! {
            PFN_vkGetShaderModuleIdentifierEXT / 3 => module::identifier,
            PFN_vkGetShaderModuleCreateInfoIdentifierEXT / 3 => module::identifier_of_info,
        })
        .features(&[features! {
            [vk::PhysicalDeviceShaderModuleIdentifierFeaturesEXT] {
                shader_module_identifier,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceShaderModuleIdentifierPropertiesEXT] {
                shader_module_identifier_algorithm_uuid: module::IDENTIFIER_ALGORITHM,
            }
        }]),
    Row::device("VK_KHR_pipeline_binary", 1)
        .commands(commands! {
            PFN_vkCreatePipelineBinariesKHR / 4 => binary::create,
            PFN_vkDestroyPipelineBinaryKHR / 3 => destroy::<PipelineBinary>,
            PFN_vkGetPipelineKeyKHR / 3 => binary::key,
            PFN_vkGetPipelineBinaryDataKHR / 5 => binary::data,
            PFN_vkReleaseCapturedPipelineDataKHR / 3 => binary::release_captured_data,
        })
        .features(&[features! {
            [newer::PhysicalDevicePipelineBinaryFeatures] {
                pipeline_binaries,
            }
        }])
        .properties(&[properties! {
            [newer::PhysicalDevicePipelineBinaryProperties] {
                internal_cache: vk::TRUE,
                internal_cache_control: vk::TRUE,
                prefers_internal_cache: vk::FALSE,
                precompiled_internal_cache: vk::FALSE,
                compressed_data: vk::FALSE,
            }
        }]),
    Row::device("VK_KHR_pipeline_executable_properties", 1)
        .commands(commands! {
            PFN_vkGetPipelineExecutablePropertiesKHR / 4 => executable::properties,
            PFN_vkGetPipelineExecutableStatisticsKHR / 4 => executable::statistics,
            PFN_vkGetPipelineExecutableInternalRepresentationsKHR / 4 => executable::internal_representations,
        })
        .features(&[features! {
            [vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR] {
                pipeline_executable_info,
            }
        }]),
    Row::device("VK_EXT_pipeline_properties", 1)
        .commands(commands! {
            PFN_vkGetPipelinePropertiesEXT / 3 => executable::identifier,
        })
        .features(&[features! {
            [vk::PhysicalDevicePipelinePropertiesFeaturesEXT] {
                pipeline_properties_identifier,
            }
        }]),
    Row::device("VK_AMD_shader_info", 1)
        .commands(commands! {
            PFN_vkGetShaderInfoAMD / 6 => executable::shader_info,
        }),
    // The specification defines no flag for it.
    Row::device("VK_AMD_pipeline_compiler_control", 1),
    Row::device("VK_KHR_deferred_host_operations", 4)
        .commands(commands! {
            PFN_vkCreateDeferredOperationKHR / 3 => deferred::create,
            PFN_vkDestroyDeferredOperationKHR / 3 => destroy::<DeferredOperation>,
            PFN_vkGetDeferredOperationMaxConcurrencyKHR / 2 => deferred::max_concurrency,
            PFN_vkGetDeferredOperationResultKHR / 2 => deferred::result,
            PFN_vkDeferredOperationJoinKHR / 2 => deferred::join,
        }),
];
