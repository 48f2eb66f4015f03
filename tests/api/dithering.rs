//! Legacy dithering.

use crate::{
    harness::{CLEAR, FULL_SCREEN, TestDevice, device_with},
    shading_rates::fill_subpass,
};
use anyhow::Result;
use client::{
    Attachment, Graphics, Image, ImageInfo, Pass,
    ash::{self, ext, khr},
    blend, vk,
};

/// From version 2 of the extension. `ash` is older.
const PIPELINE_DITHERING: vk::PipelineCreateFlags2KHR =
    vk::PipelineCreateFlags2KHR::from_raw(1 << 34);

const COLOR: &str = "
    layout(location = 0) out vec4 color;
    void main() { color = vec4(100.25, 7.75, 31, 255) / 255; }";

fn device() -> Result<TestDevice> {
    let mut feature =
        vk::PhysicalDeviceLegacyDitheringFeaturesEXT::default().legacy_dithering(true);
    let mut fifth = vk::PhysicalDeviceMaintenance5FeaturesKHR::default().maintenance5(true);
    device_with(
        &[ext::legacy_dithering::NAME, khr::maintenance5::NAME],
        &mut [&mut feature, &mut fifth],
    )
}

/// Each channel is within a step of [`COLOR`], and has that as its mean.
fn assert_dithered(device: &TestDevice, image: Image) -> Result<()> {
    let pixels = device.download::<[u8; 4]>(image)?;
    for (channel, exact) in [100.25, 7.75, 31.0, 255.0].into_iter().enumerate() {
        let values = pixels.iter().map(|pixel| f32::from(pixel[channel]));
        assert!(values.clone().all(|value| (value - exact).abs() < 1.0));
        assert_eq!(values.sum::<f32>() / pixels.len() as f32, exact);
    }
    Ok(())
}

#[test]
fn a_rendering_that_dithers_keeps_the_mean_of_a_colour_between_two_steps() -> Result<()> {
    let device = device()?;
    let image = device.image(ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [8, 8]))?;
    let pass = Pass::new(&[Attachment::color(image, CLEAR)]);
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(COLOR));
    let fill = |flags, graphics| {
        let pipeline = device.graphics(&pass, graphics)?;
        device.run(|commands| {
            commands.render_with(flags, &pass, || {
                commands
                    .bind(pipeline)
                    .push(pipeline, 0.0_f32)
                    .draw(0..3, 0..1)
            })
        })
    };
    let mut flags = vk::PipelineCreateFlags2CreateInfoKHR::default().flags(PIPELINE_DITHERING);
    let mut graphics = Graphics::new(&vertex, &fragment);
    fill(vk::RenderingFlags::empty(), graphics)?;
    assert_eq!(device.download::<[u8; 4]>(image)?, [[100, 8, 31, 255]; 64]);

    graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut flags);
    let add = blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
    for blend in [None, Some(add)] {
        fill(
            vk::RenderingFlags::ENABLE_LEGACY_DITHERING_EXT,
            Graphics { blend, ..graphics },
        )?;
        assert_dithered(&device, image)?;
    }
    Ok(())
}

#[test]
fn a_subpass_dithers() -> Result<()> {
    let device = device()?;
    let image = device.image(ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [8, 8]))?;
    let layout = vk::ImageLayout::GENERAL;
    let attachment = [vk::AttachmentDescription::default()
        .format(image.info.format)
        .samples(image.info.samples)
        .initial_layout(layout)
        .final_layout(layout)];
    let color = [vk::AttachmentReference::default().layout(layout)];
    let subpass = [vk::SubpassDescription::default()
        .flags(vk::SubpassDescriptionFlags::ENABLE_LEGACY_DITHERING_EXT)
        .color_attachments(&color)];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachment)
        .subpasses(&subpass);
    // SAFETY: the render pass is new.
    let raw = unsafe {
        device.own(
            device.raw.create_render_pass(&info, None),
            ash::Device::destroy_render_pass,
        )?
    };
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(COLOR));
    fill_subpass(&device, raw, &[image], Graphics::new(&vertex, &fragment))?;
    assert_dithered(&device, image)
}
