//! `vkQueueSubmit` in both its forms.

use super::{Queue, Step};
use crate::{
    Result,
    boundary::{array::array, chain, handle::Object},
    record::CommandBuffer,
    sync::{fence::Fence, semaphore::Semaphore},
};
use ash::vk;

pub unsafe fn submit(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo,
    fence: Option<&Fence>,
) -> Result {
    let with_values = |semaphores, count, values, value_count| {
        let values = array(values, value_count).iter().copied();
        array(semaphores, count)
            .iter()
            .copied()
            .zip(values.chain(std::iter::repeat(0)))
    };
    let steps = array(infos, count).iter().flat_map(|info| {
        let timeline = chain::find::<vk::TimelineSemaphoreSubmitInfo>(info.p_next)
            .copied()
            .unwrap_or_default();
        batch(
            with_values(
                info.p_wait_semaphores,
                info.wait_semaphore_count,
                timeline.p_wait_semaphore_values,
                timeline.wait_semaphore_value_count,
            ),
            array(info.p_command_buffers, info.command_buffer_count)
                .iter()
                .copied(),
            with_values(
                info.p_signal_semaphores,
                info.signal_semaphore_count,
                timeline.p_signal_semaphore_values,
                timeline.signal_semaphore_value_count,
            ),
        )
    });
    queue.send(steps.chain(signal(fence)))
}

pub unsafe fn submit2(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo2,
    fence: Option<&Fence>,
) -> Result {
    let with_value = |info: &vk::SemaphoreSubmitInfo| (info.semaphore, info.value);
    let steps = array(infos, count).iter().flat_map(|info| {
        let waits = array(info.p_wait_semaphore_infos, info.wait_semaphore_info_count);
        let buffers = array(info.p_command_buffer_infos, info.command_buffer_info_count);
        let signals = array(
            info.p_signal_semaphore_infos,
            info.signal_semaphore_info_count,
        );
        batch(
            waits.iter().map(with_value),
            buffers.iter().map(|info| info.command_buffer),
            signals.iter().map(with_value),
        )
    });
    queue.send(steps.chain(signal(fence)))
}

unsafe fn batch(
    waits: impl Iterator<Item = (vk::Semaphore, u64)>,
    buffers: impl Iterator<Item = vk::CommandBuffer>,
    signals: impl Iterator<Item = (vk::Semaphore, u64)>,
) -> impl Iterator<Item = Step> {
    let wait = |(semaphore, value)| Step::Wait(Semaphore::get(semaphore).wait_point(value));
    let run = |buffer| Step::Run(CommandBuffer::get(buffer).finished.clone());
    let signal = |(semaphore, value)| Step::Signal(Semaphore::get(semaphore).signal_point(value));
    waits
        .map(wait)
        .chain(buffers.map(run))
        .chain(signals.map(signal))
}

fn signal(fence: Option<&Fence>) -> Option<Step> {
    fence.map(|fence| Step::Signal(fence.signaled()))
}

pub fn bind_sparse(
    queue: &Queue,
    _count: u32,
    _infos: *const vk::BindSparseInfo,
    _fence: vk::Fence,
) -> Result {
    Err(queue.context.messengers.fail(
        vk::Result::ERROR_FEATURE_NOT_PRESENT,
        "no queue supports sparse binding",
    ))
}
