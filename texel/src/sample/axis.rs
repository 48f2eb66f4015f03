//! From a coordinate to the two texels around it, along one axis.

use super::{FRACTION_BITS, FRACTION_ONE, Placement, Request};
use crate::{memory::permute, sampler::Wrap};
use lanes::vector::*;

const BELOW_ONE: f32 = 1.0 - f32::EPSILON / 2.0;
/// In fixed point, twice the size of the largest image.
const FAR_OUTSIDE: f32 = (1 << 23) as f32;
const MAX_OFFSET: i32 = 1024;

pub struct Span<S: Simd> {
    /// Inside the level whatever the coordinate, except with [`Wrap::Seamless`].
    pub indices: [I32<S>; 2],
    /// Where the index was beyond the edge, with [`Wrap::Border`] or [`Wrap::Seamless`].
    pub outside: [u16; 2],
    /// The share of the second texel, in fixed point and below one.
    pub weight: I32<S>,
}

impl<S: Simd> Span<S> {
    #[inline(always)]
    pub fn new(
        request: &Request,
        placement: &Placement,
        axis: usize,
        wrap: Wrap,
        level: I32<S>,
    ) -> Self {
        let simd = level.simd;
        let size = permute(&request.view.plane.levels.size[axis], level);
        let scale = if request.sampler.info.unnormalized {
            F32::splat(simd, FRACTION_ONE as f32)
        } else {
            (size << FRACTION_BITS).to_float()
        };
        let coordinate = placement.coordinates[axis].f32(simd);
        // Each of these also turns NaN into a number.
        let scaled = match wrap {
            Wrap::Repeat => fraction(coordinate) * scale,
            Wrap::Mirror => fraction(coordinate * 0.5) * (scale + scale),
            Wrap::Seamless => clamp(coordinate, 0.0, BELOW_ONE) * scale,
            _ => clamp(coordinate * scale, -FAR_OUTSIDE, FAR_OUTSIDE),
        };
        // A linear filter starts half a texel back, and rounds to the nearest fraction.
        let linear = Mask::from_bitmask(simd, placement.linear.into());
        let start = linear.select(scaled - (FRACTION_ONE as f32 - 1.0) / 2.0, scaled);
        let fixed = start.floor().to_int::<I32<S>>();
        let weight = linear.select(fixed & (FRACTION_ONE - 1), I32::splat(simd, 0));
        let mut first = fixed >> FRACTION_BITS;
        if let Some(offsets) = request.offsets.filter(|_| wrap != Wrap::Seamless) {
            first += offsets[axis].i32(simd).max(-MAX_OFFSET).min(MAX_OFFSET);
        }
        if wrap == Wrap::Mirror || wrap == Wrap::Repeat && request.offsets.is_some() {
            first = modulo(first, size << u32::from(wrap == Wrap::Mirror));
        }
        let (indices, outside) = wrap_pair(wrap, first, size);
        Self {
            indices,
            outside,
            weight,
        }
    }
}

#[inline(always)]
pub fn float_weight<S: Simd>(fixed: I32<S>) -> F32<S> {
    fixed.to_float::<F32<S>>() * (1.0 / FRACTION_ONE as f32)
}

/// Wraps an index and the next. `first` is within a period, or -1 with [`Wrap::Repeat`].
#[inline(always)]
fn wrap_pair<S: Simd>(wrap: Wrap, first: I32<S>, size: I32<S>) -> ([I32<S>; 2], [u16; 2]) {
    let (second, last) = (first + 1, size - 1);
    let indices = match wrap {
        Wrap::Repeat => [
            first.simd_lt(0).select(last, first),
            second
                .simd_eq(size)
                .select(I32::splat(size.simd, 0), second),
        ],
        Wrap::Mirror => {
            // The pattern is symmetric about `size - 0.5`, and starts again at zero.
            let turn = size + last;
            [first.min(turn - first), second.min(turn - second).max(0)]
        }
        Wrap::Clamp | Wrap::Border => [first.max(0).min(last), second.max(0).min(last)],
        Wrap::MirrorOnce => [first.max(!first).min(last), second.max(!second).min(last)],
        Wrap::Seamless => [first, second],
    };
    let outside = match wrap {
        // As unsigned numbers, negative indices are too large.
        Wrap::Border | Wrap::Seamless => {
            let size = size.bitcast::<U32<S>>();
            [
                first.bitcast::<U32<S>>().simd_ge(size).to_bitmask() as u16,
                second.bitcast::<U32<S>>().simd_ge(size).to_bitmask() as u16,
            ]
        }
        _ => [0; 2],
    };
    (indices, outside)
}

/// From 0 to just below 1, for any bits.
#[inline(always)]
fn fraction<S: Simd>(value: F32<S>) -> F32<S> {
    min(value - value.floor(), F32::splat(value.simd, BELOW_ONE))
}

#[inline(always)]
fn modulo<S: Simd>(index: I32<S>, period: I32<S>) -> I32<S> {
    let quotient = (index.to_float::<F32<S>>() + 0.5) / period.to_float::<F32<S>>();
    index - quotient.floor().to_int::<I32<S>>() * period
}
