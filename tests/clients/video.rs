//! FFmpeg's Vulkan filters, on raw frames.

use crate::{
    likeness::assert_alike,
    programs::{fresh_folder, on_lavapipe, on_scoria, transcript},
};
use anyhow::Result;
use std::{fs, process::Command};

/// Neither is a multiple of a workgroup's side.
const WIDTH: usize = 140;
const HEIGHT: usize = 76;
const FRAMES: usize = 3;

/// A format's name, and its bytes for each two pixels.
type Format = (&'static str, usize);
const RGBA: Format = ("rgba", 8);
const YUV: Format = ("yuv420p", 3);

/// Waves that differ from channel to channel and from frame to frame, within the range of video.
fn frames((_, pair_bytes): Format) -> Vec<u8> {
    let wave = |index: usize| {
        let (column, row) = ((index % WIDTH) as f64, (index / WIDTH) as f64);
        let value = (column * 0.21).sin() * (row * 0.13).cos() + (index % 4) as f64 * 0.2;
        (110.0 + 60.0 * value) as u8
    };
    Vec::from_iter((0..FRAMES * WIDTH * HEIGHT * pair_bytes / 2).map(wave))
}

/// Uploads [`frames`], takes them through the filters, and downloads them.
fn filtered(name: &str, mut ffmpeg: Command, format: Format, filters: &str) -> Result<Vec<u8>> {
    let folder = fresh_folder(name)?;
    fs::write(folder.join("in"), frames(format))?;
    let (format, _) = format;
    let arguments = format!(
        "-nostdin -v error -init_hw_device vulkan=gpu -filter_hw_device gpu \
        -f rawvideo -pixel_format {format} -video_size {WIDTH}x{HEIGHT} -i in \
        -vf hwupload,{filters},hwdownload,format={format} -f rawvideo out"
    );
    let errors = transcript(ffmpeg.args(arguments.split(' ')).current_dir(&folder))?;
    assert_eq!(errors, "");
    Ok(fs::read(folder.join("out"))?)
}

fn assert_like_lavapipe(name: &str, filters: &str, tolerance: u8) -> Result<()> {
    for format in [RGBA, YUV] {
        let ours = filtered(name, on_scoria(&["ffmpeg"]), format, filters)?;
        let theirs = filtered(name, on_lavapipe(&["ffmpeg"])?, format, filters)?;
        assert_ne!(theirs, frames(format), "the filters did nothing");
        assert_alike(&ours, &theirs, tolerance, 0.0);
    }
    Ok(())
}

#[test]
fn frames_come_back_from_the_device_unchanged() -> Result<()> {
    for format in [RGBA, YUV] {
        let seen = filtered("hwupload", on_scoria(&["ffmpeg"]), format, "null")?;
        assert_alike(&seen, &frames(format), 0, 0.0);
    }
    Ok(())
}

#[test]
fn scaling_by_half_gives_the_mean_of_each_four_pixels() -> Result<()> {
    let halve = "scale_vulkan=w=iw/2:h=ih/2";
    let seen = filtered("scale", on_scoria(&["ffmpeg"]), RGBA, halve)?;
    let (source, pitch) = (frames(RGBA), 4 * WIDTH);
    let mean = |index: usize| {
        let (row, byte) = (index / (pitch / 2), index % (pitch / 2));
        let first = 2 * row * pitch + byte / 4 * 8 + byte % 4;
        let four = [0, 4, pitch, pitch + 4].map(|step| u32::from(source[first + step]));
        ((four.iter().sum::<u32>() + 2) / 4) as u8
    };
    let expected = Vec::from_iter((0..source.len() / 4).map(mean));
    assert_alike(&seen, &expected, 1, 0.0);
    Ok(())
}

#[test]
fn a_gaussian_blur_is_like_lavapipes() -> Result<()> {
    assert_like_lavapipe("gblur", "gblur_vulkan=sigma=2", 2)
}

#[test]
fn scaling_with_libplacebo_is_like_lavapipes() -> Result<()> {
    assert_like_lavapipe("libplacebo", "libplacebo=w=200:h=120", 2)
}
