//! Ordered dithering, with Bayer's matrix of 4x4 thresholds.
//!
//! Before a colour is rounded, it is moved by less than half a step, by an amount that depends only
//! on its pixel. So a value that the format holds stays as it is, and any other becomes one of its
//! two neighbours, in the proportion that keeps its mean over a block.

use crate::pass::Pass;
use lanes::{Word, vector::*};
use texel::{Format, Numeric};

/// With more bits than this, there are no bands to hide.
const MOST_BITS: u8 = 10;

pub fn applies(pass: &Pass, format: &Format) -> bool {
    pass.dithers && format.numeric == Numeric::Unorm && format.channel_bits()[0] <= MOST_BITS
}

/// Moves red, green and blue. `centres` are those of the pixels.
#[inline(always)]
pub fn apply<S: Simd>(format: &Format, [x, y]: [F32<S>; 2], channels: &mut [Word; 4]) {
    let (simd, x, y) = (x.simd, x.to_integer(), y.to_integer());
    let across = x ^ y;
    let rank = ((across & 1) << 3) | ((y & 1) << 2) | (across & 2) | ((y & 2) >> 1);
    let shift = (rank.to_float::<F32<S>>() - 7.5) * (1.0 / 16.0);
    for (channel, bits) in channels[..3].iter_mut().zip(format.channel_bits()) {
        if bits > 0 {
            let step = 1.0 / ((1 << bits) - 1) as f32;
            *channel = (channel.f32(simd) + shift * step).into();
        }
    }
}
