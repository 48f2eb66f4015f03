//! The state that a draw takes from the command buffer in place of the pipeline.

use ash::vk::DynamicState as Id;
use raster::DrawState;

/// Copies one piece of state from the second to the first.
pub type Override = fn(&mut DrawState, &DrawState);

macro_rules! fields {
    ($($($path:ident).+),+) => {
        |to, from| { $(to.$($path).+.clone_from(&from.$($path).+);)+ }
    };
}

/// Vertex strides are not here, since they belong to the vertex buffers' bindings.
const OVERRIDES: &[(Id, Override)] = &[
    (Id::VIEWPORT, |to, from| {
        copy_prefix(&mut to.viewports, &from.viewports)
    }),
    (Id::SCISSOR, |to, from| {
        copy_prefix(&mut to.scissors, &from.scissors)
    }),
    (Id::VIEWPORT_WITH_COUNT, fields!(viewports)),
    (Id::SCISSOR_WITH_COUNT, fields!(scissors)),
    (Id::PRIMITIVE_TOPOLOGY, fields!(assembly.topology)),
    (
        Id::PRIMITIVE_RESTART_ENABLE,
        fields!(assembly.primitive_restart),
    ),
    (
        Id::RASTERIZER_DISCARD_ENABLE,
        fields!(rasterization.discard),
    ),
    (Id::CULL_MODE, fields!(rasterization.cull_mode)),
    (Id::FRONT_FACE, fields!(rasterization.front_face)),
    (Id::LINE_WIDTH, fields!(rasterization.line_width)),
    (
        Id::LINE_STIPPLE_KHR,
        fields!(
            rasterization.line_stipple_factor,
            rasterization.line_stipple_pattern
        ),
    ),
    (
        Id::DEPTH_BIAS_ENABLE,
        fields!(rasterization.depth_bias_enable),
    ),
    (
        Id::DEPTH_BIAS,
        fields!(
            rasterization.depth_bias_constant,
            rasterization.depth_bias_clamp,
            rasterization.depth_bias_slope
        ),
    ),
    (Id::DEPTH_TEST_ENABLE, fields!(depth.test)),
    (Id::DEPTH_WRITE_ENABLE, fields!(depth.write)),
    (Id::DEPTH_COMPARE_OP, fields!(depth.compare)),
    (Id::DEPTH_BOUNDS_TEST_ENABLE, fields!(depth.bounds_test)),
    (Id::DEPTH_BOUNDS, fields!(depth.bounds)),
    (Id::STENCIL_TEST_ENABLE, fields!(stencil.test)),
    (
        Id::STENCIL_COMPARE_MASK,
        fields!(stencil.front.compare_mask, stencil.back.compare_mask),
    ),
    (
        Id::STENCIL_WRITE_MASK,
        fields!(stencil.front.write_mask, stencil.back.write_mask),
    ),
    (
        Id::STENCIL_REFERENCE,
        fields!(stencil.front.reference, stencil.back.reference),
    ),
    (
        Id::STENCIL_OP,
        fields!(
            stencil.front.fail_op,
            stencil.front.pass_op,
            stencil.front.depth_fail_op,
            stencil.front.compare_op,
            stencil.back.fail_op,
            stencil.back.pass_op,
            stencil.back.depth_fail_op,
            stencil.back.compare_op
        ),
    ),
    (Id::BLEND_CONSTANTS, fields!(blend.constants)),
    (Id::LOGIC_OP_EXT, fields!(blend.logic_op)),
];

pub fn overrides(dynamic: &[Id]) -> Vec<Override> {
    let wanted = OVERRIDES.iter().filter(|(id, _)| dynamic.contains(id));
    wanted.map(|&(_, copy)| copy).collect()
}

/// The pipeline still decides how many there are.
fn copy_prefix<T: Copy>(to: &mut [T], from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}
