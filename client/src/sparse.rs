//! Sparse buffers and images, whose memory is bound a block at a time.

use crate::{Buffer, Device, Image, ImageInfo};
use anyhow::Result;
use ash::vk;

impl Device {
    /// A buffer that may be partly bound, and may share blocks. The host cannot read or write it.
    pub fn sparse_buffer(
        &self,
        size: usize,
        usage: vk::BufferUsageFlags,
    ) -> Result<(Buffer, vk::MemoryRequirements)> {
        use vk::BufferCreateFlags as Flags;
        let flags = Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY | Flags::SPARSE_ALIASED;
        let buffer = self.unbound_buffer(size, usage, flags)?;
        // SAFETY: the buffer is this device's.
        Ok((buffer, unsafe {
            self.raw.get_buffer_memory_requirements(buffer.raw)
        }))
    }

    /// All of a buffer that has the usage for it.
    pub fn texel_view(&self, buffer: Buffer, format: vk::Format) -> Result<vk::BufferView> {
        let info = vk::BufferViewCreateInfo::default()
            .buffer(buffer.raw)
            .format(format)
            .range(vk::WHOLE_SIZE);
        // SAFETY: the view is new.
        unsafe {
            self.own(
                self.raw.create_buffer_view(&info, None),
                ash::Device::destroy_buffer_view,
            )
        }
    }

    /// An image with `SPARSE_BINDING` and `flags`, of which nothing is bound.
    pub fn sparse_image(
        &self,
        info: ImageInfo,
        flags: vk::ImageCreateFlags,
    ) -> Result<(Image, vk::MemoryRequirements)> {
        let raw = self.unbound_image(info, flags | vk::ImageCreateFlags::SPARSE_BINDING)?;
        // SAFETY: the image is this device's.
        let needs = unsafe { self.raw.get_image_memory_requirements(raw) };
        Ok((self.general_image(raw, info)?, needs))
    }

    /// Memory of `blocks` blocks for a sparse resource.
    pub fn sparse_memory(
        &self,
        needs: vk::MemoryRequirements,
        blocks: u64,
    ) -> Result<vk::DeviceMemory> {
        let flags = vk::MemoryAllocateFlags::DEVICE_ADDRESS;
        self.allocate(needs.size(blocks * needs.alignment), flags)
    }

    /// Carries out one batch of binds, and waits for it.
    pub fn bind_sparse(&self, info: vk::BindSparseInfo) -> Result<()> {
        // SAFETY: a `Device` is not `Sync`, so no other thread uses the queue.
        unsafe {
            self.check(
                self.raw
                    .queue_bind_sparse(self.queue, &[info], vk::Fence::null()),
            )?;
            self.check(self.raw.queue_wait_idle(self.queue))
        }
    }

    pub fn bind_blocks(&self, buffer: Buffer, binds: &[vk::SparseMemoryBind]) -> Result<()> {
        let binds = vk::SparseBufferMemoryBindInfo::default()
            .buffer(buffer.raw)
            .binds(binds);
        self.bind_sparse(vk::BindSparseInfo::default().buffer_binds(&[binds]))
    }

    pub fn bind_opaque_blocks(&self, image: Image, binds: &[vk::SparseMemoryBind]) -> Result<()> {
        let binds = vk::SparseImageOpaqueMemoryBindInfo::default()
            .image(image.raw)
            .binds(binds);
        self.bind_sparse(vk::BindSparseInfo::default().image_opaque_binds(&[binds]))
    }
}
