//! How primitives are assembled, placed on the screen, and covered, under each extension for it.

mod barycentrics;
mod conservative;
mod depth;
mod exclusions;
mod vertex_input;
mod warps;

use crate::harness::{
    CLEAR, Color, PASS_THROUGH, RED, TestDevice, VERTEX_COLOR, Vertex, device_with, plain, sketch,
};
use anyhow::Result;
use client::{
    Attachment, Commands, Graphics, Pass,
    ash::{self, ext, khr, nv},
    vk::{self, DynamicState as State, GraphicsPipelineLibraryFlagsEXT as Part},
};
use std::{ffi::c_void, ptr};

const FLOATS: vk::Format = vk::Format::R32G32B32A32_SFLOAT;

/// The tags of the feature structs that are newer than `ash`.
const LEGACY_VERTEX_ATTRIBUTES: i32 = 1_000_495_000;
const PRIMITIVE_RESTART_INDEX: i32 = 1_000_678_000;

/// Draws coloured vertices on a canvas.
struct Rig {
    device: TestDevice,
    /// It has all the commands of extended dynamic state too.
    objects: ext::shader_object::Device,
    size: [u32; 2],
}

/// The head of a chain.
fn chain<T>(info: &T) -> *const c_void {
    ptr::from_ref(info).cast()
}

fn rect(x: i32, y: i32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
    }
}

impl Rig {
    fn new(size: [u32; 2]) -> Result<Self> {
        let extensions = [
            c"VK_EXT_legacy_vertex_attributes",
            c"VK_EXT_primitive_restart_index",
            ext::conservative_rasterization::NAME,
            ext::depth_bias_control::NAME,
            ext::depth_clamp_zero_one::NAME,
            ext::depth_range_unrestricted::NAME,
            ext::discard_rectangles::NAME,
            ext::extended_dynamic_state3::NAME,
            ext::graphics_pipeline_library::NAME,
            ext::provoking_vertex::NAME,
            ext::shader_object::NAME,
            ext::vertex_input_dynamic_state::NAME,
            khr::fragment_shader_barycentric::NAME,
            khr::pipeline_library::NAME,
            nv::clip_space_w_scaling::NAME,
            nv::scissor_exclusive::NAME,
            nv::viewport_swizzle::NAME,
        ];
        // A struct of one feature has the layout of any other.
        let zero_one = vk::PhysicalDeviceDepthClampZeroOneFeaturesEXT::default();
        let zero_one = zero_one.depth_clamp_zero_one(true);
        let tagged = |tag| vk::PhysicalDeviceDepthClampZeroOneFeaturesEXT {
            s_type: vk::StructureType::from_raw(tag),
            ..zero_one
        };
        let device = device_with(
            &extensions,
            &mut [
                &mut zero_one.clone(),
                &mut tagged(LEGACY_VERTEX_ATTRIBUTES),
                &mut tagged(PRIMITIVE_RESTART_INDEX),
                &mut vk::PhysicalDeviceDepthBiasControlFeaturesEXT::default()
                    .depth_bias_control(true)
                    .least_representable_value_force_unorm_representation(true)
                    .float_representation(true)
                    .depth_bias_exact(true),
                &mut vk::PhysicalDeviceExclusiveScissorFeaturesNV::default()
                    .exclusive_scissor(true),
                &mut vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT::default()
                    .extended_dynamic_state3_conservative_rasterization_mode(true)
                    .extended_dynamic_state3_extra_primitive_overestimation_size(true)
                    .extended_dynamic_state3_viewport_swizzle(true)
                    .extended_dynamic_state3_viewport_w_scaling_enable(true),
                &mut vk::PhysicalDeviceFragmentShaderBarycentricFeaturesKHR::default()
                    .fragment_shader_barycentric(true),
                &mut vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
                    .graphics_pipeline_library(true),
                &mut vk::PhysicalDeviceProvokingVertexFeaturesEXT::default()
                    .provoking_vertex_last(true),
                &mut vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true),
                &mut vk::PhysicalDeviceVertexInputDynamicStateFeaturesEXT::default()
                    .vertex_input_dynamic_state(true),
            ],
        )?;
        Ok(Self {
            objects: ext::shader_object::Device::new(&device.instance.raw, &device.raw),
            device,
            size,
        })
    }

    fn functions<T>(&self, load: fn(&ash::Instance, &ash::Device) -> T) -> T {
        load(&self.device.instance.raw, &self.device.raw)
    }

    /// A vertex at a place in pixels.
    fn at(&self, x: f32, y: f32, color: Color) -> Vertex {
        let [width, height] = self.size.map(|side| side as f32);
        [
            [2.0 * x / width - 1.0, 2.0 * y / height - 1.0, 0.5, 1.0],
            color,
        ]
    }

    fn red<const N: usize>(&self, places: [[f32; 2]; N]) -> [Vertex; N] {
        places.map(|[x, y]| self.at(x, y, RED))
    }

    /// Clears a canvas, and returns what `draw` leaves there.
    fn render(&self, draw: impl FnOnce(&Pass) -> Result<()>) -> Result<Vec<Color>> {
        let canvas = self.device.canvas(self.size)?;
        draw(&Pass::new(&[Attachment::color(canvas, CLEAR)]))?;
        self.device.download(canvas)
    }

    /// Draws after the commands in `set`. A missing vertex or fragment shader passes on the colour.
    fn draw(
        &self,
        pass: &Pass,
        state: Graphics,
        vertices: &[Vertex],
        set: impl FnOnce(&Commands),
    ) -> Result<()> {
        let (vertex, fragment) = (glsl::vertex(PASS_THROUGH), glsl::fragment(VERTEX_COLOR));
        let graphics = Graphics {
            vertex: if state.vertex.is_empty() {
                &vertex
            } else {
                state.vertex
            },
            fragment: if state.fragment.is_empty() {
                &fragment
            } else {
                state.fragment
            },
            attributes: &[FLOATS; 2],
            ..state
        };
        let pipeline = self.device.graphics(pass, graphics)?;
        self.run(pass, vertices, |commands| set(commands.bind(pipeline)))
    }

    fn run(&self, pass: &Pass, vertices: &[Vertex], bind: impl FnOnce(&Commands)) -> Result<()> {
        let buffer = self.device.buffer(vertices)?;
        self.device.run(|commands| {
            commands.render(pass, || {
                bind(commands.vertices(buffer));
                commands.draw(0..vertices.len() as u32, 0..1);
            })
        })
    }

    fn pixels(&self, state: Graphics, vertices: &[Vertex]) -> Result<Vec<Color>> {
        self.render(|pass| self.draw(pass, state, vertices, |_| {}))
    }

    /// With a space between rows.
    fn sketch(&self, pixels: &[Color]) -> String {
        sketch(pixels, self.size[0] as usize).join(" ")
    }

    fn picture(&self, state: Graphics, vertices: &[Vertex]) -> Result<String> {
        Ok(self.sketch(&self.pixels(state, vertices)?))
    }

    /// Only the library of the stages before rasterization gets `state`.
    fn draw_linked(&self, pass: &Pass, state: Graphics, vertices: &[Vertex]) -> Result<()> {
        let (vertex, fragment) = (glsl::vertex(PASS_THROUGH), glsl::fragment(VERTEX_COLOR));
        let before = Graphics {
            library_of: Part::PRE_RASTERIZATION_SHADERS,
            vertex: &vertex,
            ..state
        };
        let others = Graphics {
            library_of: Part::VERTEX_INPUT_INTERFACE
                | Part::FRAGMENT_SHADER
                | Part::FRAGMENT_OUTPUT_INTERFACE,
            fragment: &fragment,
            attributes: &[FLOATS; 2],
            ..plain()
        };
        let libraries = [
            self.device.graphics(pass, before)?,
            self.device.graphics(pass, others)?,
        ];
        let pipeline = self.device.link(&libraries, Default::default())?;
        self.run(pass, vertices, |commands| _ = commands.bind(pipeline))
    }

    /// Two attributes, which start each vertex at these offsets.
    fn set_vertex_input(
        &self,
        to: vk::CommandBuffer,
        stride: u32,
        attributes: [(vk::Format, u32); 2],
    ) {
        let binding = vk::VertexInputBindingDescription2EXT::default()
            .stride(stride)
            .divisor(1);
        let attributes = [0, 1].map(|location| {
            let (format, offset) = attributes[location as usize];
            vk::VertexInputAttributeDescription2EXT::default()
                .location(location)
                .format(format)
                .offset(offset)
        });
        // SAFETY: the command buffer is recording.
        unsafe {
            self.objects
                .cmd_set_vertex_input(to, &[binding], &attributes)
        };
    }

    fn draw_with_objects(
        &self,
        pass: &Pass,
        vertices: &[Vertex],
        set: impl FnOnce(vk::CommandBuffer),
    ) -> Result<()> {
        let stages = [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT];
        let code = [glsl::vertex(PASS_THROUGH), glsl::fragment(VERTEX_COLOR)];
        let infos = [0, 1].map(|index| {
            vk::ShaderCreateInfoEXT::default()
                .stage(stages[index])
                .code_type(vk::ShaderCodeTypeEXT::SPIRV)
                .code(bytemuck::cast_slice(&code[index]))
                .name(c"main")
        });
        let objects = &self.objects;
        // SAFETY: the command buffer is recording, and the shaders outlive its submission.
        unsafe {
            let shaders = objects
                .create_shaders(&infos, None)
                .map_err(|(_, code)| code)?;
            let drawn = self.run(pass, vertices, |commands| {
                objects.cmd_bind_shaders(commands.raw, &stages, &shaders);
                objects
                    .cmd_set_primitive_topology(commands.raw, vk::PrimitiveTopology::TRIANGLE_LIST);
                self.set_vertex_input(commands.raw, 32, [(FLOATS, 0), (FLOATS, 16)]);
                set(commands.raw);
            });
            shaders
                .into_iter()
                .for_each(|shader| objects.destroy_shader(shader, None));
            drawn
        }
    }

    /// Triangles look as `expected` with `state` in a pipeline or a library, and after the commands
    /// in `set` with `dynamic` states or shader objects. Otherwise they do not.
    #[track_caller]
    fn assert_everywhere(
        &self,
        vertices: &[Vertex],
        expected: &str,
        state: Graphics,
        dynamic: &[State],
        set: impl Fn(vk::CommandBuffer),
    ) {
        let picture = |draw: &dyn Fn(&Pass) -> Result<()>| self.sketch(&self.render(draw).unwrap());
        let after_setting = |state: Graphics| {
            picture(&|pass| self.draw(pass, state, vertices, |commands| set(commands.raw)))
        };
        let changeable = Graphics {
            dynamic_states: dynamic,
            ..plain()
        };
        assert_ne!(after_setting(plain()), expected, "with the state off");
        assert_eq!(self.picture(state, vertices).unwrap(), expected, "static");
        assert_eq!(after_setting(changeable), expected, "dynamic");
        let linked = picture(&|pass| self.draw_linked(pass, state, vertices));
        assert_eq!(linked, expected, "linked");
        let objects = picture(&|pass| self.draw_with_objects(pass, vertices, &set));
        assert_eq!(objects, expected, "shader objects");
    }

    /// Sends each triangle to two viewports: the left and the right half of the canvas.
    fn picture_in_halves(
        &self,
        vertices: &[Vertex],
        dynamic: &[State],
        set: impl FnOnce(vk::CommandBuffer),
    ) -> Result<String> {
        const TO_BOTH: &str = "
            layout(triangles, invocations = 2) in;
            layout(triangle_strip, max_vertices = 3) out;
            layout(location = 0) in vec4 color[];
            layout(location = 0) out vec4 out_color;
            void main() {
                for (int corner = 0; corner < 3; corner++) {
                    gl_Position = gl_in[corner].gl_Position;
                    gl_ViewportIndex = gl_InvocationID;
                    out_color = color[corner];
                    EmitVertex();
                }
            }";
        let state = Graphics {
            geometry: &glsl::geometry(TO_BOTH),
            dynamic_states: &[
                dynamic,
                &[State::VIEWPORT_WITH_COUNT, State::SCISSOR_WITH_COUNT],
            ]
            .concat(),
            ..plain()
        };
        let [width, height] = self.size;
        let half = vk::Viewport::default()
            .width(width as f32 / 2.0)
            .height(height as f32)
            .max_depth(1.0);
        // SAFETY: the command buffer is recording.
        let set_all = |commands: &Commands| unsafe {
            (self.objects).cmd_set_viewport_with_count(commands.raw, &[half, half.x(half.width)]);
            (self.objects)
                .cmd_set_scissor_with_count(commands.raw, &[rect(0, 0, width, height); 2]);
            set(commands.raw);
        };
        Ok(self.sketch(&self.render(|pass| self.draw(pass, state, vertices, set_all))?))
    }
}
