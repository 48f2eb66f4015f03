//! `scoria run`: becomes another program, with Scoria as its only Vulkan driver.
//!
//! The process is replaced rather than waited for, so its ID, exit status and signals are the
//! program's own.

use anyhow::Result;
use clap::{Arg, ArgMatches, Args, FromArgMatches};
use manifest::Manifest;
use std::{
    convert::Infallible, env, error::Error, ffi::OsString, fmt, io, os::unix::process::CommandExt,
    process::Command,
};
use vulkan_scoria::{API_VERSION, SETTINGS};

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
    command.args(rest);
    for (setting, flag) in SETTINGS.iter().zip(&arguments.settings.0) {
        if let Some(value) = flag {
            command.env(setting.variable, value);
        } else if let Some(value) = env::var_os(setting.variable).filter(|text| !text.is_empty()) {
            // The program would only see its instance fail, and could not say why.
            (setting.check)(&value.to_string_lossy())
                .map_err(|message| anyhow::anyhow!("{}: {message}", setting.variable))?;
        }
    }

    let manifest = Manifest {
        library: manifest::find_library(&env::current_exe()?)?,
        api_version: API_VERSION,
    };
    manifest::select(&mut command, &manifest.write_private()?);
    let (program, cause) = (program.clone(), command.exec());
    Err(LaunchError { program, cause }.into())
}

/// The value of the flag, if it was given, for each of the driver's settings.
struct SettingFlags(Vec<Option<String>>);

impl Args for SettingFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(SETTINGS.iter().map(|setting| {
            let check = setting.check;
            Arg::new(setting.flag)
                .long(setting.flag)
                .value_name(setting.value_name)
                .help(format!("{} [sets {}]", setting.help, setting.variable))
                .value_parser(move |text: &str| check(text).map(|()| text.to_owned()))
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SettingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let values = SETTINGS
            .iter()
            .map(|setting| matches.get_one(setting.flag).cloned());
        Ok(Self(values.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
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
