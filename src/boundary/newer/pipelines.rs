//! `VK_KHR_pipeline_binary` and `VK_EXT_depth_clamp_control`.

#![allow(
    non_camel_case_types,
    reason = "prototypes are named as `ash` names them"
)]

use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

pub const CAPTURE_DATA: vk::PipelineCreateFlags2KHR =
    vk::PipelineCreateFlags2KHR::from_raw(1 << 31);
pub const PIPELINE_BINARY_MISSING: vk::Result = vk::Result::from_raw(1_000_483_000);
pub const ERROR_NOT_ENOUGH_SPACE: vk::Result = vk::Result::from_raw(-1_000_483_000);
pub const DEPTH_CLAMP_RANGE: vk::DynamicState = vk::DynamicState::from_raw(1_000_582_000);

pub type DepthClampMode = i32;
pub const USER_DEFINED_RANGE: DepthClampMode = 1;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct PipelineBinary(u64);

impl vk::Handle for PipelineBinary {
    const TYPE: vk::ObjectType = vk::ObjectType::from_raw(1_000_483_000);

    fn as_raw(self) -> u64 {
        self.0
    }

    fn from_raw(raw: u64) -> Self {
        Self(raw)
    }
}

tagged! {
    PhysicalDevicePipelineBinaryFeatures = 1_000_483_000 { pipeline_binaries: Bool32 }
    PipelineBinaryCreateInfo = 1_000_483_001 {
        p_keys_and_data: *const PipelineBinaryKeysAndData,
        pipeline: vk::Pipeline,
        p_create_info: *const PipelineCreateInfo,
    }
    PipelineBinaryInfo = 1_000_483_002 { count: u32, p_binaries: *const PipelineBinary }
    PipelineBinaryKey = 1_000_483_003 { size: u32, key: [u8; 32] }
    PhysicalDevicePipelineBinaryProperties = 1_000_483_004 {
        internal_cache: Bool32,
        internal_cache_control: Bool32,
        prefers_internal_cache: Bool32,
        precompiled_internal_cache: Bool32,
        compressed_data: Bool32,
    }
    PipelineBinaryDataInfo = 1_000_483_006 { binary: PipelineBinary }
    PipelineCreateInfo = 1_000_483_007 {}
    DevicePipelineBinaryInternalCacheControl = 1_000_483_008 { disable_internal_cache: Bool32 }
    PipelineBinaryHandlesInfo = 1_000_483_009 { count: u32, p_binaries: *mut PipelineBinary }
    PhysicalDeviceDepthClampControlFeatures = 1_000_582_000 { depth_clamp_control: Bool32 }
    PipelineViewportDepthClampControlCreateInfo = 1_000_582_001 {
        mode: DepthClampMode,
        p_range: *const [f32; 2],
    }
}

#[repr(C)]
pub struct PipelineBinaryKeysAndData {
    pub count: u32,
    pub p_keys: *const PipelineBinaryKey,
    pub p_data: *const PipelineBinaryData,
}

#[repr(C)]
pub struct PipelineBinaryData {
    pub size: usize,
    pub p_data: *const c_void,
}

type Callbacks = *const vk::AllocationCallbacks<'static>;

pub type PFN_vkCreatePipelineBinariesKHR = unsafe extern "system" fn(
    vk::Device,
    *const PipelineBinaryCreateInfo,
    Callbacks,
    *mut PipelineBinaryHandlesInfo,
) -> vk::Result;
pub type PFN_vkDestroyPipelineBinaryKHR =
    unsafe extern "system" fn(vk::Device, PipelineBinary, Callbacks);
pub type PFN_vkGetPipelineKeyKHR = unsafe extern "system" fn(
    vk::Device,
    *const PipelineCreateInfo,
    *mut PipelineBinaryKey,
) -> vk::Result;
pub type PFN_vkGetPipelineBinaryDataKHR = unsafe extern "system" fn(
    vk::Device,
    *const PipelineBinaryDataInfo,
    *mut PipelineBinaryKey,
    *mut usize,
    *mut c_void,
) -> vk::Result;
pub type PFN_vkReleaseCapturedPipelineDataKHR =
    unsafe extern "system" fn(vk::Device, *const c_void, Callbacks) -> vk::Result;
pub type PFN_vkCmdSetDepthClampRangeEXT =
    unsafe extern "system" fn(vk::CommandBuffer, DepthClampMode, *const [f32; 2]);

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn layouts_match_the_c_header() {
        // A 16-byte header, a size, and 32 bytes padded to the alignment of a pointer.
        assert_eq!(size_of::<PipelineBinaryKey>(), 16 + 4 + 32 + 4);
        assert_eq!(
            offset_of!(PipelineBinaryCreateInfo, p_create_info),
            16 + 8 + 8
        );
        assert_eq!(
            offset_of!(PipelineViewportDepthClampControlCreateInfo, p_range),
            16 + 8
        );
    }
}
