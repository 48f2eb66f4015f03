//! What extensions add to a sampler: border colours of its own, and cubes with seams.

use crate::{
    harness::{Color, TestDevice, assert_close, device_with},
    views::{Shaped, view_of},
};
use anyhow::Result;
use client::{
    Binding, Image, ImageInfo,
    ash::{self, ext},
    vk::{self, ComponentSwizzle as Swizzle, Filter, Format, SamplerAddressMode as Edge},
};

const BORDER: Color = [0.25, 0.5, 2.0, -1.0];

fn sampler(device: &TestDevice, info: vk::SamplerCreateInfo) -> Result<vk::Sampler> {
    // SAFETY: the sampler is new.
    unsafe {
        let created = device.raw.create_sampler(&info, None);
        device.own(created, ash::Device::destroy_sampler)
    }
}

fn filtering(filter: Filter, edge: Edge) -> vk::SamplerCreateInfo<'static> {
    vk::SamplerCreateInfo::default()
        .mag_filter(filter)
        .min_filter(filter)
        .address_mode_u(edge)
        .address_mode_v(edge)
}

fn border_device() -> Result<TestDevice> {
    device_with(
        &[
            ext::custom_border_color::NAME,
            ext::border_color_swizzle::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceCustomBorderColorFeaturesEXT::default()
                .custom_border_colors(true)
                .custom_border_color_without_format(true),
            &mut vk::PhysicalDeviceBorderColorSwizzleFeaturesEXT::default()
                .border_color_swizzle(true)
                .border_color_swizzle_from_image(true),
        ],
    )
}

/// Evaluates `expression` on a float texture with [`BORDER`] around it.
fn with_border(device: &TestDevice, image: Image, expression: &str) -> Result<Vec<Color>> {
    let mut custom = vk::SamplerCustomBorderColorCreateInfoEXT::default()
        .custom_border_color(vk::ClearColorValue { float32: BORDER });
    let info = filtering(Filter::LINEAR, Edge::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::FLOAT_CUSTOM_EXT)
        .push_next(&mut custom);
    let shader = format!(
        "layout(binding = 0) uniform sampler2D image; void main() {{ color = {expression}; }}"
    );
    let texture = Binding::Texture(image, sampler(device, info)?);
    device.shade([1, 1], &shader, &[texture])
}

#[test]
fn a_custom_border_is_filtered_like_a_texel_of_the_format() -> Result<()> {
    let device = border_device()?;
    let one = |format| ImageInfo::new(format, [1, 1]);
    let floats = device.texture(one(Format::R32G32B32A32_SFLOAT), &[[1.0_f32; 4]])?;
    let bytes = device.texture(one(Format::B8G8R8A8_UNORM), &[[255_u8; 4]])?;
    let red = device.texture(one(Format::R8_UNORM), &[255_u8])?;
    for (image, expression, expected) in [
        (floats, "texture(image, vec2(9))", BORDER),
        (
            floats,
            "texture(image, vec2(1, 0.5))",
            [0.625, 0.75, 1.5, 0.0],
        ),
        (
            floats,
            "textureGather(image, vec2(1), 1)",
            [0.5, 0.5, 0.5, 1.0],
        ),
        (bytes, "texture(image, vec2(9))", [0.25, 0.5, 1.0, 0.0]),
        (
            bytes,
            "texture(image, vec2(1, 0.5))",
            [0.625, 0.75, 1.0, 0.5],
        ),
        (red, "texture(image, vec2(9))", [0.25, 0.0, 0.0, 1.0]),
    ] {
        assert_close(
            &with_border(&device, image, expression)?,
            &[expected],
            0.005,
        );
    }
    Ok(())
}

#[test]
fn the_views_swizzle_applies_to_the_border() -> Result<()> {
    let device = border_device()?;
    let info = ImageInfo::new(Format::R32G32B32A32_SFLOAT, [1, 1]);
    let image = device.texture(info, &[[1.0_f32; 4]])?;
    let swizzled = vk::ImageViewCreateInfo::default()
        .view_type(vk::ImageViewType::TYPE_2D)
        .subresource_range(info.all_levels())
        .components(vk::ComponentMapping {
            r: Swizzle::B,
            g: Swizzle::ONE,
            b: Swizzle::A,
            a: Swizzle::R,
        });
    let image = view_of(&device, image, swizzled)?;
    let pixels = with_border(&device, image, "texture(image, vec2(9))")?;
    assert_eq!(pixels, [[2.0, 1.0, -1.0, 0.25]]);
    Ok(())
}

#[test]
fn an_integer_border_stays_within_the_formats_range() -> Result<()> {
    let device = border_device()?;
    let int32 = [7, 300, -300, -1];
    for (format, kind, expected) in [
        (Format::R8G8B8A8_SINT, "i", [7.0, 127.0, -128.0, -1.0]),
        (Format::R8G8B8A8_UINT, "u", [7.0, 255.0, 255.0, 255.0]),
        (Format::R16G16_SINT, "i", [7.0, 300.0, 0.0, 1.0]),
    ] {
        let image = device.texture(ImageInfo::new(format, [1, 1]), &[0_u32])?;
        let mut custom = vk::SamplerCustomBorderColorCreateInfoEXT::default()
            .custom_border_color(vk::ClearColorValue { int32 })
            .format(format);
        let info = filtering(Filter::NEAREST, Edge::CLAMP_TO_BORDER)
            .border_color(vk::BorderColor::INT_CUSTOM_EXT)
            .push_next(&mut custom);
        let shader = format!(
            "layout(binding = 0) uniform {kind}sampler2D image;
            void main() {{ color = vec4(texture(image, vec2(9))); }}"
        );
        let texture = Binding::Texture(image, sampler(&device, info)?);
        let pixels = device.shade([1, 1], &shader, &[texture])?;
        assert_eq!(pixels, [expected], "{format:?}");
    }
    Ok(())
}

#[test]
fn a_cube_with_seams_applies_the_address_mode_within_a_face() -> Result<()> {
    let device = device_with(
        &[ext::non_seamless_cube_map::NAME],
        &mut [
            &mut vk::PhysicalDeviceNonSeamlessCubeMapFeaturesEXT::default()
                .non_seamless_cube_map(true),
        ],
    )?;
    // The columns of face f hold 8 f and 8 f + 2.
    let texels = Vec::from_iter((0..24).map(|index| (index / 4 * 8 + index % 2 * 2) as f32));
    let cube = Shaped::Cube.image(&device, &texels)?;
    // This is the right edge of +z, where the left edge of +x adjoins it.
    let shader = "
        layout(binding = 0) uniform samplerCube cube;
        void main() {
            vec3 edge = vec3(0.99999, 0, 1);
            color = vec4(texture(cube, edge).r, textureGather(cube, edge).xy, 0);
        }";
    let seams = vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT;
    for (flags, edge, beyond) in [
        (vk::SamplerCreateFlags::empty(), Edge::REPEAT, 0.0),
        (seams, Edge::REPEAT, 32.0),
        (seams, Edge::CLAMP_TO_EDGE, 34.0),
        (seams, Edge::MIRRORED_REPEAT, 34.0),
        (seams, Edge::CLAMP_TO_BORDER, 1.0),
    ] {
        let info = filtering(Filter::LINEAR, edge)
            .border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE)
            .flags(flags);
        let texture = Binding::Texture(cube, sampler(&device, info)?);
        let expected = [(34.0 + beyond) / 2.0, 34.0, beyond, 0.0];
        assert_close(&device.shade([1, 1], shader, &[texture])?, &[expected], 0.2);
    }
    Ok(())
}
