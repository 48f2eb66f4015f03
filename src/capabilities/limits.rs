//! The device's identity and limits.

use crate::resource::memory::ALIGNMENT;
use ash::vk::{self, SampleCountFlags, ShaderStageFlags};
use lanes::{
    LANES,
    call::{MAX_DESCRIPTOR_SETS, MAX_PUSH_CONSTANT_BYTES},
    interface::{
        MAX_CLIP_AND_CULL_DISTANCES, MAX_GEOMETRY_INVOCATIONS, MAX_GEOMETRY_VERTICES,
        MAX_LOCATIONS, MAX_PATCH_VERTICES,
    },
};

pub const NAME: &str = "Scoria";
// Khronos has issued Scoria no IDs, and it borrows no other driver's.
pub const VENDOR_ID: u32 = 0;
pub const DEVICE_ID: u32 = 0;
pub const DRIVER_ID: vk::DriverId = vk::DriverId::from_raw(0);
pub const DEVICE_UUID: [u8; vk::UUID_SIZE] = *b"Scoria CPU\0\0\0\0\0\0";

pub fn driver_version() -> u32 {
    let parts = [
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
        env!("CARGO_PKG_VERSION_PATCH"),
    ];
    let [major, minor, patch] = parts.map(|part| part.parse().unwrap_or(0));
    vk::make_api_version(0, major, minor, patch)
}

/// Differs between releases, whose image layouts need not agree.
pub fn driver_uuid() -> [u8; vk::UUID_SIZE] {
    let mut uuid = DEVICE_UUID;
    uuid[12..].copy_from_slice(&driver_version().to_be_bytes());
    uuid
}

pub const QUEUES: u32 = 8;
pub const MAX_ALLOCATION_BYTES: u64 = 64 << 30;
/// Kernels address an image with signed 32-bit offsets.
pub const MAX_IMAGE_BYTES: u64 = 2 << 30;
pub const MAX_DESCRIPTORS: u32 = 1 << 20;
pub const MAX_INLINE_BLOCKS: u32 = 64;
pub const MAX_INLINE_BLOCK_BYTES: u32 = 4096;
pub const MAX_COLOR_ATTACHMENTS: usize = 8;
pub const MAX_VERTEX_BINDINGS: usize = 32;
/// 1, 2, 4 and 8.
pub const SAMPLE_COUNTS: SampleCountFlags = SampleCountFlags::from_raw(0b1111);
pub const SUBGROUP_SIZE: u32 = LANES as u32;
/// From basic to quad, and both kinds of rotation.
pub const SUBGROUP_OPERATIONS: vk::SubgroupFeatureFlags =
    vk::SubgroupFeatureFlags::from_raw(0b110_1111_1111);
pub const SHADER_STAGES: ShaderStageFlags = ShaderStageFlags::from_raw(
    ShaderStageFlags::ALL_GRAPHICS.as_raw()
        | ShaderStageFlags::TASK_EXT.as_raw()
        | ShaderStageFlags::MESH_EXT.as_raw()
        | ShaderStageFlags::COMPUTE.as_raw()
        | crate::shader::RAY_TRACING_STAGES.as_raw(),
);

const MAX_SIDE: u32 = 16384;
pub const MAX_LAYERS: u32 = 2048;
pub const MAX_RAY_INVOCATIONS: u32 = 1 << 30;
pub const MAX_VIEWS: u32 = 8;
pub const SHARED_MEMORY_BYTES: u32 = 32 << 10;
pub const VARYING_COMPONENTS: u32 = 4 * MAX_LOCATIONS as u32;

pub const LIMITS: vk::PhysicalDeviceLimits = vk::PhysicalDeviceLimits {
    max_image_dimension1_d: MAX_SIDE,
    max_image_dimension2_d: MAX_SIDE,
    max_image_dimension3_d: 4096,
    max_image_dimension_cube: MAX_SIDE,
    max_image_array_layers: MAX_LAYERS,
    max_texel_buffer_elements: 1 << 27,
    max_uniform_buffer_range: 1 << 16,
    max_storage_buffer_range: 1 << 30,
    max_push_constants_size: MAX_PUSH_CONSTANT_BYTES as u32,
    max_memory_allocation_count: u32::MAX,
    max_sampler_allocation_count: MAX_DESCRIPTORS,
    buffer_image_granularity: 1,
    sparse_address_space_size: 1 << 40,
    max_bound_descriptor_sets: MAX_DESCRIPTOR_SETS as u32,
    max_per_stage_descriptor_samplers: MAX_DESCRIPTORS,
    max_per_stage_descriptor_uniform_buffers: MAX_DESCRIPTORS,
    max_per_stage_descriptor_storage_buffers: MAX_DESCRIPTORS,
    max_per_stage_descriptor_sampled_images: MAX_DESCRIPTORS,
    max_per_stage_descriptor_storage_images: MAX_DESCRIPTORS,
    max_per_stage_descriptor_input_attachments: MAX_DESCRIPTORS,
    max_per_stage_resources: MAX_DESCRIPTORS,
    max_descriptor_set_samplers: MAX_DESCRIPTORS,
    max_descriptor_set_uniform_buffers: MAX_DESCRIPTORS,
    max_descriptor_set_uniform_buffers_dynamic: MAX_DESCRIPTORS,
    max_descriptor_set_storage_buffers: MAX_DESCRIPTORS,
    max_descriptor_set_storage_buffers_dynamic: MAX_DESCRIPTORS,
    max_descriptor_set_sampled_images: MAX_DESCRIPTORS,
    max_descriptor_set_storage_images: MAX_DESCRIPTORS,
    max_descriptor_set_input_attachments: MAX_DESCRIPTORS,
    max_vertex_input_attributes: MAX_LOCATIONS as u32,
    max_vertex_input_bindings: MAX_VERTEX_BINDINGS as u32,
    max_vertex_input_attribute_offset: 2047,
    max_vertex_input_binding_stride: 2048,
    max_vertex_output_components: VARYING_COMPONENTS,
    max_tessellation_generation_level: 64,
    max_tessellation_patch_size: MAX_PATCH_VERTICES as u32,
    max_tessellation_control_per_vertex_input_components: VARYING_COMPONENTS,
    max_tessellation_control_per_vertex_output_components: VARYING_COMPONENTS,
    max_tessellation_control_per_patch_output_components: VARYING_COMPONENTS,
    max_tessellation_control_total_output_components: 4096,
    max_tessellation_evaluation_input_components: VARYING_COMPONENTS,
    max_tessellation_evaluation_output_components: VARYING_COMPONENTS,
    max_geometry_shader_invocations: MAX_GEOMETRY_INVOCATIONS as u32,
    max_geometry_input_components: VARYING_COMPONENTS,
    max_geometry_output_components: VARYING_COMPONENTS,
    max_geometry_output_vertices: MAX_GEOMETRY_VERTICES as u32,
    max_geometry_total_output_components: 1024,
    max_fragment_input_components: VARYING_COMPONENTS,
    max_fragment_output_attachments: MAX_COLOR_ATTACHMENTS as u32,
    max_fragment_dual_src_attachments: 1,
    max_fragment_combined_output_resources: MAX_DESCRIPTORS,
    max_compute_shared_memory_size: SHARED_MEMORY_BYTES,
    max_compute_work_group_count: [65535; 3],
    max_compute_work_group_invocations: 1024,
    max_compute_work_group_size: [1024; 3],
    sub_pixel_precision_bits: 8,
    sub_texel_precision_bits: 8,
    mipmap_precision_bits: 8,
    max_draw_indexed_index_value: u32::MAX,
    max_draw_indirect_count: u32::MAX,
    max_sampler_lod_bias: 16.0,
    max_sampler_anisotropy: 16.0,
    max_viewports: raster::MAX_VIEWPORTS as u32,
    max_viewport_dimensions: [MAX_SIDE; 2],
    viewport_bounds_range: [-32768.0, 32768.0],
    viewport_sub_pixel_bits: 8,
    min_memory_map_alignment: ALIGNMENT as usize,
    min_texel_buffer_offset_alignment: 16,
    min_uniform_buffer_offset_alignment: 16,
    min_storage_buffer_offset_alignment: 16,
    min_texel_offset: -32,
    max_texel_offset: 31,
    min_texel_gather_offset: -32,
    max_texel_gather_offset: 31,
    min_interpolation_offset: -2.0,
    max_interpolation_offset: 2.0,
    sub_pixel_interpolation_offset_bits: 8,
    max_framebuffer_width: MAX_SIDE,
    max_framebuffer_height: MAX_SIDE,
    max_framebuffer_layers: MAX_LAYERS,
    max_color_attachments: MAX_COLOR_ATTACHMENTS as u32,
    framebuffer_color_sample_counts: SAMPLE_COUNTS,
    framebuffer_depth_sample_counts: SAMPLE_COUNTS,
    framebuffer_stencil_sample_counts: SAMPLE_COUNTS,
    framebuffer_no_attachments_sample_counts: SAMPLE_COUNTS,
    sampled_image_color_sample_counts: SAMPLE_COUNTS,
    sampled_image_integer_sample_counts: SAMPLE_COUNTS,
    sampled_image_depth_sample_counts: SAMPLE_COUNTS,
    sampled_image_stencil_sample_counts: SAMPLE_COUNTS,
    storage_image_sample_counts: SAMPLE_COUNTS,
    max_sample_mask_words: 1,
    timestamp_compute_and_graphics: vk::TRUE,
    timestamp_period: 1.0,
    max_clip_distances: MAX_CLIP_AND_CULL_DISTANCES as u32,
    max_cull_distances: MAX_CLIP_AND_CULL_DISTANCES as u32,
    max_combined_clip_and_cull_distances: MAX_CLIP_AND_CULL_DISTANCES as u32,
    discrete_queue_priorities: 2,
    point_size_range: [1.0, 256.0],
    line_width_range: [1.0, 255.0],
    point_size_granularity: 1.0 / 128.0,
    line_width_granularity: 1.0 / 128.0,
    strict_lines: vk::TRUE,
    standard_sample_locations: vk::TRUE,
    optimal_buffer_copy_offset_alignment: ALIGNMENT,
    optimal_buffer_copy_row_pitch_alignment: ALIGNMENT,
    non_coherent_atom_size: ALIGNMENT,
};
