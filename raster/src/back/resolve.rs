//! Reduces the samples of a tile's plane to one for each pixel.

use super::block::{BLOCK_SIZE, Block};
use crate::{
    pass::{Layout, Target},
    rect::Rect,
};
use ash::vk::{self, ResolveModeFlags};
use lanes::{Cpu, Word, kernel, vector::*};
use texel::{Numeric, Surface};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reduction {
    SampleZero,
    AverageBytes,
    Average,
    Minimum,
    Maximum,
}

/// Fills the blocks that `rect` touches in `resolved`, a plane with one sample.
pub fn resolve(
    cpu: Cpu,
    target: &Target,
    (destination, mode): (Surface, ResolveModeFlags),
    rect: Rect,
    plane: &[Word],
    resolved: &mut [Word],
) {
    let skips_transfer_function = target.attachment.surface.format.numeric == Numeric::Srgb
        && destination.format.numeric != Numeric::Srgb;
    let is_linear_bytes = skips_transfer_function
        || matches!(target.layout, Some(Layout::Bytes { is_srgb: false, .. }));
    let reduction = match mode {
        ResolveModeFlags::MIN => Reduction::Minimum,
        ResolveModeFlags::MAX => Reduction::Maximum,
        ResolveModeFlags::AVERAGE if is_linear_bytes => Reduction::AverageBytes,
        ResolveModeFlags::AVERAGE if !target.attachment.surface.format.is_integer() => {
            Reduction::Average
        }
        _ => Reduction::SampleZero,
    };
    kernel!(cpu, |simd,
                  target: &Target,
                  reduction: Reduction,
                  blocks: Rect,
                  plane: &[Word],
                  resolved: &mut [Word]| {
        let (words, stride) = (target.raw_words, target.block_words());
        for row in blocks.top..blocks.bottom {
            for column in blocks.left..blocks.right {
                let block = Block::new(column, row).index();
                let samples = &plane[block * stride..][..stride];
                let result = &mut resolved[block * words..][..words];
                match reduction {
                    Reduction::AverageBytes => result[0] = average_bytes(simd, samples).into(),
                    Reduction::Minimum | Reduction::Maximum => {
                        result[0] = extreme(simd, target, reduction, samples).into()
                    }
                    Reduction::Average if !all_alike(simd, samples, words) => {
                        average(simd, target, samples, result)
                    }
                    _ => result.copy_from_slice(&samples[..words]),
                }
            }
        }
    })(target, reduction, rect.cells(BLOCK_SIZE), plane, resolved);
}

#[inline(always)]
fn all_alike<S: Simd>(simd: S, samples: &[Word], words: usize) -> bool {
    let mut differences = U32::splat(simd, 0);
    for (word, next) in samples.iter().zip(&samples[words..]) {
        differences |= word.u32(simd) ^ next.u32(simd);
    }
    differences.simd_eq(0).all_true()
}

/// Sums the even and the odd bytes in 16 bits each. Halves round up.
#[inline(always)]
fn average_bytes<S: Simd>(simd: S, samples: &[Word]) -> U32<S> {
    const EVEN_BYTES: u32 = 0x00ff_00ff;
    let half = U32::splat(simd, samples.len() as u32 / 2 * 0x0001_0001);
    let (mut even, mut odd) = (half, half);
    for sample in samples {
        even += sample.u32(simd) & EVEN_BYTES;
        odd += (sample.u32(simd) >> 8) & EVEN_BYTES;
    }
    let shift = samples.len().trailing_zeros();
    ((even >> shift) & EVEN_BYTES) | (((odd >> shift) & EVEN_BYTES) << 8)
}

/// A pixel whose samples are all alike keeps its bits, whatever the rest of its block holds.
#[inline(always)]
fn average<S: Simd>(simd: S, target: &Target, samples: &[Word], result: &mut [Word]) {
    let (mut raw, mut channels) = ([Word::ZERO; 4], [Word::ZERO; 4]);
    let mut sums = [F32::splat(simd, 0.0); 4];
    let mut differences = U32::splat(simd, 0);
    let share = 1.0 / target.samples as f32;
    for sample in samples.chunks_exact(target.raw_words) {
        for ((raw, word), first) in raw.iter_mut().zip(sample).zip(samples) {
            *raw = *word;
            differences |= word.u32(simd) ^ first.u32(simd);
        }
        target.codec.unpack(&raw, &mut channels);
        for (sum, channel) in sums.iter_mut().zip(&channels) {
            *sum += channel.f32(simd) * share;
        }
    }
    for (channel, sum) in channels.iter_mut().zip(&sums) {
        *channel = standard_nan(*sum).into();
    }
    target.codec.pack(&channels, &mut raw);
    for ((result, raw), first) in result.iter_mut().zip(&raw).zip(samples) {
        *result = differences
            .simd_eq(0)
            .select(first.u32(simd), raw.u32(simd))
            .into();
    }
}

/// For depth and stencil, whose encodings all keep their order when read as floats.
#[inline(always)]
fn extreme<S: Simd>(simd: S, target: &Target, reduction: Reduction, samples: &[Word]) -> F32<S> {
    let is_padded = target.attachment.surface.format.id == vk::Format::X8_D24_UNORM_PACK32;
    let bits = if is_padded { 0x00ff_ffff } else { u32::MAX };
    let mut extreme: F32<S> = (samples[0].u32(simd) & bits).bitcast();
    for sample in &samples[1..] {
        let value = (sample.u32(simd) & bits).bitcast();
        extreme = if reduction == Reduction::Minimum {
            min(extreme, value)
        } else {
            max(extreme, value)
        };
    }
    extreme
}
