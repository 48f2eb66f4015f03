//! The filter for 8-bit channels, linear or sRGB, which works in integers.
//!
//! A channel of the left and the right texel sit side by side as 16-bit numbers, and so do their
//! weights. One multiply-add of pairs then weighs a row.

use super::Filter;
use crate::{
    Raw, Texels,
    convert::small_to_float,
    native::{dot, multiply_high, translate_bytes},
    packing::fill_absent,
    sample::Request,
};
use lanes::{simd::u16x32, vector::*};

/// sRGB is decoded to 15 bits by a line, and past a knee the powers 2 to 4 of the distance from it.
/// That is within 0.0003 of the curve, and needs no table, which only AVX-512 could read quickly.
const SLOPE: u16 = 10;
const KNEE: u16 = 2750;
const CURVE: [u16; 3] = [20_940, 16_078, 3_395];

const fn linear(code: u16) -> u16 {
    let (past, [square, cube, fourth]) = ((code << 8).saturating_sub(KNEE) as u32, CURVE);
    let bend = square as u32 + ((past * (cube as u32 - ((past * fourth as u32) >> 16))) >> 16);
    code * SLOPE + ((((past * past) >> 16) * bend) >> 16) as u16
}

/// [`linear`] of each 16-bit code.
#[inline(always)]
fn linear_pairs<S: Simd>(codes: U32<S>) -> U32<S> {
    let (simd, codes) = (codes.simd, codes.bitcast::<u16x32<S>>());
    let past = (codes << 8).saturating_sub(KNEE);
    let [square, cube, fourth] = CURVE;
    let inner = u16x32::splat(simd, cube) - multiply_high(past, u16x32::splat(simd, fourth));
    let bend = multiply_high(past, inner) + square;
    (codes * SLOPE + multiply_high(multiply_high(past, past), bend)).bitcast()
}

/// The low bytes of [`linear`] for each code, and the high ones.
static LINEAR_BYTES: [[u8; 256]; 2] = {
    let (mut tables, mut code) = ([[0; 256]; 2], 0);
    while code < 256 {
        [tables[0][code], tables[1][code]] = linear(code as u16).to_le_bytes();
        code += 1;
    }
    tables
};

/// The even bytes and the odd bytes, as linear 16-bit numbers.
#[inline(always)]
fn widen<S: Simd, const SRGB: bool>(bytes: U32<S>) -> [U32<S>; 2] {
    let pairs = bytes.bitcast::<u16x32<S>>();
    let (even, odd) = ((pairs & 0xff).bitcast(), (pairs >> 8).bitcast());
    if !SRGB {
        return [even, odd];
    }
    let [low, high] = &LINEAR_BYTES;
    let (Some(low), Some(high)) = (translate_bytes(low, bytes), translate_bytes(high, bytes))
    else {
        return [linear_pairs(even), linear_pairs(odd)];
    };
    let (low, high) = (low.bitcast::<u16x32<S>>(), high.bitcast::<u16x32<S>>());
    [
        ((low & 0xff) | (high << 8)).bitcast(),
        ((low >> 8) | (high & 0xff00)).bitcast(),
    ]
}

/// The sums of the bytes of texels that have `COUNT`.
pub struct ByteSums<const COUNT: usize, const SRGB: bool>;

impl<const COUNT: usize, const SRGB: bool> ByteSums<COUNT, SRGB> {
    #[inline(always)]
    fn add_row<S: Simd>(sums: &mut Raw<S>, left: U32<S>, right: U32<S>, weights: U32<S>) {
        let front = (left & 0xffff) | (right << 16);
        let back = (left >> 16) | (right & 0xffff_0000);
        let [first, second] = widen::<S, SRGB>(front);
        let pairs = [
            first,
            second,
            widen::<S, SRGB>(back)[0],
            widen::<S, false>(back)[1],
        ];
        for byte in 0..COUNT {
            sums[byte] += dot(pairs[byte], weights).bitcast::<U32<S>>();
        }
    }
}

impl<const COUNT: usize, const SRGB: bool> Filter for ByteSums<COUNT, SRGB> {
    const WORDS: usize = 1;
    const WEIGHT_BITS: u32 = 14;
    const BYTES: Option<u32> = Some(COUNT as u32);

    #[inline(always)]
    fn add<S: Simd, const N: usize>(
        _: &Request,
        sums: &mut Raw<S>,
        texels: [Raw<S>; N],
        weights: [U32<S>; N],
    ) {
        if N == 1 {
            return Self::add_row(sums, texels[0][0], texels[0][0], weights[0]);
        }
        Self::add_row(
            sums,
            texels[0][0],
            texels[1][0],
            weights[0] | (weights[1] << 16),
        );
        Self::add_row(
            sums,
            texels[2][0],
            texels[3][0],
            weights[2] | (weights[3] << 16),
        );
    }

    #[inline(always)]
    fn finish<S: Simd>(request: &Request, mut sums: Raw<S>, texels: &mut Texels) {
        let format = request.view.plane.format;
        for (byte, sum) in sums[..COUNT].iter_mut().enumerate() {
            let one = if SRGB && byte < 3 {
                const { linear(255) }
            } else {
                255
            };
            let scale = 1.0 / (u32::from(one) << Self::WEIGHT_BITS) as f32;
            *sum = (small_to_float(*sum) * scale).bitcast();
        }
        // The first byte is red or blue.
        let red = usize::from(format.fields[0].offset / 8) & 2;
        for (sum, channel) in sums.into_iter().zip([red, 1, 2 - red, 3]).take(COUNT) {
            texels[channel] = sum.into();
        }
        fill_absent(sums[0].simd, format, COUNT, texels);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_srgb_curve_is_close_and_reaches_exactly_one() {
        let white = f32::from(linear(255));
        assert!(linear(255) < 1 << 15 && white * (1.0 / white) == 1.0);
        for code in 0..=255 {
            let exact = crate::convert::srgb_to_linear(f64::from(code) / 255.0);
            let error = (f64::from(f32::from(linear(code)) / white) - exact).abs();
            assert!(error < 0.0001 + 0.0008 * exact.sqrt().min(0.25), "{code}");
        }
    }
}
