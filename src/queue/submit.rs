//! `vkQueueSubmit` in both its forms, and `vkQueueBindSparse`.

use super::{Queue, Step};
use crate::{
    Result,
    boundary::{array::array, chain, handle::Object},
    record::CommandBuffer,
    sparse,
    sync::{fence::Fence, semaphore::Semaphore},
};
use ash::vk;
use std::{ffi::c_void, iter, mem};

pub unsafe fn submit(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo,
    fence: Option<&Fence>,
) -> Result {
    let steps = array(infos, count).iter().flat_map(|info| {
        let [waits, signals] = with_values(
            info.p_next,
            array(info.p_wait_semaphores, info.wait_semaphore_count),
            array(info.p_signal_semaphores, info.signal_semaphore_count),
        );
        let buffers = array(info.p_command_buffers, info.command_buffer_count);
        batch(waits, buffers.iter().map(|&buffer| run(buffer)), signals)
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
            buffers.iter().map(|info| run(info.command_buffer)),
            signals.iter().map(with_value),
        )
    });
    queue.send(steps.chain(signal(fence)))
}

/// Nothing is submitted unless every bind is sound.
pub unsafe fn bind_sparse(
    queue: &Queue,
    count: u32,
    infos: *const vk::BindSparseInfo,
    fence: Option<&Fence>,
) -> Result {
    let (infos, messengers) = (array(infos, count), &queue.context.messengers);
    let refuse = |cause| {
        messengers.fail(
            vk::Result::ERROR_UNKNOWN,
            &format!("cannot bind sparse memory to {cause}"),
        )
    };
    let read = |info| sparse::bind::read(info).map_err(refuse);
    let mut bindings = infos.iter().map(read).collect::<Result<Vec<_>>>()?;
    // Programs copy to an image from the host without waiting for its binds, and get away with it
    // where the call makes them. So it does here, if they have nothing to wait for.
    if !queue.inbox.has_work() && infos.iter().all(|info| info.wait_semaphore_count == 0) {
        let mut all = bindings.iter_mut().flat_map(mem::take);
        if let Err(cause) = all.try_for_each(|binding| binding.run()) {
            let code = messengers.fail(vk::Result::ERROR_DEVICE_LOST, &cause);
            queue.context.monitor.lose();
            return Err(code);
        }
    }
    let steps = infos.iter().zip(bindings).flat_map(|(info, bindings)| {
        let [waits, signals] = with_values(
            info.p_next,
            array(info.p_wait_semaphores, info.wait_semaphore_count),
            array(info.p_signal_semaphores, info.signal_semaphore_count),
        );
        batch(waits, bindings.into_iter().map(Step::Bind), signals)
    });
    queue.send(steps.chain(signal(fence)))
}

/// The semaphores to wait for and to signal, each with its value from the chain, or else zero.
unsafe fn with_values<'a>(
    next: *const c_void,
    waits: &'a [vk::Semaphore],
    signals: &'a [vk::Semaphore],
) -> [impl Iterator<Item = (vk::Semaphore, u64)> + use<'a>; 2] {
    let timeline = chain::find::<vk::TimelineSemaphoreSubmitInfo>(next);
    let info = timeline.copied().unwrap_or_default();
    let lists: [(_, &'a [u64]); 2] = [
        (
            waits,
            array(
                info.p_wait_semaphore_values,
                info.wait_semaphore_value_count,
            ),
        ),
        (
            signals,
            array(
                info.p_signal_semaphore_values,
                info.signal_semaphore_value_count,
            ),
        ),
    ];
    lists.map(|(semaphores, values)| {
        (semaphores.iter().copied()).zip(values.iter().copied().chain(iter::repeat(0)))
    })
}

unsafe fn run(buffer: vk::CommandBuffer) -> Step {
    Step::Run(CommandBuffer::get(buffer).finished.clone())
}

unsafe fn batch(
    waits: impl Iterator<Item = (vk::Semaphore, u64)>,
    work: impl Iterator<Item = Step>,
    signals: impl Iterator<Item = (vk::Semaphore, u64)>,
) -> impl Iterator<Item = Step> {
    let wait = |(semaphore, value)| Step::Wait(Semaphore::get(semaphore).wait_point(value));
    let signal = |(semaphore, value)| Step::Signal(Semaphore::get(semaphore).signal_point(value));
    waits.map(wait).chain(work).chain(signals.map(signal))
}

fn signal(fence: Option<&Fence>) -> Option<Step> {
    fence.map(|fence| Step::Signal(fence.signaled()))
}
