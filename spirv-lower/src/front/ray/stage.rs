//! The six stages of a ray tracing pipeline.
//!
//! Payloads and hit attributes are ordinary private variables, which are copied from and to the
//! batch's block where control comes in and goes out.

use super::word_at;
use crate::{
    error::{Error, OrMalformed, Result, require},
    front::{
        Lowerer,
        memory::{Memory, Pointer},
        module::Instruction,
        operations::look_up,
        term::Term,
        values::Parts,
    },
    ir::Type,
};
use lanes::{
    Word,
    call::SystemValues,
    interface::Stage,
    ray::{
        BuiltIns, Detail, GROUP_BATCHES, HALT, IGNORED, Invocation, Launch, MAX_ATTRIBUTE_BYTES,
        RayBlock, Request,
    },
};
use rspirv::spirv::{BuiltIn, Op, StorageClass};
use std::{mem::offset_of, rc::Rc};

const WORD_BYTES: u32 = size_of::<Word>() as u32;
const MAX_PAYLOAD_WORDS: u32 = 1 << 16;

const VERDICT: u32 = word_at(offset_of!(Invocation, verdict));
const INDEX: u32 = word_at(offset_of!(Invocation, index));
const ATTRIBUTES: u32 = word_at(offset_of!(Invocation, report.attributes));

const fn detail(detail: Detail) -> usize {
    offset_of!(BuiltIns, details) + detail as usize * size_of::<[Word; 12]>()
}

/// Each built-in's offset in [`BuiltIns`], its number of components, and their type.
#[rustfmt::skip]
const BUILT_INS: &[(BuiltIn, (usize, u32, Type))] = &[
    (BuiltIn::LaunchIdKHR, (offset_of!(BuiltIns, launch_id), 3, Type::I32)),
    (BuiltIn::IncomingRayFlagsKHR, (offset_of!(BuiltIns, ray.flags), 1, Type::I32)),
    (BuiltIn::CullMaskKHR, (offset_of!(BuiltIns, ray.cull_mask), 1, Type::I32)),
    (BuiltIn::WorldRayOriginKHR, (offset_of!(BuiltIns, ray.origin), 3, Type::F32)),
    (BuiltIn::WorldRayDirectionKHR, (offset_of!(BuiltIns, ray.direction), 3, Type::F32)),
    (BuiltIn::RayTminKHR, (offset_of!(BuiltIns, ray.t_min), 1, Type::F32)),
    (BuiltIn::RayTmaxKHR, (offset_of!(BuiltIns, t_max), 1, Type::F32)),
    (BuiltIn::HitKindKHR, (offset_of!(BuiltIns, hit_kind), 1, Type::I32)),
    (BuiltIn::InstanceId, (offset_of!(BuiltIns, instance), 1, Type::I32)),
    (BuiltIn::InstanceCustomIndexKHR, (offset_of!(BuiltIns, custom_index), 1, Type::I32)),
    (BuiltIn::RayGeometryIndexKHR, (offset_of!(BuiltIns, geometry), 1, Type::I32)),
    (BuiltIn::PrimitiveId, (offset_of!(BuiltIns, primitive), 1, Type::I32)),
    (BuiltIn::ObjectRayOriginKHR, (detail(Detail::ObjectOrigin), 3, Type::F32)),
    (BuiltIn::ObjectRayDirectionKHR, (detail(Detail::ObjectDirection), 3, Type::F32)),
    (BuiltIn::ObjectToWorldKHR, (detail(Detail::ObjectToWorld), 12, Type::F32)),
    (BuiltIn::WorldToObjectKHR, (detail(Detail::WorldToObject), 12, Type::F32)),
    (BuiltIn::HitTriangleVertexPositionsKHR, (detail(Detail::Positions), 9, Type::F32)),
];

impl<'a> Lowerer<'a> {
    /// The lane's value in a word of the batch's block.
    fn block_word(&self, word: u32) -> Memory<'a> {
        let (emit, bytes) = (self.emit, self.interface.ray.words() as u32 * WORD_BYTES);
        let blocks = Memory::new(
            emit.outputs_base(),
            Some(emit.word(GROUP_BATCHES as u32 * bytes)),
        );
        blocks
            .at(emit.batch_index() * bytes + emit.lane_index() * 4)
            .at_field((word * WORD_BYTES) as usize)
    }

    fn set_block_word(&self, word: u32, value: Term<'a>) {
        self.emit.store(self.block_word(word), 4, &[value]);
    }

    fn launch(&self) -> Memory<'a> {
        let address = self
            .system_values()
            .at_field(offset_of!(SystemValues, blocks.inputs));
        Memory::invariant(address.load(Type::I64), None)
    }

    fn require_stage(&self, stages: &[Stage]) -> Result<()> {
        require(
            stages.contains(&self.options.stage),
            "an instruction is not allowed in this stage",
        )
    }

    pub(in crate::front) fn live_rays(&self) -> Term<'a> {
        !self
            .block_word(word_at(offset_of!(Invocation, live)))
            .load(Type::I32)
            .equals(0)
    }

    fn read_built_in_word(&mut self, word: u32, ty: Type) -> Term<'a> {
        self.interface.ray.note_read(word as usize);
        self.block_word(word_at(offset_of!(Invocation, built_ins)) + word)
            .load(ty)
    }

    /// `None` unless this is a ray tracing stage, and the built-in is one of those that only they have.
    pub(in crate::front) fn ray_built_in(
        &mut self,
        built_in: BuiltIn,
        index: u32,
    ) -> Option<Term<'a>> {
        self.options.stage.is_ray_tracing().then_some(())?;
        if built_in == BuiltIn::LaunchSizeKHR && index < 3 {
            return Some(
                self.launch()
                    .at_field(offset_of!(Launch, size) + 4 * index as usize)
                    .load(Type::I32),
            );
        }
        let (offset, _, ty) =
            look_up(BUILT_INS, built_in).filter(|&(_, count, _)| index < count)?;
        Some(self.read_built_in_word(word_at(offset) + index, ty))
    }

    pub(in crate::front) fn shader_record(&mut self) -> Result<Memory<'a>> {
        require(
            self.options.stage.is_ray_tracing(),
            "only a ray tracing stage has a shader record",
        )?;
        let table = self
            .launch()
            .at_field(offset_of!(Launch, table))
            .load(Type::I64);
        let bytes = self
            .launch()
            .at_field(offset_of!(Launch, table_bytes))
            .load(Type::I32);
        let record = self.read_built_in_word(word_at(offset_of!(BuiltIns, record)), Type::I32);
        Ok(Memory::invariant(table, Some(bytes)).at(record))
    }

    /// Copies a variable to the block, and gives the number of words.
    fn send(&mut self, variable: &Pointer<'a>, first: u32) -> Result<u32> {
        let parts = self.read(&variable.pointee, &variable.target)?;
        let words: Parts = parts.iter().flat_map(|part| part.to_words()).collect();
        (first..)
            .zip(&words)
            .for_each(|(word, &value)| self.set_block_word(word, value));
        Ok(words.len() as u32)
    }

    /// The inverse of [`Self::send`].
    fn receive(&mut self, variable: &Pointer<'a>, first: u32) -> Result<u32> {
        let mut next = first;
        let mut word = |_| {
            next += 1;
            self.block_word(next - 1).load(Type::I32)
        };
        let scalars = self.scalars(&variable.pointee)?.into_iter();
        let parts: Parts = scalars
            .map(|scalar| Term::from_words(scalar.ir(), &mut word))
            .collect();
        if next - first > MAX_PAYLOAD_WORDS {
            return Err(Error::too_large("a payload is larger than 256 KiB"));
        }
        self.write(variable, &parts)?;
        Ok(next - first)
    }

    fn own_variable(&mut self, class: StorageClass) -> Result<Option<Rc<Pointer<'a>>>> {
        let variable = self
            .own_variables(class)
            .first()
            .map(|variable| variable.result);
        variable.map(|id| self.pointer(id)).transpose()
    }

    fn incoming(&mut self) -> Result<Option<Rc<Pointer<'a>>>> {
        self.own_variable(match self.options.stage {
            Stage::Callable => StorageClass::IncomingCallableDataKHR,
            _ => StorageClass::IncomingRayPayloadKHR,
        })
    }

    fn check_attributes(words: u32) -> Result<u32> {
        match words as usize <= MAX_ATTRIBUTE_BYTES {
            true => Ok(words),
            false => Err(Error::too_large(
                "its hit attributes are larger than maxRayHitAttributeSize",
            )),
        }
    }

    pub(in crate::front) fn begin_ray_stage(&mut self) -> Result<()> {
        if let Some(payload) = self.incoming()? {
            self.interface.ray.incoming_words =
                self.receive(&payload, RayBlock::INCOMING as u32)?;
        }
        if matches!(self.options.stage, Stage::AnyHit | Stage::ClosestHit)
            && let Some(attributes) = self.own_variable(StorageClass::HitAttributeKHR)?
        {
            self.interface.ray.attribute_words =
                Self::check_attributes(self.receive(&attributes, ATTRIBUTES)?)?;
        }
        Ok(())
    }

    pub(in crate::front) fn end_ray_stage(&mut self) -> Result<()> {
        if let Some(payload) = self.incoming()? {
            self.send(&payload, RayBlock::INCOMING as u32)?;
        }
        Ok(())
    }

    /// Waits for the rest of the group, has the request served, and gives the verdict.
    fn wait_for(&mut self, request: Request) -> Result<Term<'a>> {
        let (emit, launch) = (self.emit, self.launch());
        self.set_block_word(
            word_at(offset_of!(Invocation, request)),
            emit.word(request as u32),
        );
        emit.barrier();
        emit.call(
            launch.at_field(offset_of!(Launch, serve)).load(Type::I64),
            launch.base,
            emit.batch_index(),
        );
        let verdict = self.block_word(VERDICT).load(Type::I32);
        let end = self
            .control
            .terminate
            .or_malformed("a request is outside the entry point")?;
        // A lost device halts all lanes alike. Saying so keeps the code that follows uniform.
        let halts = !(verdict & HALT).equals(0);
        emit.break_if(
            if request == Request::Report {
                halts
            } else {
                !halts.ballot().equals(0)
            },
            end,
        );
        Ok(verdict)
    }

    /// `OpTraceRayKHR` and `OpExecuteCallableKHR`.
    pub(in crate::front) fn call_shader(&mut self, instruction: Instruction) -> Result<()> {
        use Stage::*;
        let (request, index, payload) = if instruction.op == Op::TraceRayKHR {
            self.require_stage(&[RayGeneration, ClosestHit, Miss])?;
            for (word, value) in self.new_query(instruction, [0, 1, 2, 6])? {
                self.set_block_word(word_at(offset_of!(Invocation, query)) + word, value);
            }
            for (field, operand) in [
                (offset_of!(Invocation, record_offset), 3),
                (offset_of!(Invocation, record_stride), 4),
            ] {
                let value = self.index(instruction.word(operand)?)?;
                self.set_block_word(word_at(field), value);
            }
            (Request::Trace, 5, 10)
        } else {
            self.require_stage(&[RayGeneration, ClosestHit, Miss, Callable])?;
            (Request::Call, 0, 1)
        };
        let (index, payload) = (
            self.index(instruction.word(index)?)?,
            self.pointer(instruction.word(payload)?)?,
        );
        self.set_block_word(INDEX, index);
        let first = self.interface.ray.outgoing() as u32;
        self.send(&payload, first)?;
        self.wait_for(request)?;
        let words = self.receive(&payload, first)?;
        self.interface.ray.outgoing_words = words.max(self.interface.ray.outgoing_words);
        Ok(())
    }

    pub(in crate::front) fn report_intersection(
        &mut self,
        instruction: Instruction,
    ) -> Result<Parts<'a>> {
        self.require_stage(&[Stage::Intersection])?;
        let (t, hit_kind) = (
            self.term(instruction.word(0)?)?,
            self.index(instruction.word(1)?)?,
        );
        self.set_block_word(
            word_at(offset_of!(Invocation, report.t)),
            t.bitcast(Type::I32),
        );
        self.set_block_word(word_at(offset_of!(Invocation, report.hit_kind)), hit_kind);
        if let Some(attributes) = self.own_variable(StorageClass::HitAttributeKHR)? {
            Self::check_attributes(self.send(&attributes, ATTRIBUTES)?)?;
        }
        Ok(vec![(self.wait_for(Request::Report)? & IGNORED).equals(0)])
    }

    /// `OpIgnoreIntersectionKHR` and `OpTerminateRayKHR`.
    pub(in crate::front) fn give_verdict(&mut self, op: Op) -> Result<()> {
        self.require_stage(&[Stage::AnyHit])?;
        let verdict = if op == Op::TerminateRayKHR {
            HALT
        } else {
            IGNORED
        };
        self.set_block_word(VERDICT, self.emit.word(verdict));
        Ok(())
    }
}
