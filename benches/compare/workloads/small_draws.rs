//! The cost of a draw: recording it, changing state for it, and starting it on a few triangles.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self,
        mesh::{self, Mesh},
        randoms,
        texture::Picture,
    },
    subject::Frame,
};
use anyhow::Result;
use client::{Binding, Device, Graphics, vk::Format};
use glam::{Mat4, Quat, Vec3, vec3};

pub const WORKLOAD: Workload = Workload {
    name: "small-draws",
    description: "20,000 draws of 24 or 48 triangles with changing pipelines, sets, buffers and constants, recorded each frame",
    bound: Bound::FixedFunction,
    // Pixels on a silhouette may go to either side.
    tolerance: Tolerance::bytes(4, 0.002),
    prepare: Prepare::Device(|device| prepare(device, 20_000)),
};

pub const TENFOLD: Workload = Workload {
    name: "tenfold-draws",
    description: "10 times the draws",
    prepare: Prepare::Device(|device| prepare(device, 200_000)),
    ..WORKLOAD
};

const DRAWS_PER_PIPELINE: usize = 50;
const DRAWS_PER_MESH: usize = 5;
const TINTS: u32 = 256;
/// No device asks for more alignment than this.
const TINT_STRIDE: u32 = 256;

const FRAGMENT: &str = "
    layout(binding = 0) uniform Material { vec4 tint; };
    layout(binding = 1) uniform sampler2D paint;
    layout(location = 0) out vec4 color;
    void main() {
        float light = 0.4 + 0.6 * max(dot(normal, TO_SUN), 0);
        color = vec4(COLOR * light, 0.7);
    }";

const COLORS: [&str; 4] = [
    "tint.rgb",
    "tint.rgb * (0.5 + textureLod(paint, place, 0).rgb)",
    "mix(tint.rgb, abs(position), 0.5)",
    "tint.bgr",
];

fn prepare(device: &Device, draws: u32) -> Result<Frame> {
    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_UNORM)?;
    let tints: Vec<[f32; 4]> = (0..TINTS * TINT_STRIDE / 16).map(randoms).collect();
    let tints = Binding::DynamicUniform(device.buffer(&tints)?, 16);
    let vertex = glsl::vertex(mesh::VERTEX);
    let pipeline = |(number, color): (u32, &str)| {
        let source = format!(
            "{}{}",
            mesh::FRAGMENT_INPUTS,
            FRAGMENT.replace("COLOR", color)
        );
        let fragment = glsl::fragment(&source);
        let paint = Picture::tiles(128, number).trilinear(device, Format::R8G8B8A8_UNORM)?;
        let bindings = [tints, paint];
        let graphics = Graphics {
            blend: (number == 3).then(scenery::translucent),
            ..mesh::solid(&vertex, &fragment, &bindings)
        };
        Ok((device.graphics(&pass, graphics)?, device.set(&bindings)?))
    };
    let pipelines = (0..)
        .zip(COLORS)
        .map(pipeline)
        .collect::<Result<Vec<_>>>()?;
    let models = [
        Mesh::sphere([4, 3]).upload(device)?,
        Mesh::torus([6, 4]).upload(device)?,
    ];

    let camera = scenery::camera(vec3(0.0, 0.0, -60.0), Vec3::ZERO);
    let placement = |[x, y, z, turn]: [f32; 4]| {
        let centre = (vec3(x, y, z) - 0.5) * vec3(90.0, 50.0, 20.0);
        let rotation = Quat::from_scaled_axis(Vec3::splat(4.0 * turn));
        camera * Mat4::from_scale_rotation_translation(Vec3::splat(0.3), rotation, centre)
    };
    let placements: Vec<_> = (0..draws).map(randoms).map(placement).collect();

    Frame::recorded_each_time(device, target, move |commands| {
        commands.render(&pass, || {
            for (draw, &placement) in placements.iter().enumerate() {
                let (pipeline, set) = pipelines[draw / DRAWS_PER_PIPELINE % pipelines.len()];
                let model = models[draw / DRAWS_PER_MESH % models.len()];
                if draw % DRAWS_PER_PIPELINE == 0 {
                    commands.bind(pipeline);
                }
                if draw % DRAWS_PER_MESH == 0 {
                    model.bind(commands);
                }
                commands
                    .bind_set(pipeline, set, &[draw as u32 % TINTS * TINT_STRIDE])
                    .push(pipeline, placement)
                    .draw_indexed(0..model.index_count(), 0, 0..1);
            }
        });
    })
}
