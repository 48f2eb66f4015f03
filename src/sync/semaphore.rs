//! `VkSemaphore`.
//!
//! A binary semaphore is a timeline that counts its signals. Vulkan has a signal submitted before
//! the wait that consumes it, so a wait is for the latest signal that has been submitted.

use super::{Counter, Point};
use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Create, Object, object},
    },
    device::Device,
};
use ash::vk;
use smallvec::SmallVec;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct Semaphore {
    counter: Counter,
    /// For a binary semaphore, how many signals have been submitted.
    submitted: Option<AtomicU64>,
}

object!(Semaphore, vk::Semaphore);

impl Create for Semaphore {
    type Info = vk::SemaphoreCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        let timeline = chain::find::<vk::SemaphoreTypeCreateInfo>(info.p_next)
            .filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
        Ok(Self {
            counter: Counter::new(timeline.map_or(0, |timeline| timeline.initial_value)),
            submitted: timeline.is_none().then(AtomicU64::default),
        })
    }
}

impl Semaphore {
    /// What a wait that is submitted now waits for. A binary semaphore ignores `value`.
    pub fn wait_point(&self, value: u64) -> Point {
        self.counter.at(self
            .submitted
            .as_ref()
            .map_or(value, |count| count.load(Ordering::Acquire)))
    }

    /// Submits a signal. A binary semaphore ignores `value`.
    pub fn signal_point(&self, value: u64) -> Point {
        self.counter.at(self
            .submitted
            .as_ref()
            .map_or(value, |count| count.fetch_add(1, Ordering::AcqRel) + 1))
    }
}

pub fn value(device: &Device, semaphore: &Semaphore, out: &mut u64) -> Result {
    *out = semaphore.counter.get();
    device.context.monitor.check()
}

pub unsafe fn wait(device: &Device, info: &vk::SemaphoreWaitInfo, timeout: u64) -> Result {
    let semaphores = array(info.p_semaphores, info.semaphore_count).iter();
    let points: SmallVec<[_; 4]> = semaphores
        .zip(array(info.p_values, info.semaphore_count))
        .map(|(&semaphore, &value)| Semaphore::get(semaphore).wait_point(value))
        .collect();
    device.context.monitor.wait_for(
        timeout,
        &points,
        !info.flags.contains(vk::SemaphoreWaitFlags::ANY),
    )
}

pub unsafe fn signal(device: &Device, info: &vk::SemaphoreSignalInfo) -> Result {
    Semaphore::get(info.semaphore)
        .signal_point(info.value)
        .reach();
    device.context.monitor.notify();
    Ok(())
}
