//! Ray queries, and the stages of ray tracing pipelines. [`lanes::ray`] has the convention of both.

mod query;
mod stage;

pub use query::QUERY_WORDS;

use super::{Lowerer, module::Instruction, term::Term, values::Parts};
use crate::{
    error::{Result, require},
    ir::Type,
};
use lanes::{
    Word,
    ray::{CANDIDATE, COMMITTED, Hit, Query},
};
use std::mem::offset_of;

/// The index of the word at a byte offset.
const fn word_at(offset: usize) -> u32 {
    (offset / size_of::<Word>()) as u32
}

/// The index in a [`Query`] of a word of one of its hits.
const fn hit_word(hit: usize, field: usize) -> u32 {
    word_at(offset_of!(Query, hits) + hit * size_of::<Hit>() + field)
}

impl<'a> Lowerer<'a> {
    /// The words of a new [`Query`], each with its index. `operands` are the indices of the instruction's
    /// structure, flags, cull mask and origin. The range and direction follow the origin.
    fn new_query(
        &mut self,
        instruction: Instruction,
        operands: [usize; 4],
    ) -> Result<Vec<(u32, Term<'a>)>> {
        let [structure, flags, cull_mask, origin] = operands;
        let mut operand = |index: usize, ty: Type, count: usize| {
            let parts = self.operand(instruction, index)?.parts;
            require(
                parts.len() == count && parts.iter().all(|part| part.ty() == ty),
                "an operand of a ray has the wrong type",
            )?;
            Ok::<Parts<'a>, crate::Error>(parts.iter().flat_map(|part| part.to_words()).collect())
        };
        let end = operand(origin + 3, Type::F32, 1)?;
        let number = |value: u32| vec![end[0].like(value)];
        let fields = [
            (
                word_at(offset_of!(Query, structure)),
                operand(structure, Type::I64, 1)?,
            ),
            (
                word_at(offset_of!(Query, ray.flags)),
                operand(flags, Type::I32, 1)?,
            ),
            (
                word_at(offset_of!(Query, ray.cull_mask)),
                vec![operand(cull_mask, Type::I32, 1)?[0] & 0xff],
            ),
            (
                word_at(offset_of!(Query, ray.origin)),
                operand(origin, Type::F32, 3)?,
            ),
            (
                word_at(offset_of!(Query, ray.t_min)),
                operand(origin + 1, Type::F32, 1)?,
            ),
            (
                word_at(offset_of!(Query, ray.direction)),
                operand(origin + 2, Type::F32, 3)?,
            ),
            (word_at(offset_of!(Query, is_open)), number(1)),
            (
                hit_word(CANDIDATE, offset_of!(Hit, kind)),
                number(Hit::NONE),
            ),
            (
                hit_word(COMMITTED, offset_of!(Hit, kind)),
                number(Hit::NONE),
            ),
            (hit_word(COMMITTED, offset_of!(Hit, t)), end.clone()),
        ];
        Ok(fields
            .into_iter()
            .flat_map(|(first, words)| (first..).zip(words))
            .collect())
    }

    pub(super) fn structure_at_address(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let parts = self.operand(instruction, 0)?.parts;
        let words: Parts = parts.iter().flat_map(|part| part.to_words()).collect();
        require(words.len() == 2, "an address must have 64 bits")?;
        Ok(vec![Term::from_words(Type::I64, |half| {
            words[half as usize]
        })])
    }
}
