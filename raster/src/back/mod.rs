//! The back end: takes one tile through all its primitives while it is in cache.
//!
//! It works in two phases. First [`coverage`] finds the samples of each 4x4 block and [`early`]
//! tests them, draw after draw, which makes one list of [`fragments`]. Then what is hidden is taken
//! out, and [`shade`] has the rest [`queue`]d as batches, [`interpolate`]d, shaded, put through the
//! [`late`] tests, and handed to the [`color`] writers.

mod advanced;
mod batch;
mod blend;
mod block;
mod coarse;
mod color;
mod conservative;
mod coverage;
mod depth_stencil;
mod dither;
mod early;
mod edges;
mod exclusion;
mod fragments;
mod holes;
mod implicit;
mod inputs;
mod interpolate;
mod late;
mod mixer;
mod narrow;
mod ordered;
mod planes;
mod queue;
mod resolve;
mod shade;
mod solid;
mod stage;
mod stretch;
mod tile;
mod transfer;
mod walker;

pub use block::BLOCK_SIZE;
pub use color::ColorWriter;
pub use implicit::KeptSamples;
pub use inputs::is_read_from_tile;
pub use stage::FragmentStage;

use crate::{
    bins::Bin,
    chunk::{Chunk, Segment},
    command::Command,
    pass::Pass,
};
use block::Grid;
use coverage::Candidates;
use fragments::{FragmentList, Overwritten};
use lanes::interface::Interlock;
use ordered::Waiting;
use shade::Shading;
use std::{ops::Range, sync::atomic::Ordering};
use stretch::{Context, Listing, Source, Stretch, prefetch_state};
use tile::Tile;

/// Why tiles are being shaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// To free the chunks. Tiles with nothing in them can wait.
    OverBudget,
    /// To bring memory up to date within the pass.
    Flush,
    End,
}

/// The work that is shaded in one run of the back end.
pub struct Wave<'a> {
    pub pass: &'a Pass,
    pub commands: &'a [Command],
    pub chunks: &'a [Chunk],
    pub kept_samples: &'a KeptSamples,
    pub ending: Ending,
    pub workers: &'a lanes::Workers,
}

impl Wave<'_> {
    pub fn is_due(&self, bin: &Bin) -> bool {
        !bin.visits.is_empty()
            || (self.ending != Ending::OverBudget && self.visits_every_layer(bin))
    }

    /// Whether there is a clear or resolve to do, with or without primitives.
    fn visits_every_layer(&self, bin: &Bin) -> bool {
        (!bin.started && self.pass.cleared != 0)
            || (self.ending == Ending::End && self.pass.resolved != 0)
    }
}

/// The fragments of one stretch in the list.
struct Span<'a> {
    context: Context<'a>,
    fragments: Range<usize>,
}

/// What drawing changes.
#[derive(Default)]
struct Workspace {
    tile: Tile,
    candidates: Candidates,
    waiting: Waiting,
    list: FragmentList,
    overwritten: Overwritten,
    shading: Shading,
}

/// One thread's memory for the back end.
#[derive(Default)]
#[repr(align(128))]
pub struct TileWorker {
    /// These two are empty between tiles, and keep only their memory.
    sources: Vec<Source<'static>>,
    spans: Vec<Span<'static>>,
    stretches: Vec<Stretch>,
    grid: Grid,
    workspace: Workspace,
}

/// Empties a vector, and keeps its memory for elements that differ only in their lifetime.
fn recycle<T, U>(mut vector: Vec<T>) -> Vec<U> {
    vector.clear();
    vector.into_iter().filter_map(|_| None).collect()
}

impl TileWorker {
    pub fn render(&mut self, wave: &Wave, tile: usize, bin: &Bin) {
        let (pass, workspace) = (wave.pass, &mut self.workspace);
        let origin = pass.tile_origin(tile);
        let mut listing = Listing {
            sources: std::mem::take(&mut self.sources),
            stretches: &mut self.stretches,
        };
        listing.list(wave, bin, origin);
        let (sources, mut stretches) = (listing.sources, &self.stretches[..]);
        if !stretches.is_empty() {
            self.grid.move_to(pass.cpu, origin);
        }

        let mut spans = std::mem::take(&mut self.spans);
        workspace.list.length = 0;
        workspace.waiting.clear();
        for layer in pass.layers() {
            let count = stretches.partition_point(|stretch| stretch.layer() <= layer);
            if count == 0 && !wave.visits_every_layer(bin) {
                continue;
            }
            let holes = holes::Holes::of(pass, origin, layer);
            workspace.tile.open(pass, origin, layer, bin.started);
            let restored =
                (pass.implicit != 0).then(|| wave.kept_samples.restore(pass, &mut workspace.tile));
            for (index, stretch) in stretches[..count].iter().enumerate() {
                if wave.workers.is_stopped() {
                    break;
                }
                prefetch_state(wave, &stretches[index..]);
                let sources = &sources[stretch.sources.start..];
                if let Segment::Clear { target, raw } = stretch.segment {
                    workspace.shade(&mut spans);
                    let rect = sources[0].primitive.rect();
                    workspace.tile.clear(pass, target, raw, rect);
                } else if let Some(context) = stretch.context(wave, sources, &self.grid, origin) {
                    match holes.are_read_by(&context) {
                        true => workspace.draw_over(&holes, context, &mut spans),
                        false => workspace.rasterize(context, &mut spans),
                    }
                }
            }
            workspace.shade(&mut spans);
            holes.clear(pass, &mut workspace.tile);
            workspace.tile.close(pass, wave.ending);
            if let Some(restored) = restored {
                (wave.kept_samples).keep(pass, &mut workspace.tile, restored, wave.ending);
            }
            stretches = &stretches[count..];
        }
        self.spans = recycle(spans);
        self.sources = recycle(sources);
    }
}

impl Workspace {
    /// Lists the fragments of one stretch that pass the early tests.
    fn rasterize<'a>(&mut self, context: Context<'a>, spans: &mut Vec<Span<'a>>) {
        let (stage, mut next) = (context.stage, 0);
        if stage.sample_lanes.0 == [0; _] {
            return;
        }
        self.tile
            .prepare(context.pass, stage.tests.used, stage.tests.written);
        let mut start = self.list.length;
        let takes_turns = stage.turns != Interlock::None;
        while next < context.source_count || !self.waiting.is_empty() {
            let (lap, untested) = (context.draw.lap(), self.list.length);
            let (candidates, list) = (&mut self.candidates, &mut self.list);
            next = match takes_turns {
                true => self.waiting.next_turn(&context, candidates, list, next),
                false => coverage::cover(&context, candidates, list, next),
            };
            if stage.rates.is_some_and(|rates| rates.needs_masks) {
                self.list.note_rasterized(untested);
            }
            early::test(&context, &mut self.tile, &mut self.list, untested);
            if stage.late_sample_mask.is_some() || stage.keeps_representatives {
                narrow::test(stage, &mut self.list, untested);
            }
            if let Some(occlusion) = context
                .draw
                .occlusion
                .as_ref()
                .filter(|_| stage.counts_early)
            {
                let passed = early::count(&context, &self.list, untested);
                occlusion.fetch_add(passed, Ordering::Relaxed);
            }
            if stage.batches_per_call == 0 {
                self.list.length = start;
            }
            drop(lap);
            // Late tests must be done before the early tests of the next draw.
            let must_shade = self.list.is_long() || stage.late_tests || takes_turns;
            if self.list.length > start && (must_shade || next == context.source_count) {
                let fragments = start..self.list.length;
                spans.push(Span { context, fragments });
                if must_shade {
                    self.shade(spans);
                    start = 0;
                }
            }
        }
    }

    /// Shades what can be seen of the list, and empties it.
    fn shade(&mut self, spans: &mut Vec<Span>) {
        if let Some(last) = spans.iter().rposition(|span| span.context.stage.is_opaque) {
            let pass = spans[last].context.pass;
            self.overwritten.reset(pass.samples > Some(1));
            for Span { context, fragments } in spans[..=last].iter().rev() {
                self.overwritten
                    .hide(&mut self.list, fragments.clone(), context.opacity());
            }
            self.tile
                .discard_if_covered(pass, self.overwritten.pixels());
        }
        for Span { context, fragments } in spans.drain(..) {
            let (_lap, colors) = (context.draw.lap(), context.stage.colors);
            self.tile.prepare(context.pass, colors, colors);
            let _lent = (context.stage.lends_tile).then(|| inputs::lend(&context, &mut self.tile));
            self.shading
                .shade(&context, &mut self.list, fragments, &mut self.tile);
        }
        self.list.length = 0;
    }
}
