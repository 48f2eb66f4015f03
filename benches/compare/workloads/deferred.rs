//! A deferred renderer: a geometry pass, lighting into halves, a bloom pyramid, and tone mapping.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{
        self, FULL_SCREEN, REFLECTION, SCREEN_SIZE,
        mesh::{self, Mesh},
        texture::Picture,
    },
    subject::Frame,
};
use anyhow::Result;
use client::{
    Attachment, Binding, Device, Graphics, Image, ImageInfo, Pass, Pipeline,
    vk::{self, Format},
};
use glam::vec3;

const HALVES: Format = Format::R16G16B16A16_SFLOAT;
const BLOOM_LEVELS: u32 = 4;

pub const WORKLOAD: Workload = Workload {
    name: "deferred",
    description: "a G-buffer, 8 lights into a float target, 4 levels of bloom, and tone mapping",
    bound: Bound::Shaders,
    // A driver may approximate the level of detail, and filter with 8-bit weights.
    tolerance: Tolerance::bytes(4, 0.002),
    prepare: Prepare::Device(prepare),
};

const GEOMETRY: &str = "
    layout(binding = 0) uniform sampler2D material;
    layout(location = 0) out vec4 out_albedo;
    layout(location = 1) out vec4 out_normal;
    void main() {
        vec4 paint = texture(material, place);
        out_albedo = vec4(paint.rgb * paint.rgb, 0.3);
        out_normal = vec4(normalize(normal), 0.7 * paint.a);
    }";

const FILTER_INTERFACE: &str = "
    layout(binding = 0) uniform sampler2D source;
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;

    vec3 blurred(float reach) {
        vec4 step = vec4(-reach, -reach, reach, reach) / textureSize(source, 0).xyxy;
        return (texture(source, place + step.xy) + texture(source, place + step.zy)
            + texture(source, place + step.xw) + texture(source, place + step.zw)).rgb / 4;
    }";

const LIGHTING: &str = "
    struct Lamp { vec4 position, radiance; };
    layout(binding = 1) uniform sampler2D normals;
    layout(binding = 2) uniform sampler2D depths;
    layout(binding = 3) uniform View { mat4 to_world; vec4 eye; };
    layout(binding = 4) uniform Lamps { Lamp lamps[8]; };
    void main() {
        ivec2 pixel = ivec2(gl_FragCoord.xy);
        vec4 albedo = texelFetch(source, pixel, 0), normal = texelFetch(normals, pixel, 0);
        vec4 point = to_world * vec4(place * 2 - 1, texelFetch(depths, pixel, 0).r, 1);
        vec3 position = point.xyz / point.w;
        Surface surface = Surface(albedo.rgb, normal.xyz, normalize(eye.xyz - position), normal.w, albedo.a);
        vec3 sum = 0.05 * albedo.rgb;
        for (int index = 0; index < 8; index++) {
            vec3 offset = lamps[index].position.xyz - position;
            sum += reflection(surface, normalize(offset)) * lamps[index].radiance.rgb / dot(offset, offset);
        }
        color = vec4(min(sum, 100), 1);
    }";

const SHRINK: &str = "void main() { color = vec4(max(blurred(1) - 0.1, 0), 1); }";
const SPREAD: &str = "void main() { color = vec4(blurred(0.75), 0); }";

const DEVELOP: &str = "
    layout(binding = 1) uniform sampler2D bloom;
    void main() {
        color = develop(texture(source, place).rgb + 0.25 * texture(bloom, place).rgb);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let screen = |format| scenery::screen(device, format);
    let (albedos, normals) = (screen(Format::R8G8B8A8_UNORM)?, screen(HALVES)?);
    let depths = screen(Format::D32_SFLOAT)?;
    let pass = Pass::new(&[
        Attachment::color(albedos, [0.0; 4]),
        Attachment::color(normals, [0.0, 1.0, 0.0, 1.0]),
        Attachment::depth(depths, 1.0),
    ]);
    let material = Picture::tiles(512, 0).trilinear(device, Format::R8G8B8A8_UNORM)?;
    let geometry = mesh::pipeline(device, &pass, GEOMETRY, &[material])?;
    let yard = Mesh::yard().upload(device)?;
    let eye = vec3(2.0, 12.0, -19.0);
    let camera = scenery::camera(eye, vec3(0.0, 0.0, -4.0));

    let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let nearest = device.sampler(vk::Filter::NEAREST, edge)?;
    let to_world = camera.inverse();
    let view = [
        to_world.x_axis,
        to_world.y_axis,
        to_world.z_axis,
        to_world.w_axis,
        eye.extend(1.0),
    ];
    let surfaces = [
        Binding::Texture(albedos, nearest),
        Binding::Texture(normals, nearest),
        Binding::Texture(depths, nearest),
        Binding::Uniform(device.buffer(&view)?),
        Binding::Uniform(device.buffer(&scenery::lamps(8))?),
    ];
    let level = |level| {
        let size = SCREEN_SIZE.map(|side| side >> level);
        scenery::attachment(device, ImageInfo::new(HALVES, size))
    };
    let levels = (0..=BLOOM_LEVELS).map(level).collect::<Result<Vec<_>>>()?;
    let linear = device.sampler(vk::Filter::LINEAR, edge)?;
    let smooth = |image| Binding::Texture(image, linear);
    let target = screen(Format::R8G8B8A8_UNORM)?;

    let mut filters = vec![filter(device, LIGHTING, &surfaces, levels[0], None)?];
    for pair in levels.windows(2) {
        filters.push(filter(device, SHRINK, &[smooth(pair[0])], pair[1], None)?);
    }
    let add = client::blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
    for pair in levels[1..].windows(2).rev() {
        filters.push(filter(
            device,
            SPREAD,
            &[smooth(pair[1])],
            pair[0],
            Some(add),
        )?);
    }
    let lit = [smooth(levels[0]), smooth(levels[1])];
    filters.push(filter(device, DEVELOP, &lit, target, None)?);

    Frame::replayed(device, target, |commands| {
        yard.render(commands, &pass, geometry, camera, 1);
        for (pass, pipeline) in &filters {
            commands.render(pass, || commands.bind(*pipeline).draw(0..3, 0..1));
        }
    })
}

/// A pass that covers `target` once, and its pipeline.
fn filter(
    device: &Device,
    shader: &str,
    bindings: &[Binding],
    target: Image,
    blend: Option<vk::PipelineColorBlendAttachmentState>,
) -> Result<(Pass, Pipeline)> {
    let pass = Pass::new(&[match blend {
        Some(_) => Attachment::loaded(target),
        None => Attachment::color(target, [0.0; 4]),
    }]);
    let vertex = glsl::vertex(FULL_SCREEN);
    let fragment = glsl::fragment(&format!("{REFLECTION}{FILTER_INTERFACE}{shader}"));
    let graphics = Graphics {
        bindings,
        blend,
        ..Graphics::new(&vertex, &fragment)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    Ok((pass, pipeline))
}
