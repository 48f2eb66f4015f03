//! GFXReconstruct, which captures a program's calls and replays them.

use crate::{
    display::Display,
    likeness::assert_alike,
    programs::{fresh_folder, on_lavapipe, on_scoria, shown_on, transcript},
};
use anyhow::Result;
use std::{fs, process::Command};

const CAPTURE: [(&str, &str); 3] = [
    ("VK_INSTANCE_LAYERS", "VK_LAYER_LUNARG_gfxreconstruct"),
    ("GFXRECON_CAPTURE_FILE", "cube.gfxr"),
    ("GFXRECON_CAPTURE_FILE_TIMESTAMP", "false"),
];

/// Captures ten frames of vkcube, and returns the first and the last of their replay as BMP files.
fn replayed(name: &str, on_driver: impl Fn(&[&str]) -> Result<Command>) -> Result<[Vec<u8>; 2]> {
    let folder = fresh_folder(&format!("{name}-frames"))?;
    let display = Display::start(name)?;
    let vkcube = on_driver(&["vkcube", "--c", "10"])?;
    transcript(
        shown_on(&display, vkcube)
            .envs(CAPTURE)
            .current_dir(&folder),
    )?;
    let replay = on_driver(&["gfxrecon-replay", "--screenshots", "1,10", "cube.gfxr"])?;
    let text = transcript(shown_on(&display, replay).current_dir(&folder))?;
    assert!(text.contains("10 frames"), "{text}");
    assert!(!text.contains("ERROR"), "{text}");
    let frame = |number| fs::read(folder.join(format!("screenshot_frame_{number}.bmp")));
    Ok([frame(1)?, frame(10)?])
}

#[test]
fn a_replay_of_vkcube_shows_the_frames_that_lavapipes_does() -> Result<()> {
    let ours = replayed("replay", |program| Ok(on_scoria(program)))?;
    let theirs = replayed("replay-lavapipe", on_lavapipe)?;
    assert!(ours[0] != ours[1], "the cube does not turn");
    for (ours, theirs) in ours.iter().zip(&theirs) {
        assert_alike(ours, theirs, 2, 0.001);
    }
    Ok(())
}
