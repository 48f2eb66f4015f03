//! The addresses of one sparse resource, and the memory that each of its blocks shows.

use super::{BLOCK, BLOCK_BYTES, Bind, Ledger, hole_map, no_addresses};
use crate::{
    Result,
    device::Device,
    resource::replay,
    system::address_space::{AddressSpace, MAX_MAPPINGS, Placement},
};
use parking_lot::Mutex;
use std::{
    error::Error,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

/// The source of a block that is not bound.
const HOLE: usize = 0;

/// The runs of all sparse resources in the process.
static RUNS: AtomicUsize = AtomicUsize::new(0);

pub struct Pages {
    space: Arc<AddressSpace>,
    pub size: u64,
    /// For each block, the address of its bytes in the memory's own mapping.
    sources: Mutex<Vec<usize>>,
    /// Whether it may be used while it has holes, which are then in the [`hole_map`].
    has_residency: bool,
    ledger: Arc<Ledger>,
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
    pub fn new(
        device: &Device,
        size: u64,
        has_residency: bool,
        placement: Placement,
    ) -> Result<Self> {
        let sources = vec![HOLE; size.div_ceil(BLOCK_BYTES) as usize];
        let bytes = sources.len() * BLOCK;
        let space = replay::reserve(device, bytes + lanes::READ_PADDING, BLOCK, placement)?;
        if has_residency {
            hole_map::prepare().map_err(|cause| no_addresses(device, size, cause))?;
        }
        claim_runs(0, runs(&sources).count()).map_err(|cause| no_addresses(device, size, cause))?;
        let pages = Self {
            space: Arc::new(space),
            size,
            sources: Mutex::new(sources),
            has_residency,
            ledger: device.context.sparse.clone(),
        };
        pages.mark(0..bytes, true);
        pages.list(holes(&pages.sources.lock()));
        Ok(pages)
    }

    fn mark(&self, range: Range<usize>, is_hole: bool) {
        if self.has_residency {
            let start = self.start() as usize;
            hole_map::mark(start + range.start..start + range.end, is_hole);
        }
    }

    fn list(&self, holes: Vec<Range<usize>>) {
        (self.ledger.holes).set(&self.space, holes, self.has_residency);
    }

    pub fn start(&self) -> *mut u8 {
        self.space.start()
    }

    pub(super) fn bind(&self, binds: &[Bind]) -> std::result::Result<(), Box<dyn Error>> {
        let mut sources = self.sources.lock();
        let mut planned = sources.clone();
        for Bind { range, source } in binds {
            let blocks = &mut planned[range.start / BLOCK..range.end.div_ceil(BLOCK)];
            for (index, block) in blocks.iter_mut().enumerate() {
                *block = source
                    .as_ref()
                    .map_or(HOLE, |source| source.start() as usize + index * BLOCK);
            }
        }
        claim_runs(runs(&sources).count(), runs(&planned).count())?;
        *sources = planned;
        for Bind { range, source } in binds {
            match source {
                Some(source) => self
                    .space
                    .alias(range.clone(), source.pages(), source.offset),
                None => (self.space).blank(range.start..range.end.next_multiple_of(BLOCK)),
            }?;
            self.mark(range.clone(), source.is_none());
        }
        self.list(holes(&sources));
        Ok(())
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        self.mark(0..self.size as usize, false);
        self.list(Vec::new());
        RUNS.fetch_sub(runs(self.sources.get_mut()).count(), Ordering::Relaxed);
    }
}
