//! The threads that share a device's work.
//!
//! The thread that asks for work is always the first worker, so a single job wakes nobody and
//! `n` threads need a pool of `n - 1`. It waits only for helpers that have joined in, so work that
//! is over before a helper has woken is not held up by it.

use crate::FloatMode;
use std::{
    any::Any,
    hint, io, mem,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::{
        Arc, Mutex, PoisonError, RwLock,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

/// A helper's last job usually ends within this, which is about what sleeping and waking would cost.
const LONGEST_SPIN: Duration = Duration::from_micros(100);

/// A private pool, whose threads are all joined when it is dropped.
pub struct Workers {
    pool: Option<rayon::ThreadPool>,
    threads: Vec<JoinHandle<()>>,
    is_ordered: AtomicBool,
    is_stopped: AtomicBool,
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
        Ok(Self {
            pool,
            threads,
            is_ordered: AtomicBool::new(false),
            is_stopped: AtomicBool::new(false),
        })
    }

    /// Asks that the atomics and stores of shaders happen in one order, whatever the thread count.
    pub fn ordered(mut self, is_ordered: bool) -> Self {
        *self.is_ordered.get_mut() = is_ordered;
        self
    }

    /// The same, for all work that is submitted from now on.
    pub fn keep_order(&self) {
        self.is_ordered.store(true, Ordering::Relaxed);
    }

    /// Asks all long work, now and later, to end early. Its results are then of no use.
    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Release);
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Acquire)
    }

    /// How many threads may run some shaders at once. With one, jobs run in the order of their numbers.
    #[inline]
    pub fn count_for(&self, write_memory: impl FnOnce() -> bool) -> usize {
        match self.is_ordered.load(Ordering::Relaxed) && write_memory() {
            true => 1,
            false => self.count(),
        }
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
            Some(pool) if jobs > 1 && !others.is_empty() => {
                let helpers = others.len().min(jobs.min(self.count()) - 1);
                let unused = Mutex::new(others.iter_mut());
                let claim = || unused.lock().unwrap_or_else(PoisonError::into_inner).next();
                let help = || claim().into_iter().for_each(drain);
                with_help(pool, helpers, &help, || drain(own));
            }
            _ => drain(own),
        }
    }

    /// [`Self::for_each_with`], for jobs that need no state.
    pub fn for_each(&self, jobs: usize, work: impl Fn(usize) + Sync) {
        self.for_each_with(&mut vec![(); self.count()], jobs, |(), job| work(job));
    }
}

type Help<'a> = &'a (dyn Fn() + Sync);

/// An offer of work. A helper holds the lock for reading while it takes part.
struct Invitation {
    help: RwLock<Option<Help<'static>>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// Runs `own`, and `help` on as many of `helpers` threads as start before `own` is over.
fn with_help(pool: &rayon::ThreadPool, helpers: usize, help: Help, own: impl FnOnce()) {
    // SAFETY: the invitation is withdrawn below, even after a panic, and that waits for every helper.
    let help = unsafe { mem::transmute::<Help, Help<'static>>(help) };
    let invitation = Arc::new(Invitation {
        help: RwLock::new(Some(help)),
        panic: Mutex::default(),
    });
    invitation.noting_panic(|| {
        for _ in 0..helpers {
            let invitation = invitation.clone();
            pool.spawn(move || invitation.accept());
        }
        own();
    });
    invitation.withdraw();
}

impl Invitation {
    fn accept(&self) {
        if let Ok(Some(help)) = self.help.read().as_deref() {
            self.noting_panic(help);
        }
    }

    fn noting_panic(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
        }
    }

    /// Waits for the helpers that have accepted, and resumes any panic.
    fn withdraw(&self) {
        let deadline = Instant::now() + LONGEST_SPIN;
        while self.help.try_write().is_err() && Instant::now() < deadline {
            hint::spin_loop();
        }
        *self.help.write().unwrap_or_else(PoisonError::into_inner) = None;
        let panic = self
            .panic
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.pool = None;
        for thread in self.threads.drain(..) {
            // Any panic has already resumed in the thread that asked for the work.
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

    #[test]
    fn order_takes_threads_only_from_shaders_that_write() {
        let counts = |workers: Workers| [false, true].map(|writes| workers.count_for(|| writes));
        assert_eq!(counts(Workers::new(3).unwrap()), [3, 3]);
        assert_eq!(counts(Workers::new(3).unwrap().ordered(true)), [3, 1]);
    }

    #[test]
    fn a_helpers_panic_resumes_in_the_caller() {
        let (workers, both) = (Workers::new(2).unwrap(), std::sync::Barrier::new(2));
        let caller = thread::current().id();
        let run = || {
            workers.for_each(2, |_| {
                both.wait();
                assert_eq!(thread::current().id(), caller);
            });
        };
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err());
    }

    #[test]
    fn work_does_not_wait_for_a_helper_that_is_busy_elsewhere() {
        let (workers, all) = (Workers::new(2).unwrap(), std::sync::Barrier::new(3));
        let done = AtomicUsize::new(0);
        thread::scope(|scope| {
            scope.spawn(|| workers.for_each(2, |_| _ = [all.wait(), all.wait()]));
            all.wait();
            workers.for_each(5, |job| _ = done.fetch_add(job, Ordering::Relaxed));
            all.wait();
        });
        assert_eq!(done.into_inner(), 10);
    }
}
