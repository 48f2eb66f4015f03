//! Draws of task and mesh workgroups.

use super::{
    CommandBuffer,
    command::{Command, Indirect},
    draw::{IN_ORDER, record_draw},
};
use crate::{boundary::newer, resource::buffer::Buffer};
use raster::Draw;

pub fn draw(buffer: &mut CommandBuffer, x: u32, y: u32, z: u32) {
    record_draw(buffer, IN_ORDER, |draw| {
        Command::Draw(Draw {
            workgroups: [x, y, z],
            ..draw
        })
    });
}

pub fn draw_indirect(
    buffer: &mut CommandBuffer,
    arguments: &Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) {
    draw_indirect_count(buffer, arguments, offset, None, 0, count, stride);
}

pub fn draw_indirect_count(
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
    record_indirect(buffer, indirect);
}

pub fn draw_indirect2(buffer: &mut CommandBuffer, info: &newer::DrawIndirect2Info) {
    record_indirect(buffer, info.into());
}

pub fn draw_indirect_count2(buffer: &mut CommandBuffer, info: &newer::DrawIndirectCount2Info) {
    record_indirect(buffer, info.into());
}

pub(super) fn record_indirect(buffer: &mut CommandBuffer, indirect: Indirect) {
    record_draw(buffer, IN_ORDER, |draw| {
        Command::DrawMeshIndirect(Box::new((draw, indirect)))
    });
}
