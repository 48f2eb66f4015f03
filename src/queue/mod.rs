//! `VkQueue`. Each has a thread that takes submissions in order, and is the first of the workers.

mod compute;
mod executor;
mod feedback;
mod indirect;
mod queries;
pub mod submit;

use crate::{
    Result,
    boundary::handle::object,
    device::Context,
    present::swapchain::Presentation,
    record::command::Recording,
    sync::{Counter, FOREVER, Point},
};
use ash::vk;
use executor::Executor;
use lanes::{FloatMode, Workers};
use std::{
    any::Any,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
        mpsc,
    },
    thread::{self, JoinHandle},
};

/// Its parts are carried out in this order.
#[derive(Default)]
pub struct Submission {
    pub waits: Vec<Point>,
    pub recordings: Vec<Arc<Recording>>,
    pub presentations: Vec<Presentation>,
    pub signals: Vec<Point>,
}

// SAFETY: the addresses inside are of device memory and of objects that shaders only read, all of
// which Vulkan keeps alive until the submission is complete.
unsafe impl Send for Submission {}

pub struct Queue {
    context: Arc<Context>,
    /// `None` only while the queue is dropped.
    thread: Option<(mpsc::Sender<Submission>, JoinHandle<()>)>,
    submitted: AtomicU64,
    completed: Counter,
}

object!(Queue, vk::Queue);

impl Queue {
    pub fn start(context: Arc<Context>) -> io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        let shared = context.clone();
        let builder = thread::Builder::new()
            .name("scoria-queue".into())
            .stack_size(Workers::STACK_SIZE);
        let thread = builder.spawn(move || serve(&shared, receiver))?;
        Ok(Self {
            context,
            thread: Some((sender, thread)),
            submitted: AtomicU64::new(0),
            completed: Counter::default(),
        })
    }

    pub fn send(&self, mut submission: Submission) -> Result {
        self.context.monitor.check()?;
        let number = self.submitted.fetch_add(1, Ordering::Relaxed) + 1;
        submission.signals.push(self.completed.at(number));
        let sent = self
            .thread
            .as_ref()
            .and_then(|(sender, _)| sender.send(submission).ok());
        sent.ok_or(vk::Result::ERROR_DEVICE_LOST)
    }

    pub fn wait_idle(&self) -> Result {
        let last = self.completed.at(self.submitted.load(Ordering::Relaxed));
        self.context.monitor.wait(FOREVER, || last.is_reached())
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.thread.take() {
            drop(sender);
            // `serve` has already reported any panic.
            let _ = thread.join();
        }
    }
}

fn serve(context: &Context, submissions: mpsc::Receiver<Submission>) {
    let _mode = FloatMode::standard();
    let run = || {
        let mut executor = Executor::new(context);
        submissions
            .iter()
            .try_for_each(|submission| carry_out(context, &mut executor, submission))
    };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(run)) {
        let cause = format!(
            "the device is lost to an internal error: {}",
            panic_text(&*panic)
        );
        let _ = context
            .messengers
            .fail(vk::Result::ERROR_DEVICE_LOST, &cause);
    }
    context.monitor.lose();
}

fn carry_out(context: &Context, executor: &mut Executor, submission: Submission) -> Result {
    context.monitor.wait_for(FOREVER, &submission.waits, true)?;
    for recording in submission.recordings {
        // SAFETY: Vulkan keeps all that a recording refers to alive until it has been signalled.
        unsafe { executor.run(&recording) }?;
    }
    executor.end_pass();
    submission
        .presentations
        .into_iter()
        .for_each(Presentation::show);
    submission.signals.iter().for_each(Point::reach);
    context.monitor.notify();
    Ok(())
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}
