//! Conditional rendering. The queue keeps the verdict, so secondary command buffers inherit it.

use super::{CommandBuffer, command::Command};
use crate::{boundary::handle::Object, resource::buffer::Buffer};
use ash::vk::{self, ConditionalRenderingFlagsEXT as Flags};

pub unsafe fn begin(buffer: &mut CommandBuffer, info: &vk::ConditionalRenderingBeginInfoEXT) {
    buffer.push(Command::BeginCondition {
        predicate: Buffer::get(info.buffer).bytes.from(info.offset),
        is_inverted: info.flags.contains(Flags::INVERTED),
    });
}

pub fn end(buffer: &mut CommandBuffer) {
    buffer.push(Command::EndCondition);
}
