//! Replays recordings on a queue's thread.

use super::{
    compute::Dispatcher,
    feedback,
    indirect::{self, Completion},
    queries::ActiveQueries,
};
use crate::{
    Result,
    acceleration::operation::measure,
    capture::Attachments,
    check::notes::{Note, Suspect},
    device::{Context, clock::timestamp},
    profile::{Timeline, marks::Mark},
    query::Queries,
    record::{
        command::{Command, Indirect, Recording},
        generated::Generated,
    },
    resource::indirect_copy::IndirectCopies,
    sparse::Written,
    sync::FOREVER,
};
use ash::vk;
use raster::{Draw, Feedback, PassInfo, Renderer};
use ray::pipeline::Tracer;
use std::{mem, slice, sync::Arc};
use texel::transfer::Engine;

/// After this many generated sequences, a pass draws what it has, so that their memory can be reused.
const MOST_GENERATED_HELD: usize = 1 << 15;

pub struct Executor<'a> {
    context: &'a Context,
    renderer: Renderer,
    dispatcher: Dispatcher,
    tracer: Tracer,
    queries: ActiveQueries,
    /// The number of views of the open pass, if there is one.
    pass_views: Option<u32>,
    /// What the open pass may write, if the device has partly resident images.
    pass_targets: Vec<Written>,
    /// Those of the open pass that are to be captured.
    captured: Attachments,
    timeline: Option<Timeline>,
    feedback: Option<Arc<Feedback>>,
    /// Whether conditional rendering is active, and its condition failed.
    is_discarding: bool,
    /// The lists of the generated sequences that the open pass still holds, and how many those are.
    generated: Recording,
    generated_held: usize,
    /// The attachments that the open pass has loaded, and that the checker doubts.
    suspects: Vec<Suspect>,
}

/// Vulkan lets any dispatches overlap unless a barrier parts them. But programs forget the barrier
/// between two passes, and get away with it on other CPU drivers, so a new shader waits too.
fn may_overlap(first: &Command, second: &Command) -> bool {
    let both = first.as_dispatch().zip(second.as_dispatch());
    both.is_some_and(|(first, second)| Arc::ptr_eq(&first.shader, &second.shader))
}

fn targets(pass: &PassInfo) -> impl Iterator<Item = Written> {
    let vk::Rect2D { offset, extent } = pass.area;
    let span = |start: i32, length: u32| start.max(0) as u32..length.saturating_add_signed(start);
    let attachments = pass.colors.iter().chain([&pass.depth, &pass.stencil]);
    let surfaces = attachments.flatten().flat_map(|attachment| {
        [
            Some(attachment.surface),
            attachment.resolve.map(|resolve| resolve.0),
        ]
    });
    surfaces.flatten().map(move |surface| Written {
        surface,
        area: [
            span(offset.x, extent.width),
            span(offset.y, extent.height),
            0..surface.layers,
        ],
    })
}

impl<'a> Executor<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self {
            context,
            renderer: Renderer::new(context.cpu, context.workers.clone())
                .with_unrestricted_depth(context.has_unrestricted_depth),
            dispatcher: Dispatcher::new(context.workers.clone()),
            tracer: Tracer::new(context.cpu, context.workers.clone()),
            queries: ActiveQueries::default(),
            pass_views: None,
            pass_targets: Vec::new(),
            captured: Attachments::default(),
            timeline: context.profile.clone().map(Timeline::new),
            feedback: None,
            is_discarding: false,
            generated: Recording::default(),
            generated_held: 0,
            suspects: Vec::new(),
        }
    }

    /// # Safety
    /// All that the recording refers to is alive.
    pub unsafe fn run(&mut self, recording: &Recording) -> Result {
        if self.timeline.is_some() {
            return (recording.commands.iter()).try_for_each(|command| self.execute_timed(command));
        }
        let mut runs = recording.commands.chunk_by(may_overlap);
        runs.try_for_each(|run| self.execute(run))
    }

    unsafe fn execute_timed(&mut self, command: &Command) -> Result {
        let (start, is_skipped) = (timestamp(), self.is_discarding && command.is_conditional());
        self.execute(slice::from_ref(command))?;
        if let Some(timeline) = self.timeline.as_mut().filter(|_| !is_skipped) {
            timeline.command(command, start);
        }
        Ok(())
    }

    pub fn mark(&mut self, mark: Mark) {
        if let Some(timeline) = &mut self.timeline {
            timeline.mark(mark);
        }
    }

    /// Takes one command, or several dispatches that may overlap.
    unsafe fn execute(&mut self, run: &[Command]) -> Result {
        let command = &run[0];
        let Context {
            cpu,
            workers,
            monitor,
            sparse,
            ..
        } = self.context;
        match command {
            _ if self.is_discarding && command.is_conditional() => {}
            Command::BeginPass(pass) => {
                // A pass that is still open goes on as a custom resolve, and so does its feedback.
                let feedback = self.feedback.take();
                self.end_pass();
                self.feedback = feedback;
                self.pass_views = Some(pass.view_mask.count_ones().max(1));
                if sparse.images.exist() {
                    self.pass_targets.extend(targets(pass));
                }
                self.begin_pass((**pass).clone());
            }
            Command::EndPass => self.end_pass(),
            Command::Draw(draw) => self.draw(draw.clone())?,
            Command::DrawIndirect(parts) => self.draw_indirect(parts, indirect::with_vertices)?,
            Command::DrawMeshIndirect(parts) => {
                self.draw_indirect(parts, indirect::with_workgroups)?
            }
            Command::DrawByteCount(parts) => self.draw(parts.1.draw(&parts.0))?,
            Command::ClearAttachment {
                target,
                rect,
                layers,
            } => {
                self.suspects.clear();
                self.pass()?.clear(*target, *rect, layers.clone());
            }
            Command::Dispatch(_) => {
                let invocations = self
                    .dispatcher
                    .run(run.iter().filter_map(Command::as_dispatch));
                self.queries.count_compute(invocations);
            }
            Command::TraceRays(trace) => trace
                .run(&mut self.tracer)
                .map_err(|cause| self.lose(cause))?,
            Command::Generate(generated) => self.generate(generated)?,
            Command::Structure(operation) => operation
                .run(self.context, &**workers)
                .map_err(|cause| self.lose(cause))?,
            Command::MeasureStructure(structure, query) => {
                query.publish([measure(*structure, query.pool.kind)].into_iter());
                monitor.notify();
            }
            Command::Transfer(transfer) => transfer.run(
                Engine {
                    cpu: *cpu,
                    workers: Some(workers),
                },
                sparse,
            ),
            Command::CopyIndirect(copies) => self.copy_indirect(copies)?,
            Command::Barrier => {
                if self.pass_views.is_some() {
                    self.renderer.flush();
                }
                self.settle();
            }
            Command::Mark(_) => {}
            Command::Note(note) => self.note(note),
            Command::SetEvent(event, set) => event.set((*set).into()),
            Command::WaitEvent(event) => {
                monitor.wait(FOREVER, || event.get() != 0 || workers.is_stopped())?;
                self.settle();
            }
            Command::BeginFeedback { buffers, counters } => {
                self.feedback = Some(Arc::new(feedback::resume(buffers, counters)));
            }
            Command::EndFeedback(counters) => {
                if let Some(active) = self.feedback.take() {
                    feedback::suspend(&active, counters, &mut self.renderer);
                }
            }
            Command::BeginCondition {
                predicate,
                is_inverted,
            } => {
                let [value] = predicate.read().unwrap_or([0]);
                self.is_discarding = (value == 0) != *is_inverted;
            }
            Command::EndCondition => self.is_discarding = false,
            Command::BeginQuery(query, stream) => self.queries.begin(query.pool.kind, *stream),
            Command::EndQuery(query, stream) => self.end_query(query, *stream),
            Command::Timestamp(query) => self.end_query(query, 0),
            Command::ResetQueries(queries) => queries.reset(),
            Command::CopyQueries(queries, layout) => {
                let _not_ready = queries.write(layout, monitor);
            }
            Command::Execute(secondary) => self.run(secondary)?,
        }
        self.check_time()?;
        monitor.check()
    }

    /// Fails if the work so far was cut short because it took too long.
    pub fn check_time(&self) -> Result {
        if self.context.workers.is_stopped() {
            self.context.checker.report_timeout();
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        Ok(())
    }

    unsafe fn note(&mut self, note: &Note) {
        let checker = &self.context.checker;
        if let (Note::Bound(shaders), Some(_)) = (note, self.pass_views)
            && checker.renames(shaders)
        {
            self.renderer.flush();
        }
        checker.follow(note, &mut self.suspects);
    }

    /// Completes all that a signal promises.
    pub fn finish(&mut self) {
        self.end_pass();
        if let Some(timeline) = &mut self.timeline {
            timeline.write();
        }
    }

    unsafe fn begin_pass(&mut self, mut pass: PassInfo) {
        if let Some(capture) = &self.context.capture {
            self.captured = capture.begin_pass(&mut pass);
        }
        if let Some(timeline) = &mut self.timeline {
            timeline.begin_pass(&pass);
        }
        self.renderer.begin(pass);
        let images = &self.context.sparse.images;
        if images.exist() {
            self.renderer
                .watch_residency(|surface| images.bound_blocks(surface));
        }
    }

    /// Either end of a pass may be a barrier, and so is a signal.
    fn end_pass(&mut self) {
        if self.pass_views.take().is_some() {
            self.renderer.end();
            if let Some(timeline) = &mut self.timeline {
                timeline.end_pass();
            }
            if let Some(capture) = &self.context.capture {
                // SAFETY: nothing has been signalled since the pass began.
                unsafe { capture.end_pass(mem::take(&mut self.captured)) };
            }
            self.generated_held = 0;
            self.suspects.clear();
            self.feedback = None;
            self.queries.publish(&self.context.monitor);
        }
        self.settle();
        self.pass_targets.clear();
    }

    /// What a barrier does for sparse resources.
    fn settle(&self) {
        let sparse = &self.context.sparse;
        self.pass_targets
            .iter()
            .for_each(|target| sparse.images.note(target));
        sparse.settle();
    }

    fn end_query(&mut self, query: &Queries, stream: u32) {
        self.queries
            .end(query, stream, self.pass_views.unwrap_or(1));
        if self.pass_views.is_none() {
            self.queries.publish(&self.context.monitor);
        }
    }

    pub fn lose(&self, cause: impl std::fmt::Display) -> vk::Result {
        let cause = cause.to_string();
        (self.context.checker.fault).get_or_init(|| crate::text::printable(&cause));
        (self.context.messengers).fail(vk::Result::ERROR_DEVICE_LOST, &cause)
    }

    fn pass(&mut self) -> Result<&mut Renderer> {
        let outside = || {
            self.context.messengers.fail(
                vk::Result::ERROR_DEVICE_LOST,
                "a draw or attachment clear was submitted outside a render pass",
            )
        };
        self.pass_views.ok_or_else(outside)?;
        Ok(&mut self.renderer)
    }

    unsafe fn draw(&mut self, mut draw: Draw) -> Result {
        if !self.suspects.is_empty() {
            (self.context.checker).follow_draw(&draw.state, &mut self.suspects);
        }
        self.queries.attach(&mut draw);
        draw.feedback = self.feedback.clone();
        if let Some(timeline) = &mut self.timeline {
            timeline.attach(&mut draw);
        }
        self.pass()?.draw(draw);
        Ok(())
    }

    unsafe fn generate(&mut self, generated: &Generated) -> Result {
        let mut generator = generated.start();
        while !generator.is_done() {
            if self.generated_held >= MOST_GENERATED_HELD {
                self.renderer.flush();
                self.generated_held = 0;
            }
            let mut batch = mem::take(&mut self.generated);
            if self.generated_held == 0 {
                batch.recycle();
            }
            let sequences = generator.record_batch(&mut batch);
            let result = self.run(&batch);
            if self.pass_views.is_some() {
                self.generated_held += sequences;
            }
            // The shaders are the application's to destroy.
            batch.commands.clear();
            self.generated = batch;
            result?;
            self.check_time()?;
        }
        Ok(())
    }

    unsafe fn copy_indirect(&mut self, copies: &IndirectCopies) -> Result {
        let (context, mut error) = (self.context, None);
        for (index, outcome) in copies.transfers(&context.addresses).enumerate() {
            match outcome {
                Ok(Some(transfer)) => self.run(&Recording {
                    commands: vec![Command::Transfer(Box::new(transfer))],
                    ..Default::default()
                })?,
                Ok(None) => {}
                Err(cause) => {
                    error.get_or_insert_with(|| {
                        let text = format!("indirect copy {index} is skipped: {cause}");
                        context.messengers.fail(vk::Result::ERROR_UNKNOWN, &text)
                    });
                }
            }
            self.check_time()?;
        }
        Ok(())
    }

    unsafe fn draw_indirect(
        &mut self,
        (template, indirect): &(Draw, Indirect),
        complete: Completion,
    ) -> Result {
        (indirect.draws(template, complete)).try_for_each(|draw| {
            self.draw(draw)?;
            self.check_time()
        })
    }
}
