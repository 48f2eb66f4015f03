//! Cube maps: which face a direction meets, and what lies beyond a face's edge.

use lanes::vector::*;

/// The face of each lane.
#[derive(Clone, Copy)]
pub struct Face<S: Simd> {
    along_y: Mask<S>,
    along_z: Mask<S>,
    /// The sign bit of the major axis.
    sign: U32<S>,
}

impl<S: Simd> Face<S> {
    /// Ties go to z and then to y, as the specification recommends.
    #[inline(always)]
    pub fn of([x, y, z]: [F32<S>; 3]) -> Self {
        let along_z = z.abs().simd_ge(x.abs()) & z.abs().simd_ge(y.abs());
        let along_y = y.abs().simd_ge(x.abs()) & !along_z;
        let major = along_z.select(z, along_y.select(y, x));
        Self {
            along_y,
            along_z,
            sign: major.bitcast::<U32<S>>() & 0x8000_0000,
        }
    }

    #[inline(always)]
    fn from_index(index: I32<S>) -> Self {
        Self {
            along_y: (index >> 1).simd_eq(1),
            along_z: (index >> 1).simd_eq(2),
            sign: index.bitcast::<U32<S>>() << 31,
        }
    }

    /// The face's layer within its cube.
    #[inline(always)]
    pub fn index(self) -> I32<S> {
        let side = (self.sign >> 31).bitcast::<I32<S>>();
        (self.along_z).select(side + 4, self.along_y.select(side + 2, side))
    }

    #[inline(always)]
    fn signed(self, value: F32<S>) -> F32<S> {
        (value.bitcast::<U32<S>>() ^ self.sign).bitcast()
    }

    /// A vector along the face's s and t, and outwards.
    #[inline(always)]
    pub fn project(self, [x, y, z]: [F32<S>; 3]) -> [F32<S>; 3] {
        let Self {
            along_y, along_z, ..
        } = self;
        [
            along_z.select(self.signed(x), along_y.select(x, -self.signed(z))),
            along_y.select(self.signed(z), -y),
            self.signed(along_z.select(z, along_y.select(y, x))),
        ]
    }

    /// The inverse of [`Self::project`].
    #[inline(always)]
    fn unproject(self, [s, t, outwards]: [F32<S>; 3]) -> [F32<S>; 3] {
        let Self {
            along_y, along_z, ..
        } = self;
        let major = self.signed(outwards);
        [
            along_z.select(self.signed(s), along_y.select(s, major)),
            along_y.select(major, -t),
            along_z.select(major, along_y.select(self.signed(t), -self.signed(s))),
        ]
    }
}

/// The coordinates on the face, from 0 to 1, of a projected direction.
#[inline(always)]
pub fn normalize<S: Simd>([s, t, outwards]: [F32<S>; 3]) -> [F32<S>; 3] {
    let zero = F32::splat(s.simd, 0.0);
    [s / outwards * 0.5 + 0.5, t / outwards * 0.5 + 0.5, zero]
}

/// The derivative of [`normalize`], by the quotient rule.
#[inline(always)]
pub fn derivative<S: Simd>([s, t, outwards]: [F32<S>; 3], change: [F32<S>; 3]) -> [F32<S>; 3] {
    let inverse = F32::splat(s.simd, 1.0) / outwards;
    let growth = change[2] * inverse;
    [
        (change[0] - s * growth) * inverse * 0.5,
        (change[1] - t * growth) * inverse * 0.5,
        F32::splat(s.simd, 0.0),
    ]
}

/// Moves texels that are one step beyond an edge to the face that adjoins it. A texel beyond a
/// corner does not exist, and becomes one of the three that meet there.
///
/// It works on a cube whose half side is `size`, where texel centres have integer coordinates.
#[inline(always)]
pub fn cross_edges<S: Simd>([x, y, layer]: [I32<S>; 3], size: I32<S>) -> [I32<S>; 3] {
    let cube = ((layer.to_float::<F32<S>>() + 0.5) * (1.0 / 6.0)).to_integer() * 6;
    let (half_side, last) = (size.to_float::<F32<S>>(), (size - 1).to_float::<F32<S>>());
    let s = (x + x).to_float::<F32<S>>() - last;
    let t = (y + y).to_float::<F32<S>>() - last;
    // Folding over the edge brings a centre in to the next face, and one step down from this one.
    let beyond = max(s.abs(), t.abs()).simd_gt(half_side);
    let outwards = beyond.select(last, half_side);
    let direction = Face::from_index(layer - cube).unproject([s, t, outwards]);
    let face = Face::of(direction);
    let [s, t, _] = face.project(direction);
    [
        ((s + last) * 0.5).to_integer().max(0).min(size - 1),
        ((t + last) * 0.5).to_integer().max(0).min(size - 1),
        cube + face.index(),
    ]
}
