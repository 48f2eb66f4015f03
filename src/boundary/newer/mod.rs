//! Structs that are newer than `ash`.

/// Structs that begin with `sType` and `pNext`, each with its tag.
macro_rules! tagged {
    ($($name:ident = $tag:literal { $($member:ident: $type:ty),* $(,)? })*) => {$(
        #[repr(C)]
        pub struct $name {
            pub s_type: vk::StructureType,
            pub p_next: *mut c_void,
            $(pub $member: $type,)*
        }

        // SAFETY: the struct is laid out as the registry's one with this tag.
        unsafe impl TaggedStructure for $name {
            const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw($tag);
        }
    )*};
}

mod addresses;
mod generated;
mod heaps;
mod memory;
mod passes;
mod pipelines;
mod presentation;
mod vertex_input;

pub use addresses::*;
pub use generated::*;
pub use heaps::*;
pub use memory::*;
pub use passes::*;
pub use pipelines::*;
pub use presentation::*;
pub use vertex_input::*;

use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

tagged! {
    PhysicalDeviceVulkan14Features = 55 {
        global_priority_query: Bool32,
        shader_subgroup_rotate: Bool32,
        shader_subgroup_rotate_clustered: Bool32,
        shader_float_controls2: Bool32,
        shader_expect_assume: Bool32,
        rectangular_lines: Bool32,
        bresenham_lines: Bool32,
        smooth_lines: Bool32,
        stippled_rectangular_lines: Bool32,
        stippled_bresenham_lines: Bool32,
        stippled_smooth_lines: Bool32,
        vertex_attribute_instance_rate_divisor: Bool32,
        vertex_attribute_instance_rate_zero_divisor: Bool32,
        index_type_uint8: Bool32,
        dynamic_rendering_local_read: Bool32,
        maintenance5: Bool32,
        maintenance6: Bool32,
        pipeline_protected_access: Bool32,
        pipeline_robustness: Bool32,
        host_image_copy: Bool32,
        push_descriptor: Bool32,
    }
    PhysicalDeviceVulkan14Properties = 56 {
        line_sub_pixel_precision_bits: u32,
        max_vertex_attrib_divisor: u32,
        supports_non_zero_first_instance: Bool32,
        max_push_descriptors: u32,
        dynamic_rendering_local_read_depth_stencil_attachments: Bool32,
        dynamic_rendering_local_read_multisampled_attachments: Bool32,
        early_fragment_multisample_coverage_after_sample_counting: Bool32,
        early_fragment_sample_mask_test_before_sample_counting: Bool32,
        depth_stencil_swizzle_one_support: Bool32,
        polygon_mode_point_size: Bool32,
        non_strict_single_pixel_wide_lines_use_parallelogram: Bool32,
        non_strict_wide_lines_use_parallelogram: Bool32,
        block_texel_view_compatible_multiple_layers: Bool32,
        max_combined_image_sampler_descriptor_count: u32,
        fragment_shading_rate_clamp_combiner_inputs: Bool32,
        default_robustness_storage_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
        default_robustness_uniform_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
        default_robustness_vertex_inputs: vk::PipelineRobustnessBufferBehaviorEXT,
        default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT,
        copy_src_layout_count: u32,
        p_copy_src_layouts: *mut vk::ImageLayout,
        copy_dst_layout_count: u32,
        p_copy_dst_layouts: *mut vk::ImageLayout,
        optimal_tiling_layout_uuid: [u8; vk::UUID_SIZE],
        identical_memory_type_requirements: Bool32,
    }
    PhysicalDeviceMaintenance7Features = 1_000_562_000 {
        maintenance7: Bool32,
    }
    PhysicalDeviceMaintenance7Properties = 1_000_562_001 {
        robust_fragment_shading_rate_attachment_access: Bool32,
        separate_depth_stencil_attachment_access: Bool32,
        max_descriptor_set_total_uniform_buffers_dynamic: u32,
        max_descriptor_set_total_storage_buffers_dynamic: u32,
        max_descriptor_set_total_buffers_dynamic: u32,
        max_descriptor_set_update_after_bind_total_uniform_buffers_dynamic: u32,
        max_descriptor_set_update_after_bind_total_storage_buffers_dynamic: u32,
        max_descriptor_set_update_after_bind_total_buffers_dynamic: u32,
    }
    PhysicalDeviceLayeredApiPropertiesList = 1_000_562_002 {
        layered_api_count: u32,
        p_layered_apis: *mut c_void,
    }
    PhysicalDeviceComputeShaderDerivativesProperties = 1_000_511_000 {
        mesh_and_task_shader_derivatives: Bool32,
    }
    PhysicalDeviceMaintenance8Features = 1_000_574_000 { maintenance8: Bool32 }
    PhysicalDeviceMaintenance9Features = 1_000_584_000 { maintenance9: Bool32 }
    PhysicalDeviceMaintenance9Properties = 1_000_584_001 {
        image_2d_view_of_3d_sparse: Bool32,
        default_vertex_attribute_value: i32,
    }
    QueueFamilyOwnershipTransferProperties = 1_000_584_002 {
        optimal_image_transfer_to_queue_families: u32,
    }
    PhysicalDeviceMaintenance10Features = 1_000_630_000 { maintenance10: Bool32 }
    PhysicalDeviceMaintenance10Properties = 1_000_630_001 {
        rgba4_opaque_black_swizzled: Bool32,
        resolve_srgb_format_applies_transfer_function: Bool32,
        resolve_srgb_format_supports_transfer_function_control: Bool32,
    }
    PhysicalDeviceMaintenance11Features = 1_000_657_000 { maintenance11: Bool32 }
    QueueFamilyOptimalImageTransferGranularityProperties = 1_000_657_001 {
        optimal_image_transfer_granularity: vk::Extent3D,
    }
    PhysicalDeviceUnifiedImageLayoutsFeatures = 1_000_527_000 {
        unified_image_layouts: Bool32,
        unified_image_layouts_video: Bool32,
    }
    PhysicalDeviceShaderRelaxedExtendedInstructionFeatures = 1_000_558_000 {
        shader_relaxed_extended_instruction: Bool32,
    }
    PhysicalDeviceShaderReplicatedCompositesFeatures = 1_000_564_000 {
        shader_replicated_composites: Bool32,
    }
}

pub const DEFAULT_VERTEX_ATTRIBUTE_ALL_ZEROS: i32 = 0;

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
