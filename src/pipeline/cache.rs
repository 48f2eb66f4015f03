//! `VkPipelineCache`. It keeps no code, so its data is the header alone.

use crate::{
    Result,
    boundary::handle::{Create, object},
    capabilities::limits,
    device::Device,
};
use ash::vk;
use std::ffi::c_void;

pub struct PipelineCache;

object!(PipelineCache, vk::PipelineCache);

impl Create for PipelineCache {
    type Info = vk::PipelineCacheCreateInfo<'static>;

    unsafe fn new(_device: &Device, _info: &Self::Info) -> Result<Self> {
        Ok(Self)
    }
}

pub unsafe fn data(
    _device: vk::Device,
    _cache: &PipelineCache,
    size: &mut usize,
    out: *mut c_void,
) -> Result {
    let header = vk::PipelineCacheHeaderVersionOne {
        header_size: size_of::<vk::PipelineCacheHeaderVersionOne>() as u32,
        header_version: vk::PipelineCacheHeaderVersion::ONE,
        vendor_id: limits::VENDOR_ID,
        device_id: limits::DEVICE_ID,
        pipeline_cache_uuid: limits::driver_uuid(),
    };
    if !out.is_null() {
        if *size < size_of_val(&header) {
            *size = 0;
            return Err(vk::Result::INCOMPLETE);
        }
        out.cast::<vk::PipelineCacheHeaderVersionOne>()
            .write_unaligned(header);
    }
    *size = size_of_val(&header);
    Ok(())
}

pub fn merge(
    _device: vk::Device,
    _destination: &PipelineCache,
    _count: u32,
    _sources: *const vk::PipelineCache,
) -> Result {
    Ok(())
}
