//! The time that a draw takes. The draws of a pass are interleaved tile by tile, so each has a sum
//! of many short laps, on many threads.

use crate::Draw;
use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::{Duration, Instant},
};

#[derive(Debug, Default)]
pub struct Stopwatch {
    nanoseconds: AtomicU64,
}

impl Stopwatch {
    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.load(Ordering::Relaxed))
    }

    #[cold]
    fn start(&self) -> Lap<'_> {
        Lap(self, Instant::now())
    }
}

/// Runs until it is dropped.
pub(crate) struct Lap<'a>(&'a Stopwatch, Instant);

impl Drop for Lap<'_> {
    #[cold]
    fn drop(&mut self) {
        let elapsed = self.1.elapsed().as_nanos() as u64;
        self.0.nanoseconds.fetch_add(elapsed, Ordering::Relaxed);
    }
}

impl Draw {
    #[inline(always)]
    pub(crate) fn lap(&self) -> Option<Lap<'_>> {
        self.stopwatch.as_deref().map(Stopwatch::start)
    }
}
