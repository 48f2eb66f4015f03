//! `VkCommandPool`. Each command buffer has memory of its own.

use super::CommandBuffer;
use crate::{
    Result,
    boundary::{
        array::{array, array_mut},
        handle::{Children, Create, Object, object},
    },
    device::Device,
};
use ash::vk;

pub struct CommandPool(Children<CommandBuffer>);

object!(CommandPool, vk::CommandPool);

impl Create for CommandPool {
    type Info = vk::CommandPoolCreateInfo<'static>;

    unsafe fn new(_device: &Device, _info: &Self::Info) -> Result<Self> {
        Ok(Self(Children::default()))
    }
}

pub unsafe fn allocate(
    device: &Device,
    info: &vk::CommandBufferAllocateInfo,
    out: *mut vk::CommandBuffer,
) -> Result {
    let pool = CommandPool::get_mut(info.command_pool);
    pool.0
        .allocate(array_mut(out, info.command_buffer_count), |_| {
            Ok(CommandBuffer::new(
                device.context.clone(),
                info.level == vk::CommandBufferLevel::SECONDARY,
            ))
        })
}

pub unsafe fn free(
    _device: vk::Device,
    pool: &mut CommandPool,
    count: u32,
    buffers: *const vk::CommandBuffer,
) {
    pool.0.free(array(buffers, count));
}

pub unsafe fn reset(
    _device: vk::Device,
    pool: &mut CommandPool,
    flags: vk::CommandPoolResetFlags,
) -> Result {
    let releases_memory = flags.contains(vk::CommandPoolResetFlags::RELEASE_RESOURCES);
    pool.0
        .handles()
        .for_each(|buffer| CommandBuffer::get_mut(buffer).reset(releases_memory));
    Ok(())
}

/// Only a pool's command buffers hold memory.
pub fn trim(_device: vk::Device, _pool: vk::CommandPool, _flags: vk::CommandPoolTrimFlags) {}
