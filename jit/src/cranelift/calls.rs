//! Calls to kernels and to the image function.

use super::{
    Emitter,
    values::{Lowered, Place, VECTOR_BYTES, Vectors},
};
use crate::{
    kernels::{self, ANSWER, Column, Exchange, Kernel, WORDS},
    scratch::WORD_BYTES,
};
use cranelift_codegen::{
    cursor::{Cursor, FuncCursor},
    ir::{
        self as clif, AbiParam, InstBuilder, Signature,
        types::{I32, I32X4, I64},
    },
    isa::CallConv,
};
use lanes::{
    call::Call,
    image::{Operands, Operation},
};
use spirv_lower::ir::{Instruction, Value};
use std::mem::offset_of;

const MAX_CLEARED_IN_LINE: u32 = 512;

const KERNEL_PARAMETERS: [clif::Type; 5] = [I64, I32, I32, I64, I32];

pub fn signature(convention: CallConv, parameters: &[clif::Type]) -> Signature {
    let mut signature = Signature::new(convention);
    signature
        .params
        .extend(parameters.iter().map(|&ty| AbiParam::new(ty)));
    signature
}

pub fn kernel_signature(convention: CallConv) -> Signature {
    signature(convention, &KERNEL_PARAMETERS)
}

pub fn image_signature() -> Signature {
    signature(CallConv::SystemV, &[I64, I64, I32, I32, I64])
}

/// A function that saves every register, and passes its arguments on to the C function `callee`.
pub fn trampoline(callee: usize) -> clif::Function {
    let mut function = clif::Function::new();
    function.signature = kernel_signature(CallConv::PreserveAll);
    let signature = function.import_signature(kernel_signature(CallConv::SystemV));
    let entry = function.dfg.make_block();
    let arguments = KERNEL_PARAMETERS.map(|ty| function.dfg.append_block_param(entry, ty));
    let mut cursor = FuncCursor::new(&mut function);
    cursor.insert_block(entry);
    let callee = cursor.ins().iconst(I64, callee as i64);
    cursor.ins().call_indirect(signature, callee, &arguments);
    cursor.ins().return_(&[]);
    function
}

/// The scalar arguments of a kernel. Those that it ignores may be left out.
#[derive(Clone, Copy, Default)]
pub struct Arguments {
    pub mask: Option<clif::Value>,
    pub base: Option<clif::Value>,
    pub limit: Option<clif::Value>,
}

impl Emitter<'_> {
    pub(super) fn call_kernel(&mut self, kernel: Kernel, details: [u8; 3], arguments: Arguments) {
        let selector = self.u32(kernels::selector(kernel, details));
        let Arguments { mask, base, limit } = arguments;
        let arguments = [
            self.scratch,
            selector,
            mask.unwrap_or(selector),
            base.unwrap_or(self.scratch),
            limit.unwrap_or(selector),
        ];
        let trampoline = self.load_from(I64, self.exchange(offset_of!(Exchange, trampoline)));
        self.cursor
            .ins()
            .call_indirect(self.kernel_signature, trampoline, &arguments);
    }

    /// The place of one of the exchange's values.
    pub(super) fn column(&self, index: usize) -> Place {
        self.exchange(offset_of!(Exchange, values) + index * size_of::<Column>())
    }

    pub(super) fn pass_values(&mut self, values: &[Value]) {
        for (index, &value) in values.iter().enumerate() {
            self.spill(value, self.column(index));
        }
    }

    /// Has a kernel carry out an arithmetic instruction, and gives the place of the result.
    pub(super) fn arithmetic_kernel(&mut self, instruction: &Instruction) -> Place {
        let (kernel, details) = Kernel::for_arithmetic(self.function, instruction);
        self.pass_values(&instruction.operands);
        self.call_kernel(kernel, details, Arguments::default());
        self.column(0)
    }

    pub(super) fn clock(&mut self) -> Lowered {
        self.call_kernel(Kernel::Clock, [0; 3], Arguments::default());
        Lowered::Scalar(self.load_from(I64, self.column(0)))
    }

    /// Zeroes aligned memory, perhaps up to the end of its last vector.
    pub(super) fn clear(&mut self, place: Place, bytes: u32) {
        if bytes <= MAX_CLEARED_IN_LINE {
            let zero = self.vector_constant(I32X4, [0; 4]);
            self.store_vectors(&vec![zero; bytes.div_ceil(VECTOR_BYTES) as usize], place);
        } else {
            let (base, limit) = (Some(self.address_of(place)), Some(self.u32(bytes)));
            self.call_kernel(
                Kernel::Clear,
                [0; 3],
                Arguments {
                    mask: None,
                    base,
                    limit,
                },
            );
        }
    }

    pub(super) fn host_call(&mut self, operands: &[Value]) {
        let [mask, function, argument, selector] =
            [0, 1, 2, 3].map(|index| self.scalar(operands[index]));
        let signature = signature(CallConv::SystemV, &[I64, I32, I32]);
        let signature = self.cursor.func.import_signature(signature);
        self.cursor
            .ins()
            .call_indirect(signature, function, &[argument, selector, mask]);
    }

    pub(super) fn observe(&mut self, site: u32, operands: &[Value]) -> Lowered {
        // Only the test of a mask that is not constant gives it a block of its own.
        if self.function.as_constant(operands[0]).is_none()
            && let Some(block) = self.cursor.current_block()
        {
            self.cursor.func.layout.set_cold(block);
        }
        for (word, &operand) in (0..).zip(&operands[1..]) {
            self.spill(operand, self.exchange(WORDS).plus(word * WORD_BYTES));
        }
        let tables = self.load_from(I64, self.exchange(offset_of!(Exchange, tables)));
        let arguments = Arguments {
            mask: Some(self.scalar(operands[0])),
            base: Some(self.address_of(Place(tables, self.layout.sites()))),
            limit: Some(self.u32(site)),
        };
        self.call_kernel(Kernel::Observe, [0; 3], arguments);
        Lowered::Scalar(self.load_from(I32, self.exchange(ANSWER)))
    }

    pub(super) fn image(&mut self, value: Value, operation: Operation, words: u32) {
        let (fixed, operands) = self.function[value].operands.split_at(3);
        let (mask, descriptors) = (fixed[0], &fixed[1..]);
        let place = self.exchange(offset_of!(Exchange, image));
        for (word, &operand) in (0..u32::BITS)
            .filter(|word| words >> word & 1 != 0)
            .zip(operands)
        {
            self.spill(operand, place.plus(word * WORD_BYTES));
        }

        let (mask, operation) = (self.scalar(mask), self.u32(operation.to_bits()));
        let execute = self.call_field(I64, offset_of!(Call, image));
        if descriptors
            .iter()
            .any(|&descriptor| self.program.is_varying(descriptor))
        {
            self.pass_values(descriptors);
            let arguments = Arguments {
                mask: Some(mask),
                base: Some(execute),
                limit: Some(operation),
            };
            self.call_kernel(Kernel::Image, [0; 3], arguments);
        } else {
            let [view, sampler] = [0, 1].map(|index| self.scalar(descriptors[index]));
            let arguments = [view, sampler, operation, mask, self.address_of(place)];
            self.cursor
                .ins()
                .call_indirect(self.image_signature, execute, &arguments);
        }

        let texel = place.plus(offset_of!(Operands, texel) as u32);
        for (index, part) in self.parts(value) {
            let place = texel.plus(u32::from(index) * WORD_BYTES);
            let vectors: Vectors = self.load_vectors(self.function.type_of(part), place);
            self.define(part, Lowered::Vectors(vectors));
        }
    }
}
