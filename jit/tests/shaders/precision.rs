//! The transcendental functions against double-precision maths, within Vulkan's bounds or tighter.

use crate::harness::{evaluate, random_words};
use std::ops::Range;

fn apply(expression: &str, inputs: &[f32]) -> Vec<f32> {
    let expression = format!(
        "floatBitsToUint({})",
        expression.replace('$', "uintBitsToFloat(x)")
    );
    let words: Vec<u32> = inputs.iter().map(|input| input.to_bits()).collect();
    evaluate(&expression, &words)
        .into_iter()
        .map(f32::from_bits)
        .collect()
}

/// Points that are spread evenly over the range, then points that are spread over its exponents.
fn samples(range: Range<f32>) -> Vec<f32> {
    let mut random = random_words(7);
    let length = f64::from(range.end) - f64::from(range.start);
    let mut points: Vec<f32> = (0..20000)
        .map(|step| (f64::from(range.start) + length * f64::from(step) / 20000.0) as f32)
        .collect();
    points.extend(
        (0..100000)
            .map(|_| f32::from_bits(random()))
            .filter(|point| point.is_normal() && range.contains(point)),
    );
    points
}

fn ulp(value: f64) -> f64 {
    value.abs().log2().floor().max(-126.0).exp2() * f64::from(f32::EPSILON)
}

/// `$` in the expression is the argument. `bound` gives the error allowed for it and its exact result.
#[track_caller]
fn check(
    expression: &str,
    range: Range<f32>,
    exact: fn(f64) -> f64,
    bound: impl Fn(f64, f64) -> f64,
) {
    let inputs = samples(range);
    for (&input, result) in inputs.iter().zip(apply(expression, &inputs)) {
        let expected = exact(input.into());
        let (error, allowed) = (
            (f64::from(result) - expected).abs(),
            bound(input.into(), expected),
        );
        assert!(
            error <= allowed,
            "{expression} of {input:e} is {result:e}, not {expected:e}: {} ULP",
            error / ulp(expected)
        );
    }
}

fn ulps(count: f64) -> impl Fn(f64, f64) -> f64 {
    move |_, exact| count * ulp(exact)
}

#[test]
fn exponentials_are_within_three_ulps_and_two_for_each_unit_of_the_argument() {
    check("exp2($)", -126.0..128.0, f64::exp2, ulps(3.0));
    check("exp($)", -87.0..88.7, f64::exp, |x, exact| {
        (3.0 + 2.0 * x.abs()) * ulp(exact)
    });
}

#[test]
fn logarithms_are_within_three_ulps() {
    for range in [f32::MIN_POSITIVE..f32::MAX, 0.1..8.0] {
        check("log2($)", range.clone(), f64::log2, ulps(3.0));
        check("log($)", range, f64::ln, ulps(3.0));
    }
}

#[test]
fn powers_are_within_the_bound_of_their_formula() {
    check(
        "pow($, 2.2)",
        0.001..100.0,
        |x| x.powf(2.2f32.into()),
        ulps(32.0),
    );
    check("pow($, 21.0)", 0.1..10.0, |x| x.powi(21), ulps(21.0));
}

#[test]
fn sines_and_cosines_are_precise_over_many_turns() {
    let bound = |_, _| 2f64.powi(-21);
    check("sin($)", -1000.0..1000.0, f64::sin, bound);
    check("cos($)", -1000.0..1000.0, f64::cos, bound);
    check("tan($)", -1.4..1.4, f64::tan, ulps(32.0));
}

#[test]
fn a_sine_never_exceeds_one() {
    let inputs = [samples(1.5700..1.5716), samples(-1e30..1e30)].concat();
    assert!(
        apply("max(abs(sin($)), abs(cos($)))", &inputs)
            .iter()
            .all(|&result| result <= 1.0)
    );
}

#[test]
fn inverse_trigonometry_is_within_eight_ulps() {
    check("atan($)", -50.0..50.0, f64::atan, ulps(8.0));
    check("atan($, -3.0)", -1e6..1e6, |y| y.atan2(-3.0), ulps(8.0));
    check("atan(0.5, $)", -9.0..9.0, |x| 0.5f64.atan2(x), ulps(8.0));
    check("asin($)", -1.0..1.0, f64::asin, ulps(8.0));
    check("acos($)", -1.0..1.0, f64::acos, ulps(8.0));
}

#[test]
fn hyperbolic_functions_keep_their_precision_near_zero() {
    let bound = |x: f64, exact| (16.0 + 2.0 * x.abs()) * ulp(exact);
    check("sinh($)", -88.7..88.7, f64::sinh, bound);
    check("cosh($)", -88.7..88.7, f64::cosh, bound);
    assert_eq!(apply("sinh($)", &[-89.0]), [f32::NEG_INFINITY]);
    check("tanh($)", -100.0..100.0, f64::tanh, ulps(16.0));
    check("asinh($)", -1e30..1e30, f64::asinh, ulps(16.0));
    check("acosh($)", 1.05..1e30, f64::acosh, ulps(16.0));
    check("atanh($)", -0.999..0.999, f64::atanh, ulps(16.0));
}

#[test]
fn zeros_infinities_and_nans_give_what_ieee_754_does() {
    let inputs = [0.0, f32::INFINITY, f32::NEG_INFINITY, f32::NAN];
    let functions = [
        ("exp($)", f32::exp as fn(f32) -> f32),
        ("log($)", f32::ln),
        ("sin($)", f32::sin),
        ("cos($)", f32::cos),
        ("atan($)", f32::atan),
        ("atan($, $)", |x| x.atan2(x)),
        ("asin($)", f32::asin),
        ("sinh($)", f32::sinh),
        ("cosh($)", f32::cosh),
        ("tanh($)", f32::tanh),
        ("asinh($)", f32::asinh),
        ("acosh($)", f32::acosh),
        ("atanh($)", f32::atanh),
        ("pow(abs($), 1.5)", |x| x.abs().powf(1.5)),
    ];
    for (expression, exact) in functions {
        for (input, result) in inputs.into_iter().zip(apply(expression, &inputs)) {
            let expected = exact(input);
            let agrees = result == expected
                || (result - expected).abs() < 1e-6
                || (result.is_nan() && expected.is_nan());
            assert!(agrees, "{expression} of {input} is {result}");
        }
    }
}
