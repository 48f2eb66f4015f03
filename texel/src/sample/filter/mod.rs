//! Filters, which add up weighted texels, and the choice among them.

mod bytes;
mod exact;
mod floats;

use super::{Entry, Request, express::entry, tap::Tap};
use crate::{
    Format, Numeric, Raw, Texels, View,
    packing::{self, Any, Bgra8, Halves, Kind, PackedFloats, Rgba8, Words},
    sampler::Class,
    vectors, words,
};
use ash::vk;
use bytes::ByteSums;
use exact::{Pick, Shadow};
use floats::{Fields, Floats, General};
use lanes::{Cpu, kernel, vector::*};

/// A way to keep running sums. Adding a texel that has no weight changes no bit of them.
pub trait Filter {
    /// 1 for texels of 1, 2 or 4 bytes, 2 for those of 8, or 4 for any.
    const WORDS: usize;
    const WEIGHT_BITS: u32 = floats::WEIGHT_BITS;
    const BLENDS: bool = true;
    /// The size of a texel, if the filter is for only one.
    const BYTES: Option<u32> = if Self::WORDS == 2 { Some(8) } else { None };

    #[inline(always)]
    fn texel_bytes(view: &View) -> u32 {
        Self::BYTES.unwrap_or(view.plane.texel_bytes)
    }

    #[inline(always)]
    fn start<S: Simd>(simd: S, _request: &Request) -> Raw<S> {
        [U32::splat(simd, 0); 4]
    }

    /// Adds one raw texel, or a square of four.
    fn add<S: Simd, const N: usize>(
        request: &Request,
        sums: &mut Raw<S>,
        texels: [Raw<S>; N],
        weights: [U32<S>; N],
    );

    fn finish<S: Simd>(request: &Request, sums: Raw<S>, texels: &mut Texels);
}

/// # Safety
/// The tap is settled, what it points to is alive, and the filter suits the view's texels.
#[inline(always)]
pub unsafe fn add_tap<S: Simd, F: Filter>(
    simd: S,
    request: &Request,
    sums: &mut Raw<S>,
    tap: &Tap,
) {
    // SAFETY: the caller vouches for the tap.
    unsafe {
        match F::WORDS {
            1 => add_words::<S, F, 1>(simd, request, sums, tap),
            2 => add_words::<S, F, 2>(simd, request, sums, tap),
            _ => add_words::<S, F, 4>(simd, request, sums, tap),
        }
    }
}

#[inline(always)]
unsafe fn add_words<S: Simd, F: Filter, const WORDS: usize>(
    simd: S,
    request: &Request,
    sums: &mut Raw<S>,
    tap: &Tap,
) {
    let bytes = F::texel_bytes(request.view);
    // SAFETY: the caller vouches for the tap.
    unsafe {
        if let Some(texel) = tap.only_texel::<S, WORDS>(simd, bytes) {
            F::add(request, sums, [texel], [tap.share.u32(simd)]);
        } else {
            let (texels, weights) = tap.square::<S, WORDS>(simd, bytes);
            F::add(request, sums, texels, weights);
        }
    }
}

/// Which part of a plan some taps are. Between passes, the result holds the running sums.
#[derive(Clone, Copy)]
pub struct Pass {
    is_first: bool,
    is_last: bool,
}

impl Pass {
    pub const MIDDLE: Self = Self {
        is_first: false,
        is_last: false,
    };
    pub const FIRST: Self = Self {
        is_first: true,
        is_last: false,
    };
    pub const ONLY: Self = Self::FIRST.last();

    pub const fn last(self) -> Self {
        Self {
            is_last: true,
            ..self
        }
    }
}

/// A compiled [`Filter`].
#[derive(Clone, Copy)]
pub struct Blender {
    /// The taps must be settled, and what they point to alive.
    pub kernel: unsafe fn(&Request, &[Tap], Pass, &mut Texels),
    /// A lane's weights add up to two to this power, unless the border has some.
    pub weight_bits: u32,
    /// Whether a lane can take more than one texel of a level.
    pub blends: bool,
}

fn blender<F: Filter>(cpu: Cpu) -> Blender {
    let kernel = kernel!(cpu, |simd,
                               request: &Request,
                               taps: &[Tap],
                               pass: Pass,
                               result: &mut Texels| {
        let mut sums = if pass.is_first {
            F::start(simd, request)
        } else {
            vectors(simd, result)
        };
        for tap in taps {
            // SAFETY: the caller vouches for the taps.
            unsafe { add_tap::<_, F>(simd, request, &mut sums, tap) };
        }
        if pass.is_last {
            F::finish(request, sums, result);
        } else {
            *result = words(sums);
        }
    });
    Blender {
        kernel,
        weight_bits: F::WEIGHT_BITS,
        blends: F::BLENDS,
    }
}

/// The kernels of a [`Filter`].
#[derive(Clone, Copy)]
pub struct Chosen {
    pub blender: Blender,
    /// The express entries for one level, for mipmaps, and for mipmaps with anisotropy.
    pub express: [Option<Entry>; 3],
}

/// Only common uses are worth the code of an express entry.
fn rare<F: Filter>(cpu: Cpu) -> Chosen {
    Chosen {
        blender: blender::<F>(cpu),
        express: [None; 3],
    }
}

fn for_render_targets<F: Filter>(cpu: Cpu) -> Chosen {
    Chosen {
        express: [Some(entry::<F, false, false>(cpu)), None, None],
        ..rare::<F>(cpu)
    }
}

fn for_mipmaps<F: Filter>(cpu: Cpu) -> Chosen {
    let mut chosen = for_render_targets::<F>(cpu);
    chosen.express[1] = Some(entry::<F, true, false>(cpu));
    chosen
}

fn for_materials<F: Filter>(cpu: Cpu) -> Chosen {
    let mut chosen = for_mipmaps::<F>(cpu);
    chosen.express[2] = Some(entry::<F, true, true>(cpu));
    chosen
}

/// For a class of sampler, without and with a comparison.
pub fn choose(cpu: Cpu, format: &Format, class: Class) -> [Chosen; 2] {
    let general = rare::<General>(cpu);
    let color = match class {
        Class::Minimum | Class::Maximum => return [general; 2],
        Class::Average if !format.is_integer() => average(cpu, format).unwrap_or(general),
        Class::Point | Class::Average => match (format.texel_bytes(), Kind::of(format)) {
            (1 | 2 | 4, Kind::Rgba8) => for_mipmaps::<Pick<Rgba8>>(cpu),
            (4, Kind::Bgra8) => for_mipmaps::<Pick<Bgra8>>(cpu),
            (1 | 2 | 4, _) => for_mipmaps::<Pick<Any<1>>>(cpu),
            (8, _) => for_render_targets::<Pick<Any<2>>>(cpu),
            _ => for_render_targets::<Pick<Any<4>>>(cpu),
        },
    };
    match format.aspects {
        vk::ImageAspectFlags::DEPTH => [color, for_render_targets::<Shadow>(cpu)],
        _ => [color, general],
    }
}

fn average(cpu: Cpu, format: &Format) -> Option<Chosen> {
    let has_bytes = packing::has_bytes(format);
    Some(
        match (Kind::of(format), format.numeric_of(0), format.texel_bytes()) {
            (_, _, 3 | 6) => return None,
            (_, Numeric::Unorm, 1) if has_bytes => for_mipmaps::<ByteSums<1, false>>(cpu),
            (_, Numeric::Unorm, 4) if has_bytes => for_materials::<ByteSums<4, false>>(cpu),
            (_, Numeric::Srgb, 4) if has_bytes => for_materials::<ByteSums<4, true>>(cpu),
            (_, Numeric::Unorm, ..=4) => for_mipmaps::<Fields>(cpu),
            (Kind::PackedFloats, ..) => for_mipmaps::<Floats<PackedFloats>>(cpu),
            (Kind::Halves(1), ..) => for_render_targets::<Floats<Halves<1>>>(cpu),
            (Kind::Halves(_), ..) => for_mipmaps::<Floats<Halves<2>>>(cpu),
            (Kind::Words(1), ..) => for_render_targets::<Floats<Words<1>>>(cpu),
            (Kind::Words(2), ..) => rare::<Floats<Words<2>>>(cpu),
            (Kind::Words(_), ..) => for_render_targets::<Floats<Words<4>>>(cpu),
            (Kind::Any(1) | Kind::Srgba8, ..) => rare::<Floats<Any<1>>>(cpu),
            (Kind::Any(2), ..) => rare::<Floats<Any<2>>>(cpu),
            _ => return None,
        },
    )
}
