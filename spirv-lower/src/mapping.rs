//! Where a shader for descriptor heaps finds the resources that it declares by set and binding.
//!
//! The heaps are bound in the place of two sets, and push data is the push constants. Vulkan never
//! lets a shader see both kinds of state, so a draw needs no room for another.

use std::ops::Range;

pub const RESOURCE_HEAP_SET: u32 = 0;
pub const SAMPLER_HEAP_SET: u32 = 1;
/// No more of a heap may be bound. An offset that is held to this size is outside any heap.
pub const MAX_HEAP_BYTES: u32 = 1 << 30;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mapping {
    pub set: u32,
    pub bindings: Range<u64>,
    /// `VkSpirvResourceTypeFlagsEXT`: a bit for each [`Declaration`] that it applies to.
    pub declarations: u32,
    pub source: Source,
}

/// The kinds of resource that a mapping tells apart, in the order of their bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declaration {
    Sampler,
    SampledImage,
    ReadOnlyImage,
    ReadWriteImage,
    CombinedSampledImage,
    UniformBuffer,
    ReadOnlyStorageBuffer,
    ReadWriteStorageBuffer,
    AccelerationStructure,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Descriptors(Descriptors),
    /// A uniform block in the resource heap, further on by the word at `push_offset` of push data.
    HeapData {
        offset: u32,
        push_offset: u32,
    },
    /// A uniform block.
    Data(Location),
    /// The address of a buffer or an acceleration structure.
    Address(Location),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Descriptors {
    pub resource: HeapArray,
    /// The sampler of a combined image sampler. One that stands alone is at `resource`.
    pub sampler: HeapArray,
    /// Whether a combined image sampler has one index word, with the sampler's in its top 12 bits.
    pub has_packed_indices: bool,
    /// Whether each element has the next index word.
    pub has_index_array: bool,
    /// The bytes of a sampler that is used in place of the heap's.
    pub embedded_sampler: Option<Vec<u32>>,
}

/// A descriptor is at `offset + index * index_stride + element * array_stride` in its heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HeapArray {
    pub offset: u32,
    pub index: Option<Location>,
    pub index_stride: u32,
    pub array_stride: u32,
}

/// Where a shader reads something that a mapping needs. Each number is an offset in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    PushData(u32),
    ShaderRecord(u32),
    /// After the address that is at `push_offset` of push data.
    Indirect {
        push_offset: u32,
        offset: u32,
    },
}
