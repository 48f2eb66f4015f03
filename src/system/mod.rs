//! What depends on the operating system.

pub mod address_space;
mod allocation;
pub mod futex;
pub mod host_pages;
mod memory_limit;
pub mod private_files;
pub mod shared_memory;
pub mod socket;

pub use allocation::Allocation;
pub use memory_limit::memory_limit;
