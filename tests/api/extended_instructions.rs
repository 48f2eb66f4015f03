//! `GLSL.std.450`, against the same formulas in double precision.
//!
//! The interpolation instructions are in `multisampling`.

use crate::harness::{device, random_words};
use anyhow::Result;
use glam::{DMat3, DVec3, dvec3};

/// A GLSL expression of `x`, from -1 to 1, and `y`, from 0.5 to 4, and its value.
type Row = (&'static str, fn(f64, f64) -> f64);

fn check(rows: &[Row], tolerance: f64) -> Result<()> {
    let stores: Vec<_> = rows
        .iter()
        .enumerate()
        .map(|(index, row)| format!("data[first + {index}] = float({});", row.0))
        .collect();
    let (stride, stores) = (rows.len(), stores.concat());
    let shader = format!(
        "
        layout(local_size_x = 64) in;
        layout(binding = 0) buffer Data {{ float data[]; }};
        void main() {{
            uint first = gl_LocalInvocationIndex * {stride};
            float x = data[first], y = data[first + 1], whole;
            int exponent, i = int(x * 1000);
            vec3 a = vec3(x, y, 1), b = vec3(2, x, -y);
            mat3 m = mat3(a, b, vec3(0.5, -3, 9));
            {stores}
        }}"
    );
    let mut random = random_words(3).map(|word| (word % 4096) as f32 / 4096.0 + 1.0 / 16384.0);
    let mut inputs = vec![0.0; 64 * stride];
    for invocation in inputs.chunks_mut(stride) {
        invocation[0] = 2.0 * random.next().unwrap() - 1.0;
        invocation[1] = 0.5 + 3.5 * random.next().unwrap();
    }
    let outputs = device()?.transform(&shader, &inputs, [1, 1, 1])?;
    for (input, output) in inputs.chunks(stride).zip(outputs.chunks(stride)) {
        let (x, y) = (f64::from(input[0]), f64::from(input[1]));
        for ((expression, formula), &actual) in rows.iter().zip(output) {
            let expected = formula(x, y);
            let close = (f64::from(actual) - expected).abs() <= tolerance * expected.abs().max(1.0);
            assert!(
                close,
                "{expression} is {actual}, not {expected}, at x = {x}, y = {y}"
            );
        }
    }
    Ok(())
}

#[test]
fn rounding_and_selection_are_exact() -> Result<()> {
    let rows: &[Row] = &[
        ("round(x * 9)", |x, _| (x * 9.0).round()),
        ("roundEven(floor(x * 9) + 0.5)", |x, _| {
            ((x * 9.0).floor() + 0.5).round_ties_even()
        }),
        ("trunc(x * 9)", |x, _| (x * 9.0).trunc()),
        ("ceil(x * 9)", |x, _| (x * 9.0).ceil()),
        ("fract(x * 9)", |x, _| (x * 9.0).rem_euclid(1.0)),
        ("modf(x * 9, whole) * 2 + whole", |x, _| {
            (x * 9.0).fract() + x * 9.0
        }),
        ("abs(x) + sign(x)", |x, _| x.abs() + x.signum()),
        ("min(x, y - 1)", |x, y| x.min(y - 1.0)),
        ("max(x, y - 1)", |x, y| x.max(y - 1.0)),
        ("clamp(x, -0.5, 0.25)", |x, _| x.clamp(-0.5, 0.25)),
        ("step(y - 1, x)", |x, y| f64::from(x >= y - 1.0)),
        ("ldexp(x, int(y))", |x, y| x * y.trunc().exp2()),
        ("frexp(y, exponent)", |_, y| {
            y / (y.log2().floor() + 1.0).exp2()
        }),
        ("exponent", |_, y| y.log2().floor() + 1.0),
    ];
    check(rows, 0.0)
}

#[test]
fn integer_functions_respect_signedness() -> Result<()> {
    fn i(x: f64) -> i32 {
        (x * 1000.0) as i32
    }
    let rows: &[Row] = &[
        ("abs(i) * 2 + sign(i)", |x, _| {
            (i(x).abs() * 2 + i(x).signum()).into()
        }),
        ("min(i, 5) + max(i, -300)", |x, _| {
            (i(x).min(5) + i(x).max(-300)).into()
        }),
        ("min(uint(i), 500u)", |x, _| (i(x) as u32).min(500).into()),
        ("max(uint(i), 500u) & 0xffff", |x, _| {
            ((i(x) as u32).max(500) & 0xffff).into()
        }),
        ("clamp(i, -9, 400)", |x, _| i(x).clamp(-9, 400).into()),
        ("clamp(uint(i), 9u, 400u)", |x, _| {
            (i(x) as u32).clamp(9, 400).into()
        }),
        ("findLSB(i | 2048)", |x, _| {
            (i(x) | 2048).trailing_zeros().into()
        }),
        ("findMSB(uint(i))", |x, _| {
            31.0 - f64::from(i(x).leading_zeros())
        }),
        ("findMSB(i)", |x, _| {
            31.0 - f64::from(i(x).max(!i(x)).leading_zeros())
        }),
    ];
    check(rows, 0.0)
}

#[test]
fn exponentials_and_roots_are_within_a_few_units_in_the_last_place() -> Result<()> {
    let rows: &[Row] = &[
        ("exp(x * 4)", |x, _| (x * 4.0).exp()),
        ("exp2(x * 4)", |x, _| (x * 4.0).exp2()),
        ("log(y)", |_, y| y.ln()),
        ("log2(y)", |_, y| y.log2()),
        ("pow(y, x * 2)", |x, y| y.powf(x * 2.0)),
        ("sqrt(y)", |_, y| y.sqrt()),
        ("inversesqrt(y)", |_, y| y.sqrt().recip()),
        ("sinh(x)", |x, _| x.sinh()),
        ("cosh(x)", |x, _| x.cosh()),
        ("tanh(x * 4)", |x, _| (x * 4.0).tanh()),
        ("asinh(x)", |x, _| x.asinh()),
        ("acosh(y + 1)", |_, y| (y + 1.0).acosh()),
        ("atanh(x / 2)", |x, _| (x / 2.0).atanh()),
    ];
    check(rows, 4e-6)
}

#[test]
fn trigonometry_is_within_the_specification_s_absolute_error() -> Result<()> {
    let rows: &[Row] = &[
        ("sin(x * 3)", |x, _| (x * 3.0).sin()),
        ("cos(x * 3)", |x, _| (x * 3.0).cos()),
        ("tan(x)", |x, _| x.tan()),
        ("asin(x)", |x, _| x.asin()),
        ("acos(x)", |x, _| x.acos()),
        ("atan(x * 4)", |x, _| (x * 4.0).atan()),
        ("atan(y - 2, x)", |x, y| (y - 2.0).atan2(x)),
        ("radians(x * 90)", |x, _| (x * 90.0).to_radians()),
        ("degrees(x)", |x, _| x.to_degrees()),
    ];
    check(rows, 1.0 / 2048.0)
}

#[test]
fn geometry_and_matrices_follow_their_formulas() -> Result<()> {
    fn a(x: f64, y: f64) -> DVec3 {
        dvec3(x, y, 1.0)
    }
    fn b(x: f64, y: f64) -> DVec3 {
        dvec3(2.0, x, -y)
    }
    fn m(x: f64, y: f64) -> DMat3 {
        DMat3::from_cols(a(x, y), b(x, y), dvec3(0.5, -3.0, 9.0))
    }
    let rows: &[Row] = &[
        ("fma(x, y, 2)", |x, y| x * y + 2.0),
        ("mix(2, y, x)", |x, y| 2.0 * (1.0 - x) + y * x),
        ("smoothstep(-1, 1, x)", |x, _| {
            x.midpoint(1.0).powi(2) * (2.0 - x)
        }),
        ("length(a)", |x, y| a(x, y).length()),
        ("distance(a, b)", |x, y| a(x, y).distance(b(x, y))),
        ("cross(a, b).y", |x, y| a(x, y).cross(b(x, y)).y),
        ("normalize(a).z", |x, y| a(x, y).normalize().z),
        ("faceforward(b, a, vec3(1, 0, 0)).x", |x, _| {
            -2.0 * x.signum()
        }),
        ("reflect(a, normalize(b)).x", |x, y| {
            a(x, y).reflect(b(x, y).normalize()).x
        }),
        ("refract(normalize(a), normalize(b), 0.7).y", |x, y| {
            a(x, y).normalize().refract(b(x, y).normalize(), 0.7).y
        }),
        ("determinant(m)", |x, y| m(x, y).determinant()),
        ("inverse(m)[1][2]", |x, y| m(x, y).inverse().y_axis.z),
        ("(transpose(m) * m * a).z", |x, y| {
            (m(x, y).transpose() * m(x, y) * a(x, y)).z
        }),
    ];
    check(rows, 1e-4)
}

#[test]
fn packing_rounds_clamps_and_puts_the_first_component_lowest() -> Result<()> {
    let rows: &[Row] = &[
        ("packUnorm4x8(vec4(x, y, 0, 0))", |x, y| {
            (x.max(0.0) * 255.0).round() + 256.0 * (y.min(1.0) * 255.0).round()
        }),
        ("int(packSnorm4x8(vec4(0, 0, 0, x))) >> 24", |x, _| {
            (x * 127.0).round()
        }),
        ("packUnorm2x16(vec2(0, x)) >> 16", |x, _| {
            (x.max(0.0) * 65535.0).round()
        }),
        ("int(packSnorm2x16(vec2(0, x / 256))) >> 16", |x, _| {
            (x / 256.0 * 32767.0).round()
        }),
        ("unpackUnorm4x8(uint(y) << 8).y", |_, y| y.trunc() / 255.0),
        ("unpackSnorm4x8(uint(-int(y))).x", |_, y| -y.trunc() / 127.0),
        ("unpackUnorm2x16(uint(y) << 28).y", |_, y| {
            y.trunc() * 4096.0 / 65535.0
        }),
        ("unpackSnorm2x16(uint(i)).x", |x, _| {
            (x * 1000.0).trunc() / 32767.0
        }),
        ("packHalf2x16(vec2(1 + floor(y) / 4, 0))", |_, y| {
            f64::from(0x3c00) + 256.0 * y.floor()
        }),
        ("unpackHalf2x16(packHalf2x16(vec2(0, i))).y", |x, _| {
            (x * 1000.0).trunc()
        }),
    ];
    check(rows, 1e-6)
}
