//! Writes shaded colours to one attachment of a tile.
//!
//! Four UNORM bytes, replaced or blended by source alpha, have kernels of their own. One general
//! kernel does every other format, equation and logic operation through the format's codec.

use super::{
    advanced::AdvancedEquation,
    blend::{AlphaBlend, Equation, logic_operation},
    interpolate::Invocations,
    queue::Field,
};
use crate::{
    DrawState, MAX_COLOR_ATTACHMENTS,
    pass::{ByteOrder, Pass, Target},
    program::{FragmentShader, Slot},
};
use ash::vk;
use lanes::{Word, kernel, vector::*};
use texel::{Numeric, convert::float_to_unorm};

/// Where a channel of the source colour comes from.
#[derive(Clone, Copy)]
enum Source {
    Output(Slot),
    Constant(&'static Word),
}

impl Source {
    /// Channels that the shader lacks are 0, 0, 0, 1.
    fn color(slots: [Option<Slot>; 4], is_integer: bool, alpha_to_one: bool) -> [Self; 4] {
        const INTEGER_ONE: Word = Word::splat(1);
        const FLOAT_ONE: Word = Word::splat(1f32.to_bits());
        let mut color = slots.map(|slot| slot.map_or(Self::Constant(&Word::ZERO), Self::Output));
        if slots[3].is_none() || (alpha_to_one && !is_integer) {
            color[3] = Self::Constant(if is_integer { &INTEGER_ONE } else { &FLOAT_ONE });
        }
        color
    }
}

/// One channel in the records of a call. A constant has a stride of zero.
#[derive(Clone, Copy)]
struct Channel<'a> {
    words: &'a [Word],
    stride: usize,
}

impl Channel<'_> {
    #[inline(always)]
    fn get(&self, batch: usize) -> &Word {
        &self.words[batch * self.stride]
    }
}

#[inline(always)]
fn read_floats<S: Simd>(
    simd: S,
    [red, green, blue, alpha]: &[Channel; 4],
    batch: usize,
) -> [F32<S>; 4] {
    [
        red.get(batch).f32(simd),
        green.get(batch).f32(simd),
        blue.get(batch).f32(simd),
        alpha.get(batch).f32(simd),
    ]
}

enum Operation {
    Replace,
    Blend(Equation),
    Advanced(AdvancedEquation),
    Logic(vk::LogicOp),
    /// These two take their sources in the order of the bytes.
    ReplaceBytes,
    BlendBytes(AlphaBlend),
}

pub struct ColorWriter {
    pub target: usize,
    operation: Operation,
    color: [Source; 4],
    second_color: [Source; 4],
    /// The bits of each raw word that the write mask lets through.
    bits: [u32; 4],
}

impl ColorWriter {
    /// A writer for each attachment that the draw changes.
    pub fn all<'a>(
        pass: &'a Pass,
        state: &'a DrawState,
        shader: &'a FragmentShader,
    ) -> impl Iterator<Item = Self> + 'a {
        (0..MAX_COLOR_ATTACHMENTS)
            .filter_map(|index| Self::new(index, pass.targets[index].as_ref()?, state, shader))
    }

    fn new(
        index: usize,
        target: &Target,
        state: &DrawState,
        shader: &FragmentShader,
    ) -> Option<Self> {
        let (blend, format) = (&state.blend, target.attachment.surface.format);
        let attachment = &blend.attachments[index];
        let slots = *shader.colors.get(usize::from(blend.locations[index]?))?;
        let bits = target.codec.raw_mask(attachment.color_write_mask);
        if slots == [None; 4] || bits == [0; 4] || blend.write_enables >> index & 1 == 0 {
            return None;
        }
        let source =
            |slots| Source::color(slots, format.is_integer(), state.multisample.alpha_to_one);
        let mut color = source(slots);
        let has_logic = !matches!(
            format.numeric,
            Numeric::Float | Numeric::Ufloat | Numeric::Srgb
        );
        let blends =
            attachment.blend_enable != vk::FALSE && !blend.logic_op_enable && !format.is_integer();
        let order = target.byte_order();
        let advanced = AdvancedEquation::new(
            attachment.color_blend_op,
            blend.advanced[index],
            format.numeric,
        );
        let operation = if blend.logic_op_enable && has_logic {
            Operation::Logic(blend.logic_op)
        } else if let Some(equation) = advanced.filter(|_| blends) {
            Operation::Advanced(equation)
        } else if blends {
            match order.and_then(|_| AlphaBlend::new(attachment)) {
                Some(blend) => Operation::BlendBytes(blend),
                None => {
                    Operation::Blend(Equation::new(attachment, blend.constants, format.numeric))
                }
            }
        } else {
            order.map_or(Operation::Replace, |_| Operation::ReplaceBytes)
        };
        if order == Some(ByteOrder::Bgra)
            && matches!(
                operation,
                Operation::ReplaceBytes | Operation::BlendBytes(_)
            )
        {
            color.swap(0, 2);
        }
        Some(Self {
            target: index,
            operation,
            color,
            second_color: source(shader.second_color),
            bits,
        })
    }

    pub fn reads_destination(&self) -> bool {
        !matches!(self.operation, Operation::Replace | Operation::ReplaceBytes)
    }

    pub(super) fn write(&self, invocations: &Invocations, records: &[Word], plane: &mut [Word]) {
        let pass = invocations.context.pass;
        let Some(target) = &pass.targets[self.target] else {
            return;
        };
        let job = Job {
            writer: self,
            invocations,
            target,
            records,
        };
        match &self.operation {
            Operation::ReplaceBytes => kernel!(pass.cpu, |simd, job: Job, plane: &mut [Word]| {
                job.replace_bytes(simd, plane)
            })(job, plane),
            Operation::BlendBytes(blend) => kernel!(
                pass.cpu,
                |simd, job: Job, blend: AlphaBlend, plane: &mut [Word]| {
                    job.blend_bytes(simd, &blend, plane)
                }
            )(job, *blend, plane),
            _ => kernel!(pass.cpu, |simd, job: Job, plane: &mut [Word]| {
                job.write_any(simd, plane)
            })(job, plane),
        }
    }
}

/// One writer, on the batches of one shader call.
#[derive(Clone, Copy)]
struct Job<'a> {
    writer: &'a ColorWriter,
    invocations: &'a Invocations<'a>,
    target: &'a Target,
    records: &'a [Word],
}

/// The general kernel's working values.
#[derive(Default)]
struct Texels {
    stored: [Word; 4],
    channels: [Word; 4],
    packed: [Word; 4],
}

impl<'a> Job<'a> {
    #[inline(always)]
    fn channels(&self, sources: &[Source; 4]) -> [Channel<'a>; 4] {
        let channel = |source| match source {
            Source::Output(slot) => Channel {
                words: &self.records[usize::from(slot)..],
                stride: self.invocations.record_words,
            },
            Source::Constant(word) => Channel {
                words: std::slice::from_ref(word),
                stride: 0,
            },
        };
        [
            channel(sources[0]),
            channel(sources[1]),
            channel(sources[2]),
            channel(sources[3]),
        ]
    }

    #[inline(always)]
    fn replace_bytes<S: Simd>(&self, simd: S, plane: &mut [Word]) {
        let (stride, samples) = (self.target.samples, self.invocations.samples());
        let (color, bits) = (self.channels(&self.writer.color), self.writer.bits[0]);
        for (index, batch) in self.invocations.batches.iter().enumerate() {
            let mut packed = U32::splat(simd, 0);
            for (byte, channel) in read_floats(simd, &color, index).iter().enumerate() {
                packed |= float_to_unorm(*channel, 8) << (8 * byte as u32);
            }
            for offset in samples.clone() {
                batch.write(
                    plane,
                    Field { stride, offset },
                    packed,
                    batch.coverage.sample(offset),
                    bits,
                );
            }
        }
    }

    #[inline(always)]
    fn blend_bytes<S: Simd>(&self, simd: S, blend: &AlphaBlend, plane: &mut [Word]) {
        let (stride, samples) = (self.target.samples, self.invocations.samples());
        let (color, bits) = (self.channels(&self.writer.color), self.writer.bits[0]);
        for (index, batch) in self.invocations.batches.iter().enumerate() {
            let terms = blend.terms(read_floats(simd, &color, index));
            // Away from edges, all the samples of a pixel hold the same colour.
            let first = batch.read(
                simd,
                plane,
                Field {
                    stride,
                    offset: samples.start,
                },
            );
            let first_blended = terms.apply(first);
            if stride == 1 && batch.parts().len() == 1 {
                batch.write(
                    plane,
                    Field {
                        stride: 1,
                        offset: 0,
                    },
                    first_blended,
                    batch.coverage.sample(0),
                    bits,
                );
                continue;
            }
            for part in batch.parts() {
                for offset in samples.clone() {
                    let field = Field { stride, offset };
                    let stored = batch.read(simd, plane, field);
                    let blended = if stored.simd_eq(first).all_true() {
                        first_blended
                    } else {
                        terms.apply(stored)
                    };
                    batch.write(
                        plane,
                        field,
                        blended,
                        batch.coverage.sample(offset) & part,
                        bits,
                    );
                }
            }
        }
    }

    /// Blends one batch into `channels`, which start as the destination.
    #[inline(always)]
    fn blend<S: Simd>(
        &self,
        simd: S,
        [color, second_color]: &[[Channel; 4]; 2],
        batch: usize,
        channels: &mut [Word; 4],
    ) {
        match &self.writer.operation {
            Operation::Blend(equation) => equation.apply(
                read_floats(simd, color, batch),
                read_floats(simd, second_color, batch),
                channels,
            ),
            Operation::Advanced(equation) => {
                let source = color.each_ref().map(|channel| channel.get(batch));
                equation.apply(self.invocations.context.pass.cpu, source, channels);
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn write_any<S: Simd>(&self, simd: S, plane: &mut [Word]) {
        let (writer, target) = (self.writer, self.target);
        let (stride, words) = (target.block_words(), target.raw_words.min(4));
        let colors = [
            self.channels(&writer.color),
            self.channels(&writer.second_color),
        ];
        let blends = matches!(
            writer.operation,
            Operation::Blend(_) | Operation::Advanced(_)
        );
        let mut texels = Texels::default();
        for (index, batch) in self.invocations.batches.iter().enumerate() {
            if !blends {
                for (channel, source) in texels.channels.iter_mut().zip(&colors[0]) {
                    *channel = *source.get(index);
                }
                target.codec.pack(&texels.channels, &mut texels.packed);
            }
            let mut is_blended = false;
            for part in batch.parts() {
                for sample in self.invocations.samples() {
                    let lanes = batch.coverage.sample(sample) & part;
                    if lanes == 0 {
                        continue;
                    }
                    let field = |word: usize| Field {
                        stride,
                        offset: sample * words + word,
                    };
                    for word in 0..if writer.reads_destination() { words } else { 0 } {
                        let stored = batch.read(simd, plane, field(word));
                        is_blended &= stored.simd_eq(texels.stored[word].u32(simd)).all_true();
                        texels.stored[word] = stored.into();
                    }
                    if blends && !is_blended {
                        target.codec.unpack(&texels.stored, &mut texels.channels);
                        self.blend(simd, &colors, index, &mut texels.channels);
                        target.codec.pack(&texels.channels, &mut texels.packed);
                        is_blended = true;
                    }
                    for word in 0..words {
                        let mut value = texels.packed[word].u32(simd);
                        if let Operation::Logic(operation) = writer.operation {
                            value =
                                logic_operation(operation, value, texels.stored[word].u32(simd));
                        }
                        batch.write(plane, field(word), value, lanes, writer.bits[word]);
                    }
                }
            }
        }
    }
}
