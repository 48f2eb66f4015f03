//! Guesses how integers step from lane to lane, where the passes cannot be sure.
//!
//! A filter clamps its coordinates, so its offsets are not affine, though they are consecutive
//! everywhere but at the edges. The guess takes every minimum and maximum to change nothing. The
//! code that relies on it checks it first.

use lanes::LANES;
use spirv_lower::{
    ir::{Binary, Op, Value},
    passes::Program,
};

/// Within each run of lanes, each is `size` more than the one before.
#[derive(Clone, Copy)]
pub struct Step {
    pub size: u32,
    pub run: u32,
}

impl Step {
    const fn throughout(size: u32) -> Option<Self> {
        Some(Self {
            size,
            run: LANES as u32,
        })
    }

    /// `known` has the guesses for the values before this one.
    pub fn guess(program: &Program, value: Value, known: &[Option<Self>]) -> Option<Self> {
        let function = program.function();
        let (op, a, b) = match (function[value].op, &*function[value].operands) {
            _ if !program.is_varying(value) => return Self::throughout(0),
            (Op::LaneIndex, _) => return Self::throughout(1),
            (Op::Binary(op), &[a, b]) => (op, a, b),
            _ => return None,
        };
        let constant = function.as_constant(b).map(|bits| bits as u32);
        let (a, b) = (known[a.index()]?, known[b.index()]?);
        let (size, run) = match (op, a.size, b.size) {
            (_, 0, 0) => (0, u32::MAX),
            (Binary::Add, a, b) => (a.wrapping_add(b), u32::MAX),
            (Binary::Sub, a, b) => (a.wrapping_sub(b), u32::MAX),
            (Binary::Mul, a, _) => (a.wrapping_mul(constant?), u32::MAX),
            (Binary::Shl, a, _) => (a.wrapping_shl(constant?), u32::MAX),
            (Binary::SMin | Binary::SMax | Binary::UMin | Binary::UMax, 0, size)
            | (Binary::SMin | Binary::SMax | Binary::UMin | Binary::UMax, size, 0) => {
                (size, u32::MAX)
            }
            (Binary::And, 1, _) => (1, 1 << constant?.trailing_ones().min(31)),
            (Binary::LShr, 1, _) => (0, 1 << (constant? % 32)),
            _ => return None,
        };
        let run = run.min(a.run).min(b.run);
        Some(Self { size, run })
    }
}
