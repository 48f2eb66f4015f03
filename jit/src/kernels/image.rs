//! Image operations whose descriptors differ between lanes.

use super::{Exchange, Request, lanes_of};
use lanes::{
    Word,
    image::{ImageFn, Operation},
};
use std::mem::transmute;

/// Makes one call for each distinct pair of view and sampler, and merges the results.
///
/// # Safety
/// The request holds an [`ImageFn`] and an [`Operation`], and the active lanes' descriptors are valid.
pub unsafe fn each_descriptor(exchange: &mut Exchange, request: &Request) {
    // SAFETY: the caller vouches for both.
    let (execute, operation) = unsafe {
        (
            transmute::<u64, ImageFn>(request.base),
            transmute::<u32, Operation>(request.limit),
        )
    };
    let [views, samplers] = [0, 1].map(|index| *exchange.values[index].wide());
    let (written, mut results) = (exchange.image.texel, [Word::ZERO; 4]);
    let mut remaining = request.mask;
    while let Some(first) = lanes_of(remaining).next() {
        let (view, sampler) = (views[first], samplers[first]);
        let alike =
            lanes_of(remaining).filter(|&lane| (views[lane], samplers[lane]) == (view, sampler));
        let mask = alike.fold(0, |mask, lane| mask | 1 << lane);
        exchange.image.texel = written;
        // SAFETY: the descriptors are those of an active lane.
        unsafe {
            execute(
                view as *const u8,
                sampler as *const u8,
                operation,
                mask,
                &mut exchange.image,
            )
        };
        for (result, texel) in results.iter_mut().zip(&exchange.image.texel) {
            lanes_of(mask).for_each(|lane| result.0[lane] = texel.0[lane]);
        }
        remaining &= !mask;
    }
    exchange.image.texel = results;
}
