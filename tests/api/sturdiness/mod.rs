//! Nothing brings the host down: not a huge shader, a small stack, a tight container, many threads
//! or a long life.

mod confinement;
mod leaks;
mod limits;
mod threads;
mod work;

use crate::harness::{is_rerun, rerun_command};
use anyhow::Result;
use std::{env, fs, io};

/// Runs the body of the calling test in a process of its own, which it may limit or measure.
#[track_caller]
fn alone(settings: &[(&str, &str)], body: impl FnOnce() -> Result<()>) -> Result<()> {
    if is_rerun() {
        return body();
    }
    let output = rerun_command(&[&[("SCORIA_LOG", "")], settings].concat()).output()?;
    eprint!("{}", String::from_utf8_lossy(&output.stderr));
    let ran = String::from_utf8_lossy(&output.stdout).contains("1 passed");
    assert!(output.status.success() && ran, "{}", output.status);
    Ok(())
}

/// The length of a test, which a variable can raise.
fn length(variable: &str, usual: u64) -> u64 {
    env::var(variable).map_or(usual, |text| text.parse().expect("a number"))
}

/// A line of `/proc/self/status`.
fn status(name: &str) -> Result<u64> {
    let lines = fs::read_to_string("/proc/self/status")?;
    let line = lines.lines().find_map(|line| line.strip_prefix(name));
    let number = line.and_then(|line| line.split_whitespace().nth(1));
    Ok(number.expect("the line is there").parse()?)
}

/// From now on, the process can have only this much more writable memory.
fn allow_only(bytes: u64) -> Result<()> {
    let most = status("VmData")? * 1024 + bytes;
    let limit = libc::rlimit {
        rlim_cur: most,
        rlim_max: most,
    };
    // SAFETY: the pointer is to a struct of the right type.
    succeeded(unsafe { libc::setrlimit(libc::RLIMIT_DATA, &limit) })
}

fn succeeded(result: libc::c_int) -> Result<()> {
    anyhow::ensure!(result == 0, io::Error::last_os_error());
    Ok(())
}

/// A shader that replaces the word `data` of buffer 0. `definitions` come before `main`.
fn kernel(definitions: &str, body: &str) -> Vec<u32> {
    glsl::compute(&format!(
        "layout(binding = 0) buffer Data {{ uint data; }};\n{definitions}\nvoid main() {{ {body} }}"
    ))
}

/// The functions `f0` to `f{depth}`. `f0` adds one, and `call` makes each other of the one before.
fn functions(depth: usize, call: impl Fn(&str) -> String) -> String {
    let define = |level| {
        let body = call(&format!("f{}", level - 1));
        format!("uint f{level}(uint x) {{ {body} }}\n")
    };
    let others: String = (1..=depth).map(define).collect();
    format!("uint f0(uint x) {{ return x + 1; }}\n{others}")
}
