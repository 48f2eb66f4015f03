//! From a coordinate to the two texels around it, along one axis.

use super::{FRACTION_BITS, FRACTION_ONE, Request, place::Placer};
use crate::{Sampler, plane::Level, sampler::Wrap, view::Shape};
use lanes::{image::Flags, vector::*};

const ONE: f32 = FRACTION_ONE as f32;
/// A linear filter starts half a texel back, and rounds to the nearest fraction.
pub const HALF_TEXEL_BACK: f32 = (ONE - 1.0) / 2.0;
const BELOW_ONE: f32 = 1.0 - f32::EPSILON / 2.0;
/// In fixed point, this many times the size of the largest image still fits an integer.
const FAR_OUTSIDE: f32 = 256.0;
const MAX_OFFSET: i32 = 1024;

#[inline(always)]
fn wrap(sampler: &Sampler, shape: Shape, axis: usize) -> Wrap {
    match (shape, axis) {
        (Shape::Cube, _) if sampler.info.seamless => Wrap::Seamless,
        (Shape::Line, 1) => Wrap::Clamp,
        _ => sampler.wraps[axis],
    }
}

/// A coordinate, with all that is the same in every level worked out.
pub struct Axis<S: Simd> {
    index: usize,
    /// Within a period of the address mode.
    coordinate: F32<S>,
    is_normalized: bool,
    /// How far back the first texel is, and which bits of the fraction count.
    rounding: (F32<S>, I32<S>),
    /// In fixed point.
    offset: Option<I32<S>>,
    /// The mean of the first lane's coordinate and the last's, with 22 fractional bits if it is
    /// normalized and 8 if not.
    middle: i32,
}

impl<S: Simd> Axis<S> {
    /// `linear` has the lanes that filter linearly.
    #[inline(always)]
    pub fn new<const FLAT: bool>(
        placer: &Placer<S, FLAT>,
        index: usize,
        coordinate: F32<S>,
        linear: u16,
    ) -> Self {
        let (simd, scope, sampler) = (placer.simd, placer.scope, placer.request.sampler);
        // Each of these also turns NaN into a number.
        let (coordinate, is_normalized) = match wrap(sampler, scope.shape, index) {
            Wrap::Repeat => (fraction(coordinate), true),
            Wrap::Mirror => (fraction(coordinate * 0.5) * 2.0, true),
            Wrap::Seamless if scope.shape == Shape::Cube => {
                (clamp(coordinate, 0.0, BELOW_ONE), true)
            }
            // Vulkan allows unnormalized coordinates only in a view of one level.
            _ if scope.has_mipmaps || !sampler.info.unnormalized => {
                (clamp(coordinate, -FAR_OUTSIDE, FAR_OUTSIDE), true)
            }
            _ => (clamp(coordinate, -65_536.0, 65_536.0), false),
        };
        let (back, whole) = (
            F32::splat(simd, HALF_TEXEL_BACK),
            I32::splat(simd, -FRACTION_ONE),
        );
        let rounding = if scope.is_plain && scope.blends || linear == u16::MAX {
            (back, I32::splat(simd, -1))
        } else {
            let linear = Mask::from_bitmask(simd, linear.into()).to_vector();
            (
                (back.bitcast::<I32<S>>() & linear).bitcast(),
                whole | linear,
            )
        };
        let mut offset = None;
        if scope.flags.contains(Flags::OFFSET) && scope.shape != Shape::Cube {
            let texels = placer.operands.offset[index].i32(simd);
            offset = Some(texels.max(-MAX_OFFSET).min(MAX_OFFSET) << FRACTION_BITS);
        }
        let scale = if is_normalized {
            1 << 21
        } else {
            FRACTION_ONE / 2
        };
        let sum = coordinate + coordinate.reverse();
        Self {
            middle: (sum * scale as f32).to_integer()[0],
            index,
            coordinate,
            is_normalized,
            rounding,
            offset,
        }
    }

    /// Where the middle of a block of pixels is in a level, in fixed point. It is worked out in
    /// scalars, which are ready sooner than the lanes' own points.
    #[inline(always)]
    pub fn middle(&self, level: &Level) -> i32 {
        let middle = match self.is_normalized {
            true => ((i64::from(self.middle) * i64::from(level.size[self.index])) >> 14) as i32,
            false => self.middle,
        };
        match self.offset {
            Some(offset) => middle + offset[0],
            None => middle,
        }
    }

    /// The first of two texels in fixed point, before it is wrapped. The fraction is the share of
    /// the second.
    #[inline(always)]
    pub fn point(&self, level: &Level) -> I32<S> {
        let (back, kept) = self.rounding;
        let scaled = match self.is_normalized {
            true => self.coordinate * ONE * level.extent[self.index],
            false => self.coordinate * ONE,
        };
        let point = (scaled - back).floor().to_integer() & kept;
        match self.offset {
            Some(offset) => point + offset,
            None => point,
        }
    }
}

/// A texel and the next, after they are wrapped.
pub struct Wrapped<S: Simd> {
    /// Inside the level whatever the coordinate, except with [`Wrap::Seamless`].
    pub indices: [I32<S>; 2],
    /// Where the index was beyond the edge, with [`Wrap::Border`] or [`Wrap::Seamless`].
    pub outside: [u16; 2],
}

impl<S: Simd> Wrapped<S> {
    /// `point` is from [`Axis::point`].
    #[inline(always)]
    pub fn new(request: &Request, level: &Level, axis: usize, point: I32<S>) -> Self {
        let (simd, mut first) = (point.simd, point >> FRACTION_BITS);
        let wrap = wrap(request.sampler, request.view.shape, axis);
        let size = I32::splat(simd, level.size[axis] as i32);
        if wrap == Wrap::Mirror
            || wrap == Wrap::Repeat && request.operation.flags.contains(Flags::OFFSET)
        {
            first = modulo(first, size << u32::from(wrap == Wrap::Mirror));
        }
        let (second, last) = (first + 1, size - 1);
        let indices = match wrap {
            Wrap::Repeat => [
                first.simd_lt(0).select(last, first),
                second.simd_eq(size).select(I32::splat(simd, 0), second),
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
            Wrap::Border | Wrap::Seamless => [
                !within(first, level.size[axis]).to_bitmask() as u16,
                !within(second, level.size[axis]).to_bitmask() as u16,
            ],
            _ => [0; 2],
        };
        Self { indices, outside }
    }
}

/// As unsigned numbers, negative indices are too large.
#[inline(always)]
pub fn within<S: Simd>(index: I32<S>, size: u32) -> Mask<S> {
    index.bitcast::<U32<S>>().simd_lt(size)
}

/// From 0 to just below 1, for any bits.
#[inline(always)]
fn fraction<S: Simd>(value: F32<S>) -> F32<S> {
    min(value - value.floor(), F32::splat(value.simd, BELOW_ONE))
}

#[inline(always)]
fn modulo<S: Simd>(index: I32<S>, period: I32<S>) -> I32<S> {
    let quotient = (index.to_float::<F32<S>>() + 0.5) / period.to_float::<F32<S>>();
    index - quotient.floor().to_integer() * period
}
