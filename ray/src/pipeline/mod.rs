//! Runs ray tracing pipelines.
//!
//! A worker takes a tile of 256 rays through the ray generation shader as one group of 16 batches.
//! When they have all asked to trace or to call, the rays are sorted by the shader that each needs,
//! and packed into full batches one [level](level::Level) down. That level's shaders may ask in turn.

mod level;
mod serve;
mod table;

pub use table::{Group, GroupKind, HANDLE_BYTES, Handle, Pipeline, Table, Tables};

use crate::{
    Error,
    traverse::{Proceed, proceed_on},
};
use lanes::{Cpu, LANES, Workers, call::Resources, image::ImageFn, ray::GROUP_BATCHES};
use level::{Level, Memory};
use std::sync::{Arc, OnceLock};

/// One `vkCmdTraceRaysKHR`.
pub struct Trace<'a> {
    pub pipeline: &'a Pipeline,
    pub resources: &'a Resources,
    pub image: ImageFn,
    pub tables: Tables,
    pub size: [u32; 3],
}

/// What all the workers of a trace share.
struct Shared<'a> {
    trace: &'a Trace<'a>,
    proceed: Proceed,
    /// The first thing to go wrong, which ends every shader at its next request.
    fault: OnceLock<Error>,
}

impl Shared<'_> {
    fn fail(&self, error: Error) {
        self.fault.get_or_init(|| error);
    }
}

/// Keeps each worker's memory from one trace to the next.
pub struct Tracer {
    cpu: Cpu,
    workers: Arc<Workers>,
    memories: Vec<Memory>,
}

impl Tracer {
    pub fn new(cpu: Cpu, workers: Arc<Workers>) -> Self {
        Self {
            cpu,
            workers,
            memories: Vec::new(),
        }
    }

    /// # Safety
    /// The tables, and all that the shaders reach, are alive.
    pub unsafe fn run(&mut self, trace: &Trace) -> Result<(), Error> {
        let [width, height, depth] = trace.size.map(|side| side as usize);
        if trace.size.contains(&0) {
            return Ok(());
        }
        // SAFETY: the caller vouches for the table.
        let found = unsafe {
            trace
                .pipeline
                .record(&trace.tables, GroupKind::RayGeneration, 0)
        }?;
        let Some((shader, record)) =
            found.and_then(|(group, record)| Some((group.main.as_deref()?, record)))
        else {
            return Ok(());
        };
        let shared = Shared {
            trace,
            proceed: proceed_on(self.cpu),
            fault: OnceLock::new(),
        };
        // Squares keep the rays of a batch, and the batches of a group, close together.
        let batch = if height >= 4 { [4, 4] } else { [LANES, 1] };
        let tile = batch.map(|side| side * side);
        let [columns, rows] = [width.div_ceil(tile[0]), height.div_ceil(tile[1])];
        let run_tile = |memory: &mut Memory, job: usize| {
            if shared.fault.get().is_some() || self.workers.is_stopped() {
                return;
            }
            let (corner, z) = (
                [job % columns * tile[0], job / columns % rows * tile[1]],
                job / columns / rows,
            );
            let mut level = Level::first(&shared, shader, memory);
            for index in 0..GROUP_BATCHES {
                let at = |cell: usize| [cell % batch[0], cell / batch[0]];
                let [x, y] = [0, 1].map(|axis| corner[axis] + at(index)[axis] * batch[axis]);
                if x < width && y < height {
                    level.launch([x, y, z].map(|id| id as u32), batch[0].ilog2(), record);
                }
            }
            level.run(GroupKind::RayGeneration);
        };
        // A trace has no result but what its shaders write.
        let threads = self.workers.count_for(|| true);
        self.memories.resize_with(threads, Memory::default);
        self.workers
            .for_each_with(&mut self.memories, columns * rows * depth, run_tile);
        shared.fault.into_inner().map_or(Ok(()), Err)
    }
}
