//! Atomics and barriers.
//!
//! One thread runs a whole workgroup in program order, and the IR's atomics are sequentially
//! consistent. So only a barrier whose scope is wider than a workgroup needs a fence. An atomic
//! that orders other accesses gets one too, which keeps [`crate::passes::tally`] from delaying any.

use crate::{
    error::{Error, OrMalformed, Result, require},
    front::{
        Lowerer,
        module::{Id, Instruction},
        operations::look_up,
        types::Scalar,
        values::Parts,
    },
    ir::Atomic,
};
use rspirv::spirv::{MemorySemantics, Op, Scope};

const ORDERING: MemorySemantics = MemorySemantics::ACQUIRE
    .union(MemorySemantics::RELEASE)
    .union(MemorySemantics::ACQUIRE_RELEASE)
    .union(MemorySemantics::SEQUENTIALLY_CONSISTENT);

/// Where an atomic's value comes from.
#[derive(Clone, Copy)]
enum Value {
    One,
    Operand(usize),
}

#[rustfmt::skip]
const ATOMICS: &[(Op, (Atomic, Value))] = &[
    (Op::AtomicLoad, (Atomic::Load, Value::One)),
    (Op::AtomicStore, (Atomic::Exchange, Value::Operand(3))),
    (Op::AtomicExchange, (Atomic::Exchange, Value::Operand(3))),
    (Op::AtomicCompareExchange, (Atomic::CompareExchange, Value::Operand(4))),
    (Op::AtomicIIncrement, (Atomic::Add, Value::One)),
    (Op::AtomicIDecrement, (Atomic::Sub, Value::One)),
    (Op::AtomicIAdd, (Atomic::Add, Value::Operand(3))),
    (Op::AtomicISub, (Atomic::Sub, Value::Operand(3))),
    (Op::AtomicSMin, (Atomic::SMin, Value::Operand(3))),
    (Op::AtomicUMin, (Atomic::UMin, Value::Operand(3))),
    (Op::AtomicSMax, (Atomic::SMax, Value::Operand(3))),
    (Op::AtomicUMax, (Atomic::UMax, Value::Operand(3))),
    (Op::AtomicAnd, (Atomic::And, Value::Operand(3))),
    (Op::AtomicOr, (Atomic::Or, Value::Operand(3))),
    (Op::AtomicXor, (Atomic::Xor, Value::Operand(3))),
    (Op::AtomicFAddEXT, (Atomic::FAdd, Value::Operand(3))),
    (Op::AtomicFMinEXT, (Atomic::FMin, Value::Operand(3))),
    (Op::AtomicFMaxEXT, (Atomic::FMax, Value::Operand(3))),
];

impl<'a> Lowerer<'a> {
    pub(in crate::front) fn is_atomic(op: Op) -> bool {
        look_up(ATOMICS, op).is_some()
    }

    pub(in crate::front) fn atomic(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (atomic, value) =
            look_up(ATOMICS, instruction.op).or_malformed("an atomic is expected")?;
        let pointer = self.accessed_pointer(instruction.word(0)?, &[])?;
        let pointer = self.typed(pointer, |lowerer| match instruction.op {
            Op::AtomicStore => Ok(lowerer.operand(instruction, 3)?.ty),
            _ => lowerer.ty(instruction.result_type),
        })?;
        let (memory, scalar, emit) = (pointer.memory()?, pointer.pointee.scalar()?, self.emit);
        if scalar.ir().bits() != scalar.bits() && scalar != Scalar::HALF {
            return Err(Error::unsupported("type of atomic"));
        }
        let value = match value {
            Value::One => emit.constant(scalar.ir(), 1),
            Value::Operand(index) => self.term(instruction.word(index)?)?,
        };
        self.check_parts(&pointer.pointee, &[value])?;
        if self.constant(instruction.word(2)?)? as u32 & ORDERING.bits() != 0 {
            emit.fence();
        }
        let access = |comparand| match scalar {
            Scalar::HALF => scalar.decode(emit.half_atomic(atomic, memory, scalar.encode(value))),
            _ => emit.atomic(atomic, memory, value, comparand),
        };
        if atomic == Atomic::Load {
            return Ok(vec![access(None)]);
        }
        let comparand = match atomic {
            Atomic::CompareExchange => Some(value.like(self.term(instruction.word(5)?)?)),
            _ => None,
        };
        require(memory.is_writable, "a store to read-only memory")?;
        self.note_write(&pointer);
        let old = emit.register(value.ty());
        emit.set(old, value.with_bits(0));
        self.unless_helper(|| emit.set(old, access(comparand)));
        Ok(vec![emit.get(old)])
    }

    pub(in crate::front) fn control_barrier(&mut self, instruction: Instruction) -> Result<()> {
        self.memory_barrier(instruction.skip(1))?;
        let has_several_batches = self.interface.batches_at_barrier() > 1;
        if has_several_batches && self.scope(instruction.word(0)?)? == Scope::Workgroup {
            self.emit.barrier();
        }
        Ok(())
    }

    pub(in crate::front) fn memory_barrier(&mut self, instruction: Instruction) -> Result<()> {
        let is_local = matches!(
            self.scope(instruction.word(0)?)?,
            Scope::Invocation | Scope::Subgroup | Scope::Workgroup
        );
        if !is_local && self.constant(instruction.word(1)?)? != 0 {
            self.emit.fence();
        }
        Ok(())
    }

    fn scope(&self, id: Id) -> Result<Scope> {
        Scope::from_u32(self.constant(id)? as u32).or_malformed("a scope is unknown")
    }
}
