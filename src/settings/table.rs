//! A row for each setting. The flags of `scoria run` and `scoria env` derive from it.

use super::parse;
use std::ffi::OsStr;

/// One variable, and the flag that sets it.
pub struct Setting {
    pub variable: &'static str,
    pub flag: &'static str,
    pub form: Form,
    pub value_name: &'static str,
    pub help: &'static str,
    pub check: fn(&str) -> Result<(), String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Text,
    /// A file or folder, or `off`.
    Path,
    /// Its flag alone means `on`.
    Switch,
}

impl Setting {
    /// Whether `value` asks for the default: it is blank, or turns on the cache.
    pub fn is_default(&self, value: &OsStr) -> bool {
        let text = value.to_string_lossy();
        let is_on = self.variable == CACHE.variable && text.trim().eq_ignore_ascii_case("on");
        is_on || text.trim().is_empty()
    }
}

pub const SETTINGS: &[Setting] = &[
    THREADS,
    ORDERED,
    CPU,
    JIT,
    CACHE,
    CHECK,
    REPORT,
    TIMEOUT,
    PRINTF,
    CAPTURE,
    FRAMES,
    CAPTURE_PASSES,
    PROFILE,
    LOG,
    PERF_MAP,
];

pub const THREADS: Setting = Setting {
    variable: "SCORIA_THREADS",
    flag: "threads",
    form: Form::Text,
    value_name: "N",
    help: "Threads that render and compute [default: the CPUs that the process may use]",
    check: |text| parse::threads(text).map(drop),
};

pub const ORDERED: Setting = Setting {
    variable: "SCORIA_ORDERED",
    flag: "ordered",
    form: Form::Switch,
    value_name: "on|off",
    help: "Fix the order of atomics and racing stores, by running shaders that write memory on one thread",
    check: |text| parse::switch(text).map(drop),
};

pub const CPU: Setting = Setting {
    variable: "SCORIA_CPU",
    flag: "cpu",
    form: Form::Text,
    value_name: "LEVEL",
    help: "Instruction set: sse2, sse4.2, avx2, avx512 or neon [default: the best available]",
    check: |text| parse::cpu(text).map(drop),
};

pub const JIT: Setting = Setting {
    variable: "SCORIA_JIT",
    flag: "jit",
    form: Form::Text,
    value_name: "BACKEND",
    help: "Shader back end: auto, cranelift or wide [default: auto, which widens hot shaders]",
    check: |text| parse::jit(text).map(drop),
};

pub const CACHE: Setting = Setting {
    variable: "SCORIA_CACHE",
    flag: "cache",
    form: Form::Path,
    value_name: "off|DIR",
    help: "Where compiled shaders are kept [default: scoria in the user's cache folder]",
    check: |_| Ok(()),
};

pub const CAPTURE: Setting = Setting {
    variable: "SCORIA_CAPTURE",
    flag: "capture",
    form: Form::Path,
    value_name: "DIR",
    help: "Save presented frames in this folder, as PNG",
    check: |_| Ok(()),
};

pub const FRAMES: Setting = Setting {
    variable: "SCORIA_FRAMES",
    flag: "frames",
    form: Form::Text,
    value_name: "A-B",
    help: "The frames to capture, counted from 1, such as 5, 5-9 or 5- [default: all]",
    check: |text| parse::frames(text).map(drop),
};

pub const CAPTURE_PASSES: Setting = Setting {
    variable: "SCORIA_CAPTURE_PASSES",
    flag: "capture-passes",
    form: Form::Switch,
    value_name: "on|off",
    help: "Also capture the attachments of each render pass in those frames",
    check: |text| parse::switch(text).map(drop),
};

pub const PROFILE: Setting = Setting {
    variable: "SCORIA_PROFILE",
    flag: "profile",
    form: Form::Path,
    value_name: "FILE",
    help: "Write a trace that Perfetto opens, and print the costliest pipelines",
    check: |_| Ok(()),
};

pub const LOG: Setting = Setting {
    variable: "SCORIA_LOG",
    flag: "log",
    form: Form::Text,
    value_name: "LEVEL",
    help: "What the driver prints to standard error: off, error or info [default: off]",
    check: |text| parse::log(text).map(drop),
};

pub const PERF_MAP: Setting = Setting {
    variable: "SCORIA_PERF_MAP",
    flag: "perf-map",
    form: Form::Text,
    value_name: "on|off",
    help: "Name shaders for perf, in /tmp/perf-PID.map [default: on only under perf record]",
    check: |text| parse::switch(text).map(drop),
};

pub const CHECK: Setting = Setting {
    variable: "SCORIA_CHECK",
    flag: "check",
    form: Form::Switch,
    value_name: "on|off",
    help: "Report bad accesses, unwritten memory, races and stale descriptors in shaders",
    check: |text| parse::switch(text).map(drop),
};

pub const REPORT: Setting = Setting {
    variable: "SCORIA_REPORT",
    flag: "report",
    form: Form::Path,
    value_name: "FILE",
    help: "Check shaders, and write the reports to a file as JSON",
    check: |_| Ok(()),
};

pub const TIMEOUT: Setting = Setting {
    variable: "SCORIA_TIMEOUT",
    flag: "timeout",
    form: Form::Text,
    value_name: "off|SECONDS",
    help: "Lose the device if a submission runs for longer [default: 60 with --check, else off]",
    check: |text| parse::timeout(text).map(drop),
};

pub const PRINTF: Setting = Setting {
    variable: "SCORIA_PRINTF",
    flag: "printf",
    form: Form::Text,
    value_name: "on|off",
    help: "Whether debugPrintfEXT prints to standard error [default: on]",
    check: |text| parse::switch(text).map(drop),
};
