//! Four samples a pixel, at the standard places, and their resolve.

use crate::harness::{
    CLEAR, Color, FULL_SCREEN, GREEN, RED, TestDevice, assert_close, band, device, plain,
};
use anyhow::Result;
use client::{Attachment, Binding, Graphics, Image, ImageInfo, Pass, vk};

const SAMPLE_PLACES: [[f32; 2]; 4] = [
    [0.375, 0.125],
    [0.875, 0.375],
    [0.125, 0.625],
    [0.625, 0.875],
];

/// A multisampled image, and one to resolve it to.
fn targets(device: &TestDevice, format: vk::Format, size: [u32; 2]) -> Result<(Image, Image)> {
    let info = ImageInfo::new(format, size);
    Ok((device.image(info.samples(4))?, device.image(info)?))
}

#[test]
fn a_resolve_gives_the_share_of_samples_that_an_edge_covers() -> Result<()> {
    let device = device()?;
    let (samples, resolved) = targets(&device, vk::Format::R8G8B8A8_UNORM, [4, 1])?;
    let copied = device.image(resolved.info)?;
    // Pixel n is covered for (n + 1) / 4 of its width, which holds n + 1 samples.
    let strip = |n: f32| {
        band(
            n / 2.0 - 1.0,
            n / 2.0 - 1.0 + (n + 1.0) / 8.0,
            0.0,
            [0.8; 4],
        )
    };
    let pass = Pass::new(&[Attachment::color(samples, CLEAR).resolved_to(resolved)]);
    device.paint(
        &pass,
        &[(plain(), &[0.0, 1.0, 2.0, 3.0].map(strip).concat())],
    )?;
    device.run(|commands| commands.resolve(samples, copied))?;
    for image in [resolved, copied] {
        assert_eq!(
            device.download::<[u8; 4]>(image)?,
            [51, 102, 153, 204].map(|value| [value; 4])
        );
    }
    Ok(())
}

#[test]
fn depth_is_tested_for_each_sample() -> Result<()> {
    let device = device()?;
    let (samples, resolved) = targets(&device, vk::Format::R32G32B32A32_SFLOAT, [1, 1])?;
    let (depth, _) = targets(&device, vk::Format::D32_SFLOAT, [1, 1])?;
    let pass = Pass::new(&[
        Attachment::color(samples, CLEAR).resolved_to(resolved),
        Attachment::depth(depth, 1.0),
    ]);
    // The green slope is nearer than the red wall only in the left quarter of the pixel.
    let slope = band(-1.0, 1.0, 0.0, GREEN)
        .map(|[[x, y, ..], color]| [[x, y, x.midpoint(1.0), 1.0], color]);
    let state = Graphics {
        depth: Some(vk::CompareOp::LESS),
        ..plain()
    };
    device.paint(
        &pass,
        &[(state, &[band(-1.0, 1.0, 0.25, RED), slope].concat())],
    )?;
    assert_close(&device.download(resolved)?, &[[0.75, 0.25, 0.0, 1.0]], 1e-5);
    Ok(())
}

/// Shades one pixel of 4 samples, and returns each of them.
fn shade_samples(expression: &str) -> Result<Vec<Color>> {
    let fragment = glsl::fragment(&format!(
        "
        layout(location = 0) in vec2 place;
        layout(location = 0) out vec4 color;
        void main() {{ color = {expression}; }}"
    ));
    let device = device()?;
    let (samples, _) = targets(&device, vk::Format::R32G32B32A32_SFLOAT, [1, 1])?;
    let pass = Pass::new(&[Attachment::color(samples, CLEAR)]);
    let pipeline = device.graphics(&pass, Graphics::new(&glsl::vertex(FULL_SCREEN), &fragment))?;
    device.cover(&pass, pipeline)?;

    let fetch = "
        layout(binding = 0) uniform sampler2DMS samples;
        void main() { color = texelFetch(samples, ivec2(0), int(gl_FragCoord.x)); }";
    let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
    device.shade([4, 1], fetch, &[Binding::Texture(samples, sampler)])
}

#[test]
fn a_shader_that_asks_for_its_sample_runs_once_for_each() -> Result<()> {
    let samples =
        shade_samples("vec4(gl_SamplePosition, interpolateAtSample(place, gl_SampleID))")?;
    assert_close(&samples, &SAMPLE_PLACES.map(|[x, y]| [x, y, x, y]), 1e-5);
    Ok(())
}

#[test]
fn inputs_can_be_interpolated_at_an_offset() -> Result<()> {
    let samples = shade_samples("interpolateAtOffset(place, vec2(0.25, -0.125)).xyxy")?;
    assert_close(&samples, &[[0.75, 0.375, 0.75, 0.375]; 4], 1e-5);
    Ok(())
}

#[test]
fn the_centroid_is_one_place_within_the_pixel() -> Result<()> {
    let samples = shade_samples("interpolateAtCentroid(place).xyxy")?;
    assert_close(&samples, &[samples[0]; 4], 0.0);
    assert_close(&samples, &[[0.5; 4]; 4], 0.49);
    Ok(())
}

#[test]
fn depth_and_stencil_resolve_to_the_first_least_or_greatest_sample() -> Result<()> {
    use vk::{ImageAspectFlags as Aspect, ResolveModeFlags as Mode};
    let device = device()?;
    let info = ImageInfo::new(vk::Format::D32_SFLOAT_S8_UINT, [1, 1]);
    let (samples, resolved) = (device.image(info.samples(4))?, device.image(info)?);
    // The standard samples lie at x = 3/8, 7/8, 1/8 and 5/8. Each is covered once more than the
    // next one to its right, and the last band to cover it gives it its depth.
    let bands = [1.0, 0.5, 0.0, -0.5].map(|right| band(-1.0, right, 0.5 + right / 4.0, RED));
    let count = vk::StencilOpState::default()
        .compare_op(vk::CompareOp::ALWAYS)
        .pass_op(vk::StencilOp::INCREMENT_AND_CLAMP)
        .write_mask(0xff);
    let state = Graphics {
        depth: Some(vk::CompareOp::ALWAYS),
        stencil: Some(count),
        ..plain()
    };
    for (mode, depth, stencil) in [
        (Mode::SAMPLE_ZERO, 0.5_f32, 3),
        (Mode::MIN, 0.375, 1),
        (Mode::MAX, 0.75, 4),
    ] {
        let pass = Pass::new(&[Attachment::depth(samples, 1.0).resolved_by(mode, resolved)]);
        device.paint(&pass, &[(state, &bands.concat())])?;
        let buffer = device.buffer(&[0_u32; 2])?;
        let regions = [(0, Aspect::DEPTH), (4, Aspect::STENCIL)].map(|(offset, aspect)| {
            vk::BufferImageCopy::default()
                .buffer_offset(offset)
                .image_subresource(info.level(0).aspect_mask(aspect))
                .image_extent(info.level_extent(0))
        });
        device.run(|commands| {
            let layout = vk::ImageLayout::GENERAL;
            // SAFETY: the buffer has a word for each aspect.
            unsafe {
                device.raw.cmd_copy_image_to_buffer(
                    commands.raw,
                    resolved.raw,
                    layout,
                    buffer.raw,
                    &regions,
                )
            };
            commands.barrier();
        })?;
        assert_eq!(
            device.read::<u32>(buffer)?,
            [depth.to_bits(), stencil],
            "{mode:?}"
        );
    }
    Ok(())
}
