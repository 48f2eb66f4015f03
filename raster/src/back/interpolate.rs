//! Fills the inputs of fragment records.
//!
//! Batches in a row that have the same primitives are a *run*. The vertex weights of a run are
//! found once for each basis. Each group of four varyings then stays in registers while it is
//! interpolated over the run.

use super::{
    batch::Batch,
    planes::{QuadPlanes, shifted},
    queue::MAX_BATCHES,
    shade::{Invocations, front_lanes},
};
use crate::{
    program::{Basis, Group},
    shuffle::{Four, mask_of, per_quad},
};
use lanes::{
    Word,
    interface::{Input, Interpolation, LIVE_SLOT, PlaneTerm, Sampling},
    kernel,
    vector::*,
};

const FLAT: Basis = Basis::Value(Interpolation::Flat);
const SMOOTH: Basis = Basis::Value(Interpolation::Perspective(Sampling::Center));

/// For each batch of a run, the result of [`QuadPlanes::weights`]. The first of the three is left
/// out where it is 1.
pub struct Weights([[Word; 3]; MAX_BATCHES]);

impl Default for Weights {
    fn default() -> Self {
        Self([[Word::ZERO; 3]; MAX_BATCHES])
    }
}

impl<B: Batch> Invocations<'_, B> {
    #[inline]
    pub fn write_inputs(&mut self, weights: &mut Weights) {
        let (cpu, records) = (self.context.pass.cpu, std::mem::take(&mut self.records));
        kernel!(cpu, |simd,
                      all: &Invocations<B>,
                      weights: &mut Weights,
                      records: &mut [Word]| {
            for index in 0..all.batches.len() {
                records[index * all.record_words + LIVE_SLOT] =
                    mask_of(simd, all.live(index)).into();
            }
            let mut start = 0;
            while start < all.batches.len() {
                let length = B::run_length(&all.batches[start..]);
                let records = &mut records[start * all.record_words..];
                all.write_run(simd, start, &mut weights.0[..length], records);
                start += length;
            }
        })(self, weights, records);
        for &(slot, input) in &self.shader.built_ins {
            kernel!(cpu, |simd,
                          all: &Invocations<B>,
                          input: Input,
                          words: &mut [Word]| {
                for index in 0..all.batches.len() {
                    words[index * all.record_words] = all.built_in(simd, index, input).into();
                }
            })(self, input, &mut records[slot.into()..]);
        }
        self.records = records;
    }

    /// Writes the varyings of the run at `start`, which has one batch for each of `weights`.
    #[inline(always)]
    fn write_run<S: Simd>(
        &self,
        simd: S,
        start: usize,
        weights: &mut [[Word; 3]],
        records: &mut [Word],
    ) {
        let (groups, record_words) = (&self.context.program.groups[..], self.record_words);
        let sources = self.context.sources_of(&self.batches[start]);
        let (is_per_pixel, mut weighed) = (self.sample.is_none(), FLAT);
        for (index, group) in groups.iter().enumerate() {
            let at_vertex = |vertex: usize| -> [&Four; 4] {
                let values = |quad: usize| sources[quad].varying(vertex, index);
                [values(0), values(1), values(2), values(3)]
            };
            let first = at_vertex(0);
            if group.basis == FLAT {
                let values = B::spread(simd, first);
                for batch in 0..weights.len() {
                    store(group, &mut records[batch * record_words..], |component| {
                        values[component]
                    });
                }
                continue;
            }
            if weighed != group.basis {
                weighed = group.basis;
                if weighed == SMOOTH && is_per_pixel {
                    self.weigh_at_centres(simd, start, weights);
                } else {
                    self.weigh(start, weighed, weights);
                }
            }
            let origin = B::spread(simd, first);
            let second = B::spread_differences(simd, first, at_vertex(1));
            let third = B::spread_differences(simd, first, at_vertex(2));
            let is_value = matches!(group.basis, Basis::Value(_));
            for (batch, [scale, towards_second, towards_third]) in weights.iter().enumerate() {
                let towards = [towards_second.f32(simd), towards_third.f32(simd)];
                let mut origin = origin;
                if !is_value {
                    std::hint::cold_path();
                    for value in &mut origin {
                        *value *= scale.f32(simd);
                    }
                }
                store(
                    group,
                    &mut records[batch * record_words..],
                    #[inline(always)]
                    |each| origin[each] + (second[each] * towards[0] + third[each] * towards[1]),
                );
            }
        }
    }

    /// The commonest basis.
    #[inline(always)]
    fn weigh_at_centres<S: Simd>(&self, simd: S, start: usize, weights: &mut [[Word; 3]]) {
        let (context, batches) = (self.context, &self.batches[start..][..weights.len()]);
        let planes = QuadPlanes::load::<B>(simd, context.primitives(&batches[0]));
        let (grid, is_affine) = (context.grid, planes.is_affine());
        for (batch, weights) in batches.iter().zip(weights) {
            let offsets = planes.offsets(batch.centres(simd, grid));
            let [first, second] = if is_affine {
                planes.screen_weights(offsets)
            } else {
                planes.perspective_weights(offsets)
            };
            (weights[1], weights[2]) = (first.into(), second.into());
        }
    }

    /// Any basis. This is a kernel of its own, so that its size costs the commonest nothing.
    #[inline(never)]
    fn weigh(&self, start: usize, basis: Basis, weights: &mut [[Word; 3]]) {
        kernel!(
            self.context.pass.cpu,
            |simd, all: &Invocations<B>, start: usize, basis: Basis, weights: &mut [[Word; 3]]| {
                let context = all.context;
                let planes = QuadPlanes::load::<B>(simd, context.primitives(&all.batches[start]));
                for (index, weights) in (start..).zip(weights) {
                    let points = match basis {
                        Basis::Value(
                            Interpolation::Linear(sampling) | Interpolation::Perspective(sampling),
                        ) => all.points(simd, index, sampling),
                        _ => all.batches[index].centres(simd, context.grid),
                    };
                    let [origin, first, second] = planes.weights(basis, planes.offsets(points));
                    *weights = [origin.into(), first.into(), second.into()];
                }
            }
        )(self, start, basis, weights);
    }

    /// Where on the screen each lane of a batch is sampled.
    #[inline(always)]
    fn points<S: Simd>(&self, simd: S, index: usize, sampling: Sampling) -> [F32<S>; 2] {
        let (context, pattern) = (self.context, &self.context.stage.pattern);
        let centres = self.batches[index].centres(simd, context.grid);
        match (self.sample, sampling) {
            (Some(_), Sampling::Center) if !context.draw.state.multisample.sample_shading => {
                centres
            }
            (Some(sample), _) => shifted(centres, pattern.offset(sample)),
            (None, Sampling::Centroid) => {
                // A pixel that is partly covered uses its first covered sample.
                let [x, y] = pattern.centroid;
                let mut points = shifted(centres, [x - 0.5, y - 0.5]);
                let samples = 0..pattern.count;
                let whole = (samples.clone())
                    .fold(u16::MAX, |all, sample| all & self.rasterized(index, sample));
                for sample in samples.rev() {
                    let mask = mask_of(simd, self.rasterized(index, sample) & !whole);
                    let [x, y] = shifted(centres, pattern.offset(sample));
                    points = [mask.select(x, points[0]), mask.select(y, points[1])];
                }
                points
            }
            (None, _) => centres,
        }
    }

    #[inline(always)]
    fn built_in<S: Simd>(&self, simd: S, index: usize, input: Input) -> U32<S> {
        let (context, batch) = (self.context, &self.batches[index]);
        let points = match input {
            Input::InverseWPlane(_) => batch.centres(simd, context.grid),
            _ => self.points(simd, index, Sampling::Sample),
        };
        let float = match input {
            Input::FragCoord(0) => points[0],
            Input::FragCoord(1) => points[1],
            Input::FragCoord(_) | Input::PointCoord(_) | Input::InverseWPlane(_) => {
                let planes = QuadPlanes::load::<B>(simd, context.primitives(batch));
                let offsets = planes.offsets(points);
                match input {
                    Input::FragCoord(2) => planes.depth(offsets),
                    Input::PointCoord(0) => planes.screen_weights(offsets)[0],
                    Input::PointCoord(_) => planes.screen_weights(offsets)[1],
                    Input::InverseWPlane(term) => planes.homogeneous_weights(term, offsets)[0],
                    _ => planes.homogeneous_weights(PlaneTerm::Center, offsets)[0],
                }
            }
            _ => return self.integer_built_in(simd, index, input).bitcast(),
        };
        float.bitcast()
    }

    #[inline(always)]
    fn integer_built_in<S: Simd>(&self, simd: S, index: usize, input: Input) -> I32<S> {
        let primitives = self.context.primitives(&self.batches[index]);
        match input {
            Input::FrontFacing => mask_of(simd, front_lanes(primitives)).to_vector(),
            Input::PrimitiveId => per_quad(simd, &primitives.map(|each| each.id)).bitcast(),
            Input::SampleId => I32::splat(simd, self.sample.unwrap_or(0) as i32),
            Input::SampleMask => {
                let mut mask = I32::splat(simd, 0);
                for sample in self.sample_range() {
                    mask |=
                        mask_of(simd, self.rasterized(index, sample)).to_vector() & (1 << sample);
                }
                mask
            }
            _ => I32::splat(simd, 0),
        }
    }
}

/// Writes each component of a group that the shader reads.
#[inline(always)]
fn store<S: Simd>(group: &Group, record: &mut [Word], value: impl Fn(usize) -> F32<S>) {
    for (component, slot) in group.destinations.into_iter().enumerate() {
        let Some(slot) = slot else { break };
        record[usize::from(slot)] = value(component).into();
    }
}
