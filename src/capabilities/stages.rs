//! Extensions that add stages before the rasterizer, capture or count what those make, or decide
//! which draws run.

use super::{
    limits::{MAX_LAYERS, MAX_VIEWS, SHARED_MEMORY_BYTES, VARYING_COMPONENTS},
    row::Row,
};
use crate::record::{condition, feedback, mesh, multi_draw, query};
use ash::vk;
use lanes::interface::{MAX_FEEDBACK_BUFFERS, MAX_MESH_OUTPUTS, MAX_STREAMS};

const PAYLOAD_BYTES: u32 = 16 << 10;
const MESH_OUTPUT_BYTES: u32 = 32 << 10;

pub static ROWS: &[Row] = &[
    Row::device("VK_EXT_transform_feedback", 1)
        .commands(commands! {
            PFN_vkCmdBindTransformFeedbackBuffersEXT / 6 => feedback::bind_buffers,
            PFN_vkCmdBeginTransformFeedbackEXT / 5 => feedback::begin,
            PFN_vkCmdEndTransformFeedbackEXT / 5 => feedback::end,
            PFN_vkCmdDrawIndirectByteCountEXT / 7 => feedback::draw_byte_count,
            PFN_vkCmdBeginQueryIndexedEXT / 5 => query::begin_indexed,
            PFN_vkCmdEndQueryIndexedEXT / 4 => query::end_indexed,
        })
        .features(&[features! {
            [vk::PhysicalDeviceTransformFeedbackFeaturesEXT] {
                transform_feedback, geometry_streams,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceTransformFeedbackPropertiesEXT] {
                max_transform_feedback_streams: MAX_STREAMS as u32,
                max_transform_feedback_buffers: MAX_FEEDBACK_BUFFERS as u32,
                max_transform_feedback_buffer_size: u32::MAX.into(),
                max_transform_feedback_stream_data_size: 2048,
                max_transform_feedback_buffer_data_size: 2048,
                max_transform_feedback_buffer_data_stride: 2048,
                transform_feedback_queries: vk::TRUE,
                transform_feedback_streams_lines_triangles: vk::TRUE,
                transform_feedback_rasterization_stream_select: vk::TRUE,
                transform_feedback_draw: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_primitives_generated_query", 1).features(&[features! {
        [vk::PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT] {
            primitives_generated_query,
            primitives_generated_query_with_rasterizer_discard,
            primitives_generated_query_with_non_zero_streams,
        }
    }]),
    Row::device("VK_EXT_mesh_shader", 1)
        .commands(commands! {
            PFN_vkCmdDrawMeshTasksEXT / 4 => mesh::draw,
            PFN_vkCmdDrawMeshTasksIndirectEXT / 5 => mesh::draw_indirect,
            PFN_vkCmdDrawMeshTasksIndirectCountEXT / 7 => mesh::draw_indirect_count,
        })
        .features(&[features! {
            [vk::PhysicalDeviceMeshShaderFeaturesEXT] {
                task_shader, mesh_shader, multiview_mesh_shader, mesh_shader_queries,
                primitive_fragment_shading_rate_mesh_shader,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceMeshShaderPropertiesEXT] {
                max_task_work_group_total_count: raster::MAX_WORKGROUPS,
                max_task_work_group_count: [65536; 3],
                max_task_work_group_invocations: 1024,
                max_task_work_group_size: [1024; 3],
                max_task_payload_size: PAYLOAD_BYTES,
                max_task_shared_memory_size: SHARED_MEMORY_BYTES,
                max_task_payload_and_shared_memory_size: PAYLOAD_BYTES + SHARED_MEMORY_BYTES,
                max_mesh_work_group_total_count: raster::MAX_WORKGROUPS,
                max_mesh_work_group_count: [65536; 3],
                max_mesh_work_group_invocations: 1024,
                max_mesh_work_group_size: [1024; 3],
                max_mesh_shared_memory_size: SHARED_MEMORY_BYTES,
                max_mesh_payload_and_shared_memory_size: PAYLOAD_BYTES + SHARED_MEMORY_BYTES,
                max_mesh_output_memory_size: MESH_OUTPUT_BYTES,
                max_mesh_payload_and_output_memory_size: PAYLOAD_BYTES + MESH_OUTPUT_BYTES,
                max_mesh_output_components: VARYING_COMPONENTS,
                max_mesh_output_vertices: MAX_MESH_OUTPUTS as u32,
                max_mesh_output_primitives: MAX_MESH_OUTPUTS as u32,
                max_mesh_output_layers: MAX_LAYERS,
                max_mesh_multiview_view_count: MAX_VIEWS,
                mesh_output_per_vertex_granularity: 1,
                mesh_output_per_primitive_granularity: 1,
                max_preferred_task_work_group_invocations: 64,
                max_preferred_mesh_work_group_invocations: 128,
                prefers_local_invocation_vertex_output: vk::TRUE,
                prefers_local_invocation_primitive_output: vk::TRUE,
                prefers_compact_vertex_output: vk::TRUE,
                prefers_compact_primitive_output: vk::FALSE,
            }
        }]),
    Row::device("VK_EXT_conditional_rendering", 2)
        .commands(commands! {
            PFN_vkCmdBeginConditionalRenderingEXT / 2 => condition::begin,
            PFN_vkCmdEndConditionalRenderingEXT / 1 => condition::end,
        })
        .features(&[features! {
            [vk::PhysicalDeviceConditionalRenderingFeaturesEXT] {
                conditional_rendering, inherited_conditional_rendering,
            }
        }]),
    Row::device("VK_EXT_multi_draw", 1)
        .commands(commands! {
            PFN_vkCmdDrawMultiEXT / 6 => multi_draw::draw,
            PFN_vkCmdDrawMultiIndexedEXT / 7 => multi_draw::draw_indexed,
        })
        .features(&[features! {
            [vk::PhysicalDeviceMultiDrawFeaturesEXT] {
                multi_draw,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceMultiDrawPropertiesEXT] {
                max_multi_draw_count: u32::MAX,
            }
        }]),
];
