//! Integer edge functions, for one primitive of any size in one tile.
//!
//! In subpixels an edge function needs 48 bits. But it changes by a multiple of 256 from pixel to
//! pixel, so its low 8 bits can be dropped for each sample without changing its sign anywhere. What
//! is left changes by under 2^30 across a tile, so clamping its start to ±2^30 changes no sign
//! either, and all the rest is exact in 32-bit lanes.

use super::block::{BLOCK_SIZE, Block, LANE_X, LANE_Y};
use crate::{
    primitive::{Primitive, SUBPIXEL_BITS, SUBPIXELS, Shape},
    rect::Rect,
    samples::SamplePattern,
    shuffle::lanes_of,
};
use lanes::{Word, vector::*};

pub const LIMIT: i64 = 1 << 30;

/// `EDGES` functions that are not negative inside the primitive.
pub struct Edges<S: Simd, const EDGES: usize, const SAMPLES: usize> {
    step_x: [i32; EDGES],
    step_y: [i32; EDGES],
    /// At each sample of the tile's first pixel.
    starts: [[i32; EDGES]; SAMPLES],
    /// The least and the greatest of those.
    lowest: [i32; EDGES],
    highest: [i32; EDGES],
    /// What each lane adds to its block's first pixel.
    lane_offsets: [I32<S>; EDGES],
    samples: usize,
}

impl<S: Simd, const EDGES: usize, const SAMPLES: usize> Edges<S, EDGES, SAMPLES> {
    #[inline(always)]
    pub fn new(simd: S, primitive: &Primitive, origin: [i32; 2], pattern: &SamplePattern) -> Self {
        let mut edges = Self {
            step_x: [0; EDGES],
            step_y: [0; EDGES],
            starts: [[0; EDGES]; SAMPLES],
            lowest: [0; EDGES],
            highest: [0; EDGES],
            lane_offsets: [I32::splat(simd, 0); EDGES],
            samples: pattern.count_in::<SAMPLES>(),
        };
        let shape = if EDGES == 3 {
            Shape::Triangle
        } else {
            primitive.details.shape
        };
        let at_centres = SAMPLES == 1 || matches!(shape, Shape::SmoothLine | Shape::BresenhamLine);
        let corners = primitive.corners();
        for edge in 0..EDGES {
            if shape == Shape::BresenhamLine && edge % 2 == 1 {
                continue;
            }
            let ([x, y], [next_x, next_y]) = (corners[edge], corners[(edge + 1) % EDGES]);
            let (step_x, step_y) = (y - next_y, next_x - x);
            let is_top_left = (step_x > 0) | ((step_x == 0) & (step_y > 0));
            let corner = i64::from(step_x) * i64::from(origin[0] * SUBPIXELS - x)
                + i64::from(step_y) * i64::from(origin[1] * SUBPIXELS - y)
                - i64::from(!is_top_left);
            let (mut lowest, mut highest) = (i32::MAX, i32::MIN);
            for sample in 0..edges.sample_count() {
                let [x, y] = match at_centres {
                    true => [SUBPIXELS / 2; 2],
                    false => pattern.subpixels[sample],
                };
                let value =
                    corner + i64::from(step_x) * i64::from(x) + i64::from(step_y) * i64::from(y);
                let start = (value >> SUBPIXEL_BITS).clamp(-LIMIT, LIMIT) as i32;
                edges.starts[sample][edge] = start;
                (lowest, highest) = (lowest.min(start), highest.max(start));
            }
            (edges.step_x[edge], edges.step_y[edge]) = (step_x, step_y);
            (edges.lowest[edge], edges.highest[edge]) = (lowest, highest);
            edges.lane_offsets[edge] = LANE_X.i32(simd) * step_x + LANE_Y.i32(simd) * step_y;
        }
        edges
    }

    #[inline(always)]
    pub fn sample_count(&self) -> usize {
        self.samples
    }

    /// Whether all of a part of the tile is outside one edge.
    #[inline(always)]
    pub fn miss(&self, rect: Rect) -> bool {
        let mut signs = 0;
        for edge in 0..EDGES {
            let (step_x, step_y) = (self.step_x[edge], self.step_y[edge]);
            let along_x = (step_x * rect.left).max(step_x * (rect.right - 1));
            let along_y = (step_y * rect.top).max(step_y * (rect.bottom - 1));
            signs |= self.highest[edge] + (along_x + along_y);
        }
        signs < 0
    }

    /// Prepares to accept and reject whole blocks.
    #[inline(always)]
    pub fn block_test(&self, simd: S) -> BlockTest<S, EDGES> {
        let mut test = BlockTest {
            highest: [I32::splat(simd, 0); EDGES],
            spread: [0; EDGES],
            step_y: self.step_y,
        };
        for edge in 0..EDGES {
            let (step_x, step_y) = (self.step_x[edge], self.step_y[edge]);
            let lowest = self.lowest[edge] + (step_x.min(0) + step_y.min(0)) * (BLOCK_SIZE - 1);
            let highest = self.highest[edge] + (step_x.max(0) + step_y.max(0)) * (BLOCK_SIZE - 1);
            test.highest[edge] = Word::LANE_INDEX.i32(simd) * (step_x * BLOCK_SIZE) + highest;
            test.spread[edge] = highest - lowest;
        }
        test
    }

    /// The lanes of a block whose sample is inside.
    #[inline(always)]
    pub fn covered(&self, simd: S, block: Block, sample: usize) -> u16 {
        let [x, y] = block.corner();
        let mut signs = I32::splat(simd, 0);
        for edge in 0..EDGES {
            let block = self.step_x[edge] * x + self.step_y[edge] * y;
            signs |= self.lane_offsets[edge] + (self.starts[sample][edge] + block);
        }
        !lanes_of(signs.simd_lt(0))
    }
}

/// Bounds of each edge function over the 16 blocks of a row.
pub struct BlockTest<S: Simd, const EDGES: usize> {
    /// In the first row.
    highest: [I32<S>; EDGES],
    /// How far the lowest value of a block is below its highest.
    spread: [i32; EDGES],
    step_y: [i32; EDGES],
}

impl<S: Simd, const EDGES: usize> BlockTest<S, EDGES> {
    /// The blocks of a row that may have a sample inside, and those that have all.
    #[inline(always)]
    pub fn classify(&self, simd: S, row: i32) -> (u16, u16) {
        let (mut outside, mut partial) = (I32::splat(simd, 0), I32::splat(simd, 0));
        for edge in 0..EDGES {
            let highest = self.highest[edge] + self.step_y[edge] * row * BLOCK_SIZE;
            outside |= highest;
            partial |= highest - self.spread[edge];
        }
        (!lanes_of(outside.simd_lt(0)), !lanes_of(partial.simd_lt(0)))
    }
}
