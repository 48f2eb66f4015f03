//! `VkCommandBuffer`. Recording resolves handles and state into plain [`Command`]s, so a queue that
//! replays them tracks almost nothing.

pub mod bind;
pub mod command;
pub mod condition;
pub mod descriptor_buffers;
pub mod draw;
pub mod feedback;
pub mod mesh;
pub mod multi_draw;
pub mod pool;
pub mod query;
pub mod rendering;
pub mod state;
pub mod synchronization;
pub mod transfer;

use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Object, object},
    },
    device::Context,
    pass::instance::PassInstance,
    resource::Bytes,
};
use ash::vk;
use bind::Bindings;
use command::{Command, FeedbackBuffers, Recording};
use lanes::interface::Shader;
use state::GraphicsState;
use std::{mem, sync::Arc};

pub struct CommandBuffer {
    context: Arc<Context>,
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
    descriptor_buffers: Vec<Bytes>,
    render_pass: Option<PassInstance>,
}

impl CommandBuffer {
    fn new(context: Arc<Context>) -> Self {
        Self {
            context,
            draft: Draft::default(),
            finished: Arc::default(),
        }
    }

    fn push(&mut self, command: Command) {
        let commands = &mut self.draft.recording.commands;
        match commands.try_reserve(1) {
            Ok(()) => commands.push(command),
            Err(_) => self.fail(
                vk::Result::ERROR_OUT_OF_HOST_MEMORY,
                "no memory to record a command",
            ),
        }
    }

    fn fail(&mut self, code: vk::Result, cause: &str) {
        self.draft
            .error
            .get_or_insert_with(|| self.context.messengers.fail(code, cause));
    }

    fn clear(&mut self) {
        *self = Self::new(self.context.clone());
    }
}

pub fn begin(buffer: &mut CommandBuffer, _info: &vk::CommandBufferBeginInfo) -> Result {
    buffer.clear();
    Ok(())
}

pub fn end(buffer: &mut CommandBuffer) -> Result {
    let draft = mem::take(&mut buffer.draft);
    draft.error.map_or(Ok(()), Err)?;
    buffer.finished = Arc::new(draft.recording);
    Ok(())
}

pub fn reset(buffer: &mut CommandBuffer, _flags: vk::CommandBufferResetFlags) -> Result {
    buffer.clear();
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
