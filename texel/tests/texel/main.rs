//! Tests of the public API. Expected values come from the specification, worked out in `f64`.

mod access;
mod codec;
mod compressed;
mod cube;
mod harness;
mod paths;
mod robustness;
mod sampling;
mod transfer;
mod ycbcr;
