//! The `SCORIA_*` environment variables.

mod parse;
mod table;

pub use table::{Form, SETTINGS, Setting};

use jit::Widening;
use lanes::Cpu;
use spirv_lower::check::Watch;
use std::{
    env,
    ffi::OsStr,
    ops::RangeInclusive,
    path::{self, PathBuf},
    thread,
    time::Duration,
};

const TIMEOUT_UNDER_CHECK: Duration = Duration::from_secs(60);

/// What the driver prints to standard error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LogLevel {
    #[default]
    Off,
    Error,
    Info,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub cpu: Cpu,
    pub threads: usize,
    /// Whether atomics and racing stores happen in a fixed order.
    pub ordered: bool,
    pub jit: Widening,
    /// `None` if the on-disk cache is off, or the user has no cache folder.
    pub cache: Option<PathBuf>,
    pub capture: Option<CaptureSettings>,
    pub profile: Option<PathBuf>,
    pub log: LogLevel,
    pub perf_map: bool,
    /// Whether shaders are checked for faults, which a report implies.
    pub check: bool,
    pub report: Option<PathBuf>,
    /// How long a submission may run.
    pub timeout: Option<Duration>,
    pub printf: bool,
}

#[derive(Clone, Debug)]
pub struct CaptureSettings {
    pub folder: PathBuf,
    pub frames: RangeInclusive<u64>,
    pub saves_passes: bool,
}

impl Settings {
    /// An unset or empty variable has its default. The error names the variable and the fix.
    pub fn from_environment() -> Result<Self, String> {
        let available = || thread::available_parallelism().map_or(1, usize::from);
        let report = path_in(&env::var_os(table::REPORT.variable).unwrap_or_default());
        let check = read(&table::CHECK, parse::switch)?.unwrap_or(false) || report.is_some();
        Ok(Self {
            check,
            report,
            timeout: read(&table::TIMEOUT, parse::timeout)?
                .unwrap_or(check.then_some(TIMEOUT_UNDER_CHECK)),
            printf: read(&table::PRINTF, parse::switch)?.unwrap_or(true),
            cpu: read(&table::CPU, parse::cpu)?.unwrap_or_else(Cpu::best),
            threads: read(&table::THREADS, parse::threads)?.unwrap_or_else(available),
            ordered: read(&table::ORDERED, parse::switch)?.unwrap_or(false),
            jit: read(&table::JIT, parse::jit)?.unwrap_or_default(),
            cache: cache_folder(),
            capture: capture()?,
            profile: path_in(&env::var_os(table::PROFILE.variable).unwrap_or_default()),
            log: read(&table::LOG, parse::log)?.unwrap_or_default(),
            // `perf record` sets this variable for the program that it starts.
            perf_map: read(&table::PERF_MAP, parse::switch)?
                .unwrap_or(env::var_os("PERF_BUILDID_DIR").is_some()),
        })
    }

    /// What is compiled into shaders.
    pub fn watch(&self) -> Watch {
        Watch {
            faults: self.check,
            time: self.timeout.is_some(),
            prints: self.printf,
        }
    }
}

/// Whether a value turns a switch on.
pub fn is_on(value: &OsStr) -> bool {
    parse::switch(&value.to_string_lossy()) == Ok(true)
}

fn read<T>(setting: &Setting, parse: fn(&str) -> Result<T, String>) -> Result<Option<T>, String> {
    let value = env::var_os(setting.variable).unwrap_or_default();
    let text = value.to_string_lossy();
    let parsed = (!text.trim().is_empty()).then(|| parse(&text)).transpose();
    parsed.map_err(|cause| format!("{}: {cause}", setting.variable))
}

/// The file or folder that a value names, unless it is empty or `off`. It need not be text, and it
/// is made absolute, since the application may change its directory.
pub fn path_in(value: &OsStr) -> Option<PathBuf> {
    let trimmed = value.to_str().map_or(value, |text| text.trim().as_ref());
    let named = Some(trimmed).filter(|name| !name.eq_ignore_ascii_case("off"));
    path::absolute(named?).ok()
}

fn capture() -> Result<Option<CaptureSettings>, String> {
    let frames = read(&table::FRAMES, parse::frames)?;
    let saves_passes = read(&table::CAPTURE_PASSES, parse::switch)?.unwrap_or(false);
    let value = env::var_os(table::CAPTURE.variable).unwrap_or_default();
    if table::CAPTURE.is_default(&value) && (frames.is_some() || saves_passes) {
        let given = if saves_passes {
            table::CAPTURE_PASSES
        } else {
            table::FRAMES
        };
        return Err(format!(
            "{}: there is no folder to capture into; set SCORIA_CAPTURE, or pass --capture",
            given.variable
        ));
    }
    Ok(path_in(&value).map(|folder| CaptureSettings {
        folder,
        frames: frames.unwrap_or(1..=u64::MAX),
        saves_passes,
    }))
}

fn cache_folder() -> Option<PathBuf> {
    let value = env::var_os(table::CACHE.variable).unwrap_or_default();
    if !table::CACHE.is_default(&value) {
        return path_in(&value);
    }
    let absolute =
        |variable| Some(PathBuf::from(env::var_os(variable)?)).filter(|path| path.is_absolute());
    let caches = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
    Some(caches?.join("scoria"))
}
