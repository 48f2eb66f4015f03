//! Fills the inputs of fragment records.
//!
//! Each quad may come from another primitive, so a primitive's values are loaded four at a time
//! into its quad's lanes, and then spread across them. Batches in a row with the same primitives
//! share those loads.

use super::{
    Context,
    block::{BLOCK_SIZE, BLOCKS_PER_ROW},
    depth_stencil::depth_at,
    queue::{Batch, MAX_BATCHES},
};
use crate::{
    primitive::Primitive,
    program::{Basis, FragmentShader, Group},
    shuffle::{Four, join, mask_of, per_quad, spread, spread_all},
};
use lanes::{
    LANES, Word,
    interface::{Input, Interpolation, LIVE_SLOT, PlaneTerm, Sampling},
    kernel,
    vector::*,
};

/// For each batch, the factors of the first vertex's value and of the other two's differences from
/// it.
pub struct Weights([[Word; 3]; MAX_BATCHES]);

impl Default for Weights {
    fn default() -> Self {
        Self([[Word::ZERO; 3]; MAX_BATCHES])
    }
}

/// The batches of one shader call.
#[derive(Clone, Copy)]
pub struct Invocations<'a> {
    pub context: &'a Context<'a>,
    pub shader: &'a FragmentShader,
    pub batches: &'a [Batch],
    /// The one sample that is shaded, or `None` for whole pixels.
    pub sample: Option<usize>,
    pub record_words: usize,
}

/// The planes of the primitives of a batch, lane by lane.
pub struct QuadPlanes<S: Simd> {
    origin: [F32<S>; 2],
    depth: F32<S>,
    depth_steps: [F32<S>; 2],
    pub weight_steps: [[F32<S>; 2]; 2],
    inverse_w: [F32<S>; 3],
}

impl<S: Simd> QuadPlanes<S> {
    #[inline(always)]
    pub fn load(simd: S, primitives: [&Primitive; 4]) -> Self {
        let [a, b, c, d] = primitives;
        let [a, b, c, d] = [
            a.planes.fours(),
            b.planes.fours(),
            c.planes.fours(),
            d.planes.fours(),
        ];
        let [x, y, depth, first_w] = spread_all(join(simd, [&a[0], &b[0], &c[0], &d[0]]));
        let [first_x, first_y, second_x, second_y] =
            spread_all(join(simd, [&a[1], &b[1], &c[1], &d[1]]));
        let [depth_x, depth_y, second_w, third_w] =
            spread_all(join(simd, [&a[2], &b[2], &c[2], &d[2]]));
        Self {
            origin: [x, y],
            depth,
            depth_steps: [depth_x, depth_y],
            weight_steps: [[first_x, first_y], [second_x, second_y]],
            inverse_w: [first_w, second_w, third_w],
        }
    }

    /// How far `position` in each of `pixels` is from the origin.
    #[inline(always)]
    pub fn offsets(&self, pixels: [F32<S>; 2], position: [F32<S>; 2]) -> [F32<S>; 2] {
        [
            pixels[0] + (position[0] - self.origin[0]),
            pixels[1] + (position[1] - self.origin[1]),
        ]
    }

    #[inline(always)]
    pub fn depth(&self, offsets: [F32<S>; 2]) -> F32<S> {
        depth_at(self.depth, self.depth_steps, offsets)
    }

    #[inline(always)]
    pub fn screen_weights(&self, [x, y]: [F32<S>; 2]) -> [F32<S>; 2] {
        let [first, second] = self.weight_steps;
        [first[0] * x + first[1] * y, second[0] * x + second[1] * y]
    }

    /// The weights, each divided by its w, after the change in 1 / w that they make.
    #[inline(always)]
    fn divide_by_w(&self, [first, second]: [F32<S>; 2]) -> [F32<S>; 3] {
        let [origin, first_w, second_w] = self.inverse_w;
        let change = first * (first_w - origin) + second * (second_w - origin);
        [change, first * first_w, second * second_w]
    }

    /// 1 / w, and the weights each divided by its w.
    #[inline(always)]
    fn homogeneous_weights(&self, offsets: [F32<S>; 2]) -> [F32<S>; 3] {
        let [change, first, second] = self.divide_by_w(self.screen_weights(offsets));
        [self.inverse_w[0] + change, first, second]
    }

    #[inline(always)]
    fn perspective_weights(&self, offsets: [F32<S>; 2]) -> [F32<S>; 2] {
        let [inverse_w, first, second] = self.homogeneous_weights(offsets);
        let w = F32::splat(inverse_w.simd, 1.0) / inverse_w;
        [first * w, second * w]
    }

    #[inline(always)]
    fn weight_step(&self, term: PlaneTerm) -> [F32<S>; 2] {
        let [first, second] = self.weight_steps;
        if term == PlaneTerm::StepX {
            [first[0], second[0]]
        } else {
            [first[1], second[1]]
        }
    }

    /// `offsets` are where the basis is sampled.
    #[inline(always)]
    fn weights(&self, basis: Basis, offsets: [F32<S>; 2]) -> [F32<S>; 3] {
        let simd = self.depth.simd;
        let (zero, one) = (F32::splat(simd, 0.0), F32::splat(simd, 1.0));
        match basis {
            Basis::Value(Interpolation::Perspective(_)) => {
                let [first, second] = self.perspective_weights(offsets);
                [one, first, second]
            }
            Basis::Value(_) | Basis::LinearPlane(PlaneTerm::Center) => {
                let [first, second] = self.screen_weights(offsets);
                [one, first, second]
            }
            Basis::LinearPlane(term) => {
                let [first, second] = self.weight_step(term);
                [zero, first, second]
            }
            Basis::PerspectivePlane(PlaneTerm::Center) => self.homogeneous_weights(offsets),
            Basis::PerspectivePlane(term) => self.divide_by_w(self.weight_step(term)),
        }
    }
}

#[inline(always)]
pub fn splat_position<S: Simd>(simd: S, [x, y]: [f32; 2]) -> [F32<S>; 2] {
    [F32::splat(simd, x), F32::splat(simd, y)]
}

impl Invocations<'_> {
    pub fn write_inputs(&self, weights: &mut Weights, records: &mut [Word]) {
        kernel!(
            self.context.pass.cpu,
            |simd, all: &Invocations, weights: &mut Weights, records: &mut [Word]| {
                let mut records = records;
                for batches in all.batches.chunk_by(|a, b| a.primitives == b.primitives) {
                    let own;
                    (own, records) = records.split_at_mut(batches.len() * all.record_words);
                    Invocations { batches, ..*all }.write_run(simd, weights, own);
                }
            }
        )(self, weights, records);
    }

    /// The lanes of a batch that are shaded.
    #[inline(always)]
    pub fn live(&self, batch: &Batch) -> u16 {
        match self.sample {
            Some(sample) => batch.coverage.sample(sample),
            None => batch.pixels,
        }
    }

    #[inline(always)]
    pub fn primitives(&self, batch: &Batch) -> [&Primitive; 4] {
        let (all, [a, b, c, d]) = (self.context.primitives, batch.primitives);
        [
            &all[usize::from(a)],
            &all[usize::from(b)],
            &all[usize::from(c)],
            &all[usize::from(d)],
        ]
    }

    /// The top left corner of each lane's pixel.
    #[inline(always)]
    pub fn pixels<S: Simd>(&self, simd: S, batch: &Batch) -> [F32<S>; 2] {
        const COLUMNS: i32 = BLOCKS_PER_ROW as i32 - 1;
        let (quad, lane) = (
            per_quad(simd, &batch.quads).bitcast::<I32<S>>(),
            Word::LANE_INDEX.i32(simd),
        );
        let x = (quad & (COLUMNS * BLOCK_SIZE)) | ((quad & 1) << 1);
        let y = ((quad >> BLOCKS_PER_ROW.ilog2()) & (COLUMNS * BLOCK_SIZE)) | (quad & 2);
        let [left, top] = self.context.origin;
        [
            (x + ((lane & 1) + left)).to_float(),
            (y + (((lane >> 1) & 1) + top)).to_float(),
        ]
    }

    /// Where in its pixel each lane is sampled.
    #[inline(always)]
    fn position<S: Simd>(&self, simd: S, batch: &Batch, sampling: Sampling) -> [F32<S>; 2] {
        let pattern = &self.context.stage.pattern;
        let mut position = splat_position(simd, [0.5; 2]);
        match (self.sample, sampling) {
            (Some(_), Sampling::Center) if !self.context.draw.state.multisample.sample_shading => {}
            (Some(sample), _) => position = splat_position(simd, pattern.positions[sample]),
            (None, Sampling::Centroid) => {
                // A pixel that is partly covered uses its first covered sample.
                position = splat_position(simd, pattern.centroid);
                let samples = 0..pattern.count;
                let whole = samples.clone().fold(u16::MAX, |all, sample| {
                    all & batch.rasterized.sample(sample)
                });
                for sample in samples.rev() {
                    let mask = mask_of(simd, batch.rasterized.sample(sample) & !whole);
                    let [x, y] = splat_position(simd, pattern.positions[sample]);
                    position = [mask.select(x, position[0]), mask.select(y, position[1])];
                }
            }
            (None, _) => {}
        }
        position
    }

    /// All the batches have the same primitives.
    #[inline(always)]
    fn write_run<S: Simd>(&self, simd: S, weights: &mut Weights, records: &mut [Word]) {
        for (index, batch) in self.batches.iter().enumerate() {
            records[index * self.record_words + LIVE_SLOT] = mask_of(simd, self.live(batch)).into();
        }
        let primitives = self.primitives(&self.batches[0]);
        let weights = &mut weights.0[..self.batches.len()];
        let mut weighed = None;
        for (index, group) in self.context.program.groups.iter().enumerate() {
            let first = self.vertex_values(simd, primitives, 0, index);
            if group.basis == Basis::Value(Interpolation::Flat) {
                self.copy_flat(group, first, records);
                continue;
            }
            if weighed != Some(group.basis) {
                weighed = Some(group.basis);
                self.weigh(simd, primitives, group.basis, weights);
            }
            let origin = first.bitcast::<F32<S>>();
            let second = self
                .vertex_values(simd, primitives, 1, index)
                .bitcast::<F32<S>>()
                - origin;
            let third = self
                .vertex_values(simd, primitives, 2, index)
                .bitcast::<F32<S>>()
                - origin;
            self.interpolate(
                group,
                [first, second.bitcast(), third.bitcast()],
                weights,
                records,
            );
        }
        if !self.shader.built_ins.is_empty() {
            self.write_built_ins(simd, primitives, records);
        }
    }

    /// One group of varyings at one vertex of each quad's primitive.
    #[inline(always)]
    fn vertex_values<S: Simd>(
        &self,
        simd: S,
        primitives: [&Primitive; 4],
        vertex: usize,
        group: usize,
    ) -> U32<S> {
        let values = |quad: usize| -> &Four {
            &self.context.varyings[primitives[quad].vertices[vertex] as usize + group * LANES]
        };
        join(simd, [values(0), values(1), values(2), values(3)])
    }

    #[inline(always)]
    fn weigh<S: Simd>(
        &self,
        simd: S,
        primitives: [&Primitive; 4],
        basis: Basis,
        weights: &mut [[Word; 3]],
    ) {
        let planes = QuadPlanes::load(simd, primitives);
        if let (Basis::Value(Interpolation::Perspective(Sampling::Center)), None) =
            (basis, self.sample)
        {
            return self.weigh_at_centres(simd, &planes, weights);
        }
        for (batch, weights) in self.batches.iter().zip(weights) {
            let position = match basis {
                Basis::Value(
                    Interpolation::Linear(sampling) | Interpolation::Perspective(sampling),
                ) => self.position(simd, batch, sampling),
                _ => splat_position(simd, [0.5; 2]),
            };
            let [origin, first, second] =
                planes.weights(basis, planes.offsets(self.pixels(simd, batch), position));
            *weights = [origin.into(), first.into(), second.into()];
        }
    }

    /// The commonest basis. Where every w is 1, dividing by it would change no bit.
    #[inline(always)]
    fn weigh_at_centres<S: Simd>(
        &self,
        simd: S,
        planes: &QuadPlanes<S>,
        weights: &mut [[Word; 3]],
    ) {
        let [first, second, third] = planes.inverse_w;
        let is_flat = (first.simd_eq(1.0) & second.simd_eq(1.0) & third.simd_eq(1.0)).all_true();
        for (batch, weights) in self.batches.iter().zip(weights) {
            let offsets = planes.offsets(self.pixels(simd, batch), splat_position(simd, [0.5; 2]));
            let [first, second] = if is_flat {
                planes.screen_weights(offsets)
            } else {
                planes.perspective_weights(offsets)
            };
            (weights[1], weights[2]) = (first.into(), second.into());
        }
    }

    #[inline(always)]
    fn copy_flat<S: Simd>(&self, group: &Group, values: U32<S>, records: &mut [Word]) {
        for (component, &slot) in (0..).zip(&group.destinations) {
            let Some(slot) = slot else { break };
            for batch in 0..self.batches.len() {
                records[batch * self.record_words + usize::from(slot)] =
                    spread(values, component).into();
            }
        }
    }

    /// `terms` are the first vertex's values, and the differences of the other two from them.
    #[inline(always)]
    fn interpolate<S: Simd>(
        &self,
        group: &Group,
        terms: [U32<S>; 3],
        weights: &[[Word; 3]],
        records: &mut [Word],
    ) {
        let (simd, is_value) = (terms[0].simd, matches!(group.basis, Basis::Value(_)));
        for (component, &slot) in (0..).zip(&group.destinations) {
            let Some(slot) = slot else { break };
            let origin: F32<S> = spread(terms[0], component).bitcast();
            let first: F32<S> = spread(terms[1], component).bitcast();
            let second: F32<S> = spread(terms[2], component).bitcast();
            for (batch, weights) in weights.iter().enumerate() {
                let origin = if is_value {
                    origin
                } else {
                    origin * weights[0].f32(simd)
                };
                let value = origin + (first * weights[1].f32(simd) + second * weights[2].f32(simd));
                records[batch * self.record_words + usize::from(slot)] = value.into();
            }
        }
    }

    #[inline(always)]
    fn write_built_ins<S: Simd>(&self, simd: S, primitives: [&Primitive; 4], records: &mut [Word]) {
        let planes = QuadPlanes::load(simd, primitives);
        let centre = splat_position(simd, [0.5; 2]);
        let position = self.position(simd, &self.batches[0], Sampling::Sample);
        for (index, batch) in self.batches.iter().enumerate() {
            let pixels = self.pixels(simd, batch);
            let offsets = planes.offsets(pixels, position);
            for &(slot, input) in &self.shader.built_ins {
                records[index * self.record_words + usize::from(slot)] = match input {
                    Input::FragCoord(0) => (pixels[0] + position[0]).into(),
                    Input::FragCoord(1) => (pixels[1] + position[1]).into(),
                    Input::FragCoord(2) => planes.depth(offsets).into(),
                    Input::FragCoord(_) => planes.homogeneous_weights(offsets)[0].into(),
                    Input::PointCoord(0) => planes.screen_weights(offsets)[0].into(),
                    Input::PointCoord(_) => planes.screen_weights(offsets)[1].into(),
                    Input::InverseWPlane(term) => planes.weights(
                        Basis::PerspectivePlane(term),
                        planes.offsets(pixels, centre),
                    )[0]
                    .into(),
                    Input::FrontFacing => mask_of(simd, front_lanes(primitives)).into(),
                    Input::PrimitiveId => {
                        per_quad(simd, &primitives.map(|primitive| primitive.id)).into()
                    }
                    Input::SampleId => Word::splat(self.sample.unwrap_or(0) as u32),
                    Input::SampleMask => self.sample_mask(simd, batch).into(),
                    _ => Word::ZERO,
                };
            }
        }
    }

    #[inline(always)]
    fn sample_mask<S: Simd>(&self, simd: S, batch: &Batch) -> I32<S> {
        let mut mask = I32::splat(simd, 0);
        for sample in self.samples() {
            mask |= mask_of(simd, batch.rasterized.sample(sample)).to_vector() & (1 << sample);
        }
        mask
    }

    /// The samples that each invocation stands for.
    #[inline(always)]
    pub fn samples(&self) -> std::ops::Range<usize> {
        match self.sample {
            Some(sample) => sample..sample + 1,
            None => 0..self.context.stage.pattern.count,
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
