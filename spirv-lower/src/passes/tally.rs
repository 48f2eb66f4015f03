//! Lets each thread count on its own, where a compute shader only ever adds to a buffer.
//!
//! A histogram or a counter is a few cache lines that every thread changes atomically, which is far
//! slower than one thread alone. If no addition's result is used, and nothing else in the shader can
//! see the buffer or be ordered after the additions, they may as well happen later. So those near the
//! buffer's start go to the thread's [`Tally`], which the dispatcher adds to the buffer after each call.
//!
//! Whether another binding overlaps the buffer is known only at run time. If one does, no addition is
//! put off.

use super::{dead_code, hoist, promote, rewrite::Rewriter};
use crate::ir::{
    Access, Address, Atomic, Binary, Builder, Compare, Conversion, Function, Op, Type, Value,
};
use std::mem::offset_of;

const COUNTERS: usize = 4096;

/// What `BlockMemory::outputs` points to for a function that has been through [`run`].
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Tally {
    /// What is still to be added to each word of the buffer.
    pub counters: [u32; COUNTERS],
    pub buffer: u64,
    /// How many bytes of the counters are in use. The buffer is at least that long.
    pub bytes: u32,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            counters: [0; COUNTERS],
            buffer: 0,
            bytes: 0,
        }
    }
}

/// The base and limit of a buffer.
type Buffer = [Value; 2];

/// Takes and gives a compute shader as the front end writes it.
pub fn run(function: Function) -> Function {
    let is_atomic = |value| matches!(function[value].op, Op::Atomic(..));
    let has_candidates = function
        .iter()
        .any(|(value, _)| is_atomic(value) && buffer_of(&function, value).is_some());
    if !has_candidates || function.verify().is_err() {
        return function;
    }
    let hoisted = hoist::run(&dead_code::run(&promote::run(&function)));
    match buffers(&hoisted) {
        Some((counted, others)) => rewrite(&hoisted, counted, &others),
        None => function,
    }
}

/// What an instruction accesses, unless that is nothing, the thread's own memory, or constant.
fn buffer_of(function: &Function, value: Value) -> Option<Buffer> {
    let instruction = &function[value];
    let (Op::Load(transfer, Access::Normal | Access::Volatile)
    | Op::Store(transfer)
    | Op::Atomic(transfer, _)) = instruction.op
    else {
        return None;
    };
    let operands = transfer.operands(&instruction.operands);
    let is_own = matches!(function[operands.base].op, Op::Pointer(_));
    (!is_own).then_some([operands.base, operands.limit])
}

/// The one buffer that is added to and the others that are accessed, if the additions can wait.
fn buffers(function: &Function) -> Option<(Buffer, Vec<Buffer>)> {
    let (prologue_end, _) = function
        .iter()
        .find(|(_, instruction)| instruction.op == Op::EndPrologue)?;
    let is_addition = |value| {
        matches!(function[value].op, Op::Atomic(..)) && buffer_of(function, value).is_some()
    };
    let is_fixed = |value| value < prologue_end || function.as_constant(value).is_some();
    let (mut counted, mut others) = (None, Vec::new());
    for (value, instruction) in function.iter() {
        if instruction.op == Op::Fence || instruction.operands.iter().copied().any(is_addition) {
            return None;
        }
        let Some(buffer) = buffer_of(function, value) else {
            continue;
        };
        match instruction.op {
            _ if !buffer.into_iter().all(is_fixed) => return None,
            Op::Atomic(transfer, Atomic::Add | Atomic::Sub)
                if transfer.limited
                    && instruction.ty == Type::I32
                    && counted.is_none_or(|first| first == buffer) =>
            {
                counted = Some(buffer);
            }
            Op::Load(transfer, Access::Normal) | Op::Store(transfer) if transfer.limited => {
                others.push(buffer)
            }
            _ => return None,
        }
    }
    others.sort_unstable();
    others.dedup();
    Some((counted?, others))
}

fn rewrite(function: &Function, counted: Buffer, others: &[Buffer]) -> Function {
    let mut out = Rewriter::new(function);
    let mut bytes = None;
    for (value, instruction) in function.iter() {
        match (instruction.op, bytes) {
            (Op::EndPrologue, _) => {
                let mut renamed = |buffer: &Buffer| buffer.map(|part| out.value(part));
                let (counted, others) = (
                    renamed(&counted),
                    Vec::from_iter(others.iter().map(renamed)),
                );
                bytes = Some(open(&mut out.builder, counted, &others));
            }
            (Op::Atomic(transfer, op), Some(bytes)) if buffer_of(function, value).is_some() => {
                let operands = out.operands(value);
                let (operands, builder) = (transfer.operands(&operands), &mut out.builder);
                let (offset, term) = (operands.offsets[0], operands.values[0]);
                let add = |builder: &mut Builder, base, limit| {
                    let limit = Some(limit);
                    builder.atomic(
                        op,
                        Address {
                            base,
                            offset,
                            limit,
                        },
                        Type::I32,
                        term,
                        None,
                    );
                };
                let (tally, is_near) = (
                    builder.outputs_base(),
                    builder.compare(Compare::ULt, offset, bytes),
                );
                builder.begin_if(is_near);
                add(builder, tally, bytes);
                builder.begin_else();
                add(builder, operands.base, operands.limit);
                builder.end_if();
            }
            _ => out.copy(value),
        }
    }
    out.finish()
}

/// Says in the tally which buffer it is for, and gives the number of bytes that it stands in for.
fn open(builder: &mut Builder, [start, limit]: Buffer, others: &[Buffer]) -> Value {
    let end_of = |builder: &mut Builder, start, length| {
        let length = builder.convert(Conversion::Unsigned, length, Type::I64);
        builder.binary(Binary::Add, start, length)
    };
    let mut bytes =
        builder.binary_constant(Binary::UMin, limit, size_of::<[u32; COUNTERS]>() as u64);
    let (end, zero) = (end_of(builder, start, bytes), builder.u32(0));
    for &[other_start, other_limit] in others {
        let other_end = end_of(builder, other_start, other_limit);
        let is_before = builder.compare(Compare::ULe, other_end, start);
        let is_after = builder.compare(Compare::UGe, other_start, end);
        let is_apart = builder.binary(Binary::Or, is_before, is_after);
        bytes = builder.select(is_apart, bytes, zero);
    }
    for (field, value) in [
        (offset_of!(Tally, buffer), start),
        (offset_of!(Tally, bytes), bytes),
    ] {
        let address = Address {
            base: builder.outputs_base(),
            offset: builder.u32(field as u32),
            limit: None,
        };
        builder.store(address, builder.type_of(value).bits() / 8, &[value]);
    }
    bytes
}
