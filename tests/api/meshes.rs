//! Task and mesh shaders.

use crate::harness::{TestDevice, device, plain, sketch};
use anyhow::Result;
use client::{Commands, Graphics, ash::ext::mesh_shader, vk};

const EXTENSION: &str = "#extension GL_EXT_mesh_shader : require\n";

/// `column` makes a pair of triangles that cover a pixel of a row of 4, in red, green or blue.
const COLUMNS: &str = "
    layout(triangles, max_vertices = 16, max_primitives = 8) out;
    layout(location = 0) perprimitiveEXT out vec4 colors[];
    void column(uint place, uint x, uint hue) {
        for (uint corner = 0; corner < 4; corner++)
            gl_MeshVerticesEXT[4 * place + corner].gl_Position =
                vec4((x + (corner & 1)) * 0.5 - 1, float(corner & 2) - 1, 0, 1);
        for (uint side = 0; side < 2; side++) {
            gl_PrimitiveTriangleIndicesEXT[2 * place + side] = 4 * place + side + uvec3(0, 1, 2);
            colors[2 * place + side] = vec4(equal(uvec3(hue), uvec3(0, 1, 2)), 1);
        }
    }";

const PRIMITIVE_COLOR: &str = "
    layout(location = 0) perprimitiveEXT in vec4 color;
    layout(location = 0) out vec4 out_color;
    void main() { out_color = color; }";

fn draw(
    device: &TestDevice,
    task: Option<&str>,
    mesh: &str,
    draws: impl FnOnce(&Commands, &mesh_shader::Device),
) -> Result<String> {
    let task = task.map(|task| glsl::task(&format!("{EXTENSION}{task}")));
    let graphics = Graphics {
        task: task.as_deref().unwrap_or_default(),
        mesh: &glsl::mesh(&format!("{EXTENSION}{COLUMNS}{mesh}")),
        fragment: &glsl::fragment(&format!("{EXTENSION}{PRIMITIVE_COLOR}")),
        ..plain()
    };
    let pixels = device.render([4, 1], graphics, |commands| draws(commands, loader(device)))?;
    Ok(sketch(&pixels, 4).concat())
}

fn loader(device: &TestDevice) -> &mesh_shader::Device {
    let loader = device.mesh_shaders.as_ref();
    loader.expect("Scoria has mesh shaders")
}

fn one_group(commands: &Commands, loader: &mesh_shader::Device) {
    commands.draw_mesh_tasks(loader, [1; 3]);
}

#[test]
fn primitives_have_outputs_of_their_own_and_can_be_culled() -> Result<()> {
    let mesh = "
        layout(local_size_x = 4) in;
        void main() {
            uint own = gl_LocalInvocationIndex;
            SetMeshOutputsEXT(16, 8);
            column(own, own, own % 3);
            for (uint side = 0; side < 2; side++)
                gl_MeshPrimitivesEXT[2 * own + side].gl_CullPrimitiveEXT = own == 1;
        }";
    assert_eq!(draw(&device()?, None, mesh, one_group)?, "R.BR");
    Ok(())
}

#[test]
fn narrow_and_wide_outputs_reach_the_fragment_shader() -> Result<()> {
    let declarations = |direction, array| {
        format!(
            "{EXTENSION}#extension GL_EXT_shader_explicit_arithmetic_types : require
            layout(location = 1) perprimitiveEXT {direction} f16vec2 halves{array};
            layout(location = 2) perprimitiveEXT flat {direction} int16_t narrow{array};
            layout(location = 3) flat {direction} dvec3 wide{array};"
        )
    };
    let mesh = "void main() {
        SetMeshOutputsEXT(4, 2);
        column(0, 0, 0);
        for (int n = 0; n < 2; n++) { halves[n] = f16vec2(0.1, 1231); narrow[n] = int16_t(-3); }
        for (int n = 0; n < 4; n++) wide[n] = dvec3(0, 0, 1e15lf + 7);
    }";
    let fragment = "
        layout(location = 0) out vec4 color;
        void main() { color = vec4(halves, narrow, wide.z - 1e15lf); }";
    let graphics = Graphics {
        mesh: &glsl::mesh(&format!("{}{COLUMNS}{mesh}", declarations("out", "[]"))),
        fragment: &glsl::fragment(&format!("{}{fragment}", declarations("in", ""))),
        ..plain()
    };
    let device = device()?;
    let pixels = device.render([4, 1], graphics, |commands| {
        one_group(commands, loader(&device))
    })?;
    assert_eq!(pixels[0], [1638.0 / 16384.0, 1231.0, -3.0, 7.0]);
    Ok(())
}

#[test]
fn each_task_gives_its_meshes_a_payload_and_they_are_drawn_in_order() -> Result<()> {
    let payload = "struct Payload { uint hue, sum; }; taskPayloadSharedEXT Payload payload;";
    let task = format!(
        "layout(local_size_x = 40) in; {payload}
        void main() {{
            if (gl_LocalInvocationIndex == 0) payload = Payload(gl_WorkGroupID.x, 0);
            barrier();
            atomicAdd(payload.sum, gl_LocalInvocationIndex);
            EmitMeshTasksEXT(1, 3 - gl_WorkGroupID.x, 1);
        }}"
    );
    let mesh = format!(
        "{payload} void main() {{
            SetMeshOutputsEXT(4, 2);
            column(0, gl_WorkGroupID.y + (payload.sum - 780), payload.hue);
        }}"
    );
    let picture = draw(&device()?, Some(&task), &mesh, |commands, loader| {
        commands.draw_mesh_tasks(loader, [3, 1, 1])
    })?;
    assert_eq!(picture, "BGR.");
    Ok(())
}

#[test]
fn wild_counts_and_indices_spare_the_other_primitives() -> Result<()> {
    let mesh = "
        layout(local_size_x = 32) in;
        void main() {
            uint wild = gl_LocalInvocationIndex + 16;
            SetMeshOutputsEXT(wild << 20, wild << 20);
            if (wild < 19) column(wild - 16, wild - 16, 1);
            barrier();
            if (wild < 18) gl_PrimitiveTriangleIndicesEXT[wild - 14] = uvec3(0, 5, -wild);
            gl_MeshVerticesEXT[wild].gl_Position = vec4(9);
            gl_MeshVerticesEXT[15 - wild].gl_Position = vec4(9);
            colors[wild << 26] = vec4(9);
        }";
    assert_eq!(draw(&device()?, None, mesh, one_group)?, "G.G.");
    let task = "void main() { EmitMeshTasksEXT(-1, -1, -1); }";
    assert_eq!(draw(&device()?, Some(task), mesh, one_group)?, "....");
    Ok(())
}

#[test]
fn counted_draws_have_their_own_indices_and_are_counted_by_queries() -> Result<()> {
    let mesh = "
        layout(local_size_x = 5) in;
        void main() { SetMeshOutputsEXT(4, 2); column(0, gl_WorkGroupID.z, gl_DrawID); }";
    let device = device()?;
    let words = device
        .buffer(&[[1, 1, 4, 2], [1, 1, 1, 0], [1, 1, 3, 0]])?
        .raw;
    let info = vk::QueryPoolCreateInfo::default().query_count(1);
    let primitives =
        device.query_pool(info.query_type(vk::QueryType::MESH_PRIMITIVES_GENERATED_EXT))?;
    let statistics = device.query_pool(
        info.query_type(vk::QueryType::PIPELINE_STATISTICS)
            .pipeline_statistics(vk::QueryPipelineStatisticFlags::MESH_SHADER_INVOCATIONS_EXT),
    )?;
    let flags = vk::QueryControlFlags::empty();
    let picture = draw(&device, None, mesh, |commands, loader| {
        // SAFETY: the buffer holds three draws, and the count is in the padding of the first.
        let counted = || unsafe {
            loader.cmd_draw_mesh_tasks_indirect_count(commands.raw, words, 0, words, 12, 3, 16)
        };
        commands.query(primitives, 0, flags, || {
            commands.query(statistics, 0, flags, counted)
        })
    })?;
    assert_eq!(picture, "GRRR");
    assert_eq!(device.query_results(primitives, 1)?, [[10]]);
    assert_eq!(device.query_results(statistics, 1)?, [[25]]);
    Ok(())
}
