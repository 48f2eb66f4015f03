//! What a [`Renderer`](crate::Renderer) is asked to do: passes, draws and clears.

use crate::{DrawState, MAX_COLOR_ATTACHMENTS, RateMap, Stopwatch};
use ash::vk;
use lanes::{
    call::{Resources, Span},
    interface::MAX_FEEDBACK_BUFFERS,
};
use std::{
    ops::Range,
    sync::{Arc, atomic::AtomicU64},
};
use texel::Surface;

pub const MAX_VERTEX_BINDINGS: usize = 32;

/// The most task or mesh workgroups in one grid. A larger grid is not drawn.
pub const MAX_WORKGROUPS: u32 = 1 << 22;

#[derive(Clone, Default)]
pub struct PassInfo {
    pub area: vk::Rect2D,
    /// Ignored when there is a view mask.
    pub layers: u32,
    pub view_mask: u32,
    pub rate_map: Option<RateMap>,
    pub dithers: bool,
    pub colors: [Option<Attachment>; MAX_COLOR_ATTACHMENTS],
    pub depth: Option<Attachment>,
    pub stencil: Option<Attachment>,
    pub implicit_samples: Option<ImplicitSamples>,
}

/// Gives the single-sampled attachments of a pass several samples while they are in tiles. To store
/// one is to resolve it: as its `resolve` says, or else by averaging colours and taking the first
/// sample of depth and stencil.
#[derive(Clone, Copy)]
pub struct ImplicitSamples {
    pub count: u32,
    /// It starts with the samples that the pass before left, if that one `suspends`.
    pub resumes: bool,
    pub suspends: bool,
    /// Whether the process can spare this many more bytes, for samples that must outlast a flush.
    pub has_room: fn(usize) -> bool,
}

/// An attachment that nothing cleared or wrote is not stored.
#[derive(Clone, Copy)]
pub struct Attachment {
    pub surface: Surface,
    /// Channels as [`texel::Codec`] takes them. `None` loads the surface.
    pub clear: Option<[u32; 4]>,
    /// If false, memory may keep its old contents.
    pub store: bool,
    /// If only the attachment's own format is sRGB, its bytes are averaged as they are.
    pub resolve: Option<(Surface, vk::ResolveModeFlags)>,
}

#[derive(Clone, Copy, Debug)]
pub enum ClearTarget {
    /// An attachment's index, and channels as [`texel::Codec`] takes them.
    Color(usize, [u32; 4]),
    Depth(f32),
    Stencil(u32),
}

#[derive(Clone)]
pub struct Draw {
    pub state: Arc<DrawState>,
    pub resources: Resources,
    pub vertex_buffers: VertexBuffers,
    pub indices: Option<IndexBuffer>,
    /// The first vertex, or the first index.
    pub first: u32,
    pub count: u32,
    /// Added to each index.
    pub vertex_offset: i32,
    pub first_instance: u32,
    pub instance_count: u32,
    /// The grid of task or mesh workgroups. A program with a mesh shader reads this in place of
    /// the vertices, indices and instances.
    pub workgroups: [u32; 3],
    pub draw_index: u32,
    /// Present while transform feedback is active.
    pub feedback: Option<Arc<Feedback>>,
    /// Counts the samples that pass.
    pub occlusion: Option<Arc<AtomicU64>>,
    pub statistics: Option<Arc<Statistics>>,
    /// A thin pointer keeps draws small.
    pub primitive_queries: Option<Arc<Vec<PrimitiveQuery>>>,
    pub stopwatch: Option<Arc<Stopwatch>>,
}

impl Draw {
    /// A draw of nothing, which no query counts.
    pub fn new(state: Arc<DrawState>, resources: Resources, vertex_buffers: VertexBuffers) -> Self {
        Self {
            state,
            resources,
            vertex_buffers,
            indices: None,
            first: 0,
            count: 0,
            vertex_offset: 0,
            first_instance: 0,
            instance_count: 0,
            workgroups: [0; 3],
            draw_index: 0,
            feedback: None,
            occlusion: None,
            statistics: None,
            primitive_queries: None,
            stopwatch: None,
        }
    }
}

/// An attribute that is not wholly inside reads as zero bytes.
#[derive(Clone, Copy, Debug)]
pub struct VertexBuffer {
    pub data: Span,
    pub stride: u32,
}

impl Default for VertexBuffer {
    fn default() -> Self {
        Self {
            data: Span::EMPTY,
            stride: 0,
        }
    }
}

/// The first few vertex bindings, in memory that the draw does not own. The others are empty.
#[derive(Clone, Copy, Debug)]
pub struct VertexBuffers(pub *const [VertexBuffer]);

impl VertexBuffers {
    /// # Safety
    /// The list is alive.
    pub unsafe fn get(self, binding: u32) -> VertexBuffer {
        // SAFETY: the caller vouches for it.
        let list = unsafe { &*self.0 };
        list.get(binding as usize).copied().unwrap_or_default()
    }
}

/// An index outside reads as 0.
#[derive(Clone, Copy, Debug)]
pub struct IndexBuffer {
    pub data: Span,
    /// 1, 2 or 4.
    pub index_bytes: u32,
    /// It counts only while primitive restart is on.
    pub restart_index: u32,
}

impl IndexBuffer {
    /// Its restart index is all ones.
    pub fn new(data: Span, index_bytes: u32) -> Self {
        Self {
            data,
            index_bytes,
            restart_index: u32::MAX >> (32 - 8 * index_bytes.clamp(1, 4)),
        }
    }
}

// SAFETY: the span is only read, and only under the contract of `Renderer::draw`.
unsafe impl Send for VertexBuffer {}
// SAFETY: as above.
unsafe impl Sync for VertexBuffer {}
// SAFETY: as above.
unsafe impl Send for VertexBuffers {}
// SAFETY: as above.
unsafe impl Sync for VertexBuffers {}
// SAFETY: as above.
unsafe impl Send for IndexBuffer {}
// SAFETY: as above.
unsafe impl Sync for IndexBuffer {}

/// The buffers that transform feedback appends to.
#[derive(Debug, Default)]
pub struct Feedback {
    pub buffers: [FeedbackBuffer; MAX_FEEDBACK_BUFFERS],
}

#[derive(Debug, Default)]
pub struct FeedbackBuffer {
    /// Null if no buffer is bound. What is captured for it is then dropped.
    pub start: *mut u8,
    pub size: u64,
    /// The counter: where the next vertex goes, in bytes. It is up to date after
    /// [`Renderer::finish_geometry`](crate::Renderer::finish_geometry).
    pub offset: AtomicU64,
}

// SAFETY: the memory is written only under the contract of `Renderer::draw`, and each byte by one
// thread.
unsafe impl Send for FeedbackBuffer {}
// SAFETY: as above.
unsafe impl Sync for FeedbackBuffer {}

/// Counts the primitives of one vertex stream. Without a geometry shader, all are in stream 0.
#[derive(Clone, Debug)]
pub struct PrimitiveQuery {
    pub stream: u32,
    pub counts: Arc<PrimitiveCounts>,
}

#[derive(Debug, Default)]
pub struct PrimitiveCounts {
    pub generated: AtomicU64,
    /// Those that were generated while transform feedback was active.
    pub needed: AtomicU64,
    /// Those of them that the buffers had room for.
    pub written: AtomicU64,
}

/// The counters of a pipeline statistics query.
#[derive(Debug, Default)]
pub struct Statistics {
    pub input_vertices: AtomicU64,
    pub input_primitives: AtomicU64,
    pub vertex_invocations: AtomicU64,
    pub control_patches: AtomicU64,
    pub evaluation_invocations: AtomicU64,
    pub geometry_invocations: AtomicU64,
    pub geometry_primitives: AtomicU64,
    pub task_invocations: AtomicU64,
    pub mesh_invocations: AtomicU64,
    pub clipping_invocations: AtomicU64,
    pub clipping_primitives: AtomicU64,
    pub fragment_invocations: AtomicU64,
}

/// A command that waits for its tiles to be shaded.
pub(crate) enum Command {
    Draw(Draw),
    Clear {
        target: ClearTarget,
        rect: vk::Rect2D,
        layers: Range<u32>,
    },
}
