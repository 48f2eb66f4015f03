//! What `VK_KHR_maintenance10` adds to passes and resolves.

use super::*;
use crate::{
    harness::{CLEAR, GREEN, RED, plain},
    latest::{latest_device, newer_properties},
};
use client::{
    Binding, ImageInfo,
    vk::{Format, ImageAspectFlags as Aspect, ResolveModeFlags as Mode},
};

/// A whole run of 16 texels, and part of one.
const SIZE: [u32; 2] = [19, 2];

/// `vkCmdResolveImage2` with these flags and modes.
fn resolve(commands: &Commands, [from, to]: [Image; 2], flags: u32, modes: [Mode; 2]) {
    let region = [vk::ImageResolve2::default()
        .src_subresource(from.info.level(0))
        .dst_subresource(to.info.level(0))
        .extent(to.info.level_extent(0))];
    let mut modes = Newer::new(1_000_630_004, [flags, modes[0].as_raw(), modes[1].as_raw()]);
    let mut info = vk::ResolveImageInfo2::default()
        .src_image(from.raw)
        .src_image_layout(GENERAL)
        .dst_image(to.raw)
        .dst_image_layout(GENERAL)
        .regions(&region);
    info.p_next = modes.link();
    // SAFETY: the command buffer is recording.
    unsafe { commands.device.cmd_resolve_image2(commands.raw, &info) };
    commands.barrier();
}

#[test]
fn srgb_is_averaged_in_linear_light_unless_a_flag_skips_that() -> Result<()> {
    let device = latest_device()?;
    let [_, applies, has_control] = newer_properties::<[u32; 3]>(&device, 1_000_630_001);
    assert_eq!([applies, has_control], [vk::TRUE; 2]);
    let info = ImageInfo::new(Format::R8G8B8A8_SRGB, SIZE);
    let samples = device.image(info.samples(4))?;
    let painter = Painter::new(&device, &formats_of(&[samples], 4), plain())?;
    // A quarter of full light is 137 in sRGB, and a quarter of 255 is 64.
    for (attachment_flags, command_flags, red) in [(0, 0, 137), (0b100, 0b10, 137), (0b10, 1, 64)] {
        let results = [
            device.image(info)?,
            device.image(info)?,
            device.image(info)?,
        ];
        let mut flags = Newer::new(1_000_630_002, attachment_flags);
        let mut colors = [cleared(samples, CLEAR)
            .resolve_mode(Mode::AVERAGE)
            .resolve_image_view(results[0].view)
            .resolve_image_layout(GENERAL)];
        colors[0].p_next = flags.link();
        let references = [0, 1].map(reference);
        let subpass = vk::SubpassDescription2::default()
            .color_attachments(&references[0])
            .resolve_attachments(&references[1]);
        let pass = PassObject::new(
            &device,
            &[(samples, 0), (results[1], attachment_flags)],
            &[subpass],
        )?;
        device.run(|commands| {
            let info = vk::RenderingInfo::default().color_attachments(&colors);
            render(commands, samples, info, || {
                painter.paint(commands, 0b0100, RED, 0.0)
            });
            pass.render(commands, 1, |_| {});
            resolve(
                commands,
                [samples, results[2]],
                command_flags,
                [Mode::AVERAGE, Mode::NONE],
            );
        })?;
        for result in results {
            assert_all(device.download(result)?, [red, 0, 0, 64_u8]);
        }
    }
    Ok(())
}

#[test]
fn the_command_resolves_depth_and_stencil_each_by_its_own_mode() -> Result<()> {
    let device = latest_device()?;
    let texels = (SIZE[0] * SIZE[1]) as usize;
    let counting = vk::StencilOpState::default()
        .compare_op(vk::CompareOp::ALWAYS)
        .pass_op(vk::StencilOp::INCREMENT_AND_WRAP)
        .write_mask(0xff);
    let state = Graphics {
        depth: Some(vk::CompareOp::ALWAYS),
        stencil: Some(counting),
        ..plain()
    };
    type Decode = fn(&[u8]) -> f32;
    let formats: [(Format, usize, Decode); 3] = [
        (Format::D16_UNORM_S8_UINT, 2, |bytes| {
            f32::from(bytemuck::pod_read_unaligned::<u16>(bytes)) / 65535.0
        }),
        (Format::D24_UNORM_S8_UINT, 4, |bytes| {
            (bytemuck::pod_read_unaligned::<u32>(bytes) & 0xff_ffff) as f32 / 16_777_215.0
        }),
        (Format::D32_SFLOAT_S8_UINT, 4, bytemuck::pod_read_unaligned),
    ];
    for (format, depth_bytes, decode) in formats {
        let info = ImageInfo::new(format, SIZE);
        let (samples, resolved) = (device.image(info.samples(4))?, device.image(info)?);
        let pass = Pass::new(&[Attachment::depth(samples, 0.0)]);
        let painter = Painter::new(&device, &pass, state)?;
        // The depths are 0.5, 0.25, 1 and 0.5, and the stencils 2, 1, 3 and 2.
        device.run(|commands| {
            commands.render(&pass, || {
                for (mask, depth) in [(0b1111, 0.25), (0b1101, 0.5), (0b0100, 1.0)] {
                    painter.paint(commands, mask, RED, depth);
                }
            })
        })?;
        let copy = device.buffer(&vec![0_u8; 5 * texels])?;
        let regions =
            [(Aspect::DEPTH, 0), (Aspect::STENCIL, 4 * texels)].map(|(aspect, offset)| {
                vk::BufferImageCopy::default()
                    .buffer_offset(offset as u64)
                    .image_subresource(info.level(0).aspect_mask(aspect))
                    .image_extent(info.level_extent(0))
            });
        for (modes, depth, stencil) in [
            ([Mode::SAMPLE_ZERO, Mode::MIN], 0.5, 1),
            ([Mode::MIN, Mode::MAX], 0.25, 3),
            ([Mode::MAX, Mode::SAMPLE_ZERO], 1.0, 2),
            ([Mode::AVERAGE, Mode::MAX], 0.5625, 3),
        ] {
            device.run(|commands| {
                resolve(commands, [samples, resolved], 0, modes);
                // SAFETY: the buffer has room for both aspects.
                unsafe {
                    (device.raw).cmd_copy_image_to_buffer(
                        commands.raw,
                        resolved.raw,
                        GENERAL,
                        copy.raw,
                        &regions,
                    )
                };
                commands.barrier();
            })?;
            let bytes = device.read::<u8>(copy)?;
            for actual in bytes.chunks(depth_bytes).take(texels).map(decode) {
                assert!(
                    (actual - depth).abs() < 2e-5,
                    "{format:?} {modes:?}: {actual}"
                );
            }
            assert_all(bytes[4 * texels..].to_vec(), stencil);
        }
    }
    Ok(())
}

#[test]
fn a_declared_feedback_loop_works_and_the_second_command_ends_it() -> Result<()> {
    let device = latest_device()?;
    let canvas = device.canvas(SIZE)?;
    let fragment = glsl::fragment(
        "layout(binding = 0, input_attachment_index = 0) uniform subpassInput before;
        layout(location = 0) out vec4 color;
        void main() { color = subpassLoad(before).brga; }",
    );
    let graphics = Graphics {
        vertex: &glsl::vertex(FULL_SCREEN),
        fragment: &fragment,
        bindings: &[Binding::InputAttachment(canvas)],
        ..plain()
    };
    let pipeline = device.graphics(&formats_of(&[canvas], 1), graphics)?;
    let (mut feeds_back, mut colors) = (Newer::new(1_000_630_002, 1_u32), [cleared(canvas, RED)]);
    colors[0].p_next = feeds_back.link();
    let info = vk::RenderingInfo::default()
        .flags(vk::RenderingFlags::from_raw(1 << 8))
        .render_area(area(canvas))
        .layer_count(1)
        .color_attachments(&colors);
    let copy = device.buffer(&[CLEAR; 38])?;
    device.run(|commands| {
        // SAFETY: the command buffer is recording.
        unsafe { device.raw.cmd_begin_rendering(commands.raw, &info) };
        commands.viewport(area(canvas)).scissor(area(canvas));
        commands
            .bind(pipeline)
            .push(pipeline, 0.0_f32)
            .draw(0..3, 0..1);
        record_newer(&device, commands, c"vkCmdEndRendering2KHR");
        commands.barrier();
        commands.copy_to_buffer(canvas, 0, copy);
    })?;
    assert_all(device.read(copy)?, GREEN);
    Ok(())
}
