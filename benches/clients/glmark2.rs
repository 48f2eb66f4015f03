//! glmark2's score through Zink, which is the mean frame rate of its default scenes at 800 x 600.

use crate::{
    Client, Driver,
    programs::{ZINK, transcript},
};
use anyhow::{Context, Result, ensure};

/// For each scene, in place of ten seconds.
const SHORT_SCENES: [&str; 2] = ["--benchmark", ":duration=0.25"];

pub const IN_A_WINDOW: Client = Client {
    name: "glmark2",
    warm_up,
    rate: |driver| score(driver, &[]),
};

/// This leaves out presentation, and so the X server's share of the time.
pub const OFF_SCREEN: Client = Client {
    name: "glmark2-off-screen",
    warm_up,
    rate: |driver| score(driver, &["--off-screen"]),
};

/// The tests' server would not do: it writes its screen to a file after every frame.
fn run(driver: Driver, arguments: &[&str]) -> Result<String> {
    let screen = "--server-args=-screen 0 1024x768x24";
    let mut command = driver.command(&["xvfb-run", "--auto-servernum", screen, "glmark2"])?;
    let text = transcript(command.args(arguments).envs(ZINK))?;
    let is_renderer = |line: &str| line.contains("zink") && line.contains(driver.device());
    ensure!(text.lines().any(is_renderer), "another renderer: {text}");
    ensure!(!text.contains("Unsupported"), "a scene is left out: {text}");
    Ok(text)
}

fn warm_up(driver: Driver) -> Result<()> {
    let text = run(driver, &["--validate"])?;
    ensure!(!text.contains("Failure"), "a scene is wrong: {text}");
    Ok(())
}

fn score(driver: Driver, arguments: &[&str]) -> Result<f64> {
    let text = run(driver, &[&SHORT_SCENES, arguments].concat())?;
    let (_, rest) = text.split_once("glmark2 Score:").unwrap_or_default();
    let score = rest.split_whitespace().next();
    Ok(score
        .with_context(|| format!("no score: {text}"))?
        .parse()?)
}
