//! `VkDeferredOperationKHR`: a command that waits for the application's threads.
//!
//! The first thread to join runs the command. Those that join later take jobs that it shares out, and
//! return when it is complete.

use crate::{
    Result,
    boundary::handle::{Allocator, Object, object},
};
use ash::vk;
use parking_lot::{Condvar, Mutex, MutexGuard};
use ray::build::Threads;
use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
};

type Work<'a> = Box<dyn FnOnce(&dyn Threads) -> Result + 'a>;
type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
pub struct DeferredOperation {
    state: Mutex<State>,
    changed: Condvar,
}

object!(DeferredOperation, vk::DeferredOperationKHR);

#[derive(Default)]
struct State {
    /// Until a thread takes it.
    work: Option<Work<'static>>,
    /// How many threads the command can use. It is zero once that is complete.
    concurrency: u32,
    failure: Option<vk::Result>,
    /// The jobs that no thread has taken yet.
    jobs: Option<(Job<'static>, std::ops::Range<usize>)>,
    running_jobs: usize,
}

// SAFETY: Vulkan lets any thread run a deferred command, and keeps its parameters alive until then.
unsafe impl Send for State {}

/// A command that is not deferred has only the calling thread.
struct Alone;

impl Threads for Alone {
    fn for_each(&self, jobs: usize, work: Job) {
        (0..jobs).for_each(work);
    }
}

/// Runs `work` now, or else leaves it with the operation.
pub unsafe fn defer<'a>(
    operation: Option<&DeferredOperation>,
    concurrency: usize,
    work: impl FnOnce(&dyn Threads) -> Result + 'a,
) -> Result {
    let Some(operation) = operation else {
        return work(&Alone);
    };
    *operation.state.lock() = State {
        work: Some(mem::transmute::<Work<'a>, Work<'static>>(Box::new(work))),
        concurrency: concurrency as u32,
        ..State::default()
    };
    Err(vk::Result::OPERATION_DEFERRED_KHR)
}

/// Runs `work` now, though the application may have asked to defer it.
pub fn run_at_once(
    operation: Option<&DeferredOperation>,
    work: impl FnOnce(&dyn Threads) -> Result,
) -> Result {
    work(&Alone)?;
    let Some(operation) = operation else {
        return Ok(());
    };
    *operation.state.lock() = State::default();
    Err(vk::Result::OPERATION_NOT_DEFERRED_KHR)
}

impl DeferredOperation {
    /// Takes jobs, or waits for some, until `is_done`.
    fn help(&self, state: &mut MutexGuard<State>, is_done: impl Fn(&State) -> bool) {
        loop {
            let next = state
                .jobs
                .as_mut()
                .and_then(|(work, range)| Some((*work, range.next()?)));
            if let Some((work, job)) = next {
                state.running_jobs += 1;
                if MutexGuard::unlocked(state, || catch_unwind(AssertUnwindSafe(|| work(job))))
                    .is_err()
                {
                    state.failure = Some(vk::Result::ERROR_UNKNOWN);
                }
                state.running_jobs -= 1;
                self.changed.notify_all();
            } else if is_done(state) {
                return;
            } else {
                self.changed.wait(state);
            }
        }
    }
}

impl Threads for DeferredOperation {
    fn for_each(&self, jobs: usize, work: Job) {
        if jobs <= 1 {
            return Alone.for_each(jobs, work);
        }
        let mut state = self.state.lock();
        // SAFETY: the jobs are over, and out of the state, before this returns.
        state.jobs = Some((
            unsafe { mem::transmute::<Job, Job<'static>>(work) },
            0..jobs,
        ));
        self.changed.notify_all();
        self.help(&mut state, |state| state.running_jobs == 0);
        state.jobs = None;
    }
}

pub unsafe fn create(
    _device: vk::Device,
    allocator: Allocator,
    out: &mut vk::DeferredOperationKHR,
) -> Result {
    *out = DeferredOperation::default().into_handle(allocator)?;
    Ok(())
}

pub fn join(_device: vk::Device, operation: &DeferredOperation) -> Result {
    let mut state = operation.state.lock();
    match state.work.take() {
        Some(work) => {
            let outcome = MutexGuard::unlocked(&mut state, || {
                catch_unwind(AssertUnwindSafe(|| work(operation)))
            });
            state.failure = state
                .failure
                .or(outcome.unwrap_or(Err(vk::Result::ERROR_UNKNOWN)).err());
            state.concurrency = 0;
            operation.changed.notify_all();
        }
        None => operation.help(&mut state, |state| state.concurrency == 0),
    }
    Ok(())
}

pub fn result(_device: vk::Device, operation: &DeferredOperation) -> Result {
    let state = operation.state.lock();
    match state.concurrency {
        0 => state.failure.map_or(Ok(()), Err),
        _ => Err(vk::Result::NOT_READY),
    }
}

pub fn max_concurrency(_device: vk::Device, operation: &DeferredOperation) -> u32 {
    operation.state.lock().concurrency
}
