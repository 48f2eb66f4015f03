//! One heap of triangles, through each graphics stage and each mode of the rasterizer.

use crate::{
    Results,
    images::{bytes_of, noisy, zeros},
    inputs, with_device,
};
use anyhow::{Context, Result};
use client::{
    Attachment, Binding, Buffer, Commands, Device, Driver, Graphics, Image, ImageInfo, Pass, blend,
    vk::{self, BlendFactor, Format, PrimitiveTopology as Topology},
};

/// Enough triangles and tiles that threads share them. The size is no multiple of a quad's.
const TRIANGLES: u32 = 2400;
pub const SIZE: [u32; 2] = [203, 141];

const FLOATS: Format = Format::R32G32B32A32_SFLOAT;

pub struct Scene<'a> {
    device: &'a Device,
    vertices: Buffer,
}

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    with_device(driver, |device| {
        let scene = Scene::new(device)?;
        let (vertex, fragment) = (shader!("scene.vert"), shader!("smooth.frag"));
        let plain = Scene::graphics(vertex, fragment);
        scene.fragments(plain, results)?;
        scene.topologies(plain, results)?;
        scene.lines(plain, results)?;
        scene.outlines(plain, results)?;
        scene.depths(plain, results)?;
        scene.samples(plain, results)?;
        scene.amplification(plain, results)?;
        scene.feedback(plain, results)
    })
}

impl<'a> Scene<'a> {
    pub fn new(device: &'a Device) -> Result<Self> {
        let vertices = device.buffer(&inputs::triangles(TRIANGLES as usize))?;
        Ok(Self { device, vertices })
    }

    pub fn graphics<'b>(vertex: &'b [u32], fragment: &'b [u32]) -> Graphics<'b> {
        Graphics {
            attributes: &[FLOATS; 2],
            ..Graphics::new(vertex, fragment)
        }
    }

    pub fn draw_all(&self, commands: &Commands) {
        commands
            .vertices(self.vertices)
            .draw(0..3 * TRIANGLES, 0..1);
    }

    fn image(&self, format: Format, samples: u32) -> Result<Image> {
        self.device
            .image(ImageInfo::new(format, SIZE).samples(samples))
    }

    fn render(
        &self,
        attachments: &[Attachment],
        graphics: Graphics,
        draw: impl FnOnce(&Commands),
    ) -> Result<()> {
        let pass = Pass::new(attachments);
        let pipeline = self.device.graphics(&pass, graphics)?;
        self.device
            .run(|commands| commands.render(&pass, || draw(commands.bind(pipeline))))
    }

    /// The floats that some draws leave on a black target.
    pub fn picture_by(&self, graphics: Graphics, draw: impl FnOnce(&Commands)) -> Result<Vec<u8>> {
        let target = self.image(FLOATS, 1)?;
        self.render(&[Attachment::color(target, [0.0; 4])], graphics, draw)?;
        bytes_of(self.device, target)
    }

    pub fn picture(&self, graphics: Graphics) -> Result<Vec<u8>> {
        self.picture_by(graphics, |commands| self.draw_all(commands))
    }

    fn fragments(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        let shaders = [
            ("smooth", plain.fragment),
            ("flat", shader!("flat.frag")),
            ("linear", shader!("linear.frag")),
            ("built-ins", shader!("built_ins.frag")),
            ("derivatives", shader!("derivatives.frag")),
        ];
        for (name, fragment) in shaders {
            results.add(
                &format!("fragment/{name}"),
                self.picture(Graphics { fragment, ..plain })?,
            )?;
        }
        let info = ImageInfo::new(Format::R8G8B8A8_SRGB, [64, 48]).mipmapped();
        let image = noisy(self.device, info, vk::ImageViewType::TYPE_2D, None)?;
        let trilinear = self
            .device
            .sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?;
        for (filter, sampler) in [
            ("trilinear", trilinear),
            ("anisotropic", self.device.anisotropic_sampler(8.0)?),
        ] {
            for (name, fragment) in [
                ("textured", shader!("textured.frag")),
                ("levels", shader!("levels.frag")),
            ] {
                let bindings = &[Binding::Texture(image, sampler)];
                results.add(
                    &format!("fragment/{name}/{filter}"),
                    self.picture(Graphics {
                        fragment,
                        bindings,
                        ..plain
                    })?,
                )?;
            }
        }
        Ok(())
    }

    fn topologies(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        for topology in (0..Topology::PATCH_LIST.as_raw()).map(Topology::from_raw) {
            let draw = |commands: &Commands| commands.vertices(self.vertices).draw(0..90, 0..1);
            results.add(
                &format!("topology/{topology:?}"),
                self.picture_by(Graphics { topology, ..plain }, draw)?,
            )?;
        }
        for mode in [vk::PolygonMode::LINE, vk::PolygonMode::POINT] {
            let mut graphics = Graphics {
                cull_mode: vk::CullModeFlags::BACK,
                ..plain
            };
            graphics.bases.rasterization.polygon_mode = mode;
            results.add(&format!("polygons/{mode:?}"), self.picture(graphics)?)?;
        }
        let points = Graphics {
            topology: Topology::POINT_LIST,
            fragment: shader!("built_ins.frag"),
            ..plain
        };
        results.add("points", self.picture(points)?)
    }

    fn lines(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        for mode in (0..4).map(vk::LineRasterizationModeEXT::from_raw) {
            for (name, width, is_stippled) in
                [("thin", 1.0, false), ("wide", 3.3, mode.as_raw() > 0)]
            {
                let mut line = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
                    .line_rasterization_mode(mode)
                    .stippled_line_enable(is_stippled)
                    .line_stipple_factor(3)
                    .line_stipple_pattern(0xb38f);
                let mut graphics = Graphics {
                    topology: Topology::LINE_STRIP,
                    dynamic_states: &[vk::DynamicState::LINE_WIDTH],
                    ..plain
                };
                graphics.bases.rasterization = graphics.bases.rasterization.push_next(&mut line);
                let picture = self.picture_by(graphics, |commands| {
                    // SAFETY: the command buffer is recording.
                    unsafe { commands.device.cmd_set_line_width(commands.raw, width) };
                    commands.vertices(self.vertices).draw(0..300, 0..1);
                })?;
                results.add(&format!("lines/{mode:?}/{name}"), picture)?;
            }
        }
        Ok(())
    }

    /// Conservative rasterization and W scaling, with a shader that shows barycentric weights.
    fn outlines(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        use vk::ConservativeRasterizationModeEXT as Mode;
        let weighed = Graphics {
            fragment: shader!("barycentric.frag"),
            ..plain
        };
        for mode in [Mode::DISABLED, Mode::OVERESTIMATE, Mode::UNDERESTIMATE] {
            let mut info = vk::PipelineRasterizationConservativeStateCreateInfoEXT::default()
                .conservative_rasterization_mode(mode)
                .extra_primitive_overestimation_size(0.25);
            let mut graphics = weighed;
            graphics.bases.rasterization = graphics.bases.rasterization.push_next(&mut info);
            results.add(&format!("conservative/{mode:?}"), self.picture(graphics)?)?;
        }
        let scalings = [vk::ViewportWScalingNV::default().xcoeff(0.3).ycoeff(-0.7)];
        let mut info = vk::PipelineViewportWScalingStateCreateInfoNV::default()
            .viewport_w_scaling_enable(true)
            .viewport_w_scalings(&scalings);
        let mut scaled = weighed;
        scaled.bases.viewport = scaled.bases.viewport.push_next(&mut info);
        results.add("w scaling", self.picture(scaled)?)
    }

    fn depths(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        let stencil = vk::StencilOpState {
            fail_op: vk::StencilOp::INVERT,
            pass_op: vk::StencilOp::INCREMENT_AND_WRAP,
            depth_fail_op: vk::StencilOp::DECREMENT_AND_CLAMP,
            compare_op: vk::CompareOp::NOT_EQUAL,
            compare_mask: 7,
            write_mask: 0xff,
            reference: 3,
        };
        let tested = Graphics {
            depth: Some(vk::CompareOp::LESS),
            ..plain
        };
        let mut biased = Graphics {
            stencil: Some(stencil),
            ..tested
        };
        biased.bases.rasterization = (tested.bases.rasterization)
            .depth_clamp_enable(true)
            .depth_bias_enable(true)
            .depth_bias_constant_factor(7.3)
            .depth_bias_slope_factor(-1.1);
        let written = Graphics {
            fragment: shader!("depth.frag"),
            ..tested
        };
        let formats = [
            Format::D16_UNORM,
            Format::D24_UNORM_S8_UINT,
            Format::D32_SFLOAT_S8_UINT,
        ];
        for format in formats {
            for (name, graphics) in [("tested", tested), ("biased", biased), ("written", written)] {
                let [color, depth] = [
                    self.image(Format::R8G8B8A8_UNORM, 1)?,
                    self.image(format, 1)?,
                ];
                let attachments = [
                    Attachment::color(color, [0.0; 4]),
                    Attachment::depth(depth, 0.9),
                ];
                self.render(&attachments, graphics, |commands| self.draw_all(commands))?;
                let bytes = [bytes_of(self.device, depth)?, bytes_of(self.device, color)?].concat();
                results.add(&format!("depth/{format:?}/{name}"), bytes)?;
            }
        }
        Ok(())
    }

    fn samples(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        let tested = Graphics {
            depth: Some(vk::CompareOp::LESS),
            ..plain
        };
        let mut covering = tested;
        covering.bases.multisample.alpha_to_coverage_enable = vk::TRUE;
        let over = blend(
            BlendFactor::SRC_ALPHA,
            vk::BlendOp::ADD,
            BlendFactor::ONE_MINUS_SRC_ALPHA,
        );
        let cases = [
            (
                "blended",
                Format::R8G8B8A8_SRGB,
                Graphics {
                    blend: Some(over),
                    ..tested
                },
            ),
            ("alpha to coverage", Format::R8G8B8A8_UNORM, covering),
            (
                "centroid",
                Format::R16G16B16A16_SFLOAT,
                Graphics {
                    fragment: shader!("linear.frag"),
                    ..tested
                },
            ),
            (
                "shaded",
                FLOATS,
                Graphics {
                    fragment: shader!("samples.frag"),
                    ..tested
                },
            ),
        ];
        for (name, format, graphics) in cases {
            let [color, depth] = [self.image(format, 1)?, self.image(Format::D32_SFLOAT, 1)?];
            let attachments = [
                Attachment::color(self.image(format, 4)?, [0.2; 4]).resolved_to(color),
                Attachment::depth(self.image(Format::D32_SFLOAT, 4)?, 1.0)
                    .resolved_by(vk::ResolveModeFlags::MIN, depth),
            ];
            self.render(&attachments, graphics, |commands| self.draw_all(commands))?;
            let bytes = [bytes_of(self.device, color)?, bytes_of(self.device, depth)?].concat();
            results.add(&format!("samples/{name}"), bytes)?;
        }
        Ok(())
    }

    fn amplification(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        let domains = [
            ("triangles", shader!("triangles.tese")),
            ("quads", shader!("quads.tese")),
            ("isolines", shader!("isolines.tese")),
        ];
        for (name, tessellation_evaluation) in domains {
            let graphics = Graphics {
                tessellation_control: shader!("patch.tesc"),
                tessellation_evaluation,
                topology: Topology::PATCH_LIST,
                patch_control_points: 3,
                ..plain
            };
            let draw = |commands: &Commands| commands.vertices(self.vertices).draw(0..1200, 0..1);
            results.add(
                &format!("tessellation/{name}"),
                self.picture_by(graphics, draw)?,
            )?;
        }
        results.add(
            "geometry",
            self.picture(Graphics {
                geometry: shader!("fins.geom"),
                ..plain
            })?,
        )?;
        let meshlets = Graphics {
            task: shader!("meshlets.task"),
            mesh: shader!("meshlets.mesh"),
            bindings: &[Binding::Storage(self.vertices)],
            ..Graphics::new(&[], plain.fragment)
        };
        results.add("meshes", self.mesh_picture(meshlets, TRIANGLES / 24)?)
    }

    pub fn mesh_picture(&self, graphics: Graphics, tasks: u32) -> Result<Vec<u8>> {
        let functions = self
            .device
            .mesh_shaders
            .as_ref()
            .context("the driver has no mesh shaders")?;
        self.picture_by(graphics, |commands| {
            commands.draw_mesh_tasks(functions, [tasks, 1, 1])
        })
    }

    fn feedback(&self, plain: Graphics, results: &mut Results) -> Result<()> {
        let (captured, counters) = (self.vertices.size / 2, zeros(self.device, 4)?);
        let captured = self.device.blank_buffer(
            captured,
            vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT,
        )?;
        let picture = self.picture_by(
            Graphics {
                vertex: shader!("clipped.vert"),
                ..plain
            },
            |commands| {
                self.device
                    .capture(commands, &[captured], counters, || self.draw_all(commands));
            },
        )?;
        results.add("clip distances", picture)?;
        results.add("feedback", self.device.read(captured)?)
    }
}
