//! What a command buffer holds.

use super::lists::Lists;
use crate::{
    acceleration,
    boundary::newer,
    descriptor::set::DescriptorSet,
    profile::marks::Mark,
    query::{Queries, ResultLayout},
    resource::{Bytes, indirect_copy::IndirectCopies, transfer::Transfer},
    sync::Counter,
};
use ash::vk;
use lanes::{
    call::{BoundSet, Descriptor, Resources},
    interface::{MAX_FEEDBACK_BUFFERS, Shader},
};
use std::{ops::Range, sync::Arc};

#[derive(Default)]
pub struct Recording {
    pub commands: Vec<Command>,
    // What the commands point to, besides the application's objects.
    pub sets: Lists<BoundSet>,
    pub push_constants: Lists<u8>,
    pub dynamic_buffers: Lists<Descriptor>,
    pub vertex_buffers: Lists<raster::VertexBuffer>,
    pub own_sets: Vec<Arc<DescriptorSet>>,
}

impl Recording {
    /// Frees what is left over from a larger recording.
    pub fn trim(&mut self) {
        self.commands.shrink_to(4 * self.commands.len().max(16));
        self.sets.trim();
        self.push_constants.trim();
        self.vertex_buffers.trim();
        self.dynamic_buffers.trim();
    }

    /// Empties it, but keeps its memory.
    pub fn recycle(&mut self) {
        self.commands.clear();
        self.sets.recycle();
        self.push_constants.recycle();
        self.vertex_buffers.recycle();
        self.dynamic_buffers.recycle();
        self.own_sets.clear();
    }
}

pub enum Command {
    BeginPass(Box<raster::PassInfo>),
    EndPass,
    Draw(raster::Draw),
    /// The draw lacks the arguments that are in memory.
    DrawIndirect(Box<(raster::Draw, Indirect)>),
    DrawMeshIndirect(Box<(raster::Draw, Indirect)>),
    DrawByteCount(Box<(raster::Draw, ByteCount)>),
    ClearAttachment {
        target: raster::ClearTarget,
        rect: vk::Rect2D,
        layers: Range<u32>,
    },
    Dispatch(Dispatch),
    TraceRays(Box<super::trace::TraceRays>),
    Generate(Box<super::generated::Generated>),
    Structure(Box<acceleration::operation::Operation>),
    MeasureStructure(Bytes, Queries),
    Transfer(Box<Transfer>),
    CopyIndirect(Box<IndirectCopies>),
    /// Commands run in turn, so this matters only between dispatches, and inside a pass.
    Barrier,
    Mark(Box<Mark>),
    Note(Box<crate::check::notes::Note>),
    SetEvent(Counter, bool),
    WaitEvent(Counter),
    BeginFeedback {
        buffers: Box<FeedbackBuffers>,
        counters: Box<Counters>,
    },
    EndFeedback(Box<Counters>),
    BeginCondition {
        predicate: Bytes,
        is_inverted: bool,
    },
    EndCondition,
    /// With the vertex stream that it counts.
    BeginQuery(Queries, u32),
    EndQuery(Queries, u32),
    Timestamp(Queries),
    ResetQueries(Queries),
    CopyQueries(Queries, ResultLayout),
    Execute(Arc<Recording>),
}

impl Command {
    pub fn as_dispatch(&self) -> Option<&Dispatch> {
        match self {
            Self::Dispatch(dispatch) => Some(dispatch),
            _ => None,
        }
    }

    /// Whether conditional rendering may discard it.
    pub fn is_conditional(&self) -> bool {
        use Command::*;
        matches!(
            self,
            Draw(_)
                | DrawIndirect(_)
                | DrawMeshIndirect(_)
                | DrawByteCount(_)
                | ClearAttachment { .. }
                | Dispatch(_)
                | Generate(_)
        )
    }
}

pub type FeedbackBuffers = [Option<Bytes>; MAX_FEEDBACK_BUFFERS];
/// Where each transform feedback buffer's position is kept, in 32 bits.
pub type Counters = [Option<Bytes>; MAX_FEEDBACK_BUFFERS];

/// A vertex count that comes from a transform feedback counter.
pub struct ByteCount {
    pub counter: Bytes,
    /// The bytes before the first vertex.
    pub skipped: u32,
    pub stride: u32,
}

pub struct Indirect {
    pub arguments: Bytes,
    pub stride: u32,
    pub max_count: u32,
    pub count: Option<Bytes>,
}

impl From<&newer::DrawIndirect2Info> for Indirect {
    fn from(info: &newer::DrawIndirect2Info) -> Self {
        Self {
            arguments: info.arguments.range.bytes(),
            stride: info.arguments.stride as u32,
            max_count: info.count,
            count: None,
        }
    }
}

impl From<&newer::DrawIndirectCount2Info> for Indirect {
    fn from(info: &newer::DrawIndirectCount2Info) -> Self {
        Self {
            arguments: info.arguments.range.bytes(),
            stride: info.arguments.stride as u32,
            max_count: info.max_count,
            count: Some(info.count.bytes()),
        }
    }
}

pub struct Dispatch {
    pub shader: Arc<Shader>,
    pub resources: Resources,
    pub base: [u32; 3],
    pub groups: Groups,
}

pub enum Groups {
    Direct([u32; 3]),
    Indirect(Bytes),
}
