//! What a command buffer has bound for drawing, and how that becomes the state of a draw.

use super::{CommandBuffer, lists::Lists};
use crate::{
    boundary::{array::array, handle::Object, newer},
    capabilities::limits::MAX_VERTEX_BINDINGS,
    check::notes::Note,
    generated::table::{Bindable, Choice},
    pipeline::{
        Kind, Pipeline,
        graphics::GraphicsPipeline,
        state::{State, VertexStrides},
    },
    profile::marks::Mark,
    resource::{Bytes, buffer::Buffer},
    shader::{object::ShaderObject, stage_of},
};
use ash::vk;
use lanes::{
    call::Span,
    interface::{Shader, Stage},
};
use raster::{DrawState, IndexBuffer, Program, VertexBuffer, VertexBuffers};
use std::{ptr, sync::Arc};

#[derive(Clone)]
pub struct GraphicsState {
    /// Binding either of these unbinds the other.
    pipeline: Option<Arc<GraphicsPipeline>>,
    shader_objects: Vec<Arc<Shader>>,
    /// What the `vkCmdSet*` commands have set. A pipeline takes its dynamic pieces from it, and shader
    /// objects take it whole, with their own program in it once a draw has linked them.
    dynamic: State,
    vertex_buffers: [VertexBuffer; MAX_VERTEX_BINDINGS],
    /// No buffer has been bound beyond this many.
    vertex_buffer_count: usize,
    pub index_buffer: IndexBuffer,
    // What the last draw used, until it is out of date.
    merged_state: Option<Arc<DrawState>>,
    merged_buffers: Option<VertexBuffers>,
}

impl Default for GraphicsState {
    fn default() -> Self {
        Self {
            pipeline: None,
            shader_objects: Vec::new(),
            dynamic: State::default(),
            vertex_buffers: [VertexBuffer::default(); MAX_VERTEX_BINDINGS],
            vertex_buffer_count: 0,
            index_buffer: IndexBuffer::new(Span::EMPTY, 4),
            merged_state: None,
            merged_buffers: None,
        }
    }
}

impl GraphicsState {
    pub fn change(&mut self) -> &mut State {
        self.merged_state = None;
        &mut self.dynamic
    }

    pub fn set_vertex_strides(&mut self, strides: &VertexStrides) {
        set_strides(&mut self.vertex_buffers, strides);
        self.merged_buffers = None;
    }

    fn replace_pipeline(&mut self, pipeline: Option<Arc<GraphicsPipeline>>) {
        if strides_of(&self.pipeline) != strides_of(&pipeline) {
            self.merged_buffers = None;
        }
        self.pipeline = pipeline;
        self.change().draw.program = None;
    }

    fn bind_shader(&mut self, stage: Stage, shader: Option<Arc<Shader>>) {
        self.replace_pipeline(None);
        self.shader_objects
            .retain(|bound| bound.interface.stage != stage);
        self.shader_objects.extend(shader);
    }

    /// What a draw uses now. The error says why there is nothing to draw with.
    pub fn merge(
        &mut self,
        lists: &mut Lists<VertexBuffer>,
    ) -> Result<(Arc<DrawState>, VertexBuffers), String> {
        let state = match (&self.merged_state, &self.pipeline) {
            (Some(state), _) => state.clone(),
            (None, Some(pipeline)) => pipeline.state_with(&self.dynamic),
            (None, None) => self.shader_object_state()?,
        };
        self.merged_state.get_or_insert_with(|| state.clone());
        let buffers = self.merged_buffers.get_or_insert_with(|| {
            let mut buffers = self.vertex_buffers;
            let buffers = &mut buffers[..self.vertex_buffer_count];
            if let Some(strides) = strides_of(&self.pipeline) {
                set_strides(buffers, strides);
            }
            VertexBuffers(lists.keep(buffers))
        });
        Ok((state, *buffers))
    }

    /// Makes the next draw use `front_face`, and the bound strides of the `bindings` whose bits are
    /// set, even where its pipeline has its own.
    pub fn overrule(
        &mut self,
        front_face: Option<vk::FrontFace>,
        bindings: u32,
        lists: &mut Lists<VertexBuffer>,
    ) {
        // The draw reports the failure.
        let Ok((mut state, _)) = self.merge(lists) else {
            return;
        };
        if let Some(face) = front_face.filter(|&face| face != state.rasterization.front_face) {
            Arc::make_mut(&mut state).rasterization.front_face = face;
            self.merged_state = Some(state);
        }
        if let Some(strides) = strides_of(&self.pipeline).filter(|_| bindings != 0) {
            let mut buffers = self.vertex_buffers;
            let buffers = &mut buffers[..self.vertex_buffer_count];
            for (binding, buffer) in buffers.iter_mut().enumerate() {
                if bindings >> binding & 1 == 0 {
                    buffer.stride = strides[binding];
                }
            }
            self.merged_buffers = Some(VertexBuffers(lists.keep(buffers)));
        }
    }

    fn shader_object_state(&mut self) -> Result<Arc<DrawState>, String> {
        if self.shader_objects.is_empty() {
            return Err("a draw needs a graphics pipeline to be bound, or shader objects".into());
        }
        if self.dynamic.draw.program.is_none() {
            self.dynamic.draw.program = Some(Arc::new(Program::of(&self.shader_objects)?));
        }
        Ok(Arc::new(self.dynamic.clone().settle()))
    }
}

fn strides_of(pipeline: &Option<Arc<GraphicsPipeline>>) -> Option<&VertexStrides> {
    pipeline.as_ref()?.vertex_strides()
}

fn set_strides(buffers: &mut [VertexBuffer], strides: &VertexStrides) {
    for (buffer, &stride) in buffers.iter_mut().zip(strides) {
        buffer.stride = stride;
    }
}

pub unsafe fn bind_pipeline(
    buffer: &mut CommandBuffer,
    _bind_point: vk::PipelineBindPoint,
    handle: vk::Pipeline,
) {
    buffer.add_mark(|| Mark::of_pipeline(handle));
    let pipeline = Pipeline::get(handle);
    buffer.note_shaders(handle, &pipeline.shaders);
    bind_whole(buffer, pipeline);
}

/// Binds what generated commands have picked.
pub(super) fn bind_entry(buffer: &mut CommandBuffer, entry: &Bindable) {
    buffer.add_mark(|| entry.mark.clone());
    buffer.note_binding(|| Note::Bound(entry.owners.clone()));
    match &entry.choice {
        Choice::Pipeline(pipeline) => bind_whole(buffer, pipeline),
        Choice::Shader(shader) => bind_stage(buffer, shader.interface.stage, Some(shader.clone())),
    }
}

fn bind_whole(buffer: &mut CommandBuffer, pipeline: &Pipeline) {
    match &pipeline.kind {
        Kind::Compute => buffer.draft.compute_shader = Some(pipeline.shaders[0].shader.clone()),
        _ if pipeline.is_library() => {
            buffer.fail(
                vk::Result::ERROR_UNKNOWN,
                "a pipeline library cannot be bound",
            );
        }
        Kind::RayTracing { pipeline, .. } => buffer.draft.ray_pipeline = Some(pipeline.clone()),
        Kind::Graphics(graphics) => {
            buffer.draft.graphics.shader_objects.clear();
            buffer
                .draft
                .graphics
                .replace_pipeline(Some(graphics.clone()));
        }
    }
}

/// With no array of shaders, each stage is unbound.
pub unsafe fn bind_shaders(
    buffer: &mut CommandBuffer,
    count: u32,
    stages: *const vk::ShaderStageFlags,
    shaders: *const vk::ShaderEXT,
) {
    for (index, &flag) in array(stages, count).iter().enumerate() {
        let handle = array(shaders, count)
            .get(index)
            .copied()
            .unwrap_or_default();
        let shader = ShaderObject::optional(handle).map(|object| object.0.shader.clone());
        if let Some(stage) = stage_of(flag) {
            buffer.add_mark(|| Mark::of_shader(stage, handle));
        }
        if let Some(object) = ShaderObject::optional(handle) {
            buffer.note_shaders(handle, std::slice::from_ref(&object.0));
        }
        match stage_of(flag) {
            stage
                if shader
                    .as_ref()
                    .is_some_and(|shader| Some(shader.interface.stage) != stage) =>
            {
                let cause = format!("the shader object for {flag:?} is of another stage");
                buffer.fail(vk::Result::ERROR_UNKNOWN, &cause);
            }
            Some(stage) => bind_stage(buffer, stage, shader),
            None => {}
        }
    }
}

fn bind_stage(buffer: &mut CommandBuffer, stage: Stage, shader: Option<Arc<Shader>>) {
    match stage {
        Stage::Compute => buffer.draft.compute_shader = shader,
        _ => buffer.draft.graphics.bind_shader(stage, shader),
    }
}

pub unsafe fn bind_vertex_buffers(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    bind_vertex_buffers2(
        buffer,
        first,
        count,
        buffers,
        offsets,
        ptr::null(),
        ptr::null(),
    );
}

pub unsafe fn bind_vertex_buffers2(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
    strides: *const u64,
) {
    let [offsets, sizes, strides] = [offsets, sizes, strides].map(|values| array(values, count));
    let ranges = array(buffers, count)
        .iter()
        .enumerate()
        .map(|(index, &source)| {
            let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
            let bytes = Buffer::bytes_of(source).part(offsets[index], size);
            (bytes, strides.get(index).copied())
        });
    bind_vertices(buffer, first, ranges);
}

pub unsafe fn bind_vertex_buffers3(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    infos: *const newer::BindVertexBuffer3Info,
) {
    let ranges = array(infos, count).iter().map(|info| {
        let stride = (info.set_stride != vk::FALSE).then_some(info.vertices.stride);
        (info.vertices.range.bytes(), stride)
    });
    bind_vertices(buffer, first, ranges);
}

/// A range without a stride keeps its binding's.
pub(super) fn bind_vertices(
    buffer: &mut CommandBuffer,
    first: u32,
    ranges: impl ExactSizeIterator<Item = (Bytes, Option<u64>)>,
) {
    let graphics = &mut buffer.draft.graphics;
    let end = (first as usize + ranges.len()).min(MAX_VERTEX_BINDINGS);
    let slots = graphics.vertex_buffers.iter_mut().skip(first as usize);
    for (slot, (bytes, stride)) in slots.zip(ranges) {
        slot.data = bytes.span();
        slot.stride = stride.map_or(slot.stride, |stride| stride as u32);
    }
    graphics.vertex_buffer_count = graphics.vertex_buffer_count.max(end);
    graphics.merged_buffers = None;
}

/// It lasts until an index buffer is bound.
pub fn set_restart_index(buffer: &mut CommandBuffer, index: u32) {
    buffer.draft.graphics.index_buffer.restart_index = index;
}

pub fn bind_index_buffer(
    buffer: &mut CommandBuffer,
    source: Option<&Buffer>,
    offset: u64,
    kind: vk::IndexType,
) {
    bind_index_buffer2(buffer, source, offset, vk::WHOLE_SIZE, kind);
}

pub fn bind_index_buffer2(
    buffer: &mut CommandBuffer,
    source: Option<&Buffer>,
    offset: u64,
    size: u64,
    kind: vk::IndexType,
) {
    let bytes = source.map_or(Bytes::EMPTY, |source| source.bytes);
    bind_indices(buffer, bytes.part(offset, size), kind);
}

pub fn bind_index_buffer3(buffer: &mut CommandBuffer, info: &newer::BindIndexBuffer3Info) {
    bind_indices(buffer, info.range.bytes(), info.index_type);
}

pub(super) fn index_bytes(kind: vk::IndexType) -> u32 {
    match kind {
        vk::IndexType::UINT8_KHR => 1,
        vk::IndexType::UINT16 => 2,
        _ => 4,
    }
}

pub(super) fn bind_indices(buffer: &mut CommandBuffer, bytes: Bytes, kind: vk::IndexType) {
    buffer.draft.graphics.index_buffer = IndexBuffer::new(bytes.span(), index_bytes(kind));
}
