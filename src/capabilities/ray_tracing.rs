//! Acceleration structures, ray queries and ray tracing pipelines.

use super::row::Row;
use crate::{
    acceleration::{
        self, AccelerationStructure, build, commands,
        micromap::{self, Micromap},
    },
    boundary::handle::{create, destroy},
    pipeline::ray_tracing,
    record::trace,
};
use ash::vk;
use lanes::ray::MAX_ATTRIBUTE_BYTES;
use ray::pipeline::HANDLE_BYTES;

const MAX_DESCRIPTORS: u32 = 1 << 20;

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_acceleration_structure", 13)
        .commands(commands! {
            PFN_vkCreateAccelerationStructureKHR / 4 => acceleration::create,
            PFN_vkDestroyAccelerationStructureKHR / 3 => destroy::<AccelerationStructure>,
            PFN_vkGetAccelerationStructureDeviceAddressKHR / 2 => acceleration::address,
            PFN_vkGetDeviceAccelerationStructureCompatibilityKHR / 3 => acceleration::compatibility,
            PFN_vkGetAccelerationStructureBuildSizesKHR / 5 => build::sizes,
            PFN_vkCmdBuildAccelerationStructuresKHR / 4 => commands::record_build,
            PFN_vkCmdBuildAccelerationStructuresIndirectKHR / 6 => commands::record_indirect_build,
            PFN_vkCmdCopyAccelerationStructureKHR / 2 => commands::record_copy::<vk::CopyAccelerationStructureInfoKHR>,
            PFN_vkCmdCopyAccelerationStructureToMemoryKHR / 2 => commands::record_copy::<vk::CopyAccelerationStructureToMemoryInfoKHR>,
            PFN_vkCmdCopyMemoryToAccelerationStructureKHR / 2 => commands::record_copy::<vk::CopyMemoryToAccelerationStructureInfoKHR>,
            PFN_vkCmdWriteAccelerationStructuresPropertiesKHR / 6 => commands::record_properties::<vk::AccelerationStructureKHR>,
            PFN_vkBuildAccelerationStructuresKHR / 5 => commands::build,
            PFN_vkCopyAccelerationStructureKHR / 3 => commands::copy::<vk::CopyAccelerationStructureInfoKHR>,
            PFN_vkCopyAccelerationStructureToMemoryKHR / 3 => commands::copy::<vk::CopyAccelerationStructureToMemoryInfoKHR>,
            PFN_vkCopyMemoryToAccelerationStructureKHR / 3 => commands::copy::<vk::CopyMemoryToAccelerationStructureInfoKHR>,
            PFN_vkWriteAccelerationStructuresPropertiesKHR / 7 => commands::properties::<vk::AccelerationStructureKHR>,
        })
        .features(&[features! {
            [vk::PhysicalDeviceAccelerationStructureFeaturesKHR] {
                acceleration_structure,
                acceleration_structure_indirect_build,
                acceleration_structure_host_commands,
                descriptor_binding_acceleration_structure_update_after_bind,
                acceleration_structure_capture_replay,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceAccelerationStructurePropertiesKHR] {
                max_geometry_count: (1 << 24) - 1,
                max_instance_count: (1 << 24) - 1,
                max_primitive_count: (1 << 29) - 1,
                max_per_stage_descriptor_acceleration_structures: MAX_DESCRIPTORS,
                max_per_stage_descriptor_update_after_bind_acceleration_structures: MAX_DESCRIPTORS,
                max_descriptor_set_acceleration_structures: MAX_DESCRIPTORS,
                max_descriptor_set_update_after_bind_acceleration_structures: MAX_DESCRIPTORS,
                min_acceleration_structure_scratch_offset_alignment: 1,
            }
        }]),
    Row::device("VK_EXT_opacity_micromap", 2)
        .commands(commands! {
            PFN_vkCreateMicromapEXT / 4 => create::<Micromap>,
            PFN_vkDestroyMicromapEXT / 3 => destroy::<Micromap>,
            PFN_vkGetMicromapBuildSizesEXT / 4 => micromap::sizes,
            PFN_vkGetDeviceMicromapCompatibilityEXT / 3 => micromap::compatibility,
            PFN_vkCmdBuildMicromapsEXT / 3 => micromap::record_build,
            PFN_vkCmdCopyMicromapEXT / 2 => commands::record_copy::<vk::CopyMicromapInfoEXT>,
            PFN_vkCmdCopyMicromapToMemoryEXT / 2 => commands::record_copy::<vk::CopyMicromapToMemoryInfoEXT>,
            PFN_vkCmdCopyMemoryToMicromapEXT / 2 => commands::record_copy::<vk::CopyMemoryToMicromapInfoEXT>,
            PFN_vkCmdWriteMicromapsPropertiesEXT / 6 => commands::record_properties::<vk::MicromapEXT>,
            PFN_vkBuildMicromapsEXT / 4 => micromap::build,
            PFN_vkCopyMicromapEXT / 3 => commands::copy::<vk::CopyMicromapInfoEXT>,
            PFN_vkCopyMicromapToMemoryEXT / 3 => commands::copy::<vk::CopyMicromapToMemoryInfoEXT>,
            PFN_vkCopyMemoryToMicromapEXT / 3 => commands::copy::<vk::CopyMemoryToMicromapInfoEXT>,
            PFN_vkWriteMicromapsPropertiesEXT / 7 => commands::properties::<vk::MicromapEXT>,
        })
        .features(&[features! {
            [vk::PhysicalDeviceOpacityMicromapFeaturesEXT] {
                micromap, micromap_host_commands, micromap_capture_replay,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceOpacityMicromapPropertiesEXT] {
                max_opacity2_state_subdivision_level: ray::micromap::MAX_LEVEL,
                max_opacity4_state_subdivision_level: ray::micromap::MAX_LEVEL,
            }
        }]),
    Row::device("VK_KHR_ray_query", 1).features(&[features! {
        [vk::PhysicalDeviceRayQueryFeaturesKHR] {
            ray_query,
        }
    }]),
    Row::device("VK_KHR_ray_tracing_position_fetch", 1).features(&[features! {
        [vk::PhysicalDeviceRayTracingPositionFetchFeaturesKHR] {
            ray_tracing_position_fetch,
        }
    }]),
    Row::device("VK_KHR_ray_tracing_pipeline", 1)
        .commands(commands! {
            PFN_vkCreateRayTracingPipelinesKHR / 7 => ray_tracing::create,
            PFN_vkGetRayTracingShaderGroupHandlesKHR / 6 => ray_tracing::handles,
            PFN_vkGetRayTracingCaptureReplayShaderGroupHandlesKHR / 6 => ray_tracing::handles,
            PFN_vkGetRayTracingShaderGroupStackSizeKHR / 4 => ray_tracing::stack_size,
            PFN_vkCmdSetRayTracingPipelineStackSizeKHR / 2 => trace::set_stack_size,
            PFN_vkCmdTraceRaysKHR / 8 => trace::trace_rays,
            PFN_vkCmdTraceRaysIndirectKHR / 6 => trace::trace_rays_indirect,
        })
        .features(&[features! {
            [vk::PhysicalDeviceRayTracingPipelineFeaturesKHR] {
                ray_tracing_pipeline,
                ray_tracing_pipeline_shader_group_handle_capture_replay,
                ray_tracing_pipeline_shader_group_handle_capture_replay_mixed,
                ray_tracing_pipeline_trace_rays_indirect,
                ray_traversal_primitive_culling,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceRayTracingPipelinePropertiesKHR] {
                shader_group_handle_size: HANDLE_BYTES as u32,
                max_ray_recursion_depth: ray_tracing::MAX_RECURSION,
                max_shader_group_stride: 1 << 16,
                shader_group_base_alignment: 32,
                shader_group_handle_capture_replay_size: HANDLE_BYTES as u32,
                max_ray_dispatch_invocation_count: super::limits::MAX_RAY_INVOCATIONS,
                shader_group_handle_alignment: 4,
                max_ray_hit_attribute_size: MAX_ATTRIBUTE_BYTES as u32,
            }
        }]),
    Row::device("VK_KHR_ray_tracing_maintenance1", 1)
        .commands(commands! {
            PFN_vkCmdTraceRaysIndirect2KHR / 2 => trace::trace_rays_indirect2,
        })
        .features(&[features! {
            [vk::PhysicalDeviceRayTracingMaintenance1FeaturesKHR] {
                ray_tracing_maintenance1, ray_tracing_pipeline_trace_rays_indirect2,
            }
        }]),
    Row::device("VK_EXT_pipeline_library_group_handles", 1).features(&[features! {
        [vk::PhysicalDevicePipelineLibraryGroupHandlesFeaturesEXT] {
            pipeline_library_group_handles,
        }
    }]),
];
