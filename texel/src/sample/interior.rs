//! A short cut through an [`express`](super::express) kernel, for a view of one level when every
//! lane is inside it.
//!
//! No address mode, border or mask can matter then, and there is one tap. Its point, weights and sum
//! are those of a walk, and so are its bits. Filters over whole images spend their time here.

use super::{
    FRACTION_BITS, FRACTION_ONE, Request,
    axis::{HALF_TEXEL_BACK, within},
    filter::{Filter, add_tap},
    tap::{Source, Tap, fraction},
};
use crate::{
    Raw, Sampler, View,
    line::{self, Direction},
    memory::Rows,
    plane::Level,
    window,
};
use lanes::{
    LANES, Word,
    image::{Flags, Operands, Operation},
    vector::*,
};

/// With one level and one filter, none of these moves a sample.
const FLAGS: Flags = Flags::LOD.union(Flags::BIAS).union(Flags::COMPARE);

/// Returns false, having done nothing, unless the short cut applies.
///
/// # Safety
/// The view is alive, flat and uncompressed, and `F` is its filter for the plain sampler.
#[inline(always)]
pub unsafe fn sample<S: Simd, F: Filter>(
    simd: S,
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    operands: &mut Operands,
) -> bool {
    if !FLAGS.contains(operation.flags) {
        return false;
    }
    let level = view.plane.level(0);
    let (x, inside_across) = point::<S, F>(simd, level, sampler, operands, 0);
    let (y, inside_down) = point::<S, F>(simd, level, sampler, operands, 1);
    if !(inside_across & inside_down).all_true() {
        return false;
    }
    let request = Request::new(view, sampler, operation, u16::MAX, &operands.reference);
    let mut sums = F::start(simd, &request);
    // SAFETY: the caller vouches for the view, and every lane is inside it.
    unsafe { add::<S, F>(&request, level, [x, y], &mut sums) };
    F::finish(&request, sums, &mut operands.texel);
    view.swizzle.apply(&mut operands.texel);
    true
}

/// [`Axis::point`](super::axis::Axis::point), and whether its texels can be loaded. NaN is outside.
#[inline(always)]
fn point<S: Simd, F: Filter>(
    simd: S,
    level: &Level,
    sampler: &Sampler,
    operands: &Operands,
    axis: usize,
) -> (I32<S>, Mask<S>) {
    let extent = match sampler.counts_texels[axis] {
        true => 1.0,
        false => level.extent[axis],
    };
    let scaled = operands.coordinates[axis].f32(simd) * (extent * FRACTION_ONE as f32);
    let (point, end): (I32<S>, _) = if F::BLENDS {
        // The texel after a row's last is readable, and has no weight at the last one's centre.
        let last_centre = (level.size[axis] - 1) << FRACTION_BITS;
        let point = (scaled - HALF_TEXEL_BACK).floor().to_int();
        (point, last_centre + u32::from(axis == 0))
    } else {
        let point = scaled.floor().to_int::<I32<S>>() & -FRACTION_ONE;
        (point, level.size[axis] << FRACTION_BITS)
    };
    (point, within(point, end) & scaled.simd_eq(scaled))
}

#[inline(always)]
unsafe fn add<S: Simd, F: Filter>(
    request: &Request,
    level: &Level,
    point: [I32<S>; 2],
    sums: &mut Raw<S>,
) {
    let (simd, bytes) = (point[0].simd, F::texel_bytes(request.view));
    let (x, y) = (point[0] >> FRACTION_BITS, point[1] >> FRACTION_BITS);
    let rows = Rows {
        base: level.base,
        pitch: level.row_pitch as usize,
    };
    let from = |x: i32, y: i32| Rows {
        base: (rows.base).wrapping_add(x as usize * bytes as usize + y as usize * rows.pitch),
        ..rows
    };
    let mut tap = Tap {
        index: (x * bytes as i32 + y * level.row_pitch as i32).into(),
        point: [point[0].into(), point[1].into()],
        share: Word::splat(1 << F::WEIGHT_BITS),
        source: Source::Scattered(rows),
        blends: F::BLENDS && fraction(point[0] | point[1]).simd_ne(0).any_true(),
    };
    // Both fit in 14 bits, so one word holds a lane's texel, or the sum of two.
    let texels = x | (y << 16);
    let (first, last) = (texels[0], texels[LANES - 1]);
    if tap.blends
        && F::WORDS == 1
        && let Some(direction) = Direction::of(texels, last - first)
    {
        let start = from(first & 0xffff, first >> 16);
        // SAFETY: the caller vouches for each lane's square.
        let squares = unsafe { line::squares(simd, direction, start, bytes) };
        return F::add(request, sums, squares, tap.weights(simd));
    }
    if const { window::exists::<S>() } && level.has_windows {
        let (sum, half) = (first + last, FRACTION_ONE / 2);
        let left = window::start_around(((sum & 0xffff) + 1) * half, level.size[0]);
        let top = window::start_around(((sum >> 16) + 1) * half, level.size[1]);
        if let Some(cells) = window::cells_of([x - left, y - top], tap.blends) {
            (tap.source, tap.index) = (Source::Window(from(left, top)), cells.into());
        }
    }
    // SAFETY: the tap is settled, and the caller vouches for its texels.
    unsafe { add_tap::<S, F>(simd, request, sums, &tap) };
}
