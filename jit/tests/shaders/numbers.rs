use crate::{
    assembler::kernel,
    harness::{
        Environment, buffer, check, compile, each_index, evaluate, function, map_indices,
        random_words, run,
    },
};
use lanes::interface::Stage;
use rspirv::spirv::GlslStd450Op;

/// An expression of `uint x`, and the same in Rust.
type Case = (&'static str, fn(u32) -> u32);

fn check_cases(cases: &[Case]) {
    let edges = [
        0,
        1,
        0x7f,
        0x80,
        0xff,
        0x8000,
        0xffff,
        i32::MAX as u32,
        1 << 31,
        u32::MAX,
    ];
    let inputs: Vec<u32> = edges
        .into_iter()
        .chain(std::iter::repeat_with(random_words(1)).take(246))
        .collect();
    for (expression, expected) in cases {
        for (&input, result) in inputs.iter().zip(evaluate(expression, &inputs)) {
            assert_eq!(result, expected(input), "{expression} of {input:#x}");
        }
    }
}

#[test]
fn bit_instructions_take_integers_of_any_width() {
    for width in [8u32, 16, 64] {
        let all = u64::MAX >> (64 - width);
        let (offset, count) = (width / 2 - 1, width / 2);
        let field = all >> (width - count);
        let signed = |value: u64| ((value << (64 - count)) as i64 >> (64 - count)) as u64;
        let cases: [(&str, &dyn Fn(u64) -> u64); 6] = [
            ("OpBitCount %int %base", &|base| base.count_ones().into()),
            ("OpBitReverse %int %base", &|base| {
                base.reverse_bits() >> (64 - width)
            }),
            ("OpBitFieldUExtract %int %base %offset %count", &|base| {
                base >> offset & field
            }),
            ("OpBitFieldSExtract %int %base %offset %count", &|base| {
                signed(base >> offset) & all
            }),
            ("OpBitFieldSExtract %int %base %0 %width", &|base| base),
            (
                "OpBitFieldInsert %int %base %inverse %offset %count",
                &|base| base & !(field << offset) | (!base & field) << offset,
            ),
        ];
        let declarations = format!(
            "%int = OpTypeInt {width} 0; %long = OpTypeInt 64 0; %width = OpConstant %uint {width}
            %offset = OpConstant %uint {offset}; %count = OpConstant %uint {count}
            %32 = OpConstant %uint 32; %factor = OpConstant %long 2135587861 2654435769"
        );
        for (instruction, expected) in cases {
            let code = format!(
                "%wide = OpUConvert %long %x; %mixed = OpIMul %long %wide %factor
                %base = OpUConvert %int %mixed; %inverse = OpNot %int %base
                %value = {instruction}
                %whole = OpUConvert %long %value; %high = OpShiftRightLogical %long %whole %32
                %folded = OpIAdd %long %whole %high; %result = OpUConvert %uint %folded"
            );
            let folded = |x: u32| {
                let value = expected(u64::from(x).wrapping_mul(0x9e37_79b9_7f4a_7c15) & all);
                value.wrapping_add(value >> 32) as u32
            };
            assert_eq!(
                map_indices(&kernel("", &declarations, &code)),
                each_index(folded),
                "{instruction} of {width} bits"
            );
        }
    }
}

#[test]
fn integers_of_every_width_wrap_and_keep_their_sign() {
    check_cases(&[
        ("int8_t(x) * int8_t(x >> 8) / int8_t(3)", |x| {
            ((x as i8).wrapping_mul((x >> 8) as i8) / 3) as u32
        }),
        ("(int16_t(x) >> 3) < int16_t(x >> 16)", |x| {
            ((x as i16 >> 3) < (x >> 16) as i16).into()
        }),
        ("uint8_t(x) + uint8_t(200) > uint8_t(100)", |x| {
            ((x as u8).wrapping_add(200) > 100).into()
        }),
        ("abs(int16_t(x))", |x| (x as i16).wrapping_abs() as u32),
        ("int(x) % -7", |x| {
            (-(-i64::from(x as i32)).rem_euclid(7)) as u32
        }),
        ("int64_t(int(x)) * 1000000007l / 3l >> 20", |x| {
            ((i64::from(x as i32) * 1000000007 / 3) >> 20) as u32
        }),
        ("pack32(unpack8(x).wzyx)", u32::swap_bytes),
        ("unpack16(uint64_t(x) << 8).z", |x| x >> 24),
    ]);
}

#[test]
fn bit_fields_reach_both_ends_of_the_word() {
    check_cases(&[
        ("bitfieldExtract(int(x), 0, int(x % 33))", |x| {
            ((i128::from(x) << 96 << (32 - x % 33)) >> 96 >> (32 - x % 33)) as u32
        }),
        ("bitfieldExtract(x, 24, 8)", |x| x >> 24),
        ("bitfieldInsert(x, 5u, 4, 8)", |x| x & !0xff0 | 0x50),
        ("findLSB(x)", |x| {
            if x == 0 { u32::MAX } else { x.trailing_zeros() }
        }),
        ("findMSB(int(x))", |x| {
            (x ^ (x as i32 >> 31) as u32)
                .checked_ilog2()
                .unwrap_or(u32::MAX)
        }),
    ]);
}

#[test]
fn extended_arithmetic_gives_the_high_half() {
    let source = "uint f(uint x) { uint carry; int high, low;
        uaddCarry(x << 28, 0x80000000u, carry); imulExtended(int(x << 28), 32, high, low); return high * 2 + carry; }";
    check(source, |x| {
        ((((x << 28) as i32 >> 27) * 2) as u32).wrapping_add(x / 8)
    });
}

#[test]
fn a_packed_dot_product_saturates() {
    let declarations = "%spread = OpConstant %uint 285278208; %weights = OpConstant %uint 2147483648; %start = OpConstant %uint 2147480000";
    let code =
        "%packed = OpIMul %uint %x %spread; %result = OpSDotAccSat %uint %packed %weights %start 0";
    let expected =
        |x: u32| 2147480000i32.saturating_add(-128 * ((x * 285278208) as i32 >> 24)) as u32;
    assert_eq!(
        map_indices(&kernel("", declarations, code)),
        each_index(expected)
    );
}

fn half_value(bits: u32) -> f32 {
    let (exponent, mantissa) = ((bits >> 10 & 31) as i32, (bits & 1023) as f32);
    let magnitude = if exponent == 0 {
        mantissa * 2f32.powi(-24)
    } else {
        (1024.0 + mantissa) * 2f32.powi(exponent - 25)
    };
    if bits & 0x8000 == 0 {
        magnitude
    } else {
        -magnitude
    }
}

#[test]
fn every_half_unpacks_exactly_and_packs_back() {
    let halves: Vec<u32> = (0..=0xffff).collect();
    assert_eq!(
        evaluate("halfBitsToUint16(uint16BitsToHalf(uint16_t(x)))", &halves),
        halves
    );
    for (&bits, float) in halves
        .iter()
        .zip(evaluate("floatBitsToUint(unpackHalf2x16(x).x)", &halves))
    {
        let float = f32::from_bits(float);
        match bits & 0x7fff {
            ..0x7c00 => assert_eq!(float.to_bits(), half_value(bits).to_bits()),
            0x7c00 => assert!(float.is_infinite()),
            _ => assert!(float.is_nan()),
        }
    }
}

#[test]
fn ties_between_halves_round_to_even() {
    let tie = |lower| ((half_value(lower) + half_value(lower + 1)) / 2.0).to_bits();
    let inputs: Vec<u32> = (0..0x7c00)
        .flat_map(|lower| [tie(lower) - 1, tie(lower), tie(lower) + 1])
        .collect();
    let expected: Vec<u32> = (0..0x7c00)
        .flat_map(|lower| [lower, lower + lower % 2, lower + 1])
        .collect();
    assert!(evaluate("packHalf2x16(vec2(uintBitsToFloat(x), 0))", &inputs) == expected);
}

#[test]
fn a_conversion_to_half_follows_its_rounding_mode() {
    let (step, infinity) = (1.0 / 1024.0, f32::INFINITY);
    let inputs = [
        1.0 + 0.75 * step,
        -1.0 - 0.25 * step,
        1e9,
        -infinity,
        2.0 - 0.25 * step,
    ];
    let code = "%wide = OpBitcast %float %x; %narrow = OpFConvert %half %wide
        %back = OpFConvert %float %narrow; %result = OpBitcast %uint %back";
    for (mode, expected) in [
        ("RTE", [1.0 + step, -1.0, infinity, -infinity, 2.0]),
        ("RTZ", [1.0, -1.0, 65504.0, -infinity, 2.0 - step]),
        ("RTP", [1.0 + step, -1.0, infinity, -infinity, 2.0]),
        ("RTN", [1.0, -1.0 - step, 65504.0, -infinity, 2.0 - step]),
    ] {
        let mut data = inputs.map(f32::to_bits);
        run(
            &kernel(
                &format!("OpDecorate %narrow FPRoundingMode {mode}"),
                "%half = OpTypeFloat 16",
                code,
            ),
            &mut [&mut data],
        );
        assert_eq!(data.map(f32::from_bits), expected, "{mode}");
    }
}

#[test]
fn normalized_fields_unpack_and_pack_back() {
    check_cases(&[
        ("packUnorm4x8(unpackUnorm4x8(x))", |x| x),
        ("packSnorm2x16(unpackSnorm2x16(x | 0x10001))", |x| {
            x | 0x10001
        }),
        ("floatBitsToUint(unpackSnorm4x8(x).x)", |x| {
            (f32::from(x as i8) / 127.0).max(-1.0).to_bits()
        }),
    ]);
}

#[test]
fn frexp_and_ldexp_reach_the_denormals() {
    let source = "uint f(uint x) { int e, de; float m = frexp(uintBitsToFloat(3u << 2 * x >> 2), e);
        double d = frexp(ldexp(0.75lf, -1070 + int(x)), de);
        return uint(floatBitsToUint(ldexp(m, e)) == 3u << 2 * x >> 2) + 2 * uint(d == 0.75lf) + 4 * (de + 1070); }";
    check(source, |x| 3 + 4 * x);
}

#[test]
fn a_product_is_fused_into_a_sum_unless_it_is_precise() {
    let source = |qualifier| {
        format!(
            "uint f(uint x) {{ float a = float(4097 + 2 * x); {qualifier} float r = a * a - float((4097 + 2 * x) * (4097 + 2 * x) - 1); return uint(r); }}"
        )
    };
    check(&source(""), |_| 1);
    check(&source("precise"), |_| 0);
}

#[test]
fn the_scales_of_a_vector_are_gathered_unless_it_is_precise() {
    // The product of 2^100 and 2^100 overflows, and that of the two scales is 1.
    let source = |qualifier| {
        format!(
            "uint f(uint x) {{ float large = uintBitsToFloat(227u << 23 | x >> 16), small = 1 / large;
            {qualifier} vec3 v = vec3(large, 2, x) * large * vec3(1, 3, 5) * small;
            return uint(isinf(v.x)) + uint(v.y + v.z); }}"
        )
    };
    check(&source(""), |x| 6 + 5 * x);
    check(&source("precise"), |x| 7 + 5 * x);
}

#[test]
fn float_controls_order_the_two_zeros() {
    let modes = r#"OpExecutionMode %main SignedZeroInfNanPreserve 32; %glsl = OpExtInstImport "GLSL.std.450""#;
    for (function, expected) in [(GlslStd450Op::FMin, 1 << 31), (GlslStd450Op::NMax, 0)] {
        let code = format!(
            "%a = OpBitcast %float %x; %b = OpFNegate %float %a
            %r = OpExtInst %float %glsl {} %a %b; %result = OpBitcast %uint %r",
            function as u32
        );
        let mut zeros = [0, 1 << 31];
        run(&kernel(modes, "", &code), &mut [&mut zeros]);
        assert_eq!(zeros, [expected; 2]);
    }
}

#[test]
fn the_sign_of_nan_is_zero() {
    let inputs = [f32::NAN, -1e-40, 3.0].map(f32::to_bits);
    assert_eq!(
        evaluate("floatBitsToUint(sign(uintBitsToFloat(x)))", &inputs),
        [0.0, -1.0, 1.0].map(f32::to_bits)
    );
}

#[test]
fn degrees_of_a_half_uses_a_half_as_its_factor() {
    // 180 / pi is 57.28125 as a half, and 63 times that rounds to 3608. The exact product would give 3610.
    assert_eq!(evaluate("degrees(float16_t(x))", &[63]), [3608]);
}

#[test]
fn matrices_multiply_transpose_and_invert() {
    let source = "uint f(uint x) {
        mat2x3 a = mat2x3(1, 2, 3, 4, 5, x);
        mat2 gram = transpose(a) * a;
        mat4 m = mat4(1, 0, 0, 0, x, 2, 0, 0, 1, 3, 1, 0, 5, x, 7, 4);
        bool inverts = inverse(m) * m == mat4(1) && determinant(m) == 8;
        return uint(gram[1][0] + 100 * (vec3(1, 0, 2) * a).y + 10000 * outerProduct(vec2(1, 2), a[1])[2].y) + 1000000 * uint(inverts);
    }";
    check(source, |x| {
        14 + 3 * x + 100 * (4 + 2 * x) + 20000 * x + 1000000
    });
}

#[test]
fn specialization_reaches_operations_and_array_lengths() {
    let shader = function(
        "layout(constant_id = 0) const int count = 1;
        layout(constant_id = 1) const bool flag = false;
        layout(constant_id = 2) const double scale = 1.0;
        layout(constant_id = 3) const int8_t small = int8_t(1);
        layout(constant_id = 4) const uint kept = 70000;
        const int doubled = flag ? count * 2 : 0;
        uint f(uint x) { uint row[doubled + 1]; row[x] = uint(scale * x); return row[x] + row.length() + small + kept; }",
    );
    let specialized = compile(
        &shader,
        Stage::Compute,
        &[(0, 4), (1, 1), (2, 100f64.to_bits()), (3, 0xfe)],
    );
    let mut data = each_index(|x| x);
    Environment {
        descriptors: &[buffer(&mut data)],
        ..Environment::default()
    }
    .dispatch(&specialized);
    assert_eq!(
        data,
        each_index(|x| 70007 + if x < 9 { 100 * x } else { 0 })
    );
}
