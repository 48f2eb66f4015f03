//! `scoria demo`: a river of lava between basalt columns, under a low sun, or a
//! [path-traced](path_trace) scene.
//!
//! The picture has the same bytes on every machine, so the scene is built from integer hashes and
//! the operations that IEEE 754 defines exactly, never from the system's maths library.

mod canyon;
mod film;
mod frame;
mod landscape;
mod mesh;
mod noise;
mod path_trace;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use client::Device;
use frame::Frame;
use std::{
    fs::File,
    io::{BufWriter, Write},
    path::PathBuf,
    time::Instant,
};

/// The largest that every image of a frame can be, with 4 samples of 8 bytes, in under 2 GiB.
const LARGEST_SIDE: u32 = 7680;

/// The words of a shader that the build script compiled.
macro_rules! shader {
    ($name:literal) => {
        bytemuck::pod_collect_to_vec::<u8, u32>(include_bytes!(concat!(
            env!("OUT_DIR"),
            "/",
            $name,
            ".spv"
        )))
    };
}
use shader;

#[derive(Clone, Copy, ValueEnum)]
enum Scene {
    /// A canyon, through the rasterizer
    Canyon,
    /// Glass and metal on basalt, through a ray tracing pipeline
    PathTrace,
}

#[derive(Args)]
pub struct Arguments {
    /// What to draw
    #[arg(long, value_enum, default_value = "canyon")]
    scene: Scene,
    /// How many paths are traced for each pixel of the path-traced scene
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
    samples: u32,
    /// Where to save the picture
    #[arg(long, value_name = "FILE", default_value = "demo.png")]
    out: PathBuf,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", default_value = "1600x900", value_parser = parse_size)]
    size: [u32; 2],
}

fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let side = |text: &str| {
        text.parse()
            .ok()
            .filter(|side| (1..=LARGEST_SIDE).contains(side))
    };
    let sides = text.split_once(['x', 'X']);
    let size = sides.and_then(|(width, height)| Some([side(width)?, side(height)?]));
    size.ok_or_else(|| format!("give a size such as 1280x720, with sides from 1 to {LARGEST_SIDE}"))
}

pub fn main(arguments: &Arguments, out: &mut dyn Write) -> Result<()> {
    let (device, picture, start);
    match arguments.scene {
        Scene::Canyon => {
            device = Device::new(&crate::driver()?)?;
            let frame = Frame::new(&device, arguments.size)?;
            (picture, start) = (frame.picture, Instant::now());
            device.submit(frame.commands)?;
        }
        Scene::PathTrace => {
            (device, start) = (Device::with_rays(&crate::driver()?)?, Instant::now());
            picture = path_trace::render(&device, arguments.size, arguments.samples)?;
        }
    }
    let milliseconds = start.elapsed().as_secs_f64() * 1000.0;
    let errors = device.instance.take_messages();
    ensure!(errors.is_empty(), "{}", errors.join("; "));

    let (path, [width, height]) = (arguments.out.display(), arguments.size);
    save(arguments, &device.download(picture)?).with_context(|| format!("cannot write {path}"))?;
    writeln!(
        out,
        "Wrote {path} ({width}x{height}); the frame took {milliseconds:.1} ms"
    )?;
    Ok(())
}

fn save(arguments: &Arguments, pixels: &[[u8; 4]]) -> Result<()> {
    let [width, height] = arguments.size;
    let mut encoder =
        png::Encoder::new(BufWriter::new(File::create(&arguments.out)?), width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    let mut writer = encoder.write_header()?;
    let colors: Vec<u8> = pixels.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    writer.write_image_data(&colors)?;
    Ok(writer.finish()?)
}
