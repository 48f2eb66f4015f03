//! Structured control flow. An `if` is two blocks and two breaks, and a block that nothing leaves
//! dissolves into the one around it.

use super::Builder;
use crate::ir::{Instruction, Label, Op, Type, Unary, Value, Variable};

#[derive(Debug)]
pub(super) struct Scope {
    /// Its marker, unless it began in unreachable code.
    start: Option<Value>,
    /// The marker of the innermost loop that it is or lies in.
    loop_start: Option<Value>,
    breaks: u32,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    Closed,
    /// Its instructions now belong to another label, or to the top level.
    Dissolved(Option<Label>),
}

#[derive(Debug)]
pub(super) struct Conditional {
    whole: Label,
    /// The block of the first arm, until the second begins.
    first_arm: Option<Label>,
}

/// Whether the construct that holds the instructions of `home` has yet to end.
pub(super) fn is_open(scopes: &[Scope], mut home: Option<Label>) -> bool {
    while let Some(label) = home {
        match scopes[label.index()].state {
            State::Open => return true,
            State::Closed => return false,
            State::Dissolved(outer) => home = outer,
        }
    }
    true
}

impl Builder {
    pub fn begin_if(&mut self, condition: Value) {
        let (whole, first_arm) = (self.begin_block(), self.begin_block());
        let skips = self.unary(Unary::Not, condition);
        self.break_if(skips, first_arm);
        self.conditionals.push(Conditional {
            whole,
            first_arm: Some(first_arm),
        });
    }

    pub fn begin_else(&mut self) {
        let Some(Conditional {
            whole,
            first_arm: Some(_),
        }) = self.conditionals.pop()
        else {
            return self.fail("an else has no if".into());
        };
        self.break_to(whole);
        self.end();
        self.conditionals.push(Conditional {
            whole,
            first_arm: None,
        });
    }

    pub fn end_if(&mut self) {
        let Some(conditional) = self.conditionals.pop() else {
            return self.fail("an if ends that did not begin".into());
        };
        if conditional.first_arm.is_some() {
            self.end();
        }
        self.end();
    }

    /// Lanes that break to the label wait for the others at the block's end.
    pub fn begin_block(&mut self) -> Label {
        self.begin(Op::Block)
    }

    pub fn end_block(&mut self) {
        self.end();
    }

    /// Lanes that reach the loop's end repeat it, and those that break to the label leave it.
    pub fn begin_loop(&mut self) -> Label {
        self.begin(Op::Loop)
    }

    pub fn end_loop(&mut self) {
        self.end();
    }

    /// Leaves any number of levels. What follows in the same construct is accepted and dropped.
    pub fn break_to(&mut self, label: Label) {
        let always = self.bool(true);
        self.break_if(always, label);
    }

    pub fn break_if(&mut self, condition: Value, label: Label) {
        if self.unreachable || self.as_constant(condition) == Some(0) {
            return;
        }
        if self.scopes[label.index()].state != State::Open {
            return self.fail("a break names a construct that has ended".into());
        }
        if self.type_of(condition) != Type::Bool {
            return self.fail("a condition is not a Boolean".into());
        }
        self.scopes[label.index()].breaks += 1;
        let jump = self.marker(Op::Break(label), &[condition]);
        if self.as_constant(condition).is_some() {
            (self.unreachable, self.last_jump) = (true, Some(jump));
        }
    }

    /// False where instructions are dropped. Their results are zero constants.
    pub fn is_reachable(&self) -> bool {
        !self.unreachable
    }

    fn begin(&mut self, marker: fn(Label) -> Op) -> Label {
        let label = Label::new(self.scopes.len());
        let start = (!self.unreachable).then(|| self.marker(marker(label), &[]));
        let loop_start = match marker(label) {
            Op::Loop(_) => start,
            _ => self.loop_start(),
        };
        self.scopes.push(Scope {
            start,
            loop_start,
            breaks: 0,
            state: State::Open,
        });
        self.function.label_count += 1;
        self.open.push(label);
        label
    }

    /// Ends the innermost block or loop.
    pub(crate) fn end(&mut self) {
        let Some(label) = self.open.pop() else {
            return self.fail("a construct ends that did not begin".into());
        };
        self.scopes[label.index()].state = State::Closed;
        let Some(start) = self.scopes[label.index()].start else {
            return;
        };
        if self.unreachable {
            // A loop that never repeats is a block.
            self.function.instructions[start.index()].op = Op::Block(label);
        }
        if let Some(jump) = self
            .last_jump
            .take_if(|jump| self.function[*jump].op == Op::Break(label))
        {
            self.erase(jump);
            self.scopes[label.index()].breaks -= 1;
            self.unreachable = false;
        }
        let is_left = self.scopes[label.index()].breaks > 0;
        if is_left || self.function[start].op == Op::Loop(label) {
            self.marker(Op::End(label), &[]);
            self.unreachable = !is_left;
        } else {
            self.erase(start);
            self.scopes[label.index()].state = State::Dissolved(self.open.last().copied());
        }
    }

    pub(crate) fn end_prologue(&mut self) {
        self.marker(Op::EndPrologue, &[]);
    }

    fn marker(&mut self, op: Op, operands: &[Value]) -> Value {
        (self.mask, self.last_jump) = (None, None);
        self.append(Instruction {
            op,
            ty: Type::Bool,
            operands: operands.into(),
        })
    }

    fn erase(&mut self, marker: Value) {
        let instruction = &mut self.function.instructions[marker.index()];
        instruction.op = Op::Nop;
        instruction.operands.clear();
    }

    fn loop_start(&self) -> Option<Value> {
        self.scopes[self.open.last()?.index()].loop_start
    }

    /// Whether every construct around the instruction is still open, so that it dominates this point.
    pub(crate) fn in_scope(&self, value: Value) -> bool {
        is_open(&self.scopes, self.homes[value.index()])
    }

    /// The variable's value, if its latest set is the only one that can reach this point.
    pub(super) fn forwarded(&self, variable: Variable) -> Option<Value> {
        let set = self.last_sets[variable.index()]?;
        let reaches = self.in_scope(set) && self.loop_start() < Some(set);
        reaches.then(|| self.function[set].operands[0])
    }
}
