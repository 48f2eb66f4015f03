//! Records one sequence of generated commands, token by token.
//!
//! A sequence is device memory, and is not trusted. Each address in it is looked up among the
//! device's buffers, and each range ends where its buffer does.

use super::{
    CommandBuffer, bind,
    command::Indirect,
    draw::{self, IN_ORDER, INDEXED},
    generated::Input,
    mesh, state, trace,
};
use crate::{
    capabilities::limits::{LIMITS, MAX_RAY_INVOCATIONS},
    device::Context,
    generated::{
        layout::{Operation, Source},
        table::Bindable,
    },
    resource::Bytes,
    shader::stage_name,
};
use ash::vk;
use lanes::interface::Stage;
use smallvec::SmallVec;
use std::{fmt, sync::Arc};

/// Why a sequence is skipped.
#[derive(Clone, Copy)]
pub enum Fault {
    PastTheEnd,
    NoPipeline(u64),
    NoShader(Stage, u32),
    NoBuffer(u64),
    IndexType(u32),
    MisalignedIndices(u64),
    TooLarge([u32; 3]),
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::PastTheEnd => write!(out, "it lies past the end of its buffer"),
            Self::NoPipeline(key) => write!(out, "{key:#x} names no pipeline"),
            Self::NoShader(stage, index) => {
                write!(out, "{index} names no {} shader", stage_name(stage))
            }
            Self::NoBuffer(address) => write!(out, "the address {address:#x} is not in a buffer"),
            Self::IndexType(value) => write!(out, "{value} is not an index type"),
            Self::MisalignedIndices(address) => {
                write!(out, "the indices at {address:#x} are not aligned")
            }
            Self::TooLarge(size) => write!(out, "the size {size:?} is outside the limits"),
        }
    }
}

type Result<T = ()> = std::result::Result<T, Fault>;

/// Records into one command buffer. Every sequence sets all that the one before it did.
pub(super) struct Interpreter<'a> {
    context: &'a Context,
    input: &'a Input,
    // Neighbours often pick the same, and binding again would merge the state again.
    pipeline: Option<u64>,
    shaders: SmallVec<[Option<u32>; 5]>,
    // These two win over a pipeline's static state.
    front_face: Option<vk::FrontFace>,
    /// One bit for each vertex binding whose stride the sequence gives.
    strides: u32,
}

unsafe fn load<T: Copy>(data: Bytes) -> Result<T> {
    data.load().ok_or(Fault::PastTheEnd)
}

impl<'a> Interpreter<'a> {
    pub fn new(context: &'a Context, input: &'a Input) -> Self {
        Self {
            context,
            input,
            pipeline: None,
            shaders: SmallVec::new(),
            front_face: None,
            strides: 0,
        }
    }

    pub unsafe fn record(&mut self, buffer: &mut CommandBuffer, sequence: u32) -> Result {
        let Input {
            layout, streams, ..
        } = self.input;
        for token in &layout.tokens {
            let start = u64::from(sequence) * u64::from(layout.strides[token.stream]);
            let stream = streams.get(token.stream).ok_or(Fault::PastTheEnd)?;
            let data = stream.from(start + u64::from(token.offset));
            self.apply(buffer, &token.operation, data, sequence)?;
        }
        Ok(())
    }

    unsafe fn apply(
        &mut self,
        buffer: &mut CommandBuffer,
        operation: &Operation,
        data: Bytes,
        sequence: u32,
    ) -> Result {
        let (no_layout, all) = (vk::PipelineLayout::null(), vk::ShaderStageFlags::ALL);
        match *operation {
            Operation::Pipeline => self.bind_pipeline(buffer, load::<u32>(data)?.into())?,
            Operation::PipelineAddress => self.bind_pipeline(buffer, load(data)?)?,
            Operation::Shaders(ref stages) => self.bind_shaders(buffer, stages, data)?,
            Operation::PushConstants { size, .. } if data.size < size.into() => {
                return Err(Fault::PastTheEnd);
            }
            Operation::PushConstants { offset, size } => {
                bind::push_constants(buffer, no_layout, all, offset, size, data.start.cast());
            }
            Operation::SequenceIndex { offset } => {
                let value = (&raw const sequence).cast();
                bind::push_constants(buffer, no_layout, all, offset, 4, value);
            }
            Operation::IndexBuffer(ref types) => self.bind_indices(buffer, types, load(data)?)?,
            Operation::VertexBuffer {
                binding,
                sets_stride,
            } => {
                let given: vk::BindVertexBufferIndirectCommandNV = load(data)?;
                let bytes = self.range(given.buffer_address, given.size.into())?;
                let stride = sets_stride.then_some(given.stride.into());
                state::bind_vertices(buffer, binding, [(bytes, stride)].into_iter());
                self.strides |= u32::from(sets_stride) << binding;
            }
            Operation::StateFlags(flags) => {
                let face = match load::<u32>(data)? & 1 {
                    0 => vk::FrontFace::COUNTER_CLOCKWISE,
                    _ => vk::FrontFace::CLOCKWISE,
                };
                if flags.contains(vk::IndirectStateFlagsNV::FLAG_FRONTFACE) {
                    self.front_face = Some(face);
                }
            }
            Operation::Draw(source) => self.draw(buffer, source, data)?,
            Operation::Draws(source) => self.draw_list(buffer, source, data)?,
            Operation::Dispatch => {
                let groups @ [x, y, z] = load(data)?;
                let most = LIMITS.max_compute_work_group_count;
                if groups.iter().zip(most).any(|(&count, most)| count > most) {
                    return Err(Fault::TooLarge(groups));
                }
                draw::dispatch(buffer, x, y, z);
            }
            Operation::TraceRays => self.trace(buffer, &load(data)?)?,
        }
        Ok(())
    }

    /// A shader of `stage`, or without one, a pipeline.
    fn entry(&self, key: u64, stage: Option<Stage>) -> Option<Arc<Bindable>> {
        let entry = self.input.table.as_ref()?.get(key);
        entry.filter(|entry| entry.stage() == stage)
    }

    /// A null address is a null buffer.
    fn range(&self, address: u64, size: u64) -> Result<Bytes> {
        if address == 0 || size == 0 {
            return Ok(Bytes::EMPTY);
        }
        let bytes = self.context.addresses.range(address, size);
        bytes.ok_or(Fault::NoBuffer(address))
    }

    fn bind_pipeline(&mut self, buffer: &mut CommandBuffer, key: u64) -> Result {
        if self.pipeline != Some(key) {
            let pipeline = self.entry(key, None).ok_or(Fault::NoPipeline(key))?;
            state::bind_entry(buffer, &pipeline);
            self.pipeline = Some(key);
        }
        Ok(())
    }

    unsafe fn bind_shaders(
        &mut self,
        buffer: &mut CommandBuffer,
        stages: &[Stage],
        data: Bytes,
    ) -> Result {
        self.shaders.resize(stages.len(), None);
        for (place, &stage) in stages.iter().enumerate() {
            let index: u32 = load(data.from(4 * place as u64))?;
            if self.shaders[place] == Some(index) {
                continue;
            }
            let shader = self.entry(index.into(), Some(stage));
            state::bind_entry(buffer, &*shader.ok_or(Fault::NoShader(stage, index))?);
            self.shaders[place] = Some(index);
        }
        Ok(())
    }

    fn bind_indices(
        &self,
        buffer: &mut CommandBuffer,
        types: &[(u32, vk::IndexType)],
        given: vk::BindIndexBufferIndirectCommandNV,
    ) -> Result {
        let (address, value) = (given.buffer_address, given.index_type.as_raw() as u32);
        let bytes = self.range(address, given.size.into())?;
        let kind = match types.iter().find(|row| row.0 == value) {
            Some(&(_, kind)) => kind,
            // Direct3D gives a null buffer no format.
            None if bytes.size == 0 => vk::IndexType::UINT32,
            None => return Err(Fault::IndexType(value)),
        };
        if !address.is_multiple_of(state::index_bytes(kind).into()) {
            return Err(Fault::MisalignedIndices(address));
        }
        state::bind_indices(buffer, bytes, kind);
        Ok(())
    }

    fn overrule_pipeline(&self, buffer: &mut CommandBuffer) {
        if self.front_face.is_some() || self.strides != 0 {
            let draft = &mut buffer.draft;
            let lists = &mut draft.recording.vertex_buffers;
            draft
                .graphics
                .overrule(self.front_face, self.strides, lists);
        }
    }

    unsafe fn draw(&self, buffer: &mut CommandBuffer, source: Source, data: Bytes) -> Result {
        self.overrule_pipeline(buffer);
        match source {
            Source::Vertices => {
                let [count, instances, first, first_instance] = load(data)?;
                draw::draw(buffer, count, instances, first, first_instance);
            }
            Source::Indices => {
                let [count, instances, first, base, first_instance]: [u32; 5] = load(data)?;
                draw::draw_indexed(buffer, count, instances, first, base as i32, first_instance);
            }
            Source::Meshes => {
                let [x, y, z] = load(data)?;
                mesh::draw(buffer, x, y, z);
            }
        }
        Ok(())
    }

    unsafe fn draw_list(&self, buffer: &mut CommandBuffer, source: Source, data: Bytes) -> Result {
        let address: u64 = load(data)?;
        let [stride, count]: [u32; 2] = load(data.from(8))?;
        let max_count = count.min(self.input.max_draw_count);
        let Some(last) = max_count.checked_sub(1) else {
            return Ok(());
        };
        let element_bytes = match source {
            Source::Vertices => size_of::<vk::DrawIndirectCommand>(),
            Source::Indices => size_of::<vk::DrawIndexedIndirectCommand>(),
            Source::Meshes => size_of::<vk::DrawMeshTasksIndirectCommandEXT>(),
        };
        let size = u64::from(last) * u64::from(stride) + element_bytes as u64;
        let indirect = Indirect {
            arguments: self.range(address, size)?,
            stride,
            max_count,
            count: None,
        };
        self.overrule_pipeline(buffer);
        match source {
            Source::Vertices => draw::record_indirect(buffer, IN_ORDER, indirect),
            Source::Indices => draw::record_indirect(buffer, INDEXED, indirect),
            Source::Meshes => mesh::record_indirect(buffer, indirect),
        }
        Ok(())
    }

    fn trace(
        &self,
        buffer: &mut CommandBuffer,
        given: &vk::TraceRaysIndirectCommand2KHR,
    ) -> Result {
        let (mut tables, size) = trace::unpack(given);
        let invocations = size.map(u64::from).into_iter().fold(1, u64::saturating_mul);
        if invocations > MAX_RAY_INVOCATIONS.into() {
            return Err(Fault::TooLarge(size));
        }
        if invocations > 0 {
            for table in &mut tables {
                table.size = self.range(table.address, table.size)?.size;
            }
            trace::record_given(buffer, tables, size);
        }
        Ok(())
    }
}
