//! The border's part in a result. Filters see only the texels that exist, and the border colour
//! comes in last, with the weight of all that do not.

use super::{Request, compare};
use crate::{Numeric, Texels, convert::small_to_float, sampler::Class};
use lanes::{Word, vector::*};

/// The border's weight in each lane, if any has met it.
#[derive(Default)]
pub struct Border(Option<Word>);

impl Border {
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, weight: U32<S>) {
        let sum = self.0.get_or_insert(Word::ZERO);
        *sum = (sum.u32(weight.simd) + weight).into();
    }

    /// Adds the border to what a filter gave.
    #[inline(always)]
    pub fn finish<S: Simd>(&self, simd: S, request: &Request, texels: &mut Texels) {
        if let Some(weight) = &self.0 {
            mix_in(simd, &{ *request }, weight, texels);
        }
    }
}

#[cold]
#[inline(never)]
fn mix_in<S: Simd>(simd: S, request: &Request, weight: &Word, texels: &mut Texels) {
    simd.vectorize(
        #[inline(always)]
        || {
            let format = request.view.plane.format;
            let share = small_to_float(weight.u32(simd))
                * (1.0 / (1 << request.blender.weight_bits) as f32);
            for (channel, texel) in texels.iter_mut().enumerate() {
                if format.fields[channel].bits == 0 {
                    continue;
                }
                let (rest, color) = (texel.f32(simd), color(simd, request, channel));
                let mixed = match request.sampler.class {
                    Class::Average if request.blender.blends => rest + color * share,
                    Class::Minimum => min(rest, color),
                    Class::Maximum => max(rest, color),
                    _ => color,
                };
                *texel = share.simd_gt(0.0).select(mixed, rest).into();
            }
        },
    );
}

/// A channel of the border colour within the range of a normalized or integer format, after any
/// comparison.
#[inline(always)]
pub fn color<S: Simd>(simd: S, request: &Request, channel: usize) -> F32<S> {
    let (format, bits) = (
        request.view.plane.format,
        request.sampler.info.border[channel],
    );
    let spare = 32u32
        .saturating_sub(format.fields[channel].bits.into())
        .min(31);
    let bits = match format.numeric {
        Numeric::Uint => bits.min(u32::MAX >> spare),
        Numeric::Sint => (bits as i32).clamp(i32::MIN >> spare, i32::MAX >> spare) as u32,
        _ => bits,
    };
    let given = U32::splat(simd, bits).bitcast();
    let color = match format.numeric {
        Numeric::Unorm | Numeric::Srgb => clamp(given, 0.0, 1.0),
        Numeric::Snorm => clamp(given, -1.0, 1.0),
        _ => given,
    };
    if channel == 0 {
        compare::if_asked(request, color)
    } else {
        color
    }
}
