//! Booleans that differ between lanes, and the masks that control flow makes of them.
//!
//! With AVX-512 a piece is a mask register. With AVX2 it is a vector whose lanes are all ones or all
//! zeros. Either way a mask stays there through logic, merges and tests, and becomes the bits of an
//! integer only where something counts them or passes them on.

use super::{
    Lowering,
    pieces::{Pair, Pieces, Vector, for_element},
    scalar::Scalar,
    values::element,
};
use crate::wide::machine::{Condition, Operand, Operand::*, Purpose, Register, Size};
use iced_x86::Mnemonic::{self, *};
use smallvec::smallvec;
use spirv_lower::ir::{Binary, Compare, Op, Type, Unary, Value};

const ONES: Vector = Vector::word(u32::MAX);

/// The immediate of `vcmpps` or of `vpcmpd`.
fn predicate(op: Compare) -> i64 {
    use Compare::*;
    match op {
        Eq | FEq => 0,
        SLt | ULt | FLt => 1,
        SLe | ULe | FLe => 2,
        Ne | FNe => 4,
        SGe | UGe => 5,
        SGt | UGt => 6,
        FGe => 13,
        FGt => 14,
    }
}

impl Lowering<'_> {
    /// `None` unless the result is a Boolean or a mask.
    pub(super) fn mask_operation(&mut self, value: Value) -> Option<Pieces> {
        let instruction = &self.function[value];
        if instruction.ty != Type::Bool && !self.facts.is_mask(value) {
            return None;
        }
        if let Some(opposite) = self.opposite(value) {
            let masks = self.masks(opposite);
            return Some(self.each([masks], |this, [mask]| this.not(mask)));
        }
        let (mnemonics, a, b) = match (instruction.op, &*instruction.operands) {
            (Op::Compare(op), &[a, b]) => return Some(self.compare_values(op, a, b)),
            (Op::Binary(Binary::Or), &[a, b]) => ([Korw, Vorps], a, b),
            (Op::Binary(Binary::Xor), &[a, b]) => ([Kxorw, Vxorps], a, b),
            (Op::Binary(Binary::And), &[a, b]) => match (self.opposite(a), self.opposite(b)) {
                (Some(not_a), _) => ([Kandnw, Vandnps], not_a, b),
                (_, Some(not_b)) => ([Kandnw, Vandnps], not_b, a),
                _ => ([Kandw, Vandps], a, b),
            },
            (op, _) => unreachable!("the builder leaves no `{op}` of Booleans"),
        };
        let operands = [self.masks(a), self.masks(b)];
        Some(self.each(operands, |this, [a, b]| this.logic(mnemonics, a, b)))
    }

    /// The Boolean or mask that a value is the negation of.
    fn opposite(&self, value: Value) -> Option<Value> {
        match (self.function[value].op, &*self.function[value].operands) {
            (Op::Unary(Unary::Not), &[a]) => Some(a),
            (Op::Binary(Binary::Xor), &[a, b]) if self.is_full(b) => Some(a),
            _ => None,
        }
    }

    fn mask_operand(&mut self, mask: Vector) -> Operand {
        Use(self.register(mask), Size::Mask)
    }

    fn define_mask(&mut self, mnemonic: Mnemonic, sources: &[Operand]) -> Vector {
        Vector::Register(self.out.define(mnemonic, Size::Mask, sources))
    }

    fn logic(&mut self, [of_masks, of_vectors]: [Mnemonic; 2], a: Vector, b: Vector) -> Vector {
        if !self.has_avx512() {
            return self.binary(of_vectors, a, b);
        }
        let sources = [self.mask_operand(a), self.mask_operand(b)];
        self.define_mask(of_masks, &sources)
    }

    pub(super) fn both(&mut self, a: Vector, b: Vector) -> Vector {
        self.logic([Kandw, Vandps], a, b)
    }

    fn not(&mut self, mask: Vector) -> Vector {
        if !self.has_avx512() {
            return self.binary(Vxorps, mask, ONES);
        }
        let source = self.mask_operand(mask);
        self.define_mask(Knotw, &[source])
    }

    fn compare_values(&mut self, op: Compare, a: Value, b: Value) -> Pieces {
        let size = element(self.function.type_of(a));
        let operands = [self.vectors(a), self.vectors(b)];
        let masks = self.each(operands, |this, [a, b]| this.compare(op, size, a, b));
        if size == Size::Dword {
            masks
        } else if self.has_avx512() {
            let sources = [self.mask_operand(masks[1]), self.mask_operand(masks[0])];
            smallvec![self.define_mask(Kunpckbw, &sources)]
        } else {
            self.low_words(&masks)
        }
    }

    /// A mask for elements of `size`.
    pub(super) fn compare(&mut self, op: Compare, size: Size, a: Vector, b: Vector) -> Vector {
        use Compare::*;
        let mnemonics: Pair = match op {
            FEq | FNe | FLt | FLe | FGt | FGe => [Vcmpps, Vcmppd],
            _ if !self.has_avx512() => return self.compare_without_masks(op, size, a, b),
            ULt | ULe | UGt | UGe => [Vpcmpud, Vpcmpuq],
            _ => [Vpcmpd, Vpcmpq],
        };
        let sources = [self.first(a), self.last(b), Immediate(predicate(op))];
        match self.has_avx512() {
            true => self.define_mask(for_element(mnemonics, size), &sources),
            false => self.emit(for_element(mnemonics, size), &sources),
        }
    }

    /// AVX2 can tell only whether integers are equal, and whether a signed one is greater.
    fn compare_without_masks(&mut self, op: Compare, size: Size, a: Vector, b: Vector) -> Vector {
        use Compare::*;
        let sign = 1 << (8 * size.bytes() - 1);
        let [a, b] = [a, b].map(|side| match (op, side) {
            (Eq | Ne | SLt | SLe | SGt | SGe, _) => side,
            (_, Vector::Constant(bits, _)) => Vector::Constant(bits ^ sign, size),
            _ => self.binary(Vxorps, side, Vector::Constant(sign, size)),
        });
        let greater = for_element([Vpcmpgtd, Vpcmpgtq], size);
        let mask = match op {
            Eq | Ne => self.commutative(for_element([Vpcmpeqd, Vpcmpeqq], size), a, b),
            SGt | UGt | SLe | ULe => self.binary(greater, a, b),
            _ => self.binary(greater, b, a),
        };
        match op {
            Ne | SLe | ULe | SGe | UGe => self.not(mask),
            _ => mask,
        }
    }

    /// `a` in the lanes of the mask, and `b` in the others.
    pub(super) fn blend(&mut self, size: Size, mask: Vector, a: Vector, b: Vector) -> Vector {
        if self.has_avx512() {
            let under = Under(self.register(mask));
            if b.is_zero() {
                let sources = [self.first(a), under, Zeroing];
                return self.emit(for_element([Vmovaps, Vmovapd], size), &sources);
            }
            let sources = [self.first(b), self.last(a), under];
            self.emit(for_element([Vblendmps, Vblendmpd], size), &sources)
        } else if b.is_zero() {
            self.binary(Vandps, mask, a)
        } else if a.is_zero() {
            self.binary(Vandnps, mask, b)
        } else {
            let sources = [self.first(b), self.last(a), self.first(mask)];
            self.emit(Vblendvps, &sources)
        }
    }

    pub(super) fn select(&mut self, condition: Value, a: Value, b: Value) -> Pieces {
        let (size, mut masks) = (element(self.function.type_of(a)), self.masks(condition));
        if size == Size::Qword && self.has_avx512() {
            masks.push(self.mask_segment(masks[0], Size::Ymm, 1));
        } else if size == Size::Qword {
            masks = self.widen(Vpmovsxdq, &masks);
        }
        let operands = [masks, self.vectors(a), self.vectors(b)];
        self.each(operands, |this, [mask, a, b]| this.blend(size, mask, a, b))
    }

    /// The mask of one [`Self::segment`] of 32-bit lanes.
    pub(super) fn mask_segment(&mut self, mask: Vector, size: Size, index: u32) -> Vector {
        if !self.has_avx512() || index == 0 {
            return Vector::Register(self.segment(mask, size, index));
        }
        let lanes = Immediate((index * size.bytes() / 4).into());
        let sources = [self.mask_operand(mask), lanes];
        self.define_mask(Kshiftrw, &sources)
    }

    /// Sets the flags to "equal" if no lane is in these one or two pieces.
    pub(super) fn test_for_none(&mut self, masks: &Pieces) {
        let (first, last) = (masks[0], masks[masks.len() - 1]);
        if self.has_avx512() {
            let operands = [self.mask_operand(first), self.mask_operand(last)];
            return self.out.push(Purpose::Flags, Kortestw, &operands);
        }
        let either = self.binary(Vorps, first, last);
        let operands = [self.first(either), Again];
        self.out.push(Purpose::Flags, Vtestps, &operands);
    }

    /// Sets the flags, and tells how they show that some lane is not in the mask.
    pub(super) fn test_for_gaps(&mut self, masks: &Pieces) -> Condition {
        let (mnemonic, operands) = match **masks {
            [low, high] => {
                let both = self.both(low, high);
                (Vtestps, [self.first(both), self.last(ONES)])
            }
            _ => (Kortestw, [self.mask_operand(masks[0]), Again]),
        };
        self.out.push(Purpose::Flags, mnemonic, &operands);
        Condition::AboveOrEqual
    }

    pub(super) fn bits_of_masks(&mut self, masks: &Pieces) -> Register {
        let [low, high] = **masks else {
            let source = self.mask_operand(masks[0]);
            return self.out.define(Kmovw, Size::Dword, &[source]);
        };
        let [low, high] = [low, high].map(|half| {
            let source = self.first(half);
            self.out.define(Vmovmskps, Size::Dword, &[source])
        });
        let high = self.out.update(Shl, Size::Dword, high, &[Immediate(8)]);
        self.out
            .update(Or, Size::Dword, low, &[Use(high, Size::Dword)])
    }

    pub(super) fn masks_of_bits(&mut self, bits: Scalar) -> Pieces {
        let source = match (bits, self.has_avx512()) {
            (Scalar::Constant(bits), true) => Memory(
                self.out.constant((bits as u16).to_le_bytes().into()),
                Size::Word,
            ),
            (Scalar::Memory(address), true) => Memory(address, Size::Word),
            (_, true) => Use(self.general(bits, Size::Dword), Size::Dword),
            (Scalar::Constant(0), false) => return self.repeat(Vector::ZERO, Size::Dword),
            (Scalar::Constant(bits), false) => {
                return self.lane_constants(|lane| (bits as u32 >> lane & 1).wrapping_neg());
            }
            (_, false) => {
                let bits = self.splat(bits, Size::Dword);
                let operands = [self.loaded(bits), self.lane_constants(|lane| 1 << lane)];
                return self.each(operands, |this, [bits, own]| {
                    let masked = this.binary(Vpand, bits, own);
                    this.binary(Vpcmpeqd, masked, own)
                });
            }
        };
        smallvec![self.define_mask(Kmovw, &[source])]
    }

    pub(super) fn words_of_masks(&mut self, masks: Pieces) -> Pieces {
        if !self.has_avx512() {
            return masks;
        }
        let source = self.mask_operand(masks[0]);
        smallvec![self.emit(Vpmovm2d, &[source])]
    }

    pub(super) fn masks_of_words(&mut self, words: Pieces) -> Pieces {
        if !self.has_avx512() {
            return self.loaded(words);
        }
        let source = self.first(words[0]);
        smallvec![self.define_mask(Vpmovd2m, &[source])]
    }
}
