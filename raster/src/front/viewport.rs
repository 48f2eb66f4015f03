//! The viewport transform, and the guard band that keeps its results small enough for setup.

use crate::{primitive::SUBPIXELS, rect::Rect};
use ash::vk;
use lanes::vector::*;
use std::ops::RangeInclusive;

const fn subpixels(range: RangeInclusive<i32>) -> [f32; 2] {
    [
        (*range.start() * SUBPIXELS) as f32,
        (*range.end() * SUBPIXELS) as f32,
    ]
}

/// Primitives are clipped to this band around the largest framebuffer. With room for the widest
/// line, two corners then differ by under 2^23 subpixels, so an edge function changes by under 2^30
/// across a tile.
pub const GUARD_BAND: [f32; 2] = subpixels(-8000..=24000);

/// A vertex in this band needs no clipping. It is narrower, so that rounding cannot make the
/// clipper move a vertex that a neighbouring triangle keeps.
pub const SAFE_BAND: [f32; 2] = subpixels(-7900..=23900);

/// x and y in whole subpixels, depth, and 1 / w.
pub type Projected = [f32; 4];

pub struct Viewport {
    /// x and y are in subpixels.
    pub scale: [f32; 3],
    pub offset: [f32; 3],
    /// z / w at the near plane: 0 or -1.
    pub near_plane: f32,
    /// The scissor within the viewport. It stands in for clipping triangles in x and y, and keeps
    /// wide points and lines from spilling out.
    pub scissor: Rect,
}

impl Viewport {
    pub const MAX_COUNT: usize = 16;

    pub fn new(viewport: &vk::Viewport, scissor: Rect, near_plane: f32) -> Self {
        let first_centre = |edge: f32| (edge - 0.5).ceil() as i32;
        let pixels = |start: f32, length: f32| {
            let [start, end] = [start, start + length].map(first_centre);
            (start.min(end), start.max(end))
        };
        let (left, right) = pixels(viewport.x, viewport.width);
        let (top, bottom) = pixels(viewport.y, viewport.height);
        let unit = SUBPIXELS as f32;
        let (half_width, half_height) = (viewport.width / 2.0, viewport.height / 2.0);
        let depth_scale = (viewport.max_depth - viewport.min_depth) / (1.0 - near_plane);
        Self {
            scale: [half_width * unit, half_height * unit, depth_scale],
            offset: [
                (viewport.x + half_width) * unit,
                (viewport.y + half_height) * unit,
                viewport.min_depth - near_plane * depth_scale,
            ],
            near_plane,
            scissor: scissor.intersect(Rect::new(left, top, right, bottom)),
        }
    }

    #[inline(always)]
    pub fn project<S: Simd>(&self, [x, y, z, w]: [F32<S>; 4]) -> [F32<S>; 4] {
        [
            (x / w * self.scale[0] + self.offset[0]).round_ties_even(),
            (y / w * self.scale[1] + self.offset[1]).round_ties_even(),
            z / w * self.scale[2] + self.offset[2],
            F32::splat(w.simd, 1.0) / w,
        ]
    }

    /// Gives the same bits as [`Self::project`] within the guard band, and stays within it. `None`
    /// if the position is at or behind the eye.
    pub fn project_one(&self, position: [f32; 4]) -> Option<Projected> {
        let w = position[3];
        let [x, y, z] =
            [0, 1, 2].map(|axis| position[axis] / w * self.scale[axis] + self.offset[axis]);
        let snap = |value: f32| value.round_ties_even().clamp(GUARD_BAND[0], GUARD_BAND[1]);
        let projected = [snap(x), snap(y), z, 1.0 / w];
        (w > 0.0 && projected.iter().all(|value| value.is_finite())).then_some(projected)
    }
}
