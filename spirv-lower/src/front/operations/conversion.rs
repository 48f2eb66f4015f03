//! Conversions between numeric types, by value and by bits.

use crate::{
    error::{Result, require},
    front::{
        Lowerer, math::narrow::round_to_half, module::Instruction, term::Term, types::Scalar,
        values::Parts,
    },
    ir::Conversion,
};
use rspirv::spirv::{Decoration, FPRoundingMode, Op};

impl<'a> Lowerer<'a> {
    pub(super) fn convert(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let operand = self.operand(instruction, 0)?;
        let (from, to) = (operand.ty.scalar()?, self.result_scalar(instruction)?);
        let signed = matches!(
            instruction.op,
            Op::ConvertFToS | Op::ConvertSToF | Op::SConvert
        );
        let conversion = if signed {
            Conversion::Signed
        } else {
            Conversion::Unsigned
        };
        let rounding = self
            .decorations(instruction.result)
            .get(Decoration::FPRoundingMode);
        let rounding = rounding
            .and_then(FPRoundingMode::from_u32)
            .unwrap_or(FPRoundingMode::RTE);
        let convert = |&part: &Term<'a>| {
            let part = if signed { from.sign_extend(part) } else { part };
            match (from, to) {
                // A double is rounded directly, since going through a float would round twice.
                (Scalar::Float { .. }, Scalar::HALF) => round_to_half(part, rounding),
                (_, Scalar::HALF) => round_to_half(part.convert(conversion, to.ir()), rounding),
                _ => to.narrow(part.convert(conversion, to.ir())),
            }
        };
        Ok(operand.parts.iter().map(convert).collect())
    }

    pub(super) fn bitcast(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let operand = self.operand(instruction, 0)?;
        let (from, to) = (operand.ty.scalar()?, self.result_scalar(instruction)?);
        require(
            from != Scalar::Bool && to != Scalar::Bool,
            "a Boolean has no bits",
        )?;
        Ok(regroup(&operand.parts, from, to))
    }
}

/// The same bits as components of another type. Lower components take the lower bits.
pub fn regroup<'a>(parts: &[Term<'a>], from: Scalar, to: Scalar) -> Parts<'a> {
    let target = Scalar::Integer {
        bits: to.bits(),
        signed: false,
    };
    let bits: Parts = parts
        .iter()
        .map(|&part| from.encode(part).to_bits())
        .collect();
    let regrouped: Parts = if from.bits() >= to.bits() {
        let shifts = || (0..from.bits()).step_by(to.bits() as usize);
        let pieces = bits
            .iter()
            .flat_map(|&whole| shifts().map(move |shift| whole >> shift));
        pieces
            .map(|piece| target.narrow(piece.convert_unsigned(target.ir())))
            .collect()
    } else {
        let join = |pieces: &[Term<'a>]| {
            let widened = pieces
                .iter()
                .rev()
                .map(|piece| piece.convert_unsigned(target.ir()));
            widened.reduce(|higher, piece| higher << from.bits() | piece)
        };
        bits.chunks_exact((to.bits() / from.bits()) as usize)
            .filter_map(join)
            .collect()
    };
    regrouped
        .into_iter()
        .map(|bits| to.decode(bits.bitcast(to.stored())))
        .collect()
}
