//! The three extensions of dynamic state, and dynamic vertex input. State that comes with an
//! extension of its own is in [`crate::state_extensions`].

use crate::{
    harness::{BLUE, CLEAR, GREEN, RED, VERTEX_COLOR, plain},
    state_scene::{Scene, at},
};
use anyhow::Result;
use client::{
    Attachment, Graphics, ImageInfo, Pass,
    ash::ext,
    blend,
    vk::{
        self, BlendFactor as Factor, BlendOp, CompareOp, CullModeFlags as Cull,
        DynamicState as State, PrimitiveTopology as Topology, StencilOp,
    },
};

/// What the pipeline has, the states that are dynamic, the picture, and the commands that make it.
type Case<'a> = (
    Graphics<'a>,
    &'a [State],
    &'a str,
    &'a dyn Fn(vk::CommandBuffer),
);

fn check(scene: &Scene, cases: &[Case]) {
    for &(base, states, expected, set) in cases {
        scene.assert_dynamic(base, states, expected, set);
    }
}

fn less() -> Graphics<'static> {
    Graphics {
        depth: Some(CompareOp::LESS),
        ..plain()
    }
}

#[test]
fn each_state_of_the_first_extension_takes_effect() -> Result<()> {
    use State as S;
    let scene = Scene::new()?;
    let raw = &scene.device.raw;
    let culled = Graphics {
        cull_mode: Cull::BACK,
        ..plain()
    };
    let fan = Graphics {
        topology: Topology::TRIANGLE_FAN,
        ..plain()
    };
    let never = Graphics {
        stencil: Some(
            vk::StencilOpState::default()
                .compare_mask(0xff)
                .write_mask(0xff),
        ),
        ..plain()
    };
    let (faces, keep) = (vk::StencilFaceFlags::FRONT_AND_BACK, StencilOp::KEEP);
    let viewport = vk::Viewport::default()
        .x(1.0)
        .width(4.0)
        .height(1.0)
        .max_depth(1.0);
    let scissor = vk::Extent2D::default().width(3).height(1).into();
    // SAFETY: each command buffer is recording, and has a pipeline with the state dynamic.
    #[rustfmt::skip]
    let cases: [Case; _] = unsafe {[
        (plain(), &[S::CULL_MODE], "?G..", &|to| raw.cmd_set_cull_mode(to, Cull::BACK)),
        (culled, &[S::FRONT_FACE], "..B.", &|to| raw.cmd_set_front_face(to, vk::FrontFace::CLOCKWISE)),
        (fan, &[S::PRIMITIVE_TOPOLOGY], "?GB.", &|to| raw.cmd_set_primitive_topology(to, Topology::TRIANGLE_LIST)),
        (plain(), &[S::VIEWPORT_WITH_COUNT, S::SCISSOR_WITH_COUNT], ".?G.", &|to| {
            raw.cmd_set_viewport_with_count(to, &[viewport]);
            raw.cmd_set_scissor_with_count(to, &[scissor]);
        }),
        (less(), &[S::DEPTH_TEST_ENABLE], "?GB.", &|to| raw.cmd_set_depth_test_enable(to, false)),
        (less(), &[S::DEPTH_WRITE_ENABLE], "?.B.", &|to| raw.cmd_set_depth_write_enable(to, false)),
        (less(), &[S::DEPTH_COMPARE_OP], ".G..", &|to| raw.cmd_set_depth_compare_op(to, CompareOp::GREATER)),
        (less(), &[S::DEPTH_BOUNDS_TEST_ENABLE], "....", &|to| raw.cmd_set_depth_bounds_test_enable(to, true)),
        (never, &[S::STENCIL_TEST_ENABLE], "?GB.", &|to| raw.cmd_set_stencil_test_enable(to, false)),
        (never, &[S::STENCIL_OP], "RGB.", &|to| {
            raw.cmd_set_stencil_op(to, faces, keep, StencilOp::INVERT, keep, CompareOp::EQUAL);
        }),
    ]};
    check(&scene, &cases);
    Ok(())
}

#[test]
fn each_state_of_the_second_extension_takes_effect() -> Result<()> {
    use State as S;
    let scene = Scene::new()?;
    let (raw, instance) = (&scene.device.raw, &scene.device.instance.raw);
    let second = ext::extended_dynamic_state2::Device::new(instance, raw);
    let mut clearing = plain();
    clearing.bases.blend.logic_op_enable = vk::TRUE;
    // SAFETY: each command buffer is recording, and has a pipeline with the state dynamic.
    #[rustfmt::skip]
    let cases: [Case; _] = unsafe {[
        (plain(), &[S::RASTERIZER_DISCARD_ENABLE], "....", &|to| raw.cmd_set_rasterizer_discard_enable(to, true)),
        (less(), &[S::DEPTH_BIAS_ENABLE, S::DEPTH_BIAS], "RGB.", &|to| {
            raw.cmd_set_depth_bias_enable(to, true);
            // This takes 0.375 from a depth of 0.75.
            raw.cmd_set_depth_bias(to, -0.75 / f32::EPSILON, 0.0, 0.0);
        }),
        (clearing, &[S::LOGIC_OP_EXT], "?GB.", &|to| second.cmd_set_logic_op(to, vk::LogicOp::COPY)),
    ]};
    check(&scene, &cases);
    Ok(())
}

#[test]
fn each_state_of_the_third_extension_takes_effect() -> Result<()> {
    use {State as S, vk::ColorComponentFlags as Channels};
    let scene = Scene::new()?;
    let third = &scene.third;
    let keeping = Graphics {
        blend: Some(blend(Factor::ZERO, BlendOp::ADD, Factor::ONE)),
        ..plain()
    };
    let over = vk::ColorBlendEquationEXT::default()
        .src_color_blend_factor(Factor::SRC_ALPHA)
        .dst_color_blend_factor(Factor::ONE_MINUS_SRC_ALPHA)
        .src_alpha_blend_factor(Factor::ONE)
        .dst_alpha_blend_factor(Factor::ONE);
    let one = vk::SampleCountFlags::TYPE_1;
    // SAFETY: each command buffer is recording, and has a pipeline with the state dynamic.
    #[rustfmt::skip]
    let cases: [Case; _] = unsafe {[
        (plain(), &[S::DEPTH_CLAMP_ENABLE_EXT], "?GBR", &|to| third.cmd_set_depth_clamp_enable(to, true)),
        (plain(), &[S::RASTERIZATION_STREAM_EXT], "....", &|to| third.cmd_set_rasterization_stream(to, 1)),
        (plain(), &[S::SAMPLE_MASK_EXT], "....", &|to| third.cmd_set_sample_mask(to, one, &[!1])),
        (plain(), &[S::ALPHA_TO_COVERAGE_ENABLE_EXT], "RGB.", &|to| third.cmd_set_alpha_to_coverage_enable(to, true)),
        (plain(), &[S::ALPHA_TO_ONE_ENABLE_EXT], "GGB.", &|to| third.cmd_set_alpha_to_one_enable(to, true)),
        (plain(), &[S::LOGIC_OP_ENABLE_EXT], "....", &|to| third.cmd_set_logic_op_enable(to, true)),
        (keeping, &[S::COLOR_BLEND_ENABLE_EXT], "?GB.", &|to| third.cmd_set_color_blend_enable(to, 0, &[vk::FALSE])),
        (keeping, &[S::COLOR_BLEND_EQUATION_EXT], "RGB.", &|to| third.cmd_set_color_blend_equation(to, 0, &[over])),
        (plain(), &[S::COLOR_WRITE_MASK_EXT], ".?B.", &|to| {
            third.cmd_set_color_write_mask(to, 0, &[Channels::B | Channels::A]);
        }),
    ]};
    check(&scene, &cases);
    Ok(())
}

#[test]
fn a_dynamic_polygon_mode_draws_edges() -> Result<()> {
    let scene = Scene::of(&[at(0.4, -50.0, RED), at(0.4, 50.0, RED), at(7.0, 50.0, RED)])?;
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(plain(), &[State::POLYGON_MODE_EXT], "R..R", |to| unsafe {
        scene.third.cmd_set_polygon_mode(to, vk::PolygonMode::LINE)
    });
    Ok(())
}

#[test]
fn dynamic_primitive_restart_parts_a_fan() -> Result<()> {
    let scene = Scene::new()?;
    // The index of all ones is followed by the first triangle of the green band.
    let indices = scene.device.buffer(&[0, 1, u16::MAX, 12, 13, 14, 17])?;
    let fan = Graphics {
        topology: Topology::TRIANGLE_FAN,
        dynamic_states: &[State::PRIMITIVE_RESTART_ENABLE],
        ..plain()
    };
    let picture = scene.picture_of(fan, |commands| {
        // SAFETY: the command buffer is recording.
        unsafe {
            commands
                .device
                .cmd_set_primitive_restart_enable(commands.raw, true)
        };
        commands
            .indices(indices, vk::IndexType::UINT16)
            .draw_indexed(0..7, 0, 0..1);
    })?;
    assert_eq!(picture, ".G..");
    Ok(())
}

#[test]
fn a_dynamic_sample_count_replaces_the_pipelines() -> Result<()> {
    let scene = Scene::new()?;
    let (device, canvas) = (&scene.device, scene.device.canvas([4, 1])?);
    let samples = device.image(ImageInfo::new(canvas.info.format, [4, 1]).samples(4))?;
    let pass = Pass::new(&[Attachment::color(samples, CLEAR).resolved_to(canvas)]);
    let state = Graphics {
        dynamic_states: &[State::RASTERIZATION_SAMPLES_EXT, State::SAMPLE_MASK_EXT],
        ..plain()
    };
    let pipeline = device.column_pipeline(&Pass::new(&[Attachment::loaded(canvas)]), state)?;
    let four = vk::SampleCountFlags::TYPE_4;
    device.run(|commands| {
        // SAFETY: the command buffer is recording.
        commands.bind(pipeline).render(&pass, || unsafe {
            scene
                .third
                .cmd_set_rasterization_samples(commands.raw, four);
            scene
                .third
                .cmd_set_sample_mask(commands.raw, four, &[0b1110]);
            commands.draw(0..6, 0..1);
        })
    })?;
    assert_eq!(
        device.download::<[f32; 4]>(canvas)?[0],
        [0.75, 0.0, 0.0, 0.75]
    );
    Ok(())
}

#[test]
fn a_dynamic_stride_steps_over_vertices() -> Result<()> {
    let corners = [(0.0, -9.0), (0.0, 9.0), (9.0, 0.0)];
    let scene = Scene::of(
        corners
            .map(|(x, y)| [at(x, y, GREEN), at(0.0, 0.0, RED)])
            .as_flattened(),
    )?;
    let vertices = scene.device.buffer(&scene.vertices)?;
    let state = Graphics {
        dynamic_states: &[State::VERTEX_INPUT_BINDING_STRIDE],
        ..plain()
    };
    // SAFETY: the command buffer is recording.
    let picture = scene.picture_of(state, |commands| unsafe {
        commands.device.cmd_bind_vertex_buffers2(
            commands.raw,
            0,
            &[vertices.raw],
            &[0],
            None,
            Some(&[64]),
        );
        commands.draw(0..3, 0..1);
    })?;
    assert_eq!(picture, "GGGG");
    Ok(())
}

#[test]
fn dynamic_vertex_input_gives_each_draw_its_formats_and_rates() -> Result<()> {
    let scene = Scene::new()?;
    let functions =
        ext::vertex_input_dynamic_state::Device::new(&scene.device.instance.raw, &scene.device.raw);
    let colors = scene
        .device
        .buffer(&[[0_u8, 0, 255, 255], [0, 255, 0, 255]])?;
    let binding = vk::VertexInputBindingDescription2EXT::default().divisor(1);
    let bindings = [
        binding.stride(32),
        binding
            .binding(1)
            .stride(4)
            .input_rate(vk::VertexInputRate::INSTANCE),
    ];
    let position =
        vk::VertexInputAttributeDescription2EXT::default().format(vk::Format::R32G32_SFLOAT);
    let state = Graphics {
        dynamic_states: &[State::VERTEX_INPUT_EXT],
        ..plain()
    };
    let picture = scene.picture_of(state, |commands| {
        let (rgba, bgra) = (vk::Format::R8G8B8A8_UNORM, vk::Format::B8G8R8A8_UNORM);
        for (first, format, instance) in [(0, rgba, 0), (12, bgra, 0), (24, rgba, 1)] {
            let attributes = [position, position.location(1).binding(1).format(format)];
            // SAFETY: the command buffer is recording.
            unsafe { functions.cmd_set_vertex_input(commands.raw, &bindings, &attributes) };
            commands
                .instances(colors)
                .draw(first..first + 6, instance..instance + 1);
        }
    })?;
    assert_eq!(picture, "BR.G");
    Ok(())
}

#[test]
fn the_size_of_a_patch_and_the_origin_of_its_domain_are_dynamic() -> Result<()> {
    let scene = Scene::new()?;
    let second =
        ext::extended_dynamic_state2::Device::new(&scene.device.instance.raw, &scene.device.raw);
    let control = "
        layout(vertices = 1) out;
        layout(location = 0) patch out int size;
        void main() {
            size = gl_PatchVerticesIn;
            gl_TessLevelOuter = float[](1, 1, 1, 1);
            gl_TessLevelInner = float[](1, 1);
        }";
    let evaluation = "
        layout(quads, ccw) in;
        layout(location = 0) patch in int size;
        layout(location = 0) out vec4 color;
        void main() {
            gl_Position = vec4(gl_TessCoord.xy * 2 - 1, 0, 1);
            color = vec4(equal(ivec3(size), ivec3(1, 2, 3)), 1);
        }";
    let graphics = Graphics {
        tessellation_control: &glsl::tessellation_control(control),
        tessellation_evaluation: &glsl::tessellation_evaluation(evaluation),
        topology: Topology::PATCH_LIST,
        patch_control_points: 1,
        cull_mode: Cull::BACK,
        dynamic_states: &[
            State::PATCH_CONTROL_POINTS_EXT,
            State::TESSELLATION_DOMAIN_ORIGIN_EXT,
        ],
        vertex: &glsl::vertex("void main() {}"),
        fragment: &glsl::fragment(VERTEX_COLOR),
        ..plain()
    };
    use vk::TessellationDomainOrigin as Origin;
    for (size, origin, expected) in [
        (2, Origin::UPPER_LEFT, GREEN),
        (3, Origin::UPPER_LEFT, BLUE),
        (3, Origin::LOWER_LEFT, CLEAR),
    ] {
        // SAFETY: the command buffer is recording.
        let pixels = scene.device.render([1, 1], graphics, |commands| unsafe {
            second.cmd_set_patch_control_points(commands.raw, size);
            scene
                .third
                .cmd_set_tessellation_domain_origin(commands.raw, origin);
            commands.draw(0..size, 0..1);
        })?;
        assert_eq!(pixels, [expected]);
    }
    Ok(())
}
