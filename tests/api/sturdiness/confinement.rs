//! A process whose memory, CPUs or right to make code are limited.

use super::{allow_only, alone, functions, kernel, succeeded};
use crate::harness::{TestDevice, device, is_rerun, rerun};
use anyhow::Result;
use client::{Binding, ash, vk};
use std::{hint::black_box, mem};

const MIB: usize = 1 << 20;

#[track_caller]
fn assert_out_of_memory<T>(result: Result<T>, code: vk::Result) {
    let error = result.err().expect("it is refused");
    assert_eq!(error.downcast_ref(), Some(&code), "{error}");
}

/// With about 256 MiB to spare, asks for more in each way, and then uses all that was granted.
fn exhaust(device: &TestDevice) -> Result<()> {
    let host = vk::Result::ERROR_OUT_OF_HOST_MEMORY;
    let buffer = device.buffer(&[1_u32])?;
    let compile = |module: &[u32]| device.compute(module, &[Binding::Storage(buffer)]);
    let small = compile(&kernel("", "data += 2;"))?;
    let doubling = functions(17, |inner| format!("return {inner}({inner}(x));"));
    let long = kernel(&doubling.replace("x + 1", "x * x + 1"), "data = f17(data);");
    let roomy = kernel(
        "layout(local_size_x = 1024) in;",
        "uint a[100000]; a[data] = 1; barrier(); data = a[data / 2];",
    );
    let commands = device.record(|commands| commands.bind(small).dispatch([1; 3]))?;
    assert_out_of_memory(compile(&roomy), host);

    let queries = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::TIMESTAMP)
        .query_count(1 << 25);
    // SAFETY: the pool is new.
    let pool = unsafe {
        let made = device.raw.create_query_pool(&queries, None);
        device.own(made, ash::Device::destroy_query_pool)
    };
    assert_out_of_memory(pool, host);

    let own_use = black_box(vec![1_u8; 100 * MIB]);
    assert_out_of_memory(compile(&long), host);
    let allocate = || device.blank_buffer(16 * MIB, vk::BufferUsageFlags::empty());
    let granted = Vec::from_iter((0..20).map_while(|_| allocate().ok()));
    assert!((3..10).contains(&granted.len()), "{}", granted.len());
    assert_out_of_memory(allocate(), vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    device.instance.take_messages();
    for &buffer in &granted {
        device.write(buffer, &own_use[..16 * MIB])?;
    }
    drop(own_use);

    let endless = device.record(|commands| {
        commands.bind(small);
        // SAFETY: the command buffer is recording.
        (0..5_000_000).for_each(|_| unsafe { commands.device.cmd_dispatch(commands.raw, 1, 1, 1) });
    });
    assert_out_of_memory(endless, host);
    device.submit(commands)?;
    assert_eq!(device.read::<u32>(buffer)?, [3]);
    Ok(())
}

#[test]
fn under_a_resource_limit_memory_runs_out_with_errors() -> Result<()> {
    alone(&[("SCORIA_THREADS", "1")], || {
        let device = device()?;
        allow_only(256 * MIB as u64)?;
        exhaust(&device)
    })
}

#[test]
fn the_threads_follow_the_affinity_mask() -> Result<()> {
    alone(&[], || {
        // SAFETY: zeros are an empty set, and the size is its own.
        succeeded(unsafe {
            let mut only: libc::cpu_set_t = mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut only);
            libc::sched_setaffinity(0, size_of_val(&only), &only)
        })?;
        let notes = device()?.instance.take_notes();
        let says_so = |note: &String| note.starts_with("a device with 1 thread");
        assert!(notes.iter().any(says_so), "{notes:?}");
        Ok(())
    })
}

/// Makes `mprotect` refuse `PROT_EXEC` in this thread and its children, as systemd's filter does.
fn forbid_executable_memory() -> Result<()> {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W, seccomp_data};
    let step = |code: u32, k: u32, skip_if_not: u8| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip_if_not,
        k,
    };
    let load = |offset: usize| step(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0);
    let mut steps = [
        load(mem::offset_of!(seccomp_data, nr)),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 3),
        load(mem::offset_of!(seccomp_data, args) + 2 * size_of::<u64>()),
        step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    let mode = libc::c_ulong::from(libc::SECCOMP_MODE_FILTER);
    // SAFETY: the program lives for the call.
    unsafe {
        succeeded(libc::prctl(
            libc::PR_SET_NO_NEW_PRIVS,
            1_u64,
            0_u64,
            0_u64,
            0_u64,
        ))?;
        succeeded(libc::prctl(libc::PR_SET_SECCOMP, mode, &program))
    }
}

#[test]
fn where_executable_memory_is_forbidden_the_driver_says_so() -> Result<()> {
    const CAUSE: &str = "this process may not make memory executable";
    if !is_rerun() {
        let log = rerun(&[("SCORIA_LOG", "error")]);
        assert_eq!(log.matches(CAUSE).count(), 2, "{log}");
        return Ok(());
    }
    let earlier = device()?;
    forbid_executable_memory()?;
    let error = device().err().expect("no device can be made");
    let code = vk::Result::ERROR_INITIALIZATION_FAILED;
    assert_eq!(error.downcast_ref(), Some(&code));
    let error = earlier.compute(&glsl::compute("void main() {}"), &[]).err();
    assert!(error.is_some_and(|error| error.to_string().contains(CAUSE)));
    Ok(())
}
