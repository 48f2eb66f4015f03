//! Storage that has no address: function, private, input and output variables.
//!
//! A variable is a row of parts. An index that is out of range reads zero and writes nothing.

use crate::{
    error::{Error, Result},
    front::{
        Lowerer,
        emitter::{Emitter, Register},
        stage::{BlockVariable, Slot},
        term::Term,
        types::{Scalar, Type},
        values::Parts,
    },
    ir,
};
use std::{cell::Cell, rc::Rc};

pub enum Storage {
    /// A dynamic index selects among the registers. Each records whether any store reaches it.
    Registers(Vec<(Register, Cell<bool>)>),
    /// Each part takes `stride` words.
    Array {
        array: ir::Array,
        stride: u32,
    },
    /// A large constant that is indexed dynamically.
    Constant {
        table: ir::Table,
        stride: u32,
    },
    Input(Vec<Slot>),
    Block(BlockVariable),
}

impl Storage {
    pub fn registers(registers: Vec<Register>) -> Self {
        Self::Registers(
            registers
                .into_iter()
                .map(|register| (register, Cell::new(false)))
                .collect(),
        )
    }
}

/// An index that is not known to be in range.
#[derive(Clone, Copy)]
struct Step<'a> {
    index: Term<'a>,
    count: u32,
    parts_per_element: u32,
}

#[derive(Clone)]
pub struct Local<'a> {
    pub storage: Rc<Storage>,
    /// The vertex or primitive, once an index has chosen one of an arrayed input or output.
    pub element: Option<Term<'a>>,
    /// The first part, if every step's index is zero.
    first: u32,
    steps: Vec<Step<'a>>,
}

impl<'a> Local<'a> {
    pub fn new(storage: Storage) -> Self {
        Self {
            storage: Rc::new(storage),
            element: None,
            first: 0,
            steps: Vec::new(),
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(*self.storage, Storage::Constant { .. })
    }

    pub fn descend(mut self, ty: &Type, index: Term<'a>) -> Self {
        let is_arrayed = matches!(&*self.storage, Storage::Block(variable) if variable.is_arrayed);
        if is_arrayed && self.element.is_none() {
            self.element = Some(index);
        } else if let Some((_, first)) =
            index.as_constant().and_then(|index| ty.child(index as u32))
        {
            self.first += first;
        } else if let Some((element, count)) = ty.elements() {
            let (count, parts_per_element) = (count.unwrap_or(0), element.part_count);
            self.steps.push(Step {
                index,
                count,
                parts_per_element,
            });
        }
        self
    }

    /// Each first part that the pointer may have, with the condition under which it does.
    pub fn candidates(&self, emit: &'a Emitter) -> Vec<(Term<'a>, usize)> {
        let mut candidates = vec![(emit.boolean(true), self.first as usize)];
        for step in &self.steps {
            let refine = |&(condition, first): &(Term<'a>, usize)| {
                (0..step.count).map(move |index| {
                    (
                        condition & step.index.equals(index),
                        first + (index * step.parts_per_element) as usize,
                    )
                })
            };
            candidates = candidates.iter().flat_map(refine).collect();
        }
        candidates
    }

    /// Reads through a chain of selections. `part` gives the part at a position.
    pub fn select(
        &self,
        emit: &'a Emitter,
        scalars: &[Scalar],
        mut part: impl FnMut(usize) -> Result<Term<'a>>,
    ) -> Result<Parts<'a>> {
        let mut parts: Parts = scalars
            .iter()
            .map(|scalar| emit.constant(scalar.ir(), 0))
            .collect();
        for (condition, first) in self.candidates(emit) {
            for (position, result) in (first..).zip(&mut parts) {
                *result = condition.select(part(position)?, *result);
            }
        }
        Ok(parts)
    }

    /// The first word in an array or table. It is far out of range if any index is.
    pub fn first_word(&self, emit: &'a Emitter, stride: u32) -> Term<'a> {
        const OUT_OF_RANGE: u32 = 1 << 30;
        let (mut word, mut in_range) = (emit.word(self.first * stride), emit.boolean(true));
        for step in &self.steps {
            word = word + step.index * (step.parts_per_element * stride);
            in_range = in_range & step.index.less(step.count);
        }
        in_range.select(word, OUT_OF_RANGE)
    }

    fn read_words(
        &self,
        emit: &'a Emitter,
        scalars: &[Scalar],
        stride: u32,
        load: impl Fn(Term<'a>) -> Term<'a>,
    ) -> Parts<'a> {
        let first = self.first_word(emit, stride);
        let read = |(position, scalar): (u32, &Scalar)| {
            Term::from_words(scalar.ir(), |half| load(first + (position * stride + half)))
        };
        (0..).zip(scalars).map(read).collect()
    }

    pub fn write(&self, emit: &'a Emitter, parts: &[Term<'a>]) -> Result<()> {
        match &*self.storage {
            Storage::Registers(registers) => {
                for (condition, first) in self.candidates(emit) {
                    for ((register, written), &part) in registers[first..].iter().zip(parts) {
                        let value = if self.steps.is_empty() {
                            part
                        } else {
                            condition.select(part, emit.get(*register))
                        };
                        emit.set(*register, value);
                        written.set(true);
                    }
                }
            }
            &Storage::Array { array, stride } => {
                let first = self.first_word(emit, stride);
                for (position, part) in (0..).zip(parts) {
                    for (half, word) in (0..).zip(part.to_words()) {
                        emit.array_store(array, first + (position * stride + half), word);
                    }
                }
            }
            Storage::Constant { .. } | Storage::Input(_) | Storage::Block(_) => {
                return Err(Error::malformed("a store to an input"));
            }
        }
        Ok(())
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn read_local(
        &mut self,
        local: &Local<'a>,
        scalars: &[Scalar],
    ) -> Result<Parts<'a>> {
        let emit = self.emit;
        match &*local.storage {
            Storage::Registers(registers) => {
                local.select(emit, scalars, |part| Ok(emit.get(registers[part].0)))
            }
            &Storage::Array { array, stride } => {
                Ok(local.read_words(emit, scalars, stride, |word| emit.array_load(array, word)))
            }
            &Storage::Constant { table, stride } => {
                Ok(local.read_words(emit, scalars, stride, |word| emit.table_load(table, word)))
            }
            Storage::Input(slots) => {
                local.select(emit, scalars, |part| self.read_input(slots[part]))
            }
            Storage::Block(variable) => self.read_block(variable, local, scalars),
        }
    }
}
