//! Dense meshes, as from a scanner: most triangles cover a pixel or two, and some cover none.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self,
        mesh::{self, Mesh},
    },
    subject::Frame,
};
use anyhow::Result;
use client::{Device, vk::Format};
use glam::{Mat4, vec3};

use std::f32::consts::PI;

pub const WORKLOAD: Workload = Workload {
    name: "tiny-triangles",
    description: "a million indexed triangles on 20 rippled balls",
    bound: Bound::FixedFunction,
    // Pixels on a silhouette may go to either side.
    tolerance: Tolerance::bytes(2, 0.001),
    prepare: Prepare::Device(|device| prepare(device, [200, 125])),
};

pub const TENFOLD: Workload = Workload {
    name: "tenfold-triangles",
    description: "10 times the triangles",
    prepare: Prepare::Device(|device| prepare(device, [625, 400])),
    ..WORKLOAD
};

const FRAGMENT: &str = "
    layout(location = 0) out vec4 color;
    void main() {
        color = vec4(vec3(place, 0.7) * (0.3 + 0.7 * max(dot(normal, TO_SUN), 0)), 1);
    }";

fn prepare(device: &Device, cells: [u32; 2]) -> Result<Frame> {
    let ball = Mesh::surface(cells, 1.0, |place| {
        let ripple = 0.04 * (24.0 * PI * place.x).sin() * (14.0 * PI * place.y).sin();
        let profile = glam::Vec2::from_angle(PI * 0.99 * (place.y - 0.5));
        mesh::revolve(place.x, (1.0 + ripple) * profile)
    });
    let mut balls = Mesh::default();
    for index in 0..20 {
        let (column, row) = ((index % 5) as f32, (index / 5) as f32);
        let centre = vec3(2.2 * (column - 2.0), 1.5 * (row - 1.5), (index % 3) as f32);
        balls.append(&ball, Mat4::from_translation(centre));
    }
    let balls = balls.upload(device)?;
    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_UNORM)?;
    let pipeline = mesh::pipeline(device, &pass, FRAGMENT, &[])?;
    let camera = scenery::camera(vec3(0.0, 0.0, -8.0), vec3(0.0, 0.0, 0.0));
    Frame::replayed(device, target, |commands| {
        balls.render(commands, &pass, pipeline, camera, 1)
    })
}
