//! Decides, once for each state, what the back end does to a fragment and in which order.

use super::{
    ColorWriter, coarse::Rates, depth_stencil::Tests, fragments::Coverage, queue::MAX_CAPACITY,
};
use crate::{
    Draw, DrawState, Program,
    front::Kind,
    pass::{DEPTH, Pass, STENCIL, TargetSet},
    program::{Basis, FragmentShader, Slot},
    samples::SamplePattern,
};
use ash::vk;
use lanes::interface::{Input, Interlock};
use std::ops::Range;

/// The words of records to give a shader at once: enough to repay the call, and few enough to stay
/// in the first-level cache beside the tile.
const WORDS_PER_CALL: usize = 224;
const FEWEST_BATCHES_PER_CALL: usize = 8;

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
    pub sample_lanes: Coverage,
    /// The sample mask, if it takes samples away only after the early tests.
    pub late_sample_mask: Option<u8>,
    /// A pixel is more than its centre, so fragments keep their samples.
    pub is_multisampled: bool,
    pub clamps_depth: bool,
    pub is_stippled: bool,
    pub has_exclusions: bool,
    pub tests: Tests,
    pub early_tests: EarlyTests,
    pub late_tests: bool,
    /// Occlusion is counted before shading.
    pub counts_early: bool,
    /// Zero if no shader needs to run.
    pub batches_per_call: usize,
    pub record_words: usize,
    pub per_sample: bool,
    /// Present if a fragment may be more than a pixel.
    pub rates: Option<Rates>,
    pub post_depth_coverage: bool,
    /// One fragment in each tile stands for its primitive.
    pub keeps_representatives: bool,
    /// The shader's outputs can take samples away.
    pub alters_coverage: bool,
    /// The alpha that decides coverage.
    pub coverage_alpha: Option<Slot>,
    /// The alpha that a smooth line's coverage scales.
    pub smooth_alpha: Option<Slot>,
    /// Something after the shader reads the tile, so quads that overlap must take turns.
    pub reads_tile_late: bool,
    /// Which fragments may not share a shader call.
    pub turns: Interlock,
    /// The shader's reads of input attachments go through [`super::inputs`].
    pub lends_tile: bool,
    /// The targets that it reads from the tile.
    pub inputs: TargetSet,
    /// A range of its chunk's writers.
    pub writers: Range<usize>,
    /// The targets of those.
    pub colors: TargetSet,
    /// Each sample that passes the early tests is overwritten in every colour attachment.
    pub is_opaque: bool,
    /// Nothing else shows whether the shader ran.
    pub writes_only_colors: bool,
    /// Whole blocks of one primitive get the same colours if they have the same varyings.
    pub depends_only_on_varyings: bool,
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
            sample_lanes: Coverage::of_samples(sample_mask),
            late_sample_mask: None,
            is_multisampled: !pattern.is_one_centred_sample(),
            clamps_depth: state.rasterization.depth_clamp,
            is_stippled: state.rasterization.line_stipple_enable && draws_lines(program, state),
            has_exclusions: state.exclusions.is_on(),
            early_tests: tests.all_early(),
            late_tests: false,
            counts_early: true,
            batches_per_call: 0,
            record_words: 0,
            per_sample: false,
            rates: None,
            post_depth_coverage: false,
            keeps_representatives: false,
            alters_coverage: false,
            coverage_alpha: None,
            smooth_alpha: None,
            reads_tile_late: false,
            turns: Interlock::None,
            lends_tile: false,
            inputs: 0,
            writers: writers.len()..writers.len(),
            colors: 0,
            is_opaque: false,
            writes_only_colors: false,
            depends_only_on_varyings: false,
            tests,
        };
        if let Some(fragment) = program.fragment_shader(state) {
            writers.extend(ColorWriter::all(pass, state, fragment));
            stage.writers.end = writers.len();
            stage.order(pass, state, fragment);
            stage.add_shader(draw, program, fragment, &writers[stage.writers.clone()]);
            stage.is_opaque &= stage.colors == pass.colors && stage.inputs == 0;
            stage.rates = Rates::new(pass, state, program, fragment, &stage);
            // A coarse fragment may read any pixel of its area.
            if stage.rates.is_some() && stage.turns != Interlock::None {
                stage.turns = Interlock::FragmentArea;
            }
            let all_samples = (1 << pattern.count) - 1;
            if stage.post_depth_coverage && sample_mask != all_samples {
                stage.sample_lanes = Coverage::of_samples(all_samples);
                stage.late_sample_mask = Some(sample_mask as u8);
            }
        }
        stage
    }

    #[inline(always)]
    pub fn tests_use(&self, target: usize) -> bool {
        self.tests.used >> target & 1 != 0
    }

    /// Whether anything comes between the shader and the colour writers.
    #[inline(always)]
    pub fn has_late_steps(&self) -> bool {
        self.alters_coverage || self.late_tests || self.smooth_alpha.is_some()
    }

    fn order(&mut self, pass: &Pass, state: &DrawState, fragment: &FragmentShader) {
        let modes = fragment.shader.interface.fragment;
        self.turns = modes.interlock;
        if modes.reads_attachments {
            let access = state.ordered_access;
            let has = |is_ordered: bool, index: usize| {
                TargetSet::from(is_ordered && pass.targets[index].is_some()) << index
            };
            self.inputs = pass.implicit
                | (pass.colors * TargetSet::from(access.colors))
                | has(access.depth, DEPTH)
                | has(access.stencil, STENCIL);
            self.lends_tile = self.inputs != 0 || pass.implicit_samples.is_some();
            if self.inputs != 0 {
                self.turns = self.turns.max(Interlock::Pixel);
            }
        }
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
        self.per_sample = self.is_multisampled
            && (interface.fragment.per_sample || state.multisample.sample_shading);
        self.post_depth_coverage = interface.fragment.post_depth_coverage;
        self.keeps_representatives =
            state.shading.representative_test && interface.fragment.early_tests;

        let replaces_operands = fragment.depth.is_some() || fragment.stencil_reference.is_some();
        if !interface.fragment.early_tests {
            let reads_tested = self.inputs & self.tests.written != 0;
            let comes_first = replaces_operands || interface.writes_memory || reads_tested;
            self.counts_early = !(self.alters_coverage || comes_first);
            if comes_first {
                self.late_tests = self.early_tests != EarlyTests::None;
                self.early_tests = EarlyTests::None;
            } else if self.alters_coverage && self.tests.written != 0 {
                self.late_tests = true;
                self.early_tests = self.tests.early_rejection();
            }
        }
        let has_effect = !writers.is_empty() || interface.writes_memory || !self.counts_early;
        self.record_words = interface.record_words();
        if has_effect || draw.statistics.is_some() {
            let batches = WORDS_PER_CALL / self.record_words;
            self.batches_per_call = batches.clamp(FEWEST_BATCHES_PER_CALL, MAX_CAPACITY);
        }
        self.reads_tile_late =
            self.late_tests || writers.iter().any(ColorWriter::reads_destination);
        self.colors = writers.iter().map(|writer| 1 << writer.target).sum();
        self.is_opaque = !(self.alters_coverage || self.late_tests || writers.is_empty())
            && writers.iter().all(ColorWriter::overwrites);
        // Hiding a sample would change the colour of the others.
        let shows_coverage = self.post_depth_coverage || state.shading.coverage_to_color;
        self.writes_only_colors = !(shows_coverage
            || self.late_tests
            || interface.writes_memory
            || draw.statistics.is_some());
        let is_per_primitive =
            |&(_, input): &(Slot, Input)| matches!(input, Input::FrontFacing | Input::PrimitiveId);
        self.depends_only_on_varyings = self.writes_only_colors
            && !(self.per_sample || self.has_late_steps())
            && fragment.built_ins.iter().all(is_per_primitive)
            && (program.groups.iter()).all(|group| matches!(group.basis, Basis::Value(_)));
    }
}

fn draws_lines(program: &Program, state: &DrawState) -> bool {
    match program.kind(state) {
        Kind::Point => false,
        Kind::Line => true,
        Kind::Triangle => state.rasterization.polygon_mode == vk::PolygonMode::LINE,
    }
}
