//! The commonest samples in one kernel, which filters each tap as soon as the walk finds it.
//!
//! It is the same code as that of a plan and its filter, so it gives the same bits. But its scope
//! is mostly constants, and nothing passes through memory. At the first tap that would need
//! settling it gives up, having written nothing, and the instruction is planned after all.

use super::{
    Entry, Request,
    filter::{Filter, add_tap},
    place::{Placer, Scope},
    tap::{Source, Tap},
    walk::{Sink, walk},
};
use crate::{Raw, Sampler, View, view::Shape};
use lanes::{
    Cpu,
    image::{Flags, Operands, Operation},
    kernel,
    vector::*,
};
use std::marker::PhantomData;

struct Sums<'a, S: Simd, F> {
    request: &'a Request<'a>,
    sums: Raw<S>,
    filter: PhantomData<F>,
}

impl<S: Simd, F: Filter> Sink<S> for Sums<'_, S, F> {
    #[inline(always)]
    fn take(&mut self, simd: S, tap: Tap) -> Option<()> {
        if let Source::Unsettled(_) = tap.source {
            return None;
        }
        // SAFETY: the tap is settled, and the caller of an `Entry` vouches for the view.
        unsafe { add_tap::<S, F>(simd, self.request, &mut self.sums, &tap) };
        Some(())
    }

    #[inline(always)]
    fn take_border(&mut self, _: U32<S>) -> Option<()> {
        None
    }
}

/// For a plain sampler, and a 2D view that is not compressed and has one level or `MIPMAPS`.
pub fn entry<F: Filter, const MIPMAPS: bool, const ANISOTROPIC: bool>(cpu: Cpu) -> Entry {
    kernel!(cpu, |simd,
                  view: &View,
                  sampler: &Sampler,
                  operation: Operation,
                  mask: u16,
                  operands: &mut Operands| {
        let flags = const {
            match (MIPMAPS, ANISOTROPIC) {
                (false, _) => Flags::LOD.union(Flags::BIAS).union(Flags::OFFSET),
                (true, false) => Flags::LOD.union(Flags::BIAS),
                (true, true) => Flags::BIAS,
            }
            .union(Flags::LAYER.union(Flags::COMPARE))
        };
        let request = Request::new(view, sampler, operation, mask, &operands.reference);
        let scope = Scope {
            shape: Shape::Flat,
            flags: operation.flags & flags,
            is_plain: true,
            has_mipmaps: MIPMAPS,
            anisotropic: ANISOTROPIC,
            gathers: false,
            weight_bits: F::WEIGHT_BITS,
            blends: F::BLENDS,
            texel_bytes: F::texel_bytes(view),
        };
        if flags.contains(operation.flags) {
            let mut sums = Sums::<_, F> {
                request: &request,
                sums: F::start(simd, &request),
                filter: PhantomData,
            };
            if walk(&Placer::new(simd, scope, &request, operands), &mut sums).is_some() {
                F::finish(&request, sums.sums, &mut operands.texel);
                return view.swizzle.apply(&mut operands.texel);
            }
        }
        // SAFETY: the caller of an `Entry` vouches for the arguments.
        unsafe { super::planned(view, sampler, operation, mask, operands) };
    })
}
