//! The C boundary: how calls, handles, chains and arrays become Rust values.

pub mod array;
pub mod chain;
pub mod entry;
pub mod handle;
pub mod icd;
pub mod newer;
