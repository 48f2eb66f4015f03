//! Cuts a draw into slices, each of which makes about a thousand primitives at most.
//!
//! How much a control or task shader amplifies is known only once it has run. So such a stage runs
//! *ahead*, on all workers, for a bounded round of its input. What it gives is [`Held`], and is cut
//! by its true size; the next round starts when the last slice of this one has been taken. A
//! geometry shader is cut by the most that it can emit, unless one batch of it could overfill a
//! slice, in which case it too runs ahead.
//!
//! Memory therefore follows the size of a round, never of a draw. The cuts depend only on the
//! commands, never on the number of threads.

use super::{
    GeometryWorker, Kind, Topology,
    schedule::{JOB_PRIMITIVES, Slice, Work},
    stages::{self, Held, Job},
    vertex_range::VertexRanges,
};
use crate::{Draw, Program, pass::Pass};
use lanes::{Cpu, FloatMode, LANES, Workers};
use std::{
    collections::VecDeque,
    ops::Range,
    sync::{Arc, OnceLock},
};

/// What a round may hold, unless that would leave a thread without a job.
const ROUND_BYTES: usize = 4 << 20;
const MAX_ROUND_JOBS: usize = 64;

/// Keeping this many bytes for a slice costs as much as a primitive does.
const BYTES_PER_COST: usize = 64;

/// How the units of some work are cut: primitives, patches or workgroups.
#[derive(Clone, Copy)]
pub struct Cut {
    pub units_per_slice: u32,
    pub unit_cost: u32,
}

/// The input of a stage that runs ahead.
pub struct Portion {
    pub units: u32,
    /// The most that is held for so many units.
    pub bytes: usize,
}

impl Cut {
    fn by_cost(unit_cost: u32) -> Self {
        Self {
            units_per_slice: (JOB_PRIMITIVES / unit_cost).max(1),
            unit_cost,
        }
    }

    fn in_whole_batches(self) -> Self {
        let batches = (self.units_per_slice / LANES as u32).max(1);
        Self {
            units_per_slice: batches * LANES as u32,
            ..self
        }
    }
}

/// Yields the slices of a draw in API order, one view after another.
pub struct Slicer {
    input: Input,
    cut: Cut,
    /// The views that are left. The lowest is under way.
    views: u32,
    /// In pipeline order.
    ahead: Vec<Ahead>,
    is_stippled_strip: bool,
}

enum Input {
    Vertices(VertexRanges),
    Workgroups(Range<u32>),
}

/// A stage that runs ahead, and what is left of its last round.
struct Ahead {
    cpu: Cpu,
    draw: Draw,
    /// The most that one of its jobs holds.
    job_bytes: usize,
    /// For its results.
    cut: Cut,
    /// Each with its view.
    results: VecDeque<(u32, Arc<Held>)>,
    /// The next unit of the first result.
    position: u32,
}

impl Slicer {
    /// `None` if the draw has nothing to do.
    pub fn new(pass: &Pass, draw: &Draw) -> Option<Self> {
        let program = draw.state.program.as_deref()?;
        let (cut, ahead) = plan(pass.cpu, draw, program);
        let topology = Topology::of(&draw.state, &program.stages);
        let input = match program.stages.mesh {
            Some(_) => Input::Workgroups(0..stages::workgroup_count(draw.workgroups)),
            None if draw.count == 0 || draw.instance_count == 0 => return None,
            None => Input::Vertices(VertexRanges::new(draw, topology, cut.units_per_slice)),
        };
        Some(Self {
            input,
            cut,
            views: pass.view_mask.max(1),
            ahead,
            is_stippled_strip: draw.state.rasterization.line_stipple_enable
                && topology.kind == Kind::Line
                && topology.is_strip()
                && program.stages.kind().is_none(),
        })
    }

    /// Whether a slice needs the stipple counter from the end of the slice before it.
    pub fn continues_stipple(&self, slice: &Slice) -> bool {
        self.is_stippled_strip
            && matches!(&slice.work, Work::Vertices(range) if range.positions.start > range.strip.position)
    }

    /// `states` has an entry for each of the workers that may take part.
    pub fn next(
        &mut self,
        command: usize,
        workers: &Workers,
        states: &mut [GeometryWorker],
    ) -> Option<Slice> {
        let slice = self.next_after(self.ahead.len(), workers, states)?;
        Some(Slice { command, ..slice })
    }

    /// The next slice of what the first `stages` of those that run ahead have made.
    fn next_after(
        &mut self,
        stages: usize,
        workers: &Workers,
        states: &mut [GeometryWorker],
    ) -> Option<Slice> {
        let Some(stage) = stages.checked_sub(1) else {
            return self.next_of_input();
        };
        loop {
            if let Some(slice) = self.ahead[stage].next() {
                return Some(slice);
            }
            let jobs = (ROUND_BYTES / self.ahead[stage].job_bytes.max(1)).min(MAX_ROUND_JOBS);
            let jobs = jobs.max(states.len());
            let slices = std::iter::from_fn(|| self.next_after(stage, workers, states));
            let round = Vec::from_iter(slices.take(jobs));
            if round.is_empty() || workers.is_stopped() {
                return None;
            }
            self.ahead[stage].run(&round, workers, states);
        }
    }

    fn next_of_input(&mut self) -> Option<Slice> {
        while self.views != 0 {
            if let Some((work, units)) = self.input.next(self.cut.units_per_slice) {
                return Some(Slice::new(
                    self.views.trailing_zeros(),
                    work,
                    units * self.cut.unit_cost,
                ));
            }
            self.views &= self.views - 1;
            self.input.rewind();
        }
        None
    }
}

/// Goes back through the stages to find how the draw's input is cut, and which stages run ahead.
fn plan(cpu: Cpu, draw: &Draw, program: &Program) -> (Cut, Vec<Ahead>) {
    let captured = draw
        .feedback
        .as_ref()
        .map_or(0, |_| stages::captured_bytes(program));
    let mut cut = Cut::by_cost(1 + (captured / BYTES_PER_COST) as u32);
    let mut ahead = Vec::new();
    let mut run_ahead = |portion: Portion, cut: Cut| {
        let stage = Ahead {
            cpu,
            draw: draw.clone(),
            job_bytes: portion.bytes,
            cut,
            results: VecDeque::new(),
            position: 0,
        };
        ahead.insert(0, stage);
        Cut {
            units_per_slice: portion.units,
            unit_cost: 0,
        }
    };
    let shaders = &program.stages;
    if let Some(mesh) = &shaders.mesh {
        cut = Cut::by_cost(stages::mesh::cost(mesh));
    }
    if let Some(task) = &shaders.task {
        cut = run_ahead(stages::task::portion(task), cut);
    }
    if let Some(geometry) = &shaders.geometry {
        let cost = cut.unit_cost * stages::geometry::most_primitives(geometry);
        cut = match cost * LANES as u32 <= 2 * JOB_PRIMITIVES {
            true => Cut::by_cost(cost).in_whole_batches(),
            false => run_ahead(stages::geometry::portion(geometry), cut),
        };
    }
    if let Some(tessellation) = &shaders.tessellation {
        cut = run_ahead(stages::control::portion(tessellation), cut);
    }
    (cut, ahead)
}

impl Input {
    /// Also gives the number of units.
    fn next(&mut self, max_units: u32) -> Option<(Work, u32)> {
        match self {
            Self::Vertices(ranges) => {
                let range = ranges.next()?;
                let units = range.primitives;
                Some((Work::Vertices(range), units))
            }
            Self::Workgroups(left) => {
                let (start, units) = (left.start, max_units.min(left.end - left.start));
                left.start += units;
                (units > 0).then_some((Work::Workgroups(start..left.start), units))
            }
        }
    }

    fn rewind(&mut self) {
        match self {
            Self::Vertices(ranges) => ranges.rewind(),
            Self::Workgroups(left) => left.start = 0,
        }
    }
}

impl Ahead {
    fn run(&mut self, round: &[Slice], workers: &Workers, states: &mut [GeometryWorker]) {
        let Some(program) = &self.draw.state.program else {
            return;
        };
        let _mode = FloatMode::standard();
        let results = Vec::from_iter(round.iter().map(|_| OnceLock::new()));
        workers.for_each_with(states, round.len(), |state, index| {
            let _lap = self.draw.lap();
            let job = Job {
                cpu: self.cpu,
                draw: &self.draw,
                program,
                slice: &round[index],
            };
            results[index].get_or_init(|| Arc::new(state.stages.run_ahead(&job)));
        });
        let views = round.iter().map(|slice| slice.view);
        self.results
            .extend(views.zip(results.into_iter().filter_map(OnceLock::into_inner)));
    }

    fn next(&mut self) -> Option<Slice> {
        loop {
            let (view, held) = self.results.front()?;
            let start = self.position;
            if start == held.units() {
                self.results.pop_front();
                self.position = 0;
                continue;
            }
            self.position = held.end_of_slice(start, self.cut.units_per_slice);
            // Slices that keep much alive fill their jobs sooner, however little they draw.
            let kept = if start == 0 {
                held.bytes() / BYTES_PER_COST
            } else {
                0
            };
            let cost = (self.position - start) * self.cut.unit_cost + kept as u32;
            return Some(Slice::new(
                *view,
                Work::Held(held.clone(), start..self.position),
                cost,
            ));
        }
    }
}
