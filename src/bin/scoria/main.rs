//! The `scoria` command.

mod cache;
mod demo;
mod info;
mod inspect;
mod run;

use anyhow::{Result, anyhow};
use clap::Parser;
use std::{
    io::{self, Write},
    process::ExitCode,
};
use vulkan_scoria::Settings;

/// A Vulkan driver that runs on the CPU
#[derive(Parser)]
#[command(name = "scoria", version)]
enum Command {
    /// Render a scene through the Vulkan API, and save it as a PNG
    Demo(demo::Arguments),
    /// Run a program with Scoria as its only Vulkan driver
    Run(run::Arguments),
    /// Print the CPU level, threads, Vulkan version and extensions
    Info,
    /// Compile a SPIR-V module, and print its interface, code size and compile time
    Inspect(inspect::Arguments),
    /// Show or clear the on-disk cache of compiled shaders
    Cache(cache::Arguments),
}

fn main() -> ExitCode {
    let out: &mut dyn Write = &mut io::stdout();
    let result = match Command::parse() {
        Command::Demo(arguments) => demo::main(&arguments, out),
        Command::Run(arguments) => run::main(&arguments).map(|never| match never {}),
        Command::Cache(arguments) => cache::main(&arguments, out),
        Command::Info => info::main(out),
        Command::Inspect(arguments) => inspect::main(&arguments, out),
    };
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    // A reader such as `head` may stop before the output does.
    let kind = error.downcast_ref().map(io::Error::kind);
    if kind == Some(io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("scoria: {error:#}");
    ExitCode::from(error.downcast_ref().map_or(1, run::LaunchError::status))
}

fn settings() -> Result<Settings> {
    Settings::from_environment().map_err(|message| anyhow!(message))
}

/// The driver that is linked into this program. It would report a bad setting as a bare error code,
/// so the settings are checked first.
fn driver() -> Result<client::Driver> {
    settings()?;
    // SAFETY: this is Scoria's `vkGetInstanceProcAddr`.
    Ok(unsafe { client::Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr) })
}
