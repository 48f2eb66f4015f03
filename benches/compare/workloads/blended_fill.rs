//! Overdraw: almost all of the work is coverage, interpolation and blending.

use super::{FULL_SCREEN, Frame, Workload, random, screen};
use crate::output::{Output, Tolerance, Values};
use anyhow::Result;
use client::{
    Attachment, Device, Graphics, Pass,
    vk::{BlendFactor, BlendOp, Format},
};

const LAYERS: u32 = 16;

pub const WORKLOAD: Workload = Workload {
    name: "blended-fill",
    description: "16 translucent full-screen layers at 1080p",
    // A driver may blend in 8 bits. A layer's error fades under the later ones, but several add up.
    tolerance: Tolerance {
        values: Values::Bytes,
        limit: 4.0,
        outliers: 0.0,
    },
    prepare,
};

const FRAGMENT: &str = "
    layout(push_constant) uniform Layer { vec4 tint; };
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;
    void main() {
        color = tint * vec4(place, 1 - place.x, 0.6 + 0.4 * place.y);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let target = screen(device, Format::R8G8B8A8_UNORM)?;
    let pass = Pass::new(&[Attachment::color(target, [0.1, 0.2, 0.3, 1.0])]);
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(FRAGMENT));
    let over = client::blend(
        BlendFactor::SRC_ALPHA,
        BlendOp::ADD,
        BlendFactor::ONE_MINUS_SRC_ALPHA,
    );
    let graphics = Graphics {
        blend: Some(over),
        ..Graphics::new(&vertex, &fragment)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    let commands = device.record(|commands| {
        commands.render(&pass, || {
            commands.bind(pipeline);
            for layer in 0..LAYERS {
                let [red, green, blue] = [0, 1, 2].map(|channel| random(3 * layer + channel));
                commands
                    .push(pipeline, [red, green, blue, 0.4])
                    .draw(0..3, 0..1);
            }
        });
    })?;
    let output = Output::Image(target);
    Ok(Frame { commands, output })
}
