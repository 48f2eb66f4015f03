//! The graphics state, and the one table of its pieces.
//!
//! Pipelines, libraries and the `vkCmdSet*` commands all fill a [`State`]. Linking copies the pieces
//! of a library's subsets, and a draw copies the pieces that its pipeline calls dynamic.

use crate::{
    boundary::{array::array, newer},
    capabilities::limits::MAX_VERTEX_BINDINGS,
};
use ash::vk::{self, DynamicState as Id};
use lanes::call::MAX_SAMPLES;
use raster::{Combiner, DrawState, MAX_COLOR_ATTACHMENTS, Rate, Shading};
use std::iter;

pub type Subsets = vk::GraphicsPipelineLibraryFlagsEXT;
pub type VertexStrides = [u32; MAX_VERTEX_BINDINGS];

/// What the rasterizer takes, and what is known only once all the pieces are together.
#[derive(Clone, Default)]
pub struct State {
    pub draw: DrawState,
    /// `None` leaves them to the vertex buffers' bindings.
    pub vertex_strides: Option<VertexStrides>,
    /// `None` clips unless depth is clamped.
    pub depth_clip: Option<bool>,
    /// Zero if sample shading is off.
    pub min_sample_shading: f32,
}

impl State {
    pub fn take(&mut self, pieces: Pieces, from: &Self) {
        pieces.iter().for_each(|piece| (piece.copy)(self, from));
    }

    pub fn settle(mut self) -> DrawState {
        let DrawState {
            rasterization,
            multisample,
            ..
        } = &mut self.draw;
        rasterization.depth_clip = self.depth_clip.unwrap_or(!rasterization.depth_clamp);
        multisample.sample_shading = self.min_sample_shading * multisample.samples as f32 > 1.0;
        self.draw
    }
}

struct Piece {
    subset: Subsets,
    /// `None` if it is never dynamic.
    id: Option<Id>,
    copy: fn(&mut State, &State),
}

/// A set of rows of [`PIECES`].
#[derive(Clone, Copy)]
pub struct Pieces(u128);

impl Pieces {
    fn matching(wanted: impl Fn(&Piece) -> bool) -> Self {
        const { assert!(PIECES.len() <= 128) };
        Self(
            PIECES
                .iter()
                .rfold(0, |bits, piece| bits << 1 | u128::from(wanted(piece))),
        )
    }

    pub fn of(subsets: Subsets) -> Self {
        Self::matching(|piece| subsets.contains(piece.subset))
    }

    pub fn named(ids: &[Id]) -> Self {
        Self::matching(|piece| piece.id.is_some_and(|id| ids.contains(&id)))
    }

    pub fn within(self, subsets: Subsets) -> Self {
        Self(self.0 & Self::of(subsets).0)
    }

    pub fn with(self, others: Self) -> Self {
        Self(self.0 | others.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn has(self, id: Id) -> bool {
        self.iter().any(|piece| piece.id == Some(id))
    }

    fn iter(mut self) -> impl Iterator<Item = &'static Piece> {
        iter::from_fn(move || {
            let piece = PIECES.get(self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(piece)
        })
    }
}

/// Copies fields of the [`DrawState`], or with `each`, of every colour attachment.
macro_rules! fields {
    (each $($field:ident),+) => {
        |to, from| {
            for (to, from) in iter::zip(&mut to.draw.blend.attachments, &from.draw.blend.attachments) {
                $(to.$field = from.$field;)+
            }
        }
    };
    (faces $($field:ident),+) => {
        fields!($(stencil.front.$field, stencil.back.$field),+)
    };
    ($($($path:ident).+),+) => {
        |to, from| { $(to.draw.$($path).+.clone_from(&from.draw.$($path).+);)+ }
    };
}

const fn dynamic(subset: Subsets, id: Id, copy: fn(&mut State, &State)) -> Piece {
    Piece {
        subset,
        id: Some(id),
        copy,
    }
}

const fn fixed(subset: Subsets, copy: fn(&mut State, &State)) -> Piece {
    Piece {
        subset,
        id: None,
        copy,
    }
}

const INPUT: Subsets = Subsets::VERTEX_INPUT_INTERFACE;
const GEOMETRY: Subsets = Subsets::PRE_RASTERIZATION_SHADERS;
const FRAGMENT: Subsets = Subsets::FRAGMENT_SHADER;
const OUTPUT: Subsets = Subsets::FRAGMENT_OUTPUT_INTERFACE;

#[rustfmt::skip]
const PIECES: &[Piece] = &[
    fixed(INPUT, |to, from| to.vertex_strides = from.vertex_strides),
    dynamic(INPUT, Id::VERTEX_INPUT_EXT, fields!(vertex_input)),
    dynamic(INPUT, Id::PRIMITIVE_TOPOLOGY, fields!(assembly.topology)),
    dynamic(INPUT, Id::PRIMITIVE_RESTART_ENABLE, fields!(assembly.primitive_restart)),

    dynamic(GEOMETRY, Id::PATCH_CONTROL_POINTS_EXT, fields!(tessellation.patch_control_points)),
    dynamic(GEOMETRY, Id::TESSELLATION_DOMAIN_ORIGIN_EXT, fields!(tessellation.domain_origin)),
    dynamic(GEOMETRY, Id::VIEWPORT_WITH_COUNT, fields!(viewports)),
    dynamic(GEOMETRY, Id::SCISSOR_WITH_COUNT, fields!(scissors)),
    dynamic(GEOMETRY, Id::VIEWPORT, |to, from| copy_prefix(&mut to.draw.viewports, &from.draw.viewports)),
    dynamic(GEOMETRY, Id::SCISSOR, |to, from| copy_prefix(&mut to.draw.scissors, &from.draw.scissors)),
    dynamic(GEOMETRY, Id::VIEWPORT_SWIZZLE_NV, fields!(warps.swizzles)),
    dynamic(GEOMETRY, Id::VIEWPORT_W_SCALING_ENABLE_NV, fields!(warps.w_scaling_enable)),
    dynamic(GEOMETRY, Id::VIEWPORT_W_SCALING_NV, fields!(warps.w_scalings)),
    dynamic(GEOMETRY, Id::EXCLUSIVE_SCISSOR_ENABLE_NV, fields!(exclusions.scissor_enables)),
    dynamic(GEOMETRY, Id::EXCLUSIVE_SCISSOR_NV, fields!(exclusions.scissors)),
    fixed(GEOMETRY, fields!(exclusions.discard_count)),
    dynamic(GEOMETRY, Id::DISCARD_RECTANGLE_ENABLE_EXT, fields!(exclusions.discard_enable)),
    dynamic(GEOMETRY, Id::DISCARD_RECTANGLE_MODE_EXT, fields!(exclusions.discard_mode)),
    dynamic(GEOMETRY, Id::DISCARD_RECTANGLE_EXT, fields!(exclusions.discard_rectangles)),
    dynamic(GEOMETRY, Id::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT, fields!(rasterization.negative_one_to_one)),
    dynamic(GEOMETRY, Id::DEPTH_CLIP_ENABLE_EXT, |to, from| to.depth_clip = from.depth_clip),
    dynamic(GEOMETRY, Id::DEPTH_CLAMP_ENABLE_EXT, fields!(rasterization.depth_clamp)),
    dynamic(GEOMETRY, newer::DEPTH_CLAMP_RANGE, fields!(rasterization.depth_clamp_range)),
    dynamic(GEOMETRY, Id::RASTERIZER_DISCARD_ENABLE, fields!(rasterization.discard)),
    dynamic(GEOMETRY, Id::RASTERIZATION_STREAM_EXT, fields!(rasterization.stream)),
    dynamic(GEOMETRY, Id::PROVOKING_VERTEX_MODE_EXT, fields!(rasterization.provoking_vertex_last)),
    dynamic(GEOMETRY, Id::POLYGON_MODE_EXT, fields!(rasterization.polygon_mode)),
    dynamic(GEOMETRY, Id::CULL_MODE, fields!(rasterization.cull_mode)),
    dynamic(GEOMETRY, Id::FRONT_FACE, fields!(rasterization.front_face)),
    dynamic(GEOMETRY, Id::FRAGMENT_SHADING_RATE_KHR, fields!(shading.rate, shading.combiners)),
    dynamic(GEOMETRY, Id::DEPTH_BIAS_ENABLE, fields!(rasterization.depth_bias_enable)),
    dynamic(GEOMETRY, Id::DEPTH_BIAS,
        fields!(rasterization.depth_bias_constant, rasterization.depth_bias_clamp, rasterization.depth_bias_slope,
            rasterization.depth_bias_representation, rasterization.depth_bias_exact)),
    dynamic(GEOMETRY, Id::CONSERVATIVE_RASTERIZATION_MODE_EXT, fields!(rasterization.conservative_mode)),
    dynamic(GEOMETRY, Id::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT, fields!(rasterization.extra_overestimation)),
    dynamic(GEOMETRY, Id::LINE_WIDTH, fields!(rasterization.line_width)),
    dynamic(GEOMETRY, Id::LINE_RASTERIZATION_MODE_EXT, fields!(rasterization.line_mode)),
    dynamic(GEOMETRY, Id::LINE_STIPPLE_ENABLE_EXT, fields!(rasterization.line_stipple_enable)),
    dynamic(GEOMETRY, Id::LINE_STIPPLE_KHR,
        fields!(rasterization.line_stipple_factor, rasterization.line_stipple_pattern)),

    fixed(FRAGMENT, |to, from| to.min_sample_shading = from.min_sample_shading),
    dynamic(FRAGMENT, Id::DEPTH_TEST_ENABLE, fields!(depth.test)),
    dynamic(FRAGMENT, Id::DEPTH_WRITE_ENABLE, fields!(depth.write)),
    dynamic(FRAGMENT, Id::DEPTH_COMPARE_OP, fields!(depth.compare)),
    dynamic(FRAGMENT, Id::DEPTH_BOUNDS_TEST_ENABLE, fields!(depth.bounds_test)),
    dynamic(FRAGMENT, Id::DEPTH_BOUNDS, fields!(depth.bounds)),
    dynamic(FRAGMENT, Id::STENCIL_TEST_ENABLE, fields!(stencil.test)),
    dynamic(FRAGMENT, Id::STENCIL_OP, fields!(faces fail_op, pass_op, depth_fail_op, compare_op)),
    dynamic(FRAGMENT, Id::STENCIL_COMPARE_MASK, fields!(faces compare_mask)),
    dynamic(FRAGMENT, Id::STENCIL_WRITE_MASK, fields!(faces write_mask)),
    dynamic(FRAGMENT, Id::STENCIL_REFERENCE, fields!(faces reference)),
    dynamic(FRAGMENT, Id::REPRESENTATIVE_FRAGMENT_TEST_ENABLE_NV, fields!(shading.representative_test)),
    fixed(FRAGMENT, fields!(shading.sample_shading_enable)),
    fixed(FRAGMENT, fields!(ordered_access.depth, ordered_access.stencil)),

    fixed(OUTPUT, fields!(blend.locations, ordered_access.colors)),
    dynamic(OUTPUT, Id::RASTERIZATION_SAMPLES_EXT, fields!(multisample.samples)),
    dynamic(OUTPUT, Id::SAMPLE_MASK_EXT, fields!(multisample.sample_mask)),
    dynamic(OUTPUT, Id::SAMPLE_LOCATIONS_ENABLE_EXT, fields!(multisample.custom_locations)),
    dynamic(OUTPUT, Id::SAMPLE_LOCATIONS_EXT, fields!(multisample.locations)),
    dynamic(OUTPUT, Id::ALPHA_TO_COVERAGE_ENABLE_EXT, fields!(multisample.alpha_to_coverage)),
    dynamic(OUTPUT, Id::ALPHA_TO_ONE_ENABLE_EXT, fields!(multisample.alpha_to_one)),
    dynamic(OUTPUT, Id::COVERAGE_TO_COLOR_ENABLE_NV, fields!(shading.coverage_to_color)),
    dynamic(OUTPUT, Id::COVERAGE_TO_COLOR_LOCATION_NV, fields!(shading.coverage_location)),
    dynamic(OUTPUT, Id::LOGIC_OP_ENABLE_EXT, fields!(blend.logic_op_enable)),
    dynamic(OUTPUT, Id::LOGIC_OP_EXT, fields!(blend.logic_op)),
    dynamic(OUTPUT, Id::BLEND_CONSTANTS, fields!(blend.constants)),
    dynamic(OUTPUT, Id::COLOR_BLEND_ENABLE_EXT, fields!(each blend_enable)),
    dynamic(OUTPUT, Id::COLOR_BLEND_EQUATION_EXT, fields!(each
        src_color_blend_factor, dst_color_blend_factor, color_blend_op,
        src_alpha_blend_factor, dst_alpha_blend_factor, alpha_blend_op)),
    dynamic(OUTPUT, Id::COLOR_BLEND_ADVANCED_EXT, fields!(each color_blend_op, alpha_blend_op)),
    dynamic(OUTPUT, Id::COLOR_BLEND_ADVANCED_EXT, fields!(blend.advanced)),
    dynamic(OUTPUT, Id::COLOR_WRITE_MASK_EXT, fields!(each color_write_mask)),
    dynamic(OUTPUT, Id::COLOR_WRITE_ENABLE_EXT, fields!(blend.write_enables)),
];

/// The pipeline still decides how many there are.
fn copy_prefix<T: Copy>(to: &mut [T], from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}

// Create infos and commands give these in the same form.

/// One bit for each attachment. Those past the end of the list may be written.
pub fn write_enables(enables: &[vk::Bool32]) -> u8 {
    let disabled = enables
        .iter()
        .rfold(0, |bits, &enable| bits << 1 | u8::from(enable == vk::FALSE));
    !disabled
}

/// The grid is one pixel, and positions are in sixteenths.
pub unsafe fn sample_locations(info: &vk::SampleLocationsInfoEXT) -> [[u8; 2]; MAX_SAMPLES] {
    let given = array(info.p_sample_locations, info.sample_locations_count);
    let sixteenths = |position: f32| ((position * 16.0 + 0.5) as u8).min(15);
    std::array::from_fn(|sample| {
        given
            .get(sample)
            .map_or([8; 2], |place| [place.x, place.y].map(sixteenths))
    })
}

pub unsafe fn depth_clamp_range(
    mode: newer::DepthClampMode,
    range: *const [f32; 2],
) -> Option<[f32; 2]> {
    (mode == newer::USER_DEFINED_RANGE)
        .then(|| range.as_ref().copied())
        .flatten()
}

pub fn set_shading_rate(
    shading: &mut Shading,
    size: vk::Extent2D,
    combiners: [vk::FragmentShadingRateCombinerOpKHR; 2],
) {
    use vk::FragmentShadingRateCombinerOpKHR as Operation;
    shading.rate = Rate::of_size([size.width, size.height]);
    shading.combiners = combiners.map(|operation| match operation {
        Operation::REPLACE => Combiner::Replace,
        Operation::MIN => Combiner::Min,
        Operation::MAX => Combiner::Max,
        Operation::MUL => Combiner::Multiply,
        _ => Combiner::Keep,
    });
}

/// One that is out of range stays so.
pub fn coverage_location(location: u32) -> u8 {
    location.try_into().unwrap_or(u8::MAX)
}

/// With no mapping, each attachment takes the location of its own index.
pub unsafe fn output_locations(
    mapping: Option<&vk::RenderingAttachmentLocationInfoKHR>,
) -> [Option<u8>; MAX_COLOR_ATTACHMENTS] {
    let mapping = mapping.filter(|mapping| !mapping.p_color_attachment_locations.is_null());
    let given = mapping.map(|mapping| {
        array(
            mapping.p_color_attachment_locations,
            mapping.color_attachment_count,
        )
    });
    std::array::from_fn(|index| match given {
        Some(locations) => u8::try_from(*locations.get(index)?).ok(),
        None => Some(index as u8),
    })
}
