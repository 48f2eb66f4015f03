//! The geometry of a block: 4x4 pixels, laid out as the four quads of a fragment batch.
//!
//! ```text
//!  0  1  4  5
//!  2  3  6  7
//!  8  9 12 13
//! 10 11 14 15
//! ```

use crate::{Rate, pass::TILE_SIZE, rect::Rect};
use lanes::{Cpu, Word, kernel, vector::*};

pub const BLOCK_SIZE: i32 = 4;
pub const BLOCKS_PER_ROW: usize = (TILE_SIZE / BLOCK_SIZE) as usize;
pub const BLOCKS_PER_TILE: usize = BLOCKS_PER_ROW * BLOCKS_PER_ROW;

/// A whole tile, from its own origin.
pub const TILE_RECT: Rect = Rect::new(0, 0, TILE_SIZE, TILE_SIZE);

/// Each lane's pixel within the block.
pub const LANE_X: Word = Word([0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3]);
pub const LANE_Y: Word = Word([0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3]);

/// For each set of a block's columns or rows, the lanes in them.
const LANES_OF_COLUMNS: [u16; 16] = lanes_of_sets(&LANE_X);
const LANES_OF_ROWS: [u16; 16] = lanes_of_sets(&LANE_Y);

const fn lanes_of_sets(coordinates: &Word) -> [u16; 16] {
    let mut table = [0; 16];
    let mut entry = 0;
    while entry < 16 * 16 {
        let (set, lane) = (entry / 16, entry % 16);
        table[set] |= (set as u16 >> coordinates.0[lane] & 1) << lane;
        entry += 1;
    }
    table
}

/// A block of a tile, numbered row by row.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block(u8);

impl Block {
    #[inline(always)]
    pub fn new(column: i32, row: i32) -> Self {
        Self((row * BLOCKS_PER_ROW as i32 + column) as u8)
    }

    /// The block of a quad, if a tile's quads are numbered block by block.
    #[inline(always)]
    pub fn of_quad(quad: u16) -> Self {
        Self((quad / 4) as u8)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// Its top left pixel within the tile.
    #[inline(always)]
    pub fn corner(self) -> [i32; 2] {
        let (column, row) = (self.index() % BLOCKS_PER_ROW, self.index() / BLOCKS_PER_ROW);
        [column as i32 * BLOCK_SIZE, row as i32 * BLOCK_SIZE]
    }
}

/// The centres of a tile's pixels on the screen.
#[derive(Default)]
pub struct Grid {
    /// The x of each lane in each column of blocks, and its y in each row.
    blocks: [[Word; BLOCKS_PER_ROW]; 2],
    /// The tile's first quad, four times over.
    first_quad: [Word; 2],
}

impl Grid {
    pub fn move_to(&mut self, cpu: Cpu, origin: [i32; 2]) {
        kernel!(cpu, |simd, grid: &mut Grid, origin: [i32; 2]| {
            for (axis, lanes) in [LANE_X.i32(simd), LANE_Y.i32(simd)].into_iter().enumerate() {
                let start = origin[axis] as f32 + 0.5;
                grid.first_quad[axis] = ((lanes & 1).to_float::<F32<_>>() + start).into();
                for (step, centres) in (0..).zip(&mut grid.blocks[axis]) {
                    *centres = ((lanes + step * BLOCK_SIZE).to_float::<F32<_>>() + start).into();
                }
            }
        })(self, origin);
    }

    /// Makes the quads of packed batches stand for fragments of this size. Blocks do not change.
    pub fn coarsen(&mut self, origin: [i32; 2], rate: Rate) {
        for (axis, lanes) in [LANE_X, LANE_Y].into_iter().enumerate() {
            let (start, side) = (origin[axis] as f32, rate.size()[axis] as f32);
            let centre = |lane: u32| start + ((lane & 1) as f32 + 0.5) * side;
            self.first_quad[axis] = Word(lanes.0.map(|lane| centre(lane).to_bits()));
        }
    }

    #[inline(always)]
    pub fn centres<S: Simd>(&self, simd: S, block: Block) -> [F32<S>; 2] {
        [
            self.blocks[0][block.index() % BLOCKS_PER_ROW].f32(simd),
            self.blocks[1][block.index() / BLOCKS_PER_ROW].f32(simd),
        ]
    }

    #[inline(always)]
    pub fn first_quad<S: Simd>(&self, simd: S) -> [F32<S>; 2] {
        [self.first_quad[0].f32(simd), self.first_quad[1].f32(simd)]
    }
}

/// A rectangle within a tile, as one bit for each column and each row.
#[derive(Clone, Copy)]
pub struct Bounds {
    columns: u64,
    rows: u64,
}

impl Bounds {
    /// `rect` is not empty.
    #[inline(always)]
    pub fn new(rect: Rect) -> Self {
        let bits = |start: i32, end: i32| u64::MAX << start & u64::MAX >> (TILE_SIZE - end);
        Self {
            columns: bits(rect.left, rect.right),
            rows: bits(rect.top, rect.bottom),
        }
    }

    /// The lanes of a block that lie inside.
    #[inline(always)]
    pub fn lanes(self, block: Block) -> u16 {
        let [x, y] = block.corner();
        LANES_OF_COLUMNS[(self.columns >> x) as usize % 16]
            & LANES_OF_ROWS[(self.rows >> y) as usize % 16]
    }
}
