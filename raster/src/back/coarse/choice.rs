//! Chooses the rate of each primitive in each cell.

use crate::{
    DrawState, Program,
    back::{Context, FragmentStage},
    pass::Pass,
    program::{Basis, FragmentShader},
    rate::{CellRates, Combiner, Rate},
};
use lanes::interface::{Input, Interpolation, Sampling};

/// The state of a draw that may have fragments of several pixels.
#[derive(Clone, Copy)]
pub struct Rates {
    pipeline: Rate,
    /// With the primitive's rate, and then with the map's.
    combiners: [Combiner; 2],
    /// The rates come from a density map, so a fragment has one set of samples for all its pixels.
    pub is_density: bool,
    /// Some input depends on which samples a fragment covers.
    pub needs_masks: bool,
}

impl Rates {
    /// `None` if each fragment is one pixel.
    pub fn new(
        pass: &Pass,
        state: &DrawState,
        program: &Program,
        fragment: &FragmentShader,
        stage: &FragmentStage,
    ) -> Option<Self> {
        let (shading, modes) = (&state.shading, &fragment.shader.interface.fragment);
        let is_density = pass.rate_map.is_some_and(|map| map.holds_densities);
        let (pipeline, combiners) = match is_density {
            true => (Rate::PIXEL, [Combiner::Keep, Combiner::Replace]),
            false => (shading.rate, shading.combiners),
        };
        let may_grow = |is_coarse: bool, combiner: Combiner, is_given: bool| match combiner {
            Combiner::Keep => is_coarse,
            Combiner::Replace => is_given,
            Combiner::Min => is_coarse && is_given,
            Combiner::Max | Combiner::Multiply => is_coarse || is_given,
        };
        let has_primitive_rate = program.rate_group.is_some();
        let is_coarse = may_grow(pipeline != Rate::PIXEL, combiners[0], has_primitive_rate);
        // Conservative coverage is found pixel by pixel, but is all or nothing for a fragment of a
        // density map. Any map may be clamped to single pixels.
        if !may_grow(is_coarse, combiners[1], pass.rate_map.is_some())
            || (is_density && state.rasterization.is_conservative())
            || (stage.per_sample || modes.per_sample || shading.sample_shading_enable)
        {
            return None;
        }
        let is_at_centroid = |basis| {
            matches!(
                basis,
                Basis::Value(
                    Interpolation::Linear(Sampling::Centroid)
                        | Interpolation::Perspective(Sampling::Centroid)
                )
            )
        };
        let mut built_ins = fragment.built_ins.iter();
        Some(Self {
            pipeline,
            combiners,
            is_density,
            needs_masks: built_ins.any(|(_, input)| *input == Input::SampleMask)
                || (program.groups.iter()).any(|group| is_at_centroid(group.basis)),
        })
    }

    /// Divides a set of cells by the code of the rate that a primitive has there.
    pub fn sort(
        &self,
        context: &Context,
        source: u16,
        mut cells: u64,
        map: &CellRates,
    ) -> [u64; Rate::CODES] {
        let samples = context.stage.pattern.count as u32;
        let code = context.program.rate_group.map_or(0, |group| {
            // SAFETY: the group is one of the program's.
            unsafe { context.sources[usize::from(source)].varying(0, group)[0] }
        });
        let own = self.combiners[0].apply(self.pipeline, Rate::of_code(code), samples);
        let combined = |mapped: Rate| self.combiners[1].apply(own, mapped, samples).code();
        let mut by_rate = [0; Rate::CODES];
        if context.pass.rate_map.is_none() {
            by_rate[combined(Rate::PIXEL)] = cells;
            return by_rate;
        }
        let mut last = None;
        while cells != 0 {
            let cell = cells.trailing_zeros() as usize;
            let mapped = map.as_flattened()[cell];
            let (_, code) = match last {
                Some(known @ (rate, _)) if rate == mapped => known,
                _ => *last.insert((mapped, combined(mapped))),
            };
            by_rate[code] |= 1 << cell;
            cells &= cells - 1;
        }
        by_rate
    }
}
