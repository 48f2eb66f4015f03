//! The threads that share a device's work.
//!
//! The thread that asks for work is always the first worker, so a single job wakes nobody and
//! `n` threads need a pool of `n - 1`.

use crate::FloatMode;
use std::{
    io,
    sync::atomic::{AtomicUsize, Ordering},
    thread::{self, JoinHandle},
};

/// A private pool, whose threads are all joined when it is dropped.
pub struct Workers {
    pool: Option<rayon::ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

impl Workers {
    /// The stack that a thread needs to run shaders, whose spilled values take 64 bytes each.
    pub const STACK_SIZE: usize = 32 << 20;

    pub fn new(count: usize) -> io::Result<Self> {
        let mut threads = Vec::new();
        let pool = (count > 1).then(|| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(count - 1)
                .spawn_handler(|worker| {
                    let builder = thread::Builder::new()
                        .name(format!("scoria-{}", worker.index() + 1))
                        .stack_size(Self::STACK_SIZE);
                    threads.push(builder.spawn(|| {
                        let _mode = FloatMode::standard();
                        worker.run();
                    })?);
                    Ok(())
                })
                .build()
        });
        let pool = pool.transpose().map_err(io::Error::other)?;
        Ok(Self { pool, threads })
    }

    /// How many threads work at once, the caller included.
    pub fn count(&self) -> usize {
        self.threads.len() + 1
    }

    /// Runs `work` for each job in `0..jobs`, starting them in order, and returns when all are done.
    ///
    /// Each thread has one of `states` to itself, so a shorter slice uses fewer threads. A panic in
    /// any job resumes in the caller.
    pub fn for_each_with<T: Send>(
        &self,
        states: &mut [T],
        jobs: usize,
        work: impl Fn(&mut T, usize) + Sync,
    ) {
        let next = AtomicUsize::new(0);
        let drain = |state: &mut T| {
            let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&job| job < jobs);
            while let Some(job) = claim() {
                work(state, job);
            }
        };
        let (own, others) = states.split_first_mut().expect("one state per thread");
        match &self.pool {
            Some(pool) if jobs > 1 && !others.is_empty() => pool.in_place_scope(|scope| {
                for state in others.iter_mut().take(jobs.min(self.count()) - 1) {
                    scope.spawn(|_| drain(state));
                }
                drain(own);
            }),
            _ => drain(own),
        }
    }

    /// [`Self::for_each_with`], for jobs that need no state.
    pub fn for_each(&self, jobs: usize, work: impl Fn(usize) + Sync) {
        self.for_each_with(&mut vec![(); self.count()], jobs, |(), job| work(job));
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.pool = None;
        for thread in self.threads.drain(..) {
            // Rayon has already passed any panic to the thread that asked for the work.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_runs_once_at_any_thread_count() {
        for (threads, jobs) in [(1, 10), (2, 0), (2, 1), (7, 3), (7, 1000)] {
            let workers = Workers::new(threads).unwrap();
            let mut seen = vec![Vec::new(); workers.count()];
            workers.for_each_with(&mut seen, jobs, |seen, job| seen.push(job));
            let mut seen = seen.concat();
            seen.sort_unstable();
            assert_eq!(seen, Vec::from_iter(0..jobs));
        }
    }
}
