//! For each tile of the pass, the chunks that touch it.

use crate::{chunk::Chunk, pass::Pass, rect::Rect};
use std::ops::Range;

#[derive(Default)]
pub struct Bin {
    /// In API order.
    pub visits: Vec<Visit>,
    /// The tile has been shaded before in this pass, so its attachments are in memory.
    pub started: bool,
}

/// A tile's share of a chunk: a range of [`Chunk::binned`], and whichever wide clusters reach it.
pub struct Visit {
    pub chunk: u32,
    pub binned: Range<u32>,
}

#[derive(Default)]
pub struct Bins {
    /// May be longer than the pass needs, to keep its allocations.
    bins: Vec<Bin>,
    count: usize,
    /// How many have a visit.
    occupied: usize,
}

impl Bins {
    pub fn reset(&mut self, pass: &Pass) {
        (self.count, self.occupied) = (pass.tiles.area(), 0);
        if self.bins.len() < self.count {
            self.bins.resize_with(self.count, Bin::default);
        }
        for bin in self.all_mut() {
            bin.visits.clear();
            bin.started = false;
        }
    }

    pub fn all(&self) -> &[Bin] {
        &self.bins[..self.count]
    }

    pub fn occupied(&self) -> usize {
        self.occupied
    }

    /// Notes that `tiles`, which include all that are occupied, have been shaded.
    pub fn finish(&mut self, tiles: &[usize]) {
        for &tile in tiles {
            self.bins[tile].visits.clear();
            self.bins[tile].started = true;
        }
        self.occupied = 0;
    }

    fn all_mut(&mut self) -> &mut [Bin] {
        &mut self.bins[..self.count]
    }

    /// Appends `contents`, which is chunk number `chunk`.
    pub fn add(&mut self, pass: &Pass, chunk: u32, contents: &Chunk) {
        for run in &contents.runs {
            let binned = run.binned.clone();
            let visits = &mut self.bins[run.tile as usize].visits;
            self.occupied += usize::from(visits.is_empty());
            visits.push(Visit { chunk, binned });
        }
        let wide_tiles = contents.wide.iter().map(|&(_, tiles)| tiles);
        let tiles = wide_tiles.reduce(Rect::enclose).unwrap_or_default();
        for y in tiles.top..tiles.bottom {
            for x in tiles.left..tiles.right {
                let visits = &mut self.bins[pass.tile_index(x, y)].visits;
                self.occupied += usize::from(visits.is_empty());
                if visits.last().is_none_or(|visit| visit.chunk != chunk) {
                    visits.push(Visit {
                        chunk,
                        binned: 0..0,
                    });
                }
            }
        }
    }
}
