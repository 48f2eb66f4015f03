//! Coverage and depth at four samples a pixel, and the resolve.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self, SCREEN_SIZE, SKY,
        mesh::{self, Mesh},
    },
    subject::Frame,
};
use anyhow::Result;
use client::{Attachment, Device, ImageInfo, Pass, vk::Format};
use glam::vec3;

pub const WORKLOAD: Workload = Workload {
    name: "multisampling",
    description: "102,912 lit triangles at 4 samples a pixel, resolved",
    bound: Bound::FixedFunction,
    // Pixels on a silhouette may go to either side.
    tolerance: Tolerance::bytes(2, 0.001),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    layout(location = 0) out vec4 color;
    void main() {
        vec3 albedo = vec3(0.5 + position.xz / 40, 0.3 + 0.3 * position.y);
        color = vec4(albedo * (0.3 + 0.7 * max(dot(normalize(normal), TO_SUN), 0)), 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let samples =
        |format| scenery::attachment(device, ImageInfo::new(format, SCREEN_SIZE).samples(4));
    let target = scenery::screen(device, Format::R8G8B8A8_UNORM)?;
    let pass = Pass::new(&[
        Attachment::color(samples(Format::R8G8B8A8_UNORM)?, SKY)
            .resolved_to(target)
            .discarded(),
        Attachment::depth(samples(Format::D32_SFLOAT)?, 1.0).discarded(),
    ]);
    let pipeline = mesh::pipeline(device, &pass, FRAGMENT, &[])?;
    let yard = Mesh::yard().upload(device)?;
    let camera = scenery::camera(vec3(2.0, 7.0, -20.0), vec3(0.0, 0.0, -4.0));
    Frame::replayed(device, target, |commands| {
        yard.render(commands, &pass, pipeline, camera, 1)
    })
}
