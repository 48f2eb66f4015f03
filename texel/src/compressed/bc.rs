//! BC1 to BC6H, by the Khronos Data Format Specification.
//!
//! BC1 to BC5 decode a whole strip at once. Each quad of lanes holds a block, then its palette, and
//! then one of its rows of texels after another.

use super::Strip;
use crate::{
    Numeric,
    convert::round_small,
    format::Scheme,
    native::{dot, in_each_quad, pick_bytes, shuffle},
};
use lanes::{
    simd::{i16x32, u16x32, u64x8},
    vector::*,
};

const ALL_BLOCKS: u16 = 0b1111;

/// The weights of two endpoints, as [`dot`] takes them.
const fn mix(first: u32, second: u32) -> u32 {
    first | second << 16
}

/// A block in each quad. One of eight bytes is there twice.
#[inline(always)]
fn blocks<S: Simd>(simd: S, strip: &Strip) -> U32<S> {
    let words = strip.blocks.u32(simd);
    if strip.format.block_bytes == 16 {
        return words;
    }
    let halves = words.bitcast::<u64x8<S>>();
    halves.zip_low(halves).bitcast()
}

#[inline(always)]
fn store<S: Simd>(strip: &mut Strip, row: u32, texels: U32<S>) {
    strip.texels[row as usize * strip.pitch..][..16].copy_from_slice(&texels.to_array());
}

/// The fields of `bits` bits that a row's texels have, when those of row 0 come first.
#[inline(always)]
fn fields<S: Simd>(word: U32<S>, row: u32, bits: u32) -> U32<S> {
    let shifts = in_each_quad(word.simd, [0, bits, 2 * bits, 3 * bits]) + 4 * bits * row;
    (word >> shifts) & ((1 << bits) - 1)
}

/// BC1, BC2 and BC3, whose colours are in the last eight bytes of a block.
#[inline(always)]
pub fn colors<S: Simd>(simd: S, strip: &mut Strip) -> u16 {
    let (blocks, scheme) = (blocks(simd, strip), strip.format.scheme());
    let palette = color_palette(
        shuffle::<S, 0xaa>(blocks, blocks),
        strip.format.block_bytes == 8,
    );
    let indices = shuffle::<S, 0xff>(blocks, blocks);
    let mut rows = [blocks; 4];
    for (row, texels) in (0..).zip(&mut rows) {
        *texels = pick_bytes(palette, fields(indices, row, 2) * 0x0404_0404 + 0x0302_0100);
    }
    if scheme == Some(Scheme::Bc2) {
        let halves = [
            shuffle::<S, 0>(blocks, blocks),
            shuffle::<S, 0x55>(blocks, blocks),
        ];
        for (row, texels) in (0..).zip(&mut rows) {
            let alpha = fields(halves[row as usize / 2], row % 2, 4);
            *texels = (*texels & 0x00ff_ffff) | (alpha * 0x1100_0000);
        }
    } else if scheme == Some(Scheme::Bc3) {
        for (texels, alpha) in rows.iter_mut().zip(ramp(blocks, false, 255.0)) {
            *texels = (*texels & 0x00ff_ffff) | (alpha << 24);
        }
    }
    for (row, texels) in (0..).zip(rows) {
        store(strip, row, texels);
    }
    ALL_BLOCKS
}

/// Four colours from two 5:6:5 endpoints. With `has_cutout`, their order may choose three and none.
#[inline(always)]
fn color_palette<S: Simd>(endpoints: U32<S>, has_cutout: bool) -> U32<S> {
    let simd = endpoints.simd;
    let mut sixths = in_each_quad(simd, [mix(6, 0), mix(0, 6), mix(4, 2), mix(2, 4)]);
    if has_cutout {
        let three = in_each_quad(simd, [mix(6, 0), mix(0, 6), mix(3, 3), 0]);
        sixths = (endpoints & 0xffff)
            .simd_gt(endpoints >> 16)
            .select(sixths, three);
    }
    let (endpoints, none) = (endpoints.bitcast::<u16x32<S>>(), U32::splat(simd, 0));
    let mut palette = sixths
        .simd_eq(0)
        .select(none, U32::splat(simd, 0xff00_0000));
    for (byte, (shift, largest)) in (0..).zip([(11, 31), (5, 63), (0, 31)]) {
        let sum = dot(((endpoints >> shift) & largest).bitcast(), sixths).to_float::<F32<S>>();
        let value = round_small(sum * (255.0 / 6.0 / f32::from(largest)));
        palette |= value.bitcast::<U32<S>>() << (8 * byte);
    }
    palette
}

/// BC4 and BC5, with 16 bits for each channel so that the interpolated values keep their precision.
#[inline(always)]
pub fn red_green<S: Simd>(simd: S, strip: &mut Strip) -> u16 {
    let (blocks, signed) = (blocks(simd, strip), strip.format.numeric == Numeric::Snorm);
    let one = if signed { 32_767.0 } else { 65_535.0 };
    let red = ramp(blocks, signed, one);
    let green = ramp(shuffle::<S, 0xee>(blocks, blocks), signed, one);
    for row in 0..4 {
        store(strip, row as u32, (red[row] & 0xffff) | (green[row] << 16));
    }
    ALL_BLOCKS
}

/// The rows of a channel that the first eight bytes of a block interpolate, in the low 16 bits.
#[inline(always)]
fn ramp<S: Simd>(blocks: U32<S>, signed: bool, one: f32) -> [U32<S>; 4] {
    let simd = blocks.simd;
    let bytes = pick_bytes(blocks, U32::splat(simd, 0x0101_0000));
    let (endpoints, largest, least) = if signed {
        (bytes.bitcast::<i16x32<S>>() >> 8, 127, -127)
    } else {
        ((bytes.bitcast::<u16x32<S>>() >> 8).bitcast(), 255, 0)
    };
    let has_eight = dot(endpoints.bitcast(), U32::splat(simd, mix(1, 0xffff))).simd_gt(0);
    let endpoints = endpoints.max(least).bitcast();
    // A lane has two entries of the palette. Sevenths and fifths are both counted in 35ths.
    let even = (
        [mix(35, 0), mix(30, 5), mix(20, 15), mix(10, 25)],
        [mix(35, 0), mix(28, 7), mix(14, 21), 0],
        least,
    );
    let odd = (
        [mix(0, 35), mix(25, 10), mix(15, 20), mix(5, 30)],
        [mix(0, 35), mix(21, 14), mix(7, 28), 0],
        largest,
    );
    let mut palette = U32::splat(simd, 0);
    for (eight, six, extreme) in [even, odd] {
        let weights = has_eight.select(in_each_quad(simd, eight), in_each_quad(simd, six));
        let extreme = I32::splat(simd, 35 * i32::from(extreme));
        let sum = weights.simd_eq(0).select(extreme, dot(endpoints, weights));
        let value = round_small(sum.to_float::<F32<S>>() * (one / 35.0 / f32::from(largest)));
        palette = (palette >> 16) | (value.bitcast::<U32<S>>() << 16);
    }
    let mut rows = [blocks; 4];
    for (row, values) in (0..).zip(&mut rows) {
        let indices = pick_bytes(
            blocks,
            U32::splat(simd, 0x0004_0302 + row / 2 * 0x0003_0303),
        );
        *values = pick_bytes(palette, fields(indices, row % 2, 3) * 0x0202 + 0x0100);
    }
    rows
}

/// BC6H, with three halves in every eight bytes.
pub fn halves(block: &[u8; 16], signed: bool, texels: &mut [u32]) {
    let mut colors = [[0; 3]; 16];
    bcdec_rs::bc6h_half(block, colors.as_flattened_mut(), 12, signed);
    for (texel, color) in bytemuck::cast_slice_mut::<_, [u16; 4]>(texels)
        .iter_mut()
        .zip(colors)
    {
        texel[..3].copy_from_slice(&color);
    }
}
