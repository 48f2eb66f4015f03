//! `scoria install` and `scoria uninstall`.

use crate::library;
use anyhow::{Context, Result};
use clap::Args;
use manifest::{install::Installation, search};
use std::{env, io::Write, path::PathBuf};
use vulkan_scoria::API_VERSION;

#[derive(Args)]
pub struct Arguments {
    /// The folder that holds lib and share [default: /usr/local for root, else ~/.local]
    #[arg(long, value_name = "DIR")]
    prefix: Option<PathBuf>,
}

impl Arguments {
    fn prefix(&self) -> Result<PathBuf> {
        // SAFETY: this call has no preconditions.
        let is_root = unsafe { libc::geteuid() } == 0;
        let default = || match is_root {
            true => Some("/usr/local".into()),
            false => Some(env::home_dir()?.join(".local")),
        };
        let prefix = self.prefix.clone().or_else(default);
        Ok(std::path::absolute(
            prefix.context("there is no home folder; give --prefix")?,
        )?)
    }
}

pub fn install(arguments: &Arguments, out: &mut dyn Write) -> Result<()> {
    let prefix = arguments.prefix()?;
    let files = Installation::under(&prefix)?;
    files
        .install(library::bytes(), API_VERSION)
        .context("cannot install")?;
    for path in [&files.library, &files.manifest] {
        writeln!(out, "Installed {}", path.display())?;
    }
    let folder = files
        .manifest
        .parent()
        .and_then(|at| at.canonicalize().ok());
    let searched = search::standard_folders();
    if !searched.iter().any(|at| at.canonicalize().ok() == folder) {
        let (share, manifest) = (prefix.join("share"), files.manifest.display());
        writeln!(
            out,
            "The Vulkan loader does not look there. Add {} to XDG_DATA_DIRS, or set VK_ADD_DRIVER_FILES to {manifest}",
            share.display()
        )?;
    }
    Ok(())
}

pub fn uninstall(arguments: &Arguments, out: &mut dyn Write) -> Result<()> {
    let prefix = arguments.prefix()?;
    let files = Installation::under(&prefix)?;
    if !files.uninstall().context("cannot uninstall")? {
        let prefix = prefix.display();
        return Ok(writeln!(out, "Scoria is not installed under {prefix}")?);
    }
    for path in [&files.library, &files.manifest] {
        writeln!(out, "Removed {}", path.display())?;
    }
    Ok(())
}
