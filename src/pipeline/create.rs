//! Creating pipelines of any kind.
//!
//! All the create infos are read first, then their shaders are compiled together, and then each
//! pipeline is put together. So the application's callbacks are called only on its own thread.

use super::{Kind, Pipeline, Shaders, binary::PipelineBinary, layout::PipelineLayout};
use crate::{
    Result,
    boundary::{
        array::{array, array_mut},
        chain,
        handle::{Allocator, Object},
    },
    cache::pipeline_cache::PipelineCache,
    device::Device,
    shader::{
        batch::{Batch, Obtained, Ticket},
        request::Request,
        stage_order,
    },
};
use ash::vk::{self, PipelineCreateFlags2KHR as Flags, PipelineCreationFeedbackFlags as Feedback};
use lanes::interface::Stage;
use std::{
    ffi::c_void,
    time::{Duration, Instant},
};

/// A stage's create info, with its index in `pStages`.
pub type IndexedStage<'a> = (usize, &'a vk::PipelineShaderStageCreateInfo<'a>);

/// The create info of one kind of pipeline.
pub trait Description {
    fn next(&self) -> *const c_void;
    fn narrow_flags(&self) -> vk::PipelineCreateFlags;
    fn layout(&self) -> vk::PipelineLayout;

    /// The stages that the specification does not call ignored.
    unsafe fn stages(&self) -> Vec<IndexedStage<'_>>;

    /// Checks the shaders, and reads whatever else the pipeline has.
    unsafe fn kind(&self, device: &Device, shaders: &Shaders) -> Result<Kind>;

    unsafe fn pipeline(&self, device: &Device, shaders: Shaders) -> Result<Pipeline> {
        Ok(Pipeline {
            kind: self.kind(device, &shaders)?,
            shaders,
            names: Default::default(),
        })
    }

    /// Gives a graphics pipeline the shader groups that it asks for.
    unsafe fn add_groups(&self, _: &Device, _: Option<&PipelineCache>, _: &mut Pipeline) -> Result {
        Ok(())
    }

    unsafe fn libraries(&self) -> &[vk::Pipeline] {
        let info = chain::find::<vk::PipelineLibraryCreateInfoKHR>(self.next());
        info.map_or(&[], |info| array(info.p_libraries, info.library_count))
    }

    unsafe fn linked_shaders(&self) -> Shaders {
        let libraries = self.libraries().iter();
        libraries
            .flat_map(|&library| &Pipeline::get(library).shaders)
            .cloned()
            .collect()
    }

    /// Adds the libraries' shaders to the pipeline's own. Where a stage comes twice, the first stays.
    unsafe fn arrange(&self, mut own: Shaders) -> Shaders {
        own.extend(self.linked_shaders());
        own.sort_by_key(|shader| stage_order(shader.stage()));
        own.dedup_by_key(|shader| shader.stage());
        own
    }

    unsafe fn flags(&self) -> Flags {
        let narrow = Flags::from_raw(self.narrow_flags().as_raw().into());
        chain::find::<vk::PipelineCreateFlags2CreateInfoKHR>(self.next())
            .map_or(narrow, |wide| wide.flags)
    }

    /// The shader of each of [`Self::stages`], with its index.
    unsafe fn requests(&self, device: &Device) -> Result<(Vec<usize>, Vec<Request<'_>>)> {
        let request = |(index, stage)| {
            let layout = PipelineLayout::optional(self.layout()).map(|layout| &layout.for_shaders);
            Ok((index, Request::of_stage(stage, layout, self.flags())?))
        };
        let requests: std::result::Result<_, String> =
            self.stages().into_iter().map(request).collect();
        requests.map_err(|cause| device.fail(vk::Result::ERROR_UNKNOWN, &cause))
    }
}

impl Description for vk::ComputePipelineCreateInfo<'_> {
    fn next(&self) -> *const c_void {
        self.p_next
    }

    fn narrow_flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn layout(&self) -> vk::PipelineLayout {
        self.layout
    }

    unsafe fn stages(&self) -> Vec<IndexedStage<'_>> {
        vec![(0, &self.stage)]
    }

    unsafe fn kind(&self, device: &Device, shaders: &Shaders) -> Result<Kind> {
        match &shaders[..] {
            [shader] if shader.stage() == Stage::Compute => Ok(Kind::Compute),
            _ => Err(device.fail(
                vk::Result::ERROR_UNKNOWN,
                "a compute pipeline needs one compute shader",
            )),
        }
    }
}

/// A pipeline that waits for its shaders.
struct Order {
    /// The index in `pStages` of each ticket.
    indices: Vec<usize>,
    tickets: Vec<Ticket>,
    spent: Duration,
}

/// A failed entry gets a null handle. An error outranks `VK_PIPELINE_COMPILE_REQUIRED` in the result.
pub unsafe fn create_pipelines<Info: Description>(
    device: &Device,
    cache: Option<&PipelineCache>,
    count: u32,
    infos: *const Info,
    allocator: Allocator,
    out: *mut vk::Pipeline,
) -> Result {
    let (infos, out) = (array(infos, count), array_mut(out, count));
    out.fill(vk::Pipeline::null());
    infos.iter().for_each(|info| clear_feedback(info));
    let stops_early = |info: &Info| info.flags().contains(Flags::EARLY_RETURN_ON_FAILURE);

    let mut batch = Batch::new(device, cache);
    let mut orders = Vec::new();
    for info in infos {
        orders.push(order(device, &mut batch, info));
        if matches!(orders.last(), Some(Err(_))) && stops_early(info) {
            break;
        }
    }
    batch.run();

    let mut overall = Ok(());
    for ((info, order), slot) in infos.iter().zip(orders).zip(out) {
        let pipeline = order.and_then(|order| finish(device, cache, &batch, info, order));
        match pipeline.and_then(|pipeline| pipeline.into_handle(allocator)) {
            Ok(handle) => *slot = handle,
            Err(code) => {
                if overall.is_ok() || code.as_raw() < 0 {
                    overall = Err(code);
                }
                if stops_early(info) {
                    break;
                }
            }
        }
    }
    overall
}

unsafe fn order<'a>(
    device: &Device,
    batch: &mut Batch<'a>,
    info: &'a impl Description,
) -> Result<Order> {
    let started = Instant::now();
    let (indices, requests) = match PipelineBinary::chained(info.next()).next() {
        Some(_) => Default::default(),
        None => info.requests(device)?,
    };
    Ok(Order {
        indices,
        tickets: batch.order(requests)?,
        spent: started.elapsed(),
    })
}

unsafe fn finish(
    device: &Device,
    cache: Option<&PipelineCache>,
    batch: &Batch,
    info: &impl Description,
    order: Order,
) -> Result<Pipeline> {
    let started = Instant::now();
    let compiling = batch.time_compiling(&order.tickets);
    let own = order.tickets.into_iter().map(|ticket| batch.redeem(ticket));
    let own = own.collect::<Result<Vec<_>>>()?;

    let binaries = PipelineBinary::chained(info.next());
    let compiled = own.iter().map(|own| &own.compiled);
    let shaders = info.arrange(compiled.chain(binaries).cloned().collect());
    let mut pipeline = info.pipeline(device, shaders)?;
    info.add_groups(device, cache, &mut pipeline)?;
    let optimizing = Flags::LINK_TIME_OPTIMIZATION_EXT;
    if info.flags() & (optimizing | Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED) == optimizing {
        pipeline.shaders.iter().for_each(|shader| shader.widen());
    }
    let duration = order.spent + compiling + started.elapsed();
    write_feedback(info, &order.indices, &own, duration);
    Ok(pipeline)
}

unsafe fn feedback_slots<'a>(
    info: &impl Description,
) -> Option<(
    &'a mut vk::PipelineCreationFeedback,
    &'a mut [vk::PipelineCreationFeedback],
)> {
    let out = chain::find::<vk::PipelineCreationFeedbackCreateInfo>(info.next())?;
    let stages = array_mut(
        out.p_pipeline_stage_creation_feedbacks,
        out.pipeline_stage_creation_feedback_count,
    );
    Some((out.p_pipeline_creation_feedback.as_mut()?, stages))
}

/// A pipeline that fails has no valid feedback, and nor has a stage that is ignored.
unsafe fn clear_feedback(info: &impl Description) {
    if let Some((whole, stages)) = feedback_slots(info) {
        *whole = Default::default();
        stages.fill(Default::default());
    }
}

unsafe fn write_feedback(
    info: &impl Description,
    indices: &[usize],
    own: &[Obtained],
    duration: Duration,
) {
    let Some((whole, stages)) = feedback_slots(info) else {
        return;
    };
    let feedback = |is_hit, duration: Duration| vk::PipelineCreationFeedback {
        flags: match is_hit {
            true => Feedback::VALID | Feedback::APPLICATION_PIPELINE_CACHE_HIT,
            false => Feedback::VALID,
        },
        duration: duration.as_nanos() as u64,
    };
    *whole = feedback(
        !own.is_empty() && own.iter().all(|shader| shader.is_hit),
        duration,
    );
    for (&index, shader) in indices.iter().zip(own) {
        if let Some(slot) = stages.get_mut(index) {
            *slot = feedback(shader.is_hit, shader.time.end - shader.time.start);
        }
    }
}
