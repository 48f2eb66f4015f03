//! The `scoria` command.

mod cache;
mod demo;
mod diagnosis;
mod env;
mod flags;
mod info;
mod inspect;
mod install;
mod library;
mod run;
mod supervise;

use anyhow::{Context, Result, anyhow};
use clap::{CommandFactory, Parser};
use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};
use vulkan_scoria::{OUTPUT_REVISION, Settings};

/// A Vulkan driver that runs on the CPU
#[derive(Parser)]
#[command(name = "scoria", version = version())]
enum Command {
    /// Render a scene through the Vulkan API, and save it as a PNG
    Demo(demo::Arguments),
    /// Run a program with Scoria as its only Vulkan driver
    Run(run::Arguments),
    /// Print the variables that make Scoria the only Vulkan driver of a shell or a CI job
    Env(env::Arguments),
    /// Register Scoria with the Vulkan loader, as the device after any GPU
    Install(install::Arguments),
    /// Remove what `install` put in place
    Uninstall(install::Arguments),
    /// Print the CPU level, threads, Vulkan version and extensions, and check the set-up
    Info,
    /// Compile a SPIR-V module, and print its interface, code size and compile time
    Inspect(inspect::Arguments),
    /// Show or clear the on-disk cache of compiled shaders
    Cache(cache::Arguments),
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    Manual { folder: PathBuf },
}

fn version() -> &'static str {
    let version = env!("CARGO_PKG_VERSION");
    format!("{version} (output revision {OUTPUT_REVISION})").leak()
}

fn main() -> ExitCode {
    let out: &mut dyn Write = &mut io::stdout();
    let result = match Command::parse() {
        Command::Demo(arguments) => demo::main(&arguments, out),
        Command::Run(arguments) => run::main(&arguments),
        Command::Cache(arguments) => cache::main(&arguments, out),
        Command::Env(arguments) => env::main(&arguments, out),
        Command::Install(arguments) => install::install(&arguments, out),
        Command::Uninstall(arguments) => install::uninstall(&arguments, out),
        Command::Completions { shell } => completions(shell, out),
        Command::Manual { folder } => manual(&folder),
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

fn completions(shell: clap_complete::Shell, out: &mut dyn Write) -> Result<()> {
    // The generator would panic if its reader went away.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "scoria", &mut script);
    Ok(out.write_all(&script)?)
}

fn manual(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Command::command(), folder))
        .with_context(|| format!("cannot write to {}", folder.display()))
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
