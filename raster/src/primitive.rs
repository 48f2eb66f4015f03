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

/// The units of [`Details::stipple_phase`] in one pixel.
pub const STIPPLE_PHASE_SCALE: f32 = 16.0;

/// A small triangle touches at most this many blocks along each axis, and this many in all.
pub const SMALL_SIDE: usize = 8;
pub const SMALL_BLOCKS: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Shape {
    #[default]
    Triangle,
    /// A triangle that touches few blocks, and that the scissor does not cut.
    SmallTriangle,
    /// A point, or a rectangular line.
    Parallelogram,
    /// A parallelogram that is tested at pixel centres for all samples alike.
    SmoothLine,
    /// As a smooth line, but the bounds alone cut its ends.
    BresenhamLine,
    /// Any primitive under conservative rasterization. The first two words of its outline say where
    /// in its chunk's varyings its [`HullEdge`]s start, and how many there are.
    Hull,
}

/// A point of an edge in subpixels, and the x and y steps of a function that grows inwards from it.
pub type HullEdge = [[i32; 2]; 2];

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(8))]
pub struct Primitive {
    /// [`Self::small_edges`] for a small triangle, and otherwise [`Self::corners`].
    pub outline: [i32; 6],
    /// Left, top, right and bottom of the pixels that it may cover, after the scissor. Never empty.
    pub bounds: [u16; 4],
    pub planes: Planes,
    pub details: Details,
}

/// How many [`Four`]s of a primitive come before its details.
pub const GEOMETRY_FOURS: usize = 5;
const _: () =
    assert!(std::mem::offset_of!(Primitive, details) == GEOMETRY_FOURS * size_of::<Four>());

/// All of a primitive that is not geometry.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Details {
    /// The byte at which each vertex starts in its chunk's varyings. The first has the flat values.
    pub vertices: [u32; 3],
    pub id: u32,
    pub layer: u16,
    /// Its index in [`Chunk::segments`](crate::chunk::Chunk::segments).
    pub segment: u16,
    /// The stipple counter at the origin.
    pub stipple_phase: u16,
    pub shape: Shape,
    pub face: Face,
}

/// The edge functions of a small triangle, whose subpixel offsets all fit in 16 bits.
///
/// Pairs hold x in their low half. With `p` the offset of a sample from `corner`, the sample is
/// inside if each `p · steps` is above its floor, and the sum of the two is below the ceiling.
pub struct SmallEdges {
    /// Only the low 16 bits of each coordinate.
    pub corner: i32,
    /// Of the two edges that meet at the corner.
    pub steps: [i32; 2],
    pub floors: [i32; 2],
    pub ceiling: i32,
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
    pub fn viewport(self) -> u8 {
        self.0 >> 1
    }

    #[inline(always)]
    pub fn is_front(self) -> bool {
        self.0 & 1 != 0
    }
}

/// Primitives of a chunk can be shaded together if this is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct State {
    pub layer: u16,
    pub segment: u16,
    pub viewport: u8,
}

/// Steps are for one pixel.
///
/// The second weight of a line interpolates nothing, since its third vertex is its first. It
/// measures pixels across a rectangular line, and along the major axis of a Bresenham line. The
/// weights of a point are its point coordinates.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Planes {
    /// The depth at the origin.
    pub depth: f32,
    pub depth_steps: [f32; 2],
    /// 1 / w at the origin.
    pub inverse_w: f32,
    /// In pixels.
    pub origin: [f32; 2],
    /// The w of the origin, divided by that of the second and of the third vertex.
    pub w_ratios: [f32; 2],
    /// The x and y steps of the screen-space weights of the second and third vertex.
    pub weight_steps: [[f32; 2]; 2],
}

// SAFETY: twelve floats, with no padding.
unsafe impl bytemuck::Zeroable for Planes {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Planes {}

impl Planes {
    /// The values of one projected vertex, everywhere.
    pub fn constant([x, y, depth, inverse_w]: [f32; 4]) -> Self {
        Self {
            depth,
            inverse_w,
            origin: [x, y].map(|subpixels| subpixels / SUBPIXELS as f32),
            w_ratios: [1.0; 2],
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn fours(&self) -> &[Four; 3] {
        bytemuck::cast_ref(self)
    }

    /// How far points on the subpixel grid are from the origin. The result is exact.
    #[inline(always)]
    pub fn offsets<S: Simd>(&self, [x, y]: [F32<S>; 2]) -> [F32<S>; 2] {
        [x - self.origin[0], y - self.origin[1]]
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

    #[inline(always)]
    pub fn state(&self) -> State {
        State {
            layer: self.details.layer,
            segment: self.details.segment,
            viewport: self.details.face.viewport(),
        }
    }

    /// In subpixels, clockwise on the screen. A triangle has only the first three.
    #[inline(always)]
    pub fn corners(&self) -> [[i32; 2]; 4] {
        let [a, b, c]: [[i32; 2]; 3] = bytemuck::cast(self.outline);
        [a, b, c, [a[0] + c[0] - b[0], a[1] + c[1] - b[1]]]
    }

    #[inline(always)]
    pub fn small_edges(&self) -> SmallEdges {
        let outline = &self.outline;
        SmallEdges {
            corner: outline[0],
            steps: [outline[1], outline[2]],
            floors: [outline[3], outline[4]],
            ceiling: outline[5],
        }
    }

    pub fn bounds_of(rect: Rect) -> [u16; 4] {
        [rect.left, rect.top, rect.right, rect.bottom].map(|side| side as u16)
    }
}
