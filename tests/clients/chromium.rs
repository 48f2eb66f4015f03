//! WebGL 2 and WebGPU in headless Chromium. Each page draws the same small picture, and logs it.

use crate::programs::{fresh_folder, on_scoria};
use anyhow::{Context, Result, bail, ensure};
use client::{Driver, Instance};
use serde::Deserialize;
use std::{
    fs::{self, File},
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::Command,
    thread,
    time::{Duration, Instant},
};

const CHROMIUM_FOLDER: &str = "/usr/lib/chromium";
const SWIFTSHADER: &str = "libvk_swiftshader.so";
const MANIFEST: &str = "vk_swiftshader_icd.json";
const PATIENCE: Duration = Duration::from_secs(120);

/// No window, no network, and the page's console on standard error.
const QUIET_FLAGS: [&str; 9] = [
    "--headless",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--enable-logging=stderr",
];

/// The last lets the page read its adapter's name.
const WEBGPU_FLAGS: [&str; 3] = [
    "--enable-features=Vulkan",
    "--enable-unsafe-webgpu",
    "--enable-webgpu-developer-features",
];

const WEBGL: &str = include_str!("pages/webgl.html");
const WEBGPU: &str = include_str!("pages/webgpu.html");
const REPORTER: &str = include_str!("pages/report.html");
const SIDE: u8 = 16;

#[derive(Deserialize)]
struct Report {
    renderer: String,
    pixels: Vec<u8>,
}

/// A copy of Chromium's folder that lacks SwiftShader's library.
fn copy_without_swiftshader(folder: &Path) -> Result<PathBuf> {
    let copy = folder.join("chromium");
    fs::create_dir(&copy)?;
    for entry in fs::read_dir(CHROMIUM_FOLDER).context("Chromium is not installed")? {
        let (source, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        // Libraries are looked for beside these two, after following links.
        if name == "chromium" || name == MANIFEST {
            fs::copy(source, copy.join(name))?;
        } else if name != SWIFTSHADER {
            symlink(source, copy.join(name))?;
        }
    }
    Ok(copy)
}

fn through_the_loader(chromium_folder: &Path) -> Command {
    let mut command = on_scoria(&[]);
    command.arg(chromium_folder.join("chromium"));
    command.arg("--use-angle=vulkan");
    command
}

fn library() -> Result<PathBuf> {
    let command = Path::new(env!("CARGO_BIN_EXE_scoria"));
    Ok(manifest::find_library(command)?)
}

fn in_place_of_swiftshader(folder: &Path) -> Result<Command> {
    let copy = copy_without_swiftshader(folder)?;
    symlink(library()?, copy.join(SWIFTSHADER))?;
    let mut command = Command::new(copy.join("chromium"));
    command.env_clear().env("HOME", folder);
    Ok(command)
}

/// All that Chromium logs until the page closes itself.
fn browse(mut chromium: Command, folder: &Path, page: &str) -> Result<String> {
    let (page_path, log_path) = (folder.join("page.html"), folder.join("log"));
    fs::write(&page_path, [page, REPORTER].concat())?;
    let profile = folder.join("profile");
    chromium.args(QUIET_FLAGS);
    chromium.arg(format!("--user-data-dir={}", profile.display()));
    // SAFETY: this call has no preconditions.
    if unsafe { libc::geteuid() } == 0 {
        chromium.arg("--no-sandbox");
    }
    chromium.env("XDG_CONFIG_HOME", profile);
    for bus in ["DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"] {
        chromium.env(bus, "disabled:");
    }
    chromium.arg(page_path).stderr(File::create(&log_path)?);

    let (mut child, start) = (chromium.spawn()?, Instant::now());
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if start.elapsed() > PATIENCE {
            child.kill()?;
        }
        thread::sleep(Duration::from_millis(50));
    };
    let log = String::from_utf8_lossy(&fs::read(log_path)?).into_owned();
    ensure!(status.success(), "{status}: {log}");
    Ok(log)
}

/// The picture is a triangle over the top left half, whose red and green count columns and rows,
/// and whose blue repeats four values that the page put in a texture or a buffer.
fn expected_pixel(x: u8, y: u8) -> [u8; 4] {
    // In pixels, the triangle's legs are 16.5 along the top and 16 down the side.
    if (f32::from(x) + 0.5) / 16.5 + (f32::from(y) + 0.5) / 16.0 < 1.0 {
        [16 * x, 16 * y, 50 * (1 + x % 2 + y % 2 * 2), 255]
    } else {
        [0, 0, 0, 255]
    }
}

fn check(chromium: Command, folder: &Path, page: &str) -> Result<()> {
    let log = browse(chromium, folder, page)?;
    let Some(Ok(Report { renderer, pixels })) =
        log.split("REPORT").nth(1).map(serde_json::from_str)
    else {
        bail!("the page drew nothing: {log}");
    };
    ensure!(renderer.contains("Scoria"), "it ran on {renderer}: {log}");
    let rows = (0..SIDE).flat_map(|y| (0..SIDE).flat_map(move |x| expected_pixel(x, y)));
    ensure!(pixels.into_iter().eq(rows), "the picture is wrong: {log}");
    Ok(fs::remove_dir_all(folder)?)
}

#[test]
fn webgl_runs_through_the_loader() -> Result<()> {
    let chromium = through_the_loader(Path::new(CHROMIUM_FOLDER));
    check(chromium, &fresh_folder("webgl-loader")?, WEBGL)
}

#[test]
fn webgl_runs_in_place_of_swiftshader() -> Result<()> {
    let folder = fresh_folder("webgl-in-place")?;
    let mut chromium = in_place_of_swiftshader(&folder)?;
    chromium.args(["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]);
    check(chromium, &folder, WEBGL)
}

#[test]
fn webgpu_runs_through_the_loader() -> Result<()> {
    let folder = fresh_folder("webgpu-loader")?;
    // Of two CPU devices, WebGPU would take Chromium's own.
    let mut chromium = through_the_loader(&copy_without_swiftshader(&folder)?);
    chromium.args(WEBGPU_FLAGS);
    check(chromium, &folder, WEBGPU)
}

#[test]
fn webgpu_runs_in_place_of_swiftshader() -> Result<()> {
    let folder = fresh_folder("webgpu-in-place")?;
    let mut chromium = in_place_of_swiftshader(&folder)?;
    // With `--use-angle=swiftshader`, WebGPU accepts only a device with SwiftShader's IDs.
    manifest::select(&mut chromium, &folder.join("chromium").join(MANIFEST));
    chromium.arg("--use-angle=vulkan").args(WEBGPU_FLAGS);
    check(chromium, &folder, WEBGPU)
}

/// WebGPU and the compositor open SwiftShader's library so, with no loader.
#[test]
fn the_library_answers_to_the_loaders_entry_point() -> Result<()> {
    // SAFETY: the library is Scoria.
    let library = unsafe { libloading::Library::new(library()?) }?;
    // SAFETY: Vulkan fixes the symbol's type, and the library outlives the instance.
    let driver = unsafe { Driver::new(*library.get(b"vkGetInstanceProcAddr")?) };
    assert!(Instance::new(&driver)?.description().starts_with("Scoria"));
    Ok(())
}
