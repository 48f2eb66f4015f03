//! `scoria run`: becomes another program, with Scoria as its only Vulkan driver.
//!
//! The process is replaced rather than waited for, so its ID, exit status and signals are the
//! program's own. Only under `--check` is it [supervised](crate::supervise).

use crate::{
    env::Selection,
    flags::SettingFlags,
    supervise::{Program, Tally},
};
use anyhow::Result;
use clap::Args;
use manifest::DRIVER_VARIABLES;
use std::{
    error::Error,
    ffi::OsString,
    fmt, io,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{self, Command},
    time::UNIX_EPOCH,
};
use vulkan_scoria::{is_on, path_in, restart_trace};

const CHECK: &str = "SCORIA_CHECK";
const PROFILE: &str = "SCORIA_PROFILE";
const REPORT: &str = "SCORIA_REPORT";

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    settings: SettingFlags,
    /// The program, and then its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

/// Without `--check`, it returns only if the program cannot be started.
pub fn main(arguments: &Arguments) -> Result<()> {
    let (program, rest) = (&arguments.command[0], &arguments.command[1..]);
    let mut command = Command::new(program);
    let selection = Selection::new(&arguments.settings)?;
    selection.apply(command.args(rest));
    // Programs add to a trace, so a run that names one empties it first.
    if let Some(path) = (arguments.settings.given(PROFILE)).and_then(|value| path_in(value)) {
        restart_trace(&path).map_err(anyhow::Error::msg)?;
    }
    let launch_error = |cause| LaunchError {
        program: program.clone(),
        cause,
    };
    let tally = match selection.value(REPORT).and_then(path_in) {
        Some(path) => Tally::new(path, arguments.settings.given(REPORT).is_none(), false)?,
        None if selection.value(CHECK).is_some_and(is_on) => {
            let path = private_report(&selection)?;
            command.env(REPORT, &path);
            Tally::new(path, false, true)?
        }
        None => return Err(launch_error(command.exec()).into()),
    };
    Program::start(&mut command)
        .map_err(launch_error)?
        .finish(tally)
}

/// A new name in the manifest's folder, which only this user can write to.
fn private_report(selection: &Selection) -> Result<PathBuf> {
    let manifest = selection.value(DRIVER_VARIABLES[0]).unwrap_or_default();
    let time = UNIX_EPOCH.elapsed()?.as_nanos();
    Ok(Path::new(manifest).with_file_name(format!("report-{}-{time}.json", process::id())))
}

#[derive(Debug)]
pub struct LaunchError {
    program: OsString,
    cause: io::Error,
}

impl LaunchError {
    /// The status that a shell would give.
    pub fn status(&self) -> u8 {
        match self.cause.kind() {
            io::ErrorKind::NotFound => 127,
            _ => 126,
        }
    }
}

impl fmt::Display for LaunchError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { program, cause } = self;
        match cause.kind() {
            io::ErrorKind::NotFound => write!(formatter, "cannot find the program {program:?}"),
            _ => write!(formatter, "cannot run {program:?}: {cause}"),
        }
    }
}

impl Error for LaunchError {}
