//! The coverage masks of fragments, and the inputs that follow from them.
//!
//! Vulkan numbers the pixels of a fragment from its last to its first, row by row, and gives each
//! as many bits as it has samples.

use super::shape::{SHAPES, place};
use crate::{
    back::{Context, batch::Batch, planes::shifted, shade::Invocations},
    rate::Rate,
    shuffle::{Four, per_quad},
};
use lanes::{Word, call::MAX_SAMPLES, kernel, vector::*};

/// What the coarse path tells the steps that it shares with other draws.
#[derive(Clone, Copy)]
pub struct Coarse<'a> {
    pub rate: Rate,
    /// The coverage mask of each lane of each batch, before shading and if an input needs it.
    pub masks: &'a [Word],
}

/// For each sample, the low and high halves of the pixels of a batch's four coarse quads.
#[derive(Clone, Copy, Default)]
pub struct QuadSamples([[Four; 2]; MAX_SAMPLES]);

impl QuadSamples {
    /// The coarse quad starts at quad `first` of its cell.
    pub fn set(&mut self, quad: usize, cell: &[u64; MAX_SAMPLES], first: usize) {
        for ([low, high], pixels) in self.0.iter_mut().zip(cell) {
            let own = pixels >> (4 * first);
            (low[quad], high[quad]) = (own as u32, (own >> 32) as u32);
        }
    }
}

/// Appends the masks of some batches.
pub fn of_fragments(context: &Context, rate: Rate, all: &[QuadSamples], masks: &mut Vec<Word>) {
    kernel!(
        context.pass.cpu,
        |simd, rate: Rate, count: usize, all: &[QuadSamples], masks: &mut Vec<Word>| {
            let lanes = &SHAPES[rate.code()].lanes;
            let starts = Word(std::array::from_fn(|lane| lanes[lane % 4])).u32(simd);
            for samples in all {
                let mut mask = U32::splat(simd, 0);
                for (sample, [low, high]) in samples.0[..count].iter().enumerate() {
                    let half =
                        (starts.simd_lt(32)).select(per_quad(simd, low), per_quad(simd, high));
                    mask |= numbered(half >> (starts & 31), rate, count) << sample as u32;
                }
                masks.push(mask.into());
            }
        }
    )(rate, context.stage.pattern.count, all, masks);
}

/// Moves each pixel of a fragment that starts at bit 0 to the first bit that a mask has for it.
#[inline(always)]
fn numbered<S: Simd>(pixels: U32<S>, rate: Rate, samples: usize) -> U32<S> {
    let (mut mask, [width, height]) = (U32::splat(pixels.simd, 0), rate.size());
    for y in 0..height {
        for x in 0..width {
            mask = (mask << samples as u32) | ((pixels >> place(x, y)) & 1);
        }
    }
    mask
}

impl<B: Batch> Invocations<'_, B> {
    #[inline(always)]
    pub fn rate(&self) -> Rate {
        self.coarse.map_or(Rate::PIXEL, |coarse| coarse.rate)
    }

    #[inline(always)]
    pub fn has_densities(&self) -> bool {
        (self.context.stage.rates).is_some_and(|rates| rates.is_density)
    }

    /// A mask as the application sees it. Under a density map, all pixels share their bits.
    #[inline(always)]
    pub fn shown_mask<S: Simd>(&self, mut mask: U32<S>) -> U32<S> {
        if !self.has_densities() {
            return mask;
        }
        let samples = self.context.stage.pattern.count as u32;
        for step in 0..self.rate().pixels().ilog2() {
            mask |= mask >> (samples << step);
        }
        mask & ((1 << samples) - 1)
    }

    /// After shading, the mask of the fragment that each pixel of a batch belongs to.
    #[inline(always)]
    pub fn final_mask<S: Simd>(&self, simd: S, index: usize) -> U32<S> {
        let (rate, count) = (self.rate(), self.context.stage.pattern.count);
        let [width, height] = rate.size();
        let starts = Word::LANE_INDEX.u32(simd) & !place(width - 1, height - 1);
        let mut mask = U32::splat(simd, 0);
        for sample in self.sample_range() {
            let pixels = U32::splat(simd, self.coverage(index, sample).into()) >> starts;
            mask |= numbered(pixels, rate, count) << sample as u32;
        }
        self.shown_mask(mask)
    }

    /// The first covered sample of each fragment, or the centre of one that has none.
    #[inline(always)]
    fn first_covered<S: Simd>(&self, simd: S, index: usize, mask: U32<S>) -> [F32<S>; 2] {
        let (pattern, [width, height]) = (&self.context.stage.pattern, self.rate().size());
        let centres = self.batches[index].centres(simd, self.context.grid);
        let mut points = centres;
        for (number, pixel) in (0..width * height).rev().enumerate() {
            let corner = [
                (pixel % width) as f32 - width as f32 / 2.0,
                (pixel / width) as f32 - height as f32 / 2.0,
            ];
            for (sample, [x, y]) in pattern.positions[..pattern.count].iter().enumerate().rev() {
                let is_clear = (mask & (1 << (number * pattern.count + sample))).simd_eq(0);
                let [x, y] = shifted(centres, [corner[0] + x, corner[1] + y]);
                points = [is_clear.select(points[0], x), is_clear.select(points[1], y)];
            }
        }
        points
    }

    /// The mean of the samples of a fragment that has them all, and otherwise the first.
    #[inline(always)]
    pub fn coarse_centroid<S: Simd>(&self, simd: S, index: usize, mask: U32<S>) -> [F32<S>; 2] {
        let pattern = &self.context.stage.pattern;
        let is_whole = mask.simd_eq(u32::MAX >> (32 - self.rate().pixels() * pattern.count as u32));
        let centres = self.batches[index].centres(simd, self.context.grid);
        let mean = shifted(centres, pattern.centroid.map(|part| part - 0.5));
        let [x, y] = self.first_covered(simd, index, mask);
        [is_whole.select(mean[0], x), is_whole.select(mean[1], y)]
    }

    /// Before shading, the mask of each lane, if it is a coarse fragment.
    #[inline(always)]
    pub fn coarse_mask<S: Simd>(&self, simd: S, index: usize) -> Option<U32<S>> {
        Some(self.coarse?.masks[index].u32(simd))
    }
}
