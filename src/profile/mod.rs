//! `SCORIA_PROFILE`: a trace of what the queues and the compiler did, and the costliest pipelines.
//!
//! While it is on, command buffers also record [`marks`]. Each queue's [`Timeline`] turns those and
//! the times of commands into [`events`], which go to the [`file`] before every signal.

mod costs;
mod events;
mod file;
pub mod marks;
mod timeline;

pub use file::restart_trace;
pub use timeline::Timeline;

use crate::{device::clock::timestamp, text::tell};
use costs::Costs;
use events::{Events, Work};
use file::TraceFile;
use parking_lot::Mutex;
use std::{
    env, mem,
    path::Path,
    process,
    sync::{Arc, Once, Weak},
};

/// The devices that a process has at one time share this.
pub struct Profile {
    /// `None` once a write has failed.
    file: Mutex<Option<TraceFile>>,
    costs: Mutex<Costs>,
    process: u32,
}

static CURRENT: Mutex<Weak<Profile>> = Mutex::new(Weak::new());

impl Profile {
    pub fn join(path: &Path) -> Result<Arc<Self>, String> {
        let mut current = CURRENT.lock();
        if let Some(profile) = current.upgrade().filter(|profile| profile.is_own()) {
            return Ok(profile);
        }
        let profile = Arc::new(Self {
            file: Mutex::new(Some(TraceFile::open(path)?)),
            costs: Mutex::default(),
            process: process::id(),
        });
        *current = Arc::downgrade(&profile);
        static AT_EXIT: Once = Once::new();
        // SAFETY: the library is never unmapped, so the function outlives the process's last user.
        AT_EXIT.call_once(|| _ = unsafe { libc::atexit(print_costs_at_exit) });

        let mut events = Events::default();
        events.name_process(&env::args_os().next().unwrap_or_default().to_string_lossy());
        profile.write(&mut events);
        Ok(profile)
    }

    /// Adds a shader's compilation to the calling thread's track.
    pub fn time_compiling<T>(&self, shader: &str, compile: impl FnOnce() -> T) -> T {
        let (start, result, mut events) = (timestamp(), compile(), Events::default());
        let time = start..timestamp();
        self.costs.lock().add_compile(time.end - time.start);
        events.slice(Work::Compile, shader, time, None);
        self.write(&mut events);
        result
    }

    /// False in the child of a `fork`.
    fn is_own(&self) -> bool {
        self.process == process::id()
    }

    /// Leaves the events empty. A failure is told once, and the program goes on.
    fn write(&self, events: &mut Events) {
        let (mut file, text) = (self.file.lock(), events.take());
        if let Some(Err(cause)) = file.as_ref().map(|file| file.append(&text)) {
            tell(&cause);
            *file = None;
        }
    }

    fn print_costs(&self) {
        if self.is_own() {
            let lines = mem::take(&mut *self.costs.lock()).summary();
            lines.iter().for_each(|line| tell(line));
        }
    }
}

impl Drop for Profile {
    fn drop(&mut self) {
        self.print_costs();
    }
}

/// Many programs exit without destroying their device.
extern "C" fn print_costs_at_exit() {
    if let Some(profile) = CURRENT.try_lock().and_then(|current| current.upgrade()) {
        profile.print_costs();
    }
}
