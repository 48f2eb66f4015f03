//! Starts and stops transform feedback, and moves its counters to and from memory.

use crate::{
    record::command::{Counters, FeedbackBuffers},
    resource::Bytes,
};
use raster::{Feedback, FeedbackBuffer, Renderer};
use std::{array, sync::atomic::Ordering};

/// A buffer with no counter is filled from its start.
///
/// # Safety
/// The counters' buffers are alive.
pub unsafe fn resume(buffers: &FeedbackBuffers, counters: &Counters) -> Feedback {
    let buffer = |binding: usize| {
        let Bytes { start, size } = buffers[binding].unwrap_or(Bytes::EMPTY);
        let saved = counters[binding].and_then(|counter| counter.read());
        FeedbackBuffer {
            start,
            size,
            offset: saved.map_or(0, |[offset]| u64::from(offset)).into(),
        }
    };
    Feedback {
        buffers: array::from_fn(buffer),
    }
}

/// # Safety
/// The counters' buffers are alive.
pub unsafe fn suspend(feedback: &Feedback, counters: &Counters, renderer: &mut Renderer) {
    if counters.iter().any(Option::is_some) {
        renderer.finish_geometry();
    }
    for (buffer, counter) in feedback.buffers.iter().zip(counters) {
        if let Some(counter) = counter {
            let offset = buffer.offset.load(Ordering::Relaxed) as u32;
            counter.write(&offset.to_le_bytes());
        }
    }
}
