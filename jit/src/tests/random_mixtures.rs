//! Random mixtures of every type, operator and kind of access give the same bits on every target.
//!
//! Values stay in use for long, so registers run out, and they feed each other in the patterns that
//! a back end fuses. The reference is the first target: Cranelift, at the lowest CPU level.

use super::{
    Grid, Memory, Random, buffer_base,
    operators::{NUMBERS, operators, samples},
    run, seeds,
};
use lanes::Word;
use spirv_lower::ir::{
    Access, Address, Atomic, Binary, Builder, Compare, Conversion, Op, Type, Unary, Value, Variable,
};
use std::array;

const PROGRAMS: u64 = 60;
const GRID: Grid = Grid {
    groups: 2,
    batches: 3,
};
/// The size of the shared memory, and of the buffer as far as an access with a limit knows.
const LIMIT: u32 = 1024;
/// The buffer has a row of 16 samples for each type in turn.
const ROW_BYTES: u32 = 16 * 8;
const VARIABLES: u32 = 8;
const OUTPUTS: u32 = 4 * VARIABLES;

struct Generator {
    random: Random,
    builder: Builder,
    /// The values whose definitions dominate this point.
    values: Vec<Value>,
    variables: Vec<(Variable, Type)>,
    /// The program only turns records into records, so its batches may run in pairs.
    is_pure: bool,
}

impl Generator {
    /// Mostly a recent one.
    fn value(&mut self, ty: Type) -> Value {
        let typed = self.values.iter().rev().copied();
        let typed: Vec<_> = typed.filter(|&it| self.builder.type_of(it) == ty).collect();
        match self.random.below(8) {
            0 if ty != Type::Bool => self.builder.constant(ty, self.random.pick(&samples(ty))),
            1..=4 => self.random.pick(&typed[..typed.len().min(3)]),
            _ => self.random.pick(&typed),
        }
    }

    fn number_type(&mut self) -> Type {
        use Type::*;
        self.random.pick(&[I32, I32, F32, F32, F32, I64, F64])
    }

    fn arithmetic(&mut self) -> Value {
        let ty = self.number_type();
        let [mut a, b, c] = [(); 3].map(|_| self.value(ty));
        let [condition, other] = [(); 2].map(|_| self.value(Type::Bool));
        let logic = [(); 2].map(|_| self.random.pick(&[Binary::And, Binary::Or, Binary::Xor]));
        let builder = &mut self.builder;
        match (self.random.below(10), self.random.pick(&operators(ty))) {
            (0, _) => builder.select(condition, a, b),
            (1, _) => {
                let opposite = builder.unary(Unary::Not, other);
                builder.binary(logic[0], condition, self.random.pick(&[other, opposite]))
            }
            (2, _) if ty.is_float() => {
                let [a, b, c] = [a, b, c].map(|it| match self.random.below(3) {
                    0 => builder.unary(Unary::FNeg, it),
                    _ => it,
                });
                builder.fma(a, b, c)
            }
            (2, _) => {
                a = builder.binary(logic[0], a, b);
                builder.binary(logic[1], a, c)
            }
            (4, _) if ty.is_float() => {
                let order = builder.compare(self.random.pick(&[Compare::FLt, Compare::FGt]), a, b);
                let [a, b] = self.random.pick(&[[a, b], [b, a]]);
                builder.select(order, a, b)
            }
            (3, _) if ty == Type::I32 && !self.is_pure => builder.ballot(condition),
            (3, _) if ty == Type::F32 => builder.bitcast(a, Type::I32),
            (_, (Op::Unary(op), _)) => builder.unary(op, a),
            (_, (Op::Binary(op), _)) if op != Binary::ClampIndex => builder.binary(op, a, b),
            (_, (Op::Compare(op), _)) => builder.compare(op, a, b),
            (_, (Op::Convert(how), to)) => builder.convert(how, a, to),
            _ => a,
        }
    }

    fn uniform_index(&mut self) -> Value {
        match self.is_pure {
            true => self.builder.group_index(),
            false => self.builder.batch_index(),
        }
    }

    /// Uniform, at a stride, in runs, or anywhere, and often across the limit.
    fn address(&mut self) -> Address {
        use Binary::*;
        let (any, batch) = (self.value(Type::I32), self.uniform_index());
        let (random, builder) = (&mut self.random, &mut self.builder);
        let lane = builder.lane_index();
        let run = random.pick(&[4, 8, 16, 16]);
        let [within_run, row] = [URem, UDiv].map(|op| builder.binary_constant(op, lane, run));
        let row = builder.binary(Add, row, batch);
        let stride = random.pick(&[0, 0, 1, 4, 4, 8, 12, 16, 16, 20, 32]);
        let column = builder.binary_constant(Mul, within_run, stride);
        let row = builder.binary_constant(Mul, row, random.pick(&[4, 64, 100]));
        let offset = match random.below(5) {
            0 => builder.binary_constant(And, any, random.pick(&[0x3fc, 0x3ff, 0x3c])),
            1 => {
                let column = builder.binary_constant(Shl, within_run, 2);
                let unclamped = builder.binary(Add, column, row);
                builder.binary_constant(UMin, unclamped, random.pick(&[100, 200]))
            }
            _ => builder.binary(Add, column, row),
        };
        let offset = builder.binary_constant(Add, offset, random.pick(&[0, 0, 4, 2, 760, 960]));
        let (buffer, limit) = (buffer_base(builder), builder.u32(LIMIT));
        let shrinking = builder.binary(Sub, limit, batch);
        let (base, limit) = random.pick(&[
            (buffer, Some(limit)),
            (buffer, Some(shrinking)),
            (buffer, None),
            (builder.shared_base(), Some(limit)),
        ]);
        Address {
            base,
            offset,
            limit,
        }
    }

    fn access(&mut self) {
        let (ty, address, count) = (self.number_type(), self.address(), self.random.below(4) + 1);
        let width = match ty {
            Type::I32 => self.random.pick(&[1, 2, 4, 4, 4]),
            _ => ty.bits() / 8,
        };
        let values: Vec<_> = (0..count).map(|_| self.value(ty)).collect();
        let op = self.random.pick(Atomic::ALL);
        let builder = &mut self.builder;
        match if self.is_pure {
            4
        } else {
            self.random.below(5)
        } {
            0 | 1 => builder.store(address, width, &values),
            2 if op.operator().is_none_or(|op| op.accepts(ty)) => {
                let comparand = (op == Atomic::CompareExchange).then_some(values[count - 1]);
                self.values
                    .push(builder.atomic(op, address, ty, values[0], comparand));
            }
            _ => self
                .values
                .extend(builder.load(address, width, ty, count as u32, Access::Normal)),
        }
    }

    /// What an inactive lane holds is not defined, so this is only for the top level.
    fn cross_lanes(&mut self) -> Value {
        let ty = self.number_type();
        let (value, lane) = (self.value(ty), self.value(Type::I32));
        let flip = self.random.below(16);
        let sources = match self.random.below(3) {
            0 => array::from_fn(|lane| (lane ^ flip) as u8),
            1 => array::from_fn(|_| self.random.below(16) as u8),
            _ => return self.builder.shuffle(value, lane),
        };
        self.builder.swizzle(value, sources)
    }

    fn statements(&mut self, count: usize, depth: usize) {
        for _ in 0..count {
            let (variable, ty) = self.random.pick(&self.variables);
            let result = match self.random.below(32) {
                1..=4 | 11 | 12 if self.is_pure => self.arithmetic(),
                0..=4 => {
                    self.access();
                    continue;
                }
                5..=8 => {
                    let value = self.value(ty);
                    self.builder.set(variable, value);
                    value
                }
                9 | 10 if depth < 3 => {
                    self.construct(depth + 1);
                    self.builder.get(variable)
                }
                11 if depth == 0 => self.cross_lanes(),
                12 if depth == 0 && self.random.below(3) == 0 => {
                    self.builder.barrier();
                    continue;
                }
                13..=15 => self.builder.get(variable),
                _ => self.arithmetic(),
            };
            self.values.push(result);
        }
    }

    /// A loop of two or three rounds or a block, which some lanes leave halfway.
    fn construct(&mut self, depth: usize) {
        let (visible, repeats) = (self.values.len(), self.random.below(2) == 0);
        let builder = &mut self.builder;
        let (round, first) = (builder.variable(Type::I32), builder.group_index());
        builder.set(round, first);
        let label = if repeats {
            builder.begin_loop()
        } else {
            builder.begin_block()
        };
        let (current, last) = (builder.get(round), builder.u32(3));
        let next = builder.binary_constant(Binary::Add, current, 1);
        builder.set(round, next);
        let is_done = builder.compare(Compare::UGe, current, last);
        builder.break_if(is_done, label);
        self.statements(5, depth);
        let leaves = self.value(Type::Bool);
        self.builder.break_if(leaves, label);
        self.statements(5, depth);
        self.builder.end_block();
        self.values.truncate(visible);
    }

    /// A uniform and a varying value of each type, from edge values in the buffer and the record.
    fn load_samples(&mut self) {
        let (index, builder) = (self.uniform_index(), &mut self.builder);
        for (row, ty) in (0..).zip(NUMBERS) {
            let offset = builder.binary_constant(Binary::Mul, index, 8);
            let address = Address {
                base: buffer_base(builder),
                offset: builder.binary_constant(Binary::Add, offset, (row * ROW_BYTES).into()),
                limit: None,
            };
            self.values
                .extend(builder.load(address, ty.bits() / 8, ty, 1, Access::Normal));
            self.values.push(builder.input(2 * row, ty));
        }
        for source in [index, builder.input(0, Type::I32)] {
            let (odd, zero) = (
                builder.binary_constant(Binary::And, source, 1),
                builder.u32(0),
            );
            self.values.push(builder.compare(Compare::Eq, odd, zero));
            self.values
                .push(builder.convert(Conversion::Signed, source, Type::F32));
        }
    }

    /// Every variable, and as many other values.
    fn write_outputs(&mut self) {
        for (index, (variable, ty)) in (0..).zip(self.variables.repeat(2)) {
            let value = match index < VARIABLES {
                true => self.builder.get(variable),
                false => self.value(ty),
            };
            self.builder.output(2 * index, value);
        }
    }

    /// The edge values of each type in turn, with two words for each.
    fn memory(&mut self) -> Memory {
        let samples = NUMBERS.map(samples);
        let mut row =
            |row: usize| [(); 16].map(|_| self.random.pick(&samples[row % NUMBERS.len()]));
        let buffer: Vec<_> = (0..(2 * LIMIT / ROW_BYTES) as usize)
            .map(&mut row)
            .collect();
        let mut records = Vec::new();
        for _ in 0..GRID.groups * GRID.batches {
            records.push(Word::ZERO);
            for cells in (0..NUMBERS.len()).map(&mut row) {
                records.extend([0, 32].map(|shift| Word(cells.map(|cell| (cell >> shift) as u32))));
            }
            records.extend([Word::ZERO; OUTPUTS as usize]);
        }
        Memory {
            buffer: bytemuck::pod_collect_to_vec(&buffer),
            records,
        }
    }
}

fn check(seed: u64) {
    let mut builder = Builder::new();
    builder.set_shared_bytes(LIMIT);
    let types = Type::ALL.iter().chain(&[Type::F32, Type::F32, Type::I32]);
    let mut generator = Generator {
        random: Random::new(seed),
        variables: types.map(|&ty| (builder.variable(ty), ty)).collect(),
        builder,
        values: Vec::new(),
        is_pure: seed.is_multiple_of(3),
    };
    generator.load_samples();
    generator.statements(70, 0);
    generator.write_outputs();
    let start = generator.memory();
    let function = generator
        .builder
        .finish(2 * NUMBERS.len() as u32, OUTPUTS, true);
    assert_ne!(
        run(function, GRID, &start),
        start,
        "seed {seed} writes nothing"
    );
}

#[test]
fn every_target_gives_the_same_bits() {
    seeds(PROGRAMS).for_each(check);
}
