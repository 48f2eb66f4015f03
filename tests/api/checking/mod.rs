//! `--check`, `--report`, `--timeout` and `debugPrintfEXT`. Each kind of fault has a faulty case,
//! whose report is read, and a corrected twin, which must leave none.

mod bounds;
mod command;
mod lifetimes;
mod matrices;
mod printing;
mod stages;
mod timeouts;
mod unwritten;
mod workgroups;

use crate::harness::{TestDevice, is_rerun, rerun};
use anyhow::Result;
use client::Binding;
use std::{env, process::Command};

/// Runs the calling test in a process of its own for each back end, and gives what each printed.
/// In those processes, it runs `body` and gives nothing.
#[track_caller]
fn with_settings(settings: &[(&str, &str)], body: impl FnOnce() -> Result<()>) -> Vec<String> {
    if is_rerun() {
        body().unwrap();
        return Vec::new();
    }
    let run = |jit| rerun(&[&[("SCORIA_LOG", ""), ("SCORIA_JIT", jit)], settings].concat());
    ["cranelift", "wide"].map(run).into()
}

/// A [`TestDevice`] fails the test if an error is left unread, and this fails it for a warning.
#[track_caller]
pub fn checked(body: impl FnOnce() -> Result<()>) {
    for log in with_settings(&[("SCORIA_CHECK", "1")], body) {
        assert!(!log.contains("warning"), "{log}");
    }
}

#[test]
fn attachments_that_shaders_read_raise_no_error() -> Result<()> {
    let subjects = ["local_read::", "passes::implicit_samples::"];
    let mut command = Command::new(env::current_exe()?);
    let output = command.args(subjects).env("SCORIA_CHECK", "1").output()?;
    let log = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{log}");
    assert!(subjects.iter().all(|it| log.contains(it)), "{log}");
    Ok(())
}

impl TestDevice {
    /// Runs one workgroup of a compute shader.
    fn run_once(&self, source: &str, bindings: &[Binding]) -> Result<()> {
        let pipeline = self.compute(&glsl::compute(source), bindings)?;
        self.run(|commands| commands.bind(pipeline).dispatch([1; 3]))
    }

    #[track_caller]
    fn expect_silence(&self) {
        assert_eq!(self.instance.take_messages(), [""; 0]);
    }

    /// There is one new report, and it has all of `parts`.
    #[track_caller]
    pub fn expect_report(&self, parts: &[&str]) {
        let reports = self.instance.take_messages();
        assert_eq!(reports.len(), 1, "{reports:#?}");
        assert_has(&reports[0], parts);
    }
}

/// Runs of spaces count as one.
#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    let plain = Vec::from_iter(text.split_whitespace()).join(" ") + " ";
    for part in parts {
        assert!(plain.contains(part), "no {part:?} in:\n{text}");
    }
}

/// Puts `declarations` before a module's first instruction of each opcode, and `marker` before each
/// instruction that `is_marked`. They may use IDs from 9000 to 9009.
fn annotated(
    module: &[u32],
    declarations: &[(u32, Vec<u32>)],
    marker: &[u32],
    is_marked: impl Fn(u32) -> bool,
) -> Vec<u32> {
    let (mut words, mut rest) = (module[..5].to_vec(), &module[5..]);
    let mut declarations = declarations.to_vec();
    words[3] = 9010;
    while let Some(first) = rest.first() {
        let (instruction, opcode);
        ((instruction, rest), opcode) = (rest.split_at(*first as usize >> 16), first & 0xffff);
        let due = declarations.extract_if(.., |(before, _)| *before == opcode);
        words.extend(due.flat_map(|(_, added)| added));
        if is_marked(opcode) {
            words.extend(marker);
        }
        words.extend(instruction);
    }
    words
}

fn instruction(opcode: u32, operands: &[u32], text: Option<&str>) -> Vec<u32> {
    let mut bytes = text.map_or(Vec::new(), |text| format!("{text}\0").into_bytes());
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    let operands = [operands, &bytemuck::pod_collect_to_vec(&bytes)].concat();
    [vec![(operands.len() as u32 + 1) << 16 | opcode], operands].concat()
}

const OP_SOURCE: u32 = 3;
const OP_STRING: u32 = 7;
const OP_LINE: u32 = 8;

/// Gives each instruction with this opcode an `OpLine`. The tests' compiler writes none.
fn with_line(module: &[u32], opcode: u32, file: &str, line: u32) -> Vec<u32> {
    let name = (OP_SOURCE, instruction(OP_STRING, &[9000], Some(file)));
    let marker = instruction(OP_LINE, &[9000, line, 0], None);
    annotated(module, &[name], &marker, |own| own == opcode)
}
