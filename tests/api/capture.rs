//! `SCORIA_CAPTURE`. Each test draws in a process of its own, and then reads the pictures.

use crate::{
    harness::{BLUE, GREEN, RED, band, device, is_rerun, plain, rerun, rerun_command, scratch},
    presentation::headless,
};
use anyhow::Result;
use client::{Attachment, Graphics, ImageInfo, Pass, vk};
use png::{BitDepth, ColorType};
use std::{
    fs::{self, File},
    io::BufReader,
    path::Path,
};

fn names(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    let mut names = Vec::from_iter(fs::read_dir(folder)?.flatten().map(name));
    names.sort();
    Ok(names)
}

fn read(path: &Path) -> Result<(ColorType, BitDepth, Vec<u8>)> {
    let mut reader = png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut bytes)?;
    Ok((info.color_type, info.bit_depth, bytes))
}

/// Frame `n` has `n` in its red byte. Each has a device of its own.
fn present_frames(count: u8, size: [u32; 2]) -> Result<()> {
    for frame in 1..=count {
        headless(&*device()?, size)?.frame(|commands, image| {
            let color = [f32::from(frame) / 255.0, 0.2, 1.0, 0.0];
            commands.render(&Pass::new(&[Attachment::color(image, color)]), || {});
        })?;
    }
    Ok(())
}

#[test]
fn the_frames_that_are_asked_for_are_saved_without_alpha() -> Result<()> {
    if is_rerun() {
        return present_frames(4, [300, 70]);
    }
    let folder = scratch("captured frames").join("new");
    rerun(&[
        ("SCORIA_CAPTURE", folder.to_str().unwrap()),
        ("SCORIA_FRAMES", "2-3"),
    ]);
    assert_eq!(names(&folder)?, ["frame-000002.png", "frame-000003.png"]);
    let expected = (
        ColorType::Rgb,
        BitDepth::Eight,
        [3, 51, 255].repeat(300 * 70),
    );
    assert_eq!(read(&folder.join("frame-000003.png"))?, expected);
    Ok(())
}

#[test]
fn each_attachment_of_each_pass_is_saved_even_if_it_is_not_stored() -> Result<()> {
    if is_rerun() {
        let device = device()?;
        let image = |format, samples| device.image(ImageInfo::new(format, [2, 1]).samples(samples));
        let color = Attachment::color(image(vk::Format::R16G16B16A16_SFLOAT, 4)?, BLUE);
        let resolved = color.resolved_to(image(vk::Format::R16G16B16A16_SFLOAT, 1)?);
        let depth = Attachment::depth(image(vk::Format::D32_SFLOAT_S8_UINT, 4)?, 1.0);
        let state = Graphics {
            depth: Some(vk::CompareOp::LESS),
            ..plain()
        };
        let pass = Pass::new(&[resolved.discarded(), depth.discarded()]);
        device.paint(&pass, &[(state, &band(-1.0, 0.0, 0.2, RED))])?;
        let layers = device.image(ImageInfo::new(vk::Format::R8G8_UNORM, [1, 1]).layers(2))?;
        let pass = Pass::new(&[Attachment::color(layers, GREEN)]).views(0b11);
        return device.paint(&pass, &[]);
    }
    let folder = scratch("captured passes");
    rerun(&[
        ("SCORIA_CAPTURE", folder.to_str().unwrap()),
        ("SCORIA_CAPTURE_PASSES", "1"),
    ]);
    let colors = (
        ColorType::Rgba,
        BitDepth::Eight,
        vec![255, 0, 0, 255, 0, 0, 255, 255],
    );
    let green = (ColorType::Rgb, BitDepth::Eight, vec![0, 255, 0]);
    let expected = [
        ("0001-color0-resolved", colors.clone()),
        ("0001-color0", colors),
        (
            "0001-depth",
            (
                ColorType::Grayscale,
                BitDepth::Sixteen,
                vec![0x33, 0x33, 0xff, 0xff],
            ),
        ),
        (
            "0001-stencil",
            (ColorType::Grayscale, BitDepth::Eight, vec![0, 0]),
        ),
        ("0002-color0-layer0", green.clone()),
        ("0002-color0-layer1", green),
    ];
    let expected = expected.map(|(name, it)| (format!("frame-000001-pass-{name}.png"), it));
    assert_eq!(names(&folder)?, expected.clone().map(|(name, _)| name));
    for (name, picture) in expected {
        assert_eq!(read(&folder.join(&name))?, picture, "{name}");
    }
    Ok(())
}

#[test]
fn a_folder_that_another_process_is_using_gets_one_inside_it() -> Result<()> {
    if is_rerun() {
        return present_frames(1, [1, 1]);
    }
    let folder = scratch("captured twice");
    fs::create_dir(&folder)?;
    let taken = File::open(&folder)?;
    taken.lock()?;
    rerun(&[("SCORIA_CAPTURE", folder.to_str().unwrap())]);
    let [inner] = &names(&folder)?[..] else {
        panic!("{:?}", names(&folder))
    };
    assert!(inner.starts_with("process-"));
    assert_eq!(names(&folder.join(inner))?, ["frame-000001.png"]);
    Ok(())
}

#[test]
fn a_capture_that_cannot_work_says_why() -> Result<()> {
    if is_rerun() {
        return present_frames(2, [1, 1]);
    }
    let folder = scratch("captured in vain");
    fs::create_dir_all(folder.join("frame-000001.png"))?;
    let log = rerun(&[("SCORIA_CAPTURE", folder.to_str().unwrap())]);
    assert!(
        log.contains("cannot save") && log.contains("frame-000001.png"),
        "{log}"
    );
    assert_eq!(names(&folder)?, ["frame-000001.png", "frame-000002.png"]);

    let file = folder.join("frame-000002.png");
    for (setting, cause) in [
        (
            ("SCORIA_CAPTURE", file.to_str().unwrap()),
            "cannot capture into",
        ),
        (("SCORIA_FRAMES", "1"), "set SCORIA_CAPTURE"),
    ] {
        let output = rerun_command(&[setting, ("SCORIA_LOG", "")]).output()?;
        let log = String::from_utf8(output.stderr)?;
        assert!(!output.status.success() && log.contains(cause), "{log}");
    }
    Ok(())
}
