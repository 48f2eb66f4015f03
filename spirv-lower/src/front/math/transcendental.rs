//! Exponentials, logarithms and trigonometry in single precision, as polynomials.
//!
//! Only exactly defined operations are used, so every CPU gives the same bits. The coefficients are
//! minimax fits over the interval that each comment names, lowest power first. `exp2` flushes denormal
//! results and `log2` flushes denormal arguments, as Vulkan allows in every float mode.

use super::floats::{copy_sign, is_infinite, is_nan};
use crate::{front::term::Term, ir::Type};
use std::f64::consts::{FRAC_1_PI, FRAC_PI_2, LN_2, LOG2_E, PI};

/// (2^x - 1) / x from 0 to 1.
const EXP2: [f64; 5] = [
    0.693151312,
    0.240164449,
    0.0557999157,
    0.00901702763,
    0.00186713105,
];
/// log2(1 + x) / x from sqrt(1/2) - 1 to sqrt(2) - 1.
const LOG2: [f64; 9] = [
    LOG2_E,
    -0.721347347,
    0.480910644,
    -0.360703636,
    0.287916175,
    -0.238945848,
    0.215717337,
    -0.207263273,
    0.125824408,
];
/// (sin x - x) / x^3 in x^2, up to pi / 2.
const SINE: [f64; 4] = [-0.166666596, 0.00833306624, -0.000198096025, 2.60577989e-6];
/// cos x in x^2, up to pi / 2.
const COSINE: [f64; 5] = [
    1.0,
    -0.499999323,
    0.0416639894,
    -0.00138559267,
    2.31943771e-5,
];
/// (atan x - x) / x^3 in x^2, up to 1.
const ARCTANGENT: [f64; 7] = [
    -0.333323914,
    0.199742113,
    -0.140413106,
    0.0996842377,
    -0.0602024043,
    0.0247335353,
    -0.0048223837,
];

/// Below this, the odd hyperbolic functions use their Taylor series, where their formulas would cancel.
const SERIES_LIMIT: f64 = 0.25;
const SINH_SERIES: [f64; 3] = [1.0 / 6.0, 1.0 / 120.0, 1.0 / 5040.0];
const TANH_SERIES: [f64; 4] = [-1.0 / 3.0, 2.0 / 15.0, -17.0 / 315.0, 62.0 / 2835.0];
const ASINH_SERIES: [f64; 4] = [-1.0 / 6.0, 3.0 / 40.0, -15.0 / 336.0, 105.0 / 3456.0];
const ATANH_SERIES: [f64; 4] = [1.0 / 3.0, 1.0 / 5.0, 1.0 / 7.0, 1.0 / 9.0];

/// Adding this to a small float rounds it to an integer, which then lies in the sum's low bits.
const ROUNDER: f64 = (3 << 22) as f64;
const MANTISSA_BITS: u32 = 23;
/// Up to this exponent, repeated squaring is both faster and more precise than a logarithm.
const MAX_SQUARED_POWER: f32 = 128.0;

fn polynomial<'a, const COUNT: usize>(x: Term<'a>, coefficients: [f64; COUNT]) -> Term<'a> {
    let (highest, lower) = (x.like(coefficients[COUNT - 1]), &coefficients[..COUNT - 1]);
    lower
        .iter()
        .rfold(highest, |sum, &coefficient| sum.fma(x, coefficient))
}

/// x + x^3 * p(x^2).
fn odd_polynomial<'a, const COUNT: usize>(x: Term<'a>, coefficients: [f64; COUNT]) -> Term<'a> {
    let square = x * x;
    x.fma(square * polynomial(square, coefficients), x)
}

/// For where nothing else matters. Ruling out NaN costs less than making its bits the same on every CPU.
fn bits_of_positive(x: Term) -> Term {
    x.max(0.0).to_bits()
}

pub fn exp2(x: Term) -> Term {
    // Selecting keeps a NaN. At the bounds the scale's exponent field gives zero and infinity.
    let x = x.less(-127.0).select(-127.0, x);
    let x = x.greater(128.0).select(128.0, x);
    let whole = x.floor();
    let fraction = x - whole;
    let scale = (bits_of_positive(whole + (ROUNDER + 127.0)) << MANTISSA_BITS).bitcast(Type::F32);
    polynomial(fraction, EXP2).fma(fraction, 1.0) * scale
}

pub fn exp(x: Term) -> Term {
    exp2(x * LOG2_E)
}

pub fn log2(x: Term) -> Term {
    let split = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    let exponent = (bits_of_positive(x) - split).signed_shift_right(MANTISSA_BITS);
    let reduced = (bits_of_positive(x) - (exponent << MANTISSA_BITS)).bitcast(Type::F32) - 1.0;
    let ordinary = polynomial(reduced, LOG2).fma(reduced, exponent.convert_signed(Type::F32));
    let too_small = x.less(0.0).select(f64::NAN, f64::NEG_INFINITY);
    let result = x.less(f64::INFINITY).select(ordinary, x);
    x.less(f64::from(f32::MIN_POSITIVE))
        .select(too_small, result)
}

pub fn log(x: Term) -> Term {
    log2(x) * LN_2
}

pub fn pow<'a>(base: Term<'a>, exponent: Term<'a>) -> Term<'a> {
    match exponent
        .as_constant()
        .map(|bits| f32::from_bits(bits as u32))
    {
        Some(power @ 1.0..=MAX_SQUARED_POWER) if power.fract() == 0.0 => {
            whole_power(base, power as u32)
        }
        // The product would be NaN for 0^0 and infinity^0.
        _ => exponent
            .equals(0.0)
            .select(1.0, exp2(exponent * log2(base))),
    }
}

fn whole_power(base: Term, power: u32) -> Term {
    (0..power.ilog2()).rfold(base, |result, bit| {
        let square = result * result;
        if power >> bit & 1 == 1 {
            square * base
        } else {
            square
        }
    })
}

/// An angle as a remainder within a quarter turn of zero, and a sign bit for an odd count of half turns.
struct HalfTurns<'a> {
    remainder: Term<'a>,
    sign: Term<'a>,
}

impl<'a> HalfTurns<'a> {
    fn of(angle: Term<'a>) -> Self {
        let pi_high = f64::from(PI as f32);
        let rounded = angle.fma(FRAC_1_PI, ROUNDER);
        let count = rounded - ROUNDER;
        let remainder = count.fma(pi_high - PI, count.fma(-pi_high, angle));
        Self {
            // An angle in the millions has no precision left, but its result must stay in range.
            remainder: remainder.abs().greater(2.0).select(0.0, remainder),
            sign: bits_of_positive(rounded) << 31,
        }
    }

    fn signed(&self, value: Term<'a>) -> Term<'a> {
        (value.to_bits() ^ self.sign).bitcast(Type::F32)
    }
}

pub fn sin(angle: Term) -> Term {
    let turns = HalfTurns::of(angle);
    let sine = odd_polynomial(turns.remainder, SINE);
    // Rounding can carry a peak just past 1, where `asin` or `sqrt(1 - s * s)` would give NaN.
    turns.signed(sine.abs().greater(1.0).select(sine.trunc(), sine))
}

pub fn cos(angle: Term) -> Term {
    let turns = HalfTurns::of(angle);
    turns.signed(polynomial(turns.remainder * turns.remainder, COSINE))
}

pub fn tan(angle: Term) -> Term {
    sin(angle) / cos(angle)
}

pub fn atan2<'a>(y: Term<'a>, x: Term<'a>) -> Term<'a> {
    let is_steep = y.abs().greater(x.abs());
    let (near, far) = (is_steep.select(x, y).abs(), is_steep.select(y, x).abs());
    let ratio = far
        .equals(0.0)
        .select(near, is_infinite(near).select(1.0, near / far));
    let angle = odd_polynomial(is_nan(far).select(far, ratio), ARCTANGENT);
    let angle = is_steep.select(FRAC_PI_2 - angle, angle);
    copy_sign(x.to_bits().signed_less(0).select(PI - angle, angle), y)
}

pub fn atan(x: Term) -> Term {
    let is_steep = x.abs().greater(1.0);
    let angle = odd_polynomial(is_steep.select(1.0 / x.abs(), x.abs()), ARCTANGENT);
    copy_sign(is_steep.select(FRAC_PI_2 - angle, angle), x)
}

/// The other leg of a right triangle whose hypotenuse is 1.
fn other_leg(x: Term) -> Term {
    (-x).fma(x, 1.0).sqrt()
}

pub fn asin(x: Term) -> Term {
    atan(x / other_leg(x))
}

pub fn acos(x: Term) -> Term {
    atan2(other_leg(x), x)
}

/// An odd function, from its series near zero and from `formula` of the magnitude elsewhere.
fn odd_function<'a, const COUNT: usize>(
    x: Term<'a>,
    series: [f64; COUNT],
    formula: fn(Term) -> Term,
) -> Term<'a> {
    let magnitude = x.abs();
    let near_zero = odd_polynomial(magnitude, series);
    copy_sign(
        magnitude
            .less(SERIES_LIMIT)
            .select(near_zero, formula(magnitude)),
        x,
    )
}

/// Vulkan defines this and `cosh` by their formulas, so they must overflow where `exp` does.
pub fn sinh(x: Term) -> Term {
    odd_function(x, SINH_SERIES, |x| exp(x).fma(0.5, -0.5 / exp(x)))
}

pub fn cosh(x: Term) -> Term {
    let power = exp(x.abs());
    power.fma(0.5, 0.5 / power)
}

pub fn tanh(x: Term) -> Term {
    odd_function(x, TANH_SERIES, |x| {
        1.0 - 2.0 / (exp2(x * (2.0 * LOG2_E)) + 1.0)
    })
}

/// ln(x + sqrt(x^2 + addend)), where the square may overflow.
fn area(x: Term, addend: f64) -> Term {
    let is_large = x.greater(1e9);
    let logarithm = log2(is_large.select(x, x + x.fma(x, addend).sqrt()));
    (logarithm + is_large.select(1.0, 0.0)) * LN_2
}

pub fn asinh(x: Term) -> Term {
    odd_function(x, ASINH_SERIES, |x| area(x, 1.0))
}

pub fn acosh(x: Term) -> Term {
    x.less(1.0).select(f64::NAN, area(x, -1.0))
}

pub fn atanh(x: Term) -> Term {
    odd_function(x, ATANH_SERIES, |x| {
        log2((1.0 + x) / (1.0 - x)) * (LN_2 / 2.0)
    })
}
