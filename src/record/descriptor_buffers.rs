//! Binding descriptor buffers, and the sets within them.

use super::{CommandBuffer, bind::stages_of};
use crate::{
    boundary::{array::array, handle::Object},
    descriptor::set::DescriptorSet,
    pipeline::layout::PipelineLayout,
    resource::Bytes,
};
use ash::vk::{self, PipelineBindPoint};
use std::sync::Arc;

pub unsafe fn bind(
    buffer: &mut CommandBuffer,
    count: u32,
    infos: *const vk::DescriptorBufferBindingInfoEXT,
) {
    buffer.draft.descriptor_buffers.clear();
    for &vk::DescriptorBufferBindingInfoEXT { address, .. } in array(infos, count) {
        let bytes = buffer.context.descriptor_buffers.bytes_from(address);
        if bytes.is_none() && address != 0 {
            let cause = format!("the address {address:#x} is not in a descriptor buffer");
            buffer.fail(vk::Result::ERROR_UNKNOWN, &cause);
        }
        buffer
            .draft
            .descriptor_buffers
            .push(bytes.unwrap_or(Bytes::EMPTY));
    }
}

pub unsafe fn set_offsets(
    buffer: &mut CommandBuffer,
    bind_point: PipelineBindPoint,
    layout: vk::PipelineLayout,
    first: u32,
    count: u32,
    indices: *const u32,
    offsets: *const u64,
) {
    let info = vk::SetDescriptorBufferOffsetsInfoEXT::default()
        .stage_flags(stages_of(bind_point))
        .layout(layout)
        .first_set(first)
        .buffer_indices(array(indices, count))
        .offsets(array(offsets, count));
    set_offsets2(buffer, &info);
}

pub unsafe fn set_offsets2(
    buffer: &mut CommandBuffer,
    info: &vk::SetDescriptorBufferOffsetsInfoEXT,
) {
    let indices = array(info.p_buffer_indices, info.set_count);
    let places = indices.iter().zip(array(info.p_offsets, info.set_count));
    for (set, (&index, &offset)) in (info.first_set..).zip(places) {
        let bound = buffer.draft.descriptor_buffers.get(index as usize);
        let descriptors = bound.map_or(Bytes::EMPTY, |bytes| bytes.from(offset));
        buffer
            .draft
            .bind_descriptors(info.stage_flags, set, descriptors);
    }
}

pub unsafe fn embedded_samplers(
    buffer: &mut CommandBuffer,
    bind_point: PipelineBindPoint,
    layout: vk::PipelineLayout,
    set: u32,
) {
    let info = vk::BindDescriptorBufferEmbeddedSamplersInfoEXT::default()
        .stage_flags(stages_of(bind_point))
        .layout(layout)
        .set(set);
    embedded_samplers2(buffer, &info);
}

/// A new set has its immutable samplers already, and those are all that this one holds.
pub unsafe fn embedded_samplers2(
    buffer: &mut CommandBuffer,
    info: &vk::BindDescriptorBufferEmbeddedSamplersInfoEXT,
) {
    let layout = PipelineLayout::get(info.layout).sets[info.set as usize].clone();
    match DescriptorSet::new(layout, 0) {
        Ok(set) => {
            buffer
                .draft
                .bind_descriptors(info.stage_flags, info.set, set.bytes());
            buffer.draft.recording.own_sets.push(Arc::new(set));
        }
        Err(code) => buffer.fail(code, "no memory for embedded samplers"),
    }
}
