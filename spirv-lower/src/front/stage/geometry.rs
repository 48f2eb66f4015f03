//! Emits a geometry shader's vertices. Its outputs stay in registers, and each emission copies them
//! to the next row of the lane's own part of the output block.

use super::blocks::{block_bytes, entry_offset, place_in};
use crate::{
    error::{Error, OrMalformed, Result, require},
    front::{Lowerer, emitter::Register, module::Instruction, term::Term},
    ir::Type,
};
use lanes::interface::{MAX_STREAMS, Output, Topology};
use rspirv::spirv::Op;

/// Several times the device's limit, which leaves room for what that does not count.
const MAX_WORDS_OF_INVOCATION: usize = 1 << 13;

/// How far an invocation has got.
#[derive(Clone, Copy)]
pub struct Emission {
    vertex_count: Register,
    /// The vertices so far in each stream's strip.
    strip_lengths: [Register; MAX_STREAMS],
}

impl<'a> Lowerer<'a> {
    pub(super) fn begin_emission(&mut self) -> Result<()> {
        let block = &self.interface.output_block;
        if block.words(self.interface.geometry.max_vertices as usize) > MAX_WORDS_OF_INVOCATION {
            return Err(Error::too_large("its vertices have too many components"));
        }
        let zeroed = || {
            let register = self.emit.register(Type::I32);
            self.emit.set(register, self.emit.word(0));
            register
        };
        self.emission = Some(Emission {
            vertex_count: zeroed(),
            strip_lengths: std::array::from_fn(|_| zeroed()),
        });
        Ok(())
    }

    /// Also lists the outputs that are written after the last emission, for a loop may bring them round.
    pub(super) fn end_emission(&mut self) -> Result<()> {
        for (output, _) in self.output_words()? {
            place_in(&mut self.interface.output_block.per_vertex, output);
        }
        if self.interface.geometry.output != Topology::Points {
            place_in(
                &mut self.interface.output_block.per_vertex,
                Output::PlaceInStrip,
            );
        }
        let count = self.emit.get(self.emission()?.vertex_count);
        self.write_emitted(Output::VertexCount, None, count);
        Ok(())
    }

    pub(in crate::front) fn emit_vertex(&mut self, instruction: Instruction) -> Result<()> {
        let (emit, emission, stream) = (self.emit, self.emission()?, self.stream(instruction)?);
        let mut words = self.output_words()?;
        if self.interface.geometry.output != Topology::Points {
            let length = emit.get(emission.strip_lengths[stream]);
            words.push((Output::PlaceInStrip, length));
            emit.set(emission.strip_lengths[stream], length + 1);
        }
        let block = &self.interface.output_block;
        if stream > 0 || block.vertex_slot(Output::Stream).is_some() {
            words.push((Output::Stream, emit.word(stream as u32)));
        }
        let vertex = emit.get(emission.vertex_count);
        self.write_row(vertex, &words);
        let count = (vertex + 1).min(self.interface.geometry.max_vertices);
        emit.set(emission.vertex_count, count);
        Ok(())
    }

    pub(in crate::front) fn end_primitive(&mut self, instruction: Instruction) -> Result<()> {
        let length = self.emission()?.strip_lengths[self.stream(instruction)?];
        self.emit.set(length, self.emit.word(0));
        Ok(())
    }

    fn emission(&self) -> Result<Emission> {
        self.emission
            .or_malformed("only a geometry shader emits vertices")
    }

    fn stream(&self, instruction: Instruction) -> Result<usize> {
        let stream = match instruction.op {
            Op::EmitVertex | Op::EndPrimitive => 0,
            _ => self.constant(instruction.word(0)?)?,
        };
        require(stream < MAX_STREAMS as u64, "a stream is beyond 3")?;
        Ok(stream as usize)
    }

    /// Lanes that have emitted different numbers of vertices take turns, each with all that have the
    /// same number. A few rounds of vector stores cost far less than one round of scatters.
    fn write_row(&mut self, vertex: Term<'a>, words: &[(Output, Term<'a>)]) {
        let emit = self.emit;
        let written = emit.begin_block();
        emit.begin_loop();
        let row = vertex.shuffle(self.first_active_lane());
        emit.when(vertex.equals(row), || {
            for &(output, word) in words {
                self.write_emitted(output, Some(row), word);
            }
            emit.break_to(written);
        });
        emit.end_loop();
        emit.end_block();
    }

    fn write_emitted(&mut self, entry: Output, vertex: Option<Term<'a>>, word: Term<'a>) {
        let (emit, modes) = (self.emit, self.interface.geometry);
        let (block, rows) = (
            &mut self.interface.output_block,
            emit.word(modes.max_vertices),
        );
        let offset = entry_offset(block, entry, vertex, rows);
        let bytes = block_bytes(block, rows);
        let number = emit.group_index() * modes.invocations + emit.batch_index();
        self.output_block(number, bytes).at(offset).store(word);
    }
}
