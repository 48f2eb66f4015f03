//! Descriptor sets. A set is an array of 16-byte [`lanes::call::Descriptor`]s, which shaders read in
//! place, so a set may be updated after it is bound.

pub mod buffer;
pub mod heap;
pub mod layout;
pub mod mapping;
pub mod pool;
pub mod set;
pub mod template;
pub mod update;
