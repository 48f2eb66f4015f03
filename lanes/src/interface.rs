//! What a compiled shader takes and gives.
//!
//! A batch's *record* is an array of [`Word`](crate::Word)s: the live mask, each input, then each
//! output. The caller fills the first two parts, and the shader writes every output in every live
//! lane. A 16-bit value is widened to 32 bits, and a 64-bit one takes two components, low half first.
//! Booleans are masks.
//!
//! In a fragment batch, lanes `4q..4q + 4` are a quad: top left, top right, bottom left, bottom right.
//! The lanes of a quad that are not live run as helpers, if any of its lanes is live.

use crate::call::ShaderFn;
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
    PrimitiveId,
    SampleId,
    SampleMask,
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
}

/// What the rasterizer must know of a fragment shader to order its tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FragmentModes {
    pub early_tests: bool,
    pub discards: bool,
    /// It uses `SampleId`, `SamplePosition` or the `Sample` decoration.
    pub per_sample: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interface {
    pub stage: Stage,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// It stores to a buffer or image, so it must run even when its outputs are not wanted.
    pub writes_memory: bool,
    pub fragment: FragmentModes,
    pub workgroup_size: [u32; 3],
    pub shared_bytes: u32,
}

impl Interface {
    pub fn new(stage: Stage) -> Self {
        Self {
            stage,
            inputs: Vec::new(),
            outputs: Vec::new(),
            writes_memory: false,
            fragment: FragmentModes::default(),
            workgroup_size: [1; 3],
            shared_bytes: 0,
        }
    }

    /// The length of one batch's record.
    pub fn record_words(&self) -> usize {
        match self.stage {
            Stage::Compute => 0,
            _ => 1 + self.inputs.len() + self.outputs.len(),
        }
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
