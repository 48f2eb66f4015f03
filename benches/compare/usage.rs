//! The processor time and memory that this process has used.

use anyhow::{Context, Result};
use std::{fs, mem};

/// Over all threads, and the child processes that have ended.
pub fn cpu_milliseconds() -> f64 {
    let used = |who| {
        // SAFETY: the struct holds only integers, and the call fills it.
        let usage = unsafe {
            let mut usage: libc::rusage = mem::zeroed();
            libc::getrusage(who, &mut usage);
            usage
        };
        [usage.ru_utime, usage.ru_stime]
    };
    let times = [libc::RUSAGE_SELF, libc::RUSAGE_CHILDREN]
        .into_iter()
        .flat_map(used);
    times
        .map(|time| time.tv_sec as f64 * 1e3 + time.tv_usec as f64 / 1e3)
        .sum()
}

/// The most memory that has been resident since [`forget_peak`].
pub fn peak_bytes() -> Result<u64> {
    let kibibytes = field("/proc/self/status", "VmHWM")?;
    Ok(kibibytes.trim_end_matches(" kB").parse::<u64>()? << 10)
}

/// Also returns freed memory to the system.
pub fn forget_peak() -> Result<()> {
    // SAFETY: it changes no memory that is in use.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0)
    };
    fs::write("/proc/self/clear_refs", "5").context("cannot reset the peak of memory")
}

/// What this program holds before it opens a driver, most of which is the GLSL compiler's tables.
pub fn own_bytes() -> Result<u64> {
    glsl::vertex("void main() {}");
    forget_peak()?;
    peak_bytes()
}

pub fn processor() -> String {
    field("/proc/cpuinfo", "model name").unwrap_or_else(|_| std::env::consts::ARCH.into())
}

fn field(path: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(path).with_context(|| format!("cannot read {path}"))?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let found = fields.find(|(key, _)| key.trim() == name);
    Ok(found
        .with_context(|| format!("{path} has no {name}"))?
        .1
        .trim()
        .into())
}
