//! Resolving with a shader, into an image of another format.

use super::*;
use crate::harness::{CLEAR, RED, device_with, plain};
use client::{Bases, Binding, ImageInfo, ash::khr};

const SIZE: [u32; 2] = [70, 3];
const CUSTOM: vk::ResolveModeFlags = vk::ResolveModeFlags::from_raw(0x20);
const HAS_CUSTOM_RESOLVE: vk::RenderingFlags = vk::RenderingFlags::from_raw(0x80);
const BEGIN: &CStr = c"vkCmdBeginCustomResolveEXT";

/// Makes a mask of the red samples, and a depth from it.
const RESOLVER: &str = "
    layout(binding = 0, input_attachment_index = 0) uniform subpassInputMS samples;
    layout(location = 0) out uint mask;
    void main() {
        mask = 0;
        for (int i = 0; i < 4; i++) mask |= uint(subpassLoad(samples, i).r) << i;
        gl_FragDepth = mask / 16.0;
    }";

/// The members of `VkCustomResolveCreateInfoEXT`.
#[repr(C)]
struct Formats {
    is_resolve: vk::Bool32,
    count: u32,
    colors: *const vk::Format,
    depth: vk::Format,
    stencil: vk::Format,
}

/// A device, an image with four samples, and one for its masks.
fn scene() -> Result<(TestDevice, Image, Image)> {
    let device = device_with(
        &[
            c"VK_EXT_custom_resolve",
            khr::dynamic_rendering_local_read::NAME,
        ],
        &mut [
            &mut Newer::new(1_000_628_000, vk::TRUE),
            &mut vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR::default()
                .dynamic_rendering_local_read(true),
        ],
    )?;
    let samples = device.image(ImageInfo::new(vk::Format::R8G8B8A8_UNORM, SIZE).samples(4))?;
    let masks = device.image(ImageInfo::new(vk::Format::R32_UINT, SIZE))?;
    Ok((device, samples, masks))
}

fn resolver(device: &TestDevice, pass: &Pass, samples: Image, state: Graphics) -> Result<Pipeline> {
    let graphics = Graphics {
        vertex: &glsl::vertex(FULL_SCREEN),
        fragment: &glsl::fragment(RESOLVER),
        bindings: &[Binding::InputAttachment(samples)],
        ..state
    };
    device.graphics(pass, graphics)
}

#[test]
fn draws_after_the_command_write_the_resolve_attachments() -> Result<()> {
    let (device, samples, masks) = scene()?;
    let info = ImageInfo::new(vk::Format::D32_SFLOAT, SIZE);
    let (depth_samples, depths) = (device.image(info.samples(4))?, device.image(info)?);
    let [mut drawing, mut resolving] = [vk::FALSE, vk::TRUE].map(|is_resolve| {
        let formats = Formats {
            is_resolve,
            count: 1,
            colors: &raw const masks.info.format,
            depth: info.format,
            stencil: vk::Format::UNDEFINED,
        };
        Newer::new(1_000_628_002, formats)
    });
    let state = |formats: &mut Newer<Formats>| Graphics {
        depth: Some(vk::CompareOp::ALWAYS),
        bases: Bases {
            rendering: vk::PipelineRenderingCreateInfo {
                p_next: formats.link(),
                ..Default::default()
            },
            ..Bases::default()
        },
        ..plain()
    };
    let images = [samples, depth_samples];
    let painter = Painter::new(&device, &formats_of(&images, 4), state(&mut drawing))?;
    let resolver = resolver(
        &device,
        &formats_of(&images, 1),
        samples,
        state(&mut resolving),
    )?;
    let resolved = |from, to: Image| {
        cleared(from, CLEAR)
            .store_op(vk::AttachmentStoreOp::DONT_CARE)
            .resolve_mode(CUSTOM)
            .resolve_image_view(to.view)
            .resolve_image_layout(GENERAL)
    };
    let (colors, depth) = ([resolved(samples, masks)], resolved(depth_samples, depths));
    let info = vk::RenderingInfo::default()
        .flags(HAS_CUSTOM_RESOLVE)
        .color_attachments(&colors)
        .depth_attachment(&depth);
    // The barrier may come on either side of the command.
    for (mask, is_barrier_first) in [(0b0110_u32, true), (0b1101, false)] {
        device.run(|commands| {
            render(commands, masks, info, || {
                painter.paint(commands, mask, RED, 1.0);
                if is_barrier_first {
                    local_barrier(commands);
                }
                record_newer(&device, commands, BEGIN);
                if !is_barrier_first {
                    local_barrier(commands);
                }
                commands.bind(resolver).draw(0..3, 0..1);
            })
        })?;
        assert_all(device.download(masks)?, mask);
        assert_all(device.download(depths)?, mask as f32 / 16.0);
    }
    Ok(())
}

#[test]
fn the_last_subpass_can_be_the_resolve() -> Result<()> {
    let (device, samples, masks) = scene()?;
    let references = [0, 1].map(reference);
    let subpasses = [
        vk::SubpassDescription2::default().color_attachments(&references[0]),
        vk::SubpassDescription2::default()
            .flags(vk::SubpassDescriptionFlags::from_raw(0x8))
            .input_attachments(&references[0])
            .color_attachments(&references[1]),
    ];
    let pass = PassObject::new(&device, &[(samples, 0), (masks, 0)], &subpasses)?;
    let within = |subpass| Graphics {
        subpass: (pass.raw, subpass),
        ..plain()
    };
    let painter = Painter::new(&device, &formats_of(&[samples], 4), within(0))?;
    let resolver = resolver(&device, &formats_of(&[masks], 1), samples, within(1))?;
    device.run(|commands| {
        commands.clear_image(samples, CLEAR);
        commands.clear_image(masks, CLEAR);
        pass.render(commands, 2, |subpass| match subpass {
            0 => painter.paint(commands, 0b1011, RED, 0.0),
            _ => commands.bind(resolver).draw(0..3, 0..1),
        });
    })?;
    assert_all(device.download(masks)?, 0b1011_u32);
    Ok(())
}

#[test]
fn a_rendering_without_the_flag_cannot_begin_one() -> Result<()> {
    let (device, _, masks) = scene()?;
    let recorded = device.record(|commands| {
        render(commands, masks, Default::default(), || {
            record_newer(&device, commands, BEGIN)
        })
    });
    let refusal = recorded.unwrap_err().to_string();
    assert!(
        refusal.contains("VK_RENDERING_CUSTOM_RESOLVE_BIT_EXT"),
        "{refusal}"
    );
    Ok(())
}
