//! A chain of FFmpeg's Vulkan filters on 1080p video, timed from the start of the process to its exit.

use crate::{Client, Driver, programs::transcript};
use anyhow::{Result, ensure};
use std::time::Instant;

const FRAMES: u32 = 30;
const FILTERS: &str = "format=yuv420p,hwupload,gblur_vulkan=sigma=2,scale_vulkan=w=1280:h=720,\
    libplacebo=w=1920:h=1080,hwdownload,format=yuv420p";

pub const CHAIN: Client = Client {
    name: "ffmpeg",
    warm_up: |driver| run(driver, 2),
    rate: |driver| {
        let start = Instant::now();
        run(driver, FRAMES)?;
        Ok(f64::from(FRAMES) / start.elapsed().as_secs_f64())
    },
};

fn run(driver: Driver, frames: u32) -> Result<()> {
    let arguments = format!(
        "ffmpeg -nostdin -v verbose -init_hw_device vulkan=gpu -filter_hw_device gpu \
        -f lavfi -i testsrc2=size=1920x1080 -frames:v {frames} -vf {FILTERS} -f null -"
    );
    let text = transcript(&mut driver.command(&Vec::from_iter(arguments.split(' ')))?)?;
    ensure!(text.contains(driver.device()), "another device: {text}");
    let is_whole = text.contains(&format!("{frames} frames encoded"));
    ensure!(is_whole, "frames are missing: {text}");
    Ok(())
}
