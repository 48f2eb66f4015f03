//! `OpCooperativeMatrixMulAddKHR`, as a sum of outer products that stays in vector registers.
//!
//! Each step multiplies a row of B by a broadcast element of A, for every row of the result. Those
//! chains are independent, and each adds in the order of the inner index, so the bits are fixed.

use super::Extent;
use crate::{
    error::{Result, require},
    front::{
        Lowerer,
        math::integers::saturating_add,
        module::Instruction,
        term::Term,
        types::Scalar,
        values::{Object, Parts},
    },
};
use lanes::LANES;
use rspirv::spirv::CooperativeMatrixOperands as Flags;

struct Factor<'a> {
    extent: Extent,
    parts: Parts<'a>,
}

impl<'a> Factor<'a> {
    fn of(matrix: &Object<'a>, is_signed: bool) -> Result<Self> {
        let (extent, scalar) = (matrix.ty.cooperative_extent()?, matrix.ty.scalar()?);
        let extended = matrix.parts.iter().map(|&part| match is_signed {
            true => scalar.sign_extend(part),
            false => part,
        });
        let parts = extended.collect();
        Ok(Self { extent, parts })
    }

    /// Gives each lane the element at the row and column that `place` names for it. The two halves of
    /// the lanes each find theirs in one part.
    fn spread(&self, place: impl Fn(usize) -> [usize; 2]) -> Term<'a> {
        let index = |lane| place(lane)[0] * self.extent.columns + place(lane)[1];
        let [low, high] = [0, LANES - 1].map(|lane| index(lane) / LANES);
        if low != high {
            let is_low = self.parts[0].emitter().lane_index().less(LANES as u32 / 2);
            return is_low.select(
                self.parts[low].swizzle(index),
                self.parts[high].swizzle(index),
            );
        }
        match (0..LANES).all(|lane| index(lane) % LANES == lane) {
            true => self.parts[low],
            false => self.parts[low].swizzle(index),
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(in crate::front) fn cooperative_product(
        &mut self,
        instruction: Instruction,
    ) -> Result<Parts<'a>> {
        let flags = Flags::from_bits_truncate(instruction.word(3).unwrap_or(0));
        let mut factor =
            |index, signed| Factor::of(&self.operand(instruction, index)?, flags.contains(signed));
        let a = factor(0, Flags::MATRIX_A_SIGNED_COMPONENTS_KHR)?;
        let b = factor(1, Flags::MATRIX_B_SIGNED_COMPONENTS_KHR)?;
        let c = factor(2, Flags::MATRIX_C_SIGNED_COMPONENTS_KHR)?;
        let result = self.ty(instruction.result_type)?;
        let (extent, scalar) = (result.cooperative_extent()?, result.scalar()?);
        let Extent { rows, columns } = extent;
        require(
            c.extent == extent
                && [a.extent.rows, a.extent.columns, b.extent.columns]
                    == [rows, b.extent.rows, columns],
            "the sizes of cooperative matrices do not agree",
        )?;

        let is_float = matches!(scalar, Scalar::Float { .. });
        let saturates = !is_float && flags.contains(Flags::SATURATING_ACCUMULATION_KHR);
        let mut sums = match saturates {
            true => self.zeros(&result)?,
            false => c.parts.clone(),
        };
        for step in 0..b.extent.rows {
            let right = b.spread(|lane| [step, lane % columns]);
            for (part, sum) in sums.iter_mut().enumerate() {
                let left = a.spread(|lane| [(part * LANES + lane) / columns, step]);
                *sum = match is_float {
                    true => left.fma(right, *sum),
                    false => left * right + *sum,
                };
            }
        }
        let is_signed = flags.contains(Flags::MATRIX_RESULT_SIGNED_COMPONENTS_KHR);
        let finish = |(sum, addend): (Term<'a>, Term<'a>)| match saturates {
            true => saturating_add(scalar, is_signed, scalar.narrow(sum), scalar.narrow(addend)),
            false => scalar.narrow(sum),
        };
        Ok(sums.into_iter().zip(c.parts).map(finish).collect())
    }
}
