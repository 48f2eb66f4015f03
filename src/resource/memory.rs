//! `VkDeviceMemory`, which is host memory: always mapped, and always coherent.

use super::Bytes;
use crate::{
    Result,
    boundary::{
        chain,
        handle::{Create, Object, object},
    },
    capabilities::limits::MAX_ALLOCATION_BYTES,
    device::Device,
    system::Allocation,
};
use ash::vk;
use std::{
    ffi::c_void,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// The alignment of every allocation and resource: a cache line, and a whole 16-lane word.
pub const ALIGNMENT: u64 = 64;

/// Counts allocations against the memory that the process may use. The system lends pages lazily,
/// so without this, asking for too much would succeed and later kill the process.
pub struct Heap {
    pub size: u64,
    used: AtomicU64,
}

impl Heap {
    pub fn new(size: u64) -> Self {
        Self {
            size,
            used: AtomicU64::new(0),
        }
    }

    fn reserve(&self, bytes: u64) -> bool {
        let add = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.size);
        self.used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, add)
            .is_ok()
    }
}

pub struct Memory {
    allocation: Allocation,
    size: u64,
    heap: Arc<Heap>,
}

object!(Memory, vk::DeviceMemory);

impl Memory {
    pub fn allocate(device: &Device, size: u64) -> Result<Self> {
        let heap = device.heap.clone();
        let refuse = |why: &str| {
            device.fail(
                vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
                &format!("cannot allocate {size} bytes: {why}"),
            )
        };
        if size > MAX_ALLOCATION_BYTES {
            return Err(refuse("that is more than maxMemoryAllocationSize"));
        }
        let allocation = Allocation::new(size).ok_or_else(|| refuse("the system has no more"))?;
        if !heap.reserve(size) {
            return Err(refuse("the heap is full"));
        }
        Ok(Self {
            allocation,
            size,
            heap,
        })
    }

    pub fn bytes(&self) -> Bytes {
        Bytes {
            start: self.allocation.start(),
            size: self.size,
        }
    }
}

impl Create for Memory {
    type Info = vk::MemoryAllocateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        Self::allocate(device, info.allocation_size)
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.size, Ordering::Relaxed);
    }
}

pub fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements {
        size,
        alignment: ALIGNMENT,
        memory_type_bits: 1,
    }
}

pub unsafe fn write_requirements(size: u64, out: &mut vk::MemoryRequirements2) {
    out.memory_requirements = requirements(size);
    if let Some(dedicated) = chain::find_mut::<vk::MemoryDedicatedRequirements>(out.p_next) {
        dedicated.prefers_dedicated_allocation = vk::FALSE;
        dedicated.requires_dedicated_allocation = vk::FALSE;
    }
}

/// The start of the `size` bytes that a resource binds, if the memory has them.
pub fn bound_start(device: &Device, memory: Bytes, size: u64) -> Result<*mut u8> {
    if memory.size < size {
        let cause = format!(
            "a resource of {size} bytes cannot be bound to the {} bytes after its offset",
            memory.size
        );
        return Err(device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause));
    }
    Ok(memory.start)
}

/// Carries out every bind, and reports each one's result where the application asks for it.
pub unsafe fn bind_each<Info>(
    infos: &[Info],
    next: fn(&Info) -> *const c_void,
    bind: impl Fn(&Info) -> Result,
) -> Result {
    let mut overall = Ok(());
    for info in infos {
        let result = bind(info);
        if let Some(status) = chain::find::<vk::BindMemoryStatusKHR>(next(info)) {
            *status.p_result = result.err().unwrap_or(vk::Result::SUCCESS);
        }
        overall = overall.and(result);
    }
    overall
}

pub fn map(
    _device: vk::Device,
    memory: &Memory,
    offset: u64,
    _size: u64,
    _flags: vk::MemoryMapFlags,
    out: &mut *mut c_void,
) -> Result {
    *out = memory.bytes().from(offset).start.cast();
    Ok(())
}

pub unsafe fn map2(
    device: vk::Device,
    info: &vk::MemoryMapInfoKHR,
    out: &mut *mut c_void,
) -> Result {
    map(
        device,
        Memory::get(info.memory),
        info.offset,
        info.size,
        info.flags,
        out,
    )
}

pub fn unmap(_device: vk::Device, _memory: vk::DeviceMemory) {}

pub fn unmap2(_device: vk::Device, _info: &vk::MemoryUnmapInfoKHR) -> Result {
    Ok(())
}

pub fn flush_or_invalidate(
    _device: vk::Device,
    _count: u32,
    _ranges: *const vk::MappedMemoryRange,
) -> Result {
    Ok(())
}

pub fn commitment(_device: vk::Device, memory: &Memory, out: &mut u64) {
    *out = memory.size;
}

/// Capture and replay of addresses is not offered, which the specification has report as zero.
pub fn opaque_capture_address<Info>(_device: vk::Device, _info: *const Info) -> u64 {
    0
}
