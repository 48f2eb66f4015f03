//! Image operations: their descriptors, their integer coordinates, and the texels that they read.

use super::{
    Accessed, Checker, all, any, compare,
    descriptors::{Guard, is_open},
};
use crate::{
    check::{Claim, Question, Verb},
    ir::{Builder, Compare, Type, Value},
};
use lanes::{
    Word,
    call::MAX_SAMPLES,
    image::{Action, Flags, Operands, Operation},
};
use std::mem::offset_of;

const VIEW: usize = 1;
const SAMPLER: usize = 2;

/// The operands of an operation, with zero for those that it lacks.
struct Lookup {
    operation: Operation,
    view: Value,
    sampler: Value,
    coordinates: [Value; 3],
    layer: Value,
    level: Value,
    sample: Value,
}

impl Checker<'_> {
    pub(super) fn image(&mut self, value: Value, operation: Operation, words: u32) {
        use Action::*;
        let (old, mut operands) = (&self.function[value].operands, self.out.operands(value));
        let (accessed, null) = (
            self.accessed(old[VIEW]),
            self.out.builder.constant(Type::I64, 0),
        );
        let is_filtered = matches!(operation.action, Sample | Gather | QueryLod);
        let [view, sampler] = [operands[VIEW], operands[SAMPLER]];
        let is_uniform = [VIEW, SAMPLER].map(|index| self.shapes.is_uniform(old[index]));
        let guard = Guard {
            claim: Claim::View,
            halves: [view, if is_filtered { null } else { sampler }],
            accessed: &accessed,
            is_uniform: is_uniform[0] && (is_filtered || is_uniform[1]),
        };
        operands[VIEW] = self.guard(&guard, None, view);
        if is_filtered {
            let guard = Guard {
                claim: Claim::Sampler,
                halves: [sampler, null],
                accessed: &self.accessed(old[SAMPLER]),
                is_uniform: is_uniform[1],
            };
            operands[SAMPLER] = self.guard(&guard, Some(operands[VIEW]), sampler);
        }

        let zero = self.out.builder.u32(0);
        let field = |offset: usize| {
            let word = offset / size_of::<Word>();
            let before = (words & ((1 << word) - 1)).count_ones() as usize;
            match words >> word & 1 {
                0 => zero,
                _ => operands[SAMPLER + 1 + before],
            }
        };
        let lookup = Lookup {
            operation,
            view: operands[VIEW],
            sampler: operands[SAMPLER],
            coordinates: [0, 1, 2]
                .map(|axis| field(offset_of!(Operands, coordinates) + axis * size_of::<Word>())),
            layer: field(offset_of!(Operands, layer)),
            level: field(offset_of!(Operands, lod)),
            sample: field(offset_of!(Operands, sample)),
        };
        if !operation.asks_for_residency() {
            match operation.action {
                Read => self.check_coordinates(&lookup, &accessed, Verb::Read),
                Write => self.check_coordinates(&lookup, &accessed, Verb::Write),
                Address => self.check_coordinates(&lookup, &accessed, Verb::Update),
                _ => {}
            }
            if matches!(operation.action, Read | Sample | Gather) {
                self.check_texels(&lookup, &accessed);
            }
        }
        self.out.copy_with(value, &operands);
    }

    fn check_coordinates(&mut self, lookup: &Lookup, accessed: &Accessed, verb: Verb) {
        let (builder, flags) = (&mut self.out.builder, lookup.operation.flags);
        let query = |builder: &mut Builder, action, flags, operands: &[(usize, Value)]| {
            let operation = Operation {
                action,
                flags,
                dimensions: 0,
                component: 0,
            };
            let (view, sampler) = (lookup.view, lookup.sampler);
            builder.image(operation, view, sampler, operands, &[Type::I32; 4])
        };
        let level = [(offset_of!(Operands, lod) / size_of::<Word>(), lookup.level)];
        let has_level = builder.as_constant(lookup.level) != Some(0);
        let size = match has_level {
            true => query(builder, Action::QuerySize, Flags::LOD, &level),
            false => query(builder, Action::QuerySize, Flags::empty(), &[]),
        };
        let mut axes = Vec::from_iter(lookup.coordinates.into_iter().zip(size.clone()));
        axes.truncate(lookup.operation.dimensions.into());
        if flags.contains(Flags::LAYER) {
            axes.push((lookup.layer, size[3]));
        }
        let mut samples = match flags.contains(Flags::SAMPLE) {
            true => query(builder, Action::QueryCounts, Flags::empty(), &[])[1],
            false => builder.u32(1),
        };
        if lookup.operation.component == Operation::ATTACHMENT && flags.contains(Flags::SAMPLE) {
            // A single-sampled attachment has as many implicit samples as its pass gives it.
            let is_single = compare(builder, Compare::Eq, samples, 1);
            let most = builder.u32(MAX_SAMPLES as u32);
            samples = builder.select(is_single, most, samples);
        }
        let pairs = axes.iter().copied().chain([(lookup.sample, samples)]);
        let beyond = Vec::from_iter(pairs.map(|(at, end)| builder.compare(Compare::UGe, at, end)));
        let conditions = [
            any(builder, &beyond),
            compare(builder, Compare::Ne, lookup.view, 0),
        ];
        let is_outside = all(builder, &conditions);
        let question = Question::OutsideImage {
            verb,
            axes: axes.len() as u8,
        };
        self.ask(is_outside, accessed, question, |builder| {
            let zero = builder.u32(0);
            axes.resize(3, (zero, zero));
            let (coordinates, sizes): (Vec<_>, Vec<_>) = axes.into_iter().unzip();
            let rest = vec![lookup.level, lookup.sample, samples];
            [vec![lookup.view], coordinates, sizes, rest].concat()
        });
    }

    /// The driver looks at each texel, until it has found the whole view to be written.
    fn check_texels(&mut self, lookup: &Lookup, accessed: &Accessed) {
        let builder = &mut self.out.builder;
        let null = builder.constant(Type::I64, 0);
        let is_open = is_open(builder, Claim::Written, [lookup.view, null]);
        self.ask(
            is_open,
            accessed,
            Question::Texels(lookup.operation),
            |_| {
                let rest = [lookup.layer, lookup.level, lookup.sample];
                [
                    &[lookup.view, lookup.sampler][..],
                    &lookup.coordinates,
                    &rest,
                ]
                .concat()
            },
        );
    }
}
