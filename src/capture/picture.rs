//! One layer of an image as a PNG. Values are saved as they are stored, clamped to the file's range.

use ash::vk::{self, Format as Id};
use lanes::{Cpu, READ_PADDING};
use png::{BitDepth, ColorType};
use std::io::{self, Write};
use texel::{Format, ImageLayout, Numeric, Surface, transfer::Engine};

/// Rows are converted this many at a time, so a large image needs little memory.
const BAND_ROWS: u32 = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Channels {
    All,
    /// Programs leave anything in the alpha of a frame, since a window ignores it.
    Opaque,
}

/// The format that a blit converts to, and what PNG calls it.
fn form(source: &Format, channels: Channels) -> (Id, ColorType, BitDepth) {
    let [rgb, rgba] = match (source.aspects, source.numeric) {
        (vk::ImageAspectFlags::DEPTH, _) => {
            return (Id::R16_UNORM, ColorType::Grayscale, BitDepth::Sixteen);
        }
        (vk::ImageAspectFlags::STENCIL, _) => {
            return (Id::R8_UINT, ColorType::Grayscale, BitDepth::Eight);
        }
        (_, Numeric::Uint) => [Id::R8G8B8_UINT, Id::R8G8B8A8_UINT],
        (_, Numeric::Sint) => [Id::R8G8B8_SINT, Id::R8G8B8A8_SINT],
        (_, Numeric::Srgb) => [Id::R8G8B8_SRGB, Id::R8G8B8A8_SRGB],
        _ => [Id::R8G8B8_UNORM, Id::R8G8B8A8_UNORM],
    };
    // An integer format's missing alpha reads as 1, which would leave nothing to see.
    match channels == Channels::All && source.channel_bits()[3] != 0 {
        true => (rgba, ColorType::Rgba, BitDepth::Eight),
        false => (rgb, ColorType::Rgb, BitDepth::Eight),
    }
}

/// Of a multisampled image, it takes sample 0.
///
/// # Safety
/// The surface describes live memory.
pub unsafe fn encode(
    cpu: Cpu,
    source: &Surface,
    channels: Channels,
    file: &mut dyn Write,
) -> io::Result<()> {
    let (id, color, depth) = form(source.format, channels);
    let mut encoder = png::Encoder::new(file, source.width, source.height);
    encoder.set_color(color);
    encoder.set_depth(depth);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer()?;

    let format = Format::of(id).expect("each form is in the table");
    let layout = ImageLayout::new(format, [source.width, BAND_ROWS, 1], 1, 1, 1);
    let mut memory = vec![0_u8; layout.size() as usize + READ_PADDING];
    let row_bytes = (source.width * format.block_bytes) as usize;
    let source = Surface {
        samples: 1,
        ..*source
    };
    for top in (0..source.height).step_by(BAND_ROWS as usize) {
        let rows = BAND_ROWS.min(source.height - top);
        let band = layout.surface(memory.as_mut_ptr(), 0, 0);
        let corners = |top: u32| {
            [
                [0, top as i32, 0],
                [source.width as i32, (top + rows) as i32, 1],
            ]
        };
        let engine = Engine { cpu, workers: None };
        engine.blit(
            &source,
            corners(top),
            &band,
            corners(0),
            vk::Filter::NEAREST,
        );
        for row in memory.chunks_mut(band.row_pitch).take(rows as usize) {
            let row = &mut row[..row_bytes];
            if depth == BitDepth::Sixteen {
                // PNG has the high byte first.
                row.as_chunks_mut::<2>()
                    .0
                    .iter_mut()
                    .for_each(|pair| pair.reverse());
            }
            stream.write_all(row)?;
        }
    }
    stream.finish()?;
    Ok(writer.finish()?)
}
