//! Depth comparisons.

use super::Request;
use crate::{Numeric, Sampler};
use ash::vk::CompareOp;
use lanes::{Word, vector::*};

/// The request's reference, within the range of a normalized format.
#[inline(always)]
pub fn reference<S: Simd>(simd: S, request: &Request) -> F32<S> {
    let given = request.reference.unwrap_or(&Word::ZERO).f32(simd);
    match request.view.plane.format.numeric {
        Numeric::Unorm => clamp(given, 0.0, 1.0),
        _ => given,
    }
}

/// For each depth, its value where the comparison passes, and zero elsewhere. NaN counts as greater.
#[inline(always)]
pub fn keep_passing<S: Simd, const N: usize>(
    sampler: &Sampler,
    reference: F32<S>,
    depths: [F32<S>; N],
    mut values: [U32<S>; N],
) -> [U32<S>; N] {
    let zero = U32::splat(reference.simd, 0);
    macro_rules! keep {
        ($compare:ident, $holds:literal) => {
            for (value, depth) in values.iter_mut().zip(depths) {
                let (yes, no) = if $holds {
                    (*value, zero)
                } else {
                    (zero, *value)
                };
                *value = reference.$compare(depth).select(yes, no);
            }
        };
    }
    match sampler.info.compare {
        CompareOp::NEVER => values = [zero; N],
        CompareOp::LESS => keep!(simd_lt, true),
        CompareOp::EQUAL => keep!(simd_eq, true),
        CompareOp::LESS_OR_EQUAL => keep!(simd_le, true),
        CompareOp::GREATER => keep!(simd_le, false),
        CompareOp::NOT_EQUAL => keep!(simd_eq, false),
        CompareOp::GREATER_OR_EQUAL => keep!(simd_lt, false),
        _ => {}
    }
    values
}

/// One or zero if the request compares, and otherwise the depth itself.
#[inline(always)]
pub fn if_asked<S: Simd>(request: &Request, depth: F32<S>) -> F32<S> {
    if request.reference.is_none() {
        return depth;
    }
    let (reference, one) = (reference(depth.simd, request), F32::splat(depth.simd, 1.0));
    keep_passing(request.sampler, reference, [depth], [one.bitcast()])[0].bitcast()
}
