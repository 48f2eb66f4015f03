//! Reads of storage images, which a shader does by itself for the simplest formats.

use crate::harness::{device, grid};
use anyhow::Result;
use bytemuck::Pod;
use client::{Binding, ImageInfo, vk::Format};

/// Checks a 6x3 image and a border of one texel around it, as a shader that declares `qualifier` sees it.
fn check<T: Pod>(
    qualifier: &str,
    format: Format,
    stored: impl Fn(u32, u32) -> T,
    [inside, outside]: [fn(f32, f32) -> [f32; 4]; 2],
) -> Result<()> {
    let shader = glsl::compute(&format!(
        "layout(local_size_x = 8, local_size_y = 5) in;
        layout(binding = 0, {qualifier}) readonly uniform image2D source;
        layout(binding = 1) buffer Texels {{ vec4 texels[]; }};
        void main() {{
            texels[gl_LocalInvocationIndex] = imageLoad(source, ivec2(gl_LocalInvocationID.xy) - 1);
        }}"
    ));
    let device = device()?;
    let source = device.texture(ImageInfo::new(format, [6, 3]), &grid([6, 3], stored))?;
    let texels = device.buffer(&[[9.0_f32; 4]; 40])?;
    let pipeline = device.compute(
        &shader,
        &[Binding::StorageImage(source), Binding::Storage(texels)],
    )?;
    device.run(|commands| commands.bind(pipeline).dispatch([1, 1, 1]))?;
    let expected = grid([8, 5], |x, y| {
        let texel = if (1..7).contains(&x) && (1..4).contains(&y) {
            inside
        } else {
            outside
        };
        texel(x as f32 - 1.0, y as f32 - 1.0)
    });
    assert_eq!(device.read::<[f32; 4]>(texels)?, expected, "{format:?}");
    Ok(())
}

fn bits(x: f32, y: f32) -> [f32; 4] {
    [x % 2.0, y % 2.0, 0.0, 1.0]
}

#[test]
fn texels_outside_the_image_are_zero_with_the_formats_alpha() -> Result<()> {
    let zero = |_, _| [0.0; 4];
    let bytes = |x, y| [x % 2, y % 2, 0, 1].map(|bit| 255 * bit as u8);
    check("rgba8", Format::R8G8B8A8_UNORM, bytes, [bits, zero])?;
    let floats = |x, y| [x as f32, y as f32, -1.0, 0.5];
    check(
        "rgba32f",
        Format::R32G32B32A32_SFLOAT,
        floats,
        [|x, y| [x, y, -1.0, 0.5], zero],
    )?;
    let red = [
        |x, y| [x + 8.0 * y, 0.0, 0.0, 1.0],
        |_, _| [0.0, 0.0, 0.0, 1.0],
    ];
    check("r32f", Format::R32_SFLOAT, |x, y| (x + 8 * y) as f32, red)
}

#[test]
fn the_views_format_wins_over_the_declared_one() -> Result<()> {
    let bytes = |x, y| [0, y % 2, x % 2, 1].map(|bit| 255 * bit as u8);
    check(
        "rgba8",
        Format::B8G8R8A8_UNORM,
        bytes,
        [bits, |_, _| [0.0; 4]],
    )
}
