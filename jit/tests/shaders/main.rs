//! Shaders from GLSL or SPIR-V assembly, through the front end and the compiler, to their results.

mod assembler;
mod control_flow;
mod errors;
mod harness;
mod images;
mod memory;
mod numbers;
mod precision;
mod stages;
mod subgroups;
