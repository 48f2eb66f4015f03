//! Ground at a grazing angle, where a pixel's footprint in the texture is long and thin.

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
use client::{Binding, Device, vk::Format};
use glam::vec3;

pub const WORKLOAD: Workload = Workload {
    name: "anisotropic",
    description: "a terrain seen from low down, with 16x anisotropic filtering",
    bound: Bound::FixedFunction,
    // Vulkan leaves the shape of the filter to the driver.
    tolerance: Tolerance::bytes(12, 0.01),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D ground;
    layout(location = 0) out vec4 color;
    void main() {
        color = vec4(texture(ground, place).rgb * (0.3 + 0.7 * max(dot(normal, TO_SUN), 0)), 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_UNORM)?;
    let texture = Picture::tiles(2048, 0).upload(device, Format::R8G8B8A8_UNORM)?;
    let ground = Binding::Texture(texture, device.anisotropic_sampler(16.0)?);
    let pipeline = mesh::pipeline(device, &pass, FRAGMENT, &[ground])?;
    let hills = Mesh::hills(96).upload(device)?;
    let camera = scenery::camera(vec3(0.0, 6.0, 0.0), vec3(0.0, 0.0, 19.0));
    Frame::replayed(device, target, |commands| {
        hills.render(commands, &pass, pipeline, camera, 1)
    })
}
