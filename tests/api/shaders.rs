//! Control flow and indexing, with neighbouring invocations going different ways.

use crate::harness::{device, random_words};
use anyhow::Result;

/// Checks a GLSL `uint f(uint)` against the same function in Rust, for inputs from 0 to 999.
#[track_caller]
fn check(source: &str, expected: impl Fn(u32) -> u32) {
    let shader = format!(
        "
        layout(local_size_x = 40) in;
        layout(binding = 0) buffer Data {{ uint data[]; }};
        {source}
        void main() {{ data[gl_GlobalInvocationID.x] = f(data[gl_GlobalInvocationID.x]); }}"
    );
    let inputs: Vec<u32> = (0..40)
        .chain(random_words(2).map(|word| word % 1000))
        .take(200)
        .collect();
    let outputs = device()
        .unwrap()
        .transform(&shader, &inputs, [5, 1, 1])
        .unwrap();
    for (input, output) in inputs.into_iter().zip(outputs) {
        assert_eq!(output, expected(input), "f({input})");
    }
}

#[test]
fn a_loop_runs_as_long_as_each_invocation_needs() {
    let collatz = "
        uint f(uint x) {
            uint steps = 0;
            while (x > 1) { x = x % 2 == 0 ? x / 2 : 3 * x + 1; steps++; }
            return steps;
        }";
    let next = |&x: &u32| (x > 1).then(|| if x % 2 == 0 { x / 2 } else { 3 * x + 1 });
    check(collatz, |x| {
        std::iter::successors(Some(x), next).count() as u32 - 1
    });
}

#[test]
fn break_continue_and_return_leave_nested_loops() {
    let source = "
        uint f(uint x) {
            uint sum = 0;
            for (uint i = 0; i < 8; i++) {
                if ((x >> i & 1) == 0) continue;
                uint j = 0;
                do {
                    if (j > i) break;
                    sum += j;
                    if (sum > 30) return 1000 + i;
                } while (++j < x % 7);
            }
            return sum;
        }";
    check(source, |x| {
        let mut sum = 0;
        for i in (0..8).filter(|i| x >> i & 1 == 1) {
            sum += (0..(x % 7).clamp(1, i + 1)).sum::<u32>();
            if sum > 30 {
                return 1000 + i;
            }
        }
        sum
    });
}

#[test]
fn switch_cases_fall_through() {
    let source = "
        uint f(uint x) {
            uint y = 0;
            switch (x % 7) {
                case 0: y += 1;
                case 3: y += 10; break;
                default: y += 100;
                case 5: y += 1000; if (x > 20) break;
                case 6: return y + 5;
            }
            return y;
        }";
    check(source, |x| match x % 7 {
        0 => 11,
        3 => 10,
        6 => 5,
        case => (if case == 5 { 1000 } else { 1100 }) + 5 * u32::from(x <= 20),
    });
}

#[test]
fn functions_write_their_arguments_and_globals_only_where_they_are_called() {
    let source = "
        uint calls = 0;
        bool halve(inout uint x, out uint rest) { calls++; rest = x & 1; x /= 2; return x > 0; }
        uint f(uint x) {
            uint ones = 0, rest = 0;
            while (x % 3 != 0 && halve(x, rest)) ones += rest;
            return calls * 100 + ones;
        }";
    check(source, |mut x| {
        let mut result = 0;
        while x % 3 != 0 {
            result += 100 + if x > 1 { x & 1 } else { 0 };
            x /= 2;
        }
        result
    });
}

#[test]
fn arrays_structs_vectors_and_matrices_take_dynamic_indices() {
    let source = "
        struct Item { uint tag; uvec3 values[2]; };
        const uint PRIMES[] = { 2, 3, 5, 7, 11 };
        uint f(uint x) {
            Item items[4];
            for (uint i = 0; i < 4; i++) items[i] = Item(i, uvec3[](uvec3(1, 2, 3), uvec3(4, 5, 6)));
            items[x % 4].values[x % 2][x % 3] = PRIMES[x % 5] * 1000;
            Item item = items[x / 4 % 4];
            mat3 matrix = mat3(0, 10, 20, 30, 40, 50, 60, 70, 80);
            return item.values[x % 2][x % 3] + item.tag * 100 + uint(matrix[x / 3 % 3][x % 3]);
        }";
    check(source, |x| {
        let written = 1000 * [2, 3, 5, 7, 11][x as usize % 5];
        let value = if x % 4 == x / 4 % 4 {
            written
        } else {
            x % 2 * 3 + x % 3 + 1
        };
        value + x / 4 % 4 * 100 + x % 9 * 10
    });
}

#[test]
fn signed_division_shifts_and_bit_fields_follow_their_definitions() {
    let source = "
        uint f(uint x) {
            int s = int(x) - 500;
            uint high, low;
            umulExtended(x << 22, 3000000000u, high, low);
            return uint(s / 7) ^ uint(s >> 3) << 4 ^ high ^ bitfieldReverse(x) ^ bitCount(x) << 9
                ^ uint(bitfieldExtract(s, 2, 5)) ^ bitfieldInsert(x, x, 12, 4);
        }";
    check(source, |x| {
        let s = x as i32 - 500;
        let high = ((u64::from(x << 22) * 3_000_000_000) >> 32) as u32;
        let signed = (s / 7) ^ (s >> 3) << 4 ^ (s << 25 >> 27);
        signed as u32 ^ high ^ x.reverse_bits() ^ x.count_ones() << 9 ^ (x | (x & 15) << 12)
    });
}

#[test]
fn blocks_follow_their_offsets_strides_and_matrix_order() -> Result<()> {
    let shader = "
        layout(binding = 0, std140) buffer Data {
            vec4 result;
            float padded[2];
            layout(row_major) mat2 rows;
            mat2 columns;
        };
        void main() { result = vec4(padded[1], rows[1][0], columns[1][0], (rows * vec2(1, 2)).y); }";
    let words: Vec<f32> = (0..28_u8).map(f32::from).collect();
    let data = device()?.transform(shader, &words, [1, 1, 1])?;
    assert_eq!(data[..4], [8.0, 13.0, 24.0, 16.0 + 2.0 * 17.0]);
    Ok(())
}
