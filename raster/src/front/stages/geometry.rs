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
    interface::{Block, MAX_STREAMS, Output},
};
use smallvec::SmallVec;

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

/// What one invocation of each primitive of a group emitted.
struct Emission<'a> {
    rows: &'a [Word],
    counts: [u32; LANES],
    first_vertex: u32,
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
        let (mut emissions, mut total) = (SmallVec::<[Emission; 8]>::new(), 0);
        for block in blocks.chunks_exact(self.block.words(self.max_vertices as usize)) {
            let counts = self.vertex_count.map_or(Word::ZERO, |slot| block[slot]).0;
            let counts = counts.map(|count| count.min(self.max_vertices));
            let most = counts[..ids.len()]
                .iter()
                .fold(0, |most, &count| count.max(most)) as usize;
            let rows = &block[self.block.row(0)..self.block.row(most)];
            let first_vertex = output.vertices.count() as u32;
            output.vertices.grow(most)[..rows.len()].copy_from_slice(rows);
            emissions.push(Emission {
                rows,
                counts,
                first_vertex,
            });
            total += most * ids.len();
        }
        let connect = match (output.primitives.kind, self.stream) {
            (Kind::Point, None) => Self::connect::<1, 1>,
            (Kind::Line, None) => Self::connect::<2, 1>,
            (Kind::Triangle, None) => Self::connect::<3, 1>,
            (Kind::Point, _) => Self::connect::<1, MAX_STREAMS>,
            (Kind::Line, _) => Self::connect::<2, MAX_STREAMS>,
            (Kind::Triangle, _) => Self::connect::<3, MAX_STREAMS>,
        };
        connect(self, &emissions, ids, total, &mut output.primitives);
    }

    /// Turns strips of at most `total` vertices into a list of primitives of `SIZE`.
    fn connect<const SIZE: usize, const STREAMS: usize>(
        &self,
        emissions: &[Emission],
        ids: &[u32],
        total: usize,
        primitives: &mut Primitives,
    ) {
        let (mut count, row_words) = (primitives.count(), self.block.per_vertex.len());
        primitives.resize(count + total);
        let (corners, own_ids) = (
            primitives.vertices.as_chunks_mut::<SIZE>().0,
            &mut primitives.ids[..],
        );
        for (lane, &id) in (0..LANES).zip(ids) {
            for emission in emissions {
                let first_vertex = emission.first_vertex + lane as u32;
                let mut latest = [[first_vertex; 2]; STREAMS];
                for row in 0..emission.counts[lane] as usize {
                    let value = |slot: Option<usize>| {
                        slot.map_or(0, |slot| emission.rows[row * row_words + slot].0[lane])
                    };
                    let stream = if STREAMS > 1 {
                        value(self.stream) as usize % STREAMS
                    } else {
                        0
                    };
                    let ([first, second], vertex) =
                        (latest[stream], first_vertex + (row * LANES) as u32);
                    latest[stream] = [second, vertex];
                    let place = value(self.place_in_strip) as usize;
                    if place + 1 < SIZE {
                        continue;
                    }
                    let all = match SIZE == 3 && place % 2 == 1 {
                        false => [first, second, vertex],
                        true if self.provoking_vertex_last => [second, first, vertex],
                        true => [first, vertex, second],
                    };
                    corners[count].copy_from_slice(&all[3 - SIZE..]);
                    own_ids[count] = id;
                    count += 1;
                    if SIZE == 2 {
                        primitives.continuations.push(place > 1);
                    }
                    if STREAMS > 1 {
                        primitives.streams.push(stream as u8);
                    }
                }
            }
        }
        primitives.resize(count);
    }
}
