//! Scoria through the Vulkan API and through its command, with no loader or display.
//!
//! Expected values come from the specification or from a calculation of their own. To check the
//! tests themselves, set `TEST_DRIVER` to another driver's library, or to the loader's.

mod bad_shaders;
mod blending;
mod command;
mod compute;
mod depth_stencil;
mod drawing;
mod exactness;
mod extended_instructions;
mod fragments;
mod harness;
mod multisampling;
mod presentation;
mod render_passes;
mod shaders;
mod synchronization;
mod textures;
mod transfers;
