//! The advanced blend operations.
//!
//! Most of them treat the two alphas as coverage, and split the pixel into three regions: under
//! both colours, under the source alone, and under the destination alone. An operation says which
//! regions it keeps, and how it mixes the colours in the first. The rest are plain arithmetic on
//! premultiplied colours.
//!
//! A tile blends in API order, so every operation is coherent.

use super::blend::lowest_value;
use crate::AdvancedBlend;
use ash::vk::{BlendOp, BlendOverlapEXT};
use lanes::{Cpu, Word, kernel, vector::*};
use texel::{Format, Numeric};

type Rgb<S> = [F32<S>; 3];

#[derive(Clone, Copy)]
struct Color<S: Simd> {
    rgb: Rgb<S>,
    alpha: F32<S>,
}

pub struct AdvancedEquation {
    operation: BlendOp,
    mode: AdvancedBlend,
    /// The specification's X, Y and Z. `None` for the arithmetic operations.
    regions: Option<[f32; 3]>,
    /// A fixed-point attachment clamps the source to this and 1.
    lowest: Option<f32>,
    /// The least sum that the attachment would round to 1, at which a hard mix turns white.
    full: f32,
}

impl AdvancedEquation {
    /// `None` if the operation is not an advanced one.
    pub fn new(operation: BlendOp, mode: AdvancedBlend, format: &Format) -> Option<Self> {
        let steps = || (1_u64 << format.channel_bits()[0]) as f32 - 1.0;
        (BlendOp::ZERO_EXT..=BlendOp::BLUE_EXT)
            .contains(&operation)
            .then(|| Self {
                operation,
                mode,
                regions: (operation < BlendOp::PLUS_EXT).then(|| kept_regions(operation)),
                lowest: lowest_value(format.numeric),
                full: if format.numeric == Numeric::Unorm {
                    1.0 - 0.5 / steps()
                } else {
                    1.0
                },
            })
    }

    /// Blends into `channels`, which start as the destination. This is a kernel of its own, so that
    /// its size costs the common equations nothing.
    pub fn apply(&self, cpu: Cpu, source: [&Word; 4], channels: &mut [Word; 4]) {
        kernel!(cpu, |simd,
                      equation: &AdvancedEquation,
                      source: [&Word; 4],
                      channels: &mut [Word; 4]| {
            let source = Color::load(simd, source, equation.lowest);
            let destination = Color::load(simd, channels.each_ref(), None);
            let Color { rgb, alpha } = equation.blend(source, destination);
            for (channel, value) in channels.iter_mut().zip([rgb[0], rgb[1], rgb[2], alpha]) {
                *channel = match equation.mode.clamps {
                    true => clamp(value, 0.0, 1.0).into(),
                    false => standard_nan(value).into(),
                };
            }
        })(self, source, channels);
    }

    #[inline(always)]
    fn blend<S: Simd>(&self, source: Color<S>, destination: Color<S>) -> Color<S> {
        let AdvancedBlend {
            source_premultiplied,
            destination_premultiplied,
            ..
        } = self.mode;
        let result = match self.regions {
            Some(regions) => self.composite(
                regions,
                source.straight(source_premultiplied),
                destination.straight(destination_premultiplied),
            ),
            None => self.calculate(
                source.premultiplied(source_premultiplied),
                destination.premultiplied(destination_premultiplied),
            ),
        };
        result.straight(!destination_premultiplied)
    }

    /// From straight colours to a premultiplied one.
    #[inline(always)]
    fn composite<S: Simd>(
        &self,
        [x, y, z]: [f32; 3],
        source: Color<S>,
        destination: Color<S>,
    ) -> Color<S> {
        let [both, source_only, destination_only] =
            region_areas(self.mode.overlap, source.alpha, destination.alpha);
        let (source_only, destination_only) = (source_only * y, destination_only * z);
        let (source, destination) = (source.rgb, destination.rgb);
        let mut rgb = mix(self.operation, source, destination, self.full);
        for (channel, mixed) in rgb.iter_mut().enumerate() {
            *mixed = *mixed * both
                + source[channel] * source_only
                + destination[channel] * destination_only;
        }
        Color {
            rgb,
            alpha: both * x + source_only + destination_only,
        }
    }

    /// The arithmetic operations, on premultiplied colours.
    #[inline(always)]
    fn calculate<S: Simd>(&self, source: Color<S>, destination: Color<S>) -> Color<S> {
        let (over, under) = (source.alpha, destination.alpha);
        let (zero, one) = (F32::splat(over.simd, 0.0), F32::splat(over.simd, 1.0));
        let alpha = match self.operation {
            BlendOp::PLUS_EXT => over + under,
            BlendOp::PLUS_CLAMPED_EXT
            | BlendOp::PLUS_CLAMPED_ALPHA_EXT
            | BlendOp::PLUS_DARKER_EXT => min(over + under, one),
            BlendOp::MINUS_EXT => under - over,
            BlendOp::MINUS_CLAMPED_EXT => max(under - over, zero),
            BlendOp::INVERT_OVG_EXT => over + under - over * under,
            _ => under,
        };
        let mut rgb = destination.rgb;
        for (channel, result) in rgb.iter_mut().enumerate() {
            let (source, destination) = (source.rgb[channel], *result);
            *result = match (self.operation, channel) {
                (BlendOp::PLUS_EXT, _) => source + destination,
                (BlendOp::PLUS_CLAMPED_EXT, _) => min(source + destination, one),
                (BlendOp::PLUS_CLAMPED_ALPHA_EXT, _) => min(source + destination, alpha),
                (BlendOp::PLUS_DARKER_EXT, _) => {
                    max(alpha - ((over - source) + (under - destination)), zero)
                }
                (BlendOp::MINUS_EXT, _) => destination - source,
                (BlendOp::MINUS_CLAMPED_EXT, _) => max(destination - source, zero),
                (BlendOp::CONTRAST_EXT, _) => {
                    under * 0.5 + (destination - under * 0.5) * (source - over * 0.5) * 2.0
                }
                (BlendOp::INVERT_OVG_EXT, _) => {
                    over * (one - destination) + (one - over) * destination
                }
                (BlendOp::RED_EXT, 0) | (BlendOp::GREEN_EXT, 1) | (BlendOp::BLUE_EXT, 2) => source,
                _ => destination,
            };
        }
        Color { rgb, alpha }
    }
}

impl<S: Simd> Color<S> {
    #[inline(always)]
    fn load(simd: S, words: [&Word; 4], lowest: Option<f32>) -> Self {
        let mut channels = [F32::splat(simd, 0.0); 4];
        for (channel, word) in channels.iter_mut().zip(words) {
            *channel = match lowest {
                Some(lowest) => clamp(word.f32(simd), lowest, 1.0),
                None => word.f32(simd),
            };
        }
        let [red, green, blue, alpha] = channels;
        Self {
            rgb: [red, green, blue],
            alpha,
        }
    }

    #[inline(always)]
    fn straight(mut self, is_premultiplied: bool) -> Self {
        if is_premultiplied {
            let zero = F32::splat(self.alpha.simd, 0.0);
            for channel in &mut self.rgb {
                *channel = self.alpha.simd_eq(zero).select(zero, *channel / self.alpha);
            }
        }
        self
    }

    #[inline(always)]
    fn premultiplied(mut self, is_premultiplied: bool) -> Self {
        if !is_premultiplied {
            for channel in &mut self.rgb {
                *channel *= self.alpha;
            }
        }
        self
    }
}

/// Which of the regions show: under both colours, under the source, and under the destination.
fn kept_regions(operation: BlendOp) -> [f32; 3] {
    match operation {
        BlendOp::ZERO_EXT => [0.0, 0.0, 0.0],
        BlendOp::SRC_EXT | BlendOp::DST_ATOP_EXT => [1.0, 1.0, 0.0],
        BlendOp::DST_EXT
        | BlendOp::SRC_ATOP_EXT
        | BlendOp::INVERT_EXT
        | BlendOp::INVERT_RGB_EXT => [1.0, 0.0, 1.0],
        BlendOp::SRC_IN_EXT | BlendOp::DST_IN_EXT => [1.0, 0.0, 0.0],
        BlendOp::SRC_OUT_EXT => [0.0, 1.0, 0.0],
        BlendOp::DST_OUT_EXT => [0.0, 0.0, 1.0],
        BlendOp::XOR_EXT => [0.0, 1.0, 1.0],
        _ => [1.0, 1.0, 1.0],
    }
}

/// The share of the pixel that each region takes, given the two alphas.
#[inline(always)]
fn region_areas<S: Simd>(
    overlap: BlendOverlapEXT,
    source: F32<S>,
    destination: F32<S>,
) -> [F32<S>; 3] {
    let (zero, one) = (F32::splat(source.simd, 0.0), F32::splat(source.simd, 1.0));
    match overlap {
        BlendOverlapEXT::CONJOINT => [
            min(source, destination),
            max(source - destination, zero),
            max(destination - source, zero),
        ],
        BlendOverlapEXT::DISJOINT => [
            max(source + destination - one, zero),
            min(source, one - destination),
            min(destination, one - source),
        ],
        _ => [
            source * destination,
            source * (one - destination),
            destination * (one - source),
        ],
    }
}

/// The colour where the source covers the destination.
#[inline(always)]
fn mix<S: Simd>(operation: BlendOp, source: Rgb<S>, destination: Rgb<S>, full: f32) -> Rgb<S> {
    let (base, lighting) = match operation {
        BlendOp::HSL_HUE_EXT => (with_saturation(source, destination), destination),
        BlendOp::HSL_SATURATION_EXT => (with_saturation(destination, source), destination),
        BlendOp::HSL_COLOR_EXT => (source, destination),
        BlendOp::HSL_LUMINOSITY_EXT => (destination, source),
        _ => {
            let mut mixed = source;
            for (channel, &destination) in mixed.iter_mut().zip(&destination) {
                *channel = mix_channel(operation, *channel, destination, full);
            }
            return mixed;
        }
    };
    with_luminosity(base, lighting)
}

#[inline(always)]
fn mix_channel<S: Simd>(
    operation: BlendOp,
    source: F32<S>,
    destination: F32<S>,
    full: f32,
) -> F32<S> {
    let (zero, one) = (F32::splat(source.simd, 0.0), F32::splat(source.simd, 1.0));
    let (sum, doubled) = (source + destination, source * 2.0);
    match operation {
        BlendOp::SRC_EXT | BlendOp::SRC_OVER_EXT | BlendOp::SRC_IN_EXT | BlendOp::SRC_ATOP_EXT => {
            source
        }
        BlendOp::DST_EXT | BlendOp::DST_OVER_EXT | BlendOp::DST_IN_EXT | BlendOp::DST_ATOP_EXT => {
            destination
        }
        BlendOp::MULTIPLY_EXT => source * destination,
        BlendOp::SCREEN_EXT => sum - source * destination,
        BlendOp::OVERLAY_EXT => hard_light(destination, source),
        BlendOp::DARKEN_EXT => min(source, destination),
        BlendOp::LIGHTEN_EXT => max(source, destination),
        BlendOp::COLORDODGE_EXT => {
            let dodged = dodge(source, destination);
            destination.simd_le(zero).select(zero, dodged)
        }
        BlendOp::COLORBURN_EXT => {
            let burnt = burn(source, destination);
            destination.simd_ge(one).select(one, burnt)
        }
        BlendOp::HARDLIGHT_EXT => hard_light(source, destination),
        BlendOp::SOFTLIGHT_EXT => soft_light(source, destination),
        BlendOp::DIFFERENCE_EXT => (destination - source).abs(),
        BlendOp::EXCLUSION_EXT => sum - doubled * destination,
        BlendOp::INVERT_EXT => one - destination,
        BlendOp::INVERT_RGB_EXT => source * (one - destination),
        BlendOp::LINEARDODGE_EXT => min(sum, one),
        BlendOp::LINEARBURN_EXT => max(sum - one, zero),
        BlendOp::VIVIDLIGHT_EXT => source.simd_lt(0.5).select(
            burn(doubled, destination),
            dodge(doubled - one, destination),
        ),
        BlendOp::LINEARLIGHT_EXT => clamp(doubled + destination - one, 0.0, 1.0),
        BlendOp::PINLIGHT_EXT => (doubled - one)
            .simd_gt(destination)
            .select(max(doubled - one, zero), min(doubled, destination)),
        BlendOp::HARDMIX_EXT => sum.simd_lt(full).select(zero, one),
        _ => zero,
    }
}

#[inline(always)]
fn dodge<S: Simd>(light: F32<S>, base: F32<S>) -> F32<S> {
    let one = F32::splat(base.simd, 1.0);
    let dodged = min(base / (one - light), one);
    light.simd_lt(one).select(dodged, one)
}

#[inline(always)]
fn burn<S: Simd>(light: F32<S>, base: F32<S>) -> F32<S> {
    let (zero, one) = (F32::splat(base.simd, 0.0), F32::splat(base.simd, 1.0));
    let burnt = one - min((one - base) / light, one);
    light.simd_gt(zero).select(burnt, zero)
}

#[inline(always)]
fn hard_light<S: Simd>(light: F32<S>, base: F32<S>) -> F32<S> {
    let one = F32::splat(base.simd, 1.0);
    let screened = one - (one - light) * (one - base) * 2.0;
    light.simd_le(0.5).select(light * base * 2.0, screened)
}

#[inline(always)]
fn soft_light<S: Simd>(light: F32<S>, base: F32<S>) -> F32<S> {
    let cubic = base * ((base * 16.0 - 12.0) * base + 3.0);
    let lighter = base.simd_le(0.25).select(cubic, base.sqrt() - base);
    let reach = light.simd_le(0.5).select(base * (-base + 1.0), lighter);
    base + (light * 2.0 - 1.0) * reach
}

#[inline(always)]
fn luminosity<S: Simd>([red, green, blue]: Rgb<S>) -> F32<S> {
    red * 0.30 + green * 0.59 + blue * 0.11
}

/// The lowest channel and the highest.
#[inline(always)]
fn extremes<S: Simd>([red, green, blue]: Rgb<S>) -> (F32<S>, F32<S>) {
    (min(min(red, green), blue), max(max(red, green), blue))
}

/// `color` at the saturation of `model`, with its lowest channel at zero.
#[inline(always)]
fn with_saturation<S: Simd>(mut color: Rgb<S>, model: Rgb<S>) -> Rgb<S> {
    let ((low, high), (model_low, model_high)) = (extremes(color), extremes(model));
    let zero = F32::splat(low.simd, 0.0);
    for channel in &mut color {
        let scaled = (*channel - low) * (model_high - model_low) / (high - low);
        *channel = high.simd_gt(low).select(scaled, zero);
    }
    color
}

/// `color` at the luminosity of `model`, drawn towards grey until it fits between 0 and 1.
#[inline(always)]
fn with_luminosity<S: Simd>(color: Rgb<S>, model: Rgb<S>) -> Rgb<S> {
    let shift = luminosity(model) - luminosity(color);
    let mut color = [color[0] + shift, color[1] + shift, color[2] + shift];
    let (grey, (low, high)) = (luminosity(color), extremes(color));
    // A grey that is out of range, if only by rounding, has nowhere to go.
    let too_dark = low.simd_lt(0.0) & low.simd_lt(grey);
    let too_light = high.simd_gt(1.0) & high.simd_gt(grey);
    for channel in &mut color {
        let raised = grey + (*channel - grey) * grey / (grey - low);
        *channel = too_dark.select(raised, *channel);
        let lowered = grey + (*channel - grey) * (-grey + 1.0) / (high - grey);
        *channel = too_light.select(lowered, *channel);
    }
    color
}
