//! The one definition of each operator, on zero-extended bits.
//!
//! The constant folder calls these, and so do the back end's kernels, whose loops over the lanes
//! vectorize once the operator is a constant. A float result that is NaN is the standard quiet NaN.

use super::{Binary, Compare, Conversion, Type, Unary};
use half::f16;

/// The NaN that arithmetic gives.
pub const fn standard_nan(ty: Type) -> u64 {
    match ty {
        Type::F32 => 0x7fc0_0000,
        _ => 0x7ff8 << 48,
    }
}

#[inline(always)]
pub fn to_float(ty: Type, bits: u64) -> f64 {
    match ty {
        Type::F32 => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits),
    }
}

/// Rounds to the type. For `F32`, rounding a sum, product, quotient or root twice does no harm,
/// since a double has more than twice the precision.
#[inline(always)]
pub fn from_float(ty: Type, value: f64) -> u64 {
    match ty {
        _ if value.is_nan() => standard_nan(ty),
        Type::F32 => (value as f32).to_bits().into(),
        _ => value.to_bits(),
    }
}

#[inline(always)]
fn signed(ty: Type, bits: u64) -> i64 {
    match ty {
        Type::I32 => (bits as i32).into(),
        _ => bits as i64,
    }
}

#[inline(always)]
pub fn unary(op: Unary, ty: Type, a: u64) -> u64 {
    let (unused, sign) = (64 - ty.bits(), 1 << (ty.bits() - 1));
    match op {
        Unary::Not => a ^ ty.ones(),
        Unary::PopCount => a.count_ones().into(),
        Unary::LeadingZeros => (a.leading_zeros() - unused).into(),
        Unary::BitReverse => a.reverse_bits() >> unused,
        Unary::FNeg => a ^ sign,
        Unary::FAbs => a & !sign,
        Unary::Sqrt => from_float(ty, to_float(ty, a).sqrt()),
        Unary::Floor => from_float(ty, to_float(ty, a).floor()),
        Unary::Ceil => from_float(ty, to_float(ty, a).ceil()),
        Unary::Trunc => from_float(ty, to_float(ty, a).trunc()),
        Unary::RoundEven => from_float(ty, to_float(ty, a).round_ties_even()),
    }
}

/// [`binary`] on 16-bit floats. Rounding twice does no harm here either.
pub fn binary_of_halves(op: Binary, a: u16, b: u16) -> u16 {
    let [a, b] = [a, b].map(|bits| f16::from_bits(bits).to_f32_const().to_bits().into());
    let result = f32::from_bits(binary(op, Type::F32, a, b) as u32);
    f16::from_f32_const(result).to_bits()
}

#[inline(always)]
pub fn binary(op: Binary, ty: Type, a: u64, b: u64) -> u64 {
    let (signed_a, signed_b) = (signed(ty, a), signed(ty, b));
    let (x, y) = (to_float(ty, a), to_float(ty, b));
    let count = b as u32 & (ty.bits() - 1);
    let bits = match op {
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::SMulHigh if ty == Type::I32 => ((signed_a * signed_b) >> 32) as u64,
        Binary::UMulHigh if ty == Type::I32 => (a * b) >> 32,
        Binary::SMulHigh => ((i128::from(signed_a) * i128::from(signed_b)) >> 64) as u64,
        Binary::UMulHigh => ((u128::from(a) * u128::from(b)) >> 64) as u64,
        Binary::SDiv | Binary::UDiv if b == 0 => u64::MAX,
        Binary::SRem | Binary::URem if b == 0 => a,
        Binary::SDiv => signed_a.wrapping_div(signed_b) as u64,
        Binary::UDiv => a / b,
        Binary::SRem => signed_a.wrapping_rem(signed_b) as u64,
        Binary::URem => a % b,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl => a << count,
        Binary::LShr => a >> count,
        Binary::AShr => (signed_a >> count) as u64,
        Binary::ClampIndex => {
            let lowest = (signed_b as i32).wrapping_neg();
            signed_a.min(signed_b).max(lowest.into()) as u64
        }
        Binary::SMin => signed_a.min(signed_b) as u64,
        Binary::SMax => signed_a.max(signed_b) as u64,
        Binary::UMin => a.min(b),
        Binary::UMax => a.max(b),
        Binary::FAdd => from_float(ty, x + y),
        Binary::FSub => from_float(ty, x - y),
        Binary::FMul => from_float(ty, x * y),
        Binary::FDiv => from_float(ty, x / y),
        Binary::FMin if x < y || y.is_nan() => a,
        Binary::FMax if x > y || y.is_nan() => a,
        Binary::FMin | Binary::FMax => b,
    };
    bits & ty.ones()
}

#[inline(always)]
pub fn compare(op: Compare, ty: Type, a: u64, b: u64) -> bool {
    let (signed_a, signed_b) = (signed(ty, a), signed(ty, b));
    let (x, y) = (to_float(ty, a), to_float(ty, b));
    match op {
        Compare::Eq => a == b,
        Compare::Ne => a != b,
        Compare::SLt => signed_a < signed_b,
        Compare::SLe => signed_a <= signed_b,
        Compare::SGt => signed_a > signed_b,
        Compare::SGe => signed_a >= signed_b,
        Compare::ULt => a < b,
        Compare::ULe => a <= b,
        Compare::UGt => a > b,
        Compare::UGe => a >= b,
        Compare::FEq => x == y,
        Compare::FNe => x != y,
        Compare::FLt => x < y,
        Compare::FLe => x <= y,
        Compare::FGt => x > y,
        Compare::FGe => x >= y,
    }
}

#[inline(always)]
pub fn fma(ty: Type, a: u64, b: u64, c: u64) -> u64 {
    let exact = match ty {
        Type::F32 => {
            let [a, b, c] = [a, b, c].map(|bits| f32::from_bits(bits as u32));
            a.mul_add(b, c).into()
        }
        _ => f64::from_bits(a).mul_add(f64::from_bits(b), f64::from_bits(c)),
    };
    from_float(ty, exact)
}

#[inline(always)]
pub fn convert(conversion: Conversion, from: Type, to: Type, a: u64) -> u64 {
    use Conversion::{Signed, Unsigned};
    let bits = if from.is_float() {
        let value = to_float(from, a);
        match (conversion, to) {
            (Signed, Type::I32) => value as i32 as u64,
            (Signed, Type::I64) => value as i64 as u64,
            (Unsigned, Type::I32) => (value as u32).into(),
            (Unsigned, Type::I64) => value as u64,
            _ => from_float(to, value),
        }
    } else {
        match (conversion, to) {
            (Signed, Type::F32) => (signed(from, a) as f32).to_bits().into(),
            (Signed, Type::F64) => (signed(from, a) as f64).to_bits(),
            (Unsigned, Type::F32) => (a as f32).to_bits().into(),
            (Unsigned, Type::F64) => (a as f64).to_bits(),
            (Signed, _) => signed(from, a) as u64,
            (Unsigned, _) => a,
        }
    };
    bits & to.ones()
}

#[cfg(test)]
mod tests {
    use super::*;
    use Type::{F32, I32};

    fn bits(value: f32) -> u64 {
        value.to_bits().into()
    }

    #[test]
    fn what_traps_or_differs_between_cpus_has_one_result() {
        let (lowest, minus_one) = (1 << 31, I32.ones());
        assert_eq!(binary(Binary::SDiv, I32, lowest, minus_one), lowest);
        assert_eq!(binary(Binary::UDiv, I32, 7, 0), minus_one);
        assert_eq!(binary(Binary::SRem, I32, 7, 0), 7);
        assert_eq!(binary(Binary::Shl, I32, 1, 33), 2);
        assert_eq!(
            binary(Binary::FMin, F32, bits(2.0), bits(f32::NAN)),
            bits(2.0)
        );
        assert_eq!(
            binary(Binary::FMax, F32, bits(f32::NAN), bits(2.0)),
            bits(2.0)
        );
        assert_eq!(unary(Unary::Sqrt, F32, bits(-1.0)), 0x7fc0_0000);
        let to_integer = |value| convert(Conversion::Signed, F32, I32, bits(value));
        assert_eq!(
            [f32::NAN, -1.9, -1e20, 1e20].map(to_integer),
            [0, minus_one, lowest, lowest - 1]
        );
    }

    #[test]
    fn fma_rounds_once() {
        let just_over_one = bits(1.0 + f32::EPSILON);
        let residue = fma(
            F32,
            just_over_one,
            just_over_one,
            bits(-1.0 - 2.0 * f32::EPSILON),
        );
        assert_eq!(residue, bits(f32::EPSILON * f32::EPSILON));
    }
}
