//! The stages before rasterization. Each takes and gives a [`Stream`].
//!
//! ```text
//! vertex -> [control | evaluation] -> [geometry] -> feedback
//! [task |] mesh
//! ```
//!
//! At each bar, and after a geometry shader that can emit much, results are [`Held`] until the
//! [slicer](super::slicer) has cut them. All else of a slice runs in one go on one thread.

mod blocks;
pub mod control;
mod evaluation;
mod feedback;
pub mod geometry;
mod held;
pub mod mesh;
pub mod task;
mod vertex;
mod workgroups;

pub use feedback::{captured_bytes, commit_feedback};
pub use held::Held;
pub use workgroups::workgroup_count;

use super::{Slice, schedule::Work, stream::Stream};
use crate::{
    Draw, Program, Statistics,
    invoke::{Caller, Groups},
};
use lanes::{Cpu, Word, call::SystemValues, interface::Shader};
use std::sync::atomic::{AtomicU64, Ordering};

/// One slice, with all that its stages need to know.
pub struct Job<'a> {
    pub cpu: Cpu,
    pub draw: &'a Draw,
    pub program: &'a Program,
    pub slice: &'a Slice,
}

impl Job<'_> {
    fn values(&self) -> SystemValues {
        SystemValues {
            draw_index: self.draw.draw_index,
            view_index: self.slice.view,
            ..SystemValues::default()
        }
    }

    /// # Safety
    /// The records, and the blocks in `values`, have the sizes that the shader needs for `groups`.
    unsafe fn call(
        &self,
        caller: &mut Caller,
        shader: &Shader,
        groups: Groups,
        values: SystemValues,
        records: &mut [Word],
    ) {
        // SAFETY: the caller of `Renderer::draw` keeps the resources alive.
        unsafe { caller.run(shader, &self.draw.resources, groups, values, records) }
    }

    fn count(&self, counter: impl Fn(&Statistics) -> &AtomicU64, count: usize) {
        if let Some(statistics) = &self.draw.statistics {
            counter(statistics).fetch_add(count as u64, Ordering::Relaxed);
        }
    }
}

/// One thread's memory for the stages.
#[derive(Default)]
pub struct Stages {
    vertex: vertex::VertexStage,
    control: control::ControlStage,
    evaluation: evaluation::EvaluationStage,
    geometry: geometry::GeometryStage,
    mesh: mesh::MeshStage,
    feedback: feedback::FeedbackStage,
    excerpts: held::Excerpts,
    caller: Caller,
    /// What goes into a control or geometry shader.
    input: Stream,
}

impl Stages {
    /// Runs what is left of the stages, and gives the primitives that are to be rasterized.
    pub fn run(&mut self, job: &Job, output: &mut Stream) {
        self.produce(job, output);
        self.feedback.run(job, output);
        let rasterization = &job.draw.state.rasterization;
        output.primitives.retain_stream(rasterization.stream);
        if let Some(slot) = job.program.outputs.primitive_id {
            output.take_ids_from(slot, rasterization.provoking_vertex_last);
        }
    }

    /// Runs the stages up to the next one whose results are held.
    pub fn run_ahead(&mut self, job: &Job) -> Held {
        let shaders = &job.program.stages;
        match (&job.slice.work, &shaders.task, &shaders.tessellation) {
            (Work::Workgroups(range), Some(task), _) => {
                Held::Tasks(task::run(job, &mut self.caller, task, range.clone()))
            }
            (Work::Vertices(range), _, Some(shaders)) => {
                self.vertex
                    .run(job, &mut self.caller, range, &mut self.input);
                Held::Patches(
                    self.control
                        .run(job, &mut self.caller, shaders, &self.input),
                )
            }
            _ => {
                let mut emitted = Stream::default();
                self.produce(job, &mut emitted);
                Held::Emitted(emitted)
            }
        }
    }

    fn produce(&mut self, job: &Job, output: &mut Stream) {
        let caller = &mut self.caller;
        match &job.slice.work {
            Work::Whole => return,
            Work::Vertices(range) => self.vertex.run(job, caller, range, output),
            Work::Workgroups(range) => self.mesh.run(job, caller, None, range.clone(), output),
            Work::Held(held, range) => match (&**held, range.clone()) {
                (Held::Patches(patches), range) => {
                    self.evaluation.run(job, caller, patches, range, output)
                }
                (Held::Tasks(tasks), range) => {
                    self.mesh.run(job, caller, Some(tasks), range, output)
                }
                (Held::Emitted(emitted), range) => {
                    return self.excerpts.copy(job.cpu, emitted, range, output);
                }
            },
        }
        if let Some(shader) = &job.program.stages.geometry {
            std::mem::swap(&mut self.input, output);
            self.geometry.run(job, caller, shader, &self.input, output);
        }
    }
}
