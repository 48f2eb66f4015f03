//! Multisampled rendering to single-sampled images and to swapchains.

use super::*;
use crate::{
    harness::{BLUE, CLEAR, GREEN, RED, device_with, is_rerun, plain, rerun},
    presentation::headless,
};
use client::{
    Binding, ImageInfo,
    ash::{ext, khr},
    vk::{RenderingFlags as Flags, ResolveModeFlags as Mode},
};

/// Two tiles, and part of a block.
const SIZE: [u32; 2] = [70, 3];

fn device() -> Result<TestDevice> {
    device_with(
        &[
            ext::multisampled_render_to_single_sampled::NAME,
            c"VK_EXT_multisampled_render_to_swapchain",
            khr::dynamic_rendering_local_read::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT::default()
                .multisampled_render_to_single_sampled(true),
            &mut Newer::new(1_000_616_000, vk::TRUE),
            &mut vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR::default()
                .dynamic_rendering_local_read(true),
        ],
    )
}

fn samples(count: u32) -> vk::MultisampledRenderToSingleSampledInfoEXT<'static> {
    vk::MultisampledRenderToSingleSampledInfoEXT::default()
        .multisampled_render_to_single_sampled_enable(true)
        .rasterization_samples(vk::SampleCountFlags::from_raw(count))
}

/// Clears an image, and draws to it with four samples.
fn render_four(commands: &Commands, image: Image, flags: Flags, draws: impl FnOnce()) {
    let (colors, mut four) = (
        [cleared(image, CLEAR).resolve_mode(Mode::AVERAGE)],
        samples(4),
    );
    let info = vk::RenderingInfo::default()
        .flags(flags)
        .color_attachments(&colors)
        .push_next(&mut four);
    render(commands, image, info, draws);
}

#[test]
fn a_load_fills_every_sample_and_a_store_resolves_them() -> Result<()> {
    let device = device()?;
    for (count, mode, depth) in [
        (2, Mode::MIN, 0.25),
        (4, Mode::MAX, 0.75),
        (8, Mode::AVERAGE, 0.6875_f32),
    ] {
        let canvas = device.canvas(SIZE)?;
        let info = ImageInfo::new(vk::Format::D32_SFLOAT, SIZE);
        let depths = device.image(info)?;
        device.upload(depths, 0, &[0.75_f32; 210])?;
        let tested = Graphics {
            depth: Some(vk::CompareOp::LESS),
            ..plain()
        };
        let painter = Painter::new(&device, &formats_of(&[canvas, depths], count), tested)?;
        let colors = [loaded(canvas).resolve_mode(Mode::AVERAGE)];
        let (attachment, mut implicit) = (loaded(depths).resolve_mode(mode), samples(count));
        let info = vk::RenderingInfo::default()
            .color_attachments(&colors)
            .depth_attachment(&attachment)
            .push_next(&mut implicit);
        device.run(|commands| {
            commands.clear_image(canvas, BLUE);
            render(commands, canvas, info, || {
                painter.paint(commands, 0b10, RED, 0.25);
                painter.paint(commands, 0b10, GREEN, 0.5);
            });
        })?;
        let share = 1.0 / count as f32;
        assert_all(device.download(canvas)?, [share, 0.0, 1.0 - share, 1.0]);
        assert_all(device.download(depths)?, depth);
    }
    Ok(())
}

/// Vulkan requires a mode, but programs that translate render pass objects leave it out.
#[test]
fn colours_with_no_resolve_mode_are_averaged() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas(SIZE)?;
    let painter = Painter::new(&device, &formats_of(&[canvas], 2), plain())?;
    let (colors, mut two) = ([cleared(canvas, CLEAR)], samples(2));
    let info = vk::RenderingInfo::default()
        .color_attachments(&colors)
        .push_next(&mut two);
    device.run(|commands| {
        render(commands, canvas, info, || {
            painter.paint(commands, 0b10, RED, 0.0)
        })
    })?;
    assert_all(device.download(canvas)?, [0.5, 0.0, 0.0, 0.5_f32]);
    Ok(())
}

#[test]
fn samples_outlast_a_barrier_a_suspension_and_a_flood_of_primitives() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas(SIZE)?;
    let painter = Painter::new(&device, &formats_of(&[canvas], 4), plain())?;
    let first = |commands: &Commands| painter.paint(commands, 0b0011, RED, 0.0);
    let last = |commands: &Commands| painter.paint(commands, 0b0110, GREEN, 0.0);
    let flood = |commands: &Commands| {
        let corner = vk::Extent2D {
            width: 1,
            height: 1,
        };
        commands.scissor(corner.into()).draw(0..3, 0..100_000);
        commands.scissor(area(canvas));
    };
    let expected = [0.25, 0.5, 0.0, 0.75_f32];
    let interruptions: [&dyn Fn(&Commands); 2] = [&local_barrier, &flood];
    for interrupt in interruptions {
        device.run(|commands| {
            render_four(commands, canvas, Flags::empty(), || {
                first(commands);
                interrupt(commands);
                last(commands);
            })
        })?;
        assert_all(device.download(canvas)?, expected);
    }
    device.run(|commands| {
        render_four(commands, canvas, Flags::SUSPENDING, || first(commands));
        render_four(commands, canvas, Flags::RESUMING | Flags::SUSPENDING, || {});
        render_four(commands, canvas, Flags::RESUMING, || last(commands));
    })?;
    assert_all(device.download(canvas)?, expected);
    Ok(())
}

/// Gives each channel the red of the sample with its number.
fn sample_reader(device: &TestDevice, image: Image, state: Graphics) -> Result<Pipeline> {
    let fragment = glsl::fragment(
        "layout(binding = 0, input_attachment_index = 0) uniform subpassInputMS before;
        layout(location = 0) out vec4 color;
        void main() { for (int i = 0; i < 4; i++) color[i] = subpassLoad(before, i).r; }",
    );
    let graphics = Graphics {
        vertex: &glsl::vertex(FULL_SCREEN),
        fragment: &fragment,
        bindings: &[Binding::InputAttachment(image)],
        ..state
    };
    device.graphics(&formats_of(&[image], 4), graphics)
}

#[test]
fn an_input_attachment_has_the_samples_of_its_pass() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas(SIZE)?;
    let painter = Painter::new(&device, &formats_of(&[canvas], 4), plain())?;
    let reader = sample_reader(&device, canvas, plain())?;
    device.run(|commands| {
        render_four(commands, canvas, Flags::empty(), || {
            painter.paint(commands, 0b1010, RED, 0.0);
            local_barrier(commands);
            commands.bind(reader).draw(0..3, 0..1);
        })
    })?;
    assert_all(device.download(canvas)?, [0.0, 1.0, 0.0, 1.0_f32]);
    Ok(())
}

#[test]
fn a_clear_is_read_with_no_barrier_and_the_checker_finds_no_fault_in_that() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas(SIZE)?;
    let reader = sample_reader(&device, canvas, plain())?;
    let (colors, mut four) = (
        [cleared(canvas, RED).resolve_mode(Mode::AVERAGE)],
        samples(4),
    );
    let info = vk::RenderingInfo::default()
        .color_attachments(&colors)
        .push_next(&mut four);
    device.run(|commands| {
        commands.bind(reader).push(reader, 0.0_f32);
        render(commands, canvas, info, || commands.draw(0..3, 0..1))
    })?;
    assert_all(device.download(canvas)?, [1.0_f32; 4]);
    if !is_rerun() {
        rerun(&[("SCORIA_CHECK", "1")]);
    }
    Ok(())
}

#[test]
fn a_later_subpass_finds_the_resolved_pixel_in_every_sample() -> Result<()> {
    let device = device()?;
    let [first, second] = [device.canvas(SIZE)?, device.canvas(SIZE)?];
    let (references, [mut four, mut also_four]) = ([0, 1].map(reference), [samples(4); 2]);
    let subpasses = [
        vk::SubpassDescription2::default()
            .color_attachments(&references[0])
            .push_next(&mut four),
        vk::SubpassDescription2::default()
            .input_attachments(&references[0])
            .color_attachments(&references[1])
            .push_next(&mut also_four),
    ];
    let pass = PassObject::new(&device, &[(first, 0), (second, 0)], &subpasses)?;
    let within = |subpass| Graphics {
        subpass: (pass.raw, subpass),
        ..plain()
    };
    let painter = Painter::new(&device, &formats_of(&[first], 4), within(0))?;
    let reader = sample_reader(&device, first, within(1))?;
    device.run(|commands| {
        commands.clear_image(first, CLEAR);
        commands.clear_image(second, CLEAR);
        pass.render(commands, 2, |subpass| match subpass {
            0 => painter.paint(commands, 0b1110, RED, 0.0),
            _ => commands.bind(reader).draw(0..3, 0..1),
        });
    })?;
    assert_all(device.download(second)?, [0.75_f32; 4]);
    Ok(())
}

#[test]
fn a_swapchain_offers_the_flag_and_its_images_resolve_in_place() -> Result<()> {
    const FLAG: u32 = 1 << 8;
    let device = device()?;
    let mut swapchain = headless(&device, SIZE)?;
    let (instance, mut flags) = (&device.instance, Newer::new(1_000_616_001, 0_u32));
    let mut limits = vk::SurfaceCapabilities2KHR {
        p_next: flags.link(),
        ..Default::default()
    };
    let mut speed = vk::SubpassResolvePerformanceQueryEXT::default();
    // SAFETY: the surface and the physical device are the instance's.
    unsafe {
        khr::get_surface_capabilities2::Instance::new(&instance.entry, &instance.raw)
            .get_physical_device_surface_capabilities2(
                instance.physical_device,
                &vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(swapchain.surface),
                &mut limits,
            )?;
        instance.raw.get_physical_device_format_properties2(
            instance.physical_device,
            vk::Format::B8G8R8A8_UNORM,
            &mut vk::FormatProperties2::default().push_next(&mut speed),
        );
    }
    assert_eq!((flags.members & FLAG, speed.optimal), (FLAG, vk::TRUE));

    let flag = vk::SwapchainCreateFlagsKHR::from_raw(FLAG);
    swapchain.replace(&swapchain.settings(SIZE)?.flags(flag))?;
    let painter = Painter::new(&device, &formats_of(&swapchain.images[..1], 4), plain())?;
    let copy = device.buffer(&[[0_u8; 4]; 210])?;
    swapchain.frame(|commands, image| {
        render_four(commands, image, Flags::empty(), || {
            painter.paint(commands, 0b0100, RED, 0.0)
        });
        commands.copy_to_buffer(image, 0, copy);
    })?;
    assert_all(device.read(copy)?, [0, 0, 64, 64_u8]);
    Ok(())
}
