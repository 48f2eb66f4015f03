//! Extensions about commands, passes and synchronization.

use super::limits::{MAX_DESCRIPTORS, MAX_VIEWS};
use super::row::{
    Row, Vulkan11Features, Vulkan11Properties, Vulkan12Features, Vulkan12Properties,
    Vulkan13Features, Vulkan14Features, Vulkan14Properties,
};
use crate::{
    boundary::newer,
    pass::render_pass,
    query,
    queue::submit,
    record::{
        self, bind,
        draw::{self, IN_ORDER, INDEXED},
        dynamic_state, rendering, state, synchronization, transfer,
    },
    resource::image,
    sync::semaphore,
};
use ash::vk::{self, ResolveModeFlags as Resolve};

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_maintenance1", 2).promoted(1)
        .commands(commands! {
            PFN_vkTrimCommandPool / 3 => record::pool::trim,
        }),
    Row::device("VK_KHR_maintenance5", 1).promoted(4)
        .commands(commands! {
            PFN_vkCmdBindIndexBuffer2KHR / 5 => state::bind_index_buffer2,
            PFN_vkGetRenderingAreaGranularityKHR / 3 =>
                render_pass::granularity::<*const vk::RenderingAreaInfoKHR>,
            PFN_vkGetDeviceImageSubresourceLayoutKHR / 3 => image::subresource_layout_from_info,
            PFN_vkGetImageSubresourceLayout2KHR / 4 => image::subresource_layout2,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceMaintenance5FeaturesKHR, Vulkan14Features] {
                    maintenance5,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceMaintenance5PropertiesKHR, Vulkan14Properties] {
                    early_fragment_multisample_coverage_after_sample_counting: vk::TRUE,
                    early_fragment_sample_mask_test_before_sample_counting: vk::TRUE,
                    depth_stencil_swizzle_one_support: vk::TRUE,
                    polygon_mode_point_size: vk::TRUE,
                    non_strict_single_pixel_wide_lines_use_parallelogram: vk::FALSE,
                    non_strict_wide_lines_use_parallelogram: vk::FALSE,
                }
            },
        ]),
    Row::device("VK_KHR_maintenance6", 1).promoted(4)
        .commands(commands! {
            PFN_vkCmdBindDescriptorSets2KHR / 2 => bind::descriptor_sets2,
            PFN_vkCmdPushConstants2KHR / 2 => bind::push_constants2,
            PFN_vkCmdPushDescriptorSet2KHR / 2 => bind::push_descriptors2,
            PFN_vkCmdPushDescriptorSetWithTemplate2KHR / 2 => bind::push_with_template2,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceMaintenance6FeaturesKHR, Vulkan14Features] {
                    maintenance6,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceMaintenance6PropertiesKHR, Vulkan14Properties] {
                    block_texel_view_compatible_multiple_layers: vk::TRUE,
                    max_combined_image_sampler_descriptor_count: 1,
                    fragment_shading_rate_clamp_combiner_inputs: vk::TRUE,
                }
            },
        ]),
    Row::device("VK_KHR_maintenance7", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceMaintenance7Features] {
                    maintenance7,
                }
            },
        ])
        .properties(&[
            properties! {
                [newer::PhysicalDeviceMaintenance7Properties] {
                    robust_fragment_shading_rate_attachment_access: vk::TRUE,
                    separate_depth_stencil_attachment_access: vk::TRUE,
                    max_descriptor_set_total_uniform_buffers_dynamic: MAX_DESCRIPTORS,
                    max_descriptor_set_total_storage_buffers_dynamic: MAX_DESCRIPTORS,
                    max_descriptor_set_total_buffers_dynamic: 2 * MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_total_uniform_buffers_dynamic: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_total_storage_buffers_dynamic: MAX_DESCRIPTORS,
                    max_descriptor_set_update_after_bind_total_buffers_dynamic: 2 * MAX_DESCRIPTORS,
                }
            },
            properties! {
                [newer::PhysicalDeviceLayeredApiPropertiesList] {
                    layered_api_count: 0,
                }
            },
        ]),
    Row::device("VK_KHR_maintenance8", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceMaintenance8Features] {
                    maintenance8,
                }
            },
        ]),
    Row::device("VK_KHR_maintenance9", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceMaintenance9Features] {
                    maintenance9,
                }
            },
        ])
        .properties(&[
            properties! {
                [newer::PhysicalDeviceMaintenance9Properties] {
                    image_2d_view_of_3d_sparse: vk::TRUE,
                    default_vertex_attribute_value: newer::DEFAULT_VERTEX_ATTRIBUTE_ALL_ZEROS,
                }
            },
        ]),
    Row::device("VK_KHR_maintenance10", 1)
        .commands(commands! {
            PFN_vkCmdEndRendering2KHR / 2 => rendering::end_rendering2,
        })
        .features(&[
            features! {
                [newer::PhysicalDeviceMaintenance10Features] {
                    maintenance10,
                }
            },
        ])
        .properties(&[
            properties! {
                [newer::PhysicalDeviceMaintenance10Properties] {
                    rgba4_opaque_black_swizzled: vk::TRUE,
                    resolve_srgb_format_applies_transfer_function: vk::TRUE,
                    resolve_srgb_format_supports_transfer_function_control: vk::TRUE,
                }
            },
        ]),
    Row::device("VK_KHR_maintenance11", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceMaintenance11Features] {
                    maintenance11,
                }
            },
        ]),
    Row::device("VK_KHR_push_descriptor", 2).promoted(4)
        .commands(commands! {
            PFN_vkCmdPushDescriptorSetKHR / 6 => bind::push_descriptors,
            PFN_vkCmdPushDescriptorSetWithTemplateKHR / 5 => bind::push_with_template,
        })
        .features(&[
            features! {
                [Vulkan14Features] {
                    push_descriptor,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDevicePushDescriptorPropertiesKHR, Vulkan14Properties] {
                    max_push_descriptors: 32,
                }
            },
        ]),
    Row::device("VK_KHR_draw_indirect_count", 1).promoted(2)
        .commands(commands! {
            PFN_vkCmdDrawIndirectCount / 7 => draw::draw_indirect_count::<IN_ORDER>,
            PFN_vkCmdDrawIndexedIndirectCount / 7 => draw::draw_indirect_count::<INDEXED>,
        })
        .features(&[
            features! {
                [Vulkan12Features] {
                    draw_indirect_count,
                }
            },
        ]),
    Row::device("VK_EXT_nested_command_buffer", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceNestedCommandBufferFeaturesEXT] {
                    nested_command_buffer, nested_command_buffer_rendering,
                    nested_command_buffer_simultaneous_use,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceNestedCommandBufferPropertiesEXT] {
                    max_command_buffer_nesting_level: 64,
                }
            },
        ]),
    Row::device("VK_KHR_copy_commands2", 1).promoted(3)
        .commands(commands! {
            PFN_vkCmdCopyBuffer2 / 2 => transfer::copy_buffer2,
            PFN_vkCmdCopyImage2 / 2 => transfer::copy_image2,
            PFN_vkCmdCopyBufferToImage2 / 2 => transfer::copy_buffer_to_image2,
            PFN_vkCmdCopyImageToBuffer2 / 2 => transfer::copy_image_to_buffer2,
            PFN_vkCmdBlitImage2 / 2 => transfer::blit_image2,
            PFN_vkCmdResolveImage2 / 2 => transfer::resolve_image2,
        }),
    Row::device("VK_KHR_create_renderpass2", 1).promoted(2)
        .commands(commands! {
            PFN_vkCreateRenderPass2 / 4 => render_pass::create2,
            PFN_vkCmdBeginRenderPass2 / 3 =>
                rendering::begin_render_pass::<*const vk::SubpassBeginInfo>,
            PFN_vkCmdNextSubpass2 / 3 => rendering::next_subpass2,
            PFN_vkCmdEndRenderPass2 / 2 => rendering::end_render_pass2,
        }),
    Row::device("VK_KHR_imageless_framebuffer", 1).promoted(2)
        .features(&[
            features! {
                [vk::PhysicalDeviceImagelessFramebufferFeatures, Vulkan12Features] {
                    imageless_framebuffer,
                }
            },
        ]),
    Row::device("VK_KHR_dynamic_rendering", 1).promoted(3)
        .commands(commands! {
            PFN_vkCmdBeginRendering / 2 => rendering::begin_rendering,
            PFN_vkCmdEndRendering / 1 => rendering::end_rendering,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceDynamicRenderingFeatures, Vulkan13Features] {
                    dynamic_rendering,
                }
            },
        ]),
    Row::device("VK_KHR_dynamic_rendering_local_read", 1).promoted(4)
        .commands(commands! {
            PFN_vkCmdSetRenderingAttachmentLocationsKHR / 2 =>
                dynamic_state::set_output_locations,
            PFN_vkCmdSetRenderingInputAttachmentIndicesKHR / 2 =>
                rendering::set_input_indices,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR, Vulkan14Features] {
                    dynamic_rendering_local_read,
                }
            },
        ])
        .properties(&[
            properties! {
                [Vulkan14Properties] {
                    dynamic_rendering_local_read_depth_stencil_attachments: vk::TRUE,
                    dynamic_rendering_local_read_multisampled_attachments: vk::TRUE,
                }
            },
        ]),
    Row::device("VK_KHR_load_store_op_none", 1).promoted(4),
    Row::device("VK_EXT_load_store_op_none", 1),
    Row::device("VK_KHR_multiview", 1).promoted(1)
        .features(&[
            features! {
                [vk::PhysicalDeviceMultiviewFeatures, Vulkan11Features] {
                    multiview, multiview_geometry_shader, multiview_tessellation_shader,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceMultiviewProperties, Vulkan11Properties] {
                    max_multiview_view_count: MAX_VIEWS,
                    max_multiview_instance_index: i32::MAX as u32,
                }
            },
        ]),
    Row::device("VK_KHR_depth_stencil_resolve", 1).promoted(2)
        .properties(&[
            properties! {
                [vk::PhysicalDeviceDepthStencilResolveProperties, Vulkan12Properties] {
                    supported_depth_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::AVERAGE | Resolve::MIN | Resolve::MAX,
                    supported_stencil_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::MIN | Resolve::MAX,
                    independent_resolve_none: vk::TRUE,
                    independent_resolve: vk::TRUE,
                }
            },
        ]),
    Row::device("VK_EXT_host_query_reset", 1).promoted(2)
        .commands(commands! {
            PFN_vkResetQueryPool / 4 => query::reset,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceHostQueryResetFeatures, Vulkan12Features] {
                    host_query_reset,
                }
            },
        ]),
    Row::device("VK_KHR_timeline_semaphore", 2).promoted(2)
        .commands(commands! {
            PFN_vkGetSemaphoreCounterValue / 3 => semaphore::value,
            PFN_vkWaitSemaphores / 3 => semaphore::wait,
            PFN_vkSignalSemaphore / 2 => semaphore::signal,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceTimelineSemaphoreFeatures, Vulkan12Features] {
                    timeline_semaphore,
                }
            },
        ])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceTimelineSemaphoreProperties, Vulkan12Properties] {
                    max_timeline_semaphore_value_difference: u64::MAX,
                }
            },
        ]),
    Row::device("VK_KHR_synchronization2", 1).promoted(3)
        .commands(commands! {
            PFN_vkQueueSubmit2 / 4 => submit::submit2,
            PFN_vkCmdPipelineBarrier2 / 2 => synchronization::pipeline_barrier2,
            PFN_vkCmdSetEvent2 / 3 => synchronization::set_event::<*const vk::DependencyInfo>,
            PFN_vkCmdResetEvent2 / 3 => synchronization::reset_event::<vk::PipelineStageFlags2>,
            PFN_vkCmdWaitEvents2 / 4 => synchronization::wait_events2,
            PFN_vkCmdWriteTimestamp2 / 4 =>
                record::query::write_timestamp::<vk::PipelineStageFlags2>,
        })
        .features(&[
            features! {
                [vk::PhysicalDeviceSynchronization2Features, Vulkan13Features] {
                    synchronization2,
                }
            },
        ]),
];
