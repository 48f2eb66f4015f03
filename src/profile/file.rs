//! The trace's file. Each write goes over its closing text and adds that again, under a lock. So it
//! is whole JSON whenever the program ends, and any number of processes can share it.

use std::{
    fs::{File, OpenOptions},
    io,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

const OPENING: &[u8] = br#"{"traceEvents":["#;
const CLOSING: &[u8] = b"\n],\"metadata\":{\"scoria_trace_version\":1}}\n";

pub struct TraceFile {
    file: File,
    path: PathBuf,
}

/// Empties the trace at `path`, or makes one. A file of any other kind is refused.
pub fn restart_trace(path: &Path) -> Result<(), String> {
    TraceFile::open(path)?.locked(|file| start(file).map(drop))
}

impl TraceFile {
    pub fn open(path: &Path) -> Result<Self, String> {
        let mut options = OpenOptions::new();
        let opened = options.read(true).write(true).create(true).open(path);
        let trace = Self {
            file: opened.map_err(|cause| failure(path, &cause))?,
            path: path.into(),
        };
        trace.locked(|file| end_of_events(file).map(drop))?;
        Ok(trace)
    }

    /// Each event starts with a comma.
    pub fn append(&self, events: &[u8]) -> Result<(), String> {
        if events.is_empty() {
            return Ok(());
        }
        self.locked(|file| {
            let end = end_of_events(file)?;
            let events = &events[usize::from(end == OPENING.len() as u64)..];
            let written = file.write_all_at(&[events, CLOSING].concat(), end);
            // On a full disk, the events from before still fit.
            written.or_else(|cause| close_at(file, end).and(Err(cause)))
        })
    }

    fn locked(&self, act: impl FnOnce(&File) -> io::Result<()>) -> Result<(), String> {
        let done = self.file.lock().and_then(|()| act(&self.file));
        (done.and(self.file.unlock())).map_err(|cause| failure(&self.path, &cause))
    }
}

fn failure(path: &Path, cause: &io::Error) -> String {
    format!("cannot write the profile {path:?}: {cause}")
}

fn start(file: &File) -> io::Result<u64> {
    file.write_all_at(OPENING, 0)?;
    close_at(file, OPENING.len() as u64)?;
    Ok(OPENING.len() as u64)
}

fn close_at(file: &File, end: u64) -> io::Result<()> {
    file.write_all_at(CLOSING, end)?;
    file.set_len(end + CLOSING.len() as u64)
}

fn end_of_events(file: &File) -> io::Result<u64> {
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    if metadata.len() == 0 {
        return start(file);
    }
    let (end, mut found) = (
        metadata.len().checked_sub(CLOSING.len() as u64),
        [0; CLOSING.len()],
    );
    end.filter(|&end| file.read_exact_at(&mut found, end).is_ok() && found == CLOSING)
        .ok_or_else(|| io::Error::other("it holds something else; remove it, or name another file"))
}
