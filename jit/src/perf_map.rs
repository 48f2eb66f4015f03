//! The file from which `perf` takes the names of generated code.

use crate::Code;
use std::{
    fs::{File, OpenOptions},
    io::{self, Write},
    os::unix::fs::OpenOptionsExt,
    process,
};

pub struct PerfMap(File);

impl PerfMap {
    /// `perf` looks in `/tmp`, whatever `TMPDIR` says. Anyone can plant a link there, so none is followed.
    pub fn open() -> io::Result<Self> {
        OpenOptions::new()
            .create(true)
            .append(true)
            .mode(0o600)
            .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
            .open(format!("/tmp/perf-{}.map", process::id()))
            .map(Self)
    }

    pub fn add(&self, code: &Code, name: &str) {
        let (start, size) = (code.machine_code().as_ptr() as usize, code.size());
        let name = name.replace(char::is_control, " ");
        let line = format!("{start:x} {size:x} {name} [{:?}]\n", code.backend());
        // A lost line costs only a name in a profile.
        let _ = (&self.0).write_all(line.as_bytes());
    }
}
