//! Shaders from GLSL or SPIR-V assembly, through the front end and the compiler, to their results.

mod assembler;
mod control_flow;
mod errors;
mod harness;
mod images;
mod large;
mod memory;
mod numbers;
mod precision;
#[path = "../../../benches/pipelines/shapes/mod.rs"]
mod shapes;
mod stages;
mod subgroups;
