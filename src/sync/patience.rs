//! Watching for a moment before going to sleep.
//!
//! Waking a thread takes longer than a small submission does. So while waits keep turning out short,
//! a thread spins through them. When they are long, or the other thread has no core to run on, the
//! spinning is wasted, and is tried ever more rarely.

use std::{
    hint,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    time::{Duration, Instant},
};

/// Long enough for the other thread to wake from a deep sleep, so that both can return to spinning.
const LONGEST_SPIN: Duration = Duration::from_micros(150);
const MOST_WAITS_SKIPPED: u32 = 255;

/// Races between the threads that share it change only how often they spin.
#[derive(Default)]
pub struct Patience {
    /// How many waits the last failure skipped, and how many of them are still to come.
    penalty: AtomicU32,
    skips_left: AtomicU32,
}

impl Patience {
    /// May spin until `ready`, but no longer than `limit`. Returns whether it saw that.
    pub fn watch(&self, limit: Duration, ready: impl Fn() -> bool) -> bool {
        let is_ready = ready();
        if is_ready || limit.is_zero() {
            return is_ready;
        }
        if let Some(left) = self.skips_left.load(Relaxed).checked_sub(1) {
            self.skips_left.store(left, Relaxed);
            return false;
        }
        let deadline = Instant::now() + limit.min(LONGEST_SPIN);
        while Instant::now() < deadline {
            if ready() {
                self.penalty.store(self.penalty.load(Relaxed) / 2, Relaxed);
                return true;
            }
            hint::spin_loop();
        }
        let penalty = (2 * self.penalty.load(Relaxed) + 1).min(MOST_WAITS_SKIPPED);
        self.penalty.store(penalty, Relaxed);
        self.skips_left.store(penalty, Relaxed);
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spin_in_vain_doubles_the_waits_until_the_next() {
        let patience = Patience::default();
        let skips = [(); 7].map(|()| {
            assert!(!patience.watch(Duration::MAX, || false));
            patience.skips_left.load(Relaxed)
        });
        assert_eq!(skips, [1, 0, 3, 2, 1, 0, 7]);
    }
}
