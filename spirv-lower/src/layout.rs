//! Where a shader finds its descriptors.

use crate::{front::FAR_OFFSET, mapping::Mapping};
use std::collections::BTreeMap;

/// The low half of a buffer descriptor's `extra` is as much of its size as 32-bit offsets reach. The
/// high half is the rest, shifted right by this much.
pub const EXCESS_SIZE_SHIFT: u32 = 16;

/// The `extra` of a buffer descriptor.
pub fn pack_buffer_size(size: u64) -> u64 {
    let beyond = size.saturating_sub(FAR_OFFSET.into());
    let excess = beyond.div_ceil(1 << EXCESS_SIZE_SHIFT).min(u32::MAX.into());
    excess << 32 | (size - (excess << EXCESS_SIZE_SHIFT)).min(FAR_OFFSET.into())
}

/// The part of a pipeline layout that is compiled into a shader.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    /// By set, then binding.
    pub bindings: BTreeMap<(u32, u32), Binding>,
    /// Present if the shader is for descriptor heaps. They then take the place of the bindings.
    pub mappings: Option<Vec<Mapping>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Binding {
    pub place: Place,
    /// Bytes from the start of the place's span.
    pub offset: u32,
    /// Descriptors, or bytes for [`Place::Inline`].
    pub count: u32,
    /// A descriptor that the shader does not reach may be stale, so no load through it may run early.
    pub partially_bound: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// Descriptors in `BoundSet::descriptors`.
    Set,
    /// Descriptors in `BoundSet::dynamic_buffers`.
    Dynamic,
    /// The uniform data itself, in `BoundSet::descriptors`.
    Inline,
}

/// A binding that a shader reaches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UsedBinding {
    pub set: u32,
    pub binding: u32,
    /// Empty if the module has no debug names.
    pub name: String,
    /// The descriptor type in words, such as "storage buffer".
    pub kind: &'static str,
}
