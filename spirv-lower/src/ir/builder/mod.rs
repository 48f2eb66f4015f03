//! Builds a [`Function`], folding and deduplicating as it goes.
//!
//! Misuse, such as operands of the wrong type, never panics, since it may come from a malformed
//! module. The builder goes on with a zero, and [`Function::verify`] reports the first fault.

mod control;
mod fold;
mod known;
mod memory;

pub use memory::Address;

use super::{
    Binary, Compare, Conversion, Error, Function, Instruction, Label, Op, Pointer, Type, Unary,
    Value, Variable, verify,
};
use control::{Conditional, Scope};
use known::Known;

/// Appends instructions to a function.
///
/// Pure operations are computed in all 16 lanes whatever the mask. A value may be used wherever its
/// definition dominates the use, even after its construct has ended: each lane then sees the value
/// from its own last execution.
#[derive(Debug, Default)]
pub struct Builder {
    function: Function,
    /// The innermost label around each instruction.
    homes: Vec<Option<Label>>,
    scopes: Vec<Scope>,
    open: Vec<Label>,
    conditionals: Vec<Conditional>,
    known: Known,
    /// The latest set of each variable.
    last_sets: Vec<Option<Value>>,
    /// The mask, until the next control instruction.
    mask: Option<Value>,
    unreachable: bool,
    /// The unconditional break that made this point unreachable, if no marker has followed it.
    last_jump: Option<Value>,
}

impl Builder {
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes the layout of a record. Without records, there must be no inputs or outputs.
    pub fn finish(mut self, input_count: u32, output_count: u32, has_records: bool) -> Function {
        if !self.open.is_empty() {
            self.fail("a block or loop does not end".into());
        }
        let storage = &mut self.function.storage;
        (storage.input_count, storage.output_count) = (input_count, output_count);
        storage.has_records = has_records;
        self.function
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.function.type_of(value)
    }

    /// The bits of a value that folded to a constant, zero-extended. True is 1.
    pub fn as_constant(&self, value: Value) -> Option<u64> {
        self.function.as_constant(value)
    }

    /// Keeps the low bits that fit the type.
    pub fn constant(&mut self, ty: Type, bits: u64) -> Value {
        self.push(Op::Constant(bits & ty.ones()), ty, &[])
    }

    pub fn bool(&mut self, value: bool) -> Value {
        self.constant(Type::Bool, value.into())
    }

    pub fn u32(&mut self, value: u32) -> Value {
        self.constant(Type::I32, value.into())
    }

    pub fn f32(&mut self, value: f32) -> Value {
        self.constant(Type::F32, value.to_bits().into())
    }

    pub fn unary(&mut self, op: Unary, value: Value) -> Value {
        self.push(Op::Unary(op), self.type_of(value), &[value])
    }

    pub fn binary(&mut self, op: Binary, left: Value, mut right: Value) -> Value {
        let ty = self.type_of(left);
        if op.is_shift() {
            right = self.convert(Conversion::Unsigned, right, ty);
        }
        self.push(Op::Binary(op), ty, &[left, right])
    }

    /// [`Builder::binary`] with a constant on the right.
    pub fn binary_constant(&mut self, op: Binary, left: Value, bits: u64) -> Value {
        let right = self.constant(self.type_of(left), bits);
        self.binary(op, left, right)
    }

    pub fn compare(&mut self, op: Compare, left: Value, right: Value) -> Value {
        self.push(Op::Compare(op), Type::Bool, &[left, right])
    }

    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        self.push(
            Op::Select,
            self.type_of(if_true),
            &[condition, if_true, if_false],
        )
    }

    /// `a * b + c`, rounded once on every CPU.
    pub fn fma(&mut self, a: Value, b: Value, c: Value) -> Value {
        self.push(Op::Fma, self.type_of(a), &[a, b, c])
    }

    /// Converts between any two of the integer and float types.
    pub fn convert(&mut self, conversion: Conversion, value: Value, to: Type) -> Value {
        self.push(Op::Convert(conversion), to, &[value])
    }

    /// Keeps the bits. The two types have one width.
    pub fn bitcast(&mut self, value: Value, to: Type) -> Value {
        self.push(Op::Bitcast, to, &[value])
    }

    /// A mutable scalar, which starts as zero in each invocation.
    pub fn variable(&mut self, ty: Type) -> Variable {
        self.function.variables.push(ty);
        self.last_sets.push(None);
        Variable::new(self.last_sets.len() - 1)
    }

    pub fn get(&mut self, variable: Variable) -> Value {
        self.push(
            Op::Get(variable),
            self.function.variables[variable.index()],
            &[],
        )
    }

    /// Changes the variable in the active lanes.
    pub fn set(&mut self, variable: Variable, value: Value) {
        self.effect(Op::Set(variable), &[value]);
    }

    /// An `I32` from 0 to 15.
    pub fn lane_index(&mut self) -> Value {
        self.push(Op::LaneIndex, Type::I32, &[])
    }

    /// The batch's place in its group, as an `I32`.
    pub fn batch_index(&mut self) -> Value {
        self.push(Op::BatchIndex, Type::I32, &[])
    }

    /// The group's place in the call, as an `I32`.
    pub fn group_index(&mut self) -> Value {
        self.push(Op::GroupIndex, Type::I32, &[])
    }

    /// The address of the [`lanes::call::Call`], as an `I64`.
    pub fn call_pointer(&mut self) -> Value {
        self.push(Op::Pointer(Pointer::Call), Type::I64, &[])
    }

    /// The nanoseconds of the host's monotonic clock, as an `I64`.
    pub fn clock(&mut self) -> Value {
        self.push(Op::Clock, Type::I64, &[])
    }

    /// True in the lanes that are running here, and false in the others.
    pub fn active(&mut self) -> Value {
        let mask = self.mask();
        self.push(Op::FromMask, Type::Bool, &[mask])
    }

    /// An `I32` with a bit for each active lane in which `condition` is true.
    pub fn ballot(&mut self, condition: Value) -> Value {
        let (mask, bits) = (self.mask(), self.push(Op::ToMask, Type::I32, &[condition]));
        self.binary(Binary::And, bits, mask)
    }

    /// Gives each lane the value of the lane that `sources` names for it, modulo 16.
    pub fn swizzle(&mut self, value: Value, sources: [u8; 16]) -> Value {
        let op = Op::Swizzle(sources.map(|lane| lane % 16));
        self.by_words(value, |builder, word| {
            builder.push(op, builder.type_of(word), &[word])
        })
    }

    /// Gives each lane the value of lane `lane`, an `I32` taken modulo 16.
    pub fn shuffle(&mut self, value: Value, lane: Value) -> Value {
        self.by_words(value, |builder, word| {
            builder.push(Op::Shuffle, builder.type_of(word), &[word, lane])
        })
    }

    /// Applies a movement of 32-bit values between lanes to a value of any type.
    fn by_words(&mut self, value: Value, permute: impl Fn(&mut Self, Value) -> Value) -> Value {
        match self.type_of(value) {
            Type::I32 | Type::F32 => permute(self, value),
            Type::Bool => {
                let (ones, zero) = (self.u32(u32::MAX), self.u32(0));
                let word = self.select(value, ones, zero);
                let word = permute(self, word);
                self.compare(Compare::Ne, word, zero)
            }
            ty => {
                let halves = self.split(value).map(|half| permute(self, half));
                self.join(halves, ty)
            }
        }
    }

    /// The low and high halves of a 64-bit value.
    pub fn split(&mut self, value: Value) -> [Value; 2] {
        let whole = self.bitcast(value, Type::I64);
        let high = self.binary_constant(Binary::LShr, whole, 32);
        [whole, high].map(|half| self.convert(Conversion::Unsigned, half, Type::I32))
    }

    /// The 64-bit value with these low and high `I32` halves.
    pub fn join(&mut self, halves: [Value; 2], ty: Type) -> Value {
        let [low, high] = halves.map(|half| self.convert(Conversion::Unsigned, half, Type::I64));
        let high = self.binary_constant(Binary::Shl, high, 32);
        let whole = self.binary(Binary::Or, low, high);
        self.bitcast(whole, ty)
    }

    fn mask(&mut self) -> Value {
        self.push(Op::Mask, Type::I32, &[])
    }

    pub(crate) fn effect(&mut self, op: Op, operands: &[Value]) {
        self.push(op, Type::Bool, operands);
    }

    /// Adds any instruction other than a control marker.
    pub(crate) fn push(&mut self, op: Op, ty: Type, operands: &[Value]) -> Value {
        let mut instruction = Instruction {
            op,
            ty,
            operands: operands.into(),
        };
        if !op.is_leaf() {
            if self.unreachable {
                return self.constant(ty, 0);
            }
            if let Err(Error(message)) = verify::check_types(&self.function, &instruction) {
                self.fail(message);
                return self.constant(ty, 0);
            }
            if let Some(folded) = self.fold(&mut instruction) {
                return folded;
            }
        }
        if !op.is_pure() {
            let value = self.append(instruction);
            match op {
                Op::Mask => self.mask = Some(value),
                Op::Set(variable) => self.last_sets[variable.index()] = Some(value),
                _ => {}
            }
            return value;
        }
        let in_scope = |value: Value| control::is_open(&self.scopes, self.homes[value.index()]);
        let known = self
            .known
            .find_or_note(&self.function, &instruction, in_scope);
        known.unwrap_or_else(|| self.append(instruction))
    }

    fn append(&mut self, instruction: Instruction) -> Value {
        let home = self.open.last().filter(|_| !instruction.op.is_leaf());
        self.homes.push(home.copied());
        self.function.instructions.push(instruction);
        Value::new(self.homes.len() - 1)
    }

    fn fail(&mut self, message: String) {
        self.function.error.get_or_insert(Error(message));
    }
}

/// What passes need in order to copy a function.
impl Builder {
    /// A builder with the storage of `function`, but none of its variables or instructions.
    pub(crate) fn like(function: &Function) -> Self {
        let mut builder = Self::new();
        // A pass seldom adds much, and growing by halves would copy a long function again and again.
        let count = function.value_count() + function.value_count() / 8;
        builder.function.instructions.reserve(count);
        builder.homes.reserve(count);
        builder.known.reserve(count);
        builder.function.storage = function.storage.clone();
        builder.function.divergent_breaks = function.divergent_breaks;
        builder.function.error = function.error.clone();
        builder
    }

    pub(crate) fn into_function(self) -> Function {
        self.function
    }
}
