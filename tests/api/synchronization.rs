//! The queue runs on its own, and fences, semaphores and events order it.

use crate::harness::{PATIENCE, device, extended_device};
use anyhow::Result;
use client::{
    Binding, Buffer, Device,
    vk::{self, SemaphoreType},
};

const ALL_COMMANDS: [vk::PipelineStageFlags; 1] = [vk::PipelineStageFlags::ALL_COMMANDS];

/// Commands that append a decimal digit to the number in a buffer.
fn append(device: &Device, buffer: Buffer, digit: u32) -> Result<[vk::CommandBuffer; 1]> {
    let shader = glsl::compute(
        "
        layout(push_constant) uniform Constants { uint digit; };
        layout(binding = 0) buffer Data { uint number; };
        void main() { number = number * 10 + digit; }",
    );
    let pipeline = device.compute(&shader, &[Binding::Storage(buffer)])?;
    Ok([device.record(|commands| {
        commands
            .bind(pipeline)
            .push(pipeline, digit)
            .dispatch([1, 1, 1])
    })?])
}

#[test]
fn a_fence_is_signalled_by_its_submission_until_it_is_reset() -> Result<()> {
    let device = device()?;
    let (buffer, fence) = (device.buffer(&[0_u32])?, device.fence()?);
    let commands = append(&device, buffer, 7)?;
    for expected in [7, 77] {
        // SAFETY: the fence is unsignalled and the commands are idle when they are submitted.
        unsafe {
            assert_eq!(
                device.raw.wait_for_fences(&[fence], true, 1000),
                Err(vk::Result::TIMEOUT)
            );
            device.raw.queue_submit(
                device.queue,
                &[vk::SubmitInfo::default().command_buffers(&commands)],
                fence,
            )?;
            device.raw.wait_for_fences(&[fence], true, PATIENCE)?;
            assert!(device.raw.get_fence_status(fence)?);
            device.raw.reset_fences(&[fence])?;
        }
        assert_eq!(device.read::<u32>(buffer)?, [expected]);
    }
    Ok(())
}

#[test]
fn a_binary_semaphore_orders_submissions_and_can_be_used_again() -> Result<()> {
    let device = device()?;
    let (buffer, semaphore) = (
        device.buffer(&[0_u32])?,
        [device.semaphore(SemaphoreType::BINARY)?],
    );
    let [first, second] = [append(&device, buffer, 1)?, append(&device, buffer, 2)?];
    let signal = vk::SubmitInfo::default()
        .command_buffers(&first)
        .signal_semaphores(&semaphore);
    let wait = vk::SubmitInfo::default()
        .command_buffers(&second)
        .wait_semaphores(&semaphore)
        .wait_dst_stage_mask(&ALL_COMMANDS);
    for _ in 0..2 {
        // SAFETY: each wait follows its signal, and the commands are idle when they are submitted.
        unsafe {
            device
                .raw
                .queue_submit(device.queue, &[signal, wait], vk::Fence::null())?;
            device.raw.device_wait_idle()?;
        }
    }
    assert_eq!(device.read::<u32>(buffer)?, [1212]);
    Ok(())
}

#[test]
fn a_submission_returns_at_once_and_waits_for_the_host_s_signal() -> Result<()> {
    let device = device()?;
    let (buffer, fence) = (device.buffer(&[0_u32])?, device.fence()?);
    let timeline = [device.semaphore(SemaphoreType::TIMELINE)?];
    let commands = append(&device, buffer, 3)?;
    let mut values = vk::TimelineSemaphoreSubmitInfo::default()
        .wait_semaphore_values(&[5])
        .signal_semaphore_values(&[8]);
    let submission = vk::SubmitInfo::default()
        .wait_semaphores(&timeline)
        .wait_dst_stage_mask(&ALL_COMMANDS)
        .command_buffers(&commands)
        .signal_semaphores(&timeline)
        .push_next(&mut values);
    let signal = |value| {
        vk::SemaphoreSignalInfo::default()
            .semaphore(timeline[0])
            .value(value)
    };
    // SAFETY: the timeline only rises, and the buffer is written while the commands are held back.
    let early = unsafe {
        device
            .raw
            .queue_submit(device.queue, &[submission], fence)?;
        device.raw.signal_semaphore(&signal(4))?;
        let early = device.raw.wait_for_fences(&[fence], true, 10_000_000);
        device.write(buffer, &[9_u32])?;
        device.raw.signal_semaphore(&signal(5))?;
        device.raw.wait_semaphores(
            &vk::SemaphoreWaitInfo::default()
                .semaphores(&timeline)
                .values(&[8]),
            PATIENCE,
        )?;
        assert_eq!(device.raw.get_semaphore_counter_value(timeline[0])?, 8);
        early
    };
    assert_eq!(early, Err(vk::Result::TIMEOUT));
    assert_eq!(device.read::<u32>(buffer)?, [93]);
    Ok(())
}

#[test]
fn a_timeline_passes_work_between_two_queues_whatever_the_order_of_submission() -> Result<()> {
    let device = extended_device()?;
    let buffer = device.buffer(&[0_u32])?;
    let timeline = [device.semaphore(SemaphoreType::TIMELINE)?];
    for step in [2, 4, 1, 3] {
        let commands = append(&device, buffer, step)?;
        let (before, after) = ([u64::from(step) - 1], [u64::from(step)]);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&before)
            .signal_semaphore_values(&after);
        let submission = vk::SubmitInfo::default()
            .wait_semaphores(&timeline)
            .wait_dst_stage_mask(&ALL_COMMANDS)
            .command_buffers(&commands)
            .signal_semaphores(&timeline)
            .push_next(&mut values);
        // SAFETY: the device has two queues, and each gets its steps in rising order.
        unsafe {
            let queue = device.raw.get_device_queue(0, step % 2);
            device
                .raw
                .queue_submit(queue, &[submission], vk::Fence::null())?;
        }
    }
    let end = vk::SemaphoreWaitInfo::default()
        .semaphores(&timeline)
        .values(&[4]);
    // SAFETY: the semaphore is a timeline.
    unsafe { device.raw.wait_semaphores(&end, PATIENCE) }?;
    assert_eq!(device.read::<u32>(buffer)?, [1234]);
    Ok(())
}

#[test]
fn events_are_set_awaited_and_reset_by_the_host_and_the_queue() -> Result<()> {
    let (device, stage) = (device()?, ALL_COMMANDS[0]);
    let raw = &device.raw;
    // SAFETY: the events are new, and the host sets its own before the wait is submitted.
    unsafe {
        let event = || {
            device.own(
                raw.create_event(&Default::default(), None),
                client::ash::Device::destroy_event,
            )
        };
        let events = [event()?, event()?];
        let states = || events.map(|event| raw.get_event_status(event));
        raw.set_event(events[0])?;
        assert_eq!(states(), [Ok(true), Ok(false)]);
        device.run(|commands| {
            raw.cmd_set_event(commands.raw, events[1], stage);
            let sources = stage | vk::PipelineStageFlags::HOST;
            raw.cmd_wait_events(commands.raw, &events, sources, stage, &[], &[], &[]);
            raw.cmd_reset_event(commands.raw, events[0], stage);
        })?;
        assert_eq!(states(), [Ok(false), Ok(true)]);
        raw.reset_event(events[1])?;
        assert_eq!(states(), [Ok(false); 2]);
    }
    Ok(())
}
