//! The depth bounds, stencil and depth tests, on 16 samples at a time.
//!
//! A tile keeps depth in its attachment's own encoding. Unless their range is unrestricted, depths
//! are never negative, so as integers they keep their order in every format.

use super::stage::EarlyTests;
use crate::{
    DrawState,
    pass::{DEPTH, Pass, STENCIL, TargetSet},
    shuffle::{lanes_of, mask_of},
};
use ash::vk::{self, CompareOp, StencilOp};
use lanes::{Word, vector::*};
use texel::convert::{float_to_unorm, unorm_to_float};

/// The depth at `offsets` from a primitive's origin. Early and late tests both use this, so that
/// they agree to the bit.
#[inline(always)]
pub fn depth_at<S: Simd>(origin: F32<S>, steps: [F32<S>; 2], offsets: [F32<S>; 2]) -> F32<S> {
    origin + (steps[0] * offsets[0] + steps[1] * offsets[1])
}

/// The three bits of a `CompareOp` say whether it passes less, equal and greater operands.
#[inline(always)]
fn accepts(operation: CompareOp, order: CompareOp) -> bool {
    operation.as_raw() & order.as_raw() != 0
}

#[inline(always)]
fn compare<S: Simd>(simd: S, operation: CompareOp, less: Mask<S>, greater: Mask<S>) -> Mask<S> {
    // The lanes that are not equal flip the result for equal operands, or keep it.
    let if_equal = accepts(operation, CompareOp::EQUAL);
    let flips_less = Mask::splat(simd, accepts(operation, CompareOp::LESS) != if_equal);
    let flips_greater = Mask::splat(simd, accepts(operation, CompareOp::GREATER) != if_equal);
    ((less & flips_less) | (greater & flips_greater)) ^ Mask::splat(simd, if_equal)
}

/// A `CompareOp` on depths, as the wrapping range of differences that it passes.
#[derive(Clone, Copy)]
struct Differences {
    first: u32,
    span: u32,
}

impl Differences {
    fn passed_by(operation: CompareOp) -> Self {
        let (first, last) = match operation {
            CompareOp::NEVER => (i32::MIN, i32::MIN),
            CompareOp::LESS => (i32::MIN, -1),
            CompareOp::EQUAL => (0, 0),
            CompareOp::LESS_OR_EQUAL => (i32::MIN, 0),
            CompareOp::GREATER => (1, i32::MAX),
            CompareOp::NOT_EQUAL => (1, -1),
            CompareOp::GREATER_OR_EQUAL => (0, i32::MAX),
            _ => (i32::MIN, i32::MAX),
        };
        Self {
            first: first as u32,
            span: last.wrapping_sub(first) as u32,
        }
    }
}

/// Samples of one facing that are about to be tested.
pub struct Fragments<'a, S: Simd> {
    /// From [`Tests::encode`].
    pub depth: U32<S>,
    pub stencil_reference: Option<&'a Word>,
    pub front: bool,
    pub lanes: u16,
}

#[derive(Clone, Copy)]
pub struct Tests {
    /// `ALWAYS` if the test is off.
    depth: CompareOp,
    differences: Differences,
    depth_write: bool,
    depth_bits: Option<u32>,
    /// The bits of a stored word that are depth, without the sign of a float.
    depth_mask: u32,
    is_unrestricted: bool,
    bounds: Option<[f32; 2]>,
    /// Back, then front.
    stencil: Option<[vk::StencilOpState; 2]>,
    /// The words of one block.
    pub depth_stride: usize,
    pub stencil_stride: usize,
    pub used: TargetSet,
    pub written: TargetSet,
}

impl Tests {
    pub fn new(pass: &Pass, DrawState { depth, stencil, .. }: &DrawState) -> Self {
        let [depth_stride, stencil_stride] = [DEPTH, STENCIL].map(|target| {
            pass.targets[target]
                .as_ref()
                .map_or(0, |target| target.block_words())
        });
        let depth_test = depth.test && depth_stride > 0;
        let depth_write = depth_test && depth.write;
        let bounds = (depth.bounds_test && depth_stride > 0).then_some(depth.bounds);
        let stencil = (stencil.test && stencil_stride > 0).then_some([stencil.back, stencil.front]);
        let writes = |face: &vk::StencilOpState| {
            face.write_mask & 0xff != 0
                && [face.fail_op, face.pass_op, face.depth_fail_op] != [StencilOp::KEEP; 3]
        };
        let set =
            |depth: bool, stencil: bool| u32::from(depth) << DEPTH | u32::from(stencil) << STENCIL;
        let operation = if depth_test {
            depth.compare
        } else {
            CompareOp::ALWAYS
        };
        Self {
            depth: operation,
            differences: Differences::passed_by(operation),
            depth_write,
            depth_bits: pass.depth_bits,
            depth_mask: (1 << pass.depth_bits.unwrap_or(31)) - 1,
            is_unrestricted: pass.has_unrestricted_depth,
            bounds,
            stencil,
            depth_stride,
            stencil_stride,
            used: set(depth_test || bounds.is_some(), stencil.is_some()),
            written: set(depth_write, stencil.iter().flatten().any(writes)),
        }
    }

    /// How to run all the tests before shading.
    pub fn all_early(&self) -> EarlyTests {
        match (self.used, self.bounds, &self.stencil) {
            (0, ..) => EarlyTests::None,
            (_, None, None) => EarlyTests::Depth {
                write: self.depth_write,
            },
            _ => EarlyTests::All,
        }
    }

    /// What can be rejected early when the tests proper are late. Under an ordering comparison, the
    /// writes that are still queued can only make the test stricter.
    pub fn early_rejection(&self) -> EarlyTests {
        if self.stencil.is_none()
            && accepts(self.depth, CompareOp::LESS) != accepts(self.depth, CompareOp::GREATER)
        {
            EarlyTests::Depth { write: false }
        } else {
            EarlyTests::None
        }
    }

    /// What depth is clamped to, given the range of the depth clamp if that is on.
    #[inline]
    pub fn depth_range(&self, clamp: Option<[f32; 2]>) -> [f32; 2] {
        match (self.is_unrestricted, clamp) {
            (true, Some(range)) => range,
            (true, None) => [f32::NEG_INFINITY, f32::INFINITY],
            // The sign of -0 would spoil the order.
            (false, Some(range)) => range.map(|end| end.clamp(0.0, 1.0).abs()),
            (false, None) => [0.0, 1.0],
        }
    }

    /// Clamps depth, and puts it in the attachment's encoding.
    #[inline(always)]
    pub fn encode<S: Simd>(&self, depth: F32<S>, [near, far]: [f32; 2]) -> U32<S> {
        let depth = clamp(depth, near, far);
        match self.depth_bits {
            None => depth.bitcast(),
            Some(16) => float_to_unorm(depth, 16),
            Some(_) => float_to_unorm(depth, 24),
        }
    }

    #[inline(always)]
    pub fn compare_depth<S: Simd>(&self, depth: U32<S>, stored: U32<S>) -> Mask<S> {
        if self.is_unrestricted {
            let (depth, stored): (F32<S>, F32<S>) = (depth.bitcast(), stored.bitcast());
            return compare(
                depth.simd,
                self.depth,
                depth.simd_lt(stored),
                depth.simd_gt(stored),
            );
        }
        let Differences { first, span } = self.differences;
        (depth - ((stored & self.depth_mask) + first)).simd_le(span)
    }

    /// Runs every test, updates the stored values, and returns the lanes that pass.
    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        fragments: &Fragments<S>,
        depth: &mut Word,
        stencil: &mut Word,
    ) -> u16 {
        let (simd, incoming) = (fragments.depth.simd, fragments.depth);
        let stored = depth.u32(simd);
        let lanes = fragments.lanes & self.within_bounds(stored);
        let mut passed = lanes & lanes_of(self.compare_depth(incoming, stored));
        if let Some(faces) = &self.stencil {
            let face = &faces[usize::from(fragments.front)];
            let reference = match fragments.stencil_reference {
                Some(reference) => reference.i32(simd),
                None => I32::splat(simd, face.reference as i32),
            };
            passed = test_stencil(face, reference & 0xff, stencil, lanes, passed);
        }
        if self.depth_write {
            *depth = mask_of(simd, passed).select(incoming, stored).into();
        }
        passed
    }

    #[inline(always)]
    fn within_bounds<S: Simd>(&self, stored: U32<S>) -> u16 {
        let Some([low, high]) = self.bounds else {
            return u16::MAX;
        };
        let stored = match self.depth_bits {
            Some(bits) => unorm_to_float(stored & self.depth_mask, bits),
            None => stored.bitcast(),
        };
        lanes_of(stored.simd_ge(low) & stored.simd_le(high))
    }
}

/// Tests and updates `lanes`, of which `depth_passed` passed the depth test. Returns those that
/// passed both.
#[inline(always)]
fn test_stencil<S: Simd>(
    face: &vk::StencilOpState,
    reference: I32<S>,
    stencil: &mut Word,
    lanes: u16,
    depth_passed: u16,
) -> u16 {
    let simd = reference.simd;
    let (stored, compare_mask) = (stencil.i32(simd), face.compare_mask as i32);
    let (left, right) = (reference & compare_mask, stored & compare_mask);
    let passed = lanes
        & lanes_of(compare(
            simd,
            face.compare_op,
            left.simd_lt(right),
            left.simd_gt(right),
        ));
    let mut updated = stored;
    for (operation, lanes) in [
        (face.fail_op, lanes & !passed),
        (face.depth_fail_op, passed & !depth_passed),
        (face.pass_op, passed & depth_passed),
    ] {
        let value = match operation {
            StencilOp::ZERO => I32::splat(simd, 0),
            StencilOp::REPLACE => reference,
            StencilOp::INCREMENT_AND_CLAMP => (stored + 1).min(0xff),
            StencilOp::DECREMENT_AND_CLAMP => (stored - 1).max(0),
            StencilOp::INVERT => !stored,
            StencilOp::INCREMENT_AND_WRAP => stored + 1,
            StencilOp::DECREMENT_AND_WRAP => stored - 1,
            _ => continue,
        };
        updated = mask_of(simd, lanes).select(value, updated);
    }
    let write_mask = (face.write_mask & 0xff) as i32;
    *stencil = ((stored & !write_mask) | (updated & write_mask)).into();
    passed & depth_passed
}
