//! Transform feedback.

use super::{
    CommandBuffer,
    command::{ByteCount, Command, Counters},
    draw::{IN_ORDER, record_draw},
};
use crate::{
    boundary::{array::array, handle::Object},
    resource::{Bytes, buffer::Buffer},
};
use ash::vk;
use raster::Draw;

pub unsafe fn bind_buffers(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
) {
    let bindings = buffer
        .draft
        .feedback_buffers
        .iter_mut()
        .skip(first as usize);
    for (index, (binding, bytes)) in bindings.zip(tails(count, buffers, offsets)).enumerate() {
        let size = array(sizes, count).get(index).unwrap_or(&vk::WHOLE_SIZE);
        *binding = bytes.map(|bytes| bytes.part(0, *size));
    }
}

/// Each buffer from its offset on. Either array, and any buffer, may be null.
unsafe fn tails(
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) -> impl Iterator<Item = Option<Bytes>> {
    let (buffers, offsets) = (array(buffers, count), array(offsets, count));
    buffers.iter().enumerate().map(|(index, &buffer)| {
        let offset = offsets.get(index).unwrap_or(&0);
        Some(Buffer::optional(buffer)?.bytes.from(*offset))
    })
}

fn counters(first: u32, places: impl Iterator<Item = Option<Bytes>>) -> Counters {
    let mut counters = Counters::default();
    for (counter, place) in counters.iter_mut().skip(first as usize).zip(places) {
        *counter = place;
    }
    counters
}

pub unsafe fn begin(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    buffer.push(Command::BeginFeedback {
        buffers: Box::new(buffer.draft.feedback_buffers),
        counters: Box::new(counters(first, tails(count, buffers, offsets))),
    });
}

pub unsafe fn end(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    let counters = counters(first, tails(count, buffers, offsets));
    buffer.push(Command::EndFeedback(Box::new(counters)));
}

pub fn draw_byte_count(
    buffer: &mut CommandBuffer,
    instance_count: u32,
    first_instance: u32,
    counter: &Buffer,
    counter_offset: u64,
    skipped: u32,
    stride: u32,
) {
    let count = ByteCount {
        counter: counter.bytes.from(counter_offset),
        skipped,
        stride,
    };
    record_draw(buffer, IN_ORDER, |draw| {
        let draw = Draw {
            first_instance,
            instance_count,
            ..draw
        };
        Command::DrawByteCount(Box::new((draw, count)))
    });
}
