//! Runs the fragment shader on the queued batches, and everything that follows it.

use super::{
    Context, Workspace,
    depth_stencil::Fragments,
    interpolate::{Invocations, QuadPlanes, front_lanes, splat_position},
    queue::{Batch, Field, MAX_BATCHES},
    tile::Tile,
};
use crate::{
    invoke::run_shader,
    pass::{DEPTH, STENCIL},
    program::Slot,
    shuffle::lanes_of,
};
use lanes::{
    Word,
    call::{MAX_SAMPLES, SystemValues},
    interface::LIVE_SLOT,
    kernel,
    vector::*,
};

/// Shades and writes all that is in the queue.
pub fn drain(context: &Context, workspace: &mut Workspace) {
    let Workspace {
        tile,
        queue,
        weights,
        records,
        scratch,
        ..
    } = workspace;
    let (stage, batches) = (context.stage, queue.batches());
    let Some(shader) = context
        .program
        .fragment
        .as_ref()
        .filter(|_| !batches.is_empty())
    else {
        return;
    };
    if stage.reads_tile_late {
        batches.iter_mut().for_each(Batch::find_overlaps);
    }
    let record_words = shader.shader.interface.record_words();
    if records.len() < MAX_BATCHES * record_words {
        records.resize(MAX_BATCHES * record_words, Word::ZERO);
    }
    let records = &mut records[..batches.len() * record_words];
    let values = SystemValues {
        view_index: context.view,
        sample_positions: stage.pattern.positions,
        ..SystemValues::default()
    };

    for call in 0..if stage.per_sample {
        stage.pattern.count
    } else {
        1
    } {
        let sample = stage.per_sample.then_some(call);
        let invocations = Invocations {
            context,
            shader,
            batches,
            sample,
            record_words,
        };
        if context.draw.statistics.is_some() {
            let live = batches
                .iter()
                .map(|batch| invocations.live(batch).count_ones());
            workspace.invocations += u64::from(live.sum::<u32>());
        }
        invocations.write_inputs(weights, records);
        // SAFETY: the caller of `Renderer::draw` keeps the resources alive.
        unsafe {
            run_shader(
                &shader.shader,
                &context.draw.resources,
                values,
                records,
                scratch,
            )
        };

        if stage.alters_coverage || stage.late_tests || stage.smooth_alpha.is_some() {
            for (batch, record) in batches
                .iter_mut()
                .zip(records.chunks_exact_mut(record_words))
            {
                let invocations = Invocations {
                    context,
                    shader,
                    batches: &[],
                    sample,
                    record_words,
                };
                kernel!(
                    context.pass.cpu,
                    |simd,
                     invocations: &Invocations,
                     batch: &mut Batch,
                     record: &mut [Word],
                     tile: &mut Tile| {
                        invocations.finish(simd, batch, record, tile)
                    }
                )(&invocations, batch, record, tile);
            }
        }
        let invocations = Invocations {
            context,
            shader,
            batches,
            sample,
            record_words,
        };
        for writer in context.writers {
            writer.write(&invocations, records, &mut tile.planes[writer.target]);
        }
    }
    if !stage.counts_early && context.draw.occlusion.is_some() {
        workspace.samples_passed += batches
            .iter()
            .map(|batch| batch.coverage.count())
            .sum::<u64>();
    }
    queue.reset();
}

impl Invocations<'_> {
    /// Takes away the samples that the shader's outputs and the late tests reject.
    #[inline(always)]
    fn finish<S: Simd>(&self, simd: S, batch: &mut Batch, record: &mut [Word], tile: &mut Tile) {
        let stage = self.context.stage;
        if let Some(alpha) = stage.smooth_alpha {
            self.smooth(simd, batch, alpha, record);
        }
        let mut kept = [u16::MAX; MAX_SAMPLES];
        for sample in self.samples() {
            let mut lanes = batch.coverage.sample(sample);
            if stage.alters_coverage {
                lanes &= self.kept_by_shader(simd, record, sample);
            }
            if stage.late_tests && lanes != 0 {
                lanes = self.test(simd, batch, record, tile, (sample, lanes));
            }
            kept[sample] = lanes;
        }
        batch.coverage.keep(kept);
    }

    /// Scales alpha by how much of each pixel the line's rectangle covers.
    #[inline(always)]
    fn smooth<S: Simd>(&self, simd: S, batch: &Batch, alpha: Slot, record: &mut [Word]) {
        let planes = QuadPlanes::load(simd, self.primitives(batch));
        let offsets = planes.offsets(self.pixels(simd, batch), splat_position(simd, [0.5; 2]));
        let [along, across] = planes.screen_weights(offsets);
        let [step_x, step_y] = planes.weight_steps[0];
        let length = F32::splat(simd, 1.0) / (step_x * step_x + step_y * step_y).sqrt();
        let half_width = self.context.draw.state.rasterization.clamped_line_width() / 2.0;
        let lengthwise =
            min(along * length + 0.5, length) - max(along * length - 0.5, F32::splat(simd, 0.0));
        let coverage =
            clamp(lengthwise, 0.0, 1.0) * clamp(-across.abs() + (half_width + 0.5), 0.0, 1.0);
        let alpha = &mut record[usize::from(alpha)];
        *alpha = (alpha.f32(simd) * coverage).into();
    }

    #[inline(always)]
    fn kept_by_shader<S: Simd>(&self, simd: S, record: &[Word], sample: usize) -> u16 {
        let stage = self.context.stage;
        let mut kept = record[LIVE_SLOT].mask(simd);
        if let Some(slot) = self.shader.sample_mask {
            kept &= !(record[usize::from(slot)].i32(simd) & (1 << sample)).simd_eq(0);
        }
        if let Some(slot) = stage.coverage_alpha {
            let threshold = (sample as f32 + 0.5) / stage.pattern.count as f32;
            kept &= record[usize::from(slot)].f32(simd).simd_ge(threshold);
        }
        lanes_of(kept)
    }

    /// Runs the late tests on some lanes of one sample, and returns those that pass.
    #[inline(always)]
    fn test<S: Simd>(
        &self,
        simd: S,
        batch: &Batch,
        record: &[Word],
        tile: &mut Tile,
        (sample, lanes): (usize, u16),
    ) -> u16 {
        let (context, stage, tests) = (self.context, self.context.stage, &self.context.stage.tests);
        let primitives = self.primitives(batch);
        let depth = match self.shader.depth {
            Some(slot) => record[usize::from(slot)].f32(simd),
            None => {
                let planes = QuadPlanes::load(simd, primitives);
                let position = splat_position(simd, stage.pattern.positions[sample]);
                planes.depth(planes.offsets(self.pixels(simd, batch), position))
            }
        };
        let mut fragments = Fragments {
            depth: tests.encode(depth, context.depth_range).into(),
            stencil_reference: self
                .shader
                .stencil_reference
                .map(|slot| &record[usize::from(slot)]),
            front: true,
            lanes: 0,
        };
        let targets = [(DEPTH, tests.depth_stride), (STENCIL, tests.stencil_stride)].map(
            |(target, stride)| {
                (
                    target,
                    Field {
                        stride,
                        offset: sample,
                    },
                )
            },
        );
        let (front, mut passed) = (front_lanes(primitives), 0);
        for part in batch.parts() {
            let mut stored = [Word::ZERO; 2];
            for (stored, &(target, field)) in stored.iter_mut().zip(&targets) {
                if stage.uses(target) {
                    *stored = batch.read(simd, &tile.planes[target], field).into();
                }
            }
            for (is_front, facing) in [(true, front), (false, !front)] {
                (fragments.front, fragments.lanes) = (is_front, lanes & part & facing);
                if fragments.lanes != 0 {
                    let [depth, stencil] = &mut stored;
                    passed |= tests.run(context.pass.cpu, &fragments, depth, stencil);
                }
            }
            for (stored, &(target, field)) in stored.iter().zip(&targets) {
                if stage.written >> target & 1 != 0 {
                    batch.write(
                        &mut tile.planes[target],
                        field,
                        stored.u32(simd),
                        lanes & part,
                        u32::MAX,
                    );
                }
            }
        }
        passed
    }
}
