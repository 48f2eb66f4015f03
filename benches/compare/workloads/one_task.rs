//! The most amplification that a draw can have: one task workgroup launches all of its meshlets.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery,
    subject::{Frame, Lacks},
};
use anyhow::Result;
use client::{Device, Graphics, vk};

pub const FIVE_MILLION: Workload = Workload {
    name: "5m-meshlets",
    description: "5 million triangles from one task workgroup",
    bound: Bound::FixedFunction,
    tolerance: Tolerance::bytes(1, 0.0),
    prepare: Prepare::Device(|device| prepare(device, 226)),
};

pub const FIFTY_MILLION: Workload = Workload {
    name: "50m-meshlets",
    description: "50 million triangles from one task workgroup in place of 5",
    prepare: Prepare::Device(|device| prepare(device, 714)),
    ..FIVE_MILLION
};

const TASK: &str = "
    #extension GL_EXT_mesh_shader : require
    layout(local_size_x = 1) in;
    void main() {
        EmitMeshTasksEXT(SIDE, SIDE, 1);
    }";

const MESH: &str = "
    #extension GL_EXT_mesh_shader : require
    layout(local_size_x = 64) in;
    layout(triangles, max_vertices = 64, max_primitives = 98) out;
    layout(location = 0) out vec2 place[];
    void main() {
        SetMeshOutputsEXT(64, 98);
        uint index = gl_LocalInvocationIndex;
        vec2 point = vec2(7 * gl_WorkGroupID.xy + uvec2(index % 8, index / 8)) / (7 * gl_NumWorkGroups.xy);
        place[index] = point;
        gl_MeshVerticesEXT[index].gl_Position = vec4(2 * point - 1, 0.5, 1);
        if (index < 49) {
            uint corner = index + index / 7;
            gl_PrimitiveTriangleIndicesEXT[index] = corner + uvec3(0, 1, 9);
            gl_PrimitiveTriangleIndicesEXT[index + 49] = corner + uvec3(0, 9, 8);
        }
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;
    void main() {
        color = vec4(place, 0.5, 1);
    }";

/// The meshlets cover the screen, `side` of them each way.
fn prepare(device: &Device, side: u32) -> Result<Frame> {
    let loader = device.mesh_shaders.as_ref().ok_or(Lacks("mesh shaders"))?;
    let (target, pass) = scenery::outdoors(device, vk::Format::R8G8B8A8_UNORM)?;
    let graphics = Graphics {
        task: &glsl::task(&TASK.replace("SIDE", &side.to_string())),
        mesh: &glsl::mesh(MESH),
        fragment: &glsl::fragment(FRAGMENT),
        ..Graphics::default()
    };
    let pipeline = device.graphics(&pass, graphics)?;
    Frame::replayed(device, target, |commands| {
        commands.render(&pass, || {
            commands.bind(pipeline).draw_mesh_tasks(loader, [1; 3])
        });
    })
}
