//! Registers, operands and instructions.

use super::Block;
use iced_x86::Mnemonic;
use regalloc2::{PReg, RegClass, VReg};
use smallvec::SmallVec;

/// A virtual register, unless its number is below [`PHYSICAL_COUNT`]. The allocator never sees those.
pub type Register = VReg;

pub const PHYSICAL_COUNT: usize = 32;

pub const GENERAL: RegClass = RegClass::Int;
pub const VECTOR: RegClass = RegClass::Float;
pub const MASK: RegClass = RegClass::Vector;

pub const fn physical(class: RegClass, number: usize) -> Register {
    VReg::new(number, class)
}

pub const RAX: Register = physical(GENERAL, 0);
pub const RCX: Register = physical(GENERAL, 1);
pub const RDX: Register = physical(GENERAL, 2);
pub const RBX: Register = physical(GENERAL, 3);
pub const RSP: Register = physical(GENERAL, 4);
pub const RBP: Register = physical(GENERAL, 5);
pub const RSI: Register = physical(GENERAL, 6);
pub const RDI: Register = physical(GENERAL, 7);
pub const R8: Register = physical(GENERAL, 8);

/// The registers that a C function may change, with vectors of this size.
pub fn volatile_registers(vectors: Size) -> impl Iterator<Item = Register> {
    let (vectors, masks) = if vectors == Size::Zmm {
        (32, 7)
    } else {
        (16, 0)
    };
    let general = [0, 1, 2, 6, 7, 8, 9, 10, 11].map(|number| physical(GENERAL, number));
    (0..vectors)
        .map(|number| physical(VECTOR, number))
        .chain((1..=masks).map(|number| physical(MASK, number)))
        .chain(general)
}

pub fn allocatable(register: Register) -> PReg {
    PReg::new(register.vreg(), register.class())
}

/// How much of a register or of memory an operand names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Byte,
    Word,
    Dword,
    Qword,
    Xmm,
    Ymm,
    Zmm,
    /// The 16 bits of a mask register.
    Mask,
}

impl Size {
    pub fn of(bytes: u32) -> Self {
        use Size::*;
        [Byte, Word, Dword, Qword, Xmm, Ymm, Zmm][bytes.ilog2() as usize]
    }

    pub fn bytes(self) -> u32 {
        match self {
            Self::Mask => 2,
            _ => 1 << self as u32,
        }
    }

    pub fn class(self) -> RegClass {
        match self {
            Self::Mask => MASK,
            Self::Xmm | Self::Ymm | Self::Zmm => VECTOR,
            _ => GENERAL,
        }
    }

    /// All that matters of a register of this class.
    pub fn whole(class: RegClass, vectors: Self) -> Self {
        match class {
            GENERAL => Self::Qword,
            VECTOR => vectors,
            MASK => Self::Mask,
        }
    }
}

/// A place in the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    Block(Block),
    /// The constants, which follow the code.
    Pool,
    /// Where the last block goes.
    Exit,
    /// A place whose jumps the allocator need not know, since no virtual register is live there.
    Named(&'static str),
    /// Such a place after the barrier with this number.
    Resume(u32),
    /// Such a place at the start of the piece with this number.
    Piece(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    /// `None` is the start of the constants.
    pub base: Option<Register>,
    /// A register and its scale. A vector makes an address for each lane.
    pub index: Option<(Register, u8)>,
    pub displacement: i32,
}

impl Address {
    pub const fn new(base: Register, displacement: i32) -> Self {
        Self {
            base: Some(base),
            index: None,
            displacement,
        }
    }

    pub fn plus(mut self, bytes: u32) -> Self {
        self.displacement += bytes as i32;
        self
    }

    pub fn indexed(mut self, index: Register, scale: u32) -> Self {
        self.index = Some((index, scale as u8));
        self
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Def(Register, Size),
    /// A result that starts as zero. The instruction also has an `Update`, which makes the allocator
    /// keep its sources apart from its results.
    Cleared(Register, Size),
    Use(Register, Size),
    /// A register that is read from its spill slot if it is there.
    Any(Register, Size),
    /// One operand that is read as the second register and written as the first. A mask register
    /// there also acts as `Under`.
    Update(Register, Register, Size),
    /// The same as the first operand.
    Again,
    Memory(Address, Size),
    /// One element in memory, for every lane.
    Broadcast(Address, Size),
    /// An address that is computed and not followed.
    Effective(Address),
    Immediate(i64),
    /// The target of a jump or call, or the address that `lea` takes.
    Target(Label),
    /// Only the lanes of this mask register are written.
    Under(Register),
    /// The other lanes become zero.
    Zeroing,
    Lock,
    /// An implicit operand, which must be in the second register.
    FixedUse(Register, Register),
    FixedDef(Register, Register),
}

/// What an instruction does with a virtual register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Use,
    Any,
    Def,
    /// It is defined in the register of the use just before.
    Reuse,
    FixedUse(Register),
    FixedDef(Register),
}

impl Role {
    pub fn is_def(self) -> bool {
        matches!(self, Self::Def | Self::Reuse | Self::FixedDef(_))
    }
}

impl Operand {
    /// Visits the virtual registers, always in the same order.
    pub fn each_register(&mut self, mut visit: impl FnMut(&mut Register, Role)) {
        let mut visit = |register: &mut Register, role| {
            if register.vreg() >= PHYSICAL_COUNT {
                visit(register, role);
            }
        };
        match self {
            Self::Def(register, _) | Self::Cleared(register, _) => visit(register, Role::Def),
            Self::Use(register, _) | Self::Under(register) => visit(register, Role::Use),
            Self::Any(register, _) => visit(register, Role::Any),
            Self::Update(result, source, _) => {
                visit(source, Role::Use);
                visit(result, Role::Reuse);
            }
            Self::Memory(address, _) | Self::Broadcast(address, _) | Self::Effective(address) => {
                let index = address.index.iter_mut().map(|(index, _)| index);
                for register in address.base.iter_mut().chain(index) {
                    visit(register, Role::Use);
                }
            }
            Self::FixedUse(register, place) => visit(register, Role::FixedUse(*place)),
            Self::FixedDef(register, place) => visit(register, Role::FixedDef(*place)),
            _ => {}
        }
    }
}

/// Why an instruction is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// For the registers that it defines.
    Result,
    /// For the flags that the next instruction or the block's branch reads.
    Flags,
    Effect,
    /// It calls a C function, and so changes all of [`volatile_registers`].
    Call,
    /// It is no instruction, but the place of its target.
    Mark,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub mnemonic: Mnemonic,
    pub operands: SmallVec<[Operand; 4]>,
    pub purpose: Purpose,
}

impl Instruction {
    pub fn effect(mnemonic: Mnemonic, operands: &[Operand]) -> Self {
        Self {
            mnemonic,
            operands: operands.into(),
            purpose: Purpose::Effect,
        }
    }

    pub fn mark(label: Label) -> Self {
        Self {
            purpose: Purpose::Mark,
            ..Self::effect(Mnemonic::INVALID, &[Operand::Target(label)])
        }
    }

    /// Copies a register of this size from or to another, or memory.
    pub fn copy(size: Size, to: Operand, from: Operand) -> Self {
        let mnemonic = match size.class() {
            GENERAL => Mnemonic::Mov,
            VECTOR => Mnemonic::Vmovups,
            MASK => Mnemonic::Kmovw,
        };
        Self::effect(mnemonic, &[to, from])
    }

    pub fn each_register(&self, mut visit: impl FnMut(Register, Role)) {
        for mut operand in self.operands.iter().copied() {
            operand.each_register(|register, role| visit(*register, role));
        }
    }
}

/// A state of the flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Equal,
    NotEqual,
    Less,
    GreaterOrEqual,
    Greater,
    LessOrEqual,
    Below,
    AboveOrEqual,
    Above,
    BelowOrEqual,
}

impl Condition {
    /// The jump, the instruction that sets a byte, and the move that depend on it.
    fn mnemonics(self) -> [Mnemonic; 3] {
        use Mnemonic::*;
        match self {
            Self::Equal => [Je, Sete, Cmove],
            Self::NotEqual => [Jne, Setne, Cmovne],
            Self::Less => [Jl, Setl, Cmovl],
            Self::GreaterOrEqual => [Jge, Setge, Cmovge],
            Self::Greater => [Jg, Setg, Cmovg],
            Self::LessOrEqual => [Jle, Setle, Cmovle],
            Self::Below => [Jb, Setb, Cmovb],
            Self::AboveOrEqual => [Jae, Setae, Cmovae],
            Self::Above => [Ja, Seta, Cmova],
            Self::BelowOrEqual => [Jbe, Setbe, Cmovbe],
        }
    }

    pub fn jump(self) -> Mnemonic {
        self.mnemonics()[0]
    }

    pub fn set(self) -> Mnemonic {
        self.mnemonics()[1]
    }

    pub fn conditional_move(self) -> Mnemonic {
        self.mnemonics()[2]
    }
}
