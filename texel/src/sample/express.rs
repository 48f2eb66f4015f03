//! The commonest samples in one kernel, which filters each tap as soon as the walk finds it.
//!
//! It is the same code as that of a plan and its filter, so it gives the same bits. But its scope
//! is mostly constants, and nothing passes through memory unless a tap is at an edge.

use super::{
    Entry, Request,
    border::Border,
    edge,
    filter::{Filter, add_tap},
    interior,
    place::{Placer, Scope},
    tap::{Source, Tap},
    walk::{Sink, walk},
};
use crate::{Raw, Sampler, View, native::register_bits, vectors, view::Shape, words};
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
    border: &'a mut Border,
    filter: PhantomData<F>,
}

impl<S: Simd, F: Filter> Sink<S> for Sums<'_, S, F> {
    #[inline(always)]
    fn take(&mut self, simd: S, tap: Tap) -> Option<()> {
        // SAFETY: the tap is for the view, which the caller of an `Entry` vouches for.
        unsafe {
            if let Source::Unsettled(level) = tap.source {
                // Only these copies escape, so the common path keeps the rest in registers.
                let (request, mut sums) = (*self.request, words(self.sums));
                edge::add(
                    simd,
                    &request,
                    &*level,
                    &mut { tap },
                    &mut sums,
                    self.border,
                );
                self.sums = vectors(simd, &sums);
            } else {
                add_tap::<S, F>(simd, self.request, &mut self.sums, &tap);
            }
        }
        Some(())
    }

    #[inline(always)]
    fn border(&mut self) -> &mut Border {
        self.border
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
        // SAFETY: the caller of an `Entry` vouches for the arguments.
        unsafe {
            if MIPMAPS {
                sample::<_, F, true, ANISOTROPIC>(simd, view, sampler, operation, mask, operands)
            } else {
                sample_one_level::<_, F>(simd, view, sampler, operation, mask, operands)
            }
        }
    })
}

#[inline(always)]
unsafe fn sample_one_level<S: Simd, F: Filter>(
    simd: S,
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        if const { register_bits::<S>() < 256 }
            || !interior::sample::<S, F>(simd, view, sampler, operation, operands)
        {
            sample::<S, F, false, false>(simd, view, sampler, operation, mask, operands);
        }
    }
}

#[inline(always)]
unsafe fn sample<S: Simd, F: Filter, const MIPMAPS: bool, const ANISOTROPIC: bool>(
    simd: S,
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    let flags = const {
        match (MIPMAPS, ANISOTROPIC) {
            (false, _) => Flags::LOD.union(Flags::BIAS).union(Flags::OFFSET),
            (true, false) => Flags::LOD.union(Flags::BIAS),
            (true, true) => Flags::BIAS,
        }
        .union(Flags::LAYER.union(Flags::COMPARE))
    };
    // With narrow registers the arithmetic outweighs what fusing saves, and the code is large.
    if const { register_bits::<S>() < 256 } || !flags.contains(operation.flags) {
        // SAFETY: the caller vouches for the arguments.
        return unsafe { super::planned(view, sampler, operation, mask, operands) };
    }
    let request = Request::new(view, sampler, operation, mask, &operands.reference);
    let scope = Scope {
        shape: Shape::Flat,
        flags: operation.flags & flags,
        is_plain: true,
        has_mipmaps: MIPMAPS,
        gathers: false,
        weight_bits: F::WEIGHT_BITS,
        blends: F::BLENDS,
        texel_bytes: F::texel_bytes(view),
    };
    let mut border = Border::default();
    let mut sums = Sums::<_, F> {
        request: &request,
        sums: F::start(simd, &request),
        border: &mut border,
        filter: PhantomData,
    };
    walk::<S, true, ANISOTROPIC>(&Placer::new(simd, scope, &request, operands), &mut sums);
    F::finish(&request, sums.sums, &mut operands.texel);
    border.finish(simd, &request, &mut operands.texel);
    view.swizzle.apply(&mut operands.texel);
}
