//! Settles the taps that a filter cannot load by itself.
//!
//! Compressed texels that lie close together inside a level are decoded into a sheet, and loaded
//! from there. Any other texel is wrapped by its address mode, and read by itself.

use super::{
    FRACTION_BITS, Request,
    axis::{Wrapped, within},
    border::Border,
    cube,
    filter::Pass,
    plan::Plan,
    tap::{Corners, Source, Tap, weighted},
};
use crate::{
    Texels,
    compressed::{Decoded, Lease},
    plane::Level,
    residency, words,
};
use lanes::{
    Cpu, Word,
    image::{Action, Operation},
    kernel,
    vector::*,
};
use std::slice;

/// Settles and filters a plan's taps. The plan must be for the request's live view.
pub type Kernel = unsafe fn(&Request, &mut Plan, &mut Texels);

pub fn kernel(cpu: Cpu) -> Kernel {
    kernel!(cpu, |simd,
                  request: &Request,
                  plan: &mut Plan,
                  texels: &mut Texels| {
        let (taps, border) = plan.parts();
        let (mut first, mut pass, mut lease) = (0, Pass::FIRST, Lease::default());
        // SAFETY: the caller vouches for the plan. Taps are filtered before the lease that they
        // rely on ends.
        unsafe {
            for index in 0..taps.len() {
                if let Source::Unsettled(level) = taps[index].source
                    && !decode(simd, request, &*level, &mut taps[index], &mut lease)
                {
                    if index > first || index == 0 {
                        (request.blender.kernel)(request, &taps[first..index], pass, texels);
                    }
                    add(simd, request, &*level, &mut taps[index], texels, border);
                    (first, pass, lease) = (index + 1, Pass::MIDDLE, Lease::default());
                }
            }
            (request.blender.kernel)(request, &taps[first..], pass.last(), texels);
        }
        border.finish(simd, request, texels);
    })
}

/// Gives the residency code of a plan whose taps are all unsettled.
pub fn prober(cpu: Cpu) -> Kernel {
    kernel!(cpu, |simd,
                  request: &Request,
                  plan: &mut Plan,
                  texels: &mut Texels| {
        let ((taps, border), mut codes) = (plan.parts(), U32::splat(simd, 0));
        for tap in taps.iter() {
            let weights = match (request.operation.action, request.operation.component) {
                (Action::Gather, Operation::ORIGIN_RESIDENCY) => [1, 0, 0, 0].map(Word::splat),
                (Action::Gather, _) => [Word::splat(1); 4],
                _ => words(tap.weights(simd)),
            };
            let mut corners = Corners {
                texels: Default::default(),
                weights,
            };
            if let Source::Unsettled(level) = tap.source {
                // SAFETY: the caller vouches for the plan.
                unsafe { read(simd, request, &*level, tap, &mut corners, border) };
            }
            for corner in &corners.texels {
                codes |= corner[0].u32(simd);
            }
        }
        texels[0] = codes.into();
    })
}

/// Reads a tap's texels one by one, and adds them to a filter's running sums.
///
/// # Safety
/// As for [`decode`].
#[cold]
#[inline(never)]
pub unsafe fn add<S: Simd>(
    simd: S,
    request: &Request,
    level: &Level,
    tap: &mut Tap,
    sums: &mut Texels,
    border: &mut Border,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let mut corners = Corners {
                texels: Default::default(),
                weights: words(tap.weights(simd)),
            };
            // SAFETY: the caller vouches for the tap, and the corners outlive its use.
            unsafe {
                read(simd, request, level, tap, &mut corners, border);
                tap.source = Source::Loaded(&corners);
                (request.blender.kernel)(request, slice::from_ref(tap), Pass::MIDDLE, sums);
            }
        },
    );
}

/// Points a compressed tap at decoded texels, unless it is at an edge or scattered.
///
/// # Safety
/// The tap is unsettled, in that level of the request's live view.
#[inline(always)]
pub unsafe fn decode<S: Simd>(
    simd: S,
    request: &Request,
    level: &Level,
    tap: &mut Tap,
    lease: &mut Lease,
) -> bool {
    let Some(blocks) = &request.view.plane.blocks else {
        return false;
    };
    let (x, y) = (
        tap.point[0].i32(simd) >> FRACTION_BITS,
        tap.point[1].i32(simd) >> FRACTION_BITS,
    );
    let (reach, layer) = (u32::from(tap.blends), tap.index.0[0]);
    let inside = within(x, level.size[0] - reach) & within(y, level.size[1] - reach);
    if !(inside & tap.index.u32(simd).simd_eq(layer)).all_true() {
        return false;
    }
    // SAFETY: the texels are inside the level.
    let decoded =
        unsafe { blocks.decode_around(level, [x.bitcast(), y.bitcast()], layer, reach, lease) };
    (tap.source, tap.index) = match decoded {
        Some(Decoded::Window(rows, cells)) => (Source::Window(rows), cells.into()),
        Some(Decoded::Scattered(rows, offsets)) => (Source::Scattered(rows), offsets.into()),
        None => return false,
    };
    true
}

/// Reads the corners that have a weight, wherever they are. The weight of a texel that does not
/// exist goes to the border, or at a cube's corner to the other three. An operation that asks for
/// residency gets each corner's code in place of its texel.
///
/// # Safety
/// As for [`decode`].
#[inline(never)]
pub unsafe fn read<S: Simd>(
    simd: S,
    request: &Request,
    level: &Level,
    tap: &Tap,
    corners: &mut Corners,
    border: &mut Border,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let columns = Wrapped::new(request, level, 0, tap.point[0].i32(simd));
            let rows = Wrapped::new(request, level, 1, tap.point[1].i32(simd));
            let (is_seamless, weights) = (request.is_seamless(), &mut corners.weights);
            for corner in 0..4 {
                let (beside, above) = (columns.outside[corner % 2], rows.outside[corner / 2]);
                let missing = if is_seamless {
                    beside & above
                } else {
                    beside | above
                };
                if missing != 0 {
                    let (missing, weight) = (
                        Mask::from_bitmask(simd, missing.into()),
                        weights[corner].u32(simd),
                    );
                    let lost = missing.select(weight, U32::splat(simd, 0));
                    weights[corner] = (weight - lost).into();
                    if is_seamless {
                        share_among_others(weights, corner, lost);
                    } else {
                        border.add(lost);
                    }
                }
            }
            for (corner, raw) in corners.texels.iter_mut().enumerate() {
                let (column, row, wanted) =
                    (corner % 2, corner / 2, weighted(weights[corner].u32(simd)));
                let mut at = [
                    columns.indices[column],
                    rows.indices[row],
                    tap.index.i32(simd),
                ];
                if is_seamless && columns.outside[column] | rows.outside[row] != 0 {
                    at = cube::cross_edges(at, I32::splat(simd, level.size[0] as i32));
                }
                if request.operation.asks_for_residency() {
                    let at = [at[0].into(), at[1].into(), at[2].into()];
                    raw[0] = residency::codes(request.view.missing(level, &at, wanted, 0));
                } else if wanted != 0 {
                    let at = [at[0].bitcast(), at[1].bitcast(), at[2].bitcast()];
                    // SAFETY: every lane has been wrapped into the level.
                    unsafe { request.view.plane.read(level, at, wanted, raw) };
                }
            }
        },
    );
}

#[inline(always)]
fn share_among_others<S: Simd>(weights: &mut [Word; 4], corner: usize, weight: U32<S>) {
    let third = weight.bitcast::<I32<S>>().to_float::<F32<S>>() * (1.0 / 3.0);
    let third = third.to_integer().bitcast::<U32<S>>();
    for (flip, part) in [(1, third), (2, third), (3, weight - third - third)] {
        weights[corner ^ flip] = (weights[corner ^ flip].u32(weight.simd) + part).into();
    }
}
