//! Image operations that take integer coordinates and no sampler. All are bounds-checked.

use crate::{
    Format, Texels, View,
    memory::{self, permute},
    plane::{Addresses, Plane},
    view::Shape,
};
use lanes::{
    Cpu, Word,
    image::{Flags, Operands, Operation},
    kernel,
    vector::*,
};

pub struct Kernels {
    /// Also gives the lanes that are inside the view.
    locate: fn(&Plane, Operation, &Operands) -> (Addresses, u16),
    absolute: fn(u64, &Word, u16, &mut Texels),
    measure: fn(&Plane, &Word, &mut Texels),
    store: memory::Store,
}

impl Kernels {
    pub fn new(cpu: Cpu, format: &Format) -> Self {
        Self {
            locate: kernel!(cpu, |simd,
                                  plane: &Plane,
                                  operation: Operation,
                                  operands: &Operands|
             -> (Addresses, u16) {
                locate(simd, plane, operation, operands)
            }),
            absolute: kernel!(
                cpu,
                |simd, base: u64, offsets: &Word, inside: u16, halves: &mut Texels| {
                    let (inside, zero) =
                        (Mask::from_bitmask(simd, inside.into()), U32::splat(simd, 0));
                    let low = offsets.u32(simd) + base as u32;
                    let high = U32::splat(simd, (base >> 32) as u32);
                    let high = low.simd_lt(base as u32).select(high + 1, high);
                    halves[0] = inside.select(low, zero).into();
                    halves[1] = inside.select(high, zero).into();
                }
            ),
            measure: kernel!(cpu, |simd,
                                   plane: &Plane,
                                   level: &Word,
                                   sizes: &mut Texels| {
                let exists = level.u32(simd).simd_lt(plane.level_count);
                for (size, table) in sizes.iter_mut().zip(&plane.levels.size) {
                    let zero = I32::splat(simd, 0);
                    *size = exists.select(permute(table, level.i32(simd)), zero).into();
                }
            }),
            store: memory::storer(format.block_bytes),
        }
    }
}

#[inline(always)]
fn locate<S: Simd>(
    simd: S,
    plane: &Plane,
    operation: Operation,
    operands: &Operands,
) -> (Addresses, u16) {
    let zero = I32::splat(simd, 0);
    let mut at = [zero; 3];
    if operation.flags.contains(Flags::LAYER) {
        at[2] = operands.layer.i32(simd);
    }
    for (axis, coordinate) in operands.coordinates.iter().enumerate() {
        if axis < operation.dimensions.into() {
            at[axis] = coordinate.i32(simd);
        }
    }
    let has_level = operation.flags.contains(Flags::LOD);
    let level = if has_level {
        operands.lod.i32(simd)
    } else {
        zero
    };
    // As unsigned numbers, negative coordinates are too large.
    let mut inside = level.bitcast::<U32<S>>().simd_lt(plane.level_count);
    for (coordinate, sizes) in at.iter().zip(&plane.levels.size) {
        let size = permute(sizes, level).bitcast::<U32<S>>();
        inside &= coordinate.bitcast::<U32<S>>().simd_lt(size);
    }
    let mut addresses = plane.addresses(level, at);
    if operation.flags.contains(Flags::SAMPLE) {
        let sample = operands.sample.u32(simd);
        inside &= sample.simd_lt(plane.samples);
        addresses.offsets = (addresses.offsets.u32(simd) + sample * plane.sample_pitch).into();
    }
    (addresses, inside.to_bitmask() as u16)
}

/// # Safety
/// The view's memory is alive.
pub unsafe fn read(view: &View, operation: Operation, mask: u16, operands: &mut Operands) {
    let (addresses, inside) = (view.access.locate)(&view.plane, operation, operands);
    // SAFETY: only lanes inside the view are read.
    unsafe { (view.plane).fetch(&addresses, mask & inside, &mut operands.texel) };
    view.swizzle.apply(&mut operands.texel);
}

/// # Safety
/// The view's memory is alive.
pub unsafe fn write(view: &View, operation: Operation, mask: u16, operands: &Operands) {
    if view.plane.format.is_compressed() {
        return;
    }
    let (addresses, inside) = (view.access.locate)(&view.plane, operation, operands);
    let mut raw = [Word::ZERO; 4];
    view.plane.codec.pack(&operands.texel, &mut raw);
    // SAFETY: only lanes inside the view are written.
    unsafe { (view.access.store)(view.plane.base, &addresses.offsets, mask & inside, &raw) };
}

pub fn address(view: &View, operation: Operation, operands: &mut Operands) {
    let (addresses, inside) = (view.access.locate)(&view.plane, operation, operands);
    let base = view.plane.base.expose_provenance() as u64;
    (view.access.absolute)(base, &addresses.offsets, inside, &mut operands.texel);
}

pub fn query_size(view: &View, operation: Operation, operands: &mut Operands) {
    let has_level = operation.flags.contains(Flags::LOD);
    let level = if has_level {
        &operands.lod
    } else {
        &Word::ZERO
    };
    (view.access.measure)(&view.plane, level, &mut operands.texel);
    operands.texel[3] = Word::splat(1);
    if view.shape != Shape::Volume {
        operands.texel.swap(2, 3);
    }
}
