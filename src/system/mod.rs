//! What depends on the operating system.

mod allocation;
mod memory_limit;
pub mod private_files;

pub use allocation::Allocation;
pub use memory_limit::memory_limit;
