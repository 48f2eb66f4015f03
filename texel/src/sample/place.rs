//! From a shader's operands to cube faces, layers and the level of detail.
//!
//! Every load waits for the level, so the level of detail is kept in fixed point, where its
//! logarithm and its clamps take the fewest cycles.

use super::{FRACTION_BITS, FRACTION_ONE, Request, cube};
use crate::{
    convert::round_small,
    native::{in_each_quad, multiply_high, shuffle},
    sampler::{LOD_BITS, MAX_ANISOTROPY, MAX_LOD, MAX_LOD_BIAS},
    view::Shape,
};
use ash::vk;
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands},
    kernel,
    simd::u16x32,
    vector::*,
};

/// Gives the level as a float, and the level of detail before any clamp.
pub type Query = fn(&Request, &Operands) -> [Word; 2];

pub fn query(cpu: Cpu) -> Query {
    kernel!(cpu, |simd,
                  request: &Request,
                  operands: &Operands|
     -> [Word; 2] {
        let placer = Placer::<_, false>::new(simd, Scope::of(request), request, operands);
        let lod = placer.ellipse().lod;
        let level = placer.select_level(lod).0.unwrap_or(I32::splat(simd, 0));
        let level = level.to_float::<F32<_>>() * (1.0 / FRACTION_ONE as f32);
        [
            level.into(),
            (lod.to_float::<F32<_>>() * (1.0 / (1 << LOD_BITS) as f32)).into(),
        ]
    })
}

pub type Vector<S> = [F32<S>; 3];

/// What a pixel covers, for anisotropic filtering.
pub struct Ellipse<S: Simd> {
    /// Across the ellipse, with the bias.
    pub lod: I32<S>,
    /// Of its length to its width, from 1 to the sampler's limit.
    pub ratio: F32<S>,
    /// The derivative of the coordinates along its length.
    pub major_axis: Vector<S>,
}

/// What decides the course of a walk. Where a kernel makes a field constant, the rest folds away.
#[derive(Clone, Copy)]
pub struct Scope {
    pub shape: Shape,
    pub flags: Flags,
    /// Whether the sampler is known to be plain, and the view to have neither compression nor a
    /// least level of detail.
    pub is_plain: bool,
    pub has_mipmaps: bool,
    pub gathers: bool,
    pub weight_bits: u32,
    /// Whether more than one texel of a level may count.
    pub blends: bool,
    pub texel_bytes: u32,
}

impl Scope {
    #[inline(always)]
    pub fn of(request: &Request) -> Self {
        let (view, gathers) = (request.view, request.operation.action == Action::Gather);
        Self {
            shape: view.shape,
            flags: request.operation.flags,
            is_plain: false,
            has_mipmaps: view.plane.level_count > 1,
            gathers,
            weight_bits: request.blender.weight_bits,
            blends: request.blender.blends || gathers,
            texel_bytes: view.plane.texel_bytes,
        }
    }
}

/// `FLAT` promises a 2D view, and keeps the code for other shapes from being compiled.
pub struct Placer<'a, S: Simd, const FLAT: bool> {
    pub simd: S,
    pub scope: Scope,
    pub request: &'a Request<'a>,
    pub operands: &'a Operands,
}

impl<'a, S: Simd, const FLAT: bool> Placer<'a, S, FLAT> {
    #[inline(always)]
    pub fn new(simd: S, scope: Scope, request: &'a Request, operands: &'a Operands) -> Self {
        Self {
            simd,
            scope,
            request,
            operands,
        }
    }

    /// The coordinates, which for a cube are on a face, and a layer that the view has.
    #[inline(always)]
    pub fn position(&self) -> (Vector<S>, Option<I32<S>>) {
        let (given, layer) = (self.vector(&self.operands.coordinates), self.layer());
        if !FLAT && self.scope.shape == Shape::Line {
            // The centre of the only row, where no other has a weight.
            return ([given[0], self.splat(0.5), given[2]], layer);
        } else if FLAT || self.scope.shape != Shape::Cube {
            return (given, layer);
        }
        let face = cube::Face::of(given);
        let first = layer.unwrap_or(I32::splat(self.simd, 0)) * 6;
        (
            cube::normalize(face.project(given)),
            Some(first + face.index()),
        )
    }

    #[inline(always)]
    pub fn lod_matters(&self) -> bool {
        let [magnifying, minifying] = self.request.sampler.linear;
        self.scope.has_mipmaps || !self.scope.is_plain && magnifying != minifying
    }

    /// The isotropic level of detail, with the bias.
    #[inline(always)]
    pub fn lod(&self) -> I32<S> {
        if self.has(Flags::LOD) {
            return fixed(self.operands.lod.f32(self.simd)) + self.bias();
        }
        let longer = if FLAT && !self.has(Flags::GRADIENTS) {
            self.longer_square_of_quads()
        } else {
            let [along_x, along_y] = self.derivatives();
            max(self.square(along_x), self.square(along_y))
        };
        log2_of_root(min(longer, self.splat(f32::MAX))) + self.bias()
    }

    #[inline(always)]
    pub fn ellipse(&self) -> Ellipse<S> {
        let ([along_x, along_y], sampler) = (self.derivatives(), self.request.sampler);
        let (square_x, square_y) = (self.square(along_x), self.square(along_y));
        let longer = min(max(square_x, square_y), self.splat(f32::MAX));
        // Steps less than a texel apart would only blur.
        let shorter = max(min(square_x, square_y), self.splat(1.0));
        let mut limit = if sampler.anisotropic {
            sampler.info.max_anisotropy
        } else {
            1.0
        };
        if self.scope.shape == Shape::Volume {
            limit = limit.min(MAX_ANISOTROPY / 2.0);
        }
        let (x_is_longer, mut major_axis) = (square_x.simd_gt(square_y), along_x);
        for (component, other) in major_axis.iter_mut().zip(along_y) {
            *component = clamp(x_is_longer.select(*component, other), -16.0, 16.0);
        }
        let width = max(min(shorter, longer), longer * (1.0 / (limit * limit)));
        Ellipse {
            lod: log2_of_root(width) + self.bias(),
            ratio: clamp((longer / shorter).sqrt(), 1.0, limit),
            major_axis,
        }
    }

    /// The level in fixed point if the view has several, and the lanes that filter linearly.
    #[inline(always)]
    pub fn select_level(&self, mut lod: I32<S>) -> (Option<I32<S>>, u16) {
        let (sampler, plane) = (self.request.sampler, &self.request.view.plane);
        let ([magnifying, minifying], [lowest, highest]) = (sampler.linear, sampler.lod_range);
        if self.has(Flags::MIN_LOD) {
            lod = lod.max(fixed(self.operands.min_lod.f32(self.simd)));
        }
        let (lod, mut linear) = (lod.max(lowest), magnifying);
        if !self.scope.is_plain && magnifying != minifying && highest > 0 {
            linear ^= lod.simd_gt(0).to_bitmask() as u16;
        }
        if !self.scope.has_mipmaps {
            return (None, linear);
        }
        let mut lod = lod.min(highest.min((plane.level_count as i32 - 1) << LOD_BITS));
        if !self.scope.is_plain && plane.min_lod != 0 {
            lod = lod.max(plane.min_lod);
        }
        let level = if sampler.info.mipmap_mode == vk::SamplerMipmapMode::NEAREST {
            ((lod + ((1 << (LOD_BITS - 1)) - 1)) >> LOD_BITS) << FRACTION_BITS
        } else {
            (lod + (1 << (LOD_BITS - FRACTION_BITS - 1))) >> (LOD_BITS - FRACTION_BITS)
        };
        (Some(level), linear)
    }

    #[inline(always)]
    fn has(&self, flag: Flags) -> bool {
        self.scope.flags.contains(flag)
    }

    #[inline(always)]
    fn splat(&self, value: f32) -> F32<S> {
        F32::splat(self.simd, value)
    }

    /// The components that the view needs, and zeros.
    #[inline(always)]
    fn vector(&self, words: &[Word; 3]) -> Vector<S> {
        let (x, zero) = (words[0].f32(self.simd), self.splat(0.0));
        match self.scope.shape {
            Shape::Line => [x, zero, zero],
            Shape::Flat => [x, words[1].f32(self.simd), zero],
            _ => [x, words[1].f32(self.simd), words[2].f32(self.simd)],
        }
    }

    /// The layer, or the cube of an array of them.
    #[inline(always)]
    fn layer(&self) -> Option<I32<S>> {
        if !self.has(Flags::LAYER) {
            return None;
        }
        let faces = if self.scope.shape == Shape::Cube {
            6
        } else {
            1
        };
        let last = (self.request.view.plane.size(2) / faces).saturating_sub(1) as f32;
        Some(round_small(clamp(
            self.operands.layer.f32(self.simd),
            0.0,
            last,
        )))
    }

    #[inline(always)]
    fn bias(&self) -> I32<S> {
        let sampler = self.request.sampler;
        if !self.has(Flags::BIAS) {
            return I32::splat(self.simd, sampler.fixed_lod_bias);
        }
        let sum = self.operands.lod.f32(self.simd) + sampler.info.lod_bias;
        fixed(clamp(sum, -MAX_LOD_BIAS, MAX_LOD_BIAS))
    }

    /// The four derivatives of a 2D quad fit in its own four lanes, so one vector holds them all.
    #[inline(always)]
    fn longer_square_of_quads(&self) -> F32<S> {
        let [u, v, _] = &self.operands.coordinates;
        let (u, v) = (u.u32(self.simd), v.u32(self.simd));
        let [width, height, _] = self.request.view.plane.level(0).extent.map(f32::to_bits);
        let sizes = in_each_quad(self.simd, [width, width, height, height]);
        let changes = pick::<S, 0b10_01_10_01>(u, v) - pick::<S, 0>(u, v);
        let changes = changes * sizes.bitcast::<F32<S>>();
        let squares = changes * changes;
        let sums = squares + pick::<S, 0b01_00_11_10>(squares.bitcast(), squares.bitcast());
        let sums = sums.bitcast();
        max(
            pick::<S, 0>(sums, sums),
            pick::<S, 0b01_01_01_01>(sums, sums),
        )
    }

    /// The change of the coordinates along x, and along y.
    #[inline(always)]
    fn derivatives(&self) -> [Vector<S>; 2] {
        let (given, gradients) = (
            self.vector(&self.operands.coordinates),
            &self.operands.gradients,
        );
        let mut changes = [given; 2];
        if self.has(Flags::GRADIENTS) {
            changes = [self.vector(&gradients[0]), self.vector(&gradients[1])];
        } else {
            for (axis, value) in given.into_iter().enumerate() {
                let bits = value.bitcast();
                let first = pick::<S, 0>(bits, bits);
                changes[0][axis] = pick::<S, 0b01_01_01_01>(bits, bits) - first;
                changes[1][axis] = pick::<S, 0b10_10_10_10>(bits, bits) - first;
            }
        }
        if !FLAT && self.scope.shape == Shape::Cube {
            let face = cube::Face::of(given);
            for change in &mut changes {
                *change = cube::derivative(face.project(given), face.project(*change));
            }
        }
        changes
    }

    /// The square of a vector's length in texels.
    #[inline(always)]
    fn square(&self, vector: Vector<S>) -> F32<S> {
        let [width, height, depth] = self.request.view.plane.level(0).extent;
        let (x, y, z) = (vector[0] * width, vector[1] * height, vector[2] * depth);
        match self.scope.shape {
            Shape::Volume => x * x + y * y + z * z,
            _ => x * x + y * y,
        }
    }
}

#[inline(always)]
fn pick<S: Simd, const PICKS: i32>(a: U32<S>, b: U32<S>) -> F32<S> {
    shuffle::<S, PICKS>(a, b).bitcast()
}

#[inline(always)]
fn fixed<S: Simd>(lod: F32<S>) -> I32<S> {
    round_small(clamp(lod, -MAX_LOD, MAX_LOD) * (1 << LOD_BITS) as f32)
}

/// In fixed point, for a finite value that is not negative. It is within 0.0005, and exact at powers
/// of two: a float's bits are its logarithm, but for a bulge of `t (1 - t) (a - b t)` between them.
#[inline(always)]
fn log2_of_root<S: Simd>(square: F32<S>) -> I32<S> {
    let (simd, bits) = (square.simd, square.bitcast::<I32<S>>() >> (24 - LOD_BITS));
    let t = bits.bitcast::<u16x32<S>>();
    let [a, b] = [U32::splat(simd, 27_712), U32::splat(simd, 10_435)];
    let slope = a.bitcast::<u16x32<S>>() - multiply_high(t, b.bitcast());
    bits - (127 << (LOD_BITS - 1)) + multiply_high(multiply_high(t, !t), slope).bitcast::<I32<S>>()
}
