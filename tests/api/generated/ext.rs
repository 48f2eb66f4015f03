//! `VK_EXT_device_generated_commands`.

use super::*;
use crate::harness::{
    BLUE, CLEAR, COLUMNS, GREEN, PASS_THROUGH, RED, VERTEX_COLOR, band, is_rerun, plain, rerun,
    sketch,
};
use client::{
    Attachment, Graphics, Pass, RayShaders,
    ash::ext::{debug_utils, shader_object},
};

#[test]
fn dispatches_pick_their_pipelines_and_constants_when_they_run() -> Result<()> {
    const COUNT: u32 = 1300;
    let device = indirect_device()?;
    let sums = device.buffer(&[0_u32; COUNT as usize + 1])?;
    let (once, tenfold) = (adder(&device, sums, 1)?, adder(&device, sums, 10)?);
    let set = Made::pipelines(&device, once)?;
    let (count, count_address) = addressed(&device, &[0_u32])?;
    let tokens = [PIPELINE, sequence_index(0), push_word(4), DISPATCH];
    let sequences = Sequences {
        set: set.raw,
        count_address,
        ..Sequences::new(&device, &tokens, &[0; 5 * (COUNT as usize + 1)])?
    };
    let commands = device.record(|commands| {
        let (raw, info) = (commands.bind(once).raw, sequences.info());
        call!(
            &device,
            c"vkCmdPreprocessGeneratedCommandsEXT"(raw, info.as_ptr(), raw)
        );
        call!(
            &device,
            c"vkCmdExecuteGeneratedCommandsEXT"(raw, vk::TRUE, info.as_ptr())
        );
        commands.barrier();
    })?;
    let words = (0..=COUNT).map(|index| [5 * (index / 3 % 2), index + 7, 2, 1, index % 4]);
    device.write(sequences.stream.0, &Vec::from_iter(words))?;
    device.write(count, &[COUNT])?;
    set.put(5, tenfold);
    device.submit(commands)?;
    let sum = |index: u32| [1, 10][index as usize / 3 % 2] * (index + 7) * 2 * (index % 4);
    let expected = Vec::from_iter((0..COUNT).map(sum).chain([0]));
    assert_eq!(device.read::<u32>(sums)?, expected);
    Ok(())
}

#[test]
fn sequences_inherit_what_no_token_sets_and_obey_a_condition() -> Result<()> {
    let device = indirect_device()?;
    let sums = device.buffer(&[0_u32; 2])?;
    let pipeline = adder(&device, sums, 1)?;
    let sequences = Sequences::new(
        &device,
        &[push_word(0), DISPATCH],
        &[0, 1, 1, 1, 1, 2, 1, 1],
    )?;
    let (predicates, _) = addressed(&device, &[1_u32, 0])?;
    device.run(|commands| {
        for (offset, term) in [(0, 3_u32), (4, 50), (0, 400)] {
            commands.bind(pipeline).push(pipeline, [9, term]);
            device.conditionally(commands, (predicates, offset), Default::default(), || {
                sequences.execute(commands)
            });
        }
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(sums)?, [403, 806]);
    Ok(())
}

#[test]
fn push_data_tokens_add_to_the_data_that_was_pushed() -> Result<()> {
    let device = indirect_device()?;
    let (pipeline, (sums, address)) = (heap_adder(&device)?, addressed(&device, &[0_u32; 3])?);
    let index = Token(1_000_135_001, [Stage::ALL.as_raw(), 0, 4], 0);
    let data = Token(1_000_135_000, [Stage::ALL.as_raw(), 8, 8], 2);
    let words = [
        with_address(address, &[1; 3]),
        with_address(address + 4, &[2, 1, 1]),
    ];
    let sequences = Sequences::new(&device, &[index, data, DISPATCH], &words.concat())?;
    device.run(|commands| {
        push_data(&device, commands.bind(pipeline), &[9, 5]);
        sequences.execute(commands);
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(sums)?, [5, 0, 10]);
    Ok(())
}

#[test]
fn the_checker_names_the_pipeline_that_a_sequence_picked() -> Result<()> {
    if !is_rerun() {
        rerun(&[("SCORIA_CHECK", "1")]);
        return Ok(());
    }
    let device = indirect_device()?;
    let sums = device.buffer(&[0_u32])?;
    let (initial, picked) = (adder(&device, sums, 1)?, adder(&device, sums, 2)?);
    let name = vk::DebugUtilsObjectNameInfoEXT::default()
        .object_handle(picked.raw)
        .object_name(c"picked");
    let functions = debug_utils::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the pipeline is this device's.
    unsafe { functions.set_debug_utils_object_name(&name) }?;
    let set = Made::pipelines(&device, initial)?;
    set.put(1, picked);
    let tokens = [PIPELINE, sequence_index(0), DISPATCH];
    let sequences = Sequences {
        set: set.raw,
        ..Sequences::new(&device, &tokens, &[0, 1, 1, 1, 1, 1, 1, 1])?
    };
    sequences.run(initial)?;
    assert_reported(&device, r#"of pipeline "picked""#);
    Ok(())
}

#[test]
fn draws_bind_vertices_and_indices_of_either_form() -> Result<()> {
    let device = indirect_device()?;
    let bands = [(-1.0, RED), (0.0, GREEN), (0.5, BLUE)];
    let vertices = bands.map(|(left, color)| band(left, left + 0.5, 0.0, color));
    let (_, packed) = addressed(&device, &vertices)?;
    let (_, spaced) = addressed(
        &device,
        &vertices[2].map(|vertex| [vertex, Default::default()]),
    )?;
    let (_, wide) = addressed(&device, &[0_u32, 1, 2, 3, 4, 5])?;
    let (_, narrow) = addressed(&device, &[9_u16, 9, 4, 5, 6, 7, 8, 9])?;
    let (_, bytes) = addressed(&device, &[0_u8, 1, 2, 3, 4, 5])?;
    let graphics = Graphics {
        vertex: &glsl::vertex(PASS_THROUGH),
        fragment: &glsl::fragment(VERTEX_COLOR),
        attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
        dynamic_states: &[vk::DynamicState::VERTEX_INPUT_BINDING_STRIDE],
        ..plain()
    };
    for (token, types) in [
        (VULKAN_INDICES, [1, 0, 1_000_265_000]),
        (DXGI_INDICES, [42, 57, 62]),
    ] {
        let words = [
            with_address(packed, &[192, 32]),
            with_address(wide, &[24, types[0], 6, 1, 0, 0, 0]),
            with_address(packed, &[576, 32]),
            with_address(narrow, &[16, types[1], 6, 1, 2, 2, 0]),
            with_address(spaced, &[384, 64]),
            with_address(bytes, &[6, types[2], 6, 1, 0, 0, 0]),
        ];
        let sequences = Sequences::new(&device, &[VERTICES, token, DRAW_INDEXED], &words.concat())?;
        let pixels = device.render([4, 1], graphics, |commands| sequences.execute(commands))?;
        assert_eq!(sketch(&pixels, 4), ["R.GB"]);
    }
    Ok(())
}

#[test]
fn draws_pick_graphics_pipelines() -> Result<()> {
    let device = indirect_device()?;
    let (_, pass, initial) = device.columns()?;
    let set = Made::pipelines(&device, initial)?;
    let (vertex, blue) = (glsl::vertex(COLUMNS), painter("0, 0, 1"));
    set.put(7, device.graphics(&pass, Graphics::new(&vertex, &blue))?);
    let words = [[7, 6, 1, 0, 0], [0, 6, 1, 6, 1], [7, 6, 1, 18, 0]];
    let sequences = Sequences {
        set: set.raw,
        ..Sequences::new(&device, &[PIPELINE, DRAW], words.as_flattened())?
    };
    assert_eq!(sequences.columns()?, "BG.B");
    Ok(())
}

#[test]
fn draws_pick_a_shader_object_for_each_stage_and_none_of_another() -> Result<()> {
    let device = indirect_device()?;
    let functions = shader_object::Device::new(&device.instance.raw, &device.raw);
    let codes = [
        (Stage::FRAGMENT, painter("0, 1, 0")),
        (Stage::VERTEX, glsl::vertex(COLUMNS)),
        (Stage::FRAGMENT, painter("0, 0, 1")),
    ];
    let infos = codes.each_ref().map(|(stage, code)| {
        vk::ShaderCreateInfoEXT::default()
            .stage(*stage)
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .code(bytemuck::cast_slice(code))
            .name(c"main")
    });
    // SAFETY: the code is alive for the call.
    let made = unsafe { functions.create_shaders(&infos, None) }.map_err(|failure| failure.1)?;
    let contents = packed!(1_000_572_011; 2_u32, made.as_ptr(), 0_usize, 8_u32, 0_u32, 0_usize);
    let set = Made::new(
        &device,
        false,
        &packed!(1_000_572_003; 1_i32, contents.as_ptr()),
    )?;
    let (handle, write) = (device.raw.handle(), packed!(1_000_572_009; 4_u32, made[2]));
    call!(
        &device,
        c"vkUpdateIndirectExecutionSetShaderEXT"(handle, set.raw, 1_u32, write.as_ptr())
    );
    let words = [
        [1, 4, 6, 1, 0, 0],
        [1, 1, 6, 1, 6, 0],
        [1, 0, 6, 1, 12, 0],
        [1, 4, 6, 1, 18, 0],
    ];
    let tokens = [shaders(Stage::VERTEX | Stage::FRAGMENT), DRAW];
    let sequences = Sequences {
        set: set.raw,
        ..Sequences::new(&device, &tokens, words.as_flattened())?
    };
    let canvas = device.canvas([4, 1])?;
    device.run(|commands| {
        commands.render(&Pass::new(&[Attachment::color(canvas, CLEAR)]), || {
            let (raw, stages) = (commands.raw, [Stage::FRAGMENT, Stage::VERTEX]);
            // SAFETY: the command buffer is recording.
            unsafe {
                functions.cmd_bind_shaders(raw, &stages, &made[..2]);
                functions.cmd_set_primitive_topology(raw, vk::PrimitiveTopology::TRIANGLE_LIST);
            }
            sequences.execute(commands);
        })
    })?;
    assert_eq!(device.picture(canvas)?, "B.GB");
    assert_reported(&device, "sequence 1 is skipped: 1 names no fragment shader");
    for shader in made {
        // SAFETY: the submission has been waited for.
        unsafe { functions.destroy_shader(shader, None) };
    }
    Ok(())
}

#[test]
fn a_list_of_draws_is_cut_at_the_maximum_count() -> Result<()> {
    let device = indirect_device()?;
    let (_, list) = addressed(
        &device,
        &[[6_u32, 1, 0, 0, 0], [6, 1, 6, 1, 0], [6, 1, 18, 2, 0]],
    )?;
    let (_, indices) = addressed(&device, &Vec::from_iter(0..32_u32))?;
    let draw = |tokens: &[Token], words: &[u32], max_draws| {
        let sequences = Sequences::new(&device, tokens, words)?;
        Sequences {
            max_draws,
            ..sequences
        }
        .columns()
    };
    for (count, most, expected) in [
        (3, 9, "RG.B"),
        (3, 2, "RG.."),
        (1, 2, "R..."),
        (0, 2, "...."),
    ] {
        assert_eq!(
            draw(&[DRAW_COUNT], &with_address(list, &[20, count]), most)?,
            expected
        );
    }
    let (_, list) = addressed(&device, &[[6_u32, 1, 0, 6, 2], [6, 1, 12, 0, 1]])?;
    let words = [
        with_address(indices, &[128, 1]),
        with_address(list, &[20, 2]),
    ]
    .concat();
    assert_eq!(
        draw(&[VULKAN_INDICES, DRAW_INDEXED_COUNT], &words, 2)?,
        ".BG."
    );
    Ok(())
}

/// Workgroup `x` of draw `n` colours column `x` past the push constant, in hue `n`.
pub fn mesh_columns(device: &TestDevice, draws: impl FnOnce(&Commands)) -> Result<String> {
    let mesh = glsl::mesh(
        "#extension GL_EXT_mesh_shader : require
        layout(triangles, max_vertices = 4, max_primitives = 2) out;
        layout(push_constant) uniform Constants { uint first; };
        layout(location = 0) out vec4 colors[];
        void main() {
            SetMeshOutputsEXT(4, 2);
            for (uint corner = 0; corner < 4; corner++) {
                float x = first + gl_WorkGroupID.x + (corner & 1);
                gl_MeshVerticesEXT[corner].gl_Position = vec4(x / 2 - 1, float(corner & 2) - 1, 0, 1);
                colors[corner] = vec4(equal(ivec3(gl_DrawID), ivec3(0, 1, 2)), 1);
            }
            gl_PrimitiveTriangleIndicesEXT[0] = uvec3(0, 1, 2);
            gl_PrimitiveTriangleIndicesEXT[1] = uvec3(1, 2, 3);
        }",
    );
    let graphics = Graphics {
        mesh: &mesh,
        fragment: &glsl::fragment(VERTEX_COLOR),
        ..plain()
    };
    Ok(sketch(&device.render([4, 1], graphics, draws)?, 4).concat())
}

#[test]
fn meshes_are_drawn_singly_or_from_a_list() -> Result<()> {
    let device = indirect_device()?;
    let single = Sequences::new(
        &device,
        &[push_word(0), DRAW_MESHES],
        &[0, 1, 1, 1, 2, 2, 1, 1],
    )?;
    assert_eq!(
        mesh_columns(&device, |commands| single.execute(commands))?,
        "R.RR"
    );
    let (_, list) = addressed(&device, &[[3_u32, 1, 1], [2, 1, 1], [1, 1, 1]])?;
    let listed = Sequences {
        max_draws: 3,
        ..Sequences::new(&device, &[DRAW_MESHES_COUNT], &with_address(list, &[12, 3]))?
    };
    assert_eq!(
        mesh_columns(&device, |commands| listed.execute(commands))?,
        "BGR."
    );
    Ok(())
}

#[test]
fn a_long_run_of_draws_is_captured_in_order_with_its_own_constants() -> Result<()> {
    const COUNT: u32 = 70_000;
    let device = indirect_device()?;
    let vertex = glsl::vertex(
        "layout(push_constant) uniform Constants { int index; };
        layout(location = 0, xfb_offset = 0) out int number;
        void main() { number = 3 * index + gl_VertexIndex; gl_PointSize = 1; }",
    );
    let graphics = Graphics {
        topology: vk::PrimitiveTopology::POINT_LIST,
        ..Graphics::new(&vertex, &[])
    };
    let words = Vec::from_iter((0..COUNT).flat_map(|index| [1, 1, index % 3, 0]));
    let sequences = Sequences::new(&device, &[sequence_index(0), DRAW], &words)?;
    let [numbers]: [Vec<u32>; 1] = device.captured(graphics, 2 * COUNT as usize, |commands| {
        sequences.execute(commands);
        sequences.execute(commands);
    })?;
    let expected = Vec::from_iter((0..COUNT).map(|index| 3 * index + index % 3));
    assert!(numbers == expected.repeat(2));
    Ok(())
}

#[test]
fn traces_pick_their_pipelines_and_tables_and_skip_bad_ones() -> Result<()> {
    let device = indirect_device()?;
    let sums = device.buffer(&[0_u32; 5])?;
    let tracer = |term: u32| {
        device.ray_pipeline(RayShaders {
            generation: &glsl::ray_generation(&format!(
                "#extension GL_EXT_ray_tracing : require
                layout(push_constant) uniform Constants {{ uint place; }};
                layout(binding = 0) buffer Data {{ uint sums[]; }};
                void main() {{ atomicAdd(sums[place], {term}); }}"
            )),
            bindings: &[Binding::Storage(sums)],
            recursion: 1,
            ..Default::default()
        })
    };
    let pipelines = [tracer(1)?, tracer(100)?];
    let set = Made::pipelines(&device, pipelines[0].pipeline)?;
    set.put(1, pipelines[1].pipeline);
    let [first, second] = pipelines
        .each_ref()
        .map(|rays| rays.tables[0].device_address);
    let trace = |(index, record, [x, y, z]): (u32, u64, [u32; 3])| {
        let tables = with_address(record, &[64, 0]);
        [&[index], &tables[..], &[0; 18], &[x, y, z, 0]].concat()
    };
    let traces = [
        (1, second, [2, 3, 1]),
        (0, 64, [1; 3]),
        (0, first, [u32::MAX; 3]),
        (0, first, [5, 1, 4]),
    ];
    let tokens = [PIPELINE, sequence_index(0), TRACE];
    let sequences = Sequences {
        set: set.raw,
        ..Sequences::new(&device, &tokens, &traces.map(trace).concat())?
    };
    sequences.run(pipelines[0].pipeline)?;
    assert_eq!(device.read::<u32>(sums)?, [600, 0, 0, 20, 0]);
    assert_reported(&device, "0x40 is not in a buffer");
    Ok(())
}
