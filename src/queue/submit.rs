//! `vkQueueSubmit` in both its forms.

use super::{Queue, Submission};
use crate::{
    Result,
    boundary::{array::array, chain, handle::Object},
    record::CommandBuffer,
    sync::{Point, fence::Fence, semaphore::Semaphore},
};
use ash::vk;

type Operation = fn(&Semaphore, u64) -> Point;

pub unsafe fn submit(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo,
    fence: Option<&Fence>,
) -> Result {
    let points = |semaphores: &[vk::Semaphore], values: &[u64], operation: Operation| {
        let values = values.iter().copied().chain(std::iter::repeat(0));
        semaphores
            .iter()
            .zip(values)
            .map(|(&semaphore, value)| operation(Semaphore::get(semaphore), value))
            .collect()
    };
    let submissions = array(infos, count).iter().map(|info| {
        let timeline = chain::find::<vk::TimelineSemaphoreSubmitInfo>(info.p_next)
            .copied()
            .unwrap_or_default();
        let wait_values = array(
            timeline.p_wait_semaphore_values,
            timeline.wait_semaphore_value_count,
        );
        let signal_values = array(
            timeline.p_signal_semaphore_values,
            timeline.signal_semaphore_value_count,
        );
        let buffers = array(info.p_command_buffers, info.command_buffer_count).iter();
        Submission {
            waits: points(
                array(info.p_wait_semaphores, info.wait_semaphore_count),
                wait_values,
                Semaphore::wait_point,
            ),
            recordings: buffers
                .map(|&buffer| CommandBuffer::get(buffer).finished.clone())
                .collect(),
            presentations: Vec::new(),
            signals: points(
                array(info.p_signal_semaphores, info.signal_semaphore_count),
                signal_values,
                Semaphore::signal_point,
            ),
        }
    });
    send_all(queue, submissions.collect(), fence)
}

pub unsafe fn submit2(
    queue: &Queue,
    count: u32,
    infos: *const vk::SubmitInfo2,
    fence: Option<&Fence>,
) -> Result {
    let points = |infos: &[vk::SemaphoreSubmitInfo], operation: Operation| {
        infos
            .iter()
            .map(|info| operation(Semaphore::get(info.semaphore), info.value))
            .collect()
    };
    let submissions = array(infos, count).iter().map(|info| {
        let buffers = array(info.p_command_buffer_infos, info.command_buffer_info_count).iter();
        Submission {
            waits: points(
                array(info.p_wait_semaphore_infos, info.wait_semaphore_info_count),
                Semaphore::wait_point,
            ),
            recordings: buffers
                .map(|buffer| CommandBuffer::get(buffer.command_buffer).finished.clone())
                .collect(),
            presentations: Vec::new(),
            signals: points(
                array(
                    info.p_signal_semaphore_infos,
                    info.signal_semaphore_info_count,
                ),
                Semaphore::signal_point,
            ),
        }
    });
    send_all(queue, submissions.collect(), fence)
}

/// The fence goes with the last submission, or with an empty one.
fn send_all(queue: &Queue, mut submissions: Vec<Submission>, fence: Option<&Fence>) -> Result {
    let mut last = submissions.pop().unwrap_or_default();
    last.signals.extend(fence.map(Fence::signaled));
    submissions
        .into_iter()
        .chain([last])
        .try_for_each(|submission| queue.send(submission))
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
