//! When a shader gets wide code, and what keeps it. A CPU without AVX2 must never have any.

use super::*;
use crate::harness::{is_rerun, rerun, scratch};
use lanes::{Cpu, CpuLevel};

fn has_wide_code() -> bool {
    matches!(Cpu::best().level(), CpuLevel::Avx2 | CpuLevel::Avx512)
}

#[track_caller]
fn assert_widenings(settings: &[(&str, &str)], expected: usize) {
    let log = rerun(settings);
    assert_eq!(
        log.matches("now runs wide code").count(),
        expected * usize::from(has_wide_code()),
        "{log}"
    );
}

const GROUPS: u32 = 4096;
const STEPS: u32 = 4000;

/// Every invocation takes the same long walk, and counts itself if it ends in the right place.
fn walker() -> Vec<u32> {
    let end = (0..STEPS).fold(0_u32, |state, step| {
        (state ^ step).wrapping_mul(0x9e37_79b1)
    });
    glsl::compute(&format!(
        "layout(local_size_x = 16) in; layout(binding = 0) buffer Data {{ uint count, zeros[]; }};
        void main() {{
            uint state = zeros[gl_LocalInvocationIndex];
            for (uint step = 0; step < {STEPS}; step++) state = (state ^ step) * 0x9e3779b1;
            if (state == {end}u) atomicAdd(count, 1);
        }}"
    ))
}

fn walk(rig: &Rig, made: Made) -> Result<()> {
    let pipeline = Pipeline {
        raw: made.raw,
        ..rig.template
    };
    rig.run(|commands| commands.bind(pipeline).dispatch([GROUPS, 1, 1]))?;
    assert_eq!(rig.read::<u32>(rig.buffer)?[0], 16 * GROUPS);
    Ok(())
}

#[test]
fn a_hot_shader_is_swapped_within_its_dispatch_and_stays_wide_on_disk() -> Result<()> {
    if is_rerun() {
        let rig = Rig::new()?;
        return walk(&rig, rig.make(recipe(&walker(), Flags::empty())));
    }
    let folder = scratch("wide-cache");
    let on_disk = [("SCORIA_CACHE", folder.to_str().unwrap())];
    assert_widenings(&on_disk, 1);
    assert_widenings(&on_disk, 0);
    assert_widenings(&[("SCORIA_JIT", "cranelift")], 0);
    assert_widenings(&[("SCORIA_JIT", "wide")], 0);
    Ok(())
}

#[test]
fn a_pipeline_cache_keeps_wide_code_and_its_data_does_not_change_by_itself() -> Result<()> {
    if !is_rerun() {
        assert_widenings(&[], 2);
        return Ok(());
    }
    let run = |data: &[u8], peek_first: bool| {
        let rig = Rig::new()?;
        rig.start_pipeline_cache(data)?;
        let made = rig.make(recipe(&walker(), Flags::empty()));
        let before = peek_first.then(|| rig.pipeline_cache_data()).transpose()?;
        walk(&rig, made)?;
        anyhow::Ok((before, rig.pipeline_cache_data()?))
    };
    let (before, after) = run(&[], true)?;
    assert_eq!(before, Some(after));
    run(&run(&[], false)?.1, false).map(drop)
}

#[test]
fn a_binary_has_wide_code_from_the_start() -> Result<()> {
    if !is_rerun() {
        assert_widenings(&[], 1);
        return Ok(());
    }
    let rig = binaries::rig()?;
    walk(&rig, rig.import(&binaries::rig()?.export(&walker()))?)
}

#[test]
fn link_time_optimization_widens_both_stages_at_once() -> Result<()> {
    if !is_rerun() {
        assert_widenings(&[], 2);
        return Ok(());
    }
    let rig = libraries::rig()?;
    let all = libraries::parts(&rig, &rig.columns()?.1, libraries::plain)?;
    rig.link(&all, Flags::LINK_TIME_OPTIMIZATION_EXT).map(drop)
}

#[test]
fn disabling_optimization_keeps_the_first_code() -> Result<()> {
    let rig = executables::rig()?;
    let [plain, disabled] = [Flags::empty(), Flags::DISABLE_OPTIMIZATION].map(|flags| {
        let made = rig.make(recipe(&writer(1), flags));
        executables::representations(&rig, made, 0)
            .unwrap()
            .1
            .pop()
            .unwrap()
            .0
    });
    assert_eq!(
        (plain == "Wide assembly", &*disabled),
        (has_wide_code(), "Cranelift assembly")
    );
    Ok(())
}

#[test]
fn perf_is_told_the_name_of_each_shader() -> Result<()> {
    if !is_rerun() {
        rerun(&[("SCORIA_PERF_MAP", "on"), ("SCORIA_JIT", "wide")]);
        return Ok(());
    }
    let (_bench, path) = (Rig::new()?, format!("/tmp/perf-{}.map", std::process::id()));
    let map = std::fs::read_to_string(&path)?;
    std::fs::remove_file(path)?;
    assert!(
        map.contains(r#"compute shader "main" [Cranelift]"#),
        "{map}"
    );
    assert_eq!(map.contains("[Wide]"), has_wide_code());
    Ok(())
}
