//! How shaders trace rays. Both kinds of tracing leave a request in memory and call a [`HostFn`].
//!
//! A ray query is a [`Query`] in the shader's private storage. A stage of a ray tracing pipeline has
//! an output block for each batch: an [`Invocation`], its incoming payload, then its outgoing one.
//! To trace, call or report, it fills in its request, waits at a barrier so that the other batches
//! of its group can do the same, and calls [`Launch::serve`].

use crate::{Word, call::HostFn};
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// The batches of a group, among which rays are regrouped.
pub const GROUP_BATCHES: usize = 16;
/// Each scalar of the hit attributes takes at least a word, however narrow it is.
pub const MAX_ATTRIBUTE_BYTES: usize = 32;

/// The bits of [`Ray::flags`], which are SPIR-V's.
pub mod flags {
    pub const OPAQUE: u32 = 1;
    pub const NO_OPAQUE: u32 = 1 << 1;
    pub const TERMINATE_ON_FIRST_HIT: u32 = 1 << 2;
    pub const SKIP_CLOSEST_HIT: u32 = 1 << 3;
    pub const CULL_BACK: u32 = 1 << 4;
    pub const CULL_FRONT: u32 = 1 << 5;
    pub const CULL_OPAQUE: u32 = 1 << 6;
    pub const CULL_NO_OPAQUE: u32 = 1 << 7;
    pub const SKIP_TRIANGLES: u32 = 1 << 8;
    pub const SKIP_BOXES: u32 = 1 << 9;
}

/// Declares a struct of nothing but [`Word`]s.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident $fields:tt) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        #[repr(C)]
        pub struct $name $fields
        // SAFETY: every field is made of `Word`s, so there is no padding.
        unsafe impl Zeroable for $name {}
        // SAFETY: as above.
        unsafe impl Pod for $name {}
    };
}

words!(Ray {
    pub flags: Word,
    pub cull_mask: Word,
    pub origin: [Word; 3],
    pub t_min: Word,
    pub direction: [Word; 3],
});

words!(Hit {
    /// [`Hit::NONE`], [`Hit::TRIANGLE`] or [`Hit::BOX`].
    pub kind: Word,
    pub t: Word,
    pub barycentrics: [Word; 2],
    /// Zero or one, as is `is_opaque`.
    pub is_front: Word,
    pub is_opaque: Word,
    pub instance: Word,
    pub custom_index: Word,
    /// The instance's offset in the table of hit groups.
    pub record_offset: Word,
    pub geometry: Word,
    pub primitive: Word,
    /// Where the structure keeps the primitive.
    pub leaf: Word,
});

impl Hit {
    pub const NONE: u32 = 0;
    pub const TRIANGLE: u32 = 1;
    pub const BOX: u32 = 2;
}

words!(
    /// Candidates come in order of distance, so the last one is all the state that traversal needs.
    Query {
        /// The low and high halves of the top-level structure's address.
        pub structure: [Word; 2],
        pub ray: Ray,
        /// Zero once there are no more candidates.
        pub is_open: Word,
        /// By [`CANDIDATE`] and [`COMMITTED`]. Both start as [`Hit::NONE`], at the ray's far end.
        pub hits: [Hit; 2],
        /// The [`Detail`] that was last asked for.
        pub answer: [Word; 12],
    }
);

pub const CANDIDATE: usize = 0;
pub const COMMITTED: usize = 1;

/// What is worked out only for a shader that asks. Matrices are four columns of three.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    ObjectOrigin,
    ObjectDirection,
    ObjectToWorld,
    WorldToObject,
    Positions,
}

impl Detail {
    pub const ALL: [Self; 5] = [
        Self::ObjectOrigin,
        Self::ObjectDirection,
        Self::ObjectToWorld,
        Self::WorldToObject,
        Self::Positions,
    ];

    /// The selector with which `Resources::ray_query` answers for one of the [`Query::hits`].
    pub fn selector(self, hit: usize) -> u32 {
        2 * self as u32 + hit as u32
    }
}

/// The selector with which `Resources::ray_query` finds the next candidate.
pub const PROCEED: u32 = u32::MAX;

words!(
    /// The built-in inputs of a pipeline's stage.
    BuiltIns {
        pub launch_id: [Word; 3],
        pub ray: Ray,
        pub t_max: Word,
        pub hit_kind: Word,
        pub instance: Word,
        pub custom_index: Word,
        pub geometry: Word,
        pub primitive: Word,
        /// The offset of the shader record's data from [`Launch::table`].
        pub record: Word,
        /// By [`Detail`].
        pub details: [[Word; 12]; 5],
    }
);

words!(
    /// A hit that an intersection shader reports.
    Report {
        pub t: Word,
        pub hit_kind: Word,
        pub attributes: [Word; MAX_ATTRIBUTE_BYTES],
    }
);

words!(Invocation {
    pub live: Word,
    pub built_ins: BuiltIns,
    /// Zero, or the [`Request`] that waits to be served.
    pub request: Word,
    /// Set once a request is served, and by an any-hit shader: [`IGNORED`], [`HALT`], both or neither.
    pub verdict: Word,
    /// The index of the miss or callable shader's record.
    pub index: Word,
    pub record_offset: Word,
    pub record_stride: Word,
    pub query: Query,
    /// An intersection shader's request, and the attributes that a hit shader reads.
    pub report: Report,
    /// What was reported for each of the query's hits, if it is a box.
    pub reported: [Report; 2],
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Trace = 1,
    Call,
    Report,
}

pub const IGNORED: u32 = 1;
/// The ray is finished, or the device is lost. A shader that is given this ends at once.
pub const HALT: u32 = 2;

/// What `BlockMemory::inputs` points to in a pipeline's stage.
#[repr(C)]
pub struct Launch {
    /// Takes this struct's address and the batch's index.
    pub serve: HostFn,
    pub size: [u32; 3],
    /// The shader binding table of the stage.
    pub table_bytes: u32,
    pub table: u64,
}

/// What a pipeline's stage uses of its block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RayBlock {
    /// A bit for each word of [`BuiltIns`] that it reads, from the lowest of the first.
    pub built_ins: [u64; 2],
    pub incoming_words: u32,
    pub outgoing_words: u32,
    pub attribute_words: u32,
}

impl RayBlock {
    pub const INCOMING: usize = size_of::<Invocation>() / size_of::<Word>();

    pub fn outgoing(&self) -> usize {
        Self::INCOMING + self.incoming_words as usize
    }

    pub fn words(&self) -> usize {
        self.outgoing() + self.outgoing_words as usize
    }

    pub fn reads(&self, word: usize) -> bool {
        self.built_ins[word / 64] >> (word % 64) & 1 != 0
    }

    pub fn note_read(&mut self, word: usize) {
        self.built_ins[word / 64] |= 1 << (word % 64);
    }
}
