//! The `SCORIA_*` environment variables.

use jit::Widening;
use lanes::{Cpu, CpuLevel};
use std::{
    env,
    path::{self, PathBuf},
    thread,
};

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

const JIT: Setting = Setting {
    variable: "SCORIA_JIT",
    flag: "jit",
    value_name: "BACKEND",
    help: "Shader back end: auto, cranelift or wide [default: auto, which widens hot shaders]",
    check: |text| parse_jit(text).map(drop),
};

const CACHE: Setting = Setting {
    variable: "SCORIA_CACHE",
    flag: "cache",
    value_name: "off|DIR",
    help: "Where compiled shaders are kept [default: scoria in the user's cache folder]",
    check: |_| Ok(()),
};

const PERF_MAP: Setting = Setting {
    variable: "SCORIA_PERF_MAP",
    flag: "perf-map",
    value_name: "on|off",
    help: "Name shaders for perf, in /tmp/perf-PID.map [default: on only under perf record]",
    check: |text| parse_switch(text).map(drop),
};

pub const SETTINGS: &[Setting] = &[THREADS, CPU, JIT, CACHE, LOG, PERF_MAP];

#[derive(Clone, Debug)]
pub struct Settings {
    pub cpu: Cpu,
    pub threads: usize,
    pub jit: Widening,
    /// `None` if the on-disk cache is off, or the user has no cache folder.
    pub cache: Option<PathBuf>,
    pub log: LogLevel,
    pub perf_map: bool,
}

impl Settings {
    /// An unset or empty variable has its default. The error names the variable and the fix.
    pub fn from_environment() -> Result<Self, String> {
        let available = || thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            cpu: read(&CPU, parse_cpu)?.unwrap_or_else(Cpu::best),
            threads: read(&THREADS, parse_threads)?.unwrap_or_else(available),
            jit: read(&JIT, parse_jit)?.unwrap_or_default(),
            cache: cache_folder(),
            log: read(&LOG, parse_log)?.unwrap_or_default(),
            // `perf record` sets this variable for the program that it starts.
            perf_map: read(&PERF_MAP, parse_switch)?
                .unwrap_or(env::var_os("PERF_BUILDID_DIR").is_some()),
        })
    }
}

fn read<T>(setting: &Setting, parse: fn(&str) -> Result<T, String>) -> Result<Option<T>, String> {
    let value = env::var_os(setting.variable).unwrap_or_default();
    let text = value.to_string_lossy();
    let parsed = (!text.trim().is_empty()).then(|| parse(&text)).transpose();
    parsed.map_err(|cause| format!("{}: {cause}", setting.variable))
}

/// A folder's name need not be text, so this setting is not read like the others.
fn cache_folder() -> Option<PathBuf> {
    let value = env::var_os(CACHE.variable).unwrap_or_default();
    let trimmed = value.to_str().map(str::trim);
    let absolute =
        |variable| Some(PathBuf::from(env::var_os(variable)?)).filter(|path| path.is_absolute());
    match trimmed.map(str::to_ascii_lowercase).as_deref() {
        Some("off") => None,
        Some("" | "on") => {
            let caches =
                absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
            Some(caches?.join("scoria"))
        }
        // The application may change its directory later.
        _ => path::absolute(trimmed.map_or(value.as_os_str(), AsRef::as_ref)).ok(),
    }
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

fn parse_jit(text: &str) -> Result<Widening, String> {
    let choices = [
        ("auto", Widening::WhenHot),
        ("cranelift", Widening::Never),
        ("wide", Widening::AtOnce),
    ];
    choose(text, "a back end", &choices)
}

fn parse_log(text: &str) -> Result<LogLevel, String> {
    let choices = [
        ("off", LogLevel::Off),
        ("error", LogLevel::Error),
        ("info", LogLevel::Info),
    ];
    choose(text, "a log level", &choices)
}

fn parse_switch(text: &str) -> Result<bool, String> {
    choose(
        text,
        "a position of a switch",
        &[("on", true), ("off", false)],
    )
}

fn choose<T: Copy>(text: &str, kind: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let chosen = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    chosen.map(|&(_, value)| value).ok_or_else(|| {
        let mut names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        let last = names.pop().unwrap_or_default();
        format!("{text:?} is not {kind}; use {} or {last}", names.join(", "))
    })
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
