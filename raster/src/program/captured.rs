//! What transform feedback takes from the vertices of the last stage.

use super::{Slot, stages::Layout};
use lanes::interface::{FeedbackBuffer, MAX_FEEDBACK_BUFFERS};

pub(crate) struct CapturedBuffer {
    pub binding: usize,
    pub stream: u32,
    pub stride: usize,
    /// In order of offset, and never empty. Each ends within the stride.
    pub words: Vec<CapturedWord>,
    /// The words fill the stride, with no gap or overlap.
    pub is_dense: bool,
}

pub(crate) struct CapturedWord {
    pub slot: Option<Slot>,
    pub offset: usize,
}

impl CapturedBuffer {
    /// `None` if it captures nothing.
    pub fn new(layout: &Layout, buffer: &FeedbackBuffer) -> Option<Self> {
        const WORD: usize = size_of::<u32>();
        let (binding, stride) = (buffer.binding as usize, buffer.stride as usize);
        let words = buffer.captures.iter().map(|capture| CapturedWord {
            slot: layout.slot(capture.output),
            offset: capture.offset as usize,
        });
        let mut words = Vec::from_iter(words.filter(|word| word.offset + WORD <= stride));
        words.sort_by_key(|word| word.offset);
        let offsets = words.iter().map(|word| word.offset);
        (!words.is_empty() && binding < MAX_FEEDBACK_BUFFERS).then_some(Self {
            binding,
            stream: buffer.stream,
            stride,
            is_dense: offsets.eq((0..stride).step_by(WORD)),
            words,
        })
    }
}
