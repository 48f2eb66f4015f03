//! How much caches, libraries and dynamic state save, as ratios to compiling in the same run. With
//! the argument `growth`, how compile time grows instead.
//!
//! Each round has a new device, so that it shares no shader with the round before.

mod growth;
mod shaders;
#[allow(dead_code, reason = "the tests of `jit` check the results")]
mod shapes;

use anyhow::{Result, ensure};
use client::{Attachment, Binding, Device, Driver, Graphics, ImageInfo, Pass, Pipeline, vk};
use shaders::Shaders;
use std::{
    env, fs,
    path::Path,
    time::{Duration, Instant},
};
use vk::GraphicsPipelineLibraryFlagsEXT as Part;

const ROUNDS: usize = 15;
const WARM_TARGET: f64 = 20.0;
const LINK_TARGET: f64 = 100.0;

struct Scene {
    bindings: [Binding; 3],
    pass: Pass,
    device: Device,
}

impl Scene {
    fn new(disk_cache: &Path) -> Result<Self> {
        // SAFETY: no other thread is running, and the function is Scoria's `vkGetInstanceProcAddr`.
        let driver = unsafe {
            env::set_var("SCORIA_CACHE", disk_cache);
            Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr)
        };
        let mut libraries = vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
            .graphics_pipeline_library(true);
        let names = [
            vk::KHR_PIPELINE_LIBRARY_NAME,
            vk::EXT_GRAPHICS_PIPELINE_LIBRARY_NAME,
        ];
        let device = Device::with_extensions(&driver, &names, &mut [&mut libraries])?;
        let image = || device.image(ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [16, 16]));
        let corners = [
            [-1.0_f32, -1.0, 0.5, 1.0],
            [3.0, -1.0, 0.5, 1.0],
            [-1.0, 3.0, 0.5, 1.0],
            [0.0; 4],
        ];
        let table = device.buffer(&[corners; 16])?;
        // SAFETY: the sampler is new.
        let sampler = unsafe {
            device.own(
                device.raw.create_sampler(&Default::default(), None),
                client::ash::Device::destroy_sampler,
            )?
        };
        Ok(Self {
            bindings: [
                Binding::Uniform(table),
                Binding::Texture(image()?, sampler),
                Binding::Storage(table),
            ],
            pass: Pass::new(&[Attachment::color(image()?, [0.0; 4])]),
            device,
        })
    }

    fn graphics<'a>(&'a self, vertex: &'a [u32], fragment: &'a [u32]) -> Graphics<'a> {
        Graphics {
            bindings: &self.bindings,
            ..Graphics::new(vertex, fragment)
        }
    }

    /// The time to make every pipeline, with its modules and layout, and any pipeline cache.
    fn create_all(&self, all: &[Shaders], cache_data: Option<&[u8]>) -> Result<Duration> {
        let started = Instant::now();
        cache_data
            .map(|data| self.device.start_pipeline_cache(data))
            .transpose()?;
        for shaders in all {
            self.device.graphics(
                &self.pass,
                self.graphics(&shaders.vertex, &shaders.fragment),
            )?;
            self.device.compute(&shaders.compute, &self.bindings)?;
        }
        Ok(started.elapsed())
    }

    /// The time to compile each pair of shaders as libraries, and the time to link them.
    fn link_all(&self, all: &[Shaders]) -> Result<[Duration; 2]> {
        let library = |library_of, vertex, fragment| {
            self.device.graphics(
                &self.pass,
                Graphics {
                    library_of,
                    ..self.graphics(vertex, fragment)
                },
            )
        };
        let interfaces = library(
            Part::VERTEX_INPUT_INTERFACE | Part::FRAGMENT_OUTPUT_INTERFACE,
            &[],
            &[],
        )?;
        let started = Instant::now();
        let mut parts: Vec<[Pipeline; 3]> = Vec::new();
        for shaders in all {
            let vertex = library(Part::PRE_RASTERIZATION_SHADERS, &shaders.vertex, &[])?;
            parts.push([
                vertex,
                library(Part::FRAGMENT_SHADER, &[], &shaders.fragment)?,
                interfaces,
            ]);
        }
        let compiled = Instant::now();
        for libraries in &parts {
            self.device
                .link(libraries, vk::PipelineCreateFlags::empty())?;
        }
        Ok([compiled - started, compiled.elapsed()])
    }

    /// Draws with each pipeline under 24 states. Gives the compilations before and during that.
    fn draw_all(&self, all: &[Shaders]) -> Result<[usize; 2]> {
        use vk::DynamicState as State;
        let dynamic_states = &[
            State::CULL_MODE,
            State::FRONT_FACE,
            State::PRIMITIVE_TOPOLOGY,
            State::BLEND_CONSTANTS,
        ];
        let blend = Some(client::blend(
            vk::BlendFactor::CONSTANT_COLOR,
            vk::BlendOp::ADD,
            vk::BlendFactor::ONE,
        ));
        let create = |shaders: &Shaders| {
            let state = Graphics {
                dynamic_states,
                blend,
                ..self.graphics(&shaders.vertex, &shaders.fragment)
            };
            self.device.graphics(&self.pass, state)
        };
        let compilations = || {
            let notes = self.device.instance.take_notes();
            notes
                .iter()
                .filter(|note| note.starts_with("compiled"))
                .count()
        };
        let pipelines = all.iter().map(create).collect::<Result<Vec<_>>>()?;
        let before = compilations();
        self.device.run(|commands| {
            commands.render(&self.pass, || {
                for (&pipeline, state) in pipelines
                    .iter()
                    .flat_map(|pipeline| (0..24).map(move |state| (pipeline, state)))
                {
                    let (device, raw) = (commands.bind(pipeline).device, commands.raw);
                    // SAFETY: the command buffer is recording.
                    unsafe {
                        device
                            .cmd_set_cull_mode(raw, vk::CullModeFlags::from_raw(state as u32 % 4));
                        device.cmd_set_front_face(raw, vk::FrontFace::from_raw(state / 4 % 2));
                        device.cmd_set_primitive_topology(
                            raw,
                            vk::PrimitiveTopology::from_raw(3 + state / 8),
                        );
                        device.cmd_set_blend_constants(raw, &[state as f32 / 24.0; 4]);
                    }
                    commands.draw(0..3, 0..1);
                }
            })
        })?;
        Ok([before, compilations()])
    }
}

fn main() -> Result<()> {
    if std::env::args().any(|argument| argument == "growth") {
        return growth::report();
    }
    let (all, off) = (shaders::compile(), Path::new("off"));
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("pipeline-benchmark");
    let first = Scene::new(&folder)?;
    first.create_all(&all, Some(&[]))?;
    let data = first.device.pipeline_cache_data()?;
    drop(first);

    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let cold = Scene::new(off)?.create_all(&all, None)?;
        let warm = Scene::new(off)?.create_all(&all, Some(&data))?;
        let from_disk = Scene::new(&folder)?.create_all(&all, None)?;
        let [compiling, linking] = Scene::new(off)?.link_all(&all)?;
        rounds.push([cold, warm, from_disk, compiling, linking]);
    }
    fs::remove_dir_all(folder)?;
    let [cold, warm, from_disk, compiling, linking] = std::array::from_fn(|column| {
        rounds.sort_by_key(|round| round[column]);
        rounds[ROUNDS / 2][column].as_secs_f64() * 1000.0
    });
    let [at_creation, while_drawing] = Scene::new(off)?.draw_all(&all)?;

    println!("{} shaders, median of {ROUNDS} rounds\n", 3 * all.len());
    println!("| Step | Compiling, ms | This way, ms | Ratio | Target |\n|---|---|---|---|---|");
    let rows = [
        (
            "Creation from a pipeline cache's data",
            cold,
            warm,
            WARM_TARGET,
        ),
        (
            "Creation from the on-disk cache",
            cold,
            from_disk,
            WARM_TARGET,
        ),
        ("Fast linking", compiling, linking, LINK_TARGET),
    ];
    for (name, slow, fast, target) in rows {
        println!(
            "| {name} | {slow:.1} | {fast:.3} | {:.0} | {target} |",
            slow / fast
        );
    }
    println!(
        "\nCompilations: {at_creation} at creation, {while_drawing} while dynamic state changed"
    );
    ensure!(
        at_creation == 2 * all.len() && while_drawing == 0,
        "dynamic state has compiled shaders"
    );
    for (name, slow, fast, target) in rows {
        ensure!(slow / fast >= target, "{name} misses its target");
    }
    Ok(())
}
