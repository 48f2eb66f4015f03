//! Integer functions that the IR has no operator for.

use crate::{
    front::{term::Term, types::Scalar},
    ir::Binary,
};

pub fn is_negative(value: Term) -> Term {
    value.signed_less(0)
}

pub fn all_ones(like: Term) -> Term {
    like.with_bits(u64::MAX)
}

/// A remainder with the divisor's sign.
pub fn signed_modulo<'a>(dividend: Term<'a>, divisor: Term<'a>) -> Term<'a> {
    let remainder = dividend.binary(Binary::SRem, divisor);
    let has_wrong_sign = is_negative(remainder ^ divisor) & !remainder.equals(0);
    has_wrong_sign.select(remainder + divisor, remainder)
}

/// The index of the highest set bit, or -1.
pub fn highest_bit(value: Term) -> Term {
    value.like(value.ty().bits() - 1) - value.leading_zeros()
}

/// The index of the lowest set bit, or -1.
pub fn lowest_bit(value: Term) -> Term {
    highest_bit(value & -value)
}

/// The index of the highest bit that differs from the sign, or -1.
pub fn highest_signed_bit(value: Term) -> Term {
    highest_bit(value ^ value.signed_shift_right(value.ty().bits() - 1))
}

/// The lowest `count` bits, where `count` may be the whole width.
fn low_bits<'a>(like: Term<'a>, count: Term<'a>) -> Term<'a> {
    count
        .less(like.ty().bits())
        .select(!(all_ones(like) << count), all_ones(like))
}

pub fn insert_field<'a>(
    base: Term<'a>,
    field: Term<'a>,
    offset: Term<'a>,
    count: Term<'a>,
) -> Term<'a> {
    let mask = low_bits(base, count) << offset;
    base & !mask | field << offset & mask
}

pub fn extract_field<'a>(base: Term<'a>, offset: Term<'a>, count: Term<'a>) -> Term<'a> {
    base >> offset & low_bits(base, count)
}

pub fn extract_signed_field<'a>(base: Term<'a>, offset: Term<'a>, count: Term<'a>) -> Term<'a> {
    let mask = low_bits(base, count);
    let sign = mask ^ mask >> 1;
    (base >> offset & mask ^ sign) - sign
}

/// The high half of the double-width product of two numbers of type `scalar`.
pub fn multiply_high<'a>(
    scalar: Scalar,
    signed: bool,
    left: Term<'a>,
    right: Term<'a>,
) -> Term<'a> {
    match (scalar.bits(), signed) {
        (32.., true) => left.binary(Binary::SMulHigh, right),
        (32.., false) => left.binary(Binary::UMulHigh, right),
        (bits, true) => {
            scalar.narrow((scalar.sign_extend(left) * scalar.sign_extend(right)) >> bits)
        }
        (bits, false) => (left * right) >> bits,
    }
}

/// Adds two numbers of type `scalar`, stopping at the ends of its range.
pub fn saturating_add<'a>(
    scalar: Scalar,
    signed: bool,
    left: Term<'a>,
    right: Term<'a>,
) -> Term<'a> {
    let sum = scalar.narrow(left + right);
    if !signed {
        return sum.less(left).select(left.with_bits(scalar.mask()), sum);
    }
    let sign_of = |value: Term<'a>| value >> (scalar.bits() - 1);
    let overflows = sign_of((sum ^ left) & (sum ^ right)).equals(1);
    overflows.select(sign_of(left) + left.with_bits(scalar.mask() >> 1), sum)
}
