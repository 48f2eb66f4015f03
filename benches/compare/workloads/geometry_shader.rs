//! A meadow: a geometry shader turns each point into a blade of grass, with fewer segments far away.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{self, mesh, randoms},
    subject::{Frame, require},
};
use anyhow::Result;
use client::{Device, Graphics, vk};
use glam::vec3;

const BLADES: u32 = 150_000;

pub const WORKLOAD: Workload = Workload {
    name: "geometry-shader",
    description: "150,000 points that become blades of grass of 3 to 7 triangles",
    bound: Bound::Shaders,
    // Blades are thin, and pixels on their edges may go to either side.
    tolerance: Tolerance::bytes(2, 0.005),
    prepare: Prepare::Device(prepare),
};

const VERTEX: &str = "
    layout(location = 0) in vec4 seed;
    layout(location = 0) out vec3 root;
    layout(location = 1) out vec2 lean;
    void main() {
        vec2 place = vec2(60 * seed.x - 30, 60 * seed.y);
        root = vec3(place.x, sin(0.3 * place.x) * cos(0.25 * place.y), place.y);
        lean = seed.zw - 0.4;
    }";

const GEOMETRY: &str = "
    layout(points) in;
    layout(triangle_strip, max_vertices = 9) out;
    layout(push_constant) uniform Camera { mat4 to_screen; };
    layout(location = 0) in vec3 root[];
    layout(location = 1) in vec2 lean[];
    layout(location = 0) out vec3 tint;

    void emit(float height, float side) {
        vec2 bend = 0.5 * lean[0] * height * height;
        vec3 offset = vec3(bend.x + 0.025 * side * (1 - height), 0.45 * height, bend.y);
        tint = mix(vec3(0.05, 0.2, 0.03), vec3(0.6 + 0.5 * lean[0].x, 0.85, 0.3), height);
        gl_Position = to_screen * vec4(root[0] + offset, 1);
        EmitVertex();
    }

    void main() {
        int segments = root[0].z < 15 ? 4 : root[0].z < 35 ? 3 : 2;
        for (int segment = 0; segment < segments; segment++) {
            emit(float(segment) / segments, -1);
            emit(float(segment) / segments, 1);
        }
        emit(1, 0);
    }";

const FRAGMENT: &str = "
    layout(location = 0) in vec3 tint;
    layout(location = 0) out vec4 color;
    void main() {
        color = vec4(tint, 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    require(device, "geometry shaders", |features| {
        features.geometry_shader
    })?;
    let (target, pass) = scenery::outdoors(device, vk::Format::R8G8B8A8_UNORM)?;
    // The points come row by row, as from a grid of ground tiles.
    let seed = |blade: u32| {
        let [x, z, lean_x, lean_z] = randoms(blade);
        [
            ((blade % 500) as f32 + x) / 500.0,
            ((blade / 500) as f32 + z) / 300.0,
            lean_x,
            lean_z,
        ]
    };
    let seeds = device.buffer(&Vec::from_iter((0..BLADES).map(seed)))?;
    let (vertex, fragment) = (glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    let graphics = Graphics {
        geometry: &glsl::geometry(GEOMETRY),
        attributes: &[vk::Format::R32G32B32A32_SFLOAT],
        topology: vk::PrimitiveTopology::POINT_LIST,
        cull_mode: vk::CullModeFlags::NONE,
        ..mesh::solid(&vertex, &fragment, &[])
    };
    let pipeline = device.graphics(&pass, graphics)?;
    let camera = scenery::camera(vec3(0.0, 7.0, -8.0), vec3(0.0, 0.0, 14.0));
    Frame::replayed(device, target, |commands| {
        commands.render(&pass, || {
            commands
                .bind(pipeline)
                .push(pipeline, camera)
                .vertices(seeds)
                .draw(0..BLADES, 0..1)
        });
    })
}
