//! 8x8 texels in registers, on CPUs whose vectors are wide enough to pick from them.
//!
//! The texels under a 4x4 block of pixels nearly always fit, since the level is chosen so that a
//! pixel is one or two texels wide. Eight row loads and two permutations for each corner then take
//! the place of 32 scattered loads.

use crate::{
    Raw,
    memory::{Rows, read},
    native::{has_permutations, permute_32, permute_64, shuffle},
};
use lanes::{
    Word,
    simd::{u8x16, u16x16, u32x8, u64x2},
    vector::*,
};

pub const SIDE: u32 = 8;

/// Whether this CPU has windows.
#[inline(always)]
pub fn exists<S: Simd>(simd: S) -> bool {
    has_permutations(simd)
}

/// Whether a window fits inside an image whose shorter side is `size`, and can hold its texels.
pub fn suits(texel_bytes: u32, size: u32) -> bool {
    matches!(texel_bytes, 1 | 2 | 4 | 8) && size >= SIDE
}

/// The first column and row of a window inside an image, which is centred as nearly as can be
/// between the first lane's square and the last's. Points have `BITS` fractional bits.
#[inline(always)]
pub fn origin_around<S: Simd, const BITS: u32>([x, y]: [I32<S>; 2], size: [u32; 3]) -> [i32; 2] {
    let ends = shuffle::<S, 0b11_00_11_00>(x.bitcast(), y.bitcast()).bitcast::<I32<S>>();
    let (first, last) = (ends.split().0.split().0, ends.split().1.split().1);
    let sum = first + last.slide::<1>(last);
    let origin = (sum - ((SIDE as i32 - 2) << BITS)) >> (BITS + 1);
    let farthest = [(size[0] - SIDE) as i32, (size[1] - SIDE) as i32];
    [
        origin[0].max(0).min(farthest[0]),
        origin[2].max(0).min(farthest[1]),
    ]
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
    pub unsafe fn load(simd: S, rows: Rows, words: usize, bytes: u32) -> Self {
        let [mut low, mut high] = [[U32::splat(simd, 0); 4]; 2];
        macro_rules! each_pair {
            (|$index:ident, $upper:ident, $lower:ident| $body:expr) => {
                for $index in 0..4 {
                    let start = rows.base.wrapping_add(2 * $index * rows.pitch);
                    // SAFETY: the caller vouches for the rows.
                    let ($upper, $lower) =
                        unsafe { (read(start, 0), read(start.wrapping_add(rows.pitch), 0)) };
                    $body;
                }
            };
        }
        match (words, bytes) {
            (2, _) | (4, 8) => each_pair!(|index, upper, lower| {
                let both = [U32::load_array(simd, upper), U32::load_array(simd, lower)];
                let even = Word::LANE_INDEX.u32(simd) * 2;
                (low[index], high[index]) = (permute_32(both, even), permute_32(both, even + 1));
            }),
            (_, 4) => each_pair!(|index, upper, lower| {
                low[index] = u32x8::load_array(simd, upper).combine(u32x8::load_array(simd, lower));
            }),
            (_, 2) => each_pair!(|index, upper, lower| {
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
        [
            self.cells(cells),
            self.cells(cells + 1),
            self.cells(cells + SIDE),
            self.cells(cells + (SIDE + 1)),
        ]
    }
}

#[inline(always)]
fn widen<S: Simd>(values: u16x16<S>) -> U32<S> {
    let (low, high) = values.widen();
    low.combine(high)
}
