//! A forward renderer: a depth pass from the sun, then textured, physically based shading.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self, REFLECTION,
        mesh::{self, Mesh},
        texture::Picture,
    },
    subject::Frame,
};
use anyhow::Result;
use client::{Attachment, Binding, Device, ImageInfo, Pass, vk::Format};
use glam::{Mat4, Vec3, vec3};

pub const WORKLOAD: Workload = Workload {
    name: "shadow-maps",
    description: "102,912 triangles under 4 lamps and a sun, with 9 taps of a 2048 x 2048 shadow map",
    bound: Bound::Shaders,
    // A driver may approximate the level of detail, and filter with 8-bit weights.
    tolerance: Tolerance::bytes(4, 0.002),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    struct Lamp { vec4 position, radiance; };
    layout(binding = 0) uniform View { mat4 to_shadow; vec4 eye; };
    layout(binding = 1) uniform Lamps { Lamp lamps[4]; };
    layout(binding = 2) uniform sampler2DShadow shadows;
    layout(binding = 3) uniform sampler2D material;
    layout(location = 0) out vec4 color;

    float sunlit(vec3 point) {
        vec3 shadow = (to_shadow * vec4(point, 1)).xyz * vec3(0.5, 0.5, 1) + vec3(0.5, 0.5, 0);
        vec2 texel = 1.0 / vec2(textureSize(shadows, 0));
        float sum = 0;
        for (int y = -1; y <= 1; y++) {
            for (int x = -1; x <= 1; x++) {
                sum += texture(shadows, shadow + vec3(vec2(x, y) * texel, 0));
            }
        }
        return sum / 9;
    }

    void main() {
        vec4 paint = texture(material, place);
        Surface surface = Surface(paint.rgb, normalize(normal), normalize(eye.xyz - position), paint.a, 0.2);
        vec3 sum = 0.1 * surface.albedo + 5 * reflection(surface, TO_SUN) * sunlit(position + 0.08 * normal);
        for (int index = 0; index < 4; index++) {
            vec3 offset = lamps[index].position.xyz - position;
            sum += reflection(surface, normalize(offset)) * lamps[index].radiance.rgb / dot(offset, offset);
        }
        color = develop(sum);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let shadows = scenery::attachment(device, ImageInfo::new(Format::D32_SFLOAT, [2048; 2]))?;
    let shadow_pass = Pass::new(&[Attachment::depth(shadows, 1.0)]);
    let vertex = glsl::vertex(mesh::VERTEX);
    let caster = device.graphics(&shadow_pass, mesh::solid(&vertex, &[], &[]))?;
    let sun = Mat4::orthographic_lh(-28.0, 28.0, 28.0, -28.0, 0.0, 120.0)
        * Mat4::look_at_lh(30.0 * vec3(-1.0, 1.4, -0.6), Vec3::ZERO, Vec3::Y);

    let eye = vec3(2.0, 12.0, -19.0);
    let view = [
        sun.x_axis,
        sun.y_axis,
        sun.z_axis,
        sun.w_axis,
        eye.extend(1.0),
    ];
    let bindings = [
        Binding::Uniform(device.buffer(&view)?),
        Binding::Uniform(device.buffer(&scenery::lamps(4))?),
        Binding::Texture(shadows, device.shadow_sampler()?),
        Picture::tiles(512, 0).trilinear(device, Format::R8G8B8A8_SRGB)?,
    ];
    let (target, pass) = scenery::outdoors(device, Format::R8G8B8A8_UNORM)?;
    let shading = mesh::pipeline(device, &pass, &format!("{REFLECTION}{FRAGMENT}"), &bindings)?;
    let yard = Mesh::yard().upload(device)?;
    let camera = scenery::camera(eye, vec3(0.0, 0.0, -4.0));
    Frame::replayed(device, target, |commands| {
        yard.render(commands, &shadow_pass, caster, sun, 1);
        yard.render(commands, &pass, shading, camera, 1);
    })
}
