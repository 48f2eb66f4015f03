//! The geometry of a block: 4x4 pixels, laid out as the four quads of a fragment batch.
//!
//! ```text
//!  0  1  4  5
//!  2  3  6  7
//!  8  9 12 13
//! 10 11 14 15
//! ```

use crate::{pass::TILE_SIZE, rect::Rect};
use lanes::Word;

pub const BLOCK_SIZE: i32 = 4;
pub const BLOCKS_PER_ROW: usize = (TILE_SIZE / BLOCK_SIZE) as usize;
pub const BLOCKS_PER_TILE: usize = BLOCKS_PER_ROW * BLOCKS_PER_ROW;

/// A whole tile, from its own origin.
pub const TILE_RECT: Rect = Rect::new(0, 0, TILE_SIZE, TILE_SIZE);

/// Each lane's pixel within the block.
pub const LANE_X: Word = Word([0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3]);
pub const LANE_Y: Word = Word([0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3]);

/// The lanes in the first `n` columns, and in the first `n` rows.
const FIRST_COLUMNS: [u16; 5] = [0, 0x0505, 0x0f0f, 0x5f5f, 0xffff];
const FIRST_ROWS: [u16; 5] = [0, 0x0033, 0x00ff, 0x33ff, 0xffff];

#[inline(always)]
pub fn block_index(column: i32, row: i32) -> usize {
    row as usize * BLOCKS_PER_ROW + column as usize
}

/// The lanes of a block that lie in `rect`, which is relative to the tile.
#[inline(always)]
pub fn lanes_within(rect: Rect, column: i32, row: i32) -> u16 {
    lanes_between(&FIRST_COLUMNS, rect.left, rect.right, column)
        & lanes_between(&FIRST_ROWS, rect.top, rect.bottom, row)
}

#[inline(always)]
fn lanes_between(first: &[u16; 5], start: i32, end: i32, block: i32) -> u16 {
    let (start, end) = (start - block * BLOCK_SIZE, end - block * BLOCK_SIZE);
    first[end.clamp(0, BLOCK_SIZE) as usize] & !first[start.clamp(0, BLOCK_SIZE) as usize]
}
