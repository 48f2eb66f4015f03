//! Structures and traversal, without Vulkan or a compiler.

mod building;
mod harness;
mod tracing;
