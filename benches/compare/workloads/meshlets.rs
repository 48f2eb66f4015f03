//! Meshlets from storage buffers: a task shader culls them by their normal cones, and a mesh shader
//! unpacks those that are left.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self,
        mesh::{self, Mesh},
    },
    subject::{Frame, Lacks},
};
use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use client::{Binding, Device, Graphics, vk};
use glam::{Vec3, vec3};

/// A meshlet is a square of so many cells: 64 vertices and 98 triangles.
const CELLS: u32 = 7;
/// The meshlets around a ring, and around its tube.
const MESHLETS: [u32; 2] = [32, 16];
const MESHLETS_PER_TASK: u32 = 32;

pub const WORKLOAD: Workload = Workload {
    name: "meshlets",
    description: "40 rings of 512 meshlets and 50,176 triangles, culled by a task shader",
    bound: Bound::Shaders,
    // Pixels on a silhouette may go to either side.
    tolerance: Tolerance::bytes(2, 0.001),
    prepare: Prepare::Device(prepare),
};

const DECLARATIONS: &str = "
    #extension GL_EXT_mesh_shader : require
    struct Meshlet { vec3 centre; float cutoff; vec3 axis; uint first_vertex; };
    struct Survivors { vec3 origin; uint meshlets[32]; };
    layout(push_constant) uniform Camera { mat4 to_screen; };
    layout(binding = 0) readonly buffer Meshlets { Meshlet meshlets[]; };
    taskPayloadSharedEXT Survivors survivors;
    layout(local_size_x = 32) in;";

const TASK: &str = "
    shared uint count;
    void main() {
        if (gl_LocalInvocationIndex == 0) count = 0;
        barrier();
        uvec2 cell = uvec2(gl_WorkGroupID.y % 8, gl_WorkGroupID.y / 8);
        survivors.origin = vec3(2.1 * cell.x - 7.35, 0.4 * ((cell.x + cell.y) % 3), 2.1 * cell.y);
        Meshlet meshlet = meshlets[gl_GlobalInvocationID.x];
        vec3 sight = normalize(survivors.origin + meshlet.centre - vec3(0, 9, -4));
        if (dot(sight, meshlet.axis) < meshlet.cutoff) {
            survivors.meshlets[atomicAdd(count, 1)] = gl_GlobalInvocationID.x;
        }
        barrier();
        EmitMeshTasksEXT(count, 1, 1);
    }";

const MESH: &str = "
    layout(triangles, max_vertices = 64, max_primitives = 98) out;
    layout(binding = 1) readonly buffer Vertices { vec4 vertices[][2]; };
    layout(binding = 2) readonly buffer Members { uint members[]; };
    layout(binding = 3) readonly buffer Triangles { uint triangles[]; };
    layout(location = 0) out vec3 normal[];
    layout(location = 1) out vec3 tint[];
    void main() {
        uint number = survivors.meshlets[gl_WorkGroupID.x];
        uint first_vertex = meshlets[number].first_vertex;
        SetMeshOutputsEXT(64, 98);
        for (uint index = gl_LocalInvocationIndex; index < 64; index += 32) {
            vec4 vertex[2] = vertices[members[first_vertex + index]];
            gl_MeshVerticesEXT[index].gl_Position = to_screen * vec4(survivors.origin + vertex[0].xyz, 1);
            normal[index] = vec3(vertex[0].w, vertex[1].xy);
            tint[index] = vec3(vertex[1].zw, 0.7);
        }
        for (uint index = gl_LocalInvocationIndex; index < 98; index += 32) {
            gl_PrimitiveTriangleIndicesEXT[index] = uvec3(triangles[98 * number + index]) >> uvec3(0, 8, 16) & 255;
        }
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec3 normal;
    layout(location = 1) in vec3 tint;
    layout(location = 0) out vec4 color;
    void main() {
        color = vec4(tint * (0.3 + 0.7 * max(dot(normal, vec3(-0.5, 0.7, -0.5)), 0)), 1);
    }";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Meshlet {
    centre: Vec3,
    /// It faces away if the cosine between its axis and the line of sight reaches this.
    cutoff: f32,
    axis: Vec3,
    first_vertex: u32,
}

fn prepare(device: &Device) -> Result<Frame> {
    let loader = device.mesh_shaders.as_ref().ok_or(Lacks("mesh shaders"))?;
    let ring = Mesh::torus(MESHLETS.map(|count| count * CELLS));
    let (count, side) = (MESHLETS[0] * MESHLETS[1], CELLS + 1);
    let member = |place: u32| {
        let (meshlet, own) = (place / (side * side), place % (side * side));
        let column = meshlet % MESHLETS[0] * CELLS + own % side;
        let row = meshlet / MESHLETS[0] * CELLS + own / side;
        row * (MESHLETS[0] * CELLS + 1) + column
    };
    let members = Vec::from_iter((0..count * side * side).map(member));
    let meshlets = (0..count).map(|meshlet| bound(&ring, &members, meshlet * side * side));
    let square = Mesh::surface([CELLS; 2], 1.0, |place| place.extend(0.0));
    let triangles = square
        .indices
        .as_chunks()
        .0
        .iter()
        .map(|[a, b, c]| a | b << 8 | c << 16);
    let bindings = [
        device.buffer(&Vec::from_iter(meshlets))?,
        device.buffer(&ring.vertices)?,
        device.buffer(&members)?,
        device.buffer(&Vec::from_iter(triangles).repeat(count as usize))?,
    ]
    .map(Binding::Storage);

    let (target, pass) = scenery::outdoors(device, vk::Format::R8G8B8A8_UNORM)?;
    let fragment = glsl::fragment(FRAGMENT);
    let graphics = Graphics {
        task: &glsl::task(&format!("{DECLARATIONS}{TASK}")),
        mesh: &glsl::mesh(&format!("{DECLARATIONS}{MESH}")),
        attributes: &[],
        ..mesh::solid(&[], &fragment, &bindings)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    let camera = scenery::camera(vec3(0.0, 9.0, -4.0), vec3(0.0, 0.0, 3.5));
    Frame::replayed(device, target, |commands| {
        commands.render(&pass, || {
            commands.bind(pipeline).push(pipeline, camera);
            commands.draw_mesh_tasks(loader, [count / MESHLETS_PER_TASK, 40, 1]);
        });
    })
}

fn bound(ring: &Mesh, members: &[u32], first_vertex: u32) -> Meshlet {
    /// Allows for the lines of sight to the meshlet's edges.
    const MARGIN: f32 = 0.05;
    let own = &members[first_vertex as usize..][..(CELLS + 1).pow(2) as usize];
    let vertices = || own.iter().map(|&index| ring.vertices[index as usize]);
    let axis = vertices()
        .map(|vertex| vertex.normal)
        .sum::<Vec3>()
        .normalize();
    let sines = vertices().map(|vertex| vertex.normal.cross(axis).length());
    Meshlet {
        centre: vertices().map(|vertex| vertex.position).sum::<Vec3>() / own.len() as f32,
        cutoff: sines.fold(0.0, f32::max) + MARGIN,
        axis,
        first_vertex,
    }
}
