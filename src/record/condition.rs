//! Conditional rendering. The queue keeps the verdict, so secondary command buffers inherit it.

use super::{CommandBuffer, command::Command};
use crate::{
    boundary::{handle::Object, newer},
    resource::{Bytes, buffer::Buffer},
};
use ash::vk::{self, ConditionalRenderingFlagsEXT as Flags};

pub unsafe fn begin(buffer: &mut CommandBuffer, info: &vk::ConditionalRenderingBeginInfoEXT) {
    begin_by(
        buffer,
        Buffer::get(info.buffer).bytes.from(info.offset),
        info.flags,
    );
}

pub fn begin2(buffer: &mut CommandBuffer, info: &newer::ConditionalRenderingBeginInfo2) {
    begin_by(buffer, info.range.bytes(), info.flags);
}

fn begin_by(buffer: &mut CommandBuffer, predicate: Bytes, flags: Flags) {
    buffer.push(Command::BeginCondition {
        predicate,
        is_inverted: flags.contains(Flags::INVERTED),
    });
}

pub fn end(buffer: &mut CommandBuffer) {
    buffer.push(Command::EndCondition);
}
