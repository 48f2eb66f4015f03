//! Fences and semaphores that are shared between devices, and between processes.

use crate::{
    external_memory::{
        SIZE, assert_refused, exported_memory, fill_half, halves, import_memory, sharing_device,
        words,
    },
    harness::{PATIENCE, is_rerun, rerun_command},
};
use anyhow::Result;
use client::{
    Device,
    ash::{self, khr, prelude::VkResult},
    vk::{self, ExternalMemoryHandleTypeFlags as Kind, SemaphoreType},
};
use std::{
    env,
    os::{fd::RawFd, unix::process::CommandExt},
    process::Stdio,
    thread,
};

const FENCE_FD: vk::ExternalFenceHandleTypeFlags = vk::ExternalFenceHandleTypeFlags::OPAQUE_FD;
const SEMAPHORE_FD: vk::ExternalSemaphoreHandleTypeFlags =
    vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
/// Long enough for a queue that wrongly does not wait to finish.
const MOMENT: u64 = 20_000_000;

fn exported_fence(device: &Device) -> Result<(vk::Fence, RawFd)> {
    let mut export = vk::ExportFenceCreateInfo::default().handle_types(FENCE_FD);
    let info = vk::FenceCreateInfo::default().push_next(&mut export);
    let functions = khr::external_fence_fd::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the fence is new, and made for export.
    unsafe {
        let fence = device.own(
            device.raw.create_fence(&info, None),
            ash::Device::destroy_fence,
        )?;
        let info = vk::FenceGetFdInfoKHR::default().fence(fence);
        Ok((fence, functions.get_fence_fd(&info.handle_type(FENCE_FD))?))
    }
}

fn import_fence(device: &Device, descriptor: RawFd, is_temporary: bool) -> VkResult<vk::Fence> {
    let info = vk::ImportFenceFdInfoKHR::default()
        .fence(device.fence().unwrap())
        .flags(vk::FenceImportFlags::from_raw(is_temporary.into()))
        .handle_type(FENCE_FD)
        .fd(descriptor);
    let functions = khr::external_fence_fd::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the fence is new, and the driver checks the descriptor.
    unsafe { functions.import_fence_fd(&info) }.map(|()| info.fence)
}

fn exported_semaphore(device: &Device, kind: SemaphoreType) -> Result<(vk::Semaphore, RawFd)> {
    let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(SEMAPHORE_FD);
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
    let info = vk::SemaphoreCreateInfo::default()
        .push_next(&mut export)
        .push_next(&mut kind);
    let functions = khr::external_semaphore_fd::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the semaphore is new, and made for export.
    unsafe {
        let created = device.raw.create_semaphore(&info, None);
        let semaphore = device.own(created, ash::Device::destroy_semaphore)?;
        let info = vk::SemaphoreGetFdInfoKHR::default().semaphore(semaphore);
        Ok((
            semaphore,
            functions.get_semaphore_fd(&info.handle_type(SEMAPHORE_FD))?,
        ))
    }
}

fn import_semaphore(
    device: &Device,
    (kind, descriptor): (SemaphoreType, RawFd),
    is_temporary: bool,
) -> VkResult<vk::Semaphore> {
    let info = vk::ImportSemaphoreFdInfoKHR::default()
        .semaphore(device.semaphore(kind).unwrap())
        .flags(vk::SemaphoreImportFlags::from_raw(is_temporary.into()))
        .handle_type(SEMAPHORE_FD)
        .fd(descriptor);
    let functions = khr::external_semaphore_fd::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the semaphore is new, and the driver checks the descriptor.
    unsafe { functions.import_semaphore_fd(&info) }.map(|()| info.semaphore)
}

type Points<'a> = &'a [(vk::Semaphore, u64)];

/// Does not wait for the queue.
fn submit(
    device: &Device,
    [waits, signals]: [Points; 2],
    commands: Option<vk::CommandBuffer>,
    fence: vk::Fence,
) -> Result<()> {
    let point = |&(semaphore, value)| {
        let info = vk::SemaphoreSubmitInfo::default().semaphore(semaphore);
        info.value(value)
            .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
    };
    let [waits, signals] = [waits, signals].map(|points| Vec::from_iter(points.iter().map(point)));
    let commands = commands.map(|raw| vk::CommandBufferSubmitInfo::default().command_buffer(raw));
    let info = vk::SubmitInfo2::default()
        .wait_semaphore_infos(&waits)
        .command_buffer_infos(commands.as_slice())
        .signal_semaphore_infos(&signals);
    // SAFETY: the objects are the device's, and each test orders its signals and waits.
    Ok(unsafe { device.raw.queue_submit2(device.queue, &[info], fence) }?)
}

fn wait(device: &Device, fences: &[vk::Fence], all: bool, timeout: u64) -> VkResult<()> {
    // SAFETY: the fences are the device's.
    unsafe { device.raw.wait_for_fences(fences, all, timeout) }
}

fn signal(device: &Device, semaphore: vk::Semaphore, value: u64) -> VkResult<()> {
    let info = vk::SemaphoreSignalInfo::default().semaphore(semaphore);
    // SAFETY: the semaphore is a timeline, and each test only raises it.
    unsafe { device.raw.signal_semaphore(&info.value(value)) }
}

#[test]
fn a_fence_is_shared_until_a_reset_ends_a_temporary_import() -> Result<()> {
    let (first, second) = (sharing_device()?, sharing_device()?);
    for is_temporary in [false, true] {
        let (original, descriptor) = exported_fence(&first)?;
        let imported = import_fence(&second, descriptor, is_temporary)?;
        assert_eq!(
            wait(&second, &[imported], true, 1000),
            Err(vk::Result::TIMEOUT)
        );
        submit(&first, [&[], &[]], None, original)?;
        wait(&second, &[imported], true, PATIENCE)?;
        // SAFETY: the submission is done.
        unsafe {
            second.raw.reset_fences(&[imported])?;
            assert!(!second.raw.get_fence_status(imported)?);
            assert_eq!(first.raw.get_fence_status(original)?, is_temporary);
        }
    }
    Ok(())
}

#[test]
fn a_wait_for_any_fence_ends_with_a_shared_one_or_a_local_one() -> Result<()> {
    let (first, second) = (sharing_device()?, sharing_device()?);
    for is_local in [false, true] {
        let (original, descriptor) = exported_fence(&first)?;
        let (local, imported) = (second.fence()?, import_fence(&second, descriptor, false)?);
        let (signaller, fence, fences) = match is_local {
            true => (&second, local, [imported, local]),
            false => (&first, original, [local, imported]),
        };
        let gate = signaller.semaphore(SemaphoreType::TIMELINE)?;
        submit(signaller, [&[(gate, 1)], &[]], None, fence)?;
        thread::scope(|scope| {
            let raw = &second.raw;
            // SAFETY: the fences are the device's.
            let waiter =
                scope.spawn(move || unsafe { raw.wait_for_fences(&fences, false, PATIENCE) });
            assert_eq!(
                wait(&second, &fences, false, MOMENT),
                Err(vk::Result::TIMEOUT)
            );
            signal(signaller, gate, 1).and(waiter.join().unwrap())
        })?;
        assert_eq!(wait(&second, &fences, true, 1000), Err(vk::Result::TIMEOUT));
    }
    Ok(())
}

#[test]
fn a_binary_semaphore_is_shared_until_a_wait_ends_a_temporary_import() -> Result<()> {
    let (first, second) = (sharing_device()?, sharing_device()?);
    let no_fence = vk::Fence::null();
    for is_temporary in [false, true] {
        let (original, descriptor) = exported_semaphore(&first, SemaphoreType::BINARY)?;
        let imported =
            import_semaphore(&second, (SemaphoreType::BINARY, descriptor), is_temporary)?;
        let gate = first.semaphore(SemaphoreType::TIMELINE)?;
        for round in 1..=2 {
            // The gate holds back a signal, which Scoria allows and Vulkan does not.
            submit(&first, [&[(gate, round)], &[(original, 0)]], None, no_fence)?;
            let is_restored = is_temporary && round == 2;
            let done = second.fence()?;
            submit(&second, [&[(imported, 0)], &[]], None, done)?;
            let waited = wait(
                &second,
                &[done],
                true,
                if is_restored { PATIENCE } else { MOMENT },
            );
            signal(&first, gate, round)?;
            assert_eq!(waited.is_ok(), is_restored);
            wait(&second, &[done], true, PATIENCE)?;
        }
    }
    Ok(())
}

#[test]
fn a_descriptor_of_another_kind_of_object_is_refused() -> Result<()> {
    let device = sharing_device()?;
    let (fence, memory) = (exported_fence(&device)?.1, exported_memory(&device)?.1);
    let binary = exported_semaphore(&device, SemaphoreType::BINARY)?.1;
    for descriptor in [fence, memory, binary] {
        let result = import_semaphore(&device, (SemaphoreType::TIMELINE, descriptor), false);
        assert_refused(&device, result, "of this kind");
    }
    assert_refused(&device, import_memory(&device, fence, 4), "of this kind");
    assert_refused(
        &device,
        import_fence(&device, binary, false),
        "of this kind",
    );
    assert_refused(&device, import_fence(&device, -1, false), "descriptor -1");
    import_fence(&device, fence, false)?;
    Ok(())
}

#[test]
fn two_processes_take_turns_on_shared_memory() -> Result<()> {
    const DESCRIPTORS: &str = "TEST_DESCRIPTORS";
    let device = sharing_device()?;
    if is_rerun() {
        let numbers = env::var(DESCRIPTORS)?;
        let numbers: Vec<RawFd> = numbers.split(' ').flat_map(str::parse).collect();
        let memory = import_memory(&device, numbers[0], SIZE)?;
        let turn = import_semaphore(&device, (SemaphoreType::TIMELINE, numbers[1]), false)?;
        let done = import_fence(&device, numbers[2], false)?;
        let ready = device.fence()?;
        submit(&device, [&[], &[(turn, 1)]], None, vk::Fence::null())?;
        submit(&device, [&[(turn, 2)], &[]], None, ready)?;
        wait(&device, &[ready], true, PATIENCE)?;
        let answer = words(&device, memory)?.last().unwrap() + 1;
        let fill = fill_half(&device, (memory, Kind::OPAQUE_FD), answer)?;
        return submit(&device, [&[], &[]], Some(fill), done);
    }
    let (memory, turn, done) = (
        exported_memory(&device)?,
        exported_semaphore(&device, SemaphoreType::TIMELINE)?,
        exported_fence(&device)?,
    );
    let fill = fill_half(&device, (memory.0, Kind::OPAQUE_FD), 41)?;
    submit(
        &device,
        [&[(turn.0, 1)], &[(turn.0, 2)]],
        Some(fill),
        vk::Fence::null(),
    )?;
    let descriptors = [memory.1, turn.1, done.1];
    let numbers = descriptors.map(|number| number.to_string()).join(" ");
    let mut child = rerun_command(&[(DESCRIPTORS, &numbers), ("SCORIA_LOG", "error")]);
    let inherit = move || {
        for descriptor in descriptors {
            // SAFETY: the command takes an integer.
            unsafe { libc::fcntl(descriptor, libc::F_SETFD, 0) };
        }
        Ok(())
    };
    // SAFETY: `fcntl` may be called between `fork` and `exec`.
    let mut child = unsafe { child.pre_exec(inherit) }
        .stdout(Stdio::null())
        .spawn()?;
    let waited = wait(&device, &[done.0], true, PATIENCE);
    // Frees the queue, should the child have failed.
    signal(&device, turn.0, 3)?;
    assert!(child.wait()?.success() && waited.is_ok());
    assert_eq!(words(&device, memory.0)?, halves(0, 42));
    Ok(())
}
