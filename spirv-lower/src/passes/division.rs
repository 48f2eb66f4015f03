//! Divides 32-bit integers by constants with a multiplication, after Granlund and Montgomery.
//!
//! `scalarize` does this, since until then a division tells more about a value's shape.

use crate::ir::{Binary, Builder, Type, Value};

/// `None` unless it is a division or remainder by a constant, other than 0, 1 and -1.
pub fn by_constant(builder: &mut Builder, op: Binary, dividend: Value, by: Value) -> Option<Value> {
    let divisor = builder.as_constant(by)? as u32;
    let quotient = match op {
        _ if builder.type_of(by) != Type::I32 => return None,
        Binary::UDiv | Binary::URem if divisor.is_power_of_two() => {
            return Some(builder.binary(op, dividend, by));
        }
        Binary::UDiv | Binary::URem if divisor > 1 => unsigned(builder, dividend, divisor.into()),
        Binary::SDiv | Binary::SRem if (divisor as i32).unsigned_abs() > 1 => {
            signed(builder, dividend, divisor as i32)
        }
        _ => return None,
    };
    if matches!(op, Binary::UDiv | Binary::SDiv) {
        return Some(quotient);
    }
    let multiple = builder.binary(Binary::Mul, quotient, by);
    Some(builder.binary(Binary::Sub, dividend, multiple))
}

fn unsigned(builder: &mut Builder, dividend: Value, divisor: u64) -> Value {
    let shift = u64::from((divisor - 1).ilog2());
    let factor = (1u64 << (32 + shift)).div_ceil(divisor);
    let high = if factor * divisor - (1 << (32 + shift)) <= 1 << shift {
        builder.binary_constant(Binary::UMulHigh, dividend, factor)
    } else {
        // The factor needs a 33rd bit, whose product is the dividend. Averaging keeps the carry.
        let low_bits = (((2 << shift) - divisor) << 32) / divisor + 1;
        let part = builder.binary_constant(Binary::UMulHigh, dividend, low_bits);
        let difference = builder.binary(Binary::Sub, dividend, part);
        let half = builder.binary_constant(Binary::LShr, difference, 1);
        builder.binary(Binary::Add, part, half)
    };
    builder.binary_constant(Binary::LShr, high, shift)
}

fn signed(builder: &mut Builder, dividend: Value, divisor: i32) -> Value {
    let magnitude = u64::from(divisor.unsigned_abs());
    let shift = u64::from((magnitude - 1).ilog2());
    let sign = builder.binary_constant(Binary::AShr, dividend, 31);
    let quotient = if magnitude.is_power_of_two() {
        let bias = builder.binary_constant(Binary::And, sign, magnitude - 1);
        let biased = builder.binary(Binary::Add, dividend, bias);
        builder.binary_constant(Binary::AShr, biased, shift + 1)
    } else {
        // As a signed number the factor is 2^32 too small, which adding the dividend makes up for.
        let factor = (1 << (32 + shift)) / magnitude + 1;
        let part = builder.binary_constant(Binary::SMulHigh, dividend, factor);
        let high = builder.binary(Binary::Add, part, dividend);
        let floor = builder.binary_constant(Binary::AShr, high, shift);
        builder.binary(Binary::Sub, floor, sign)
    };
    let zero = builder.u32(0);
    match divisor < 0 {
        true => builder.binary(Binary::Sub, zero, quotient),
        false => quotient,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::evaluate;

    #[test]
    fn quotients_and_remainders_are_exact_around_every_kind_of_multiple() {
        let scrambled = (1..150u32).map(|index| index.wrapping_mul(0x9e37_79b9) >> (index % 30));
        let sizes = (2..150)
            .chain(scrambled)
            .chain([1 << 31, (1 << 31) - 1, 1 << 30]);
        for divisor in sizes
            .filter(|&size| size > 1)
            .flat_map(|size: u32| [size, size.wrapping_neg()])
        {
            let last = |top: u32, step: u32| top / step * step;
            let signed_last = last(i32::MAX as u32, (divisor as i32).unsigned_abs());
            let marks = [
                0,
                divisor,
                1 << 31,
                last(u32::MAX, divisor),
                signed_last,
                signed_last.wrapping_neg(),
            ];
            for dividend in marks
                .into_iter()
                .flat_map(|mark| [-1, 0, 1].map(|by| mark.wrapping_add_signed(by)))
            {
                for op in [Binary::UDiv, Binary::URem, Binary::SDiv, Binary::SRem] {
                    // The builder folds each step, since the dividend is a constant too.
                    let mut builder = Builder::new();
                    let (a, b) = (builder.u32(dividend), builder.u32(divisor));
                    let result = by_constant(&mut builder, op, a, b).unwrap();
                    let expected = evaluate::binary(op, Type::I32, dividend.into(), divisor.into());
                    assert_eq!(
                        builder.as_constant(result),
                        Some(expected),
                        "{op:?} {dividend} {divisor}"
                    );
                }
            }
        }
    }
}
