//! `VkPipeline`. Its shaders are compiled when it is made, and no state is compiled into them.

pub mod cache;
pub mod dynamic_state;
pub mod graphics;
pub mod layout;
pub mod shader;

use crate::{
    Result,
    boundary::{
        array::{array, array_mut},
        chain,
        handle::{Allocator, Object, object},
    },
    device::Device,
};
use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use graphics::GraphicsPipeline;
use lanes::interface::Shader;
use layout::PipelineLayout;
use shader::StageCompiler;
use std::{
    ffi::c_void,
    sync::Arc,
    time::{Duration, Instant},
};

pub enum Pipeline {
    Compute(Arc<Shader>),
    Graphics(Arc<GraphicsPipeline>),
}

object!(Pipeline, vk::Pipeline);

/// The create info of one kind of pipeline.
pub trait Description {
    fn next(&self) -> *const c_void;
    fn flags(&self) -> vk::PipelineCreateFlags;
    fn layout(&self) -> vk::PipelineLayout;
    unsafe fn build(&self, compiler: &mut StageCompiler) -> Result<Pipeline>;
}

impl Description for vk::ComputePipelineCreateInfo<'_> {
    fn next(&self) -> *const c_void {
        self.p_next
    }

    fn flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn layout(&self) -> vk::PipelineLayout {
        self.layout
    }

    unsafe fn build(&self, compiler: &mut StageCompiler) -> Result<Pipeline> {
        compiler.compile(0, &self.stage).map(Pipeline::Compute)
    }
}

/// A failed entry gets a null handle. An error outranks `VK_PIPELINE_COMPILE_REQUIRED` in the result.
pub unsafe fn create<Info: Description>(
    device: &Device,
    _cache: vk::PipelineCache,
    count: u32,
    infos: *const Info,
    allocator: Allocator,
    out: *mut vk::Pipeline,
) -> Result {
    let out = array_mut(out, count);
    out.fill(vk::Pipeline::null());
    let mut overall = Ok(());
    for (info, slot) in array(infos, count).iter().zip(out) {
        let flags = chain::find::<vk::PipelineCreateFlags2CreateInfoKHR>(info.next())
            .map_or(Flags::from_raw(info.flags().as_raw().into()), |wide| {
                wide.flags
            });
        match build(device, info, flags).and_then(|pipeline| pipeline.into_handle(allocator)) {
            Ok(handle) => *slot = handle,
            Err(code) => {
                if overall.is_ok() || code.as_raw() < 0 {
                    overall = Err(code);
                }
                if flags.contains(Flags::EARLY_RETURN_ON_FAILURE) {
                    break;
                }
            }
        }
    }
    overall
}

unsafe fn build(device: &Device, info: &impl Description, flags: Flags) -> Result<Pipeline> {
    if flags.contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED) {
        return Err(vk::Result::PIPELINE_COMPILE_REQUIRED);
    }
    let started = Instant::now();
    let mut compiler = StageCompiler::new(device, PipelineLayout::get(info.layout()));
    let pipeline = info.build(&mut compiler)?;
    if let Some(out) = chain::find::<vk::PipelineCreationFeedbackCreateInfo>(info.next()) {
        *out.p_pipeline_creation_feedback = feedback(started.elapsed());
        let stages = array_mut(
            out.p_pipeline_stage_creation_feedbacks,
            out.pipeline_stage_creation_feedback_count,
        );
        for (index, stage) in stages.iter_mut().enumerate() {
            *stage = compiler.duration(index).map(feedback).unwrap_or_default();
        }
    }
    Ok(pipeline)
}

fn feedback(duration: Duration) -> vk::PipelineCreationFeedback {
    vk::PipelineCreationFeedback {
        flags: vk::PipelineCreationFeedbackFlags::VALID,
        duration: duration.as_nanos() as u64,
    }
}
