//! The arithmetic of blending and of logic operations.

use ash::vk::{self, BlendFactor, BlendOp};
use lanes::{Word, vector::*};
use texel::Numeric;

/// The lowest value of a fixed-point format.
pub fn lowest_value(numeric: Numeric) -> Option<f32> {
    match numeric {
        Numeric::Unorm | Numeric::Srgb => Some(0.0),
        Numeric::Snorm => Some(-1.0),
        _ => None,
    }
}

/// Any blend equation with factors, on floats.
pub struct Equation {
    /// For colour, then for alpha: the source factor, the destination factor and the operation.
    rules: [(BlendFactor, BlendFactor, BlendOp); 2],
    constants: [f32; 4],
    /// A fixed-point attachment clamps every operand to this and 1.
    lowest: Option<f32>,
}

struct Operands<S: Simd> {
    source: [F32<S>; 4],
    second_source: [F32<S>; 4],
    destination: [F32<S>; 4],
}

impl Equation {
    pub fn new(
        state: &vk::PipelineColorBlendAttachmentState,
        constants: [f32; 4],
        numeric: Numeric,
    ) -> Self {
        let lowest = lowest_value(numeric);
        Self {
            rules: [
                (
                    state.src_color_blend_factor,
                    state.dst_color_blend_factor,
                    state.color_blend_op,
                ),
                (
                    state.src_alpha_blend_factor,
                    state.dst_alpha_blend_factor,
                    state.alpha_blend_op,
                ),
            ],
            constants: constants
                .map(|constant| lowest.map_or(constant, |lowest| constant.clamp(lowest, 1.0))),
            lowest,
        }
    }

    /// Blends into `channels`, which start as the destination.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &self,
        source: [F32<S>; 4],
        second_source: [F32<S>; 4],
        channels: &mut [Word; 4],
    ) {
        let simd = source[0].simd;
        let mut operands = Operands {
            source,
            second_source,
            destination: source,
        };
        for (channel, stored) in channels.iter().enumerate() {
            operands.source[channel] = self.limit(source[channel]);
            operands.second_source[channel] = self.limit(second_source[channel]);
            operands.destination[channel] = stored.f32(simd);
        }
        for (channel, result) in channels.iter_mut().enumerate() {
            let (source_factor, destination_factor, operation) = self.rules[channel / 3];
            let (source, destination) = (operands.source[channel], operands.destination[channel]);
            let left = source * self.factor(source_factor, &operands, channel);
            let right = destination * self.factor(destination_factor, &operands, channel);
            let blended = match operation {
                BlendOp::SUBTRACT => left - right,
                BlendOp::REVERSE_SUBTRACT => right - left,
                BlendOp::MIN => min(source, destination),
                BlendOp::MAX => max(source, destination),
                _ => left + right,
            };
            *result = blended.into();
        }
    }

    #[inline(always)]
    fn limit<S: Simd>(&self, value: F32<S>) -> F32<S> {
        match self.lowest {
            Some(lowest) => clamp(value, lowest, 1.0),
            None => value,
        }
    }

    #[inline(always)]
    fn factor<S: Simd>(
        &self,
        factor: BlendFactor,
        operands: &Operands<S>,
        channel: usize,
    ) -> F32<S> {
        use BlendFactor as F;
        let Operands {
            source,
            second_source,
            destination,
        } = operands;
        let simd = source[0].simd;
        let one = F32::splat(simd, 1.0);
        let (value, is_complement) = match factor {
            F::ZERO => return F32::splat(simd, 0.0),
            F::SRC_COLOR | F::ONE_MINUS_SRC_COLOR => (source[channel], factor != F::SRC_COLOR),
            F::SRC_ALPHA | F::ONE_MINUS_SRC_ALPHA => (source[3], factor != F::SRC_ALPHA),
            F::DST_COLOR | F::ONE_MINUS_DST_COLOR => (destination[channel], factor != F::DST_COLOR),
            F::DST_ALPHA | F::ONE_MINUS_DST_ALPHA => (destination[3], factor != F::DST_ALPHA),
            F::SRC1_COLOR | F::ONE_MINUS_SRC1_COLOR => {
                (second_source[channel], factor != F::SRC1_COLOR)
            }
            F::SRC1_ALPHA | F::ONE_MINUS_SRC1_ALPHA => (second_source[3], factor != F::SRC1_ALPHA),
            F::CONSTANT_COLOR | F::ONE_MINUS_CONSTANT_COLOR => (
                F32::splat(simd, self.constants[channel]),
                factor != F::CONSTANT_COLOR,
            ),
            F::CONSTANT_ALPHA | F::ONE_MINUS_CONSTANT_ALPHA => (
                F32::splat(simd, self.constants[3]),
                factor != F::CONSTANT_ALPHA,
            ),
            F::SRC_ALPHA_SATURATE if channel < 3 => return min(source[3], one - destination[3]),
            _ => return one,
        };
        // With SNORM this reaches 2. The specification's text would clamp it, but the reference
        // renderer of the conformance suite does not.
        if is_complement { one - value } else { value }
    }
}

/// An equation that adds, and whose factors are all `constant + slope * source alpha`, for texels
/// of four UNORM bytes. It works from 0 to 255, so the destination needs no scaling.
#[derive(Clone, Copy)]
pub struct AlphaBlend {
    /// The constant and the slope, for colour and then for alpha.
    source: [[f32; 2]; 2],
    destination: [[f32; 2]; 2],
}

/// What is known of an [`AlphaBlend`] before the destination is read.
pub struct AlphaTerms<S: Simd> {
    source: [F32<S>; 4],
    destination_factors: [F32<S>; 2],
}

impl AlphaBlend {
    pub fn new(state: &vk::PipelineColorBlendAttachmentState) -> Option<Self> {
        let line = |factor, scale: f32| match factor {
            BlendFactor::ZERO => Some([0.0, 0.0]),
            BlendFactor::ONE => Some([scale, 0.0]),
            BlendFactor::SRC_ALPHA => Some([0.0, scale]),
            BlendFactor::ONE_MINUS_SRC_ALPHA => Some([scale, -scale]),
            _ => None,
        };
        ([state.color_blend_op, state.alpha_blend_op] == [BlendOp::ADD; 2]).then_some(Self {
            source: [
                line(state.src_color_blend_factor, 255.0)?,
                line(state.src_alpha_blend_factor, 255.0)?,
            ],
            destination: [
                line(state.dst_color_blend_factor, 1.0)?,
                line(state.dst_alpha_blend_factor, 1.0)?,
            ],
        })
    }

    #[inline(always)]
    pub fn terms<S: Simd>(&self, color: [F32<S>; 4]) -> AlphaTerms<S> {
        let alpha = clamp(color[3], 0.0, 1.0);
        let mut source = color;
        for (channel, value) in source.iter_mut().enumerate() {
            let [constant, slope] = self.source[channel / 3];
            *value = clamp(*value, 0.0, 1.0) * (alpha * slope + constant);
        }
        let [color_line, alpha_line] = self.destination;
        AlphaTerms {
            source,
            destination_factors: [
                alpha * color_line[1] + color_line[0],
                alpha * alpha_line[1] + alpha_line[0],
            ],
        }
    }
}

impl<S: Simd> AlphaTerms<S> {
    #[inline(always)]
    pub fn apply(&self, stored: U32<S>) -> U32<S> {
        /// Adding this rounds a small value to an integer, and leaves it in the low bits.
        const ROUNDER: f32 = 8_388_608.0;
        let simd = stored.simd;
        let mut packed = U32::splat(simd, 0);
        for (channel, &source) in self.source.iter().enumerate() {
            let shift = 8 * channel as u32;
            let destination: F32<S> = ((stored >> shift) & 0xff).bitcast::<I32<S>>().to_float();
            let sum = source + destination * self.destination_factors[channel / 3];
            let rounded = min(sum, F32::splat(simd, 255.0)) + ROUNDER;
            packed |= (rounded.bitcast::<U32<S>>() & 0xff) << shift;
        }
        packed
    }
}

/// The four bits of a `LogicOp` are its truth table.
#[inline(always)]
pub fn logic_operation<S: Simd>(
    operation: vk::LogicOp,
    source: U32<S>,
    destination: U32<S>,
) -> U32<S> {
    let row = |bit: u32| 0u32.wrapping_sub(operation.as_raw() as u32 >> bit & 1);
    (source & destination & row(0))
        | (source & !destination & row(1))
        | (!source & destination & row(2))
        | (!source & !destination & row(3))
}
