//! Image operations that take integer coordinates and no sampler. All are bounds-checked.
//!
//! Lanes nearly always agree on the level, so each operation takes one level at a time. A read that
//! has every lane inside one level is a single kernel, specialized for the format.

use crate::{
    Texels, View,
    memory::load_texels,
    packing::{Packing, deliver, with_packing},
    plane::{Level, Plane},
    view::Shape,
};
use lanes::{
    Cpu, LANES,
    image::{Flags, Operands, Operation},
    kernel,
    vector::*,
};

/// Carries out an operation for the lanes of a mask. The view's memory must be alive.
pub type Access = unsafe fn(&View, Operation, u16, &mut Operands);

pub struct Kernels {
    pub read: Access,
    pub write: Access,
    pub address: Access,
    pub query_size: Access,
    /// [`View::missing`], for the texels that an operation names.
    pub missing: fn(&View, Operation, u16, &mut Operands, u8) -> u16,
    read_anywhere: Access,
}

/// An [`Access`] from a generic function.
macro_rules! access {
    ($cpu:ident, $function:expr) => {
        kernel!($cpu, |simd,
                       view: &View,
                       operation: Operation,
                       mask: u16,
                       operands: &mut Operands| {
            let call = Call {
                simd,
                view,
                operation,
                operands,
            };
            // SAFETY: the caller of an `Access` vouches for the view.
            unsafe { $function(call, mask) }
        })
    };
}

impl Kernels {
    pub fn new(cpu: Cpu, plane: &Plane) -> Self {
        let (format, read_anywhere) = (plane.format, access!(cpu, Call::read_anywhere));
        Self {
            read: if plane.first_readable_level() > 0 {
                access!(cpu, Call::read_coarse_levels)
            } else if !format.is_compressed() {
                with_packing!(format, P => access!(cpu, Call::read::<P>))
            } else {
                read_anywhere
            },
            write: access!(cpu, Call::write),
            address: access!(cpu, Call::address),
            query_size: access!(cpu, Call::query_size),
            missing: kernel!(cpu, |simd,
                                   view: &View,
                                   operation: Operation,
                                   mask: u16,
                                   operands: &mut Operands,
                                   mark: u8|
             -> u16 {
                Call {
                    simd,
                    view,
                    operation,
                    operands,
                }
                .missing(mask, mark)
            }),
            read_anywhere,
        }
    }
}

struct Call<'a, S> {
    simd: S,
    view: &'a View,
    operation: Operation,
    operands: &'a mut Operands,
}

/// Where lanes are in one level.
struct Located<S: Simd> {
    at: [U32<S>; 3],
    offsets: U32<S>,
    inside: u16,
}

impl<'a, S: Simd> Call<'a, S> {
    #[inline(always)]
    fn has(&self, flag: Flags) -> bool {
        self.operation.flags.contains(flag)
    }

    /// The level of the first lane in `mask` if the view has it, and all the lanes that ask for it.
    #[inline(always)]
    fn level(&self, mask: u16) -> (Option<&'a Level>, u16) {
        let plane: &Plane = &self.view.plane;
        if !self.has(Flags::LOD) {
            return (Some(plane.level(0)), u16::MAX);
        }
        let number = self.operands.lod.0[mask.trailing_zeros() as usize % LANES];
        let lanes = self.operands.lod.u32(self.simd).simd_eq(number);
        let level = (number < plane.level_count).then_some(plane.level(number));
        (level, lanes.to_bitmask() as u16)
    }

    #[inline(always)]
    fn locate(&self, level: &Level) -> Located<S> {
        let (simd, plane, operands) = (self.simd, &self.view.plane, &*self.operands);
        let zero = U32::splat(simd, 0);
        let x = operands.coordinates[0].u32(simd);
        let y = match self.operation.dimensions {
            ..2 => zero,
            _ => operands.coordinates[1].u32(simd),
        };
        let layer = match self.operation.dimensions {
            3 => Some(operands.coordinates[2].u32(simd)),
            _ if self.has(Flags::LAYER) => Some(operands.layer.u32(simd)),
            _ => None,
        };
        // As unsigned numbers, negative coordinates are too large.
        let mut inside = x.simd_lt(level.size[0]) & y.simd_lt(level.size[1]);
        if let Some(layer) = layer {
            inside &= layer.simd_lt(level.size[2]);
        }
        let mut offsets = plane.offsets(level, [x, y], layer);
        if self.has(Flags::SAMPLE) {
            let sample = operands.sample.u32(simd);
            inside &= sample.simd_lt(plane.samples);
            offsets += sample * plane.sample_pitch;
        }
        Located {
            at: [x, y, layer.unwrap_or(zero)],
            offsets,
            inside: inside.to_bitmask() as u16,
        }
    }

    #[inline(always)]
    unsafe fn read<P: Packing>(self, mask: u16) {
        let (view, plane) = (self.view, &self.view.plane);
        if let (Some(level), u16::MAX) = self.level(1)
            && let located = self.locate(level)
            && located.inside == u16::MAX
        {
            // SAFETY: every lane is inside the level, and images are padded.
            let raw = unsafe {
                match P::WORDS {
                    1 => load_texels::<S, 1>(level.base, located.offsets, plane.texel_bytes),
                    2 => load_texels::<S, 2>(level.base, located.offsets, plane.texel_bytes),
                    _ => load_texels::<S, 4>(level.base, located.offsets, plane.texel_bytes),
                }
            };
            let (channels, texels) = (P::unpack(&plane.codec, raw), &mut self.operands.texel);
            deliver(plane.format, channels, P::CHANNELS, texels);
            return view.swizzle.apply(texels);
        }
        // SAFETY: the caller vouches for the view.
        unsafe { (view.access.read_anywhere)(view, self.operation, mask, self.operands) };
    }

    /// Levels finer than the view's least level of detail count as outside it.
    #[inline(always)]
    unsafe fn read_coarse_levels(self, mask: u16) {
        let (view, first) = (self.view, self.view.plane.first_readable_level());
        let readable = match self.has(Flags::LOD) {
            true => self.operands.lod.u32(self.simd).simd_ge(first).to_bitmask() as u16,
            false => 0,
        };
        // SAFETY: the caller vouches for the view.
        unsafe {
            (view.access.read_anywhere)(view, self.operation, mask & readable, self.operands)
        };
    }

    #[inline(always)]
    unsafe fn read_anywhere(self, mut mask: u16) {
        let plane = &self.view.plane;
        let [mut raw, mut part]: [Texels; 2] = Default::default();
        while mask != 0 {
            let (level, lanes) = self.level(mask);
            if let Some(level) = level {
                let Located {
                    at,
                    offsets,
                    inside,
                } = self.locate(level);
                let (at, wanted) = (
                    [at[0].into(), at[1].into(), at[2].into()],
                    mask & lanes & inside,
                );
                // SAFETY: only lanes inside the level are read.
                unsafe {
                    match &plane.blocks {
                        Some(blocks) => blocks.read(level, &at, wanted, &mut part),
                        None => (plane.codec).load(level.base, &offsets.into(), wanted, &mut part),
                    }
                }
                for (word, part) in raw.iter_mut().zip(&part) {
                    *word = (word.u32(self.simd) | part.u32(self.simd)).into();
                }
            }
            mask &= !lanes;
        }
        plane.codec.unpack(&raw, &mut self.operands.texel);
        self.view.swizzle.apply(&mut self.operands.texel);
    }

    #[inline(always)]
    unsafe fn write(self, mut mask: u16) {
        let plane = &self.view.plane;
        while mask != 0 && plane.blocks.is_none() {
            let (level, lanes) = self.level(mask);
            if let Some(level) = level {
                let located = self.locate(level);
                let (offsets, wanted) = (located.offsets.into(), mask & lanes & located.inside);
                // SAFETY: only lanes inside the level are written.
                unsafe { (plane.codec).put(level.base, &offsets, wanted, &self.operands.texel) };
            }
            mask &= !lanes;
        }
    }

    #[inline(always)]
    fn missing(self, mut mask: u16, mark: u8) -> u16 {
        let mut missing = 0;
        while mask != 0 {
            let (level, lanes) = self.level(mask);
            if let Some(level) = level {
                let Located { at, inside, .. } = self.locate(level);
                let at = [at[0].into(), at[1].into(), at[2].into()];
                missing |= self.view.missing(level, &at, mask & lanes & inside, mark);
            }
            mask &= !lanes;
        }
        missing
    }

    /// Atomics have no level operand.
    #[inline(always)]
    unsafe fn address(self, _mask: u16) {
        let (simd, level) = (self.simd, self.view.plane.level(0));
        let (located, base) = (self.locate(level), level.base.expose_provenance() as u64);
        let exists = if self.view.plane.blocks.is_some() {
            0
        } else {
            located.inside
        };
        let (inside, zero) = (Mask::from_bitmask(simd, exists.into()), U32::splat(simd, 0));
        let low = located.offsets + base as u32;
        let high = U32::splat(simd, (base >> 32) as u32);
        let high = low.simd_lt(base as u32).select(high + 1, high);
        self.operands.texel[0] = inside.select(low, zero).into();
        self.operands.texel[1] = inside.select(high, zero).into();
    }

    /// It answers for every lane, since a shader may share the result among branches.
    #[inline(always)]
    unsafe fn query_size(self, _mask: u16) {
        let (mut sizes, mut mask) = ([U32::splat(self.simd, 0); 3], u16::MAX);
        while mask != 0 {
            let (level, lanes) = self.level(mask);
            if let Some(level) = level {
                let lanes = Mask::from_bitmask(self.simd, lanes.into());
                for (sizes, size) in sizes.iter_mut().zip(level.size) {
                    *sizes = lanes.select(U32::splat(self.simd, size), *sizes);
                }
            }
            mask &= !lanes;
        }
        let ([width, height, third], one) = (sizes, U32::splat(self.simd, 1));
        self.operands.texel = crate::words(match self.view.shape {
            Shape::Volume => [width, height, third, one],
            _ => [width, height, one, third],
        });
    }
}
