//! Packs slices of commands into jobs of about the same cost.
//!
//! A large draw becomes many jobs, and many small draws become one.

use super::{stages::Held, vertex_range::VertexRange};
use std::{ops::Range, sync::Arc};

/// The cost at which a job is full. A slice has at most twice as many primitives.
pub const JOB_PRIMITIVES: u32 = 1024;

/// What a slice costs besides its primitives, in primitives.
const SLICE_COST: u32 = 8;

/// Part of one view of a command.
pub struct Slice {
    pub command: usize,
    pub view: u32,
    pub work: Work,
    pub stipple_counter: f32,
    /// Its place in the schedule.
    pub number: usize,
    pub cost: u32,
}

pub enum Work {
    /// All of a command that is not a draw.
    Whole,
    Vertices(VertexRange),
    /// Of the draw's own grid.
    Workgroups(Range<u32>),
    /// Some units of what an earlier stage made.
    Held(Arc<Held>, Range<u32>),
}

impl Slice {
    pub fn new(view: u32, work: Work, primitives: u32) -> Self {
        Self {
            command: 0,
            view,
            work,
            stipple_counter: 0.0,
            number: 0,
            cost: primitives + SLICE_COST,
        }
    }

    /// All of a command that is not a draw.
    pub fn whole(command: usize, primitives: u32) -> Self {
        Self {
            command,
            ..Self::new(0, Work::Whole, primitives)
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
        let number = self.slices.len();
        self.slices.push(Slice { number, ..slice });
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
