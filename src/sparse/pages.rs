//! The addresses of one sparse resource, and the memory that each of its blocks shows.

use super::{BLOCK_BYTES, Holes};
use crate::{
    Result,
    device::Device,
    resource::Bytes,
    system::{
        address_space::{AddressSpace, MAX_MAPPINGS},
        shared_memory::SharedPages,
    },
};
use ash::vk;
use parking_lot::Mutex;
use std::{
    error::Error,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

const BLOCK: usize = BLOCK_BYTES as usize;
/// The source of a block that is not bound.
const HOLE: usize = 0;

/// The runs of all sparse resources in the process.
static RUNS: AtomicUsize = AtomicUsize::new(0);

pub struct Pages {
    space: Arc<AddressSpace>,
    size: u64,
    /// For each block, the address of its bytes in the memory's own mapping.
    sources: Mutex<Vec<usize>>,
    holes: Arc<Holes>,
}

/// A bind that has been checked.
pub struct Bind {
    /// It starts at a block, and ends at one or in the last.
    pub range: Range<usize>,
    /// The memory and the offset in it. `None` unbinds.
    pub memory: Option<(Arc<SharedPages>, usize)>,
}

/// The stretches that are a hole, or consecutive blocks of one memory. Each is a mapping to the system.
fn runs(sources: &[usize]) -> impl Iterator<Item = &[usize]> {
    sources.chunk_by(|&block, &next| next == if block == HOLE { HOLE } else { block + BLOCK })
}

fn holes(sources: &[usize]) -> Vec<Range<usize>> {
    let mut end = 0;
    let hole = |run: &[usize]| {
        let start = end;
        end += run.len() * BLOCK;
        (run[0] == HOLE).then_some(start..end)
    };
    runs(sources).filter_map(hole).collect()
}

/// Trades `old` runs for `new` ones. A process that has used all its mappings cannot allocate, so a
/// quarter are left for the rest of it.
fn claim_runs(old: usize, new: usize) -> std::result::Result<(), String> {
    let limit = *MAX_MAPPINGS / 4 * 3;
    let trade = |total: usize| Some(total - old + new).filter(|&total| total <= limit);
    let refusal = |_| {
        format!(
            "sparse resources would be in more than {limit} separate pieces; raise vm.max_map_count"
        )
    };
    (RUNS.fetch_update(Ordering::Relaxed, Ordering::Relaxed, trade))
        .map(drop)
        .map_err(refusal)
}

impl Pages {
    pub fn new(device: &Device, size: u64) -> Result<Arc<Self>> {
        let refuse = |cause: String| {
            let cause = format!("cannot reserve addresses for {size} sparse bytes: {cause}");
            device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause)
        };
        let sources = vec![HOLE; size.div_ceil(BLOCK_BYTES) as usize];
        let space = AddressSpace::new(sources.len() * BLOCK + lanes::READ_PADDING);
        let space = Arc::new(space.map_err(|cause| refuse(cause.to_string()))?);
        claim_runs(0, runs(&sources).count()).map_err(refuse)?;
        device.context.holes.set(&space, holes(&sources));
        Ok(Arc::new(Self {
            space,
            size,
            sources: Mutex::new(sources),
            holes: device.context.holes.clone(),
        }))
    }

    /// They stay where they are, whatever is bound.
    pub fn bytes(&self) -> Bytes {
        Bytes {
            start: self.space.start(),
            size: self.size,
        }
    }

    pub fn bind(&self, binds: &[Bind]) -> std::result::Result<(), Box<dyn Error>> {
        let mut sources = self.sources.lock();
        let mut planned = sources.clone();
        for Bind { range, memory } in binds {
            let blocks = &mut planned[range.start / BLOCK..range.end.div_ceil(BLOCK)];
            for (index, block) in blocks.iter_mut().enumerate() {
                *block = memory.as_ref().map_or(HOLE, |(pages, offset)| {
                    pages.start() as usize + offset + index * BLOCK
                });
            }
        }
        claim_runs(runs(&sources).count(), runs(&planned).count())?;
        *sources = planned;
        for Bind { range, memory } in binds {
            match memory {
                Some((pages, offset)) => self.space.alias(range.clone(), pages, *offset),
                None => (self.space).blank(range.start..range.end.next_multiple_of(BLOCK)),
            }?;
        }
        self.holes.set(&self.space, holes(&sources));
        Ok(())
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        self.holes.set(&self.space, Vec::new());
        RUNS.fetch_sub(runs(self.sources.get_mut()).count(), Ordering::Relaxed);
    }
}
