//! Reads the values of settings. Letter case and spaces around a value do not matter, and an error
//! lists what is allowed.

use super::LogLevel;
use jit::Widening;
use lanes::{Cpu, CpuLevel};
use std::ops::RangeInclusive;
use std::time::Duration;

const MAX_THREADS: usize = 1024;

pub fn threads(text: &str) -> Result<usize, String> {
    let count = text.trim().parse().ok();
    count
        .filter(|count| (1..=MAX_THREADS).contains(count))
        .ok_or_else(|| format!("{text:?} is not a thread count from 1 to {MAX_THREADS}"))
}

pub fn cpu(text: &str) -> Result<Cpu, String> {
    let level: CpuLevel = text.parse()?;
    Cpu::new(level).ok_or_else(|| {
        let supported: Vec<_> = Cpu::supported().map(|cpu| cpu.level().name()).collect();
        format!("this CPU lacks {level}; it has {}", supported.join(", "))
    })
}

pub fn jit(text: &str) -> Result<Widening, String> {
    let choices = [
        ("auto", Widening::WhenHot),
        ("cranelift", Widening::Never),
        ("wide", Widening::AtOnce),
    ];
    choose(text, "a back end", &choices)
}

pub fn frames(text: &str) -> Result<RangeInclusive<u64>, String> {
    let number = |text: &str| text.trim().parse().ok();
    let ends = match text.split_once(['-', '–']) {
        None => (number(text), number(text)),
        Some((first, last)) if last.trim().is_empty() => (number(first), Some(u64::MAX)),
        Some((first, last)) => (number(first), number(last)),
    };
    match ends {
        (Some(first @ 1..), Some(last)) if first <= last => Ok(first..=last),
        _ => Err(format!(
            "{text:?} is not a range of frames; count from 1, as in 5, 5-9 or 5-"
        )),
    }
}

pub fn log(text: &str) -> Result<LogLevel, String> {
    let choices = [
        ("off", LogLevel::Off),
        ("error", LogLevel::Error),
        ("info", LogLevel::Info),
    ];
    choose(text, "a log level", &choices)
}

/// `None` is no limit.
pub fn timeout(text: &str) -> Result<Option<Duration>, String> {
    if text.trim().eq_ignore_ascii_case("off") {
        return Ok(None);
    }
    let seconds = text
        .trim()
        .parse()
        .ok()
        .filter(|&seconds: &f64| seconds > 0.0);
    let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    (limit.map(Some)).ok_or_else(|| format!("{text:?} is not a time; use seconds above 0, or off"))
}

pub fn switch(text: &str) -> Result<bool, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "on" | "1" | "true" | "yes" => Ok(true),
        "off" | "0" | "false" | "no" => Ok(false),
        _ => Err(format!(
            "{text:?} is not a position of a switch; use on or off, or 1 or 0"
        )),
    }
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
        assert_eq!(threads(" 7\r"), Ok(7));
        assert_eq!(log("Info "), Ok(LogLevel::Info));
        assert_eq!(switch(" TRUE"), Ok(true));
    }

    #[test]
    fn frames_are_one_or_a_range_that_may_be_open() {
        assert_eq!(frames("5"), Ok(5..=5));
        assert_eq!(frames(" 5 – 9\r"), Ok(5..=9));
        assert_eq!(frames("5-"), Ok(5..=u64::MAX));
        for text in ["0", "9-5", "-5", "1,2", "1-2-3"] {
            assert!(frames(text).unwrap_err().contains(text));
        }
    }

    #[test]
    fn a_bad_value_is_named() {
        for text in ["0", "-1", "many", "99999"] {
            assert!(threads(text).unwrap_err().contains(text));
        }
        let foreign = if cfg!(target_arch = "x86_64") {
            "neon"
        } else {
            "avx2"
        };
        assert!(cpu(foreign).unwrap_err().contains("this CPU lacks"));
    }
}
