//! `VkEvent`.

use super::Counter;
use crate::{
    Result,
    boundary::handle::{Create, object},
    device::Device,
};
use ash::vk;

/// Its counter is 1 while it is set.
pub struct Event(pub Counter);

object!(Event, vk::Event);

impl Create for Event {
    type Info = vk::EventCreateInfo<'static>;

    unsafe fn new(_device: &Device, _info: &Self::Info) -> Result<Self> {
        Ok(Self(Counter::default()))
    }
}

pub fn status(device: &Device, event: &Event) -> Result {
    device.context.monitor.check()?;
    Err(if event.0.get() == 0 {
        vk::Result::EVENT_RESET
    } else {
        vk::Result::EVENT_SET
    })
}

pub fn set(device: &Device, event: &Event) -> Result {
    event.0.set(1);
    device.context.monitor.notify();
    Ok(())
}

pub fn reset(_device: vk::Device, event: &Event) -> Result {
    event.0.set(0);
    Ok(())
}
