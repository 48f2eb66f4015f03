//! Axis-aligned boxes. Each corner has a spare fourth component, so that it is one
//! 128-bit vector on every CPU.

use std::array::from_fn;

pub type Point = [f32; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(16))]
pub struct Bounds {
    pub low: [f32; 4],
    pub high: [f32; 4],
}

#[inline(always)]
fn least(a: [f32; 4], b: [f32; 4]) -> [f32; 4] {
    from_fn(|axis| if a[axis] < b[axis] { a[axis] } else { b[axis] })
}

#[inline(always)]
fn greatest(a: [f32; 4], b: [f32; 4]) -> [f32; 4] {
    from_fn(|axis| if a[axis] > b[axis] { a[axis] } else { b[axis] })
}

impl Bounds {
    pub const EMPTY: Self = Self {
        low: [f32::INFINITY; 4],
        high: [f32::NEG_INFINITY; 4],
    };

    #[inline(always)]
    pub fn new([x0, y0, z0]: Point, [x1, y1, z1]: Point) -> Self {
        Self {
            low: [x0, y0, z0, 0.0],
            high: [x1, y1, z1, 0.0],
        }
    }

    /// A coordinate that is NaN is left out.
    #[inline(always)]
    pub fn around(points: &[Point]) -> Self {
        let add = |bounds: Self, &point| bounds.with(Self::new(point, point));
        points.iter().fold(Self::EMPTY, add)
    }

    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self {
            low: least(other.low, self.low),
            high: greatest(other.high, self.high),
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        !(0..3).all(|axis| self.low[axis] <= self.high[axis])
    }

    #[inline(always)]
    pub fn size(&self) -> [f32; 4] {
        greatest(from_fn(|axis| self.high[axis] - self.low[axis]), [0.0; 4])
    }

    #[inline(always)]
    pub fn longest_side(&self) -> f32 {
        let [x, y, z, _] = self.size();
        x.max(y).max(z)
    }

    /// Half the surface area, which is zero if the box is empty.
    #[inline(always)]
    pub fn area(&self) -> f32 {
        let [x, y, z, _] = self.size();
        x * (y + z) + y * z
    }

    /// Twice the centre, which is NaN if the box is empty.
    #[inline(always)]
    pub fn centre(&self) -> [f32; 4] {
        from_fn(|axis| self.low[axis] + self.high[axis])
    }

    /// Moves each side out by `margin`, unless that is not finite.
    #[inline(always)]
    pub fn widened(self, margin: f32) -> Self {
        let margin = if margin.is_finite() { margin } else { 0.0 };
        Self {
            low: self.low.map(|low| low - margin),
            high: self.high.map(|high| high + margin),
        }
    }
}

/// A row-major 3x4 matrix.
pub type Transform = [[f32; 4]; 3];

#[inline(always)]
pub fn turn(matrix: &Transform, [x, y, z]: Point) -> Point {
    matrix.map(|row| row[0] * x + row[1] * y + row[2] * z)
}

#[inline(always)]
pub fn place(matrix: &Transform, point: Point) -> Point {
    let turned = turn(matrix, point);
    from_fn(|axis| turned[axis] + matrix[axis][3])
}

/// A singular matrix gives one that is not finite, and no ray survives that.
pub fn inverse(matrix: &Transform) -> Transform {
    let at = |row: usize, column: usize| f64::from(matrix[row % 3][column % 3]);
    let cofactor = |r: usize, c: usize| {
        at(r + 1, c + 1) * at(r + 2, c + 2) - at(r + 1, c + 2) * at(r + 2, c + 1)
    };
    let determinant: f64 = (0..3)
        .map(|column| at(0, column) * cofactor(0, column))
        .sum();
    from_fn(|row| {
        let [x, y, z] = from_fn(|column| cofactor(column, row) / determinant);
        let [u, v, w] = matrix.map(|row| f64::from(row[3]));
        [x, y, z, -(x * u + y * v + z * w)].map(|value| canonical(value as f32 + 0.0))
    })
}

/// CPUs differ in the NaN that arithmetic gives.
#[inline(always)]
pub fn canonical(value: f32) -> f32 {
    if value.is_nan() { f32::NAN } else { value }
}
