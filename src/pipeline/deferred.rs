//! `VkDeferredOperationKHR`. Only ray tracing has commands that take one, so every operation is in the
//! state that Vulkan gives a new one: complete.

use crate::{
    Result,
    boundary::handle::{Allocator, Object, object},
};
use ash::vk;

pub struct DeferredOperation;

object!(DeferredOperation, vk::DeferredOperationKHR);

pub unsafe fn create(
    _device: vk::Device,
    allocator: Allocator,
    out: &mut vk::DeferredOperationKHR,
) -> Result {
    *out = DeferredOperation.into_handle(allocator)?;
    Ok(())
}

/// Both joining and asking for the result.
pub fn result(_device: vk::Device, _operation: &DeferredOperation) -> Result {
    Ok(())
}

pub fn max_concurrency(_device: vk::Device, _operation: &DeferredOperation) -> u32 {
    0
}
