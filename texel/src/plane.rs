//! One plane of a view: its levels, and the way from texel coordinates to channels.

use crate::{
    Codec, Format, Surface, Texels, compressed::BlockReader, convert::small_to_float,
    memory::permute,
};
use lanes::{Cpu, LANES, Word, kernel, vector::*};

/// Tables with a lane for each level, so that one permutation looks up 16 different levels. The
/// last level repeats to the end.
#[derive(Clone, Default)]
pub struct Levels {
    /// Width, height, and slices or layers.
    pub size: [Word; 3],
    pub offset: Word,
    pub row_pitch: Word,
    pub layer_pitch: Word,
}

/// Where 16 texels are.
pub struct Addresses {
    /// The bytes from the plane's base to each texel's block.
    pub offsets: Word,
    /// The texel's number within its block, row by row.
    pub within_block: Word,
}

pub struct Plane {
    pub levels: Levels,
    pub base: *mut u8,
    pub format: &'static Format,
    pub codec: Codec,
    pub level_count: u32,
    pub samples: u32,
    pub sample_pitch: u32,
    blocks: Option<BlockReader>,
    locate: fn(&Plane, &Word, &[&Word; 3]) -> Addresses,
}

impl Plane {
    /// `surface` gives each level. They lie in order, within 4 GiB.
    pub fn new(cpu: Cpu, level_count: u32, surface: impl Fn(u32) -> Surface) -> Self {
        let level_count = level_count.clamp(1, LANES as u32);
        let first = surface(0);
        let (mut levels, mut level) = (Levels::default(), first);
        for lane in 0..LANES {
            if (1..level_count).contains(&(lane as u32)) {
                level = surface(lane as u32);
            }
            levels.size[0].0[lane] = level.width;
            levels.size[1].0[lane] = level.height;
            levels.size[2].0[lane] = level.layers;
            levels.offset.0[lane] = level.base.addr().wrapping_sub(first.base.addr()) as u32;
            levels.row_pitch.0[lane] = level.row_pitch as u32;
            levels.layer_pitch.0[lane] = level.layer_pitch as u32;
        }
        Self {
            levels,
            base: first.base,
            format: first.format,
            codec: Codec::new(cpu, first.format),
            level_count,
            samples: first.samples,
            sample_pitch: first.sample_pitch as u32,
            blocks: BlockReader::new(cpu, first.format),
            locate: kernel!(cpu, |simd,
                                  plane: &Plane,
                                  level: &Word,
                                  at: &[&Word; 3]|
             -> Addresses {
                let at = [at[0].i32(simd), at[1].i32(simd), at[2].i32(simd)];
                plane.addresses(level.i32(simd), at)
            }),
        }
    }

    /// The size of the first level.
    #[inline(always)]
    pub fn size(&self, axis: usize) -> u32 {
        self.levels.size[axis].0[0]
    }

    #[inline(always)]
    pub fn addresses<S: Simd>(&self, level: I32<S>, [x, y, z]: [I32<S>; 3]) -> Addresses {
        let (mut column, mut row, mut within_block) = (x, y, Word::ZERO);
        if self.format.block_extent != [1, 1] {
            let [width, height] = self.format.block_extent;
            (column, row) = (divide(x, width), divide(y, height));
            let (width, height) = (width as i32, height as i32);
            within_block = ((y - row * height) * width + x - column * width).into();
        }
        let offsets = permute(&self.levels.offset, level)
            + column * self.format.block_bytes as i32
            + row * permute(&self.levels.row_pitch, level)
            + z * permute(&self.levels.layer_pitch, level);
        Addresses {
            offsets: offsets.into(),
            within_block,
        }
    }

    /// The channels at integer coordinates. Lanes outside `mask` read as zero bytes.
    ///
    /// # Safety
    /// The image is alive, and the lanes in `mask` are inside their levels.
    #[inline]
    pub unsafe fn read(&self, level: &Word, at: [&Word; 3], mask: u16, texels: &mut Texels) {
        // SAFETY: the caller vouches for the coordinates.
        unsafe { self.fetch(&(self.locate)(self, level, &at), mask, texels) };
    }

    /// # Safety
    /// The image is alive, and the lanes in `mask` address its texels.
    #[inline]
    pub unsafe fn fetch(&self, addresses: &Addresses, mask: u16, texels: &mut Texels) {
        // SAFETY: the caller vouches for the addresses, and images are padded.
        unsafe {
            match &self.blocks {
                None => self
                    .codec
                    .fetch(self.base, &addresses.offsets, mask, texels),
                Some(blocks) => {
                    (self.codec).unpack(&blocks.read(self.base, addresses, mask), texels)
                }
            }
        }
    }
}

/// Divides a texel coordinate by a block's size. The half keeps rounding errors from crossing an
/// integer.
#[inline(always)]
fn divide<S: Simd>(coordinate: I32<S>, size: u32) -> I32<S> {
    ((small_to_float(coordinate.bitcast()) + 0.5) * (1.0 / size as f32)).to_int()
}
