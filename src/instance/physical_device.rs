//! `VkPhysicalDevice`: the one device, and what it says of itself.

use super::messenger::Messengers;
use crate::{
    Result, Settings,
    boundary::{
        array::{c_text, enumerate, enumerate_with},
        chain,
        handle::object,
        newer,
    },
    cache::seal::Identity,
    capabilities::{self, API_VERSION, Enabled, Level, limits},
    resource::{heap::Heap, memory},
    system,
};
use ash::vk;
use raster::Rate;
use std::{ffi::c_char, sync::Arc};

pub struct PhysicalDevice {
    pub settings: Settings,
    pub instance_enabled: Enabled,
    pub messengers: Arc<Messengers>,
    pub heap: Arc<Heap>,
}

object!(PhysicalDevice, vk::PhysicalDevice);

impl PhysicalDevice {
    pub fn new(settings: Settings, instance_enabled: Enabled, messengers: Arc<Messengers>) -> Self {
        let heap = Arc::new(Heap::new(system::memory_limit()));
        Self {
            settings,
            instance_enabled,
            messengers,
            heap,
        }
    }
}

pub fn features(_device: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceFeatures) {
    let mut all = vk::PhysicalDeviceFeatures2::default();
    // SAFETY: the chain is one struct, made here.
    unsafe { capabilities::fill_features((&raw mut all).cast()) };
    *out = all.features;
}

pub unsafe fn features2(_device: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceFeatures2) {
    capabilities::fill_features(out.cast());
}

pub fn properties(device: &PhysicalDevice, out: &mut vk::PhysicalDeviceProperties) {
    *out = vk::PhysicalDeviceProperties {
        api_version: API_VERSION,
        driver_version: limits::driver_version(),
        vendor_id: limits::VENDOR_ID,
        device_id: limits::DEVICE_ID,
        device_type: vk::PhysicalDeviceType::CPU,
        device_name: c_text(limits::NAME),
        pipeline_cache_uuid: Identity::of(device.settings.cpu, device.settings.watch()).0,
        limits: limits::LIMITS,
        sparse_properties: crate::sparse::properties::PROPERTIES,
    };
}

pub unsafe fn properties2(device: &PhysicalDevice, out: &mut vk::PhysicalDeviceProperties2) {
    properties(device, &mut out.properties);
    capabilities::fill_properties(out.p_next);
    // This depends on the CPU level, which the table does not know.
    if let Some(objects) =
        chain::find_mut::<vk::PhysicalDeviceShaderObjectPropertiesEXT>(out.p_next)
    {
        objects.shader_binary_uuid = out.properties.pipeline_cache_uuid;
        objects.shader_binary_version = 1;
    }
}

const QUEUE_FAMILY: vk::QueueFamilyProperties = vk::QueueFamilyProperties {
    queue_flags: vk::QueueFlags::from_raw(
        vk::QueueFlags::GRAPHICS.as_raw()
            | vk::QueueFlags::COMPUTE.as_raw()
            | vk::QueueFlags::TRANSFER.as_raw()
            | vk::QueueFlags::SPARSE_BINDING.as_raw(),
    ),
    queue_count: limits::QUEUES,
    timestamp_valid_bits: 64,
    min_image_transfer_granularity: vk::Extent3D {
        width: 1,
        height: 1,
        depth: 1,
    },
};

pub unsafe fn queue_families(
    _device: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    let _incomplete = enumerate(&[QUEUE_FAMILY], count, out);
}

pub unsafe fn queue_families2(
    _device: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties2,
) {
    let _incomplete = enumerate_with(&[QUEUE_FAMILY], count, out, |slot, family| {
        slot.queue_family_properties = *family;
        if let Some(global) =
            chain::find_mut::<vk::QueueFamilyGlobalPriorityPropertiesKHR>(slot.p_next)
        {
            // A priority is a hint between processes, which only the system's scheduler can honour.
            use vk::QueueGlobalPriorityKHR as Priority;
            let accepted = [
                Priority::LOW,
                Priority::MEDIUM,
                Priority::HIGH,
                Priority::REALTIME,
            ];
            global.priority_count = accepted.len() as u32;
            global.priorities[..accepted.len()].copy_from_slice(&accepted);
        }
        if let Some(ownership) =
            chain::find_mut::<newer::QueueFamilyOwnershipTransferProperties>(slot.p_next)
        {
            ownership.optimal_image_transfer_to_queue_families = 1;
        }
        if let Some(optimal) = chain::find_mut::<
            newer::QueueFamilyOptimalImageTransferGranularityProperties,
        >(slot.p_next)
        {
            optimal.optimal_image_transfer_granularity = family.min_image_transfer_granularity;
        }
    });
}

pub fn memory_properties(device: &PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties) {
    use vk::MemoryPropertyFlags as Flags;
    *out = vk::PhysicalDeviceMemoryProperties::default()
        .memory_heaps(&[vk::MemoryHeap {
            size: device.heap.size,
            flags: vk::MemoryHeapFlags::DEVICE_LOCAL,
        }])
        .memory_types(
            &[vk::MemoryType {
                property_flags: Flags::DEVICE_LOCAL
                    | Flags::HOST_VISIBLE
                    | Flags::HOST_COHERENT
                    | Flags::HOST_CACHED,
                heap_index: 0,
            }; memory::TYPE_COUNT],
        );
}

pub unsafe fn memory_properties2(
    device: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceMemoryProperties2,
) {
    memory_properties(device, &mut out.memory_properties);
    if let Some(budget) = chain::find_mut::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>(out.p_next)
    {
        (budget.heap_budget, budget.heap_usage) = Default::default();
        budget.heap_budget[0] = device.heap.budget();
        budget.heap_usage[0] = device.heap.used();
    }
}

/// Custom sample locations are the same in every pixel.
pub fn multisample_properties(
    _device: vk::PhysicalDevice,
    samples: vk::SampleCountFlags,
    out: &mut vk::MultisamplePropertiesEXT,
) {
    let side = limits::SAMPLE_COUNTS.contains(samples).into();
    out.max_sample_location_grid_size = vk::Extent2D {
        width: side,
        height: side,
    };
}

pub unsafe fn extensions(
    _device: vk::PhysicalDevice,
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> Result {
    capabilities::enumerate_extensions(Level::Device, layer, count, out)
}

/// The driver is neither a layer nor a tool.
pub fn no_items<T>(_device: vk::PhysicalDevice, count: &mut u32, _out: *mut T) -> Result {
    *count = 0;
    Ok(())
}

/// From the widest to the narrowest, and then from the highest.
pub unsafe fn shading_rates(
    _device: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceFragmentShadingRateKHR,
) -> Result {
    let sizes = [4, 2, 1].map(|width| [4, 2, 1].map(|height| [width, height]));
    enumerate_with(
        sizes.as_flattened(),
        count,
        out,
        |slot, &[width, height]| {
            slot.fragment_size = vk::Extent2D { width, height };
            slot.sample_counts =
                vk::SampleCountFlags::from_raw(match Rate::of_size([width, height]) {
                    Rate::PIXEL => u32::MAX,
                    rate => 2 * rate.most_samples() - 1,
                });
        },
    )
}
