//! Divergent loops: neighbouring rays take different numbers of steps through a distance field.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{self, FULL_SCREEN},
    subject::Frame,
};
use anyhow::Result;
use client::{Attachment, Device, Graphics, Pass, vk};

pub const WORKLOAD: Workload = Workload {
    name: "ray-marching",
    description: "up to 64 steps through a distance field, and up to 16 for a soft shadow",
    bound: Bound::Shaders,
    // A ray that grazes a surface may stop a step sooner or later.
    tolerance: Tolerance::bytes(3, 0.002),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;
    const vec3 TO_SUN = normalize(vec3(-1, 1.4, -0.6)), SKY = vec3(0.5, 0.7, 0.9);

    float field(vec3 point) {
        vec3 cell = vec3(mod(point.x, 4) - 2, point.y - 0.8, mod(point.z, 4) - 2);
        float ball = length(cell) - 0.8;
        float ring = length(vec2(length(cell.xz) - 1.1, cell.y)) - 0.15;
        float weight = clamp(0.5 + 2 * (ring - ball), 0, 1);
        return min(mix(ring, ball, weight) - 0.25 * weight * (1 - weight), point.y);
    }

    float sunlit(vec3 point) {
        float light = 1, reach = 0.1;
        for (int step = 0; step < 16 && light > 0.01 && reach < 3; step++) {
            float gap = field(point + reach * TO_SUN);
            light = min(light, 8 * gap / reach);
            reach += max(gap, 0.05);
        }
        return max(light, 0);
    }

    void main() {
        vec3 eye = vec3(0.3, 3, 0);
        vec3 ray = normalize(vec3((place - vec2(0.4, 0.3)) * vec2(1.6, -0.9), 1));
        float reach = 0;
        for (int step = 0; step < 64; step++) {
            float gap = field(eye + reach * ray);
            if (gap < 0.002 * reach || reach > 40) break;
            reach += gap;
        }
        color = vec4(SKY, 1);
        if (reach < 40) {
            vec3 point = eye + reach * ray;
            vec2 nudge = vec2(0.01, -0.01);
            vec3 normal = normalize(nudge.xyy * field(point + nudge.xyy) + nudge.yyx * field(point + nudge.yyx)
                + nudge.yxy * field(point + nudge.yxy) + nudge.xxx * field(point + nudge.xxx));
            float light = max(dot(normal, TO_SUN), 0);
            if (light > 0) light *= sunlit(point);
            vec3 albedo = 0.6 + 0.3 * cos(0.3 * point.z + 2 * point.y + vec3(0, 2, 4));
            color.rgb = mix(SKY, albedo * (0.25 + light), exp(-0.003 * reach * reach));
        }
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let target = scenery::screen(device, vk::Format::R8G8B8A8_UNORM)?;
    let pass = Pass::new(&[Attachment::color(target, [0.0; 4])]);
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(FRAGMENT));
    let pipeline = device.graphics(&pass, Graphics::new(&vertex, &fragment))?;
    Frame::replayed(device, target, |commands| {
        commands.render(&pass, || commands.bind(pipeline).draw(0..3, 0..1));
    })
}
