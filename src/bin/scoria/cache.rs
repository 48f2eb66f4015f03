//! `scoria cache`: the on-disk cache that a program would use, with these settings.

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use std::io::Write;
use vulkan_scoria::{CacheUsage, DiskCache};

#[derive(Args)]
pub struct Arguments {
    #[arg(value_enum, default_value_t = Action::Show)]
    action: Action,
}

#[derive(Clone, Copy, ValueEnum)]
enum Action {
    /// Print its folder, and how much it holds
    Show,
    /// Remove every shader
    Clear,
}

pub fn main(arguments: &Arguments, out: &mut dyn Write) -> Result<()> {
    let Some(parent) = crate::settings()?.cache else {
        let cause = "SCORIA_CACHE is off, or neither XDG_CACHE_HOME nor HOME is set";
        return Ok(writeln!(out, "There is no cache: {cause}.")?);
    };
    let cache = DiskCache::in_folder(&parent);
    let folder = cache.folder().display();
    let CacheUsage { shaders, bytes } = cache
        .usage()
        .with_context(|| format!("cannot read {folder}"))?;
    let [used, limit] =
        [bytes, DiskCache::LIMIT_BYTES].map(|bytes| bytes as f64 / f64::from(1 << 20));
    writeln!(out, "Folder: {folder}")?;
    match arguments.action {
        Action::Show => writeln!(out, "Shaders: {shaders}\nSize: {used:.1} of {limit} MiB")?,
        Action::Clear => {
            cache
                .clear()
                .with_context(|| format!("cannot clear {folder}"))?;
            writeln!(out, "Shaders removed: {shaders} ({used:.1} MiB)")?;
        }
    }
    Ok(())
}
