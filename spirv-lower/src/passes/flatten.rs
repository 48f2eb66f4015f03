//! Turns small branches into selects.
//!
//! A block that holds only a little pure work, and that nothing leaves early, is cheaper to run in
//! full than to mask and skip. Each break narrows a Boolean predicate, and each set becomes a select.

use super::{nesting::Nesting, rewrite::Rewriter};
use crate::ir::{Binary, Function, Label, Op, Unary, Value};

/// The most work, in simple operations, that a flattened block may hold.
const BUDGET: u64 = 20;

pub fn run(function: &Function) -> Function {
    let nesting = Nesting::of(function);
    let small = small_blocks(function, &nesting);
    let mut flattener = Flattener {
        out: Rewriter::new(function),
        waiting: vec![None; function.label_count()],
        is_set: vec![false; function.variable_count()],
    };
    let mut next = 0;
    while next < function.value_count() {
        let mut position = Value::new(next);
        match function[position].op {
            Op::Block(label) if small[label.index()] => {
                flattener.flatten(function, position, nesting[label].end);
                position = nesting[label].end;
            }
            _ => flattener.out.copy(position),
        }
        next = position.index() + 1;
    }
    flattener.out.finish()
}

/// Roughly, in simple operations. What is not pure is over the budget.
pub fn cost(op: Op) -> u64 {
    use Binary::{FDiv, SDiv, SRem, UDiv, URem};
    match op {
        Op::Nop | Op::Block(_) | Op::End(_) | Op::Get(_) | Op::Part(_) | Op::Bitcast => 0,
        Op::Break(_) | Op::Set(_) => 1,
        Op::Binary(FDiv) | Op::Unary(Unary::Sqrt) => 4,
        Op::Binary(SDiv | SRem | UDiv | URem) | Op::Load(..) | Op::Image(..) | Op::Shuffle
            if op.is_pure() =>
        {
            BUDGET / 2
        }
        _ if op.is_leaf() => 0,
        _ if op.is_pure() => 1,
        _ => BUDGET + 1,
    }
}

/// Whether each label is within the budget and holds no break to an outer one.
fn small_blocks(function: &Function, nesting: &Nesting) -> Vec<bool> {
    let mut small = vec![false; function.label_count()];
    // For each open construct: the total at its start, and the start of the outermost one it leaves.
    let mut open: Vec<(u64, Value)> = Vec::new();
    let mut total = 0;
    for (position, instruction) in function.iter() {
        let mut reach = position;
        match instruction.op {
            Op::Block(_) | Op::Loop(_) => open.push((total, position)),
            Op::Break(label) => reach = nesting[label].start,
            Op::End(label) => {
                let total_at_start;
                (total_at_start, reach) = open.pop().expect("constructs are balanced");
                small[label.index()] =
                    total - total_at_start <= BUDGET && reach == nesting[label].start;
            }
            _ => {}
        }
        if let Some((_, outer_reach)) = open.last_mut() {
            *outer_reach = reach.min(*outer_reach);
        }
        total += cost(instruction.op);
    }
    small
}

struct Flattener<'a> {
    out: Rewriter<'a>,
    /// The lanes that have broken to each label.
    waiting: Vec<Option<Value>>,
    is_set: Vec<bool>,
}

impl Flattener<'_> {
    fn flatten(&mut self, function: &Function, start: Value, end: Value) {
        let mut running = self.out.builder.bool(true);
        for position in (start.index()..=end.index()).map(Value::new) {
            match function[position].op {
                Op::Block(_) => {}
                Op::Break(label) => {
                    let condition = self.out.operands(position)[0];
                    let leaving = self.out.builder.binary(Binary::And, running, condition);
                    self.waiting[label.index()] = Some(self.with_waiting(label, leaving));
                    let stays = self.out.builder.unary(Unary::Not, condition);
                    running = self.out.builder.binary(Binary::And, running, stays);
                }
                Op::End(label) => running = self.with_waiting(label, running),
                Op::Set(variable) => {
                    let mut value = self.out.operands(position)[0];
                    if std::mem::replace(&mut self.is_set[variable.index()], true) {
                        let variable = self.out.variable(variable);
                        let old = self.out.builder.get(variable);
                        value = self.out.builder.select(running, value, old);
                    }
                    self.out.copy_with(position, &[value]);
                }
                _ => self.out.copy(position),
            }
        }
    }

    fn with_waiting(&mut self, label: Label, lanes: Value) -> Value {
        match self.waiting[label.index()] {
            Some(waiting) => self.out.builder.binary(Binary::Or, waiting, lanes),
            None => lanes,
        }
    }
}
