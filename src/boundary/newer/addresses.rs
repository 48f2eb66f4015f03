//! `VK_KHR_device_address_commands` and `VK_KHR_copy_memory_indirect`. The flags that come with
//! each range are only hints.

#![allow(
    non_camel_case_types,
    reason = "prototypes are named as `ash` names them"
)]

use crate::resource::Bytes;
use ash::vk::{self, Bool32, CommandBuffer, Flags, TaggedStructure};
use std::ffi::c_void;

pub const COPY_IMAGE_INDIRECT_DST: vk::FormatFeatureFlags2 =
    vk::FormatFeatureFlags2::from_raw(1 << 59);

#[repr(C)]
pub struct DeviceAddressRange {
    pub address: u64,
    pub size: u64,
}

#[repr(C)]
pub struct StridedDeviceAddressRange {
    pub range: DeviceAddressRange,
    pub stride: u64,
}

impl DeviceAddressRange {
    pub fn bytes(&self) -> Bytes {
        Bytes::at(self.address, self.size)
    }
}

tagged! {
    DeviceMemoryCopy = 1_000_318_000 {
        source: DeviceAddressRange,
        source_flags: Flags,
        destination: DeviceAddressRange,
        destination_flags: Flags,
    }
    CopyDeviceMemoryInfo = 1_000_318_001 { count: u32, p_regions: *const DeviceMemoryCopy }
    DeviceMemoryImageCopy = 1_000_318_002 {
        range: DeviceAddressRange,
        flags: Flags,
        row_length: u32,
        image_height: u32,
        subresource: vk::ImageSubresourceLayers,
        layout: vk::ImageLayout,
        offset: vk::Offset3D,
        extent: vk::Extent3D,
    }
    CopyDeviceMemoryImageInfo = 1_000_318_003 {
        image: vk::Image,
        count: u32,
        p_regions: *const DeviceMemoryImageCopy,
    }
    PhysicalDeviceDeviceAddressCommandsFeatures = 1_000_318_006 { device_address_commands: Bool32 }
    BindIndexBuffer3Info = 1_000_318_007 {
        range: DeviceAddressRange,
        flags: Flags,
        index_type: vk::IndexType,
    }
    BindVertexBuffer3Info = 1_000_318_008 {
        set_stride: Bool32,
        vertices: StridedDeviceAddressRange,
        flags: Flags,
    }
    DrawIndirect2Info = 1_000_318_009 {
        arguments: StridedDeviceAddressRange,
        flags: Flags,
        count: u32,
    }
    DrawIndirectCount2Info = 1_000_318_010 {
        arguments: StridedDeviceAddressRange,
        flags: Flags,
        count: DeviceAddressRange,
        count_flags: Flags,
        max_count: u32,
    }
    DispatchIndirect2Info = 1_000_318_011 { range: DeviceAddressRange, flags: Flags }
    ConditionalRenderingBeginInfo2 = 1_000_318_012 {
        range: DeviceAddressRange,
        range_flags: Flags,
        flags: vk::ConditionalRenderingFlagsEXT,
    }
    BindTransformFeedbackBuffer2Info = 1_000_318_013 { range: DeviceAddressRange, flags: Flags }
    AccelerationStructureCreateInfo2 = 1_000_318_015 {
        flags: vk::AccelerationStructureCreateFlagsKHR,
        range: DeviceAddressRange,
        range_flags: Flags,
        kind: vk::AccelerationStructureTypeKHR,
    }
    PhysicalDeviceCopyMemoryIndirectProperties = 1_000_426_001 { supported_queues: vk::QueueFlags }
    PhysicalDeviceCopyMemoryIndirectFeatures = 1_000_549_000 {
        indirect_memory_copy: Bool32,
        indirect_memory_to_image_copy: Bool32,
    }
    CopyMemoryIndirectInfo = 1_000_549_002 {
        source_flags: Flags,
        destination_flags: Flags,
        count: u32,
        copies: StridedDeviceAddressRange,
    }
    CopyMemoryToImageIndirectInfo = 1_000_549_003 {
        source_flags: Flags,
        count: u32,
        copies: StridedDeviceAddressRange,
        image: vk::Image,
        layout: vk::ImageLayout,
        p_subresources: *const vk::ImageSubresourceLayers,
    }
}

type Taking<Info> = unsafe extern "system" fn(CommandBuffer, *const Info);
type TakingList<Info> = unsafe extern "system" fn(CommandBuffer, u32, u32, *const Info);

pub type PFN_vkCmdBindIndexBuffer3KHR = Taking<BindIndexBuffer3Info>;
pub type PFN_vkCmdBindVertexBuffers3KHR = TakingList<BindVertexBuffer3Info>;
pub type PFN_vkCmdDrawIndirect2KHR = Taking<DrawIndirect2Info>;
pub type PFN_vkCmdDrawIndexedIndirect2KHR = Taking<DrawIndirect2Info>;
pub type PFN_vkCmdDrawMeshTasksIndirect2EXT = Taking<DrawIndirect2Info>;
pub type PFN_vkCmdDrawIndirectCount2KHR = Taking<DrawIndirectCount2Info>;
pub type PFN_vkCmdDrawIndexedIndirectCount2KHR = Taking<DrawIndirectCount2Info>;
pub type PFN_vkCmdDrawMeshTasksIndirectCount2EXT = Taking<DrawIndirectCount2Info>;
pub type PFN_vkCmdDispatchIndirect2KHR = Taking<DispatchIndirect2Info>;
pub type PFN_vkCmdCopyMemoryKHR = Taking<CopyDeviceMemoryInfo>;
pub type PFN_vkCmdCopyMemoryToImageKHR = Taking<CopyDeviceMemoryImageInfo>;
pub type PFN_vkCmdCopyImageToMemoryKHR = Taking<CopyDeviceMemoryImageInfo>;
pub type PFN_vkCmdCopyMemoryIndirectKHR = Taking<CopyMemoryIndirectInfo>;
pub type PFN_vkCmdCopyMemoryToImageIndirectKHR = Taking<CopyMemoryToImageIndirectInfo>;
pub type PFN_vkCmdBeginConditionalRendering2EXT = Taking<ConditionalRenderingBeginInfo2>;
pub type PFN_vkCmdBindTransformFeedbackBuffers2EXT = TakingList<BindTransformFeedbackBuffer2Info>;
pub type PFN_vkCmdBeginTransformFeedback2EXT = TakingList<BindTransformFeedbackBuffer2Info>;
pub type PFN_vkCmdEndTransformFeedback2EXT = TakingList<BindTransformFeedbackBuffer2Info>;
pub type PFN_vkCmdDrawIndirectByteCount2EXT = unsafe extern "system" fn(
    CommandBuffer,
    u32,
    u32,
    *const BindTransformFeedbackBuffer2Info,
    u32,
    u32,
);
pub type PFN_vkCmdUpdateMemoryKHR =
    unsafe extern "system" fn(CommandBuffer, *const DeviceAddressRange, Flags, u64, *const c_void);
pub type PFN_vkCmdFillMemoryKHR =
    unsafe extern "system" fn(CommandBuffer, *const DeviceAddressRange, Flags, u32);
pub type PFN_vkCmdCopyQueryPoolResultsToMemoryKHR = unsafe extern "system" fn(
    CommandBuffer,
    vk::QueryPool,
    u32,
    u32,
    *const StridedDeviceAddressRange,
    Flags,
    vk::QueryResultFlags,
);
pub type PFN_vkCreateAccelerationStructure2KHR = unsafe extern "system" fn(
    vk::Device,
    *const AccelerationStructureCreateInfo2,
    *const vk::AllocationCallbacks<'static>,
    *mut vk::AccelerationStructureKHR,
) -> vk::Result;

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn layouts_match_the_c_header() {
        // A 16-byte header, a range, and 14 words.
        assert_eq!(size_of::<DeviceMemoryImageCopy>(), 16 + 16 + 14 * 4);
        assert_eq!(offset_of!(BindVertexBuffer3Info, flags), 16 + 8 + 24);
        assert_eq!(
            offset_of!(DrawIndirectCount2Info, max_count),
            16 + 24 + 8 + 16 + 4
        );
        assert_eq!(offset_of!(CopyMemoryIndirectInfo, copies), 16 + 16);
    }
}
