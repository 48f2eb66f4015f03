//! Fences, semaphores and events. Each is a [`Counter`], and every wait goes through the device's
//! [`Monitor`], so that one wait can watch several objects and a lost device ends them all.

mod counter;
pub mod event;
pub mod fence;
mod patience;
mod payload;
pub mod semaphore;

pub use counter::{Counter, Point};

use crate::Result;
use ash::vk;
use parking_lot::{Condvar, Mutex};
use patience::Patience;
use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

/// A timeout, in nanoseconds, that never ends.
pub const FOREVER: u64 = u64::MAX;

/// No signal from elsewhere reaches a monitor, so a thread that sleeps on a shared counter looks up
/// this often to see whether the device is lost,
const LOST_DEVICE_POLL: Duration = Duration::from_millis(50);
/// and this often if another counter could end its wait too.
const OTHER_COUNTER_POLL: Duration = Duration::from_micros(500);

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
        let ready = || match all {
            true => points.iter().all(Point::is_reached),
            false => points.iter().any(Point::is_reached),
        };
        if !points.iter().any(Point::is_shared) {
            return self.wait(timeout, ready);
        }
        let (start, limit) = (Instant::now(), Duration::from_nanos(timeout));
        let poll = match all || points.len() == 1 {
            true => LOST_DEVICE_POLL,
            false => OTHER_COUNTER_POLL,
        };
        while self.check().map(|()| !ready())? {
            let left = limit.saturating_sub(start.elapsed());
            if left.is_zero() {
                return Err(vk::Result::TIMEOUT);
            }
            let mut pending = points.iter().filter(|point| !point.is_reached());
            match pending.next() {
                Some(point) if point.is_shared() => point.sleep(left.min(poll)),
                Some(point) => {
                    _ = self.wait(left.min(poll).as_nanos() as u64, || point.is_reached())
                }
                None => {}
            }
        }
        Ok(())
    }
}
