//! Arithmetic in vectors.

use super::{
    Lowering,
    pieces::{Pair, Pieces, Vector, for_element, memory_last},
    values::element,
};
use crate::wide::machine::{Operand::*, Size};
use iced_x86::Mnemonic::{self, *};
use spirv_lower::ir::{Binary, Compare, Op, Type, Unary, Value, evaluate};

/// By the order of their operands, then by whether the product and the addend are negated.
const FUSED: [[Mnemonic; 4]; 3] = [
    [Vfmadd132ps, Vfmsub132ps, Vfnmadd132ps, Vfnmsub132ps],
    [Vfmadd213ps, Vfmsub213ps, Vfnmadd213ps, Vfnmsub213ps],
    [Vfmadd231ps, Vfmsub231ps, Vfnmadd231ps, Vfnmsub231ps],
];
const FUSED_DOUBLES: [Mnemonic; 3] = [Vfmadd132pd, Vfmadd213pd, Vfmadd231pd];

/// The operators that are one instruction. AVX2 lacks some for 64-bit integers.
fn plain(op: Binary) -> Option<Pair> {
    Some(match op {
        Binary::Add => [Vpaddd, Vpaddq],
        Binary::Sub => [Vpsubd, Vpsubq],
        Binary::Mul => [Vpmulld, Vpmullq],
        Binary::And => [Vandps, Vandpd],
        Binary::Or => [Vorps, Vorpd],
        Binary::Xor => [Vxorps, Vxorpd],
        Binary::SMin => [Vpminsd, Vpminsq],
        Binary::SMax => [Vpmaxsd, Vpmaxsq],
        Binary::UMin => [Vpminud, Vpminuq],
        Binary::UMax => [Vpmaxud, Vpmaxuq],
        Binary::FAdd => [Vaddps, Vaddpd],
        Binary::FSub => [Vsubps, Vsubpd],
        Binary::FMul => [Vmulps, Vmulpd],
        Binary::FDiv => [Vdivps, Vdivpd],
        _ => return None,
    })
}

impl Lowering<'_> {
    /// `None` for what is left to a kernel.
    pub(super) fn vector_operation(&mut self, value: Value) -> Option<Pieces> {
        let instruction = &self.function[value];
        match (instruction.op, &*instruction.operands) {
            (Op::Unary(op), &[a]) => self.vector_unary(op, a),
            (Op::Binary(op), &[a, b]) => {
                (self.ternary_logic(value)).or_else(|| self.vector_binary(op, a, b))
            }
            (Op::Select, &[condition, a, b]) => Some(
                (self.chosen_extreme(condition, a, b))
                    .or_else(|| self.replaced_nan(condition, a, b))
                    .unwrap_or_else(|| self.select(condition, a, b)),
            ),
            (Op::Fma, &[a, b, c]) => Some(self.fused(value, [a, b, c])),
            (Op::Convert(conversion), &[a]) => self.convert(conversion, a, instruction.ty),
            (op, _) => unreachable!("`{op}` is not arithmetic"),
        }
    }

    fn vector_unary(&mut self, op: Unary, a: Value) -> Option<Pieces> {
        let (ty, a) = (self.function.type_of(a), self.vectors(a));
        let (size, sign) = (element(ty), 1 << (ty.bits() - 1));
        let (mnemonics, constant) = match op {
            Unary::Not => ([Vxorps, Vxorpd], Some(ty.ones())),
            Unary::FNeg => ([Vxorps, Vxorpd], Some(sign)),
            Unary::FAbs => ([Vandps, Vandpd], Some(sign - 1)),
            Unary::Sqrt => ([Vsqrtps, Vsqrtpd], None),
            Unary::RoundEven | Unary::Floor | Unary::Ceil | Unary::Trunc => {
                return Some(self.each([a], |this, [a]| this.round(op, size, a)));
            }
            Unary::PopCount if self.has_avx512() => ([Vpopcntd, Vpopcntq], None),
            Unary::LeadingZeros if self.has_avx512() => ([Vplzcntd, Vplzcntq], None),
            Unary::PopCount | Unary::LeadingZeros | Unary::BitReverse => return None,
        };
        let mnemonic = for_element(mnemonics, size);
        Some(self.each([a], |this, [a]| match constant {
            Some(bits) => this.binary(mnemonic, a, Vector::Constant(bits, size)),
            None => this.unary(mnemonic, a),
        }))
    }

    pub(super) fn round(&mut self, op: Unary, size: Size, a: Vector) -> Vector {
        let mode = match op {
            Unary::Floor => 1,
            Unary::Ceil => 2,
            Unary::Trunc => 3,
            _ => 0,
        };
        let mnemonics = match self.has_avx512() {
            true => [Vrndscaleps, Vrndscalepd],
            false => [Vroundps, Vroundpd],
        };
        let sources = [self.last(a), Immediate(mode)];
        self.emit(for_element(mnemonics, size), &sources)
    }

    fn vector_binary(&mut self, op: Binary, a: Value, b: Value) -> Option<Pieces> {
        use Binary::*;
        let size = element(self.function.type_of(a));
        let needs_avx512 =
            size == Size::Qword && matches!(op, Mul | AShr | SMin | SMax | UMin | UMax);
        if needs_avx512 && !self.has_avx512() {
            return None;
        }
        Some(match op {
            Shl => self.vector_shift([Vpslld, Vpsllq], [Vpsllvd, Vpsllvq], a, b),
            LShr => self.vector_shift([Vpsrld, Vpsrlq], [Vpsrlvd, Vpsrlvq], a, b),
            AShr => self.vector_shift([Vpsrad, Vpsraq], [Vpsravd, Vpsravq], a, b),
            FMin => self.extreme([Vminps, Vminpd], a, b),
            FMax => self.extreme([Vmaxps, Vmaxpd], a, b),
            SDiv | UDiv | SRem | URem if size == Size::Dword => self.divide_as_doubles(op, a, b),
            SMulHigh if size == Size::Dword => self.high_products(Vpmuldq, a, b),
            UMulHigh if size == Size::Dword => self.high_products(Vpmuludq, a, b),
            _ => {
                let mnemonic = for_element(plain(op)?, size);
                let operands = [self.vectors(a), self.vectors(b)];
                self.each(operands, |this, [a, b]| match op.is_commutative() {
                    true => this.commutative(mnemonic, a, b),
                    false => this.binary(mnemonic, a, b),
                })
            }
        })
    }

    fn vector_shift(&mut self, fixed: Pair, free: Pair, a: Value, count: Value) -> Pieces {
        let ty = self.function.type_of(a);
        let (size, highest) = (element(ty), ty.bits() - 1);
        let a = self.vectors(a);
        if let Some(count) = self.function.as_constant(count) {
            let (mnemonic, count) = (for_element(fixed, size), count as u8 & highest as u8);
            return self.each([a], |this, [a]| this.with_immediate(mnemonic, a, count));
        }
        let mut counts = self.vectors(count);
        if self.facts.highest(count) > highest {
            let (and, bits) = (for_element([Vandps, Vandpd], size), highest.into());
            counts = self.each([counts], |this, [count]| {
                this.binary(and, count, Vector::Constant(bits, size))
            });
        }
        self.each([a, counts], |this, [a, count]| {
            this.binary(for_element(free, size), a, count)
        })
    }

    /// The instruction gives its second operand if they are equal, or if either is NaN.
    fn extreme(&mut self, mnemonics: Pair, a: Value, b: Value) -> Pieces {
        let ty = self.function.type_of(a);
        let (size, mnemonic) = (element(ty), for_element(mnemonics, element(ty)));
        let constant = self.function.as_constant(a);
        let can_swap = constant.is_some_and(|bits| evaluate::to_float(ty, bits).abs() > 0.0);
        let is_plain = self.facts.is_number(b);
        let operands = [self.vectors(a), self.vectors(b)];
        self.each(operands, |this, [a, b]| {
            if is_plain {
                return this.binary(mnemonic, a, b);
            } else if can_swap {
                return this.binary(mnemonic, b, a);
            }
            let [a, b] = [a, b].map(|side| Vector::Register(this.register(side)));
            let is_number = this.compare(Compare::FEq, size, b, b);
            let extreme = this.binary(mnemonic, a, b);
            this.blend(size, is_number, extreme, a)
        })
    }

    /// A choice between two floats by their own order is just what the instruction does.
    fn chosen_extreme(&mut self, condition: Value, a: Value, b: Value) -> Option<Pieces> {
        let comparison = &self.function[condition];
        let (lower, higher) = match (comparison.op, &*comparison.operands) {
            (Op::Compare(Compare::FLt), &[lower, higher])
            | (Op::Compare(Compare::FGt), &[higher, lower]) => (lower, higher),
            _ => return None,
        };
        let mnemonics = match (a, b) {
            sides if sides == (lower, higher) => [Vminps, Vminpd],
            sides if sides == (higher, lower) => [Vmaxps, Vmaxpd],
            _ => return None,
        };
        let mnemonic = for_element(mnemonics, element(self.function.type_of(a)));
        let operands = [self.vectors(a), self.vectors(b)];
        Some(self.each(operands, |this, [a, b]| this.binary(mnemonic, a, b)))
    }

    /// A choice of `b` where `a` is NaN, as comes before every store of a computed float.
    fn replaced_nan(&mut self, condition: Value, a: Value, b: Value) -> Option<Pieces> {
        /// What each class of float gives: 0 keeps the destination, and 1 takes the source.
        const NUMBERS_PASS: Vector = Vector::word(0x1111_1100);
        let test = &self.function[condition];
        let is_number = test.op == Op::Compare(Compare::FEq) && *test.operands == [a, a];
        if !is_number || !self.has_avx512() || self.function.type_of(a) != Type::F32 {
            return None;
        }
        let operands = [self.vectors(a), self.vectors(b)];
        Some(self.each(operands, |this, [a, b]| {
            let (b, sources) = (
                this.register(b),
                [this.first(a), this.last(NUMBERS_PASS), Immediate(0)],
            );
            Vector::Register(this.out.update(Vfixupimmps, this.width, b, &sources))
        }))
    }

    /// The instruction multiplies the even lanes into 64 bits.
    fn high_products(&mut self, mnemonic: Mnemonic, a: Value, b: Value) -> Pieces {
        const ODD_LANES: u8 = 0b11_11_01_01;
        let operands = [self.vectors(a), self.vectors(b)];
        self.each(operands, |this, sides| {
            let even = sides.map(|side| Vector::Register(this.register(side)));
            let odd = even.map(|side| this.with_immediate(Vpshufd, side, ODD_LANES));
            let [even, odd] = [even, odd].map(|[a, b]| this.binary(mnemonic, a, b));
            let highs = this.mix(Vshufps, even, odd, 0b11_01_11_01);
            this.with_immediate(Vpshufd, highs, 0b11_01_10_00)
        })
    }

    /// One instruction for two logical operators, if nothing else needs the inner one.
    fn ternary_logic(&mut self, value: Value) -> Option<Pieces> {
        let logic = |value: Value| match (&self.function[value], self.function[value].op) {
            (it, Op::Binary(op @ (Binary::And | Binary::Or | Binary::Xor)))
                if it.ty == Type::I32 =>
            {
                Some((op, [it.operands[0], it.operands[1]]))
            }
            _ => None,
        };
        let (outer, sides) = logic(value).filter(|_| self.has_avx512())?;
        let is_spare = |&side: &Value| {
            self.program.is_varying(side)
                && self.facts.use_count(side) == 1
                && self.facts.dies_at(side, value)
                && logic(side).is_some()
        };
        let position = sides.iter().position(is_spare)?;
        let (inner, [a, b]) = logic(sides[position])?;
        let table = evaluate::binary(inner, Type::I32, 0xf0, 0xcc);
        let table = evaluate::binary(outer, Type::I32, table, 0xaa);
        let operands = [a, b, sides[1 - position]].map(|side| self.vectors(side));
        Some(self.each(operands, |this, [a, b, c]| {
            let (a, sources) = (
                this.register(a),
                [this.first(b), this.last(c), Immediate(table as i64)],
            );
            Vector::Register(this.out.update(Vpternlogd, this.width, a, &sources))
        }))
    }

    /// The instruction overwrites an operand. One that is not needed afterwards saves a copy.
    fn fused(&mut self, value: Value, operands: [Value; 3]) -> Pieces {
        let is_double = self.function.type_of(value) == Type::F64;
        let mut signs = 0;
        let mut is_spare = [false; 3];
        let operands = std::array::from_fn(|index| {
            let mut operand = operands[index];
            is_spare[index] =
                self.program.is_varying(operand) && self.facts.dies_at(operand, value);
            if self.function[operand].op == Op::Unary(Unary::FNeg) && !is_double {
                let negation =
                    std::mem::replace(&mut operand, self.function[operands[index]].operands[0]);
                is_spare[index] &= self.facts.dies_at(operand, negation);
                signs ^= if index == 2 { 1 } else { 2 };
            }
            self.vectors(operand)
        });
        self.each(operands, |this, pieces: [Vector; 3]| {
            let rank = |&index: &usize| match pieces[index].is_register() {
                true => 2 * u8::from(is_spare[index]),
                false => 1,
            };
            let overwritten = (0..3).max_by_key(rank).unwrap_or(2);
            let [a, b, c] = pieces;
            let [second, third] = memory_last([[b, c], [a, c], [a, b]][overwritten]);
            let order = if overwritten == 2 {
                2
            } else {
                usize::from(third == c)
            };
            let mnemonic = if is_double {
                FUSED_DOUBLES[order]
            } else {
                FUSED[order][signs]
            };
            let old = this.register(pieces[overwritten]);
            let sources = [this.first(second), this.last(third)];
            Vector::Register(this.out.update(mnemonic, this.width, old, &sources))
        })
    }
}
