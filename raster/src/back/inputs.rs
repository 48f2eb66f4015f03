//! Answers a shader's reads of input attachments from the tile.
//!
//! Memory has an attachment as of the last barrier, and has no implicit samples. A draw that needs
//! more calls its shader with the image function here, so no other draw pays for it, and the shader's
//! code is the same.

use super::{
    Context,
    block::{BLOCKS_PER_ROW, BLOCKS_PER_TILE},
    stage::FragmentStage,
    tile::{Tile, targets},
};
use crate::{
    pass::{Pass, TARGETS, Target, TargetSet},
    rect::Rect,
    shuffle::{lanes_of, mask_of},
};
use lanes::{
    Cpu, LANES, Word,
    image::{Action, Flags, ImageFn, Operands, Operation, PlainTexels},
    kernel,
    vector::*,
};
use std::{cell::Cell, slice};

/// The tile that a thread is shading. An image function has no parameter for it.
#[derive(Clone, Copy)]
struct Loan {
    pass: *const Pass,
    inputs: TargetSet,
    planes: [*const Word; TARGETS],
    place: Place,
}

#[derive(Clone, Copy)]
struct Place {
    origin: [i32; 2],
    rect: Rect,
    layer: u32,
}

thread_local! {
    static LOAN: Cell<Option<Loan>> = const { Cell::new(None) };
}

#[inline]
pub fn image_fn(stage: &FragmentStage) -> ImageFn {
    if stage.lends_tile {
        execute
    } else {
        texel::execute
    }
}

/// Ends the thread's loan when it is dropped.
pub struct Lent(());

impl Drop for Lent {
    fn drop(&mut self) {
        LOAN.set(None);
    }
}

/// Whether the shader that this thread is running reads an input attachment from its tile, so that
/// what memory holds does not matter.
///
/// # Safety
/// `view` points to a [`texel::View`].
pub unsafe fn is_read_from_tile(view: *const u8) -> bool {
    // SAFETY: a loan lasts only while its pass is open, and the caller vouches for the view.
    LOAN.get()
        .is_some_and(|loan| unsafe { loan.target_of(view) }.is_some())
}

/// For the shading of a stage that [lends its tile](FragmentStage::lends_tile).
pub fn lend(context: &Context, tile: &mut Tile) -> Lent {
    let inputs = context.stage.inputs;
    tile.prepare(context.pass, inputs, 0);
    LOAN.set(Some(Loan {
        pass: context.pass,
        inputs,
        planes: tile.planes.each_ref().map(Vec::as_ptr),
        place: Place {
            origin: tile.origin,
            rect: tile.rect,
            layer: tile.layer,
        },
    }));
    Lent(())
}

/// # Safety
/// As for [`texel::execute`], and the thread's loan is of the tile that it is shading.
unsafe extern "C" fn execute(
    view: *const u8,
    sampler: *const u8,
    operation: Operation,
    mask: u32,
    operands: *mut Operands,
) {
    let is_input = operation.action == Action::Read && operation.component == Operation::ATTACHMENT;
    // SAFETY: the caller vouches for the loan, the view and the operands.
    unsafe {
        match LOAN.get() {
            Some(loan) if is_input && !view.is_null() => {
                loan.read(view, operation, mask, &mut *operands)
            }
            _ => texel::execute(view, sampler, operation, mask, operands),
        }
    }
}

impl Loan {
    unsafe fn target_of(&self, view: *const u8) -> Option<(usize, &Target)> {
        // SAFETY: the pass is open, and every view of an image starts with this header.
        let (pass, base) = unsafe { (&*self.pass, (*view.cast::<PlainTexels>()).base) };
        let is_viewed = |target: &Target| target.attachment.surface.base.cast_const() == base;
        targets(pass, self.inputs).find(|(_, target)| is_viewed(target))
    }

    unsafe fn read(
        &self,
        view: *const u8,
        operation: Operation,
        mask: u32,
        operands: &mut Operands,
    ) {
        // SAFETY: the pass is open, and the caller vouches for the view.
        let (pass, found) = unsafe { (&*self.pass, self.target_of(view)) };
        let Some((index, target)) = found else {
            // SAFETY: the caller vouches for the view.
            return unsafe { read_memory(pass, view, operation, mask, operands) };
        };
        let length = BLOCKS_PER_TILE * target.block_words();
        // SAFETY: `lend` prepared the plane, and nothing writes to it while the shader runs.
        let plane = unsafe { slice::from_raw_parts(self.planes[index], length) };
        if !operation.flags.contains(Flags::SAMPLE) {
            operands.sample = Word::ZERO;
        }
        let (mut raw, mut texel) = ([Word::ZERO; 4], [Word::ZERO; 4]);
        let inside = gather(pass.cpu)(&self.place, target, plane, operands, &mut raw);
        if mask as u16 & !inside == 0 {
            return target.codec.unpack(&raw, &mut operands.texel);
        }
        // Helper lanes may be outside the render area, and a shader may ask for any sample.
        target.codec.unpack(&raw, &mut texel);
        // SAFETY: the caller vouches for the view.
        unsafe { read_memory(pass, view, operation, mask, operands) };
        merge(pass.cpu)(inside, &texel, &mut operands.texel);
    }
}

/// In a pass with implicit samples, each sample of a single-sampled image is its pixel.
unsafe fn read_memory(
    pass: &Pass,
    view: *const u8,
    mut operation: Operation,
    mask: u32,
    operands: &mut Operands,
) {
    let no_sampler = std::ptr::null();
    if pass.implicit_samples.is_some() && operation.flags.contains(Flags::SAMPLE) {
        let query = Operation {
            action: Action::QueryCounts,
            ..operation
        };
        // SAFETY: the caller vouches for the view.
        unsafe { texel::execute(view, no_sampler, query, mask, operands) };
        let [_, samples, ..] = &operands.texel;
        operation.flags.set(Flags::SAMPLE, samples.0[0] > 1);
    }
    // SAFETY: as above.
    unsafe { texel::execute(view, no_sampler, operation, mask, operands) };
}

/// Loads the raw texels that the operands name, and returns the lanes that the tile has.
fn gather(cpu: Cpu) -> fn(&Place, &Target, &[Word], &Operands, &mut [Word; 4]) -> u16 {
    kernel!(cpu, |simd,
                  place: &Place,
                  target: &Target,
                  plane: &[Word],
                  operands: &Operands,
                  raw: &mut [Word; 4]|
     -> u16 {
        let x = operands.coordinates[0].i32(simd) - place.origin[0];
        let y = operands.coordinates[1].i32(simd) - place.origin[1];
        let sample = operands.sample.i32(simd);
        let inside = x.simd_ge(place.rect.left)
            & x.simd_lt(place.rect.right)
            & y.simd_ge(place.rect.top)
            & y.simd_lt(place.rect.bottom)
            & sample.simd_ge(0)
            & sample.simd_lt(target.samples as i32)
            & operands.layer.i32(simd).simd_eq(place.layer as i32);
        let block = (y >> 2u32) * BLOCKS_PER_ROW as i32 + (x >> 2u32);
        let lane = (x & 1) + (y & 1) * 2 + (x & 2) * 2 + (y & 2) * 4;
        let word = block * target.block_words() as i32 + sample * target.raw_words as i32;
        let indices: Word = (inside.select(word * LANES as i32 + lane, I32::splat(simd, 0))).into();
        for (first, raw) in raw[..target.raw_words].iter_mut().enumerate() {
            let values: &[u32] = bytemuck::cast_slice(&plane[first..]);
            for (value, &index) in raw.0.iter_mut().zip(&indices.0) {
                *value = values[index as usize];
            }
        }
        lanes_of(inside)
    })
}

fn merge(cpu: Cpu) -> fn(u16, &[Word; 4], &mut [Word; 4]) {
    kernel!(cpu, |simd,
                  lanes: u16,
                  from: &[Word; 4],
                  to: &mut [Word; 4]| {
        for (to, from) in to.iter_mut().zip(from) {
            *to = mask_of(simd, lanes)
                .select(from.u32(simd), to.u32(simd))
                .into();
        }
    })
}
