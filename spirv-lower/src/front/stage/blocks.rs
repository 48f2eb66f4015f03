//! Inputs and outputs that are kept in the [blocks](lanes::interface::block) of a call.
//!
//! As with records, only the components that a shader touches get a place. Where they lie depends on
//! how many there are, so a shader with blocks is lowered twice, and the first time only lists them.

use super::{outputs::passed_output, slots::Slot};
use crate::{
    error::{OrMalformed, Result, require},
    front::{
        Lowerer,
        memory::{Local, Memory},
        module::Id,
        term::Term,
        types::{Kind, Scalar, Type},
        values::Parts,
    },
    ir,
};
use lanes::{
    Word,
    call::{Call, SystemValues},
    interface::{Block, LIVE_SLOT, Output, Stage},
};
use rspirv::spirv::{BuiltIn, Decoration, StorageClass};
use std::mem::offset_of;

pub const WORD_BYTES: u32 = size_of::<Word>() as u32;

pub struct BlockVariable {
    /// Of one element, if it is arrayed.
    slots: Vec<Slot>,
    /// Whether it is an array with an element for each vertex or primitive.
    pub is_arrayed: bool,
    is_output: bool,
}

/// The position of `output` in `list`, which gains it if need be.
pub fn place_in(list: &mut Vec<Output>, output: Output) -> u32 {
    let known = list.iter().position(|&listed| listed == output);
    known.unwrap_or_else(|| {
        list.push(output);
        list.len() - 1
    }) as u32
}

/// The byte offset of an entry of a block: in the row of `vertex`, or else before the rows. A vertex
/// beyond the last of `rows` lies just past the block.
pub fn entry_offset<'a>(
    block: &mut Block,
    entry: Output,
    vertex: Option<Term<'a>>,
    rows: Term<'a>,
) -> Term<'a> {
    let word = match vertex {
        Some(vertex) => {
            let slot = place_in(&mut block.per_vertex, entry);
            vertex.min(rows) * block.per_vertex.len() as u32 + (block.row(0) as u32 + slot)
        }
        None => rows.like(1 + place_in(&mut block.per_primitive, entry)),
    };
    word * WORD_BYTES + rows.emitter().lane_index() * 4
}

pub fn block_bytes<'a>(block: &Block, rows: Term<'a>) -> Term<'a> {
    (rows * block.per_vertex.len() as u32 + block.row(0) as u32) * WORD_BYTES
}

fn stored_words(slot: Slot, value: Term) -> Vec<Term> {
    match slot.scalar {
        Scalar::Bool => vec![value.select(u32::MAX, 0)],
        scalar => scalar.widen(value).to_words(),
    }
}

impl<'a> Lowerer<'a> {
    /// Describes an input or output variable, if it is kept in a block.
    pub(in crate::front) fn block_variable(
        &self,
        id: Id,
        class: StorageClass,
        ty: &Type,
    ) -> Result<Option<BlockVariable>> {
        use Stage::*;
        let (stage, is_output) = (self.options.stage, class == StorageClass::Output);
        let has_block = match is_output {
            true => matches!(stage, TessellationControl | Mesh),
            false => matches!(
                stage,
                TessellationControl | TessellationEvaluation | Geometry
            ),
        };
        let built_in = self.decorations(id).get(Decoration::BuiltIn);
        let is_arrayed = match built_in.and_then(BuiltIn::from_u32) {
            _ if !has_block => return Ok(None),
            _ if stage == Mesh => true,
            Some(BuiltIn::TessLevelOuter | BuiltIn::TessLevelInner) => false,
            Some(
                BuiltIn::Position
                | BuiltIn::PointSize
                | BuiltIn::ClipDistance
                | BuiltIn::CullDistance,
            ) => true,
            Some(_) if !is_output => return Ok(None),
            _ => !self.is_patch(id, ty),
        };
        let element = match &ty.kind {
            Kind::Array { element, .. } if is_arrayed => Some(&**element),
            _ => (!is_arrayed).then_some(ty),
        };
        let element = element.or_malformed("an input or output of each vertex is not an array")?;
        Ok(Some(BlockVariable {
            slots: self.slots(id, element)?,
            is_arrayed,
            is_output,
        }))
    }

    fn is_patch(&self, variable: Id, ty: &Type) -> bool {
        let first_member = self.module.decorations.of_member(ty.innermost().id, 0);
        self.decorations(variable).has(Decoration::Patch) || first_member.has(Decoration::Patch)
    }

    pub(in crate::front) fn read_block(
        &mut self,
        variable: &BlockVariable,
        local: &Local<'a>,
        scalars: &[Scalar],
    ) -> Result<Parts<'a>> {
        local.select(self.emit, scalars, |part| {
            let (slot, element) = self.locate(variable, local, part);
            let mut words = Vec::new();
            for half in 0..slot.scalar.bytes().div_ceil(4) {
                let entry = passed_output(slot, half, !variable.is_arrayed)?;
                words.push(if variable.is_output {
                    let (memory, exists) = self.output_entry(slot, entry, element);
                    exists.select(memory.load(ir::Type::I32), 0)
                } else {
                    self.read_input_block(entry, element)
                });
            }
            let value = Term::from_words(slot.scalar.ir(), |half| words[half as usize]);
            Ok(slot.scalar.narrow(value))
        })
    }

    pub(in crate::front) fn write_block(
        &mut self,
        variable: &BlockVariable,
        local: &Local<'a>,
        parts: &[Term<'a>],
    ) -> Result<()> {
        require(variable.is_output, "a store to an input")?;
        let emit = self.emit;
        for (condition, first) in local.candidates(emit) {
            let mut stores = Vec::new();
            for (part, &value) in (first..).zip(parts) {
                let (slot, element) = self.locate(variable, local, part);
                for (half, word) in (0..).zip(stored_words(slot, value)) {
                    let entry = passed_output(slot, half, element.is_none())?;
                    let (memory, exists) = self.output_entry(slot, entry, element);
                    stores.push((condition & exists, memory, word));
                }
            }
            for run in stores.chunk_by(|one, next| one.0.value() == next.0.value()) {
                emit.when(run[0].0, || {
                    run.iter().for_each(|&(_, memory, word)| memory.store(word))
                });
            }
        }
        Ok(())
    }

    /// Where a word of an output is, and a condition that an access needs besides the limit there.
    fn output_entry(
        &mut self,
        slot: Slot,
        entry: Output,
        element: Option<Term<'a>>,
    ) -> (Memory<'a>, Term<'a>) {
        match (self.options.stage, element) {
            (Stage::Mesh, Some(element)) => self.column_entry(slot, entry, element),
            _ => (self.control_output(entry, element), self.emit.boolean(true)),
        }
    }

    /// The slot of a part that a pointer reaches, and its element if the variable is arrayed.
    fn locate(
        &self,
        variable: &BlockVariable,
        local: &Local<'a>,
        part: usize,
    ) -> (Slot, Option<Term<'a>>) {
        let count = variable.slots.len();
        let within_whole = || self.emit.word((part / count) as u32);
        let element = (variable.is_arrayed).then(|| local.element.unwrap_or_else(within_whole));
        (variable.slots[part % count], element)
    }

    /// The rows of an input block.
    pub(super) fn input_vertices(&self) -> Term<'a> {
        match self.options.stage {
            Stage::Geometry => {
                (self.emit).word(self.interface.geometry.input.vertex_count() as u32)
            }
            _ => self.system_word(offset_of!(SystemValues, blocks.input_vertices), 0),
        }
    }

    /// Where the call's input blocks start.
    pub(super) fn inputs_address(&self) -> Term<'a> {
        let field = offset_of!(SystemValues, blocks.inputs);
        self.system_values().at_field(field).load(ir::Type::I64)
    }

    fn input_block(&self) -> Memory<'a> {
        let bytes = block_bytes(&self.interface.input_block, self.input_vertices());
        let start = (self.emit.group_index() * bytes).convert_unsigned(ir::Type::I64);
        Memory::invariant(self.inputs_address() + start, Some(bytes))
    }

    pub(super) fn live_primitives(&self) -> Term<'a> {
        let offset = self.emit.lane_index() * 4 + LIVE_SLOT as u32 * WORD_BYTES;
        !self.input_block().at(offset).load(ir::Type::I32).equals(0)
    }

    pub(super) fn read_input_block(&mut self, entry: Output, vertex: Option<Term<'a>>) -> Term<'a> {
        let rows = self.input_vertices();
        let offset = entry_offset(&mut self.interface.input_block, entry, vertex, rows);
        self.input_block().at(offset).load(ir::Type::I32)
    }

    /// One of the call's output blocks, which all have `bytes` bytes.
    pub(super) fn output_block(&self, number: Term<'a>, bytes: Term<'a>) -> Memory<'a> {
        let start = number * bytes;
        Memory::new(self.emit.outputs_base(), Some(start + bytes)).at(start)
    }

    fn control_output(&mut self, entry: Output, vertex: Option<Term<'a>>) -> Memory<'a> {
        let rows = match self.interface.tessellation.output_vertices {
            Some(count) => self.emit.word(count),
            None => Memory::invariant(self.emit.call_pointer(), None)
                .at_field(offset_of!(Call, batch_count))
                .load(ir::Type::I32),
        };
        let block = &mut self.interface.output_block;
        let offset = entry_offset(block, entry, vertex, rows);
        let bytes = block_bytes(block, rows);
        self.output_block(self.emit.group_index(), bytes).at(offset)
    }
}
