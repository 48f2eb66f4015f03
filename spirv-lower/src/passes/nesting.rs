//! Which constructs lie around each instruction.

use crate::ir::{Function, Label, Op, Value};
use smallvec::SmallVec;
use std::{iter, ops::Index};

#[derive(Clone, Debug)]
pub struct Construct {
    pub start: Value,
    pub end: Value,
    pub is_loop: bool,
    pub breaks: SmallVec<[Value; 4]>,
    /// The innermost loop that it is or lies in.
    innermost_loop: Option<Label>,
}

impl Construct {
    /// The instructions between its markers.
    pub fn body(&self) -> impl Iterator<Item = Value> + use<> {
        (self.start.index() + 1..self.end.index()).map(Value::new)
    }

    /// The end marker is inside, as the last edge, and the start marker is outside.
    pub fn contains(&self, position: Value) -> bool {
        self.start < position && position <= self.end
    }
}

#[derive(Debug)]
pub struct Nesting {
    constructs: Vec<Construct>,
    homes: Vec<Option<Label>>,
}

impl Nesting {
    pub fn of(function: &Function) -> Self {
        let unused = Construct {
            start: Value::new(0),
            end: Value::new(0),
            is_loop: false,
            breaks: SmallVec::new(),
            innermost_loop: None,
        };
        let mut constructs = vec![unused; function.label_count()];
        let mut homes: Vec<Option<Label>> = Vec::with_capacity(function.value_count());
        let mut home = None;
        for (position, instruction) in function.iter() {
            homes.push(home.filter(|_| !instruction.op.is_leaf()));
            match instruction.op {
                Op::Block(label) | Op::Loop(label) => {
                    let outer_loop =
                        home.and_then(|outer| constructs[outer.index()].innermost_loop);
                    let construct = &mut constructs[label.index()];
                    construct.start = position;
                    construct.is_loop = instruction.op == Op::Loop(label);
                    construct.innermost_loop = if construct.is_loop {
                        Some(label)
                    } else {
                        outer_loop
                    };
                    home = Some(label);
                }
                Op::End(label) => {
                    constructs[label.index()].end = position;
                    home = homes[constructs[label.index()].start.index()];
                }
                Op::Break(label) => constructs[label.index()].breaks.push(position),
                _ => {}
            }
        }
        Self { constructs, homes }
    }

    /// The constructs around an instruction, innermost first. A leaf has none.
    pub fn around(&self, position: Value) -> impl Iterator<Item = Label> {
        iter::successors(self.homes[position.index()], |&label| {
            self.homes[self[label].start.index()]
        })
    }

    /// The loops around an instruction, innermost first.
    pub fn loops_around(&self, position: Value) -> impl Iterator<Item = Label> {
        let innermost = |position: Value| self[self.homes[position.index()]?].innermost_loop;
        iter::successors(innermost(position), move |&label| {
            innermost(self[label].start)
        })
    }

    /// The outermost construct that holds `definition` but not `user`.
    pub fn left_between(&self, definition: Value, user: Value) -> Option<Label> {
        self.around(definition)
            .take_while(|&label| !self[label].contains(user))
            .last()
    }

    /// The outermost loop around `position` that begins at or after `earliest`.
    pub fn outermost_loop_from(&self, earliest: Value, position: Value) -> Option<Label> {
        self.loops_around(position)
            .take_while(|&label| self[label].start >= earliest)
            .last()
    }
}

impl Index<Label> for Nesting {
    type Output = Construct;

    fn index(&self, label: Label) -> &Construct {
        &self.constructs[label.index()]
    }
}
