//! `VK_EXT_descriptor_heap`, and the shader extensions about pointers.

#![allow(
    non_camel_case_types,
    reason = "prototypes are named as `ash` names them"
)]

use super::DeviceAddressRange;
use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

pub const DESCRIPTOR_HEAP: vk::PipelineCreateFlags2KHR =
    vk::PipelineCreateFlags2KHR::from_raw(1 << 36);
pub const INDEXING_64_BIT: vk::PipelineCreateFlags2KHR =
    vk::PipelineCreateFlags2KHR::from_raw(1 << 43);
pub const SHADER_DESCRIPTOR_HEAP: vk::ShaderCreateFlagsEXT =
    vk::ShaderCreateFlagsEXT::from_raw(1 << 10);
pub const SHADER_INDEXING_64_BIT: vk::ShaderCreateFlagsEXT =
    vk::ShaderCreateFlagsEXT::from_raw(1 << 15);
pub const DESCRIPTOR_HEAP_USAGE: vk::BufferUsageFlags2KHR =
    vk::BufferUsageFlags2KHR::from_raw(1 << 28);

tagged! {
    TexelBufferDescriptorInfo = 1_000_135_000 { format: vk::Format, range: DeviceAddressRange }
    ImageDescriptorInfo = 1_000_135_001 {
        p_view: *const vk::ImageViewCreateInfo<'static>,
        layout: vk::ImageLayout,
    }
    ResourceDescriptorInfo = 1_000_135_002 { ty: vk::DescriptorType, p_data: *const c_void }
    BindHeapInfo = 1_000_135_003 { range: DeviceAddressRange, reserved_offset: u64, reserved_size: u64 }
    PushDataInfo = 1_000_135_004 { offset: u32, data: HostAddressRange }
    DescriptorSetAndBindingMapping = 1_000_135_005 {
        set: u32,
        first_binding: u32,
        binding_count: u32,
        resource_mask: u32,
        source: i32,
        data: MappingSourceData,
    }
    ShaderDescriptorSetAndBindingMappingInfo = 1_000_135_006 {
        count: u32,
        p_mappings: *const DescriptorSetAndBindingMapping,
    }
    PhysicalDeviceDescriptorHeapProperties = 1_000_135_008 {
        sampler_heap_alignment: u64,
        resource_heap_alignment: u64,
        max_sampler_heap_size: u64,
        max_resource_heap_size: u64,
        min_sampler_heap_reserved_range: u64,
        min_sampler_heap_reserved_range_with_embedded: u64,
        min_resource_heap_reserved_range: u64,
        sampler_descriptor_size: u64,
        image_descriptor_size: u64,
        buffer_descriptor_size: u64,
        sampler_descriptor_alignment: u64,
        image_descriptor_alignment: u64,
        buffer_descriptor_alignment: u64,
        max_push_data_size: u64,
        image_capture_replay_opaque_data_size: usize,
        max_descriptor_heap_embedded_samplers: u32,
        sampler_ycbcr_conversion_count: u32,
        sparse_descriptor_heaps: Bool32,
        protected_descriptor_heaps: Bool32,
    }
    PhysicalDeviceDescriptorHeapFeatures = 1_000_135_009 {
        descriptor_heap: Bool32,
        descriptor_heap_capture_replay: Bool32,
    }
    CommandBufferInheritanceDescriptorHeapInfo = 1_000_135_010 {
        p_sampler_heap: *const BindHeapInfo,
        p_resource_heap: *const BindHeapInfo,
    }
    SubsampledImageFormatProperties = 1_000_135_013 { descriptor_count: u32 }
    PhysicalDeviceShaderUntypedPointersFeatures = 1_000_387_000 { shader_untyped_pointers: Bool32 }
    PhysicalDeviceShader64BitIndexingFeatures = 1_000_627_000 { shader64_bit_indexing: Bool32 }
}

#[repr(C)]
pub struct HostAddressRange {
    pub address: *mut c_void,
    pub size: usize,
}

/// `VkDescriptorMappingSourceDataEXT`, by the shapes that its members have.
#[repr(C)]
pub union MappingSourceData {
    /// An offset alone.
    pub offset: u32,
    /// `heapData` and `indirectAddress`.
    pub offsets: [u32; 2],
    pub constant_offset: HeapSource<2, 2>,
    /// `pushIndex`, `shaderRecordIndex` and `indirectIndexArray`.
    pub index: HeapSource<4, 5>,
    pub indirect_index: HeapSource<5, 6>,
}

/// The words about the resource, `pEmbeddedSampler`, and the words about a combined image's sampler.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct HeapSource<const RESOURCE: usize, const SAMPLER: usize> {
    pub resource: [u32; RESOURCE],
    pub p_embedded_sampler: *const vk::SamplerCreateInfo<'static>,
    pub sampler: [u32; SAMPLER],
}

pub type PFN_vkWriteSamplerDescriptorsEXT = unsafe extern "system" fn(
    vk::Device,
    u32,
    *const vk::SamplerCreateInfo<'static>,
    *const HostAddressRange,
) -> vk::Result;
pub type PFN_vkWriteResourceDescriptorsEXT = unsafe extern "system" fn(
    vk::Device,
    u32,
    *const ResourceDescriptorInfo,
    *const HostAddressRange,
) -> vk::Result;
pub type PFN_vkGetPhysicalDeviceDescriptorSizeEXT =
    unsafe extern "system" fn(vk::PhysicalDevice, vk::DescriptorType) -> u64;
pub type PFN_vkGetImageOpaqueCaptureDataEXT = unsafe extern "system" fn(
    vk::Device,
    u32,
    *const vk::Image,
    *mut HostAddressRange,
) -> vk::Result;
pub type PFN_vkRegisterCustomBorderColorEXT = unsafe extern "system" fn(
    vk::Device,
    *const vk::SamplerCustomBorderColorCreateInfoEXT<'static>,
    Bool32,
    *mut u32,
) -> vk::Result;
pub type PFN_vkUnregisterCustomBorderColorEXT = unsafe extern "system" fn(vk::Device, u32);
pub type PFN_vkCmdBindSamplerHeapEXT =
    unsafe extern "system" fn(vk::CommandBuffer, *const BindHeapInfo);
pub type PFN_vkCmdBindResourceHeapEXT = PFN_vkCmdBindSamplerHeapEXT;
pub type PFN_vkCmdPushDataEXT = unsafe extern "system" fn(vk::CommandBuffer, *const PushDataInfo);

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn layouts_match_the_c_header() {
        // The largest member has five words, padding, a pointer and six words.
        assert_eq!(size_of::<MappingSourceData>(), 20 + 4 + 8 + 24);
        // A 16-byte header, five words and padding.
        assert_eq!(offset_of!(DescriptorSetAndBindingMapping, data), 16 + 24);
        assert_eq!(offset_of!(PushDataInfo, data), 16 + 8);
        assert_eq!(offset_of!(TexelBufferDescriptorInfo, range), 16 + 8);
        assert_eq!(
            size_of::<PhysicalDeviceDescriptorHeapProperties>(),
            16 + 15 * 8 + 4 * 4
        );
    }
}
