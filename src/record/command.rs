//! What a command buffer holds.

use crate::{
    descriptor::set::DescriptorSet,
    query::{Queries, ResultLayout},
    resource::{Bytes, transfer::Transfer},
    sync::Counter,
};
use ash::vk;
use lanes::{
    call::{Descriptor, Resources},
    interface::Shader,
};
use std::{ops::Range, sync::Arc};

#[derive(Default)]
pub struct Recording {
    pub commands: Vec<Command>,
    /// What the commands' [`Resources`] point to, besides the application's sets.
    pub dynamic_buffers: Vec<Vec<Descriptor>>,
    pub pushed_sets: Vec<Arc<DescriptorSet>>,
}

pub enum Command {
    BeginPass(Box<raster::PassInfo>),
    EndPass,
    Draw(raster::Draw),
    /// The draw lacks the arguments that are in memory.
    DrawIndirect(Box<(raster::Draw, Indirect)>),
    ClearAttachment {
        target: raster::ClearTarget,
        rect: vk::Rect2D,
        layers: Range<u32>,
    },
    Dispatch(Dispatch),
    Transfer(Box<Transfer>),
    /// Commands run in turn, so this matters only inside a pass, where draws are gathered first.
    Barrier,
    SetEvent(Counter, bool),
    WaitEvent(Counter),
    BeginQuery(Queries),
    EndQuery(Queries),
    Timestamp(Queries),
    ResetQueries(Queries),
    CopyQueries(Queries, ResultLayout),
    Execute(Arc<Recording>),
}

pub struct Indirect {
    pub arguments: Bytes,
    pub stride: u32,
    pub max_count: u32,
    pub count: Option<Bytes>,
}

pub struct Dispatch {
    pub shader: Arc<Shader>,
    pub resources: Arc<Resources>,
    pub base: [u32; 3],
    pub groups: Groups,
}

pub enum Groups {
    Direct([u32; 3]),
    Indirect(Bytes),
}
