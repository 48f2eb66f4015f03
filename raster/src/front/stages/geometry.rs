//! The geometry stage.
//!
//! A row of an output block, with the `n`th vertex of each lane, becomes a record as it is. Only the
//! primitives are put in API order: by input primitive, then invocation, then emission.

use super::{
    Job,
    blocks::{GroupShape, InputBlocks, Reader},
};
use crate::{
    front::{
        Kind,
        slicer::Portion,
        stream::{Primitives, Stream},
    },
    invoke::Caller,
    program::BlockShader,
};
use lanes::{
    LANES, Word,
    interface::{Block, MAX_GEOMETRY_INVOCATIONS, MAX_STREAMS, Output},
};

/// A bound on what one input primitive makes. It is at least 1.
pub fn most_primitives(shader: &BlockShader) -> u32 {
    let modes = shader.interface().geometry;
    let strip = (modes.max_vertices + 1).saturating_sub(modes.output.vertex_count() as u32);
    modes.invocations * strip.max(1)
}

pub fn portion(shader: &BlockShader) -> Portion {
    Portion {
        units: LANES as u32,
        bytes: shape(shader).output_words * size_of::<Word>(),
    }
}

fn shape(shader: &BlockShader) -> GroupShape {
    let (modes, block) = (
        shader.interface().geometry,
        &shader.interface().output_block,
    );
    GroupShape {
        input_vertices: modes.input.vertex_count(),
        invocations: modes.invocations as usize,
        output_words: modes.invocations as usize * block.words(modes.max_vertices as usize),
    }
}

#[derive(Default)]
pub struct GeometryStage {
    inputs: InputBlocks,
    outputs: Vec<Word>,
}

/// Reads a shader's output blocks.
struct Collector<'a> {
    block: &'a Block,
    max_vertices: u32,
    vertex_count: Option<usize>,
    place_in_strip: Option<usize>,
    stream: Option<usize>,
    provoking_vertex_last: bool,
}

/// What one invocation emitted.
struct Emission<'a> {
    rows: &'a [Word],
    lane: usize,
    first_vertex: u32,
    id: u32,
}

impl GeometryStage {
    pub fn run(
        &mut self,
        job: &Job,
        caller: &mut Caller,
        shader: &BlockShader,
        input: &Stream,
        output: &mut Stream,
    ) {
        let (modes, block) = (
            shader.interface().geometry,
            &shader.interface().output_block,
        );
        let reader = Reader {
            shader,
            input,
            shape: shape(shader),
        };
        let collector = Collector {
            block,
            max_vertices: modes.max_vertices,
            vertex_count: block.primitive_slot(Output::VertexCount),
            place_in_strip: block.vertex_slot(Output::PlaceInStrip),
            stream: block.vertex_slot(Output::Stream),
            provoking_vertex_last: job.draw.state.rasterization.provoking_vertex_last,
        };
        output.vertices.reset(0, block.per_vertex.len());
        output
            .primitives
            .reset(modes.output.into(), modes.output.vertex_count());
        let group_words = reader.shape.output_words;
        for groups in reader.calls() {
            self.outputs.resize(groups.len() * group_words, Word::ZERO);
            reader.call(
                job,
                caller,
                &mut self.inputs,
                groups.clone(),
                &mut self.outputs,
            );
            for (group, blocks) in groups.zip(self.outputs.chunks_exact(group_words)) {
                collector.collect(
                    blocks,
                    &input.primitives.ids[reader.primitives(group)],
                    output,
                );
            }
        }
        let invocations = input.primitives.count() * modes.invocations as usize;
        job.count(|statistics| &statistics.geometry_invocations, invocations);
        job.count(
            |statistics| &statistics.geometry_primitives,
            output.primitives.count(),
        );
    }
}

impl Collector<'_> {
    /// `blocks` are those of one group, and `ids` are those of its input primitives.
    fn collect(&self, blocks: &[Word], ids: &[u32], output: &mut Stream) {
        let blocks = blocks.chunks_exact(self.block.words(self.max_vertices as usize));
        let mut first_vertices = [0; MAX_GEOMETRY_INVOCATIONS];
        for (block, first_vertex) in blocks.clone().zip(&mut first_vertices) {
            *first_vertex = output.vertices.count() as u32;
            let count = (0..ids.len())
                .map(|lane| self.emitted(block, lane))
                .fold(0, usize::max);
            let rows = self.rows(block, count);
            output.vertices.grow(count)[..rows.len()].copy_from_slice(rows);
        }
        for (lane, &id) in ids.iter().enumerate() {
            for (block, first_vertex) in blocks.clone().zip(first_vertices) {
                let count = self.emitted(block, lane);
                let emission = Emission {
                    rows: self.rows(block, count),
                    lane,
                    first_vertex: first_vertex + lane as u32,
                    id,
                };
                self.connect(&emission, count, &mut output.primitives);
            }
        }
    }

    fn emitted(&self, block: &[Word], lane: usize) -> usize {
        let count = self.vertex_count.map_or(0, |slot| block[slot].0[lane]);
        count.min(self.max_vertices) as usize
    }

    fn rows<'a>(&self, block: &'a [Word], count: usize) -> &'a [Word] {
        &block[self.block.row(0)..self.block.row(count)]
    }

    /// Turns an invocation's strips into lists.
    fn connect(&self, emission: &Emission, count: usize, primitives: &mut Primitives) {
        let mut latest = [[emission.first_vertex; 2]; MAX_STREAMS];
        for row in 0..count {
            let words = &emission.rows[row * self.block.per_vertex.len()..];
            let value =
                |slot: Option<usize>| slot.map_or(0, |slot| words[slot].0[emission.lane % LANES]);
            let (place, stream) = (
                value(self.place_in_strip),
                value(self.stream) as usize % MAX_STREAMS,
            );
            let ([first, second], vertex) =
                (latest[stream], emission.first_vertex + (row * LANES) as u32);
            latest[stream] = [second, vertex];
            match primitives.kind {
                Kind::Point => primitives.vertices.push(vertex),
                Kind::Line if place >= 1 => {
                    primitives.vertices.extend_from_slice(&[second, vertex]);
                    primitives.continuations.push(place > 1);
                }
                Kind::Triangle if place >= 2 => {
                    primitives.vertices.extend_from_slice(&match place % 2 {
                        0 => [first, second, vertex],
                        _ if self.provoking_vertex_last => [second, first, vertex],
                        _ => [first, vertex, second],
                    })
                }
                _ => continue,
            }
            primitives.ids.push(emission.id);
            if self.stream.is_some() {
                primitives.streams.push(stream as u8);
            }
        }
    }
}
