//! The filter for common 2D views, whose texels have up to eight bytes. For each level it runs two
//! kernels: one that fetches raw texels for any such view, and one that blends a particular format.
//!
//! The two texels of a row are nearly always adjacent, so one load for each lane and row fetches
//! both, if they have up to four bytes. Then only a batch that straddles the edge of the image
//! loads the second column by itself.

use super::{
    FRACTION_BITS, FRACTION_ONE, Placement, Request,
    axis::{Span, float_weight},
};
use crate::{
    Texels,
    memory::{load_pairs, permute},
};
use lanes::{Cpu, Word, kernel, vector::*};

/// Two raw texels, the top one first.
pub struct Column {
    pub low: [Word; 2],
    /// The second word of texels that have one.
    high: [Word; 2],
}

impl Column {
    #[inline(always)]
    pub fn raw(&self, row: usize) -> Texels {
        [self.low[row], self.high[row], Word::ZERO, Word::ZERO]
    }
}

/// What lies around each sample in one level. Texels that have no weight may be anything.
pub struct Quad {
    pub left: Column,
    pub right: Column,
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
    let texel_shift = plane.format.block_bytes.trailing_zeros();

    let nearest = placement.linear == 0;
    let apart = columns.indices[1].simd_ne(columns.indices[0] + 1) & columns.weight.simd_gt(0);
    let apart = apart.to_bitmask() as u16 & request.mask != 0 || texel_shift == 3 && !nearest;
    // SAFETY: spans lie inside their level, and what follows a texel is the image or its padding.
    let (left, right) = unsafe {
        let x = columns.indices[0] << texel_shift;
        let left = load_column(plane.base, top + x, (!nearest).then_some(bottom + x));
        let right = if apart {
            let x = columns.indices[1] << texel_shift;
            load_column(plane.base, top + x, Some(bottom + x))
        } else {
            next_column(simd, &left, 8 << texel_shift)
        };
        (left, right)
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

/// Without `bottom`, the top texel stands for both.
#[inline(always)]
unsafe fn load_column<S: Simd>(base: *const u8, top: I32<S>, bottom: Option<I32<S>>) -> Column {
    // SAFETY: the caller vouches for eight bytes at each offset.
    let upper = unsafe { load_pairs(top.simd, base, &top.into()) };
    let lower = match bottom {
        // SAFETY: as above.
        Some(bottom) => unsafe { load_pairs(top.simd, base, &bottom.into()) },
        None => upper,
    };
    Column {
        low: [upper.0.into(), lower.0.into()],
        high: [upper.1.into(), lower.1.into()],
    }
}

/// The texels that were loaded along with a column's own, which have `bits` bits.
#[inline(always)]
fn next_column<S: Simd>(simd: S, column: &Column, bits: u32) -> Column {
    let [top, bottom] = &column.low;
    Column {
        low: match bits {
            ..32 => [
                (top.u32(simd) >> bits).into(),
                (bottom.u32(simd) >> bits).into(),
            ],
            _ => column.high,
        },
        high: column.high,
    }
}
