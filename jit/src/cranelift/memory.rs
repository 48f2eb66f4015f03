//! Loads, stores and atomics. One whose operands are all uniform is a scalar move with no branch,
//! a strided one has a fast path, and the rest go to a kernel.

use super::{
    Emitter,
    calls::Arguments,
    values::{Lowered, Place, UNALIGNED, Vectors, scalar_type},
};
use crate::{
    kernels::{Exchange, Kernel, Request},
    structure::is_exclusive,
};
use cranelift_codegen::ir::{self as clif, InstBuilder, condcodes::IntCC, types};
use spirv_lower::ir::{Atomic, MemoryOperands, Transfer, Value};
use std::mem::offset_of;

/// Whether an access is in bounds.
#[derive(Clone, Copy)]
pub enum Check {
    Always,
    When(clif::Value),
}

impl Emitter<'_> {
    pub(super) fn load(&mut self, value: Value, transfer: Transfer) {
        let instruction = &self.function[value];
        let (operands, parts) = (transfer.operands(&instruction.operands), self.parts(value));
        if !self.program.is_varying(value) {
            for (index, part) in parts {
                let zeros = offset_of!(Exchange, zeros);
                let (address, offset) = self.uniform_component(transfer, operands, index, zeros);
                let (emit, ty) = (self.cursor.ins(), scalar_type(instruction.ty));
                let scalar = match transfer.width {
                    1 => emit.uload8(ty, UNALIGNED, address, offset),
                    2 => emit.uload16(ty, UNALIGNED, address, offset),
                    _ => emit.load(ty, UNALIGNED, address, offset),
                };
                self.define(part, Lowered::Scalar(scalar));
            }
            return;
        }
        let indices: Vec<_> = parts.iter().map(|&(index, _)| usize::from(index)).collect();
        let results = match transfer.is_general() {
            true => self.gather(value, transfer, &indices),
            false => self.strided_load(value, transfer, &indices),
        };
        for ((_, part), vectors) in parts.into_iter().zip(results) {
            self.define(part, Lowered::Vectors(vectors));
        }
    }

    pub(super) fn store(&mut self, value: Value, transfer: Transfer) {
        let all = &self.function[value].operands;
        let operands = transfer.operands(all);
        if !transfer.is_general() {
            return self.strided_store(transfer, operands);
        }
        if all.iter().any(|&operand| self.program.is_varying(operand)) {
            return self.scatter(transfer, operands);
        }
        for (index, &component) in (0..).zip(operands.values) {
            let scalar = self.scalar(component);
            let (address, offset) =
                self.uniform_component(transfer, operands, index, offset_of!(Exchange, values));
            let emit = self.cursor.ins();
            match transfer.width {
                1 => emit.istore8(UNALIGNED, scalar, address, offset),
                2 => emit.istore16(UNALIGNED, scalar, address, offset),
                _ => emit.store(UNALIGNED, scalar, address, offset),
            };
        }
    }

    pub(super) fn atomic(&mut self, value: Value, transfer: Transfer, op: Atomic) -> Lowered {
        let instruction = &self.function[value];
        let mut operands = transfer.operands(&instruction.operands);
        if op != Atomic::CompareExchange {
            operands.values = &operands.values[..1];
        }
        let is_exclusive = is_exclusive(self.function, operands.base);
        let details = Request::for_atomic(op, instruction.ty, transfer.width, is_exclusive);
        self.memory_kernel(Kernel::Atomic, details, transfer, operands);
        Lowered::Vectors(self.load_vectors(instruction.ty, self.column(0)))
    }

    /// The wanted components of a load, through the kernel.
    pub(super) fn gather(
        &mut self,
        load: Value,
        transfer: Transfer,
        wanted: &[usize],
    ) -> Vec<Vectors> {
        let instruction = &self.function[load];
        let operands = transfer.operands(&instruction.operands);
        self.memory_kernel(
            Kernel::Load,
            [transfer.width, transfer.count, 0],
            transfer,
            operands,
        );
        wanted
            .iter()
            .map(|&index| self.load_vectors(instruction.ty, self.column(index)))
            .collect()
    }

    pub(super) fn scatter(&mut self, transfer: Transfer, operands: MemoryOperands) {
        self.memory_kernel(
            Kernel::Store,
            [transfer.width, transfer.count, 0],
            transfer,
            operands,
        );
    }

    fn memory_kernel(
        &mut self,
        kernel: Kernel,
        mut details: [u8; 3],
        transfer: Transfer,
        operands: MemoryOperands,
    ) {
        self.pass_values(operands.values);
        let offsets = self.lane_offsets(transfer, operands.offsets);
        self.store_vectors(&offsets, self.exchange(offset_of!(Exchange, offsets)));
        let mut arguments = Arguments {
            mask: Some(self.scalar(operands.mask)),
            ..Arguments::default()
        };
        if transfer.limited {
            details[2] |= Request::LIMITED;
        }
        if self.program.is_varying(operands.base) || self.program.is_varying(operands.limit) {
            details[2] |= Request::SCATTERED;
            self.spill(operands.base, self.exchange(offset_of!(Exchange, bases)));
            self.spill(operands.limit, self.exchange(offset_of!(Exchange, limits)));
        } else {
            arguments.base = Some(self.scalar(operands.base));
            arguments.limit = Some(self.scalar(operands.limit));
        }
        self.call_kernel(kernel, details, arguments);
    }

    /// The address and displacement of one component. Out of bounds, they point into the exchange.
    fn uniform_component(
        &mut self,
        transfer: Transfer,
        operands: MemoryOperands,
        index: u8,
        fallback: usize,
    ) -> (clif::Value, i32) {
        let displacement = u32::from(index * transfer.width);
        let mut address = self.uniform_address(operands.base, operands.offsets[0]);
        if let Check::When(fits) =
            self.check_bounds(transfer, operands, displacement + u32::from(transfer.width))
        {
            let fallback = self.address_of(self.exchange(fallback));
            address = self.cursor.ins().select(fits, address, fallback);
        }
        (address, displacement as i32)
    }

    /// Whether `bytes` bytes at each of the uniform offsets are below the limit.
    pub(super) fn check_bounds(
        &mut self,
        transfer: Transfer,
        operands: MemoryOperands,
        bytes: u32,
    ) -> Check {
        if !transfer.limited {
            return Check::Always;
        }
        let constants = operands
            .offsets
            .iter()
            .map(|&offset| self.function.as_constant(offset));
        let constant_end = constants
            .collect::<Option<Vec<_>>>()
            .and_then(|offsets| offsets.into_iter().max());
        let constant_end = constant_end.map(|offset| offset + u64::from(bytes));
        let constant_limit = self.function.as_constant(operands.limit);
        if constant_end.is_some() && constant_end <= constant_limit {
            return Check::Always;
        }

        let limit = self.scalar(operands.limit);
        if let Some(end) = constant_end.and_then(|end| u32::try_from(end).ok()) {
            let end = self.u32(end);
            return Check::When(self.cursor.ins().icmp(
                IntCC::UnsignedGreaterThanOrEqual,
                limit,
                end,
            ));
        }
        let mut highest = self.scalar(operands.offsets[0]);
        for &offset in &operands.offsets[1..] {
            let offset = self.scalar(offset);
            highest = self.cursor.ins().umax(highest, offset);
        }
        let [offset, last] = match constant_limit.and_then(|limit| limit.checked_sub(bytes.into()))
        {
            Some(last) => [highest, self.u32(last as u32)],
            None => {
                let [highest, limit] =
                    [highest, limit].map(|word| self.cursor.ins().uextend(types::I64, word));
                [
                    self.cursor.ins().iadd_imm_u(highest, i64::from(bytes)),
                    limit,
                ]
            }
        };
        Check::When(
            self.cursor
                .ins()
                .icmp(IntCC::UnsignedLessThanOrEqual, offset, last),
        )
    }

    pub(super) fn uniform_address(&mut self, base: Value, offset: Value) -> clif::Value {
        let base = self.scalar(base);
        if let Some(offset) = self.function.as_constant(offset) {
            return self.address_of(Place(base, offset as u32));
        }
        let offset = self.scalar(offset);
        self.add_offset(base, offset)
    }

    pub(super) fn add_offset(&mut self, base: clif::Value, offset: clif::Value) -> clif::Value {
        let offset = self.cursor.ins().uextend(types::I64, offset);
        self.cursor.ins().iadd(base, offset)
    }
}
