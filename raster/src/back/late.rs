//! What comes between the fragment shader and the colour writers: smooth lines, the samples that
//! the shader drops, and the tests that had to wait for it.

use super::{
    batch::{Batch, Field},
    depth_stencil::Fragments,
    planes::{QuadPlanes, shifted},
    shade::{Invocations, front_lanes},
    tile::Tile,
};
use crate::{
    pass::{DEPTH, STENCIL},
    program::Slot,
    shuffle::lanes_of,
};
use lanes::{Word, interface::LIVE_SLOT, kernel, vector::*};

impl<B: Batch> Invocations<'_, B> {
    /// Takes away the samples that the shader's outputs and the late tests reject.
    #[inline]
    pub fn run_late_steps(&mut self, tile: &mut Tile) {
        let cpu = self.context.pass.cpu;
        kernel!(cpu, |simd, all: &mut Invocations<B>, tile: &mut Tile| {
            let stage = all.context.stage;
            for index in 0..all.batches.len() {
                if let Some(alpha) = stage.smooth_alpha {
                    all.smooth(simd, index, alpha);
                }
                for sample in all.sample_range() {
                    let mut lanes = all.coverage(index, sample);
                    if stage.alters_coverage {
                        lanes &= all.kept_by_shader(simd, index, sample);
                    }
                    if stage.late_tests && lanes != 0 {
                        lanes = all.test(simd, index, tile, sample, lanes);
                    }
                    all.set_coverage(index, sample, lanes);
                }
            }
        })(self, tile);
    }

    #[inline(always)]
    fn output(&self, index: usize, slot: Slot) -> &Word {
        &self.records[index * self.record_words + usize::from(slot)]
    }

    /// Scales alpha by how much of each pixel the line's rectangle covers.
    #[inline(always)]
    fn smooth<S: Simd>(&mut self, simd: S, index: usize, alpha: Slot) {
        let (context, batch) = (self.context, &self.batches[index]);
        let planes = QuadPlanes::load::<B>(simd, context.primitives(batch));
        let [along, across] =
            planes.screen_weights(planes.offsets(batch.centres(simd, context.grid)));
        let [step_x, step_y] = planes.weight_steps[0];
        let length = F32::splat(simd, 1.0) / (step_x * step_x + step_y * step_y).sqrt();
        let half_width = context.draw.state.rasterization.clamped_line_width() / 2.0;
        let lengthwise =
            min(along * length + 0.5, length) - max(along * length - 0.5, F32::splat(simd, 0.0));
        let coverage =
            clamp(lengthwise, 0.0, 1.0) * clamp(-across.abs() + (half_width + 0.5), 0.0, 1.0);
        let alpha = &mut self.records[index * self.record_words + usize::from(alpha)];
        *alpha = (alpha.f32(simd) * coverage).into();
    }

    #[inline(always)]
    fn kept_by_shader<S: Simd>(&self, simd: S, index: usize, sample: usize) -> u16 {
        let stage = self.context.stage;
        let mut kept = self.output(index, LIVE_SLOT as Slot).mask(simd);
        if let Some(slot) = self.shader.sample_mask {
            kept &= !(self.output(index, slot).i32(simd) & (1 << sample)).simd_eq(0);
        }
        if let Some(slot) = stage.coverage_alpha {
            let threshold = (sample as f32 + 0.5) / stage.pattern.count as f32;
            kept &= self.output(index, slot).f32(simd).simd_ge(threshold);
        }
        lanes_of(kept)
    }

    /// Runs the late tests on some lanes of one sample, and returns those that pass.
    #[inline(always)]
    fn test<S: Simd>(
        &self,
        simd: S,
        index: usize,
        tile: &mut Tile,
        sample: usize,
        lanes: u16,
    ) -> u16 {
        let (context, stage, tests) = (self.context, self.context.stage, &self.context.stage.tests);
        let batch = &self.batches[index];
        let primitives = context.primitives(batch);
        let depth = match self.shader.depth {
            Some(slot) => self.output(index, slot).f32(simd),
            None => {
                let planes = QuadPlanes::load::<B>(simd, primitives);
                let offsets = planes.offsets(batch.centres(simd, context.grid));
                planes.depth(shifted(offsets, stage.pattern.offset(sample)))
            }
        };
        let mut fragments = Fragments {
            depth: tests.encode(depth, context.depth_range),
            stencil_reference: (self.shader.stencil_reference).map(|slot| self.output(index, slot)),
            front: true,
            lanes: 0,
        };
        let field = |stride| Field {
            stride,
            offset: sample,
        };
        let targets = [
            (DEPTH, field(tests.depth_stride)),
            (STENCIL, field(tests.stencil_stride)),
        ];
        let front = if stage.tests_use(STENCIL) {
            front_lanes(primitives)
        } else {
            u16::MAX
        };
        let mut passed = 0;
        for part in batch.parts() {
            let mut stored = [Word::ZERO; 2];
            for (stored, &(target, field)) in stored.iter_mut().zip(&targets) {
                if stage.tests_use(target) {
                    *stored = batch.read(simd, &tile.planes[target], field).into();
                }
            }
            for (is_front, facing) in [(true, front), (false, !front)] {
                (fragments.front, fragments.lanes) = (is_front, lanes & part & facing);
                if fragments.lanes != 0 {
                    let [depth, stencil] = &mut stored;
                    passed |= tests.run(&fragments, depth, stencil);
                }
            }
            for (stored, &(target, field)) in stored.iter().zip(&targets) {
                if tests.written >> target & 1 != 0 {
                    let plane = &mut tile.planes[target];
                    batch.write(plane, field, stored.u32(simd), lanes & part, u32::MAX);
                }
            }
        }
        passed
    }
}
