//! 8- and 16-bit numbers, which live in 32-bit values.
//!
//! An operation on halves is done in single precision and then rounded. For the basic operations
//! that gives the correctly rounded result, since a float has more than twice a half's precision.

use super::floats::{copy_sign, exponent_only, is_infinite};
use crate::{
    front::{term::Term, types::Scalar},
    ir::Type,
};
use rspirv::spirv::FPRoundingMode;

const LARGEST_HALF: f64 = 65504.0;
const SMALLEST_NORMAL_HALF: f64 = 1.0 / (1 << 14) as f64;
const SMALLEST_HALF: f64 = SMALLEST_NORMAL_HALF / 1024.0;
/// How many more mantissa bits a float has than a half.
const EXTRA_BITS: u32 = 13;
/// The difference between the exponent biases, in a float's exponent field.
const REBIAS: u32 = (127 - 15) << 23;

impl Scalar {
    /// Every bit of its width in memory.
    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    fn is_narrow_integer(self) -> bool {
        matches!(self, Self::Integer { bits: ..32, .. })
    }

    /// Brings the result of an operation into this type's range.
    pub fn narrow(self, value: Term) -> Term {
        match self {
            Self::HALF => round_to_half(value, FPRoundingMode::RTE),
            _ if self.is_narrow_integer() => value & self.mask() as u32,
            _ => value,
        }
    }

    pub fn sign_extend(self, value: Term) -> Term {
        if !self.is_narrow_integer() {
            return value;
        }
        let spare = 32 - self.bits();
        (value << spare).signed_shift_right(spare)
    }

    /// Extends a narrow integer as its own signedness says.
    pub fn widen(self, value: Term) -> Term {
        match self {
            Self::Integer { signed: true, .. } => self.sign_extend(value),
            _ => value,
        }
    }

    /// From the zero-extended bits that memory holds.
    pub fn decode(self, stored: Term) -> Term {
        match self {
            Self::Bool => !stored.equals(0),
            Self::HALF => half_from_bits(stored),
            _ => stored,
        }
    }

    pub fn encode(self, value: Term) -> Term {
        match self {
            Self::Bool => value.select(1, 0),
            Self::HALF => half_to_bits(value),
            _ => value,
        }
    }
}

/// The `F32` that holds the half nearest to an `F32` or `F64`, in the direction of `mode`.
pub fn round_to_half(value: Term, mode: FPRoundingMode) -> Term {
    let magnitude = value.abs();
    // The power of two that a half of this size has. Beyond the largest, any step overflows.
    let binade = exponent_only(magnitude).to_bits();
    let [lowest, highest] =
        [SMALLEST_NORMAL_HALF, 65536.0].map(|bound| value.like(bound).to_bits());
    let binade = binade.max(lowest).min(highest).bitcast(value.ty());

    // Adding a number whose last place is the half's last place does the rounding.
    let mantissa_bits = if value.ty() == Type::F64 { 52 } else { 23 };
    let shifter = binade * (1u64 << (mantissa_bits - 10)) as f64;
    let nearest = (magnitude + shifter) - shifter;

    let overflowing = |rounded| Term::greater(rounded, LARGEST_HALF).select(f64::INFINITY, rounded);
    let rounded = if mode == FPRoundingMode::RTE {
        overflowing(nearest)
    } else {
        let step = binade / 1024.0;
        let down = nearest.greater(magnitude).select(nearest - step, nearest);
        let down = (down.greater(LARGEST_HALF) & !is_infinite(down)).select(LARGEST_HALF, down);
        let up = overflowing(nearest.less(magnitude).select(nearest + step, nearest));
        match mode {
            FPRoundingMode::RTP => value.greater(0.0).select(up, down),
            FPRoundingMode::RTN => value.less(0.0).select(up, down),
            _ => down,
        }
    };
    copy_sign(rounded, value).convert_signed(Type::F32)
}

/// `OpQuantizeToF16`, which flushes what is too small for a normal half.
pub fn quantize_to_half(value: Term) -> Term {
    let rounded = round_to_half(value, FPRoundingMode::RTE);
    let is_tiny = rounded.abs().less(SMALLEST_NORMAL_HALF);
    is_tiny.select(copy_sign(rounded.like(0.0), rounded), rounded)
}

/// Reads the low 16 bits. No step makes a denormal float, which some CPUs are slow with.
pub fn half_from_bits(bits: Term) -> Term {
    let magnitude = bits & 0x7fff;
    let normal = (magnitude << EXTRA_BITS) + magnitude.less(0x7c00).select(REBIAS, 2 * REBIAS);
    let denormal = (magnitude.convert_signed(Type::F32) * SMALLEST_HALF).to_bits();
    let sign = (bits & 0x8000) << 16;
    (magnitude.less(0x400).select(denormal, normal) | sign).bitcast(Type::F32)
}

/// `value` must be a half already.
pub fn half_to_bits(value: Term) -> Term {
    let magnitude = value.abs();
    let is_finite = magnitude.less(f64::INFINITY);
    let normal = (magnitude.to_bits() - is_finite.select(REBIAS, 2 * REBIAS)) >> EXTRA_BITS;
    // In a sum with 0.5, the last place is the smallest half.
    let denormal = (magnitude + 0.5).to_bits() & 0x3ff;
    let sign = value.to_bits() >> 16 & 0x8000;
    magnitude
        .less(SMALLEST_NORMAL_HALF)
        .select(denormal, normal)
        | sign
}
