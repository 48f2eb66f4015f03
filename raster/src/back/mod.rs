//! The back end: takes one tile through all its primitives while it is in cache.
//!
//! [`coverage`] finds the samples of each 4x4 block, [`early`] tests them, and the [`queue`]
//! packs their quads into batches. [`shade`] then has them [`interpolate`]d, calls the shader, runs
//! late tests, and hands the result to the [`color`] writers.

mod advanced;
mod blend;
mod block;
mod color;
mod coverage;
mod depth_stencil;
mod early;
mod edges;
mod interpolate;
mod queue;
mod resolve;
mod shade;
mod stage;
mod tile;
mod transfer;

pub use color::ColorWriter;
pub use stage::FragmentStage;

use crate::{
    Draw, Program,
    bins::{Bin, Visit},
    chunk::{Chunk, Segment},
    command::Command,
    pass::{Pass, TILE_SIZE},
    primitive::Primitive,
    rect::Rect,
    shuffle::{Four, fours},
};
use coverage::FragmentList;
use interpolate::Weights;
use lanes::Word;
use queue::Queue;
use std::{ops::Range, sync::atomic::Ordering};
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
    pub ending: Ending,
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

/// Primitives of one tile that follow each other and share all state.
struct Stretch {
    layer: u16,
    chunk: u32,
    /// A range of [`TileWorker::order`].
    order: Range<usize>,
}

/// What stays the same over a stretch.
struct Context<'a> {
    pass: &'a Pass,
    draw: &'a Draw,
    program: &'a Program,
    stage: &'a FragmentStage,
    writers: &'a [ColorWriter],
    primitives: &'a [Primitive],
    varyings: &'a [Four],
    view: u32,
    /// The tile's top left pixel.
    origin: [i32; 2],
    /// Depth is clamped to this before it is tested.
    depth_range: [f32; 2],
}

/// What drawing changes.
#[derive(Default)]
struct Workspace {
    tile: Tile,
    queue: Queue,
    weights: Weights,
    records: Vec<Word>,
    scratch: Vec<Word>,
    samples_passed: u64,
    invocations: u64,
}

/// One thread's memory for the back end.
#[derive(Default)]
#[repr(align(128))]
pub struct TileWorker {
    /// Indices of primitives within their chunks.
    order: Vec<u16>,
    stretches: Vec<Stretch>,
    fragments: FragmentList,
    workspace: Workspace,
}

impl TileWorker {
    pub fn render(&mut self, wave: &Wave, tile: usize, bin: &Bin) {
        let pass = wave.pass;
        let origin = pass.tile_origin(tile);
        self.order.clear();
        self.stretches.clear();
        for visit in &bin.visits {
            self.list(&wave.chunks[visit.chunk as usize], visit, origin);
        }
        if pass.layer_count > 1 {
            self.stretches
                .sort_unstable_by_key(|stretch| (stretch.layer, stretch.order.start));
        }

        let mut stretches = &self.stretches[..];
        for layer in pass.layers() {
            let count = stretches.partition_point(|stretch| u32::from(stretch.layer) <= layer);
            if count == 0 && !wave.visits_every_layer(bin) {
                continue;
            }
            self.workspace.tile.open(pass, origin, layer, bin.started);
            for stretch in &stretches[..count] {
                let chunk = &wave.chunks[stretch.chunk as usize];
                self.workspace.run(
                    wave,
                    chunk,
                    &self.order[stretch.order.clone()],
                    &mut self.fragments,
                );
            }
            self.workspace.tile.close(pass, wave.ending);
            stretches = &stretches[count..];
        }
    }

    /// Appends the chunk's primitives that touch the tile, in API order.
    fn list(&mut self, chunk: &Chunk, visit: &Visit, [x, y]: [i32; 2]) {
        let mut start = self.order.len();
        let tile = Rect::new(x, y, x + TILE_SIZE, y + TILE_SIZE);
        let primitive = |index: u16| &chunk.primitives[usize::from(index)];
        let mut binned = &chunk.binned[visit.binned.start as usize..visit.binned.end as usize];
        for &wide in &chunk.wide {
            if !primitive(wide).rect().intersect(tile).is_empty() {
                let (before, after) =
                    binned.split_at(binned.partition_point(|&index| index < wide));
                self.order.extend_from_slice(before);
                self.order.push(wide);
                binned = after;
            }
        }
        self.order.extend_from_slice(binned);

        let state = |index: u16| primitive(index).state();
        let shares_state = |&a: &u16, &b: &u16| chunk.has_one_state || state(a) == state(b);
        for stretch in self.order[start..].chunk_by(shares_state) {
            self.stretches.push(Stretch {
                layer: primitive(stretch[0]).layer,
                chunk: visit.chunk,
                order: start..start + stretch.len(),
            });
            start += stretch.len();
        }
    }
}

impl Workspace {
    /// Draws one stretch.
    fn run(&mut self, wave: &Wave, chunk: &Chunk, indices: &[u16], fragments: &mut FragmentList) {
        let first = &chunk.primitives[usize::from(indices[0])];
        let (command, stage, view) = match chunk.segments[usize::from(first.segment)] {
            Segment::Clear { target, raw } => {
                return self.tile.clear(wave.pass, target, raw, first.rect());
            }
            Segment::Draw {
                command,
                stage,
                view,
            } => (command, &chunk.stages[stage], view),
        };
        let Command::Draw(draw) = &wave.commands[command] else {
            return;
        };
        let Some(program) = &draw.state.program else {
            return;
        };
        let viewport = &draw.state.viewports[first.face.viewport()];
        let context = Context {
            pass: wave.pass,
            draw,
            program,
            stage,
            writers: &chunk.writers[stage.writers.clone()],
            primitives: &chunk.primitives,
            varyings: fours(&chunk.varyings),
            view,
            origin: self.tile.origin,
            depth_range: draw.state.rasterization.depth_range(viewport),
        };
        self.tile.prepare(wave.pass, stage.used, stage.written);
        self.queue.reset();
        (self.samples_passed, self.invocations) = (0, 0);
        coverage::cover(&context, fragments, self, indices);
        shade::drain(&context, self);
        if let Some(occlusion) = &draw.occlusion {
            occlusion.fetch_add(self.samples_passed, Ordering::Relaxed);
        }
        if let Some(statistics) = &draw.statistics {
            statistics
                .fragment_invocations
                .fetch_add(self.invocations, Ordering::Relaxed);
        }
    }
}
