//! `scoria run`: becomes another program, with Scoria as its only Vulkan driver.
//!
//! The process is replaced rather than waited for, so its ID, exit status and signals are the
//! program's own.

use crate::{env::Selection, flags::SettingFlags};
use anyhow::Result;
use clap::Args;
use std::{
    convert::Infallible, error::Error, ffi::OsString, fmt, io, os::unix::process::CommandExt,
    process::Command,
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    settings: SettingFlags,
    /// The program, and then its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

/// Returns only if the program cannot be started.
pub fn main(arguments: &Arguments) -> Result<Infallible> {
    let (program, rest) = (&arguments.command[0], &arguments.command[1..]);
    let mut command = Command::new(program);
    Selection::new(&arguments.settings)?.apply(command.args(rest));
    arguments.settings.restart_profile()?;
    let (program, cause) = (program.clone(), command.exec());
    Err(LaunchError { program, cause }.into())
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
