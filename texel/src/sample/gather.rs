//! Gathers, which give one channel of each texel of a square.

use super::{
    Request,
    border::{self, Border},
    compare, edge,
    tap::{self, Corners, Tap},
};
use crate::{
    Format, Raw, Texels,
    compressed::Lease,
    format::Encoding,
    packing::{Any, Packing, decode},
    view::Source,
    words,
};
use lanes::{Cpu, Word, kernel, vector::*};

/// The tap must be planned for the request's live view.
pub type Kernel = unsafe fn(&Request, &mut Tap, &mut Texels);

pub fn kernel(cpu: Cpu, format: &Format) -> Kernel {
    match format.texel_bytes() {
        1 | 2 | 4 => kernel_for::<1>(cpu),
        8 => kernel_for::<2>(cpu),
        _ => kernel_for::<4>(cpu),
    }
}

fn kernel_for<const WORDS: usize>(cpu: Cpu) -> Kernel {
    kernel!(cpu, |simd,
                  request: &Request,
                  tap: &mut Tap,
                  four: &mut Texels| {
        let format = request.view.plane.format;
        *four = match request
            .view
            .swizzle
            .source(request.operation.component.into())
        {
            Source::Constant(bits) => [Word::splat(bits); 4],
            Source::Channel(channel) if format.fields[channel].bits == 0 => {
                [Word::splat(format.absent(channel)); 4]
            }
            Source::Channel(channel) => {
                // SAFETY: the caller of a `Kernel` vouches for the request.
                let [a, b, c, d] = unsafe { gather::<_, WORDS>(simd, request, tap, channel) };
                words([c, d, b, a])
            }
        };
    })
}

#[inline(always)]
unsafe fn gather<S: Simd, const WORDS: usize>(
    simd: S,
    request: &Request,
    tap: &mut Tap,
    channel: usize,
) -> Raw<S> {
    let (plane, mut at_edge) = (&request.view.plane, None);
    // SAFETY: the caller vouches for the tap, which is settled before it is loaded.
    let (texels, weights) = unsafe {
        if let tap::Source::Unsettled(level) = tap.source
            && !edge::decode(simd, request, &*level, tap, &mut Lease::default())
        {
            let corners = at_edge.insert(Corners::default());
            corners.weights = [Word::splat(1); 4];
            edge::read(simd, request, &*level, tap, corners, &mut Border::default());
            tap.source = tap::Source::Loaded(corners);
        }
        tap.square::<S, WORDS>(simd, plane.texel_bytes)
    };
    let (field, mut values) = (plane.format.fields[channel], weights);
    for (value, raw) in values.iter_mut().zip(texels) {
        let word = if field.word() == 0 {
            raw[0]
        } else {
            raw[field.word() % WORDS]
        };
        *value = match plane.format.encoding {
            Encoding::SharedExponent => Any::<1>::unpack(&plane.codec, raw)[channel],
            _ if field.bits == 32 => word,
            _ => decode(word, field, plane.format.numeric_of(channel)),
        };
    }
    if request.reference.is_some() && channel == 0 {
        let ([a, b, c, d], one) = (values, U32::splat(simd, 1f32.to_bits()));
        let depths = [a.bitcast(), b.bitcast(), c.bitcast(), d.bitcast()];
        let reference = compare::reference(simd, request);
        values = compare::keep_passing(request.sampler, reference, depths, [one; 4]);
    }
    if at_edge.is_some() {
        for (corner, weight) in weights.into_iter().enumerate() {
            let substitute = substitute(request, channel, &values, corner);
            values[corner] = weight.simd_eq(0).select(substitute, values[corner]);
        }
    }
    values
}

/// What stands for a corner that does not exist.
#[inline(always)]
fn substitute<S: Simd>(
    request: &Request,
    channel: usize,
    values: &Raw<S>,
    corner: usize,
) -> U32<S> {
    let [a, b, c] = [values[corner ^ 1], values[corner ^ 2], values[corner ^ 3]];
    if !request.is_seamless() {
        border::color(a.simd, request, channel).bitcast()
    } else if request.view.plane.format.is_integer() {
        a
    } else {
        ((a.bitcast::<F32<S>>() + b.bitcast::<F32<S>>() + c.bitcast::<F32<S>>()) / 3.0).bitcast()
    }
}
