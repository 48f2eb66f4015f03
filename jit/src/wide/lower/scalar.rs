//! Arithmetic and tests on uniform integers and Booleans. A 32-bit value in a register is always
//! zero-extended, so it can index an address as it is.

use super::{Lowering, values::element};
use crate::wide::machine::{
    Address, Condition, GENERAL, Operand, Operand::*, Purpose, RAX, RDX, Register, Size, Size::*,
};
use iced_x86::Mnemonic::{self, *};
use spirv_lower::ir::{Binary, Compare, Conversion, Op, Type, Unary, Value};

/// The largest constant that is folded into an address, which leaves room to add others.
pub const MAX_DISPLACEMENT: u64 = 1 << 28;

#[derive(Clone, Copy, Debug)]
pub enum Scalar {
    Register(Register),
    Memory(Address),
    Constant(u64),
    /// The address itself. It has no index.
    Address(Address),
}

impl Scalar {
    /// The immediate that an instruction of this size extends to it.
    fn immediate(self, size: Size) -> Option<i32> {
        match self {
            Self::Constant(bits) if size == Qword => i32::try_from(bits as i64).ok(),
            Self::Constant(bits) => Some(bits as i32),
            _ => None,
        }
    }
}

impl Lowering<'_> {
    pub(super) fn general(&mut self, scalar: Scalar, size: Size) -> Register {
        match (scalar, scalar.immediate(size)) {
            (Scalar::Register(register), _) => register,
            (Scalar::Memory(address), _) => self.out.load(address, size),
            (Scalar::Address(address), _) => self.out.define(Lea, size, &[Effective(address)]),
            (_, Some(value)) => self.out.define(Mov, size, &[Immediate(value.into())]),
            (Scalar::Constant(bits), _) => self.out.define(Mov, size, &[Immediate(bits as i64)]),
        }
    }

    fn register_or_memory(&mut self, scalar: Scalar, size: Size) -> Operand {
        match scalar {
            Scalar::Memory(address) => Memory(address, size),
            _ => Any(self.general(scalar, size), size),
        }
    }

    fn any_operand(&mut self, scalar: Scalar, size: Size) -> Operand {
        match scalar.immediate(size) {
            Some(value) => Immediate(value.into()),
            None => self.register_or_memory(scalar, size),
        }
    }

    /// Stores the low `size` of a scalar, which has at least 32 bits.
    pub(super) fn store_scalar(&mut self, address: Address, size: Size, scalar: Scalar) {
        let source = self.general(scalar, if size == Qword { Qword } else { Dword });
        self.out.store(address, size, source);
    }

    /// `None` for what is done in vectors or masks.
    pub(super) fn scalar_operation(&mut self, value: Value) -> Option<Scalar> {
        let instruction = &self.function[value];
        let is_float = |value: &Value| self.function.type_of(*value).is_float();
        if self.program.is_varying(value)
            || self.facts.is_mask(value)
            || instruction.operands.iter().chain([&value]).any(is_float)
        {
            return None;
        }
        let size = element(instruction.ty);
        Some(Scalar::Register(
            match (instruction.op, &*instruction.operands) {
                (Op::Unary(op), &[a]) => self.scalar_unary(op, a)?,
                (Op::Binary(op), &[a, b]) => {
                    let (a, b) = (self.scalar(a), self.scalar(b));
                    return self.scalar_binary(op, size, a, b);
                }
                (Op::Compare(_), _) => {
                    let condition = self.test(value);
                    let byte = self.out.define(condition.set(), Byte, &[]);
                    self.out.define(Movzx, Dword, &[Use(byte, Byte)])
                }
                (Op::Select, &[condition, a, b]) => {
                    let (a, b) = (self.scalar(a), self.scalar(b));
                    self.choose(size, a, b, |this| this.test(condition))
                }
                (Op::Convert(conversion), &[a]) => {
                    let a = self.scalar(a);
                    self.resize(conversion, a, size)
                }
                _ => return None,
            },
        ))
    }

    fn scalar_unary(&mut self, op: Unary, a: Value) -> Option<Register> {
        let (ty, a) = (self.function.type_of(a), self.scalar(a));
        let (size, a) = (element(ty), self.general(a, element(ty)));
        Some(match op {
            Unary::Not if ty == Type::Bool => self.out.update(Xor, size, a, &[Immediate(1)]),
            Unary::Not => self.out.update(Not, size, a, &[]),
            Unary::PopCount => self.out.define(Popcnt, size, &[Use(a, size)]),
            Unary::LeadingZeros => self.out.define(Lzcnt, size, &[Use(a, size)]),
            _ => return None,
        })
    }

    /// From the other of the two integer sizes.
    fn resize(&mut self, conversion: Conversion, a: Scalar, to: Size) -> Register {
        let mnemonic = match (conversion, to) {
            (Conversion::Unsigned, Qword) => return self.general(a, Dword),
            (Conversion::Signed, Qword) => Movsxd,
            _ => Mov,
        };
        let source = self.register_or_memory(a, Dword);
        self.out.define(mnemonic, to, &[source])
    }

    pub(super) fn scalar_binary(
        &mut self,
        op: Binary,
        size: Size,
        a: Scalar,
        b: Scalar,
    ) -> Option<Scalar> {
        let extreme = |this: &mut Self, wins: Condition| {
            let [a, b] = [a, b].map(|side| Scalar::Register(this.general(side, size)));
            this.choose(size, a, b, |this| {
                this.compare_scalars(size, a, b);
                wins
            })
        };
        Some(Scalar::Register(match op {
            Binary::Add => return Some(self.add(size, a, b)),
            Binary::Sub => self.in_place(Sub, size, a, b),
            Binary::And => self.in_place(And, size, a, b),
            Binary::Or => self.in_place(Or, size, a, b),
            Binary::Xor => self.in_place(Xor, size, a, b),
            Binary::Mul => self.multiply(size, a, b),
            Binary::Shl => self.shift([Shl, Shlx], size, a, b),
            Binary::LShr => self.shift([Shr, Shrx], size, a, b),
            Binary::AShr => self.shift([Sar, Sarx], size, a, b),
            Binary::SMin => extreme(self, Condition::Less),
            Binary::SMax => extreme(self, Condition::Greater),
            Binary::UMin => extreme(self, Condition::Below),
            Binary::UMax => extreme(self, Condition::Above),
            _ if size == Qword => return None,
            Binary::SMulHigh => self.multiply_high(Conversion::Signed, a, b),
            Binary::UMulHigh => self.multiply_high(Conversion::Unsigned, a, b),
            Binary::SDiv | Binary::UDiv | Binary::SRem | Binary::URem => self.divide(op, a, b),
            _ => return None,
        }))
    }

    fn in_place(&mut self, mnemonic: Mnemonic, size: Size, a: Scalar, b: Scalar) -> Register {
        let (a, b) = (self.general(a, size), self.any_operand(b, size));
        self.out.update(mnemonic, size, a, &[b])
    }

    fn add(&mut self, size: Size, a: Scalar, b: Scalar) -> Scalar {
        let sum = match (a, b, b.immediate(size)) {
            (Scalar::Address(start), Scalar::Constant(bytes), _)
                if bytes.saturating_add(start.displacement as u64) <= MAX_DISPLACEMENT =>
            {
                return Scalar::Address(start.plus(bytes as u32));
            }
            (_, _, Some(term)) => Address::new(self.general(a, size), term),
            (Scalar::Register(a), Scalar::Register(b), _) => Address::new(a, 0).indexed(b, 1),
            _ => return Scalar::Register(self.in_place(Add, size, a, b)),
        };
        Scalar::Register(self.general(Scalar::Address(sum), size))
    }

    fn multiply(&mut self, size: Size, a: Scalar, b: Scalar) -> Register {
        let Some(factor) = b.immediate(size) else {
            return self.in_place(Imul, size, a, b);
        };
        let sources = [self.register_or_memory(a, size), Immediate(factor.into())];
        self.out.define(Imul, size, &sources)
    }

    fn multiply_high(&mut self, conversion: Conversion, a: Scalar, b: Scalar) -> Register {
        let [a, b] = [a, b].map(|side| Scalar::Register(self.resize(conversion, side, Qword)));
        let product = self.multiply(Qword, a, b);
        self.out.update(Shr, Qword, product, &[Immediate(32)])
    }

    fn shift(
        &mut self,
        [fixed, free]: [Mnemonic; 2],
        size: Size,
        a: Scalar,
        b: Scalar,
    ) -> Register {
        if let Scalar::Constant(count) = b {
            let count = Scalar::Constant(count % u64::from(8 * size.bytes()));
            return self.in_place(fixed, size, a, count);
        }
        let sources = [
            self.register_or_memory(a, size),
            Use(self.general(b, size), size),
        ];
        self.out.define(free, size, &sources)
    }

    /// Divides 32-bit values in 64 bits, where only zero could trap, and by 1 in place of that.
    fn divide(&mut self, op: Binary, a: Scalar, b: Scalar) -> Register {
        let conversion = match op {
            Binary::SDiv | Binary::SRem => Conversion::Signed,
            _ => Conversion::Unsigned,
        };
        let [dividend, divisor] = [a, b].map(|side| self.resize(conversion, side, Qword));
        let divisor = Scalar::Register(divisor);
        let is_zero = |this: &mut Self| {
            this.compare_scalars(Qword, divisor, Scalar::Constant(0));
            Condition::Equal
        };
        let safe = self.choose(Qword, Scalar::Constant(1), divisor, is_zero);
        let sign = self.out.update(Sar, Qword, dividend, &[Immediate(63)]);
        let [quotient, remainder] = [(); 2].map(|_| self.out.register(GENERAL));
        let operands = [
            Use(safe, Qword),
            FixedUse(dividend, RAX),
            FixedUse(sign, RDX),
            FixedDef(quotient, RAX),
            FixedDef(remainder, RDX),
        ];
        self.out.push(Purpose::Result, Idiv, &operands);
        let (by_zero, result) = match op {
            Binary::SDiv | Binary::UDiv => (Scalar::Constant(u32::MAX.into()), quotient),
            _ => (a, remainder),
        };
        self.choose(Dword, by_zero, Scalar::Register(result), is_zero)
    }

    /// `a` if the condition that `test` gives holds, and otherwise `b`.
    pub(super) fn choose(
        &mut self,
        size: Size,
        a: Scalar,
        b: Scalar,
        test: impl FnOnce(&mut Self) -> Condition,
    ) -> Register {
        let (a, b) = (self.register_or_memory(a, size), self.general(b, size));
        let condition = test(self);
        self.out.update(condition.conditional_move(), size, b, &[a])
    }

    pub(super) fn compare_scalars(&mut self, size: Size, a: Scalar, b: Scalar) {
        let operands = match b.immediate(size) {
            Some(value) => [self.register_or_memory(a, size), Immediate(value.into())],
            None => [
                Use(self.general(a, size), size),
                self.register_or_memory(b, size),
            ],
        };
        self.out.push(Purpose::Flags, Cmp, &operands);
    }

    /// Sets the flags for a uniform Boolean, and tells how they show that it is true.
    pub(super) fn test(&mut self, value: Value) -> Condition {
        let instruction = &self.function[value];
        if let (Op::Compare(op), &[a, b]) = (instruction.op, &*instruction.operands)
            && let Some(condition) = integer_condition(op)
        {
            let is_equality = matches!(op, Compare::Eq | Compare::Ne);
            if is_equality && self.facts.is_mask(a) && self.function.as_constant(b) == Some(0) {
                let masks = self.masks(a);
                self.test_for_none(&masks);
            } else {
                let size = element(self.function.type_of(a));
                let (a, b) = (self.scalar(a), self.scalar(b));
                self.compare_scalars(size, a, b);
            }
            return condition;
        }
        let forms = self.forms(value);
        match forms.scalar {
            Some(scalar) => self.compare_scalars(Dword, scalar, Scalar::Constant(0)),
            None => self.test_for_none(&forms.masks),
        }
        Condition::NotEqual
    }
}

fn integer_condition(op: Compare) -> Option<Condition> {
    Some(match op {
        Compare::Eq => Condition::Equal,
        Compare::Ne => Condition::NotEqual,
        Compare::SLt => Condition::Less,
        Compare::SLe => Condition::LessOrEqual,
        Compare::SGt => Condition::Greater,
        Compare::SGe => Condition::GreaterOrEqual,
        Compare::ULt => Condition::Below,
        Compare::ULe => Condition::BelowOrEqual,
        Compare::UGt => Condition::Above,
        Compare::UGe => Condition::AboveOrEqual,
        _ => return None,
    })
}
