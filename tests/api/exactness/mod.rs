//! The same commands give the same bits, whatever runs them.
//!
//! Each test runs the corpus in processes of its own, and each of those compares with the pinned hashes.

mod demo;

use crate::harness::{driver, is_rerun, printed, rerun, scoria, scratch};
use anyhow::Result;
use corpus::{GROUPS, Group, ORDERED, Pins, in_odd_float_mode};
use lanes::{Cpu, CpuLevel};
use vulkan_scoria::OUTPUT_REVISION;

fn check(groups: &[Group]) -> Result<()> {
    let (pins, driver) = (Pins::load()?, driver()?);
    groups
        .iter()
        .try_for_each(|group| pins.check(&group.run(&driver)?))
}

/// Runs the calling test again with each CPU level and back end, which take turns at the thread counts.
fn rerun_on_every_path(more: &[(&str, &str)]) {
    let mut threads = ["7", "1", "2"].into_iter().cycle();
    for level in Cpu::supported().map(Cpu::level) {
        let has_wide = matches!(level, CpuLevel::Avx2 | CpuLevel::Avx512);
        for jit in &["cranelift", "wide"][..1 + usize::from(has_wide)] {
            let path = [
                ("SCORIA_CPU", level.name()),
                ("SCORIA_JIT", jit),
                ("SCORIA_THREADS", threads.next().unwrap()),
                ("SCORIA_LOG", "error"),
            ];
            println!("with {path:?}");
            rerun(&[&path, more].concat());
        }
    }
}

#[test]
fn the_corpus_is_the_same_at_every_cpu_level_with_either_back_end() -> Result<()> {
    if is_rerun() {
        return check(GROUPS);
    }
    rerun_on_every_path(&[]);
    Ok(())
}

#[test]
fn the_corpus_is_the_same_from_the_cache_and_in_any_floating_point_mode() -> Result<()> {
    if is_rerun() {
        return in_odd_float_mode(|| check(GROUPS));
    }
    let folder = scratch("corpus-cache");
    let [cold, warm] = ["7", "2"].map(|threads| {
        let log = rerun(&[
            ("SCORIA_CACHE", folder.to_str().unwrap()),
            ("SCORIA_THREADS", threads),
        ]);
        log.matches("compiled").count()
    });
    assert!(
        cold > 50 && warm < cold / 4,
        "{cold} shaders were compiled, and then {warm}"
    );
    Ok(())
}

#[test]
fn ordered_appends_and_linked_lists_are_the_same_too() -> Result<()> {
    if is_rerun() {
        return check(&[ORDERED]);
    }
    rerun_on_every_path(&[("SCORIA_ORDERED", "1")]);
    Ok(())
}

#[test]
fn the_ordered_flag_needs_no_value() {
    let seen = |flag| printed(&mut scoria(&["run", flag, "printenv", "SCORIA_ORDERED"]));
    assert_eq!(
        [seen("--ordered"), seen("--ordered=off")],
        ["on\n", "off\n"]
    );
}

#[test]
fn the_hashes_are_those_of_the_revision_that_the_command_prints() -> Result<()> {
    assert_eq!(
        Pins::load()?.revision,
        OUTPUT_REVISION,
        "pin the corpus to the new revision, as docs/determinism.md says"
    );
    let version = env!("CARGO_PKG_VERSION");
    let expected = format!("scoria {version} (output revision {OUTPUT_REVISION})\n");
    assert_eq!(printed(&mut scoria(&["--version"])), expected);
    Ok(())
}
