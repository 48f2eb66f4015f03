//! Calls to kernels and to the image function.
//!
//! On a hot path the allocator saves just the registers that are live. A call on a detour saves them
//! all by itself, so that it costs the code around it nothing.

use super::{
    Lowering,
    memory::Site,
    pieces::Pieces,
    scalar::Scalar,
    values::{Forms, element},
};
use crate::{
    kernels::{self, ANSWER, Column, Exchange, Kernel, Request, WORDS},
    scratch::WORD_BYTES,
    wide::{
        frame::{KERNEL, Local, PRESERVING_KERNEL, scratch},
        machine::{Address, Condition, Operand::*, Purpose, R8, RCX, RDI, RDX, RSI, Size, Size::*},
    },
};
use iced_x86::Mnemonic;
use lanes::image::{Action, Operands, Operation};
use spirv_lower::ir::Value;
use std::mem::offset_of;

/// The place of one of the exchange's values.
pub fn column(index: usize) -> Address {
    scratch(offset_of!(Exchange, values) + index * size_of::<Column>())
}

pub const OFFSETS: Address = scratch(offset_of!(Exchange, offsets));
const IMAGE_OPERANDS: Address = scratch(offset_of!(Exchange, image));

impl Lowering<'_> {
    fn pass(&mut self, local: Local, scalar: Scalar) {
        let size = if matches!(local, Local::Base) {
            Qword
        } else {
            Dword
        };
        self.store_scalar(local.address(), size, scalar);
    }

    fn pass_value(&mut self, local: Local, value: Value) {
        let scalar = self.scalar(value);
        self.pass(local, scalar);
    }

    fn pass_columns(&mut self, values: &[Value]) {
        for (index, &value) in values.iter().enumerate() {
            self.spill(value, column(index));
        }
    }

    pub(super) fn result_column(&mut self, index: usize, element: Size) -> Pieces {
        self.loaded(self.in_memory(column(index), element))
    }

    fn call_kernel(&mut self, kernel: Kernel, details: [u8; 3]) {
        let selector = kernels::selector(kernel, details);
        self.pass(Local::Selector, Scalar::Constant(selector.into()));
        let (purpose, target) = match self.out.is_cold() {
            true => (Purpose::Effect, PRESERVING_KERNEL),
            false => (Purpose::Call, KERNEL),
        };
        self.out.push(purpose, Mnemonic::Call, &[Target(target)]);
    }

    pub(super) fn arithmetic_kernel(&mut self, value: Value) -> Pieces {
        let instruction = &self.function[value];
        let (kernel, details) = Kernel::for_arithmetic(self.function, instruction);
        self.pass_columns(&instruction.operands);
        self.call_kernel(kernel, details);
        self.result_column(0, element(instruction.ty))
    }

    pub(super) fn clock(&mut self) -> Forms {
        self.call_kernel(Kernel::Clock, [0; 3]);
        Forms::scalar(Scalar::Register(self.out.load(column(0), Qword)))
    }

    pub(super) fn memory_kernel(&mut self, kernel: Kernel, mut details: [u8; 3], site: Site) {
        let operands = site.operands;
        self.pass_columns(operands.values);
        let offsets = self.lane_offsets(site);
        self.store_pieces(OFFSETS, &offsets);
        self.pass_value(Local::Mask, operands.mask);
        if site.transfer.limited {
            details[2] |= Request::LIMITED;
        }
        if self.is_scattered(site) {
            details[2] |= Request::SCATTERED;
            self.spill(operands.base, scratch(offset_of!(Exchange, bases)));
            self.spill(operands.limit, scratch(offset_of!(Exchange, limits)));
        } else {
            self.pass_value(Local::Base, operands.base);
            self.pass_value(Local::Limit, operands.limit);
        }
        self.call_kernel(kernel, details);
    }

    pub(super) fn host_call(&mut self, value: Value) {
        let operands = &self.function[value].operands;
        let [mask, function, argument, selector] = [(0, Dword), (1, Qword), (2, Qword), (3, Dword)]
            .map(|(index, size)| {
                let scalar = self.scalar(operands[index]);
                self.general(scalar, size)
            });
        let operands = [
            Use(function, Qword),
            FixedUse(argument, RDI),
            FixedUse(selector, RSI),
            FixedUse(mask, RDX),
        ];
        self.out.push(Purpose::Call, Mnemonic::Call, &operands);
    }

    pub(super) fn observe(&mut self, site: u32, operands: &[Value]) -> Forms {
        // Only the test of a mask that is not constant gives it a block of its own.
        if self.function.as_constant(operands[0]).is_none() {
            self.out.make_cold();
        }
        for (word, &operand) in (0..).zip(&operands[1..]) {
            self.spill(operand, scratch(WORDS).plus(word * WORD_BYTES));
        }
        let tables = self.out.load(Local::Tables.address(), Qword);
        let sites = Address::new(tables, 0).plus(self.frame.layout.sites());
        self.pass_value(Local::Mask, operands[0]);
        self.pass(Local::Base, Scalar::Address(sites));
        self.pass(Local::Limit, Scalar::Constant(site.into()));
        self.call_kernel(Kernel::Observe, [0; 3]);
        let answer = self.out.load(scratch(ANSWER), Dword);
        Forms::scalar(Scalar::Register(answer))
    }

    pub(super) fn image(&mut self, value: Value, operation: Operation, words: u32) {
        let (fixed, operands) = self.function[value].operands.split_at(3);
        let (mask, descriptors) = (fixed[0], &fixed[1..]);
        if operation.action == Action::Read && self.facts.is_plain_view(descriptors[0]) {
            self.out.make_cold();
        }
        let used_words = (0..u32::BITS).filter(|word| words >> word & 1 != 0);
        for (word, &operand) in used_words.zip(operands) {
            self.spill(operand, IMAGE_OPERANDS.plus(word * WORD_BYTES));
        }

        // One batch of a pair may have no lanes here.
        let after = self.is_own(mask).then(|| {
            let (masks, after) = (self.masks(mask), self.out.block([]));
            self.test_for_none(&masks);
            self.out.jump_if(Condition::Equal, after, Vec::new());
            after
        });
        self.call_image(operation, mask, descriptors);
        if let Some(after) = after {
            self.out.jump(after, Vec::new());
            self.out.begin(after);
        }

        let texel = IMAGE_OPERANDS.plus(offset_of!(Operands, texel) as u32);
        let parts = (0..4).map(|index| {
            let in_place = self.in_memory(texel.plus(index * WORD_BYTES), Dword);
            Forms::vectors(self.loaded(in_place))
        });
        let parts = parts.collect();
        self.parts.insert(self.key(value), parts);
    }

    fn call_image(&mut self, operation: Operation, mask: Value, descriptors: &[Value]) {
        let operation = Scalar::Constant(operation.to_bits().into());
        if self.out.is_cold() || descriptors.iter().any(|&it| self.program.is_varying(it)) {
            self.pass_columns(descriptors);
            self.pass_value(Local::Mask, mask);
            self.pass(Local::Base, Scalar::Memory(Local::Image.address()));
            self.pass(Local::Limit, operation);
            self.call_kernel(Kernel::Image, [0; 3]);
        } else {
            let arguments = [
                (self.scalar(descriptors[0]), Qword, RDI),
                (self.scalar(descriptors[1]), Qword, RSI),
                (operation, Dword, RDX),
                (self.scalar(mask), Dword, RCX),
                (Scalar::Address(IMAGE_OPERANDS), Qword, R8),
            ];
            let [a, b, c, d, e] =
                arguments.map(|(scalar, size, to)| FixedUse(self.general(scalar, size), to));
            let function = Memory(Local::Image.address(), Qword);
            self.out
                .push(Purpose::Call, Mnemonic::Call, &[function, a, b, c, d, e]);
        }
    }
}
