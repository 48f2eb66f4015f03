//! Rays in the space of one structure, and the test of rays against boxes.

use super::{lanes_in, mask_of};
use crate::bounds::Transform;
use lanes::{LANES, Word, vector::*};

/// The part of its distance by which a box seems to start sooner and end later. It covers the
/// roundings of the box and triangle tests, and in the world, those of entering an instance too.
pub const OBJECT_SLACK: f32 = 1.0 / (1 << 21) as f32;
pub const WORLD_SLACK: f32 = 1.0 / (1 << 17) as f32;

pub struct Frame {
    pub origin: [Word; 3],
    pub direction: [Word; 3],
    /// One over the direction, for the planes at which rays enter, and for those at which they leave.
    inverse: [[Word; 3]; 2],
    /// The slopes of the two axes that follow the major one.
    pub shear: [Word; 2],
    /// The signs of the direction, and above them its major axis.
    pub class: Word,
    /// The lanes whose rays are finite and have a direction.
    pub sound: u32,
}

/// What the rays of a packet have in common.
#[derive(Clone, Copy)]
pub struct Class(pub u32);

impl Class {
    /// The row of a node's planes at which the rays enter along an axis, and that at which they leave.
    #[inline(always)]
    pub fn rows(self, axis: usize) -> [usize; 2] {
        let backwards = 3 * (self.0 as usize >> axis & 1);
        [axis + backwards, axis + 3 - backwards]
    }

    /// The axes in their cyclic order, with the major one last.
    #[inline(always)]
    pub fn axes(self) -> [usize; 3] {
        match self.0 >> 3 {
            0 => [1, 2, 0],
            1 => [2, 0, 1],
            _ => [0, 1, 2],
        }
    }

    #[inline(always)]
    pub fn runs_backwards(self) -> bool {
        self.0 >> self.axes()[2] & 1 != 0
    }
}

#[inline(always)]
pub fn float(word: &Word, lane: usize) -> f32 {
    f32::from_bits(word.0[lane % LANES])
}

impl Frame {
    pub const BLANK: Self = Self {
        origin: [Word::ZERO; 3],
        direction: [Word::ZERO; 3],
        inverse: [[Word::ZERO; 3]; 2],
        shear: [Word::ZERO; 2],
        class: Word::ZERO,
        sound: 0,
    };

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, origin: [F32<S>; 3], direction: [F32<S>; 3], slack: f32) {
        let [x, y, z] = direction;
        let simd = x.simd;
        let one = F32::splat(simd, 1.0);
        let [over_x, over_y, over_z] = [one / x, one / y, one / z];
        let along_x = x.abs().simd_gt(y.abs()) & x.abs().simd_gt(z.abs());
        let along_y = !along_x & y.abs().simd_gt(z.abs());
        let over_major = along_x.select(over_x, along_y.select(over_y, over_z));
        let major = along_x.select(
            U32::splat(simd, 0),
            along_y.select(U32::splat(simd, 8), U32::splat(simd, 16)),
        );
        let signs = x.bitcast::<U32<S>>() >> 31
            | (y.bitcast::<U32<S>>() >> 31) << 1
            | (z.bitcast::<U32<S>>() >> 31) << 2;
        // Zero times anything that is not finite is NaN.
        let zero = x * 0.0
            + y * 0.0
            + z * 0.0
            + over_major * 0.0
            + origin[0] * 0.0
            + origin[1] * 0.0
            + origin[2] * 0.0;
        let [sooner, later] = [1.0 - slack, 1.0 + slack];
        for (axis, over) in [over_x, over_y, over_z].into_iter().enumerate() {
            self.origin[axis] = origin[axis].into();
            self.direction[axis] = direction[axis].into();
            self.inverse[0][axis] = (over * sooner).into();
            self.inverse[1][axis] = (over * later).into();
        }
        self.shear[0] = (along_x.select(y, along_y.select(z, x)) * over_major).into();
        self.shear[1] = (along_x.select(z, along_y.select(x, y)) * over_major).into();
        self.class = (signs | major).into();
        self.sound = lanes_in(zero.simd_eq(0.0));
    }

    /// The same sums as [`crate::bounds::place`] and [`crate::bounds::turn`].
    #[inline(always)]
    pub fn transform<S: Simd>(&mut self, simd: S, world: &Self, matrix: &Transform) {
        let mut moved = [[F32::splat(simd, 0.0); 3]; 2];
        for (axis, row) in matrix.iter().enumerate() {
            for (moved, [x, y, z]) in moved.iter_mut().zip([&world.origin, &world.direction]) {
                moved[axis] = x.f32(simd) * row[0] + y.f32(simd) * row[1] + z.f32(simd) * row[2];
            }
            moved[0][axis] += row[3];
        }
        self.set(moved[0], moved[1], OBJECT_SLACK);
    }
}

/// Rays of one class, ready to meet boxes: a ray in each lane, one ray in all, or a whole packet's bounds in all.
pub struct Slabs<S: Simd> {
    /// By axis, and then for entering and for leaving.
    origin: [[F32<S>; 2]; 3],
    inverse: [[F32<S>; 2]; 3],
    rows: [[usize; 2]; 3],
}

impl<S: Simd> Slabs<S> {
    /// `vector` makes a vector of each of the frame's words, given whether its least value is the cautious one.
    #[inline(always)]
    fn of(simd: S, frame: &Frame, class: Class, vector: impl Fn(&Word, bool) -> F32<S>) -> Self {
        let zero = [[F32::splat(simd, 0.0); 2]; 3];
        let mut slabs = Self {
            origin: zero,
            inverse: zero,
            rows: [class.rows(0), class.rows(1), class.rows(2)],
        };
        for axis in 0..3 {
            let backwards = class.0 >> axis & 1 != 0;
            for side in 0..2 {
                let leaves = side == 1;
                slabs.origin[axis][side] = vector(&frame.origin[axis], leaves != backwards);
                slabs.inverse[axis][side] = vector(&frame.inverse[side][axis], leaves == backwards);
            }
        }
        slabs
    }

    #[inline(always)]
    pub fn of_each(simd: S, frame: &Frame, class: Class) -> Self {
        Self::of(
            simd,
            frame,
            class,
            #[inline(always)]
            |word, _| word.f32(simd),
        )
    }

    #[inline(always)]
    pub fn of_lane(simd: S, frame: &Frame, class: Class, lane: usize) -> Self {
        Self::of(
            simd,
            frame,
            class,
            #[inline(always)]
            |word, _| F32::splat(simd, float(word, lane)),
        )
    }

    /// It meets every box that one of the lanes meets.
    #[inline(always)]
    pub fn around(simd: S, frame: &Frame, class: Class, lanes: u32) -> Self {
        Self::of(
            simd,
            frame,
            class,
            #[inline(always)]
            |word, wants_least| {
                let extreme = match wants_least {
                    true => least(word.f32(simd), lanes),
                    false => -least(-word.f32(simd), lanes),
                };
                F32::splat(simd, extreme)
            },
        )
    }

    /// Where rays enter boxes, and a bit for each that they do between `start` and `end`.
    ///
    /// A ray that lies in a plane gives NaN for it, which `min` and `max` pass over.
    #[inline(always)]
    pub fn meet(
        &self,
        plane: impl Fn(usize) -> F32<S>,
        start: F32<S>,
        end: F32<S>,
    ) -> (F32<S>, u32) {
        let (mut near, mut far) = (start, end);
        for axis in 0..3 {
            let ([enters, leaves], origin, inverse) =
                (self.rows[axis], self.origin[axis], self.inverse[axis]);
            near = max((plane(enters) - origin[0]) * inverse[0], near);
            far = min((plane(leaves) - origin[1]) * inverse[1], far);
        }
        (near, lanes_in(near.simd_le(far)))
    }
}

/// None of the lanes is NaN.
#[inline(always)]
pub fn least<S: Simd>(values: F32<S>, lanes: u32) -> f32 {
    let simd = values.simd;
    mask_of(simd, lanes)
        .select(values, F32::splat(simd, f32::INFINITY))
        .reduce_min()
}
