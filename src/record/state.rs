//! The graphics state of a command buffer, and the commands that set it.

use super::CommandBuffer;
use crate::{
    boundary::array::array,
    capabilities::limits::MAX_VERTEX_BINDINGS,
    pipeline::graphics::GraphicsPipeline,
    resource::{Bytes, buffer::Buffer},
};
use ash::vk::{self, StencilFaceFlags};
use lanes::call::Span;
use raster::{DrawState, IndexBuffer, VertexBuffer};
use smallvec::SmallVec;
use std::{ptr, sync::Arc};

type VertexBuffers = [VertexBuffer; MAX_VERTEX_BINDINGS];

pub struct GraphicsState {
    pipeline: Option<Arc<GraphicsPipeline>>,
    /// What the `vkCmdSet*` commands have set. Each pipeline takes its dynamic parts from it.
    dynamic: DrawState,
    vertex_buffers: VertexBuffers,
    pub index_buffer: IndexBuffer,
    // What the last draw used, until it is out of date.
    merged_state: Option<Arc<DrawState>>,
    merged_buffers: Option<Arc<VertexBuffers>>,
}

impl Default for GraphicsState {
    fn default() -> Self {
        Self {
            pipeline: None,
            dynamic: DrawState::default(),
            vertex_buffers: [VertexBuffer {
                data: Span::EMPTY,
                stride: 0,
            }; MAX_VERTEX_BINDINGS],
            index_buffer: IndexBuffer {
                data: Span::EMPTY,
                index_bytes: 4,
            },
            merged_state: None,
            merged_buffers: None,
        }
    }
}

impl GraphicsState {
    pub fn bind_pipeline(&mut self, pipeline: &Arc<GraphicsPipeline>) {
        let previous = self.pipeline.replace(pipeline.clone());
        self.merged_state = None;
        if previous.is_none_or(|previous| previous.vertex_strides != pipeline.vertex_strides) {
            self.merged_buffers = None;
        }
    }

    /// What a draw uses now, if a pipeline is bound.
    pub fn merge(&mut self) -> Option<(Arc<DrawState>, Arc<VertexBuffers>)> {
        let pipeline = self.pipeline.as_ref()?;
        let state = self
            .merged_state
            .get_or_insert_with(|| pipeline.state_with(&self.dynamic));
        let buffers = self.merged_buffers.get_or_insert_with(|| {
            let mut buffers = self.vertex_buffers;
            for (buffer, &stride) in buffers
                .iter_mut()
                .zip(pipeline.vertex_strides.iter().flatten())
            {
                buffer.stride = stride;
            }
            Arc::new(buffers)
        });
        Some((state.clone(), buffers.clone()))
    }
}

fn dynamic(buffer: &mut CommandBuffer) -> &mut DrawState {
    buffer.draft.graphics.merged_state = None;
    &mut buffer.draft.graphics.dynamic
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
    let graphics = &mut buffer.draft.graphics;
    let [offsets, sizes, strides] = [offsets, sizes, strides].map(|values| array(values, count));
    let slots = graphics.vertex_buffers.iter_mut().skip(first as usize);
    for (index, (slot, &source)) in slots.zip(array(buffers, count)).enumerate() {
        let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
        slot.data = Buffer::bytes_of(source).part(offsets[index], size).span();
        slot.stride = strides
            .get(index)
            .map_or(slot.stride, |&stride| stride as u32);
    }
    graphics.merged_buffers = None;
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
    let index_bytes = match kind {
        vk::IndexType::UINT8_KHR => 1,
        vk::IndexType::UINT16 => 2,
        _ => 4,
    };
    let data = source
        .map_or(Bytes::EMPTY, |source| source.bytes)
        .part(offset, size)
        .span();
    buffer.draft.graphics.index_buffer = IndexBuffer { data, index_bytes };
}

/// Overwrites part of a list of viewports or scissors, which grows to fit.
fn overwrite<T: Copy + Default>(list: &mut SmallVec<[T; 1]>, first: u32, values: &[T]) {
    let range = first as usize..first as usize + values.len();
    list.resize(range.end.max(list.len()), T::default());
    list[range].copy_from_slice(values);
}

pub unsafe fn set_viewports(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    viewports: *const vk::Viewport,
) {
    overwrite(
        &mut dynamic(buffer).viewports,
        first,
        array(viewports, count),
    );
}

pub unsafe fn set_scissors(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    scissors: *const vk::Rect2D,
) {
    overwrite(&mut dynamic(buffer).scissors, first, array(scissors, count));
}

pub unsafe fn set_viewports_with_count(
    buffer: &mut CommandBuffer,
    count: u32,
    viewports: *const vk::Viewport,
) {
    dynamic(buffer).viewports = array(viewports, count).into();
}

pub unsafe fn set_scissors_with_count(
    buffer: &mut CommandBuffer,
    count: u32,
    scissors: *const vk::Rect2D,
) {
    dynamic(buffer).scissors = array(scissors, count).into();
}

/// Commands whose parameters each go to one field.
macro_rules! setters {
    ($($name:ident($($value:ident: $type:ty => $($path:ident).+),+);)*) => {$(
        pub fn $name(buffer: &mut CommandBuffer, $($value: $type),+) {
            let state = dynamic(buffer);
            $(state.$($path).+ = $value;)+
        }
    )*};
}

setters! {
    set_topology(topology: vk::PrimitiveTopology => assembly.topology);
    set_primitive_restart(enable: bool => assembly.primitive_restart);
    set_rasterizer_discard(enable: bool => rasterization.discard);
    set_cull_mode(mode: vk::CullModeFlags => rasterization.cull_mode);
    set_front_face(face: vk::FrontFace => rasterization.front_face);
    set_line_width(width: f32 => rasterization.line_width);
    set_line_stipple(
        factor: u32 => rasterization.line_stipple_factor,
        pattern: u16 => rasterization.line_stipple_pattern
    );
    set_depth_bias_enable(enable: bool => rasterization.depth_bias_enable);
    set_depth_bias(
        constant: f32 => rasterization.depth_bias_constant,
        clamp: f32 => rasterization.depth_bias_clamp,
        slope: f32 => rasterization.depth_bias_slope
    );
    set_depth_test(enable: bool => depth.test);
    set_depth_write(enable: bool => depth.write);
    set_depth_compare(compare: vk::CompareOp => depth.compare);
    set_depth_bounds_test(enable: bool => depth.bounds_test);
    set_stencil_test(enable: bool => stencil.test);
    set_logic_op(operation: vk::LogicOp => blend.logic_op);
}

pub fn set_depth_bounds(buffer: &mut CommandBuffer, min: f32, max: f32) {
    dynamic(buffer).depth.bounds = [min, max];
}

pub fn set_blend_constants(buffer: &mut CommandBuffer, constants: &[f32; 4]) {
    dynamic(buffer).blend.constants = *constants;
}

fn stencil_faces(
    buffer: &mut CommandBuffer,
    faces: StencilFaceFlags,
) -> impl Iterator<Item = &mut vk::StencilOpState> {
    let stencil = &mut dynamic(buffer).stencil;
    let both = [
        (StencilFaceFlags::FRONT, &mut stencil.front),
        (StencilFaceFlags::BACK, &mut stencil.back),
    ];
    both.into_iter()
        .filter_map(move |(face, state)| faces.contains(face).then_some(state))
}

pub fn set_stencil_compare_mask(buffer: &mut CommandBuffer, faces: StencilFaceFlags, mask: u32) {
    stencil_faces(buffer, faces).for_each(|face| face.compare_mask = mask);
}

pub fn set_stencil_write_mask(buffer: &mut CommandBuffer, faces: StencilFaceFlags, mask: u32) {
    stencil_faces(buffer, faces).for_each(|face| face.write_mask = mask);
}

pub fn set_stencil_reference(buffer: &mut CommandBuffer, faces: StencilFaceFlags, reference: u32) {
    stencil_faces(buffer, faces).for_each(|face| face.reference = reference);
}

pub fn set_stencil_op(
    buffer: &mut CommandBuffer,
    faces: StencilFaceFlags,
    fail_op: vk::StencilOp,
    pass_op: vk::StencilOp,
    depth_fail_op: vk::StencilOp,
    compare_op: vk::CompareOp,
) {
    for face in stencil_faces(buffer, faces) {
        *face = vk::StencilOpState {
            fail_op,
            pass_op,
            depth_fail_op,
            compare_op,
            ..*face
        };
    }
}

/// The extension that has this command also has a feature for it, which needs tessellation and is off.
pub fn set_patch_control_points(buffer: &mut CommandBuffer, _count: u32) {
    buffer.fail(
        vk::Result::ERROR_UNKNOWN,
        "extendedDynamicState2PatchControlPoints is not supported",
    );
}
