//! Interlocks, and attachment reads in rasterization order. Many small rectangles overlap, and each
//! mixes a number into its pixels in a way that shows any change of order.

use super::*;
use crate::harness::{device_with, grid, plain, random_words};
use client::{
    Bases, Binding, ImageInfo,
    ash::{arm, ext, khr},
    vk::{Format, PipelineDepthStencilStateCreateFlags as Tests},
};

const SIZE: [u32; 2] = [70, 9];
const COUNT: u32 = 900;

/// Each is an instance with two triangles. Its depth is its number over 1,024.
const RECTANGLES: &str = "
    layout(location = 0) in uvec4 bounds;
    layout(location = 0) flat out uint number;
    void main() {
        int corner = int[](0, 2, 3, 0, 3, 1)[gl_VertexIndex];
        vec2 pixel = bounds.xy + bounds.zw * uvec2(corner & 1, corner >> 1);
        number = gl_InstanceIndex + 1;
        gl_Position = vec4(pixel / vec2(70, 9) * 2 - 1, number / 1024.0, 1);
    }";

/// Left, top, width and height. Those in a row are close together.
fn rectangles() -> Vec<[u32; 4]> {
    let rectangle = |(index, word): (u32, u32)| {
        let size = [1 + (word >> 8) % 6, 1 + (word >> 16) % 6];
        [index / 14 + word % 4, (word >> 4) % 7, size[0], size[1]]
    };
    (0..COUNT).zip(random_words(3)).map(rectangle).collect()
}

/// For each pixel, the mix of the `terms` that come from the numbers of its rectangles.
fn expected(terms: impl Fn(Vec<u32>) -> Vec<u32>) -> Vec<u32> {
    expected_in_squares(1, terms)
}

/// The same for squares of pixels, and the rectangles that touch them.
fn expected_in_squares(side: u32, terms: impl Fn(Vec<u32>) -> Vec<u32>) -> Vec<u32> {
    let all = rectangles();
    let squares = |start: u32, length: u32| start / side..(start + length).div_ceil(side);
    grid(SIZE.map(|pixels| pixels.div_ceil(side)), |x, y| {
        let covers = |[left, top, width, height]: [u32; 4]| {
            squares(left, width).contains(&x) && squares(top, height).contains(&y)
        };
        let numbers = (1..=COUNT).filter(|&number| covers(all[number as usize - 1]));
        let mix = |sum: u32, term| sum.wrapping_mul(31).wrapping_add(term);
        terms(numbers.collect()).into_iter().fold(0, mix)
    })
}

fn device() -> Result<TestDevice> {
    device_with(
        &[
            ext::fragment_shader_interlock::NAME,
            ext::rasterization_order_attachment_access::NAME,
            arm::rasterization_order_attachment_access::NAME,
            ext::graphics_pipeline_library::NAME,
            khr::dynamic_rendering_local_read::NAME,
            khr::fragment_shading_rate::NAME,
            khr::pipeline_library::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceFragmentShaderInterlockFeaturesEXT::default()
                .fragment_shader_pixel_interlock(true)
                .fragment_shader_sample_interlock(true)
                .fragment_shader_shading_rate_interlock(true),
            &mut vk::PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT::default()
                .rasterization_order_color_attachment_access(true)
                .rasterization_order_depth_attachment_access(true)
                .rasterization_order_stencil_attachment_access(true),
            &mut vk::PhysicalDeviceFragmentShadingRateFeaturesKHR::default()
                .pipeline_fragment_shading_rate(true)
                .primitive_fragment_shading_rate(true),
            &mut vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
                .graphics_pipeline_library(true),
            &mut vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR::default()
                .dynamic_rendering_local_read(true),
        ],
    )
}

/// Draws the rectangles in three draws, with a pipeline that is linked from two libraries.
fn draw(device: &TestDevice, pass: &Pass, fragment: &str, state: Graphics) -> Result<()> {
    use vk::GraphicsPipelineLibraryFlagsEXT as Parts;
    let shaders = Graphics {
        vertex: &glsl::vertex(RECTANGLES),
        fragment: &glsl::fragment(fragment),
        instance_attributes: &[Format::R32G32B32A32_UINT],
        library_of: Parts::VERTEX_INPUT_INTERFACE
            | Parts::PRE_RASTERIZATION_SHADERS
            | Parts::FRAGMENT_SHADER,
        ..state
    };
    let output = Graphics {
        library_of: Parts::FRAGMENT_OUTPUT_INTERFACE,
        ..state
    };
    let libraries = [
        device.graphics(pass, shaders)?,
        device.graphics(pass, output)?,
    ];
    let pipeline = device.link(&libraries, Default::default())?;
    let bounds = device.buffer(&rectangles())?;
    device.run(|commands| {
        commands.render(pass, || {
            commands.bind(pipeline).instances(bounds);
            for instances in [0..600, 600..601, 601..COUNT] {
                commands.draw(0..6, instances);
            }
        })
    })
}

/// The words of a buffer in which each pixel has `places`. The shader picks one as `place`.
fn interlocked(mode: &str, samples: u32, places: u32, place: &str) -> Result<Vec<u32>> {
    let device = device()?;
    let canvas = device.image(ImageInfo::new(Format::R8_UNORM, SIZE).samples(samples))?;
    let words = device.buffer(&vec![0_u32; (SIZE[0] * SIZE[1] * places) as usize])?;
    let fragment = format!(
        "#extension GL_ARB_fragment_shader_interlock : require
        #extension GL_NV_shading_rate_image : require
        layout({mode}) in;
        layout(location = 0) flat in uint number;
        layout(binding = 0) coherent buffer Words {{ uint words[]; }};
        void main() {{
            uint index = (uint(gl_FragCoord.y) * 70 + uint(gl_FragCoord.x)) * {places} + {place};
            beginInvocationInterlockARB();
            words[index] = words[index] * 31 + number;
            endInvocationInterlockARB();
        }}"
    );
    let state = Graphics {
        bindings: &[Binding::Storage(words)],
        ..plain()
    };
    draw(
        &device,
        &Pass::new(&[Attachment::color(canvas, [0.0; 4])]),
        &fragment,
        state,
    )?;
    device.read(words)
}

#[test]
fn critical_sections_of_one_pixel_run_in_the_order_of_their_primitives() -> Result<()> {
    for mode in ["pixel", "sample", "shading_rate"] {
        let words = interlocked(&format!("{mode}_interlock_ordered"), 1, 1, "0")?;
        assert_eq!(words, expected(|numbers| numbers), "{mode}");
    }
    Ok(())
}

#[test]
fn a_pixel_interlock_orders_the_invocations_of_different_samples() -> Result<()> {
    let words = interlocked("pixel_interlock_ordered", 4, 1, "gl_SampleID / 4")?;
    let four_times = |numbers: Vec<u32>| numbers.iter().flat_map(|&number| [number; 4]).collect();
    assert_eq!(words, expected(four_times));
    Ok(())
}

#[test]
fn a_sample_interlock_orders_each_sample() -> Result<()> {
    let words = interlocked("sample_interlock_ordered", 4, 4, "gl_SampleID")?;
    let pixels = expected(|numbers| numbers);
    assert_eq!(
        words,
        Vec::from_iter(pixels.iter().flat_map(|&word| [word; 4]))
    );
    Ok(())
}

#[test]
fn a_shading_rate_interlock_orders_fragments_that_share_no_pixel() -> Result<()> {
    let device = device()?;
    let canvas = device.image(ImageInfo::new(Format::R8_UNORM, SIZE))?;
    let areas = device.buffer(&[[0_u32; 2]; 35 * 5])?;
    // Both triangles of a rectangle may touch an area.
    let fragment = "
        #extension GL_ARB_fragment_shader_interlock : require
        #extension GL_NV_shading_rate_image : require
        layout(shading_rate_interlock_ordered) in;
        layout(location = 0) flat in uint number;
        layout(binding = 0) coherent buffer Areas { uvec2 areas[]; };
        void main() {
            uint index = uint(gl_FragCoord.y) / 2 * 35 + uint(gl_FragCoord.x) / 2;
            beginInvocationInterlockARB();
            if (areas[index].y != number) areas[index] = uvec2(areas[index].x * 31 + number, number);
            endInvocationInterlockARB();
        }";
    let mut rate =
        vk::PipelineFragmentShadingRateStateCreateInfoKHR::default().fragment_size(vk::Extent2D {
            width: 2,
            height: 2,
        });
    let bindings = &[Binding::Storage(areas)];
    let mut state = Graphics {
        bindings,
        ..plain()
    };
    state.bases.rendering.p_next = (&raw mut rate).cast();
    draw(
        &device,
        &Pass::new(&[Attachment::color(canvas, [0.0; 4])]),
        fragment,
        state,
    )?;
    let mixes = device
        .read::<[u32; 2]>(areas)?
        .into_iter()
        .map(|[mix, _]| mix);
    assert_eq!(
        Vec::from_iter(mixes),
        expected_in_squares(2, |numbers| numbers)
    );
    Ok(())
}

fn ordered(tests: Tests) -> Bases<'static> {
    use vk::PipelineColorBlendStateCreateFlags as Blend;
    let mut bases = Bases::default();
    bases.blend.flags = Blend::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT;
    bases.depth_stencil.flags = tests;
    bases
}

#[test]
fn a_fragment_reads_zero_from_an_unbound_block_whatever_came_before() -> Result<()> {
    let device = device()?;
    let info = ImageInfo::new(Format::R32_UINT, SIZE);
    let unbound = device
        .sparse_image(info, vk::ImageCreateFlags::SPARSE_RESIDENCY)?
        .0;
    let seen = device.image(info)?;
    let fragment = "
        layout(binding = 0, input_attachment_index = 0) uniform usubpassInput before;
        layout(location = 0) out uint color;
        layout(location = 1) out uint seen;
        void main() { seen = color = subpassLoad(before).x + 1; }";
    let state = Graphics {
        bindings: &[Binding::InputAttachment(unbound)],
        bases: ordered(Tests::empty()),
        ..plain()
    };
    let pass = Pass::new(&[unbound, seen].map(|image| Attachment::color(image, [0.0; 4])));
    draw(&device, &pass, fragment, state)?;
    assert_eq!(device.download::<u32>(seen)?.into_iter().max(), Some(1));
    Ok(())
}

#[test]
fn a_fragment_reads_the_colour_of_the_one_before() -> Result<()> {
    let device = device()?;
    let info = ImageInfo::new(Format::R32G32_UINT, SIZE);
    for (samples, kind, sample) in [(1, "", ""), (4, "MS", ", gl_SampleID")] {
        let (canvas, resolved) = (device.image(info.samples(samples))?, device.image(info)?);
        let fragment = format!(
            "layout(location = 0) flat in uint number;
            layout(binding = 0, input_attachment_index = 0) uniform usubpassInput{kind} before;
            layout(location = 0) out uvec2 color;
            void main() {{ color = subpassLoad(before{sample}).xy * 31 + uvec2(number, 1); }}"
        );
        let state = Graphics {
            bindings: &[Binding::InputAttachment(canvas)],
            bases: ordered(Tests::empty()),
            ..plain()
        };
        let attachment = Attachment::color(canvas, [0.0; 4]);
        let (attachment, result) = match samples {
            1 => (attachment, canvas),
            _ => (
                attachment.resolved_by(vk::ResolveModeFlags::SAMPLE_ZERO, resolved),
                resolved,
            ),
        };
        draw(&device, &Pass::new(&[attachment]), &fragment, state)?;
        let ones = expected(|numbers| vec![1; numbers.len()]);
        let pairs = expected(|numbers| numbers).into_iter().zip(ones);
        assert_eq!(
            device.download::<[u32; 2]>(result)?,
            Vec::from_iter(pairs.map(<[u32; 2]>::from))
        );
    }
    Ok(())
}

/// The mix of `term`, which is made from the depth or stencil in `tested`.
fn mix_of_tested(format: Format, declarations: &str, term: &str) -> Result<Vec<u32>> {
    let device = device()?;
    let canvas = device.image(ImageInfo::new(Format::R32_UINT, SIZE))?;
    let tested = device.image(ImageInfo {
        usage: vk::ImageUsageFlags::INPUT_ATTACHMENT,
        ..ImageInfo::new(format, SIZE)
    })?;
    let fragment = format!(
        "layout(binding = 0, input_attachment_index = 0) uniform usubpassInput before;
        {declarations}
        layout(location = 0) out uint color;
        void main() {{ color = subpassLoad(before).x * 31 + uint({term}); }}"
    );
    let counting = vk::StencilOpState::default()
        .compare_op(vk::CompareOp::ALWAYS)
        .pass_op(vk::StencilOp::INCREMENT_AND_WRAP)
        .write_mask(0xff);
    let is_stencil = format == Format::S8_UINT;
    let state = Graphics {
        bindings: &[canvas, tested].map(Binding::InputAttachment),
        depth: (!is_stencil).then_some(vk::CompareOp::GREATER),
        stencil: is_stencil.then_some(counting),
        bases: ordered(match is_stencil {
            true => Tests::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT,
            false => Tests::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT,
        }),
        ..plain()
    };
    let attachments = [
        Attachment::color(canvas, [0.0; 4]),
        Attachment::depth(tested, 0.0),
    ];
    draw(&device, &Pass::new(&attachments), &fragment, state)?;
    device.download(canvas)
}

const DEPTH: &str = "layout(binding = 1, input_attachment_index = 1) uniform subpassInput tested;";
const DEPTH_AS_NUMBER: &str = "round(subpassLoad(tested).x * 1024)";

#[test]
fn a_fragment_reads_the_depth_and_stencil_of_the_one_before() -> Result<()> {
    let but_the_last = |mut numbers: Vec<u32>| {
        numbers.pop();
        numbers
    };
    for format in [Format::D16_UNORM, Format::D32_SFLOAT] {
        assert_eq!(
            mix_of_tested(format, DEPTH, DEPTH_AS_NUMBER)?,
            expected(but_the_last)
        );
    }
    let stencil = DEPTH.replace("subpassInput", "usubpassInput");
    assert_eq!(
        mix_of_tested(Format::S8_UINT, &stencil, "subpassLoad(tested).x")?,
        expected(|numbers| (0..numbers.len() as u32).collect())
    );
    Ok(())
}

#[test]
fn with_early_tests_a_fragment_reads_its_own_depth_and_no_later_one() -> Result<()> {
    let early = format!("layout(early_fragment_tests) in; {DEPTH}");
    let pixels = mix_of_tested(Format::D32_SFLOAT, &early, DEPTH_AS_NUMBER)?;
    assert_eq!(pixels, expected(|numbers| numbers));
    Ok(())
}
