//! What happens to texels once they are read: borders, comparisons and blends.

use crate::{Format, Numeric, Sampler, Texels, sampler::Class};
use lanes::{Cpu, Word, kernel, vector::*};

pub struct Kernels {
    /// Blends the second texels into the first, by a weight below one.
    pub combine: fn(Class, &mut Texels, &Texels, &Word),
    /// Replaces some lanes with the border colour.
    pub border: fn(&Sampler, &Format, u16, &mut Texels),
    /// Replaces depths with the results of comparing them with the reference.
    pub compare: fn(&Sampler, &Format, &Word, &mut Word),
}

impl Kernels {
    pub fn new(cpu: Cpu) -> Self {
        Self {
            combine: kernel!(cpu, |simd,
                                   class: Class,
                                   first: &mut Texels,
                                   second: &Texels,
                                   weight: &Word| {
                let weight = weight.f32(simd);
                for (result, second) in first.iter_mut().zip(second) {
                    let (a, b) = (result.f32(simd), second.f32(simd));
                    *result = match class {
                        Class::Minimum => weight.simd_eq(0.0).select(a, min(a, b)).into(),
                        Class::Maximum => weight.simd_eq(0.0).select(a, max(a, b)).into(),
                        _ => mix(a, b, weight).into(),
                    };
                }
            }),
            border: kernel!(cpu, |simd,
                                  sampler: &Sampler,
                                  format: &Format,
                                  lanes: u16,
                                  texels: &mut Texels| {
                let lanes = Mask::from_bitmask(simd, lanes.into());
                for (channel, texel) in texels.iter_mut().enumerate() {
                    if format.fields[channel].bits != 0 {
                        let color = U32::splat(simd, border(sampler, format, channel));
                        *texel = lanes.select(color, texel.u32(simd)).into();
                    }
                }
            }),
            compare: kernel!(cpu, |simd,
                                   sampler: &Sampler,
                                   format: &Format,
                                   given: &Word,
                                   depth: &mut Word| {
                *depth = compare(sampler, reference(simd, format, given), depth.f32(simd)).into();
            }),
        }
    }
}

/// Interpolates any values. An infinity with no weight does not spoil its neighbour, and equal
/// values give exactly themselves.
#[inline(always)]
pub fn mix<S: Simd>(a: F32<S>, b: F32<S>, weight: F32<S>) -> F32<S> {
    (weight.simd_eq(0.0) | a.simd_eq(b)).select(a, a * (-weight + 1.0) + b * weight)
}

/// A channel of the border colour, within the range of a normalized format.
#[inline(always)]
pub fn border(sampler: &Sampler, format: &Format, channel: usize) -> u32 {
    let bits = sampler.info.border[channel];
    match format.numeric {
        Numeric::Unorm | Numeric::Srgb => f32::from_bits(bits).clamp(0.0, 1.0).to_bits(),
        Numeric::Snorm => f32::from_bits(bits).clamp(-1.0, 1.0).to_bits(),
        _ => bits,
    }
}

#[inline(always)]
pub fn reference<S: Simd>(simd: S, format: &Format, given: &Word) -> F32<S> {
    match format.numeric {
        Numeric::Unorm => clamp(given.f32(simd), 0.0, 1.0),
        _ => given.f32(simd),
    }
}

/// One where the comparison passes, and zero elsewhere.
#[inline(always)]
pub fn compare<S: Simd>(sampler: &Sampler, reference: F32<S>, depth: F32<S>) -> F32<S> {
    let simd = depth.simd;
    let [less, equal, greater] = sampler.outcomes;
    let not_less =
        (reference.simd_eq(depth)).select(F32::splat(simd, equal), F32::splat(simd, greater));
    (reference.simd_lt(depth)).select(F32::splat(simd, less), not_less)
}
