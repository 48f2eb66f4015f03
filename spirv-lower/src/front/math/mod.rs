//! Formulas over [`super::term::Term`]s. They know nothing of SPIR-V's instructions or IDs.

pub mod floats;
pub mod geometry;
pub mod integers;
pub mod narrow;
pub mod transcendental;
