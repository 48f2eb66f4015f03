//! What depends on the operating system.

pub mod address_space;
mod allocation;
pub mod budget;
mod control_group;
pub mod futex;
pub mod host_pages;
pub mod private_files;
pub mod shared_memory;
pub mod socket;

pub use allocation::Allocation;
pub use control_group::memory_limit;
