//! Filters that add floats.

use super::Filter;
use crate::{
    Raw, Texels,
    convert::small_to_float,
    packing::{Any, Packing, deliver, settle_sums},
    sample::{Request, compare},
    sampler::Class,
};
use lanes::vector::*;
use std::marker::PhantomData;

/// A level's fraction and two within it multiply to 24 bits. One less keeps the next product in a word.
pub const WEIGHT_BITS: u32 = 23;

#[inline(always)]
pub fn share<S: Simd>(weight: U32<S>) -> F32<S> {
    small_to_float(weight) * (1.0 / (1 << WEIGHT_BITS) as f32)
}

#[inline(always)]
fn plus_product<S: Simd>(sum: U32<S>, value: F32<S>, weight: F32<S>) -> U32<S> {
    (sum.bitcast::<F32<S>>() + value * weight).bitcast()
}

/// The weighted sum of unpacked channels.
pub struct Floats<P>(PhantomData<P>);

impl<P: Packing> Filter for Floats<P> {
    const WORDS: usize = P::WORDS;

    #[inline(always)]
    fn add<S: Simd, const N: usize>(
        request: &Request,
        sums: &mut Raw<S>,
        texels: [Raw<S>; N],
        weights: [U32<S>; N],
    ) {
        // Written out, because a loop this long would stay a loop, and pass its texels in memory.
        add_unpacked::<S, P>(request, sums, texels[0], weights[0]);
        if N == 4 {
            add_unpacked::<S, P>(request, sums, texels[1], weights[1]);
            add_unpacked::<S, P>(request, sums, texels[2], weights[2]);
            add_unpacked::<S, P>(request, sums, texels[3], weights[3]);
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(request: &Request, sums: Raw<S>, texels: &mut Texels) {
        let format = request.view.plane.format;
        deliver(
            format,
            settle_sums(format, sums, P::CHANNELS),
            P::CHANNELS,
            texels,
        );
    }
}

#[inline(always)]
fn add_unpacked<S: Simd, P: Packing>(
    request: &Request,
    sums: &mut Raw<S>,
    mut raw: Raw<S>,
    weight: U32<S>,
) {
    // An infinity that has no weight must not spoil the sum.
    for word in &mut raw[..P::WORDS] {
        *word = weight.simd_eq(0).select(U32::splat(weight.simd, 0), *word);
    }
    let channels = P::unpack(&request.view.plane.codec, raw);
    for channel in 0..P::CHANNELS {
        sums[channel] = plus_product(sums[channel], channels[channel].bitcast(), share(weight));
    }
}

/// For unsigned normalized fields in one word. It normalizes the sum, and not each texel.
pub struct Fields;

impl Filter for Fields {
    const WORDS: usize = 1;

    #[inline(always)]
    fn add<S: Simd, const N: usize>(
        request: &Request,
        sums: &mut Raw<S>,
        texels: [Raw<S>; N],
        weights: [U32<S>; N],
    ) {
        for (sum, field) in sums.iter_mut().zip(&request.view.plane.format.fields) {
            if field.bits != 0 {
                for corner in 0..N {
                    let code = small_to_float((texels[corner][0] >> field.shift()) & field.ones());
                    *sum = plus_product(*sum, code, small_to_float(weights[corner]));
                }
            }
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(request: &Request, mut sums: Raw<S>, texels: &mut Texels) {
        let format = request.view.plane.format;
        for (sum, field) in sums.iter_mut().zip(&format.fields) {
            if field.bits != 0 {
                let one = field.ones() as f32 * (1 << WEIGHT_BITS) as f32;
                *sum = (sum.bitcast::<F32<S>>() / one).bitcast();
            }
        }
        deliver(format, sums, 4, texels);
    }
}

/// For any format, comparison and reduction.
pub struct General;

impl Filter for General {
    const WORDS: usize = 4;

    #[inline(always)]
    fn start<S: Simd>(simd: S, request: &Request) -> Raw<S> {
        let neutral = match request.sampler.class {
            Class::Minimum => f32::INFINITY,
            Class::Maximum => f32::NEG_INFINITY,
            Class::Point | Class::Average => 0.0,
        };
        [U32::splat(simd, neutral.to_bits()); 4]
    }

    #[inline(always)]
    fn add<S: Simd, const N: usize>(
        request: &Request,
        sums: &mut Raw<S>,
        texels: [Raw<S>; N],
        weights: [U32<S>; N],
    ) {
        for (raw, weight) in texels.into_iter().zip(weights) {
            let mut channels = Any::<4>::unpack(&request.view.plane.codec, raw);
            channels[0] = compare::if_asked(request, channels[0].bitcast()).bitcast();
            for (sum, channel) in sums.iter_mut().zip(channels) {
                let next = match request.sampler.class {
                    Class::Minimum => min(sum.bitcast(), channel.bitcast()).bitcast(),
                    Class::Maximum => max(sum.bitcast(), channel.bitcast()).bitcast(),
                    _ => plus_product(*sum, channel.bitcast(), share(weight)),
                };
                *sum = weight.simd_eq(0).select(*sum, next);
            }
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(request: &Request, sums: Raw<S>, texels: &mut Texels) {
        let format = request.view.plane.format;
        deliver(format, settle_sums(format, sums, 4), 4, texels);
    }
}
