//! Calls a shader on a run of batches.

use lanes::{
    READ_PADDING, Word,
    call::{Call, Resources, SystemValues},
    interface::Shader,
};

/// The most memory to give a shader at once, so that it stays in the first-level cache.
pub(crate) const WORDS_PER_CALL: usize = 256;

/// How many batches to give a shader at once: enough to repay the call, and few enough that their
/// records stay in the first-level cache.
pub(crate) fn batches_per_call(shader: &Shader) -> usize {
    (WORDS_PER_CALL / shader.interface.record_words()).clamp(4, MAX_BATCHES_PER_CALL)
}

pub(crate) const MAX_BATCHES_PER_CALL: usize = 32;

/// How many groups a call has, and how many batches are in each.
#[derive(Clone, Copy)]
pub(crate) struct Groups {
    pub count: usize,
    pub batches: usize,
}

/// The memory that one thread lends to the shaders that it calls.
#[derive(Default)]
pub(crate) struct Caller {
    scratch: Vec<Word>,
    shared: Vec<Word>,
}

impl Caller {
    /// # Safety
    /// Everything that `resources` points to is alive. The records, and the blocks in `values`, have
    /// the sizes that the shader needs for `groups`.
    pub unsafe fn run(
        &mut self,
        shader: &Shader,
        resources: &Resources,
        groups: Groups,
        values: SystemValues,
        records: &mut [Word],
    ) {
        let shared_bytes = shader.interface.shared_bytes as usize + READ_PADDING;
        let shared = at_least(&mut self.shared, shared_bytes.div_ceil(size_of::<Word>()));
        let call = Call {
            shared: shared.cast(),
            ..call(
                shader,
                resources,
                groups,
                values,
                records,
                &mut self.scratch,
            )
        };
        // SAFETY: scratch and shared memory have the sizes that the shader states, and the caller
        // vouches for the rest.
        unsafe { (shader.entry)(&call) }
    }
}

/// A call with no shared memory.
pub(crate) fn call(
    shader: &Shader,
    resources: &Resources,
    groups: Groups,
    values: SystemValues,
    records: &mut [Word],
    scratch: &mut Vec<Word>,
) -> Call {
    Call {
        resources,
        records: records.as_mut_ptr(),
        scratch: at_least(scratch, shader.scratch_words),
        shared: std::ptr::null_mut(),
        image: texel::execute,
        group_count: groups.count as u32,
        batch_count: groups.batches as u32,
        values,
    }
}

fn at_least(words: &mut Vec<Word>, length: usize) -> *mut Word {
    if words.len() < length {
        words.resize(length, Word::ZERO);
    }
    words.as_mut_ptr()
}
