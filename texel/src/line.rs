//! Texels under lanes that lie in one row or one column, each a texel from the last.
//!
//! A compute shader's batch covers an image in this way. Neighbours then share half of their squares,
//! and addresses follow from the first.

use crate::{
    Raw,
    memory::{Rows, read},
    native::unzip,
    window::widen,
};
use lanes::{
    LANES, Word,
    simd::{u8x16, u16x16, u64x8},
    vector::*,
};

#[derive(Clone, Copy)]
pub enum Direction {
    Across,
    Down,
}

impl Direction {
    /// Each lane has its column in the low half of a word, and its row in the high half. `span` is
    /// the last lane less the first.
    #[inline(always)]
    pub fn of<S: Simd>(texels: I32<S>, span: i32) -> Option<Self> {
        const LAST: i32 = LANES as i32 - 1;
        let lanes = Word::LANE_INDEX.i32(texels.simd);
        let (direction, steps) = match span {
            LAST => (Self::Across, lanes),
            _ if span == LAST << 16 => (Self::Down, lanes << 16),
            _ => return None,
        };
        let is_even = (texels - steps).simd_eq(texels[0]).all_true();
        is_even.then_some(direction)
    }
}

/// The 2x2 raw texels of each lane, row by row. The first lane's square is at the start of `rows`.
///
/// # Safety
/// The texels have 1, 2 or 4 bytes. Each is readable, and so are 8 bytes after it.
#[inline(always)]
pub unsafe fn squares<S: Simd>(
    simd: S,
    direction: Direction,
    rows: Rows,
    bytes: u32,
) -> [Raw<S>; 4] {
    let below = rows.base.wrapping_add(rows.pitch);
    // SAFETY: the caller vouches for the texels.
    let [a, b, c, d] = unsafe {
        match direction {
            Direction::Across => [
                run(simd, rows.base, 0, bytes),
                run(simd, rows.base, bytes, bytes),
                run(simd, below, 0, bytes),
                run(simd, below, bytes, bytes),
            ],
            Direction::Down => column(simd, rows, bytes),
        }
    };
    [[a; 4], [b; 4], [c; 4], [d; 4]]
}

/// Sixteen adjacent texels.
#[inline(always)]
unsafe fn run<S: Simd>(simd: S, base: *const u8, offset: u32, bytes: u32) -> U32<S> {
    // SAFETY: the caller vouches for the texels.
    unsafe {
        match bytes {
            1 => {
                let (low, high) = u8x16::load_array(simd, read(base, offset)).widen();
                widen(low.combine(high))
            }
            2 => widen(u16x16::load_array(simd, read(base, offset))),
            _ => U32::load_array(simd, read(base, offset)),
        }
    }
}

/// One load for each of 17 rows gives both of its texels.
#[inline(always)]
unsafe fn column<S: Simd>(simd: S, rows: Rows, bytes: u32) -> [U32<S>; 4] {
    macro_rules! pairs {
        ($($row:literal)*) => {
            // SAFETY: the caller vouches for the rows.
            unsafe { [$(read::<u64>(rows.base.wrapping_add($row * rows.pitch), 0)),*] }
        };
    }
    let [low, high] = unzip(
        u64x8::load_array(simd, pairs!(0 1 4 5 8 9 12 13)).bitcast(),
        u64x8::load_array(simd, pairs!(2 3 6 7 10 11 14 15)).bitcast(),
    );
    let [last] = pairs!(16);
    let low_below = low.slide::<1>(U32::splat(simd, last as u32));
    if bytes == 4 {
        let high_below = high.slide::<1>(U32::splat(simd, (last >> 32) as u32));
        return [low, high, low_below, high_below];
    }
    [low, low >> (8 * bytes), low_below, low_below >> (8 * bytes)]
}
