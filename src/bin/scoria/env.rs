//! `scoria env`, and the variables that make Scoria a program's only Vulkan driver.

use crate::{flags::SettingFlags, library};
use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use manifest::{COMPETING_VARIABLES, DRIVER_VARIABLES, Manifest};
use std::{
    env,
    ffi::{OsStr, OsString},
    io::Write,
    process::Command,
};
use vulkan_scoria::API_VERSION;

/// wgpu hides a driver that Khronos has not certified, unless this is set.
const WGPU_CONSENT: &str = "WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER";

#[derive(Args)]
pub struct Arguments {
    /// Who reads the output
    #[arg(long, value_enum, ignore_case = true, default_value_t = Format::Sh)]
    format: Format,
    #[command(flatten)]
    settings: SettingFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A POSIX shell: eval "$(scoria env)"
    #[value(alias = "bash", alias = "zsh")]
    Sh,
    /// scoria env --format fish | source
    Fish,
    /// NAME=value lines, for $GITHUB_ENV or a container's environment file
    #[value(alias = "github")]
    Plain,
}

pub struct Selection {
    set: Vec<(&'static str, OsString)>,
    unset: Vec<&'static str>,
}

impl Selection {
    pub fn new(flags: &SettingFlags) -> Result<Self> {
        let settings = flags.variables()?;
        let manifest = Manifest {
            library: library::file()?,
            api_version: API_VERSION,
        };
        let path = manifest.write_private()?;
        let mut set = Vec::from(DRIVER_VARIABLES.map(|name| (name, path.clone().into())));
        if env::var_os(WGPU_CONSENT).is_none() {
            set.push((WGPU_CONSENT, "1".into()));
        }
        set.extend(settings);
        let is_set = |name: &&str| env::var_os(name).is_some();
        let unset = COMPETING_VARIABLES.into_iter().filter(is_set).collect();
        Ok(Self { set, unset })
    }

    pub fn value(&self, variable: &str) -> Option<&OsStr> {
        let found = self.set.iter().find(|(name, _)| *name == variable);
        found.map(|(_, value)| value.as_os_str())
    }

    pub fn apply(&self, command: &mut Command) {
        command.envs(self.set.iter().cloned());
        for name in &self.unset {
            command.env_remove(name);
        }
    }
}

pub fn main(arguments: &Arguments, out: &mut dyn Write) -> Result<()> {
    let Selection { set, unset } = Selection::new(&arguments.settings)?;
    let format = arguments.format;
    let mut lines = Vec::new();
    for (name, value) in set {
        let text = value.to_str();
        let line = format.set(name, text.with_context(|| format!("{name} is not UTF-8"))?);
        lines.push(line?);
    }
    lines.extend(unset.into_iter().map(|name| format.unset(name)));
    Ok(writeln!(out, "{}", lines.join("\n"))?)
}

impl Format {
    fn set(self, name: &str, value: &str) -> Result<String> {
        Ok(match self {
            Self::Sh => format!("export {name}='{}'", value.replace('\'', r"'\''")),
            Self::Fish => {
                let quoted = value.replace('\\', r"\\").replace('\'', r"\'");
                format!("set -gx {name} '{quoted}'")
            }
            Self::Plain => {
                let value = value.trim();
                ensure!(!value.contains(['\n', '\r']), "{name} holds a line break");
                format!("{name}={value}")
            }
        })
    }

    fn unset(self, name: &str) -> String {
        match self {
            Self::Sh => format!("unset {name}"),
            Self::Fish => format!("set -e {name}"),
            Self::Plain => format!("{name}="),
        }
    }
}
