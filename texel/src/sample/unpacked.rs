//! Blending in 2D views of any uncompressed format of 1, 2, 4 or 8 bytes, by way of its codec. It
//! gives the same bits as the general filter.

use super::{
    FRACTION_ONE, Request,
    axis::float_weight,
    blend::mix,
    flat::{Blend, Quad},
};
use crate::{Format, Texels};
use lanes::{Cpu, Word, kernel, vector::*};

pub fn blend(cpu: Cpu, format: &Format) -> Option<Blend> {
    let blend = kernel!(cpu, |simd,
                              request: &Request,
                              quad: &Quad,
                              level: Option<&Word>,
                              texels: &mut Texels| {
        let Some(level) = level else {
            return blend_quad(simd, request, quad, texels);
        };
        let mut next = [Word::ZERO; 4];
        blend_quad(simd, request, quad, &mut next);
        let weight = float_weight(level.i32(simd) & (FRACTION_ONE - 1));
        for (texel, next) in texels.iter_mut().zip(&next) {
            *texel = mix(texel.f32(simd), next.f32(simd), weight).into();
        }
    });
    (format.block_extent == [1, 1] && matches!(format.block_bytes, 1 | 2 | 4 | 8)).then_some(blend)
}

#[inline(always)]
fn blend_quad<S: Simd>(simd: S, request: &Request, quad: &Quad, texels: &mut Texels) {
    let codec = &request.view.plane.codec;
    codec.unpack(&quad.left.raw(0), texels);
    if quad.nearest {
        return;
    }
    let [mut top_right, mut bottom_left, mut bottom_right] = [[Word::ZERO; 4]; 3];
    codec.unpack(&quad.right.raw(0), &mut top_right);
    codec.unpack(&quad.left.raw(1), &mut bottom_left);
    codec.unpack(&quad.right.raw(1), &mut bottom_right);
    let (across, down) = (quad.across.f32(simd), float_weight(quad.down.i32(simd)));
    for (channel, texel) in texels.iter_mut().enumerate() {
        let top = mix(texel.f32(simd), top_right[channel].f32(simd), across);
        let bottom = mix(
            bottom_left[channel].f32(simd),
            bottom_right[channel].f32(simd),
            across,
        );
        *texel = mix(top, bottom, down).into();
    }
}
