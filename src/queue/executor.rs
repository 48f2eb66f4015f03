//! Replays recordings on a queue's thread.

use super::{compute::Dispatcher, queries::ActiveQueries};
use crate::{
    Result,
    device::Context,
    record::command::{Command, Indirect, Recording},
    sync::FOREVER,
};
use ash::vk;
use raster::{Draw, Renderer};
use texel::transfer::Engine;

pub struct Executor<'a> {
    context: &'a Context,
    renderer: Renderer,
    dispatcher: Dispatcher,
    queries: ActiveQueries,
    /// The number of views of the open pass, if there is one.
    pass_views: Option<u32>,
}

impl<'a> Executor<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self {
            context,
            renderer: Renderer::new(context.cpu, context.workers.clone()),
            dispatcher: Dispatcher::new(context.workers.clone()),
            queries: ActiveQueries::default(),
            pass_views: None,
        }
    }

    /// # Safety
    /// All that the recording refers to is alive.
    pub unsafe fn run(&mut self, recording: &Recording) -> Result {
        recording
            .commands
            .iter()
            .try_for_each(|command| self.execute(command))
    }

    unsafe fn execute(&mut self, command: &Command) -> Result {
        let Context {
            cpu,
            workers,
            monitor,
            ..
        } = self.context;
        match command {
            Command::BeginPass(pass) => {
                self.end_pass();
                self.pass_views = Some(pass.view_mask.count_ones().max(1));
                self.renderer.begin((**pass).clone());
            }
            Command::EndPass => self.end_pass(),
            Command::Draw(draw) => self.draw(draw.clone())?,
            Command::DrawIndirect(parts) => self.draw_indirect(&parts.0, &parts.1)?,
            Command::ClearAttachment {
                target,
                rect,
                layers,
            } => self.pass()?.clear(*target, *rect, layers.clone()),
            Command::Dispatch(dispatch) => {
                let invocations = self.dispatcher.run(dispatch);
                self.queries.count_compute(invocations);
            }
            Command::Transfer(transfer) => transfer.run(Engine {
                cpu: *cpu,
                workers: Some(workers),
            }),
            Command::Barrier if self.pass_views.is_some() => self.renderer.flush(),
            Command::Barrier => {}
            Command::SetEvent(event, set) => event.set((*set).into()),
            Command::WaitEvent(event) => monitor.wait(FOREVER, || event.get() != 0)?,
            Command::BeginQuery(query) => self.queries.begin(query.pool.kind),
            Command::EndQuery(query) | Command::Timestamp(query) => {
                self.queries.end(query, self.pass_views.unwrap_or(1));
                if self.pass_views.is_none() {
                    self.queries.publish(monitor);
                }
            }
            Command::ResetQueries(queries) => queries.reset(),
            Command::CopyQueries(queries, layout) => {
                let _not_ready = queries.write(layout, monitor);
            }
            Command::Execute(secondary) => self.run(secondary)?,
        }
        monitor.check()
    }

    pub fn end_pass(&mut self) {
        if self.pass_views.take().is_some() {
            self.renderer.end();
            self.queries.publish(&self.context.monitor);
        }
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
        self.queries.attach(&mut draw);
        self.pass()?.draw(draw);
        Ok(())
    }

    /// Stops at the first draw whose arguments lie outside their buffer.
    unsafe fn draw_indirect(&mut self, template: &Draw, indirect: &Indirect) -> Result {
        let counted = indirect
            .count
            .map_or(u32::MAX, |count| count.read().map_or(0, |[count]| count));
        for draw_index in 0..counted.min(indirect.max_count) {
            let bytes = indirect
                .arguments
                .from(u64::from(draw_index) * u64::from(indirect.stride));
            let arguments = match template.indices {
                Some(_) => bytes.read(),
                None => bytes
                    .read()
                    .map(|[count, instances, first, first_instance]| {
                        [count, instances, first, 0, first_instance]
                    }),
            };
            let Some([count, instance_count, first, vertex_offset, first_instance]) = arguments
            else {
                break;
            };
            self.draw(Draw {
                first,
                count,
                vertex_offset: vertex_offset as i32,
                first_instance,
                instance_count,
                draw_index,
                ..template.clone()
            })?;
        }
        Ok(())
    }
}
