//! Decides, once for each state, what the back end does to a fragment and in which order.

use super::{ColorWriter, depth_stencil::Tests};
use crate::{
    Draw, DrawState, Program,
    front::Kind,
    invoke::batches_per_call,
    pass::{Pass, TargetSet},
    program::{FragmentShader, Slot},
    samples::SamplePattern,
};
use ash::vk;
use lanes::call::MAX_SAMPLES;
use std::ops::Range;

/// What is tested before shading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EarlyTests {
    None,
    /// Depth alone, which has a kernel of its own.
    Depth {
        write: bool,
    },
    All,
}

pub struct FragmentStage {
    pub pattern: SamplePattern,
    /// For each sample, all lanes if the sample mask keeps it.
    pub sample_lanes: [u16; MAX_SAMPLES],
    pub is_stippled: bool,
    pub tests: Tests,
    pub early_tests: EarlyTests,
    pub late_tests: bool,
    /// Occlusion is counted before shading.
    pub counts_early: bool,
    /// `None` if no shader needs to run.
    pub batches_per_call: Option<usize>,
    pub per_sample: bool,
    /// The shader's outputs can take samples away.
    pub alters_coverage: bool,
    /// The alpha that decides coverage.
    pub coverage_alpha: Option<Slot>,
    /// The alpha that a smooth line's coverage scales.
    pub smooth_alpha: Option<Slot>,
    /// Something after the shader reads the tile, so quads that overlap must take turns.
    pub reads_tile_late: bool,
    /// A range of its chunk's writers.
    pub writers: Range<usize>,
    pub used: TargetSet,
    pub written: TargetSet,
}

impl FragmentStage {
    /// Appends its colour writers to `writers`.
    pub fn new(
        pass: &Pass,
        draw: &Draw,
        program: &Program,
        writers: &mut Vec<ColorWriter>,
    ) -> Self {
        let state = &*draw.state;
        let tests = Tests::new(pass, state);
        let pattern = pass.sample_pattern(&state.multisample);
        let sample_mask = state.multisample.sample_mask & ((1 << pattern.count) - 1);
        let mut stage = Self {
            pattern,
            sample_lanes: std::array::from_fn(|sample| {
                u16::MAX * (sample_mask >> sample & 1) as u16
            }),
            is_stippled: state.rasterization.line_stipple_enable && draws_lines(program, state),
            early_tests: tests.all_early(),
            late_tests: false,
            counts_early: true,
            batches_per_call: None,
            per_sample: false,
            alters_coverage: false,
            coverage_alpha: None,
            smooth_alpha: None,
            reads_tile_late: false,
            writers: writers.len()..writers.len(),
            used: tests.used,
            written: tests.written,
            tests,
        };
        if let Some(fragment) = &program.fragment {
            writers.extend(ColorWriter::all(pass, state, fragment));
            stage.writers.end = writers.len();
            stage.add_shader(draw, program, fragment, &writers[stage.writers.clone()]);
        }
        stage
    }

    #[inline(always)]
    pub fn uses(&self, target: usize) -> bool {
        self.used >> target & 1 != 0
    }

    fn add_shader(
        &mut self,
        draw: &Draw,
        program: &Program,
        fragment: &FragmentShader,
        writers: &[ColorWriter],
    ) {
        let (state, interface) = (&*draw.state, &fragment.shader.interface);
        let alpha = fragment.colors[0][3];
        let is_smooth =
            state.rasterization.line_mode == vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH;
        self.smooth_alpha = alpha.filter(|_| is_smooth && draws_lines(program, state));
        self.coverage_alpha = alpha.filter(|_| state.multisample.alpha_to_coverage);
        self.alters_coverage = interface.fragment.discards
            || fragment.sample_mask.is_some()
            || self.coverage_alpha.is_some();
        self.per_sample = !self.pattern.is_one_centred_sample()
            && (interface.fragment.per_sample || state.multisample.sample_shading);

        let replaces_operands = fragment.depth.is_some() || fragment.stencil_reference.is_some();
        if !interface.fragment.early_tests {
            self.counts_early =
                !(self.alters_coverage || replaces_operands || interface.writes_memory);
            if replaces_operands || interface.writes_memory {
                self.late_tests = self.early_tests != EarlyTests::None;
                self.early_tests = EarlyTests::None;
            } else if self.alters_coverage && self.tests.written != 0 {
                self.late_tests = true;
                self.early_tests = self.tests.early_rejection();
            }
        }
        let has_effect = !writers.is_empty() || interface.writes_memory || !self.counts_early;
        if has_effect || draw.statistics.is_some() {
            self.batches_per_call = Some(batches_per_call(&fragment.shader));
        }
        self.reads_tile_late =
            self.late_tests || writers.iter().any(ColorWriter::reads_destination);
        let colors: TargetSet = writers.iter().map(|writer| 1 << writer.target).sum();
        self.used |= colors;
        self.written |= colors;
    }
}

fn draws_lines(program: &Program, state: &DrawState) -> bool {
    match program.kind(state) {
        Kind::Point => false,
        Kind::Line => true,
        Kind::Triangle => state.rasterization.polygon_mode == vk::PolygonMode::LINE,
    }
}
