//! The `vkCmdSet*` commands of the graphics state.

use super::CommandBuffer;
use crate::{
    boundary::{array::array, chain, newer},
    pipeline::{state, vertex_input},
};
use ash::vk::{self, StencilFaceFlags};
use raster::{AdvancedBlend, DrawState};
use smallvec::SmallVec;

fn dynamic(buffer: &mut CommandBuffer) -> &mut DrawState {
    &mut buffer.draft.graphics.change().draw
}

pub unsafe fn set_vertex_input(
    buffer: &mut CommandBuffer,
    binding_count: u32,
    bindings: *const vk::VertexInputBindingDescription2EXT,
    attribute_count: u32,
    attributes: *const vk::VertexInputAttributeDescription2EXT,
) {
    let attributes = array(attributes, attribute_count).iter().copied();
    match vertex_input::describe(array(bindings, binding_count), attributes) {
        Ok((input, strides)) => {
            dynamic(buffer).vertex_input = input;
            buffer.draft.graphics.set_vertex_strides(&strides);
        }
        Err(cause) => buffer.fail(vk::Result::ERROR_UNKNOWN, &cause),
    }
}

/// Overwrites part of a list of viewports or scissors, which grows to fit.
fn overwrite<T: Copy + Default>(list: &mut SmallVec<[T; 1]>, first: u32, values: &[T]) {
    let range = first as usize..first as usize + values.len();
    list.resize(range.end.max(list.len()), T::default());
    list[range].copy_from_slice(values);
}

pub unsafe fn set_viewports(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    viewports: *const vk::Viewport,
) {
    overwrite(
        &mut dynamic(buffer).viewports,
        first,
        array(viewports, count),
    );
}

pub unsafe fn set_scissors(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    scissors: *const vk::Rect2D,
) {
    overwrite(&mut dynamic(buffer).scissors, first, array(scissors, count));
}

pub unsafe fn set_viewports_with_count(
    buffer: &mut CommandBuffer,
    count: u32,
    viewports: *const vk::Viewport,
) {
    dynamic(buffer).viewports = array(viewports, count).into();
}

pub unsafe fn set_scissors_with_count(
    buffer: &mut CommandBuffer,
    count: u32,
    scissors: *const vk::Rect2D,
) {
    dynamic(buffer).scissors = array(scissors, count).into();
}

/// Commands whose parameters each go to one field.
macro_rules! setters {
    ($($name:ident($($value:ident: $type:ty => $($path:ident).+),+);)*) => {$(
        pub fn $name(buffer: &mut CommandBuffer, $($value: $type),+) {
            let state = dynamic(buffer);
            $(state.$($path).+ = $value;)+
        }
    )*};
}

setters! {
    set_topology(topology: vk::PrimitiveTopology => assembly.topology);
    set_primitive_restart(enable: bool => assembly.primitive_restart);
    set_rasterizer_discard(enable: bool => rasterization.discard);
    set_cull_mode(mode: vk::CullModeFlags => rasterization.cull_mode);
    set_front_face(face: vk::FrontFace => rasterization.front_face);
    set_line_width(width: f32 => rasterization.line_width);
    set_line_stipple(
        factor: u32 => rasterization.line_stipple_factor,
        pattern: u16 => rasterization.line_stipple_pattern
    );
    set_depth_bias_enable(enable: bool => rasterization.depth_bias_enable);
    set_conservative_mode(mode: vk::ConservativeRasterizationModeEXT => rasterization.conservative_mode);
    set_extra_overestimation(pixels: f32 => rasterization.extra_overestimation);
    set_w_scaling_enable(enable: bool => warps.w_scaling_enable);
    set_discard_rectangle_enable(enable: bool => exclusions.discard_enable);
    set_discard_rectangle_mode(mode: vk::DiscardRectangleModeEXT => exclusions.discard_mode);
    set_depth_test(enable: bool => depth.test);
    set_depth_write(enable: bool => depth.write);
    set_depth_compare(compare: vk::CompareOp => depth.compare);
    set_depth_bounds_test(enable: bool => depth.bounds_test);
    set_stencil_test(enable: bool => stencil.test);
    set_patch_control_points(count: u32 => tessellation.patch_control_points);
    set_domain_origin(origin: vk::TessellationDomainOrigin => tessellation.domain_origin);
    set_rasterization_stream(stream: u32 => rasterization.stream);
    set_depth_clamp(enable: bool => rasterization.depth_clamp);
    set_negative_one_to_one(enable: bool => rasterization.negative_one_to_one);
    set_polygon_mode(mode: vk::PolygonMode => rasterization.polygon_mode);
    set_line_mode(mode: vk::LineRasterizationModeKHR => rasterization.line_mode);
    set_line_stipple_enable(enable: bool => rasterization.line_stipple_enable);
    set_sample_locations_enable(enable: bool => multisample.custom_locations);
    set_alpha_to_coverage(enable: bool => multisample.alpha_to_coverage);
    set_alpha_to_one(enable: bool => multisample.alpha_to_one);
    set_coverage_to_color(enable: bool => shading.coverage_to_color);
    set_representative_test(enable: bool => shading.representative_test);
    set_logic_op_enable(enable: bool => blend.logic_op_enable);
    set_logic_op(operation: vk::LogicOp => blend.logic_op);
}

pub unsafe fn set_depth_bias(buffer: &mut CommandBuffer, constant: f32, clamp: f32, slope: f32) {
    let info = vk::DepthBiasInfoEXT::default()
        .depth_bias_constant_factor(constant)
        .depth_bias_clamp(clamp)
        .depth_bias_slope_factor(slope);
    set_depth_bias2(buffer, &info);
}

pub unsafe fn set_depth_bias2(buffer: &mut CommandBuffer, info: &vk::DepthBiasInfoEXT) {
    let unit: vk::DepthBiasRepresentationInfoEXT =
        chain::find(info.p_next).copied().unwrap_or_default();
    let state = &mut dynamic(buffer).rasterization;
    state.depth_bias_constant = info.depth_bias_constant_factor;
    state.depth_bias_clamp = info.depth_bias_clamp;
    state.depth_bias_slope = info.depth_bias_slope_factor;
    state.depth_bias_representation = unit.depth_bias_representation;
    state.depth_bias_exact = unit.depth_bias_exact != vk::FALSE;
}

pub fn set_depth_bounds(buffer: &mut CommandBuffer, min: f32, max: f32) {
    dynamic(buffer).depth.bounds = [min, max];
}

pub fn set_blend_constants(buffer: &mut CommandBuffer, constants: &[f32; 4]) {
    dynamic(buffer).blend.constants = *constants;
}

fn stencil_faces(
    buffer: &mut CommandBuffer,
    faces: StencilFaceFlags,
) -> impl Iterator<Item = &mut vk::StencilOpState> {
    let stencil = &mut dynamic(buffer).stencil;
    let both = [
        (StencilFaceFlags::FRONT, &mut stencil.front),
        (StencilFaceFlags::BACK, &mut stencil.back),
    ];
    both.into_iter()
        .filter_map(move |(face, state)| faces.contains(face).then_some(state))
}

pub fn set_stencil_compare_mask(buffer: &mut CommandBuffer, faces: StencilFaceFlags, mask: u32) {
    stencil_faces(buffer, faces).for_each(|face| face.compare_mask = mask);
}

pub fn set_stencil_write_mask(buffer: &mut CommandBuffer, faces: StencilFaceFlags, mask: u32) {
    stencil_faces(buffer, faces).for_each(|face| face.write_mask = mask);
}

pub fn set_stencil_reference(buffer: &mut CommandBuffer, faces: StencilFaceFlags, reference: u32) {
    stencil_faces(buffer, faces).for_each(|face| face.reference = reference);
}

pub fn set_stencil_op(
    buffer: &mut CommandBuffer,
    faces: StencilFaceFlags,
    fail_op: vk::StencilOp,
    pass_op: vk::StencilOp,
    depth_fail_op: vk::StencilOp,
    compare_op: vk::CompareOp,
) {
    for face in stencil_faces(buffer, faces) {
        *face = vk::StencilOpState {
            fail_op,
            pass_op,
            depth_fail_op,
            compare_op,
            ..*face
        };
    }
}

pub fn set_depth_clip(buffer: &mut CommandBuffer, enable: bool) {
    buffer.draft.graphics.change().depth_clip = Some(enable);
}

pub unsafe fn set_depth_clamp_range(
    buffer: &mut CommandBuffer,
    mode: newer::DepthClampMode,
    range: *const [f32; 2],
) {
    dynamic(buffer).rasterization.depth_clamp_range = state::depth_clamp_range(mode, range);
}

pub fn set_provoking_vertex(buffer: &mut CommandBuffer, mode: vk::ProvokingVertexModeEXT) {
    dynamic(buffer).rasterization.provoking_vertex_last =
        mode == vk::ProvokingVertexModeEXT::LAST_VERTEX;
}

pub fn set_samples(buffer: &mut CommandBuffer, samples: vk::SampleCountFlags) {
    dynamic(buffer).multisample.samples = samples.as_raw();
}

pub fn set_sample_mask(
    buffer: &mut CommandBuffer,
    _samples: vk::SampleCountFlags,
    mask: Option<&u32>,
) {
    dynamic(buffer).multisample.sample_mask = mask.copied().unwrap_or(u32::MAX);
}

pub unsafe fn set_sample_locations(buffer: &mut CommandBuffer, info: &vk::SampleLocationsInfoEXT) {
    dynamic(buffer).multisample.locations = state::sample_locations(info);
}

pub fn set_shading_rate(
    buffer: &mut CommandBuffer,
    size: &vk::Extent2D,
    combiners: &[vk::FragmentShadingRateCombinerOpKHR; 2],
) {
    state::set_shading_rate(&mut dynamic(buffer).shading, *size, *combiners);
}

pub fn set_coverage_location(buffer: &mut CommandBuffer, location: u32) {
    dynamic(buffer).shading.coverage_location = state::coverage_location(location);
}

/// Pairs a command's values with the attachments from `first` on.
unsafe fn per_attachment<'a, Slot, Value: 'a>(
    slots: &mut [Slot],
    first: u32,
    count: u32,
    values: *const Value,
) -> impl Iterator<Item = (&mut Slot, &'a Value)> {
    slots
        .iter_mut()
        .skip(first as usize)
        .zip(array(values, count))
}

pub unsafe fn set_blend_enables(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    enables: *const vk::Bool32,
) {
    for (attachment, &enable) in per_attachment(
        &mut dynamic(buffer).blend.attachments,
        first,
        count,
        enables,
    ) {
        attachment.blend_enable = enable;
    }
}

pub unsafe fn set_blend_equations(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    equations: *const vk::ColorBlendEquationEXT,
) {
    for (attachment, equation) in per_attachment(
        &mut dynamic(buffer).blend.attachments,
        first,
        count,
        equations,
    ) {
        *attachment = vk::PipelineColorBlendAttachmentState {
            src_color_blend_factor: equation.src_color_blend_factor,
            dst_color_blend_factor: equation.dst_color_blend_factor,
            color_blend_op: equation.color_blend_op,
            src_alpha_blend_factor: equation.src_alpha_blend_factor,
            dst_alpha_blend_factor: equation.dst_alpha_blend_factor,
            alpha_blend_op: equation.alpha_blend_op,
            ..*attachment
        };
    }
}

pub unsafe fn set_advanced_blends(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    blends: *const vk::ColorBlendAdvancedEXT,
) {
    let state = &mut dynamic(buffer).blend;
    for (attachment, blend) in per_attachment(&mut state.attachments, first, count, blends) {
        attachment.color_blend_op = blend.advanced_blend_op;
        attachment.alpha_blend_op = blend.advanced_blend_op;
    }
    for (advanced, blend) in per_attachment(&mut state.advanced, first, count, blends) {
        *advanced = AdvancedBlend {
            source_premultiplied: blend.src_premultiplied != vk::FALSE,
            destination_premultiplied: blend.dst_premultiplied != vk::FALSE,
            overlap: blend.blend_overlap,
            clamps: blend.clamp_results != vk::FALSE,
        };
    }
}

pub unsafe fn set_write_masks(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    masks: *const vk::ColorComponentFlags,
) {
    for (attachment, &mask) in
        per_attachment(&mut dynamic(buffer).blend.attachments, first, count, masks)
    {
        attachment.color_write_mask = mask;
    }
}

pub unsafe fn set_write_enables(
    buffer: &mut CommandBuffer,
    count: u32,
    enables: *const vk::Bool32,
) {
    dynamic(buffer).blend.write_enables = state::write_enables(array(enables, count));
}

/// Only shader objects use these. A pipeline must state the same ones itself.
pub unsafe fn set_output_locations(
    buffer: &mut CommandBuffer,
    mapping: Option<&vk::RenderingAttachmentLocationInfoKHR>,
) {
    dynamic(buffer).blend.locations = state::output_locations(mapping);
}

/// A draw reads any attachment from memory as of the last barrier, so a feedback loop needs no notice.
pub fn set_feedback_loop(_buffer: vk::CommandBuffer, _aspects: vk::ImageAspectFlags) {}

/// Shader objects bring the commands for the state of extensions that the device lacks.
pub fn refuse_state<Value>(buffer: &mut CommandBuffer, _value: Value) {
    let cause = "a vkCmdSet command sets the state of an extension that is not supported";
    buffer.fail(vk::Result::ERROR_UNKNOWN, cause);
}

pub fn refuse_table<Value>(buffer: &mut CommandBuffer, _count: u32, values: *const Value) {
    refuse_state(buffer, values);
}
