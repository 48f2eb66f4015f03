//! The output of one front-end job: about a thousand primitives in API order, sorted into tiles.
//!
//! A chunk shares nothing with other chunks, so jobs need no locks. A tile gets API order back by
//! visiting the chunks in turn.

use crate::{
    back::{ColorWriter, FragmentStage},
    pass::{Pass, TILE_SIZE},
    primitive::Primitive,
    rect::Rect,
};
use lanes::Word;
use std::ops::Range;

/// A primitive that spans more tiles is listed once, for all tiles to check. This bounds the size
/// of a chunk whatever its primitives cover.
const MAX_BINNED_TILES: usize = 32;

/// Aligned so that threads that fill neighbouring chunks share no cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Chunk {
    pub segments: Vec<Segment>,
    pub stages: Vec<FragmentStage>,
    pub writers: Vec<ColorWriter>,
    pub primitives: Vec<Primitive>,
    /// For every 16 vertices, and within that for each group, one [`Four`](crate::shuffle::Four)
    /// for each vertex.
    pub varyings: Vec<Word>,
    /// Indices of primitives, which `runs` divides among tiles.
    pub binned: Vec<u16>,
    pub runs: Vec<Run>,
    /// Indices of the primitives that are too wide to bin, and the tiles that any of them touches.
    pub wide: Vec<u16>,
    pub wide_tiles: Rect,
    /// All its primitives have the same [`Primitive::state`].
    pub has_one_state: bool,
    /// A rough count of the pixels that shading it will cost.
    pub pixel_work: usize,
    /// The stipple counter after its last line.
    pub stipple_counter: f32,
}

/// The part of one command that is in a chunk.
#[derive(Clone, Copy)]
pub enum Segment {
    Draw {
        command: usize,
        /// An index into [`Chunk::stages`].
        stage: usize,
        view: u32,
    },
    Clear {
        target: usize,
        raw: [u32; 4],
    },
}

pub struct Run {
    pub tile: u32,
    pub binned: Range<u32>,
}

/// A thread's scratch memory for [`Chunk::bin`].
#[derive(Default)]
pub struct Sorter {
    /// For each tile. All zero between uses.
    counts: Vec<u32>,
    /// Pairs of a tile and a primitive.
    entries: Vec<(u16, u16)>,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.segments.clear();
        self.stages.clear();
        self.writers.clear();
        self.primitives.clear();
        self.varyings.clear();
        self.runs.clear();
        self.wide.clear();
        self.pixel_work = 0;
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.segments[..])
            + size_of_val(&self.stages[..])
            + size_of_val(&self.writers[..])
            + size_of_val(&self.primitives[..])
            + size_of_val(&self.varyings[..])
            + size_of_val(&self.binned[..])
            + size_of_val(&self.runs[..])
            + size_of::<Self>()
    }

    /// Sorts the primitives by tile, with a counting sort that visits only the tiles they touch.
    pub fn bin(&mut self, pass: &Pass, sorter: &mut Sorter) {
        self.list_tiles(pass, &mut sorter.entries);
        let Sorter { counts, entries } = sorter;
        if counts.len() < pass.tiles.area() {
            counts.resize(pass.tiles.area(), 0);
        }
        for &(tile, _) in entries.iter() {
            let count = &mut counts[usize::from(tile)];
            if *count == 0 {
                let (tile, binned) = (tile.into(), 0..0);
                self.runs.push(Run { tile, binned });
            }
            *count += 1;
        }
        let mut start = 0;
        for run in &mut self.runs {
            let count = std::mem::replace(&mut counts[run.tile as usize], start);
            run.binned = start..start + count;
            start += count;
        }
        self.binned.resize(entries.len(), 0);
        for &(tile, primitive) in entries.iter() {
            let next = &mut counts[usize::from(tile)];
            self.binned[*next as usize] = primitive;
            *next += 1;
        }
        for run in &self.runs {
            counts[run.tile as usize] = 0;
        }
    }

    fn list_tiles(&mut self, pass: &Pass, entries: &mut Vec<(u16, u16)>) {
        /// What a primitive costs besides its pixels.
        const SETUP_PIXELS: usize = 16;
        entries.clear();
        let mut pixel_work = SETUP_PIXELS * self.primitives.len();
        let (first_state, mut has_one_state) =
            (self.primitives.first().map(Primitive::state), true);
        for (index, primitive) in self.primitives.iter().enumerate() {
            has_one_state &= Some(primitive.state()) == first_state;
            let (index, rect) = (index as u16, primitive.rect());
            pixel_work += rect.area();
            let tiles = rect.cells(TILE_SIZE);
            if tiles.area() == 1 {
                entries.push((pass.tile_index(tiles.left, tiles.top) as u16, index));
            } else if tiles.area() <= MAX_BINNED_TILES {
                for y in tiles.top..tiles.bottom {
                    for x in tiles.left..tiles.right {
                        entries.push((pass.tile_index(x, y) as u16, index));
                    }
                }
            } else {
                self.wide_tiles = match self.wide[..] {
                    [] => tiles,
                    _ => self.wide_tiles.enclose(tiles),
                };
                self.wide.push(index);
            }
        }
        (self.pixel_work, self.has_one_state) = (pixel_work, has_one_state);
    }
}
