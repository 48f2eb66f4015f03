//! The C boundary: how calls, handles, chains and arrays become Rust values.

pub mod array;
pub mod chain;
pub mod entry;
pub mod external;
pub mod handle;
pub mod icd;
pub mod newer;

/// The prototype of every entry point, whether or not `ash` has it.
pub mod prototypes {
    pub use super::newer::*;
    pub use ash::vk::*;
}
