//! Draws and dispatches.

use super::{
    CommandBuffer,
    command::{Command, Dispatch, Groups, Indirect},
};
use crate::{boundary::newer, resource::buffer::Buffer};
use ash::vk;
use raster::Draw;

/// Whether a draw reads the index buffer.
pub const INDEXED: bool = true;
pub const IN_ORDER: bool = false;

/// Records `command` of a draw that has the current state, and as yet no vertices.
pub(super) fn record_draw(
    buffer: &mut CommandBuffer,
    indexed: bool,
    command: impl FnOnce(Draw) -> Command,
) {
    let draft = &mut buffer.draft;
    let (state, vertex_buffers) = match draft.graphics.merge(&mut draft.recording.vertex_buffers) {
        Ok(merged) => merged,
        Err(cause) => return buffer.fail(vk::Result::ERROR_UNKNOWN, &cause),
    };
    let used = state.program.as_ref().map(|program| program.resources);
    let resources = draft
        .graphics_bindings
        .snapshot(used.unwrap_or_default(), &mut draft.recording);
    let draw = Draw {
        indices: indexed.then_some(draft.graphics.index_buffer),
        ..Draw::new(state, resources, vertex_buffers)
    };
    buffer.push(command(draw));
}

pub fn draw(
    buffer: &mut CommandBuffer,
    count: u32,
    instance_count: u32,
    first: u32,
    first_instance: u32,
) {
    record_draw(buffer, IN_ORDER, |draw| {
        Command::Draw(Draw {
            first,
            count,
            first_instance,
            instance_count,
            ..draw
        })
    });
}

pub fn draw_indexed(
    buffer: &mut CommandBuffer,
    count: u32,
    instance_count: u32,
    first: u32,
    vertex_offset: i32,
    first_instance: u32,
) {
    record_draw(buffer, INDEXED, |draw| {
        Command::Draw(Draw {
            first,
            count,
            vertex_offset,
            first_instance,
            instance_count,
            ..draw
        })
    });
}

pub fn draw_indirect<const IS_INDEXED: bool>(
    buffer: &mut CommandBuffer,
    arguments: &Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) {
    draw_indirect_count::<IS_INDEXED>(buffer, arguments, offset, None, 0, count, stride);
}

pub fn draw_indirect_count<const IS_INDEXED: bool>(
    buffer: &mut CommandBuffer,
    arguments: &Buffer,
    offset: u64,
    count: Option<&Buffer>,
    count_offset: u64,
    max_count: u32,
    stride: u32,
) {
    let indirect = Indirect {
        arguments: arguments.bytes.from(offset),
        stride,
        max_count,
        count: count.map(|count| count.bytes.from(count_offset)),
    };
    record_indirect(buffer, IS_INDEXED, indirect);
}

pub fn draw_indirect2<const IS_INDEXED: bool>(
    buffer: &mut CommandBuffer,
    info: &newer::DrawIndirect2Info,
) {
    record_indirect(buffer, IS_INDEXED, info.into());
}

pub fn draw_indirect_count2<const IS_INDEXED: bool>(
    buffer: &mut CommandBuffer,
    info: &newer::DrawIndirectCount2Info,
) {
    record_indirect(buffer, IS_INDEXED, info.into());
}

pub(super) fn record_indirect(buffer: &mut CommandBuffer, indexed: bool, indirect: Indirect) {
    record_draw(buffer, indexed, |draw| {
        Command::DrawIndirect(Box::new((draw, indirect)))
    });
}

fn record_dispatch(buffer: &mut CommandBuffer, base: [u32; 3], groups: Groups) {
    let Some(shader) = buffer.draft.compute_shader.clone() else {
        return buffer.fail(
            vk::Result::ERROR_UNKNOWN,
            "a dispatch needs a compute pipeline to be bound, or a shader object",
        );
    };
    let draft = &mut buffer.draft;
    let resources = draft
        .compute_bindings
        .snapshot(shader.interface.resources, &mut draft.recording);
    buffer.push(Command::Dispatch(Dispatch {
        shader,
        resources,
        base,
        groups,
    }));
}

pub fn dispatch(buffer: &mut CommandBuffer, x: u32, y: u32, z: u32) {
    dispatch_base(buffer, 0, 0, 0, x, y, z);
}

pub fn dispatch_base(
    buffer: &mut CommandBuffer,
    base_x: u32,
    base_y: u32,
    base_z: u32,
    x: u32,
    y: u32,
    z: u32,
) {
    record_dispatch(buffer, [base_x, base_y, base_z], Groups::Direct([x, y, z]));
}

pub fn dispatch_indirect(buffer: &mut CommandBuffer, arguments: &Buffer, offset: u64) {
    record_dispatch(
        buffer,
        [0; 3],
        Groups::Indirect(arguments.bytes.from(offset)),
    );
}

pub fn dispatch_indirect2(buffer: &mut CommandBuffer, info: &newer::DispatchIndirect2Info) {
    record_dispatch(buffer, [0; 3], Groups::Indirect(info.range.bytes()));
}
