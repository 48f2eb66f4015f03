//! Extensions about memory, buffers, images and descriptors.

use super::{
    limits::*,
    row::{
        Feature, Row, Vulkan11Properties, Vulkan12Features, Vulkan12Properties, Vulkan13Features,
        Vulkan13Properties, Vulkan14Features, Vulkan14Properties,
    },
};
use crate::{
    boundary::{
        array::enumerate,
        chain::{Link, downcast},
        handle::{create, destroy},
        newer,
    },
    descriptor::{
        self,
        layout::DESCRIPTOR_BYTES,
        template::{self, Template},
    },
    record::{descriptor_buffers, heaps},
    resource::{buffer, host_copy, image, memory, replay},
    sparse,
};
use ash::vk;
use lanes::call::{MAX_DESCRIPTOR_SETS, MAX_PUSH_CONSTANT_BYTES};
use spirv_lower::mapping::MAX_HEAP_BYTES;

const SETS: u32 = MAX_DESCRIPTOR_SETS as u32;
const DESCRIPTOR_SIZE: usize = DESCRIPTOR_BYTES as usize;
const DESCRIPTOR_BUFFER_RANGE: u64 = 4 << 30;
const HEAP_DESCRIPTOR_SIZE: u64 = DESCRIPTOR_BYTES as u64;
/// Descriptor buffers may lie anywhere in the process.
const ADDRESS_SPACE_BYTES: u64 = 1 << 47;

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_get_memory_requirements2", 1).promoted(1)
        .commands(commands! {
            PFN_vkGetBufferMemoryRequirements2 / 3 => buffer::requirements2,
            PFN_vkGetImageMemoryRequirements2 / 3 => image::requirements2,
            PFN_vkGetImageSparseMemoryRequirements2 / 4 => sparse::properties::of_image2,
        }),
    Row::device("VK_KHR_bind_memory2", 1).promoted(1)
        .commands(commands! {
            PFN_vkBindBufferMemory2 / 3 => buffer::bind2,
            PFN_vkBindImageMemory2 / 3 => image::bind2,
        }),
    Row::device("VK_KHR_map_memory2", 1).promoted(4)
        .commands(commands! {
            PFN_vkMapMemory2KHR / 3 => memory::map2,
            PFN_vkUnmapMemory2KHR / 2 => memory::unmap2,
        }),
    Row::device("VK_KHR_dedicated_allocation", 3).promoted(1),
    Row::device("VK_KHR_maintenance3", 1).promoted(1)
        .commands(commands! {
            PFN_vkGetDescriptorSetLayoutSupport / 3 => descriptor::layout::support,
        })
        .properties(&[
            properties! {
                [vk::PhysicalDeviceMaintenance3Properties, Vulkan11Properties] {
                    max_per_set_descriptors: MAX_DESCRIPTORS,
                    max_memory_allocation_size: MAX_ALLOCATION_BYTES,
                }
            },
        ]),
    Row::device("VK_KHR_maintenance4", 2).promoted(3)
        .commands(commands! {
            PFN_vkGetDeviceBufferMemoryRequirements / 3 => buffer::requirements_from_info,
            PFN_vkGetDeviceImageMemoryRequirements / 3 => image::requirements_from_info,
            PFN_vkGetDeviceImageSparseMemoryRequirements / 4 => sparse::properties::of_image_info,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceMaintenance4Features, Vulkan13Features] {
                    maintenance4,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceMaintenance4Properties, Vulkan13Properties] {
                    max_buffer_size: MAX_ALLOCATION_BYTES,
                }
            },
        ]),
    Row::device("VK_KHR_buffer_device_address", 1).promoted(2)
        .commands(commands! {
            PFN_vkGetBufferDeviceAddress / 2 => buffer::address,
            PFN_vkGetBufferOpaqueCaptureAddress / 2 => replay::buffer_address,
            PFN_vkGetDeviceMemoryOpaqueCaptureAddress / 2 => replay::memory_address,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceBufferDeviceAddressFeatures, Vulkan12Features] {
                    buffer_device_address,
                    buffer_device_address_capture_replay, buffer_device_address_multi_device,
                }
            },
        ]),
    Row::device("VK_EXT_texel_buffer_alignment", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceTexelBufferAlignmentFeaturesEXT] {
                    texel_buffer_alignment,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceTexelBufferAlignmentProperties, Vulkan13Properties] {
                    storage_texel_buffer_offset_alignment_bytes: LIMITS.min_texel_buffer_offset_alignment,
                    storage_texel_buffer_offset_single_texel_alignment: vk::TRUE,
                    uniform_texel_buffer_offset_alignment_bytes: LIMITS.min_texel_buffer_offset_alignment,
                    uniform_texel_buffer_offset_single_texel_alignment: vk::TRUE,
                }
            },
        ]),
    Row::device("VK_KHR_image_format_list", 1).promoted(2),
    Row::device("VK_KHR_format_feature_flags2", 2).promoted(3),
    Row::device("VK_EXT_separate_stencil_usage", 1).promoted(2),
    Row::device("VK_KHR_separate_depth_stencil_layouts", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceSeparateDepthStencilLayoutsFeatures, Vulkan12Features] {
                    separate_depth_stencil_layouts,
                }
            },
        ]),
    Row::device("VK_EXT_4444_formats", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDevice4444FormatsFeaturesEXT] {
                    format_a4r4g4b4, format_a4b4g4r4,
                }
            },
        ]),
    Row::device("VK_EXT_texture_compression_astc_hdr", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceTextureCompressionASTCHDRFeatures, Vulkan13Features] {
                    texture_compression_astc_hdr,
                }
            },
        ]),
    Row::device("VK_EXT_ycbcr_2plane_444_formats", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceYcbcr2Plane444FormatsFeaturesEXT] {
                    ycbcr2plane444_formats,
                }
            },
        ]),
    Row::device("VK_EXT_ycbcr_image_arrays", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceYcbcrImageArraysFeaturesEXT] {
                    ycbcr_image_arrays,
                }
            },
        ]),
    Row::device("VK_EXT_host_image_copy", 1).promoted(4)
        .commands(commands! {
            PFN_vkCopyMemoryToImageEXT / 2 => host_copy::memory_to_image,
            PFN_vkCopyImageToMemoryEXT / 2 => host_copy::image_to_memory,
            PFN_vkCopyImageToImageEXT / 2 => host_copy::image_to_image,
            PFN_vkTransitionImageLayoutEXT / 3 => host_copy::transition_layout,
            PFN_vkGetImageSubresourceLayout2KHR / 4 => image::subresource_layout2,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceHostImageCopyFeaturesEXT, Vulkan14Features] {
                    host_image_copy,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceHostImageCopyPropertiesEXT, Vulkan14Properties] {
                    optimal_tiling_layout_uuid: driver_uuid(),
                    identical_memory_type_requirements: vk::TRUE,
                }
            },
            host_copy_layouts,
        ]),
    Row::device("VK_KHR_descriptor_update_template", 1).promoted(1)
        .commands(commands! {
            PFN_vkCreateDescriptorUpdateTemplate / 4 => create::<Template>,
            PFN_vkDestroyDescriptorUpdateTemplate / 3 => destroy::<Template>,
            PFN_vkUpdateDescriptorSetWithTemplate / 4 => template::update_set,
        }),
    Row::device("VK_EXT_descriptor_indexing", 2).promoted(2)
        .features(&[
            features! {
                [Vulkan12Features] {
                    descriptor_indexing,
                }
            },
            features! {
                [vk::PhysicalDeviceDescriptorIndexingFeatures, Vulkan12Features] {
                    shader_input_attachment_array_dynamic_indexing,
                    shader_uniform_texel_buffer_array_dynamic_indexing,
                    shader_storage_texel_buffer_array_dynamic_indexing,
                    shader_uniform_buffer_array_non_uniform_indexing,
                    shader_sampled_image_array_non_uniform_indexing,
                    shader_storage_buffer_array_non_uniform_indexing,
                    shader_storage_image_array_non_uniform_indexing,
                    shader_input_attachment_array_non_uniform_indexing,
                    shader_uniform_texel_buffer_array_non_uniform_indexing,
                    shader_storage_texel_buffer_array_non_uniform_indexing,
                    descriptor_binding_uniform_buffer_update_after_bind,
                    descriptor_binding_sampled_image_update_after_bind,
                    descriptor_binding_storage_image_update_after_bind,
                    descriptor_binding_storage_buffer_update_after_bind,
                    descriptor_binding_uniform_texel_buffer_update_after_bind,
                    descriptor_binding_storage_texel_buffer_update_after_bind,
                    descriptor_binding_update_unused_while_pending,
                    descriptor_binding_partially_bound,
                    descriptor_binding_variable_descriptor_count, runtime_descriptor_array,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceDescriptorIndexingProperties, Vulkan12Properties] {
                    max_update_after_bind_descriptors_in_all_pools: u32::MAX,
                    shader_uniform_buffer_array_non_uniform_indexing_native: vk::TRUE,
                    shader_sampled_image_array_non_uniform_indexing_native: vk::FALSE,
                    shader_storage_buffer_array_non_uniform_indexing_native: vk::TRUE,
                    shader_storage_image_array_non_uniform_indexing_native: vk::FALSE,
                    shader_input_attachment_array_non_uniform_indexing_native: vk::FALSE,
                    robust_buffer_access_update_after_bind: vk::TRUE,
                    quad_divergent_implicit_lod: vk::TRUE,
                    max_per_stage_update_after_bind_resources: MAX_DESCRIPTORS,
                    max_per_stage_descriptor_update_after_bind_samplers: MAX_DESCRIPTORS,
                    max_per_stage_descriptor_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
                    max_per_stage_descriptor_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
                    max_per_stage_descriptor_update_after_bind_sampled_images: MAX_DESCRIPTORS,
                    max_per_stage_descriptor_update_after_bind_storage_images: MAX_DESCRIPTORS,
                    max_per_stage_descriptor_update_after_bind_input_attachments: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_samplers: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_uniform_buffers_dynamic: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_storage_buffers_dynamic: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_sampled_images: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_storage_images: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_input_attachments: MAX_DESCRIPTORS,
                }
            },
        ]),
    Row::device("VK_EXT_inline_uniform_block", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceInlineUniformBlockFeatures, Vulkan13Features] {
                    inline_uniform_block, descriptor_binding_inline_uniform_block_update_after_bind,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceInlineUniformBlockProperties, Vulkan13Properties] {
                    max_inline_uniform_block_size: MAX_INLINE_BLOCK_BYTES,
                    max_per_stage_descriptor_inline_uniform_blocks: MAX_INLINE_BLOCKS,
                    max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
                    max_descriptor_set_inline_uniform_blocks: MAX_INLINE_BLOCKS,
                    max_descriptor_set_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
                }
            },
            properties! {
                [Vulkan13Properties] {
                    max_inline_uniform_total_size: MAX_INLINE_BLOCKS * MAX_INLINE_BLOCK_BYTES,
                }
            },
        ]),
    Row::device("VK_EXT_mutable_descriptor_type", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceMutableDescriptorTypeFeaturesEXT] {
                    mutable_descriptor_type,
                }
            },
        ]),
    Row::device("VK_EXT_descriptor_heap", 1)
        .commands(commands! {
            PFN_vkWriteSamplerDescriptorsEXT / 4 => descriptor::heap::write_samplers,
            PFN_vkWriteResourceDescriptorsEXT / 4 => descriptor::heap::write_resources,
            PFN_vkGetPhysicalDeviceDescriptorSizeEXT / 2 => descriptor::heap::descriptor_size,
            PFN_vkGetImageOpaqueCaptureDataEXT / 4 => descriptor::heap::capture_data,
            PFN_vkRegisterCustomBorderColorEXT / 4 => descriptor::heap::register_border_color,
            PFN_vkUnregisterCustomBorderColorEXT / 2 => descriptor::heap::unregister_border_color,
            PFN_vkCmdBindSamplerHeapEXT / 2 => heaps::bind_samplers,
            PFN_vkCmdBindResourceHeapEXT / 2 => heaps::bind_resources,
            PFN_vkCmdPushDataEXT / 2 => heaps::push_data,
        })
        .features(&[
            features! {
                [newer::PhysicalDeviceDescriptorHeapFeatures] {
                    descriptor_heap,
                } without {
                    descriptor_heap_capture_replay,
                }
            },
        ])
        .properties(&[
            properties! {
                [newer::PhysicalDeviceDescriptorHeapProperties] {
                    sampler_heap_alignment: HEAP_DESCRIPTOR_SIZE,
                    resource_heap_alignment: HEAP_DESCRIPTOR_SIZE,
                    max_sampler_heap_size: MAX_HEAP_BYTES.into(),
                    max_resource_heap_size: MAX_HEAP_BYTES.into(),
                    min_sampler_heap_reserved_range: 0,
                    min_sampler_heap_reserved_range_with_embedded: 0,
                    min_resource_heap_reserved_range: 0,
                    sampler_descriptor_size: HEAP_DESCRIPTOR_SIZE,
                    image_descriptor_size: HEAP_DESCRIPTOR_SIZE,
                    buffer_descriptor_size: HEAP_DESCRIPTOR_SIZE,
                    sampler_descriptor_alignment: HEAP_DESCRIPTOR_SIZE,
                    image_descriptor_alignment: HEAP_DESCRIPTOR_SIZE,
                    buffer_descriptor_alignment: HEAP_DESCRIPTOR_SIZE,
                    max_push_data_size: MAX_PUSH_CONSTANT_BYTES as u64,
                    image_capture_replay_opaque_data_size: 0,
                    max_descriptor_heap_embedded_samplers: MAX_DESCRIPTORS,
                    sampler_ycbcr_conversion_count: 1,
                    sparse_descriptor_heaps: vk::TRUE,
                    protected_descriptor_heaps: vk::FALSE,
                }
            },
        ]),
    Row::device("VK_EXT_descriptor_buffer", 1)
        .commands(commands! {
            PFN_vkGetDescriptorSetLayoutSizeEXT / 3 => descriptor::buffer::layout_size,
            PFN_vkGetDescriptorSetLayoutBindingOffsetEXT / 4 => descriptor::buffer::binding_offset,
            PFN_vkGetDescriptorEXT / 4 => descriptor::buffer::get_descriptor,
            PFN_vkCmdBindDescriptorBuffersEXT / 3 => descriptor_buffers::bind,
            PFN_vkCmdSetDescriptorBufferOffsetsEXT / 7 => descriptor_buffers::set_offsets,
            PFN_vkCmdSetDescriptorBufferOffsets2EXT / 2 => descriptor_buffers::set_offsets2,
            PFN_vkCmdBindDescriptorBufferEmbeddedSamplersEXT / 4 => descriptor_buffers::embedded_samplers,
            PFN_vkCmdBindDescriptorBufferEmbeddedSamplers2EXT / 2 => descriptor_buffers::embedded_samplers2,
            PFN_vkGetBufferOpaqueCaptureDescriptorDataEXT / 3 => replay::buffer_data,
            PFN_vkGetImageOpaqueCaptureDescriptorDataEXT / 3 => replay::image_data,
            PFN_vkGetImageViewOpaqueCaptureDescriptorDataEXT / 3 => replay::view_data,
            PFN_vkGetSamplerOpaqueCaptureDescriptorDataEXT / 3 => replay::sampler_data,
            PFN_vkGetAccelerationStructureOpaqueCaptureDescriptorDataEXT / 3 => crate::acceleration::capture_data,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceDescriptorBufferFeaturesEXT] {
                    descriptor_buffer, descriptor_buffer_image_layout_ignored,
                    descriptor_buffer_push_descriptors,
                    descriptor_buffer_capture_replay,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceDescriptorBufferPropertiesEXT] {
                    combined_image_sampler_descriptor_single_array: vk::TRUE,
                    bufferless_push_descriptors: vk::TRUE,
                    allow_sampler_image_view_post_submit_creation: vk::TRUE,
                    descriptor_buffer_offset_alignment: DESCRIPTOR_BYTES.into(),
                    max_descriptor_buffer_bindings: SETS,
                    max_resource_descriptor_buffer_bindings: SETS,
                    max_sampler_descriptor_buffer_bindings: SETS,
                    max_embedded_immutable_sampler_bindings: SETS,
                    max_embedded_immutable_samplers: MAX_DESCRIPTORS,
                    buffer_capture_replay_descriptor_data_size: replay::DESCRIPTOR_DATA_BYTES,
                    image_capture_replay_descriptor_data_size: 0,
                    image_view_capture_replay_descriptor_data_size: replay::DESCRIPTOR_DATA_BYTES,
                    sampler_capture_replay_descriptor_data_size: replay::DESCRIPTOR_DATA_BYTES,
                    acceleration_structure_capture_replay_descriptor_data_size: replay::DESCRIPTOR_DATA_BYTES,
                    sampler_descriptor_size: DESCRIPTOR_SIZE,
                    combined_image_sampler_descriptor_size: DESCRIPTOR_SIZE,
                    sampled_image_descriptor_size: DESCRIPTOR_SIZE,
                    storage_image_descriptor_size: DESCRIPTOR_SIZE,
                    uniform_texel_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    robust_uniform_texel_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    storage_texel_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    robust_storage_texel_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    uniform_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    robust_uniform_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    storage_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    robust_storage_buffer_descriptor_size: DESCRIPTOR_SIZE,
                    input_attachment_descriptor_size: DESCRIPTOR_SIZE,
                    acceleration_structure_descriptor_size: DESCRIPTOR_SIZE,
                    max_sampler_descriptor_buffer_range: DESCRIPTOR_BUFFER_RANGE,
                    max_resource_descriptor_buffer_range: DESCRIPTOR_BUFFER_RANGE,
                    sampler_descriptor_buffer_address_space_size: ADDRESS_SPACE_BYTES,
                    resource_descriptor_buffer_address_space_size: ADDRESS_SPACE_BYTES,
                    descriptor_buffer_address_space_size: ADDRESS_SPACE_BYTES,
                }
            },
        ]),
    Row::device("VK_EXT_image_robustness", 1).promoted(3)
        .features(&[
            features! {
                [vk::PhysicalDeviceImageRobustnessFeatures, Vulkan13Features] {
                    robust_image_access,
                }
            },
        ]),
    robustness2("VK_EXT_robustness2"),
    robustness2("VK_KHR_robustness2"),
    Row::device("VK_KHR_unified_image_layouts", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceUnifiedImageLayoutsFeatures] {
                    unified_image_layouts,
                } without {
                    unified_image_layouts_video,
                }
            },
        ]),
];

const fn robustness2(name: &'static str) -> Row {
    const FEATURES: &[&[Feature]] = &[features! {
        [vk::PhysicalDeviceRobustness2FeaturesEXT] {
            robust_buffer_access2, robust_image_access2, null_descriptor,
        }
    }];
    const PROPERTIES: &[unsafe fn(Link)] = &[properties! {
        [vk::PhysicalDeviceRobustness2PropertiesEXT] {
            robust_storage_buffer_access_size_alignment: 1,
            robust_uniform_buffer_access_size_alignment: 1,
        }
    }];
    Row::device(name, 1)
        .features(FEATURES)
        .properties(PROPERTIES)
}

unsafe fn host_copy_layouts(link: Link) {
    macro_rules! list_in {
        ($struct:ty) => {
            if let Some(out) = downcast::<$struct>(link) {
                let layouts = host_copy::LAYOUTS;
                let _ = enumerate(
                    layouts,
                    &mut out.copy_src_layout_count,
                    out.p_copy_src_layouts,
                );
                let _ = enumerate(
                    layouts,
                    &mut out.copy_dst_layout_count,
                    out.p_copy_dst_layouts,
                );
            }
        };
    }
    list_in!(vk::PhysicalDeviceHostImageCopyPropertiesEXT);
    list_in!(Vulkan14Properties);
}
