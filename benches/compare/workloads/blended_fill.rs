//! Overdraw: almost all of the work is coverage, interpolation and blending.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{self, FULL_SCREEN, SCREEN_SIZE, randoms},
    subject::Frame,
};
use anyhow::Result;
use client::{Attachment, Device, Graphics, ImageInfo, Pass, vk};

const LAYERS: u32 = 16;

pub const WORKLOAD: Workload = Workload {
    name: "blended-fill",
    description: "16 translucent full-screen layers",
    bound: Bound::FixedFunction,
    // A driver may blend in 8 bits. A layer's error fades under the later ones, but several add up.
    tolerance: Tolerance::bytes(4, 0.0),
    prepare: Prepare::Device(|device| prepare(device, SCREEN_SIZE)),
};

pub const TENFOLD: Workload = Workload {
    name: "tenfold-pixels",
    description: "10 times the pixels",
    prepare: Prepare::Device(|device| prepare(device, [6000, 3456])),
    ..WORKLOAD
};

const FRAGMENT: &str = "
    layout(push_constant) uniform Layer { vec4 tint; };
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;
    void main() {
        color = tint * vec4(place, 1 - place.x, 0.6 + 0.4 * place.y);
    }";

fn prepare(device: &Device, size: [u32; 2]) -> Result<Frame> {
    let target = scenery::attachment(device, ImageInfo::new(vk::Format::R8G8B8A8_UNORM, size))?;
    let pass = Pass::new(&[Attachment::color(target, [0.1, 0.2, 0.3, 1.0])]);
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(FRAGMENT));
    let graphics = Graphics {
        blend: Some(scenery::translucent()),
        ..Graphics::new(&vertex, &fragment)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    Frame::replayed(device, target, |commands| {
        commands.render(&pass, || {
            commands.bind(pipeline);
            for [red, green, blue] in (0..LAYERS).map(randoms) {
                commands
                    .push(pipeline, [red, green, blue, 0.4])
                    .draw(0..3, 0..1);
            }
        });
    })
}
