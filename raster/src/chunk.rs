//! The output of one front-end job: about a thousand primitives in API order, sorted into tiles.
//!
//! A chunk shares nothing with other chunks, so jobs need no locks. A tile gets API order back by
//! visiting the chunks in turn. Neighbours in a mesh mostly fall in the same tiles, so what is
//! sorted is not primitives but [`Cluster`]s of them.

use crate::{
    back::{ColorWriter, FragmentStage},
    pass::{Pass, TILE_SIZE},
    primitive::{Primitive, State},
    rect::Rect,
    shuffle::Four,
};
use std::ops::Range;

/// A cluster that spans more tiles is listed once, for all tiles to check. This bounds the size of
/// a chunk whatever its primitives cover.
const MAX_BINNED_TILES: usize = 32;

/// Aligned so that threads that fill neighbouring chunks share no cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Chunk {
    pub segments: Vec<Segment>,
    pub primitives: Vec<Primitive>,
    /// For each vertex, one entry for each group.
    pub varyings: Vec<Four>,
    /// `runs` divides these among tiles.
    pub binned: Vec<Cluster>,
    /// The clusters that are too wide to bin, each with its tiles.
    pub wide: Vec<(Cluster, Rect)>,
    pub stages: Vec<FragmentStage>,
    pub writers: Vec<ColorWriter>,
    pub runs: Vec<Run>,
    /// A rough count of the pixels that shading it will cost.
    pub pixel_work: usize,
    /// The stipple counter after its last line.
    pub stipple_counter: f32,
    /// The most bytes that it had before it was last cleared.
    earlier_bytes: usize,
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

/// Primitives in a row that have the same state and touch the same tiles.
#[derive(Clone, Copy, Default)]
pub struct Cluster {
    pub start: u32,
    pub count: u16,
    pub state: State,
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
    /// Pairs of a tile and a cluster.
    entries: Vec<(u16, Cluster)>,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.earlier_bytes = self.touched_bytes();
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

    /// The most that [`Self::bytes`] has ever been, which is about what stays resident.
    pub fn touched_bytes(&self) -> usize {
        self.earlier_bytes.max(self.bytes())
    }

    #[inline(always)]
    pub fn members(&self, cluster: Cluster) -> &[Primitive] {
        &self.primitives[cluster.start as usize..][..cluster.count.into()]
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
        self.binned.resize(entries.len(), Cluster::default());
        for &(tile, cluster) in entries.iter() {
            let next = &mut counts[usize::from(tile)];
            self.binned[*next as usize] = cluster;
            *next += 1;
        }
        for run in &self.runs {
            counts[run.tile as usize] = 0;
        }
    }

    fn list_tiles(&mut self, pass: &Pass, entries: &mut Vec<(u16, Cluster)>) {
        /// What a primitive costs besides its pixels.
        const SETUP_PIXELS: usize = 16;
        entries.clear();
        let mut start = 0;
        while let Some(first) = self.primitives.get(start) {
            let (key, state) = (tile_key(first), first.state());
            let members = self.primitives[start..].iter().take(u16::MAX.into());
            let count = members
                .take_while(|member| (tile_key(member) == key) & (member.state() == state))
                .count();
            let cluster = Cluster {
                start: start as u32,
                count: count as u16,
                state,
            };
            start += count;
            self.pixel_work += (first.rect().area() + SETUP_PIXELS) * count;
            let tiles = first.rect().cells(TILE_SIZE);
            if tiles.area() == 1 {
                entries.push((pass.tile_index(tiles.left, tiles.top) as u16, cluster));
            } else if tiles.area() <= MAX_BINNED_TILES {
                for y in tiles.top..tiles.bottom {
                    for x in tiles.left..tiles.right {
                        entries.push((pass.tile_index(x, y) as u16, cluster));
                    }
                }
            } else {
                self.wide.push((cluster, tiles));
            }
        }
    }
}

/// The same for primitives that touch the same tiles: their first and last pixels, in one word,
/// without the bits that count within a tile.
#[inline(always)]
fn tile_key(primitive: &Primitive) -> u64 {
    let pack = bytemuck::cast::<[u16; 4], u64>;
    (pack(primitive.bounds) - pack([0, 0, 1, 1])) & !pack([TILE_SIZE as u16 - 1; 4])
}
