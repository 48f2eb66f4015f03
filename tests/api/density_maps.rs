//! Fragment density maps.

use crate::{
    harness::{CLEAR, Color, FULL_SCREEN, TestDevice, device_with, grid},
    shading_rates::{SIZE, centre, fill_subpass},
};
use anyhow::Result;
use client::{
    Attachment, Binding, Graphics, Image, ImageInfo, Pass,
    ash::{self, ext},
    vk,
};

const SIZES: &str = "#extension GL_EXT_fragment_invocation_density : require
    layout(location = 0) out vec4 color;
    layout(binding = 0) buffer Count { uint count; };
    void main() {
        atomicAdd(count, gl_FragInvocationCountEXT);
        color = vec4(gl_FragCoord.xy, gl_FragSizeEXT);
    }";

/// Densities in 255ths, each with the largest power of two that is at most its reciprocal, up to 4.
const SIDES: [(u8, u32); 5] = [(255, 1), (127, 2), (63, 4), (128, 1), (1, 4)];

fn device() -> Result<TestDevice> {
    device_with(
        &[ext::fragment_density_map::NAME],
        &mut [
            &mut vk::PhysicalDeviceFragmentDensityMapFeaturesEXT::default()
                .fragment_density_map(true)
                .fragment_density_map_dynamic(true)
                .fragment_density_map_non_subsampled_images(true),
        ],
    )
}

fn sides(column: u32, view: u32) -> [(u8, u32); 2] {
    [column + view, 2 * column + 1].map(|index| SIDES[index as usize % SIDES.len()])
}

/// One row of 4 texels. Since 77 / 4 is rounded up to 32, each is 32 pixels wide.
fn map(device: &TestDevice, views: u32) -> Result<Image> {
    let info = ImageInfo {
        usage: vk::ImageUsageFlags::FRAGMENT_DENSITY_MAP_EXT,
        ..ImageInfo::new(vk::Format::R8G8_UNORM, [4, 1]).layers(views)
    };
    device.texture(
        info,
        &grid([4, views], |x, view| sides(x, view).map(|side| side.0)),
    )
}

/// What [`SIZES`] draws in some views, and how many fragments those have.
fn expected(views: u32) -> (Vec<Color>, u32) {
    let mut count = 0;
    let mut pixels = Vec::new();
    for view in 0..views {
        for (x, y) in grid(SIZE, |x, y| (x, y)) {
            let [width, height] = sides(x / 32, view).map(|side| side.1);
            let [centre_x, centre_y] = centre(x, y, [width, height]);
            pixels.push([centre_x, centre_y, width as f32, height as f32]);
            count += u32::from(x % width == 0 && y % height == 0);
        }
    }
    (pixels, count)
}

#[test]
fn each_view_is_shaded_no_more_densely_than_its_layer_asks() -> Result<()> {
    let device = device()?;
    let canvas = device.image(ImageInfo::new(vk::Format::R32G32B32A32_SFLOAT, SIZE).layers(2))?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR)])
        .views(0b11)
        .densities(map(&device, 2)?);
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(SIZES));
    let count = device.buffer(&[0_u32])?;
    let mut graphics = Graphics {
        bindings: &[Binding::Storage(count)],
        ..Graphics::new(&vertex, &fragment)
    };
    graphics.bases.flags = vk::PipelineCreateFlags::RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_EXT;
    let pipeline = device.graphics(&pass, graphics)?;
    device.cover(&pass, pipeline)?;
    assert_eq!(
        (device.download(canvas)?, device.read(count)?[0]),
        expected(2)
    );
    Ok(())
}

#[test]
fn a_render_pass_object_has_a_map() -> Result<()> {
    let device = device()?;
    let (images, layout) = (
        [device.canvas(SIZE)?, map(&device, 1)?],
        vk::ImageLayout::GENERAL,
    );
    let attachments = images.map(|image| {
        vk::AttachmentDescription::default()
            .format(image.info.format)
            .samples(image.info.samples)
            .initial_layout(layout)
            .final_layout(layout)
    });
    let [color, map] = [0, 1].map(|attachment| [vk::AttachmentReference { attachment, layout }]);
    let subpass = [vk::SubpassDescription::default().color_attachments(&color)];
    let mut map = vk::RenderPassFragmentDensityMapCreateInfoEXT::default()
        .fragment_density_map_attachment(map[0]);
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpass)
        .push_next(&mut map);
    // SAFETY: the render pass is new.
    let raw = unsafe {
        device.own(
            device.raw.create_render_pass(&info, None),
            ash::Device::destroy_render_pass,
        )?
    };
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(SIZES));
    let count = device.buffer(&[0_u32])?;
    let graphics = Graphics {
        bindings: &[Binding::Storage(count)],
        ..Graphics::new(&vertex, &fragment)
    };
    fill_subpass(&device, raw, &images, graphics)?;
    assert_eq!(
        (device.download(images[0])?, device.read(count)?[0]),
        expected(1)
    );
    Ok(())
}
