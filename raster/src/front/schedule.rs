//! Cuts draws into slices, and packs slices into jobs of about the same cost.
//!
//! A large draw becomes many jobs, and many small draws become one. The cuts depend only on the
//! commands, never on the number of threads.

use super::{Kind, Topology, assembly::Indices};
use crate::Draw;
use std::ops::Range;

/// The most primitives in a slice, and the cost at which a job is full.
const JOB_PRIMITIVES: u32 = 1024;

/// What a slice costs besides its primitives, in primitives.
const SLICE_COST: u32 = 8;

/// Part of one instance of a draw, or several whole instances.
#[derive(Clone, Debug, Default)]
pub struct Slice {
    pub command: usize,
    pub view: u32,
    /// Counted from the draw's first instance.
    pub instances: Range<u32>,
    /// Counted from the draw's first vertex or index. It holds the primitives that end here.
    pub positions: Range<u32>,
    /// The strip that is under way at the first position.
    pub strip: Strip,
    pub stipple_counter: f32,
    cost: u32,
}

/// A run of vertices with no restart in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Strip {
    pub position: u32,
    pub first_primitive_id: u32,
}

impl Slice {
    /// All of a command that is not a draw.
    pub fn whole(command: usize, primitives: u32) -> Self {
        Self {
            command,
            cost: primitives + SLICE_COST,
            ..Self::default()
        }
    }
}

/// Yields the slices of a draw in API order, one view after another.
pub struct Slicer {
    topology: Topology,
    /// Present if primitive restart is on.
    restarts: Option<Indices>,
    is_stippled_strip: bool,
    count: u32,
    instance_count: u32,
    /// The views that are left. The lowest is under way.
    views: u32,
    instance: u32,
    position: u32,
    strip: Strip,
}

impl Slicer {
    pub fn new(draw: &Draw, view_mask: u32) -> Self {
        let topology = Topology::of(&draw.state);
        Self {
            topology,
            restarts: Indices::of(draw).filter(|_| draw.state.assembly.primitive_restart),
            is_stippled_strip: draw.state.rasterization.line_stipple_enable
                && topology.kind == Kind::Line
                && topology.is_strip(),
            count: draw.count,
            instance_count: draw.instance_count,
            views: view_mask.max(1),
            instance: 0,
            position: 0,
            strip: Strip::default(),
        }
    }

    /// Whether a slice needs the stipple counter from the end of the slice before it.
    pub fn continues_stipple(&self, slice: &Slice) -> bool {
        self.is_stippled_strip && slice.positions.start > slice.strip.position
    }

    pub fn next(&mut self, command: usize) -> Option<Slice> {
        if self.views == 0 {
            return None;
        }
        let step = self.topology.step;
        let end = self
            .count
            .min(self.position.saturating_add(JOB_PRIMITIVES * step));
        let primitives = (end - self.position).div_ceil(step);
        let instances = match self.instance_count - self.instance {
            left @ 2.. if self.position == 0 && end == self.count => {
                left.min(JOB_PRIMITIVES / primitives)
            }
            _ => 1,
        };
        let slice = Slice {
            command,
            view: self.views.trailing_zeros(),
            instances: self.instance..self.instance + instances,
            positions: self.position..end,
            strip: self.strip,
            stipple_counter: 0.0,
            cost: primitives * instances + SLICE_COST,
        };
        if end < self.count {
            self.advance_to(end);
        } else {
            self.finish_instances(instances);
        }
        Some(slice)
    }

    fn advance_to(&mut self, end: u32) {
        if let Some(indices) = &self.restarts {
            indices.for_each_restart(self.position..end, |position| {
                let finished = self.topology.primitives(position - self.strip.position);
                self.strip = Strip {
                    position: position + 1,
                    first_primitive_id: self.strip.first_primitive_id + finished,
                };
            });
        }
        self.position = end;
    }

    fn finish_instances(&mut self, instances: u32) {
        (self.position, self.strip) = (0, Strip::default());
        self.instance += instances;
        if self.instance == self.instance_count {
            self.instance = 0;
            self.views &= self.views - 1;
        }
    }
}

/// The slices that wait for the front end.
#[derive(Default)]
pub struct Schedule {
    slices: Vec<Slice>,
    /// Where each full job ends in `slices`.
    job_ends: Vec<usize>,
    open_cost: u32,
}

impl Schedule {
    pub fn push(&mut self, slice: Slice) {
        self.open_cost += slice.cost;
        self.slices.push(slice);
        if self.open_cost >= JOB_PRIMITIVES {
            self.close();
        }
    }

    /// Ends the job that is being packed, and returns the number of jobs.
    pub fn close(&mut self) -> usize {
        if std::mem::take(&mut self.open_cost) > 0 {
            self.job_ends.push(self.slices.len());
        }
        self.full_jobs()
    }

    pub fn full_jobs(&self) -> usize {
        self.job_ends.len()
    }

    pub fn job(&self, job: usize) -> &[Slice] {
        let start = job.checked_sub(1).map_or(0, |before| self.job_ends[before]);
        &self.slices[start..self.job_ends[job]]
    }

    pub fn clear(&mut self) {
        self.slices.clear();
        self.job_ends.clear();
        self.open_cost = 0;
    }
}
