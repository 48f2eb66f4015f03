//! The arithmetic of blending and of logic operations.

use ash::vk::{self, BlendFactor, BlendOp};
use lanes::{Word, simd::u16x32, vector::*};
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
            *result = standard_nan(blended).into();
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

/// An equation that adds, and whose factors depend on nothing but source alpha.
#[derive(Clone, Copy)]
pub struct AlphaBlend {
    /// For colour, and then for alpha.
    pub source: [AlphaFactor; 2],
    pub destination: [AlphaFactor; 2],
}

/// Zero or source alpha, or one minus either. Each field is all zeros or all ones.
#[derive(Clone, Copy)]
pub struct AlphaFactor {
    uses_alpha: u16,
    is_complement: u16,
}

impl AlphaBlend {
    pub const REPLACE: Self = Self {
        source: [AlphaFactor::new(false, true); 2],
        destination: [AlphaFactor::new(false, false); 2],
    };

    pub fn new(state: &vk::PipelineColorBlendAttachmentState) -> Option<Self> {
        let factor = |factor| match factor {
            BlendFactor::ZERO => Some(AlphaFactor::new(false, false)),
            BlendFactor::ONE => Some(AlphaFactor::new(false, true)),
            BlendFactor::SRC_ALPHA => Some(AlphaFactor::new(true, false)),
            BlendFactor::ONE_MINUS_SRC_ALPHA => Some(AlphaFactor::new(true, true)),
            _ => None,
        };
        ([state.color_blend_op, state.alpha_blend_op] == [BlendOp::ADD; 2]).then_some(Self {
            source: [
                factor(state.src_color_blend_factor)?,
                factor(state.src_alpha_blend_factor)?,
            ],
            destination: [
                factor(state.dst_color_blend_factor)?,
                factor(state.dst_alpha_blend_factor)?,
            ],
        })
    }
}

impl AlphaFactor {
    const fn new(uses_alpha: bool, is_complement: bool) -> Self {
        Self {
            uses_alpha: uses_alpha as u16 * u16::MAX,
            is_complement: is_complement as u16 * u16::MAX,
        }
    }

    /// Its value. Masks choose it, since zero times an infinite alpha would not be zero.
    #[inline(always)]
    pub fn of<S: Simd>(self, alpha: F32<S>) -> F32<S> {
        let [uses_alpha, is_complement] =
            [self.uses_alpha, self.is_complement].map(|mask| mask as i16 as u32);
        let signed = (alpha.bitcast::<U32<S>>() & uses_alpha) ^ (is_complement & 1 << 31);
        signed.bitcast::<F32<S>>() + f32::from_bits(1f32.to_bits() & is_complement)
    }

    /// Its value times `scale`, for an alpha that is finite.
    #[inline(always)]
    pub fn scaled<S: Simd>(self, alpha: F32<S>, scale: f32) -> F32<S> {
        let at_zero = if self.is_complement != 0 { scale } else { 0.0 };
        let slope = if self.uses_alpha != 0 {
            scale - 2.0 * at_zero
        } else {
            0.0
        };
        alpha * slope + at_zero
    }

    /// Its value in the even lanes, and that of `odd` in the others, where 65,535 stands for one.
    #[inline(always)]
    pub fn beside<S: Simd>(self, odd: Self, alpha: u16x32<S>) -> u16x32<S> {
        let pair = |even: u16, odd: u16| u32::from(even) | u32::from(odd) << 16;
        let chosen = alpha.bitcast::<U32<S>>() & pair(self.uses_alpha, odd.uses_alpha);
        (chosen ^ pair(self.is_complement, odd.is_complement)).bitcast()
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
