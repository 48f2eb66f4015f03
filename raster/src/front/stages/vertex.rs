//! The vertex stage: assembles a slice, and fetches and shades its vertices.
//!
//! The vertices of a slice are numbered instance by instance, with no gaps, so small instances
//! share a batch.

use super::Job;
use crate::{
    Draw,
    front::{
        Topology,
        assembly::Assembler,
        fetch::{BatchIndices, Fetcher},
        stream::Stream,
        vertex_range::VertexRange,
    },
    invoke::{Caller, Groups, batches_per_call},
    program::VertexShader,
};
use lanes::{Cpu, LANES, Word, call::SystemValues, interface::LIVE_SLOT, kernel, vector::*};

#[derive(Default)]
pub struct VertexStage {
    assembler: Assembler,
    /// For each lane. The padding repeats the last vertex, so that it fetches no other memory.
    vertices: Vec<u32>,
    instances: Vec<u32>,
}

/// What goes into the records of one call.
struct Inputs<'a> {
    cpu: Cpu,
    draw: &'a Draw,
    vertex: &'a VertexShader,
    indices: BatchIndices<'a>,
    /// The lanes after this many are padding.
    live: usize,
}

impl VertexStage {
    pub fn run(
        &mut self,
        job: &Job,
        caller: &mut Caller,
        range: &VertexRange,
        output: &mut Stream,
    ) {
        let Job {
            cpu, draw, program, ..
        } = *job;
        let Some(vertex) = &program.stages.vertex else {
            return;
        };
        let topology = Topology::of(&draw.state, &program.stages);
        self.assembler
            .assemble(cpu, draw, &topology, range, &mut output.primitives);
        let count = self.lay_out(range);
        let record_words = vertex.shader.interface.record_words();
        let values = SystemValues {
            base_vertex: draw
                .indices
                .map_or(draw.first, |_| draw.vertex_offset as u32),
            base_instance: draw.first_instance,
            ..job.values()
        };
        let (batches, records) = (
            count.div_ceil(LANES),
            output.vertices.reset(count, record_words),
        );
        let (mut first, per_call) = (0, batches_per_call(&vertex.shader));
        while first < batches {
            let end = batches.min(first + per_call);
            let indices = BatchIndices {
                vertices: &self.vertices.as_chunks().0[first..end],
                instances: &self.instances.as_chunks().0[first..end],
            };
            let inputs = Inputs {
                cpu,
                draw,
                vertex,
                indices,
                live: count - first * LANES,
            };
            let records = &mut records[first * record_words..end * record_words];
            kernel!(cpu, |simd, inputs: &Inputs, records: &mut [Word]| {
                inputs.write(simd, records)
            })(&inputs, records);
            let groups = Groups {
                count: 1,
                batches: end - first,
            };
            // SAFETY: there is a record for each batch, and the shader has no blocks.
            unsafe { job.call(caller, &vertex.shader, groups, values, records) };
            first = end;
        }
        if draw.statistics.is_some() {
            let input_vertices = self.assembler.input_vertices(range) * range.instances.len();
            job.count(|statistics| &statistics.input_vertices, input_vertices);
            job.count(
                |statistics| &statistics.input_primitives,
                output.primitives.count(),
            );
            job.count(|statistics| &statistics.vertex_invocations, count);
        }
    }

    /// Gives each lane its vertex and instance, and returns how many lanes there are.
    fn lay_out(&mut self, range: &VertexRange) -> usize {
        self.vertices.clear();
        self.instances.clear();
        for instance in range.instances.clone() {
            self.vertices
                .extend_from_slice(self.assembler.vertex_indices());
            self.instances.resize(self.vertices.len(), instance);
        }
        let count = self.vertices.len();
        for lanes in [&mut self.vertices, &mut self.instances] {
            lanes.extend_from_slice(&[lanes.last().copied().unwrap_or(0); LANES]);
        }
        count
    }
}

impl Inputs<'_> {
    #[inline(always)]
    fn write<S: Simd>(&self, simd: S, records: &mut [Word]) {
        let record_words = self.vertex.shader.interface.record_words();
        for (batch, record) in records.chunks_exact_mut(record_words).enumerate() {
            let left = (self.live - batch * LANES) as u32;
            record[LIVE_SLOT] = Word::LANE_INDEX.u32(simd).simd_lt(left).into();
            if let Some(slot) = self.vertex.vertex_index {
                record[usize::from(slot)] = Word(self.indices.vertices[batch]);
            }
            if let Some(slot) = self.vertex.instance_index {
                let instances = U32::load_array_ref(simd, &self.indices.instances[batch]);
                record[usize::from(slot)] = (instances + self.draw.first_instance).into();
            }
        }
        for (location, slots) in &self.vertex.attributes {
            let records = records.chunks_exact_mut(record_words);
            match Fetcher::new(self.draw, *location) {
                Some(fetcher) => fetcher.fetch(simd, self.cpu, self.indices, slots, records),
                None => records.for_each(|record| {
                    slots
                        .iter()
                        .flatten()
                        .for_each(|&slot| record[usize::from(slot)] = Word::ZERO)
                }),
            }
        }
    }
}
