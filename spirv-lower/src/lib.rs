//! SPIR-V to lane IR, and the passes over it.

pub mod ir;
