//! Extensions about the instance, the device as a whole, and external handles.

use super::{
    limits::*,
    row::{Row, Vulkan11Properties, Vulkan12Properties, Vulkan13Features, Vulkan14Features},
};
use crate::{
    boundary::{
        array::c_text,
        handle::{create, destroy, destroy_in_instance},
        newer,
    },
    device::{
        self,
        private_data::{self, PrivateDataSlot},
    },
    instance::{
        self, format,
        messenger::{self, Messenger},
        physical_device,
    },
    profile::marks,
    queue::Queue,
    record::CommandBuffer,
    record::{self, draw},
    resource::{external, memory},
    sparse,
    sync::{fence, semaphore},
    system::shared_memory::page_size,
};
use ash::vk;

pub static ROWS: &[Row] = &[
    Row::instance("VK_KHR_get_physical_device_properties2", 2).promoted(1)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceFeatures2 / 2 => physical_device::features2,
            PFN_vkGetPhysicalDeviceProperties2 / 2 => physical_device::properties2,
            PFN_vkGetPhysicalDeviceQueueFamilyProperties2 / 3 => physical_device::queue_families2,
            PFN_vkGetPhysicalDeviceMemoryProperties2 / 2 => physical_device::memory_properties2,
            PFN_vkGetPhysicalDeviceFormatProperties2 / 3 => format::properties2,
            PFN_vkGetPhysicalDeviceImageFormatProperties2 / 3 => format::image_properties2,
            PFN_vkGetPhysicalDeviceSparseImageFormatProperties2 / 4 => sparse::properties::of_format2,
        }),
    Row::device("VK_KHR_driver_properties", 1).promoted(2)
        .properties(&[
            properties! {
                [vk::PhysicalDeviceDriverProperties, Vulkan12Properties] {
                    driver_id: DRIVER_ID,
                    driver_name: c_text(NAME),
                    driver_info: c_text(env!("CARGO_PKG_VERSION")),
                    conformance_version: vk::ConformanceVersion::default(),
                }
            },
        ]),
    Row::device("VK_EXT_tooling_info", 1).promoted(3)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceToolProperties / 3 =>
                physical_device::no_items::<vk::PhysicalDeviceToolProperties>,
        }),
    Row::instance("VK_KHR_device_group_creation", 1).promoted(1)
        .commands(commands! {
            PFN_vkEnumeratePhysicalDeviceGroups / 3 => instance::physical_device_groups,
        }),
    Row::device("VK_KHR_device_group", 4).promoted(1)
        .commands(commands! {
            PFN_vkGetDeviceGroupPeerMemoryFeatures / 5 => device::peer_memory_features,
            PFN_vkCmdSetDeviceMask / 2 => record::set_device_mask,
            PFN_vkCmdDispatchBase / 7 => draw::dispatch_base,
        }),
    Row::device("VK_KHR_global_priority", 1).promoted(4)
        .features(&[
            features! {
                [vk::PhysicalDeviceGlobalPriorityQueryFeaturesKHR, Vulkan14Features] {
                    global_priority_query,
                }
            },
        ]),
    Row::device("VK_EXT_global_priority", 2),
    Row::device("VK_EXT_global_priority_query", 1),
    Row::instance("VK_KHR_external_memory_capabilities", 1).promoted(1)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceExternalBufferProperties / 3 => external::buffer_properties,
        })
        .properties(&[
            properties! {
                [vk::PhysicalDeviceIDProperties, Vulkan11Properties] {
                    device_uuid: DEVICE_UUID,
                    driver_uuid: driver_uuid(),
                    device_luid: [0; vk::LUID_SIZE],
                    device_node_mask: 0,
                    device_luid_valid: vk::FALSE,
                }
            },
        ]),
    Row::instance("VK_KHR_external_fence_capabilities", 1).promoted(1)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceExternalFenceProperties / 3 => fence::external_properties,
        }),
    Row::instance("VK_KHR_external_semaphore_capabilities", 1).promoted(1)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceExternalSemaphoreProperties / 3 => semaphore::external_properties,
        }),
    Row::device("VK_KHR_external_memory", 1).promoted(1),
    Row::device("VK_KHR_external_fence", 1).promoted(1),
    Row::device("VK_KHR_external_semaphore", 1).promoted(1),
    Row::device("VK_KHR_external_memory_fd", 1)
        .commands(commands! {
            PFN_vkGetMemoryFdKHR / 3 => external::export,
            PFN_vkGetMemoryFdPropertiesKHR / 4 => external::descriptor_properties,
        }),
    Row::device("VK_EXT_external_memory_host", 1)
        .commands(commands! {
            PFN_vkGetMemoryHostPointerPropertiesEXT / 4 => external::host_pointer_properties,
        })
        .properties(&[
            properties! {
                [vk::PhysicalDeviceExternalMemoryHostPropertiesEXT] {
                    min_imported_host_pointer_alignment: page_size() as u64,
                }
            },
        ]),
    Row::device("VK_KHR_external_fence_fd", 1)
        .commands(commands! {
            PFN_vkGetFenceFdKHR / 3 => fence::export,
            PFN_vkImportFenceFdKHR / 2 => fence::import,
        }),
    Row::device("VK_KHR_external_semaphore_fd", 1)
        .commands(commands! {
            PFN_vkGetSemaphoreFdKHR / 3 => semaphore::export,
            PFN_vkImportSemaphoreFdKHR / 2 => semaphore::import,
        }),
    // A resource's bytes are the same whoever owns it.
    Row::device("VK_EXT_queue_family_foreign", 1),
    Row::device("VK_EXT_memory_budget", 1),
    Row::device("VK_EXT_memory_priority", 1)
        .features(&[
            features! {
                [vk::PhysicalDeviceMemoryPriorityFeaturesEXT] { memory_priority }
            },
        ]),
    Row::device("VK_EXT_pageable_device_local_memory", 1)
        .commands(commands! {
            PFN_vkSetDeviceMemoryPriorityEXT / 3 => memory::set_priority,
        })
        .features(&[
            features! {
                [vk::PhysicalDevicePageableDeviceLocalMemoryFeaturesEXT] {
                    pageable_device_local_memory,
                }
            },
        ]),
    // Every allocation starts as zeros, whether or not it asks to, except under `--check`.
    Row::device("VK_EXT_zero_initialize_device_memory", 1)
        .features(&[
            features! {
                [newer::PhysicalDeviceZeroInitializeDeviceMemoryFeatures] {
                    zero_initialize_device_memory,
                }
            },
        ]),
    Row::device("VK_EXT_private_data", 1).promoted(3)
        .commands(commands! {
            PFN_vkCreatePrivateDataSlot / 4 => create::<PrivateDataSlot>,
            PFN_vkDestroyPrivateDataSlot / 3 => destroy::<PrivateDataSlot>,
            PFN_vkSetPrivateData / 5 => private_data::set,
            PFN_vkGetPrivateData / 5 => private_data::get,
        })
        .features(&[
            features! {
                [vk::PhysicalDevicePrivateDataFeatures, Vulkan13Features] {
                    private_data,
                }
            },
        ]),
    Row::instance("VK_EXT_debug_utils", 2)
        .commands(commands! {
            PFN_vkCreateDebugUtilsMessengerEXT / 4 => messenger::create,
            PFN_vkDestroyDebugUtilsMessengerEXT / 3 => destroy_in_instance::<Messenger>,
            PFN_vkSubmitDebugUtilsMessageEXT / 4 => messenger::submit,
            PFN_vkSetDebugUtilsObjectNameEXT / 2 => messenger::set_object_name,
            PFN_vkSetDebugUtilsObjectTagEXT / 2 => messenger::set_object_tag,
            PFN_vkQueueBeginDebugUtilsLabelEXT / 2 => marks::begin_label::<Queue>,
            PFN_vkQueueInsertDebugUtilsLabelEXT / 2 => marks::insert_label::<Queue>,
            PFN_vkQueueEndDebugUtilsLabelEXT / 1 => marks::end_label::<Queue>,
            PFN_vkCmdBeginDebugUtilsLabelEXT / 2 => marks::begin_label::<CommandBuffer>,
            PFN_vkCmdInsertDebugUtilsLabelEXT / 2 => marks::insert_label::<CommandBuffer>,
            PFN_vkCmdEndDebugUtilsLabelEXT / 1 => marks::end_label::<CommandBuffer>,
        }),
];
