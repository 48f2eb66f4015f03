//! A terrain in perspective: indexed triangles of many sizes, a depth test, and trilinear sampling.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self,
        mesh::{self, Mesh},
        texture::Picture,
    },
    subject::Frame,
};
use anyhow::Result;
use client::{Device, vk::Format};
use glam::vec3;

pub const WORKLOAD: Workload = Workload {
    name: "textured-mesh",
    description: "131,072 triangles with two trilinear samples a pixel",
    bound: Bound::FixedFunction,
    // A driver may approximate the level of detail, and filter with 8-bit weights.
    tolerance: Tolerance::bytes(4, 0.001),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D ground;
    layout(location = 0) out vec4 color;
    void main() {
        vec3 albedo = mix(texture(ground, place).rgb, texture(ground, place * 3.7).rgb, 0.35);
        color = vec4(albedo * (0.3 + 0.7 * max(dot(normal, TO_SUN), 0)), 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_UNORM)?;
    let ground = Picture::tiles(1024, 0).trilinear(device, Format::R8G8B8A8_UNORM)?;
    let pipeline = mesh::pipeline(device, &pass, FRAGMENT, &[ground])?;
    let hills = Mesh::hills(256).upload(device)?;
    let camera = scenery::camera(vec3(0.0, 14.0, -3.0), vec3(0.0, 0.0, 19.0));
    Frame::replayed(device, target, |commands| {
        hills.render(commands, &pass, pipeline, camera, 1)
    })
}
