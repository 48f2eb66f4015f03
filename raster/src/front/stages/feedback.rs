//! Transform feedback, and the counts of each stream's primitives.
//!
//! A job cannot know where its vertices go until all jobs before it are done. So it sets them aside
//! in its thread's memory. After the round, one thread hands out room in API order, and each thread
//! then writes what it has.

use super::Job;
use crate::{
    Draw, Feedback, FeedbackBuffer, PrimitiveCounts, Program,
    command::Command,
    front::{GeometryWorker, stream::Stream},
    program::CapturedBuffer,
};
use lanes::{
    Workers,
    interface::{MAX_FEEDBACK_BUFFERS, MAX_STREAMS},
};
use std::sync::atomic::{AtomicU64, Ordering};

/// A bound on what is set aside for one primitive.
pub fn captured_bytes(program: &Program) -> usize {
    let words: usize = program
        .captured
        .iter()
        .map(|buffer| buffer.words.len())
        .sum();
    3 * words * size_of::<u32>()
}

#[derive(Default)]
pub struct FeedbackStage {
    runs: Vec<Run>,
    /// For each run, and within that for each buffer, the captured words of each vertex.
    words: Vec<u32>,
}

/// The primitives of one stream of one slice.
struct Run {
    slice: usize,
    command: usize,
    stream: u32,
    primitives: usize,
    vertices_per_primitive: usize,
    first_word: usize,
    /// How many of the primitives there is room for, and where they go in each buffer.
    written: usize,
    offsets: [u64; MAX_FEEDBACK_BUFFERS],
}

impl FeedbackStage {
    pub fn run(&mut self, job: &Job, input: &Stream) {
        let feedback = job
            .draw
            .feedback
            .as_ref()
            .filter(|_| !job.program.captured.is_empty());
        if feedback.is_none() && job.draw.primitive_queries.is_none() {
            return;
        }
        for stream in 0..MAX_STREAMS as u32 {
            let primitives = input.primitives.count_in_stream(stream);
            count(job.draw, stream, |counts| &counts.generated, primitives);
            let Some(feedback) = feedback.filter(|_| primitives > 0) else {
                continue;
            };
            self.runs.push(Run {
                slice: job.slice.number,
                command: job.slice.command,
                stream,
                primitives,
                vertices_per_primitive: input.primitives.size,
                first_word: self.words.len(),
                written: 0,
                offsets: [0; MAX_FEEDBACK_BUFFERS],
            });
            for (captured, _) in buffers(job.program, feedback, stream) {
                for &vertex in input.primitives.in_stream(stream).flatten() {
                    let slots = captured.words.iter().map(|word| word.slot);
                    self.words.extend(
                        slots.map(|slot| slot.map_or(0, |slot| input.vertices.get(vertex, slot))),
                    );
                }
            }
        }
    }

    fn write(&self, commands: &[Command]) {
        for run in &self.runs {
            let Some((_, program, feedback)) = run.draw(commands) else {
                continue;
            };
            let mut words = &self.words[run.first_word..];
            for (captured, buffer) in buffers(program, feedback, run.stream) {
                let primitive_words = run.vertices_per_primitive * captured.words.len();
                let start = buffer
                    .start
                    .wrapping_add(run.offsets[captured.binding] as usize);
                // SAFETY: `Run::reserve` found room there for so many primitives, and gave it to no
                // other run. The caller of `Renderer::draw` keeps the buffer valid.
                unsafe { store(captured, &words[..run.written * primitive_words], start) };
                words = &words[run.primitives * primitive_words..];
            }
        }
    }
}

/// Writes what the last round of jobs has captured to its buffers.
pub fn commit_feedback(commands: &[Command], workers: &Workers, states: &mut [GeometryWorker]) {
    let stages = states.iter_mut().map(|state| &mut state.stages.feedback);
    let mut stages = Vec::from_iter(stages.filter(|stage| !stage.runs.is_empty()));
    if stages.is_empty() {
        return;
    }
    let mut runs = Vec::from_iter(stages.iter_mut().flat_map(|stage| &mut stage.runs));
    runs.sort_by_key(|run| run.slice);
    for run in runs {
        run.reserve(commands);
    }
    workers.for_each(stages.len(), |index| stages[index].write(commands));
    for stage in stages {
        stage.runs.clear();
        stage.words.clear();
    }
}

impl Run {
    fn draw<'a>(&self, commands: &'a [Command]) -> Option<(&'a Draw, &'a Program, &'a Feedback)> {
        let Command::Draw(draw) = &commands[self.command] else {
            return None;
        };
        Some((
            draw,
            draw.state.program.as_deref()?,
            draw.feedback.as_deref()?,
        ))
    }

    /// A primitive goes into all the buffers of its stream, or into none.
    fn reserve(&mut self, commands: &[Command]) {
        let Some((draw, program, feedback)) = self.draw(commands) else {
            return;
        };
        let primitive_bytes =
            |captured: &CapturedBuffer| (captured.stride * self.vertices_per_primitive) as u64;
        let room = |(captured, buffer): (&CapturedBuffer, &FeedbackBuffer)| {
            let left = buffer
                .size
                .saturating_sub(buffer.offset.load(Ordering::Relaxed));
            left / primitive_bytes(captured)
        };
        let written = buffers(program, feedback, self.stream)
            .map(room)
            .fold(self.primitives as u64, u64::min);
        for (captured, buffer) in buffers(program, feedback, self.stream) {
            let bytes = written * primitive_bytes(captured);
            self.offsets[captured.binding] = buffer.offset.fetch_add(bytes, Ordering::Relaxed);
        }
        self.written = written as usize;
        count(draw, self.stream, |counts| &counts.needed, self.primitives);
        count(draw, self.stream, |counts| &counts.written, self.written);
    }
}

/// The bound buffers that a stream is captured to.
fn buffers<'a>(
    program: &'a Program,
    feedback: &'a Feedback,
    stream: u32,
) -> impl Iterator<Item = (&'a CapturedBuffer, &'a FeedbackBuffer)> {
    let captured = program
        .captured
        .iter()
        .filter(move |captured| captured.stream == stream);
    captured
        .map(|captured| (captured, &feedback.buffers[captured.binding]))
        .filter(|(_, buffer)| !buffer.start.is_null())
}

fn count(draw: &Draw, stream: u32, counter: fn(&PrimitiveCounts) -> &AtomicU64, count: usize) {
    let queries = draw.primitive_queries.as_deref().into_iter().flatten();
    for query in queries.filter(|query| query.stream == stream) {
        counter(&query.counts).fetch_add(count as u64, Ordering::Relaxed);
    }
}

/// # Safety
/// From `start`, a stride is writable for each vertex in `words`.
unsafe fn store(captured: &CapturedBuffer, words: &[u32], start: *mut u8) {
    if captured.is_dense {
        // SAFETY: the words of a vertex are all of its stride.
        return unsafe {
            start.copy_from_nonoverlapping(words.as_ptr().cast(), size_of_val(words))
        };
    }
    for (vertex, values) in words.chunks_exact(captured.words.len()).enumerate() {
        for (word, &value) in captured.words.iter().zip(values) {
            // SAFETY: each word ends within the stride.
            unsafe {
                start
                    .add(vertex * captured.stride + word.offset)
                    .cast::<u32>()
                    .write_unaligned(value)
            };
        }
    }
}
