//! Buffers, which the host can always read and write.

use crate::Device;
use anyhow::{Result, ensure};
use ash::vk::{self, BufferUsageFlags as Usage};
use bytemuck::Pod;
use std::slice;

#[derive(Clone, Copy, Debug)]
pub struct Buffer {
    pub raw: vk::Buffer,
    pub size: usize,
    memory: vk::DeviceMemory,
}

impl Device {
    /// A buffer that holds `data`, and can be used for anything.
    pub fn buffer<T: Pod>(&self, data: &[T]) -> Result<Buffer> {
        let buffer = self.blank_buffer(size_of_val(data), Usage::empty())?;
        self.write(buffer, data)?;
        Ok(buffer)
    }

    /// A buffer with undefined contents, and with `usage` besides the usual ones.
    pub fn blank_buffer(&self, size: usize, usage: Usage) -> Result<Buffer> {
        let mut flags = vk::MemoryAllocateFlags::empty();
        if usage.contains(Usage::SHADER_DEVICE_ADDRESS) {
            flags |= vk::MemoryAllocateFlags::DEVICE_ADDRESS;
        }
        let mut buffer = self.unbound_buffer(size, usage, Default::default())?;
        // SAFETY: the buffer is new, and is bound to new memory that meets its requirements.
        unsafe {
            let needs = self.raw.get_buffer_memory_requirements(buffer.raw);
            buffer.memory = self.allocate(needs, flags)?;
            self.check(self.raw.bind_buffer_memory(buffer.raw, buffer.memory, 0))?;
        }
        Ok(buffer)
    }

    pub(crate) fn unbound_buffer(
        &self,
        size: usize,
        usage: Usage,
        flags: vk::BufferCreateFlags,
    ) -> Result<Buffer> {
        let transfer = Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let shading = Usage::UNIFORM_BUFFER | Usage::STORAGE_BUFFER;
        let drawing = Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER | Usage::INDIRECT_BUFFER;
        let info = vk::BufferCreateInfo::default()
            .flags(flags)
            .size(size as u64)
            .usage(transfer | shading | drawing | usage);
        // SAFETY: the buffer is new.
        let raw = unsafe {
            self.own(
                self.raw.create_buffer(&info, None),
                ash::Device::destroy_buffer,
            )
        }?;
        let memory = vk::DeviceMemory::null();
        Ok(Buffer { raw, size, memory })
    }

    /// Replaces the start of a buffer that no running command uses.
    pub fn write<T: Pod>(&self, buffer: Buffer, data: &[T]) -> Result<()> {
        let data: &[u8] = bytemuck::cast_slice(data);
        ensure!(
            data.len() <= buffer.size,
            "the data does not fit the buffer"
        );
        self.map(buffer, |bytes| bytes[..data.len()].copy_from_slice(data))
    }

    /// The contents of a buffer that no running command writes.
    pub fn read<T: Pod>(&self, buffer: Buffer) -> Result<Vec<T>> {
        self.map(buffer, |bytes| bytemuck::pod_collect_to_vec(bytes))
    }

    fn map<R>(&self, buffer: Buffer, access: impl FnOnce(&mut [u8]) -> R) -> Result<R> {
        ensure!(
            buffer.memory != vk::DeviceMemory::null(),
            "the host cannot see a sparse buffer"
        );
        let flags = vk::MemoryMapFlags::empty();
        // SAFETY: the memory is visible to the host, holds `size` bytes, and is mapped only here.
        unsafe {
            let start = self.check(self.raw.map_memory(buffer.memory, 0, vk::WHOLE_SIZE, flags))?;
            let result = access(slice::from_raw_parts_mut(start.cast(), buffer.size));
            self.raw.unmap_memory(buffer.memory);
            Ok(result)
        }
    }
}
