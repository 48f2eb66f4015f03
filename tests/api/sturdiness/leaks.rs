//! A long life leaves nothing behind. `PIPELINE_CYCLES` and `LIBRARY_CYCLES` lengthen these.

use super::{alone, length, status, work::Work};
use crate::harness::driver;
use anyhow::Result;
use client::{Device, Driver, vk};
use libloading::Library;
use std::{env, fs, thread};

#[derive(Debug, PartialEq)]
struct Counts {
    threads: u64,
    mappings: usize,
    descriptors: usize,
}

/// The counts, the bytes in use on the heap, and the bytes of address space.
fn holdings() -> Result<(Counts, i64, i64)> {
    // A thread that has been joined can still be listed for a moment.
    thread::sleep(std::time::Duration::from_millis(200));
    let counts = Counts {
        threads: status("Threads")?,
        mappings: fs::read_to_string("/proc/self/maps")?.lines().count(),
        descriptors: fs::read_dir("/proc/self/fd")?.count(),
    };
    // SAFETY: the call has no preconditions.
    let heap = unsafe { libc::mallinfo2() };
    let mapped = status("VmSize")? as i64 * 1024;
    Ok((counts, (heap.uordblks + heap.hblkhd) as i64, mapped))
}

/// One arena and no caches of free blocks, so that the allocator's own state does not count. Wide code
/// comes at once, so that its back end's tables are built before counting starts.
const PLAIN_HEAP: [(&str, &str); 3] = [
    (
        "GLIBC_TUNABLES",
        "glibc.malloc.arena_max=1:glibc.malloc.tcache_count=0",
    ),
    ("SCORIA_THREADS", "2"),
    ("SCORIA_JIT", "wide"),
];

/// Even the smallest block, lost in each cycle, is more than this allows.
fn assert_flat(cycles: u64, mut cycle: impl FnMut(u32) -> Result<()>) -> Result<()> {
    const WARMING: u32 = 64;
    (0..WARMING).try_for_each(&mut cycle)?;
    let before = holdings()?;
    (WARMING..WARMING + cycles as u32).try_for_each(cycle)?;
    let after = holdings()?;
    eprintln!("{cycles} cycles: from {before:?} to {after:?}");
    assert_eq!(before.0, after.0);
    assert!(after.1 - before.1 < 16 * cycles.min(1024) as i64);
    assert!(after.2 - before.2 < 1 << 20);
    Ok(())
}

#[test]
fn making_running_and_destroying_pipelines_leaves_nothing_behind() -> Result<()> {
    alone(&PLAIN_HEAP, || {
        let device = Device::new(&driver()?)?;
        let work = Work::new(&device, &Work::shaders())?;
        assert_flat(length("PIPELINE_CYCLES", 400), |cycle| {
            work.cycle(cycle, cycle)?;
            device.instance.take_notes();
            Ok(())
        })
    })
}

#[test]
fn loading_the_library_for_a_device_and_unloading_it_leaves_nothing_behind() -> Result<()> {
    alone(&PLAIN_HEAP, || {
        let path = env::current_exe()?.with_file_name("libvulkan_scoria.so");
        let shaders = Work::shaders();
        assert_flat(length("LIBRARY_CYCLES", 100), |cycle| {
            // SAFETY: it is the driver, and nothing of it is used once it is closed.
            unsafe {
                let library = Library::new(&path)?;
                let entry: vk::PFN_vkGetInstanceProcAddr =
                    *library.get(b"vk_icdGetInstanceProcAddr")?;
                let work =
                    || Work::new(&Device::new(&Driver::new(entry))?, &shaders)?.cycle(cycle, cycle);
                // A live thread that has called the library could keep it loaded, and hide a leak.
                thread::scope(|scope| scope.spawn(work).join().unwrap())?;
                Ok(library.close()?)
            }
        })
    })
}
