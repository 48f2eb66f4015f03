//! Arithmetic on varying values.

use super::{
    Emitter,
    values::{Lowered, Vectors, vector_type},
};
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use spirv_lower::ir::{
    ALL_LANES, Binary, Compare, Conversion, Instruction, Op, Type, Unary, Value, evaluate,
};

impl Emitter<'_> {
    pub(super) fn vector_operation(&mut self, instruction: &Instruction) -> Lowered {
        if let Some(mask) = self.mask_logic(instruction) {
            return Lowered::Mask(mask);
        }
        Lowered::Vectors(self.in_line(instruction).unwrap_or_else(|| {
            let result = self.arithmetic_kernel(instruction);
            self.load_vectors(instruction.ty, result)
        }))
    }

    /// Logic on Booleans of which one is a mask already is a single scalar instruction.
    fn mask_logic(&mut self, instruction: &Instruction) -> Option<clif::Value> {
        let is_mask = |operand: &Value| matches!(self.result(*operand), Some(Lowered::Mask(_)));
        if !instruction.operands.iter().any(is_mask) {
            return None;
        }
        match (instruction.op, instruction.operands.as_slice()) {
            (Op::Unary(Unary::Not), &[a]) => {
                let a = self.mask(a);
                Some(self.cursor.ins().bxor_imm_u(a, ALL_LANES as i64))
            }
            (Op::Binary(op), &[a, b]) => {
                let (a, b) = (self.mask(a), self.mask(b));
                Some(self.binary(op, a, b))
            }
            _ => None,
        }
    }

    /// `None` for what is left to a kernel.
    fn in_line(&mut self, instruction: &Instruction) -> Option<Vectors> {
        let ty = instruction.ty;
        Some(match (instruction.op, instruction.operands.as_slice()) {
            (op, _) if self.cpu_lacks(op) => return None,
            (Op::Unary(Unary::PopCount | Unary::LeadingZeros | Unary::BitReverse), _) => {
                return None;
            }
            (Op::Unary(op), &[a]) => self.each([a], |this, [a]| this.unary(op, a)),
            (Op::Binary(op), &[a, b]) => self.vector_binary(op, a, b)?,
            (Op::Compare(op), &[a, b]) => {
                let results = self.each([a, b], |this, [a, b]| this.compare(op, a, b));
                if results.len() == 8 {
                    self.pick_words(&results, [0, 2, 4, 6], types::I32X4)
                } else {
                    results
                }
            }
            (Op::Select, &[condition, a, b]) => self.select(condition, a, b),
            (Op::Fma, &[a, b, c]) => {
                self.each([a, b, c], |this, [a, b, c]| this.cursor.ins().fma(a, b, c))
            }
            (Op::Convert(conversion), &[a]) => self.vector_convert(conversion, a, ty)?,
            (Op::Bitcast, &[a]) => self.each([a], |this, [a]| this.cast(a, vector_type(ty))),
            (op, _) => unreachable!("`{op}` is not arithmetic"),
        })
    }

    /// Applies `emit` to each vector of the operands.
    fn each<const N: usize>(
        &mut self,
        operands: [Value; N],
        emit: impl Fn(&mut Self, [clif::Value; N]) -> clif::Value,
    ) -> Vectors {
        let operands = operands.map(|operand| self.vectors(operand));
        (0..operands[0].len())
            .map(|index| emit(self, operands.each_ref().map(|vectors| vectors[index])))
            .collect()
    }

    fn select(&mut self, condition: Value, a: Value, b: Value) -> Vectors {
        let (mut conditions, a, b) = (self.vectors(condition), self.vectors(a), self.vectors(b));
        if a.len() > conditions.len() {
            let pairs = conditions
                .iter()
                .flat_map(|&quad| [(quad, [0, 0, 1, 1]), (quad, [2, 2, 3, 3])]);
            conditions = pairs
                .map(|(quad, words)| self.permute(quad, quad, words))
                .collect();
        }
        (0..a.len())
            .map(|index| self.blend(conditions[index], a[index], b[index]))
            .collect()
    }

    fn vector_binary(&mut self, op: Binary, a: Value, b: Value) -> Option<Vectors> {
        use Binary::*;
        let ty = self.function.type_of(a);
        Some(match op {
            SDiv | UDiv | SRem | URem => return None,
            SMulHigh | UMulHigh if ty == Type::I64 => return None,
            Shl | LShr | AShr if self.program.is_varying(b) => return None,
            Shl | LShr | AShr => {
                let count = self.scalar(b);
                self.each([a], |this, [a]| this.binary(op, a, count))
            }
            SMulHigh | UMulHigh => {
                let conversion = if op == SMulHigh {
                    Conversion::Signed
                } else {
                    Conversion::Unsigned
                };
                let (a, b) = (self.widen(conversion, a), self.widen(conversion, b));
                let products: Vectors = a
                    .into_iter()
                    .zip(b)
                    .map(|(a, b)| self.binary(Mul, a, b))
                    .collect();
                self.pick_words(&products, [1, 3, 5, 7], types::I32X4)
            }
            FMin | FMax => {
                let is_number = self
                    .function
                    .as_constant(b)
                    .is_some_and(|bits| !evaluate::to_float(ty, bits).is_nan());
                self.each([a, b], |this, [a, b]| this.extreme(op, a, b, is_number))
            }
            _ => self.each([a, b], |this, [a, b]| this.binary(op, a, b)),
        })
    }

    fn extreme(
        &mut self,
        op: Binary,
        a: clif::Value,
        b: clif::Value,
        b_is_number: bool,
    ) -> clif::Value {
        // Cranelift makes one instruction of this comparison and selection on x86.
        let wins = self.compare(
            if op == Binary::FMin {
                Compare::FLt
            } else {
                Compare::FGt
            },
            a,
            b,
        );
        let wins = self.cast(wins, self.register_type(a));
        let extreme = self.cursor.ins().bitselect(wins, a, b);
        if b_is_number {
            return extreme;
        }
        let is_unopposed = self.compare(Compare::FNe, b, b);
        self.blend(is_unopposed, a, extreme)
    }

    fn vector_convert(&mut self, conversion: Conversion, a: Value, to: Type) -> Option<Vectors> {
        use Type::{F32, F64, I32, I64};
        Some(match (self.function.type_of(a), to) {
            (I32, F32) | (F32, I32) => self.each([a], |this, [a]| {
                this.convert(conversion, a, vector_type(to))
            }),
            (I32, I64) => self.widen(conversion, a),
            (I32, F64) => {
                let wide = self.widen(conversion, a).into_iter();
                wide.map(|pair| self.convert(conversion, pair, types::F64X2))
                    .collect()
            }
            (I64, I32) => {
                let pairs = self.vectors(a);
                self.pick_words(&pairs, [0, 2, 4, 6], types::I32X4)
            }
            (F32, F64) => {
                let quads = self.vectors(a).into_iter();
                let halves: Vectors = quads
                    .flat_map(|quad| [quad, self.permute(quad, quad, [2, 3, 2, 3])])
                    .collect();
                halves
                    .into_iter()
                    .map(|half| self.cursor.ins().fvpromote_low(half))
                    .collect()
            }
            (F64, F32) => {
                let pairs = self.each([a], |this, [a]| this.cursor.ins().fvdemote(a));
                self.pick_words(&pairs, [0, 1, 4, 5], types::F32X4)
            }
            _ => return None,
        })
    }

    fn widen(&mut self, conversion: Conversion, a: Value) -> Vectors {
        let quads = self.vectors(a).into_iter();
        quads
            .flat_map(|quad| match conversion {
                Conversion::Signed => [
                    self.cursor.ins().swiden_low(quad),
                    self.cursor.ins().swiden_high(quad),
                ],
                Conversion::Unsigned => [
                    self.cursor.ins().uwiden_low(quad),
                    self.cursor.ins().uwiden_high(quad),
                ],
            })
            .collect()
    }

    /// Makes one vector from the same four words of each pair of vectors.
    fn pick_words(&mut self, vectors: &[clif::Value], words: [u8; 4], ty: clif::Type) -> Vectors {
        let pairs = vectors.chunks_exact(2);
        pairs
            .map(|pair| {
                let picked = self.permute(pair[0], pair[1], words);
                self.cast(picked, ty)
            })
            .collect()
    }
}
