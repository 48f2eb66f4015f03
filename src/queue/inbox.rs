//! The way from the threads that submit to a queue's own. Two lists trade places, so it allocates
//! nothing once they have grown.

use crate::{
    present::presentation::Presentation,
    profile::marks::Mark,
    record::command::Recording,
    sparse::bind::Binding,
    sync::{FOREVER, Monitor, Point},
};
use parking_lot::Mutex;
use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
};

pub enum Step {
    Wait(Point),
    Run(Arc<Recording>),
    Bind(Binding),
    Present(Presentation),
    Mark(Mark),
    Signal(Point),
}

impl Step {
    pub fn is_work(&self) -> bool {
        !matches!(self, Self::Mark(_) | Self::Signal(_))
    }
}

// SAFETY: the addresses inside are of device memory and of objects that shaders only read, all of
// which Vulkan keeps alive until a later signal.
unsafe impl Send for Step {}

#[derive(Default)]
pub struct Inbox {
    steps: Mutex<Vec<Step>>,
    has_steps: AtomicBool,
    /// The steps that are [work](Step::is_work) and have not finished.
    unfinished: AtomicUsize,
    /// Not the device's, so that a submission wakes only this queue.
    arrivals: Monitor,
}

impl Inbox {
    pub fn send(&self, steps: impl IntoIterator<Item = Step>) {
        let mut waiting = self.steps.lock();
        let first = waiting.len();
        waiting.extend(steps);
        let work = waiting[first..].iter().filter(|step| step.is_work());
        self.unfinished.fetch_add(work.count(), Ordering::Relaxed);
        self.has_steps.store(true, Ordering::Relaxed);
        drop(waiting);
        self.arrivals.notify();
    }

    /// Waits for steps, and moves them to an empty list. False once the inbox is closed.
    pub fn receive(&self, steps: &mut Vec<Step>) -> bool {
        let arrived = self
            .arrivals
            .wait(FOREVER, || self.has_steps.load(Ordering::Relaxed));
        let mut waiting = self.steps.lock();
        self.has_steps.store(false, Ordering::Relaxed);
        mem::swap(&mut *waiting, steps);
        arrived.is_ok()
    }

    pub fn finish_work(&self) {
        self.unfinished.fetch_sub(1, Ordering::Release);
    }

    pub fn has_work(&self) -> bool {
        self.unfinished.load(Ordering::Acquire) > 0
    }

    pub fn close(&self) {
        self.arrivals.lose();
    }
}
