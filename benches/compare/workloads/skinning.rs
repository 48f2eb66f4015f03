//! Vertices bound by their shader: each blends four matrices that it picks from a buffer.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self,
        mesh::{self, Mesh, Model, Vertex},
        randoms,
    },
    subject::Frame,
};
use anyhow::Result;
use client::{Binding, Device, Graphics, vk::Format};
use glam::{Mat4, Vec3, vec2, vec3};

use bytemuck::{Pod, Zeroable};

const CREATURES: u32 = 128;
const BONES: u32 = 32;
const HEIGHT: f32 = 5.0;

pub const WORKLOAD: Workload = Workload {
    name: "skinning",
    description: "128 creatures of 4,608 triangles and 32 bones, with 4 bones a vertex",
    bound: Bound::Shaders,
    // Pixels on a silhouette may go to either side.
    tolerance: Tolerance::bytes(2, 0.001),
    prepare: Prepare::Device(prepare),
};

const VERTEX: &str = "
    layout(push_constant) uniform Camera { mat4 to_screen; };
    layout(binding = 0) readonly buffer Poses { mat4 bones[]; };
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 in_normal;
    layout(location = 2) in vec2 in_place;
    layout(location = 3) in uvec4 joints;
    layout(location = 4) in vec4 weights;
    layout(location = 0) out vec3 normal;
    layout(location = 1) out vec2 place;
    void main() {
        uvec4 bone = joints + 32 * gl_InstanceIndex;
        mat4 skin = weights.x * bones[bone.x] + weights.y * bones[bone.y]
            + weights.z * bones[bone.z] + weights.w * bones[bone.w];
        normal = normalize(mat3(skin) * in_normal);
        place = in_place;
        gl_Position = to_screen * (skin * vec4(position, 1));
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec3 normal;
    layout(location = 1) in vec2 place;
    layout(location = 0) out vec4 color;
    void main() {
        float light = 0.3 + 0.7 * max(dot(normalize(normal), vec3(-0.5, 0.7, -0.5)), 0);
        color = vec4(mix(vec3(0.2, 0.6, 0.3), vec3(1, 0.5, 0.3), place.y) * light, 1);
    }";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Skinned {
    vertex: Vertex,
    joints: [u8; 4],
    weights: [f32; 4],
}

fn prepare(device: &Device) -> Result<Frame> {
    let body = Mesh::surface([24, 96], 1.0, |place| {
        mesh::revolve(
            place.x,
            vec2(0.5 * (1.01 - place.y).sqrt(), HEIGHT * place.y),
        )
    });
    let vertices: Vec<_> = body.vertices.iter().copied().map(skinned).collect();
    let creature = Model::new(device, &vertices, &body.indices)?;
    let poses: Vec<_> = (0..CREATURES).flat_map(pose).collect();

    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_UNORM)?;
    let (vertex, fragment) = (glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    let bindings = [Binding::Storage(device.buffer(&poses)?)];
    let skin = [Format::R8G8B8A8_UINT, Format::R32G32B32A32_SFLOAT];
    let graphics = Graphics {
        attributes: &[&mesh::ATTRIBUTES[..], &skin].concat(),
        ..mesh::solid(&vertex, &fragment, &bindings)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    let camera = scenery::camera(vec3(0.0, 14.0, -20.0), vec3(0.0, 0.0, 5.0));
    Frame::replayed(device, target, |commands| {
        creature.render(commands, &pass, pipeline, camera, CREATURES)
    })
}

/// Weighs the four nearest bones by a cubic B-spline, in an order that differs between vertices.
fn skinned(vertex: Vertex) -> Skinned {
    let along = vertex.place.y * (BONES - 4) as f32;
    let outer = |part: f32| part.powi(3) / 6.0;
    let inner = |part: f32| 2.0 / 3.0 - part * part + part.powi(3) / 2.0;
    let (ahead, behind) = (along.fract(), 1.0 - along.fract());
    let mut weights = [outer(behind), inner(ahead), inner(behind), outer(ahead)];
    let mut joints = [0, 1, 2, 3].map(|step| along as u8 + step);
    let turn = (vertex.place.x * 24.0) as usize % 4;
    weights.rotate_left(turn);
    joints.rotate_left(turn);
    Skinned {
        vertex,
        joints,
        weights,
    }
}

fn pose(creature: u32) -> impl Iterator<Item = Mat4> {
    let [phase, turn] = randoms(creature).map(|share| 6.0 * share);
    let root = vec3(
        2.0 * (creature % 16) as f32 - 15.0,
        0.0,
        2.5 * (creature / 16) as f32,
    );
    let start = Mat4::from_translation(root) * Mat4::from_rotation_y(turn);
    (0..BONES).scan(start, move |matrix, bone| {
        let joint = Vec3::Y * HEIGHT * bone as f32 / BONES as f32;
        let bend = Mat4::from_rotation_z(0.12 * (phase + 0.25 * bone as f32).sin());
        *matrix *= Mat4::from_translation(joint) * bend * Mat4::from_translation(-joint);
        Some(*matrix)
    })
}
