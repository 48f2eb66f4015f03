//! Fills the inputs of fragment records.
//!
//! It makes short loops over all the batches of a call, whose rounds the CPU can overlap: one finds
//! the vertex weights of a basis, and one for each group then interpolates four varyings. Blocks in
//! a row that have the same primitive keep its values in registers.

use super::{
    batch::Batch,
    conservative::fully_covered,
    planes::{QuadPlanes, shifted},
    queue::MAX_BATCHES,
    shade::{Invocations, front_lanes},
    stretch::{Source, sources_of},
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

pub const FLAT: Basis = Basis::Value(Interpolation::Flat);
const SMOOTH: Basis = Basis::Value(Interpolation::Perspective(Sampling::Center));

/// For each batch, the result of [`QuadPlanes::weights`]. The first of the three is left
/// out where it is 1.
pub struct Weights([[Word; 3]; MAX_BATCHES]);

impl Default for Weights {
    fn default() -> Self {
        Self([[Word::ZERO; 3]; MAX_BATCHES])
    }
}

/// The values of a group at a batch's first vertices, and their differences to the other two.
struct Terms<S: Simd> {
    origin: [F32<S>; 4],
    differences: [[F32<S>; 4]; 2],
}

/// The records of a call, as the inputs of one group.
struct Destination<'a> {
    records: &'a mut [Word],
    record_words: usize,
    slots: [usize; 4],
    count: usize,
}

impl<'a> Destination<'a> {
    #[inline(always)]
    fn new(group: &Group, records: &'a mut [Word], record_words: usize) -> Self {
        let (mut slots, mut count) = ([0; 4], 0);
        for (slot, destination) in slots.iter_mut().zip(&group.destinations) {
            // The limit changes no slot, but spares each store its bounds check.
            *slot = usize::from(destination.unwrap_or(0)).min(record_words - 1);
            count += usize::from(destination.is_some());
        }
        Self {
            records,
            record_words,
            slots,
            count,
        }
    }

    /// Writes the components that the shader reads to the next record.
    #[inline(always)]
    fn push<S: Simd>(&mut self, value: impl Fn(usize) -> F32<S>) {
        let record;
        (record, self.records) = std::mem::take(&mut self.records).split_at_mut(self.record_words);
        for (component, slot) in self.slots.into_iter().enumerate() {
            record[slot] = value(component).into();
            if component + 1 == self.count {
                break;
            }
        }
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
            all.write_live(simd, records);
            all.write_varyings(simd, &mut weights.0[..all.batches.len()], records);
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

    #[inline(always)]
    fn write_live<S: Simd>(&self, simd: S, records: &mut [Word]) {
        let (record_words, mut word) = (self.record_words, LIVE_SLOT);
        match self.sample {
            None => {
                for batch in &*self.batches {
                    records[word] = mask_of(simd, batch.pixels()).into();
                    word += record_words;
                }
            }
            Some(sample) => {
                for samples in &*self.samples {
                    records[word] = mask_of(simd, samples.coverage.0[sample]).into();
                    word += record_words;
                }
            }
        }
    }

    #[inline(always)]
    fn write_varyings<S: Simd>(&self, simd: S, weights: &mut [[Word; 3]], records: &mut [Word]) {
        let mut weighed = FLAT;
        for (index, group) in self.context.program.groups.iter().enumerate() {
            let destination = Destination::new(group, records, self.record_words);
            if group.basis == FLAT {
                if destination.count > 0 {
                    self.copy_flat(simd, index, destination);
                }
                continue;
            }
            if weighed != group.basis {
                weighed = group.basis;
                if weighed == SMOOTH && self.sample.is_none() {
                    self.weigh_at_centres(simd, weights);
                } else {
                    self.weigh(weighed, weights);
                }
            }
            match group.basis {
                Basis::Value(_) => self.interpolate::<_, false>(simd, index, weights, destination),
                _ => self.interpolate::<_, true>(simd, index, weights, destination),
            }
        }
    }

    #[inline(always)]
    fn copy_flat<S: Simd>(&self, simd: S, group: usize, mut destination: Destination) {
        let sources = self.context.sources;
        for batch in &*self.batches {
            // SAFETY: the group is one of the program's.
            let values = B::spread(simd, unsafe {
                at_vertex(sources_of(sources, batch), 0, group)
            });
            destination.push(|component| values[component]);
        }
    }

    /// With `SCALES_ORIGIN`, the first of the weights is not 1.
    #[inline(always)]
    fn interpolate<S: Simd, const SCALES_ORIGIN: bool>(
        &self,
        simd: S,
        group: usize,
        weights: &[[Word; 3]],
        mut destination: Destination,
    ) {
        let (sources, batches, mut index) = (self.context.sources, &*self.batches, 0);
        while let Some(&first) = batches.get(index) {
            // SAFETY: the group is one of the program's.
            let terms = unsafe { Terms::load::<B>(simd, sources_of(sources, &first), group) };
            loop {
                let [scale, second, third] = &weights[index];
                let (scale, second, third) = (scale.f32(simd), second.f32(simd), third.f32(simd));
                destination.push(
                    #[inline(always)]
                    |component| {
                        let (origin, [to_second, to_third]) =
                            (terms.origin[component], &terms.differences);
                        let origin = if SCALES_ORIGIN {
                            origin * scale
                        } else {
                            origin
                        };
                        origin + (to_second[component] * second + to_third[component] * third)
                    },
                );
                index += 1;
                if !batches
                    .get(index)
                    .is_some_and(|next| next.continues(&first))
                {
                    break;
                }
            }
        }
    }

    /// The commonest basis.
    #[inline(always)]
    fn weigh_at_centres<S: Simd>(&self, simd: S, weights: &mut [[Word; 3]]) {
        let (context, batches, mut index) = (*self.context, &*self.batches, 0);
        while let Some(&first) = batches.get(index) {
            let planes = QuadPlanes::load::<B>(simd, context.primitives(&first));
            let is_affine = planes.is_affine();
            loop {
                let offsets = planes.offsets(batches[index].centres(simd, context.grid));
                let [second, third] = if is_affine {
                    planes.screen_weights(offsets)
                } else {
                    planes.perspective_weights(offsets)
                };
                (weights[index][1], weights[index][2]) = (second.into(), third.into());
                index += 1;
                if !batches
                    .get(index)
                    .is_some_and(|next| next.continues(&first))
                {
                    break;
                }
            }
        }
    }

    /// Any basis. This is a kernel of its own, so that its size costs the commonest nothing.
    #[inline(never)]
    fn weigh(&self, basis: Basis, weights: &mut [[Word; 3]]) {
        kernel!(
            self.context.pass.cpu,
            |simd, all: &Invocations<B>, basis: Basis, weights: &mut [[Word; 3]]| {
                let context = all.context;
                for (index, (batch, weights)) in all.batches.iter().zip(weights).enumerate() {
                    let planes = QuadPlanes::load::<B>(simd, context.primitives(batch));
                    let points = match basis {
                        Basis::Value(
                            Interpolation::Linear(sampling) | Interpolation::Perspective(sampling),
                        ) => all.points(simd, index, sampling),
                        _ => batch.centres(simd, context.grid),
                    };
                    let [origin, first, second] = planes.weights(basis, planes.offsets(points));
                    *weights = [origin.into(), first.into(), second.into()];
                }
            }
        )(self, basis, weights);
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
                if let Some(mask) = self.coarse_mask(simd, index) {
                    return self.coarse_centroid(simd, index, mask);
                }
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
            Input::Pixel(_) => {
                let to_first = self.rate().size().map(|side| 0.5 - side as f32 / 2.0);
                shifted(batch.centres(simd, context.grid), to_first)
            }
            _ => self.points(simd, index, Sampling::Sample),
        };
        let float = match input {
            Input::FragCoord(0) | Input::Pixel(0) => points[0],
            Input::FragCoord(1) | Input::Pixel(_) => points[1],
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
            Input::FullyCovered => {
                let (context, batch) = (self.context, &self.batches[index]);
                let centres = batch.centres(simd, context.grid);
                let size = self.rate().size().map(|side| side as i32);
                mask_of(simd, fully_covered(context, batch, centres, size)).to_vector()
            }
            Input::PrimitiveId => per_quad(simd, &primitives.map(|each| each.details.id)).bitcast(),
            Input::SampleId => I32::splat(simd, self.sample.unwrap_or(0) as i32),
            Input::SampleMask => {
                if let Some(mask) = self.coarse_mask(simd, index) {
                    return self.shown_mask(mask).bitcast();
                }
                let mut mask = I32::splat(simd, 0);
                for sample in self.sample_range() {
                    let lanes = match self.context.stage.post_depth_coverage {
                        true => self.coverage(index, sample),
                        false => self.rasterized(index, sample),
                    };
                    mask |= mask_of(simd, lanes).to_vector() & (1 << sample);
                }
                mask
            }
            Input::ShadingRate if !self.has_densities() => {
                I32::splat(simd, self.rate().code() as i32)
            }
            Input::FragSize(axis) if self.has_densities() => {
                I32::splat(simd, self.rate().size()[usize::from(axis) % 2] as i32)
            }
            Input::InvocationCount if self.sample.is_some() => {
                I32::splat(simd, self.context.stage.pattern.count as i32)
            }
            Input::FragSize(_) | Input::InvocationCount => I32::splat(simd, 1),
            _ => I32::splat(simd, 0),
        }
    }
}

impl<S: Simd> Terms<S> {
    /// # Safety
    /// As for [`Source::varying`].
    #[inline(always)]
    unsafe fn load<B: Batch>(simd: S, sources: [Source; 4], group: usize) -> Self {
        // SAFETY: the caller vouches for the group.
        let [first, second, third] = unsafe {
            [
                at_vertex(sources, 0, group),
                at_vertex(sources, 1, group),
                at_vertex(sources, 2, group),
            ]
        };
        Self {
            origin: B::spread(simd, first),
            differences: [
                B::spread_differences(simd, first, second),
                B::spread_differences(simd, first, third),
            ],
        }
    }
}

/// One group of varyings at one vertex of each quad's primitive.
///
/// # Safety
/// As for [`Source::varying`].
#[inline(always)]
unsafe fn at_vertex<'a>(sources: [Source<'a>; 4], vertex: usize, group: usize) -> [&'a Four; 4] {
    // SAFETY: the caller vouches for the group.
    let values = |quad: usize| unsafe { sources[quad].varying(vertex, group) };
    [values(0), values(1), values(2), values(3)]
}
