//! The filter for common 2D views, whose texels have two or four bytes. For each level it runs two
//! kernels: one that fetches raw texels for any such view, and one that blends a particular format.
//!
//! The two texels of a row are nearly always adjacent, so one load for each lane and row fetches
//! both. Only a batch that straddles the edge of the image loads the second column by itself.

use super::{
    FRACTION_BITS, FRACTION_ONE, Placement, Request,
    axis::{Span, float_weight},
};
use crate::{
    Texels,
    memory::{load_pairs, permute},
};
use lanes::{Cpu, Word, kernel, vector::*};

/// What lies around each sample in one level. Texels that have no weight may be anything.
pub struct Quad {
    /// The raw top and bottom texel, in the low bits.
    pub left: [Word; 2],
    pub right: [Word; 2],
    /// The share of the right column, as a float.
    pub across: Word,
    /// The share of the bottom row, in fixed point.
    pub down: Word,
    /// Which lanes are on the border, for each axis and side.
    pub outside: [[u16; 2]; 2],
    /// Whether no lane filters, so that only the top left texel counts.
    pub nearest: bool,
    /// Whether any lane that matters has a share of the next level.
    needs_next_level: bool,
}

/// Filters a quad. Given the placement's level, it mixes that into the level before.
pub type Blend = fn(&Request, &Quad, Option<&Word>, &mut Texels);

pub struct Kernels {
    /// For the placement's level, or the next.
    fetch: unsafe fn(&Request, &Placement, i32) -> Quad,
    blend: Blend,
}

impl Kernels {
    pub fn new(cpu: Cpu, blend: Blend) -> Self {
        let fetch = kernel!(cpu, |simd,
                                  request: &Request,
                                  placement: &Placement,
                                  step: i32|
         -> Quad {
            // SAFETY: `filter` vouches for the view.
            unsafe { fetch(simd, request, placement, step) }
        });
        Self { fetch, blend }
    }

    /// # Safety
    /// As for [`super::filter`].
    #[inline]
    pub unsafe fn filter(&self, request: &Request, placement: &Placement, texels: &mut Texels) {
        // SAFETY: the caller vouches for the view.
        let quad = unsafe { (self.fetch)(request, placement, 0) };
        if quad.needs_next_level {
            // SAFETY: as above, and the view's tables repeat its last level.
            let next = unsafe { (self.fetch)(request, placement, 1) };
            (self.blend)(request, &quad, None, texels);
            (self.blend)(request, &next, Some(&placement.level), texels);
        } else {
            (self.blend)(request, &quad, None, texels);
        }
    }
}

/// For finite values. It gives exactly `a` if the weight is zero.
#[inline(always)]
pub fn lerp<S: Simd>(a: F32<S>, b: F32<S>, weight: F32<S>) -> F32<S> {
    a + (b - a) * weight
}

/// Ends a [`Blend`] for one channel.
#[inline(always)]
pub fn deliver<S: Simd>(value: F32<S>, level: Option<&Word>, channel: &mut Word) {
    let simd = value.simd;
    *channel = match level {
        Some(level) => {
            let weight = float_weight(level.i32(simd) & (FRACTION_ONE - 1));
            lerp(channel.f32(simd), value, weight).into()
        }
        None => value.into(),
    };
}

#[inline(always)]
unsafe fn fetch<S: Simd>(simd: S, request: &Request, placement: &Placement, step: i32) -> Quad {
    let (plane, wraps) = (&request.view.plane, request.sampler.wraps);
    let fixed = placement.level.i32(simd);
    let level = (fixed >> FRACTION_BITS) + step;
    let columns = Span::new(request, placement, 0, wraps[0], level);
    let rows = Span::new(request, placement, 1, wraps[1], level);

    let mut origin = permute(&plane.levels.offset, level);
    if plane.size(2) > 1 {
        origin += placement.layer.i32(simd) * permute(&plane.levels.layer_pitch, level);
    }
    let row_pitch = permute(&plane.levels.row_pitch, level);
    let (top, bottom) = (
        origin + rows.indices[0] * row_pitch,
        origin + rows.indices[1] * row_pitch,
    );
    let texel_shift = plane.format.block_bytes / 2;
    let left = columns.indices[0] << texel_shift;

    let nearest = placement.linear == 0;
    // SAFETY: spans lie inside their level, and what follows a texel is the image or its padding.
    let (left, right) = unsafe {
        let upper = load_pairs(simd, plane.base, &(top + left).into());
        let lower = if nearest {
            upper
        } else {
            load_pairs(simd, plane.base, &(bottom + left).into())
        };
        let apart = columns.indices[1].simd_ne(columns.indices[0] + 1) & columns.weight.simd_gt(0);
        let right = if apart.to_bitmask() as u16 & request.mask != 0 {
            let right = columns.indices[1] << texel_shift;
            load_column(request, &[(top + right).into(), (bottom + right).into()])
        } else if texel_shift == 1 {
            [(upper.0 >> 16).into(), (lower.0 >> 16).into()]
        } else {
            [upper.1.into(), lower.1.into()]
        };
        ([upper.0.into(), lower.0.into()], right)
    };
    let blends_levels = (fixed & (FRACTION_ONE - 1)).simd_gt(0).to_bitmask() as u16;
    Quad {
        left,
        right,
        across: float_weight(columns.weight).into(),
        down: rows.weight.into(),
        outside: [columns.outside, rows.outside],
        nearest,
        needs_next_level: blends_levels & request.mask != 0,
    }
}

#[inline(never)]
unsafe fn load_column(request: &Request, offsets: &[Word; 2]) -> [Word; 2] {
    let plane = &request.view.plane;
    let (mut top, mut bottom) = ([Word::ZERO; 4], [Word::ZERO; 4]);
    // SAFETY: the caller vouches for the offsets.
    unsafe {
        (plane.codec.load)(plane.base, &offsets[0], &mut top);
        (plane.codec.load)(plane.base, &offsets[1], &mut bottom);
    }
    [top[0], bottom[0]]
}
