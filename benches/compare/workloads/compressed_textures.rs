//! A material as games ship it, with each of its textures in the block format that suits it.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self,
        mesh::{self, Mesh},
        texture::Picture,
    },
    subject::{self, Frame},
};
use anyhow::Result;
use client::{Device, vk::Format};
use glam::vec3;

pub const WORKLOAD: Workload = Workload {
    name: "bc-textures",
    description: "a terrain with trilinear BC7 colour, BC5 normals and BC1 occlusion",
    bound: Bound::FixedFunction,
    // A driver may approximate the level of detail, and filter with 8-bit weights.
    tolerance: Tolerance::bytes(4, 0.001),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D albedo;
    layout(binding = 1) uniform sampler2D slopes;
    layout(binding = 2) uniform sampler2D occlusion;
    layout(location = 0) out vec4 color;
    void main() {
        vec2 slope = texture(slopes, place).rg * 2 - 1;
        vec3 bumpy = normalize(normal + vec3(slope.x, 0, slope.y));
        vec3 light = 0.4 * texture(occlusion, place).rgb + max(dot(bumpy, TO_SUN), 0);
        color = vec4(texture(albedo, place).rgb * light, 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    subject::require(device, "BC textures", |features| {
        features.texture_compression_bc
    })?;
    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_UNORM)?;
    let textures = [
        Picture::tiles(1024, 0).trilinear(device, Format::BC7_SRGB_BLOCK)?,
        Picture::bevels(1024).trilinear(device, Format::BC5_UNORM_BLOCK)?,
        Picture::tiles(1024, 1).trilinear(device, Format::BC1_RGB_UNORM_BLOCK)?,
    ];
    let pipeline = mesh::pipeline(device, &pass, FRAGMENT, &textures)?;
    let hills = Mesh::hills(96).upload(device)?;
    let camera = scenery::camera(vec3(0.0, 16.0, 6.0), vec3(0.0, 0.0, 12.0));
    Frame::replayed(device, target, |commands| {
        hills.render(commands, &pass, pipeline, camera, 1)
    })
}
