//! A tiny language of 32-bit integers, and what its programs mean, lane by lane.

use spirv_lower::ir::{Binary, Compare, Type, evaluate};
use std::array;

pub const VARIABLES: usize = 4;
pub const ARRAY_WORDS: u32 = 9;
/// Each batch has a region of the buffer to itself.
pub const REGION_WORDS: usize = 160;
/// Every loop also ends after this many rounds.
pub const MAX_ROUNDS: u32 = 3;

#[derive(Clone, Debug)]
pub enum Expression {
    Constant(u32),
    Lane,
    Batch,
    Variable(usize),
    /// The value that a construct computed on its first line, which may be used after it ends.
    Named(usize),
    Binary(Binary, Box<[Expression; 2]>),
    Select(Box<Condition>, Box<[Expression; 2]>),
    Ballot(Box<Condition>),
    Element(Box<Expression>),
    /// The sum of some consecutive words, from a word index in the region.
    Load(Box<Expression>, u32),
}

#[derive(Clone, Debug)]
pub struct Condition(pub Compare, pub [Expression; 2]);

#[derive(Clone, Debug)]
pub enum Statement {
    Set(usize, Expression),
    Name(usize, Expression),
    SetElement(Expression, Expression),
    Store(Expression, Vec<Expression>),
    If(Condition, Vec<Statement>, Vec<Statement>),
    Block(Vec<Statement>),
    /// The first statement runs before the test of the round.
    Loop(Vec<Statement>),
    /// Leaves the block or loop at this depth, from the outside.
    Break(usize),
    Barrier,
}

type Lanes = [u32; 16];

/// One batch.
pub struct Machine<'a> {
    pub variables: [Lanes; VARIABLES],
    batch: u32,
    region: &'a mut [u32],
    named: Vec<Lanes>,
    arrays: [[u32; ARRAY_WORDS as usize]; 16],
    running: u16,
    /// The lanes that have left each open block or loop.
    waiting: Vec<u16>,
}

impl<'a> Machine<'a> {
    pub fn new(batch: u32, region: &'a mut [u32], names: usize) -> Self {
        Self {
            variables: Default::default(),
            batch,
            region,
            named: vec![[0; 16]; names],
            arrays: Default::default(),
            running: u16::MAX,
            waiting: Vec::new(),
        }
    }

    pub fn run(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.step(statement));
    }

    fn step(&mut self, statement: &Statement) {
        let running = self.running;
        let lanes = (0..16).filter(|lane| running >> lane & 1 != 0);
        match statement {
            Statement::Set(variable, value) => {
                let value = self.all_lanes(value);
                lanes.for_each(|lane| self.variables[*variable][lane] = value[lane]);
            }
            Statement::Name(name, value) => {
                let value = self.all_lanes(value);
                lanes.for_each(|lane| self.named[*name][lane] = value[lane]);
            }
            Statement::SetElement(index, value) => {
                let (index, value) = (self.all_lanes(index), self.all_lanes(value));
                for lane in lanes.filter(|&lane| index[lane] < ARRAY_WORDS) {
                    self.arrays[lane][index[lane] as usize] = value[lane];
                }
            }
            Statement::Store(index, values) => {
                let index = self.all_lanes(index);
                let values: Vec<_> = values.iter().map(|value| self.all_lanes(value)).collect();
                for lane in lanes {
                    let words = self.region.iter_mut().skip(word_index(index[lane]));
                    words
                        .zip(&values)
                        .for_each(|(word, value)| *word = value[lane]);
                }
            }
            Statement::If(condition, first, second) => {
                let taken = self.ballot(condition);
                self.running = taken;
                self.run(first);
                let from_first = std::mem::replace(&mut self.running, running & !taken);
                self.run(second);
                self.running |= from_first;
            }
            Statement::Block(body) | Statement::Loop(body) => {
                self.waiting.push(0);
                if matches!(statement, Statement::Loop(_)) {
                    (0..MAX_ROUNDS).for_each(|_| self.run(body));
                    self.run(&body[..1]);
                } else {
                    self.run(body);
                }
                self.running |= self.waiting.pop().unwrap();
            }
            Statement::Break(depth) => self.waiting[*depth] |= std::mem::take(&mut self.running),
            Statement::Barrier => {}
        }
    }

    fn all_lanes(&self, expression: &Expression) -> Lanes {
        array::from_fn(|lane| self.value(expression, lane))
    }

    fn ballot(&self, condition: &Condition) -> u16 {
        (0..16)
            .map(|lane| u16::from(self.holds(condition, lane)) << lane)
            .sum::<u16>()
            & self.running
    }

    fn holds(&self, Condition(op, operands): &Condition, lane: usize) -> bool {
        let [a, b] = operands
            .each_ref()
            .map(|operand| self.value(operand, lane).into());
        evaluate::compare(*op, Type::I32, a, b)
    }

    fn value(&self, expression: &Expression, lane: usize) -> u32 {
        match expression {
            Expression::Constant(value) => *value,
            Expression::Lane => lane as u32,
            Expression::Batch => self.batch,
            Expression::Variable(variable) => self.variables[*variable][lane],
            Expression::Named(name) => self.named[*name][lane],
            Expression::Binary(op, operands) => {
                let [a, b] = operands
                    .each_ref()
                    .map(|operand| self.value(operand, lane).into());
                evaluate::binary(*op, Type::I32, a, b) as u32
            }
            Expression::Select(condition, arms) => {
                self.value(&arms[usize::from(!self.holds(condition, lane))], lane)
            }
            Expression::Ballot(condition) => self.ballot(condition).into(),
            Expression::Element(index) => *self.arrays[lane]
                .get(self.value(index, lane) as usize)
                .unwrap_or(&0),
            Expression::Load(index, count) => {
                let words = self.region.iter().skip(word_index(self.value(index, lane)));
                words
                    .take(*count as usize)
                    .fold(0, |sum, word| word.wrapping_add(sum))
            }
        }
    }
}

/// A word index becomes a 32-bit byte offset, which may wrap.
fn word_index(index: u32) -> usize {
    (index.wrapping_mul(4) / 4) as usize
}
