//! Several draws in one command, which differ only in their ranges and `DrawIndex`.

use super::{
    CommandBuffer,
    command::Command,
    draw::{IN_ORDER, INDEXED, record_draw},
};
use ash::vk;
use raster::Draw;

pub unsafe fn draw(
    buffer: &mut CommandBuffer,
    count: u32,
    ranges: *const vk::MultiDrawInfoEXT,
    instance_count: u32,
    first_instance: u32,
    stride: u32,
) {
    for (draw_index, range) in strided(ranges, count, stride) {
        record_draw(buffer, IN_ORDER, |draw| {
            Command::Draw(Draw {
                first: (*range).first_vertex,
                count: (*range).vertex_count,
                first_instance,
                instance_count,
                draw_index,
                ..draw
            })
        });
    }
}

pub unsafe fn draw_indexed(
    buffer: &mut CommandBuffer,
    count: u32,
    ranges: *const vk::MultiDrawIndexedInfoEXT,
    instance_count: u32,
    first_instance: u32,
    stride: u32,
    vertex_offset: Option<&i32>,
) {
    for (draw_index, range) in strided(ranges, count, stride) {
        record_draw(buffer, INDEXED, |draw| {
            // With a shared offset, an element may end before its own, so none is read whole.
            let own_offset = || (*range).vertex_offset;
            Command::Draw(Draw {
                first: (*range).first_index,
                count: (*range).index_count,
                vertex_offset: vertex_offset.copied().unwrap_or_else(own_offset),
                first_instance,
                instance_count,
                draw_index,
                ..draw
            })
        });
    }
}

/// The number and address of each element.
fn strided<T>(first: *const T, count: u32, stride: u32) -> impl Iterator<Item = (u32, *const T)> {
    (0..count).map(move |index| {
        (
            index,
            first.wrapping_byte_add(index as usize * stride as usize),
        )
    })
}
