//! The two kinds of fragment batch, and how each reaches its primitives and its tile.
//!
//! A [`Fragment`] that touches all four quads of its block is a batch as it stands: its primitive's
//! values are scalars, and its texels are whole words. A [`Packed`] batch has four quads from
//! anywhere, so it moves everything a quad at a time. Kernels are compiled once for each.

use super::{
    block::{BLOCK_SIZE, BLOCKS_PER_ROW, Grid},
    fragments::Fragment,
};
use crate::shuffle::{Four, fours, fours_mut, join, mask_of, per_quad, spread_all};
use lanes::{Word, simd::u32x4, vector::*};

/// One word of each block of a tile's plane.
#[derive(Clone, Copy)]
pub struct Field {
    pub stride: usize,
    pub offset: usize,
}

impl Field {
    #[inline(always)]
    pub fn word(self, block: usize) -> usize {
        block * self.stride + self.offset
    }

    #[inline(always)]
    fn four(self, quad: u32) -> usize {
        let quad = quad as usize;
        (quad & !3) * self.stride + 4 * self.offset + quad % 4
    }
}

pub trait Batch: Copy {
    /// The lanes with any sample covered.
    fn pixels(&self) -> u16;

    fn set_pixels(&mut self, pixels: u16);

    /// Each quad's [`Fragment::source`].
    fn sources(&self) -> [u16; 4];

    /// Whether it is to reuse what was loaded from the primitives of the batch before.
    fn continues(&self, before: &Self) -> bool;

    /// Turns four values of each quad's primitive into four vectors.
    fn spread<S: Simd>(simd: S, values: [&Four; 4]) -> [F32<S>; 4];

    /// [`Self::spread`] of the differences between two sets of floats.
    fn spread_differences<S: Simd>(simd: S, from: [&Four; 4], to: [&Four; 4]) -> [F32<S>; 4];

    /// The centre of each lane's pixel.
    fn centres<S: Simd>(&self, simd: S, grid: &Grid) -> [F32<S>; 2];

    /// Sets of lanes to read, change and write back in turn, such that none has a sample twice.
    fn parts(&self) -> &'static [u16];

    fn read<S: Simd>(&self, simd: S, plane: &[Word], field: Field) -> U32<S>;

    /// Stores the `bits` of `value` in `lanes`.
    fn write<S: Simd>(
        &self,
        plane: &mut [Word],
        field: Field,
        value: U32<S>,
        lanes: u16,
        bits: u32,
    );
}

impl Batch for Fragment {
    #[inline(always)]
    fn pixels(&self) -> u16 {
        self.pixels
    }

    #[inline(always)]
    fn set_pixels(&mut self, pixels: u16) {
        self.pixels = pixels;
    }

    #[inline(always)]
    fn sources(&self) -> [u16; 4] {
        [self.source; 4]
    }

    #[inline(always)]
    fn continues(&self, before: &Self) -> bool {
        self.source == before.source
    }

    #[inline(always)]
    fn spread<S: Simd>(simd: S, [values, ..]: [&Four; 4]) -> [F32<S>; 4] {
        [
            U32::splat(simd, values[0]).bitcast(),
            U32::splat(simd, values[1]).bitcast(),
            U32::splat(simd, values[2]).bitcast(),
            U32::splat(simd, values[3]).bitcast(),
        ]
    }

    #[inline(always)]
    fn spread_differences<S: Simd>(simd: S, from: [&Four; 4], to: [&Four; 4]) -> [F32<S>; 4] {
        let (from, to) = (Self::spread(simd, from), Self::spread(simd, to));
        [
            to[0] - from[0],
            to[1] - from[1],
            to[2] - from[2],
            to[3] - from[3],
        ]
    }

    #[inline(always)]
    fn centres<S: Simd>(&self, simd: S, grid: &Grid) -> [F32<S>; 2] {
        grid.centres(simd, self.block())
    }

    #[inline(always)]
    fn parts(&self) -> &'static [u16] {
        &[u16::MAX]
    }

    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, plane: &[Word], field: Field) -> U32<S> {
        plane[field.word(self.block().index())].u32(simd)
    }

    #[inline(always)]
    fn write<S: Simd>(
        &self,
        plane: &mut [Word],
        field: Field,
        value: U32<S>,
        lanes: u16,
        bits: u32,
    ) {
        let (simd, word) = (value.simd, &mut plane[field.word(self.block().index())]);
        let stored = word.u32(simd);
        *word = (stored ^ ((stored ^ value) & bit_mask(simd, lanes, bits))).into();
    }
}

#[inline(always)]
fn bit_mask<S: Simd>(simd: S, lanes: u16, bits: u32) -> U32<S> {
    mask_of(simd, lanes).to_vector().bitcast::<U32<S>>() & bits
}

/// A quad that is not used repeats another, with no coverage.
#[derive(Clone, Copy, Default)]
pub struct Packed {
    /// Each quad's [`Fragment::quad`].
    pub quads: Four,
    pub sources: [u16; 4],
    pub pixels: u16,
    /// Two of its quads cover the same sample.
    pub overlaps: bool,
}

impl Batch for Packed {
    #[inline(always)]
    fn pixels(&self) -> u16 {
        self.pixels
    }

    #[inline(always)]
    fn set_pixels(&mut self, pixels: u16) {
        self.pixels = pixels;
    }

    #[inline(always)]
    fn sources(&self) -> [u16; 4] {
        self.sources
    }

    /// Runs would be too short, and too uneven, to repay their branches.
    #[inline(always)]
    fn continues(&self, _: &Self) -> bool {
        false
    }

    #[inline(always)]
    fn spread<S: Simd>(simd: S, values: [&Four; 4]) -> [F32<S>; 4] {
        spread_all(join(simd, values))
    }

    #[inline(always)]
    fn spread_differences<S: Simd>(simd: S, from: [&Four; 4], to: [&Four; 4]) -> [F32<S>; 4] {
        let (from, to): (F32<S>, F32<S>) = (join(simd, from).bitcast(), join(simd, to).bitcast());
        spread_all::<S>((to - from).bitcast())
    }

    #[inline(always)]
    fn centres<S: Simd>(&self, simd: S, grid: &Grid) -> [F32<S>; 2] {
        const BLOCK_BITS: i32 = (BLOCKS_PER_ROW as i32 - 1) * BLOCK_SIZE;
        let quad = per_quad(simd, &self.quads).bitcast::<I32<S>>();
        let x = (quad & BLOCK_BITS) | ((quad + quad) & 2);
        let y = ((quad >> BLOCKS_PER_ROW.ilog2()) & BLOCK_BITS) | (quad & 2);
        let [first_x, first_y] = grid.first_quad(simd);
        [
            first_x + x.to_float::<F32<S>>(),
            first_y + y.to_float::<F32<S>>(),
        ]
    }

    #[inline(always)]
    fn parts(&self) -> &'static [u16] {
        if self.overlaps {
            &[0x000f, 0x00f0, 0x0f00, 0xf000]
        } else {
            &[u16::MAX]
        }
    }

    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, plane: &[Word], field: Field) -> U32<S> {
        let quad = |index: usize| &fours(plane)[field.four(self.quads[index])];
        join(simd, [quad(0), quad(1), quad(2), quad(3)])
    }

    #[inline(always)]
    fn write<S: Simd>(
        &self,
        plane: &mut [Word],
        field: Field,
        value: U32<S>,
        lanes: u16,
        bits: u32,
    ) {
        let simd = value.simd;
        let (values, masks) = ([value.into()], [bit_mask(simd, lanes, bits).into()]);
        for ((&quad, value), mask) in self.quads.iter().zip(fours(&values)).zip(fours(&masks)) {
            let place = &mut fours_mut(plane)[field.four(quad)];
            let stored = u32x4::load_array_ref(simd, place);
            let changes = stored ^ u32x4::load_array_ref(simd, value);
            *place = (stored ^ (changes & u32x4::load_array_ref(simd, mask))).to_array();
        }
    }
}
