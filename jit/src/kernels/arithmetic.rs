//! Operators that 128-bit instruction sets lack. The result replaces the first operand.
//!
//! The 32-bit forms are branch-free loops that the compiler vectorizes at the CPU's full width. The
//! 64-bit forms have no vector instructions to use, and run the IR's own definition.

use super::{Column, Exchange, Request};
use lanes::{LANES, vector::*};
use spirv_lower::ir::{Binary, Conversion, Type, Unary, evaluate};

#[inline(always)]
pub fn unary(exchange: &mut Exchange, request: &Request) {
    let (op, ty) = (Unary::ALL[usize::from(request.details[0])], request.ty());
    let step = |condition| f32::from(u8::from(condition));
    match (op, ty) {
        (Unary::PopCount, Type::I32) => map(exchange, |[a, ..]| a.count_ones()),
        (Unary::LeadingZeros, Type::I32) => map(exchange, |[a, ..]| a.leading_zeros()),
        (Unary::BitReverse, Type::I32) => map(exchange, |[a, ..]| a.reverse_bits()),
        (Unary::RoundEven, Type::F32) => round(exchange, |_, nearest| nearest),
        (Unary::Floor, Type::F32) => round(exchange, |x, nearest| nearest - step(nearest > x)),
        (Unary::Ceil, Type::F32) => round(exchange, |x, nearest| nearest + step(nearest < x)),
        (Unary::Trunc, Type::F32) => round(exchange, |x, nearest| {
            nearest.abs() - step(nearest.abs() > x.abs())
        }),
        _ => map_any(exchange, ty, ty, |[a, ..]| evaluate::unary(op, ty, a)),
    }
}

#[inline(always)]
pub fn binary(exchange: &mut Exchange, request: &Request) {
    let (op, ty) = (Binary::ALL[usize::from(request.details[0])], request.ty());
    let remainder = |a: u32, b: u32, quotient: u32| a.wrapping_sub(quotient.wrapping_mul(b));
    match (op, ty) {
        (Binary::Shl, Type::I32) => map(exchange, |[a, b, _]| a.wrapping_shl(b)),
        (Binary::LShr, Type::I32) => map(exchange, |[a, b, _]| a.wrapping_shr(b)),
        (Binary::AShr, Type::I32) => map(exchange, |[a, b, _]| (a as i32).wrapping_shr(b) as u32),
        (Binary::UDiv, Type::I32) => map(exchange, |[a, b, _]| divide(a, b)),
        (Binary::URem, Type::I32) => map(exchange, |[a, b, _]| remainder(a, b, divide(a, b))),
        (Binary::SDiv, Type::I32) => map(exchange, |[a, b, _]| divide_signed(a, b)),
        (Binary::SRem, Type::I32) => {
            map(exchange, |[a, b, _]| remainder(a, b, divide_signed(a, b)))
        }
        _ => map_any(exchange, ty, ty, |[a, b, _]| evaluate::binary(op, ty, a, b)),
    }
}

pub fn fma(exchange: &mut Exchange, request: &Request) {
    match request.ty() {
        Type::F32 => map(exchange, |operands| {
            fused(operands.map(f32::from_bits)).to_bits()
        }),
        ty => map_any(exchange, ty, ty, |[a, b, c]| evaluate::fma(ty, a, b, c)),
    }
}

pub fn convert(exchange: &mut Exchange, request: &Request) {
    let [conversion, from, to] = request.details.map(usize::from);
    let (conversion, from, to) = (Conversion::ALL[conversion], Type::ALL[from], Type::ALL[to]);
    map_any(exchange, from, to, |[a, ..]| {
        evaluate::convert(conversion, from, to, a)
    });
}

#[inline(always)]
pub fn shuffle<S: Simd>(simd: S, exchange: &mut Exchange) {
    let [values, lanes, ..] = &mut exchange.values;
    let (source, lanes) = (values.0[0], lanes.0[0].u32(simd) & 15);
    *values.narrow() = lanes.to_array().map(|lane| source.0[lane as usize % LANES]);
}

#[inline(always)]
fn map(exchange: &mut Exchange, operator: impl Fn([u32; 3]) -> u32) {
    let [a, b, c, _] = &mut exchange.values;
    for ((a, b), c) in a.narrow().iter_mut().zip(b.narrow()).zip(c.narrow()) {
        *a = operator([*a, *b, *c]);
    }
}

#[inline(always)]
fn map_any(exchange: &mut Exchange, from: Type, to: Type, operator: impl Fn([u64; 3]) -> u64) {
    let mut results = Column::default();
    for lane in 0..LANES {
        results.set(
            to,
            lane,
            operator([0, 1, 2].map(|index| exchange.values[index].get(from, lane))),
        );
    }
    exchange.values[0] = results;
}

/// Rounds to the nearest integer, and lets `correct` move that by one.
#[inline(always)]
fn round(exchange: &mut Exchange, correct: impl Fn(f32, f32) -> f32) {
    /// From here on, floats have no fraction.
    const WHOLE: f32 = (1 << 23) as f32;
    map(exchange, |[bits, ..]| {
        let x = f32::from_bits(bits);
        let nearest = (x.abs() + WHOLE - WHOLE).copysign(x);
        if x.abs() < WHOLE {
            correct(x, nearest).copysign(x).to_bits()
        } else {
            bits
        }
    });
}

/// A double's quotient of 32-bit integers is never rounded up to the next integer.
#[inline(always)]
fn divide(a: u32, b: u32) -> u32 {
    // SAFETY: the quotient lies between 0 and `a`.
    let quotient = unsafe { (f64::from(a) / f64::from(b.max(1))).to_int_unchecked() };
    if b == 0 { u32::MAX } else { quotient }
}

#[inline(always)]
fn divide_signed(a: u32, b: u32) -> u32 {
    let magnitude = divide((a as i32).unsigned_abs(), (b as i32).unsigned_abs());
    if ((a ^ b) as i32) < 0 && b != 0 {
        magnitude.wrapping_neg()
    } else {
        magnitude
    }
}

/// The product is exact in a double. Rounding the sum *to odd* keeps the fact that it was inexact,
/// so that rounding it again to a float gives what one rounding would.
#[inline(always)]
fn fused([a, b, c]: [f32; 3]) -> f32 {
    let (product, addend) = (f64::from(a) * f64::from(b), f64::from(c));
    let sum = product + addend;
    let addend_part = sum - product;
    let error = (product - (sum - addend_part)) + (addend - addend_part);
    let is_inexact = u64::from(error.abs() > 0.0);
    let was_rounded_away = (error.to_bits() ^ sum.to_bits()) >> 63 & is_inexact;
    f64::from_bits((sum.to_bits() - was_rounded_away) | is_inexact) as f32
}
