//! Copies, fills, clears and blits.

use crate::harness::{Color, assert_close, device, device_with, grid, random_words};
use anyhow::Result;
use client::{
    ImageInfo,
    vk::{Filter, Format},
};

#[test]
fn buffer_fills_and_copies_touch_only_their_range() -> Result<()> {
    let device = device()?;
    let (source, target) = (
        device.buffer(b"abcdefgh")?,
        device.buffer(b"................")?,
    );
    device.run(|commands| {
        commands.fill_buffer(target, 4..12, u32::from_ne_bytes(*b"1234"));
        commands.copy_buffer((source, 1..6), (target, 9));
    })?;
    assert_eq!(device.read::<u8>(target)?, b"....12341bcdef..");
    Ok(())
}

#[test]
fn texels_of_every_size_survive_the_trip_through_an_image() -> Result<()> {
    let device = device()?;
    for (format, bytes) in [
        (Format::R8_UINT, 1),
        (Format::R8G8B8A8_SRGB, 4),
        (Format::R16G16B16A16_UINT, 8),
        (Format::R32G32B32A32_UINT, 16),
    ] {
        let data: Vec<u8> = random_words(5)
            .map(|word| word as u8)
            .take(301 * 67 * bytes)
            .collect();
        let image = device.texture(ImageInfo::new(format, [301, 67]), &data)?;
        assert!(device.download::<u8>(image)? == data, "{format:?}");
    }
    Ok(())
}

#[test]
fn an_image_copy_moves_the_bits_of_a_rectangle() -> Result<()> {
    let device = device()?;
    let source = device.texture(
        ImageInfo::new(Format::R32_UINT, [4, 4]),
        &grid([4, 4], |x, y| 10 * y + x),
    )?;
    let target = device.image(ImageInfo::new(Format::R8G8B8A8_UNORM, [4, 3]))?;
    device.run(|commands| {
        commands.clear_image(target, [0.2, 0.0, 0.0, 0.0]);
        commands.copy_image((source, [1, 2]), (target, [2, 0]), [2, 2]);
    })?;
    assert_eq!(
        device.download::<[u32; 4]>(target)?,
        [[51, 51, 21, 22], [51, 51, 31, 32], [51; 4]]
    );
    Ok(())
}

#[test]
fn a_blit_stretches_filters_and_converts() -> Result<()> {
    let device = device()?;
    let source = device.texture(
        ImageInfo::new(Format::B8G8R8A8_UNORM, [2, 1]),
        &[[0_u8, 0, 0, 255], [0, 0, 255, 255]],
    )?;
    let target = device.canvas([4, 1])?;
    for (filter, reds) in [
        (Filter::NEAREST, [0.0, 0.0, 1.0, 1.0]),
        (Filter::LINEAR, [0.0, 0.25, 0.75, 1.0]),
    ] {
        device.run(|commands| commands.blit((source, 0), (target, 0), filter))?;
        let expected: [Color; 4] = reds.map(|red| [red, 0.0, 0.0, 1.0]);
        assert_close(&device.download(target)?, &expected, 1.0 / 255.0);
    }
    Ok(())
}

#[test]
fn each_blitted_level_is_the_mean_of_the_one_before() -> Result<()> {
    let device = device()?;
    let texels = grid([4, 4], |x, y| (4 * x + 40 * y) as u8);
    let image = device.texture(
        ImageInfo::new(Format::R8_UNORM, [4, 4]).mipmapped(),
        &texels,
    )?;
    assert_eq!(device.download_level::<u8>(image, 1)?, [22, 30, 102, 110]);
    assert_eq!(device.download_level::<u8>(image, 2)?, [66]);
    Ok(())
}

#[test]
fn depth_is_copied_to_and_from_a_colour_image_of_the_same_size() -> Result<()> {
    let device = device_with(&[c"VK_KHR_maintenance8"], &mut [])?;
    let values = [0.0_f32, 0.25, 0.5, 1.0];
    let source = device.texture(ImageInfo::new(Format::R32_SFLOAT, [2, 2]), &values)?;
    let depth = device.image(ImageInfo::new(Format::D32_SFLOAT, [2, 2]))?;
    let bits = device.image(ImageInfo::new(Format::R32_UINT, [2, 2]))?;
    device.run(|commands| {
        commands.copy_image((source, [0, 0]), (depth, [0, 0]), [2, 2]);
        commands.copy_image((depth, [0, 0]), (bits, [0, 0]), [2, 2]);
    })?;
    assert_eq!(device.download::<u32>(bits)?, values.map(f32::to_bits));
    Ok(())
}
