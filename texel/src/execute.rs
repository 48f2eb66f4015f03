//! The entry point through which compiled shaders use images.

use crate::{Sampler, View, access, buffer_descriptor, sample};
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
    let mask = mask as u16;
    // SAFETY: the caller vouches for the view's memory, and for the sampler where one is used.
    unsafe {
        match operation.action {
            Action::Sample | Action::Gather | Action::QueryLod => {
                match sampler.cast::<Sampler>().as_ref() {
                    Some(sampler) if (1..=sample::MAX_SIZE).contains(&view.plane.size(0)) => {
                        sample::execute(view, sampler, operation, mask, operands);
                    }
                    _ => operands.texel = [Word::ZERO; 4],
                }
            }
            Action::Read => access::read(view, operation, mask, operands),
            Action::Write => access::write(view, operation, mask, operands),
            Action::Address => access::address(view, operation, operands),
            Action::QuerySize => access::query_size(view, operation, operands),
            Action::QueryCounts => {
                let counts = [view.plane.level_count, view.plane.samples, 0, 0];
                operands.texel = counts.map(Word::splat);
            }
        }
    }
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
