//! `VkGraphicsPipelineCreateInfo` as a [`State`].
//!
//! A pointer that the specification calls ignored may hold anything, so each is followed only once
//! the subsets, the attachments and the dynamic states show that it counts.

use super::{
    state::{self, State, Subsets},
    vertex_input,
};
use crate::{
    boundary::{array::array, chain, handle::Object, newer},
    pass::render_pass::RenderPass,
};
use ash::vk::{self, DynamicState as Id};
use raster::{
    AdvancedBlend, Assembly, Blend, Depth, DrawState, Multisample, Rasterization, Stencil,
    Tessellation,
};

pub struct Reader<'a> {
    pub info: &'a vk::GraphicsPipelineCreateInfo<'a>,
    pub subsets: Subsets,
    pub dynamic: &'a [Id],
    pub tessellates: bool,
}

impl Reader<'_> {
    /// What is outside the subsets keeps its default.
    pub unsafe fn state(&self) -> Result<State, String> {
        let mut state = State::default();
        if self.subsets.contains(Subsets::VERTEX_INPUT_INTERFACE) {
            self.read_vertex_input(&mut state)?;
        }
        if self.subsets.contains(Subsets::PRE_RASTERIZATION_SHADERS) {
            self.read_pre_rasterization(&mut state);
        }
        if self.subsets.contains(Subsets::FRAGMENT_SHADER) {
            self.read_fragment_shader(&mut state);
        }
        if self.subsets.contains(Subsets::FRAGMENT_OUTPUT_INTERFACE) {
            self.read_fragment_output(&mut state.draw);
        }
        Ok(state)
    }

    pub(super) fn is_static(&self, id: Id) -> bool {
        !self.dynamic.contains(&id)
    }

    unsafe fn read_vertex_input(&self, state: &mut State) -> Result<(), String> {
        if self.is_static(Id::VERTEX_INPUT_EXT)
            && let Some(info) = self.info.p_vertex_input_state.as_ref()
        {
            let (input, strides) = vertex_input::of_create_info(info)?;
            state.draw.vertex_input = input;
            state.vertex_strides = self
                .is_static(Id::VERTEX_INPUT_BINDING_STRIDE)
                .then_some(strides);
        }
        if let Some(info) = self.info.p_input_assembly_state.as_ref() {
            state.draw.assembly = Assembly {
                topology: info.topology,
                primitive_restart: info.primitive_restart_enable != vk::FALSE,
            };
        }
        Ok(())
    }

    unsafe fn read_pre_rasterization(&self, state: &mut State) {
        let rate: vk::PipelineFragmentShadingRateStateCreateInfoKHR = chained(self.info.p_next);
        state::set_shading_rate(
            &mut state.draw.shading,
            rate.fragment_size,
            rate.combiner_ops,
        );
        if self.tessellates
            && let Some(info) = self.info.p_tessellation_state.as_ref()
        {
            let origin: vk::PipelineTessellationDomainOriginStateCreateInfo = chained(info.p_next);
            state.draw.tessellation = Tessellation {
                patch_control_points: info.patch_control_points,
                domain_origin: origin.domain_origin,
            };
        }
        if let Some(info) = self.info.p_rasterization_state.as_ref() {
            state.draw.rasterization = rasterization(info);
            state.depth_clip =
                chain::find::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(info.p_next)
                    .map(|clip| clip.depth_clip_enable != vk::FALSE);
        }
        self.read_discard_rectangles(&mut state.draw.exclusions);
        let discards =
            state.draw.rasterization.discard && self.is_static(Id::RASTERIZER_DISCARD_ENABLE);
        if !discards && let Some(info) = self.info.p_viewport_state.as_ref() {
            self.read_viewports(info, &mut state.draw);
        }
    }

    unsafe fn read_viewports(
        &self,
        info: &vk::PipelineViewportStateCreateInfo,
        state: &mut DrawState,
    ) {
        if self.is_static(Id::VIEWPORT_WITH_COUNT) {
            state.viewports = self.rectangles(Id::VIEWPORT, info.p_viewports, info.viewport_count);
        }
        if self.is_static(Id::SCISSOR_WITH_COUNT) {
            state.scissors = self.rectangles(Id::SCISSOR, info.p_scissors, info.scissor_count);
        }
        self.read_viewport_tables(info, state);
        let clip: vk::PipelineViewportDepthClipControlCreateInfoEXT = chained(info.p_next);
        state.rasterization.negative_one_to_one = clip.negative_one_to_one != vk::FALSE;
        if self.is_static(newer::DEPTH_CLAMP_RANGE)
            && let Some(clamp) =
                chain::find::<newer::PipelineViewportDepthClampControlCreateInfo>(info.p_next)
        {
            state.rasterization.depth_clamp_range =
                state::depth_clamp_range(clamp.mode, clamp.p_range);
        }
    }

    /// Viewports or scissors. Where they are dynamic, only their count is kept.
    unsafe fn rectangles<T: Copy + Default, List: FromIterator<T>>(
        &self,
        id: Id,
        start: *const T,
        count: u32,
    ) -> List {
        let given = if self.is_static(id) {
            array(start, count)
        } else {
            &[]
        };
        (0..count as usize)
            .map(|index| given.get(index).copied().unwrap_or_default())
            .collect()
    }

    unsafe fn read_fragment_shader(&self, state: &mut State) {
        if let Some(info) = self.info.p_multisample_state.as_ref()
            && info.sample_shading_enable != vk::FALSE
        {
            state.min_sample_shading = info.min_sample_shading;
            state.draw.shading.sample_shading_enable = true;
        }
        let test: vk::PipelineRepresentativeFragmentTestStateCreateInfoNV =
            chained(self.info.p_next);
        state.draw.shading.representative_test =
            test.representative_fragment_test_enable != vk::FALSE;
        if self.may_have_depth_or_stencil()
            && let Some(info) = self.info.p_depth_stencil_state.as_ref()
        {
            state.draw.depth = Depth {
                test: info.depth_test_enable != vk::FALSE,
                write: info.depth_write_enable != vk::FALSE,
                compare: info.depth_compare_op,
                bounds_test: info.depth_bounds_test_enable != vk::FALSE,
                bounds: [info.min_depth_bounds, info.max_depth_bounds],
            };
            state.draw.stencil = Stencil {
                test: info.stencil_test_enable != vk::FALSE,
                front: info.front,
                back: info.back,
            };
            use vk::PipelineDepthStencilStateCreateFlags as Flags;
            let (access, has) = (&mut state.draw.ordered_access, |flag| {
                info.flags.contains(flag)
            });
            access.depth = has(Flags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT);
            access.stencil = has(Flags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT);
        }
    }

    unsafe fn read_fragment_output(&self, state: &mut DrawState) {
        if let Some(info) = self.info.p_multisample_state.as_ref() {
            state.multisample = self.multisample(info);
            let coverage: vk::PipelineCoverageToColorStateCreateInfoNV = chained(info.p_next);
            state.shading.coverage_to_color = coverage.coverage_to_color_enable != vk::FALSE;
            state.shading.coverage_location =
                state::coverage_location(coverage.coverage_to_color_location);
        }
        if self.has_colors()
            && let Some(info) = self.info.p_color_blend_state.as_ref()
        {
            state.blend = self.blend(info);
            state.ordered_access.colors = info.flags.contains(
                vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT,
            );
        }
        if self.info.render_pass == vk::RenderPass::null() {
            state.blend.locations = state::output_locations(chain::find(self.info.p_next));
        }
    }

    unsafe fn multisample(&self, info: &vk::PipelineMultisampleStateCreateInfo) -> Multisample {
        let mut state = Multisample {
            samples: info.rasterization_samples.as_raw(),
            alpha_to_coverage: info.alpha_to_coverage_enable != vk::FALSE,
            alpha_to_one: info.alpha_to_one_enable != vk::FALSE,
            ..Default::default()
        };
        if self.is_static(Id::SAMPLE_MASK_EXT) {
            state.sample_mask = info.p_sample_mask.as_ref().copied().unwrap_or(u32::MAX);
        }
        let custom: vk::PipelineSampleLocationsStateCreateInfoEXT = chained(info.p_next);
        state.custom_locations = custom.sample_locations_enable != vk::FALSE;
        let may_be_used =
            state.custom_locations || !self.is_static(Id::SAMPLE_LOCATIONS_ENABLE_EXT);
        if may_be_used && self.is_static(Id::SAMPLE_LOCATIONS_EXT) {
            state.locations = state::sample_locations(&custom.sample_locations_info);
        }
        state
    }

    unsafe fn blend(&self, info: &vk::PipelineColorBlendStateCreateInfo) -> Blend {
        let mut state = Blend {
            logic_op_enable: info.logic_op_enable != vk::FALSE,
            logic_op: info.logic_op,
            constants: info.blend_constants,
            ..Default::default()
        };
        let parts = [
            Id::COLOR_BLEND_ENABLE_EXT,
            Id::COLOR_BLEND_EQUATION_EXT,
            Id::COLOR_WRITE_MASK_EXT,
        ];
        if parts.into_iter().any(|id| self.is_static(id)) {
            let given = array(info.p_attachments, info.attachment_count);
            state.attachments =
                std::array::from_fn(|index| given.get(index).copied().unwrap_or_default());
        }
        if let Some(advanced) =
            chain::find::<vk::PipelineColorBlendAdvancedStateCreateInfoEXT>(info.p_next)
        {
            state.advanced.fill(AdvancedBlend {
                source_premultiplied: advanced.src_premultiplied != vk::FALSE,
                destination_premultiplied: advanced.dst_premultiplied != vk::FALSE,
                overlap: advanced.blend_overlap,
                clamps: false,
            });
        }
        if self.is_static(Id::COLOR_WRITE_ENABLE_EXT) {
            let writes: vk::PipelineColorWriteCreateInfoEXT = chained(info.p_next);
            state.write_enables =
                state::write_enables(array(writes.p_color_write_enables, writes.attachment_count));
        }
        state
    }

    /// The formats that draws write with dynamic rendering, which a custom resolve replaces.
    unsafe fn rendering_formats(&self) -> vk::PipelineRenderingCreateInfo<'static> {
        match chain::find::<newer::CustomResolveCreateInfo>(self.info.p_next) {
            Some(resolve) if resolve.custom_resolve != vk::FALSE => {
                vk::PipelineRenderingCreateInfo {
                    color_attachment_count: resolve.color_attachment_count,
                    p_color_attachment_formats: resolve.p_color_attachment_formats,
                    depth_attachment_format: resolve.depth_attachment_format,
                    stencil_attachment_format: resolve.stencil_attachment_format,
                    ..Default::default()
                }
            }
            _ => chained(self.info.p_next),
        }
    }

    unsafe fn has_colors(&self) -> bool {
        match RenderPass::optional(self.info.render_pass) {
            Some(pass) => pass.subpasses[self.info.subpass as usize]
                .colors
                .iter()
                .any(Option::is_some),
            None => {
                let formats = self.rendering_formats();
                let formats = array(
                    formats.p_color_attachment_formats,
                    formats.color_attachment_count,
                );
                formats
                    .iter()
                    .any(|&format| format != vk::Format::UNDEFINED)
            }
        }
    }

    /// With dynamic rendering, the formats belong to the fragment output.
    unsafe fn may_have_depth_or_stencil(&self) -> bool {
        match RenderPass::optional(self.info.render_pass) {
            Some(pass) => pass.subpasses[self.info.subpass as usize]
                .depth_stencil
                .is_some(),
            None if !self.subsets.contains(Subsets::FRAGMENT_OUTPUT_INTERFACE) => true,
            None => {
                let formats = self.rendering_formats();
                [
                    formats.depth_attachment_format,
                    formats.stencil_attachment_format,
                ] != [vk::Format::UNDEFINED; 2]
            }
        }
    }
}

unsafe fn rasterization(info: &vk::PipelineRasterizationStateCreateInfo) -> Rasterization {
    let line: vk::PipelineRasterizationLineStateCreateInfoKHR = chained(info.p_next);
    let stream: vk::PipelineRasterizationStateStreamCreateInfoEXT = chained(info.p_next);
    let provoking: vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT =
        chained(info.p_next);
    let bias: vk::DepthBiasRepresentationInfoEXT = chained(info.p_next);
    let conservative: vk::PipelineRasterizationConservativeStateCreateInfoEXT =
        chained(info.p_next);
    Rasterization {
        discard: info.rasterizer_discard_enable != vk::FALSE,
        stream: stream.rasterization_stream,
        depth_clamp: info.depth_clamp_enable != vk::FALSE,
        polygon_mode: info.polygon_mode,
        cull_mode: info.cull_mode,
        front_face: info.front_face,
        depth_bias_enable: info.depth_bias_enable != vk::FALSE,
        depth_bias_constant: info.depth_bias_constant_factor,
        depth_bias_clamp: info.depth_bias_clamp,
        depth_bias_slope: info.depth_bias_slope_factor,
        depth_bias_representation: bias.depth_bias_representation,
        depth_bias_exact: bias.depth_bias_exact != vk::FALSE,
        conservative_mode: conservative.conservative_rasterization_mode,
        extra_overestimation: conservative.extra_primitive_overestimation_size,
        provoking_vertex_last: provoking.provoking_vertex_mode
            == vk::ProvokingVertexModeEXT::LAST_VERTEX,
        line_width: info.line_width,
        line_mode: line.line_rasterization_mode,
        line_stipple_enable: line.stippled_line_enable != vk::FALSE,
        line_stipple_factor: line.line_stipple_factor,
        line_stipple_pattern: line.line_stipple_pattern,
        ..Default::default()
    }
}

/// A struct of the chain, whose absence means the same as zeros.
unsafe fn chained<T: vk::TaggedStructure + Copy + Default>(next: *const std::ffi::c_void) -> T {
    chain::find(next).copied().unwrap_or_default()
}
