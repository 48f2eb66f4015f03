//! Filters that round nothing.

use super::{Filter, floats::share};
use crate::{
    Numeric, Raw, Texels,
    convert::{small_to_float, unorm_to_float},
    packing::{Packing, deliver},
    sample::{Request, compare},
};
use lanes::vector::*;
use std::marker::PhantomData;

/// Takes the one texel that has a weight, so it gives the same bits as a fetch.
pub struct Pick<P>(PhantomData<P>);

impl<P: Packing> Filter for Pick<P> {
    const WORDS: usize = P::WORDS;
    const BLENDS: bool = false;

    #[inline(always)]
    fn add<S: Simd, const N: usize>(
        _: &Request,
        sums: &mut Raw<S>,
        texels: [Raw<S>; N],
        weights: [U32<S>; N],
    ) {
        for (picked, word) in sums[..P::WORDS].iter_mut().zip(texels[0]) {
            *picked = weights[0].simd_eq(0).select(*picked, word);
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(request: &Request, sums: Raw<S>, texels: &mut Texels) {
        P::unpack_into(&request.view.plane.codec, sums, texels);
    }
}

/// Adds up the weights of the depths that pass a comparison. The second word of its sums is the
/// reference, on the scale of the raw depths.
pub struct Shadow;

impl Filter for Shadow {
    const WORDS: usize = 1;

    #[inline(always)]
    fn start<S: Simd>(simd: S, request: &Request) -> Raw<S> {
        let (mut reference, format) =
            (compare::reference(simd, request), request.view.plane.format);
        if format.numeric == Numeric::Unorm {
            // The nearest code, or halfway to the next, compares with codes as the reference does
            // with their depths.
            let field = format.fields[0];
            let code = (reference * field.ones() as f32).round_ties_even();
            let depth = unorm_to_float(code.to_integer().bitcast(), field.bits.into());
            let not_less = reference.simd_gt(depth).select(code + 0.5, code);
            reference = reference.simd_lt(depth).select(code - 0.5, not_less);
        }
        let zero = U32::splat(simd, 0);
        [zero, reference.bitcast(), zero, zero]
    }

    #[inline(always)]
    fn add<S: Simd, const N: usize>(
        request: &Request,
        sums: &mut Raw<S>,
        texels: [Raw<S>; N],
        weights: [U32<S>; N],
    ) {
        let (format, reference) = (request.view.plane.format, sums[1].bitcast());
        let mut depths = [reference; N];
        for (depth, raw) in depths.iter_mut().zip(texels) {
            *depth = match format.numeric {
                Numeric::Unorm => small_to_float(raw[0] & format.fields[0].ones()),
                _ => raw[0].bitcast(),
            };
        }
        for weight in compare::keep_passing(request.sampler, reference, depths, weights) {
            sums[0] += weight;
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(request: &Request, sums: Raw<S>, texels: &mut Texels) {
        deliver(
            request.view.plane.format,
            [share(sums[0]).bitcast(); 4],
            1,
            texels,
        );
    }
}
