//! How a value differs between lanes, and how integer operators change that.
//!
//! A shape has *runs* because of workgroups. In one that is 8 wide, the local x counts from 0 to 7
//! twice in a batch and the local y has two values, so a row of a tile is two runs of 8 addresses.

use crate::ir::Binary;

/// The shortest run that is tracked, which is one 128-bit vector.
pub const SHORTEST_RUN: u32 = 4;
const WHOLE_BATCH: u32 = lanes::LANES as u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Affine(Affine),
    Varying,
}

/// Within each run of lanes, active or not, each lane is `stride` more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Affine {
    /// 4, 8 or 16 lanes.
    pub run: u32,
    pub stride: u32,
    /// How many low bits are known to be zero in the first lane of each run.
    zeros: u32,
}

impl Affine {
    /// The same value, seen in runs that are no longer than `run`.
    fn split(self, run: u32) -> Self {
        match run < self.run {
            true => Self {
                run,
                zeros: self
                    .zeros
                    .min(self.stride.wrapping_mul(run).trailing_zeros()),
                ..self
            },
            false => self,
        }
    }

    /// For consecutive numbers, the longest runs in which none crosses a multiple of `2^bits`.
    fn aligned_runs(self, bits: u32) -> Option<Self> {
        let run = self.run.min(1 << self.zeros.min(bits).min(4));
        (self.stride == 1 && run >= SHORTEST_RUN).then(|| self.split(run))
    }
}

impl Shape {
    pub const UNIFORM: Self = Self::affine(WHOLE_BATCH, 0, 0);
    pub const LANE_INDEX: Self = Self::affine(WHOLE_BATCH, 1, 32);

    const fn affine(run: u32, stride: u32, zeros: u32) -> Self {
        Self::Affine(Affine {
            run,
            stride,
            zeros: if zeros < 32 { zeros } else { 32 },
        })
    }

    pub fn constant(bits: u32) -> Self {
        Self::affine(WHOLE_BATCH, 0, bits.trailing_zeros())
    }

    pub fn is_uniform(self) -> bool {
        matches!(
            self,
            Self::Affine(Affine {
                run: WHOLE_BATCH,
                stride: 0,
                ..
            })
        )
    }

    fn in_equal_runs(self, other: Self) -> Option<(Affine, Affine)> {
        match (self, other) {
            (Self::Affine(a), Self::Affine(b)) => Some((a.split(b.run), b.split(a.run))),
            _ => None,
        }
    }

    /// The shape of a value that is one or the other, in all lanes alike.
    pub fn join(self, other: Self) -> Self {
        match self.in_equal_runs(other) {
            Some((a, b)) if a.stride == b.stride => {
                Self::affine(a.run, a.stride, a.zeros.min(b.zeros))
            }
            _ => Self::Varying,
        }
    }

    /// The shape of an `I32` result. `constant` is the right operand, if it is one.
    pub fn binary(op: Binary, left: Self, right: Self, constant: Option<u32>) -> Self {
        let operands = left.in_equal_runs(right);
        let shape = operands.and_then(|(a, b)| Self::affine_binary(op, a, b, constant));
        shape.unwrap_or(Self::Varying)
    }

    fn affine_binary(op: Binary, a: Affine, b: Affine, constant: Option<u32>) -> Option<Self> {
        use Binary::*;
        let (run, both_zeros) = (a.run, a.zeros.min(b.zeros));
        let consecutive = |runs: Affine| Self::affine(runs.run, 1, runs.run.ilog2());
        Some(match (op, constant) {
            (Add, _) => Self::affine(run, a.stride.wrapping_add(b.stride), both_zeros),
            (Sub, _) => Self::affine(run, a.stride.wrapping_sub(b.stride), both_zeros),
            (Mul, Some(factor)) => {
                Self::affine(run, a.stride.wrapping_mul(factor), a.zeros + b.zeros)
            }
            (Shl, Some(count)) => Self::affine(run, a.stride << (count % 32), a.zeros + count % 32),
            _ if a.stride == 0 && b.stride == 0 => match op {
                Mul => Self::affine(run, 0, a.zeros + b.zeros),
                And => Self::affine(run, 0, a.zeros.max(b.zeros)),
                _ => Self::affine(run, 0, 0),
            },
            // A run that reaches a limit lies far outside every buffer, wherever it is taken to start.
            (ClampIndex, Some(limit)) if (a.stride as i32).unsigned_abs() <= limit / 256 => {
                Self::affine(run, a.stride, 0)
            }
            (LShr | AShr, Some(count)) => Self::affine(a.aligned_runs(count % 32)?.run, 0, 0),
            (UDiv, Some(1..)) => Self::affine(a.aligned_runs(b.zeros)?.run, 0, 0),
            (URem, Some(1..)) => consecutive(a.aligned_runs(b.zeros)?),
            (And, Some(bits)) if bits & 1 == 1 => {
                consecutive(a.aligned_runs(bits.trailing_ones())?)
            }
            (And, _) if b.stride == 0 => Self::affine(a.aligned_runs(b.zeros)?.run, 0, b.zeros),
            (Or | Xor, _) if b.stride == 0 => consecutive(a.aligned_runs(b.zeros)?),
            (Or | Xor, _) if a.stride == 0 => consecutive(b.aligned_runs(a.zeros)?),
            _ => return None,
        })
    }
}
