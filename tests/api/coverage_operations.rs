//! Post-depth coverage, the representative fragment test, and coverage to colour.

use crate::harness::{CLEAR, Color, FULL_SCREEN, TestDevice, device_with, grid};
use anyhow::Result;
use client::{
    Attachment, Binding, Graphics, ImageInfo, Pass,
    ash::{ext, khr, nv},
    vk::{self, DynamicState as State, Format},
};

/// Covers the target, with depth going from 0 at its left to 0.5 at its right.
const SLOPE: &str = "void main() {
    vec2 place = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2;
    gl_Position = vec4(place * 2 - 1, place.x / 2, 1);
}";

/// Of the 4 standard samples, these are in the left half of the pixel.
const LEFT_SAMPLES: u32 = 0b0101;

fn device() -> Result<TestDevice> {
    device_with(
        &[
            ext::post_depth_coverage::NAME,
            ext::extended_dynamic_state3::NAME,
            khr::fragment_shading_rate::NAME,
            nv::fragment_coverage_to_color::NAME,
            nv::representative_fragment_test::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceFragmentShadingRateFeaturesKHR::default()
                .pipeline_fragment_shading_rate(true),
            &mut vk::PhysicalDeviceRepresentativeFragmentTestFeaturesNV::default()
                .representative_fragment_test(true),
            &mut vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT::default()
                .extended_dynamic_state3_coverage_to_color_enable(true)
                .extended_dynamic_state3_coverage_to_color_location(true)
                .extended_dynamic_state3_representative_fragment_test_enable(true),
        ],
    )
}

/// Draws one triangle, after `set` has had the command buffer.
fn draw(
    device: &TestDevice,
    attachments: &[Attachment],
    graphics: Graphics,
    set: impl FnOnce(&ext::extended_dynamic_state3::Device, vk::CommandBuffer),
) -> Result<()> {
    let third = ext::extended_dynamic_state3::Device::new(&device.instance.raw, &device.raw);
    let pass = Pass::new(attachments);
    let pipeline = device.graphics(&pass, graphics)?;
    device.run(|commands| {
        commands.render(&pass, || {
            set(&third, commands.bind(pipeline).push(pipeline, 0.25_f32).raw);
            commands.draw(0..3, 0..1);
        })
    })
}

#[test]
fn post_depth_coverage_hides_failed_samples_and_delays_the_sample_mask() -> Result<()> {
    let device = device()?;
    let image = |format, samples| device.image(ImageInfo::new(format, [1, 1]).samples(samples));
    let (depths, nearest) = (image(Format::D32_SFLOAT, 4)?, image(Format::D32_SFLOAT, 1)?);
    // Sample 2 is the nearest, at 0.0625, and sample 0 is at 0.1875.
    for (mode, mask, seen, least_depth) in [
        ("", 0b1111, 0b1111, 0.0625),
        (", post_depth_coverage", 0b1111, LEFT_SAMPLES, 0.0625),
        ("", 0b1011, 0b1011, 0.1875),
        (", post_depth_coverage", 0b1011, 0b0001, 0.0625),
    ] {
        let fragment = glsl::fragment(&format!(
            "#extension GL_ARB_post_depth_coverage : require
            layout(early_fragment_tests {mode}) in;
            layout(binding = 0) buffer Seen {{ int seen; }};
            void main() {{ seen = gl_SampleMaskIn[0]; }}"
        ));
        let (vertex, buffer, mask) = (glsl::vertex(SLOPE), device.buffer(&[0_u32])?, [mask]);
        let mut graphics = Graphics {
            bindings: &[Binding::Storage(buffer)],
            depth: Some(vk::CompareOp::LESS),
            ..Graphics::new(&vertex, &fragment)
        };
        graphics.bases.multisample = graphics.bases.multisample.sample_mask(&mask);
        let depth = Attachment::depth(depths, 0.25).resolved_by(vk::ResolveModeFlags::MIN, nearest);
        draw(&device, &[depth], graphics, |_, _| {})?;
        assert_eq!(device.read::<u32>(buffer)?, [seen], "{mode} {mask:?}");
        assert_eq!(device.download::<f32>(nearest)?, [least_depth]);
    }
    Ok(())
}

#[test]
fn a_few_fragments_stand_for_a_primitive_whose_depth_is_still_written() -> Result<()> {
    const SIZE: [u32; 2] = [100, 20];
    let device = device()?;
    let vertex = glsl::vertex(FULL_SCREEN);
    let depth = device.image(ImageInfo::new(Format::D32_SFLOAT, SIZE))?;
    let invocations = |layout: &str, is_static: bool, dynamic: Option<bool>| {
        let fragment = glsl::fragment(&format!(
            "{layout} layout(binding = 0) buffer Count {{ uint count; }};
            void main() {{ atomicAdd(count, 1); }}"
        ));
        let count = device.buffer(&[0_u32])?;
        let mut test = vk::PipelineRepresentativeFragmentTestStateCreateInfoNV::default()
            .representative_fragment_test_enable(is_static);
        let states = dynamic.map(|_| State::REPRESENTATIVE_FRAGMENT_TEST_ENABLE_NV);
        let mut graphics = Graphics {
            bindings: &[Binding::Storage(count)],
            depth: Some(vk::CompareOp::LESS),
            dynamic_states: states.as_slice(),
            ..Graphics::new(&vertex, &fragment)
        };
        graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut test);
        draw(
            &device,
            &[Attachment::depth(depth, 1.0)],
            graphics,
            |third, raw| {
                if let Some(enable) = dynamic {
                    // SAFETY: the command buffer is recording.
                    unsafe { third.cmd_set_representative_fragment_test_enable_nv(raw, enable) };
                }
            },
        )?;
        assert_eq!(device.download::<f32>(depth)?, grid(SIZE, |_, _| 0.25));
        anyhow::Ok(device.read::<u32>(count)?[0])
    };
    let early = "layout(early_fragment_tests) in;";
    assert!((1..10).contains(&invocations(early, true, None)?));
    assert!((1..10).contains(&invocations(early, false, Some(true))?));
    assert_eq!(invocations(early, true, Some(false))?, 2000);
    assert_eq!(invocations("", true, None)?, 2000);
    Ok(())
}

#[test]
fn the_final_coverage_replaces_an_output_even_without_a_shader() -> Result<()> {
    let device = device()?;
    let image = |format, samples| device.image(ImageInfo::new(format, [1, 1]).samples(samples));
    let resolved = [image(Format::R8_SINT, 1)?, image(Format::R8_SINT, 1)?];
    let first_sample = |to| {
        let attachment = Attachment::color(image(Format::R8_SINT, 4)?, CLEAR);
        anyhow::Ok(attachment.resolved_by(vk::ResolveModeFlags::SAMPLE_ZERO, to))
    };
    let attachments = [
        first_sample(resolved[0])?,
        first_sample(resolved[1])?,
        Attachment::depth(image(Format::D32_SFLOAT, 4)?, 0.375),
    ];
    let written = || {
        anyhow::Ok([
            device.download::<u8>(resolved[0])?[0],
            device.download(resolved[1])?[0],
        ])
    };
    let vertex = glsl::vertex(SLOPE);
    let fragment = glsl::fragment(
        "layout(location = 0) out int first; layout(location = 1) out int second;
        void main() { first = second = 99; gl_SampleMask[0] = 0x7; }",
    );
    let mut coverage = vk::PipelineCoverageToColorStateCreateInfoNV::default()
        .coverage_to_color_enable(true)
        .coverage_to_color_location(1);
    let mut graphics = Graphics {
        depth: Some(vk::CompareOp::LESS),
        ..Graphics::new(&vertex, &fragment)
    };
    let dynamic = Graphics {
        dynamic_states: &[
            State::COVERAGE_TO_COLOR_ENABLE_NV,
            State::COVERAGE_TO_COLOR_LOCATION_NV,
        ],
        ..graphics
    };
    // Sample 1 fails the depth test, and the shader drops sample 3.
    // SAFETY: the command buffer is recording.
    draw(&device, &attachments, dynamic, |third, raw| unsafe {
        third.cmd_set_coverage_to_color_enable_nv(raw, true);
        third.cmd_set_coverage_to_color_location_nv(raw, 0);
    })?;
    assert_eq!(written()?, [0b0101, 99]);
    graphics.bases.multisample = graphics.bases.multisample.push_next(&mut coverage);
    draw(&device, &attachments, graphics, |_, _| {})?;
    assert_eq!(written()?, [99, 0b0101]);
    graphics.fragment = &[];
    draw(&device, &attachments, graphics, |_, _| {})?;
    assert_eq!(written()?[1], 0b1101);
    Ok(())
}

#[test]
fn a_coarse_fragment_s_coverage_is_cut_to_the_low_bits_of_its_colour() -> Result<()> {
    let device = device()?;
    let image = |format| device.image(ImageInfo::new(format, [4, 4]));
    let (masks, canvas) = (image(Format::R8_SINT)?, device.canvas([4, 4])?);
    let attachments = [
        Attachment::color(masks, CLEAR),
        Attachment::color(canvas, CLEAR),
        Attachment::depth(image(Format::D32_SFLOAT)?, 0.375),
    ];
    let vertex = glsl::vertex(SLOPE);
    let fragment = glsl::fragment(
        "#extension GL_ARB_post_depth_coverage : require
        layout(early_fragment_tests, post_depth_coverage) in;
        layout(location = 1) out vec4 color;
        void main() { color = vec4(gl_SampleMaskIn[0]); }",
    );
    let mut coverage =
        vk::PipelineCoverageToColorStateCreateInfoNV::default().coverage_to_color_enable(true);
    let mut rate = vk::PipelineFragmentShadingRateStateCreateInfoKHR::default()
        .fragment_size(vk::Extent2D::default().width(4).height(4));
    let mut graphics = Graphics {
        depth: Some(vk::CompareOp::LESS),
        ..Graphics::new(&vertex, &fragment)
    };
    graphics.bases.multisample = graphics.bases.multisample.push_next(&mut coverage);
    graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut rate);
    draw(&device, &attachments, graphics, |_, _| {})?;
    // The last column fails the depth test, and has the lowest bit of each row.
    let expected = |mask: u16| grid([4, 4], move |x, _| if x < 3 { mask } else { 0 });
    let low_bits = device.download::<u8>(masks)?.into_iter().map(u16::from);
    assert_eq!(Vec::from_iter(low_bits), expected(0xee));
    let seen = device
        .download::<Color>(canvas)?
        .into_iter()
        .map(|color| color[0] as u16);
    assert_eq!(Vec::from_iter(seen), expected(0xeeee));
    Ok(())
}
