//! Structs that are newer than `ash`.

mod pipelines;

pub use pipelines::*;

use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

#[repr(C)]
pub struct PhysicalDeviceVulkan14Features {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub global_priority_query: Bool32,
    pub shader_subgroup_rotate: Bool32,
    pub shader_subgroup_rotate_clustered: Bool32,
    pub shader_float_controls2: Bool32,
    pub shader_expect_assume: Bool32,
    pub rectangular_lines: Bool32,
    pub bresenham_lines: Bool32,
    pub smooth_lines: Bool32,
    pub stippled_rectangular_lines: Bool32,
    pub stippled_bresenham_lines: Bool32,
    pub stippled_smooth_lines: Bool32,
    pub vertex_attribute_instance_rate_divisor: Bool32,
    pub vertex_attribute_instance_rate_zero_divisor: Bool32,
    pub index_type_uint8: Bool32,
    pub dynamic_rendering_local_read: Bool32,
    pub maintenance5: Bool32,
    pub maintenance6: Bool32,
    pub pipeline_protected_access: Bool32,
    pub pipeline_robustness: Bool32,
    pub host_image_copy: Bool32,
    pub push_descriptor: Bool32,
}

// SAFETY: the struct is laid out as the registry's one with this tag.
unsafe impl TaggedStructure for PhysicalDeviceVulkan14Features {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(55);
}

#[repr(C)]
pub struct PhysicalDeviceVulkan14Properties {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub line_sub_pixel_precision_bits: u32,
    pub max_vertex_attrib_divisor: u32,
    pub supports_non_zero_first_instance: Bool32,
    pub max_push_descriptors: u32,
    pub dynamic_rendering_local_read_depth_stencil_attachments: Bool32,
    pub dynamic_rendering_local_read_multisampled_attachments: Bool32,
    pub early_fragment_multisample_coverage_after_sample_counting: Bool32,
    pub early_fragment_sample_mask_test_before_sample_counting: Bool32,
    pub depth_stencil_swizzle_one_support: Bool32,
    pub polygon_mode_point_size: Bool32,
    pub non_strict_single_pixel_wide_lines_use_parallelogram: Bool32,
    pub non_strict_wide_lines_use_parallelogram: Bool32,
    pub block_texel_view_compatible_multiple_layers: Bool32,
    pub max_combined_image_sampler_descriptor_count: u32,
    pub fragment_shading_rate_clamp_combiner_inputs: Bool32,
    pub default_robustness_storage_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_uniform_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_vertex_inputs: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT,
    pub copy_src_layout_count: u32,
    pub p_copy_src_layouts: *mut vk::ImageLayout,
    pub copy_dst_layout_count: u32,
    pub p_copy_dst_layouts: *mut vk::ImageLayout,
    pub optimal_tiling_layout_uuid: [u8; vk::UUID_SIZE],
    pub identical_memory_type_requirements: Bool32,
}

// SAFETY: the struct is laid out as the registry's one with this tag.
unsafe impl TaggedStructure for PhysicalDeviceVulkan14Properties {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(56);
}

#[repr(C)]
pub struct PhysicalDeviceMaintenance7Features {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub maintenance7: Bool32,
}

// SAFETY: the struct is laid out as the registry's one with this tag.
unsafe impl TaggedStructure for PhysicalDeviceMaintenance7Features {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1_000_562_000);
}

#[repr(C)]
pub struct PhysicalDeviceMaintenance7Properties {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub robust_fragment_shading_rate_attachment_access: Bool32,
    pub separate_depth_stencil_attachment_access: Bool32,
    pub max_descriptor_set_total_uniform_buffers_dynamic: u32,
    pub max_descriptor_set_total_storage_buffers_dynamic: u32,
    pub max_descriptor_set_total_buffers_dynamic: u32,
    pub max_descriptor_set_update_after_bind_total_uniform_buffers_dynamic: u32,
    pub max_descriptor_set_update_after_bind_total_storage_buffers_dynamic: u32,
    pub max_descriptor_set_update_after_bind_total_buffers_dynamic: u32,
}

// SAFETY: the struct is laid out as the registry's one with this tag.
unsafe impl TaggedStructure for PhysicalDeviceMaintenance7Properties {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1_000_562_001);
}

#[repr(C)]
pub struct PhysicalDeviceLayeredApiPropertiesList {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub layered_api_count: u32,
    pub p_layered_apis: *mut c_void,
}

// SAFETY: the struct is laid out as the registry's one with this tag.
unsafe impl TaggedStructure for PhysicalDeviceLayeredApiPropertiesList {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1_000_562_002);
}

#[repr(C)]
pub struct PhysicalDeviceComputeShaderDerivativesProperties {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    pub mesh_and_task_shader_derivatives: Bool32,
}

// SAFETY: the struct is laid out as the registry's one with this tag.
unsafe impl TaggedStructure for PhysicalDeviceComputeShaderDerivativesProperties {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1_000_511_000);
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn layouts_match_the_c_header() {
        // A 16-byte header and 21 booleans.
        assert_eq!(
            offset_of!(PhysicalDeviceVulkan14Features, push_descriptor),
            16 + 20 * 4
        );
        // A header, 20 words, a pointer, a padded count, a pointer, a UUID and a padded boolean.
        assert_eq!(
            offset_of!(PhysicalDeviceVulkan14Properties, p_copy_src_layouts),
            16 + 20 * 4
        );
        assert_eq!(
            size_of::<PhysicalDeviceVulkan14Properties>(),
            96 + 8 + 8 + 8 + 16 + 8
        );
    }
}
