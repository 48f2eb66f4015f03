//! Shaders made of closures, images in plain memory, and a pass that draws in pixel coordinates.

use ash::vk;
use lanes::{
    Cpu, LANES, Word, Workers,
    call::{Call, Resources, Span},
    interface::{
        Component, Input, Interface, Interpolation, Output, Sampling, Shader, Stage, Varying,
    },
};
use raster::*;
use std::sync::Arc;
use texel::{Format, Surface};

/// Maps one invocation's inputs to its outputs, and says whether it lives.
type Body = Box<dyn Fn(&[u32], &mut [u32]) -> bool + Send + Sync>;

struct Closure {
    inputs: usize,
    outputs: usize,
    body: Body,
}

/// Finds its closure in the push constants: the vertex shader's first, then the fragment shader's.
unsafe extern "C" fn entry<const STAGE: usize>(call: *const Call) {
    // SAFETY: `Scene::make_draw` put the closures there, and the records are as `Call` describes
    // them.
    let (closure, records) = unsafe {
        let call = &*call;
        let pointers = (*call.resources).push_constants.cast::<*const Closure>();
        let closure = &*pointers.add(STAGE).read_unaligned();
        let words = (1 + closure.inputs + closure.outputs) * call.batch_count as usize;
        (closure, std::slice::from_raw_parts_mut(call.records, words))
    };
    let (mut inputs, mut outputs) = (vec![0; closure.inputs], vec![0; closure.outputs]);
    for record in records.chunks_exact_mut(1 + closure.inputs + closure.outputs) {
        for lane in 0..LANES {
            if record[0].0[lane] == 0 {
                continue;
            }
            for (input, word) in inputs.iter_mut().zip(&record[1..]) {
                *input = word.0[lane];
            }
            if !(closure.body)(&inputs, &mut outputs) {
                record[0].0[lane] = 0;
            }
            for (output, word) in outputs.iter().zip(&mut record[1 + closure.inputs..]) {
                word.0[lane] = *output;
            }
        }
    }
}

pub fn shader(
    stage: Stage,
    inputs: &[Input],
    outputs: &[Output],
    body: impl Fn(&[u32], &mut [u32]) -> bool + Send + Sync + 'static,
) -> Shader {
    Shader {
        entry: if stage == Stage::Vertex {
            entry::<0>
        } else {
            entry::<1>
        },
        interface: Interface {
            inputs: inputs.to_vec(),
            outputs: outputs.to_vec(),
            ..Interface::new(stage)
        },
        scratch_words: 0,
        code: Arc::new(Closure {
            inputs: inputs.len(),
            outputs: outputs.len(),
            body: Box::new(body),
        }),
    }
}

/// A shader whose outputs are its inputs.
pub fn copying(stage: Stage, inputs: &[Input], outputs: &[Output]) -> Shader {
    shader(stage, inputs, outputs, |inputs, outputs| {
        outputs.copy_from_slice(inputs);
        true
    })
}

pub fn components(location: u8) -> [Component; 4] {
    [0, 1, 2, 3].map(|component| Component {
        location,
        component,
    })
}

pub fn color_outputs() -> [Output; 4] {
    components(0).map(Output::Color)
}

pub fn color_inputs(interpolation: Interpolation) -> [Input; 4] {
    components(0).map(|component| Input::Varying(Varying::User(component), interpolation))
}

pub const SMOOTH: Interpolation = Interpolation::Perspective(Sampling::Center);

/// A fragment shader that writes up to four of its inputs as its colour.
pub fn showing(inputs: &[Input]) -> Shader {
    copying(Stage::Fragment, inputs, &color_outputs()[..inputs.len()])
}

/// Passes on the position, and the colour as `outputs`.
pub fn passing(outputs: [Output; 4]) -> Shader {
    let inputs = [0, 1].map(|location| components(location).map(Input::Attribute));
    copying(
        Stage::Vertex,
        inputs.as_flattened(),
        [[0, 1, 2, 3].map(Output::Position), outputs].as_flattened(),
    )
}

pub fn color_varyings() -> [Output; 4] {
    components(0).map(|component| Output::Varying(Varying::User(component)))
}

/// A position, and a colour.
pub type Vertex = [[f32; 4]; 2];

/// The side of the viewport. It is a power of two, so pixel coordinates survive projection exactly.
pub const VIEWPORT: f32 = 256.0;

pub fn vertex(x: f32, y: f32, depth: f32, color: [f32; 4]) -> Vertex {
    [
        [
            x / VIEWPORT * 2.0 - 1.0,
            y / VIEWPORT * 2.0 - 1.0,
            depth,
            1.0,
        ],
        color,
    ]
}

/// One triangle that covers the viewport.
pub fn backdrop(depth: f32, color: [f32; 4]) -> [Vertex; 3] {
    [[0.0, 0.0], [2.0 * VIEWPORT, 0.0], [0.0, 2.0 * VIEWPORT]]
        .map(|[x, y]| vertex(x, y, depth, color))
}

pub fn rect(x: i32, y: i32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
    }
}

pub fn blending(
    source: vk::BlendFactor,
    destination: vk::BlendFactor,
) -> vk::PipelineColorBlendAttachmentState {
    vk::PipelineColorBlendAttachmentState::default()
        .blend_enable(true)
        .src_color_blend_factor(source)
        .dst_color_blend_factor(destination)
        .src_alpha_blend_factor(source)
        .dst_alpha_blend_factor(destination)
        .color_write_mask(vk::ColorComponentFlags::RGBA)
}

/// A seeded stream of numbers.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: u32) -> u32 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (((self.0 >> 32) * u64::from(limit)) >> 32) as u32
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * (self.below(1 << 24) as f32 / (1 << 24) as f32)
    }

    pub fn color(&mut self) -> [f32; 4] {
        [(); 4].map(|()| self.between(0.0, 1.0))
    }
}

/// A square image.
pub struct Image {
    memory: Vec<Word>,
    pub surface: Surface,
}

impl Image {
    pub fn new(format: vk::Format, side: u32, layers: u32, samples: u32) -> Self {
        let format = Format::of(format).unwrap();
        let row_pitch = (side * format.block_bytes) as usize;
        let sample_pitch = row_pitch * side as usize;
        let layer_pitch = sample_pitch * samples as usize;
        let mut memory = vec![Word::ZERO; (layer_pitch * layers as usize).div_ceil(64)];
        let (base, width, height) = (memory.as_mut_ptr().cast(), side, side);
        let surface = Surface {
            base,
            format,
            width,
            height,
            layers,
            samples,
            row_pitch,
            layer_pitch,
            sample_pitch,
        };
        Self { memory, surface }
    }

    pub fn floats(side: u32) -> Self {
        Self::new(vk::Format::R32G32B32A32_SFLOAT, side, 1, 1)
    }

    pub fn loaded(&self) -> Option<Attachment> {
        Some(Attachment {
            surface: self.surface,
            clear: None,
            store: true,
            resolve: None,
        })
    }

    pub fn cleared(&self, color: [f32; 4]) -> Option<Attachment> {
        Some(Attachment {
            clear: Some(color.map(f32::to_bits)),
            ..self.loaded()?
        })
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.memory)
    }

    pub fn randomize(&mut self, random: &mut Random) {
        bytemuck::cast_slice_mut::<_, u8>(&mut self.memory).fill_with(|| random.below(256) as u8);
    }

    /// `plane` counts samples, and then layers.
    pub fn texel(&self, x: u32, y: u32, plane: usize) -> &[u8] {
        let Surface {
            format,
            row_pitch,
            sample_pitch,
            ..
        } = self.surface;
        let start =
            plane * sample_pitch + y as usize * row_pitch + (x * format.block_bytes) as usize;
        &self.bytes()[start..][..format.block_bytes as usize]
    }

    pub fn get<T: bytemuck::Pod>(&self, x: u32, y: u32, plane: usize) -> T {
        bytemuck::pod_read_unaligned(&self.texel(x, y, plane)[..size_of::<T>()])
    }

    pub fn color(&self, x: u32, y: u32) -> [f32; 4] {
        self.get(x, y, 0)
    }

    pub fn pixels(&self) -> impl Iterator<Item = (u32, u32)> + use<> {
        let side = self.surface.width;
        (0..side * side).map(move |index| (index % side, index / side))
    }

    /// The pixels whose first float is not zero, row by row.
    pub fn drawn(&self) -> Vec<(u32, u32)> {
        self.pixels()
            .filter(|&(x, y)| self.get::<f32>(x, y, 0) != 0.0)
            .collect()
    }

    /// A pass over all of it.
    pub fn pass(&self, attachment: Option<Attachment>) -> PassInfo {
        let Surface {
            width,
            height,
            layers,
            ..
        } = self.surface;
        let mut pass = PassInfo {
            area: rect(0, 0, width, height),
            layers,
            ..PassInfo::default()
        };
        pass.colors[0] = attachment;
        pass
    }
}

/// A renderer, with the state for the next draw. It starts by drawing triangles in their colours.
pub struct Scene {
    pub renderer: Renderer,
    pub state: DrawState,
    pub vertex: Arc<Shader>,
    pub fragment: Arc<Shader>,
    /// Keeps vertices and indices until the scene is dropped.
    buffers: Vec<Vec<u8>>,
}

impl Scene {
    pub fn new() -> Self {
        Self::on(Cpu::best(), 1)
    }

    pub fn on(cpu: Cpu, threads: usize) -> Self {
        let format = Format::of(vk::Format::R32G32B32A32_SFLOAT).unwrap();
        let mut state = DrawState::default();
        state.vertex_input.attributes = Arc::new([0, 1].map(|location| Attribute {
            location,
            binding: 0,
            offset: 16 * location,
            format,
            instance_divisor: None,
        }));
        state.assembly.topology = vk::PrimitiveTopology::TRIANGLE_LIST;
        state.viewports.push(
            vk::Viewport::default()
                .width(VIEWPORT)
                .height(VIEWPORT)
                .max_depth(1.0),
        );
        state
            .scissors
            .push(rect(0, 0, i32::MAX as u32, i32::MAX as u32));
        Self {
            renderer: Renderer::new(cpu, Arc::new(Workers::new(threads).unwrap())),
            state,
            vertex: Arc::new(passing(color_varyings())),
            fragment: Arc::new(showing(&color_inputs(SMOOTH))),
            buffers: Vec::new(),
        }
    }

    /// Makes each fragment add its colour, so that overlaps show.
    pub fn additive() -> Self {
        let mut scene = Self::new();
        scene.state.blend.attachments[0] = blending(vk::BlendFactor::ONE, vk::BlendFactor::ONE);
        scene
    }

    pub fn buffer<T: bytemuck::Pod>(&mut self, elements: &[T]) -> Span {
        let bytes = [bytemuck::cast_slice(elements), &[0xee; lanes::READ_PADDING]].concat();
        let span = Span {
            start: bytes.as_ptr(),
            size: size_of_val(elements) as u32,
        };
        self.buffers.push(bytes);
        span
    }

    pub fn make_draw(&mut self, vertices: &[Vertex]) -> Draw {
        let closures = [&self.vertex, &self.fragment]
            .map(|shader| Arc::as_ptr(&shader.code).cast::<u8>().expose_provenance());
        let resources = Resources {
            push_constants: self.buffer(&closures).start,
            ..Resources::default()
        };
        let buffer = VertexBuffer {
            data: self.buffer(vertices),
            stride: size_of::<Vertex>() as u32,
        };
        let vertex_buffers = VertexBuffers(Box::leak(Box::new([buffer])));
        let program = Some(Arc::new(Program::link(
            self.vertex.clone(),
            Some(self.fragment.clone()),
        )));
        let state = DrawState {
            program,
            ..self.state.clone()
        };
        Draw {
            count: vertices.len() as u32,
            instance_count: 1,
            ..Draw::new(Arc::new(state), resources, vertex_buffers)
        }
    }

    pub fn make_indexed_draw<T: bytemuck::Pod>(
        &mut self,
        vertices: &[Vertex],
        indices: &[T],
    ) -> Draw {
        Draw {
            indices: Some(IndexBuffer::new(
                self.buffer(indices),
                size_of::<T>() as u32,
            )),
            count: indices.len() as u32,
            ..self.make_draw(vertices)
        }
    }

    pub fn submit(&mut self, draw: Draw) {
        // SAFETY: the scene keeps the buffers, and the draw keeps its shaders.
        unsafe { self.renderer.draw(draw) }
    }

    pub fn draw(&mut self, vertices: &[Vertex]) {
        let draw = self.make_draw(vertices);
        self.submit(draw);
    }

    /// The images of `pass` must be borrowed by the caller, as they are by [`Image::pass`].
    pub fn render(&mut self, pass: PassInfo, commands: impl FnOnce(&mut Self)) {
        // SAFETY: each test keeps its images until after this returns.
        unsafe { self.renderer.begin(pass) };
        commands(self);
        self.renderer.end();
    }

    /// Draws onto a new float image of zeros.
    pub fn picture_of(&mut self, side: u32, draw: Draw) -> Image {
        let image = Image::floats(side);
        self.render(image.pass(image.cleared([0.0; 4])), |scene| {
            scene.submit(draw)
        });
        image
    }

    pub fn picture(&mut self, side: u32, vertices: &[Vertex]) -> Image {
        let draw = self.make_draw(vertices);
        self.picture_of(side, draw)
    }
}

#[track_caller]
pub fn assert_near(actual: f32, expected: f64, tolerance: f64) {
    assert!(
        (f64::from(actual) - expected).abs() <= tolerance,
        "{actual} is not {expected}"
    );
}
