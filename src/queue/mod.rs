//! `VkQueue`. Each has a thread that takes submissions in order, and is the first of the workers.

mod compute;
mod executor;
mod feedback;
mod inbox;
mod indirect;
mod queries;
pub mod submit;

use crate::{
    Result,
    boundary::handle::object,
    check::time::Watchdog,
    device::Context,
    sync::{Counter, FOREVER},
};
use ash::vk;
use executor::Executor;
use inbox::Inbox;
pub use inbox::Step;
use lanes::{FloatMode, Workers};
use std::{
    any::Any,
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    thread::{self, JoinHandle},
};

pub struct Queue {
    pub context: Arc<Context>,
    inbox: Arc<Inbox>,
    /// `None` only while the queue is dropped.
    thread: Option<JoinHandle<()>>,
    submitted: AtomicU64,
    completed: Counter,
}

object!(Queue, vk::Queue);

impl Queue {
    pub fn start(context: Arc<Context>) -> io::Result<Self> {
        let inbox = Arc::new(Inbox::default());
        let shared = (context.clone(), inbox.clone());
        let builder = thread::Builder::new()
            .name("scoria-queue".into())
            .stack_size(Workers::STACK_SIZE);
        let watchdog = Watchdog::start(&context)?;
        let thread = builder.spawn(move || serve(&shared.0, &shared.1, watchdog))?;
        Ok(Self {
            context,
            inbox,
            thread: Some(thread),
            submitted: AtomicU64::new(0),
            completed: Counter::default(),
        })
    }

    pub fn send(&self, steps: impl Iterator<Item = Step>) -> Result {
        self.context.monitor.check()?;
        let number = self.submitted.fetch_add(1, Ordering::Relaxed) + 1;
        self.inbox
            .send(steps.chain([Step::Signal(self.completed.at(number))]));
        Ok(())
    }

    pub fn wait_idle(&self) -> Result {
        let last = self.completed.at(self.submitted.load(Ordering::Relaxed));
        self.context.monitor.wait(FOREVER, || last.is_reached())
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.inbox.close();
        if let Some(thread) = self.thread.take() {
            // `serve` has already reported any panic.
            let _ = thread.join();
        }
    }
}

fn serve(context: &Context, inbox: &Inbox, watchdog: Option<Watchdog>) {
    let _mode = FloatMode::standard();
    let run = || -> Result {
        let (mut executor, mut steps) = (Executor::new(context), Vec::new());
        while inbox.receive(&mut steps) {
            for step in steps.drain(..) {
                let is_work = step.is_work();
                // A signal may have a pass to finish. Waiting and presenting do not count.
                let (runs, signals) = (matches!(step, Step::Run(_)), !is_work);
                if let Some(watchdog) = watchdog.as_ref().filter(|_| !signals) {
                    watchdog.set_running(runs);
                }
                carry_out(context, &mut executor, step)?;
                if let Some(watchdog) = watchdog.as_ref().filter(|_| signals) {
                    watchdog.set_running(false);
                }
                if is_work {
                    inbox.finish_work();
                }
            }
        }
        Ok(())
    };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(run)) {
        let cause = format!(
            "the device is lost to an internal error: {}",
            panic_text(&*panic)
        );
        let _ = context
            .messengers
            .fail(vk::Result::ERROR_DEVICE_LOST, &cause);
        context.checker.fault.get_or_init(|| cause);
    }
    context.checker.publish();
    context.monitor.lose();
}

fn carry_out(context: &Context, executor: &mut Executor, step: Step) -> Result {
    match step {
        Step::Wait(point) => context.monitor.wait_for(FOREVER, &[point], true)?,
        // SAFETY: Vulkan keeps all that a recording refers to alive until it has been signalled.
        Step::Run(recording) => unsafe { executor.run(&recording) }?,
        Step::Bind(binding) => binding.run().map_err(|cause| executor.lose(cause))?,
        Step::Present(presentation) => presentation.show(context),
        Step::Mark(mark) => executor.mark(mark),
        Step::Signal(point) => {
            executor.finish();
            executor.check_time()?;
            context.checker.publish();
            point.reach();
            context.monitor.notify();
        }
    }
    Ok(())
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}
