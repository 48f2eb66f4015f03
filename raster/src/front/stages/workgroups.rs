//! Calls a task or mesh shader on a range of the workgroups of a grid, numbered with x fastest.

use super::Job;
use crate::{
    MAX_WORKGROUPS,
    invoke::{Caller, Groups},
};
use lanes::{
    LANES, Word,
    call::{BlockMemory, SystemValues},
    interface::Shader,
};
use std::ops::Range;

/// A grid that is too large, which can come from a buffer or a shader, has no workgroups.
pub fn workgroup_count([x, y, z]: [u32; 3]) -> u32 {
    let count = x.saturating_mul(y).saturating_mul(z);
    if count <= MAX_WORKGROUPS { count } else { 0 }
}

pub fn invocations(shader: &Shader) -> usize {
    shader.interface.workgroup_size.iter().product::<u32>() as usize
}

pub struct Grid<'a> {
    pub shader: &'a Shader,
    pub size: [u32; 3],
    /// The size of each workgroup's output.
    pub block_words: usize,
    /// It is followed by [`lanes::READ_PADDING`].
    pub payload: &'a [u8],
}

impl Grid<'_> {
    /// Replaces `blocks` by one for each workgroup, and then a word of padding.
    pub fn run(&self, job: &Job, caller: &mut Caller, range: Range<u32>, blocks: &mut Vec<Word>) {
        blocks.clear();
        blocks.resize(range.len() * self.block_words + 1, Word::ZERO);
        let [width, height, _] = self.size;
        let mut first = range.start;
        while first < range.end {
            let (x, row) = (first % width, first / width);
            let count = (width - x).min(range.end - first);
            let outputs = &mut blocks[(first - range.start) as usize * self.block_words..];
            let values = SystemValues {
                first_workgroup: [x, row % height, row / height],
                num_workgroups: self.size,
                blocks: BlockMemory {
                    inputs: self.payload.as_ptr() as u64,
                    outputs: outputs.as_mut_ptr() as u64,
                    input_vertices: 0,
                    payload_bytes: self.payload.len() as u32,
                },
                ..job.values()
            };
            let groups = Groups {
                count: count as usize,
                batches: invocations(self.shader).div_ceil(LANES),
            };
            // SAFETY: there is a block for each group, and the shader has no records.
            unsafe { job.call(caller, self.shader, groups, values, &mut []) };
            first += count;
        }
    }
}
