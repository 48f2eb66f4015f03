//! From a shader's operands to a [`Placement`]: cube faces, layers and the level of detail.

use super::{FRACTION_ONE, Placement, cube};
use crate::{Sampler, View, convert::round_small, sampler::MAX_LOD_BIAS, view::Shape};
use ash::vk;
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands, Operation},
    kernel,
    simd::u8x64,
    vector::*,
};

/// What anisotropic filtering and queries need beside the placement.
pub struct Detail {
    /// The level of detail with its bias, before any clamp.
    pub lod: Word,
    /// The level that is sampled, as a float.
    pub level: Word,
    /// How many taps each lane takes, as a float from 1 to 16.
    taps: Word,
    /// The derivative of the coordinates along which the taps spread.
    major_axis: [Word; 3],
}

pub struct Kernels {
    pub isotropic: fn(&View, &Sampler, Operation, &Operands) -> Placement,
    pub general: fn(&View, &Sampler, Operation, &Operands) -> (Placement, Detail),
    /// Moves a placement to a tap. Gives the tap's weight in a running mean, and the lanes that
    /// take it.
    pub tap: fn(&Placement, &Detail, u32, &mut Placement, &mut Word) -> u16,
}

impl Kernels {
    pub fn new(cpu: Cpu, shape: Shape) -> Self {
        let flat = kernel!(cpu, |simd,
                                 view: &View,
                                 sampler: &Sampler,
                                 operation: Operation,
                                 operands: &Operands|
         -> Placement {
            Placer::new(simd, Shape::Flat, view, sampler, operation, operands)
                .place(false)
                .0
        });
        Self {
            isotropic: match shape {
                Shape::Flat => flat,
                _ => |view, sampler, operation, operands| {
                    (view.sampling.place.general)(view, sampler, operation, operands).0
                },
            },
            general: kernel!(cpu, |simd,
                                   view: &View,
                                   sampler: &Sampler,
                                   operation: Operation,
                                   operands: &Operands|
             -> (Placement, Detail) {
                Placer::new(simd, view.shape, view, sampler, operation, operands)
                    .place(sampler.anisotropic)
            }),
            tap: kernel!(cpu, |simd,
                               center: &Placement,
                               detail: &Detail,
                               tap: u32,
                               moved: &mut Placement,
                               weight: &mut Word|
             -> u16 {
                let (taps, tap) = (detail.taps.f32(simd), tap as f32);
                let distance = F32::splat(simd, tap + 0.5) / taps - 0.5;
                for (axis, coordinate) in moved.coordinates.iter_mut().enumerate() {
                    let shift = detail.major_axis[axis].f32(simd) * distance;
                    *coordinate = (center.coordinates[axis].f32(simd) + shift).into();
                }
                let taken = taps.simd_gt(tap);
                let share = F32::splat(simd, 1.0 / (tap + 1.0));
                *weight = taken.select(share, F32::splat(simd, 0.0)).into();
                taken.to_bitmask() as u16
            }),
        }
    }
}

type Vector<S> = [F32<S>; 3];

/// What a pixel covers.
struct Footprint<S: Simd> {
    lod: F32<S>,
    taps: F32<S>,
    major_axis: Vector<S>,
}

struct Placer<'a, S: Simd> {
    simd: S,
    shape: Shape,
    view: &'a View,
    sampler: &'a Sampler,
    operation: Operation,
    operands: &'a Operands,
}

impl<'a, S: Simd> Placer<'a, S> {
    /// `shape` is the view's. Where it is a constant, the code for other shapes folds away.
    #[inline(always)]
    fn new(
        simd: S,
        shape: Shape,
        view: &'a View,
        sampler: &'a Sampler,
        operation: Operation,
        operands: &'a Operands,
    ) -> Self {
        Self {
            simd,
            shape,
            view,
            sampler,
            operation,
            operands,
        }
    }

    #[inline(always)]
    fn place(&self, anisotropic: bool) -> (Placement, Detail) {
        let given = self.vector(&self.operands.coordinates);
        let (mut coordinates, mut layer) = (given, self.layer());
        if self.shape == Shape::Cube {
            let face = cube::Face::of(given);
            coordinates = cube::normalize(face.project(given));
            layer = layer * 6 + face.index();
        }
        let mut footprint = Footprint {
            lod: self.splat(0.0),
            taps: self.splat(1.0),
            major_axis: [self.splat(0.0); 3],
        };
        let (mut level, mut linear) = (I32::splat(self.simd, 0), self.sampler.linear[0]);
        if self.operation.action == Action::Gather {
            linear = u16::MAX;
        } else if anisotropic || self.lod_matters() {
            if self.has(Flags::LOD) {
                footprint.lod = self.operands.lod.f32(self.simd);
            } else {
                footprint = self.footprint(given, anisotropic);
            }
            footprint.lod += self.bias();
            (level, linear) = self.select_level(footprint.lod);
        }
        let placement = Placement {
            coordinates: words(coordinates),
            layer: layer.into(),
            level: level.into(),
            linear,
        };
        let detail = Detail {
            lod: footprint.lod.into(),
            level: (level.to_float::<F32<S>>() / FRACTION_ONE as f32).into(),
            taps: footprint.taps.into(),
            major_axis: words(footprint.major_axis),
        };
        (placement, detail)
    }

    #[inline(always)]
    fn has(&self, flag: Flags) -> bool {
        self.operation.flags.contains(flag)
    }

    #[inline(always)]
    fn splat(&self, value: f32) -> F32<S> {
        F32::splat(self.simd, value)
    }

    /// The components that the view needs, and zeros.
    #[inline(always)]
    fn vector(&self, words: &[Word; 3]) -> Vector<S> {
        let [x, y, z] = [
            words[0].f32(self.simd),
            words[1].f32(self.simd),
            words[2].f32(self.simd),
        ];
        match self.shape {
            Shape::Line => [x, self.splat(0.0), self.splat(0.0)],
            Shape::Flat => [x, y, self.splat(0.0)],
            Shape::Volume | Shape::Cube => [x, y, z],
        }
    }

    /// The layer, or the cube of an array of them.
    #[inline(always)]
    fn layer(&self) -> I32<S> {
        if !self.has(Flags::LAYER) {
            return I32::splat(self.simd, 0);
        }
        let faces = if self.shape == Shape::Cube { 6 } else { 1 };
        let last = (self.view.plane.size(2) / faces).saturating_sub(1);
        round_small(clamp(self.operands.layer.f32(self.simd), 0.0, last as f32))
    }

    #[inline(always)]
    fn lod_matters(&self) -> bool {
        self.view.plane.level_count > 1
            || self.sampler.linear[0] != self.sampler.linear[1]
            || self.operation.action == Action::QueryLod
    }

    #[inline(always)]
    fn bias(&self) -> F32<S> {
        let mut bias = self.splat(self.sampler.info.lod_bias);
        if self.has(Flags::BIAS) {
            bias += self.operands.lod.f32(self.simd);
        }
        clamp(bias, -MAX_LOD_BIAS, MAX_LOD_BIAS)
    }

    #[inline(always)]
    fn footprint(&self, given: Vector<S>, anisotropic: bool) -> Footprint<S> {
        let (along_x, along_y) = (self.derivative::<1>(given), self.derivative::<2>(given));
        let (square_x, square_y) = (
            self.square_in_texels(along_x),
            self.square_in_texels(along_y),
        );
        let longer = clamp(max(square_x, square_y), 0.0, f32::MAX);
        let mut footprint = Footprint {
            lod: log2(longer) * 0.5,
            taps: self.splat(1.0),
            major_axis: [self.splat(0.0); 3],
        };
        if anisotropic {
            // Taps less than a texel apart would only blur.
            let shorter = max(min(square_x, square_y), self.splat(1.0));
            let ratio = clamp(
                (longer / shorter).sqrt(),
                1.0,
                self.sampler.info.max_anisotropy,
            );
            footprint.lod -= log2(ratio);
            // A footprint that is all but round takes one tap.
            footprint.taps = (ratio - 1.0 / 16.0).ceil();
            let x_is_longer = square_x.simd_gt(square_y);
            for (axis, component) in footprint.major_axis.iter_mut().enumerate() {
                *component = clamp(
                    x_is_longer.select(along_x[axis], along_y[axis]),
                    -16.0,
                    16.0,
                );
            }
        }
        footprint
    }

    /// The change of the coordinates from a quad's first lane to its lane 1 (along x) or 2.
    #[inline(always)]
    fn derivative<const NEIGHBOR: u8>(&self, given: Vector<S>) -> Vector<S> {
        let change = if self.has(Flags::GRADIENTS) {
            self.vector(&self.operands.gradients[usize::from(NEIGHBOR - 1)])
        } else {
            [
                quad_lane::<S, NEIGHBOR>(given[0]) - quad_lane::<S, 0>(given[0]),
                quad_lane::<S, NEIGHBOR>(given[1]) - quad_lane::<S, 0>(given[1]),
                quad_lane::<S, NEIGHBOR>(given[2]) - quad_lane::<S, 0>(given[2]),
            ]
        };
        if self.shape == Shape::Cube {
            let face = cube::Face::of(given);
            cube::derivative(face.project(given), face.project(change))
        } else {
            change
        }
    }

    #[inline(always)]
    fn square_in_texels(&self, vector: Vector<S>) -> F32<S> {
        let x = vector[0] * self.view.plane.size(0) as f32;
        let y = vector[1] * self.view.plane.size(1) as f32;
        if self.shape != Shape::Volume {
            return x * x + y * y;
        }
        let z = vector[2] * self.view.plane.size(2) as f32;
        x * x + y * y + z * z
    }

    /// The level in fixed point, and the lanes that filter linearly.
    #[inline(always)]
    fn select_level(&self, mut lod: F32<S>) -> (I32<S>, u16) {
        let info = &self.sampler.info;
        if self.has(Flags::MIN_LOD) {
            lod = max(self.operands.min_lod.f32(self.simd), lod);
        }
        let lod = clamp(lod, info.min_lod, info.max_lod);
        let minifies = lod.simd_gt(0.0).to_bitmask() as u16;
        let linear = self.sampler.linear[0] & !minifies | self.sampler.linear[1] & minifies;
        let mut level = clamp(lod, 0.0, (self.view.plane.level_count - 1) as f32);
        if info.mipmap_mode == vk::SamplerMipmapMode::NEAREST {
            level = (level - 0.5).ceil();
        }
        (round_small(level * FRACTION_ONE as f32), linear)
    }
}

#[inline(always)]
fn words<S: Simd>([x, y, z]: Vector<S>) -> [Word; 3] {
    [x.into(), y.into(), z.into()]
}

/// Copies one lane of each quad to all four.
#[inline(always)]
fn quad_lane<S: Simd, const LANE: u8>(value: F32<S>) -> F32<S> {
    let bytes = const { 0x0302_0100 + 0x0404_0404 * LANE as u32 };
    value.swizzle_dyn_within_blocks(U32::splat(value.simd, bytes).bitcast::<u8x64<S>>())
}

/// For a finite value that is not negative. It is within 0.0002, and exact at powers of two.
#[inline(always)]
fn log2<S: Simd>(value: F32<S>) -> F32<S> {
    let bits = value.bitcast::<I32<S>>();
    let exponent = ((bits >> 23) - 127).to_float::<F32<S>>();
    let t = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast::<F32<S>>() - 1.0;
    let bulge = (t * 0.079_142_76 - 0.235_783_38) * t + 0.437_956;
    exponent + t + (t - t * t) * bulge
}
