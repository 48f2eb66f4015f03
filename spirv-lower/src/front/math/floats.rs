//! Exact and nearly exact functions of floats and doubles.

use crate::{front::term::Term, ir::Type};

/// The fields of an IEEE 754 format.
struct Fields {
    mantissa_bits: u32,
    bias: u32,
}

impl Fields {
    fn of(value: Term) -> Self {
        match value.ty() {
            Type::F64 => Self {
                mantissa_bits: 52,
                bias: 1023,
            },
            _ => Self {
                mantissa_bits: 23,
                bias: 127,
            },
        }
    }
}

pub fn is_nan(value: Term) -> Term {
    !value.equals(value)
}

pub fn is_infinite(value: Term) -> Term {
    value.abs().equals(f64::INFINITY)
}

/// `magnitude`, which must have no sign, with the sign of `sign`.
pub fn copy_sign<'a>(magnitude: Term<'a>, sign: Term<'a>) -> Term<'a> {
    (magnitude.to_bits() | sign.to_bits() & sign.like(-0.0).to_bits()).bitcast(magnitude.ty())
}

/// The value without its sign and mantissa.
pub fn exponent_only(value: Term) -> Term {
    (value.to_bits() & value.like(f64::INFINITY).to_bits()).bitcast(value.ty())
}

/// Zero for NaN.
pub fn sign(value: Term) -> Term {
    value
        .abs()
        .greater(0.0)
        .select(copy_sign(value.like(1.0), value), 0.0)
}

/// A minimum in which -0 is less than +0. Equal numbers differ at most in their sign bits.
pub fn ordered_min<'a>(left: Term<'a>, right: Term<'a>) -> Term<'a> {
    let either_sign = (left.to_bits() | right.to_bits()).bitcast(left.ty());
    left.equals(right).select(either_sign, left.min(right))
}

pub fn ordered_max<'a>(left: Term<'a>, right: Term<'a>) -> Term<'a> {
    let both_signs = (left.to_bits() & right.to_bits()).bitcast(left.ty());
    left.equals(right).select(both_signs, left.max(right))
}

pub fn ordered_clamp<'a>(value: Term<'a>, low: Term<'a>, high: Term<'a>) -> Term<'a> {
    ordered_min(ordered_max(value, low), high)
}

pub fn mix<'a>(start: Term<'a>, end: Term<'a>, amount: Term<'a>) -> Term<'a> {
    end.fma(amount, start * (1.0 - amount))
}

pub fn smooth_step<'a>(start: Term<'a>, end: Term<'a>, value: Term<'a>) -> Term<'a> {
    let amount = ((value - start) / (end - start)).max(0.0).min(1.0);
    amount * amount * amount.fma(-2.0, 3.0)
}

/// The fractional and whole parts, both with the value's sign.
pub fn modf(value: Term) -> [Term; 2] {
    let whole = value.trunc();
    let fraction = is_infinite(value).select(0.0, (value - whole).abs());
    [copy_sign(fraction, value), whole]
}

/// A significand from 0.5 to 1, and an `I32` exponent. Zero, infinity and NaN have exponent zero.
pub fn frexp(value: Term) -> [Term; 2] {
    let Fields {
        mantissa_bits,
        bias,
    } = Fields::of(value);
    let is_denormal = exponent_only(value).equals(0.0);
    let normal = is_denormal.select(value * (1u64 << mantissa_bits) as f64, value);
    let field = exponent_only(normal).to_bits();
    let significand = (normal.to_bits() ^ field | value.like(0.5).to_bits()).bitcast(value.ty());
    let exponent = (field >> mantissa_bits).convert_unsigned(Type::I32)
        - (bias - 1)
        - is_denormal.select(mantissa_bits, 0);
    let is_ordinary = value.abs().greater(0.0) & !is_infinite(value);
    [
        is_ordinary.select(significand, value),
        is_ordinary.select(exponent, 0),
    ]
}

/// Scales in three steps, since one power of two cannot span from the denormals to the top.
pub fn ldexp<'a>(mut value: Term<'a>, mut exponent: Term<'a>) -> Term<'a> {
    let Fields {
        mantissa_bits,
        bias,
    } = Fields::of(value);
    let reach = exponent.like(bias - 1);
    let mut steps = [(); 3].map(|()| {
        let step = exponent.signed_max(-reach).signed_min(reach);
        exponent = exponent - step;
        step
    });
    // With the largest step last, only the last can round.
    steps.reverse();
    for step in steps {
        let field = (step + bias).convert_unsigned(value.to_bits().ty());
        value = value * (field << mantissa_bits).bitcast(value.ty());
    }
    value
}
