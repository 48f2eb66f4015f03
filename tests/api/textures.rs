//! Sampling: filters, edges, levels of detail and comparisons.

use crate::harness::{BLUE, Color, GREEN, RED, TestDevice, assert_close, device, grid, sketch};
use anyhow::Result;
use client::{
    Binding, Image, ImageInfo,
    vk::{Filter, Format, SamplerAddressMode as Edge},
};

/// The precision that Vulkan asks of filter weights, with some room.
const WEIGHT_ERROR: f32 = 1.0 / 128.0;

fn bytes(color: Color) -> [u8; 4] {
    color.map(|channel| (channel * 255.0) as u8)
}

fn sample(
    device: &TestDevice,
    size: [u32; 2],
    texture: Binding,
    expression: &str,
) -> Result<Vec<Color>> {
    let shader = format!(
        "layout(binding = 0) uniform sampler2D image; void main() {{ color = {expression}; }}"
    );
    device.shade(size, &shader, &[texture])
}

/// Levels of 4x4 red, 2x2 green and 1x1 blue.
fn coloured_levels(device: &TestDevice) -> Result<Image> {
    let image = device.image(ImageInfo::new(Format::R8G8B8A8_UNORM, [4, 4]).mipmapped())?;
    for (level, color) in (0..).zip([RED, GREEN, BLUE]) {
        device.upload(image, level, &vec![bytes(color); 16 >> (2 * level)])?;
    }
    Ok(image)
}

#[test]
fn address_modes_decide_what_lies_beyond_the_edge() -> Result<()> {
    let device = device()?;
    let image = device.texture(
        ImageInfo::new(Format::R8G8B8A8_UNORM, [3, 1]),
        &[RED, GREEN, BLUE].map(bytes),
    )?;
    for (edge, row) in [
        (Edge::REPEAT, "RGBRGBRGB"),
        (Edge::MIRRORED_REPEAT, "BGRRGBBGR"),
        (Edge::CLAMP_TO_EDGE, "RRRRGBBBB"),
        (Edge::CLAMP_TO_BORDER, "...RGB..."),
    ] {
        let texture = Binding::Texture(image, device.sampler(Filter::NEAREST, edge)?);
        let pixels = sample(
            &device,
            [9, 1],
            texture,
            "texture(image, vec2(place.x * 3 - 1, 0.5))",
        )?;
        assert_eq!(sketch(&pixels, 9), [row], "{edge:?}");
    }
    Ok(())
}

#[test]
fn a_linear_filter_weighs_four_texels_by_their_distance() -> Result<()> {
    let device = device()?;
    let texels = [
        [0.0; 4],
        [1.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.0],
        [1.0; 4],
    ]
    .map(bytes);
    let image = device.texture(ImageInfo::new(Format::R8G8B8A8_UNORM, [2, 2]), &texels)?;
    let texture = Binding::Texture(image, device.sampler(Filter::LINEAR, Edge::CLAMP_TO_EDGE)?);
    let expected = grid([8, 8], |x, y| {
        let [u, v] = [x, y].map(|pixel| ((pixel as f32 + 0.5) / 4.0 - 0.5).clamp(0.0, 1.0));
        [u, v, u * v, u * v]
    });
    assert_close(
        &sample(&device, [8, 8], texture, "texture(image, place)")?,
        &expected,
        WEIGHT_ERROR,
    );
    Ok(())
}

#[test]
fn the_level_follows_the_faster_derivative_or_the_shader_s_word() -> Result<()> {
    let device = device()?;
    let texture = Binding::Texture(
        coloured_levels(&device)?,
        device.sampler(Filter::NEAREST, Edge::REPEAT)?,
    );
    for (expression, row) in [
        ("texture(image, place)", "RRRR"),
        ("texture(image, place * vec2(1, 2))", "GGGG"),
        ("texture(image, place * 64)", "BBBB"),
        ("texture(image, place * 2, 1.0)", "BBBB"),
        ("textureLod(image, place, floor(gl_FragCoord.x))", "RGBB"),
        ("textureGrad(image, place, vec2(0.5, 0), vec2(0))", "GGGG"),
        (
            "texelFetch(image, ivec2(0), textureSize(image, 1).x)",
            "BBBB",
        ),
    ] {
        assert_eq!(
            sketch(&sample(&device, [4, 4], texture, expression)?, 4),
            [row; 4],
            "{expression}"
        );
    }
    Ok(())
}

#[test]
fn a_trilinear_filter_mixes_two_levels() -> Result<()> {
    let device = device()?;
    let texture = Binding::Texture(
        coloured_levels(&device)?,
        device.sampler(Filter::LINEAR, Edge::REPEAT)?,
    );
    let pixels = sample(
        &device,
        [4, 1],
        texture,
        "textureLod(image, place, place.x * 2)",
    )?;
    let expected = [
        [0.75, 0.25, 0.0, 1.0],
        [0.25, 0.75, 0.0, 1.0],
        [0.0, 0.75, 0.25, 1.0],
        [0.0, 0.25, 0.75, 1.0],
    ];
    assert_close(&pixels, &expected, WEIGHT_ERROR);
    Ok(())
}

#[test]
fn srgb_texels_become_linear_before_they_are_filtered() -> Result<()> {
    let device = device()?;
    let image = device.texture(
        ImageInfo::new(Format::R8G8B8A8_SRGB, [2, 1]),
        &[[0_u8, 128, 0, 0], [255, 128, 0, 102]],
    )?;
    let texture = Binding::Texture(image, device.sampler(Filter::LINEAR, Edge::CLAMP_TO_EDGE)?);
    let grey = ((128.0_f32 / 255.0 + 0.055) / 1.055).powf(2.4);
    let pixels = sample(&device, [1, 1], texture, "texture(image, place)")?;
    assert_close(&pixels, &[[0.5, grey, 0.0, 0.2]], WEIGHT_ERROR);
    Ok(())
}

#[test]
fn a_shadow_sampler_compares_before_it_filters() -> Result<()> {
    let device = device()?;
    let image = device.texture(ImageInfo::new(Format::D32_SFLOAT, [2, 1]), &[0.3_f32, 0.7])?;
    let shader = "
        layout(binding = 0) uniform sampler2DShadow depths;
        void main() { color = vec4(texture(depths, vec3(0.5, 0.5, place.x))); }";
    let pixels = device.shade(
        [3, 1],
        shader,
        &[Binding::Texture(image, device.shadow_sampler()?)],
    )?;
    assert_close(&pixels, &[[1.0; 4], [0.5; 4], [0.0; 4]], WEIGHT_ERROR);
    Ok(())
}
