//! Operators that treat each component alone.

use crate::{
    error::{Result, require},
    front::{
        Lowerer,
        math::{floats, integers, narrow},
        module::Instruction,
        term::Term,
        types::Scalar,
        values::Parts,
    },
    ir::{self, Compare},
};
use Kernel::*;
use rspirv::spirv::Op;

type TernaryFn = for<'a> fn(Term<'a>, Term<'a>, Term<'a>) -> Term<'a>;

/// What an instruction does to one component. The signed forms get narrow integers sign-extended.
#[derive(Clone, Copy)]
pub enum Kernel {
    Unary(fn(Term) -> Term),
    SignedUnary(fn(Term) -> Term),
    Binary(for<'a> fn(Term<'a>, Term<'a>) -> Term<'a>),
    SignedBinary(for<'a> fn(Term<'a>, Term<'a>) -> Term<'a>),
    Ternary(TernaryFn),
    SignedTernary(TernaryFn),
    Quaternary(for<'a> fn(Term<'a>, Term<'a>, Term<'a>, Term<'a>) -> Term<'a>),
}

impl Kernel {
    fn is_signed(self) -> bool {
        matches!(self, SignedUnary(_) | SignedBinary(_) | SignedTernary(_))
    }

    fn call<'a>(self, operands: &[Term<'a>]) -> Option<Term<'a>> {
        Some(match (self, operands) {
            (Unary(kernel) | SignedUnary(kernel), &[a]) => kernel(a),
            (Binary(kernel) | SignedBinary(kernel), &[a, b]) => kernel(a, b),
            (Ternary(kernel) | SignedTernary(kernel), &[a, b, c]) => kernel(a, b, c),
            (Quaternary(kernel), &[a, b, c, d]) => kernel(a, b, c, d),
            _ => return None,
        })
    }
}

#[rustfmt::skip]
pub const OPERATORS: &[(Op, Kernel)] = &[
    (Op::IAdd, Binary(|a, b| a + b)),
    (Op::ISub, Binary(|a, b| a - b)),
    (Op::IMul, Binary(|a, b| a * b)),
    (Op::UDiv, Binary(|a, b| a / b)),
    (Op::UMod, Binary(|a, b| a % b)),
    (Op::SDiv, SignedBinary(|a, b| a.signed_divide(b))),
    (Op::SRem, SignedBinary(|a, b| a.binary(ir::Binary::SRem, b))),
    (Op::SMod, SignedBinary(integers::signed_modulo)),
    (Op::SNegate, Unary(|a| -a)),

    (Op::FNegate, Unary(|a| -a)),
    (Op::FRem, Binary(|a, b| a - b * (a / b).trunc())),
    (Op::FMod, Binary(|a, b| a - b * (a / b).floor())),
    (Op::FmaKHR, Ternary(|a, b, c| a.fma(b, c))),
    (Op::QuantizeToF16, Unary(narrow::quantize_to_half)),
    (Op::IsNan, Unary(floats::is_nan)),
    (Op::IsInf, Unary(floats::is_infinite)),

    (Op::Not, Unary(|a| !a)),
    (Op::BitwiseAnd, Binary(|a, b| a & b)),
    (Op::BitwiseOr, Binary(|a, b| a | b)),
    (Op::BitwiseXor, Binary(|a, b| a ^ b)),
    (Op::ShiftLeftLogical, Binary(|a, b| a << b)),
    (Op::ShiftRightLogical, Binary(|a, b| a >> b)),
    (Op::ShiftRightArithmetic, SignedBinary(|a, b| a.signed_shift_right(b))),
    (Op::BitCount, Unary(|a| a.count_ones())),
    (Op::BitFieldInsert, Quaternary(integers::insert_field)),
    (Op::BitFieldUExtract, Ternary(integers::extract_field)),
    (Op::BitFieldSExtract, Ternary(integers::extract_signed_field)),

    (Op::LogicalNot, Unary(|a| !a)),
    (Op::LogicalAnd, Binary(|a, b| a & b)),
    (Op::LogicalOr, Binary(|a, b| a | b)),
    (Op::LogicalEqual, Binary(|a, b| a.equals(b))),
    (Op::LogicalNotEqual, Binary(|a, b| a ^ b)),

    (Op::IEqual, Binary(|a, b| a.equals(b))),
    (Op::INotEqual, Binary(|a, b| a.compare(Compare::Ne, b))),
    (Op::ULessThan, Binary(|a, b| a.less(b))),
    (Op::ULessThanEqual, Binary(|a, b| a.at_most(b))),
    (Op::UGreaterThan, Binary(|a, b| a.greater(b))),
    (Op::UGreaterThanEqual, Binary(|a, b| a.at_least(b))),
    (Op::SLessThan, SignedBinary(|a, b| a.compare(Compare::SLt, b))),
    (Op::SLessThanEqual, SignedBinary(|a, b| a.compare(Compare::SLe, b))),
    (Op::SGreaterThan, SignedBinary(|a, b| a.compare(Compare::SGt, b))),
    (Op::SGreaterThanEqual, SignedBinary(|a, b| a.compare(Compare::SGe, b))),

    (Op::FOrdEqual, Binary(|a, b| a.equals(b))),
    (Op::FOrdNotEqual, Binary(|a, b| a.less(b) | a.greater(b))),
    (Op::FOrdLessThan, Binary(|a, b| a.less(b))),
    (Op::FOrdLessThanEqual, Binary(|a, b| a.at_most(b))),
    (Op::FOrdGreaterThan, Binary(|a, b| a.greater(b))),
    (Op::FOrdGreaterThanEqual, Binary(|a, b| a.at_least(b))),
    (Op::FUnordEqual, Binary(|a, b| !(a.less(b) | a.greater(b)))),
    (Op::FUnordNotEqual, Binary(|a, b| a.compare(Compare::FNe, b))),
    (Op::FUnordLessThan, Binary(|a, b| !a.at_least(b))),
    (Op::FUnordLessThanEqual, Binary(|a, b| !a.greater(b))),
    (Op::FUnordGreaterThan, Binary(|a, b| !a.at_most(b))),
    (Op::FUnordGreaterThanEqual, Binary(|a, b| !a.less(b))),

    (Op::DPdx, Unary(|a| fine(a, ACROSS))),
    (Op::DPdy, Unary(|a| fine(a, DOWN))),
    (Op::Fwidth, Unary(|a| fine(a, ACROSS).abs() + fine(a, DOWN).abs())),
    (Op::DPdxFine, Unary(|a| fine(a, ACROSS))),
    (Op::DPdyFine, Unary(|a| fine(a, DOWN))),
    (Op::FwidthFine, Unary(|a| fine(a, ACROSS).abs() + fine(a, DOWN).abs())),
    (Op::DPdxCoarse, Unary(|a| coarse(a, ACROSS))),
    (Op::DPdyCoarse, Unary(|a| coarse(a, DOWN))),
    (Op::FwidthCoarse, Unary(|a| coarse(a, ACROSS).abs() + coarse(a, DOWN).abs())),
];

/// The bits of a lane's number that give its column and row within its quad.
const ACROSS: usize = 1;
const DOWN: usize = 2;

fn fine(value: Term, direction: usize) -> Term {
    value.swizzle(|lane| lane | direction) - value.swizzle(|lane| lane & !direction)
}

fn coarse(value: Term, direction: usize) -> Term {
    value.swizzle(|lane| lane & !3 | direction) - value.swizzle(|lane| lane & !3)
}

impl<'a> Lowerer<'a> {
    /// For each component of the result, that component of each operand. Scalars are repeated.
    pub(super) fn zip_operands(
        &mut self,
        instruction: Instruction,
        signed: bool,
    ) -> Result<Vec<Parts<'a>>> {
        let result = self.ty(instruction.result_type)?;
        result.scalar()?;
        let mut zipped = vec![Vec::new(); result.part_count as usize];
        for &id in instruction.operands {
            let operand = self.object(id)?;
            let scalar = operand.ty.scalar()?;
            require(
                [1, zipped.len()].contains(&operand.parts.len()),
                "operands differ in their number of components",
            )?;
            for (operands, &part) in zipped.iter_mut().zip(operand.parts.iter().cycle()) {
                operands.push(if signed {
                    scalar.sign_extend(part)
                } else {
                    part
                });
            }
        }
        Ok(zipped)
    }

    pub(super) fn apply(&mut self, instruction: Instruction, kernel: Kernel) -> Result<Parts<'a>> {
        let zipped = self.zip_operands(instruction, kernel.is_signed())?;
        let parts: Parts = zipped
            .iter()
            .map_while(|operands| kernel.call(operands))
            .collect();
        require(!parts.is_empty(), "the number of operands is wrong")?;
        self.narrowed(instruction, parts)
    }

    pub(super) fn result_scalar(&self, instruction: Instruction) -> Result<Scalar> {
        self.ty(instruction.result_type)?.scalar()
    }

    /// Brings parts into the range of the instruction's result type. Bit counts may also change width.
    pub(super) fn narrowed(&self, instruction: Instruction, parts: Parts<'a>) -> Result<Parts<'a>> {
        let scalar = self.result_scalar(instruction)?;
        let resized = |part: Term<'a>| {
            let are_integers = part.ty().is_integer() && scalar.ir().is_integer();
            if are_integers {
                part.convert_signed(scalar.ir())
            } else {
                part
            }
        };
        Ok(parts
            .into_iter()
            .map(|part| scalar.narrow(resized(part)))
            .collect())
    }
}
