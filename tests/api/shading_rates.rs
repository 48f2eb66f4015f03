//! Fragment shading rates: one invocation for several pixels.

use crate::harness::{
    CLEAR, Color, FULL_SCREEN, PASS_THROUGH, TestDevice, assert_close, device_with, grid,
    random_words,
};
use anyhow::Result;
use client::{
    Attachment, Binding, Commands, Graphics, Image, ImageInfo, Pass,
    ash::{self, ext, khr},
    vk::{self, FragmentShadingRateCombinerOpKHR as Combiner},
};

/// More than one tile, and no multiple of a fragment.
pub const SIZE: [u32; 2] = [77, 21];
const KEEP: [Combiner; 2] = [Combiner::KEEP; 2];
const RATES: &str = "#extension GL_EXT_fragment_shading_rate : require\n";
const PIXELS: &str = "color = vec4(gl_FragCoord.xy, gl_ShadingRateEXT, 1);";

fn device() -> Result<TestDevice> {
    device_with(
        &[
            khr::fragment_shading_rate::NAME,
            khr::pipeline_library::NAME,
            ext::graphics_pipeline_library::NAME,
            ext::shader_object::NAME,
            ext::conservative_rasterization::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceFragmentShadingRateFeaturesKHR::default()
                .pipeline_fragment_shading_rate(true)
                .primitive_fragment_shading_rate(true)
                .attachment_fragment_shading_rate(true),
            &mut vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
                .graphics_pipeline_library(true),
            &mut vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true),
        ],
    )
}

fn fragment(declarations: &str, body: &str) -> Vec<u32> {
    glsl::fragment(&format!(
        "{RATES}{declarations} layout(location = 0) out vec4 color; void main() {{ {body} }}"
    ))
}

fn code([width, height]: [u32; 2]) -> u32 {
    width.ilog2() << 2 | height.ilog2()
}

/// The centre of the fragment of this size that holds a pixel.
pub fn centre(x: u32, y: u32, [width, height]: [u32; 2]) -> [f32; 2] {
    [(x, width), (y, height)].map(|(place, side)| (place - place % side) as f32 + side as f32 / 2.0)
}

/// What [`PIXELS`] draws, given the size of the fragment at each pixel.
fn fragments(size_at: impl Fn(u32, u32) -> [u32; 2]) -> Vec<Color> {
    grid(SIZE, |x, y| {
        let [centre_x, centre_y] = centre(x, y, size_at(x, y));
        [centre_x, centre_y, code(size_at(x, y)) as f32, 1.0]
    })
}

fn set_rate(device: &TestDevice, commands: &Commands, size: [u32; 2], combiners: [Combiner; 2]) {
    let functions = khr::fragment_shading_rate::Device::new(&device.instance.raw, &device.raw);
    let size = vk::Extent2D::default().width(size[0]).height(size[1]);
    // SAFETY: the command buffer is recording.
    unsafe { (functions.fp().cmd_set_fragment_shading_rate_khr)(commands.raw, &size, &combiners) };
}

fn static_rate(
    [width, height]: [u32; 2],
    combiners: [Combiner; 2],
) -> vk::PipelineFragmentShadingRateStateCreateInfoKHR<'static> {
    vk::PipelineFragmentShadingRateStateCreateInfoKHR::default()
        .fragment_size(vk::Extent2D { width, height })
        .combiner_ops(combiners)
}

/// Draws one triangle, or one mesh workgroup, with a dynamic rate.
fn draw(
    device: &TestDevice,
    pass: &Pass,
    mut graphics: Graphics,
    size: [u32; 2],
    combiners: [Combiner; 2],
) -> Result<()> {
    graphics.dynamic_states = &[vk::DynamicState::FRAGMENT_SHADING_RATE_KHR];
    let pipeline = device.graphics(pass, graphics)?;
    device.run(|commands| {
        commands.render(pass, || {
            commands.bind(pipeline).push(pipeline, 0.5_f32);
            set_rate(device, commands, size, combiners);
            match (graphics.mesh, &device.mesh_shaders) {
                ([_, ..], Some(loader)) => commands.draw_mesh_tasks(loader, [1; 3]),
                _ => commands.draw(0..3, 0..1),
            }
        })
    })
}

fn canvas(device: &TestDevice) -> Result<(Image, Pass)> {
    let canvas = device.canvas(SIZE)?;
    Ok((canvas, Pass::new(&[Attachment::color(canvas, CLEAR)])))
}

fn rate_image(device: &TestDevice, size: [u32; 2], layers: u32, codes: &[u8]) -> Result<Image> {
    let info = ImageInfo {
        usage: vk::ImageUsageFlags::FRAGMENT_SHADING_RATE_ATTACHMENT_KHR,
        ..ImageInfo::new(vk::Format::R8_UINT, size).layers(layers)
    };
    device.texture(info, codes)
}

#[test]
fn the_shader_runs_once_for_each_fragment_and_sees_its_centre() -> Result<()> {
    let device = device()?;
    let (vertex, (canvas, pass)) = (glsl::vertex(FULL_SCREEN), canvas(&device)?);
    let fragment = fragment(
        "layout(location = 0) in vec2 place; layout(binding = 0) buffer Count { uint count; };",
        "atomicAdd(count, 1);
         color = vec4(place * vec2(77, 21), dFdx(gl_FragCoord.x), dFdy(gl_FragCoord.y));",
    );
    for size in grid([3, 3], |x, y| [1 << x, 1 << y]) {
        let count = device.buffer(&[0_u32])?;
        let graphics = Graphics {
            bindings: &[Binding::Storage(count)],
            ..Graphics::new(&vertex, &fragment)
        };
        draw(&device, &pass, graphics, size, KEEP)?;
        let expected = grid(SIZE, |x, y| {
            let [x, y] = centre(x, y, size);
            [x, y, size[0] as f32, size[1] as f32]
        });
        assert_close(&device.download(canvas)?, &expected, 1e-3);
        let invocations = SIZE[0].div_ceil(size[0]) * SIZE[1].div_ceil(size[1]);
        assert_eq!(device.read::<u32>(count)?, [invocations], "{size:?}");
    }
    Ok(())
}

#[test]
fn a_pipeline_a_library_and_shader_objects_each_take_a_rate() -> Result<()> {
    use vk::GraphicsPipelineLibraryFlagsEXT as Part;
    let device = device()?;
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), fragment("", PIXELS));
    let (canvas, pass) = canvas(&device)?;
    let (mut rate, mut graphics) = (static_rate([4, 2], KEEP), Graphics::new(&vertex, &fragment));
    graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut rate);
    let library = |library_of, vertex, fragment| {
        let graphics = Graphics {
            library_of,
            vertex,
            fragment,
            ..graphics
        };
        device.graphics(&pass, graphics)
    };
    let libraries = [
        library(
            Part::VERTEX_INPUT_INTERFACE | Part::PRE_RASTERIZATION_SHADERS,
            &vertex,
            &[],
        )?,
        library(
            Part::FRAGMENT_SHADER | Part::FRAGMENT_OUTPUT_INTERFACE,
            &[],
            &fragment,
        )?,
    ];
    let linked = device.link(&libraries, Default::default())?;
    for pipeline in [device.graphics(&pass, graphics)?, linked] {
        device.cover(&pass, pipeline)?;
        assert_eq!(device.download::<Color>(canvas)?, fragments(|_, _| [4, 2]));
    }

    let objects = ext::shader_object::Device::new(&device.instance.raw, &device.raw);
    let stages = [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT];
    let constants = [vk::PushConstantRange::default()
        .stage_flags(vk::ShaderStageFlags::ALL)
        .size(128)];
    let infos = [(stages[0], &vertex), (stages[1], &fragment)].map(|(stage, code)| {
        vk::ShaderCreateInfoEXT::default()
            .stage(stage)
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .code(bytemuck::cast_slice(code))
            .name(c"main")
            .push_constant_ranges(&constants)
    });
    let viewport = vk::Viewport::default()
        .width(SIZE[0] as f32)
        .height(SIZE[1] as f32);
    // SAFETY: the command buffer is recording, and the shaders outlive its submission.
    unsafe {
        let shaders = objects
            .create_shaders(&infos, None)
            .map_err(|(_, code)| code)?;
        device.run(|commands| {
            commands.render(&pass, || {
                let raw = commands.push(linked, 0.0_f32).raw;
                objects.cmd_bind_shaders(raw, &stages, &shaders);
                objects.cmd_set_viewport_with_count(raw, &[viewport]);
                objects.cmd_set_scissor_with_count(raw, &[pass.area()]);
                objects.cmd_set_primitive_topology(raw, vk::PrimitiveTopology::TRIANGLE_LIST);
                set_rate(&device, commands, [1, 4], KEEP);
                commands.draw(0..3, 0..1);
            })
        })?;
        for shader in shaders {
            objects.destroy_shader(shader, None);
        }
    }
    assert_eq!(device.download::<Color>(canvas)?, fragments(|_, _| [1, 4]));
    Ok(())
}

#[test]
fn the_rate_of_a_provoking_vertex_or_a_mesh_primitive_is_combined() -> Result<()> {
    let device = device()?;
    let (fragment, (canvas, pass)) = (fragment("", PIXELS), canvas(&device)?);
    let vertex = glsl::vertex(&format!(
        "{RATES} void main() {{
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1);
            gl_PrimitiveShadingRateEXT = gl_VertexIndex == 0 ? gl_ShadingRateFlag2HorizontalPixelsEXT : 10;
        }}"
    ));
    let mesh = glsl::mesh(&format!(
        "{RATES}#extension GL_EXT_mesh_shader : require
        layout(triangles, max_vertices = 3, max_primitives = 1) out;
        void main() {{
            SetMeshOutputsEXT(3, 1);
            for (int i = 0; i < 3; i++)
                gl_MeshVerticesEXT[i].gl_Position = vec4(vec2(i & 1, i >> 1) * 4 - 1, 0, 1);
            gl_PrimitiveTriangleIndicesEXT[0] = uvec3(2, 0, 1);
            gl_MeshPrimitivesEXT[0].gl_PrimitiveShadingRateEXT = 4;
        }}"
    ));
    let meshes = Graphics {
        mesh: &mesh,
        ..Graphics::new(&[], &fragment)
    };
    for graphics in [Graphics::new(&vertex, &fragment), meshes] {
        for (pipeline, combiner, expected) in [
            ([1, 4], Combiner::KEEP, [1, 4]),
            ([1, 4], Combiner::REPLACE, [2, 1]),
            ([4, 2], Combiner::MIN, [2, 1]),
            ([1, 4], Combiner::MIN, [1, 1]),
            ([1, 4], Combiner::MAX, [2, 4]),
            ([2, 1], Combiner::MUL, [4, 1]),
            ([4, 2], Combiner::MUL, [4, 2]),
        ] {
            draw(
                &device,
                &pass,
                graphics,
                pipeline,
                [combiner, Combiner::KEEP],
            )?;
            let pixels = device.download::<Color>(canvas)?;
            assert_eq!(pixels, fragments(|_, _| expected), "{combiner:?}");
        }
    }
    Ok(())
}

#[test]
fn an_attachment_gives_each_region_of_each_view_its_rate() -> Result<()> {
    let device = device()?;
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), fragment("", PIXELS));
    // The attachment is a column and a row too small, and reads as zero there.
    let size_at = |column: u32, row: u32, view: u32| match column < 4 && row < 2 {
        true => [
            1 << ((column + view) % 3),
            1 << ((column / 3 + row + view) % 3),
        ],
        false => [1, 1],
    };
    let codes = [0, 1].map(|view| grid([4, 2], |x, y| code(size_at(x, y, view)) as u8));
    let rates = rate_image(&device, [4, 2], 2, &codes.concat())?;
    let canvas = device.image(ImageInfo::new(vk::Format::R32G32B32A32_SFLOAT, SIZE).layers(2))?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR)])
        .views(0b11)
        .rates(rates, [16, 8]);
    let mut graphics = Graphics::new(&vertex, &fragment);
    graphics.bases.flags = vk::PipelineCreateFlags::RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_KHR;
    draw(
        &device,
        &pass,
        graphics,
        [2, 1],
        [Combiner::KEEP, Combiner::MAX],
    )?;
    let expected = [0, 1].map(|view| {
        fragments(|x, y| {
            let [width, height] = size_at(x / 16, y / 8, view);
            [width.max(2), height]
        })
    });
    assert_eq!(device.download::<Color>(canvas)?, expected.concat());
    Ok(())
}

#[test]
fn a_subpass_has_an_attachment_and_reads_inputs_at_a_fragment_s_first_pixel() -> Result<()> {
    let device = device()?;
    let input = ImageInfo::new(vk::Format::R32G32B32A32_SFLOAT, SIZE);
    let images = [
        device.canvas(SIZE)?,
        device.texture(input, &grid(SIZE, |x, y| [x as f32, y as f32, 0.0, 0.0]))?,
        rate_image(&device, [3, 1], 1, &[5, 0, 10])?,
    ];
    let layout = vk::ImageLayout::GENERAL;
    let attachments = images.map(|image| {
        vk::AttachmentDescription2::default()
            .format(image.info.format)
            .samples(image.info.samples)
            .initial_layout(layout)
            .final_layout(layout)
    });
    let [color, input, rates] = [0, 1, 2].map(|attachment| {
        [vk::AttachmentReference2::default()
            .attachment(attachment)
            .layout(layout)
            .aspect_mask(vk::ImageAspectFlags::COLOR)]
    });
    let mut rates = vk::FragmentShadingRateAttachmentInfoKHR::default()
        .fragment_shading_rate_attachment(&rates[0])
        .shading_rate_attachment_texel_size(vk::Extent2D::default().width(32).height(32));
    let subpass = [vk::SubpassDescription2::default()
        .color_attachments(&color)
        .input_attachments(&input)
        .push_next(&mut rates)];
    let info = vk::RenderPassCreateInfo2::default()
        .attachments(&attachments)
        .subpasses(&subpass);
    // SAFETY: the render pass is new.
    let raw = unsafe {
        device.own(
            device.raw.create_render_pass2(&info, None),
            ash::Device::destroy_render_pass,
        )?
    };
    let vertex = glsl::vertex(FULL_SCREEN);
    let fragment = fragment(
        "layout(binding = 0, input_attachment_index = 0) uniform subpassInput places;",
        "vec2 size = ivec2(1) << ivec2(gl_ShadingRateEXT >> 2, gl_ShadingRateEXT & 3);
         color = vec4(subpassLoad(places).xy + size / 2, gl_ShadingRateEXT, 1);",
    );
    let mut rate = static_rate([1, 1], [Combiner::KEEP, Combiner::REPLACE]);
    let mut graphics = Graphics {
        bindings: &[Binding::InputAttachment(images[1])],
        ..Graphics::new(&vertex, &fragment)
    };
    graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut rate);
    fill_subpass(&device, raw, &images, graphics)?;
    let expected = fragments(|x, _| [[2, 2], [1, 1], [4, 4]][x as usize / 32]);
    assert_eq!(device.download::<Color>(images[0])?, expected);
    Ok(())
}

/// Draws one triangle in a render pass object, whose first attachment is its colour.
pub fn fill_subpass(
    device: &TestDevice,
    raw: vk::RenderPass,
    images: &[Image],
    mut graphics: Graphics,
) -> Result<()> {
    graphics.subpass = (raw, 0);
    let pass = Pass::new(&[Attachment::loaded(images[0])]);
    let (pipeline, area) = (device.graphics(&pass, graphics)?, pass.area());
    let views = Vec::from_iter(images.iter().map(|image| image.view));
    let info = vk::FramebufferCreateInfo::default()
        .render_pass(raw)
        .attachments(&views)
        .width(area.extent.width)
        .height(area.extent.height)
        .layers(1);
    // SAFETY: the framebuffer is new, and the command buffer is recording.
    unsafe {
        let created = device.raw.create_framebuffer(&info, None);
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(raw)
            .framebuffer(device.own(created, ash::Device::destroy_framebuffer)?)
            .render_area(area);
        device.run(|commands| {
            (device.raw).cmd_begin_render_pass(commands.raw, &begin, vk::SubpassContents::INLINE);
            commands.viewport(area).scissor(area);
            commands
                .bind(pipeline)
                .push(pipeline, 0.0_f32)
                .draw(0..3, 0..1);
            device.raw.cmd_end_render_pass(commands.raw);
        })
    }
}

#[test]
fn depth_stays_fine_and_masks_and_centroids_follow_the_covered_pixels() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 2])?;
    let depths = [1.0_f32, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0];
    let depth = device.texture(ImageInfo::new(vk::Format::D32_SFLOAT, [4, 2]), &depths)?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR), Attachment::loaded(depth)]);
    // The last two columns of one fragment, with their x in pixels as a colour.
    let corners = [[0.0_f32, -1.0], [0.0, 9.0], [5.0, -1.0]];
    let vertices = device.buffer(&corners.map(|[x, y]| [[x, y, 0.5, 1.0], [2.0 * x + 2.0; 4]]))?;
    let vertex = glsl::vertex(PASS_THROUGH);
    let fragment = fragment(
        "layout(location = 0) centroid in vec4 x;",
        "color = vec4(gl_SampleMaskIn[0], x.x >= 2.25 && x.x < 4, 0, 1);",
    );
    let mut rate = static_rate([4, 2], KEEP);
    let mut graphics = Graphics {
        attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
        depth: Some(vk::CompareOp::LESS),
        ..Graphics::new(&vertex, &fragment)
    };
    graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut rate);
    let pipeline = device.graphics(&pass, graphics)?;
    device.run(|commands| {
        commands.render(&pass, || {
            commands.bind(pipeline).vertices(vertices).draw(0..3, 0..1)
        })
    })?;
    // Pixel p of 8 has bit 7 - p.
    let shaded = [f32::from(0b0011_0011_u8), 1.0, 0.0, 1.0];
    let expected = [CLEAR, CLEAR, shaded, CLEAR, CLEAR, CLEAR, shaded, shaded];
    assert_eq!(device.download::<Color>(canvas)?, expected);
    assert_eq!(
        device.download::<f32>(depth)?,
        [1.0, 1.0, 0.5, 0.0, 1.0, 1.0, 0.5, 0.5]
    );
    Ok(())
}

#[test]
fn a_written_mask_has_the_samples_of_every_pixel_and_discarding_drops_them_all() -> Result<()> {
    let device = device()?;
    let info = ImageInfo::new(vk::Format::R32G32B32A32_SFLOAT, [8, 2]);
    let (samples, resolved) = (device.image(info.samples(4))?, device.image(info)?);
    let pass = Pass::new(&[Attachment::color(samples, CLEAR).resolved_to(resolved)]);
    let vertex = glsl::vertex(FULL_SCREEN);
    let body = "if (gl_FragCoord.x > 4) discard; gl_SampleMask[0] = 0x0137f731; color = vec4(4);";
    let fragment = fragment("", body);
    // With 4 samples, 4x4 is clamped to 4x2.
    draw(
        &device,
        &pass,
        Graphics::new(&vertex, &fragment),
        [4, 4],
        KEEP,
    )?;
    let counts = [0, 1, 2, 3, 0, 0, 0, 0, 4, 3, 2, 1, 0, 0, 0, 0];
    assert_eq!(
        device.download::<Color>(resolved)?,
        counts.map(|count: u8| [f32::from(count); 4])
    );
    Ok(())
}

#[test]
fn sample_shading_makes_fragments_single_pixels() -> Result<()> {
    let device = device()?;
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), fragment("", PIXELS));
    let ((canvas, pass), mut graphics) = (canvas(&device)?, Graphics::new(&vertex, &fragment));
    graphics.bases.multisample.sample_shading_enable = vk::TRUE;
    draw(&device, &pass, graphics, [2, 2], KEEP)?;
    assert_eq!(device.download::<Color>(canvas)?, fragments(|_, _| [1, 1]));
    Ok(())
}

#[test]
fn flat_triangles_blend_in_order_and_keep_their_edges_at_any_rate() -> Result<()> {
    let device = device()?;
    let words = Vec::from_iter(random_words(3).take(3 * 600));
    let vertices = Vec::from_iter(words.chunks(3).flat_map(|corners| {
        let part = |word: u32, shift: u32| f32::from((word >> shift) as u8) / 255.0;
        let (first, reach) = (corners[0], part(corners[1], 16).powi(4) * 2.0);
        Vec::from_iter(corners.iter().map(|&word| {
            let place = |shift| 2.0 * part(first, shift) - 1.0 + reach * (part(word, shift) - 0.5);
            [
                [place(0), place(8), part(word, 16), 1.0],
                [0, 7, 14, 21].map(|shift| part(word, shift)),
            ]
        }))
    }));
    let (count, vertices) = (vertices.len() as u32, device.buffer(&vertices)?);
    let vertex = glsl::vertex(&format!(
        "{RATES}{}",
        PASS_THROUGH.replace(
            "out_color = color;",
            "out_color = color; gl_PrimitiveShadingRateEXT = gl_VertexIndex / 9;"
        )
    ));
    let fragment = fragment(
        "layout(location = 0) flat in vec4 given;",
        "if (given.a < 0.1) discard; color = given;",
    );
    for samples in [1, 8] {
        let picture = |combiner| {
            let info = |format| ImageInfo::new(format, SIZE);
            let target = device.image(info(vk::Format::R8G8B8A8_UNORM))?;
            let color = match samples {
                1 => Attachment::color(target, CLEAR),
                _ => Attachment::color(device.image(target.info.samples(samples))?, CLEAR)
                    .resolved_to(target),
            };
            let depth = device.image(info(vk::Format::D32_SFLOAT).samples(samples))?;
            let pass = Pass::new(&[color, Attachment::depth(depth, 1.0)]);
            let mut rate = static_rate([1, 1], [combiner, Combiner::KEEP]);
            let (alpha, rest) = (
                vk::BlendFactor::SRC_ALPHA,
                vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
            );
            let mut graphics = Graphics {
                attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
                depth: Some(vk::CompareOp::LESS),
                blend: Some(client::blend(alpha, vk::BlendOp::ADD, rest)),
                ..Graphics::new(&vertex, &fragment)
            };
            graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut rate);
            let pipeline = device.graphics(&pass, graphics)?;
            device.run(|commands| {
                commands.render(&pass, || {
                    commands
                        .bind(pipeline)
                        .vertices(vertices)
                        .draw(0..count, 0..1)
                })
            })?;
            device.download::<u32>(target)
        };
        let fine = picture(Combiner::KEEP)?;
        assert!(fine.iter().filter(|&&pixel| pixel != 0).count() > fine.len() / 2);
        assert_eq!(picture(Combiner::REPLACE)?, fine, "{samples} samples");
    }
    Ok(())
}

#[test]
fn a_fragment_is_fully_covered_only_if_all_its_pixels_are() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([8, 1])?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR)]);
    // Its right edge is at 6.5 pixels.
    let vertex = glsl::vertex(
        "void main() { gl_Position = vec4(vec2[](vec2(0.625, -50), vec2(0.625, 50), vec2(-50, 0))[gl_VertexIndex], 0, 1); }",
    );
    let fragment = fragment(
        "#extension GL_NV_conservative_raster_underestimation : require\n",
        "color = vec4(gl_FragFullyCoveredNV ? 2 : 1);",
    );
    let mut conservative = vk::PipelineRasterizationConservativeStateCreateInfoEXT::default()
        .conservative_rasterization_mode(vk::ConservativeRasterizationModeEXT::OVERESTIMATE);
    let mut graphics = Graphics::new(&vertex, &fragment);
    graphics.bases.rasterization = graphics.bases.rasterization.push_next(&mut conservative);
    draw(&device, &pass, graphics, [4, 1], KEEP)?;
    let expected = [2.0, 2.0, 2.0, 2.0, 1.0, 1.0, 1.0, 0.0].map(|value| [value; 4]);
    assert_eq!(device.download::<Color>(canvas)?, expected);
    Ok(())
}
