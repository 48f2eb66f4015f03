//! Query commands.

use super::{CommandBuffer, command::Command};
use crate::{
    boundary::newer,
    query::{QueryPool, ResultLayout},
    resource::buffer::Buffer,
};
use ash::vk;

pub fn begin(
    buffer: &mut CommandBuffer,
    pool: &QueryPool,
    query: u32,
    flags: vk::QueryControlFlags,
) {
    begin_indexed(buffer, pool, query, flags, 0);
}

/// Occlusion queries are always precise.
pub fn begin_indexed(
    buffer: &mut CommandBuffer,
    pool: &QueryPool,
    query: u32,
    _flags: vk::QueryControlFlags,
    stream: u32,
) {
    buffer.push(Command::BeginQuery(pool.range(query, 1), stream));
}

pub fn end(buffer: &mut CommandBuffer, pool: &QueryPool, query: u32) {
    end_indexed(buffer, pool, query, 0);
}

pub fn end_indexed(buffer: &mut CommandBuffer, pool: &QueryPool, query: u32, stream: u32) {
    buffer.push(Command::EndQuery(pool.range(query, 1), stream));
}

pub fn write_timestamp<Stage>(
    buffer: &mut CommandBuffer,
    _stage: Stage,
    pool: &QueryPool,
    query: u32,
) {
    buffer.push(Command::Timestamp(pool.range(query, 1)));
}

pub fn reset(buffer: &mut CommandBuffer, pool: &QueryPool, first: u32, count: u32) {
    buffer.push(Command::ResetQueries(pool.range(first, count)));
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub fn copy_results(
    buffer: &mut CommandBuffer,
    pool: &QueryPool,
    first: u32,
    count: u32,
    destination: &Buffer,
    offset: u64,
    stride: u64,
    flags: vk::QueryResultFlags,
) {
    let layout = ResultLayout {
        destination: destination.bytes.from(offset),
        stride,
        flags,
    };
    buffer.push(Command::CopyQueries(pool.range(first, count), layout));
}

pub fn copy_results_to_memory(
    buffer: &mut CommandBuffer,
    pool: &QueryPool,
    first: u32,
    count: u32,
    destination: &newer::StridedDeviceAddressRange,
    _hints: vk::Flags,
    flags: vk::QueryResultFlags,
) {
    let layout = ResultLayout {
        destination: destination.range.bytes(),
        stride: destination.stride,
        flags,
    };
    buffer.push(Command::CopyQueries(pool.range(first, count), layout));
}
