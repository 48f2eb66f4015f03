//! Barriers and events. A queue finishes all that comes before one, and all memory is coherent,
//! so stages, accesses and layouts need no action.

use super::{CommandBuffer, command::Command};
use crate::{
    boundary::{array::array, handle::Object},
    sync::event::Event,
};
use ash::vk::{self, PipelineStageFlags};

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub unsafe fn pipeline_barrier(
    buffer: &mut CommandBuffer,
    _source: PipelineStageFlags,
    _destination: PipelineStageFlags,
    _flags: vk::DependencyFlags,
    _: u32,
    _: *const vk::MemoryBarrier,
    _: u32,
    _: *const vk::BufferMemoryBarrier,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier,
) {
    buffer.push(Command::Barrier);
    buffer.note_transitions(array(images, image_count).iter().map(|it| {
        let families = [it.src_queue_family_index, it.dst_queue_family_index];
        (it.old_layout, families, it.image, it.subresource_range)
    }));
}

pub unsafe fn pipeline_barrier2(buffer: &mut CommandBuffer, info: &vk::DependencyInfo) {
    buffer.push(Command::Barrier);
    let images = array(
        info.p_image_memory_barriers,
        info.image_memory_barrier_count,
    );
    buffer.note_transitions(images.iter().map(|it| {
        let families = [it.src_queue_family_index, it.dst_queue_family_index];
        (it.old_layout, families, it.image, it.subresource_range)
    }));
}

pub fn set_event<Scope>(buffer: &mut CommandBuffer, event: &Event, _scope: Scope) {
    buffer.push(Command::SetEvent(event.0.clone(), true));
}

pub fn reset_event<Scope>(buffer: &mut CommandBuffer, event: &Event, _scope: Scope) {
    buffer.push(Command::SetEvent(event.0.clone(), false));
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub unsafe fn wait_events(
    buffer: &mut CommandBuffer,
    count: u32,
    events: *const vk::Event,
    _source: PipelineStageFlags,
    _destination: PipelineStageFlags,
    _: u32,
    _: *const vk::MemoryBarrier,
    _: u32,
    _: *const vk::BufferMemoryBarrier,
    _: u32,
    _: *const vk::ImageMemoryBarrier,
) {
    wait_events2(buffer, count, events, std::ptr::null());
}

pub unsafe fn wait_events2(
    buffer: &mut CommandBuffer,
    count: u32,
    events: *const vk::Event,
    _dependencies: *const vk::DependencyInfo,
) {
    for &event in array(events, count) {
        buffer.push(Command::WaitEvent(Event::get(event).0.clone()));
    }
}
