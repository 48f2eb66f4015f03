//! Ray queries. Each is a [`Query`] in a private array, and only traversal leaves the shader.

use super::{hit_word, word_at};
use crate::{
    error::{Error, OrMalformed, Result, require},
    front::{
        Lowerer,
        memory::{Local, Memory, Storage, Target},
        module::Instruction,
        operations::look_up,
        term::Term,
        types::Kind,
        values::Parts,
    },
    ir::{Array, Type},
};
use lanes::{
    Word,
    call::Resources,
    ray::{CANDIDATE, COMMITTED, Detail, Hit, PROCEED, Query, flags},
};
use rspirv::spirv::Op;
use std::mem::offset_of;

pub const QUERY_WORDS: u32 = word_at(size_of::<Query>());
const IS_OPEN: u32 = word_at(offset_of!(Query, is_open));
const FLAGS: u32 = word_at(offset_of!(Query, ray.flags));

/// Where the result of an instruction starts.
#[derive(Clone, Copy)]
enum Source {
    /// At this offset in the query.
    Fixed(u32),
    /// At this offset in the hit that the second operand chooses.
    OfHit(usize),
    Asked(Detail),
}

#[rustfmt::skip]
const GETTERS: &[(Op, Source)] = {
    use {self::Source::*, Op::*};
    &[
        (RayQueryGetRayFlagsKHR, Fixed(FLAGS)),
        (RayQueryGetRayTMinKHR, Fixed(word_at(offset_of!(Query, ray.t_min)))),
        (RayQueryGetWorldRayOriginKHR, Fixed(word_at(offset_of!(Query, ray.origin)))),
        (RayQueryGetWorldRayDirectionKHR, Fixed(word_at(offset_of!(Query, ray.direction)))),
        (RayQueryGetIntersectionCandidateAABBOpaqueKHR, Fixed(hit_word(CANDIDATE, offset_of!(Hit, is_opaque)))),
        (RayQueryGetIntersectionTypeKHR, OfHit(offset_of!(Hit, kind))),
        (RayQueryGetIntersectionTKHR, OfHit(offset_of!(Hit, t))),
        (RayQueryGetIntersectionBarycentricsKHR, OfHit(offset_of!(Hit, barycentrics))),
        (RayQueryGetIntersectionFrontFaceKHR, OfHit(offset_of!(Hit, is_front))),
        (RayQueryGetIntersectionInstanceIdKHR, OfHit(offset_of!(Hit, instance))),
        (RayQueryGetIntersectionInstanceCustomIndexKHR, OfHit(offset_of!(Hit, custom_index))),
        (RayQueryGetIntersectionInstanceShaderBindingTableRecordOffsetKHR, OfHit(offset_of!(Hit, record_offset))),
        (RayQueryGetIntersectionGeometryIndexKHR, OfHit(offset_of!(Hit, geometry))),
        (RayQueryGetIntersectionPrimitiveIndexKHR, OfHit(offset_of!(Hit, primitive))),
        (RayQueryGetIntersectionObjectRayOriginKHR, Asked(Detail::ObjectOrigin)),
        (RayQueryGetIntersectionObjectRayDirectionKHR, Asked(Detail::ObjectDirection)),
        (RayQueryGetIntersectionObjectToWorldKHR, Asked(Detail::ObjectToWorld)),
        (RayQueryGetIntersectionWorldToObjectKHR, Asked(Detail::WorldToObject)),
        (RayQueryGetIntersectionTriangleVertexPositionsKHR, Asked(Detail::Positions)),
    ]
};

/// The query that an instruction names, which may be another in each lane.
struct Chosen<'a> {
    local: Local<'a>,
    array: Array,
    first: Term<'a>,
}

impl<'a> Chosen<'a> {
    fn get(&self, word: u32) -> Term<'a> {
        self.first
            .emitter()
            .array_load(self.array, self.first + word)
    }

    fn set(&self, word: u32, value: Term<'a>) {
        self.first
            .emitter()
            .array_store(self.array, self.first + word, value);
    }

    fn close(&self) {
        self.set(IS_OPEN, self.first.like(0));
    }

    fn commit(&self) {
        for field in (0..size_of::<Hit>()).step_by(size_of::<Word>()) {
            self.set(
                hit_word(COMMITTED, field),
                self.get(hit_word(CANDIDATE, field)),
            );
        }
    }
}

impl<'a> Lowerer<'a> {
    fn chosen_query(&mut self, instruction: Instruction) -> Result<Chosen<'a>> {
        let pointer = self.pointer(instruction.word(0)?)?;
        if let (Kind::RayQuery, Target::Local(local)) = (&pointer.pointee.kind, &pointer.target)
            && let Storage::Array {
                array,
                stride: QUERY_WORDS,
            } = *local.storage
        {
            let first = local.first_word(self.emit, QUERY_WORDS);
            return Ok(Chosen {
                local: local.clone(),
                array,
                first,
            });
        }
        Err(Error::malformed("a pointer to a ray query is expected"))
    }

    /// Has the driver work on the query, once for each that some lane has chosen.
    fn ask(&self, query: &Chosen<'a>, selector: u32) {
        let emit = self.emit;
        let resources = Memory::invariant(self.resources_pointer(), None);
        let function = resources
            .at_field(offset_of!(Resources, ray_query))
            .load(Type::I64);
        for (is_chosen, index) in query.local.candidates(emit) {
            let address = emit.array_base(query.array) + (index * size_of::<Query>()) as u32;
            emit.when(is_chosen, || {
                emit.call(function, address, emit.word(selector))
            });
        }
    }

    /// The instructions that give no result.
    pub(in crate::front) fn change_query(&mut self, instruction: Instruction) -> Result<()> {
        let query = self.chosen_query(instruction)?;
        match instruction.op {
            Op::RayQueryInitializeKHR => {
                let words = self.new_query(instruction, [1, 2, 3, 4])?;
                words
                    .into_iter()
                    .for_each(|(word, value)| query.set(word, value));
            }
            Op::RayQueryGenerateIntersectionKHR => {
                let t = self.term(instruction.word(1)?)?;
                query.commit();
                query.set(
                    hit_word(COMMITTED, offset_of!(Hit, t)),
                    t.bitcast(Type::I32),
                );
                let goes_on = (query.get(FLAGS) & flags::TERMINATE_ON_FIRST_HIT).equals(0);
                query.set(IS_OPEN, goes_on.select(query.get(IS_OPEN), 0));
            }
            // Candidates come front to back, so none after this one can be nearer.
            Op::RayQueryConfirmIntersectionKHR => {
                query.commit();
                query.close();
            }
            _ => query.close(),
        }
        Ok(())
    }

    pub(in crate::front) fn proceed(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let query = self.chosen_query(instruction)?;
        let is_open = || !query.get(IS_OPEN).equals(0);
        self.emit.when(is_open(), || self.ask(&query, PROCEED));
        Ok(vec![is_open()])
    }

    pub(in crate::front) fn reads_query(op: Op) -> bool {
        look_up(GETTERS, op).is_some()
    }

    pub(in crate::front) fn read_query(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let query = self.chosen_query(instruction)?;
        let hit = || Ok::<_, Error>(usize::from(self.constant(instruction.word(1)?)? != 0));
        let first =
            match look_up(GETTERS, instruction.op).or_malformed("a ray query has no such value")? {
                Source::Fixed(word) => word,
                Source::OfHit(field) => hit_word(hit()?, field),
                Source::Asked(detail) => {
                    self.ask(&query, detail.selector(hit()?));
                    word_at(offset_of!(Query, answer))
                }
            };
        let scalars = self.scalars(&*self.ty(instruction.result_type)?)?;
        require(
            scalars.iter().all(|scalar| scalar.bits() == 32),
            "a ray query's values have 32 bits",
        )?;
        let read = |(word, scalar): (u32, crate::front::types::Scalar)| {
            // A candidate's type counts from triangles, where a committed one counts from none.
            let skipped = u32::from(word == hit_word(CANDIDATE, offset_of!(Hit, kind)));
            Term::from_words(scalar.ir(), |_| query.get(word) - skipped)
        };
        Ok((first..).zip(scalars).map(read).collect())
    }
}
