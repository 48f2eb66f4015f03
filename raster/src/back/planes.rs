//! The planes of a batch's primitives, lane by lane, and the vertex weights that they give.

use super::{batch::Batch, depth_stencil::depth_at};
use crate::{primitive::Primitive, program::Basis, shuffle::Four};
use lanes::{
    interface::{Interpolation, PlaneTerm},
    vector::*,
};

/// The fields of [`Planes`](crate::primitive::Planes). Those that a kernel ignores are not loaded.
pub struct QuadPlanes<S: Simd> {
    depth: F32<S>,
    depth_steps: [F32<S>; 2],
    inverse_w: F32<S>,
    origin: [F32<S>; 2],
    w_ratios: [F32<S>; 2],
    pub weight_steps: [[F32<S>; 2]; 2],
}

#[inline(always)]
pub fn shifted<S: Simd>([x, y]: [F32<S>; 2], shift: [f32; 2]) -> [F32<S>; 2] {
    [x + shift[0], y + shift[1]]
}

#[inline(always)]
fn row<'a>([a, b, c, d]: [&'a Primitive; 4], row: usize) -> [&'a Four; 4] {
    let four = |primitive: &'a Primitive| &primitive.planes.fours()[row];
    [four(a), four(b), four(c), four(d)]
}

impl<S: Simd> QuadPlanes<S> {
    #[inline(always)]
    pub fn load<B: Batch>(simd: S, primitives: [&Primitive; 4]) -> Self {
        let [depth, depth_x, depth_y, inverse_w] = B::spread(simd, row(primitives, 0));
        let [x, y, second_ratio, third_ratio] = B::spread(simd, row(primitives, 1));
        let [first_x, first_y, second_x, second_y] = B::spread(simd, row(primitives, 2));
        Self {
            depth,
            depth_steps: [depth_x, depth_y],
            inverse_w,
            origin: [x, y],
            w_ratios: [second_ratio, third_ratio],
            weight_steps: [[first_x, first_y], [second_x, second_y]],
        }
    }

    /// How far points are from the origin.
    #[inline(always)]
    pub fn offsets(&self, [x, y]: [F32<S>; 2]) -> [F32<S>; 2] {
        [x - self.origin[0], y - self.origin[1]]
    }

    #[inline(always)]
    pub fn depth(&self, offsets: [F32<S>; 2]) -> F32<S> {
        depth_at(self.depth, self.depth_steps, offsets)
    }

    #[inline(always)]
    pub fn screen_weights(&self, [x, y]: [F32<S>; 2]) -> [F32<S>; 2] {
        let [first, second] = self.weight_steps;
        [first[0] * x + first[1] * y, second[0] * x + second[1] * y]
    }

    /// Whether each primitive has one w, so that perspective changes nothing.
    #[inline(always)]
    pub fn is_affine(&self) -> bool {
        (self.w_ratios[0].simd_eq(1.0) & self.w_ratios[1].simd_eq(1.0)).all_true()
    }

    /// The weights, each divided by its w, after the change in 1 / w that they make. The unit of
    /// w is its value at the origin.
    #[inline(always)]
    fn divide_by_w(&self, [first, second]: [F32<S>; 2]) -> [F32<S>; 3] {
        let divided = [first * self.w_ratios[0], second * self.w_ratios[1]];
        let change = (divided[0] - first) + (divided[1] - second);
        [change, divided[0], divided[1]]
    }

    #[inline(always)]
    pub fn perspective_weights(&self, offsets: [F32<S>; 2]) -> [F32<S>; 2] {
        let [change, first, second] = self.divide_by_w(self.screen_weights(offsets));
        let w = F32::splat(change.simd, 1.0) / (change + 1.0);
        [first * w, second * w]
    }

    /// A term of the planes of 1 / w, and of each weight divided by its w.
    #[inline(always)]
    pub fn homogeneous_weights(&self, term: PlaneTerm, offsets: [F32<S>; 2]) -> [F32<S>; 3] {
        let [mut change, first, second] = self.divide_by_w(self.screen_term(term, offsets));
        if term == PlaneTerm::Center {
            change += 1.0;
        }
        let scale = self.inverse_w;
        [change * scale, first * scale, second * scale]
    }

    #[inline(always)]
    fn screen_term(&self, term: PlaneTerm, offsets: [F32<S>; 2]) -> [F32<S>; 2] {
        let [first, second] = self.weight_steps;
        match term {
            PlaneTerm::Center => self.screen_weights(offsets),
            PlaneTerm::StepX => [first[0], second[0]],
            PlaneTerm::StepY => [first[1], second[1]],
        }
    }

    /// The factors of the first vertex's value, and of the other two's differences from it.
    /// `offsets` are where the basis is sampled.
    #[inline(always)]
    pub fn weights(&self, basis: Basis, offsets: [F32<S>; 2]) -> [F32<S>; 3] {
        let (origin, [first, second]) = match basis {
            Basis::Value(Interpolation::Perspective(_)) => (1.0, self.perspective_weights(offsets)),
            Basis::Value(_) => (1.0, self.screen_weights(offsets)),
            Basis::LinearPlane(term) => (
                f32::from(term == PlaneTerm::Center),
                self.screen_term(term, offsets),
            ),
            Basis::PerspectivePlane(term) => return self.homogeneous_weights(term, offsets),
        };
        [F32::splat(first.simd, origin), first, second]
    }
}
