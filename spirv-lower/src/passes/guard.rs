//! Keeps a finished program from writing to the unbound blocks of sparse buffers.
//!
//! Each store, atomic and texel buffer write looks its lanes up in a table, which has a bit for each
//! block of the address space, and leaves out those whose bit is set. Nothing here takes a slot,
//! so the result runs in the same scratch memory as the original.

use super::Program;
use crate::ir::{
    ALL_LANES, Access, Atomic, Binary, Compare, Conversion, Instruction, Label, Op, Transfer, Type,
    Value, evaluate,
};
use lanes::{
    LANES,
    image::{Action, Operation},
};

pub const BLOCK_BITS: u32 = 16;
/// The table is 32-bit words, and covers 48 bits of address.
pub const TABLE_BYTES: usize = 1 << 29;

const IN_BLOCK: u32 = (1 << BLOCK_BITS) - 1;
/// The bits of an [`Op::Image`] that stand for the texel, which are the lowest.
const TEXEL_WORDS: u32 = 0b1111;

/// The result holds the `table`'s address, and so must not be stored. `None` if it would be the same.
pub fn run(program: &Program, table: u64) -> Option<Program> {
    let mut guard = Guard {
        out: Program {
            function: program.function.without_instructions(),
            varying: Vec::new(),
            ..*program
        },
        table,
    };
    let mut renamed: Vec<Value> = Vec::new();
    for (value, instruction) in program.function.iter() {
        let mut copy = instruction.clone();
        (copy.operands.iter_mut()).for_each(|operand| *operand = renamed[operand.index()]);
        let is_own = || matches!(guard.out.function[copy.operands[1]].op, Op::Pointer(_));
        renamed.push(match copy.op {
            Op::Store(transfer) if !is_own() => guard.store(transfer, copy),
            Op::Atomic(transfer, op) if op != Atomic::Load && !is_own() => {
                guard.atomic(transfer, copy)
            }
            // No image of one dimension is partly resident, and the kernels see to the others.
            Op::Image(operation, words)
                if operation.action == Action::Write && operation.dimensions == 1 =>
            {
                guard.texel(operation, words, copy)
            }
            op => (guard.out).push(op, copy.ty, &copy.operands, program.is_varying(value)),
        });
    }
    (guard.out.function.value_count() > renamed.len()).then_some(guard.out)
}

struct Guard {
    out: Program,
    table: u64,
}

/// An address, as a block and an offset from it of less than two blocks.
#[derive(Clone, Copy)]
struct Place {
    block: Value,
    offset: Value,
}

impl Guard {
    fn push(&mut self, op: Op, ty: Type, operands: &[Value]) -> Value {
        let is_varying = match op {
            Op::LaneIndex | Op::Atomic(..) | Op::Image(..) => true,
            Op::ToMask => false,
            _ => operands.iter().any(|&value| self.out.is_varying(value)),
        };
        self.out.push(op, ty, operands, is_varying)
    }

    fn constant(&mut self, ty: Type, bits: u64) -> Value {
        self.push(Op::Constant(bits), ty, &[])
    }

    /// Back ends count on the builder's canonical forms, so constants are folded and go on the right.
    fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        let function = &self.out.function;
        let ty = function.type_of(left);
        match (op, function.as_constant(left), function.as_constant(right)) {
            (_, Some(a), Some(b)) => self.constant(ty, evaluate::binary(op, ty, a, b)),
            (_, Some(_), None) if op.is_commutative() => self.binary(op, right, left),
            (Binary::Add, _, Some(0)) => left,
            (Binary::Mul, _, Some(0)) => right,
            _ => self.push(Op::Binary(op), ty, &[left, right]),
        }
    }

    fn low_half(&mut self, value: Value) -> Value {
        match self.out.function.as_constant(value) {
            Some(bits) => self.constant(Type::I32, bits & Type::I32.ones()),
            None => self.push(Op::Convert(Conversion::Unsigned), Type::I32, &[value]),
        }
    }

    fn with(&mut self, op: Binary, left: Value, right: u32) -> Value {
        let right = self.constant(self.out.function.type_of(left), right.into());
        self.binary(op, left, right)
    }

    fn compare(&mut self, op: Compare, left: Value, right: u32) -> Value {
        let right = self.constant(Type::I32, right.into());
        self.push(Op::Compare(op), Type::Bool, &[left, right])
    }

    /// Gives `body` the lanes of `mask` in which `condition` holds, if there are any: back ends count
    /// on an access having a lane.
    fn when(
        &mut self,
        mask: Value,
        condition: Value,
        body: impl FnOnce(&mut Self, Value),
    ) -> Value {
        let mut lanes = self.push(Op::ToMask, Type::I32, &[condition]);
        if self.out.function.as_constant(mask) != Some(ALL_LANES) {
            lanes = self.binary(Binary::And, lanes, mask);
        }
        let (label, is_empty) = (
            Label::new(self.out.function.label_count),
            self.compare(Compare::Eq, lanes, 0),
        );
        self.out.function.label_count += 1;
        self.push(Op::Block(label), Type::Bool, &[]);
        self.push(Op::Break(label), Type::Bool, &[is_empty]);
        body(self, lanes);
        self.push(Op::End(label), Type::Bool, &[])
    }

    /// Copies a store or a write, for the lanes in which `condition` holds.
    fn only_if(&mut self, condition: Value, mut write: Instruction) -> Value {
        self.when(write.operands[0], condition, |guard, lanes| {
            write.operands[0] = lanes;
            guard.push(write.op, write.ty, &write.operands);
        })
    }

    fn lane_offsets(&mut self, transfer: Transfer, starts: &[Value]) -> Value {
        if transfer.is_general() {
            return starts[0];
        }
        let run = (LANES / starts.len()) as u32;
        let (lane, mut start) = (self.push(Op::LaneIndex, Type::I32, &[]), starts[0]);
        for (index, &later) in (1..).zip(&starts[1..]) {
            let is_later = self.compare(Compare::UGe, lane, index * run);
            start = self.push(Op::Select, Type::I32, &[is_later, later, start]);
        }
        let in_run = self.with(Binary::And, lane, run - 1);
        let step = self.with(Binary::Mul, in_run, transfer.stride);
        self.binary(Binary::Add, step, start)
    }

    /// Where each lane of an access starts. Only the base takes 64-bit arithmetic, and it is mostly uniform.
    fn place(&mut self, transfer: Transfer, operands: &[Value]) -> Place {
        let access = transfer.operands(operands);
        let offset = self.lane_offsets(transfer, access.offsets);
        let high = self.with(Binary::LShr, access.base, BLOCK_BITS);
        let [high, low] = [high, access.base].map(|value| self.low_half(value));
        let blocks = self.with(Binary::LShr, offset, BLOCK_BITS);
        let [low, rest] = [low, offset].map(|value| self.with(Binary::And, value, IN_BLOCK));
        Place {
            block: self.binary(Binary::Add, high, blocks),
            offset: self.binary(Binary::Add, low, rest),
        }
    }

    fn block_at(&mut self, place: Place, byte: u32) -> Value {
        let offset = self.with(Binary::Add, place.offset, byte);
        let carried = self.with(Binary::LShr, offset, BLOCK_BITS);
        self.binary(Binary::Add, place.block, carried)
    }

    /// Whether a block may be written, in the lanes of `mask`.
    fn is_bound(&mut self, mask: Value, block: Value) -> Value {
        let word = Transfer {
            width: 4,
            count: 1,
            limited: false,
            runs: 1,
            stride: 0,
        };
        let index = self.with(Binary::LShr, block, u32::BITS.ilog2());
        let offset = self.with(Binary::Shl, index, 2);
        let (table, limit) = (
            self.constant(Type::I64, self.table),
            self.constant(Type::I32, 0),
        );
        let load = self.push(
            Op::Load(word, Access::Normal),
            Type::I32,
            &[mask, table, limit, offset],
        );
        let bits = self.push(Op::Part(0), Type::I32, &[load]);
        let bit = self.with(Binary::And, block, u32::BITS - 1);
        let shifted = self.binary(Binary::LShr, bits, bit);
        let own = self.with(Binary::And, shifted, 1);
        self.compare(Compare::Eq, own, 0)
    }

    fn store(&mut self, transfer: Transfer, store: Instruction) -> Value {
        let (access, width) = (
            transfer.operands(&store.operands),
            u32::from(transfer.width),
        );
        let place = self.place(transfer, &store.operands);
        let first_block = self.block_at(place, 0);
        let first = self.is_bound(access.mask, first_block);
        if transfer.count == 1 {
            return self.only_if(first, store);
        }
        let last_block = self.block_at(place, u32::from(transfer.count - 1) * width);
        let last = self.is_bound(access.mask, last_block);
        // A vector that lies across the edge of a hole is stored a component at a time.
        let is_across = self.binary(Binary::Xor, first, last);
        self.when(access.mask, is_across, |guard, lanes| {
            for (index, &value) in (0..).zip(access.values) {
                let block = guard.block_at(place, index * width);
                let is_bound = guard.is_bound(lanes, block);
                let moved = |&offset: &Value| guard.with(Binary::Add, offset, index * width);
                let address = [lanes, access.base, access.limit]
                    .into_iter()
                    .chain(access.offsets.iter().map(moved));
                let component = Instruction {
                    op: Op::Store(Transfer {
                        count: 1,
                        ..transfer
                    }),
                    ty: store.ty,
                    operands: address.chain([value]).collect(),
                };
                guard.only_if(is_bound, component);
            }
        });
        let is_whole = self.binary(Binary::And, first, last);
        self.only_if(is_whole, store)
    }

    /// An atomic at a misaligned address gives zero and writes nothing, which is just what a hole needs.
    fn atomic(&mut self, transfer: Transfer, mut atomic: Instruction) -> Value {
        let (mask, offset) = (atomic.operands[0], atomic.operands[3]);
        let place = self.place(transfer, &atomic.operands);
        let block = self.block_at(place, 0);
        let (is_bound, odd) = (
            self.is_bound(mask, block),
            self.with(Binary::Xor, offset, 1),
        );
        atomic.operands[3] = self.push(Op::Select, Type::I32, &[is_bound, offset, odd]);
        self.push(atomic.op, atomic.ty, &atomic.operands)
    }

    /// A texel that can be stored is a power of two bytes, so it lies in one block.
    fn texel(&mut self, operation: Operation, words: u32, write: Instruction) -> Value {
        let (mask, mut operands) = (write.operands[0], write.operands.to_vec());
        operands.drain(3..3 + (words & TEXEL_WORDS).count_ones() as usize);
        let action = Action::Address;
        let ask = Op::Image(
            Operation {
                action,
                ..operation
            },
            words & !TEXEL_WORDS,
        );
        let address = self.push(ask, Type::I32, &operands);
        let [low, high] = [0, 1].map(|part| self.push(Op::Part(part), Type::I32, &[address]));
        let low = self.with(Binary::LShr, low, BLOCK_BITS);
        let high = self.with(Binary::Shl, high, u32::BITS - BLOCK_BITS);
        let block = self.binary(Binary::Or, high, low);
        let is_bound = self.is_bound(mask, block);
        self.only_if(is_bound, write)
    }
}
