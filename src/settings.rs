//! The `SCORIA_*` environment variables.

use lanes::{Cpu, CpuLevel};
use std::{env, thread};

const MAX_THREADS: usize = 1024;

/// What the driver prints to standard error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LogLevel {
    #[default]
    Off,
    Error,
    Info,
}

/// One variable, and the flag of `scoria run` that sets it.
pub struct Setting {
    pub variable: &'static str,
    pub flag: &'static str,
    pub value_name: &'static str,
    pub help: &'static str,
    pub check: fn(&str) -> Result<(), String>,
}

const THREADS: Setting = Setting {
    variable: "SCORIA_THREADS",
    flag: "threads",
    value_name: "N",
    help: "Threads that render and compute [default: the CPUs that the process may use]",
    check: |text| parse_threads(text).map(drop),
};

const CPU: Setting = Setting {
    variable: "SCORIA_CPU",
    flag: "cpu",
    value_name: "LEVEL",
    help: "Instruction set: sse2, sse4.2, avx2, avx512 or neon [default: the best available]",
    check: |text| parse_cpu(text).map(drop),
};

const LOG: Setting = Setting {
    variable: "SCORIA_LOG",
    flag: "log",
    value_name: "LEVEL",
    help: "What the driver prints to standard error: off, error or info [default: off]",
    check: |text| parse_log(text).map(drop),
};

pub const SETTINGS: &[Setting] = &[THREADS, CPU, LOG];

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub cpu: Cpu,
    pub threads: usize,
    pub log: LogLevel,
}

impl Settings {
    /// An unset or empty variable has its default. The error names the variable and the fix.
    pub fn from_environment() -> Result<Self, String> {
        let available = || thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            cpu: read(&CPU, parse_cpu)?.unwrap_or_else(Cpu::best),
            threads: read(&THREADS, parse_threads)?.unwrap_or_else(available),
            log: read(&LOG, parse_log)?.unwrap_or_default(),
        })
    }
}

fn read<T>(setting: &Setting, parse: fn(&str) -> Result<T, String>) -> Result<Option<T>, String> {
    let value = env::var_os(setting.variable).unwrap_or_default();
    let text = value.to_string_lossy();
    let parsed = (!text.trim().is_empty()).then(|| parse(&text)).transpose();
    parsed.map_err(|cause| format!("{}: {cause}", setting.variable))
}

fn parse_threads(text: &str) -> Result<usize, String> {
    let count = text.trim().parse().ok();
    count
        .filter(|count| (1..=MAX_THREADS).contains(count))
        .ok_or_else(|| format!("{text:?} is not a thread count from 1 to {MAX_THREADS}"))
}

fn parse_cpu(text: &str) -> Result<Cpu, String> {
    let level: CpuLevel = text.parse()?;
    Cpu::new(level).ok_or_else(|| {
        let supported: Vec<_> = Cpu::supported().map(|cpu| cpu.level().name()).collect();
        format!("this CPU lacks {level}; it has {}", supported.join(", "))
    })
}

fn parse_log(text: &str) -> Result<LogLevel, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "off" => Ok(LogLevel::Off),
        "error" => Ok(LogLevel::Error),
        "info" => Ok(LogLevel::Info),
        _ => Err(format!(
            "{text:?} is not a log level; use off, error or info"
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_may_have_spaces_and_capitals() {
        assert_eq!(parse_threads(" 7\r"), Ok(7));
        assert_eq!(parse_log("Info "), Ok(LogLevel::Info));
    }

    #[test]
    fn a_bad_value_is_named() {
        for text in ["0", "-1", "many", "99999"] {
            assert!(parse_threads(text).unwrap_err().contains(text));
        }
        let foreign = if cfg!(target_arch = "x86_64") {
            "neon"
        } else {
            "avx2"
        };
        assert!(parse_cpu(foreign).unwrap_err().contains("this CPU lacks"));
    }
}
