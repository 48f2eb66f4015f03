//! Copies, clears and blits, and the way between an image and the host.

use crate::{Buffer, Commands, Device, Image, ImageInfo, image::block_shape};
use anyhow::{Result, ensure};
use ash::vk;
use bytemuck::Pod;
use std::ops::Range;

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

impl Device {
    /// An image with `texels` in its first level, and each later level filtered from the one before.
    pub fn texture<T: Pod>(&self, info: ImageInfo, texels: &[T]) -> Result<Image> {
        let image = self.image(info)?;
        self.upload(image, 0, texels)?;
        self.run(|commands| commands.fill_levels(image))?;
        Ok(image)
    }

    pub fn upload<T: Pod>(&self, image: Image, level: u32, texels: &[T]) -> Result<()> {
        let (given, needed) = (size_of_val(texels), level_bytes(image, level)?);
        ensure!(
            given == needed,
            "the level takes {needed} bytes, not {given}"
        );
        let buffer = self.buffer(texels)?;
        self.run(|commands| commands.copy_to_image(buffer, image, level))
    }

    /// The first level, layer by layer and row by row.
    pub fn download<T: Pod>(&self, image: Image) -> Result<Vec<T>> {
        self.download_level(image, 0)
    }

    pub fn download_level<T: Pod>(&self, image: Image, level: u32) -> Result<Vec<T>> {
        let buffer = self.buffer(&vec![0_u8; level_bytes(image, level)?])?;
        self.run(|commands| commands.copy_to_buffer(image, level, buffer))?;
        self.read(buffer)
    }
}

fn level_bytes(image: Image, level: u32) -> Result<usize> {
    let extent = image.info.level_extent(level);
    let (side, bytes) = block_shape(image.info.format)?;
    let [columns, rows] = [extent.width, extent.height].map(|texels| texels.div_ceil(side));
    Ok(columns as usize * rows as usize * image.info.layers as usize * bytes as usize)
}

fn whole_level(image: Image, level: u32) -> [vk::BufferImageCopy; 1] {
    [vk::BufferImageCopy::default()
        .image_subresource(image.info.level(level))
        .image_extent(image.info.level_extent(level))]
}

fn offset([x, y]: [u32; 2]) -> vk::Offset3D {
    vk::Offset3D::default().x(x as i32).y(y as i32)
}

impl Commands<'_> {
    /// Copies a range of bytes to an offset in another buffer.
    pub fn copy_buffer(&self, from: (Buffer, Range<u64>), to: (Buffer, u64)) {
        let region = vk::BufferCopy::default()
            .src_offset(from.1.start)
            .dst_offset(to.1)
            .size(from.1.end - from.1.start);
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_copy_buffer(self.raw, from.0.raw, to.0.raw, &[region])
        };
        self.barrier();
    }

    pub fn fill_buffer(&self, buffer: Buffer, bytes: Range<u64>, word: u32) {
        let size = bytes.end - bytes.start;
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_fill_buffer(self.raw, buffer.raw, bytes.start, size, word)
        };
        self.barrier();
    }

    pub fn copy_to_image(&self, buffer: Buffer, image: Image, level: u32) {
        let (device, region) = (self.device, whole_level(image, level));
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_copy_buffer_to_image(self.raw, buffer.raw, image.raw, GENERAL, &region)
        };
        self.barrier();
    }

    pub fn copy_to_buffer(&self, image: Image, level: u32, buffer: Buffer) {
        let (device, region) = (self.device, whole_level(image, level));
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_copy_image_to_buffer(self.raw, image.raw, GENERAL, buffer.raw, &region)
        };
        self.barrier();
    }

    /// Copies `size` texels from a corner in one image to a corner in another.
    pub fn copy_image(&self, from: (Image, [u32; 2]), to: (Image, [u32; 2]), size: [u32; 2]) {
        let [width, height] = size;
        let region = [vk::ImageCopy::default()
            .src_subresource(from.0.info.level(0))
            .src_offset(offset(from.1))
            .dst_subresource(to.0.info.level(0))
            .dst_offset(offset(to.1))
            .extent(vk::Extent2D { width, height }.into())];
        let (device, from, to) = (self.device, from.0.raw, to.0.raw);
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_copy_image(self.raw, from, GENERAL, to, GENERAL, &region) };
        self.barrier();
    }

    /// Stretches one whole level over another.
    pub fn blit(&self, from: (Image, u32), to: (Image, u32), filter: vk::Filter) {
        let corners = |(image, level): (Image, u32)| {
            let extent = image.info.level_extent(level);
            [offset([0, 0]), offset([extent.width, extent.height]).z(1)]
        };
        let region = [vk::ImageBlit::default()
            .src_subresource(from.0.info.level(from.1))
            .src_offsets(corners(from))
            .dst_subresource(to.0.info.level(to.1))
            .dst_offsets(corners(to))];
        let (device, from, to) = (self.device, from.0.raw, to.0.raw);
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_blit_image(self.raw, from, GENERAL, to, GENERAL, &region, filter) };
        self.barrier();
    }

    /// Filters each level after the first from the one before.
    pub fn fill_levels(&self, image: Image) {
        for level in 1..image.info.levels {
            self.blit((image, level - 1), (image, level), vk::Filter::LINEAR);
        }
    }

    pub fn resolve(&self, from: Image, to: Image) {
        let region = [vk::ImageResolve::default()
            .src_subresource(from.info.level(0))
            .dst_subresource(to.info.level(0))
            .extent(to.info.level_extent(0))];
        let device = self.device;
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_resolve_image(self.raw, from.raw, GENERAL, to.raw, GENERAL, &region) };
        self.barrier();
    }

    pub fn clear_image(&self, image: Image, color: [f32; 4]) {
        let (device, levels) = (self.device, [image.info.all_levels()]);
        let color = vk::ClearColorValue { float32: color };
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_clear_color_image(self.raw, image.raw, GENERAL, &color, &levels) };
        self.barrier();
    }
}
