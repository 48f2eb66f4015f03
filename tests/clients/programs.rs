//! Starts other people's programs on Scoria, or on lavapipe to compare.

use crate::display::Display;
use anyhow::{Context, Result, ensure};
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

/// Its name gained and lost the architecture between Mesa's releases.
const LAVAPIPE_MANIFESTS: [&str; 2] = [
    "/usr/share/vulkan/icd.d/lvp_icd.json",
    "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json",
];

/// Has Mesa put OpenGL on top of Vulkan, and accept a device that is a CPU.
pub const ZINK: [(&str, &str); 3] = [
    ("LIBGL_ALWAYS_SOFTWARE", "1"),
    ("GALLIUM_DRIVER", "zink"),
    ("MESA_LOADER_DRIVER_OVERRIDE", "zink"),
];

pub fn on_scoria(program: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scoria"));
    command.args(["run", "--log", "error", "--"]).args(program);
    isolate(command)
}

pub fn on_lavapipe(program: &[&str]) -> Result<Command> {
    let mut manifests = LAVAPIPE_MANIFESTS.iter().map(Path::new);
    let manifest = manifests
        .find(|path| path.exists())
        .context("lavapipe is not installed")?;
    let mut command = Command::new(program[0]);
    manifest::select(command.args(&program[1..]), manifest);
    Ok(isolate(command))
}

/// Keeps a program off the desktop of whoever runs the tests.
fn isolate(mut command: Command) -> Command {
    command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
    command.env("XDG_RUNTIME_DIR", env!("CARGO_TARGET_TMPDIR"));
    command
}

pub fn shown_on(display: &Display, mut command: Command) -> Command {
    command.env("DISPLAY", &display.name);
    command
}

/// All that a command that must succeed prints, to either stream.
pub fn transcript(command: &mut Command) -> Result<String> {
    let output = command
        .output()
        .with_context(|| format!("cannot start {:?}", command.get_program()))?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    ensure!(output.status.success(), "{}: {text}", output.status);
    Ok(text)
}

/// An empty folder of one test's own.
pub fn fresh_folder(name: &str) -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    Ok(folder)
}
