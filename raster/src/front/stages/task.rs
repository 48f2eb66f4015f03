//! The task stage: each workgroup leaves a payload, and a grid of mesh workgroups that read it.

use super::{
    Job,
    held::Offspring,
    workgroups::{Grid, invocations, workgroup_count},
};
use crate::{front::slicer::Portion, invoke::Caller};
use lanes::{Word, interface::Shader};
use std::ops::Range;

/// The size of the payloads that one job makes, unless a single one is larger.
const JOB_WORDS: usize = 512;
const MAX_JOB_WORKGROUPS: usize = 32;

pub struct Tasks {
    pub blocks: Vec<Word>,
    block_words: usize,
    payload_bytes: usize,
    pub meshes: Offspring,
}

impl Tasks {
    pub fn grid(&self, task: usize) -> [u32; 3] {
        let [x, y, z, ..] = self.blocks[task * self.block_words].0;
        [x, y, z]
    }

    pub fn payload(&self, task: usize) -> &[u8] {
        &bytemuck::cast_slice(&self.blocks[task * self.block_words + 1..])[..self.payload_bytes]
    }
}

pub fn portion(shader: &Shader) -> Portion {
    let words = shader.interface.task_words();
    let workgroups = (JOB_WORDS / words).clamp(1, MAX_JOB_WORKGROUPS);
    Portion {
        units: workgroups as u32,
        bytes: workgroups * words * size_of::<Word>(),
    }
}

pub fn run(job: &Job, caller: &mut Caller, shader: &Shader, range: Range<u32>) -> Tasks {
    let mut tasks = Tasks {
        blocks: Vec::new(),
        block_words: shader.interface.task_words(),
        payload_bytes: shader.interface.payload_bytes as usize,
        meshes: Offspring::default(),
    };
    let grid = Grid {
        shader,
        size: job.draw.workgroups,
        block_words: tasks.block_words,
        payload: &[],
    };
    job.count(
        |statistics| &statistics.task_invocations,
        range.len() * invocations(shader),
    );
    grid.run(job, caller, range.clone(), &mut tasks.blocks);
    for task in 0..range.len() {
        tasks.meshes.push(workgroup_count(tasks.grid(task)));
    }
    tasks
}
