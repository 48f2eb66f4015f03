//! One plane of a view: its levels, and the way from texel coordinates to raw texels.

use crate::{
    Codec, Format, Surface, Texels, compressed::BlockReader, memory::load_scattered,
    sampler::LOD_BITS, window, words, ycbcr,
};
use lanes::{Cpu, Word, vector::*};
use std::hint::black_box;

/// More than the largest image has.
const MAX_LEVELS: usize = 16;

#[derive(Clone, Copy)]
pub struct Level {
    pub base: *mut u8,
    /// Width, height, and slices or layers.
    pub size: [u32; 3],
    /// The same, as floats.
    pub extent: [f32; 3],
    pub row_pitch: u32,
    pub layer_pitch: u32,
    /// Whether a [`window`] suits its size and its texels.
    pub has_windows: bool,
}

impl Level {
    fn of(surface: &Surface) -> Self {
        let size = [surface.width, surface.height, surface.layers];
        Self {
            base: surface.base,
            size,
            extent: size.map(|size| size as f32),
            row_pitch: surface.row_pitch as u32,
            layer_pitch: surface.layer_pitch as u32,
            has_windows: window::suits(
                surface.format.texel_bytes(),
                surface.width.min(surface.height),
            ),
        }
    }
}

/// A column, a row, and a layer or slice.
pub type Position = [Word; 3];

pub struct Plane {
    /// The last level repeats to the end.
    levels: [Level; MAX_LEVELS],
    pub format: &'static Format,
    pub codec: Codec,
    pub texel_bytes: u32,
    pub level_count: u32,
    /// The finest level of detail that may be read, in fixed point. The plane has that level.
    pub min_lod: i32,
    pub samples: u32,
    pub sample_pitch: u32,
    pub blocks: Option<BlockReader>,
}

impl Plane {
    /// `surface` gives each level, which takes at most 4 GiB.
    pub fn new(cpu: Cpu, level_count: u32, surface: impl Fn(u32) -> Surface) -> Self {
        let level_count = level_count.clamp(1, MAX_LEVELS as u32);
        let surface = |level| ycbcr::without_interleaving(surface(level));
        let first = surface(0);
        let mut levels = [Level::of(&first); MAX_LEVELS];
        for number in 1..level_count {
            levels[number as usize..].fill(Level::of(&surface(number)));
        }
        Self {
            levels,
            format: first.format,
            codec: Codec::new(cpu, first.format),
            texel_bytes: first.format.texel_bytes(),
            level_count,
            min_lod: 0,
            samples: first.samples,
            sample_pitch: first.sample_pitch as u32,
            blocks: BlockReader::new(cpu, first.format),
        }
    }

    /// Keeps reads away from the levels finer than `lod`, which counts from the first.
    pub fn with_min_lod(self, lod: f32) -> Self {
        let last = (self.level_count as i32 - 1) << LOD_BITS;
        Self {
            min_lod: ((lod * (1 << LOD_BITS) as f32) as i32).clamp(0, last),
            ..self
        }
    }

    #[inline(always)]
    pub fn first_readable_level(&self) -> u32 {
        self.min_lod as u32 >> LOD_BITS
    }

    /// Any number gives some level that the plane has.
    #[inline(always)]
    pub fn level(&self, number: u32) -> &Level {
        &self.levels[number as usize % MAX_LEVELS]
    }

    /// The reverse of [`Self::level`].
    pub fn number_of(&self, level: &Level) -> usize {
        let offset = std::ptr::from_ref(level)
            .addr()
            .wrapping_sub(self.levels.as_ptr().addr());
        (offset / size_of::<Level>()).min(self.level_count as usize - 1)
    }

    /// The size of the first level.
    #[inline(always)]
    pub fn size(&self, axis: usize) -> u32 {
        self.levels[0].size[axis]
    }

    /// The bytes from a level's base to texels that are not compressed.
    #[inline(always)]
    pub fn offsets<S: Simd>(
        &self,
        level: &Level,
        [x, y]: [U32<S>; 2],
        layer: Option<U32<S>>,
    ) -> U32<S> {
        let within_layer = x * self.texel_bytes + y * level.row_pitch;
        match layer {
            Some(layer) => within_layer + layer * level.layer_pitch,
            None => within_layer,
        }
    }

    /// The raw texels of the lanes in `mask`.
    ///
    /// # Safety
    /// The image is alive, and all lanes are inside the level.
    #[inline(always)]
    pub unsafe fn read<S: Simd>(
        &self,
        level: &Level,
        [x, y, layer]: [U32<S>; 3],
        mask: u16,
        raw: &mut Texels,
    ) {
        // SAFETY: the caller vouches for the coordinates, and images are padded.
        unsafe {
            match &self.blocks {
                Some(blocks) => blocks.read(level, &[x.into(), y.into(), layer.into()], mask, raw),
                None => {
                    let offsets = Word::from(self.offsets(level, [x, y], Some(layer)));
                    let at = black_box(&offsets);
                    if self.texel_bytes <= 8 {
                        let [low, high, ..] = load_scattered::<S, 2>(x.simd, level.base, at);
                        (raw[0], raw[1]) = (low.into(), high.into());
                    } else {
                        *raw = words(load_scattered::<S, 4>(x.simd, level.base, at));
                    }
                }
            }
        }
    }
}
