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
    indices: Vec<BatchIndices>,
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
            .assemble(draw, &topology, range, &mut output.primitives);
        let count = self.lay_out(range);
        let record_words = vertex.shader.interface.record_words();
        let values = SystemValues {
            base_vertex: draw
                .indices
                .map_or(draw.first, |_| draw.vertex_offset as u32),
            base_instance: draw.first_instance,
            ..job.values()
        };
        let batches = batches_per_call(&vertex.shader);
        let records = output.vertices.reset(count, record_words);
        let calls = records.chunks_mut(batches * record_words);
        let mut left = count as u32;
        for (records, indices) in calls.zip(self.indices.chunks(batches)) {
            let inputs = Inputs {
                cpu,
                draw,
                vertex,
                indices,
                live: left,
            };
            kernel!(cpu, |simd, inputs: &Inputs, records: &mut [Word]| {
                inputs.write(simd, records)
            })(&inputs, records);
            let groups = Groups {
                count: 1,
                batches: indices.len(),
            };
            // SAFETY: there is a record for each batch, and the shader has no blocks.
            unsafe { job.call(caller, &vertex.shader, groups, values, records) };
            left = left.saturating_sub((batches * LANES) as u32);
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
        let vertex_indices = self.assembler.vertex_indices();
        let count = vertex_indices.len() * range.instances.len();
        self.indices.clear();
        self.indices
            .resize(count.div_ceil(LANES), BatchIndices::default());
        if range.instances.len() == 1 {
            for (batch, indices) in self.indices.iter_mut().zip(vertex_indices.chunks(LANES)) {
                batch.vertex.0[..indices.len()].copy_from_slice(indices);
                batch.instance = Word::splat(range.instances.start);
            }
            return count;
        }
        let mut number = 0;
        for instance in range.instances.clone() {
            for &index in vertex_indices {
                let batch = &mut self.indices[number / LANES];
                batch.vertex.0[number % LANES] = index;
                batch.instance.0[number % LANES] = instance;
                number += 1;
            }
        }
        count
    }
}

/// What goes into the records of one call.
struct Inputs<'a> {
    cpu: Cpu,
    draw: &'a Draw,
    vertex: &'a VertexShader,
    indices: &'a [BatchIndices],
    /// The lanes after this many are padding.
    live: u32,
}

impl Inputs<'_> {
    #[inline(always)]
    fn write<S: Simd>(&self, simd: S, records: &mut [Word]) {
        let record_words = self.vertex.shader.interface.record_words();
        let mut number = Word::LANE_INDEX.i32(simd);
        for (record, indices) in records.chunks_exact_mut(record_words).zip(self.indices) {
            record[LIVE_SLOT] = number.simd_lt(self.live as i32).into();
            number += LANES as i32;
            if let Some(slot) = self.vertex.vertex_index {
                record[usize::from(slot)] = indices.vertex;
            }
            if let Some(slot) = self.vertex.instance_index {
                record[usize::from(slot)] =
                    (indices.instance.u32(simd) + self.draw.first_instance).into();
            }
        }
        let mut channels = [Word::ZERO; 4];
        for &(location, slots) in &self.vertex.attributes {
            let fetcher = Fetcher::new(self.cpu, self.draw, location, slots);
            for (record, indices) in records.chunks_exact_mut(record_words).zip(self.indices) {
                match &fetcher {
                    Some(fetcher) => fetcher.fetch(simd, indices, &mut channels, record),
                    None => slots
                        .iter()
                        .flatten()
                        .for_each(|&slot| record[usize::from(slot)] = Word::ZERO),
                }
            }
        }
    }
}
