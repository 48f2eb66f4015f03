//! What a compiled shader takes and gives.
//!
//! A batch's *record* is an array of [`Word`]s: the live mask, each input, then each
//! output. The caller fills the first two parts, and the shader writes every output in every live
//! lane. A 16-bit value is widened to 32 bits, and a 64-bit one takes two components, low half first.
//! Booleans are masks.
//!
//! In a fragment batch, lanes `4q..4q + 4` are a quad: top left, top right, bottom left, bottom right.
//! The lanes of a quad that are not live run as helpers, if any of its lanes is live.
//!
//! The stages that see whole primitives also use the memory that [`block`] describes.

pub mod block;
mod modes;

pub use block::{Block, MeshBlock};
pub use modes::*;

use crate::{
    LANES, Word,
    call::{ResourceUse, ShaderFn},
    ray::{GROUP_BATCHES, RayBlock},
};
use serde::{Deserialize, Serialize};
use std::{any::Any, sync::Arc};

/// The word of a record that masks the real invocations. A fragment shader clears those it discards.
pub const LIVE_SLOT: usize = 0;

pub const MAX_LOCATIONS: usize = 32;
pub const MAX_CLIP_AND_CULL_DISTANCES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Stage {
    Vertex,
    Fragment,
    Compute,
    TessellationControl,
    TessellationEvaluation,
    Geometry,
    Task,
    Mesh,
    RayGeneration,
    Intersection,
    AnyHit,
    ClosestHit,
    Miss,
    Callable,
}

impl Stage {
    pub fn has_records(self) -> bool {
        matches!(
            self,
            Self::Vertex | Self::TessellationEvaluation | Self::Fragment
        )
    }

    pub fn is_ray_tracing(self) -> bool {
        use Stage::*;
        matches!(
            self,
            RayGeneration | Intersection | AnyHit | ClosestHit | Miss | Callable
        )
    }

    pub fn has_workgroups(self) -> bool {
        matches!(self, Self::Compute | Self::Task | Self::Mesh)
    }
}

/// One 32-bit component of a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Component {
    pub location: u8,
    pub component: u8,
}

/// A value that one stage hands to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Varying {
    User(Component),
    ClipDistance(u8),
    CullDistance(u8),
    Layer,
    ViewportIndex,
    /// The primitive's, which no later shader reads.
    ShadingRate,
    /// If a geometry or mesh shader writes it, it is the fragment's [`Input::PrimitiveId`].
    PrimitiveId,
    /// The weight of a primitive's vertex 0, 1 or 2. Only a fragment shader has it, and the next.
    Barycentric(u8),
    /// A user's varying as it is at vertex 0, 1 or 2 of the primitive.
    AtCorner(u8, Component),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Interpolation {
    Flat,
    Linear(Sampling),
    Perspective(Sampling),
}

/// Where in its pixel a value is interpolated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sampling {
    Center,
    Centroid,
    Sample,
}

/// A term of a plane in screen space: its value at the pixel's centre, or its step for one pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum PlaneTerm {
    Center,
    StepX,
    StepY,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Input {
    Attribute(Component),
    VertexIndex,
    InstanceIndex,
    /// All three are filled in, so the last is zero for quads and isolines.
    TessCoord(u8),
    /// Zero if the stage before does not write it.
    Varying(Varying, Interpolation),
    /// The plane of a varying, which lets a shader interpolate at an offset of its own.
    LinearPlane(Varying, PlaneTerm),
    /// The plane of a varying divided by w.
    PerspectivePlane(Varying, PlaneTerm),
    /// The plane of 1 / w.
    InverseWPlane(PlaneTerm),
    FragCoord(u8),
    PointCoord(u8),
    FrontFacing,
    FullyCovered,
    PrimitiveId,
    SampleId,
    SampleMask,
    /// The centre of the fragment's first pixel, where it reads input attachments.
    Pixel(u8),
    ShadingRate,
    FragSize(u8),
    InvocationCount,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Output {
    Position(u8),
    PointSize,
    Varying(Varying),
    Color(Component),
    /// A component of the second colour of dual-source blending.
    SecondColor(u8),
    FragDepth,
    StencilReference,
    SampleMask,
    /// A variable that a patch has once.
    Patch(Component),
    OuterLevel(u8),
    InnerLevel(u8),
    /// How many vertices a geometry invocation emitted. Every geometry shader has it.
    VertexCount,
    /// How many vertices of its own stream came before this one in its strip. Every geometry
    /// shader that makes lines or triangles has it.
    PlaceInStrip,
    /// The stream of an emitted vertex. A shader that only uses stream 0 does not have it.
    Stream,
    /// The number of the vertex at one corner of a mesh's primitive.
    VertexOfPrimitive(u8),
    CullPrimitive,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interface {
    pub stage: Stage,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// It stores to a buffer or image, so it must run even when its outputs are not wanted.
    pub writes_memory: bool,
    /// It has a `debugPrintfEXT`, which counts as writing memory.
    pub prints: bool,
    pub resources: ResourceUse,
    pub fragment: FragmentModes,
    pub workgroup_size: [u32; 3],
    pub shared_bytes: u32,
    pub tessellation: TessellationModes,
    pub geometry: GeometryModes,
    /// Of a control, evaluation or geometry shader.
    pub input_block: Block,
    /// Of a control or geometry shader.
    pub output_block: Block,
    pub mesh: MeshBlock,
    /// The size of a task shader's payload.
    pub payload_bytes: u32,
    /// What transform feedback captures, if this is the last stage before the rasterizer.
    pub feedback: Vec<FeedbackBuffer>,
    pub ray: RayBlock,
}

impl Interface {
    pub fn new(stage: Stage) -> Self {
        Self {
            stage,
            inputs: Vec::new(),
            outputs: Vec::new(),
            writes_memory: false,
            prints: false,
            resources: ResourceUse::default(),
            fragment: FragmentModes::default(),
            workgroup_size: [1; 3],
            shared_bytes: 0,
            tessellation: TessellationModes::default(),
            geometry: GeometryModes::default(),
            input_block: Block::default(),
            output_block: Block::default(),
            mesh: MeshBlock::default(),
            payload_bytes: 0,
            feedback: Vec::new(),
            ray: RayBlock::default(),
        }
    }

    /// The length of one batch's record.
    pub fn record_words(&self) -> usize {
        match self.stage.has_records() {
            true => 1 + self.inputs.len() + self.outputs.len(),
            false => 0,
        }
    }

    /// The most batches that can wait for each other at a barrier.
    pub fn batches_at_barrier(&self) -> usize {
        match (self.stage, self.tessellation.output_vertices) {
            (Stage::TessellationControl, Some(count)) => count as usize,
            (Stage::TessellationControl, None) => MAX_PATCH_VERTICES,
            (stage, _) if stage.is_ray_tracing() => GROUP_BATCHES,
            _ => (self.workgroup_size.iter().product::<u32>() as usize).div_ceil(LANES),
        }
    }

    /// The length of a task shader's output block.
    pub fn task_words(&self) -> usize {
        1 + (self.payload_bytes as usize).div_ceil(size_of::<Word>())
    }

    /// Each input with its place in the record.
    pub fn input_slots(&self) -> impl Iterator<Item = (usize, Input)> {
        (1..).zip(self.inputs.iter().copied())
    }

    /// Each output with its place in the record.
    pub fn output_slots(&self) -> impl Iterator<Item = (usize, Output)> {
        (1 + self.inputs.len()..).zip(self.outputs.iter().copied())
    }

    pub fn output_slot(&self, wanted: Output) -> Option<usize> {
        self.output_slots()
            .find_map(|(slot, output)| (output == wanted).then_some(slot))
    }
}

/// A shader that is ready to call.
pub struct Shader {
    pub entry: ShaderFn,
    pub interface: Interface,
    /// The length of `Call::scratch`.
    pub scratch_words: usize,
    /// Keeps the code behind `entry` mapped.
    pub code: Arc<dyn Any + Send + Sync>,
}
