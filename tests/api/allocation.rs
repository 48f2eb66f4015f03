//! A failed allocation returns its error code, and leaks nothing.

use crate::harness::device;
use anyhow::Result;
use client::{Device, ash::prelude::VkResult, vk};
use std::{cell::Cell, ffi::c_void, iter, ptr};

/// Host memory that runs out after a number of allocations.
#[derive(Default)]
struct Budget {
    left: Cell<usize>,
    live: Cell<usize>,
}

unsafe extern "system" fn allocate(
    budget: *mut c_void,
    size: usize,
    alignment: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    // SAFETY: the user data is a `Budget`.
    let budget = unsafe { &*budget.cast::<Budget>() };
    let Some(left) = budget.left.get().checked_sub(1) else {
        return ptr::null_mut();
    };
    budget.left.set(left);
    budget.live.update(|live| live + 1);
    // SAFETY: Vulkan's alignments are powers of two.
    unsafe { libc::aligned_alloc(alignment, size.next_multiple_of(alignment)) }
}

unsafe extern "system" fn refuse_to_reallocate(
    _: *mut c_void,
    _: *mut c_void,
    _: usize,
    _: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    ptr::null_mut()
}

unsafe extern "system" fn free(budget: *mut c_void, memory: *mut c_void) {
    // SAFETY: the user data is a `Budget`, and the memory is null or came from `allocate`.
    unsafe {
        (*budget.cast::<Budget>())
            .live
            .update(|live| live - usize::from(!memory.is_null()));
        libc::free(memory);
    }
}

/// Fails each allocation of an object's `life` in turn, until there is enough for all of them.
#[track_caller]
fn starve(life: impl Fn(Option<&vk::AllocationCallbacks>) -> VkResult<()>) {
    let budget = Budget::default();
    let callbacks = vk::AllocationCallbacks::default()
        .user_data((&raw const budget).cast_mut().cast())
        .pfn_allocation(Some(allocate))
        .pfn_reallocation(Some(refuse_to_reallocate))
        .pfn_free(Some(free));
    for allowed in 0..100 {
        budget.left.set(allowed);
        let result = life(Some(&callbacks));
        assert_eq!(budget.live.get(), 0);
        if result.is_ok() && allowed > 0 {
            return;
        }
        assert_eq!(result, Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
    }
    panic!("no number of allocations is enough");
}

#[test]
fn failing_callbacks_give_out_of_host_memory_and_get_everything_back() -> Result<()> {
    let device = device()?;
    let (raw, instance) = (&device.raw, &device.instance);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let device_info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    let memory = vk::MemoryAllocateInfo::default().allocation_size(64);
    let queries = vk::QueryPoolCreateInfo::default().query_count(4);
    // SAFETY: each object is destroyed at once, with the callbacks that made it.
    unsafe {
        starve(|host| {
            instance
                .entry
                .create_instance(&Default::default(), host)
                .map(|made| made.destroy_instance(host))
        });
        starve(|host| {
            instance
                .raw
                .create_device(instance.physical_device, &device_info, host)
                .map(|made| made.destroy_device(host))
        });
        starve(|host| {
            raw.allocate_memory(&memory, host)
                .map(|made| raw.free_memory(made, host))
        });
        starve(|host| {
            raw.create_query_pool(&queries, host)
                .map(|made| raw.destroy_query_pool(made, host))
        });
        starve(|host| {
            raw.create_command_pool(&Default::default(), host)
                .map(|made| raw.destroy_command_pool(made, host))
        });
    }
    Ok(())
}

/// Allocates blocks until one is refused, frees them, and returns their number and the message.
/// The blocks are never touched, so they cost only addresses.
fn exhaust(device: &Device, size: u64) -> (usize, String) {
    let info = vk::MemoryAllocateInfo::default().allocation_size(size);
    // SAFETY: there is always a memory type 0.
    let attempts = iter::repeat_with(|| unsafe { device.raw.allocate_memory(&info, None) });
    let blocks: Vec<_> = attempts
        .map_while(|attempt| {
            attempt
                .inspect_err(|&code| assert_eq!(code, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY))
                .ok()
        })
        .collect();
    for &block in &blocks {
        // SAFETY: nothing uses the block.
        unsafe { device.raw.free_memory(block, None) };
    }
    (blocks.len(), device.instance.take_messages().concat())
}

#[test]
fn an_oversized_allocation_is_refused_with_the_name_of_the_limit() -> Result<()> {
    let device = device()?;
    for size in [1 << 50, u64::MAX] {
        let (count, message) = exhaust(&device, size);
        assert!(
            count == 0 && message.contains("maxMemoryAllocationSize"),
            "{count}: {message}"
        );
    }
    Ok(())
}

#[test]
fn a_full_heap_refuses_more_and_is_whole_again_once_freed() -> Result<()> {
    let (device, block) = (device()?, 256 << 20);
    let instance = &device.instance;
    // SAFETY: the physical device is this instance's.
    let memory = unsafe {
        instance
            .raw
            .get_physical_device_memory_properties(instance.physical_device)
    };
    for _ in 0..2 {
        let (count, message) = exhaust(&device, block);
        assert_eq!(count as u64, memory.memory_heaps[0].size / block);
        assert!(message.contains("the heap is full"), "{message}");
    }
    Ok(())
}
