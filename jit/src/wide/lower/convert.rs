//! Conversions between types, in vectors.

use super::{
    Lowering,
    pieces::{Pieces, Vector},
};
use crate::wide::machine::{Operand::*, Size, Size::Dword};
use iced_x86::Mnemonic::{self, *};
use spirv_lower::ir::{Binary, Compare, Conversion, Type, Unary, Value};

const TWO_TO_THE_31: Vector = Vector::float(2147483648.0);
const TWO_TO_THE_32: Vector = Vector::float(4294967296.0);
/// From here on, the low bits of a double count in ones.
const TWO_TO_THE_52: Vector = Vector::Constant(0x433 << 52, Size::Qword);

impl Lowering<'_> {
    /// `None` for what is left to a kernel.
    pub(super) fn convert(&mut self, how: Conversion, value: Value, to: Type) -> Option<Pieces> {
        use {Conversion::*, Type::*};
        let how = if self.facts.highest(value) >> 31 == 0 {
            Signed
        } else {
            how
        };
        let (a, has_avx512) = (self.vectors(value), self.has_avx512());
        let plain =
            |this: &mut Self, mnemonic| this.each([a.clone()], |this, [a]| this.unary(mnemonic, a));
        Some(match (self.function.type_of(value), to, how) {
            (I32, F32, Signed) => plain(self, Vcvtdq2ps),
            (I32, F32, Unsigned) if has_avx512 => plain(self, Vcvtudq2ps),
            (I32, F32, Unsigned) => self.each([a], |this, [a]| this.float_of_unsigned(a)),
            (F32, I32, Signed) => self.each([a], |this, [a]| this.signed_of_float(a)),
            (F32, I32, Unsigned) => self.each([a], |this, [a]| this.unsigned_of_float(a)),
            (I32, I64, Signed) => self.widen(Vpmovsxdq, &a),
            (I32, I64, Unsigned) => self.widen(Vpmovzxdq, &a),
            (I32, F64, Signed) => self.widen(Vcvtdq2pd, &a),
            (I32, F64, Unsigned) => self.doubles_of_unsigned(&a),
            (F32, F64, _) => self.widen(Vcvtps2pd, &a),
            (I64, I32, _) => self.low_words(&a),
            (I64, F64, Signed) if has_avx512 => plain(self, Vcvtqq2pd),
            (I64, F64, Unsigned) if has_avx512 => plain(self, Vcvtuqq2pd),
            (F64, F32, _) => self.narrow(Vcvtpd2ps, &a),
            _ => return None,
        })
    }

    /// Both halves convert exactly, so only the sum is rounded.
    fn float_of_unsigned(&mut self, a: Vector) -> Vector {
        let high = self.with_immediate(Vpsrld, a, 16);
        let low = self.binary(Vandps, a, Vector::word(0xffff));
        let [high, low] = [high, low].map(|half| self.unary(Vcvtdq2ps, half));
        let high = self.binary(Vmulps, high, Vector::float(65536.0));
        self.binary(Vaddps, high, low)
    }

    /// The instruction gives the lowest integer for whatever it cannot convert.
    fn signed_of_float(&mut self, a: Vector) -> Vector {
        let converted = self.unary(Vcvttps2dq, a);
        let overflows = self.compare(Compare::FGe, Dword, a, TWO_TO_THE_31);
        let saturated = match self.has_avx512() {
            true => self.blend(Dword, overflows, Vector::word(i32::MAX as u32), converted),
            false => self.binary(Vxorps, converted, overflows),
        };
        let is_number = self.compare(Compare::FEq, Dword, a, a);
        self.blend(Dword, is_number, saturated, Vector::ZERO)
    }

    fn unsigned_of_float(&mut self, a: Vector) -> Vector {
        let a = self.binary(Vmaxps, a, Vector::ZERO);
        if self.has_avx512() {
            return self.unary(Vcvttps2udq, a);
        }
        // From 2^31 on the first conversion is just the top bit, and the second has the rest.
        let reduced = self.binary(Vsubps, a, TWO_TO_THE_31);
        let [small, rest] = [a, reduced].map(|float| self.unary(Vcvttps2dq, float));
        let is_large = self.with_immediate(Vpsrad, small, 31);
        let rest = self.binary(Vandps, rest, is_large);
        let converted = self.binary(Vorps, small, rest);
        let overflows = self.compare(Compare::FGe, Dword, a, TWO_TO_THE_32);
        self.binary(Vorps, converted, overflows)
    }

    /// A double's quotient of 32-bit integers is never rounded up to the next integer.
    pub(super) fn divide_as_doubles(&mut self, op: Binary, a: Value, b: Value) -> Pieces {
        let is_signed = matches!(op, Binary::SDiv | Binary::SRem);
        let (a, b) = (self.vectors(a), self.vectors(b));
        let doubles = [&a, &b].map(|side| match is_signed {
            true => self.widen(Vcvtdq2pd, side),
            false => self.doubles_of_unsigned(side),
        });
        let exact = self.each(doubles, |this, [a, b]| this.binary(Vdivpd, a, b));
        let quotients = if is_signed {
            self.narrow(Vcvttpd2dq, &exact)
        } else {
            let in_low_bits = self.each([exact], |this, [exact]| {
                let whole = this.round(Unary::Trunc, Size::Qword, exact);
                this.binary(Vaddpd, whole, TWO_TO_THE_52)
            });
            self.low_words(&in_low_bits)
        };
        self.each([a, b, quotients], |this, [a, b, quotient]| {
            if matches!(op, Binary::SRem | Binary::URem) {
                let multiple = this.binary(Vpmulld, quotient, b);
                return this.binary(Vpsubd, a, multiple);
            }
            let is_zero = this.compare(Compare::Eq, Dword, b, Vector::ZERO);
            this.blend(Dword, is_zero, Vector::word(u32::MAX), quotient)
        })
    }

    fn doubles_of_unsigned(&mut self, pieces: &Pieces) -> Pieces {
        if self.has_avx512() {
            return self.widen(Vcvtudq2pd, pieces);
        }
        let wide = self.widen(Vpmovzxdq, pieces);
        self.each([wide], |this, [wide]| {
            let biased = this.binary(Vorpd, wide, TWO_TO_THE_52);
            this.binary(Vsubpd, biased, TWO_TO_THE_52)
        })
    }

    fn half_width(&self) -> Size {
        Size::of(self.width.bytes() / 2)
    }

    /// Applies an instruction that makes a whole vector from half of one.
    pub(super) fn widen(&mut self, mnemonic: Mnemonic, pieces: &Pieces) -> Pieces {
        let half = self.half_width();
        let halves = pieces.iter().flat_map(|&piece| [(piece, 0), (piece, 1)]);
        halves
            .map(|(piece, index)| {
                let source = Use(self.segment(piece, half, index), half);
                self.emit(mnemonic, &[source])
            })
            .collect()
    }

    /// Applies an instruction that makes half a vector from a whole one.
    fn narrow(&mut self, mnemonic: Mnemonic, pieces: &Pieces) -> Pieces {
        let half = self.half_width();
        let pairs = pieces.as_chunks::<2>().0.iter();
        pairs
            .map(|pair| {
                let halves = pair.map(|piece| {
                    let source = self.first(piece);
                    Vector::Register(self.out.define(mnemonic, half, &[source]))
                });
                self.join(&halves, half)
            })
            .collect()
    }

    /// The low 32 bits of each 64-bit lane.
    pub(super) fn low_words(&mut self, pieces: &Pieces) -> Pieces {
        let pairs = pieces.as_chunks::<2>().0.iter();
        pairs
            .map(|&[low, high]| {
                if self.has_avx512() {
                    return self.pick(low, high, |lane| 2 * lane);
                }
                let mixed = self.mix(Vshufps, low, high, 0b10_00_10_00);
                self.with_immediate(Vpermpd, mixed, 0b11_01_10_00)
            })
            .collect()
    }
}
