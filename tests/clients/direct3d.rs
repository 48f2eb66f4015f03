//! Direct3D 12, through vkd3d.

use crate::{
    display::{Display, Pixel},
    likeness::assert_alike,
    programs::{on_lavapipe, on_scoria, shown_on},
};
use anyhow::Result;
use std::{cell::RefCell, process::Command};

/// The first screenshot of a program that is `wanted`.
fn screenshot(
    name: &str,
    program: Command,
    wanted: impl Fn(&[Pixel]) -> bool,
) -> Result<Vec<Pixel>> {
    let (display, last) = (Display::start(name)?, RefCell::default());
    let mut child = shown_on(&display, program).spawn()?;
    let seen = display.wait_for(|pixels| {
        // A screen that is being drawn may be wanted before it is whole, so one more is taken.
        let before: Vec<Pixel> = last.replace(pixels.to_vec());
        !before.is_empty() && wanted(&before) && wanted(pixels)
    });
    child.kill()?;
    child.wait()?;
    seen.map(|()| last.take())
}

/// For red, green and blue: how many pixels are mostly that colour, and its sum over them.
fn gears(pixels: &[Pixel]) -> [[usize; 2]; 3] {
    [0, 1, 2].map(|channel| {
        let of_gear = pixels.iter().filter(|pixel| {
            let others = pixel[(channel + 1) % 3].max(pixel[(channel + 2) % 3]);
            pixel[channel] / 2 > others
        });
        let brightness = of_gear.clone().map(|pixel| usize::from(pixel[channel]));
        [of_gear.count(), brightness.sum()]
    })
}

#[test]
fn the_gears_are_as_large_and_as_bright_as_on_lavapipe() -> Result<()> {
    let all_three = |pixels: &[Pixel]| gears(pixels).iter().all(|&[area, _]| area > 2000);
    let ours = screenshot("gears", on_scoria(&["vkd3d-gears"]), all_three)?;
    let theirs = screenshot("gears", on_lavapipe(&["vkd3d-gears"])?, all_three)?;
    // They turn with the clock, so the two pictures show different teeth.
    let (ours, theirs) = (gears(&ours), gears(&theirs));
    let mut pairs = ours.as_flattened().iter().zip(theirs.as_flattened());
    assert!(
        pairs.all(|(ours, theirs)| ours.abs_diff(*theirs) < theirs / 16),
        "{ours:?}, and on lavapipe {theirs:?}"
    );
    Ok(())
}

#[test]
fn the_triangle_is_like_lavapipes() -> Result<()> {
    let has_red = |pixels: &[Pixel]| gears(pixels)[0][0] > 1000;
    let ours = screenshot("triangle", on_scoria(&["vkd3d-triangle"]), has_red)?;
    let theirs = screenshot("triangle", on_lavapipe(&["vkd3d-triangle"])?, has_red)?;
    assert_alike(ours.as_flattened(), theirs.as_flattened(), 1, 0.0);
    Ok(())
}
