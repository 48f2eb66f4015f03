//! One test in a fresh CI job, timed from the start of its process to its exit.
//!
//! An application ships SPIR-V, so the shaders are compiled beforehand and piped to the process.
//! It replies with its peak memory and its pixels.

use super::{Bound, Prepare, Workload};
use crate::{
    output::{Contents, Tolerance},
    scenery::{
        self, REFLECTION, SKY,
        mesh::{self, Mesh},
        texture::Picture,
    },
    subject::{self, Subject},
    usage,
};
use anyhow::{Context, Result, ensure};
use client::{Attachment, Binding, Graphics, ImageInfo, Pass, vk::Format};
use glam::{Mat4, Vec3, vec3};
use std::{
    env,
    io::{self, Read, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

const PIPELINES: usize = 20;
const SIDE: u32 = 256;

pub const WORKLOAD: Workload = Workload {
    name: "new-process",
    description: "a process that creates a device, builds 20 pipelines and reads back a 256 x 256 frame, with caches off",
    bound: Bound::Latency,
    // A driver may approximate the level of detail, and filter with 8-bit weights.
    tolerance: Tolerance::bytes(6, 0.005),
    prepare: Prepare::Library(prepare),
};

/// Each pipeline has its own `VARIANT`, as the permutations of an engine's material do.
const VERTEX: &str = "
    layout(push_constant) uniform Camera { mat4 to_screen; };
    layout(location = 0) in vec3 in_position;
    layout(location = 1) in vec3 in_normal;
    layout(location = 2) in vec2 in_place;
    layout(location = 0) out vec3 position;
    layout(location = 1) out vec3 normal;
    layout(location = 2) out vec2 place;
    void main() {
        position = in_position * (1 - 0.01 * VARIANT);
        if (VARIANT % 4 == 3) position += 0.1 * in_normal * sin(9 * position.y);
        normal = in_normal;
        place = in_place * (1 + VARIANT % 2);
        gl_Position = to_screen * vec4(position, 1);
    }";

const FRAGMENT: &str = "
    struct Lamp { vec4 position, radiance; };
    layout(binding = 0) uniform Lamps { Lamp lamps[4]; };
    layout(binding = 1) uniform sampler2D paint;
    layout(location = 0) out vec4 color;
    void main() {
        vec3 albedo = vec3(0.9 - 0.03 * VARIANT, 0.5, 0.2 + 0.04 * VARIANT);
    #if VARIANT % 2 == 1
        albedo *= 1.5 * texture(paint, place).rgb;
    #endif
    #if VARIANT % 5 == 4
        if (fract(4 * place.x) < 0.2) discard;
    #endif
    #if VARIANT % 3 == 0
        color = vec4(albedo * (0.3 + 0.7 * max(dot(normalize(normal), TO_SUN), 0)), 0.8);
    #else
        Surface surface = Surface(albedo, normalize(normal), normalize(vec3(0, 0, -9) - position), 0.5, 0.2);
        vec3 sum = 0.1 * albedo + 4 * reflection(surface, TO_SUN);
        #if VARIANT % 3 == 2
        for (int index = 0; index < 4; index++) {
            vec3 offset = lamps[index].position.xyz - position;
            sum += reflection(surface, normalize(offset)) * lamps[index].radiance.rgb / dot(offset, offset);
        }
        #endif
        color = develop(sum);
    #endif
    }";

struct Launcher {
    library: PathBuf,
    /// Each shader's length in words, and then its words.
    shaders: Vec<u32>,
    reply: Vec<u8>,
}

fn prepare(library: &Path) -> Box<dyn Subject> {
    let stages = |variant| {
        let define = format!("#define VARIANT {variant}\n");
        let fragment = [&define, mesh::FRAGMENT_INPUTS, REFLECTION, FRAGMENT].concat();
        [glsl::vertex(&(define + VERTEX)), glsl::fragment(&fragment)]
    };
    let with_length = |words: Vec<u32>| [vec![words.len() as u32], words].concat();
    Box::new(Launcher {
        library: library.into(),
        shaders: (0..PIPELINES)
            .flat_map(stages)
            .flat_map(with_length)
            .collect(),
        reply: Vec::new(),
    })
}

impl Subject for Launcher {
    fn frame(&mut self) -> Result<()> {
        let mut child = Command::new(env::current_exe()?)
            .arg("--new-process")
            .arg(&self.library)
            .envs([
                ("SCORIA_CACHE", "off"),
                ("MESA_SHADER_CACHE_DISABLE", "true"),
            ])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        child
            .stdin
            .take()
            .context("no input")?
            .write_all(bytemuck::cast_slice(&self.shaders))?;
        let ended = child.wait_with_output()?;
        ensure!(
            ended.status.success(),
            "the new process ended with {}",
            ended.status
        );
        self.reply = ended.stdout;
        Ok(())
    }

    fn peak_bytes(&self) -> Result<u64> {
        Ok(u64::from_ne_bytes(
            *self.reply.first_chunk().context("no reply")?,
        ))
    }

    fn output(&self) -> Result<Contents> {
        let bytes = self.reply[size_of::<u64>()..].to_vec();
        Ok(Contents {
            bytes,
            size: Some([SIDE; 2]),
        })
    }
}

/// All that the new process does.
pub fn run(library: &Path) -> Result<()> {
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input)?;
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(&input);
    let mut rest = words.as_slice();
    let mut shader = || {
        let length = *rest.split_off_first()?;
        rest.split_off(..length as usize)
    };

    let device = &subject::open(library)?;
    let image = |format| scenery::attachment(device, ImageInfo::new(format, [SIDE; 2]));
    let target = image(Format::R8G8B8A8_UNORM)?;
    let depth = Attachment::depth(image(Format::D32_SFLOAT)?, 1.0).discarded();
    let pass = Pass::new(&[Attachment::color(target, SKY), depth]);
    let bindings = [
        Binding::Uniform(device.buffer(&scenery::lamps(4))?),
        Picture::tiles(128, 0).trilinear(device, Format::R8G8B8A8_UNORM)?,
    ];
    let pipeline = |variant| {
        let (vertex, fragment) = shader().zip(shader()).context("too few shaders")?;
        let graphics = Graphics {
            blend: (variant % 6 == 0).then(scenery::translucent),
            ..mesh::solid(vertex, fragment, &bindings)
        };
        device.graphics(&pass, graphics)
    };
    let pipelines = (0..PIPELINES).map(pipeline).collect::<Result<Vec<_>>>()?;
    let ball = Mesh::sphere([16, 8]).upload(device)?;
    let camera = Mat4::from_scale(vec3(16.0 / 9.0, 1.0, 1.0))
        * scenery::camera(vec3(0.0, 0.0, -12.0), Vec3::ZERO);
    device.run(|commands| {
        commands.render(&pass, || {
            ball.bind(commands);
            for (index, &pipeline) in pipelines.iter().enumerate() {
                let centre = 2.0 * vec3((index % 5) as f32 - 2.0, (index / 5) as f32 - 1.5, 0.0);
                commands
                    .bind(pipeline)
                    .push(pipeline, camera * Mat4::from_translation(centre))
                    .draw_indexed(0..ball.index_count(), 0, 0..1);
            }
        });
    })?;
    let pixels: Vec<u8> = device.download(target)?;
    let reply = [&usage::peak_bytes()?.to_ne_bytes(), pixels.as_slice()].concat();
    Ok(io::stdout().write_all(&reply)?)
}
