//! Graphics pipelines: `VkGraphicsPipelineCreateInfo` as a [`DrawState`].
//!
//! A pointer that the specification calls ignored may hold anything, so each is followed only once
//! the state before it shows that it counts.

use super::{
    Description, Pipeline,
    dynamic_state::{self, Override},
    shader::StageCompiler,
};
use crate::{
    Result,
    boundary::{array::array, chain, handle::Object},
    capabilities::limits::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS},
    device::Device,
    pass::render_pass::RenderPass,
    resource::image::known_format,
};
use ash::vk::{self, DynamicState};
use raster::{
    Assembly, Attribute, Depth, DrawState, Multisample, Program, Rasterization, Stencil,
    VertexInput,
};
use std::{ffi::c_void, sync::Arc};

pub struct GraphicsPipeline {
    state: Arc<DrawState>,
    overrides: Vec<Override>,
    /// `None` if they are dynamic.
    pub vertex_strides: Option<[u32; MAX_VERTEX_BINDINGS]>,
}

impl GraphicsPipeline {
    /// The state of a draw, given what the command buffer has set.
    pub fn state_with(&self, dynamic: &DrawState) -> Arc<DrawState> {
        let mut state = self.state.clone();
        for apply in &self.overrides {
            apply(Arc::make_mut(&mut state), dynamic);
        }
        state
    }
}

impl Description for vk::GraphicsPipelineCreateInfo<'_> {
    fn next(&self) -> *const c_void {
        self.p_next
    }

    fn flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn layout(&self) -> vk::PipelineLayout {
        self.layout
    }

    unsafe fn build(&self, compiler: &mut StageCompiler) -> Result<Pipeline> {
        let dynamic = self.p_dynamic_state.as_ref().map_or(&[][..], |state| {
            array(state.p_dynamic_states, state.dynamic_state_count)
        });
        let vertex_info = self
            .p_vertex_input_state
            .as_ref()
            .copied()
            .unwrap_or_default();
        let mut state = DrawState {
            vertex_input: vertex_input(compiler.device, &vertex_info)?,
            assembly: self
                .p_input_assembly_state
                .as_ref()
                .map(assembly)
                .unwrap_or_default(),
            rasterization: self
                .p_rasterization_state
                .as_ref()
                .map(rasterization)
                .unwrap_or_default(),
            multisample: multisample(
                &vk::PipelineMultisampleStateCreateInfo::default()
                    .rasterization_samples(vk::SampleCountFlags::TYPE_1),
            ),
            ..Default::default()
        };
        let rasterizes = !state.rasterization.discard
            || dynamic.contains(&DynamicState::RASTERIZER_DISCARD_ENABLE);
        if rasterizes {
            read_fragment_state(self, dynamic, &mut state);
        }
        state.program = Some(Arc::new(program(
            compiler,
            array(self.p_stages, self.stage_count),
            rasterizes,
        )?));
        Ok(Pipeline::Graphics(Arc::new(GraphicsPipeline {
            state: Arc::new(state),
            overrides: dynamic_state::overrides(dynamic),
            vertex_strides: (!dynamic.contains(&DynamicState::VERTEX_INPUT_BINDING_STRIDE))
                .then(|| vertex_strides(&vertex_info)),
        })))
    }
}

unsafe fn program(
    compiler: &mut StageCompiler,
    stages: &[vk::PipelineShaderStageCreateInfo],
    rasterizes: bool,
) -> Result<Program> {
    let (mut vertex, mut fragment) = (None, None);
    for (index, stage) in stages.iter().enumerate() {
        match stage.stage {
            vk::ShaderStageFlags::FRAGMENT if !rasterizes => {}
            vk::ShaderStageFlags::FRAGMENT => fragment = Some(compiler.compile(index, stage)?),
            _ => vertex = Some(compiler.compile(index, stage)?),
        }
    }
    let vertex = vertex.filter(|shader| shader.interface.stage == lanes::interface::Stage::Vertex);
    let missing = || {
        compiler.device.fail(
            vk::Result::ERROR_UNKNOWN,
            "a graphics pipeline needs a vertex shader",
        )
    };
    Ok(Program::link(vertex.ok_or_else(missing)?, fragment))
}

unsafe fn vertex_input(
    device: &Device,
    info: &vk::PipelineVertexInputStateCreateInfo,
) -> Result<VertexInput> {
    let bindings = array(
        info.p_vertex_binding_descriptions,
        info.vertex_binding_description_count,
    );
    let divisors = chain::find::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>(info.p_next)
        .map_or(&[][..], |state| {
            array(
                state.p_vertex_binding_divisors,
                state.vertex_binding_divisor_count,
            )
        });
    let instance_divisor = |binding: u32| {
        let per_instance = bindings.iter().any(|other| {
            other.binding == binding && other.input_rate == vk::VertexInputRate::INSTANCE
        });
        per_instance.then(|| {
            divisors
                .iter()
                .find(|divisor| divisor.binding == binding)
                .map_or(1, |divisor| divisor.divisor)
        })
    };
    let attribute = |attribute: &vk::VertexInputAttributeDescription| {
        Ok(Attribute {
            location: attribute.location,
            binding: attribute.binding,
            offset: attribute.offset,
            format: known_format(device, attribute.format)?,
            instance_divisor: instance_divisor(attribute.binding),
        })
    };
    let attributes = array(
        info.p_vertex_attribute_descriptions,
        info.vertex_attribute_description_count,
    );
    Ok(VertexInput {
        attributes: attributes.iter().map(attribute).collect::<Result<_>>()?,
    })
}

unsafe fn vertex_strides(
    info: &vk::PipelineVertexInputStateCreateInfo,
) -> [u32; MAX_VERTEX_BINDINGS] {
    let bindings = array(
        info.p_vertex_binding_descriptions,
        info.vertex_binding_description_count,
    );
    std::array::from_fn(|index| {
        bindings
            .iter()
            .find(|binding| binding.binding as usize == index)
            .map_or(0, |binding| binding.stride)
    })
}

fn assembly(info: &vk::PipelineInputAssemblyStateCreateInfo) -> Assembly {
    Assembly {
        topology: info.topology,
        primitive_restart: info.primitive_restart_enable != vk::FALSE,
    }
}

fn rasterization(info: &vk::PipelineRasterizationStateCreateInfo) -> Rasterization {
    // SAFETY: the chain is valid while the pipeline is being made.
    let line =
        unsafe { chain::find::<vk::PipelineRasterizationLineStateCreateInfoKHR>(info.p_next) };
    let line = line.copied().unwrap_or_default();
    Rasterization {
        discard: info.rasterizer_discard_enable != vk::FALSE,
        depth_clamp: info.depth_clamp_enable != vk::FALSE,
        depth_clip: info.depth_clamp_enable == vk::FALSE,
        polygon_mode: info.polygon_mode,
        cull_mode: info.cull_mode,
        front_face: info.front_face,
        depth_bias_enable: info.depth_bias_enable != vk::FALSE,
        depth_bias_constant: info.depth_bias_constant_factor,
        depth_bias_clamp: info.depth_bias_clamp,
        depth_bias_slope: info.depth_bias_slope_factor,
        line_width: info.line_width,
        line_mode: line.line_rasterization_mode,
        line_stipple_enable: line.stippled_line_enable != vk::FALSE,
        line_stipple_factor: line.line_stipple_factor,
        line_stipple_pattern: line.line_stipple_pattern,
        ..Default::default()
    }
}

unsafe fn multisample(info: &vk::PipelineMultisampleStateCreateInfo) -> Multisample {
    let samples = info.rasterization_samples.as_raw();
    Multisample {
        samples,
        sample_mask: info.p_sample_mask.as_ref().copied().unwrap_or(u32::MAX),
        sample_shading: info.sample_shading_enable != vk::FALSE
            && info.min_sample_shading * samples as f32 > 1.0,
        alpha_to_coverage: info.alpha_to_coverage_enable != vk::FALSE,
        alpha_to_one: info.alpha_to_one_enable != vk::FALSE,
        ..Default::default()
    }
}

/// The state that is ignored when nothing is rasterized.
unsafe fn read_fragment_state(
    info: &vk::GraphicsPipelineCreateInfo,
    dynamic: &[DynamicState],
    state: &mut DrawState,
) {
    let (has_color, has_depth_or_stencil) = attachment_kinds(info);
    let counts_are_dynamic = [
        DynamicState::VIEWPORT_WITH_COUNT,
        DynamicState::SCISSOR_WITH_COUNT,
    ]
    .map(|id| dynamic.contains(&id));
    if counts_are_dynamic != [true; 2]
        && let Some(viewport) = info.p_viewport_state.as_ref()
    {
        let is_static = |id, count_is_dynamic: bool| !count_is_dynamic && !dynamic.contains(&id);
        state.viewports = rectangles(
            viewport.p_viewports,
            viewport.viewport_count,
            is_static(DynamicState::VIEWPORT, counts_are_dynamic[0]),
        );
        state.scissors = rectangles(
            viewport.p_scissors,
            viewport.scissor_count,
            is_static(DynamicState::SCISSOR, counts_are_dynamic[1]),
        );
    }
    if let Some(samples) = info.p_multisample_state.as_ref() {
        state.multisample = multisample(samples);
    }
    if has_depth_or_stencil && let Some(tests) = info.p_depth_stencil_state.as_ref() {
        state.depth = Depth {
            test: tests.depth_test_enable != vk::FALSE,
            write: tests.depth_write_enable != vk::FALSE,
            compare: tests.depth_compare_op,
            bounds_test: tests.depth_bounds_test_enable != vk::FALSE,
            bounds: [tests.min_depth_bounds, tests.max_depth_bounds],
        };
        state.stencil = Stencil {
            test: tests.stencil_test_enable != vk::FALSE,
            front: tests.front,
            back: tests.back,
        };
    }
    if has_color && let Some(blend) = info.p_color_blend_state.as_ref() {
        let attachments = array(blend.p_attachments, blend.attachment_count);
        state.blend.logic_op_enable = blend.logic_op_enable != vk::FALSE;
        state.blend.logic_op = blend.logic_op;
        state.blend.constants = blend.blend_constants;
        state.blend.attachments =
            std::array::from_fn(|index| attachments.get(index).copied().unwrap_or_default());
        state.blend.locations = output_locations(info);
    }
}

/// Viewports or scissors. Where they are dynamic, only their count is kept.
unsafe fn rectangles<T: Copy + Default, List: FromIterator<T>>(
    start: *const T,
    count: u32,
    is_static: bool,
) -> List {
    let given = if is_static { array(start, count) } else { &[] };
    (0..count as usize)
        .map(|index| given.get(index).copied().unwrap_or_default())
        .collect()
}

/// Whether the pipeline draws to any colour attachment, and to a depth or stencil attachment.
unsafe fn attachment_kinds(info: &vk::GraphicsPipelineCreateInfo) -> (bool, bool) {
    if let Some(pass) = RenderPass::optional(info.render_pass) {
        let subpass = &pass.subpasses[info.subpass as usize];
        return (
            subpass.colors.iter().any(Option::is_some),
            subpass.depth_stencil.is_some(),
        );
    }
    chain::find::<vk::PipelineRenderingCreateInfo>(info.p_next).map_or((false, false), |formats| {
        let depth_and_stencil = [
            formats.depth_attachment_format,
            formats.stencil_attachment_format,
        ];
        (
            formats.color_attachment_count > 0,
            depth_and_stencil != [vk::Format::UNDEFINED; 2],
        )
    })
}

unsafe fn output_locations(
    info: &vk::GraphicsPipelineCreateInfo,
) -> [Option<u8>; MAX_COLOR_ATTACHMENTS] {
    let mapping =
        chain::find::<vk::RenderingAttachmentLocationInfoKHR>(info.p_next).filter(|mapping| {
            info.render_pass == vk::RenderPass::null()
                && !mapping.p_color_attachment_locations.is_null()
        });
    std::array::from_fn(|index| match mapping {
        Some(mapping) => {
            let location = array(
                mapping.p_color_attachment_locations,
                mapping.color_attachment_count,
            )
            .get(index)?;
            u8::try_from(*location).ok()
        }
        None => Some(index as u8),
    })
}
