//! The `scoria` command, as a user meets it.

use crate::harness::{PASS_THROUGH, printed, scoria, scratch};
use anyhow::Result;
use std::{
    fs,
    io::{BufRead, BufReader},
    os::unix::{fs::MetadataExt, process::ExitStatusExt},
    path::Path,
    process::{Command, Stdio},
};

/// Checks that a command exits with `code` and says `cause`.
#[track_caller]
fn assert_fails(command: &mut Command, code: i32, cause: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{message}");
    assert!(
        message
            .lines()
            .next()
            .is_some_and(|line| line.contains(cause)),
        "{message}"
    );
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

fn inspect(name: &str, bytes: &[u8]) -> Command {
    let path = scratch(name);
    fs::write(&path, bytes).unwrap();
    scoria(&["inspect", path.to_str().unwrap()])
}

#[test]
fn help_lists_the_commands_and_a_flag_for_each_setting() {
    assert_holds(
        &printed(&mut scoria(&["--help"])),
        &["demo", "run", "info", "inspect"],
    );
    assert_holds(
        &printed(&mut scoria(&["--version"])),
        &["scoria", env!("CARGO_PKG_VERSION")],
    );
    let help = printed(&mut scoria(&["run", "--help"]));
    for setting in vulkan_scoria::SETTINGS {
        assert_holds(&help, &[&format!("--{}", setting.flag), setting.variable]);
    }
}

#[test]
fn info_reflects_the_settings() {
    let level = lanes::Cpu::supported().next().unwrap().level().name();
    let text = printed(
        scoria(&["info"])
            .env("SCORIA_THREADS", "3")
            .env("SCORIA_CPU", level),
    );
    let level = format!("CPU level: {level} ");
    assert_holds(
        &text,
        &[
            &level,
            "Threads: 3",
            "Vulkan version: 1.",
            "VK_KHR_swapchain",
        ],
    );
}

#[test]
fn a_bad_setting_or_argument_is_named() {
    for command in [&["info"][..], &["demo"], &["run", "--", "true"]] {
        assert_fails(
            scoria(command).env("SCORIA_THREADS", "many"),
            1,
            "SCORIA_THREADS",
        );
    }
    assert_fails(
        &mut scoria(&["run", "--cpu", "mmx", "--", "true"]),
        2,
        "mmx",
    );
    assert_fails(&mut scoria(&["demo", "--size", "0x10"]), 2, "0x10");
    assert_fails(
        &mut scoria(&["demo", "--size", "1x1", "--out", "/dev/null/demo.png"]),
        1,
        "cannot write /dev/null/demo.png",
    );
}

#[test]
fn run_makes_scoria_the_only_driver_for_old_and_new_loaders() -> Result<()> {
    let mut command = scoria(&["run", "--threads", "5", "--", "env"]);
    for variable in [
        "VK_ICD_FILENAMES",
        "VK_DRIVER_FILES",
        "VK_ADD_DRIVER_FILES",
        "VK_LOADER_DRIVERS_SELECT",
    ] {
        command.env(variable, "other");
    }
    let text = printed(command.env("SCORIA_THREADS", "many"));
    let value = |name: &str| {
        text.lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix('='))
    };
    assert_eq!(value("SCORIA_THREADS"), Some("5"));
    assert_eq!(
        value("VK_ADD_DRIVER_FILES").or(value("VK_LOADER_DRIVERS_SELECT")),
        None
    );
    assert_eq!(value("VK_ICD_FILENAMES"), value("VK_DRIVER_FILES"));

    let manifest = value("VK_DRIVER_FILES").unwrap();
    assert_eq!(fs::metadata(manifest)?.mode() & 0o077, 0);
    let json = fs::read_to_string(manifest)?;
    let library = json.split('"').find(|text| text.contains("vulkan_scoria"));
    assert!(Path::new(library.unwrap()).is_file(), "{json}");
    Ok(())
}

#[test]
fn run_passes_on_arguments_and_the_exit_status() -> Result<()> {
    let arguments = [
        "run",
        "printf",
        "%s|",
        "a b",
        "--help",
        "",
        "--",
        "--threads",
    ];
    assert_eq!(
        printed(&mut scoria(&arguments)),
        "a b|--help||--|--threads|"
    );
    assert_eq!(
        scoria(&["run", "--", "sh", "-c", "exit 42"])
            .status()?
            .code(),
        Some(42)
    );
    Ok(())
}

#[test]
fn run_passes_signals_both_ways() -> Result<()> {
    let status = scoria(&["run", "--", "sh", "-c", "kill -TERM $$"]).status()?;
    assert_eq!(status.signal(), Some(libc::SIGTERM));

    let script = "trap 'exit 7' USR1; echo ready; for n in $(seq 600); do sleep 0.1; done";
    let mut child = scoria(&["run", "--", "sh", "-c", script])
        .stdout(Stdio::piped())
        .spawn()?;
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new())?;
    // SAFETY: the process is this test's child, and has not been waited for.
    unsafe { libc::kill(child.id() as i32, libc::SIGUSR1) };
    assert_eq!(child.wait()?.code(), Some(7));
    Ok(())
}

#[test]
fn run_names_a_program_that_it_cannot_start() {
    assert_fails(
        &mut scoria(&["run", "--", "no-such-program"]),
        127,
        "no-such-program",
    );
    assert_fails(&mut scoria(&["run", "--", "/dev/null"]), 126, "/dev/null");
}

#[test]
fn inspect_prints_the_modes_and_blocks_of_a_geometry_shader() {
    let module = glsl::geometry(
        "layout(lines, invocations = 2) in;
        layout(points, max_vertices = 3) out;
        layout(location = 4, xfb_buffer = 1, xfb_offset = 0) out vec2 place;
        void main() { place = gl_in[1].gl_Position.xy; EmitVertex(); }",
    );
    assert_holds(
        &printed(&mut inspect("geometry.spv", bytemuck::cast_slice(&module))),
        &[
            "geometry: Lines to Points, 2 invocations of up to 3 vertices",
            "input of each vertex: Position.xy",
            "output of each vertex: location 4.xy",
            "feedback buffer 1: stream 0, stride 8",
        ],
    );
}

#[test]
fn inspect_prints_the_interface_in_either_byte_order() {
    let module = glsl::vertex(PASS_THROUGH);
    for order in [u32::to_le_bytes, u32::to_be_bytes] {
        let bytes: Vec<u8> = module.iter().copied().flat_map(order).collect();
        let text = printed(&mut inspect("vertex.spv", &bytes));
        assert_holds(
            &text,
            &[
                "Vertex shader \"main\"",
                "input: location 1.xyzw",
                "output: Position.xyzw",
            ],
        );
        assert_holds(&text, &["code size", "compile time"]);
    }
}

#[test]
fn inspect_takes_the_layout_from_the_module_and_shows_its_code() {
    let module = glsl::compute(
        "
        layout(local_size_x = 8, local_size_y = 2) in;
        layout(set = 1, binding = 3) buffer Data { float data[]; };
        void main() { data[gl_LocalInvocationIndex] = sqrt(data[0]); }",
    );
    let command = || inspect("compute.spv", bytemuck::cast_slice(&module));
    let text = printed(command().args(["--entry", "main"]));
    assert_holds(&text, &["workgroup size: 8 x 2 x 1", "set 1, binding 3"]);
    assert!(!text.contains("sqrt"));
    for flag in ["--ir", "--asm"] {
        assert_holds(&printed(command().arg(flag)).to_lowercase(), &["sqrt"]);
    }
    assert_fails(
        command().args(["--entry", "other"]),
        1,
        "\"other\"; the module has main",
    );
}

#[test]
fn inspect_says_what_a_file_is_when_it_is_not_a_module() {
    let module = glsl::vertex(PASS_THROUGH);
    assert_fails(
        &mut inspect("a.spv", b"#version 450\nvoid main() {}\n"),
        1,
        "GLSL",
    );
    assert_fails(&mut inspect("b.spv", b""), 1, "empty");
    assert_fails(
        &mut inspect("c.spv", &bytemuck::cast_slice(&module)[..50]),
        1,
        "truncated",
    );
    assert_fails(&mut scoria(&["inspect", "/no/such.spv"]), 1, "/no/such.spv");
}
