//! The structs that a compiled shader is called with.
//!
//! Compiled code holds no address of its own: all that it reads or calls is reached from [`Call`].

use crate::{Word, image::ImageFn};
use serde::{Deserialize, Serialize};
use std::ptr;

pub const MAX_DESCRIPTOR_SETS: usize = 8;
pub const MAX_PUSH_CONSTANT_BYTES: usize = 256;
pub const MAX_SAMPLES: usize = 8;

/// Runs `group_count` groups in turn, each of `batch_count` batches of 16 invocations.
///
/// A barrier waits for all the batches of its group. Vertex and fragment shaders are called with one
/// group, and [`crate::interface::block`] says what a group is in the stages between them.
pub type ShaderFn = unsafe extern "C" fn(call: *const Call);

/// A function that a shader calls for the lanes in `mask`. It may change the shader's memory.
pub type HostFn = unsafe extern "C" fn(argument: *mut u8, selector: u32, mask: u32);

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Call {
    pub resources: *const Resources,
    /// One record for each batch of each group, in order, as [`crate::interface::Interface`] lays it
    /// out. Some stages have none.
    pub records: *mut Word,
    /// `Shader::scratch_words` words that only this thread uses. Their contents do not matter.
    pub scratch: *mut Word,
    /// `Interface::shared_bytes` bytes and then [`crate::READ_PADDING`], aligned as a [`Word`]. The
    /// shader zeroes them at the start of each group.
    pub shared: *mut u8,
    pub image: ImageFn,
    /// At least 1.
    pub group_count: u32,
    /// At least 1.
    pub batch_count: u32,
    pub values: SystemValues,
}

/// The built-in values that are the same for a whole call.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct SystemValues {
    /// The ID of the call's first workgroup. Each later group adds 1 to x.
    pub first_workgroup: [u32; 3],
    pub num_workgroups: [u32; 3],
    pub base_vertex: u32,
    pub base_instance: u32,
    pub draw_index: u32,
    pub view_index: u32,
    /// Where each sample lies within its pixel, from 0 to 1.
    pub sample_positions: [[f32; 2]; MAX_SAMPLES],
    pub blocks: BlockMemory,
}

/// Where a call's [blocks](crate::interface::block) are. Each address is aligned as a [`Word`].
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BlockMemory {
    /// The first input block, or a mesh shader's payload, which [`crate::READ_PADDING`] follows.
    pub inputs: u64,
    /// The first output block. [`crate::READ_PADDING`] follows the last one of a task shader.
    pub outputs: u64,
    /// The rows in each input block, which is also `PatchVertices`. A geometry shader does not read
    /// it, and takes as many as its input topology has.
    pub input_vertices: u32,
    /// The size of a mesh shader's payload, which is zero without a task shader.
    pub payload_bytes: u32,
}

/// One element of a descriptor array. All zeros is the null descriptor of every type.
///
/// | Type | `address` | `extra` |
/// |---|---|---|
/// | Uniform or storage buffer | its first byte | its size, below 2^31 |
/// | Image, texel buffer, input attachment | the view | |
/// | Sampler | | the sampler |
/// | Combined image sampler | the view | the sampler |
///
/// Views and samplers mean something only to the [`ImageFn`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Descriptor {
    pub address: u64,
    pub extra: u64,
}

/// A range of bytes that a shader reads with a bounds check.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Span {
    pub start: *const u8,
    pub size: u32,
}

impl Span {
    pub const EMPTY: Self = Self {
        start: ptr::null(),
        size: 0,
    };
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct BoundSet {
    /// The set's descriptors and inline uniform blocks.
    pub descriptors: Span,
    /// Its dynamic buffers, as descriptors with their dynamic offsets applied.
    pub dynamic_buffers: Span,
}

impl BoundSet {
    pub const UNBOUND: Self = Self {
        descriptors: Span::EMPTY,
        dynamic_buffers: Span::EMPTY,
    };
}

// SAFETY: the spans are only read, and Vulkan keeps what they point to alive until the work is done.
unsafe impl Send for BoundSet {}
// SAFETY: as above.
unsafe impl Sync for BoundSet {}

/// What is bound for a draw or dispatch. It does not change while a shader runs.
///
/// The two lists need be only as long as the shaders' [`ResourceUse`], so that a command buffer keeps
/// no more of them for each draw.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Resources {
    pub sets: *const BoundSet,
    /// [`crate::READ_PADDING`] follows them.
    pub push_constants: *const u8,
    /// Takes a [`crate::ray::Query`]. Without it, no ray query finds anything.
    pub ray_query: Option<HostFn>,
}

// SAFETY: the lists are only read, and their command buffer lasts until the work is done.
unsafe impl Send for Resources {}
// SAFETY: as above.
unsafe impl Sync for Resources {}

/// How far a shader may read into the lists of its [`Resources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResourceUse {
    pub sets: u32,
    pub push_constant_bytes: u32,
}

impl ResourceUse {
    pub const ALL: Self = Self {
        sets: MAX_DESCRIPTOR_SETS as u32,
        push_constant_bytes: MAX_PUSH_CONSTANT_BYTES as u32,
    };

    pub fn union(self, other: Self) -> Self {
        Self {
            sets: self.sets.max(other.sets),
            push_constant_bytes: self.push_constant_bytes.max(other.push_constant_bytes),
        }
    }
}
