//! What the front end hands to the back end: a convex shape, and the planes to interpolate over it.
//!
//! Triangles, lines and points all take this one form. A varying at a pixel is
//! `v0 + (v1 - v0) * weight1 + (v2 - v0) * weight2`, with weights that are zero at the origin. So a
//! constant varying is exact, precision does not depend on where on the screen a primitive lies,
//! and setup costs the same for any number of varyings.

use crate::{rect::Rect, shuffle::Four};
use lanes::vector::*;

pub const SUBPIXEL_BITS: u32 = 8;
pub const SUBPIXELS: i32 = 1 << SUBPIXEL_BITS;

/// The units of [`Primitive::stipple_phase`] in one pixel.
pub const STIPPLE_PHASE_SCALE: f32 = 16.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Shape {
    /// Three corners.
    #[default]
    Triangle,
    /// Four corners: a point, or a rectangular line.
    Parallelogram,
    /// Four corners, tested at pixel centres for all samples alike.
    SmoothLine,
    /// As a smooth line, but the bounds alone cut its ends.
    BresenhamLine,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(16))]
pub struct Primitive {
    /// The corners in subpixels, clockwise on the screen.
    pub x: [i32; 4],
    pub y: [i32; 4],
    pub planes: Planes,
    /// Where each vertex's varyings start in its chunk. The first has the flat values.
    pub vertices: [u32; 3],
    pub id: u32,
    /// Left, top, right and bottom of the pixels that it may cover, after the scissor. Never empty.
    pub bounds: [u16; 4],
    pub layer: u16,
    /// Its index in [`Chunk::segments`](crate::chunk::Chunk::segments).
    pub segment: u16,
    /// The stipple counter at the origin.
    pub stipple_phase: u16,
    pub shape: Shape,
    pub face: Face,
}

/// A viewport index and a facing, in one byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Face(u8);

impl Face {
    #[inline(always)]
    pub fn new(viewport: usize, front: bool) -> Self {
        Self((viewport as u8) << 1 | u8::from(front))
    }

    #[inline(always)]
    pub fn viewport(self) -> usize {
        usize::from(self.0 >> 1)
    }

    #[inline(always)]
    pub fn is_front(self) -> bool {
        self.0 & 1 != 0
    }
}

/// Steps are for one pixel.
///
/// The second weight of a line interpolates nothing, since its third vertex is its first. It
/// measures pixels across a rectangular line, and along the major axis of a Bresenham line. The
/// weights of a point are its point coordinates.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Planes {
    /// x and y in pixels, and the depth and 1 / w there.
    pub origin: [f32; 4],
    /// The x and y steps of the screen-space weights of the second and third vertex.
    pub weight_steps: [[f32; 2]; 2],
    pub depth_steps: [f32; 2],
    /// 1 / w of the second and third vertex.
    pub inverse_w: [f32; 2],
}

// SAFETY: twelve floats, with no padding.
unsafe impl bytemuck::Zeroable for Planes {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Planes {}

impl Planes {
    #[inline(always)]
    pub fn fours(&self) -> &[Four; 3] {
        bytemuck::cast_ref(self)
    }

    /// How far `position` in each of `pixels` is from the origin. The result is exact.
    #[inline(always)]
    pub fn offsets<S: Simd>(&self, [x, y]: [F32<S>; 2], position: [f32; 2]) -> [F32<S>; 2] {
        [
            x + (position[0] - self.origin[0]),
            y + (position[1] - self.origin[1]),
        ]
    }

    /// The length of a line in pixels.
    pub fn line_length(&self) -> f32 {
        let [x, y] = self.weight_steps[0];
        1.0 / (x * x + y * y).sqrt()
    }
}

impl Primitive {
    #[inline(always)]
    pub fn rect(&self) -> Rect {
        let [left, top, right, bottom] = self.bounds;
        Rect::new(left.into(), top.into(), right.into(), bottom.into())
    }

    /// Primitives of a chunk can be shaded together if this is the same.
    #[inline(always)]
    pub fn state(&self) -> (u16, u16, usize) {
        (self.segment, self.layer, self.face.viewport())
    }

    pub fn bounds_of(rect: Rect) -> [u16; 4] {
        [rect.left, rect.top, rect.right, rect.bottom].map(|side| side as u16)
    }
}
