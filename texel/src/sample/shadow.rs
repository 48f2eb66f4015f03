//! The filter for depth comparisons in 2D views.

use super::{
    Filter, Placement, Request,
    axis::Span,
    blend,
    flat::{self, Blend, Quad, lerp},
};
use crate::{Format, Texels, convert::unorm_to_float};
use ash::vk;
use lanes::{Cpu, Word, kernel, vector::*};

pub fn filter(cpu: Cpu, format: &Format) -> Option<Filter> {
    match format.id {
        vk::Format::D16_UNORM => Some(specialize::<16>(cpu)),
        vk::Format::X8_D24_UNORM_PACK32 => Some(specialize::<24>(cpu)),
        vk::Format::D32_SFLOAT => Some(specialize::<32>(cpu)),
        _ => None,
    }
}

fn specialize<const BITS: u32>(cpu: Cpu) -> Filter {
    kernel!(cpu, |simd,
                  request: &Request,
                  placement: &Placement,
                  texels: &mut Texels| {
        // SAFETY: the caller of a `Filter` vouches for the view.
        let [share] = unsafe { flat::filter::<_, Depth<BITS>, 1>(simd, request, placement) };
        *texels = [
            share.into(),
            Word::ZERO,
            Word::ZERO,
            Word::splat(1f32.to_bits()),
        ];
    })
}

struct Depth<const BITS: u32>;

impl<const BITS: u32> Depth<BITS> {
    #[inline(always)]
    fn test<S: Simd>(request: &Request, raw: U32<S>, outside: Mask<S>) -> F32<S> {
        let (simd, sampler, format) = (raw.simd, request.sampler, request.view.plane.format);
        let depth = match BITS {
            32 => raw.bitcast(),
            _ => unorm_to_float(raw & (u32::MAX >> (32 - BITS)), BITS),
        };
        let border = U32::splat(simd, blend::border(sampler, format, 0)).bitcast();
        let reference = blend::reference(simd, format, request.reference.unwrap_or(&Word::ZERO));
        blend::compare(sampler, reference, outside.select(border, depth))
    }
}

impl<const BITS: u32> Blend<1> for Depth<BITS> {
    const TEXEL_SHIFT: u32 = if BITS == 16 { 1 } else { 2 };

    #[inline(always)]
    fn nearest<S: Simd>(request: &Request, texel: U32<S>, [x, y]: &[Span<S>; 2]) -> [F32<S>; 1] {
        [Self::test(request, texel, x.outside[0] | y.outside[0])]
    }

    #[inline(always)]
    fn linear<S: Simd>(request: &Request, quad: Quad<S>, [x, y]: &[Span<S>; 2]) -> [F32<S>; 1] {
        let top_left = Self::test(request, quad.left[0], x.outside[0] | y.outside[0]);
        let top_right = Self::test(request, quad.right[0], x.outside[1] | y.outside[0]);
        let bottom_left = Self::test(request, quad.left[1], x.outside[0] | y.outside[1]);
        let bottom_right = Self::test(request, quad.right[1], x.outside[1] | y.outside[1]);
        let top = lerp(top_left, top_right, x.float_weight());
        let bottom = lerp(bottom_left, bottom_right, x.float_weight());
        [lerp(top, bottom, y.float_weight())]
    }
}
