//! Runs the fragment shader on a draw's fragments, and everything that follows it.

use super::{
    Context,
    batch::{Batch, Packed},
    coarse::{Caller, Coarse, CoarseShading},
    fragments::{Fragment, FragmentList, Samples},
    inputs,
    interpolate::Weights,
    queue::{Batches, MAX_BATCHES, Queue},
    solid,
    tile::Tile,
};
use crate::{
    invoke::{Groups, call},
    primitive::Primitive,
    program::FragmentShader,
};
use lanes::{
    Word,
    call::{Call, SystemValues},
};
use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
};

/// A thread's memory for shading.
#[derive(Default)]
pub struct Shading {
    queue: Queue,
    weights: Weights,
    records: Vec<Word>,
    scratch: Vec<Word>,
    coarse: Option<Box<CoarseShading>>,
}

/// The batches of one kind in a shader call.
pub struct Invocations<'a, B> {
    pub context: &'a Context<'a>,
    pub shader: &'a FragmentShader,
    pub batches: &'a mut [B],
    pub samples: &'a mut [Samples],
    pub records: &'a mut [Word],
    pub record_words: usize,
    /// There is one record, for all the batches.
    pub shares_record: bool,
    /// The one sample that is shaded, or `None` for whole pixels.
    pub sample: Option<usize>,
    /// Present if the draw is shaded coarsely. Lanes are then fragments before the shader, and pixels
    /// after it.
    pub coarse: Option<Coarse<'a>>,
}

/// The batches of a shader call, and their records.
struct Job<'a> {
    context: &'a Context<'a>,
    shader: &'a FragmentShader,
    batches: Batches<'a>,
    records: &'a mut [Word],
}

impl Shading {
    /// Shades and writes the fragments in `range`.
    pub fn shade(
        &mut self,
        context: &Context,
        list: &mut FragmentList,
        mut range: Range<usize>,
        tile: &mut Tile,
    ) {
        let (stage, resources) = (context.stage, &context.draw.resources);
        let Some(fragment) = context.program.fragment_shader(&context.draw.state) else {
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
        let groups = Groups {
            count: 1,
            batches: 0,
        };
        let mut call = call(
            &fragment.shader,
            resources,
            groups,
            values,
            &mut [],
            &mut self.scratch,
        );
        call.image = inputs::image_fn(stage);
        let (cpu, record_words) = (context.pass.cpu, stage.record_words);
        if let Some(rates) = &stage.rates {
            let caller = Caller {
                context,
                shader: fragment,
                call: &mut call,
                weights: &mut self.weights,
                records: &mut self.records,
                list,
                tile,
            };
            return (self.coarse.get_or_insert_default()).shade(rates, range, caller);
        }
        while !range.is_empty() {
            let solid = solid::next_run(context, &list.fragments, range.clone());
            let solid = solid.unwrap_or(range.end..range.end);
            let mut before = range.start..solid.start;
            while !before.is_empty() {
                let batches = self.queue.fill(cpu, stage, list, &mut before);
                let mut job = Job {
                    context,
                    shader: fragment,
                    records: &mut self.records[..batches.samples.len() * record_words],
                    batches,
                };
                job.run(&mut call, &mut self.weights, tile);
            }
            range.start = solid.end;
            if !solid.is_empty() {
                let mut job = Job {
                    context,
                    shader: fragment,
                    records: &mut self.records[..record_words],
                    batches: Batches::in_place(list, solid),
                };
                job.run_solid(&mut call, &mut self.weights, tile);
            }
        }
    }
}

impl Job<'_> {
    #[inline(always)]
    fn run(&mut self, call: &mut Call, weights: &mut Weights, tile: &mut Tile) {
        let (stage, count) = (self.context.stage, self.batches.samples.len());
        let calls = if stage.per_sample {
            stage.pattern.count
        } else {
            1
        };
        for sample in 0..calls * usize::from(count > 0) {
            let sample = stage.per_sample.then_some(sample);
            let (mut blocks, mut packed) = self.invocations(sample);
            blocks.start(weights);
            packed.start(weights);
            self.call_shader(call, count);
            let (mut blocks, mut packed) = self.invocations(sample);
            blocks.finish(tile);
            packed.finish(tile);
        }
    }

    /// Shades the first block, and writes its colours to all.
    fn run_solid(&mut self, call: &mut Call, weights: &mut Weights, tile: &mut Tile) {
        self.sharing_one_record(1).start(weights);
        self.call_shader(call, 1);
        self.sharing_one_record(self.batches.blocks.len())
            .finish(tile);
    }

    #[inline(always)]
    fn call_shader(&mut self, call: &mut Call, batches: usize) {
        (call.records, call.batch_count) = (self.records.as_mut_ptr(), batches as u32);
        // SAFETY: the records and scratch have the sizes that the shader states, and the caller of
        // `Renderer::draw` keeps the resources alive.
        unsafe { (self.shader.shader.entry)(call) };
    }

    fn sharing_one_record(&mut self, blocks: usize) -> Invocations<'_, Fragment> {
        Invocations {
            context: self.context,
            shader: self.shader,
            batches: &mut self.batches.blocks[..blocks],
            samples: &mut self.batches.samples[..blocks],
            record_words: self.records.len(),
            records: self.records,
            shares_record: true,
            sample: None,
            coarse: None,
        }
    }

    #[inline(always)]
    fn invocations(
        &mut self,
        sample: Option<usize>,
    ) -> (Invocations<'_, Fragment>, Invocations<'_, Packed>) {
        let Self {
            context, shader, ..
        } = *self;
        let (count, record_words) = (self.batches.blocks.len(), context.stage.record_words);
        let samples = self.batches.samples.split_at_mut(count);
        let records = self.records.split_at_mut(count * record_words);
        let blocks = Invocations {
            context,
            shader,
            batches: self.batches.blocks,
            samples: samples.0,
            records: records.0,
            record_words,
            shares_record: false,
            sample,
            coarse: None,
        };
        let packed = Invocations {
            context,
            shader,
            batches: self.batches.packed,
            samples: samples.1,
            records: records.1,
            record_words,
            shares_record: false,
            sample,
            coarse: None,
        };
        (blocks, packed)
    }
}

impl<B: Batch> Invocations<'_, B> {
    /// Does what comes before the shader.
    #[inline(always)]
    pub fn start(&mut self, weights: &mut Weights) {
        if self.batches.is_empty() {
            return;
        }
        if let Some(statistics) = &self.context.draw.statistics {
            let live = |index: usize| match self.sample {
                Some(sample) => self.coverage(index, sample),
                None => self.batches[index].pixels(),
            };
            count(
                &statistics.fragment_invocations,
                (0..self.batches.len()).map(live),
            );
        }
        self.write_inputs(weights);
    }

    /// Does what comes after the shader.
    #[inline(always)]
    pub fn finish(&mut self, tile: &mut Tile) {
        if self.batches.is_empty() {
            return;
        }
        let (context, stage) = (self.context, self.context.stage);
        if stage.has_late_steps() {
            self.run_late_steps(tile);
        }
        for writer in context.writers {
            writer.write(self, &mut tile.planes[writer.target]);
        }
        if let Some(occlusion) = context
            .draw
            .occlusion
            .as_ref()
            .filter(|_| !stage.counts_early)
        {
            for sample in self.sample_range() {
                count(
                    occlusion,
                    (0..self.batches.len()).map(|index| self.coverage(index, sample)),
                );
            }
        }
    }

    /// The distance between the records of two batches in a row.
    #[inline(always)]
    pub fn record_step(&self) -> usize {
        if self.shares_record {
            0
        } else {
            self.record_words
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

    /// The lanes of a batch whose `sample` is to be written.
    #[inline(always)]
    pub fn coverage(&self, index: usize, sample: usize) -> u16 {
        match self.context.stage.is_multisampled {
            true => self.samples[index].coverage.0[sample],
            false => self.batches[index].pixels(),
        }
    }

    #[inline(always)]
    pub fn set_coverage(&mut self, index: usize, sample: usize, lanes: u16) {
        match self.context.stage.is_multisampled {
            true => self.samples[index].coverage.0[sample] = lanes,
            false => self.batches[index].set_pixels(lanes),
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
}

#[inline(never)]
fn count(counter: &AtomicU64, masks: impl Iterator<Item = u16>) {
    counter.fetch_add(
        masks.map(u16::count_ones).sum::<u32>().into(),
        Ordering::Relaxed,
    );
}

/// The lanes of the quads whose primitives face front.
#[inline(always)]
pub fn front_lanes(primitives: [&Primitive; 4]) -> u16 {
    let quads = primitives.iter().enumerate();
    quads.fold(0, |lanes, (quad, primitive)| {
        lanes | (u16::from(primitive.details.face.is_front()) * 0xf) << (4 * quad)
    })
}
