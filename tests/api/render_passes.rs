//! Loading and storing attachments, in dynamic rendering and in render pass objects.

use crate::harness::{
    BLUE, CLEAR, FULL_SCREEN, GREEN, RED, assert_close, band, device, grid, plain, sketch,
};
use anyhow::Result;
use client::{Attachment, Binding, Device, Graphics, Image, Pass, ash, vk};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

#[test]
fn a_pass_that_loads_keeps_what_it_does_not_draw_over() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    device.paint(
        &Pass::new(&[Attachment::color(canvas, BLUE)]),
        &[(plain(), &band(-1.0, 0.0, 0.0, RED))],
    )?;
    device.paint(
        &Pass::new(&[Attachment::loaded(canvas)]),
        &[(plain(), &band(-0.5, 0.5, 0.0, GREEN))],
    )?;
    assert_eq!(sketch(&device.download(canvas)?, 4), ["RGGB"]);
    Ok(())
}

#[test]
fn a_later_pass_can_sample_what_an_earlier_one_drew() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    device.paint(
        &Pass::new(&[Attachment::color(canvas, BLUE)]),
        &[(plain(), &band(-1.0, -0.5, 0.0, RED))],
    )?;
    let mirror = "layout(binding = 0) uniform sampler2D image; void main() { color = texture(image, 1 - place); }";
    let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
    let pixels = device.shade([4, 1], mirror, &[Binding::Texture(canvas, sampler)])?;
    assert_eq!(sketch(&pixels, 4), ["BBBR"]);
    Ok(())
}

/// A render pass that clears both images. Its first subpass draws to the first, and its second reads
/// that as an input attachment and draws to the second.
fn two_subpasses(device: &Device, images: [Image; 2]) -> Result<(vk::RenderPass, vk::Framebuffer)> {
    let attachments = images.map(|image| {
        vk::AttachmentDescription::default()
            .format(image.info.format)
            .samples(image.info.samples)
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .initial_layout(GENERAL)
            .final_layout(GENERAL)
    });
    let [first, second] = [0, 1].map(|attachment| {
        [vk::AttachmentReference {
            attachment,
            layout: GENERAL,
        }]
    });
    let subpasses = [
        vk::SubpassDescription::default().color_attachments(&first),
        vk::SubpassDescription::default()
            .input_attachments(&first)
            .color_attachments(&second),
    ];
    let dependency = [vk::SubpassDependency::default()
        .dst_subpass(1)
        .src_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
        .src_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)
        .dst_stage_mask(vk::PipelineStageFlags::FRAGMENT_SHADER)
        .dst_access_mask(vk::AccessFlags::INPUT_ATTACHMENT_READ)];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses)
        .dependencies(&dependency);
    let (views, [width, height]) = (images.map(|image| image.view), images[0].info.size);
    // SAFETY: both objects are new, and the views match the attachments.
    unsafe {
        let pass = device.own(
            device.raw.create_render_pass(&info, None),
            ash::Device::destroy_render_pass,
        )?;
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(pass)
            .attachments(&views)
            .width(width)
            .height(height)
            .layers(1);
        Ok((
            pass,
            device.own(
                device.raw.create_framebuffer(&info, None),
                ash::Device::destroy_framebuffer,
            )?,
        ))
    }
}

#[test]
fn a_subpass_reads_the_one_before_and_both_keep_to_the_render_area() -> Result<()> {
    let write =
        "layout(location = 0) out vec4 color; void main() { color = vec4(gl_FragCoord.xy, 0, 1); }";
    let double = "
        layout(input_attachment_index = 0, binding = 0) uniform subpassInput before;
        layout(location = 0) out vec4 color;
        void main() { if (gl_FragCoord.x > 3) discard; color = 2 * subpassLoad(before); }";
    let (device, size) = (device()?, [5, 2]);
    let [first, second] = [device.canvas(size)?, device.canvas(size)?];
    let (render_pass, framebuffer) = two_subpasses(&device, [first, second])?;
    let pipeline = |subpass, source, bindings| {
        let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(source));
        let graphics = Graphics {
            subpass: (render_pass, subpass),
            bindings,
            ..Graphics::new(&vertex, &fragment)
        };
        device.graphics(&Pass::new(&[Attachment::loaded(first)]), graphics)
    };
    let input = [Binding::InputAttachment(first)];
    let (write, double) = (pipeline(0, write, &[])?, pipeline(1, double, &input)?);

    let area = vk::Rect2D {
        offset: vk::Offset2D { x: 1, y: 0 },
        extent: vk::Extent2D {
            width: 3,
            height: 2,
        },
    };
    let clears = [CLEAR, GREEN].map(|float32| vk::ClearValue {
        color: vk::ClearColorValue { float32 },
    });
    let begin = vk::RenderPassBeginInfo::default()
        .render_pass(render_pass)
        .framebuffer(framebuffer)
        .render_area(area)
        .clear_values(&clears);
    // SAFETY: the pass is begun, stepped through and ended in order.
    device.run(|commands| unsafe {
        commands.clear_image(second, BLUE);
        device
            .raw
            .cmd_begin_render_pass(commands.raw, &begin, vk::SubpassContents::INLINE);
        commands.viewport(area).scissor(area);
        commands.bind(write).push(write, 0.0_f32).draw(0..3, 0..1);
        device
            .raw
            .cmd_next_subpass(commands.raw, vk::SubpassContents::INLINE);
        commands.bind(double).draw(0..3, 0..1);
        device.raw.cmd_end_render_pass(commands.raw);
        commands.barrier();
    })?;
    let expected = grid(size, |x, y| match x {
        1 | 2 => [(2 * x + 1) as f32, (2 * y + 1) as f32, 0.0, 2.0],
        3 => GREEN,
        _ => BLUE,
    });
    assert_close(&device.download(second)?, &expected, 0.0);
    Ok(())
}

#[test]
fn a_resumed_rendering_is_not_cleared_again_and_resolves_all_of_its_parts() -> Result<()> {
    use vk::RenderingFlags as Flags;
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    let samples = Attachment::color(device.image(canvas.info.samples(4))?, CLEAR);
    let pass = Pass::new(&[samples.resolved_to(canvas).discarded()]);
    let pipeline = device.column_pipeline(&pass, plain())?;
    let mut parts = Vec::new();
    for (part, flags) in (0..).zip([
        Flags::SUSPENDING,
        Flags::RESUMING | Flags::SUSPENDING,
        Flags::RESUMING,
    ]) {
        parts.push(device.record(|commands| {
            commands.bind(pipeline).render_with(flags, &pass, || {
                commands.draw(part * 6..part * 6 + 6, part..part + 1)
            });
        })?);
    }
    let batch = [vk::SubmitInfo::default().command_buffers(&parts)];
    // SAFETY: all the parts of the rendering are in one batch.
    unsafe {
        device
            .raw
            .queue_submit(device.queue, &batch, vk::Fence::null())
    }?;
    assert_eq!(device.picture(canvas)?, "RGB.");
    Ok(())
}
