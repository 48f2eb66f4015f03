//! Writes shaded colours to one attachment of a tile.
//!
//! Four bytes and four halves, replaced or blended by source alpha, each have a [`Mixer`]. One
//! general kernel does every other format, equation and logic operation through the format's codec.

use super::{
    advanced::AdvancedEquation,
    batch::{Batch, Field},
    blend::{AlphaBlend, Equation, logic_operation},
    dither,
    mixer::{ByteBlend, Color, FloatBlend, FourBytes, Halves, Mixer, Raw, Replace},
    shade::Invocations,
};
use crate::{
    DrawState,
    pass::{Layout, Pass, Target},
    program::{FragmentShader, Slot},
    shuffle::set_bits,
};
use ash::vk;
use lanes::{Cpu, Word, kernel, vector::*};
use std::marker::PhantomData;
use texel::Numeric;

/// Where the channels of a source colour are in a record.
#[derive(Clone, Copy)]
struct Channels {
    /// Beyond the record for those that the shader lacks, which are 0, 0, 0 and `one`.
    slots: [Slot; 4],
    one: &'static Word,
}

impl Channels {
    fn new(mut slots: [Option<Slot>; 4], is_integer: bool, alpha_to_one: bool) -> Self {
        const INTEGER_ONE: Word = Word::splat(1);
        const FLOAT_ONE: Word = Word::splat(1f32.to_bits());
        slots[3] = slots[3].filter(|_| is_integer || !alpha_to_one);
        Self {
            slots: slots.map(|slot| slot.unwrap_or(Slot::MAX)),
            one: if is_integer { &INTEGER_ONE } else { &FLOAT_ONE },
        }
    }

    #[inline(always)]
    fn words<'a>(&self, record: &'a [Word]) -> [&'a Word; 4] {
        let word = |channel: usize, absent| {
            record
                .get(usize::from(self.slots[channel]))
                .unwrap_or(absent)
        };
        let zero = &Word::ZERO;
        [
            word(0, zero),
            word(1, zero),
            word(2, zero),
            word(3, self.one),
        ]
    }

    #[inline(always)]
    fn floats<S: Simd>(&self, simd: S, record: &[Word]) -> Color<S> {
        let [red, green, blue, alpha] = self.words(record);
        [
            red.f32(simd),
            green.f32(simd),
            blue.f32(simd),
            alpha.f32(simd),
        ]
    }
}

enum Operation {
    /// Replaces or blends with a [`Mixer`], which takes its channels in the order of memory.
    Mix(Layout, Option<AlphaBlend>),
    Replace,
    Blend(Equation),
    Advanced(AdvancedEquation),
    Logic(vk::LogicOp),
}

pub struct ColorWriter {
    pub target: usize,
    operation: Operation,
    color: Channels,
    second_color: Channels,
    /// The bits of each raw word that the write mask lets through.
    bits: [u32; 4],
    dithers: bool,
    /// The texel is the low bits of the coverage mask.
    shows_coverage: bool,
}

impl ColorWriter {
    /// A writer for each attachment that the draw changes.
    pub fn all<'a>(
        pass: &'a Pass,
        state: &'a DrawState,
        shader: &'a FragmentShader,
    ) -> impl Iterator<Item = Self> + 'a {
        set_bits(pass.colors & u32::from(state.blend.write_enables))
            .filter_map(|index| Self::new(index, pass, state, shader))
    }

    fn new(index: usize, pass: &Pass, state: &DrawState, shader: &FragmentShader) -> Option<Self> {
        let target = pass.targets[index].as_ref()?;
        let (blend, format) = (&state.blend, target.attachment.surface.format);
        let location = blend.locations[index]?;
        let slots = *shader.colors.get(usize::from(location))?;
        let shows_coverage = state.shading.coverage_to_color
            && state.shading.coverage_location == location
            && (format.is_integer() && format.channel_bits()[1] == 0);
        let bits = target.written_bits(blend.attachments[index].color_write_mask);
        if (slots == [None; 4] && !shows_coverage) || bits == [0; 4] {
            return None;
        }
        let channels =
            |slots| Channels::new(slots, format.is_integer(), state.multisample.alpha_to_one);
        let (operation, mut color) = (Operation::new(index, pass, target, state), channels(slots));
        if matches!(
            operation,
            Operation::Mix(Layout::Bytes { is_bgra: true, .. }, _)
        ) {
            color.slots.swap(0, 2);
        }
        Some(Self {
            target: index,
            dithers: dither::applies(pass, format) && !matches!(operation, Operation::Logic(_)),
            shows_coverage,
            operation,
            color,
            second_color: channels(shader.second_color),
            bits,
        })
    }

    pub fn reads_destination(&self) -> bool {
        !matches!(self.operation, Operation::Replace | Operation::Mix(_, None))
    }

    /// Whether nothing is left of what a sample held before.
    pub fn overwrites(&self) -> bool {
        !self.reads_destination() && self.bits == [u32::MAX; 4]
    }

    #[inline]
    pub(super) fn write<B: Batch>(&self, all: &Invocations<B>, plane: &mut [Word]) {
        let Operation::Mix(layout, blend) = &self.operation else {
            return kernel!(
                all.context.pass.cpu,
                |simd, writer: &ColorWriter, all: &Invocations<B>, plane: &mut [Word]| {
                    writer.write_any(simd, all, plane)
                }
            )(self, all, plane);
        };
        let (cpu, blend) = (all.context.pass.cpu, blend.as_ref());
        let kernel = match (layout, blend) {
            (Layout::Bytes { is_srgb: false, .. }, None) => {
                mix_kernel::<Replace<FourBytes<false>>, B>(cpu)
            }
            (Layout::Bytes { is_srgb: false, .. }, Some(_)) => mix_kernel::<ByteBlend, B>(cpu),
            (Layout::Bytes { .. }, None) => mix_kernel::<Replace<FourBytes<true>>, B>(cpu),
            (Layout::Bytes { .. }, Some(_)) => mix_kernel::<FloatBlend<FourBytes<true>>, B>(cpu),
            (Layout::Halves, None) => mix_kernel::<Replace<Halves>, B>(cpu),
            (Layout::Halves, Some(_)) => mix_kernel::<FloatBlend<Halves>, B>(cpu),
        };
        kernel(self, blend.unwrap_or(&AlphaBlend::REPLACE), all, plane);
    }

    #[inline(always)]
    fn write_any<S: Simd, B: Batch>(&self, simd: S, all: &Invocations<B>, plane: &mut [Word]) {
        let pass = all.context.pass;
        let Some(target) = &pass.targets[self.target] else {
            return;
        };
        let (stride, words) = (target.block_words(), target.raw_words.min(4));
        let format = target.codec.format();
        let blends = matches!(self.operation, Operation::Blend(_) | Operation::Advanced(_));
        let [stored, channels, packed] = &mut [[Word::ZERO; 4]; 3];
        for (index, batch) in all.batches.iter().enumerate() {
            let record = &all.records[index * all.record_step()..][..all.record_words];
            if !blends {
                for (channel, source) in channels.iter_mut().zip(self.color.words(record)) {
                    *channel = *source;
                }
                if self.dithers {
                    dither::apply(format, batch.centres(simd, all.context.grid), channels);
                }
                target.codec.pack(channels, packed);
            }
            if self.shows_coverage {
                let held = u32::MAX >> (32 - format.channel_bits()[0]);
                packed[0] = (all.final_mask(simd, index) & held).into();
            }
            let mut is_blended = false;
            for part in batch.parts() {
                for sample in all.sample_range() {
                    let lanes = all.coverage(index, sample) & part;
                    if lanes == 0 {
                        continue;
                    }
                    let field = |word: usize| Field {
                        stride,
                        offset: sample * words + word,
                    };
                    let read_words = if self.reads_destination() { words } else { 0 };
                    for (word, stored) in stored[..read_words].iter_mut().enumerate() {
                        let fresh = batch.read(simd, plane, field(word));
                        is_blended &= fresh.simd_eq(stored.u32(simd)).all_true();
                        *stored = fresh.into();
                    }
                    if blends && !is_blended {
                        target.codec.unpack(stored, channels);
                        self.blend(simd, pass, record, channels);
                        if self.dithers {
                            dither::apply(format, batch.centres(simd, all.context.grid), channels);
                        }
                        target.codec.pack(channels, packed);
                        is_blended = true;
                    }
                    for word in 0..words {
                        let mut value = packed[word].u32(simd);
                        if let Operation::Logic(operation) = self.operation {
                            value = logic_operation(operation, value, stored[word].u32(simd));
                        }
                        batch.write(plane, field(word), value, lanes, self.bits[word]);
                    }
                }
            }
        }
    }

    /// Blends one batch into `channels`, which start as the destination.
    #[inline(always)]
    fn blend<S: Simd>(&self, simd: S, pass: &Pass, record: &[Word], channels: &mut [Word; 4]) {
        match &self.operation {
            Operation::Blend(equation) => equation.apply(
                self.color.floats(simd, record),
                self.second_color.floats(simd, record),
                channels,
            ),
            Operation::Advanced(equation) => {
                equation.apply(pass.cpu, self.color.words(record), channels)
            }
            _ => {}
        }
    }
}

impl Operation {
    fn new(
        index: usize,
        pass: &Pass,
        target: &Target,
        DrawState { blend, .. }: &DrawState,
    ) -> Self {
        // A mixer takes the samples of its attachment to be those of the pass.
        let layout = target
            .layout
            .filter(|_| pass.samples == Some(target.samples as u32))
            .filter(|_| !dither::applies(pass, target.codec.format()));
        let (attachment, format) = (&blend.attachments[index], target.attachment.surface.format);
        let numeric = format.numeric;
        let has_logic = !matches!(numeric, Numeric::Float | Numeric::Ufloat | Numeric::Srgb);
        if blend.logic_op_enable && has_logic {
            return Self::Logic(blend.logic_op);
        }
        if attachment.blend_enable == vk::FALSE || blend.logic_op_enable || format.is_integer() {
            return layout.map_or(Self::Replace, |layout| Self::Mix(layout, None));
        }
        if let (Some(layout), Some(blend)) = (layout, AlphaBlend::new(attachment)) {
            return Self::Mix(layout, Some(blend));
        }
        match AdvancedEquation::new(attachment.color_blend_op, blend.advanced[index], format) {
            Some(equation) => Self::Advanced(equation),
            None => Self::Blend(Equation::new(attachment, blend.constants, numeric)),
        }
    }
}

fn mix_kernel<M: Mixer, B: Batch>(
    cpu: Cpu,
) -> fn(&ColorWriter, &AlphaBlend, &Invocations<B>, &mut [Word]) {
    kernel!(cpu, |simd,
                  writer: &ColorWriter,
                  blend: &AlphaBlend,
                  all: &Invocations<B>,
                  plane: &mut [Word]| {
        let (color, blend, stage) = (writer.color, *blend, all.context.stage);
        let texels = |samples| Texels::<M> {
            samples,
            bits: writer.bits,
            mixer: PhantomData,
        };
        let (mut records, record_words, step) =
            (&*all.records, all.record_words, all.record_step());
        let mut next_record = || {
            let record = &records[..record_words];
            records = &records[step..];
            record
        };
        if !stage.is_multisampled {
            let texels = texels(1);
            if all.shares_record {
                let terms = M::terms(&blend, color.floats(simd, next_record()));
                for batch in &*all.batches {
                    texels.mix(simd, batch, plane, terms);
                }
                return;
            }
            for batch in &*all.batches {
                let terms = M::terms(&blend, color.floats(simd, next_record()));
                texels.mix(simd, batch, plane, terms);
            }
            return;
        }
        let (texels, range) = (texels(stage.pattern.count), all.sample_range());
        for (batch, samples) in all.batches.iter().zip(&*all.samples) {
            let terms = M::terms(&blend, color.floats(simd, next_record()));
            // Away from edges, all the samples of a pixel hold the same colour.
            let mut before = texels.read(simd, batch, plane, range.start);
            let mut mixed = M::mix(terms, before);
            for part in texels.parts(batch) {
                for sample in range.clone() {
                    let stored = texels.read(simd, batch, plane, sample);
                    let differences = (stored[0] ^ before[0]) | (stored[1] ^ before[1]);
                    if M::READS_DESTINATION && !differences.simd_eq(0).all_true() {
                        (before, mixed) = (stored, M::mix(terms, stored));
                    }
                    texels.write(
                        batch,
                        plane,
                        sample,
                        mixed,
                        samples.coverage.0[sample] & part,
                    );
                }
            }
        }
    })
}

/// Where the texels of a [`Mixer`] are in a plane.
struct Texels<M> {
    samples: usize,
    bits: [u32; 4],
    mixer: PhantomData<M>,
}

impl<M: Mixer> Texels<M> {
    /// Mixes a batch into a plane that has one sample.
    #[inline(always)]
    fn mix<S: Simd>(&self, simd: S, batch: &impl Batch, plane: &mut [Word], terms: M::Terms<S>) {
        for part in self.parts(batch) {
            let mixed = M::mix(terms, self.read(simd, batch, plane, 0));
            self.write(batch, plane, 0, mixed, batch.pixels() & part);
        }
    }

    #[inline(always)]
    fn parts(&self, batch: &impl Batch) -> &'static [u16] {
        match M::READS_DESTINATION {
            true => batch.parts(),
            false => &[u16::MAX],
        }
    }

    #[inline(always)]
    fn field(&self, sample: usize, word: usize) -> Field {
        Field {
            stride: self.samples * M::WORDS,
            offset: sample * M::WORDS + word,
        }
    }

    /// Zeros if the mixer has no use for them.
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, batch: &impl Batch, plane: &[Word], sample: usize) -> Raw<S> {
        let mut raw = [U32::splat(simd, 0); 2];
        if M::READS_DESTINATION {
            for (word, raw) in raw[..M::WORDS].iter_mut().enumerate() {
                *raw = batch.read(simd, plane, self.field(sample, word));
            }
        }
        raw
    }

    #[inline(always)]
    fn write<S: Simd>(
        &self,
        batch: &impl Batch,
        plane: &mut [Word],
        sample: usize,
        raw: Raw<S>,
        lanes: u16,
    ) {
        for (word, &value) in raw[..M::WORDS].iter().enumerate() {
            batch.write(
                plane,
                self.field(sample, word),
                value,
                lanes,
                self.bits[word],
            );
        }
    }
}
