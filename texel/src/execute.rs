//! The entry point through which compiled shaders use images.

use crate::{Sampler, View, buffer_descriptor, residency, sample};
use lanes::{
    Word,
    call::Descriptor,
    image::{Action, ImageFn, Operands, Operation},
};
use std::ptr;

const _: ImageFn = execute;

/// Carries out one image instruction; see [`ImageFn`]. It accepts any operands, and never panics.
///
/// # Safety
/// `view` is null or points to a [`View`] whose memory is alive. For an action that samples,
/// `sampler` is null or points to a [`Sampler`]. Or else the two are the halves of a
/// [`crate::buffer_descriptor()`] whose memory is alive. `operands` is valid for reads and writes.
pub unsafe extern "C" fn execute(
    view: *const u8,
    sampler: *const u8,
    operation: Operation,
    mask: u32,
    operands: *mut Operands,
) {
    if buffer_descriptor::stands_alone(view) {
        // SAFETY: the caller vouches for the descriptor and the operands.
        return unsafe { execute_on_buffer(view, sampler, operation, mask, operands) };
    }
    // SAFETY: the caller vouches for both pointers.
    let (view, operands) = unsafe { (view.cast::<View>().as_ref(), &mut *operands) };
    let Some(view) = view else {
        operands.texel = [Word::ZERO; 4];
        return;
    };
    let (mask, access) = (mask as u16, &view.access);
    if operation.asks_for_residency() {
        // SAFETY: the caller vouches for the sampler and the view's memory.
        return unsafe { residency::execute(view, sampler, operation, mask, operands) };
    }
    let kernel = match operation.action {
        Action::Read => access.read,
        Action::Write => access.write,
        Action::Address => access.address,
        Action::QuerySize => access.query_size,
        Action::QueryCounts => query_counts,
        Action::Sample | Action::Gather | Action::QueryLod => {
            // SAFETY: the caller vouches for the sampler.
            let Some(sampler) =
                (unsafe { sampler.cast::<Sampler>().as_ref() }).filter(|_| mask != 0)
            else {
                return operands.texel = [Word::ZERO; 4];
            };
            // SAFETY: the caller vouches for the view's memory.
            return unsafe { sample::execute(view, sampler, operation, mask, operands) };
        }
    };
    // SAFETY: the caller vouches for the view's memory.
    unsafe { kernel(view, operation, mask, operands) };
}

fn query_counts(view: &View, _: Operation, _: u16, operands: &mut Operands) {
    operands.texel = [view.plane.level_count, view.plane.samples, 0, 0].map(Word::splat);
}

#[inline(never)]
unsafe extern "C" fn execute_on_buffer(
    address: *const u8,
    extra: *const u8,
    operation: Operation,
    mask: u32,
    operands: *mut Operands,
) {
    let descriptor = Descriptor {
        address: address as u64,
        extra: extra as u64,
    };
    // SAFETY: as for `execute`.
    unsafe {
        buffer_descriptor::with_view(descriptor, |view| {
            let view = view.map_or(ptr::null(), ptr::from_ref);
            execute(view.cast(), ptr::null(), operation, mask, operands);
        });
    }
}
