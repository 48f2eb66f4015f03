//! Pixels bound by arithmetic: Cook-Torrance shading of a rippled surface under many lights.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{self, FULL_SCREEN, REFLECTION, randoms},
    subject::Frame,
};
use anyhow::Result;
use client::{Attachment, Binding, Device, Graphics, Pass, vk};

const LIGHTS: u32 = 16;

pub const WORKLOAD: Workload = Workload {
    name: "lighting",
    description: "physically based shading with 16 lights",
    bound: Bound::Shaders,
    tolerance: Tolerance::bytes(1, 0.0),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    struct Light { vec4 position, radiance; };
    layout(binding = 0) uniform Lights { Light lights[16]; };
    layout(push_constant) uniform Counts { uint light_count; };
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;
    void main() {
        vec2 ground = (place - 0.5) * vec2(16, 9);
        vec2 wave = sin(ground * 3), slope = cos(ground * 3) * wave.yx * 0.6;
        vec3 position = vec3(ground, 0.2 * wave.x * wave.y);
        Surface surface = Surface(mix(vec3(0.9, 0.4, 0.2), vec3(0.2, 0.5, 0.9), place.x),
            normalize(vec3(-slope, 1)), normalize(vec3(0, 0, 12) - position),
            0.5 + 0.2 * wave.x, place.y);
        vec3 sum = 0.03 * surface.albedo;
        for (uint index = 0; index < light_count; index++) {
            vec3 offset = lights[index].position.xyz - position;
            sum += reflection(surface, normalize(offset)) * lights[index].radiance.rgb / dot(offset, offset);
        }
        color = develop(sum);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let light = |[x, y, z, red, green, blue]: [f32; 6]| {
        let position = [16.0 * x - 8.0, 9.0 * y - 4.5, 1.0 + 3.0 * z, 1.0];
        [position, [red, green, blue, 0.0].map(|part| 12.0 * part)]
    };
    let lights: Vec<_> = (0..LIGHTS).map(randoms).map(light).collect();

    let target = scenery::screen(device, vk::Format::R8G8B8A8_UNORM)?;
    let pass = Pass::new(&[Attachment::color(target, [0.0; 4])]);
    let vertex = glsl::vertex(FULL_SCREEN);
    let fragment = glsl::fragment(&format!("{REFLECTION}{FRAGMENT}"));
    let graphics = Graphics {
        bindings: &[Binding::Uniform(device.buffer(&lights)?)],
        ..Graphics::new(&vertex, &fragment)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    Frame::replayed(device, target, |commands| {
        commands.render(&pass, || {
            commands
                .bind(pipeline)
                .push(pipeline, LIGHTS)
                .draw(0..3, 0..1)
        });
    })
}
