//! Depth comparisons in 2D views.

use super::{
    Request,
    axis::float_weight,
    blend,
    flat::{Blend, Quad, deliver, lerp},
};
use crate::{Format, Numeric, Texels, convert::unorm_to_float};
use ash::vk;
use lanes::{Cpu, Word, kernel, vector::*};

pub fn blend(cpu: Cpu, format: &Format) -> Option<Blend> {
    let blend = kernel!(cpu, |simd,
                              request: &Request,
                              quad: &Quad,
                              level: Option<&Word>,
                              texels: &mut Texels| {
        deliver(
            share_that_passes(simd, request, quad),
            level,
            &mut texels[0],
        );
        texels[1..].copy_from_slice(&[Word::ZERO, Word::ZERO, Word::splat(1f32.to_bits())]);
    });
    (format.aspects == vk::ImageAspectFlags::DEPTH).then_some(blend)
}

#[inline(always)]
fn share_that_passes<S: Simd>(simd: S, request: &Request, quad: &Quad) -> F32<S> {
    let (sampler, format) = (request.sampler, request.view.plane.format);
    let reference = blend::reference(simd, format, request.reference.unwrap_or(&Word::ZERO));
    let mut results = [reference; 4];
    let texels = [
        &quad.left.low[0],
        &quad.right.low[0],
        &quad.left.low[1],
        &quad.right.low[1],
    ];
    for (corner, result) in results.iter_mut().enumerate() {
        let (raw, field) = (texels[corner].u32(simd), format.fields[0]);
        let mut depth = match format.numeric {
            Numeric::Unorm => unorm_to_float(raw & field.ones(), field.bits.into()),
            _ => raw.bitcast(),
        };
        let outside = quad.outside[0][corner % 2] | quad.outside[1][corner / 2];
        if outside != 0 {
            let border = U32::splat(simd, blend::border(sampler, format, 0)).bitcast();
            depth = Mask::from_bitmask(simd, outside.into()).select(border, depth);
        }
        *result = blend::compare(sampler, reference, depth);
    }
    let across = quad.across.f32(simd);
    let (top, bottom) = (
        lerp(results[0], results[1], across),
        lerp(results[2], results[3], across),
    );
    lerp(top, bottom, float_weight(quad.down.i32(simd)))
}
