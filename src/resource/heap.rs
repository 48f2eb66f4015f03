//! The one memory heap.

use super::Bytes;
use crate::system::budget::{self, Promise};
use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

/// What an instance's allocations take of the process's [`budget`].
pub struct Heap {
    pub size: u64,
    used: AtomicU64,
}

/// Bytes that count as used until this is dropped, which must be before they are unmapped.
pub struct Reservation {
    heap: Arc<Heap>,
    bytes: u64,
    _promise: Promise<'static>,
}

impl Heap {
    pub fn new(size: u64) -> Self {
        Self {
            size,
            used: AtomicU64::new(0),
        }
    }

    /// For pages that have been mapped, and not yet touched.
    pub fn reserve(self: &Arc<Self>, pages: Bytes) -> Result<Reservation, String> {
        let (bytes, promise) = (
            pages.size,
            budget::promise_mapping(pages.start, pages.size as usize),
        );
        let promise = promise.map_err(|cause| cause.to_string())?;
        let add = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.size);
        let added = self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, add);
        added.map_err(|_| "the heap is full")?;
        Ok(Reservation {
            heap: self.clone(),
            bytes,
            _promise: promise,
        })
    }

    pub fn used(&self) -> u64 {
        self.used.load(Ordering::Relaxed)
    }

    /// What is used, and what more could be had now. Vulkan does not allow zero.
    pub fn budget(&self) -> u64 {
        self.used()
            .saturating_add(budget::room())
            .min(self.size)
            .max(1)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
