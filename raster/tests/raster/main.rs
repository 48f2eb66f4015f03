//! Tests through [`raster::Renderer`], with plain Rust functions as shaders.

mod advanced_blending;
mod assembly;
mod blending;
mod coverage;
mod depth_range;
mod depth_stencil;
mod harness;
mod hiding;
mod interpolation;
mod lines;
mod multisampling;
mod passes;
mod sample_locations;
mod stages;
