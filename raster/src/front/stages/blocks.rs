//! Calls a control or geometry shader, which has one primitive of a stream in each lane.

use super::Job;
use crate::{
    front::{selection::Selection, stream::Stream},
    invoke::{Caller, Groups, WORDS_PER_CALL},
    program::BlockShader,
};
use lanes::{
    LANES, Word,
    call::{BlockMemory, SystemValues},
    interface::LIVE_SLOT,
    kernel,
    vector::*,
};
use std::ops::Range;

/// The sizes of one group's work.
pub struct GroupShape {
    pub input_vertices: usize,
    pub invocations: usize,
    /// Of all its output blocks.
    pub output_words: usize,
}

/// The input blocks of a call.
#[derive(Default)]
pub struct InputBlocks {
    words: Vec<Word>,
}

/// A shader and the stream that it reads.
pub struct Reader<'a> {
    pub shader: &'a BlockShader,
    pub input: &'a Stream,
    pub shape: GroupShape,
}

impl Reader<'_> {
    /// The groups of each call. Their blocks stay in the first-level cache.
    pub fn calls(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let per_call = (WORDS_PER_CALL / (self.input_words() + self.shape.output_words)).max(1);
        let groups = self.input.primitives.count().div_ceil(LANES);
        (0..groups)
            .step_by(per_call)
            .map(move |first| first..groups.min(first + per_call))
    }

    /// The primitives in the live lanes of a group.
    #[inline(always)]
    pub fn primitives(&self, group: usize) -> Range<usize> {
        group * LANES..self.input.primitives.count().min((group + 1) * LANES)
    }

    #[inline(always)]
    pub fn ids(&self, group: usize) -> Word {
        let ids = &self.input.primitives.ids[self.primitives(group)];
        let mut word = Word::ZERO;
        word.0[..ids.len()].copy_from_slice(ids);
        word
    }

    pub fn call(
        &self,
        job: &Job,
        caller: &mut Caller,
        inputs: &mut InputBlocks,
        groups: Range<usize>,
        outputs: &mut [Word],
    ) {
        assert_eq!(outputs.len(), groups.len() * self.shape.output_words);
        inputs
            .words
            .resize(groups.len() * self.input_words(), Word::ZERO);
        kernel!(job.cpu, |simd,
                          this: &Reader,
                          first: usize,
                          words: &mut [Word]| {
            for (group, block) in (first..).zip(words.chunks_exact_mut(this.input_words())) {
                this.fill(simd, group, block);
            }
        })(self, groups.start, &mut inputs.words);
        let values = SystemValues {
            blocks: BlockMemory {
                inputs: inputs.words.as_ptr() as u64,
                outputs: outputs.as_mut_ptr() as u64,
                input_vertices: self.shape.input_vertices as u32,
                payload_bytes: 0,
            },
            ..job.values()
        };
        let groups = Groups {
            count: groups.len(),
            batches: self.shape.invocations,
        };
        // SAFETY: there are blocks for each group, and the shader has no records.
        unsafe { job.call(caller, &self.shader.shader, groups, values, &mut []) };
    }

    #[inline(always)]
    fn input_words(&self) -> usize {
        (self.shader.interface().input_block).words(self.shape.input_vertices)
    }

    #[inline(always)]
    fn fill<S: Simd>(&self, simd: S, group: usize, block: &mut [Word]) {
        let (primitives, size) = (self.primitives(group), self.input.primitives.size);
        block[LIVE_SLOT] = Word::LANE_INDEX
            .u32(simd)
            .simd_lt(primitives.len() as u32)
            .into();
        // All that a stream has once for each primitive is its ID.
        for (word, slot) in block[1..].iter_mut().zip(&self.shader.per_primitive) {
            *word = slot.map_or(Word::ZERO, |_| self.ids(group));
        }
        let vertices =
            &self.input.primitives.vertices[primitives.start * size..primitives.end * size];
        for row in 0..self.shape.input_vertices {
            // A topology that does not suit the shader repeats its last vertex.
            let corner = row.min(size - 1);
            let mut numbers = Word::splat(vertices[corner]);
            for (number, primitive) in numbers.0.iter_mut().zip(vertices.chunks_exact(size)) {
                *number = primitive[corner];
            }
            let start = self.shader.interface().input_block.row(row);
            let selection = Selection::new(&self.input.vertices, numbers.u32(simd));
            selection.read(0, &self.shader.per_vertex, &mut block[start..]);
        }
    }
}
