//! Records, memory, private arrays and images.

use super::Builder;
use crate::ir::{
    Access, Array, Atomic, Binary, Compare, Conversion, Op, Pointer, Slot, Table, Transfer, Type,
    Value,
};
use lanes::{
    Word,
    image::{Operands, Operation},
};
use smallvec::{SmallVec, smallvec};

const WORD_BYTES: u64 = size_of::<Word>() as u64;

/// The most words that one invocation's arrays may hold in all. A batch then takes 64 MiB.
const MAX_ARRAY_WORDS: u64 = 1 << 20;

/// Where each lane accesses memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    /// An `I64`.
    pub base: Value,
    /// An unsigned `I32` count of bytes.
    pub offset: Value,
    /// An `I32` below 2^31. A component whose end lies past it reads as zero and is not written.
    pub limit: Option<Value>,
}

impl Builder {
    /// An input of the record. A 64-bit type also takes the next index, for its high half.
    pub fn input(&mut self, index: u32, ty: Type) -> Value {
        if ty.bits() == 64 {
            let halves = [index, index + 1].map(|index| self.input(index, Type::I32));
            return self.join(halves, ty);
        }
        self.push(Op::Read(Slot::Input(index)), ty, &[])
    }

    /// Notes that an input is the result of arithmetic, and not a copy.
    pub fn note_computed_input(&mut self, index: u32) {
        let computed = &mut self.function.storage.computed_inputs;
        if !computed.contains(&index) {
            computed.push(index);
        }
    }

    /// Writes an output in the active lanes. A 64-bit type also takes the next index.
    pub fn output(&mut self, index: u32, value: Value) {
        if self.type_of(value).bits() == 64 {
            let [low, high] = self.split(value);
            self.output(index, low);
            return self.output(index + 1, high);
        }
        let mask = self.mask();
        self.effect(Op::Write(Slot::Output(index)), &[mask, value]);
    }

    /// The record's live mask as it is now, as a Boolean.
    pub fn live(&mut self) -> Value {
        self.push(Op::Read(Slot::Live), Type::Bool, &[])
    }

    /// Changes the record's live mask in the active lanes.
    pub fn set_live(&mut self, live: Value) {
        let mask = self.mask();
        self.effect(Op::Write(Slot::Live), &[mask, live]);
    }

    /// The address of the group's shared memory, as an `I64`.
    pub fn shared_base(&mut self) -> Value {
        self.push(Op::Pointer(Pointer::Shared), Type::I64, &[])
    }

    /// The address of the call's first output block, as an `I64`.
    pub fn outputs_base(&mut self) -> Value {
        self.push(Op::Pointer(Pointer::Outputs), Type::I64, &[])
    }

    /// The address of the device's [`Signals`](crate::check::Signals), as an `I64`.
    pub fn signals(&mut self) -> Value {
        self.push(Op::Pointer(Pointer::Signals), Type::I64, &[])
    }

    /// Sets how much shared memory is zeroed at the start of each group.
    pub fn set_shared_bytes(&mut self, bytes: u32) {
        self.function.storage.shared_bytes = bytes;
    }

    /// Loads `count` (1 to 4) consecutive components of `width` (1, 2, 4 or 8) bytes, at any
    /// alignment. Narrow components are zero-extended. Inactive lanes touch nothing, unless the
    /// address has a limit.
    pub fn load(
        &mut self,
        address: Address,
        width: u32,
        ty: Type,
        count: u32,
        access: Access,
    ) -> SmallVec<[Value; 4]> {
        let stored = if ty == Type::I64 && width < 8 {
            Type::I32
        } else {
            ty
        };
        let (transfer, operands) = self.transfer(address, width, count as usize);
        let load = self.push(Op::Load(transfer, access), stored, &operands);
        let part = |index| {
            let part = self.push(Op::Part(index as u8), stored, &[load]);
            self.convert(Conversion::Unsigned, part, ty)
        };
        (0..count).map(part).collect()
    }

    /// Stores the low `width` bytes of 1 to 4 values in the active lanes, in lane order.
    pub fn store(&mut self, address: Address, width: u32, values: &[Value]) {
        let (transfer, mut operands) = self.transfer(address, width, values.len());
        operands.extend(values.iter().map(|&value| match self.type_of(value) {
            Type::I64 if width < 8 => self.convert(Conversion::Unsigned, value, Type::I32),
            _ => value,
        }));
        self.effect(Op::Store(transfer), &operands);
    }

    /// Runs in the active lanes, in lane order, and gives the old value. Only
    /// [`Atomic::CompareExchange`] has a comparand, and [`Atomic::Load`] ignores `value`. A lane
    /// whose address is null, misaligned or past the limit gets zero and writes nothing.
    pub fn atomic(
        &mut self,
        op: Atomic,
        address: Address,
        ty: Type,
        value: Value,
        comparand: Option<Value>,
    ) -> Value {
        let (transfer, mut operands) = self.transfer(address, ty.bits() / 8, 1);
        let zero = self.constant(ty, 0);
        operands.push(if op == Atomic::Load { zero } else { value });
        operands.push(comparand.unwrap_or(zero));
        self.push(Op::Atomic(transfer, op), ty, &operands)
    }

    /// [`Builder::atomic`] on a 16-bit float, which is given and returned as the bits in an `I32`.
    pub fn half_atomic(&mut self, op: Atomic, address: Address, bits: Value) -> Value {
        let (transfer, mut operands) = self.transfer(address, 2, 1);
        operands.extend([bits, self.u32(0)]);
        self.push(Op::Atomic(transfer, op), Type::I32, &operands)
    }

    /// Orders this batch's memory accesses as other threads see them.
    pub fn fence(&mut self) {
        self.effect(Op::Fence, &[]);
    }

    /// Waits until every batch of the group has reached a barrier or has finished.
    pub fn barrier(&mut self) {
        self.effect(Op::Barrier, &[]);
    }

    /// Private storage of 32-bit words, which start as zero in each invocation.
    pub fn array(&mut self, words: u32) -> Array {
        let arrays = &self.function.storage.arrays;
        let total = arrays.iter().map(|&words| u64::from(words)).sum::<u64>() + u64::from(words);
        if total > MAX_ARRAY_WORDS {
            self.fail(format!(
                "an invocation's arrays hold more than {MAX_ARRAY_WORDS} words"
            ));
        }
        self.function.storage.arrays.push(words);
        Array::new(self.function.storage.arrays.len() - 1)
    }

    /// Reads a word as an `I32` or `F32`. An index that is out of range reads zero.
    pub fn array_load(&mut self, array: Array, index: Value, ty: Type) -> Value {
        let address = self.element(array, index);
        self.load(address, 4, ty, 1, Access::Normal)[0]
    }

    /// Writes an `I32` or `F32` in the active lanes whose index is in range.
    pub fn array_store(&mut self, array: Array, index: Value, value: Value) {
        let address = self.element(array, index);
        self.store(address, 4, &[value]);
    }

    fn element(&mut self, array: Array, index: Value) -> Address {
        let words = u64::from(self.function.storage.arrays[array.index()]);
        let index = self.binary_constant(Binary::UMin, index, words);
        let row = self.binary_constant(Binary::Mul, index, WORD_BYTES);
        let lane = self.lane_index();
        let column = self.binary_constant(Binary::Mul, lane, 4);
        Address {
            base: self.array_base(array),
            offset: self.binary(Binary::Add, row, column),
            limit: Some(self.constant(Type::I32, words * WORD_BYTES)),
        }
    }

    /// Read-only words, for a large constant array.
    pub fn table(&mut self, words: &[u32]) -> Table {
        let tables = &mut self.function.storage.tables;
        let index = tables.iter().position(|table| table == words);
        Table::new(index.unwrap_or_else(|| {
            tables.push(words.to_vec());
            tables.len() - 1
        }))
    }

    /// The address of a table, as an `I64`.
    pub fn table_base(&mut self, table: Table) -> Value {
        self.push(Op::Pointer(Pointer::Table(table)), Type::I64, &[])
    }

    /// Reads a word as an `I32` or `F32`. An index that is out of range reads zero.
    pub fn table_load(&mut self, table: Table, index: Value, ty: Type) -> Value {
        let words = &self.function.storage.tables[table.index()];
        if let Some(index) = self.as_constant(index) {
            let word = words.get(index as usize).copied().unwrap_or(0);
            return self.constant(ty, word.into());
        }
        let length = words.len() as u64;
        let index = self.binary_constant(Binary::UMin, index, length);
        let address = Address {
            base: self.table_base(table),
            offset: self.binary_constant(Binary::Mul, index, 4),
            limit: Some(self.constant(Type::I32, length * 4)),
        };
        self.load(address, 4, ty, 1, Access::Invariant)[0]
    }

    /// Calls the [`lanes::image::ImageFn`] for the active lanes, once for each distinct pair of
    /// `I64` descriptors. Each operand is a 32-bit value with the index of its word in [`Operands`].
    /// The results are the first words of `Operands::texel`, as `I32` or `F32`.
    pub fn image(
        &mut self,
        operation: Operation,
        view: Value,
        sampler: Value,
        operands: &[(usize, Value)],
        result_types: &[Type],
    ) -> SmallVec<[Value; 4]> {
        let mut all: SmallVec<[Value; 8]> = smallvec![self.mask(), view, sampler];
        let mut words = 0;
        for word in 0..size_of::<Operands>() / size_of::<Word>() {
            if let Some(&(_, value)) = operands.iter().rfind(|(index, _)| *index == word) {
                words |= 1 << word;
                all.push(value);
            }
        }
        let image = self.push(Op::Image(operation, words), Type::I32, &all);
        let parts = result_types.iter().enumerate();
        parts
            .map(|(index, &ty)| self.push(Op::Part(index as u8), ty, &[image]))
            .collect()
    }

    /// Calls a [`lanes::call::HostFn`] for the active lanes, if there are any and it is not null.
    /// The operands are uniform.
    pub fn call(&mut self, function: Value, argument: Value, selector: Value) {
        let null = self.constant(Type::I64, 0);
        let exists = self.compare(Compare::Ne, function, null);
        let (lanes, none) = (self.ballot(exists), self.u32(0));
        let is_due = self.compare(Compare::Ne, lanes, none);
        self.begin_if(is_due);
        let mask = self.mask();
        self.effect(Op::Call, &[mask, function, argument, selector]);
        self.end_if();
    }

    /// The address of an array, whose elements are each a `Word`, as an `I64`.
    pub fn array_base(&mut self, array: Array) -> Value {
        self.push(Op::Pointer(Pointer::Array(array)), Type::I64, &[])
    }

    fn transfer(
        &mut self,
        address: Address,
        width: u32,
        count: usize,
    ) -> (Transfer, SmallVec<[Value; 8]>) {
        let transfer = Transfer {
            width: width.try_into().unwrap_or(0),
            count: count.try_into().unwrap_or(0),
            limited: address.limit.is_some(),
            runs: 1,
            stride: 0,
        };
        let limit = address.limit.unwrap_or_else(|| self.u32(0));
        (
            transfer,
            smallvec![self.mask(), address.base, limit, address.offset],
        )
    }
}
