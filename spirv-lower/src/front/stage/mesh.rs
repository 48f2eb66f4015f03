//! What task and mesh shaders add to compute shaders: the payload, the counts, and outputs in columns.

use super::{
    blocks::{WORD_BYTES, place_in},
    slots::Slot,
};
use crate::{
    error::{Error, Result, require},
    front::{Lowerer, memory::Memory, module::Instruction, term::Term, types::Type},
};
use lanes::{
    call::SystemValues,
    interface::{Output, Stage, Varying},
};
use std::mem::offset_of;

const MAX_PAYLOAD_BYTES: u32 = 1 << 16;

impl<'a> Lowerer<'a> {
    /// The two stages are compiled apart, and agree because both pack the payload.
    pub(in crate::front) fn payload(&mut self, ty: &Type) -> Result<Memory<'a>> {
        let memory = match self.options.stage {
            Stage::Task if ty.packed_size > MAX_PAYLOAD_BYTES => {
                return Err(Error::too_large("its payload is over 64 KiB"));
            }
            Stage::Task => {
                self.interface.payload_bytes = self.interface.payload_bytes.max(ty.packed_size);
                let start = self.workgroup_block().at_field(WORD_BYTES as usize);
                Memory::new(start.address(), Some(self.emit.word(ty.packed_size)))
            }
            Stage::Mesh => {
                let size = self.system_word(offset_of!(SystemValues, blocks.payload_bytes), 0);
                Memory::invariant(self.inputs_address(), Some(size))
            }
            _ => {
                return Err(Error::malformed(
                    "only task and mesh shaders have a payload",
                ));
            }
        };
        Ok(Memory {
            is_packed: true,
            ..memory
        })
    }

    pub(in crate::front) fn emit_mesh_tasks(&mut self, instruction: Instruction) -> Result<()> {
        require(
            self.options.stage == Stage::Task,
            "only a task shader emits mesh tasks",
        )?;
        self.write_counts(instruction, &[u32::MAX; 3])
    }

    pub(in crate::front) fn set_mesh_outputs(&mut self, instruction: Instruction) -> Result<()> {
        require(
            self.options.stage == Stage::Mesh,
            "only a mesh shader sets mesh outputs",
        )?;
        let mesh = &self.interface.mesh;
        self.write_counts(instruction, &[mesh.max_vertices, mesh.max_primitives])
    }

    /// Starts the block with an instruction's operands, as the workgroup's first invocation has them.
    fn write_counts(&mut self, instruction: Instruction, maxima: &[u32]) -> Result<()> {
        let mut counts = Vec::new();
        for (operand, &maximum) in maxima.iter().enumerate() {
            counts.push(self.index(instruction.word(operand)?)?.min(maximum));
        }
        let (emit, block) = (self.emit, self.workgroup_block());
        let first_lane = emit.word(0);
        let counts: Vec<_> = counts
            .into_iter()
            .map(|count| count.shuffle(first_lane))
            .collect();
        emit.when(self.lane_number().equals(0), || {
            emit.store(block, 4, &counts)
        });
        Ok(())
    }

    fn workgroup_block(&self) -> Memory<'a> {
        let words = match self.options.stage {
            Stage::Task => self.interface.task_words(),
            _ => self.interface.mesh.words(),
        };
        let bytes = self.emit.word(words as u32 * WORD_BYTES);
        self.output_block(self.emit.group_index(), bytes)
    }

    /// Where an output of one vertex or primitive is, and whether there is such a one. Clamping the
    /// index instead would hide from the passes that neighbouring lanes have neighbouring places.
    pub(super) fn column_entry(
        &mut self,
        slot: Slot,
        entry: Output,
        index: Term<'a>,
    ) -> (Memory<'a>, Term<'a>) {
        let is_per_primitive = slot.qualifiers.per_primitive
            || matches!(
                entry,
                Output::VertexOfPrimitive(_)
                    | Output::CullPrimitive
                    | Output::Varying(
                        Varying::PrimitiveId
                            | Varying::Layer
                            | Varying::ViewportIndex
                            | Varying::ShadingRate
                    )
            );
        let mesh = &mut self.interface.mesh;
        let (column, count) = if is_per_primitive {
            place_in(&mut mesh.per_primitive, entry);
            (mesh.primitive_column(entry), mesh.max_primitives)
        } else {
            place_in(&mut mesh.per_vertex, entry);
            (mesh.vertex_column(entry), mesh.max_vertices)
        };
        let start = column.expect("the entry is listed") as u32 * WORD_BYTES;
        let memory = self.workgroup_block().at(index * 4 + start);
        (memory, index.less(count))
    }
}
