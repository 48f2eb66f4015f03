//! Extensions whose commands take device addresses, or come from device memory.

use super::row::Row;
use crate::{
    acceleration,
    boundary::{
        handle::{create, destroy},
        newer,
    },
    generated::{
        execution_set::{self, ExecutionSet},
        layout::{LayoutExt, LayoutNv},
        needs_least_memory, needs_no_memory, pipelines,
    },
    record::{
        condition,
        draw::{self, IN_ORDER, INDEXED},
        feedback, generated, mesh, query, state, transfer,
    },
    shader::RAY_TRACING_STAGES,
};
use ash::vk::{self, ShaderStageFlags as Stages};
use std::ffi::c_void;

// Nothing is sized by these.
const MAX_CHOICES: u32 = 1 << 20;
const MAX_SEQUENCES: u32 = 1 << 24;
const MAX_TOKENS: u32 = 128;
const MAX_STRIDE: u32 = 1 << 16;

fn shader_object_stages() -> Stages {
    Stages::ALL_GRAPHICS | Stages::TASK_EXT | Stages::MESH_EXT | Stages::COMPUTE
}

pub static ROWS: &[Row] = &[
    Row::device("VK_EXT_device_generated_commands", 1)
        .commands(commands! {
            PFN_vkCreateIndirectCommandsLayoutEXT / 4 => create::<LayoutExt>,
            PFN_vkDestroyIndirectCommandsLayoutEXT / 3 => destroy::<LayoutExt>,
            PFN_vkCreateIndirectExecutionSetEXT / 4 => create::<ExecutionSet>,
            PFN_vkDestroyIndirectExecutionSetEXT / 3 => destroy::<ExecutionSet>,
            PFN_vkUpdateIndirectExecutionSetPipelineEXT / 4 => execution_set::update_pipelines,
            PFN_vkUpdateIndirectExecutionSetShaderEXT / 4 => execution_set::update_shaders,
            PFN_vkGetGeneratedCommandsMemoryRequirementsEXT / 3 => needs_no_memory::<c_void>,
            PFN_vkCmdPreprocessGeneratedCommandsEXT / 3 => generated::preprocess,
            PFN_vkCmdExecuteGeneratedCommandsEXT / 3 => generated::execute,
        })
        .features(&[features! {
            [newer::PhysicalDeviceDeviceGeneratedCommandsFeatures] {
                device_generated_commands, dynamic_generated_pipeline_layout,
            }
        }])
        .properties(&[properties! {
            [newer::PhysicalDeviceDeviceGeneratedCommandsProperties] {
                max_pipeline_count: MAX_CHOICES,
                max_shader_object_count: MAX_CHOICES,
                max_sequence_count: MAX_SEQUENCES,
                max_token_count: MAX_TOKENS,
                max_token_offset: MAX_STRIDE - 1,
                max_stride: MAX_STRIDE,
                input_modes: newer::VULKAN_INDEX_BUFFER | newer::DXGI_INDEX_BUFFER,
                stages: shader_object_stages() | RAY_TRACING_STAGES,
                pipeline_binding_stages: shader_object_stages() | RAY_TRACING_STAGES,
                shader_binding_stages: shader_object_stages(),
                transform_feedback: vk::TRUE,
                multi_draw_indirect_count: vk::TRUE,
            }
        }]),
    Row::device("VK_NV_device_generated_commands", 3)
        .commands(commands! {
            PFN_vkCreateIndirectCommandsLayoutNV / 4 => create::<LayoutNv>,
            PFN_vkDestroyIndirectCommandsLayoutNV / 3 => destroy::<LayoutNv>,
            PFN_vkGetGeneratedCommandsMemoryRequirementsNV / 3 =>
                needs_least_memory::<vk::GeneratedCommandsMemoryRequirementsInfoNV>,
            PFN_vkCmdPreprocessGeneratedCommandsNV / 2 => generated::preprocess_nv,
            PFN_vkCmdExecuteGeneratedCommandsNV / 3 => generated::execute_nv,
            PFN_vkCmdBindPipelineShaderGroupNV / 4 => generated::bind_shader_group,
        })
        .features(&[features! {
            [vk::PhysicalDeviceDeviceGeneratedCommandsFeaturesNV] {
                device_generated_commands,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceDeviceGeneratedCommandsPropertiesNV] {
                max_graphics_shader_group_count: MAX_CHOICES,
                max_indirect_sequence_count: MAX_SEQUENCES,
                max_indirect_commands_token_count: MAX_TOKENS,
                max_indirect_commands_stream_count: MAX_TOKENS,
                max_indirect_commands_token_offset: MAX_STRIDE - 1,
                max_indirect_commands_stream_stride: MAX_STRIDE,
                min_sequences_count_buffer_offset_alignment: 4,
                min_sequences_index_buffer_offset_alignment: 4,
                min_indirect_commands_buffer_offset_alignment: 4,
            }
        }]),
    Row::device("VK_NV_device_generated_commands_compute", 2)
        .commands(commands! {
            PFN_vkGetPipelineIndirectMemoryRequirementsNV / 3 =>
                needs_least_memory::<vk::ComputePipelineCreateInfo>,
            PFN_vkCmdUpdatePipelineIndirectBufferNV / 3 => pipelines::save_metadata,
            PFN_vkGetPipelineIndirectDeviceAddressNV / 2 => pipelines::address,
        })
        .features(&[features! {
            [vk::PhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV] {
                device_generated_compute, device_generated_compute_pipelines,
            } without {
                device_generated_compute_capture_replay,
            }
        }]),
    Row::device("VK_KHR_copy_memory_indirect", 1)
        .commands(commands! {
            PFN_vkCmdCopyMemoryIndirectKHR / 2 => transfer::copy_memory_indirect,
            PFN_vkCmdCopyMemoryToImageIndirectKHR / 2 => transfer::copy_memory_to_image_indirect,
        })
        .features(&[features! {
            [newer::PhysicalDeviceCopyMemoryIndirectFeatures] {
                indirect_memory_copy, indirect_memory_to_image_copy,
            }
        }])
        .properties(&[properties! {
            [newer::PhysicalDeviceCopyMemoryIndirectProperties] {
                supported_queues:
                    vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER,
            }
        }]),
    Row::device("VK_KHR_device_address_commands", 1)
        .commands(commands! {
            PFN_vkCmdBindIndexBuffer3KHR / 2 => state::bind_index_buffer3,
            PFN_vkCmdBindVertexBuffers3KHR / 4 => state::bind_vertex_buffers3,
            PFN_vkCmdDrawIndirect2KHR / 2 => draw::draw_indirect2::<IN_ORDER>,
            PFN_vkCmdDrawIndexedIndirect2KHR / 2 => draw::draw_indirect2::<INDEXED>,
            PFN_vkCmdDrawIndirectCount2KHR / 2 => draw::draw_indirect_count2::<IN_ORDER>,
            PFN_vkCmdDrawIndexedIndirectCount2KHR / 2 => draw::draw_indirect_count2::<INDEXED>,
            PFN_vkCmdDispatchIndirect2KHR / 2 => draw::dispatch_indirect2,
            PFN_vkCmdCopyMemoryKHR / 2 => transfer::copy_memory,
            PFN_vkCmdCopyMemoryToImageKHR / 2 => transfer::copy_memory_to_image,
            PFN_vkCmdCopyImageToMemoryKHR / 2 => transfer::copy_image_to_memory,
            PFN_vkCmdUpdateMemoryKHR / 5 => transfer::update_memory,
            PFN_vkCmdFillMemoryKHR / 4 => transfer::fill_memory,
            PFN_vkCmdCopyQueryPoolResultsToMemoryKHR / 7 => query::copy_results_to_memory,
            PFN_vkCreateAccelerationStructure2KHR / 4 => acceleration::create2,
        })
        .foreign_commands(commands! {
            PFN_vkCmdDrawMeshTasksIndirect2EXT / 2 => mesh::draw_indirect2,
            PFN_vkCmdDrawMeshTasksIndirectCount2EXT / 2 => mesh::draw_indirect_count2,
            PFN_vkCmdBeginConditionalRendering2EXT / 2 => condition::begin2,
            PFN_vkCmdBindTransformFeedbackBuffers2EXT / 4 => feedback::bind_buffers2,
            PFN_vkCmdBeginTransformFeedback2EXT / 4 => feedback::begin2,
            PFN_vkCmdEndTransformFeedback2EXT / 4 => feedback::end2,
            PFN_vkCmdDrawIndirectByteCount2EXT / 6 => feedback::draw_byte_count2,
        })
        .features(&[features! {
            [newer::PhysicalDeviceDeviceAddressCommandsFeatures] {
                device_address_commands,
            }
        }]),
];
