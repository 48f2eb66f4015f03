//! Which pixels 16 triangles may cover, and the edge functions of those that are small.

use crate::{
    back::BLOCK_SIZE,
    primitive::{SMALL_BLOCKS, SMALL_SIDE, SUBPIXEL_BITS, SUBPIXELS},
};
use lanes::{simd::i16x32, vector::*};

/// The pixels along one axis in which 16 triangles may have a sample.
#[derive(Clone, Copy)]
pub struct Reach<S: Simd> {
    pub start: I32<S>,
    pub end: I32<S>,
    /// The scissor takes none of them away.
    is_uncut: Mask<S>,
}

impl<S: Simd> Reach<S> {
    #[inline(always)]
    pub fn new([a, b, c]: [F32<S>; 3], margin: i32, scissor: [i32; 2]) -> Self {
        let low: I32<S> = min(min(a, b), c).to_integer();
        let high: I32<S> = max(max(a, b), c).to_integer();
        let start = (low + (margin - 1)) >> SUBPIXEL_BITS;
        let end = (high + (SUBPIXELS - 1 - margin)) >> SUBPIXEL_BITS;
        Self {
            start: start.max(scissor[0]),
            end: end.min(scissor[1]),
            is_uncut: start.simd_ge(scissor[0]) & end.simd_le(scissor[1]),
        }
    }

    #[inline(always)]
    fn blocks(self) -> I32<S> {
        let shift = BLOCK_SIZE.ilog2();
        ((self.end + (BLOCK_SIZE - 1)) >> shift) - (self.start >> shift)
    }
}

#[inline(always)]
pub fn is_small<S: Simd>(x: Reach<S>, y: Reach<S>) -> Mask<S> {
    let (columns, rows) = (x.blocks(), y.blocks());
    x.is_uncut
        & y.is_uncut
        & columns.max(rows).simd_le(SMALL_SIDE as i32)
        & (columns * rows).simd_le(SMALL_BLOCKS as i32)
}

/// The words of [`crate::primitive::SmallEdges`], from clockwise corners. The three edge functions
/// add up to twice the area, which is why two of them tell the third.
#[inline(always)]
pub fn small_edges<S: Simd>([x0, y0, x1, y1, x2, y2]: [I32<S>; 6]) -> [I32<S>; 6] {
    let [first, far, last] = [[y0 - y1, x1 - x0], [y1 - y2, x2 - x1], [y2 - y0, x0 - x2]];
    let doubled_area = first[1] * last[0] - first[0] * last[1];
    [
        pair([x0, y0]),
        pair(first),
        pair(last),
        floor(first),
        floor(last),
        doubled_area - floor(far),
    ]
}

#[inline(always)]
fn pair<S: Simd>([x, y]: [I32<S>; 2]) -> I32<S> {
    (x & 0xffff) | (y << 16)
}

/// -1 for a top or left edge, which owns the samples that lie on it, and 0 for the others.
#[inline(always)]
fn floor<S: Simd>([step_x, step_y]: [I32<S>; 2]) -> I32<S> {
    ((step_x << 16) + step_y).simd_gt(0).to_vector()
}

/// Of small triangles with these [`small_edges`], those that reach at most 2x2 pixels and cover
/// none of their centres. Dense meshes have many, and it is cheapest to drop them here.
#[inline(always)]
pub fn misses_all_centres<S: Simd>(edges: &[I32<S>; 6], x: Reach<S>, y: Reach<S>) -> Mask<S> {
    let [
        corner,
        first_steps,
        second_steps,
        first_floor,
        second_floor,
        ceiling,
    ] = *edges;
    let simd = corner.simd;
    let first_pixel: i16x32<S> =
        pair([x.start << SUBPIXEL_BITS, y.start << SUBPIXEL_BITS]).bitcast();
    let first_pixel = first_pixel - corner.bitcast::<i16x32<S>>();
    let mut misses = (x.end - x.start).max(y.end - y.start).simd_le(2);
    for [column, row] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
        let centre = |pixel: i32| pixel * SUBPIXELS + SUBPIXELS / 2;
        let offsets = first_pixel
            + I32::splat(simd, centre(column) | centre(row) << 16).bitcast::<i16x32<S>>();
        let first = simd.pairwise_dot_product_i16x32(offsets, first_steps.bitcast());
        let second = simd.pairwise_dot_product_i16x32(offsets, second_steps.bitcast());
        misses &= !(first.simd_gt(first_floor)
            & second.simd_gt(second_floor)
            & (first + second).simd_lt(ceiling));
    }
    misses
}
