//! Every operator agrees with the IR's definition, with uniform and with varying operands.

use super::{Grid, Memory, buffer_base, run};
use spirv_lower::ir::{
    Access, Address, Binary, Builder, Compare, Conversion, Op, Type, Unary, Value, evaluate,
};

pub const NUMBERS: [Type; 4] = [Type::I32, Type::I64, Type::F32, Type::F64];

/// A row holds a 64-bit sample for each lane.
const ROW_BYTES: u64 = 16 * 8;
const SAMPLES: usize = 48;
const BATCHES: usize = SAMPLES * SAMPLES / 16;

pub fn samples(ty: Type) -> Vec<u64> {
    let mut samples: Vec<u64> = if ty.is_float() {
        let sizes = [
            0.0,
            0.3,
            0.5,
            1.0,
            1.5,
            2.5,
            1e-40,
            5e-324,
            8388607.5,
            2147483648.0,
            4294967040.0,
            4294967296.0,
            4503599627370495.5,
            1e19,
            3e38,
            f64::INFINITY,
            // The square of this plus a tiny addend lies just off a tie, which catches double rounding.
            1.0 + 1.0 / 4096.0,
        ];
        let signed = sizes.into_iter().flat_map(|size| [size, -size]);
        let nan = evaluate::standard_nan(ty);
        signed
            .map(|value| evaluate::from_float(ty, value))
            .chain([nan, ty.ones()])
            .collect()
    } else {
        let sizes = [
            0,
            1,
            2,
            7,
            31,
            32,
            33,
            64,
            0x100_0001,
            (1 << 31) - 1,
            1 << 31,
            (1 << 63) - 1,
            1 << 63,
            (1 << 60) + (1 << 36) + 1,
        ];
        sizes
            .into_iter()
            .flat_map(|size: u64| [size, size.wrapping_neg()])
            .collect()
    };
    let scrambled = (1..).map(|index: u64| index.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    samples.extend(scrambled.take(SAMPLES - samples.len()));
    samples.into_iter().map(|bits| bits & ty.ones()).collect()
}

pub fn operators(ty: Type) -> Vec<(Op, Type)> {
    let unary = Unary::ALL
        .iter()
        .filter(|op| op.accepts(ty))
        .map(|&op| (Op::Unary(op), ty));
    let binary = Binary::ALL
        .iter()
        .filter(|op| op.accepts(ty))
        .map(|&op| (Op::Binary(op), ty));
    let compare = Compare::ALL
        .iter()
        .filter(|op| op.accepts(ty))
        .map(|&op| (Op::Compare(op), ty));
    let targets = NUMBERS.into_iter().filter(|&to| to != ty);
    let convert = targets.flat_map(|to| {
        Conversion::ALL
            .iter()
            .map(move |&how| (Op::Convert(how), to))
    });
    let fma = ty.is_float().then_some((Op::Fma, ty));
    unary
        .chain(binary)
        .chain(compare)
        .chain(convert)
        .chain(fma)
        .collect()
}

/// A comparison shows its result by selecting an operand.
fn build(builder: &mut Builder, (op, to): (Op, Type), [a, b]: [Value; 2]) -> Value {
    match op {
        Op::Unary(op) => builder.unary(op, a),
        Op::Binary(op) => builder.binary(op, a, b),
        Op::Convert(conversion) => builder.convert(conversion, a, to),
        Op::Compare(op) => {
            let (holds, marker) = (builder.compare(op, a, b), builder.constant(to, 12345));
            builder.select(holds, marker, a)
        }
        _ => builder.fma(a, a, b),
    }
}

fn expected((op, to): (Op, Type), ty: Type, [a, b]: [u64; 2]) -> u64 {
    match op {
        Op::Unary(op) => evaluate::unary(op, ty, a),
        Op::Binary(op) => evaluate::binary(op, ty, a, b),
        Op::Convert(conversion) => evaluate::convert(conversion, ty, to, a),
        Op::Compare(op) if evaluate::compare(op, ty, a, b) => 12345,
        Op::Compare(_) => a,
        _ => evaluate::fma(ty, a, a, b),
    }
}

/// Runs all of a type's operators on each pair of samples. With `per_batch` pairs in a batch, there
/// is a row for each operand and for each result. A uniform operand comes from the row's first lane.
fn check(ty: Type, varying: [bool; 2], second_operand: Option<u64>) {
    let (samples, operators) = (samples(ty), operators(ty));
    let rows = 2 + operators.len();
    let per_batch = if varying[0] { 16 } else { 1 };
    let batches = BATCHES * 16 / per_batch;

    let mut builder = Builder::new();
    let (base, batch, lane) = (
        buffer_base(&mut builder),
        builder.batch_index(),
        builder.lane_index(),
    );
    let start = builder.binary_constant(Binary::Mul, batch, rows as u64 * ROW_BYTES);
    let column = builder.binary_constant(Binary::Mul, lane, 8);
    let lanes = builder.binary(Binary::Add, start, column);
    let address = |builder: &mut Builder, row: usize, is_varying: bool| {
        let offset = builder.binary_constant(
            Binary::Add,
            if is_varying { lanes } else { start },
            row as u64 * ROW_BYTES,
        );
        Address {
            base,
            offset,
            limit: None,
        }
    };
    let mut operands = [0, 1].map(|row| {
        let address = address(&mut builder, row, varying[row]);
        builder.load(address, ty.bits() / 8, ty, 1, Access::Normal)[0]
    });
    if let Some(bits) = second_operand {
        operands[1] = builder.constant(ty, bits);
    }
    for (row, &operator) in (2..).zip(&operators) {
        let (result, address) = (
            build(&mut builder, operator, operands),
            address(&mut builder, row, varying[0]),
        );
        builder.store(address, operator.1.bits() / 8, &[result]);
    }

    let index = |pair: usize, row: usize| (pair / per_batch * rows + row) * 16 + pair % per_batch;
    let pair_of = |pair: usize| {
        [
            samples[pair % SAMPLES],
            second_operand.unwrap_or(samples[pair / SAMPLES]) & ty.ones(),
        ]
    };
    let mut cells = vec![0u64; batches * rows * 16];
    for pair in 0..SAMPLES * SAMPLES {
        [cells[index(pair, 0)], cells[index(pair, 1)]] = pair_of(pair);
    }
    let memory = Memory {
        buffer: bytemuck::pod_collect_to_vec(&cells),
        records: Vec::new(),
    };
    let grid = Grid {
        groups: 1,
        batches: batches as u32,
    };
    let cells: Vec<u64> =
        bytemuck::pod_collect_to_vec(&run(builder.finish(0, 0, false), grid, &memory).buffer);
    for pair in 0..SAMPLES * SAMPLES {
        for (row, &operator) in (2..).zip(&operators) {
            let (actual, wanted) = (
                cells[index(pair, row)],
                expected(operator, ty, pair_of(pair)),
            );
            let is_nan = |bits| ty.is_float() && evaluate::to_float(ty, bits).is_nan();
            // A constant operand lets `x * 1` become `x`, which keeps a NaN's payload.
            let both_nan = second_operand.is_some() && is_nan(actual) && is_nan(wanted);
            assert!(
                actual == wanted || both_nan,
                "{operator:?} of {ty:?} {:x?} is {actual:x}, not {wanted:x}",
                pair_of(pair)
            );
        }
    }
}

#[test]
fn uniform_operands() {
    NUMBERS
        .into_iter()
        .for_each(|ty| check(ty, [false, false], None));
}

#[test]
fn varying_operands() {
    NUMBERS
        .into_iter()
        .for_each(|ty| check(ty, [true, true], None));
}

#[test]
fn a_varying_and_a_uniform_operand() {
    NUMBERS
        .into_iter()
        .for_each(|ty| check(ty, [true, false], None));
}

#[test]
fn a_varying_and_a_constant_operand() {
    for bits in [0, 1, 7, 64, 1 << 31, u64::MAX] {
        check(Type::I32, [true, false], Some(bits));
    }
    for value in [0.0, 1.0, -0.25, f64::NAN] {
        check(
            Type::F32,
            [true, false],
            Some(evaluate::from_float(Type::F32, value)),
        );
    }
}
