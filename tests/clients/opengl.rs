//! OpenGL, through Mesa's Zink.

use crate::{
    display::Display,
    programs::{ZINK, on_lavapipe, on_scoria, shown_on, transcript},
};
use anyhow::Result;
use std::process::Command;

fn through_zink(display: &Display, command: Command) -> Result<String> {
    transcript(shown_on(display, command).envs(ZINK))
}

#[test]
fn glxinfo_reports_opengl_4_6_on_scoria() -> Result<()> {
    let text = through_zink(&Display::start("glxinfo")?, on_scoria(&["glxinfo", "-B"]))?;
    for expected in [
        "OpenGL renderer string: zink Vulkan 1.4(Scoria",
        "OpenGL core profile version string: 4.6",
        "OpenGL version string: 4.6",
        "OpenGL ES profile version string: OpenGL ES 3.2",
    ] {
        assert!(text.contains(expected), "no {expected:?} in {text}");
    }
    // Zink warns of each feature that it needs and has to do without.
    assert!(!text.contains("WARNING"), "{text}");
    Ok(())
}

#[test]
fn glmark2_validates_every_scene_that_it_validates_on_lavapipe() -> Result<()> {
    let (display, glmark2) = (Display::start("glmark2")?, ["glmark2", "--validate"]);
    let ours = through_zink(&display, on_scoria(&glmark2))?;
    let theirs = through_zink(&display, on_lavapipe(&glmark2)?)?;
    assert!(ours.contains("(Scoria"), "{ours}");
    let passes = |line: &&str| line.ends_with("Validation: Success");
    let scenes: Vec<_> = theirs.lines().filter(passes).collect();
    assert!(scenes.len() >= 20, "too few pass on lavapipe: {theirs}");
    for scene in scenes {
        assert!(ours.contains(scene), "no {scene:?} in {ours}");
    }
    Ok(())
}
