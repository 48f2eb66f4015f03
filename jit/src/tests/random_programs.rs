//! Random programs with divergent control flow give what the reference gives.

use super::{Grid, Memory, Random, buffer_base, reference::*, run, seeds};
use lanes::Word;
use spirv_lower::ir::{
    Access, Address, Array, Binary, Builder, Compare, Conversion, Function, Label, Type, Value,
    Variable,
};

const PROGRAMS: u64 = 90;
const GRID: Grid = Grid {
    groups: 1,
    batches: 3,
};

struct Generator {
    random: Random,
    names: usize,
    /// The names whose definitions dominate this point.
    visible: Vec<usize>,
    labels: usize,
    /// How often, in eighths, a leaf is the lane index. Few make for uniform control flow.
    lane_share: usize,
}

impl Generator {
    fn leaf(&mut self) -> Expression {
        match self.random.below(8) {
            share if share < self.lane_share => Expression::Lane,
            3 => Expression::Batch,
            4 if !self.visible.is_empty() => {
                Expression::Named(self.random.pick(&self.visible.clone()))
            }
            5 | 6 => Expression::Variable(self.random.below(VARIABLES)),
            _ => self.constant(),
        }
    }

    fn constant(&mut self) -> Expression {
        Expression::Constant(self.random.pick(&[
            0,
            1,
            2,
            3,
            4,
            7,
            8,
            12,
            15,
            16,
            100,
            !7,
            u32::MAX,
        ]))
    }

    /// Mostly the arithmetic by which shaders index their workgroups, so that it is often affine.
    fn index(&mut self, depth: usize) -> Expression {
        use Binary::*;
        let binary = |op, a, b| Expression::Binary(op, Box::new([a, b]));
        match self.random.below(if depth == 0 { 2 } else { 8 }) {
            0 => binary(
                Add,
                binary(Mul, Expression::Batch, Expression::Constant(16)),
                Expression::Lane,
            ),
            1 => self.leaf(),
            2..=4 => binary(
                self.random.pick(&[Add, Add, Sub, Or, Xor, And]),
                self.index(depth - 1),
                self.index(depth - 1),
            ),
            _ => binary(
                self.random
                    .pick(&[Add, Mul, Shl, LShr, AShr, UDiv, URem, And]),
                self.index(depth - 1),
                self.constant(),
            ),
        }
    }

    fn expression(&mut self, depth: usize) -> Expression {
        if depth == 0 {
            return self.leaf();
        }
        let pair =
            |this: &mut Self| Box::new([this.expression(depth - 1), this.expression(depth - 1)]);
        match self.random.below(12) {
            0 | 1 => self.leaf(),
            2 => Expression::Select(Box::new(self.condition()), pair(self)),
            3 => Expression::Ballot(Box::new(self.condition())),
            4 => Expression::Element(Box::new(self.leaf())),
            5 => Expression::Load(Box::new(self.index(3)), self.random.pick(&[1, 1, 2, 4])),
            6 => self.index(3),
            7 => Expression::Binary(
                self.random.pick(&Binary::ALL[..=Binary::UMax as usize]),
                pair(self),
            ),
            _ => Expression::Binary(self.random.pick(&[Binary::Add, Binary::Xor]), pair(self)),
        }
    }

    fn condition(&mut self) -> Condition {
        let low_bits = Expression::Binary(
            Binary::And,
            Box::new([self.leaf(), Expression::Constant(7)]),
        );
        Condition(
            self.random.pick(&Compare::ALL[..=Compare::UGe as usize]),
            [low_bits, self.leaf()],
        )
    }

    fn statements(&mut self, depth: usize) -> Vec<Statement> {
        let visible = self.visible.len();
        let statements = (0..self.random.below(5))
            .map(|_| self.statement(depth))
            .collect();
        self.visible.truncate(visible);
        statements
    }

    fn statement(&mut self, depth: usize) -> Statement {
        match self.random.below(if depth == 0 { 11 } else { 19 }) {
            0 => Statement::SetElement(self.leaf(), self.expression(1)),
            1 => Statement::Store(
                self.index(3),
                (0..self.random.pick(&[1, 1, 3, 4]))
                    .map(|_| self.expression(1))
                    .collect(),
            ),
            2 if self.random.below(3) == 0 => Statement::Barrier,
            3 if self.labels > 0 && self.random.below(3) == 0 => {
                Statement::Break(self.random.below(self.labels))
            }
            4..=6 if self.labels > 0 => {
                let leave = Statement::Break(self.random.below(self.labels));
                Statement::If(self.condition(), vec![leave], Vec::new())
            }
            11..=13 => Statement::If(
                self.condition(),
                self.statements(depth - 1),
                self.statements(depth - 1),
            ),
            14..=15 => Statement::Block(self.labelled(depth)),
            16.. => Statement::Loop(self.labelled(depth)),
            _ => Statement::Set(self.random.below(VARIABLES), self.expression(2)),
        }
    }

    fn labelled(&mut self, depth: usize) -> Vec<Statement> {
        let mut body = vec![Statement::Name(self.names, self.expression(1))];
        self.visible.push(self.names);
        (self.names, self.labels) = (self.names + 1, self.labels + 1);
        body.extend(self.statements(depth - 1));
        self.labels -= 1;
        body
    }
}

struct Translator {
    builder: Builder,
    variables: [Variable; VARIABLES],
    array: Array,
    named: Vec<Option<Value>>,
    labels: Vec<Label>,
}

impl Translator {
    fn translate(program: &[Statement], names: usize) -> Function {
        let mut builder = Builder::new();
        let (variables, array) = (
            [Type::I32; VARIABLES].map(|ty| builder.variable(ty)),
            builder.array(ARRAY_WORDS),
        );
        let mut this = Self {
            builder,
            variables,
            array,
            named: vec![None; names],
            labels: Vec::new(),
        };
        this.statements(program);
        for (index, variable) in (0..).zip(variables) {
            let value = this.builder.get(variable);
            this.builder.output(index, value);
        }
        this.builder.finish(0, VARIABLES as u32, true)
    }

    fn statements(&mut self, statements: &[Statement]) {
        statements
            .iter()
            .for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Set(variable, value) => {
                let value = self.value(value);
                self.builder.set(self.variables[*variable], value);
            }
            Statement::Name(name, value) => self.named[*name] = Some(self.value(value)),
            Statement::SetElement(index, value) => {
                let (index, value) = (self.value(index), self.value(value));
                self.builder.array_store(self.array, index, value);
            }
            Statement::Store(index, values) => {
                let values: Vec<_> = values.iter().map(|value| self.value(value)).collect();
                let address = self.address(index);
                self.builder.store(address, 4, &values);
            }
            Statement::If(condition, first, second) => {
                let condition = self.condition(condition);
                self.builder.begin_if(condition);
                self.statements(first);
                if !second.is_empty() {
                    self.builder.begin_else();
                    self.statements(second);
                }
                self.builder.end_if();
            }
            Statement::Block(body) => {
                self.labels.push(self.builder.begin_block());
                self.statements(body);
                self.labels.pop();
                self.builder.end_block();
            }
            Statement::Loop(body) => self.bounded_loop(body),
            Statement::Break(depth) => self.builder.break_to(self.labels[*depth]),
            Statement::Barrier => self.builder.barrier(),
        }
    }

    fn bounded_loop(&mut self, body: &[Statement]) {
        let (round, zero) = (self.builder.variable(Type::I32), self.builder.u32(0));
        self.builder.set(round, zero);
        let label = self.builder.begin_loop();
        self.labels.push(label);
        self.statement(&body[0]);
        let (current, mut last) = (self.builder.get(round), self.builder.u32(MAX_ROUNDS));
        if label.index().is_multiple_of(2) {
            // There is only one group, but this keeps the loop from being unrolled.
            let zero = self.builder.group_index();
            last = self.builder.binary(Binary::Add, last, zero);
        }
        let is_last = self.builder.compare(Compare::Eq, current, last);
        self.builder.break_if(is_last, label);
        self.statements(&body[1..]);
        let next = self.builder.binary_constant(Binary::Add, current, 1);
        self.builder.set(round, next);
        self.labels.pop();
        self.builder.end_loop();
    }

    fn address(&mut self, index: &Expression) -> Address {
        let index = self.value(index);
        let builder = &mut self.builder;
        let (buffer, batch) = (buffer_base(builder), builder.batch_index());
        let start = builder.binary_constant(Binary::Mul, batch, 4 * REGION_WORDS as u64);
        let start = builder.convert(Conversion::Unsigned, start, Type::I64);
        Address {
            base: builder.binary(Binary::Add, buffer, start),
            offset: builder.binary_constant(Binary::Mul, index, 4),
            limit: Some(builder.u32(4 * REGION_WORDS as u32)),
        }
    }

    fn condition(&mut self, Condition(op, operands): &Condition) -> Value {
        let [a, b] = operands.each_ref().map(|operand| self.value(operand));
        self.builder.compare(*op, a, b)
    }

    fn value(&mut self, expression: &Expression) -> Value {
        match expression {
            Expression::Constant(value) => self.builder.u32(*value),
            Expression::Lane => self.builder.lane_index(),
            Expression::Batch => self.builder.batch_index(),
            Expression::Variable(variable) => self.builder.get(self.variables[*variable]),
            Expression::Named(name) => self.named[*name].unwrap(),
            Expression::Binary(op, operands) => {
                let [a, b] = operands.each_ref().map(|operand| self.value(operand));
                self.builder.binary(*op, a, b)
            }
            Expression::Select(condition, arms) => {
                let (condition, [a, b]) = (
                    self.condition(condition),
                    arms.each_ref().map(|arm| self.value(arm)),
                );
                self.builder.select(condition, a, b)
            }
            Expression::Ballot(condition) => {
                let condition = self.condition(condition);
                self.builder.ballot(condition)
            }
            Expression::Element(index) => {
                let index = self.value(index);
                self.builder.array_load(self.array, index, Type::I32)
            }
            Expression::Load(index, count) => {
                let address = self.address(index);
                let words = self
                    .builder
                    .load(address, 4, Type::I32, *count, Access::Normal);
                words
                    .into_iter()
                    .reduce(|sum, word| self.builder.binary(Binary::Add, sum, word))
                    .unwrap()
            }
        }
    }
}

fn check(seed: u64) {
    let mut generator = Generator {
        random: Random::new(seed),
        names: 0,
        visible: Vec::new(),
        labels: 0,
        lane_share: seed as usize % 3,
    };
    let program: Vec<_> = (0..6).map(|_| generator.statement(3)).collect();

    let batches = GRID.batches as usize;
    let start = Memory {
        buffer: (0..batches * REGION_WORDS)
            .map(|_| generator.random.below(64) as u32)
            .collect(),
        records: vec![Word::ZERO; batches * (1 + VARIABLES)],
    };
    let mut expected = start.clone();
    let regions = expected.buffer.chunks_mut(REGION_WORDS);
    for ((batch, region), record) in (0..)
        .zip(regions)
        .zip(expected.records.chunks_mut(1 + VARIABLES))
    {
        let mut machine = Machine::new(batch, region, generator.names);
        machine.run(&program);
        record[1..].copy_from_slice(&machine.variables.map(Word));
    }

    let function = Translator::translate(&program, generator.names);
    assert!(
        run(function.clone(), GRID, &start) == expected,
        "seed {seed}:\n{function}"
    );
}

#[test]
fn compiled_programs_match_the_reference() {
    seeds(PROGRAMS).for_each(check);
}
