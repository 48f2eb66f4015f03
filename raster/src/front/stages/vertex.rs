//! The vertex stage: assembles a slice, and fetches and shades its vertices.
//!
//! The vertices of a slice are numbered instance by instance, with no gaps, so small instances
//! share a batch.

use crate::{
    Draw,
    front::{
        Slice,
        assembly::Assembler,
        fetch::{BatchIndices, Fetcher},
        stream::Stream,
    },
    invoke::{batches_per_call, run_shader},
    program::VertexShader,
};
use lanes::{Cpu, LANES, Word, call::SystemValues, interface::LIVE_SLOT, kernel, vector::*};
use std::sync::atomic::Ordering;

#[derive(Default)]
pub struct VertexStage {
    assembler: Assembler,
    indices: Vec<BatchIndices>,
    scratch: Vec<Word>,
}

impl VertexStage {
    pub fn run(
        &mut self,
        cpu: Cpu,
        draw: &Draw,
        vertex: &VertexShader,
        slice: &Slice,
        output: &mut Stream,
    ) {
        self.assembler.assemble(draw, slice, &mut output.primitives);
        let count = self.lay_out(slice);
        let record_words = vertex.shader.interface.record_words();
        let values = SystemValues {
            base_vertex: draw
                .indices
                .map_or(draw.first, |_| draw.vertex_offset as u32),
            base_instance: draw.first_instance,
            draw_index: draw.draw_index,
            view_index: slice.view,
            ..SystemValues::default()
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
            // SAFETY: the caller of `Renderer::draw` keeps the resources alive.
            unsafe {
                run_shader(
                    &vertex.shader,
                    &draw.resources,
                    values,
                    records,
                    &mut self.scratch,
                )
            };
            left = left.saturating_sub((batches * LANES) as u32);
        }
        if let Some(statistics) = &draw.statistics {
            let input_vertices = self.assembler.input_vertices(slice) * slice.instances.len();
            for (counter, count) in [
                (&statistics.input_vertices, input_vertices),
                (&statistics.input_primitives, output.primitives.count()),
                (&statistics.vertex_invocations, count),
            ] {
                counter.fetch_add(count as u64, Ordering::Relaxed);
            }
        }
    }

    /// Gives each lane its vertex and instance, and returns how many lanes there are.
    fn lay_out(&mut self, slice: &Slice) -> usize {
        let vertex_indices = self.assembler.vertex_indices();
        let count = vertex_indices.len() * slice.instances.len();
        self.indices.clear();
        self.indices
            .resize(count.div_ceil(LANES), BatchIndices::default());
        if slice.instances.len() == 1 {
            for (batch, indices) in self.indices.iter_mut().zip(vertex_indices.chunks(LANES)) {
                batch.vertex.0[..indices.len()].copy_from_slice(indices);
                batch.instance = Word::splat(slice.instances.start);
            }
            return count;
        }
        let mut number = 0;
        for instance in slice.instances.clone() {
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
