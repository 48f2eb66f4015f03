//! A flag for each of the driver's settings.

use anyhow::{Result, anyhow};
use clap::{
    Arg, ArgMatches, Args, FromArgMatches, ValueHint,
    builder::{OsStringValueParser, TypedValueParser},
};
use std::{env, ffi::OsString};
use vulkan_scoria::{Form, SETTINGS, Setting, path_in};

/// The value of the flag, if it was given, for each setting.
pub struct SettingFlags(Vec<Option<OsString>>);

impl SettingFlags {
    /// The value of a variable's flag, if that was given.
    pub fn given(&self, variable: &str) -> Option<&OsString> {
        let mut flags = SETTINGS.iter().zip(&self.0);
        flags.find_map(|(setting, flag)| flag.as_ref().filter(|_| setting.variable == variable))
    }

    /// The settings that a flag or the environment gives, with paths that hold in any directory.
    ///
    /// A bad value is an error here, since a program would only see its instance fail.
    pub fn variables(&self) -> Result<Vec<(&'static str, OsString)>> {
        let mut variables = Vec::new();
        for (setting, flag) in SETTINGS.iter().zip(&self.0) {
            let Some(mut value) = flag.clone().or_else(|| env::var_os(setting.variable)) else {
                continue;
            };
            if !setting.is_default(&value) {
                (setting.check)(&value.to_string_lossy())
                    .map_err(|cause| anyhow!("{}: {cause}", setting.variable))?;
                if setting.form == Form::Path {
                    value = path_in(&value).map_or(value, Into::into);
                }
            }
            variables.push((setting.variable, value));
        }
        Ok(variables)
    }
}

fn flag(setting: &Setting) -> Arg {
    let check = setting.check;
    let checked = move |value: OsString| check(&value.to_string_lossy()).map(|()| value);
    let flag = Arg::new(setting.flag)
        .long(setting.flag)
        .value_name(setting.value_name)
        .help(format!("{} [sets {}]", setting.help, setting.variable))
        .value_parser(OsStringValueParser::new().try_map(checked));
    match setting.form {
        Form::Text => flag,
        Form::Path => flag.value_hint(ValueHint::AnyPath),
        // Without the equals sign, the program's name would be taken for the value.
        Form::Switch => flag
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("on"),
    }
}

impl Args for SettingFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(SETTINGS.iter().map(flag))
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
