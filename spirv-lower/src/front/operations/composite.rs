//! Building and taking apart composites, which only rearranges parts.

use crate::{
    error::{OrMalformed, Result, require},
    front::{
        Lowerer,
        module::Instruction,
        types::{Kind, Type},
        values::Parts,
    },
};
use rspirv::spirv::Op;
use std::ops::Range;

/// The parts that a path of literal indices leads to.
fn locate(mut ty: &Type, path: &[u32]) -> Result<Range<usize>> {
    let mut start = 0;
    for &index in path {
        let (child, first) = ty.child(index).or_malformed("an index is out of range")?;
        (ty, start) = (child, start + first as usize);
    }
    Ok(start..start + ty.part_count as usize)
}

impl<'a> Lowerer<'a> {
    pub(in crate::front) fn construct(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let ty = self.ty(instruction.result_type)?;
        let copies = match (instruction.op, &ty.kind) {
            (
                Op::CompositeConstructReplicateEXT
                | Op::ConstantCompositeReplicateEXT
                | Op::SpecConstantCompositeReplicateEXT,
                _,
            ) => ty.child_count() as usize,
            (op, Kind::Cooperative { .. }) if op != Op::CopyLogical => ty.child_count() as usize,
            _ => 1,
        };
        let mut parts = Vec::new();
        for &id in instruction.operands {
            let constituent = self.object(id)?;
            self.emit.spend(constituent.parts.len() * copies)?;
            parts.extend(constituent.parts.repeat(copies));
        }
        Ok(parts)
    }

    pub(super) fn extract(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let composite = self.operand(instruction, 0)?;
        Ok(composite.parts[locate(&composite.ty, instruction.words_from(1))?].to_vec())
    }

    pub(super) fn insert(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (value, composite) = (self.operand(instruction, 0)?, self.operand(instruction, 1)?);
        let mut parts = composite.parts.to_vec();
        parts.splice(
            locate(&composite.ty, instruction.words_from(2))?,
            value.parts.iter().copied(),
        );
        Ok(parts)
    }

    pub(super) fn shuffle_components(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let undefined = self.emit.constant(self.result_scalar(instruction)?.ir(), 0);
        let (first, second) = (self.operand(instruction, 0)?, self.operand(instruction, 1)?);
        let pick = |&index: &u32| {
            first
                .parts
                .iter()
                .chain(second.parts.iter())
                .nth(index as usize)
                .copied()
        };
        Ok(instruction
            .words_from(2)
            .iter()
            .map(|index| pick(index).unwrap_or(undefined))
            .collect())
    }

    pub(super) fn extract_dynamic(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (vector, index) = (
            self.operand(instruction, 0)?,
            self.index(instruction.word(1)?)?,
        );
        let zero = self.emit.constant(vector.ty.scalar()?.ir(), 0);
        let components = (0..).zip(vector.parts.iter());
        Ok(vec![components.fold(zero, |found, (position, &part)| {
            index.equals(position).select(part, found)
        })])
    }

    pub(super) fn insert_dynamic(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (vector, value) = (
            self.operand(instruction, 0)?,
            self.term(instruction.word(1)?)?,
        );
        let index = self.index(instruction.word(2)?)?;
        let components = (0..).zip(vector.parts.iter());
        Ok(components
            .map(|(position, &part)| index.equals(position).select(value, part))
            .collect())
    }

    pub(super) fn select(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let conditions = self.operand(instruction, 0)?;
        let (if_true, if_false) = (self.operand(instruction, 1)?, self.operand(instruction, 2)?);
        let arms = if_true.parts.iter().zip(if_false.parts.iter());
        let choices = conditions.parts.iter().cycle().zip(arms);
        Ok(choices
            .map(|(condition, (&if_true, &if_false))| condition.select(if_true, if_false))
            .collect())
    }

    pub(super) fn transpose(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let matrix = self.operand(instruction, 0)?;
        let columns = matrix.ty.child_count() as usize;
        require(
            columns > 0 && matrix.ty.scalar().is_ok(),
            "a matrix is expected",
        )?;
        let rows = matrix.parts.len() / columns;
        Ok((0..matrix.parts.len())
            .map(|index| matrix.parts[index % columns * rows + index / columns])
            .collect())
    }

    pub(super) fn any_or_all(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let vector = self.operand(instruction, 0)?;
        let combine = |left, right| {
            if instruction.op == Op::Any {
                left | right
            } else {
                left & right
            }
        };
        Ok(vector
            .parts
            .iter()
            .copied()
            .reduce(combine)
            .into_iter()
            .collect())
    }
}
