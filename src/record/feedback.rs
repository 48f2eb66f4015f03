//! Transform feedback.

use super::{
    CommandBuffer,
    command::{ByteCount, Command, Counters},
    draw::{IN_ORDER, record_draw},
};
use crate::{
    boundary::{
        array::array, handle::Object, newer::BindTransformFeedbackBuffer2Info as RangeInfo,
    },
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
    let ranges = tails(count, buffers, offsets)
        .enumerate()
        .map(|(index, bytes)| {
            let size = array(sizes, count).get(index).unwrap_or(&vk::WHOLE_SIZE);
            bytes.map(|bytes| bytes.part(0, *size))
        });
    overwrite(&mut buffer.draft.feedback_buffers, first, ranges);
}

pub unsafe fn bind_buffers2(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    infos: *const RangeInfo,
) {
    overwrite(
        &mut buffer.draft.feedback_buffers,
        first,
        ranges(count, infos),
    );
}

/// The array may be null, and an empty range is none.
unsafe fn ranges(count: u32, infos: *const RangeInfo) -> impl Iterator<Item = Option<Bytes>> {
    let infos = array(infos, count).iter();
    infos.map(|info| Some(info.range.bytes()).filter(|bytes| bytes.size > 0))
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

fn overwrite(slots: &mut [Option<Bytes>], first: u32, ranges: impl Iterator<Item = Option<Bytes>>) {
    for (slot, range) in slots.iter_mut().skip(first as usize).zip(ranges) {
        *slot = range;
    }
}

fn counters(first: u32, places: impl Iterator<Item = Option<Bytes>>) -> Box<Counters> {
    let mut counters = Counters::default();
    overwrite(&mut counters, first, places);
    Box::new(counters)
}

pub unsafe fn begin(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    resume(buffer, counters(first, tails(count, buffers, offsets)));
}

pub unsafe fn begin2(buffer: &mut CommandBuffer, first: u32, count: u32, infos: *const RangeInfo) {
    resume(buffer, counters(first, ranges(count, infos)));
}

fn resume(buffer: &mut CommandBuffer, counters: Box<Counters>) {
    buffer.push(Command::BeginFeedback {
        buffers: Box::new(buffer.draft.feedback_buffers),
        counters,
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
    buffer.push(Command::EndFeedback(counters));
}

pub unsafe fn end2(buffer: &mut CommandBuffer, first: u32, count: u32, infos: *const RangeInfo) {
    buffer.push(Command::EndFeedback(counters(first, ranges(count, infos))));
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
    draw_counted(buffer, instance_count, first_instance, count);
}

pub fn draw_byte_count2(
    buffer: &mut CommandBuffer,
    instance_count: u32,
    first_instance: u32,
    counter: &RangeInfo,
    skipped: u32,
    stride: u32,
) {
    let count = ByteCount {
        counter: counter.range.bytes(),
        skipped,
        stride,
    };
    draw_counted(buffer, instance_count, first_instance, count);
}

fn draw_counted(
    buffer: &mut CommandBuffer,
    instance_count: u32,
    first_instance: u32,
    count: ByteCount,
) {
    record_draw(buffer, IN_ORDER, |draw| {
        let draw = Draw {
            first_instance,
            instance_count,
            ..draw
        };
        Command::DrawByteCount(Box::new((draw, count)))
    });
}
