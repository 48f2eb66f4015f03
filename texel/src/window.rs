//! 8x8 texels in registers, on CPUs whose vectors are wide enough to pick from them.
//!
//! The texels under a 4x4 block of pixels nearly always fit, since the level is chosen so that a
//! pixel is one or two texels wide. Eight row loads and two permutations for each corner then take
//! the place of 32 scattered loads.

use crate::{
    Raw,
    memory::{Rows, read},
    native::{has_permutations, permute_32, permute_64, prefetch},
};
use lanes::{
    Word,
    simd::{u8x16, u16x16, u32x8, u64x2},
    vector::*,
};

pub const SIDE: u32 = 8;

/// Whether this CPU has windows.
pub const fn exists<S: Simd>() -> bool {
    has_permutations::<S>()
}

/// Whether a window fits inside an image whose shorter side is `size`, and can hold its texels.
pub fn suits(texel_bytes: u32, size: u32) -> bool {
    matches!(texel_bytes, 1 | 2 | 4 | 8) && size >= SIDE
}

/// The first column or row of the window that is centred nearest to a point, inside an image. The
/// point has 8 fractional bits.
#[inline(always)]
pub fn start_around(middle: i32, size: u32) -> i32 {
    let start = (middle - ((SIDE as i32 - 1) << 7)) >> 8;
    start.max(0).min((size - SIDE) as i32)
}

/// Asks for the rows above and below a window. One of the next blocks of pixels will need them, and
/// the CPU's own prefetcher follows only rows.
#[inline(always)]
pub fn prefetch_around(window: Rows) {
    let mut above = window.base.wrapping_sub(4 * window.pitch).wrapping_add(16);
    for _ in 0..4 {
        prefetch(above);
        prefetch(above.wrapping_add((SIDE as usize + 4) * window.pitch));
        above = above.wrapping_add(window.pitch);
    }
}

/// The cells at columns and rows of a window, if all are inside it, or all their `whole` squares.
#[inline(always)]
pub fn cells_of<S: Simd>([x, y]: [I32<S>; 2], whole: bool) -> Option<I32<S>> {
    let farthest = x.bitcast::<U32<S>>().max(y.bitcast::<U32<S>>());
    let fits = farthest.simd_lt(SIDE - u32::from(whole)).all_true();
    fits.then_some(x + (y << SIDE.ilog2()))
}

/// The low and the high words of the texels, with two rows in each vector.
pub struct Window<S: Simd>([[U32<S>; 4]; 2]);

impl<S: Simd> Window<S> {
    /// # Safety
    /// The window's texels are readable. They have 1, 2, 4 or 8 bytes, which fit the words.
    #[inline(always)]
    pub unsafe fn load<const WORDS: usize>(simd: S, rows: Rows, bytes: u32) -> Self {
        let [mut low, mut high] = [[U32::splat(simd, 0); 4]; 2];
        macro_rules! each_pair {
            (|$index:ident, $upper:ident, $lower:ident| $body:expr) => {
                for $index in 0..4 {
                    let start = rows.base.wrapping_add(2 * $index * rows.pitch);
                    let below = start.wrapping_add(rows.pitch);
                    // SAFETY: the caller vouches for the rows.
                    let ($upper, $lower) = unsafe { (read(start, 0), read(below, 0)) };
                    $body;
                }
            };
        }
        match bytes {
            _ if WORDS == 2 || WORDS == 4 && bytes == 8 => each_pair!(|index, upper, lower| {
                let both = [U32::load_array(simd, upper), U32::load_array(simd, lower)];
                let even = Word::LANE_INDEX.u32(simd) * 2;
                (low[index], high[index]) = (permute_32(both, even), permute_32(both, even + 1));
            }),
            4 => each_pair!(|index, upper, lower| {
                low[index] = u32x8::load_array(simd, upper).combine(u32x8::load_array(simd, lower));
            }),
            2 => each_pair!(|index, upper, lower| {
                let both: [[u16; 8]; 2] = [upper, lower];
                low[index] = widen(u16x16::load_array(simd, bytemuck::cast(both)));
            }),
            _ => each_pair!(|index, upper, lower| {
                let (upper, lower) = u64x2::load_array(simd, [upper, lower])
                    .bitcast::<u8x16<S>>()
                    .widen();
                low[index] = widen(upper.combine(lower));
            }),
        }
        Self([low, high])
    }

    /// The raw texel in each lane's cell.
    #[inline(always)]
    pub fn cells(&self, cells: U32<S>) -> Raw<S> {
        let (low, high) = (permute_64(self.0[0], cells), permute_64(self.0[1], cells));
        [low, high, low, high]
    }

    /// The 2x2 raw texels from each lane's cell on, row by row.
    #[inline(always)]
    pub fn squares(&self, cells: U32<S>) -> [Raw<S>; 4] {
        let ([a, b], [c, d]) = (self.pairs(cells), self.pairs(cells + SIDE));
        [a, b, c, d]
    }

    /// A cell and the next are in the same row, and so in the same half of the window.
    #[inline(always)]
    fn pairs(&self, cells: U32<S>) -> [Raw<S>; 2] {
        let (is_upper, mut pairs) = ((cells & 32).simd_eq(0), [[cells; 4]; 2]);
        for (raw, cells) in pairs.iter_mut().zip([cells, cells + 1]) {
            for (word, [a, b, c, d]) in raw.iter_mut().zip(self.0) {
                *word = is_upper.select(permute_32([a, b], cells), permute_32([c, d], cells));
            }
        }
        pairs
    }
}

#[inline(always)]
pub fn widen<S: Simd>(values: u16x16<S>) -> U32<S> {
    let (low, high) = values.widen();
    low.combine(high)
}
