//! Sparse buffers, and images that are bound as opaque blocks.

use crate::{
    harness::{PATIENCE, TestDevice, device, extended_device, grid, ray_device},
    structures::{assert_lost, distances, steps},
};
use anyhow::Result;
use client::{Binding, Buffer, ImageInfo, Shape, Structure, vk};
use std::{fs, ops::Range};

pub const BLOCK: u64 = 64 << 10;
const WORDS: usize = BLOCK as usize / 4;
pub const UNBOUND: vk::DeviceMemory = vk::DeviceMemory::null();

/// Gives `blocks` of a resource those of `memory` from `first`.
pub fn blocks(blocks: Range<u64>, memory: vk::DeviceMemory, first: u64) -> vk::SparseMemoryBind {
    vk::SparseMemoryBind::default()
        .resource_offset(blocks.start * BLOCK)
        .size((blocks.end - blocks.start) * BLOCK)
        .memory(memory)
        .memory_offset(first * BLOCK)
}

/// A buffer of four blocks, and memory of four that hold the words 1, 2, 3 and 4. Nothing is bound.
fn numbered(device: &TestDevice) -> Result<(Buffer, vk::DeviceMemory)> {
    let (buffer, needs) = device.sparse_buffer(4 * BLOCK as usize, Default::default())?;
    assert_eq!((needs.size, needs.alignment), (4 * BLOCK, BLOCK));
    let memory = device.sparse_memory(needs, 4)?;
    // SAFETY: the memory is visible to the host, and has these words.
    unsafe {
        let start = device
            .raw
            .map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?;
        (0..4 * WORDS).for_each(|word| *start.cast::<u32>().add(word) = (word / WORDS) as u32 + 1);
    }
    Ok((buffer, memory))
}

/// The word that fills each block.
fn summary(words: &[u32]) -> Vec<u32> {
    let word = |block: &[u32]| {
        assert!(block.iter().all(|&word| word == block[0]));
        block[0]
    };
    words.chunks(WORDS).map(word).collect()
}

fn contents(device: &TestDevice, buffer: Buffer) -> Result<Vec<u32>> {
    let copy = device.buffer(&vec![9_u8; buffer.size])?;
    device.run(|commands| commands.copy_buffer((buffer, 0..buffer.size as u64), (copy, 0)))?;
    Ok(summary(&device.read(copy)?))
}

#[test]
fn blocks_show_the_memory_that_was_last_bound_to_them() -> Result<()> {
    let device = device()?;
    let (buffer, memory) = numbered(&device)?;
    assert_eq!(contents(&device, buffer)?, [0; 4]);
    device.bind_blocks(buffer, &[blocks(0..2, memory, 2), blocks(3..4, memory, 0)])?;
    assert_eq!(contents(&device, buffer)?, [3, 4, 0, 1]);
    device.bind_blocks(buffer, &[blocks(0..1, UNBOUND, 0), blocks(1..3, memory, 1)])?;
    assert_eq!(contents(&device, buffer)?, [0, 2, 3, 1]);
    Ok(())
}

#[test]
fn a_write_reaches_every_alias_and_outlasts_its_bind() -> Result<()> {
    let device = device()?;
    let ((first, memory), (second, _)) = (numbered(&device)?, numbered(&device)?);
    device.bind_blocks(first, &[blocks(0..1, memory, 1), blocks(2..4, memory, 0)])?;
    device.run(|commands| commands.fill_buffer(first, 0..BLOCK, 7))?;
    assert_eq!(contents(&device, first)?, [7, 0, 1, 7]);
    device.bind_blocks(first, &[blocks(0..4, UNBOUND, 0)])?;
    device.bind_blocks(second, &[blocks(0..4, memory, 0)])?;
    assert_eq!(contents(&device, second)?, [1, 7, 3, 4]);
    Ok(())
}

#[test]
fn a_write_to_an_unbound_block_is_gone_after_a_barrier() -> Result<()> {
    let device = device()?;
    let (buffer, memory) = numbered(&device)?;
    let copy = device.buffer(&[9_u32; 4 * WORDS])?;
    let shader = glsl::compute(
        "layout(local_size_x = 256) in; layout(binding = 0) buffer Data { uint data[]; };
        void main() { data[gl_GlobalInvocationID.x] += 10; }",
    );
    // The descriptor is older than the bind.
    let pipeline = device.compute(&shader, &[Binding::Storage(buffer)])?;
    device.bind_blocks(buffer, &[blocks(1..3, memory, 0)])?;
    device.run(|commands| {
        commands.fill_buffer(buffer, 0..4 * BLOCK, 5);
        for _ in 0..3 {
            commands
                .bind(pipeline)
                .dispatch([4 * WORDS as u32 / 256, 1, 1]);
        }
        commands.copy_buffer((buffer, 0..4 * BLOCK), (copy, 0));
    })?;
    assert_eq!(summary(&device.read(copy)?), [0, 35, 35, 0]);
    Ok(())
}

#[test]
fn a_bind_waits_for_its_semaphore_and_then_signals() -> Result<()> {
    let device = extended_device()?;
    let (buffer, memory) = numbered(&device)?;
    let (timeline, fence) = (
        [device.semaphore(vk::SemaphoreType::TIMELINE)?],
        device.fence()?,
    );
    let binds = [blocks(0..4, memory, 0)];
    let binds = [vk::SparseBufferMemoryBindInfo::default()
        .buffer(buffer.raw)
        .binds(&binds)];
    let mut values = vk::TimelineSemaphoreSubmitInfo::default()
        .wait_semaphore_values(&[1])
        .signal_semaphore_values(&[2]);
    let info = vk::BindSparseInfo::default()
        .wait_semaphores(&timeline)
        .buffer_binds(&binds)
        .signal_semaphores(&timeline)
        .push_next(&mut values);
    // SAFETY: the device has a second queue, which only this thread uses.
    unsafe {
        let raw = &device.raw;
        raw.queue_bind_sparse(raw.get_device_queue(0, 1), &[info], fence)?;
        assert_eq!(contents(&device, buffer)?, [0; 4]);
        assert!(!raw.get_fence_status(fence)?);
        raw.signal_semaphore(
            &vk::SemaphoreSignalInfo::default()
                .semaphore(timeline[0])
                .value(1),
        )?;
        raw.wait_for_fences(&[fence], true, PATIENCE)?;
        assert_eq!(raw.get_semaphore_counter_value(timeline[0])?, 2);
    }
    assert_eq!(contents(&device, buffer)?, [1, 2, 3, 4]);
    Ok(())
}

#[test]
fn a_bind_with_nothing_to_wait_for_is_made_by_the_call() -> Result<()> {
    let device = device()?;
    let usage = vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
    let ((buffer, _), (_, memory)) = (device.sparse_buffer(4, usage)?, numbered(&device)?);
    let address = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
    for block in [0, 1, 2, 3].repeat(20) {
        let binds = [blocks(0..1, memory, block)];
        let binds = [vk::SparseBufferMemoryBindInfo::default()
            .buffer(buffer.raw)
            .binds(&binds)];
        let info = vk::BindSparseInfo::default().buffer_binds(&binds);
        // SAFETY: device addresses are host addresses in Scoria.
        let word = unsafe {
            device
                .raw
                .queue_bind_sparse(device.queue, &[info], vk::Fence::null())?;
            (device.raw.get_buffer_device_address(&address) as *const u32).read_volatile()
        };
        assert_eq!(u64::from(word), block + 1);
    }
    Ok(())
}

#[test]
fn an_image_works_in_blocks_of_any_order() -> Result<()> {
    let (device, size) = (device()?, [300, 200]);
    let info = ImageInfo::new(vk::Format::R32_UINT, size);
    let (image, needs) = device.sparse_image(info, Default::default())?;
    let count = needs.size / BLOCK;
    let memory = device.sparse_memory(needs, count)?;
    let reversed = (0..count).map(|block| blocks(block..block + 1, memory, count - 1 - block));
    let reversed = Vec::from_iter(reversed);
    device.bind_opaque_blocks(image, &reversed)?;
    let texels = grid(size, |x, y| 1000 * y + x);
    device.upload(image, 0, &texels)?;
    device.bind_opaque_blocks(
        image,
        &[blocks(0..count, device.sparse_memory(needs, count)?, 0)],
    )?;
    assert!(device.download::<u32>(image)? == grid(size, |_, _| 0));
    device.bind_opaque_blocks(image, &reversed)?;
    assert!(device.download::<u32>(image)? == texels);
    Ok(())
}

#[test]
fn a_structure_can_lie_across_blocks() -> Result<()> {
    use vk::BufferUsageFlags as Usage;
    let device = ray_device()?;
    let ordinary = device.unbuilt_structure(Shape::Instances(&steps(&device)?.1))?;
    let usage = Usage::ACCELERATION_STRUCTURE_STORAGE_KHR | Usage::SHADER_DEVICE_ADDRESS;
    let (buffer, needs) = device.sparse_buffer(2 * BLOCK as usize, usage)?;
    let memory = device.sparse_memory(needs, 2)?;
    device.bind_blocks(buffer, &[blocks(0..1, memory, 1), blocks(1..2, memory, 0)])?;
    let mut scene: Structure = ordinary;
    let place = BLOCK - 256..BLOCK - 256 + ordinary.storage.size as u64;
    scene.raw = device.structure_in(buffer, place, vk::AccelerationStructureTypeKHR::TOP_LEVEL)?;
    let mode = vk::BuildAccelerationStructureModeKHR::BUILD;
    device.run(|commands| device.build(commands, &scene, mode))?;
    assert_eq!(distances(&device, &scene)?, [8.0, 7.0, 6.0, 99.0]);
    Ok(())
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T>, cause: &str) {
    let error = outcome.err().expect("it is refused").to_string();
    assert!(
        error.contains("ERROR_UNKNOWN") && error.contains(cause),
        "{error}"
    );
}

#[test]
fn a_bad_bind_is_refused_with_all_of_its_batch() -> Result<()> {
    let device = device()?;
    let (buffer, memory) = numbered(&device)?;
    let info = vk::MemoryAllocateInfo::default().allocation_size(BLOCK);
    // SAFETY: the memory is new.
    let private = unsafe {
        device.own(
            device.raw.allocate_memory(&info, None),
            client::ash::Device::free_memory,
        )
    }?;
    let good = blocks(0..1, memory, 0);
    for (bad, cause) in [
        (
            good.resource_offset(4096),
            "resourceOffset is 4096, which is not a multiple",
        ),
        (
            good.memory_offset(4096),
            "memoryOffset is 4096, which is not a multiple",
        ),
        (good.size(100), "size is 100, which is not a multiple"),
        (good.size(0), "size is 0"),
        (blocks(3..5, UNBOUND, 0), "inside the resource"),
        (
            good.resource_offset(BLOCK.wrapping_neg()),
            "inside the resource",
        ),
        (blocks(0..2, memory, 3), "inside the memory"),
        (
            good.memory_offset(BLOCK.wrapping_neg()),
            "inside the memory",
        ),
        (good.memory(private), "memoryTypeBits"),
        (good.flags(vk::SparseMemoryBindFlags::METADATA), "metadata"),
    ] {
        assert_refused(device.bind_blocks(buffer, &[good, bad]), cause);
    }
    assert_refused(
        device.bind_blocks(device.buffer(&[0])?, &[good]),
        "SPARSE_BINDING",
    );
    // SAFETY: the driver must refuse it.
    let ordinary = unsafe { device.raw.bind_buffer_memory(buffer.raw, memory, 0) };
    assert_refused(device.check(ordinary), "vkQueueBindSparse");
    assert_eq!(contents(&device, buffer)?, [0; 4]);
    Ok(())
}

#[test]
fn binds_never_use_up_the_mappings_of_the_process() -> Result<()> {
    let (device, count) = (device()?, 1 << 16);
    let (buffer, needs) = device.sparse_buffer((count * BLOCK) as usize, Default::default())?;
    let memory = device.sparse_memory(needs, 1)?;
    let binds = Vec::from_iter((0..count).map(|block| blocks(block..block + 1, memory, 0)));
    let outcome = device.bind_blocks(buffer, &binds);
    let limit: u64 = fs::read_to_string("/proc/sys/vm/max_map_count")?
        .trim()
        .parse()?;
    match limit / 4 * 3 < count {
        true => assert_lost(outcome, "vm.max_map_count"),
        false => outcome?,
    }
    Ok(())
}
