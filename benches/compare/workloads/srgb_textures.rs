//! Colour as games keep it: sRGB textures are decoded, lit, and encoded into an sRGB target.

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
    name: "srgb-textures",
    description: "a terrain that mixes three trilinear sRGB textures, into an sRGB target",
    bound: Bound::FixedFunction,
    // A driver may approximate the level of detail, and filter with 8-bit weights.
    tolerance: Tolerance::bytes(4, 0.001),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D valley;
    layout(binding = 1) uniform sampler2D summit;
    layout(binding = 2) uniform sampler2D detail;
    layout(location = 0) out vec4 color;
    void main() {
        float height = smoothstep(-1, 1, position.y);
        vec3 albedo = mix(texture(valley, place).rgb, texture(summit, place.yx * 0.6).rgb, height);
        albedo *= 0.6 + texture(detail, place * 4.3).rgb;
        color = vec4(albedo * (0.2 + 0.8 * max(dot(normal, TO_SUN), 0)), 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_SRGB)?;
    let texture = |side, seed| Picture::tiles(side, seed).trilinear(device, Format::R8G8B8A8_SRGB);
    let textures = [texture(1024, 0)?, texture(1024, 1)?, texture(512, 2)?];
    let pipeline = mesh::pipeline(device, &pass, FRAGMENT, &textures)?;
    let hills = Mesh::hills(96).upload(device)?;
    let camera = scenery::camera(vec3(0.0, 14.0, -3.0), vec3(0.0, 0.0, 19.0));
    Frame::replayed(device, target, |commands| {
        hills.render(commands, &pass, pipeline, camera, 1)
    })
}
