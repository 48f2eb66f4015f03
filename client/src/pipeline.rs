//! Compute and graphics pipelines. Every shader's entry point is `main`.

use crate::{Binding, Device, Pass, Set, image::format_bytes};
use anyhow::Result;
use ash::vk::{self, ImageAspectFlags as Aspect, ShaderStageFlags as Stage};

const PUSH_CONSTANT_BYTES: u32 = 128;

#[derive(Clone, Copy, Debug)]
pub struct Pipeline {
    pub raw: vk::Pipeline,
    pub layout: vk::PipelineLayout,
    pub bind_point: vk::PipelineBindPoint,
    /// The bindings that it was made with.
    pub set: Option<Set>,
}

/// What a graphics pipeline does. Triangles that turn anticlockwise face the front.
#[derive(Clone, Copy, Default)]
pub struct Graphics<'a> {
    /// A stage whose code is empty is left out.
    pub vertex: &'a [u32],
    pub tessellation_control: &'a [u32],
    pub tessellation_evaluation: &'a [u32],
    pub geometry: &'a [u32],
    pub task: &'a [u32],
    pub mesh: &'a [u32],
    pub fragment: &'a [u32],
    pub bindings: &'a [Binding],
    /// Packed in vertex buffer 0, and numbered from location 0.
    pub attributes: &'a [vk::Format],
    /// Packed in vertex buffer 1, and numbered after `attributes`.
    pub instance_attributes: &'a [vk::Format],
    /// A strip restarts at an index of all ones.
    pub topology: vk::PrimitiveTopology,
    pub patch_control_points: u32,
    pub cull_mode: vk::CullModeFlags,
    /// Turns on both the depth test and depth writes.
    pub depth: Option<vk::CompareOp>,
    pub stencil: Option<vk::StencilOpState>,
    pub blend: Option<vk::PipelineColorBlendAttachmentState>,
    /// Besides the viewport and scissor, which always are dynamic.
    pub dynamic_states: &'a [vk::DynamicState],
    /// A render pass object and its subpass, in place of dynamic rendering.
    pub subpass: (vk::RenderPass, u32),
    /// If there are any, it is a library of these parts of the state.
    pub library_of: vk::GraphicsPipelineLibraryFlagsEXT,
    /// If it is not null, it is used in place of a layout of `bindings`.
    pub layout: vk::PipelineLayout,
    pub bases: Bases<'a>,
}

/// What the create infos start as, for state that [`Graphics`] has no field for.
#[derive(Clone, Copy, Default)]
pub struct Bases<'a> {
    pub flags: vk::PipelineCreateFlags,
    /// Only its chain counts.
    pub pipeline: vk::GraphicsPipelineCreateInfo<'a>,
    pub viewport: vk::PipelineViewportStateCreateInfo<'a>,
    pub rasterization: vk::PipelineRasterizationStateCreateInfo<'a>,
    pub multisample: vk::PipelineMultisampleStateCreateInfo<'a>,
    pub depth_stencil: vk::PipelineDepthStencilStateCreateInfo<'a>,
    pub blend: vk::PipelineColorBlendStateCreateInfo<'a>,
    pub rendering: vk::PipelineRenderingCreateInfo<'a>,
}

impl<'a> Graphics<'a> {
    /// Lists of triangles, with no inputs and no tests.
    pub fn new(vertex: &'a [u32], fragment: &'a [u32]) -> Self {
        Self {
            vertex,
            fragment,
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            ..Self::default()
        }
    }

    fn stages(&self) -> impl Iterator<Item = (Stage, &'a [u32])> {
        let stages = [
            (Stage::VERTEX, self.vertex),
            (Stage::TESSELLATION_CONTROL, self.tessellation_control),
            (Stage::TESSELLATION_EVALUATION, self.tessellation_evaluation),
            (Stage::GEOMETRY, self.geometry),
            (Stage::TASK_EXT, self.task),
            (Stage::MESH_EXT, self.mesh),
            (Stage::FRAGMENT, self.fragment),
        ];
        stages.into_iter().filter(|(_, code)| !code.is_empty())
    }
}

/// One equation for all four channels.
pub fn blend(
    source: vk::BlendFactor,
    operation: vk::BlendOp,
    destination: vk::BlendFactor,
) -> vk::PipelineColorBlendAttachmentState {
    vk::PipelineColorBlendAttachmentState {
        blend_enable: vk::TRUE,
        src_color_blend_factor: source,
        dst_color_blend_factor: destination,
        color_blend_op: operation,
        src_alpha_blend_factor: source,
        dst_alpha_blend_factor: destination,
        alpha_blend_op: operation,
        color_write_mask: vk::ColorComponentFlags::RGBA,
    }
}

impl Device {
    pub fn compute(&self, shader: &[u32], bindings: &[Binding]) -> Result<Pipeline> {
        self.specialized_compute(shader, bindings, &[])
    }

    /// `constants` are the bits of the specialization constants, from ID 0.
    pub fn specialized_compute(
        &self,
        shader: &[u32],
        bindings: &[Binding],
        constants: &[u32],
    ) -> Result<Pipeline> {
        self.create_compute(shader, self.optional_set(bindings)?, constants)
    }

    /// A pipeline for the caller's own set. A null set, as for push descriptors, is not bound.
    pub fn compute_with_set(&self, shader: &[u32], set: Set) -> Result<Pipeline> {
        self.create_compute(shader, Some(set), &[])
    }

    pub(crate) fn optional_set(&self, bindings: &[Binding]) -> Result<Option<Set>> {
        (!bindings.is_empty())
            .then(|| self.set(bindings))
            .transpose()
    }

    fn create_compute(
        &self,
        shader: &[u32],
        set: Option<Set>,
        constants: &[u32],
    ) -> Result<Pipeline> {
        let entry = |id| {
            vk::SpecializationMapEntry::default()
                .constant_id(id)
                .offset(4 * id)
                .size(4)
        };
        let entries: Vec<_> = (0..constants.len() as u32).map(entry).collect();
        let specialization = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(bytemuck::cast_slice(constants));
        let stage = self.stage(Stage::COMPUTE, shader)?;
        self.pipeline(vk::PipelineBindPoint::COMPUTE, set, |layout| {
            let info = vk::ComputePipelineCreateInfo::default()
                .stage(stage.specialization_info(&specialization))
                .layout(layout);
            // SAFETY: the module and layout are this device's.
            unsafe {
                self.raw
                    .create_compute_pipelines(self.pipeline_cache.get(), &[info], None)
            }
        })
    }

    /// A pipeline for any pass with the formats and sample count of `pass`.
    pub fn graphics(&self, pass: &Pass, graphics: Graphics) -> Result<Pipeline> {
        let stages = graphics
            .stages()
            .map(|(stage, code)| self.stage(stage, code));
        let stages = stages.collect::<Result<Vec<_>>>()?;
        let vertices = VertexLayout::new(&graphics)?;
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&vertices.buffers)
            .vertex_attribute_descriptions(&vertices.attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(graphics.topology)
            .primitive_restart_enable(graphics.topology == vk::PrimitiveTopology::TRIANGLE_STRIP);
        let tessellation = vk::PipelineTessellationStateCreateInfo::default()
            .patch_control_points(graphics.patch_control_points);
        let (bases, mut states) = (graphics.bases, graphics.dynamic_states.to_vec());
        let mut viewports = bases.viewport;
        if !states.contains(&vk::DynamicState::VIEWPORT_WITH_COUNT) {
            viewports = viewports.viewport_count(1).scissor_count(1);
            states.extend([vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        }
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
        let rasterization = bases
            .rasterization
            .cull_mode(graphics.cull_mode)
            .line_width(1.0);
        let multisample = bases
            .multisample
            .rasterization_samples(pass.first().samples);
        let depth_stencil = depth_stencil_state(&graphics);

        let formats = |aspect| pass.formats(aspect);
        let color_formats: Vec<_> = formats(Aspect::COLOR).collect();
        let replace = vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA);
        let equations = vec![graphics.blend.unwrap_or(replace); color_formats.len()];
        let blend = bases.blend.attachments(&equations);
        let mut rendering = bases
            .rendering
            .view_mask(pass.view_mask)
            .color_attachment_formats(&color_formats)
            .depth_attachment_format(formats(Aspect::DEPTH).next().unwrap_or_default())
            .stencil_attachment_format(formats(Aspect::STENCIL).next().unwrap_or_default());

        let mut info = (bases.pipeline)
            .flags(bases.flags)
            .stages(&stages)
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&assembly)
            .tessellation_state(&tessellation)
            .viewport_state(&viewports)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth_stencil)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .render_pass(graphics.subpass.0)
            .subpass(graphics.subpass.1)
            .push_next(&mut rendering);
        let mut library =
            vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(graphics.library_of);
        if !graphics.library_of.is_empty() {
            info = info
                .flags(bases.flags | vk::PipelineCreateFlags::LIBRARY_KHR)
                .push_next(&mut library);
        }
        self.pipeline(
            vk::PipelineBindPoint::GRAPHICS,
            self.optional_set(graphics.bindings)?,
            |layout| {
                let given = Some(graphics.layout).filter(|&given| given != Default::default());
                let infos = [info.layout(given.unwrap_or(layout))];
                // SAFETY: the modules and layout are this device's.
                unsafe {
                    self.raw
                        .create_graphics_pipelines(self.pipeline_cache.get(), &infos, None)
                }
            },
        )
    }

    /// Links libraries, into a pipeline with the layout and bindings of the first.
    pub fn link(&self, libraries: &[Pipeline], flags: vk::PipelineCreateFlags) -> Result<Pipeline> {
        let handles: Vec<_> = libraries.iter().map(|library| library.raw).collect();
        let mut linked = vk::PipelineLibraryCreateInfoKHR::default().libraries(&handles);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .flags(flags)
            .layout(libraries[0].layout)
            .push_next(&mut linked);
        // SAFETY: the libraries are this device's, and the pipeline is new.
        let raw = unsafe {
            let created =
                self.raw
                    .create_graphics_pipelines(self.pipeline_cache.get(), &[info], None);
            self.own(
                created.map(|all| all[0]).map_err(|(_, code)| code),
                ash::Device::destroy_pipeline,
            )?
        };
        Ok(Pipeline {
            raw,
            ..libraries[0]
        })
    }

    /// Makes a pipeline cache, with which later pipelines are made.
    pub fn start_pipeline_cache(&self, data: &[u8]) -> Result<vk::PipelineCache> {
        let info = vk::PipelineCacheCreateInfo::default().initial_data(data);
        // SAFETY: the cache is new.
        let cache = unsafe {
            self.own(
                self.raw.create_pipeline_cache(&info, None),
                ash::Device::destroy_pipeline_cache,
            )?
        };
        self.pipeline_cache.set(cache);
        Ok(cache)
    }

    pub fn pipeline_cache_data(&self) -> Result<Vec<u8>> {
        // SAFETY: the cache is this device's.
        self.check(unsafe { self.raw.get_pipeline_cache_data(self.pipeline_cache.get()) })
    }

    pub(crate) fn stage(
        &self,
        stage: Stage,
        code: &[u32],
    ) -> Result<vk::PipelineShaderStageCreateInfo<'static>> {
        let info = vk::ShaderModuleCreateInfo::default().code(code);
        // SAFETY: the module is new.
        let module = unsafe {
            let created = self.raw.create_shader_module(&info, None);
            self.own(created, ash::Device::destroy_shader_module)?
        };
        let info = vk::PipelineShaderStageCreateInfo::default();
        Ok(info.stage(stage).module(module).name(c"main"))
    }

    pub(crate) fn pipeline(
        &self,
        bind_point: vk::PipelineBindPoint,
        set: Option<Set>,
        create: impl FnOnce(vk::PipelineLayout) -> Created,
    ) -> Result<Pipeline> {
        let set_layout = set.map(|set| set.layout);
        let push_constants = [vk::PushConstantRange::default()
            .stage_flags(Stage::ALL)
            .size(PUSH_CONSTANT_BYTES)];
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(set_layout.as_slice())
            .push_constant_ranges(&push_constants);
        // SAFETY: both objects are new.
        unsafe {
            let created = self.raw.create_pipeline_layout(&info, None);
            let layout = self.own(created, ash::Device::destroy_pipeline_layout)?;
            let created = create(layout).map(|all| all[0]).map_err(|(_, code)| code);
            Ok(Pipeline {
                raw: self.own(created, ash::Device::destroy_pipeline)?,
                layout,
                bind_point,
                set: set.filter(|set| set.raw != vk::DescriptorSet::null()),
            })
        }
    }
}

type Created = Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>;

fn depth_stencil_state<'a>(graphics: &Graphics<'a>) -> vk::PipelineDepthStencilStateCreateInfo<'a> {
    graphics
        .bases
        .depth_stencil
        .depth_test_enable(graphics.depth.is_some())
        .depth_write_enable(graphics.depth.is_some())
        .depth_compare_op(graphics.depth.unwrap_or_default())
        .stencil_test_enable(graphics.stencil.is_some())
        .front(graphics.stencil.unwrap_or_default())
        .back(graphics.stencil.unwrap_or_default())
}

#[derive(Default)]
struct VertexLayout {
    buffers: Vec<vk::VertexInputBindingDescription>,
    attributes: Vec<vk::VertexInputAttributeDescription>,
}

impl VertexLayout {
    fn new(graphics: &Graphics) -> Result<Self> {
        let mut layout = Self::default();
        for (binding, input_rate, formats) in [
            (0, vk::VertexInputRate::VERTEX, graphics.attributes),
            (
                1,
                vk::VertexInputRate::INSTANCE,
                graphics.instance_attributes,
            ),
        ] {
            let mut offset = 0;
            for &format in formats {
                layout.attributes.push(vk::VertexInputAttributeDescription {
                    location: layout.attributes.len() as u32,
                    binding,
                    format,
                    offset,
                });
                offset += format_bytes(format)?;
            }
            if offset > 0 {
                layout.buffers.push(vk::VertexInputBindingDescription {
                    binding,
                    stride: offset,
                    input_rate,
                });
            }
        }
        Ok(layout)
    }
}
