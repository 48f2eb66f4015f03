//! The compute dispatcher: workers claim ranges of workgroups, and run each row of a range in one call.
//! Dispatches that may overlap share one round of the workers.

use crate::{
    record::command::{Dispatch, Groups},
    sparse::hole_map::is_hole,
};
use lanes::{
    LANES, READ_PADDING, Word, Workers,
    call::{BlockMemory, Call, Resources, SystemValues},
    interface::Shader,
};
use smallvec::SmallVec;
use spirv_lower::passes::tally::Tally;
use std::{
    mem,
    ops::Range,
    ptr,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
};

/// Enough ranges that workgroups of uneven cost still keep every thread busy to the end.
const RANGES_PER_THREAD: u64 = 64;
/// More than a valid row has. It lets a time-out end a dispatch of any size.
const MAX_GROUPS_PER_CALL: u64 = 1 << 16;

pub struct Dispatcher {
    workers: Arc<Workers>,
    memories: Vec<WorkerMemory>,
}

#[derive(Clone, Default)]
struct WorkerMemory {
    scratch: Vec<Word>,
    shared: Vec<Word>,
    tally: Tally,
}

impl Dispatcher {
    pub fn new(workers: Arc<Workers>) -> Self {
        Self {
            memories: vec![WorkerMemory::default(); workers.count()],
            workers,
        }
    }

    /// Returns the number of invocations.
    ///
    /// # Safety
    /// All that the dispatches refer to is alive.
    pub unsafe fn run<'a>(&mut self, dispatches: impl Iterator<Item = &'a Dispatch>) -> u64 {
        // Writing memory is all that a compute shader is for.
        let threads = self.workers.count_for(|| true);
        let most_ranges = threads as u64 * RANGES_PER_THREAD;
        let (mut grids, mut jobs) = (SmallVec::<[Grid; 4]>::new(), 0);
        for dispatch in dispatches {
            let grid = Grid::new(dispatch, jobs, most_ranges);
            jobs = grid.jobs.end;
            grids.push(grid);
        }
        self.workers
            .for_each_with(&mut self.memories[..threads], jobs, |memory, job| {
                let grid = &grids[grids.partition_point(|grid| grid.jobs.end <= job)];
                grid.run(job, memory, &self.workers);
            });
        let invocations = |grid: &Grid| grid.total.saturating_mul(grid.group_size().into());
        grids.iter().map(invocations).fold(0, u64::saturating_add)
    }
}

/// A dispatch's workgroups, in ranges of one length that are each a job.
struct Grid<'a> {
    shader: &'a Shader,
    resources: &'a Resources,
    base: [u32; 3],
    counts: [u32; 3],
    total: u64,
    range_length: u64,
    jobs: Range<usize>,
}

impl<'a> Grid<'a> {
    unsafe fn new(dispatch: &'a Dispatch, first_job: usize, most_ranges: u64) -> Self {
        let counts = match dispatch.groups {
            Groups::Direct(counts) => counts,
            Groups::Indirect(bytes) => bytes.read().unwrap_or_default(),
        };
        let total = counts
            .map(u64::from)
            .into_iter()
            .fold(1, u64::saturating_mul);
        let range_length = total.div_ceil(most_ranges).max(1);
        Self {
            shader: &dispatch.shader,
            resources: &dispatch.resources,
            base: dispatch.base,
            counts,
            total,
            range_length,
            jobs: first_job..first_job + total.div_ceil(range_length) as usize,
        }
    }

    fn group_size(&self) -> u32 {
        self.shader.interface.workgroup_size.iter().product()
    }

    unsafe fn run(&self, job: usize, memory: &mut WorkerMemory, workers: &Workers) {
        let shared_bytes = self.shader.interface.shared_bytes as usize + READ_PADDING;
        let start = (job - self.jobs.start) as u64 * self.range_length;
        let end = self.total.min(start.saturating_add(self.range_length));
        for (first, group_count) in rows(self.counts, start..end) {
            if workers.is_stopped() {
                return;
            }
            let call = Call {
                resources: self.resources,
                records: ptr::null_mut(),
                scratch: at_least(&mut memory.scratch, self.shader.scratch_words),
                shared: at_least(&mut memory.shared, shared_bytes.div_ceil(size_of::<Word>()))
                    .cast(),
                image: texel::execute,
                group_count,
                batch_count: self.group_size().div_ceil(LANES as u32),
                values: SystemValues {
                    first_workgroup: std::array::from_fn(|axis| {
                        self.base[axis].wrapping_add(first[axis])
                    }),
                    num_workgroups: self.counts,
                    blocks: BlockMemory {
                        outputs: &raw mut memory.tally as u64,
                        ..Default::default()
                    },
                    ..Default::default()
                },
            };
            (self.shader.entry)(&call);
            settle(&mut memory.tally);
        }
    }
}

/// Carries out the additions that a call has put off, and leaves the tally empty.
unsafe fn settle(tally: &mut Tally) {
    let (buffer, bytes) = (tally.buffer as *mut u32, mem::take(&mut tally.bytes));
    let counters = &mut tally.counters[..bytes as usize / size_of::<u32>()];
    for (index, counter) in counters.iter_mut().enumerate() {
        if *counter != 0 && buffer.is_aligned() && !is_hole(buffer.add(index) as usize) {
            AtomicU32::from_ptr(buffer.add(index)).fetch_add(*counter, Ordering::Relaxed);
        }
        *counter = 0;
    }
}

fn at_least(words: &mut Vec<Word>, length: usize) -> *mut Word {
    words.resize(length.max(words.len()), Word::ZERO);
    words.as_mut_ptr()
}

/// Splits a range of workgroups, numbered with x fastest, into runs along x: a first ID and a length.
fn rows(counts: [u32; 3], mut range: Range<u64>) -> impl Iterator<Item = ([u32; 3], u32)> {
    let [width, height, _] = counts.map(u64::from);
    std::iter::from_fn(move || {
        let start = range.clone().next()?;
        let (x, row) = (start % width, start / width);
        let length = (width - x).min(range.end - start).min(MAX_GROUPS_PER_CALL);
        range.start += length;
        Some((
            [x, row % height, row / height].map(|id| id as u32),
            length as u32,
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_split_at_the_end_of_each_row() {
        let runs: Vec<_> = rows([4, 2, 3], 6..13).collect();
        assert_eq!(runs, [([2, 1, 0], 2), ([0, 0, 1], 4), ([0, 1, 1], 1)]);
    }
}
