//! Shades fragments of several pixels, for shading rates and density maps.
//!
//! Coverage and the tests stay as fine as ever, so the list holds the same blocks of pixels. Only
//! the shader sees less: each primitive's blocks are gathered into *cells* of 8x8 pixels, and each
//! cell is cut into quads of coarse fragments, which are packed four to a batch. After the call, the
//! outputs are [`spread`] back over the listed blocks, which then go on as in any other draw.

mod choice;
mod masks;
mod shape;
mod spread;

pub use choice::Rates;
pub use masks::Coarse;

use super::{
    Context,
    batch::Packed,
    block::{BLOCKS_PER_ROW, Block, Grid},
    fragments::FragmentList,
    interpolate::Weights,
    queue::MAX_BATCHES,
    shade::Invocations,
    tile::Tile,
};
use crate::{
    program::FragmentShader,
    rate::{CELLS_PER_ROW, Rate},
    shuffle::set_bits,
};
use lanes::{Word, call::Call};
use masks::QuadSamples;
use shape::{Cell, SHAPES};
use spread::{Piece, Spreader};
use std::ops::Range;

/// A call is made once it has this many batches at most, since the next cell may add four.
const MOST_BATCHES: usize = MAX_BATCHES - 4;

/// What a call needs that the pixel path has too.
pub struct Caller<'a> {
    pub context: &'a Context<'a>,
    pub shader: &'a FragmentShader,
    pub call: &'a mut Call,
    pub weights: &'a mut Weights,
    /// Room for [`MAX_BATCHES`] records.
    pub records: &'a mut [Word],
    pub list: &'a FragmentList,
    pub tile: &'a mut Tile,
}

/// Batches in a row that have one rate, and the pieces that they colour.
struct Run {
    rate: Rate,
    batches: Range<usize>,
    pieces: Range<usize>,
}

/// A thread's memory for coarse shading.
#[derive(Default)]
pub struct CoarseShading {
    /// Those that the current primitive touches are up to date.
    cells: [[Cell; CELLS_PER_ROW]; CELLS_PER_ROW],
    runs: Vec<Run>,
    batches: Vec<Packed>,
    /// How many quads of `batches` are taken.
    quads: usize,
    /// These two are beside each batch, if the shader depends on its coverage.
    samples: Vec<QuadSamples>,
    masks: Vec<Word>,
    pieces: Vec<Piece>,
    grid: Grid,
    spreader: Spreader,
}

impl CoarseShading {
    /// Shades and writes the fragments in `range`, of which each primitive's are adjacent.
    #[inline(never)]
    pub fn shade(&mut self, rates: &Rates, range: Range<usize>, mut caller: Caller) {
        let (context, list) = (caller.context, caller.list);
        let capacity = 4 * context.stage.batches_per_call.min(MOST_BATCHES);
        let mut start = range.start;
        for own in list.fragments[range].chunk_by(|one, next| one.source == next.source) {
            let touched = self.gather(list, start..start + own.len());
            start += own.len();
            // A primitive's cells do not overlap, so they may go in any order.
            let source = own[0].source;
            let by_rate = rates.sort(context, source, touched, &caller.tile.rates);
            for (code, mut cells) in (0..).zip(by_rate) {
                while cells != 0 {
                    if self.quads >= capacity {
                        self.flush(rates, &mut caller);
                    }
                    self.begin_run(Rate::of_code(code));
                    self.add_cell(&caller, rates, source, cells.trailing_zeros() as usize);
                    cells &= cells - 1;
                }
            }
        }
        self.flush(rates, &mut caller);
    }

    /// Puts the fragments of one primitive into cells, and returns a bit for each of those.
    fn gather(&mut self, list: &FragmentList, range: Range<usize>) -> u64 {
        let mut touched = 0;
        for (position, fragment) in range.clone().zip(&list.fragments[range]) {
            if fragment.pixels == 0 {
                continue;
            }
            let block = fragment.block().index();
            let (column, row) = (block % BLOCKS_PER_ROW, block / BLOCKS_PER_ROW);
            let bit = 1 << (row / 2 * CELLS_PER_ROW + column / 2);
            let cell = &mut self.cells[row / 2][column / 2];
            if touched & bit == 0 {
                cell.pixels = 0;
            }
            touched |= bit;
            let corner = row % 2 * 2 + column % 2;
            cell.pixels |= u64::from(fragment.pixels) << (16 * corner);
            cell.positions[corner] = position as u16;
        }
        touched
    }

    fn begin_run(&mut self, rate: Rate) {
        if self.runs.last().is_none_or(|run| run.rate != rate) {
            let (batches, pieces) = (self.batches.len(), self.pieces.len());
            self.quads = 4 * batches;
            self.runs.push(Run {
                rate,
                batches: batches..batches,
                pieces: pieces..pieces,
            });
        }
    }

    /// Adds a cell's coarse quads and its pieces to the last run.
    fn add_cell(&mut self, caller: &Caller, rates: &Rates, source: u16, index: usize) {
        let Some(run) = self.runs.last_mut() else {
            return;
        };
        let (column, row) = (index % CELLS_PER_ROW, index / CELLS_PER_ROW);
        let (cell, shape) = (self.cells[row][column], &SHAPES[run.rate.code()]);
        let samples = (rates.needs_masks).then(|| cell.samples(caller.context.stage, caller.list));
        // For each quad of pixels at which a coarse quad starts, that one's place in the call.
        let mut places = [0; 16];
        for first in set_bits(shape.first_quads.into()) {
            let live = shape.live_lanes(cell.pixels >> (4 * first));
            if live == 0 {
                continue;
            }
            let block = Block::new(
                (2 * column + first / 4 % 2) as i32,
                (2 * row + first / 8) as i32,
            );
            let quad = (4 * block.index() + first % 4) as u32;
            let (batch, place) = (self.quads / 4, self.quads % 4);
            if place == 0 {
                self.batches.push(Packed {
                    quads: [quad; 4],
                    sources: [source; 4],
                    ..Packed::default()
                });
            }
            let packed = &mut self.batches[batch];
            (packed.quads[place], packed.sources[place]) = (quad, source);
            packed.pixels |= live << (4 * place);
            if let Some(samples) = &samples {
                self.samples.resize(batch + 1, QuadSamples::default());
                self.samples[batch].set(place, samples, first);
            }
            places[first] = self.quads as u8;
            self.quads += 1;
        }
        self.pieces.extend(cell.corners().map(|corner| Piece {
            position: cell.positions[corner],
            quads: std::array::from_fn(|quad| places[shape.first_of(4 * corner + quad)]),
        }));
        (run.batches.end, run.pieces.end) = (self.batches.len(), self.pieces.len());
    }

    /// Calls the shader on what has been added, and writes the results.
    fn flush(&mut self, rates: &Rates, caller: &mut Caller) {
        if self.batches.is_empty() {
            return;
        }
        let (context, record_words) = (caller.context, caller.context.stage.record_words);
        for Run { rate, batches, .. } in &self.runs {
            self.masks.clear();
            if rates.needs_masks {
                let samples = &self.samples[batches.clone()];
                masks::of_fragments(context, *rate, samples, &mut self.masks);
            }
            self.grid.coarsen(context.origin, *rate);
            let mut invocations = Invocations {
                context: &Context {
                    grid: &self.grid,
                    ..*context
                },
                shader: caller.shader,
                batches: &mut self.batches[batches.clone()],
                samples: &mut [],
                records: &mut caller.records[batches.start * record_words..],
                record_words,
                shares_record: false,
                sample: None,
                coarse: Some(Coarse {
                    rate: *rate,
                    masks: &self.masks,
                }),
            };
            invocations.start(caller.weights);
        }
        caller.call.records = caller.records.as_mut_ptr();
        caller.call.batch_count = self.batches.len() as u32;
        // SAFETY: the records and scratch have the sizes that the shader states, and the caller of
        // `Renderer::draw` keeps the resources alive.
        unsafe { (caller.shader.shader.entry)(caller.call) };
        for run in self.runs.drain(..) {
            self.spreader
                .finish(caller, run.rate, &self.pieces[run.pieces]);
        }
        self.batches.clear();
        self.samples.clear();
        self.pieces.clear();
        self.quads = 0;
    }
}
