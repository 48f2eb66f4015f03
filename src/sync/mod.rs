//! Fences, semaphores and events. Each is a [`Counter`], and every wait goes through the device's
//! [`Monitor`], so that one wait can watch several objects and a lost device ends them all.

pub mod event;
pub mod fence;
mod patience;
pub mod semaphore;

use crate::Result;
use ash::vk;
use parking_lot::{Condvar, Mutex};
use patience::Patience;
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

/// A timeout, in nanoseconds, that never ends.
pub const FOREVER: u64 = u64::MAX;

/// A value that threads wait on. Whoever may have ended a wait calls [`Monitor::notify`].
#[derive(Clone, Default)]
pub struct Counter(Arc<AtomicU64>);

impl Counter {
    pub fn new(value: u64) -> Self {
        Self(Arc::new(value.into()))
    }

    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Acquire)
    }

    pub fn set(&self, value: u64) {
        self.0.store(value, Ordering::Release);
    }

    pub fn at(&self, value: u64) -> Point {
        Point {
            counter: self.clone(),
            value,
        }
    }
}

/// A value for a counter to reach.
#[derive(Clone)]
pub struct Point {
    counter: Counter,
    value: u64,
}

impl Point {
    pub fn is_reached(&self) -> bool {
        self.counter.get() >= self.value
    }

    pub fn reach(&self) {
        self.counter.0.fetch_max(self.value, Ordering::AcqRel);
    }
}

#[derive(Default)]
pub struct Monitor {
    lock: Mutex<()>,
    changed: Condvar,
    lost: AtomicBool,
    patience: Patience,
}

impl Monitor {
    pub fn notify(&self) {
        // A waiter holds the lock from its last look until it sleeps, so it cannot miss this.
        drop(self.lock.lock());
        self.changed.notify_all();
    }

    /// Ends every wait, now and later, with `VK_ERROR_DEVICE_LOST`.
    pub fn lose(&self) {
        self.lost.store(true, Ordering::Release);
        self.notify();
    }

    pub fn check(&self) -> Result {
        match self.lost.load(Ordering::Acquire) {
            true => Err(vk::Result::ERROR_DEVICE_LOST),
            false => Ok(()),
        }
    }

    /// Waits until `ready`, or gives `VK_TIMEOUT` after `timeout` nanoseconds.
    pub fn wait(&self, timeout: u64, ready: impl Fn() -> bool) -> Result {
        let limit = Duration::from_nanos(timeout);
        let deadline = (timeout != FOREVER)
            .then(|| Instant::now().checked_add(limit))
            .flatten();
        if self.patience.watch(limit, &ready) {
            return self.check();
        }
        let mut guard = self.lock.lock();
        loop {
            self.check()?;
            if ready() {
                return Ok(());
            }
            match deadline {
                Some(deadline) if Instant::now() >= deadline => return Err(vk::Result::TIMEOUT),
                Some(deadline) => _ = self.changed.wait_until(&mut guard, deadline),
                None => self.changed.wait(&mut guard),
            }
        }
    }

    /// Waits for all of `points`, or for any one.
    pub fn wait_for(&self, timeout: u64, points: &[Point], all: bool) -> Result {
        self.wait(timeout, || match all {
            true => points.iter().all(Point::is_reached),
            false => points.iter().any(Point::is_reached),
        })
    }
}
