//! `scoria run --check`, the report file, and caches.

use super::{
    assert_has,
    bounds::{OP_STORE, fill},
    with_line,
};
use crate::harness::{device, is_rerun, rerun, rerun_command, scoria, scratch};
use anyhow::Result;
use client::Binding;
use serde_json::{Value, json};
use std::{
    env, fs,
    io::{BufRead, BufReader},
    mem,
    os::unix::process::ExitStatusExt,
    process::{Output, Stdio},
};

const NAME: &str = "a \"name\"\n../x";

/// Overruns a buffer if `LIMIT` is over 17, and never destroys its device.
fn program() -> Result<()> {
    let device = device()?;
    let buffer = device.buffer(&[0_u32; 17])?;
    device.name(buffer.raw, NAME)?;
    let shader = with_line(&fill(env::var("LIMIT")?.parse()?), OP_STORE, "fill.comp", 3);
    let pipeline = device.compute(&shader, &[Binding::Storage(buffer)])?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    mem::forget(device);
    Ok(())
}

/// Runs a shell script under `scoria run`, in which `"$@"` runs the calling test again.
fn run(flags: &[&str], limit: &str, script: &str) -> Result<Output> {
    let test = rerun_command(&[("LIMIT", limit), ("SCORIA_LOG", "")]);
    let mut command = scoria(&[&["run"], flags, &["--", "sh", "-c", script, "sh"]].concat());
    command.arg(test.get_program()).args(test.get_args());
    command.envs(
        test.get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    Ok(command.output()?)
}

#[test]
fn an_error_fails_the_command_even_if_the_program_succeeds() -> Result<()> {
    if is_rerun() {
        return program();
    }
    let status = |flags, limit, script| Ok::<_, anyhow::Error>(run(flags, limit, script)?.status);
    assert_eq!(status(&["--check"], "17", r#""$@""#)?.code(), Some(0));
    assert_eq!(status(&[], "20", r#""$@""#)?.code(), Some(0));
    assert_eq!(
        status(&["--check"], "20", r#""$@"; exit 7"#)?.code(),
        Some(7)
    );
    assert_eq!(
        status(&["--check"], "17", "kill -SEGV $$")?.signal(),
        Some(libc::SIGSEGV)
    );
    let failed = run(&["--check"], "20", r#""$@""#)?;
    assert_eq!(failed.status.code(), Some(1));
    let parts = [
        "scoria: error: write of 4 bytes",
        "scoria: the check found 1 error ",
    ];
    assert_has(&String::from_utf8(failed.stderr)?, &parts);
    let missing = scoria(&["run", "--check", "--", "/no/such/program"]).output()?;
    assert_eq!(missing.status.code(), Some(127));
    Ok(())
}

#[test]
fn a_signal_reaches_the_program() -> Result<()> {
    let script = "trap 'exit 9' TERM; echo ready; while :; do sleep 0.05; done";
    let mut command = scoria(&["run", "--check", "--", "sh", "-c", script]);
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new())?;
    // SAFETY: the process is this test's child.
    unsafe { libc::kill(child.id() as i32, libc::SIGTERM) };
    assert_eq!(child.wait()?.code(), Some(9));
    Ok(())
}

#[test]
fn processes_share_one_report_and_a_new_run_starts_afresh() -> Result<()> {
    if is_rerun() {
        return program();
    }
    let path = scratch("report.json");
    let flags = ["--report", path.to_str().unwrap()];
    let read = || Ok::<Value, anyhow::Error>(serde_json::from_slice(&fs::read(&path)?)?);
    assert_eq!(
        run(&flags, "20", r#""$@" & "$@"; wait"#)?.status.code(),
        Some(1)
    );
    let file = read()?;
    assert_eq!(
        [&file["version"], &file["errors"], &file["warnings"]],
        [1, 1, 0]
    );
    let expected = json!({
        "severity": "error", "kind": "buffer-bounds", "count": 6, "stage": "compute",
        "file": "fill.comp", "line": 3, "invocation": "invocation (17, 0, 0)",
        "set": 0, "binding": 0, "resource": NAME, "offset": 68, "size": 68,
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(&file["reports"][0][field], value, "{field}");
    }
    assert!(run(&flags, "17", r#""$@""#)?.status.success());
    assert_eq!(read()?["reports"], json!([]));

    let refused = run(&["--report", "/no/such/folder/report.json"], "17", "true")?;
    assert_has(
        &String::from_utf8(refused.stderr)?,
        &["cannot write the report to"],
    );
    Ok(())
}

#[test]
fn checked_and_unchecked_code_are_cached_apart() -> Result<()> {
    if is_rerun() {
        return program();
    }
    let folder = scratch("checked-cache");
    let cache = ("SCORIA_CACHE", folder.to_str().unwrap());
    let rounds = [("0", true), ("1", true), ("1", false), ("0", false)];
    for (check, is_compiled) in rounds {
        let log = rerun(&[cache, ("LIMIT", "20"), ("SCORIA_CHECK", check)]);
        assert_eq!(
            log.contains("compiled compute shader"),
            is_compiled,
            "{log}"
        );
        assert_eq!(log.contains("fill.comp:3"), check == "1", "{log}");
    }
    Ok(())
}
