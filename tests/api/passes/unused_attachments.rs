//! Pipelines and renderings of which only one has some attachment.

use super::*;
use crate::harness::{BLUE, GREEN, RED, device_with, plain};
use client::{ImageInfo, ash::ext};

#[test]
fn an_attachment_that_either_side_lacks_is_left_alone() -> Result<()> {
    let device = device_with(
        &[ext::dynamic_rendering_unused_attachments::NAME],
        &mut [
            &mut vk::PhysicalDeviceDynamicRenderingUnusedAttachmentsFeaturesEXT::default()
                .dynamic_rendering_unused_attachments(true),
        ],
    )?;
    let [first, second] = [device.canvas([5, 2])?, device.canvas([5, 2])?];
    let depths = device.image(ImageInfo::new(vk::Format::D32_SFLOAT, [5, 2]))?;

    // The pipeline has one colour and no depth, and the rendering has more.
    let fewer = Painter::new(&device, &formats_of(&[first], 1), plain())?;
    let colors = [cleared(first, BLUE), cleared(second, BLUE)];
    let depth = cleared(depths, [0.5; 4]);
    let info = vk::RenderingInfo::default()
        .color_attachments(&colors)
        .depth_attachment(&depth);
    device.run(|commands| {
        render(commands, first, info, || {
            fewer.paint(commands, 1, RED, 0.25)
        })
    })?;
    assert_all(device.download(first)?, RED);
    assert_all(device.download(second)?, BLUE);
    assert_all(device.download(depths)?, 0.5_f32);

    // With no depth attachment, the test that nothing could pass is not made.
    let never = Graphics {
        depth: Some(vk::CompareOp::NEVER),
        ..plain()
    };
    let more = Painter::new(
        &device,
        &formats_of(&[first, second, first, depths], 1),
        never,
    )?;
    let colors = [loaded(second), Default::default()];
    let info = vk::RenderingInfo::default().color_attachments(&colors);
    device.run(|commands| {
        render(commands, first, info, || {
            more.paint(commands, 1, GREEN, 0.25)
        })
    })?;
    assert_all(device.download(second)?, GREEN);
    Ok(())
}
