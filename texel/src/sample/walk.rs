//! Finds the taps of 16 samples, and chooses how each is loaded.
//!
//! A tap is in one level, so sizes and pitches are scalars. Nearly every batch lies between two
//! levels. In one that does not, a lane has no weight in the levels that are not its own. Lanes
//! whose results do not matter repeat one that does, so that no later step needs the mask.

use super::{
    FRACTION_BITS, FRACTION_ONE,
    axis::{Axis, Wrapped, within},
    border::Border,
    place::{Placer, Vector},
    tap::{Source, Tap, fraction, split, weighted},
};
use crate::{memory::Rows, plane::Level, view::Shape, window};
use lanes::{LANES, Word, vector::*};

/// What takes the taps. It may refuse, which ends the walk.
pub trait Sink<S: Simd> {
    fn take(&mut self, simd: S, tap: Tap) -> Option<()>;

    /// Gets the weight of slices that are beyond the border of a volume.
    fn border(&mut self) -> &mut Border;
}

/// Visits each anisotropic step, each level for it, and each slice in that.
#[inline(always)]
pub fn walk<S: Simd, const FLAT: bool, const ANISOTROPIC: bool>(
    placer: &Placer<S, FLAT>,
    sink: &mut impl Sink<S>,
) -> Option<()> {
    let (simd, scope, request) = (placer.simd, placer.scope, placer.request);
    let ellipse = if ANISOTROPIC {
        Some(placer.ellipse())
    } else {
        None
    };
    let (levels, linear) = match &ellipse {
        Some(ellipse) if ANISOTROPIC => placer.select_level(ellipse.lod),
        None if scope.gathers => (None, u16::MAX),
        None if !ANISOTROPIC && placer.lod_matters() => placer.select_level(placer.lod()),
        _ => (None, request.sampler.linear[0]),
    };
    let (position, layer) = placer.position();
    let center = fill_vector(request.mask, position);
    let mut walker = Walker {
        placer,
        sink,
        linear: if scope.blends { linear } else { 0 },
        levels: None,
        layer: None,
    };
    if let Some(layer) = layer {
        walker.layer = Some(fill(request.mask, layer));
    }
    if let Some(levels) = levels {
        let levels = fill(request.mask, levels);
        walker.levels = Some((levels, lowest(levels)));
    }
    let one = U32::splat(simd, 1 << scope.weight_bits);
    if !ANISOTROPIC {
        return walker.in_each_level(center, one);
    }
    let ellipse = ellipse?;

    // A footprint that is all but round takes one step.
    let steps = (fill_float(request.mask, ellipse.ratio) - 1.0 / 16.0).ceil();
    let major_axis = fill_vector(request.mask, ellipse.major_axis);
    let spacing = F32::splat(simd, 1.0) / steps;
    let each = spacing * (1 << scope.weight_bits) as f32;
    let (mut step, mut given) = (F32::splat(simd, 1.0), U32::splat(simd, 0));
    loop {
        let (has_more, mut moved) = (steps.simd_gt(step), center);
        // Lanes that are done stay at their last step, near the others.
        let distance = spacing * (min(step, steps) - 0.5) - 0.5;
        for (coordinate, major_axis) in moved.iter_mut().zip(major_axis) {
            *coordinate += major_axis * distance;
        }
        let so_far = has_more.select((each * step).to_integer().bitcast(), one);
        walker.in_each_level(moved, so_far - given)?;
        if !has_more.any_true() {
            return Some(());
        }
        (step, given) = (step + 1.0, so_far);
    }
}

/// Copies the first lane of `mask` to those outside it.
#[inline(always)]
fn fill<S: Simd>(mask: u16, value: I32<S>) -> I32<S> {
    if mask == u16::MAX {
        return value;
    }
    let first = Word::from(value).0[mask.trailing_zeros() as usize % LANES];
    Mask::from_bitmask(value.simd, mask.into()).select(value, I32::splat(value.simd, first as i32))
}

#[inline(always)]
fn fill_float<S: Simd>(mask: u16, value: F32<S>) -> F32<S> {
    fill(mask, value.bitcast()).bitcast()
}

#[inline(always)]
fn fill_vector<S: Simd>(mask: u16, [x, y, z]: Vector<S>) -> Vector<S> {
    [
        fill_float(mask, x),
        fill_float(mask, y),
        fill_float(mask, z),
    ]
}

/// The number of the finest level that a lane needs.
#[inline(always)]
fn lowest<S: Simd>(levels: I32<S>) -> u32 {
    let mut fixed = levels[0] & -FRACTION_ONE;
    while levels.simd_lt(fixed).any_true() {
        fixed -= FRACTION_ONE;
    }
    fixed as u32 >> FRACTION_BITS
}

struct Walker<'a, S: Simd, K, const FLAT: bool> {
    placer: &'a Placer<'a, S, FLAT>,
    sink: &'a mut K,
    /// The lanes that filter linearly within a level.
    linear: u16,
    /// Each lane's level in fixed point, and the number of the lowest.
    levels: Option<(I32<S>, u32)>,
    layer: Option<I32<S>>,
}

/// A column and a row of a level, in fixed point.
#[derive(Clone, Copy)]
struct Spot<'a, S: Simd> {
    level: &'a Level,
    point: [I32<S>; 2],
    /// Halfway between the first lane and the last.
    middle: [i32; 2],
}

impl<S: Simd, K: Sink<S>, const FLAT: bool> Walker<'_, S, K, FLAT> {
    #[inline(always)]
    fn in_each_level(&mut self, [u, v, w]: Vector<S>, share: U32<S>) -> Option<()> {
        let placer = self.placer;
        let (across, down) = (
            Axis::new(placer, 0, u, self.linear),
            Axis::new(placer, 1, v, self.linear),
        );
        let (mut number, mut rest) = (self.levels.map_or(0, |(_, lowest)| lowest), share);
        loop {
            let level = placer.request.view.plane.level(number);
            let spot = Spot {
                level,
                point: [across.point(level), down.point(level)],
                middle: [across.middle(level), down.middle(level)],
            };
            let mut coarser = U32::splat(share.simd, 0);
            if let Some((levels, _)) = self.levels {
                let beyond = (levels - (number << FRACTION_BITS) as i32)
                    .max(0)
                    .min(FRACTION_ONE);
                coarser = split(share, beyond.bitcast())[1];
            }
            if !FLAT && placer.scope.shape == Shape::Volume {
                self.in_each_slice(spot, w, rest - coarser)?;
            } else {
                self.visit(spot, self.layer, rest - coarser)?;
            }
            if self.levels.is_none() || coarser.simd_eq(0).all_true() {
                return Some(());
            }
            (number, rest) = (number + 1, coarser);
        }
    }

    #[inline(always)]
    fn in_each_slice(&mut self, spot: Spot<S>, w: F32<S>, share: U32<S>) -> Option<()> {
        let (simd, point) = (
            share.simd,
            Axis::new(self.placer, 2, w, self.linear).point(spot.level),
        );
        let slices = Wrapped::new(self.placer.request, spot.level, 2, point);
        let ([mut share, farther], [mut slice, next]) =
            (split(share, fraction(point)), slices.indices);
        for &outside in &slices.outside[..1 + usize::from(weighted(farther) != 0)] {
            if outside != 0 {
                let lost =
                    Mask::from_bitmask(simd, outside.into()).select(share, U32::splat(simd, 0));
                self.sink.border().add(lost);
                share -= lost;
            }
            self.visit(spot, Some(slice), share)?;
            (share, slice) = (farther, next);
        }
        Some(())
    }

    #[inline(always)]
    fn visit(&mut self, spot: Spot<S>, layer: Option<I32<S>>, share: U32<S>) -> Option<()> {
        let ([x, y], scope) = (spot.point, self.placer.scope);
        // Lanes at the centres of texels are worth looking for only where texels may be pixels.
        let always_blends = scope.gathers || scope.is_plain && scope.has_mipmaps;
        let blends = scope.blends && (always_blends || fraction(x | y).simd_ne(0).any_true());
        let (source, index) = match self.locate(spot, layer, blends) {
            Some(located) => located,
            None => (
                Source::Unsettled(spot.level),
                layer.unwrap_or(I32::splat(x.simd, 0)),
            ),
        };
        let tap = Tap {
            index: index.into(),
            point: [x.into(), y.into()],
            share: share.into(),
            source,
            blends,
        };
        self.sink.take(x.simd, tap)
    }

    /// The source and the index of a tap, if its texels are plain and all inside the level.
    #[inline(always)]
    fn locate(
        &self,
        spot: Spot<S>,
        layer: Option<I32<S>>,
        blends: bool,
    ) -> Option<(Source, I32<S>)> {
        let (scope, level) = (self.placer.scope, spot.level);
        let request = self.placer.request;
        if !scope.is_plain
            && (request.view.plane.blocks.is_some() || request.operation.asks_for_residency())
        {
            return None;
        }
        let [x, y] = [
            spot.point[0] >> FRACTION_BITS,
            spot.point[1] >> FRACTION_BITS,
        ];
        let mut rows = Rows {
            base: level.base,
            pitch: level.row_pitch as usize,
        };
        if const { window::exists::<S>() } && level.has_windows {
            let origin = [
                window::start_around(spot.middle[0], level.size[0]),
                window::start_around(spot.middle[1], level.size[1]),
            ];
            let mut start =
                origin[0] as usize * scope.texel_bytes as usize + origin[1] as usize * rows.pitch;
            let mut in_one_layer = true;
            if let Some(layer) = layer {
                in_one_layer = layer.simd_eq(layer[0]).all_true();
                start += layer[0] as usize * level.layer_pitch as usize;
            }
            if in_one_layer
                && let Some(cells) = window::cells_of([x - origin[0], y - origin[1]], blends)
            {
                let base = rows.base.wrapping_add(start);
                if scope.has_mipmaps {
                    window::prefetch_around(Rows { base, ..rows });
                }
                return Some((Source::Window(Rows { base, ..rows }), cells));
            }
        }
        let reach = u32::from(blends);
        if !(within(x, level.size[0] - reach) & within(y, level.size[1] - reach)).all_true() {
            if !blends || scope.gathers {
                return None;
            }
            // A look-up table is sampled at the centres of its last column or row, where what lies
            // beyond has no weight. The next texel in memory is readable, and a row can repeat.
            let in_one_row = fraction(spot.point[1]).simd_eq(0).all_true();
            let last_centre = (level.size[0] - 1) << FRACTION_BITS;
            let height = level.size[1] - u32::from(!in_one_row);
            if !(within(spot.point[0], last_centre + 1) & within(y, height)).all_true() {
                return None;
            } else if in_one_row {
                rows.pitch = 0;
            }
        }
        let mut offsets = x * scope.texel_bytes as i32 + y * level.row_pitch as i32;
        if let Some(layer) = layer {
            offsets += layer * level.layer_pitch as i32;
        }
        Some((Source::Scattered(rows), offsets))
    }
}
