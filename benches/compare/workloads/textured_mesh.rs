//! A terrain in perspective: indexed triangles of many sizes, a depth test, and trilinear sampling.

use super::{Frame, Workload, random, screen};
use crate::output::{Output, Tolerance, Values};
use anyhow::Result;
use client::{Attachment, Binding, Device, Graphics, ImageInfo, Pass, vk};
use glam::{Mat4, Vec3, vec3};

const CELLS: u32 = 256;
const TEXTURE_SIDE: u32 = 1024;

pub const WORKLOAD: Workload = Workload {
    name: "textured-mesh",
    description: "131,072 triangles with two trilinear samples a pixel, at 1080p",
    // A driver may approximate the level of detail, and filter with 8-bit weights.
    tolerance: Tolerance {
        values: Values::Bytes,
        limit: 4.0,
        outliers: 0.001,
    },
    prepare,
};

const VERTEX: &str = "
    layout(push_constant) uniform Camera { mat4 to_screen; };
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 normal;
    layout(location = 0) out vec2 place;
    layout(location = 1) out float light;
    void main() {
        place = position.xz * 0.1;
        light = 0.3 + 0.7 * max(dot(normal, normalize(vec3(-1, 2, -1))), 0);
        gl_Position = to_screen * vec4(position, 1);
    }";

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D ground;
    layout(location = 0) in vec2 place;
    layout(location = 1) in float light;
    layout(location = 0) out vec4 color;
    void main() {
        vec3 albedo = mix(texture(ground, place).rgb, texture(ground, place * 3.7).rgb, 0.35);
        color = vec4(albedo * light, 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let target = screen(device, vk::Format::R8G8B8A8_UNORM)?;
    let depth = screen(device, vk::Format::D32_SFLOAT)?;
    let pass = Pass::new(&[
        Attachment::color(target, [0.4, 0.6, 0.9, 1.0]),
        Attachment::depth(depth, 1.0).discarded(),
    ]);
    let info = ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [TEXTURE_SIDE; 2]);
    let texture = device.texture(info.mipmapped(), &texels())?;
    let sampler = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?;
    let (vertex, fragment) = (glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    let graphics = Graphics {
        bindings: &[Binding::Texture(texture, sampler)],
        attributes: &[vk::Format::R32G32B32_SFLOAT; 2],
        cull_mode: vk::CullModeFlags::BACK,
        depth: Some(vk::CompareOp::LESS),
        ..Graphics::new(&vertex, &fragment)
    };
    let pipeline = device.graphics(&pass, graphics)?;

    let (vertices, indices) = (device.buffer(&vertices())?, device.buffer(&indices())?);
    let lens =
        Mat4::from_scale(vec3(1.0, -1.0, 1.0)) * Mat4::perspective_lh(0.8, 16.0 / 9.0, 1.0, 200.0);
    let camera = lens * Mat4::look_at_lh(vec3(0.0, 14.0, -3.0), vec3(0.0, 0.0, 19.0), Vec3::Y);
    let commands = device.record(|commands| {
        commands.render(&pass, || {
            commands.bind(pipeline).push(pipeline, camera);
            commands
                .vertices(vertices)
                .indices(indices, vk::IndexType::UINT32);
            commands.draw_indexed(0..6 * CELLS * CELLS, 0, 0..1);
        });
    })?;
    let output = Output::Image(target);
    Ok(Frame { commands, output })
}

/// The position and normal of each vertex, over 80 units square.
fn vertices() -> Vec<[Vec3; 2]> {
    let height =
        |x: f32, z: f32| 2.0 * (x * 0.3).sin() * (z * 0.35).cos() + 0.3 * (x + z * 1.3).sin();
    let vertex = |index: u32| {
        let [x, z] = [index % (CELLS + 1), index / (CELLS + 1)]
            .map(|step| 80.0 * step as f32 / CELLS as f32);
        let y = height(x, z);
        let normal = vec3(y - height(x + 0.1, z), 0.1, y - height(x, z + 0.1));
        [vec3(x - 40.0, y, z), normal.normalize()]
    };
    (0..(CELLS + 1) * (CELLS + 1)).map(vertex).collect()
}

fn indices() -> Vec<u32> {
    let quad = |cell: u32| {
        let (near, row) = (cell + cell / CELLS, CELLS + 1);
        [0, 1, row + 1, 0, row + 1, row].map(|step| near + step)
    };
    (0..CELLS * CELLS).flat_map(quad).collect()
}

/// Tiles of random colours, with some grain.
fn texels() -> Vec<[u8; 4]> {
    let texel = |index: u32| {
        let (x, y) = (index % TEXTURE_SIDE, index / TEXTURE_SIDE);
        let tile = y / 64 * TEXTURE_SIDE + x / 64;
        [0, 1, 2, 3]
            .map(|channel| (70.0 + 130.0 * random(4 * tile + channel) + 40.0 * random(index)) as u8)
    };
    (0..TEXTURE_SIDE * TEXTURE_SIDE).map(texel).collect()
}
