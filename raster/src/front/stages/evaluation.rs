//! The tessellator and the evaluation stage.
//!
//! The points of all patches in a slice lie end to end, so batches are full however small the
//! patches are.

use super::{Job, control::Patches};
use crate::{
    front::{
        distinct::Distinct,
        selection::Selection,
        stream::{Primitives, Stream},
        tessellator::{Patterns, Tessellator},
    },
    invoke::{Caller, Groups, WORDS_PER_CALL},
    program::{ID_SLOT, TessellationShaders},
};
use lanes::{
    Cpu, LANES, Word,
    call::{BlockMemory, SystemValues},
    interface::{Domain, Input, LIVE_SLOT},
    kernel,
    vector::*,
};
use std::ops::Range;

#[derive(Default)]
pub struct EvaluationStage {
    patterns: Patterns,
    distinct: Distinct,
    points: Points,
    blocks: Vec<Word>,
}

/// The points of a slice, padded to whole batches.
#[derive(Default)]
struct Points {
    u: Vec<f32>,
    v: Vec<f32>,
    patches: Vec<u32>,
}

/// What goes into one call.
struct Inputs<'a> {
    shaders: &'a TessellationShaders,
    patches: &'a Patches,
    points: &'a Points,
    /// The lanes after this many, counted from the slice's first, are padding.
    live: usize,
    first_batch: usize,
    groups: Groups,
}

impl EvaluationStage {
    /// Makes a range of the primitives of `patches`.
    pub fn run(
        &mut self,
        job: &Job,
        caller: &mut Caller,
        patches: &Patches,
        range: Range<u32>,
        output: &mut Stream,
    ) {
        let Some(shaders) = &job.program.stages.tessellation else {
            return;
        };
        let tessellator =
            (shaders.tessellator).with_origin(job.draw.state.tessellation.domain_origin);
        let live = self.tessellate(
            job.cpu,
            &tessellator,
            patches,
            range,
            &mut output.primitives,
        );
        job.count(|statistics| &statistics.evaluation_invocations, live);

        let interface = shaders.evaluation.interface();
        let record_words = interface.record_words();
        let block_words = interface.input_block.words(shaders.patch_vertices);
        let mut records = output.vertices.reset(live, record_words);
        let mut first_batch = 0;
        while let Some(groups) = self
            .points
            .next_call(first_batch, WORDS_PER_CALL / block_words)
        {
            let own;
            (own, records) = records.split_at_mut(groups.count * groups.batches * record_words);
            self.blocks.resize(groups.count * block_words, Word::ZERO);
            let inputs = Inputs {
                shaders,
                patches,
                points: &self.points,
                live,
                first_batch,
                groups,
            };
            kernel!(
                job.cpu,
                |simd, inputs: &Inputs, blocks: &mut [Word], records: &mut [Word]| {
                    inputs.write_blocks(simd, blocks);
                    inputs.write_records(simd, records);
                }
            )(&inputs, &mut self.blocks, own);
            let values = SystemValues {
                blocks: BlockMemory {
                    inputs: self.blocks.as_ptr() as u64,
                    input_vertices: shaders.patch_vertices as u32,
                    ..BlockMemory::default()
                },
                ..job.values()
            };
            // SAFETY: there is a block for each group, and a record for each batch.
            unsafe { job.call(caller, &shaders.evaluation.shader, groups, values, own) };
            first_batch += groups.count * groups.batches;
        }
    }

    /// Returns the number of points.
    fn tessellate(
        &mut self,
        cpu: Cpu,
        tessellator: &Tessellator,
        patches: &Patches,
        range: Range<u32>,
        output: &mut Primitives,
    ) -> usize {
        let Self {
            patterns,
            distinct,
            points,
            ..
        } = self;
        let size = tessellator.kind().vertex_count();
        output.reset(tessellator.kind(), size);
        points.resize(0, 0);
        for (patch, own) in patches.primitives.parents(range) {
            let pattern = patterns.get(tessellator, &patches.levels[patch]);
            let part = &pattern.points[own.start as usize * size..own.end as usize * size];
            let (first_point, first_corner) = (points.u.len() as u32, output.vertices.len());
            output.vertices.extend_from_slice(part);
            let corners = &mut output.vertices[first_corner..];
            if part.len() == pattern.points.len() {
                points.u.extend_from_slice(&pattern.u);
                points.v.extend_from_slice(&pattern.v);
            } else {
                distinct.renumber(cpu, corners, None);
                let chosen = distinct.indices.iter().map(|&point| point as usize);
                points
                    .u
                    .extend(chosen.clone().map(|point| pattern.u[point]));
                points.v.extend(chosen.map(|point| pattern.v[point]));
            }
            corners.iter_mut().for_each(|corner| *corner += first_point);
            points.patches.resize(points.u.len(), patch as u32);
            let id = patches.blocks.get(patch as u32, ID_SLOT);
            output.ids.resize(output.ids.len() + own.len(), id);
        }
        let count = points.u.len();
        points.resize(
            count.next_multiple_of(LANES),
            points.patches.last().copied().unwrap_or(0),
        );
        count
    }
}

impl Points {
    fn resize(&mut self, count: usize, patch: u32) {
        self.u.resize(count, 0.0);
        self.v.resize(count, 0.0);
        self.patches.resize(count, patch);
    }

    /// A group is a run of batches with the same patches, and a call's groups are equally long.
    fn next_call(&self, first_batch: usize, max_groups: usize) -> Option<Groups> {
        // Patches never go down, so the first and last of two batches tell whether all are the same.
        let batches = &self.patches.as_chunks::<LANES>().0[first_batch..];
        let mut runs = batches.chunk_by(|before, after| before[0] == after[LANES - 1]);
        let batches = runs.next()?.len();
        let alike = runs
            .take(max_groups.saturating_sub(1))
            .take_while(|run| run.len() == batches);
        Some(Groups {
            count: 1 + alike.count(),
            batches,
        })
    }
}

impl Inputs<'_> {
    #[inline(always)]
    fn write_blocks<S: Simd>(&self, simd: S, blocks: &mut [Word]) {
        let (control, evaluation) = (&self.shaders.control, &self.shaders.evaluation);
        let (from, to) = (
            &control.interface().output_block,
            &evaluation.interface().input_block,
        );
        let blocks = blocks.chunks_exact_mut(to.words(self.shaders.patch_vertices));
        let batches = &self.points.patches.as_chunks().0[self.first_batch..];
        for (block, patches) in blocks.zip(batches.iter().step_by(self.groups.batches)) {
            let selection =
                Selection::new(&self.patches.blocks, U32::load_array_ref(simd, patches));
            block[LIVE_SLOT] = Word::splat(u32::MAX);
            selection.read(0, &evaluation.per_primitive, &mut block[1..]);
            for vertex in 0..self.shaders.patch_vertices {
                selection.read(
                    from.row(vertex),
                    &evaluation.per_vertex,
                    &mut block[to.row(vertex)..],
                );
            }
        }
    }

    #[inline(always)]
    fn write_records<S: Simd>(&self, simd: S, records: &mut [Word]) {
        let interface = self.shaders.evaluation.interface();
        let is_barycentric = self.shaders.tessellator.domain == Domain::Triangles;
        let records = records.chunks_exact_mut(interface.record_words());
        for (batch, record) in (self.first_batch..).zip(records) {
            let left = (self.live - batch * LANES) as u32;
            record[LIVE_SLOT] = Word::LANE_INDEX.u32(simd).simd_lt(left).into();
            let u = F32::load_array_ref(simd, &self.points.u.as_chunks().0[batch]);
            let v = F32::load_array_ref(simd, &self.points.v.as_chunks().0[batch]);
            for (slot, input) in interface.input_slots() {
                record[slot] = match input {
                    Input::TessCoord(0) => u.into(),
                    Input::TessCoord(1) => v.into(),
                    Input::TessCoord(_) if is_barycentric => (F32::splat(simd, 1.0) - u - v).into(),
                    _ => Word::ZERO,
                };
            }
        }
    }
}
