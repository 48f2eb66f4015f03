//! Colour writers for the commonest formats and equations, which keep a batch in registers.
//!
//! An [`Encoding`] is a format, and a [`Mixer`] is what a fragment does to a texel of it.

use super::blend::AlphaBlend;
use lanes::{simd::u16x32, vector::*};
use std::marker::PhantomData;
use texel::convert::{
    float_to_half, float_to_unorm, half_to_float, linear_to_srgb8, srgb8_to_linear, unorm_to_float,
};

pub type Color<S> = [F32<S>; 4];

/// The raw words of 16 texels. Those beyond a format's own are ignored.
pub type Raw<S> = [U32<S>; 2];

pub trait Encoding {
    const WORDS: usize;
    /// Blending clamps its operands.
    const IS_FIXED_POINT: bool;

    fn pack<S: Simd>(color: Color<S>) -> Raw<S>;
    fn unpack<S: Simd>(raw: Raw<S>) -> Color<S>;
}

/// Four bytes, of which alpha is the last.
pub struct FourBytes<const SRGB: bool>;

impl<const SRGB: bool> Encoding for FourBytes<SRGB> {
    const WORDS: usize = 1;
    const IS_FIXED_POINT: bool = true;

    #[inline(always)]
    fn pack<S: Simd>(color: Color<S>) -> Raw<S> {
        let mut word = float_to_unorm(color[3], 8) << 24;
        for (byte, &channel) in (0..).zip(&color[..3]) {
            let code = match SRGB {
                true => linear_to_srgb8(channel),
                false => float_to_unorm(channel, 8),
            };
            word |= code << (8 * byte);
        }
        [word; 2]
    }

    #[inline(always)]
    fn unpack<S: Simd>([word, _]: Raw<S>) -> Color<S> {
        let mut color = [unorm_to_float(word >> 24, 8); 4];
        for (byte, channel) in (0..).zip(&mut color[..3]) {
            *channel = match SRGB {
                true => srgb8_to_linear(word >> (8 * byte)),
                false => unorm_to_float((word >> (8 * byte)) & 0xff, 8),
            };
        }
        color
    }
}

/// Four half floats.
pub struct Halves;

impl Encoding for Halves {
    const WORDS: usize = 2;
    const IS_FIXED_POINT: bool = false;

    #[inline(always)]
    fn pack<S: Simd>([red, green, blue, alpha]: Color<S>) -> Raw<S> {
        [
            float_to_half(red) | (float_to_half(green) << 16),
            float_to_half(blue) | (float_to_half(alpha) << 16),
        ]
    }

    #[inline(always)]
    fn unpack<S: Simd>([low, high]: Raw<S>) -> Color<S> {
        [
            half_to_float(low),
            half_to_float(low >> 16),
            half_to_float(high),
            half_to_float(high >> 16),
        ]
    }
}

pub trait Mixer {
    const WORDS: usize;
    const READS_DESTINATION: bool;

    /// What can be known before the destination is read.
    type Terms<S: Simd>: Copy;

    fn terms<S: Simd>(blend: &AlphaBlend, source: Color<S>) -> Self::Terms<S>;
    fn mix<S: Simd>(terms: Self::Terms<S>, stored: Raw<S>) -> Raw<S>;
}

pub struct Replace<E>(PhantomData<E>);

impl<E: Encoding> Mixer for Replace<E> {
    const WORDS: usize = E::WORDS;
    const READS_DESTINATION: bool = false;
    type Terms<S: Simd> = Raw<S>;

    #[inline(always)]
    fn terms<S: Simd>(_: &AlphaBlend, source: Color<S>) -> Raw<S> {
        E::pack(source)
    }

    #[inline(always)]
    fn mix<S: Simd>(packed: Raw<S>, _: Raw<S>) -> Raw<S> {
        packed
    }
}

/// An [`AlphaBlend`] in floats.
pub struct FloatBlend<E>(PhantomData<E>);

impl<E: Encoding> Mixer for FloatBlend<E> {
    const WORDS: usize = E::WORDS;
    const READS_DESTINATION: bool = true;
    /// The source times its factors, and the destination's factors for colour and for alpha.
    type Terms<S: Simd> = (Color<S>, [F32<S>; 2]);

    #[inline(always)]
    fn terms<S: Simd>(blend: &AlphaBlend, mut source: Color<S>) -> Self::Terms<S> {
        if E::IS_FIXED_POINT {
            for channel in &mut source {
                *channel = clamp(*channel, 0.0, 1.0);
            }
        }
        let alpha = source[3];
        for (index, channel) in source.iter_mut().enumerate() {
            *channel *= blend.source[index / 3].of(alpha);
        }
        let [for_color, for_alpha] = blend.destination;
        (source, [for_color.of(alpha), for_alpha.of(alpha)])
    }

    #[inline(always)]
    fn mix<S: Simd>((source, factors): Self::Terms<S>, stored: Raw<S>) -> Raw<S> {
        let mut color = E::unpack(stored);
        for (index, channel) in color.iter_mut().enumerate() {
            *channel = source[index] + *channel * factors[index / 3];
            if !E::IS_FIXED_POINT {
                *channel = standard_nan(*channel);
            }
        }
        E::pack(color)
    }
}

/// An [`AlphaBlend`] of four UNORM bytes, in 16-bit lanes: the even bytes of each texel in one
/// vector, and the odd ones in another. Colours count 256ths of a byte's step, and factors
/// 65,535ths, so a result is within 0.52 of a step of the true one.
pub struct ByteBlend;

impl Mixer for ByteBlend {
    const WORDS: usize = 1;
    const READS_DESTINATION: bool = true;
    /// For the even and the odd bytes: the source times its factors, and the destination's factors.
    type Terms<S: Simd> = [[u16x32<S>; 2]; 2];

    #[inline(always)]
    fn terms<S: Simd>(
        blend: &AlphaBlend,
        [first, second, third, alpha]: Color<S>,
    ) -> Self::Terms<S> {
        const ONE: f32 = 255.0 * 256.0;
        /// Half a step, and what the destination's product loses by rounding down.
        const ROUNDING: f32 = 129.0;
        let alpha = saturate(alpha);
        let [for_color, for_alpha] = [
            blend.source[0].scaled(alpha, ONE),
            blend.source[1].scaled(alpha, ONE),
        ];
        let even = pairs(
            saturate(first) * for_color,
            saturate(third) * for_color,
            ROUNDING,
        );
        let odd = pairs(saturate(second) * for_color, alpha * for_alpha, ROUNDING);
        let alpha = alpha * f32::from(u16::MAX);
        let (alpha, [color_factor, alpha_factor]) = (pairs(alpha, alpha, 0.0), blend.destination);
        [
            [even, color_factor.beside(color_factor, alpha)],
            [odd, color_factor.beside(alpha_factor, alpha)],
        ]
    }

    #[inline(always)]
    fn mix<S: Simd>([even, odd]: Self::Terms<S>, [stored, _]: Raw<S>) -> Raw<S> {
        const HIGH_BYTE: u16 = 0xff00;
        let stored: u16x32<S> = stored.bitcast();
        let even = even[0].saturating_add(high_product(stored << 8, even[1]));
        let odd = odd[0].saturating_add(high_product(stored & HIGH_BYTE, odd[1]));
        [((even >> 8) | (odd & HIGH_BYTE)).bitcast(); 2]
    }
}

/// Clamps to 0 to 1. NaN becomes zero.
#[inline(always)]
fn saturate<S: Simd>(value: F32<S>) -> F32<S> {
    // Floats that are not negative keep their order as integers, which more units can compare.
    let positive: I32<S> = max(value, F32::splat(value.simd, 0.0)).bitcast();
    positive.min(1f32.to_bits() as i32).bitcast()
}

/// Rounds two values to integers, adds `bias` to each, and puts them side by side.
#[inline(always)]
fn pairs<S: Simd>(low: F32<S>, high: F32<S>, bias: f32) -> u16x32<S> {
    /// From here to twice this, floats are the integers, and their low bits count up with them.
    const ROUNDER: f32 = 8_388_608.0;
    let low: U32<S> = (low + (ROUNDER + bias)).bitcast();
    let high: U32<S> = (high + (ROUNDER + bias)).bitcast();
    ((low & 0xffff) | (high << 16)).bitcast()
}

/// The high 16 bits of each product.
#[inline(always)]
fn high_product<S: Simd>(left: u16x32<S>, right: u16x32<S>) -> u16x32<S> {
    let simd = left.simd;
    #[cfg(target_arch = "x86_64")]
    {
        use std::{arch::x86_64::*, mem::transmute};
        let operands = [left.to_array(), right.to_array()];
        // SAFETY: each token proves its level, x86-64 always has SSE2, and the sizes agree.
        let product = unsafe {
            if simd.level().as_avx512().is_some() {
                let [left, right] = transmute::<[[u16; 32]; 2], [__m512i; 2]>(operands);
                transmute::<__m512i, [u16; 32]>(_mm512_mulhi_epu16(left, right))
            } else if simd.level().as_avx2().is_some() {
                let [a, b, c, d] = transmute::<[[u16; 32]; 2], [__m256i; 4]>(operands);
                transmute::<[__m256i; 2], [u16; 32]>([
                    _mm256_mulhi_epu16(a, c),
                    _mm256_mulhi_epu16(b, d),
                ])
            } else {
                let [mut left, right] = transmute::<[[u16; 32]; 2], [[__m128i; 4]; 2]>(operands);
                for (left, right) in left.iter_mut().zip(right) {
                    *left = _mm_mulhi_epu16(*left, right);
                }
                transmute::<[__m128i; 4], [u16; 32]>(left)
            }
        };
        u16x32::load_array(simd, product)
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        let (low, high) = simd.widening_mul_u16x32(left, right);
        (low >> 16).narrow(high >> 16)
    }
}
