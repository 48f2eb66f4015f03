//! Blending in 2D views with four 8-bit channels, linear or sRGB.
//!
//! A channel of the top and the bottom texel sit side by side as 16-bit integers, so that one
//! multiply-add of pairs blends a column. For linear formats, a level's result is exact.

use super::{
    FRACTION_ONE, Request,
    flat::{Blend, Quad, deliver, lerp},
};
use crate::{Format, Numeric, Texels, convert::SRGB_TO_LINEAR};
use lanes::{
    Cpu, Word, kernel,
    simd::{i16x32, u8x64, u16x32},
    vector::*,
};

/// The value of 1 in the 16-bit linear form of sRGB.
const LINEAR_ONE: i32 = 0xffff;
/// Subtracted from that form, because the multiply-add is signed.
const LINEAR_BIAS: i32 = 0x8000;

static SRGB_TO_LINEAR_16: [u16; 256] = {
    let mut table = [0; 256];
    let mut code = 0;
    while code < 256 {
        table[code] = (SRGB_TO_LINEAR[code] * LINEAR_ONE as f32 + 0.5) as u16 ^ LINEAR_BIAS as u16;
        code += 1;
    }
    table
};

/// The low bytes of [`SRGB_TO_LINEAR_16`], and the high ones.
static SRGB_TO_LINEAR_BYTES: [[u8; 256]; 2] = {
    let mut tables = [[0; 256]; 2];
    let mut code = 0;
    while code < 256 {
        [tables[0][code], tables[1][code]] = SRGB_TO_LINEAR_16[code].to_le_bytes();
        code += 1;
    }
    tables
};

pub fn blend(cpu: Cpu, format: &Format) -> Option<Blend> {
    if format.block_bytes != 4 || format.channel_bits() != [8; 4] {
        return None;
    }
    match format.numeric {
        Numeric::Unorm => Some(specialize::<false>(cpu)),
        Numeric::Srgb => Some(specialize::<true>(cpu)),
        _ => None,
    }
}

fn specialize<const SRGB: bool>(cpu: Cpu) -> Blend {
    kernel!(cpu, |simd,
                  request: &Request,
                  quad: &Quad,
                  level: Option<&Word>,
                  texels: &mut Texels| {
        let [first, green, third, alpha] = blend_quad::<_, SRGB>(simd, quad);
        let byte_scale = 1.0 / (255 * FRACTION_ONE) as f32;
        let linear_scale = 1.0 / (LINEAR_ONE * FRACTION_ONE) as f32;
        let scale = if SRGB { linear_scale } else { byte_scale };
        // The first byte is red or blue.
        let red = usize::from(request.view.plane.format.fields[0].offset / 8) & 2;
        deliver(first * scale, level, &mut texels[red]);
        deliver(green * scale, level, &mut texels[1]);
        deliver(third * scale, level, &mut texels[2 - red]);
        deliver(alpha * byte_scale, level, &mut texels[3]);
    })
}

#[inline(always)]
fn blend_quad<S: Simd, const SRGB: bool>(simd: S, quad: &Quad) -> [F32<S>; 4] {
    let down = quad.down.i32(simd);
    let weights = (down << 16) - down + FRACTION_ONE;
    let left = blend_column::<S, SRGB>(&quad.left.low, weights);
    if quad.nearest {
        return left;
    }
    let right = blend_column::<S, SRGB>(&quad.right.low, weights);
    let across = quad.across.f32(simd);
    [
        lerp(left[0], right[0], across),
        lerp(left[1], right[1], across),
        lerp(left[2], right[2], across),
        lerp(left[3], right[3], across),
    ]
}

/// `weights` has the top texel's in its low half, and the bottom texel's in its high half.
#[inline(always)]
fn blend_column<S: Simd, const SRGB: bool>(column: &[Word; 2], weights: I32<S>) -> [F32<S>; 4] {
    let (top, bottom) = (column[0].u32(weights.simd), column[1].u32(weights.simd));
    let front = (top & 0xffff) | (bottom << 16);
    let back = (top >> 16) | (bottom & 0xffff_0000);
    let (first, second) = widen::<S, SRGB>(front);
    [
        weigh::<S, SRGB>(first, weights),
        weigh::<S, SRGB>(second, weights),
        weigh::<S, SRGB>(widen::<S, SRGB>(back).0, weights),
        weigh::<S, false>(widen::<S, false>(back).1, weights),
    ]
}

#[inline(always)]
fn weigh<S: Simd, const SRGB: bool>(pairs: u16x32<S>, weights: I32<S>) -> F32<S> {
    let sum = (pairs.bitcast::<i16x32<S>>()).pairwise_dot_product(weights.bitcast::<i16x32<S>>());
    let bias = if SRGB { LINEAR_BIAS * FRACTION_ONE } else { 0 };
    (sum + bias).to_float()
}

/// The even bytes and the odd bytes, as linear 16-bit values.
#[inline(always)]
fn widen<S: Simd, const SRGB: bool>(bytes: U32<S>) -> (u16x32<S>, u16x32<S>) {
    let (simd, pairs) = (bytes.simd, bytes.bitcast::<u16x32<S>>());
    if !SRGB {
        return (pairs & 0xff, pairs >> 8);
    }
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx512().is_some() {
        let low = translate(&SRGB_TO_LINEAR_BYTES[0], bytes.bitcast());
        let high = translate(&SRGB_TO_LINEAR_BYTES[1], bytes.bitcast());
        return ((low & 0xff) | (high << 8), (low >> 8) | (high & 0xff00));
    }
    let bytes = Word::from(bytes);
    let (even, odd) = (look_up_bytes(&bytes, 0), look_up_bytes(&bytes, 1));
    (even.u32(simd).bitcast(), odd.u32(simd).bitcast())
}

/// Looks up 64 bytes with two permutations.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn translate<S: Simd>(table: &[u8; 256], bytes: u8x64<S>) -> u16x32<S> {
    let (simd, quarters) = (bytes.simd, table.as_chunks::<64>().0);
    let first = u8x64::load_array_ref(simd, &quarters[0]).concat_swizzle_dyn(quarters[1], bytes);
    let second = u8x64::load_array_ref(simd, &quarters[2]).concat_swizzle_dyn(quarters[3], bytes);
    bytes.simd_lt(128).select(first, second).bitcast()
}

/// Looks up every second byte. Narrower vectors cannot hold the table.
#[inline(never)]
fn look_up_bytes(bytes: &Word, first: usize) -> Word {
    let mut linear = Word::ZERO;
    let pairs: &[[u8; 2]; 32] = bytemuck::cast_ref(bytes);
    for (value, pair) in bytemuck::cast_mut::<_, [u16; 32]>(&mut linear)
        .iter_mut()
        .zip(pairs)
    {
        *value = SRGB_TO_LINEAR_16[usize::from(pair[first])];
    }
    linear
}
