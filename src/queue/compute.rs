//! The compute dispatcher: workers claim ranges of workgroups, and run each row of a range in one call.

use crate::record::command::{Dispatch, Groups};
use lanes::{
    LANES, READ_PADDING, Word, Workers,
    call::{Call, SystemValues},
};
use std::{ops::Range, ptr, sync::Arc};

/// Enough ranges that workgroups of uneven cost still keep every thread busy to the end.
const RANGES_PER_THREAD: u64 = 64;

pub struct Dispatcher {
    workers: Arc<Workers>,
    memories: Vec<WorkerMemory>,
}

#[derive(Clone, Default)]
struct WorkerMemory {
    scratch: Vec<Word>,
    shared: Vec<Word>,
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
    /// All that the dispatch refers to is alive.
    pub unsafe fn run(&mut self, dispatch: &Dispatch) -> u64 {
        let counts = match dispatch.groups {
            Groups::Direct(counts) => counts,
            Groups::Indirect(bytes) => bytes.read().unwrap_or_default(),
        };
        let total = counts
            .iter()
            .fold(1u64, |product, &count| product.saturating_mul(count.into()));
        let shader = &dispatch.shader;
        let group_size: u32 = shader.interface.workgroup_size.iter().product();
        let shared_words =
            (shader.interface.shared_bytes as usize + READ_PADDING).div_ceil(size_of::<Word>());
        let range_length = total
            .div_ceil(self.workers.count() as u64 * RANGES_PER_THREAD)
            .max(1);

        let run_range = |memory: &mut WorkerMemory, range: usize| {
            let start = range as u64 * range_length;
            for (first, group_count) in rows(counts, start..total.min(start + range_length)) {
                let call = Call {
                    resources: &*dispatch.resources,
                    records: ptr::null_mut(),
                    scratch: at_least(&mut memory.scratch, shader.scratch_words),
                    shared: at_least(&mut memory.shared, shared_words).cast(),
                    image: texel::execute,
                    group_count,
                    batch_count: group_size.div_ceil(LANES as u32),
                    values: SystemValues {
                        first_workgroup: std::array::from_fn(|axis| {
                            dispatch.base[axis].wrapping_add(first[axis])
                        }),
                        num_workgroups: counts,
                        ..Default::default()
                    },
                };
                (shader.entry)(&call);
            }
        };
        self.workers.for_each_with(
            &mut self.memories,
            total.div_ceil(range_length) as usize,
            run_range,
        );
        total.saturating_mul(group_size.into())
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
        let length = (width - x).min(range.end - start);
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
