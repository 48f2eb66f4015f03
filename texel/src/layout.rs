//! Where an image's texels lie in memory.
//!
//! Linear and optimal tiling are the same. From the outside in, an image is planes, levels, layers
//! or slices, samples, rows, and blocks. Each sample is thus a plain 2D image of its own.

use crate::Format;
use ash::vk;

const CACHE_LINE: u64 = 64;

/// The shape of an image. Kernels address texels with 32 bits, so it may take at most 2 GiB.
#[derive(Clone, Debug)]
pub struct ImageLayout {
    pub format: &'static Format,
    pub extent: [u32; 3],
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
}

/// The shape of one level of one plane.
struct LevelShape {
    extent: [u32; 3],
    row_pitch: u64,
    sample_pitch: u64,
    layer_pitch: u64,
    size: u64,
}

impl ImageLayout {
    pub fn new(
        format: &'static Format,
        extent: [u32; 3],
        levels: u32,
        layers: u32,
        samples: u32,
    ) -> Self {
        Self {
            format,
            extent: extent.map(|size| size.max(1)),
            levels: levels.clamp(1, 32),
            layers: layers.max(1),
            samples: samples.max(1),
        }
    }

    /// Saturates, so that an absurd image is too large and not small.
    pub fn size(&self) -> u64 {
        self.plane_offset(self.format.plane_count())
    }

    /// A multiple of 64.
    pub fn plane_offset(&self, plane: usize) -> u64 {
        let sizes = (0..plane).map(|plane| self.plane_size(plane));
        sizes.fold(0, u64::saturating_add)
    }

    pub fn plane_size(&self, plane: usize) -> u64 {
        self.level_offset(plane, self.levels)
    }

    /// The offset is within the plane.
    pub fn subresource(&self, plane: usize, level: u32, layer: u32) -> vk::SubresourceLayout {
        let shape = self.shape(plane, level);
        let size = shape.layer_pitch * u64::from(shape.extent[2]);
        vk::SubresourceLayout {
            offset: self.level_offset(plane, level) + size * u64::from(layer),
            size,
            row_pitch: shape.row_pitch,
            array_pitch: size,
            depth_pitch: shape.layer_pitch,
        }
    }

    /// All layers or slices of one level.
    ///
    /// # Safety
    /// `plane_base` points to [`Self::plane_size`] bytes and then [`lanes::READ_PADDING`].
    pub unsafe fn surface(&self, plane_base: *mut u8, plane: usize, level: u32) -> Surface {
        let shape = self.shape(plane, level);
        Surface {
            base: plane_base.wrapping_add(self.level_offset(plane, level) as usize),
            format: self.format.plane_format(plane),
            width: shape.extent[0],
            height: shape.extent[1],
            layers: shape.extent[2] * self.layers,
            samples: self.samples,
            row_pitch: shape.row_pitch as usize,
            layer_pitch: shape.layer_pitch as usize,
            sample_pitch: shape.sample_pitch as usize,
        }
    }

    fn level_offset(&self, plane: usize, level: u32) -> u64 {
        let sizes = (0..level).map(|level| self.shape(plane, level).size);
        sizes.fold(0, u64::saturating_add)
    }

    fn shape(&self, plane: usize, level: u32) -> LevelShape {
        let format = self.format.plane_format(plane);
        let mut extent = self.extent;
        if plane > 0 {
            for (size, halvings) in extent.iter_mut().zip(self.format.chroma_subsampling()) {
                *size = size.div_ceil(1 << halvings);
            }
        }
        let extent = extent.map(|size| size.unbounded_shr(level).max(1));
        let blocks = |axis: usize| u64::from(extent[axis].div_ceil(format.block_extent[axis]));
        let row_pitch = row_pitch(blocks(0) * u64::from(format.block_bytes));
        let sample_pitch = row_pitch.saturating_mul(blocks(1));
        let layer_pitch = sample_pitch.saturating_mul(self.samples.into());
        let size = layer_pitch.saturating_mul(u64::from(extent[2]) * u64::from(self.layers));
        LevelShape {
            extent,
            row_pitch,
            sample_pitch,
            layer_pitch,
            size: size.saturating_add(CACHE_LINE - 1) & !(CACHE_LINE - 1),
        }
    }
}

/// Long rows take an odd number of cache lines. With a power of two, the texels of a column would
/// compete for a few cache sets. A longer row never takes less, as Vulkan requires.
fn row_pitch(row_bytes: u64) -> u64 {
    if row_bytes < 16 * CACHE_LINE {
        row_bytes
    } else {
        row_bytes.next_multiple_of(CACHE_LINE) | CACHE_LINE
    }
}

/// One level of one plane of an image, or a buffer that is laid out like one.
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    pub base: *mut u8,
    /// The plane's format.
    pub format: &'static Format,
    /// In texels.
    pub width: u32,
    pub height: u32,
    /// Array layers, or slices of a 3D image.
    pub layers: u32,
    pub samples: u32,
    /// The bytes from one row of blocks to the next.
    pub row_pitch: usize,
    pub layer_pitch: usize,
    pub sample_pitch: usize,
}

// SAFETY: a surface only describes memory. Whatever reads or writes it is unsafe.
unsafe impl Send for Surface {}
// SAFETY: as above.
unsafe impl Sync for Surface {}

impl Surface {
    /// The part of the range that the surface has.
    pub fn layer_range(self, first: u32, count: u32) -> Self {
        let first = first.min(self.layers);
        Self {
            base: self.base.wrapping_add(first as usize * self.layer_pitch),
            layers: count.min(self.layers - first),
            ..self
        }
    }

    /// The same blocks in another format of the same block size.
    pub fn reinterpret(self, format: &'static Format) -> Self {
        if format.block_extent == self.format.block_extent {
            return Self { format, ..self };
        }
        let [columns, rows, _] = self.blocks();
        Self {
            format,
            width: columns * format.block_extent[0],
            height: rows * format.block_extent[1],
            ..self
        }
    }

    /// The same bytes of an attachment, with no sRGB transfer function.
    pub fn without_transfer_function(self) -> Self {
        let id = match self.format.id {
            vk::Format::R8_SRGB => vk::Format::R8_UNORM,
            vk::Format::R8G8_SRGB => vk::Format::R8G8_UNORM,
            vk::Format::R8G8B8A8_SRGB => vk::Format::R8G8B8A8_UNORM,
            vk::Format::B8G8R8A8_SRGB => vk::Format::B8G8R8A8_UNORM,
            vk::Format::A8B8G8R8_SRGB_PACK32 => vk::Format::A8B8G8R8_UNORM_PACK32,
            _ => return self,
        };
        Format::of(id).map_or(self, |format| self.reinterpret(format))
    }

    /// The columns, rows and layers of blocks.
    pub fn blocks(&self) -> [u32; 3] {
        let [width, height] = self.format.block_extent;
        [
            self.width.div_ceil(width),
            self.height.div_ceil(height),
            self.layers,
        ]
    }

    /// The address of the block at a column, row and layer.
    pub fn block_address(&self, [column, row, layer]: [u32; 3], sample: u32) -> *mut u8 {
        self.base.wrapping_add(
            column as usize * self.format.block_bytes as usize
                + row as usize * self.row_pitch
                + layer as usize * self.layer_pitch
                + sample as usize * self.sample_pitch,
        )
    }
}
