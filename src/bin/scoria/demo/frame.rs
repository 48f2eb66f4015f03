//! One frame: the shadow map, the multisampled scene, then [`Film`].

use super::{
    canyon::Canyon,
    film::{Film, groups},
    landscape,
    mesh::Vertex,
    shader,
};
use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use client::{
    Attachment, Binding, Device, Graphics, Image, ImageInfo, Pass, Pipeline,
    vk::{self, BlendFactor, Format},
};
use glam::{Mat4, Vec3, Vec4, vec3};

const EYE: Vec3 = vec3(-1.0, 4.6, 0.0);
const GAZE: Vec3 = vec3(0.03, -0.075, 1.0);
const TO_SUN: Vec3 = vec3(-0.42, 0.125, 1.0);
const SAMPLES: u32 = 4;
const PATTERN_SIZE: [u32; 2] = [512, 512];

/// The uniform block of `scene.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Scene {
    to_screen: Mat4,
    from_screen: Mat4,
    to_shadow_map: Mat4,
    eye: Vec4,
    to_sun: Vec4,
    crater: Vec4,
}

impl Scene {
    fn new([width, height]: [u32; 2]) -> Self {
        // A picture of another shape is cut from this one, so that the scene's edges stay hidden.
        let widening = (width as f32 / height as f32) / (16.0 / 9.0);
        let crop = vec3((1.0 / widening).max(1.0), -widening.max(1.0), 1.0);
        let lens = Mat4::from_scale(crop) * Mat4::perspective_lh(0.76, 16.0 / 9.0, 1.0, 900.0);
        let to_screen = lens * Mat4::look_to_lh(EYE, GAZE.normalize(), Vec3::Y);
        let to_sun = TO_SUN.normalize();
        let sun_view = Mat4::look_to_lh(vec3(0.0, 0.0, 30.0), -to_sun, Vec3::Y);
        Self {
            to_screen,
            from_screen: to_screen.inverse(),
            to_shadow_map: Mat4::orthographic_lh(-45.0, 45.0, 14.0, -11.0, -100.0, 50.0) * sun_view,
            eye: EYE.extend(1.0),
            to_sun: to_sun.extend(0.0),
            crater: landscape::CRATER.extend(1.0),
        }
    }
}

pub struct Frame {
    pub commands: vk::CommandBuffer,
    /// Holds the picture, as `R8G8B8A8_UNORM`, once the commands have run.
    pub picture: Image,
}

impl Frame {
    pub fn new(device: &Device, size: [u32; 2]) -> Result<Self> {
        let canyon = Canyon::new();
        let columns = canyon.columns.upload(device)?;
        let lava = canyon.lava.upload(device)?;
        let mountains = landscape::mountains().upload(device)?;
        let embers = landscape::embers();
        let (ember_count, embers) = (embers.len() as u32, device.buffer(&embers)?);

        let light_info = ImageInfo::new(Format::R16G16B16A16_SFLOAT, size);
        let light = device.image(light_info)?;
        let samples = device.image(light_info.samples(SAMPLES))?;
        let depth = device.image(ImageInfo::new(Format::D32_SFLOAT, size).samples(SAMPLES))?;
        let shadow_map = device.image(ImageInfo::new(Format::D16_UNORM, [2048, 1024]))?;
        let shadow_pass = Pass::new(&[Attachment::depth(shadow_map, 1.0)]);
        let scene_pass = Pass::new(&[
            Attachment::color(samples, [0.0; 4])
                .resolved_to(light)
                .discarded(),
            Attachment::depth(depth, 1.0).discarded(),
        ]);

        let repeating = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?;
        let bindings = [
            Binding::Uniform(device.buffer(&[Scene::new(size)])?),
            Binding::Texture(patterns(device)?, repeating),
            Binding::Texture(shadow_map, device.shadow_sampler()?),
        ];
        let pipelines = Pipelines::new(device, &shadow_pass, &scene_pass, &bindings)?;
        let film = Film::new(device, light)?;

        let commands = device.record(|commands| {
            commands.render(&shadow_pass, || {
                columns.draw(commands.bind(pipelines.shadow))
            });
            commands.render(&scene_pass, || {
                columns.draw(commands.bind(pipelines.rock));
                lava.draw(commands.bind(pipelines.lava));
                mountains.draw(commands.bind(pipelines.mountain));
                commands.bind(pipelines.sky).draw(0..3, 0..1);
                commands
                    .bind(pipelines.ember)
                    .instances(embers)
                    .draw(0..4, 0..ember_count);
            });
            film.develop(commands);
        })?;
        let picture = film.picture;
        Ok(Self { commands, picture })
    }
}

/// The one texture of the scene, painted by a compute shader, with all of its levels.
fn patterns(device: &Device) -> Result<Image> {
    let info = ImageInfo::new(Format::R8G8B8A8_UNORM, PATTERN_SIZE);
    let (canvas, texture) = (device.image(info)?, device.image(info.mipmapped())?);
    let paint = device.compute(&shader!("patterns.comp"), &[Binding::StorageImage(canvas)])?;
    device.name(paint.raw, "patterns")?;
    device.run(|commands| {
        commands.bind(paint).dispatch(groups(canvas));
        commands.copy_image((canvas, [0, 0]), (texture, [0, 0]), PATTERN_SIZE);
        commands.fill_levels(texture);
    })?;
    Ok(texture)
}

struct Pipelines {
    shadow: Pipeline,
    rock: Pipeline,
    lava: Pipeline,
    mountain: Pipeline,
    sky: Pipeline,
    ember: Pipeline,
}

impl Pipelines {
    fn new(
        device: &Device,
        shadow_pass: &Pass,
        scene_pass: &Pass,
        bindings: &[Binding],
    ) -> Result<Self> {
        let surface = Graphics {
            bindings,
            attributes: &Vertex::ATTRIBUTES,
            cull_mode: vk::CullModeFlags::BACK,
            depth: Some(vk::CompareOp::LESS_OR_EQUAL),
            ..Graphics::new(&[], &[])
        };
        let vertex = &shader!("surface.vert");
        let material = |fragment: &[u32]| {
            device.graphics(
                scene_pass,
                Graphics {
                    vertex,
                    fragment,
                    ..surface
                },
            )
        };
        let shadow = Graphics {
            vertex: &shader!("shadow.vert"),
            bindings: &bindings[..1],
            ..surface
        };
        let sky = Graphics {
            vertex: &shader!("sky.vert"),
            fragment: &shader!("sky.frag"),
            attributes: &[],
            cull_mode: vk::CullModeFlags::NONE,
            ..surface
        };
        let ember = Graphics {
            vertex: &shader!("ember.vert"),
            fragment: &shader!("ember.frag"),
            instance_attributes: &[Format::R32G32B32A32_SFLOAT],
            topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
            blend: Some(client::blend(
                BlendFactor::SRC_ALPHA,
                vk::BlendOp::ADD,
                BlendFactor::ONE_MINUS_SRC_ALPHA,
            )),
            ..sky
        };
        let named = |name, pipeline: Pipeline| device.name(pipeline.raw, name).map(|()| pipeline);
        Ok(Self {
            shadow: named("shadow", device.graphics(shadow_pass, shadow)?)?,
            rock: named("rock", material(&shader!("rock.frag"))?)?,
            lava: named("lava", material(&shader!("lava.frag"))?)?,
            mountain: named("mountain", material(&shader!("mountain.frag"))?)?,
            sky: named("sky", device.graphics(scene_pass, sky)?)?,
            ember: named("ember", device.graphics(scene_pass, ember)?)?,
        })
    }
}
