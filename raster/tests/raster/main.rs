//! Tests through [`raster::Renderer`], with plain Rust functions as shaders.

mod assembly;
mod blending;
mod coverage;
mod depth_stencil;
mod harness;
mod interpolation;
mod lines;
mod multisampling;
mod passes;
