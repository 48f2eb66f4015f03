//! The tessellation control stage: makes patches, and finds how many primitives each will have.

use super::{
    Job,
    blocks::{GroupShape, InputBlocks, Reader},
    held::Offspring,
};
use crate::{
    front::{
        slicer::Portion,
        stream::{Shaded, Stream},
        tessellator::Levels,
    },
    invoke::Caller,
    program::{ID_SLOT, Slot, TessellationShaders},
};
use lanes::{LANES, Word, interface::Output};

/// The size of the patches that one job makes, unless a single group's are larger.
const JOB_WORDS: usize = 512;

/// Even with the largest input patches, a job then has no more vertices than any other slice.
const MAX_JOB_GROUPS: usize = 8;

pub struct Patches {
    /// The control shader's output blocks. Each patch has a lane, as if it were a vertex.
    pub blocks: Shaded,
    /// For each patch. One that is discarded has no primitives.
    pub levels: Vec<Levels>,
    pub primitives: Offspring,
}

fn block_words(shaders: &TessellationShaders) -> usize {
    (shaders.control.interface().output_block).words(shaders.patch_vertices)
}

pub fn portion(shaders: &TessellationShaders) -> Portion {
    let groups = (JOB_WORDS / block_words(shaders)).clamp(1, MAX_JOB_GROUPS);
    Portion {
        units: (groups * LANES) as u32,
        bytes: groups * block_words(shaders) * size_of::<Word>(),
    }
}

#[derive(Default)]
pub struct ControlStage {
    inputs: InputBlocks,
}

impl ControlStage {
    pub fn run(
        &mut self,
        job: &Job,
        caller: &mut Caller,
        shaders: &TessellationShaders,
        input: &Stream,
    ) -> Patches {
        let (count, words) = (input.primitives.count(), block_words(shaders));
        let reader = Reader {
            shader: &shaders.control,
            input,
            shape: GroupShape {
                input_vertices: input.primitives.size,
                invocations: shaders.patch_vertices,
                output_words: words,
            },
        };
        // New records are zero, as the shader needs them to be.
        let mut blocks = Shaded::default();
        let all = blocks.reset(count, words);
        for groups in reader.calls() {
            let outputs = &mut all[groups.start * words..groups.end * words];
            reader.call(job, caller, &mut self.inputs, groups, outputs);
        }
        for (group, block) in blocks.records_mut().enumerate() {
            block[usize::from(ID_SLOT)] = reader.ids(group);
        }
        job.count(|statistics| &statistics.control_patches, count);
        measure(shaders, blocks)
    }
}

fn measure(shaders: &TessellationShaders, blocks: Shaded) -> Patches {
    let slot = |output| (shaders.control.interface().output_block).primitive_slot(output);
    let outer = [0, 1, 2, 3].map(|edge| slot(Output::OuterLevel(edge)));
    let inner = [0, 1].map(|axis| slot(Output::InnerLevel(axis)));
    let (tessellator, mut primitives) = (&shaders.tessellator, Offspring::default());
    let levels_of = |patch: u32| {
        let level = |slot: Option<usize>| {
            slot.map_or(0.0, |slot| f32::from_bits(blocks.get(patch, slot as Slot)))
        };
        let levels = tessellator.levels(outer.map(level), inner.map(level));
        primitives.push(levels.map_or(0, |levels| tessellator.primitive_count(&levels)));
        levels.unwrap_or_default()
    };
    let levels = (0..blocks.count() as u32).map(levels_of).collect();
    Patches {
        blocks,
        levels,
        primitives,
    }
}
