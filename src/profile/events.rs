//! Events in Chrome's trace format, which Perfetto reads. Each goes on the track of the thread that
//! makes it, and its times are the monotonic clock's.

use serde_json::{Value, json};
use std::{io::Write, mem, ops::Range, process};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    Pass,
    Draw,
    Dispatch,
    TraceRays,
    Build,
    Transfer,
    Compile,
}

impl Work {
    /// The singular is also the category of its events.
    pub fn nouns(self) -> [&'static str; 2] {
        match self {
            Self::Pass => ["pass", "passes"],
            Self::Draw => ["draw", "draws"],
            Self::Dispatch => ["dispatch", "dispatches"],
            Self::TraceRays => ["ray launch", "ray launches"],
            Self::Build => ["structure command", "structure commands"],
            Self::Transfer => ["transfer", "transfers"],
            Self::Compile => ["compile", "compiles"],
        }
    }

    pub fn counted(self, count: u64) -> String {
        format!("{count} {}", self.nouns()[usize::from(count != 1)])
    }
}

/// Events as text, each after a comma.
pub struct Events {
    text: Vec<u8>,
    process: u32,
    thread: i64,
}

impl Default for Events {
    fn default() -> Self {
        Self {
            text: Vec::new(),
            process: process::id(),
            // SAFETY: the call takes no arguments, and cannot fail.
            thread: unsafe { libc::syscall(libc::SYS_gettid) },
        }
    }
}

/// Exact, since slices that touch must not seem to overlap.
fn microseconds(nanoseconds: u64) -> String {
    format!("{}.{:03}", nanoseconds / 1000, nanoseconds % 1000)
}

impl Events {
    pub fn name_process(&mut self, name: &str) {
        self.add('M', "process_name", "", Some(json!({ "name": name })));
    }

    pub fn name_thread(&mut self, name: &str) {
        self.add('M', "thread_name", "", Some(json!({ "name": name })));
    }

    pub fn slice(&mut self, work: Work, name: &str, time: Range<u64>, details: Option<Value>) {
        let [start, length] = [time.start, time.end - time.start].map(microseconds);
        let category = work.nouns()[0];
        let fields = format!(r#","cat":"{category}","ts":{start},"dur":{length}"#);
        self.add('X', name, &fields, details);
    }

    pub fn begin_label(&mut self, name: &str, time: u64) {
        self.label('B', name, time);
    }

    pub fn end_label(&mut self, name: &str, time: u64) {
        self.label('E', name, time);
    }

    pub fn insert_label(&mut self, name: &str, time: u64) {
        self.label('i', name, time);
    }

    fn label(&mut self, phase: char, name: &str, time: u64) {
        let fields = format!(r#","cat":"label","ts":{}"#, microseconds(time));
        self.add(phase, name, &fields, None);
    }

    fn add(&mut self, phase: char, name: &str, fields: &str, details: Option<Value>) {
        let (process, thread, name) = (self.process, self.thread, Value::from(name));
        let details = details.map_or_else(String::new, |details| format!(r#","args":{details}"#));
        let place = format_args!(r#""pid":{process},"tid":{thread}"#);
        // Writing to memory cannot fail.
        let _ = write!(
            self.text,
            ",\n{{\"ph\":\"{phase}\",\"name\":{name},{place}{fields}{details}}}"
        );
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    pub fn take(&mut self) -> Vec<u8> {
        mem::take(&mut self.text)
    }
}
