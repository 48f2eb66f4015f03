//! The fixed-function state of a draw, as plain data.
//!
//! Pipelines, libraries and dynamic state all fill the same [`DrawState`]. Each default is the
//! value that leaves its feature off.

use crate::{Combiner, Exclusions, Program, Rate, Warps, primitive::SUBPIXELS};
use ash::vk;
use lanes::call::MAX_SAMPLES;
use smallvec::SmallVec;
use std::sync::Arc;
use texel::Format;

pub const MAX_COLOR_ATTACHMENTS: usize = 8;

/// In pixels.
pub const MAX_EXTRA_OVERESTIMATION: f32 = 16.0;
pub const OVERESTIMATION_GRANULARITY: f32 = 1.0 / SUBPIXELS as f32;

#[derive(Clone, Default)]
pub struct DrawState {
    /// A draw with no program does nothing.
    pub program: Option<Arc<Program>>,
    pub vertex_input: VertexInput,
    pub assembly: Assembly,
    pub tessellation: Tessellation,
    pub viewports: SmallVec<[vk::Viewport; 1]>,
    pub scissors: SmallVec<[vk::Rect2D; 1]>,
    pub warps: Warps,
    pub exclusions: Exclusions,
    pub rasterization: Rasterization,
    pub multisample: Multisample,
    pub shading: Shading,
    pub depth: Depth,
    pub stencil: Stencil,
    pub blend: Blend,
    pub ordered_access: OrderedAccess,
}

/// The attachments in which a fragment, as an input attachment, reads what all before it wrote.
#[derive(Clone, Copy, Debug, Default)]
pub struct OrderedAccess {
    pub colors: bool,
    pub depth: bool,
    pub stencil: bool,
}

#[derive(Clone, Default)]
pub struct VertexInput {
    pub attributes: Arc<[Attribute]>,
}

#[derive(Clone, Copy)]
pub struct Attribute {
    pub location: u32,
    pub binding: u32,
    pub offset: u32,
    pub format: &'static Format,
    /// `None` steps once per vertex. With 0, every instance reads the first instance's value.
    pub instance_divisor: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Assembly {
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tessellation {
    pub patch_control_points: u32,
    pub domain_origin: vk::TessellationDomainOrigin,
}

#[derive(Clone, Copy, Debug)]
pub struct Rasterization {
    pub discard: bool,
    /// The geometry shader's stream that is rasterized.
    pub stream: u32,
    pub depth_clamp: bool,
    /// What depth is clamped to. `None` is the viewport's range.
    pub depth_clamp_range: Option<[f32; 2]>,
    pub depth_clip: bool,
    /// The view volume starts at z = -w, as in OpenGL.
    pub negative_one_to_one: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_bias_enable: bool,
    pub depth_bias_constant: f32,
    pub depth_bias_clamp: f32,
    pub depth_bias_slope: f32,
    pub depth_bias_representation: vk::DepthBiasRepresentationEXT,
    pub depth_bias_exact: bool,
    pub conservative_mode: vk::ConservativeRasterizationModeEXT,
    /// In pixels.
    pub extra_overestimation: f32,
    pub provoking_vertex_last: bool,
    pub line_width: f32,
    /// `DEFAULT` is rectangular.
    pub line_mode: vk::LineRasterizationModeKHR,
    pub line_stipple_enable: bool,
    pub line_stipple_factor: u32,
    pub line_stipple_pattern: u16,
}

impl Default for Rasterization {
    fn default() -> Self {
        Self {
            discard: false,
            stream: 0,
            depth_clamp: false,
            depth_clamp_range: None,
            depth_clip: true,
            negative_one_to_one: false,
            polygon_mode: vk::PolygonMode::FILL,
            cull_mode: vk::CullModeFlags::NONE,
            front_face: vk::FrontFace::COUNTER_CLOCKWISE,
            depth_bias_enable: false,
            depth_bias_constant: 0.0,
            depth_bias_clamp: 0.0,
            depth_bias_slope: 0.0,
            depth_bias_representation:
                vk::DepthBiasRepresentationEXT::LEAST_REPRESENTABLE_VALUE_FORMAT,
            depth_bias_exact: false,
            conservative_mode: vk::ConservativeRasterizationModeEXT::DISABLED,
            extra_overestimation: 0.0,
            provoking_vertex_last: false,
            line_width: 1.0,
            line_mode: vk::LineRasterizationModeKHR::DEFAULT,
            line_stipple_enable: false,
            line_stipple_factor: 1,
            line_stipple_pattern: u16::MAX,
        }
    }
}

impl Rasterization {
    /// What depth is clamped to, if depth clamp is on.
    pub(crate) fn depth_range(&self, viewport: &vk::Viewport) -> [f32; 2] {
        let (near, far) = (viewport.min_depth, viewport.max_depth);
        (self.depth_clamp_range).unwrap_or([near.min(far), near.max(far)])
    }

    #[inline]
    pub(crate) fn is_conservative(&self) -> bool {
        self.conservative_mode != vk::ConservativeRasterizationModeEXT::DISABLED
    }

    /// The extra size in subpixels, if primitives are overestimated.
    pub(crate) fn overestimation(&self) -> Option<i32> {
        let pixels = (self.extra_overestimation).clamp(0.0, MAX_EXTRA_OVERESTIMATION);
        (self.conservative_mode == vk::ConservativeRasterizationModeEXT::OVERESTIMATE)
            .then(|| (pixels / OVERESTIMATION_GRANULARITY).ceil() as i32)
    }

    /// z / w at the near plane.
    pub(crate) fn near_plane(&self) -> f32 {
        if self.negative_one_to_one { -1.0 } else { 0.0 }
    }

    pub(crate) fn clamped_line_width(&self) -> f32 {
        const WIDEST: f32 = 255.0;
        if self.line_width >= 1.0 {
            self.line_width.min(WIDEST)
        } else {
            1.0
        }
    }

    /// The length in pixels of one bit of the stipple pattern.
    pub(crate) fn stipple_factor(&self) -> f32 {
        self.line_stipple_factor.clamp(1, 256) as f32
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Multisample {
    /// 1, 2, 4 or 8. In a pass with attachments, theirs is the count that is used.
    pub samples: u32,
    pub sample_mask: u32,
    pub sample_shading: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    /// Whether `locations` replaces the standard sample locations.
    pub custom_locations: bool,
    /// Where each sample lies within its pixel, in sixteenths. All pixels have the same pattern.
    pub locations: [[u8; 2]; MAX_SAMPLES],
}

impl Default for Multisample {
    fn default() -> Self {
        Self {
            samples: 1,
            sample_mask: u32::MAX,
            sample_shading: false,
            alpha_to_coverage: false,
            alpha_to_one: false,
            custom_locations: false,
            locations: [[8; 2]; MAX_SAMPLES],
        }
    }
}

/// Which fragments are shaded, and what becomes of their coverage.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shading {
    pub rate: Rate,
    /// With the primitive's rate, and then with the attachment's.
    pub combiners: [Combiner; 2],
    /// Fragments are then single pixels, however few samples are to be shaded.
    pub sample_shading_enable: bool,
    pub representative_test: bool,
    pub coverage_to_color: bool,
    /// The output whose first component the coverage mask replaces.
    pub coverage_location: u8,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    pub test: bool,
    pub write: bool,
    pub compare: vk::CompareOp,
    pub bounds_test: bool,
    pub bounds: [f32; 2],
}

#[derive(Clone, Copy, Default)]
pub struct Stencil {
    pub test: bool,
    pub front: vk::StencilOpState,
    pub back: vk::StencilOpState,
}

#[derive(Clone, Copy)]
pub struct Blend {
    pub logic_op_enable: bool,
    pub logic_op: vk::LogicOp,
    pub constants: [f32; 4],
    pub attachments: [vk::PipelineColorBlendAttachmentState; MAX_COLOR_ATTACHMENTS],
    /// How each attachment reads its colours, if its operation is an advanced one.
    pub advanced: [AdvancedBlend; MAX_COLOR_ATTACHMENTS],
    /// One bit for each attachment that may be written.
    pub write_enables: u8,
    /// The shader output location that feeds each attachment.
    pub locations: [Option<u8>; MAX_COLOR_ATTACHMENTS],
}

impl Default for Blend {
    fn default() -> Self {
        let replace = vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA);
        Self {
            logic_op_enable: false,
            logic_op: vk::LogicOp::COPY,
            constants: [0.0; 4],
            attachments: [replace; MAX_COLOR_ATTACHMENTS],
            advanced: [AdvancedBlend::default(); MAX_COLOR_ATTACHMENTS],
            write_enables: u8::MAX,
            locations: std::array::from_fn(|index| Some(index as u8)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct AdvancedBlend {
    pub source_premultiplied: bool,
    pub destination_premultiplied: bool,
    pub overlap: vk::BlendOverlapEXT,
    /// Results are clamped to 0 to 1, whatever the format.
    pub clamps: bool,
}

impl Default for AdvancedBlend {
    fn default() -> Self {
        Self {
            source_premultiplied: true,
            destination_premultiplied: true,
            overlap: vk::BlendOverlapEXT::UNCORRELATED,
            clamps: false,
        }
    }
}
