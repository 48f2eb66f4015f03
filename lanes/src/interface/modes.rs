//! What a shader's execution modes and decorations ask of the fixed functions around it.

use super::Output;
use serde::{Deserialize, Serialize};

pub const MAX_PATCH_VERTICES: usize = 32;
pub const MAX_GEOMETRY_INVOCATIONS: usize = 32;
pub const MAX_GEOMETRY_VERTICES: usize = 1024;
/// Of vertices, and of primitives, in one workgroup.
pub const MAX_MESH_OUTPUTS: usize = 256;
pub const MAX_STREAMS: usize = 4;
pub const MAX_FEEDBACK_BUFFERS: usize = 4;

/// What two invocations must share, for the earlier one to finish before the later one starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Interlock {
    #[default]
    None,
    Pixel,
    /// The pixels of one fragment, at whatever shading rate.
    FragmentArea,
}

/// What the rasterizer must know of a fragment shader to order its tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FragmentModes {
    pub early_tests: bool,
    /// `SampleMask` lacks the samples that the early tests rejected.
    pub post_depth_coverage: bool,
    pub discards: bool,
    pub interlock: Interlock,
    /// It reads an input attachment.
    pub reads_attachments: bool,
    /// It uses `SampleId`, `SamplePosition` or the `Sample` decoration.
    pub per_sample: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Domain {
    Triangles,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Spacing {
    Equal,
    FractionalEven,
    FractionalOdd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum VertexOrder {
    Clockwise,
    CounterClockwise,
}

/// What one tessellation stage declares. Either may declare any of these.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TessellationModes {
    pub domain: Option<Domain>,
    pub spacing: Option<Spacing>,
    pub order: Option<VertexOrder>,
    pub point_mode: bool,
    /// From 1 to [`MAX_PATCH_VERTICES`].
    pub output_vertices: Option<u32>,
}

impl TessellationModes {
    /// The modes of a pair of stages, given the control shader's as `self`.
    pub fn merge(self, evaluation: Self) -> Self {
        Self {
            domain: evaluation.domain.or(self.domain),
            spacing: evaluation.spacing.or(self.spacing),
            order: evaluation.order.or(self.order),
            point_mode: evaluation.point_mode || self.point_mode,
            output_vertices: self.output_vertices.or(evaluation.output_vertices),
        }
    }
}

/// A kind of primitive that a shader takes or makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Topology {
    #[default]
    Points,
    Lines,
    Triangles,
    LinesWithAdjacency,
    TrianglesWithAdjacency,
}

impl Topology {
    pub fn vertex_count(self) -> usize {
        match self {
            Self::Points => 1,
            Self::Lines => 2,
            Self::Triangles => 3,
            Self::LinesWithAdjacency => 4,
            Self::TrianglesWithAdjacency => 6,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct GeometryModes {
    pub input: Topology,
    /// Points, or strips of lines or triangles.
    pub output: Topology,
    /// Up to [`MAX_GEOMETRY_VERTICES`], for all streams together. It may be zero.
    pub max_vertices: u32,
    /// From 1 to [`MAX_GEOMETRY_INVOCATIONS`].
    pub invocations: u32,
}

impl Default for GeometryModes {
    fn default() -> Self {
        Self {
            input: Topology::Points,
            output: Topology::Points,
            max_vertices: 0,
            invocations: 1,
        }
    }
}

/// What a vertex puts in one transform feedback buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FeedbackBuffer {
    /// Below [`MAX_FEEDBACK_BUFFERS`].
    pub binding: u32,
    /// Below [`MAX_STREAMS`].
    pub stream: u32,
    /// The bytes from one vertex to the next.
    pub stride: u32,
    /// Never empty. The bytes between them are left as they are.
    pub captures: Vec<Capture>,
}

/// One 32-bit component that transform feedback writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Capture {
    /// Always among the outputs of the shader's vertices.
    pub output: Output,
    /// In bytes. The component ends within the stride.
    pub offset: u32,
}
