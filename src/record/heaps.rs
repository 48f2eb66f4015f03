//! Binding descriptor heaps, and push data. Both are for every bind point at once.

use super::{CommandBuffer, bind::push_constants};
use crate::{
    boundary::{
        chain,
        newer::{
            BindHeapInfo, CommandBufferInheritanceDescriptorHeapInfo, DeviceAddressRange,
            PushDataInfo,
        },
    },
    resource::Bytes,
};
use ash::vk::{self, ShaderStageFlags};
use lanes::call::MAX_PUSH_CONSTANT_BYTES;
use spirv_lower::mapping::{MAX_HEAP_BYTES, RESOURCE_HEAP_SET, SAMPLER_HEAP_SET};

pub fn bind_samplers(buffer: &mut CommandBuffer, info: &BindHeapInfo) {
    bind(buffer, SAMPLER_HEAP_SET, info);
}

pub fn bind_resources(buffer: &mut CommandBuffer, info: &BindHeapInfo) {
    bind(buffer, RESOURCE_HEAP_SET, info);
}

/// The reserved range is not used.
fn bind(buffer: &mut CommandBuffer, set: u32, info: &BindHeapInfo) {
    let DeviceAddressRange { address, size } = info.range;
    let heap = buffer.context.descriptor_buffers.range(address, size);
    let heap = heap.unwrap_or(Bytes::EMPTY);
    let problem = if size > MAX_HEAP_BYTES.into() {
        "is larger than the limit"
    } else if heap.size < size {
        "is not within a buffer for descriptor heaps"
    } else {
        return (buffer.draft).bind_descriptors(ShaderStageFlags::ALL, set, heap);
    };
    let cause = format!("the heap of {size} bytes at {address:#x} {problem}");
    buffer.fail(vk::Result::ERROR_UNKNOWN, &cause);
}

/// A secondary is told which heaps its primary will have, so it binds the same ones.
pub(super) unsafe fn inherit(buffer: &mut CommandBuffer, info: &vk::CommandBufferInheritanceInfo) {
    let Some(heaps) = chain::find::<CommandBufferInheritanceDescriptorHeapInfo>(info.p_next) else {
        return;
    };
    if let Some(samplers) = heaps.p_sampler_heap.as_ref() {
        bind_samplers(buffer, samplers);
    }
    if let Some(resources) = heaps.p_resource_heap.as_ref() {
        bind_resources(buffer, resources);
    }
}

pub unsafe fn push_data(buffer: &mut CommandBuffer, info: &PushDataInfo) {
    let (offset, size) = (info.offset, info.data.size);
    if size.saturating_add(offset as usize) > MAX_PUSH_CONSTANT_BYTES {
        let cause = format!("{size} bytes of push data at {offset} end past maxPushDataSize");
        return buffer.fail(vk::Result::ERROR_UNKNOWN, &cause);
    }
    let (layout, stages) = (vk::PipelineLayout::null(), ShaderStageFlags::ALL);
    push_constants(
        buffer,
        layout,
        stages,
        offset,
        size as u32,
        info.data.address,
    );
}
