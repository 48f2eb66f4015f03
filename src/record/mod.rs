//! `VkCommandBuffer`. Recording resolves handles and state into plain [`Command`]s, so a queue that
//! replays them tracks almost nothing.

pub mod bind;
mod checking;
pub mod command;
pub mod condition;
pub mod descriptor_buffers;
pub mod draw;
pub mod dynamic_state;
pub mod feedback;
pub mod generated;
pub mod heaps;
mod lists;
pub mod mesh;
pub mod multi_draw;
pub mod pool;
pub mod query;
pub mod rendering;
mod sequence;
pub mod state;
pub mod synchronization;
pub mod trace;
pub mod transfer;
pub mod viewport_state;

use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Object, object},
    },
    device::Context,
    pass::instance::PassInstance,
    resource::Bytes,
    system::budget,
};
use ash::vk;
use bind::Bindings;
use command::{Command, FeedbackBuffers, Recording};
use lanes::interface::Shader;
use state::GraphicsState;
use std::{mem, sync::Arc};

pub struct CommandBuffer {
    pub context: Arc<Context>,
    is_secondary: bool,
    draft: Draft,
    /// What a submission shares, once recording has ended.
    pub finished: Arc<Recording>,
}

object!(CommandBuffer, vk::CommandBuffer);

/// All that lasts only while recording.
#[derive(Default)]
struct Draft {
    recording: Recording,
    /// The first failure, which `vkEndCommandBuffer` returns.
    error: Option<vk::Result>,
    graphics: GraphicsState,
    graphics_bindings: Bindings,
    feedback_buffers: FeedbackBuffers,
    compute_shader: Option<Arc<Shader>>,
    compute_bindings: Bindings,
    ray_pipeline: Option<Arc<ray::pipeline::Pipeline>>,
    /// Only a device with ray tracing pipelines has them.
    ray_bindings: Option<Bindings>,
    descriptor_buffers: Vec<Bytes>,
    render_pass: Option<PassInstance>,
    /// What the checker is told when the pass ends.
    discards: Vec<crate::check::notes::Note>,
    /// The pass with which the open rendering has yet to resolve its attachments.
    custom_resolve: Option<Box<raster::PassInfo>>,
}

impl CommandBuffer {
    fn new(context: Arc<Context>, is_secondary: bool) -> Self {
        Self {
            context,
            is_secondary,
            draft: Draft::default(),
            finished: Arc::default(),
        }
    }

    pub fn push(&mut self, command: Command) {
        let commands = &mut self.draft.recording.commands;
        if commands.len() < commands.capacity() || self.draft.error.is_none() && grow(commands) {
            return commands.push(command);
        }
        self.fail(
            vk::Result::ERROR_OUT_OF_HOST_MEMORY,
            "no memory to record a command",
        );
    }

    pub fn fail(&mut self, code: vk::Result, cause: &str) {
        self.draft
            .error
            .get_or_insert_with(|| self.context.messengers.fail(code, cause));
    }

    fn clear(&mut self) {
        let mut recording = mem::take(&mut self.draft.recording);
        match Arc::get_mut(&mut self.finished) {
            Some(finished) if finished.commands.is_empty() => {}
            Some(finished) => recording = mem::take(finished),
            None => self.finished = Arc::default(),
        }
        recording.recycle();
        self.draft = Draft {
            recording,
            ..Draft::default()
        };
    }

    fn reset(&mut self, releases_memory: bool) {
        match releases_memory {
            true => *self = Self::new(self.context.clone(), self.is_secondary),
            false => self.clear(),
        }
    }
}

/// The list doubles, and its new commands are taken to hold as much memory again.
#[cold]
fn grow(commands: &mut Vec<Command>) -> bool {
    budget::promise(2 * size_of_val(&commands[..])).is_ok() && commands.try_reserve(1).is_ok()
}

pub unsafe fn begin(buffer: &mut CommandBuffer, info: &vk::CommandBufferBeginInfo) -> Result {
    buffer.clear();
    buffer.draft.prepare_bindings(&buffer.context);
    if buffer.is_secondary
        && let Some(inherited) = info.p_inheritance_info.as_ref()
    {
        heaps::inherit(buffer, inherited);
    }
    if buffer.is_secondary
        && info
            .flags
            .contains(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE)
        && let Some(inherited) = info.p_inheritance_info.as_ref()
    {
        dynamic_state::set_output_locations(buffer, chain::find(inherited.p_next));
    }
    Ok(())
}

pub fn end(buffer: &mut CommandBuffer) -> Result {
    let mut draft = mem::take(&mut buffer.draft);
    draft.error.map_or(Ok(()), Err)?;
    draft.recording.trim();
    match Arc::get_mut(&mut buffer.finished) {
        Some(finished) => *finished = draft.recording,
        None => buffer.finished = Arc::new(draft.recording),
    }
    Ok(())
}

pub fn reset(buffer: &mut CommandBuffer, flags: vk::CommandBufferResetFlags) -> Result {
    buffer.reset(flags.contains(vk::CommandBufferResetFlags::RELEASE_RESOURCES));
    Ok(())
}

pub unsafe fn execute_commands(
    buffer: &mut CommandBuffer,
    count: u32,
    secondaries: *const vk::CommandBuffer,
) {
    for &secondary in array(secondaries, count) {
        buffer.push(Command::Execute(
            CommandBuffer::get(secondary).finished.clone(),
        ));
    }
}

/// A group has only one device.
pub fn set_device_mask(_buffer: vk::CommandBuffer, _mask: u32) {}
