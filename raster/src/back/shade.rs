//! Runs the fragment shader on a draw's fragments, and everything that follows it.

use super::{
    Context,
    batch::Batch,
    fragments::{FragmentList, Samples},
    interpolate::Weights,
    queue::{Batches, MAX_BATCHES, Queue},
    tile::Tile,
};
use crate::{invoke::run_shader, primitive::Primitive, program::FragmentShader};
use lanes::{Word, call::SystemValues};
use std::{ops::Range, sync::atomic::Ordering};

/// A thread's memory for shading.
#[derive(Default)]
pub struct Shading {
    queue: Queue,
    weights: Weights,
    records: Vec<Word>,
    scratch: Vec<Word>,
}

/// The batches of one kind in a shader call.
pub struct Invocations<'a, B> {
    pub context: &'a Context<'a>,
    pub shader: &'a FragmentShader,
    pub batches: &'a [B],
    pub samples: &'a mut [Samples],
    pub records: &'a mut [Word],
    pub record_words: usize,
    /// The one sample that is shaded, or `None` for whole pixels.
    pub sample: Option<usize>,
}

/// The part of a shader call that comes before or after the shader.
enum Half<'a> {
    Inputs(&'a mut Weights),
    Outputs(&'a mut Tile),
}

impl Shading {
    /// Shades and writes the fragments in `range`.
    pub fn shade(
        &mut self,
        context: &Context,
        list: &FragmentList,
        mut range: Range<usize>,
        tile: &mut Tile,
    ) {
        let (stage, draw) = (context.stage, context.draw);
        let Some(shader) = &context.program.fragment else {
            return;
        };
        if self.records.len() < MAX_BATCHES * stage.record_words {
            self.records
                .resize(MAX_BATCHES * stage.record_words, Word::ZERO);
        }
        let values = SystemValues {
            view_index: context.view,
            sample_positions: stage.pattern.positions,
            ..SystemValues::default()
        };
        let calls = if stage.per_sample {
            stage.pattern.count
        } else {
            1
        };
        while !range.is_empty() {
            let mut batches = self.queue.fill(context.pass.cpu, stage, list, &mut range);
            let records = &mut self.records[..batches.samples.len() * stage.record_words];
            for call in 0..calls {
                let sample = stage.per_sample.then_some(call);
                let inputs = Half::Inputs(&mut self.weights);
                inputs.run(context, shader, &mut batches, records, sample);
                // SAFETY: the caller of `Renderer::draw` keeps the resources alive.
                unsafe {
                    run_shader(
                        &shader.shader,
                        &draw.resources,
                        values,
                        records,
                        &mut self.scratch,
                    )
                };
                Half::Outputs(tile).run(context, shader, &mut batches, records, sample);
            }
            if let Some(occlusion) = draw.occlusion.as_ref().filter(|_| !stage.counts_early) {
                let count = |samples: &Samples| match stage.is_multisampled {
                    true => samples.coverage.count(),
                    false => samples.coverage.0[0].count_ones().into(),
                };
                occlusion.fetch_add(batches.samples.iter().map(count).sum(), Ordering::Relaxed);
            }
        }
    }
}

impl Half<'_> {
    /// Does it for the whole blocks, and then for the packed batches.
    #[inline]
    fn run(
        mut self,
        context: &Context,
        shader: &FragmentShader,
        batches: &mut Batches,
        records: &mut [Word],
        sample: Option<usize>,
    ) {
        let (blocks, record_words) = (batches.blocks.len(), context.stage.record_words);
        let samples = batches.samples.split_at_mut(blocks);
        let records = records.split_at_mut(blocks * record_words);
        self.apply(&mut Invocations {
            context,
            shader,
            batches: batches.blocks,
            samples: samples.0,
            records: records.0,
            record_words,
            sample,
        });
        self.apply(&mut Invocations {
            context,
            shader,
            batches: batches.packed,
            samples: samples.1,
            records: records.1,
            record_words,
            sample,
        });
    }

    #[inline]
    fn apply<B: Batch>(&mut self, invocations: &mut Invocations<B>) {
        if invocations.batches.is_empty() {
            return;
        }
        let context = invocations.context;
        match self {
            Self::Inputs(weights) => {
                invocations.count();
                invocations.write_inputs(weights);
            }
            Self::Outputs(tile) => {
                invocations.finish(tile);
                for writer in context.writers {
                    writer.write(invocations, &mut tile.planes[writer.target]);
                }
            }
        }
    }
}

impl<B: Batch> Invocations<'_, B> {
    /// The lanes of a batch that are shaded.
    #[inline(always)]
    pub fn live(&self, index: usize) -> u16 {
        match self.sample {
            Some(sample) => self.samples[index].coverage.0[sample],
            None => self.batches[index].pixels(),
        }
    }

    /// The samples that each invocation stands for.
    #[inline(always)]
    pub fn sample_range(&self) -> Range<usize> {
        match self.sample {
            Some(sample) => sample..sample + 1,
            None => 0..self.context.stage.pattern.count,
        }
    }

    /// The lanes of a batch whose `sample` the primitive covers, whatever the early tests said.
    #[inline(always)]
    pub fn rasterized(&self, index: usize, sample: usize) -> u16 {
        match self.context.stage.is_multisampled {
            true => self.samples[index].rasterized.0[sample],
            false => self.batches[index].pixels(),
        }
    }

    #[inline]
    fn count(&self) {
        if let Some(statistics) = &self.context.draw.statistics {
            let live = (0..self.batches.len()).map(|index| self.live(index).count_ones());
            let invocations = &statistics.fragment_invocations;
            invocations.fetch_add(live.sum::<u32>().into(), Ordering::Relaxed);
        }
    }
}

/// The lanes of the quads whose primitives face front.
#[inline(always)]
pub fn front_lanes(primitives: [&Primitive; 4]) -> u16 {
    let quads = primitives.iter().enumerate();
    quads.fold(0, |lanes, (quad, primitive)| {
        lanes | (u16::from(primitive.face.is_front()) * 0xf) << (4 * quad)
    })
}
