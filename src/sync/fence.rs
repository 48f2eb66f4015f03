//! `VkFence`.

use super::{Counter, Point};
use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Create, Object, object},
    },
    device::Device,
};
use ash::vk;
use smallvec::SmallVec;

pub struct Fence(Counter);

object!(Fence, vk::Fence);

impl Create for Fence {
    type Info = vk::FenceCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        Ok(Self(Counter::new(
            info.flags.contains(vk::FenceCreateFlags::SIGNALED).into(),
        )))
    }
}

impl Fence {
    pub fn signaled(&self) -> Point {
        self.0.at(1)
    }
}

pub unsafe fn reset(_device: vk::Device, count: u32, fences: *const vk::Fence) -> Result {
    for &fence in array(fences, count) {
        Fence::get(fence).0.set(0);
    }
    Ok(())
}

pub fn status(device: &Device, fence: &Fence) -> Result {
    device.context.monitor.check()?;
    fence
        .signaled()
        .is_reached()
        .then_some(())
        .ok_or(vk::Result::NOT_READY)
}

pub unsafe fn wait(
    device: &Device,
    count: u32,
    fences: *const vk::Fence,
    all: bool,
    timeout: u64,
) -> Result {
    let points: SmallVec<[_; 4]> = array(fences, count)
        .iter()
        .map(|&fence| Fence::get(fence).signaled())
        .collect();
    device.context.monitor.wait_for(timeout, &points, all)
}
