//! Calls a shader on a run of batches.

use lanes::{
    Word,
    call::{Call, Resources, SystemValues},
    interface::Shader,
};
use std::ptr;

/// How many batches to give a shader at once: enough to repay the call, and few enough that their
/// records stay in the first-level cache.
pub(crate) fn batches_per_call(shader: &Shader) -> usize {
    (256 / shader.interface.record_words()).clamp(4, MAX_BATCHES_PER_CALL)
}

pub(crate) const MAX_BATCHES_PER_CALL: usize = 32;

/// Runs a shader on each of `records`.
///
/// # Safety
/// Everything that `resources` points to is alive.
pub(crate) unsafe fn run_shader(
    shader: &Shader,
    resources: &Resources,
    values: SystemValues,
    records: &mut [Word],
    scratch: &mut Vec<Word>,
) {
    if scratch.len() < shader.scratch_words {
        scratch.resize(shader.scratch_words, Word::ZERO);
    }
    let call = Call {
        resources,
        records: records.as_mut_ptr(),
        scratch: scratch.as_mut_ptr(),
        shared: ptr::null_mut(),
        image: texel::execute,
        group_count: 1,
        batch_count: (records.len() as u32) / (shader.interface.record_words() as u32),
        values,
    };
    if call.batch_count > 0 {
        // SAFETY: the records and scratch have the sizes that the shader states, and the caller
        // vouches for the resources.
        unsafe { (shader.entry)(&call) }
    }
}
