//! The frame of the specialized filters for 2D views, whose texels have two or four bytes.
//!
//! The two texels of a row are nearly always adjacent, so one load for each lane and row fetches
//! both. Only a batch that straddles the edge of the image loads the second column by itself.

use super::{
    FRACTION_BITS, FRACTION_ONE, Placement, Request,
    axis::{Span, float_weight},
};
use crate::memory::{load_pairs, load_words, permute};
use lanes::{Word, vector::*};

/// The raw texels around each sample. Those that have no weight may be anything.
pub struct Quad<S: Simd> {
    /// The top and the bottom texel.
    pub left: [U32<S>; 2],
    pub right: [U32<S>; 2],
}

/// What differs between the specialized filters, which give `N` channels.
pub trait Blend<const N: usize> {
    /// The base-2 logarithm of a texel's bytes: 1 or 2.
    const TEXEL_SHIFT: u32;

    /// Must equal [`Self::linear`] with zero weights.
    fn nearest<S: Simd>(request: &Request, texel: U32<S>, spans: &[Span<S>; 2]) -> [F32<S>; N];

    fn linear<S: Simd>(request: &Request, quad: Quad<S>, spans: &[Span<S>; 2]) -> [F32<S>; N];
}

/// For finite values. It gives exactly `a` if the weight is zero.
#[inline(always)]
pub fn lerp<S: Simd>(a: F32<S>, b: F32<S>, weight: F32<S>) -> F32<S> {
    a + (b - a) * weight
}

/// # Safety
/// As for any [`super::Filter`].
#[inline(always)]
pub unsafe fn filter<S: Simd, B: Blend<N>, const N: usize>(
    simd: S,
    request: &Request,
    placement: &Placement,
) -> [F32<S>; N] {
    let fixed = placement.level.i32(simd);
    let (level, fraction) = (fixed >> FRACTION_BITS, fixed & (FRACTION_ONE - 1));
    // SAFETY: the caller vouches for the view, whose tables repeat the last level.
    let mut result = unsafe { filter_level::<S, B, N>(request, placement, level) };
    if fraction.simd_gt(0).to_bitmask() as u16 & request.mask != 0 {
        // SAFETY: as above.
        let next = unsafe { filter_level::<S, B, N>(request, placement, level + 1) };
        let weight = float_weight(fraction);
        for (channel, next) in result.iter_mut().zip(&next) {
            *channel = lerp(*channel, *next, weight);
        }
    }
    result
}

#[inline(always)]
unsafe fn filter_level<S: Simd, B: Blend<N>, const N: usize>(
    request: &Request,
    placement: &Placement,
    level: I32<S>,
) -> [F32<S>; N] {
    let (simd, plane, wraps) = (level.simd, &request.view.plane, request.sampler.wraps);
    let spans = [
        Span::new(request, placement, 0, wraps[0], level),
        Span::new(request, placement, 1, wraps[1], level),
    ];
    let [columns, rows] = &spans;
    let mut origin = permute(&plane.levels.offset, level);
    if plane.size(2) > 1 {
        origin += placement.layer.i32(simd) * permute(&plane.levels.layer_pitch, level);
    }
    let row_pitch = permute(&plane.levels.row_pitch, level);
    let (top, left) = (
        origin + rows.indices[0] * row_pitch,
        columns.indices[0] << B::TEXEL_SHIFT,
    );
    // SAFETY: spans lie inside their level, and what follows a texel is the image or its padding.
    unsafe {
        if placement.linear == 0 {
            return B::nearest(
                request,
                load_words(simd, plane.base, &(top + left).into()),
                &spans,
            );
        }
        let bottom = origin + rows.indices[1] * row_pitch;
        let upper = load_adjacent(simd, B::TEXEL_SHIFT, plane.base, &(top + left).into());
        let lower = load_adjacent(simd, B::TEXEL_SHIFT, plane.base, &(bottom + left).into());
        let mut quad = Quad {
            left: [upper.0, lower.0],
            right: [upper.1, lower.1],
        };
        let apart = columns.indices[1].simd_ne(columns.indices[0] + 1) & columns.weight.simd_gt(0);
        if apart.to_bitmask() as u16 & request.mask != 0 {
            let right = columns.indices[1] << B::TEXEL_SHIFT;
            quad.right = [
                load_words(simd, plane.base, &(top + right).into()),
                load_words(simd, plane.base, &(bottom + right).into()),
            ];
        }
        B::linear(request, quad, &spans)
    }
}

/// The texel at each offset and the next, in the low bits of their words.
#[inline(always)]
unsafe fn load_adjacent<S: Simd>(
    simd: S,
    texel_shift: u32,
    base: *const u8,
    offsets: &Word,
) -> (U32<S>, U32<S>) {
    // SAFETY: the caller vouches for two texels at each offset.
    unsafe {
        if texel_shift == 1 {
            let both = load_words(simd, base, offsets);
            (both, both >> 16)
        } else {
            load_pairs(simd, base, offsets)
        }
    }
}
