//! Queues the commands of a pass, and decides when each half of the pipeline runs.

use crate::{
    ClearTarget, Draw, PassInfo,
    back::{Ending, KeptSamples, TileWorker, Wave},
    bins::Bins,
    chunk::Chunk,
    command::Command,
    front::{GeometryWorker, Schedule, Slice, Slicer, commit_feedback},
    pass::Pass,
};
use ash::vk;
use lanes::{Cpu, FloatMode, Workers};
use std::{
    ops::{Range, RangeInclusive},
    sync::{Arc, Mutex, PoisonError},
};

/// Tiles are shaded early before the waiting chunks take this many bytes. Chunks are several times
/// as quick to read while they fit in cache, but shading early costs a store and a load of the
/// tiles that they touch. So within the range, the budget is a multiple of the size of those.
const MEMORY_BUDGET: RangeInclusive<usize> = 6 << 20..=64 << 20;
const BUDGET_PER_TILE_BYTE: usize = 4;

/// Chunks keep their memory for the next time, unless together they hold this many budgets.
const BUDGETS_KEPT: usize = 2;

/// The front end runs when this many chunks are planned. It does not depend on the thread count,
/// and so neither do the points at which tiles are shaded.
const CHUNKS_PER_ROUND: usize = 64;

/// Less work than this is done before another thread could wake to share it.
const MIN_SHARED_PIXELS: usize = 32 << 10;

/// Loading or storing a pixel is about this many times cheaper than shading one.
const TRANSFERS_PER_SHADED_PIXEL: usize = 8;

/// Draws render passes, one at a time, on the calling thread and its workers.
///
/// It keeps its memory from pass to pass. Commands outside a pass do nothing.
pub struct Renderer {
    cpu: Cpu,
    workers: Arc<Workers>,
    allows_unrestricted_depth: bool,
    pass: Option<Pass>,
    commands: Vec<Command>,
    schedule: Schedule,
    /// The first `filled` wait for the back end, and take `filled_bytes`.
    chunks: Vec<Chunk>,
    filled: usize,
    filled_bytes: usize,
    /// What the last round of the front end added to those.
    round_bytes: usize,
    /// The stipple counter at the end of the last chunk that was filled.
    stipple_counter: f32,
    bins: Bins,
    kept_samples: KeptSamples,
    due_tiles: Vec<usize>,
    geometry_workers: Vec<GeometryWorker>,
    tile_workers: Vec<TileWorker>,
    threads: Threads,
}

/// How many threads each half of the pipeline may use for the commands that wait.
#[derive(Clone, Copy)]
struct Threads {
    front: usize,
    back: usize,
}

impl Threads {
    fn all(workers: &Workers) -> Self {
        Self {
            front: workers.count(),
            back: workers.count(),
        }
    }

    /// Keeps each half to what a draw allows. One half never runs while the other does.
    fn admit(&mut self, workers: &Workers, draw: &Draw) {
        let program = || draw.state.program.as_deref();
        let front = workers.count_for(|| program().is_some_and(|it| it.stages.write_memory()));
        let back = workers.count_for(|| {
            let fragment = program().and_then(|program| program.fragment.as_ref());
            fragment.is_some_and(|fragment| fragment.shader.interface.writes_memory)
        });
        (self.front, self.back) = (self.front.min(front), self.back.min(back));
    }
}

impl Renderer {
    pub fn new(cpu: Cpu, workers: Arc<Workers>) -> Self {
        let threads = 0..workers.count();
        Self {
            cpu,
            threads: Threads::all(&workers),
            workers,
            allows_unrestricted_depth: false,
            pass: None,
            commands: Vec::new(),
            schedule: Schedule::default(),
            chunks: Vec::new(),
            filled: 0,
            filled_bytes: 0,
            round_bytes: 0,
            stipple_counter: 0.0,
            bins: Bins::default(),
            kept_samples: KeptSamples::default(),
            due_tiles: Vec::new(),
            geometry_workers: threads.clone().map(|_| GeometryWorker::default()).collect(),
            tile_workers: threads.map(|_| TileWorker::default()).collect(),
        }
    }

    /// If it is `allowed`, float depth is not clamped to 0 to 1.
    pub fn with_unrestricted_depth(mut self, allowed: bool) -> Self {
        self.allows_unrestricted_depth = allowed;
        self
    }

    /// Starts a pass, and drops whatever is left of one that was not ended.
    ///
    /// # Safety
    /// Until [`Self::end`] returns, the surfaces stay valid, and no other thread writes to them or
    /// reads what the pass writes.
    pub unsafe fn begin(&mut self, pass: PassInfo) {
        let _mode = FloatMode::standard();
        let mut pass = Pass::new(self.cpu, &pass);
        pass.has_unrestricted_depth = self.allows_unrestricted_depth && pass.depth_bits.is_none();
        self.bins.reset(&pass);
        if !pass.implicit_samples.is_some_and(|it| it.resumes) {
            self.kept_samples.forget();
        }
        self.pass = Some(pass);
        self.forget_commands();
        self.schedule.clear();
        (self.filled, self.filled_bytes, self.round_bytes) = (0, 0, 0);
    }

    /// Makes the unbound blocks of the new pass's attachments read as zeros. `find` gives the blocks of
    /// a surface that is partly resident.
    pub fn watch_residency(
        &mut self,
        find: impl Fn(&texel::Surface) -> Option<texel::BoundBlocks>,
    ) {
        if let Some(pass) = &mut self.pass {
            let targets = pass.targets.iter().enumerate();
            pass.partly_resident = targets
                .filter_map(|(index, target)| {
                    Some((index, find(&target.as_ref()?.attachment.surface)?))
                })
                .collect();
        }
    }

    /// Queues a draw. Any of its work may wait for [`Self::flush`] or [`Self::end`].
    ///
    /// # Safety
    /// Until then, its buffers and their list, those for feedback, and all that its resources point
    /// to stay valid. Each vertex buffer is followed by [`lanes::READ_PADDING`] readable bytes.
    pub unsafe fn draw(&mut self, draw: Draw) {
        let Some(pass) = &self.pass else { return };
        let Some(mut slicer) = Slicer::new(pass, &draw) else {
            return;
        };
        self.threads.admit(&self.workers, &draw);
        // The size of a round that runs ahead follows its threads, and would show to either half.
        let threads = self.threads.front.min(self.threads.back);
        self.commands.push(Command::Draw(draw));
        while let Some(mut slice) = slicer.next(
            self.commands.len() - 1,
            &self.workers,
            &mut self.geometry_workers[..threads],
        ) {
            if slicer.continues_stipple(&slice) {
                self.run_front_end();
                slice.stipple_counter = self.stipple_counter;
            }
            self.plan(slice);
            if self.workers.is_stopped() {
                break;
            }
        }
    }

    /// Clears part of an attachment, in order with draws. With a view mask, it clears every view.
    pub fn clear(&mut self, target: ClearTarget, rect: vk::Rect2D, layers: Range<u32>) {
        let Some(pass) = &self.pass else { return };
        let slice = Slice::whole(self.commands.len(), pass.layer_count);
        self.commands.push(Command::Clear {
            target,
            rect,
            layers,
        });
        self.plan(slice);
    }

    /// Takes all draws so far as far as their bins, which completes their transform feedback.
    pub fn finish_geometry(&mut self) {
        self.run_front_end();
    }

    /// Finishes all work so far and writes the attachments to memory. The pass goes on.
    pub fn flush(&mut self) {
        self.run_front_end();
        self.run_back_end(Ending::Flush);
        self.forget_commands();
    }

    /// Finishes all work, then stores and resolves the attachments.
    pub fn end(&mut self) {
        self.run_front_end();
        self.run_back_end(Ending::End);
        self.forget_commands();
        let implicit = self.pass.take().and_then(|pass| pass.implicit_samples);
        if implicit.is_some_and(|implicit| !implicit.suspends) {
            self.kept_samples.forget();
        }
    }

    fn forget_commands(&mut self) {
        self.commands.clear();
        self.threads = Threads::all(&self.workers);
    }

    /// Adds a slice of the last command, and does as much work as keeps memory within its budget.
    fn plan(&mut self, slice: Slice) {
        self.schedule.push(slice);
        if self.schedule.full_jobs() >= CHUNKS_PER_ROUND {
            self.run_front_end();
        }
        // The next round is likely to be as large as the last.
        let bytes = self.filled_bytes + self.round_bytes + size_of_val(&self.commands[..]);
        if bytes >= *MEMORY_BUDGET.start() && bytes >= self.budget(self.bins.occupied()) {
            self.run_front_end();
            self.run_back_end(Ending::OverBudget);
            // The last command may have more slices to come.
            self.commands.drain(..self.commands.len() - 1);
        }
    }

    /// The memory budget of chunks that touch this many tiles.
    fn budget(&self, tiles: usize) -> usize {
        let (least, most) = MEMORY_BUDGET.into_inner();
        let tile_bytes = self.pass.as_ref().map_or(0, Pass::tile_bytes);
        (BUDGET_PER_TILE_BYTE * tile_bytes * tiles).clamp(least, most)
    }

    /// Turns the planned slices into chunks.
    fn run_front_end(&mut self) {
        let Some(pass) = &self.pass else { return };
        let _mode = FloatMode::standard();
        let jobs = self.schedule.close();
        let filled = self.filled + jobs;
        if self.chunks.len() < filled {
            self.chunks.resize_with(filled, Chunk::default);
        }
        let unclaimed = Mutex::new(self.chunks[self.filled..filled].iter_mut().enumerate());
        let claim = || {
            unclaimed
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .next()
        };
        let states = &mut self.geometry_workers[..self.threads.front];
        self.workers.for_each_with(states, jobs, |worker, _| {
            if let Some((job, chunk)) = claim() {
                worker.fill(pass, &self.commands, self.schedule.job(job), chunk);
            }
        });
        commit_feedback(&self.commands, &self.workers, &mut self.geometry_workers);
        self.round_bytes = 0;
        for index in self.filled..filled {
            let chunk = &self.chunks[index];
            self.stipple_counter = chunk.stipple_counter;
            // One that came out empty goes back to the next round, with the memory that it used.
            if !chunk.primitives.is_empty() {
                self.bins.add(pass, self.filled as u32, chunk);
                self.round_bytes += chunk.bytes();
                self.chunks.swap(self.filled, index);
                self.filled += 1;
            }
        }
        self.filled_bytes += self.round_bytes;
        self.schedule.clear();
    }

    /// Shades the filled chunks, tile by tile.
    fn run_back_end(&mut self, ending: Ending) {
        let Some(pass) = &self.pass else { return };
        let _mode = FloatMode::standard();
        let wave = Wave {
            pass,
            commands: &self.commands,
            chunks: &self.chunks[..self.filled],
            kept_samples: &self.kept_samples,
            ending,
            workers: &self.workers,
        };
        let bins = self.bins.all();
        self.due_tiles.clear();
        self.due_tiles
            .extend((0..bins.len()).filter(|&tile| wave.is_due(&bins[tile])));

        let shaded: usize = wave.chunks.iter().map(|chunk| chunk.pixel_work).sum();
        let transferred = pass.pixel_words() * pass.area.area() * pass.layer_count as usize;
        let shared = shaded + transferred / TRANSFERS_PER_SHADED_PIXEL >= MIN_SHARED_PIXELS;
        let threads = if shared { self.threads.back } else { 1 };
        let (states, tiles) = (&mut self.tile_workers[..threads], &self.due_tiles);
        self.workers
            .for_each_with(states, tiles.len(), |worker, job| {
                if !wave.workers.is_stopped() {
                    worker.render(&wave, tiles[job], &bins[tiles[job]]);
                }
            });

        self.bins.finish(tiles);
        // Only a large wave can have made them grow much.
        if self.filled >= CHUNKS_PER_ROUND {
            let held: usize = self.chunks.iter().map(Chunk::touched_bytes).sum();
            if held > BUDGETS_KEPT * self.budget(self.bins.all().len()).max(self.filled_bytes) {
                self.chunks.clear();
            }
        }
        (self.filled, self.filled_bytes, self.round_bytes) = (0, 0, 0);
    }
}
