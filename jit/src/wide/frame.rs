//! The code around a program: the stack frame, the loops over groups and batches, and the way into
//! the kernels.
//!
//! Only slots outlive the prologue or a barrier, so no virtual register is live in any of this. It
//! names physical registers, and the allocator sees one batch that runs straight through. At a
//! barrier a batch leaves the address at which to resume in its frame, and gives way to the next.

use super::machine::{Operand::*, Size::*, *};
use crate::{
    kernels::{Exchange, Runtime},
    scratch::{Layout, RESUME_POINT, WORD_BYTES, record_bytes},
};
use iced_x86::Mnemonic::{self, *};
use lanes::call::Call as Arguments;
use spirv_lower::ir::Storage;
use std::mem::offset_of;

/// These hold `Call::scratch`, `Call::shared`, and the batch's record and frame.
const SCRATCH: Register = RBX;
const SHARED: Register = physical(GENERAL, 15);
const RECORD: Register = physical(GENERAL, 14);
const FRAME: Register = physical(GENERAL, 13);
const SAVED: [Register; 5] = [SCRATCH, SHARED, RECORD, FRAME, physical(GENERAL, 12)];

const PAGE_BYTES: u32 = 4096;
const MAX_WORDS_CLEARED_IN_LINE: u32 = 4;

/// Calls the kernel that the locals describe.
pub const KERNEL: Label = Label::Named("kernel");
/// The same, with every register preserved.
pub const PRESERVING_KERNEL: Label = Label::Named("preserving kernel");
const GROUP_TOP: Label = Label::Named("group top");
const BATCH_TOP: Label = Label::Named("batch top");
const NEXT_BATCH: Label = Label::Named("next batch");

/// Eight bytes each, below the saved registers.
#[derive(Clone, Copy)]
pub enum Local {
    Call,
    Tables,
    Image,
    Outputs,
    Group,
    Batch,
    GroupCount,
    BatchCount,
    /// The record of the group's first batch.
    FirstRecord,
    /// Whether every batch of the group has started.
    IsResuming,
    /// Whether a batch waits at a barrier.
    IsWaiting,
    /// The arguments of a kernel.
    Selector,
    Mask,
    Base,
    Limit,
}

impl Local {
    pub const fn address(self) -> Address {
        Address::new(RBP, -8 * (SAVED.len() as i32 + 1 + self as i32))
    }

    fn dword(self) -> Operand {
        Memory(self.address(), Dword)
    }

    fn qword(self) -> Operand {
        Memory(self.address(), Qword)
    }
}

/// A place in the scratch memory, which starts with the [`Exchange`].
pub const fn scratch(offset: usize) -> Address {
    Address::new(SCRATCH, offset as i32)
}

fn whole(register: Register) -> Operand {
    Use(register, Qword)
}

fn field(base: Register, offset: usize, size: Size) -> Operand {
    Memory(Address::new(base, offset as i32), size)
}

#[derive(Default)]
struct Listing(Vec<Instruction>);

impl Listing {
    fn add(&mut self, mnemonic: Mnemonic, operands: &[Operand]) {
        self.0.push(Instruction::effect(mnemonic, operands));
    }

    fn mark(&mut self, label: Label) {
        self.0.push(Instruction::mark(label));
    }

    fn set(&mut self, local: Local, value: i64) {
        self.add(Mov, &[local.dword(), Immediate(value)]);
    }

    fn advance(&mut self, register: Register, bytes: u32) {
        self.add(Add, &[whole(register), Immediate(bytes.into())]);
    }

    fn compare_next(&mut self, index: Local, count: Local) {
        self.add(Mov, &[Use(RAX, Dword), index.dword()]);
        self.add(Add, &[Use(RAX, Dword), Immediate(1)]);
        self.add(Cmp, &[Use(RAX, Dword), count.dword()]);
    }

    /// Adds 1 to the index, and compares it with the count.
    fn count(&mut self, index: Local, count: Local) {
        self.compare_next(index, count);
        self.add(Mov, &[index.dword(), Use(RAX, Dword)]);
    }

    fn jump_unless(&mut self, flag: Local, target: Label) {
        self.add(Cmp, &[flag.dword(), Immediate(0)]);
        self.add(Je, &[Target(target)]);
    }
}

pub struct Frame<'a> {
    pub layout: &'a Layout,
    pub storage: &'a Storage,
    pub vectors: Size,
}

impl Frame<'_> {
    fn has_barriers(&self) -> bool {
        self.layout.barriers > 0
    }

    /// The preserved registers that hold nothing of the above.
    pub fn free_registers(&self) -> Vec<Register> {
        let is_free = |&register: &Register| match register {
            SCRATCH => false,
            SHARED => self.storage.shared_bytes == 0,
            RECORD => !self.storage.has_records,
            FRAME => !self.has_barriers(),
            _ => true,
        };
        SAVED.into_iter().filter(is_free).collect()
    }

    pub fn shared(&self) -> Address {
        match self.storage.shared_bytes {
            // Every access is out of bounds.
            0 => scratch(0),
            _ => Address::new(SHARED, 0),
        }
    }

    /// The record of the batch, or of one after it.
    pub fn record(&self, ahead: u32) -> Address {
        Address::new(RECORD, 0).plus(ahead * record_bytes(self.storage))
    }

    /// Sets the flags, and tells how they show that no batch follows this one.
    pub fn test_for_last_batch(&self) -> (Vec<Instruction>, Condition) {
        let mut code = Listing::default();
        code.compare_next(Local::Batch, Local::BatchCount);
        (code.0, Condition::AboveOrEqual)
    }

    /// Passes over the second batch of a pair.
    pub fn skip_batch(&self) -> Vec<Instruction> {
        let mut code = Listing::default();
        code.advance(RECORD, record_bytes(self.storage));
        code.add(Add, &[Local::Batch.dword(), Immediate(1)]);
        code.0
    }

    /// The frame of the batch in the scratch memory.
    pub fn batch(&self) -> Address {
        match self.has_barriers() {
            true => Address::new(FRAME, 0),
            false => scratch(self.layout.first_frame as usize),
        }
    }

    fn resume_point(&self) -> Operand {
        Memory(self.batch().plus(RESUME_POINT), Qword)
    }

    /// Takes the `Call`, the [`Runtime`] and the tables, and leaves `rsp` at the spill slots.
    pub fn enter(&self, spill_bytes: u32) -> Vec<Instruction> {
        let mut code = Listing::default();
        code.add(Push, &[whole(RBP)]);
        code.add(Mov, &[whole(RBP), whole(RSP)]);
        for register in SAVED {
            code.add(Push, &[whole(register)]);
        }
        let bytes = spill_bytes + 8 * (Local::Limit as u32 + 1);
        // Each page is touched in turn, so that a large frame cannot skip the guard page.
        for _ in 0..bytes / PAGE_BYTES {
            code.add(Sub, &[whole(RSP), Immediate(PAGE_BYTES.into())]);
            code.add(Mov, &[field(RSP, 0, Qword), whole(RAX)]);
        }
        code.add(Sub, &[whole(RSP), Immediate((bytes % PAGE_BYTES).into())]);
        code.add(Mov, &[field(RSP, 0, Qword), whole(RAX)]);
        code.add(And, &[whole(RSP), Immediate(-i64::from(WORD_BYTES))]);

        for (register, offset) in [
            (SCRATCH, offset_of!(Arguments, scratch)),
            (SHARED, offset_of!(Arguments, shared)),
            (RECORD, offset_of!(Arguments, records)),
        ] {
            code.add(Mov, &[whole(register), field(RDI, offset, Qword)]);
        }
        for (local, offset, size) in [
            (Local::Image, offset_of!(Arguments, image), Qword),
            (
                Local::Outputs,
                offset_of!(Arguments, values.blocks.outputs),
                Qword,
            ),
            (Local::GroupCount, offset_of!(Arguments, group_count), Dword),
            (Local::BatchCount, offset_of!(Arguments, batch_count), Dword),
        ] {
            code.add(Mov, &[Use(RAX, size), field(RDI, offset, size)]);
            code.add(Mov, &[local.qword(), whole(RAX)]);
        }
        code.add(Mov, &[Local::Call.qword(), whole(RDI)]);
        code.add(Mov, &[Local::Tables.qword(), whole(RDX)]);
        let runtime = field(SCRATCH, offset_of!(Exchange, runtime), Qword);
        code.add(Mov, &[runtime, whole(RSI)]);
        let zero = physical(VECTOR, 0);
        code.add(Vxorps, &[Use(zero, Xmm), Again, Again]);
        let zeros = field(SCRATCH, offset_of!(Exchange, zeros), Ymm);
        code.add(Vmovups, &[zeros, Use(zero, Ymm)]);
        code.0
    }

    /// What lies between the prologue and the work of a batch.
    pub fn begin_loops(&self) -> Vec<Instruction> {
        let mut code = Listing::default();
        code.set(Local::Group, 0);
        code.mark(GROUP_TOP);
        self.clear(
            &mut code,
            self.shared(),
            self.storage.shared_bytes,
            "shared",
        );
        if self.has_barriers() {
            code.set(Local::IsResuming, 0);
            code.add(Mov, &[Local::FirstRecord.qword(), whole(RECORD)]);
        }
        self.first_batch(&mut code);
        code.mark(BATCH_TOP);
        let Layout {
            first_array,
            frame_bytes,
            ..
        } = *self.layout;
        let arrays = self.batch().plus(first_array);
        self.clear(&mut code, arrays, frame_bytes - first_array, "arrays");
        code.0
    }

    fn first_batch(&self, code: &mut Listing) {
        code.set(Local::Batch, 0);
        if self.has_barriers() {
            code.set(Local::IsWaiting, 0);
            let first = scratch(self.layout.first_frame as usize);
            code.add(Lea, &[whole(FRAME), Effective(first)]);
        }
    }

    /// Zeroes whole words.
    fn clear(&self, code: &mut Listing, start: Address, bytes: u32, name: &'static str) {
        let (words, zero) = (bytes.div_ceil(WORD_BYTES), physical(VECTOR, 0));
        let store = |code: &mut Listing, start: Address, words: u32| {
            for offset in (0..words * WORD_BYTES).step_by(self.vectors.bytes() as usize) {
                let place = Memory(start.plus(offset), self.vectors);
                code.add(Vmovups, &[place, Use(zero, self.vectors)]);
            }
        };
        if words > 0 {
            code.add(Vxorps, &[Use(zero, Xmm), Again, Again]);
        }
        if words <= MAX_WORDS_CLEARED_IN_LINE {
            return store(code, start, words);
        }
        let end = start.plus(words * WORD_BYTES);
        code.add(
            Mov,
            &[whole(RAX), Immediate(-i64::from(words * WORD_BYTES))],
        );
        code.mark(Label::Named(name));
        store(code, end.indexed(RAX, 1), 1);
        code.advance(RAX, WORD_BYTES);
        code.add(Jne, &[Target(Label::Named(name))]);
    }

    pub fn barrier(&self, number: u32) -> Vec<Instruction> {
        let mut code = Listing::default();
        self.resume_at(&mut code, Label::Resume(number));
        code.set(Local::IsWaiting, 1);
        code.add(Jmp, &[Target(NEXT_BATCH)]);
        code.mark(Label::Resume(number));
        code.0
    }

    fn resume_at(&self, code: &mut Listing, label: Label) {
        code.add(Lea, &[whole(RAX), Target(label)]);
        code.add(Mov, &[self.resume_point(), whole(RAX)]);
    }

    /// What follows the work of a batch, up to the return.
    pub fn end_loops(&self) -> Vec<Instruction> {
        let mut code = Listing::default();
        if self.has_barriers() {
            self.resume_at(&mut code, NEXT_BATCH);
            code.mark(NEXT_BATCH);
            code.advance(FRAME, self.layout.frame_bytes);
        }
        if self.storage.has_records {
            code.advance(RECORD, record_bytes(self.storage));
        }
        code.count(Local::Batch, Local::BatchCount);
        if self.has_barriers() {
            self.next_phase(&mut code);
        } else {
            code.add(Jb, &[Target(BATCH_TOP)]);
        }
        code.count(Local::Group, Local::GroupCount);
        code.add(Jb, &[Target(GROUP_TOP)]);

        let saved = Address::new(RBP, -8 * SAVED.len() as i32);
        code.add(Vzeroupper, &[]);
        code.add(Lea, &[whole(RSP), Effective(saved)]);
        for register in SAVED.into_iter().rev().chain([RBP]) {
            code.add(Pop, &[whole(register)]);
        }
        code.add(Ret, &[]);
        code.0
    }

    /// Starts or resumes the next batch, and goes round them again while any waits.
    fn next_phase(&self, code: &mut Listing) {
        let [phase_end, group_end] = ["phase end", "group end"].map(Label::Named);
        code.add(Jae, &[Target(phase_end)]);
        code.jump_unless(Local::IsResuming, BATCH_TOP);
        code.add(Jmp, &[self.resume_point()]);
        code.mark(phase_end);
        code.jump_unless(Local::IsWaiting, group_end);
        code.set(Local::IsResuming, 1);
        code.add(Mov, &[whole(RECORD), Local::FirstRecord.qword()]);
        self.first_batch(code);
        code.add(Jmp, &[self.resume_point()]);
        code.mark(group_end);
    }

    /// The subroutine at [`KERNEL`].
    pub fn kernel(&self) -> Vec<Instruction> {
        let mut code = Listing::default();
        code.mark(KERNEL);
        code.add(Mov, &[whole(RDI), whole(SCRATCH)]);
        code.add(Mov, &[Use(RSI, Dword), Local::Selector.dword()]);
        code.add(Mov, &[Use(RDX, Dword), Local::Mask.dword()]);
        code.add(Mov, &[whole(RCX), Local::Base.qword()]);
        code.add(Mov, &[Use(R8, Dword), Local::Limit.dword()]);
        let runtime = field(SCRATCH, offset_of!(Exchange, runtime), Qword);
        code.add(Mov, &[whole(RAX), runtime]);
        code.add(Jmp, &[field(RAX, offset_of!(Runtime, dispatch), Qword)]);
        code.0
    }

    /// The subroutine at [`PRESERVING_KERNEL`].
    pub fn preserving_kernel(&self) -> Vec<Instruction> {
        let (mut saves, mut restores, mut bytes) = (Vec::new(), Vec::new(), 0);
        for register in volatile_registers(self.vectors) {
            let size = Size::whole(register.class(), self.vectors);
            let (register, place) = (Use(register, size), field(RSP, bytes, size));
            saves.push(Instruction::copy(size, place, register));
            restores.push(Instruction::copy(size, register, place));
            bytes += size.bytes().max(8) as usize;
        }
        // With the return address, the stack stays aligned.
        let bytes = (bytes as u32 + 8).next_multiple_of(WORD_BYTES) - 8;
        let mut code = Listing::default();
        code.mark(PRESERVING_KERNEL);
        code.add(Sub, &[whole(RSP), Immediate(bytes.into())]);
        code.0.extend(saves);
        code.add(Vzeroupper, &[]);
        code.add(Call, &[Target(KERNEL)]);
        code.0.extend(restores);
        code.advance(RSP, bytes);
        code.add(Ret, &[]);
        code.0
    }
}
