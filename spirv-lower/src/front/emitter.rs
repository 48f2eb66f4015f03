//! The IR builder behind a shared reference, so that [`Term`]s can be combined with operators.
//!
//! Emitting never fails. A type mismatch or an exhausted budget is remembered, and the lowering asks
//! for it after each instruction.

use super::{memory::Memory, term::Term, values::Parts};
use crate::{
    error::{Error, Result, require},
    ir::{self, Builder, Label, Type, Value},
    limits::{self, Allowance},
};
use lanes::{image::Operation, interface::Interface};
use std::cell::{Cell, RefCell};

/// An IR variable with its type.
#[derive(Clone, Copy)]
pub struct Register {
    variable: ir::Variable,
    ty: Type,
}

#[derive(Default)]
pub struct Emitter {
    pub allowance: Allowance,
    builder: RefCell<Builder>,
    spent: Cell<usize>,
    private_bytes: Cell<usize>,
    mistyped: Cell<bool>,
}

impl Emitter {
    pub fn new(allowance: Allowance) -> Self {
        Self {
            allowance,
            ..Self::default()
        }
    }

    pub fn finish(&self, interface: &Interface) -> Result<ir::Function> {
        self.check()?;
        let mut builder = self.builder.take();
        builder.set_shared_bytes(interface.shared_bytes);
        let (inputs, outputs) = (
            interface.inputs.len() as u32,
            interface.outputs.len() as u32,
        );
        let function = builder.finish(inputs, outputs, interface.stage.has_records());
        function
            .verify()
            .map_err(|error| Error::malformed(error.to_string()))?;
        Ok(function)
    }

    pub fn check(&self) -> Result<()> {
        limits::STEPS.check_within(self.allowance.steps, self.spent.get())?;
        limits::PRIVATE_BYTES.check(self.private_bytes.get())?;
        require(!self.mistyped.get(), "an operand has the wrong type")
    }

    pub fn spend(&self, work: usize) -> Result<()> {
        self.spent.set(self.spent.get() + work);
        self.check()
    }

    pub fn expect_types(&self, agree: bool) {
        self.mistyped.set(self.mistyped.get() || !agree);
    }

    fn with<T>(&self, build: impl FnOnce(&mut Builder) -> T) -> T {
        self.spent.set(self.spent.get() + 1);
        build(&mut self.builder.borrow_mut())
    }

    pub fn term(&self, build: impl FnOnce(&mut Builder) -> Value) -> Term<'_> {
        let value = self.with(build);
        Term::new(self, value, self.builder.borrow().type_of(value))
    }

    fn terms<Values: IntoIterator<Item = Value>>(
        &self,
        build: impl FnOnce(&mut Builder) -> Values,
    ) -> Parts<'_> {
        self.with(build)
            .into_iter()
            .map(|value| self.term(|_| value))
            .collect()
    }

    pub fn as_constant(&self, value: Value) -> Option<u64> {
        self.builder.borrow().as_constant(value)
    }

    pub fn constant(&self, ty: Type, bits: u64) -> Term<'_> {
        self.term(|builder| builder.constant(ty, bits))
    }

    pub fn word(&self, value: u32) -> Term<'_> {
        self.constant(Type::I32, value.into())
    }

    pub fn boolean(&self, value: bool) -> Term<'_> {
        self.constant(Type::Bool, value.into())
    }
}

/// Control flow and variables.
impl Emitter {
    pub fn begin_block(&self) -> Label {
        self.with(Builder::begin_block)
    }

    pub fn end_block(&self) {
        self.with(Builder::end_block);
    }

    pub fn begin_loop(&self) {
        self.with(Builder::begin_loop);
    }

    pub fn end_loop(&self) {
        self.with(Builder::end_loop);
    }

    pub fn break_to(&self, label: Label) {
        self.with(|builder| builder.break_to(label));
    }

    pub fn break_if(&self, condition: Term, label: Label) {
        self.with(|builder| builder.break_if(condition.value(), label));
    }

    pub fn begin_if(&self, condition: Term) {
        self.with(|builder| builder.begin_if(condition.value()));
    }

    pub fn begin_else(&self) {
        self.with(Builder::begin_else);
    }

    pub fn end_if(&self) {
        self.with(Builder::end_if);
    }

    pub fn when<T>(&self, condition: Term, body: impl FnOnce() -> T) -> T {
        self.begin_if(condition);
        let result = body();
        self.end_if();
        result
    }

    pub fn register(&self, ty: Type) -> Register {
        let variable = self.with(|builder| builder.variable(ty));
        Register { variable, ty }
    }

    pub fn get(&self, register: Register) -> Term<'_> {
        self.term(|builder| builder.get(register.variable))
    }

    pub fn set(&self, register: Register, term: Term) {
        self.expect_types(register.ty == term.ty());
        self.with(|builder| builder.set(register.variable, term.value()));
    }

    pub fn get_all(&self, registers: &[Register]) -> Parts<'_> {
        registers
            .iter()
            .map(|&register| self.get(register))
            .collect()
    }

    pub fn set_all(&self, registers: &[Register], parts: &[Term]) {
        self.expect_types(registers.len() == parts.len());
        for (&register, &part) in registers.iter().zip(parts) {
            self.set(register, part);
        }
    }
}

/// The batch and its record.
impl Emitter {
    pub fn lane_index(&self) -> Term<'_> {
        self.term(Builder::lane_index)
    }

    pub fn batch_index(&self) -> Term<'_> {
        self.term(Builder::batch_index)
    }

    pub fn group_index(&self) -> Term<'_> {
        self.term(Builder::group_index)
    }

    pub fn call_pointer(&self) -> Term<'_> {
        self.term(Builder::call_pointer)
    }

    pub fn active(&self) -> Term<'_> {
        self.term(Builder::active)
    }

    pub fn clock(&self) -> Term<'_> {
        self.term(Builder::clock)
    }

    pub fn live(&self) -> Term<'_> {
        self.term(Builder::live)
    }

    pub fn clear_live(&self) {
        let dead = self.boolean(false).value();
        self.with(|builder| builder.set_live(dead));
    }

    pub fn input(&self, index: usize, ty: Type) -> Term<'_> {
        self.term(|builder| builder.input(index as u32, ty))
    }

    pub fn note_computed_input(&self, index: usize) {
        self.with(|builder| builder.note_computed_input(index as u32));
    }

    pub fn output(&self, index: usize, term: Term) {
        self.with(|builder| builder.output(index as u32, term.value()));
    }
}

/// Memory and images.
impl Emitter {
    pub fn shared_base(&self) -> Term<'_> {
        self.term(Builder::shared_base)
    }

    pub fn outputs_base(&self) -> Term<'_> {
        self.term(Builder::outputs_base)
    }

    pub fn load(&self, memory: Memory, bytes: u32, ty: Type, count: usize) -> Parts<'_> {
        self.terms(|builder| builder.load(address(memory), bytes, ty, count as u32, memory.access))
    }

    pub fn store(&self, memory: Memory, bytes: u32, parts: &[Term]) {
        let values: Vec<Value> = parts.iter().map(|part| part.value()).collect();
        self.with(|builder| builder.store(address(memory), bytes, &values));
    }

    pub fn atomic(
        &self,
        op: ir::Atomic,
        memory: Memory,
        operand: Term,
        comparand: Option<Term>,
    ) -> Term<'_> {
        let comparand = comparand.map(Term::value);
        self.term(|builder| {
            builder.atomic(
                op,
                address(memory),
                operand.ty(),
                operand.value(),
                comparand,
            )
        })
    }

    pub fn half_atomic(&self, op: ir::Atomic, memory: Memory, bits: Term) -> Term<'_> {
        self.term(|builder| builder.half_atomic(op, address(memory), bits.value()))
    }

    pub fn fence(&self) {
        self.with(Builder::fence);
    }

    pub fn barrier(&self) {
        self.with(Builder::barrier);
    }

    pub fn array(&self, words: u32) -> ir::Array {
        self.private_bytes
            .update(|bytes| bytes + 4 * words as usize);
        self.with(|builder| builder.array(words))
    }

    pub fn array_load(&self, array: ir::Array, index: Term) -> Term<'_> {
        self.term(|builder| builder.array_load(array, index.value(), Type::I32))
    }

    pub fn array_store(&self, array: ir::Array, index: Term, word: Term) {
        self.with(|builder| builder.array_store(array, index.value(), word.value()));
    }

    pub fn array_base(&self, array: ir::Array) -> Term<'_> {
        self.term(|builder| builder.array_base(array))
    }

    pub fn call(&self, function: Term, argument: Term, selector: Term) {
        self.with(|builder| builder.call(function.value(), argument.value(), selector.value()));
    }

    pub fn table(&self, words: Vec<u32>) -> ir::Table {
        self.with(|builder| builder.table(&words))
    }

    pub fn table_base(&self, table: ir::Table) -> Term<'_> {
        self.term(|builder| builder.table_base(table))
    }

    pub fn table_load(&self, table: ir::Table, index: Term) -> Term<'_> {
        self.term(|builder| builder.table_load(table, index.value(), Type::I32))
    }

    pub fn image(
        &self,
        operation: Operation,
        [view, sampler]: [Term; 2],
        operands: &[(usize, Term)],
        results: &[Type],
    ) -> Parts<'_> {
        let operands: Vec<_> = operands
            .iter()
            .map(|&(word, term)| (word, term.value()))
            .collect();
        self.terms(|builder| {
            builder.image(operation, view.value(), sampler.value(), &operands, results)
        })
    }
}

fn address(memory: Memory) -> ir::Address {
    ir::Address {
        base: memory.base.value(),
        offset: memory.offset.value(),
        limit: memory.limit.map(Term::value),
    }
}
