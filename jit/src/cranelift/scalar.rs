//! Arithmetic on uniform values, and the operators that are written alike for scalars and vectors.

use super::{Emitter, values::scalar_type};
use cranelift_codegen::ir::{
    self as clif, InstBuilder,
    condcodes::{FloatCC, IntCC},
};
use spirv_lower::ir::{Binary, Compare, Conversion, Instruction, Op, Type, Unary};

impl Emitter<'_> {
    pub(super) fn scalar_operation(&mut self, instruction: &Instruction) -> clif::Value {
        let (ty, operands) = (instruction.ty, &instruction.operands);
        if self.cpu_lacks(instruction.op) {
            let result = self.arithmetic_kernel(instruction);
            return self.load_from(scalar_type(ty), result);
        }
        let scalars: Vec<_> = operands
            .iter()
            .map(|&operand| self.scalar(operand))
            .collect();
        match (instruction.op, scalars.as_slice()) {
            (Op::Unary(Unary::Not), &[a]) if ty == Type::Bool => self.cursor.ins().bxor_imm_u(a, 1),
            (Op::Unary(op), &[a]) => self.unary(op, a),
            (Op::Binary(op), &[a, b]) => self.scalar_binary(op, a, b),
            (Op::Compare(op), &[a, b]) => self.compare(op, a, b),
            (Op::Select, &[condition, a, b]) => self.cursor.ins().select(condition, a, b),
            (Op::Fma, &[a, b, c]) => self.cursor.ins().fma(a, b, c),
            (Op::Convert(conversion), &[a]) => self.convert(conversion, a, scalar_type(ty)),
            (Op::Bitcast, &[a]) => self.cast(a, scalar_type(ty)),
            (op, _) => unreachable!("`{op}` is not arithmetic"),
        }
    }

    pub(super) fn cpu_lacks(&self, op: Op) -> bool {
        match op {
            Op::Unary(Unary::Floor | Unary::Ceil | Unary::Trunc | Unary::RoundEven) => {
                !self.target.has_rounding()
            }
            Op::Fma => !self.target.has_fma(),
            _ => false,
        }
    }

    fn scalar_binary(&mut self, op: Binary, a: clif::Value, b: clif::Value) -> clif::Value {
        match op {
            Binary::SMulHigh => self.cursor.ins().smulhi(a, b),
            Binary::UMulHigh => self.cursor.ins().umulhi(a, b),
            Binary::SDiv | Binary::UDiv | Binary::SRem | Binary::URem => self.divide(op, a, b),
            Binary::FMin | Binary::FMax => {
                let wins = self.compare(
                    if op == Binary::FMin {
                        Compare::FLt
                    } else {
                        Compare::FGt
                    },
                    a,
                    b,
                );
                let is_unopposed = self.compare(Compare::FNe, b, b);
                let keeps_first = self.cursor.ins().bor(wins, is_unopposed);
                self.cursor.ins().select(keeps_first, a, b)
            }
            _ => self.binary(op, a, b),
        }
    }

    /// Divides by 1 in place of the divisors that could trap, and then mends the result.
    fn divide(&mut self, op: Binary, a: clif::Value, b: clif::Value) -> clif::Value {
        let ty = self.register_type(a);
        let one = self.cursor.ins().iconst(ty, 1);
        let quotient = if matches!(op, Binary::SDiv | Binary::SRem) {
            let successor = self.cursor.ins().iadd(b, one);
            let is_zero_or_minus_one = self.compare(Compare::ULe, successor, one);
            let divisor = self.cursor.ins().select(is_zero_or_minus_one, one, b);
            let (quotient, negated) = (
                self.cursor.ins().sdiv(a, divisor),
                self.cursor.ins().ineg(a),
            );
            self.cursor
                .ins()
                .select(is_zero_or_minus_one, negated, quotient)
        } else {
            let divisor = self.cursor.ins().umax(b, one);
            self.cursor.ins().udiv(a, divisor)
        };
        if matches!(op, Binary::SRem | Binary::URem) {
            let multiple = self.cursor.ins().imul(quotient, b);
            return self.cursor.ins().isub(a, multiple);
        }
        let ones = self.cursor.ins().ineg(one);
        self.cursor.ins().select(b, quotient, ones)
    }

    pub(super) fn unary(&mut self, op: Unary, a: clif::Value) -> clif::Value {
        let emit = self.cursor.ins();
        match op {
            Unary::Not => emit.bnot(a),
            Unary::PopCount => emit.popcnt(a),
            Unary::LeadingZeros => emit.clz(a),
            Unary::BitReverse => emit.bitrev(a),
            Unary::FNeg => emit.fneg(a),
            Unary::FAbs => emit.fabs(a),
            Unary::Sqrt => emit.sqrt(a),
            Unary::Floor => emit.floor(a),
            Unary::Ceil => emit.ceil(a),
            Unary::Trunc => emit.trunc(a),
            Unary::RoundEven => emit.nearest(a),
        }
    }

    /// The operators that are one instruction. A shift's count is always a scalar.
    pub(super) fn binary(&mut self, op: Binary, a: clif::Value, b: clif::Value) -> clif::Value {
        let emit = self.cursor.ins();
        match op {
            Binary::Add => emit.iadd(a, b),
            Binary::Sub => emit.isub(a, b),
            Binary::Mul => emit.imul(a, b),
            Binary::And => emit.band(a, b),
            Binary::Or => emit.bor(a, b),
            Binary::Xor => emit.bxor(a, b),
            Binary::Shl => emit.ishl(a, b),
            Binary::LShr => emit.ushr(a, b),
            Binary::AShr => emit.sshr(a, b),
            Binary::SMin => emit.smin(a, b),
            Binary::SMax => emit.smax(a, b),
            Binary::UMin => emit.umin(a, b),
            Binary::UMax => emit.umax(a, b),
            Binary::FAdd => emit.fadd(a, b),
            Binary::FSub => emit.fsub(a, b),
            Binary::FMul => emit.fmul(a, b),
            Binary::FDiv => emit.fdiv(a, b),
            _ => unreachable!("`{}` is more than one instruction", op.name()),
        }
    }

    pub(super) fn compare(&mut self, op: Compare, a: clif::Value, b: clif::Value) -> clif::Value {
        let emit = self.cursor.ins();
        match op {
            Compare::Eq => emit.icmp(IntCC::Equal, a, b),
            Compare::Ne => emit.icmp(IntCC::NotEqual, a, b),
            Compare::SLt => emit.icmp(IntCC::SignedLessThan, a, b),
            Compare::SLe => emit.icmp(IntCC::SignedLessThanOrEqual, a, b),
            Compare::SGt => emit.icmp(IntCC::SignedGreaterThan, a, b),
            Compare::SGe => emit.icmp(IntCC::SignedGreaterThanOrEqual, a, b),
            Compare::ULt => emit.icmp(IntCC::UnsignedLessThan, a, b),
            Compare::ULe => emit.icmp(IntCC::UnsignedLessThanOrEqual, a, b),
            Compare::UGt => emit.icmp(IntCC::UnsignedGreaterThan, a, b),
            Compare::UGe => emit.icmp(IntCC::UnsignedGreaterThanOrEqual, a, b),
            Compare::FEq => emit.fcmp(FloatCC::Equal, a, b),
            Compare::FNe => emit.fcmp(FloatCC::NotEqual, a, b),
            Compare::FLt => emit.fcmp(FloatCC::LessThan, a, b),
            Compare::FLe => emit.fcmp(FloatCC::LessThanOrEqual, a, b),
            Compare::FGt => emit.fcmp(FloatCC::LessThan, b, a),
            Compare::FGe => emit.fcmp(FloatCC::LessThanOrEqual, b, a),
        }
    }

    /// Converts a scalar to another type, or a vector to another with as many lanes.
    pub(super) fn convert(
        &mut self,
        conversion: Conversion,
        a: clif::Value,
        to: clif::Type,
    ) -> clif::Value {
        let from = self.register_type(a);
        let (is_signed, widens) = (conversion == Conversion::Signed, to.bits() > from.bits());
        let emit = self.cursor.ins();
        match (from.lane_type().is_float(), to.lane_type().is_float()) {
            (true, true) if widens => emit.fpromote(to, a),
            (true, true) => emit.fdemote(to, a),
            (true, false) if is_signed => emit.fcvt_to_sint_sat(to, a),
            (true, false) => emit.fcvt_to_uint_sat(to, a),
            (false, true) if is_signed => emit.fcvt_from_sint(to, a),
            (false, true) => emit.fcvt_from_uint(to, a),
            (false, false) if !widens => emit.ireduce(to, a),
            (false, false) if is_signed => emit.sextend(to, a),
            (false, false) => emit.uextend(to, a),
        }
    }
}
