//! The filter for any view and sampler.
//!
//! It is plain code that strings small kernels together through memory, which keeps the number of
//! kernels small. Texels are blended in pairs: along x, then y, then z, then between levels.

use super::{
    FRACTION_BITS, FRACTION_ONE, Placement, Request,
    axis::{Span, float_weight},
    cube,
};
use crate::{Texels, memory::permute, plane::Plane, sampler::Wrap, view::Shape};
use lanes::{Cpu, Word, kernel, vector::*};

/// A share of the second of two texels, and the lanes where it is not zero.
#[derive(Clone, Copy, Default)]
struct Weight {
    share: Word,
    lanes: u16,
}

impl Weight {
    #[inline(always)]
    fn new<S: Simd>(fixed: I32<S>) -> Self {
        Self {
            share: float_weight(fixed).into(),
            lanes: fixed.simd_gt(0).to_bitmask() as u16,
        }
    }
}

/// The box of texels around each sample in one level. A corner of it has a bit for each axis.
#[derive(Default)]
struct Neighborhood {
    level: Word,
    indices: [[Word; 2]; 3],
    outside: [[u16; 2]; 3],
    weights: [Weight; 3],
    next_level: Weight,
}

pub struct Kernels {
    /// For the placement's level, or the next.
    surround: fn(&Request, &Placement, i32, &mut Neighborhood),
    cross_edges: fn(&Plane, &Word, [&Word; 3]) -> [Word; 3],
    /// Replaces some lanes with the mean of three texels.
    mean: fn(&[Texels; 3], u16, &mut Texels),
}

impl Kernels {
    pub fn new(cpu: Cpu) -> Self {
        Self {
            surround: kernel!(
                cpu,
                |simd,
                 request: &Request,
                 placement: &Placement,
                 step: i32,
                 around: &mut Neighborhood| {
                    surround(simd, request, placement, step, around);
                }
            ),
            cross_edges: kernel!(cpu, |simd,
                                       plane: &Plane,
                                       level: &Word,
                                       at: [&Word; 3]|
             -> [Word; 3] {
                let size = permute(&plane.levels.size[0], level.i32(simd));
                let at = [at[0].i32(simd), at[1].i32(simd), at[2].i32(simd)];
                let [x, y, layer] = cube::cross_edges(at, size);
                [x.into(), y.into(), layer.into()]
            }),
            mean: kernel!(cpu, |simd,
                                three: &[Texels; 3],
                                lanes: u16,
                                texels: &mut Texels| {
                let (lanes, [a, b, c]) = (Mask::from_bitmask(simd, lanes.into()), three);
                for (index, texel) in texels.iter_mut().enumerate() {
                    let sum = a[index].f32(simd) + b[index].f32(simd) + c[index].f32(simd);
                    *texel = lanes.select(sum / 3.0, texel.f32(simd)).into();
                }
            }),
        }
    }
}

#[inline(always)]
fn surround<S: Simd>(
    simd: S,
    request: &Request,
    placement: &Placement,
    step: i32,
    around: &mut Neighborhood,
) {
    let shape = request.view.shape;
    let fixed = placement.level.i32(simd);
    let level = (fixed >> FRACTION_BITS) + step;
    around.level = level.into();
    around.next_level = Weight::new(fixed & (FRACTION_ONE - 1));
    around.indices[2][0] = placement.layer;
    for axis in 0..shape.axes() {
        let wrap = match shape {
            Shape::Cube => Wrap::Seamless,
            _ => request.sampler.wraps[axis],
        };
        let span = Span::new(request, placement, axis, wrap, level);
        around.indices[axis] = [span.indices[0].into(), span.indices[1].into()];
        around.outside[axis] = span.outside;
        around.weights[axis] = Weight::new(span.weight);
    }
}

/// # Safety
/// As for [`super::filter`].
pub unsafe fn filter(request: &Request, placement: &Placement, texels: &mut Texels) {
    let kernels = &request.view.sampling;
    let axes = request.view.shape.axes();
    let mut around = Neighborhood::default();
    (kernels.general.surround)(request, placement, 0, &mut around);
    // SAFETY: the neighbourhood is of this view.
    unsafe { blend(request, &around, axes, 0, texels) };
    if around.next_level.lanes & request.mask != 0 {
        let mut next = [Word::ZERO; 4];
        (kernels.general.surround)(request, placement, 1, &mut around);
        // SAFETY: as above.
        unsafe { blend(request, &around, axes, 0, &mut next) };
        (kernels.blend.combine)(
            request.sampler.class,
            texels,
            &next,
            &around.next_level.share,
        );
    }
}

/// # Safety
/// As for [`super::filter`].
pub unsafe fn gather(request: &Request, placement: &Placement, component: u8, four: &mut Texels) {
    let mut around = Neighborhood::default();
    (request.view.sampling.general.surround)(request, placement, 0, &mut around);
    let mut texels = [Word::ZERO; 4];
    for (result, corner) in four.iter_mut().zip([0b10, 0b11, 0b01, 0b00]) {
        // SAFETY: the neighbourhood is of this view.
        unsafe { tap(request, &around, corner, &mut texels) };
        request.view.swizzle.apply(&mut texels);
        *result = texels[usize::from(component) % 4];
    }
}

/// Blends along the first `axes` axes, from `corner` onwards.
unsafe fn blend(
    request: &Request,
    around: &Neighborhood,
    axes: usize,
    corner: usize,
    texels: &mut Texels,
) {
    // SAFETY: the caller vouches for the neighbourhood.
    unsafe {
        let Some(axis) = axes.checked_sub(1) else {
            return tap(request, around, corner, texels);
        };
        blend(request, around, axis, corner, texels);
        let weight = &around.weights[axis];
        if weight.lanes & request.mask != 0 {
            let mut second = [Word::ZERO; 4];
            blend(request, around, axis, corner | 1 << axis, &mut second);
            (request.view.sampling.blend.combine)(
                request.sampler.class,
                texels,
                &second,
                &weight.share,
            );
        }
    }
}

/// The value at one corner. Beyond the corner of a cube, it is the mean of the other three.
unsafe fn tap(request: &Request, around: &Neighborhood, corner: usize, texels: &mut Texels) {
    let view = request.view;
    // SAFETY: the caller vouches for the neighbourhood.
    unsafe { read(request, around, corner, texels) };
    let missing = around.outside[0][corner & 1] & around.outside[1][corner >> 1 & 1] & request.mask;
    if missing != 0 && view.shape == Shape::Cube && !view.plane.format.is_integer() {
        let mut others = [[Word::ZERO; 4]; 3];
        for (other, flip) in others.iter_mut().zip(1..) {
            // SAFETY: as above.
            unsafe { read(request, around, corner ^ flip, other) };
        }
        (view.sampling.general.mean)(&others, missing, texels);
    }
}

/// The texel at one corner, or the border there, after any comparison.
unsafe fn read(request: &Request, around: &Neighborhood, corner: usize, texels: &mut Texels) {
    let Request { view, sampler, .. } = *request;
    let (kernels, plane, level) = (&view.sampling, &view.plane, &around.level);
    let [x, y, z] = [corner & 1, corner >> 1 & 1, corner >> 2 & 1];
    let mut at = [
        &around.indices[0][x],
        &around.indices[1][y],
        &around.indices[2][z],
    ];
    let mut outside = around.outside[0][x] | around.outside[1][y] | around.outside[2][z];
    let crossed;
    if outside != 0 && view.shape == Shape::Cube {
        crossed = (kernels.general.cross_edges)(plane, level, at);
        (at, outside) = (crossed.each_ref(), 0);
    }
    // SAFETY: every lane's indices have been wrapped into its level.
    unsafe { plane.read(level, at, u16::MAX, texels) };
    if outside != 0 {
        (kernels.blend.border)(sampler, plane.format, outside, texels);
    }
    if let Some(reference) = request.reference {
        (kernels.blend.compare)(sampler, plane.format, reference, &mut texels[0]);
    }
}
