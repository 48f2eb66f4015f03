//! The one memory heap.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// Counts allocations against the memory that the process may use. The system lends pages lazily,
/// so without this, asking for too much would succeed and later kill the process.
pub struct Heap {
    pub size: u64,
    used: AtomicU64,
}

/// Bytes that count as used until this is dropped.
pub struct Reservation {
    heap: Arc<Heap>,
    bytes: u64,
}

impl Heap {
    pub fn new(size: u64) -> Self {
        Self {
            size,
            used: AtomicU64::new(0),
        }
    }

    pub fn reserve(self: &Arc<Self>, bytes: u64) -> Option<Reservation> {
        let add = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.size);
        let added = self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, add);
        added.is_ok().then(|| Reservation {
            heap: self.clone(),
            bytes,
        })
    }

    pub fn used(&self) -> u64 {
        self.used.load(Ordering::Relaxed)
    }

    /// What is used, and what more the machine could give now. Vulkan does not allow zero.
    pub fn budget(&self) -> u64 {
        let available = || {
            let text = fs::read_to_string("/proc/meminfo").ok()?;
            let kibibytes = text
                .split_once("MemAvailable:")?
                .1
                .split_whitespace()
                .next()?;
            kibibytes.parse::<u64>().ok()?.checked_mul(1024)
        };
        let more = available().unwrap_or(self.size);
        self.used().saturating_add(more).min(self.size).max(1)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
