//! The viewport transform, and the guard band that keeps its results small enough for setup.

use crate::{Warps, primitive::SUBPIXELS, rect::Rect};
use ash::vk;
use lanes::vector::*;
use std::ops::{Add, Mul, RangeInclusive};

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

/// For each coordinate, twice the axis that it is taken from, plus 1 if it is negated.
pub type Swizzle = [u8; 4];
pub const NO_SWIZZLE: Swizzle = [0, 2, 4, 6];

pub struct Viewport {
    /// x and y are in subpixels.
    pub scale: [f32; 3],
    pub offset: [f32; 3],
    /// z / w at the near plane: 0 or -1.
    pub near_plane: f32,
    /// The scissor within the viewport. It stands in for clipping triangles in x and y, and keeps
    /// wide points and lines from spilling out.
    pub scissor: Rect,
    pub swizzle: Swizzle,
    /// The factors of x and y that are added to w, after clipping.
    pub w_scaling: Option<[f32; 2]>,
}

impl Viewport {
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
            swizzle: NO_SWIZZLE,
            w_scaling: None,
        }
    }

    #[inline]
    pub fn warped(mut self, warps: &Warps, index: usize) -> Self {
        if let Some(vk::ViewportSwizzleNV { x, y, z, w }) = warps.swizzles.get(index) {
            self.swizzle = [x, y, z, w].map(|choice| choice.as_raw() as u8);
        }
        if warps.w_scaling_enable {
            let scaling = warps.w_scalings.get(index);
            self.w_scaling = scaling.map(|scaling| [scaling.xcoeff, scaling.ycoeff]);
        }
        self
    }

    /// What a position is divided by.
    pub fn scaled_w<T>(&self, [x, y, _, w]: [T; 4]) -> T
    where
        T: Copy + From<f32> + Add<Output = T> + Mul<Output = T>,
    {
        (self.w_scaling).map_or(w, |[along_x, along_y]| {
            x * T::from(along_x) + y * T::from(along_y) + w
        })
    }

    #[inline(always)]
    pub fn project<S: Simd>(&self, [x, y, z, w]: [F32<S>; 4]) -> [F32<S>; 4] {
        let w = match self.w_scaling {
            Some([along_x, along_y]) => x * along_x + y * along_y + w,
            None => w,
        };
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
        let w = self.scaled_w(position);
        let [x, y, z] =
            [0, 1, 2].map(|axis| position[axis] / w * self.scale[axis] + self.offset[axis]);
        let snap = |value: f32| value.round_ties_even().clamp(GUARD_BAND[0], GUARD_BAND[1]);
        let projected = [snap(x), snap(y), z, 1.0 / w];
        (w > 0.0 && projected.iter().all(|value| value.is_finite())).then_some(projected)
    }
}
