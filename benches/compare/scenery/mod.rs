//! What several workloads draw with: meshes, textures, cameras and pieces of shader.

pub mod compression;
pub mod mesh;
pub mod rays;
pub mod texture;

use anyhow::Result;
use client::{Attachment, Device, Image, ImageInfo, Pass, vk};
use glam::{Mat4, Vec3, vec3};

pub const SCREEN_SIZE: [u32; 2] = [1920, 1080];

/// Covers the screen with 3 vertices, and gives the place on it, from 0 to 1.
pub const FULL_SCREEN: &str = "
    layout(location = 0) out vec2 place;
    void main() {
        place = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2;
        gl_Position = vec4(place * 2 - 1, 0, 1);
    }";

/// Cook-Torrance reflection, and a curve from radiance to the screen's values.
pub const REFLECTION: &str = "
    const float PI = 3.14159265;
    struct Surface { vec3 albedo, normal, to_eye; float roughness, metalness; };

    float masking(float cosine, float roughness) {
        float k = (roughness + 1) * (roughness + 1) / 8;
        return cosine / (cosine * (1 - k) + k);
    }

    vec3 reflection(Surface surface, vec3 to_light) {
        vec3 halfway = normalize(to_light + surface.to_eye);
        float facing = max(dot(surface.normal, surface.to_eye), 0);
        float incidence = max(dot(surface.normal, to_light), 0);
        float alignment = max(dot(surface.normal, halfway), 0);
        float width = surface.roughness * surface.roughness * surface.roughness * surface.roughness;
        float spread = alignment * alignment * (width - 1) + 1;
        vec3 head_on = mix(vec3(0.04), surface.albedo, surface.metalness);
        float grazing = clamp(1 - dot(halfway, surface.to_eye), 0, 1);
        vec3 fresnel = head_on + (1 - head_on) * pow(grazing, 5);
        vec3 specular = fresnel * width / (PI * spread * spread)
            * masking(facing, surface.roughness) * masking(incidence, surface.roughness)
            / (4 * facing * incidence + 0.001);
        vec3 diffuse = (1 - fresnel) * (1 - surface.metalness) * surface.albedo / PI;
        return (diffuse + specular) * incidence;
    }

    vec4 develop(vec3 radiance) {
        return vec4(pow(radiance / (1 + radiance), vec3(1 / 2.2)), 1);
    }";

/// An image to render to, and then to sample or read back.
pub fn attachment(device: &Device, info: ImageInfo) -> Result<Image> {
    use vk::ImageUsageFlags as Usage;
    let rendering = Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT;
    device.image(info.only_for(rendering | Usage::SAMPLED | Usage::TRANSFER_SRC))
}

pub fn screen(device: &Device, format: vk::Format) -> Result<Image> {
    attachment(device, ImageInfo::new(format, SCREEN_SIZE))
}

pub const SKY: [f32; 4] = [0.4, 0.6, 0.9, 1.0];

/// A screen, and a pass that draws to it under a clear sky, with a depth buffer.
pub fn outdoors(device: &Device, format: vk::Format) -> Result<(Image, Pass)> {
    let target = screen(device, format)?;
    let depth = Attachment::depth(screen(device, vk::Format::D32_SFLOAT)?, 1.0);
    let pass = Pass::new(&[Attachment::color(target, SKY), depth.discarded()]);
    Ok((target, pass))
}

/// From the world, where Y is up, to the screen.
pub fn camera(eye: Vec3, target: Vec3) -> Mat4 {
    let lens = Mat4::perspective_lh(0.8, 16.0 / 9.0, 1.0, 200.0);
    Mat4::from_scale(vec3(1.0, -1.0, 1.0)) * lens * Mat4::look_at_lh(eye, target, Vec3::Y)
}

/// Blending by the source's alpha.
pub fn translucent() -> vk::PipelineColorBlendAttachmentState {
    use vk::BlendFactor as Factor;
    client::blend(
        Factor::SRC_ALPHA,
        vk::BlendOp::ADD,
        Factor::ONE_MINUS_SRC_ALPHA,
    )
}

/// The position and radiance of each of some lights that hang over a yard.
pub fn lamps(count: u32) -> Vec<[[f32; 4]; 2]> {
    let lamp = |index: u32| {
        let [x, y, z, red, green, blue] = randoms(index);
        let position = [24.0 * x - 12.0, 2.5 + 2.0 * y, 20.0 * z - 10.0, 1.0];
        [position, [red, green, blue, 0.0].map(|part| 40.0 * part)]
    };
    (0..count).map(lamp).collect()
}

/// A number from 0 to 1 for each index.
pub fn random(index: u32) -> f32 {
    let mix = |state: u32| (state ^ state >> 15).wrapping_mul(0x9e37_79b1);
    (mix(mix(mix(index + 1))) >> 8) as f32 / (1 << 24) as f32
}

/// Several such numbers.
pub fn randoms<const COUNT: usize>(index: u32) -> [f32; COUNT] {
    std::array::from_fn(|part| random(COUNT as u32 * index + part as u32))
}
