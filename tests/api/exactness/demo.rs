//! The pictures of `scoria demo`.

use crate::harness::{printed, scoria, scratch};
use anyhow::Result;
use lanes::Cpu;
use std::{collections::HashSet, fs, io::Cursor};

/// The demo's PNG under one setting. Its size is no multiple of a tile's or a quad's.
fn demo(scene: &str, variable: &str, value: &str) -> Vec<u8> {
    let path = scratch(&format!("demo-{scene}-{value}.png"));
    let mut command = scoria(&[
        "demo",
        "--scene",
        scene,
        "--samples",
        "2",
        "--size",
        "211x119",
        "--out",
    ]);
    let text = printed(command.arg(&path).env(variable, value));
    assert!(
        text.contains(path.to_str().unwrap()) && text.contains(" ms"),
        "{text}"
    );
    fs::read(path).unwrap()
}

#[test]
fn the_demo_is_the_same_at_every_cpu_level_and_thread_count() -> Result<()> {
    check_scene("canyon")
}

#[test]
fn the_path_traced_demo_is_the_same_too() -> Result<()> {
    check_scene("path-trace")
}

fn check_scene(scene: &str) -> Result<()> {
    let reference = demo(scene, "SCORIA_THREADS", "1");
    let threads = ["2", "7"].map(|count| ("SCORIA_THREADS", count));
    let levels = Cpu::supported().map(|cpu| ("SCORIA_CPU", cpu.level().name()));
    for (variable, value) in levels.chain(threads) {
        assert!(
            demo(scene, variable, value) == reference,
            "{variable}={value} changes the picture"
        );
    }

    // Blank pictures would agree too.
    let mut reader = png::Decoder::new(Cursor::new(reference)).read_info()?;
    let mut bytes = vec![0; 211 * 119 * 3];
    reader.next_frame(&mut bytes)?;
    let colors: HashSet<&[u8]> = bytes.chunks(3).collect();
    assert!(colors.len() > 5000, "{} colours", colors.len());
    Ok(())
}
