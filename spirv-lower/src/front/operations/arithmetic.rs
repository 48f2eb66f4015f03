//! Arithmetic that spans components or instructions: contraction, products and wide results.

use super::componentwise::Kernel;
use crate::{
    error::{Error, Result, require},
    front::{
        Lowerer,
        math::{geometry, integers},
        module::{Id, Instruction},
        term::Term,
        types::{Scalar, Type},
        values::Parts,
    },
    ir,
};
use rspirv::spirv::{Decoration, Op};

/// A factor of a product.
enum Scaled<'a> {
    Vector(Parts<'a>),
    /// One float, in each part.
    Scale(Parts<'a>),
    Both(Parts<'a>, Term<'a>),
}

impl<'a> Scaled<'a> {
    fn of(parts: Parts<'a>) -> Self {
        match scale_of(&parts) {
            Some(_) => Self::Scale(parts),
            None => Self::Vector(parts),
        }
    }
}

/// The single-precision float that is each of three or more parts.
fn scale_of<'a>(parts: &[Term<'a>]) -> Option<Term<'a>> {
    let (&first, rest) = parts.split_first()?;
    let is_shared = rest.len() > 1 && rest.iter().all(|other| other.value() == first.value());
    (is_shared && first.ty() == ir::Type::F32).then_some(first)
}

impl<'a> Lowerer<'a> {
    /// Halves are left alone, since their products are rounded by separate instructions anyway. So are
    /// integers, which a cooperative matrix may bring to `OpMatrixTimesScalar`.
    fn may_fuse(&self, instruction: Instruction) -> Result<bool> {
        let decorated = self.decorations(instruction.result);
        let is_exact =
            decorated.has(Decoration::NoContraction) || decorated.has(Decoration::FPFastMathMode);
        let scalar = self.result_scalar(instruction)?;
        Ok(!is_exact && matches!(scalar, Scalar::Float { bits: 32 | 64 }))
    }

    /// Two shaders may write an invariant position as differently shaped instructions.
    fn may_contract(&self, instruction: Instruction) -> Result<bool> {
        let is_strict =
            self.has_float_controls || self.module.decorations.any(Decoration::Invariant);
        Ok(!is_strict && self.may_fuse(instruction)?)
    }

    /// A colour or direction that is divided by one float is multiplied by its reciprocal, which
    /// stays within Vulkan's 2.5 ULP. Scalars and pairs, which often become indices, are exact.
    pub(super) fn divide(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let [dividends, divisors] = self.both_operands(instruction)?;
        match scale_of(&divisors) {
            Some(divisor) if self.may_contract(instruction)? => {
                let reciprocals = vec![1.0 / divisor; divisors.len()];
                let left = self.scaled(instruction.word(0)?, dividends);
                Ok(self.product(instruction, left, Scaled::of(reciprocals)))
            }
            _ => self.apply(instruction, Kernel::Binary(|a, b| a / b)),
        }
    }

    pub(super) fn multiply(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        if !self.may_contract(instruction)? {
            return self.apply(instruction, Kernel::Binary(|a, b| a * b));
        }
        let [left, right] = self.both_operands(instruction)?;
        let left = self.scaled(instruction.word(0)?, left);
        let right = self.scaled(instruction.word(1)?, right);
        Ok(self.product(instruction, left, right))
    }

    /// Each has a part for every part of the result.
    fn both_operands(&mut self, instruction: Instruction) -> Result<[Parts<'a>; 2]> {
        require(
            instruction.operands.len() == 2,
            "the number of operands is wrong",
        )?;
        let pairs = self.zip_operands(instruction, false)?;
        Ok([0, 1].map(|side| pairs.iter().map(|pair| pair[side]).collect()))
    }

    /// An operand, taken apart if it is directly the product of a vector and one float.
    fn scaled(&self, id: Id, parts: Parts<'a>) -> Scaled<'a> {
        let factors = self.products.get(&id).into_iter().flatten();
        let (vector, scales): (Parts, Parts) = factors.map(|&[part, scale]| (part, scale)).unzip();
        match scale_of(&scales) {
            Some(scale) => Scaled::Both(vector, scale),
            None => Scaled::of(parts),
        }
    }

    /// Multiplies the floats that scale a vector with each other, so that `v * s * t` is `v * (s * t)`.
    fn product(
        &mut self,
        instruction: Instruction,
        left: Scaled<'a>,
        right: Scaled<'a>,
    ) -> Parts<'a> {
        use Scaled::*;
        let pairs = |left: Parts<'a>, right: Parts<'a>| {
            left.into_iter()
                .zip(right)
                .map(|(a, b)| [a, b])
                .collect::<Vec<_>>()
        };
        let times = |left, right| {
            pairs(left, right)
                .into_iter()
                .map(|[a, b]| a * b)
                .collect::<Parts>()
        };
        let scaled =
            |vector: Parts<'a>, scale| vector.into_iter().map(|part| [part, scale]).collect();
        let factors: Vec<_> = match (left, right) {
            (Both(v, s), Both(w, t)) => scaled(times(v, w), s * t),
            (Both(v, s), Vector(w)) | (Vector(w), Both(v, s)) => scaled(times(v, w), s),
            (Both(v, s), Scale(t)) | (Scale(t), Both(v, s)) => scaled(v, s * t[0]),
            (Scale(s), Vector(v)) => pairs(v, s),
            (Vector(v) | Scale(v), Vector(w) | Scale(w)) => pairs(v, w),
        };
        let parts = factors.iter().map(|&[a, b]| a * b).collect();
        self.products.insert(instruction.result, factors);
        parts
    }

    /// An addition absorbs a product that is its direct operand. That depends only on the two
    /// instructions, and not on the product's other uses, so equal expressions give equal results.
    pub(super) fn add(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let subtracts = instruction.op == Op::FSub;
        let ids = [instruction.word(0)?, instruction.word(1)?];
        let [left, right] = ids.map(|id| self.products.get(&id).cloned());
        let (factors, addend) = match (left, right) {
            // A difference of equal products must stay zero.
            (Some(_), Some(_)) if subtracts => (None, 0),
            (_, Some(factors)) => (Some(factors), 0),
            (factors, None) => (factors, 1),
        };
        let (Some(factors), true) = (factors, self.may_fuse(instruction)?) else {
            let kernel = if subtracts {
                Kernel::Binary(|a, b| a - b)
            } else {
                Kernel::Binary(|a, b| a + b)
            };
            return self.apply(instruction, kernel);
        };
        let operands = self.zip_operands(instruction, false)?;
        let fuse = |(operands, [a, b]): (Parts<'a>, [Term<'a>; 2])| match (subtracts, addend) {
            (false, _) => a.fma(b, operands[addend]),
            (true, 0) => a.fma(-b, operands[0]),
            (true, _) => a.fma(b, -operands[1]),
        };
        Ok(operands.into_iter().zip(factors).map(fuse).collect())
    }

    /// Treats vectors as matrices of one row or column.
    pub(super) fn matrix_product(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (left, right) = (self.operand(instruction, 0)?, self.operand(instruction, 1)?);
        require(
            left.ty.scalar()? == right.ty.scalar()?,
            "factors differ in type",
        )?;
        let inner = match instruction.op {
            Op::OuterProduct => 1,
            Op::Dot | Op::VectorTimesMatrix => left.parts.len(),
            _ => left.ty.child_count().max(1) as usize,
        };
        let (rows, fused) = (left.parts.len() / inner, self.may_fuse(instruction)?);
        let mut parts = Vec::new();
        for column in right.parts.chunks_exact(inner) {
            for row in 0..rows {
                let factors: Vec<_> = (0..inner)
                    .map(|step| [left.parts[step * rows + row], column[step]])
                    .collect();
                parts.push(geometry::sum_of_products(&factors, fused));
            }
        }
        self.narrowed(instruction, parts)
    }

    /// Gives all the low halves, then all the high ones.
    pub(super) fn extended_arithmetic(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (left, right) = (self.operand(instruction, 0)?, self.operand(instruction, 1)?);
        let scalar = left.ty.scalar()?;
        let halves =
            left.parts
                .iter()
                .zip(right.parts.iter())
                .map(|(&a, &b)| match instruction.op {
                    Op::IAddCarry => (a + b, scalar.narrow(a + b).less(a).select(a.like(1), 0)),
                    Op::ISubBorrow => (a - b, a.less(b).select(a.like(1), 0)),
                    op => (
                        a * b,
                        integers::multiply_high(scalar, op == Op::SMulExtended, a, b),
                    ),
                });
        let (low, high): (Parts, Parts) = halves.unzip();
        Ok(low
            .into_iter()
            .map(|low| scalar.narrow(low))
            .chain(high)
            .collect())
    }

    pub(super) fn reverse_bits(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let operand = self.operand(instruction, 0)?;
        let spare = 32u32.saturating_sub(operand.ty.scalar()?.bits());
        Ok(operand
            .parts
            .iter()
            .map(|part| part.reverse_bits() >> spare)
            .collect())
    }

    pub(super) fn integer_dot(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (signed, accumulates) = match instruction.op {
            Op::SDot => ([true, true], false),
            Op::UDot => ([false, false], false),
            Op::SUDot => ([true, false], false),
            Op::SDotAccSat => ([true, true], true),
            Op::UDotAccSat => ([false, false], true),
            _ => ([true, false], true),
        };
        let result = self.result_scalar(instruction)?;
        let left = self.dot_factors(instruction.word(0)?, signed[0], result)?;
        let right = self.dot_factors(instruction.word(1)?, signed[1], result)?;
        let products = left
            .into_iter()
            .zip(right)
            .map(|(left, right)| left * right);
        let sum = result.narrow(
            products.fold(self.emit.constant(result.ir(), 0), |sum, product| {
                sum + product
            }),
        );
        if !accumulates {
            return Ok(vec![sum]);
        }
        let accumulator = self.term(instruction.word(2)?)?;
        Ok(vec![integers::saturating_add(
            result,
            signed[0],
            sum,
            accumulator,
        )])
    }

    /// The components of a vector, or the bytes of a packed scalar, extended to the result's width.
    fn dot_factors(&mut self, id: Id, signed: bool, result: Scalar) -> Result<Parts<'a>> {
        let operand = self.object(id)?;
        let (bits, components) = match operand.parts[..] {
            [packed] => (8, (0..4).map(|byte| packed >> (8 * byte) & 0xff).collect()),
            _ => (integer_bits(&operand.ty)?, operand.parts.to_vec()),
        };
        let extend = |component: Term<'a>| match signed {
            true => Scalar::Integer { bits, signed }
                .sign_extend(component)
                .convert_signed(result.ir()),
            false => component.convert_unsigned(result.ir()),
        };
        Ok(components.into_iter().map(extend).collect())
    }
}

fn integer_bits(ty: &Type) -> Result<u32> {
    match ty.scalar()? {
        Scalar::Integer { bits, .. } => Ok(bits),
        _ => Err(Error::malformed("an integer is expected")),
    }
}
