//! The entry point through which compiled shaders use images.

use crate::{Sampler, View, access, sample};
use lanes::{
    Word,
    image::{Action, ImageFn, Operands, Operation},
};

const _: ImageFn = execute;

/// Carries out one image instruction; see [`ImageFn`]. It accepts any operands, and never panics.
///
/// # Safety
/// `view` is null or points to a [`View`] whose memory is alive. For an action that samples,
/// `sampler` is null or points to a [`Sampler`]. `operands` is valid for reads and writes.
pub unsafe extern "C" fn execute(
    view: *const u8,
    sampler: *const u8,
    operation: Operation,
    mask: u32,
    operands: *mut Operands,
) {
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
