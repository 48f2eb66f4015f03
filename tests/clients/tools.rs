//! The Khronos tools, through `scoria run`.

use crate::{
    compositor::Compositor,
    display::{Display, Pixel},
    programs::{fresh_folder, on_scoria, shown_on, transcript},
};
use anyhow::Result;
use std::{
    collections::HashSet,
    fs::{self, File},
    io::BufReader,
    process::Command,
};

fn scoria_run(display: &Display, program: &[&str]) -> Command {
    shown_on(display, on_scoria(program))
}

#[test]
fn vulkaninfo_finds_only_scoria_through_either_variable() -> Result<()> {
    let display = Display::start("vulkaninfo")?;
    for other in manifest::DRIVER_VARIABLES {
        let text = transcript(&mut scoria_run(
            &display,
            &["env", "-u", other, "vulkaninfo"],
        ))?;
        let values = |name| -> Vec<&str> {
            let lines = text.lines().filter_map(|line| line.split_once('='));
            lines
                .filter(|line| line.0.trim() == name)
                .map(|line| line.1.trim())
                .collect()
        };
        assert_eq!(values("deviceName"), ["Scoria"], "without {other}");
        assert_eq!(values("deviceType"), ["PHYSICAL_DEVICE_TYPE_CPU"]);
    }
    Ok(())
}

#[test]
fn vkcube_runs_under_validation_with_nothing_to_report() -> Result<()> {
    let display = Display::start("validation")?;
    let text = transcript(&mut scoria_run(
        &display,
        &["vkcube", "--c", "300", "--validate"],
    ))?;
    let reports: Vec<_> = text
        .lines()
        .filter(|line| !line.starts_with("Selected "))
        .collect();
    assert!(reports.is_empty(), "{text}");
    Ok(())
}

/// On a black screen, vkcube fills a window with dark grey and draws a cube with a teal logo.
fn shows_the_textured_cube(pixels: &[Pixel]) -> bool {
    const WINDOW_AREA: usize = 500 * 500;
    const GREY: Pixel = [51; 3];
    let percent =
        |test: fn(&&Pixel) -> bool| 100 * pixels.iter().filter(test).count() / WINDOW_AREA;
    let background = percent(|&&pixel| pixel == GREY);
    let cube = percent(|&&pixel| pixel != GREY && pixel != [0; 3]);
    let teal = percent(|&&[red, green, blue]| green.min(blue).saturating_sub(red) > 20);
    let colors: HashSet<&Pixel> = pixels.iter().collect();
    background > 50 && cube > 20 && (2..cube).contains(&teal) && colors.len() > 1000
}

#[test]
fn a_screenshot_of_vkcube_shows_the_textured_cube() -> Result<()> {
    let display = Display::start("screenshot")?;
    let mut vkcube = scoria_run(&display, &["vkcube"]).spawn()?;
    let seen = display.wait_for(shows_the_textured_cube);
    vkcube.kill()?;
    vkcube.wait()?;
    seen
}

#[test]
fn vkcube_passes_the_check_and_a_captured_frame_shows_the_textured_cube() -> Result<()> {
    let (display, folder) = (Display::start("checked")?, fresh_folder("vkcube-frames")?);
    let mut vkcube = scoria_run(&display, &["vkcube", "--c", "20"]);
    vkcube.envs([("SCORIA_CHECK", "1"), ("SCORIA_FRAMES", "10")]);
    let text = transcript(vkcube.env("SCORIA_CAPTURE", &folder))?;
    assert!(!text.contains("scoria:"), "{text}");
    assert_eq!(fs::read_dir(&folder)?.count(), 1);
    let file = BufReader::new(File::open(folder.join("frame-000010.png"))?);
    let mut pixels: Vec<Pixel> = vec![[0; 3]; 500 * 500];
    (png::Decoder::new(file).read_info()?).next_frame(pixels.as_flattened_mut())?;
    assert!(shows_the_textured_cube(&pixels));
    Ok(())
}

#[test]
fn a_screenshot_of_vkcube_on_wayland_shows_the_textured_cube() -> Result<()> {
    let compositor = Compositor::headless("wl-vkcube", "desktop")?;
    let mut vkcube = compositor.shows(on_scoria(&["vkcube-wayland"])).spawn()?;
    let seen = compositor.wait_for(shows_the_textured_cube);
    vkcube.kill()?;
    vkcube.wait()?;
    seen
}
