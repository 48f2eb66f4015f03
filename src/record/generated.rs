//! Device-generated commands.
//!
//! The command keeps a copy of all that is bound. When a queue reaches it, the queue records its
//! [sequences](super::sequence) on top of that copy, a batch at a time, with the functions that
//! record any other command. So they support whatever those do, and leave no state behind.

use super::{
    CommandBuffer, Draft,
    command::{Command, Recording},
    sequence::{Fault, Interpreter},
    state,
};
use crate::{
    boundary::{array::array, handle::Object, newer},
    device::Context,
    generated::{
        execution_set::ExecutionSet,
        layout::{Layout, LayoutExt, LayoutNv},
        table::Table,
    },
    pipeline::Pipeline,
    resource::{Bytes, buffer::Buffer},
};
use ash::vk;
use std::{mem, ops::Range, sync::Arc};

/// Few enough commands to stay in cache until they run.
const SEQUENCES_PER_BATCH: usize = 512;

/// A sequence has one action. A profile and the checker each add a command for every stage bound.
const COMMANDS_PER_SEQUENCE: usize = 32;

pub struct Generated {
    context: Arc<Context>,
    bound: Draft,
    input: Input,
}

// SAFETY: a queue only reads the draft, whose pointers lead into the recording that holds it.
unsafe impl Send for Generated {}
// SAFETY: as above.
unsafe impl Sync for Generated {}

pub(super) struct Input {
    pub layout: Arc<Layout>,
    pub streams: Vec<Bytes>,
    pub table: Option<Arc<Table>>,
    pub max_draw_count: u32,
    max_count: u32,
    count: Option<Bytes>,
    /// The numbers of the sequences, if they do not simply count up.
    indices: Option<Bytes>,
}

/// How far one execution has come.
pub struct Generator<'a> {
    command: &'a Generated,
    remaining: Range<u32>,
    /// Only the first fault is reported.
    error: Option<vk::Result>,
}

impl Generated {
    /// # Safety
    /// All that the command refers to is alive while the generator is.
    pub unsafe fn start(&self) -> Generator<'_> {
        let Input {
            count, max_count, ..
        } = self.input;
        let counted = count.map_or(u32::MAX, |count| count.load().unwrap_or(0));
        Generator {
            command: self,
            remaining: 0..counted.min(max_count),
            error: None,
        }
    }
}

impl Generator<'_> {
    pub fn is_done(&self) -> bool {
        self.remaining.is_empty()
    }

    /// Adds the commands of the next few sequences to `recording`, and says how many sequences.
    ///
    /// # Safety
    /// As for [`Generated::start`].
    pub unsafe fn record_batch(&mut self, recording: &mut Recording) -> usize {
        let Generated {
            context,
            bound,
            input,
        } = self.command;
        let length = self.remaining.len().min(SEQUENCES_PER_BATCH);
        let mut buffer = CommandBuffer::new(context.clone(), false);
        buffer.draft = Draft {
            recording: mem::take(recording),
            error: self.error,
            ..bound.fork()
        };
        let mut interpreter = Interpreter::new(context, input);
        for place in self.remaining.by_ref().take(length) {
            // A command buffer that has failed does not grow by itself.
            let commands = &mut buffer.draft.recording.commands;
            commands.reserve(COMMANDS_PER_SEQUENCE);
            let sequence = match input.indices {
                Some(indices) => indices.from(4 * u64::from(place)).load(),
                None => Some(place),
            };
            let recorded = sequence
                .ok_or(Fault::PastTheEnd)
                .and_then(|sequence| interpreter.record(&mut buffer, sequence));
            let Err(fault) = recorded else { continue };
            if buffer.draft.error.is_none() {
                let cause = format!("generated sequence {place} is skipped: {fault}");
                buffer.fail(vk::Result::ERROR_UNKNOWN, &cause);
            }
            // The later ones lie further out still, unless an index picked this one.
            let was_picked = input.indices.and(sequence).is_some();
            if matches!(fault, Fault::PastTheEnd) && !was_picked {
                self.remaining = 0..0;
                break;
            }
        }
        (*recording, self.error) = (buffer.draft.recording, buffer.draft.error);
        length
    }
}

impl Draft {
    /// All that is bound, and nothing that was recorded.
    fn fork(&self) -> Self {
        Self {
            graphics: self.graphics.clone(),
            graphics_bindings: self.graphics_bindings.clone(),
            compute_shader: self.compute_shader.clone(),
            compute_bindings: self.compute_bindings.clone(),
            ray_pipeline: self.ray_pipeline.clone(),
            ray_bindings: self.ray_bindings.clone(),
            ..Self::default()
        }
    }
}

fn record(buffer: &mut CommandBuffer, input: Input) {
    buffer.push(Command::Generate(Box::new(Generated {
        context: buffer.context.clone(),
        bound: buffer.draft.fork(),
        input,
    })));
}

pub unsafe fn execute(
    buffer: &mut CommandBuffer,
    _is_preprocessed: bool,
    info: &newer::GeneratedCommandsInfo,
) {
    let count = info.sequence_count_address;
    let input = Input {
        layout: LayoutExt::get(info.layout).0.clone(),
        streams: vec![Bytes::at(info.address, info.size)],
        table: ExecutionSet::optional(info.execution_set).map(|set| set.0.clone()),
        max_draw_count: info.max_draw_count,
        max_count: info.max_sequence_count,
        count: (count != 0).then(|| Bytes::at(count, 4)),
        indices: None,
    };
    record(buffer, input);
}

pub unsafe fn execute_nv(
    buffer: &mut CommandBuffer,
    _is_preprocessed: bool,
    info: &vk::GeneratedCommandsInfoNV,
) {
    let layout = LayoutNv::get(info.indirect_commands_layout);
    let tail = |handle, offset| Buffer::bytes_of(handle).from(offset);
    let streams = array(info.p_streams, info.stream_count).iter();
    let count = Buffer::optional(info.sequences_count_buffer);
    let indices = || tail(info.sequences_index_buffer, info.sequences_index_offset);
    let input = Input {
        layout: layout.layout.clone(),
        streams: Vec::from_iter(streams.map(|stream| tail(stream.buffer, stream.offset))),
        table: match info.pipeline_bind_point {
            vk::PipelineBindPoint::COMPUTE => Some(buffer.context.addressed_pipelines.clone()),
            _ => Pipeline::optional(info.pipeline).map(Pipeline::shader_groups),
        },
        max_draw_count: 0,
        max_count: info.sequences_count,
        count: count.map(|count| count.bytes.from(info.sequences_count_offset)),
        indices: layout.is_indexed.then(indices),
    };
    record(buffer, input);
}

// Vulkan keeps the input and the state the same from preprocessing to execution, which reads them.

pub fn preprocess(
    _buffer: vk::CommandBuffer,
    _info: *const newer::GeneratedCommandsInfo,
    _state: vk::CommandBuffer,
) {
}

pub fn preprocess_nv(_buffer: vk::CommandBuffer, _info: *const vk::GeneratedCommandsInfoNV) {}

pub fn bind_shader_group(
    buffer: &mut CommandBuffer,
    _bind_point: vk::PipelineBindPoint,
    pipeline: &Pipeline,
    index: u32,
) {
    match pipeline.shader_groups().get(index.into()) {
        Some(group) => state::bind_entry(buffer, &group),
        None => {
            let cause = format!("the pipeline has no shader group {index}");
            buffer.fail(vk::Result::ERROR_UNKNOWN, &cause);
        }
    }
}
