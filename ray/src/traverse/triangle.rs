//! The watertight test of Woop, Benthin and Wald: shear space so that the ray is the z axis, and see
//! whether the triangle covers the origin.
//!
//! Triangles that share an edge work out the same two products for it, so one of them claims any ray.
//! Rounding can only turn a difference into zero, and then the exact sign decides. A ray that is
//! exactly on an edge goes to one side, so that it is not counted twice either.

use super::search::Meeting;
use lanes::vector::*;

/// Triangles as rays see them: many triangles and one ray, or one triangle and many rays.
pub struct Sheared<Vector> {
    x: [Vector; 3],
    y: [Vector; 3],
    z: [Vector; 3],
    /// Twice the signed area that the origin makes with the edge opposite each vertex.
    edges: [Vector; 3],
}

impl<Vector: Copy> Sheared<Vector> {
    /// `coordinate` gives a vertex's offset from the ray's origin along the first, second or major axis.
    #[inline(always)]
    pub fn new<S: Simd>(coordinate: impl Fn(usize, usize) -> Vector, shear: [Vector; 2]) -> Self
    where
        Vector: SimdFloat<S, Element = f32>,
    {
        let z = [coordinate(0, 2), coordinate(1, 2), coordinate(2, 2)];
        let (mut x, mut y) = (z, z);
        for vertex in 0..3 {
            x[vertex] = coordinate(vertex, 0) - shear[0] * z[vertex];
            y[vertex] = coordinate(vertex, 1) - shear[1] * z[vertex];
        }
        let edges = [
            x[1] * y[2] - y[1] * x[2],
            x[2] * y[0] - y[2] * x[0],
            x[0] * y[1] - y[0] * x[1],
        ];
        Self { x, y, z, edges }
    }

    /// Those of `among` in which the ray passes through the triangle.
    #[inline(always)]
    pub fn covered<S: Simd>(&self, among: u32) -> u32
    where
        Vector: SimdFloat<S, Element = f32>,
    {
        let [u, v, w] = self.edges;
        let is_inside = (u.simd_ge(0.0) & v.simd_ge(0.0) & w.simd_ge(0.0))
            | (u.simd_le(0.0) & v.simd_le(0.0) & w.simd_le(0.0));
        let mut covered = among & is_inside.to_bitmask() as u32;
        if covered != 0 {
            let on_edge = u.simd_eq(0.0) | v.simd_eq(0.0) | w.simd_eq(0.0);
            for index in crate::bits(covered & on_edge.to_bitmask() as u32) {
                let [x, y] = [self.x, self.y];
                let x = [
                    x[0].as_slice()[index],
                    x[1].as_slice()[index],
                    x[2].as_slice()[index],
                ];
                let y = [
                    y[0].as_slice()[index],
                    y[1].as_slice()[index],
                    y[2].as_slice()[index],
                ];
                covered &= !(u32::from(!covers_exactly(x, y)) << index);
            }
        }
        covered
    }

    /// Where the rays meet the triangles, and a bit for each whose vertices run anticlockwise in x and y.
    #[inline(always)]
    pub fn meeting<S: Simd>(&self, major_direction: Vector) -> (Meeting<Vector>, u32)
    where
        Vector: SimdFloat<S, Element = f32>,
    {
        let ([u, v, w], [a, b, c]) = (self.edges, self.z);
        let area = u + v + w;
        // Adding zero takes the sign off a zero.
        let (second, third) = (v / area + 0.0, w / area + 0.0);
        let meeting = Meeting {
            t: (a + second * (b - a) + third * (c - a)) / major_direction,
            barycentrics: [second, third],
        };
        (meeting, area.simd_gt(0.0).to_bitmask() as u32)
    }
}

/// The product of two singles is exact as a double. An origin that is on an edge is taken to be a
/// hair along x, and by far less along y.
#[cold]
fn covers_exactly(x: [f32; 3], y: [f32; 3]) -> bool {
    let (x, y) = (x.map(f64::from), y.map(f64::from));
    let side = |from: usize| {
        let to = (from + 1) % 3;
        let terms = [
            x[from] * y[to] - y[from] * x[to],
            y[from] - y[to],
            x[to] - x[from],
        ];
        terms
            .into_iter()
            .find(|&term| term != 0.0)
            .map(|term| term > 0.0)
    };
    side(0).is_some() && side(0) == side(1) && side(1) == side(2)
}
