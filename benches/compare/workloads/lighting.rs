//! Pixels bound by arithmetic: Cook-Torrance shading of a rippled surface under many lights.

use super::{FULL_SCREEN, Frame, Workload, random, screen};
use crate::output::{Output, Tolerance, Values};
use anyhow::Result;
use client::{Attachment, Binding, Device, Graphics, Pass, vk};

const LIGHTS: u32 = 16;

pub const WORKLOAD: Workload = Workload {
    name: "lighting",
    description: "physically based shading with 16 lights, at 1080p",
    tolerance: Tolerance {
        values: Values::Bytes,
        limit: 1.0,
        outliers: 0.0,
    },
    prepare,
};

const FRAGMENT: &str = "
    struct Light { vec4 position, radiance; };
    layout(binding = 0) uniform Lights { Light lights[16]; };
    layout(push_constant) uniform Counts { uint light_count; };
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;
    const float PI = 3.14159265;

    float distribution(float alignment, float roughness) {
        float width = roughness * roughness * roughness * roughness;
        float spread = alignment * alignment * (width - 1) + 1;
        return width / (PI * spread * spread);
    }

    float masking(float cosine, float roughness) {
        float k = (roughness + 1) * (roughness + 1) / 8;
        return cosine / (cosine * (1 - k) + k);
    }

    void main() {
        vec2 ground = (place - 0.5) * vec2(16, 9);
        vec2 wave = sin(ground * 3), slope = cos(ground * 3) * wave.yx * 0.6;
        vec3 position = vec3(ground, 0.2 * wave.x * wave.y);
        vec3 normal = normalize(vec3(-slope, 1));
        vec3 to_eye = normalize(vec3(0, 0, 12) - position);
        vec3 albedo = mix(vec3(0.9, 0.4, 0.2), vec3(0.2, 0.5, 0.9), place.x);
        float metalness = place.y, roughness = 0.5 + 0.2 * wave.x;
        vec3 reflectance = mix(vec3(0.04), albedo, metalness);
        float facing = max(dot(normal, to_eye), 0);

        vec3 sum = 0.03 * albedo;
        for (uint index = 0; index < light_count; index++) {
            vec3 offset = lights[index].position.xyz - position;
            vec3 to_light = normalize(offset), halfway = normalize(to_light + to_eye);
            float incidence = max(dot(normal, to_light), 0);
            float grazing = clamp(1 - dot(halfway, to_eye), 0, 1);
            vec3 fresnel = reflectance + (1 - reflectance) * pow(grazing, 5);
            vec3 specular = fresnel * distribution(max(dot(normal, halfway), 0), roughness)
                * masking(facing, roughness) * masking(incidence, roughness)
                / (4 * facing * incidence + 0.001);
            vec3 diffuse = (1 - fresnel) * (1 - metalness) * albedo / PI;
            sum += (diffuse + specular) * lights[index].radiance.rgb * incidence / dot(offset, offset);
        }
        color = vec4(pow(sum / (1 + sum), vec3(1 / 2.2)), 1);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let light = |index: u32| {
        let [x, y, z, red, green, blue] = [0, 1, 2, 3, 4, 5].map(|part| random(6 * index + part));
        let position = [16.0 * x - 8.0, 9.0 * y - 4.5, 1.0 + 3.0 * z, 1.0];
        [position, [red, green, blue, 0.0].map(|part| 12.0 * part)]
    };
    let lights: Vec<_> = (0..LIGHTS).map(light).collect();

    let target = screen(device, vk::Format::R8G8B8A8_UNORM)?;
    let pass = Pass::new(&[Attachment::color(target, [0.0; 4])]);
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(FRAGMENT));
    let graphics = Graphics {
        bindings: &[Binding::Uniform(device.buffer(&lights)?)],
        ..Graphics::new(&vertex, &fragment)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    let commands = device.record(|commands| {
        commands.render(&pass, || {
            commands
                .bind(pipeline)
                .push(pipeline, LIGHTS)
                .draw(0..3, 0..1)
        });
    })?;
    let output = Output::Image(target);
    Ok(Frame { commands, output })
}
