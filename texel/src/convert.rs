//! Conversions between stored bits and floats, for kernels to inline. [`crate::Codec`] is made of
//! the same pieces, so a specialized kernel gives the same bits as the general one.

use crate::memory;
use lanes::vector::*;
#[cfg(target_arch = "x86_64")]
use {crate::native::*, lanes::Word};

/// The curve from the fourth root of a linear value to its 8-bit sRGB code, highest power first.
/// It interpolates `255 (1.055 t^(5/3) - 0.055)` at Chebyshev nodes.
const SRGB_CURVE: [f32; 6] = [
    -16.00354, 69.55182, -142.1767, 317.2746, 42.06837, -15.71557,
];

/// The linear value of each 8-bit sRGB code.
static SRGB_TO_LINEAR: [f32; 256] = {
    let mut table = [0.0; 256];
    let mut code = 0;
    while code < 256 {
        table[code] = srgb_to_linear(code as f64 / 255.0) as f32;
        code += 1;
    }
    table
};

pub(crate) const fn srgb_to_linear(value: f64) -> f64 {
    if value <= 0.04045 {
        return value / 12.92;
    }
    // x^2.4 is x^2 times its own fifth root, which Newton's method finds.
    let base = (value + 0.055) / 1.055;
    let (square, mut root, mut step) = (base * base, 1.0, 0);
    while step < 20 {
        root = (4.0 * root + square / (root * root * root * root)) / 5.0;
        step += 1;
    }
    square * root
}

/// Converts integers below 2^31, which is cheaper than any unsigned integer on most CPUs.
#[inline(always)]
pub(crate) fn small_to_float<S: Simd>(value: U32<S>) -> F32<S> {
    value.bitcast::<I32<S>>().to_float()
}

/// Rounds a value within ±2^22 to the nearest integer, ties to even.
#[inline(always)]
pub(crate) fn round_small<S: Simd>(value: F32<S>) -> I32<S> {
    // From 2^23 to 2^24, floats are the integers, and their bits count up with them.
    const SHIFT: f32 = 12_582_912.0;
    (value + SHIFT).bitcast::<I32<S>>() - SHIFT.to_bits() as i32
}

/// `value` has at most `bits` bits, up to 24.
#[inline(always)]
pub fn unorm_to_float<S: Simd>(value: U32<S>, bits: u32) -> F32<S> {
    if bits == 8 {
        // Within one unit in the last place, exact at 0 and 1, and much cheaper than dividing.
        small_to_float(value) * (1.0 / 255.0)
    } else {
        small_to_float(value) / ((1u32 << bits) - 1) as f32
    }
}

/// Clamps and rounds to nearest. NaN becomes zero.
#[inline(always)]
pub fn float_to_unorm<S: Simd>(value: F32<S>, bits: u32) -> U32<S> {
    let scaled = clamp(value, 0.0, 1.0) * ((1u32 << bits) - 1) as f32;
    if bits <= 22 {
        round_small(scaled).bitcast()
    } else {
        scaled.round_ties_even().to_integer().bitcast()
    }
}

/// Uses the low 8 bits of each lane.
#[inline(always)]
pub fn srgb8_to_linear<S: Simd>(code: U32<S>) -> F32<S> {
    memory::look_up(bytemuck::cast_ref(&SRGB_TO_LINEAR), code).bitcast()
}

/// Clamps and rounds to nearest. NaN becomes zero.
#[inline(always)]
pub fn linear_to_srgb8<S: Simd>(value: F32<S>) -> U32<S> {
    let value = clamp(value, 0.0, 1.0);
    let root = value.sqrt().sqrt();
    let [c5, c4, c3, c2, c1, c0] = SRGB_CURVE;
    let curve = ((((root * c5 + c4) * root + c3) * root + c2) * root + c1) * root + c0;
    let line = value * (12.92 * 255.0);
    round_small(value.simd_le(0.003_130_8).select(line, curve)).bitcast()
}

/// Uses the low 16 bits of each lane. A NaN keeps its payload and becomes quiet.
#[inline(always)]
pub fn half_to_float<S: Simd>(half: U32<S>) -> F32<S> {
    #[cfg(target_arch = "x86_64")]
    let simd = half.simd;
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx512().is_some() {
        use std::{arch::x86_64::*, mem::transmute};
        // SAFETY: the token proves AVX-512, and a `Word` is as large as its vectors.
        return unsafe {
            let halves = _mm512_cvtepi32_epi16(transmute::<Word, __m512i>(half.into()));
            transmute::<__m512, Word>(_mm512_cvtph_ps(halves)).f32(simd)
        };
    }
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx2().is_some() {
        return halves_to_floats(half)[0];
    }
    widen_half(half)
}

/// The halves in the low and in the high 16 bits of each lane.
#[inline(always)]
pub(crate) fn halves_to_floats<S: Simd>(halves: U32<S>) -> [F32<S>; 2] {
    #[cfg(target_arch = "x86_64")]
    {
        use std::{arch::x86_64::*, mem::transmute};
        let simd = halves.simd;
        if simd.level().as_avx512().is_some() {
            let order = const {
                let (mut order, mut index) = ([0u16; 32], 0);
                while index < 32 {
                    order[index] = (index % 16 * 2 + index / 16) as u16;
                    index += 1;
                }
                order
            };
            // SAFETY: the token proves AVX-512, and the sizes of the types agree.
            let [low, high] = unsafe {
                let sorted = _mm512_permutexvar_epi16(
                    transmute::<[u16; 32], __m512i>(order),
                    transmute::<Word, __m512i>(halves.into()),
                );
                let [low, high] = transmute::<__m512i, [__m256i; 2]>(sorted);
                transmute::<[__m512; 2], [Word; 2]>([_mm512_cvtph_ps(low), _mm512_cvtph_ps(high)])
            };
            return [low.f32(simd), high.f32(simd)];
        }
        if simd.level().as_avx2().is_some() {
            let order = in_each_quad(simd, [0x0504_0100, 0x0d0c_0908, 0x0706_0302, 0x0f0e_0b0a]);
            let sorted = swap_quads_and_rows(pick_bytes(halves, order));
            // SAFETY: the token proves F16C, and the sizes of the types agree.
            let [low, high] = unsafe {
                let [a, b, c, d] = transmute::<Word, [__m128i; 4]>(sorted.into());
                let low = [_mm256_cvtph_ps(a), _mm256_cvtph_ps(c)];
                let high = [_mm256_cvtph_ps(b), _mm256_cvtph_ps(d)];
                transmute::<[[__m256; 2]; 2], [Word; 2]>([low, high])
            };
            return [low.f32(simd), high.f32(simd)];
        }
    }
    [widen_half(halves), widen_half(halves >> 16)]
}

#[inline(always)]
fn widen_half<S: Simd>(half: U32<S>) -> F32<S> {
    let magnitude = (half & 0x7fff).bitcast::<I32<S>>();
    let normal = (magnitude << 13) + (112 << 23);
    let subnormal = magnitude.to_float::<F32<S>>() * (1.0 / 16_777_216.0);
    let bits = magnitude.simd_lt(0x400).select(subnormal.bitcast(), normal);
    let bits = magnitude.simd_gt(0x7bff).select(bits | 0x7f80_0000, bits);
    let bits = magnitude.simd_gt(0x7c00).select(bits | 0x0040_0000, bits);
    (bits.bitcast::<U32<S>>() | ((half & 0x8000) << 16)).bitcast()
}

/// Rounds to nearest even. A NaN keeps the top of its payload and becomes quiet.
#[inline(always)]
pub fn float_to_half<S: Simd>(value: F32<S>) -> U32<S> {
    #[cfg(target_arch = "x86_64")]
    if value.simd.level().as_avx512().is_some() {
        use std::{arch::x86_64::*, mem::transmute};
        // SAFETY: the token proves AVX-512, and a `Word` is as large as its vectors.
        return unsafe {
            let floats = transmute::<Word, __m512>(value.into());
            let halves = _mm512_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(floats);
            transmute::<__m512i, Word>(_mm512_cvtepu16_epi32(halves)).u32(value.simd)
        };
    }
    #[cfg(target_arch = "x86_64")]
    if value.simd.level().as_avx2().is_some() {
        use std::{arch::x86_64::*, mem::transmute};
        // SAFETY: the token proves F16C, and a `Word` is as large as two of its vectors.
        return unsafe {
            let [a, b] = transmute::<Word, [__m256; 2]>(value.into());
            let a = _mm256_cvtepu16_epi32(_mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(a));
            let b = _mm256_cvtepu16_epi32(_mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(b));
            transmute::<[__m256i; 2], Word>([a, b]).u32(value.simd)
        };
    }
    let sign = (value.bitcast::<U32<S>>() >> 16) & 0x8000;
    narrow_magnitude(value.abs(), 10) | sign
}

/// An unsigned float of 10 or 11 bits. Negative values become zero, and finite ones stay finite.
#[inline(always)]
pub(crate) fn float_to_ufloat<S: Simd>(value: F32<S>, bits: u32) -> U32<S> {
    let mantissa_bits = bits - 5;
    let largest = F32::splat(value.simd, (65_536 - (32_768 >> mantissa_bits)) as f32);
    let too_large = value.simd_gt(largest) & value.simd_lt(f32::INFINITY);
    let value = too_large.select(largest, value);
    let value = value
        .simd_lt(0.0)
        .select(F32::splat(value.simd, 0.0), value);
    narrow_magnitude(value.abs(), mantissa_bits)
}

/// Rounds a float without its sign to one with a 5-bit exponent.
#[inline(always)]
fn narrow_magnitude<S: Simd>(magnitude: F32<S>, mantissa_bits: u32) -> U32<S> {
    let dropped = 23 - mantissa_bits;
    let infinity = 31 << mantissa_bits;
    let bits = magnitude.bitcast::<I32<S>>();
    let rounding = ((bits >> dropped) & 1) + ((1 << (dropped - 1)) - 1);
    let normal = ((bits - (112 << 23) + rounding) >> dropped).min(infinity);
    // Adding a float whose last place is the smallest subnormal does the rounding.
    let aligner = (113 + dropped) << 23;
    let subnormal = (magnitude + f32::from_bits(aligner)).bitcast::<I32<S>>() - aligner as i32;
    let payload = (bits >> dropped) & ((1 << mantissa_bits) - 1);
    let nan = payload | (infinity | 1 << (mantissa_bits - 1));
    let number = bits.simd_lt(113 << 23).select(subnormal, normal);
    bits.simd_gt(0x7f80_0000).select(nan, number).bitcast()
}
