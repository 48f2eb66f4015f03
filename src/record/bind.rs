//! Binding descriptor sets and push constants.

use super::{CommandBuffer, Draft, command::Recording, lists::Shared};
use crate::{
    Result,
    boundary::{array::array, handle::Object},
    descriptor::{set::DescriptorSet, template::Template, update::apply_write},
    device::Context,
    pipeline::layout::PipelineLayout,
    resource::Bytes,
    shader::RAY_TRACING_STAGES,
};
use ash::vk::{self, PipelineBindPoint, ShaderStageFlags};
use lanes::call::{
    BoundSet, HostFn, MAX_DESCRIPTOR_SETS, MAX_PUSH_CONSTANT_BYTES, ResourceUse, Resources, Span,
};
use std::{ffi::c_void, sync::Arc};

/// What one bind point's shaders see.
#[derive(Clone)]
pub struct Bindings {
    sets: Shared<BoundSet, MAX_DESCRIPTOR_SETS>,
    push_constants: Shared<u8, MAX_PUSH_CONSTANT_BYTES>,
    ray_query: Option<HostFn>,
    /// The latest push descriptors, which the next push adds to.
    pushed: Option<Arc<DescriptorSet>>,
}

impl Default for Bindings {
    fn default() -> Self {
        Self {
            sets: Shared::filled_with(BoundSet::UNBOUND),
            push_constants: Shared::filled_with(0),
            ray_query: None,
            pushed: None,
        }
    }
}

impl Bindings {
    pub fn snapshot(&mut self, used: ResourceUse, recording: &mut Recording) -> Resources {
        let constants = &mut recording.push_constants;
        Resources {
            sets: self.sets.first(used.sets, &mut recording.sets),
            push_constants: self
                .push_constants
                .first(used.push_constant_bytes, constants),
            ray_query: self.ray_query,
        }
    }

    fn bind(&mut self, index: u32, set: BoundSet) {
        if let Some(slot) = self.sets.change().get_mut(index as usize) {
            *slot = set;
        }
    }
}

impl Draft {
    pub(super) fn prepare_bindings(&mut self, context: &Context) {
        self.ray_bindings = context.has_ray_pipelines.then(Bindings::default);
        for bindings in self.bindings(ShaderStageFlags::ALL) {
            bindings.ray_query = Some(ray::query_function(context.cpu));
        }
    }

    /// The bind points that have any of `stages`.
    fn bindings(&mut self, stages: ShaderStageFlags) -> impl Iterator<Item = &mut Bindings> {
        let mesh = ShaderStageFlags::TASK_EXT | ShaderStageFlags::MESH_EXT;
        let points = [
            (
                ShaderStageFlags::ALL_GRAPHICS | mesh,
                &mut self.graphics_bindings,
            ),
            (ShaderStageFlags::COMPUTE, &mut self.compute_bindings),
        ];
        points
            .into_iter()
            .chain(
                self.ray_bindings
                    .as_mut()
                    .map(|bindings| (RAY_TRACING_STAGES, bindings)),
            )
            .filter_map(move |(own, bindings)| own.intersects(stages).then_some(bindings))
    }

    /// Binds a set that has no dynamic buffers.
    pub(super) fn bind_descriptors(&mut self, stages: ShaderStageFlags, index: u32, set: Bytes) {
        for bindings in self.bindings(stages) {
            bindings.bind(index, without_dynamic_buffers(set));
        }
    }
}

fn without_dynamic_buffers(set: Bytes) -> BoundSet {
    BoundSet {
        descriptors: set.span(),
        dynamic_buffers: Span::EMPTY,
    }
}

pub fn stages_of(bind_point: PipelineBindPoint) -> ShaderStageFlags {
    match bind_point {
        PipelineBindPoint::COMPUTE => ShaderStageFlags::COMPUTE,
        PipelineBindPoint::RAY_TRACING_KHR => RAY_TRACING_STAGES,
        _ => ShaderStageFlags::ALL_GRAPHICS,
    }
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub unsafe fn descriptor_sets(
    buffer: &mut CommandBuffer,
    bind_point: PipelineBindPoint,
    layout: vk::PipelineLayout,
    first: u32,
    count: u32,
    sets: *const vk::DescriptorSet,
    offset_count: u32,
    offsets: *const u32,
) {
    let info = vk::BindDescriptorSetsInfoKHR::default()
        .stage_flags(stages_of(bind_point))
        .layout(layout)
        .first_set(first)
        .descriptor_sets(array(sets, count))
        .dynamic_offsets(array(offsets, offset_count));
    descriptor_sets2(buffer, &info);
}

pub unsafe fn descriptor_sets2(buffer: &mut CommandBuffer, info: &vk::BindDescriptorSetsInfoKHR) {
    let draft = &mut buffer.draft;
    let mut offsets = array(info.p_dynamic_offsets, info.dynamic_offset_count)
        .iter()
        .copied();
    for (index, &set) in
        (info.first_set..).zip(array(info.p_descriptor_sets, info.descriptor_set_count))
    {
        let Some(set) = DescriptorSet::optional(set) else {
            continue;
        };
        let dynamic = set.dynamic_buffers(&mut offsets);
        let bound = BoundSet {
            descriptors: set.bytes().span(),
            dynamic_buffers: Span {
                start: draft.recording.dynamic_buffers.keep(&dynamic).cast(),
                size: size_of_val(&dynamic[..]) as u32,
            },
        };
        draft
            .bindings(info.stage_flags)
            .for_each(|bindings| bindings.bind(index, bound));
    }
}

pub unsafe fn push_constants(
    buffer: &mut CommandBuffer,
    _layout: vk::PipelineLayout,
    stages: ShaderStageFlags,
    offset: u32,
    size: u32,
    values: *const c_void,
) {
    for bindings in buffer.draft.bindings(stages) {
        let constants = bindings.push_constants.change();
        let room = constants.get_mut(offset as usize..).unwrap_or_default();
        let length = room.len().min(size as usize);
        room[..length].copy_from_slice(&array(values.cast(), size)[..length]);
    }
}

pub unsafe fn push_constants2(buffer: &mut CommandBuffer, info: &vk::PushConstantsInfoKHR) {
    push_constants(
        buffer,
        info.layout,
        info.stage_flags,
        info.offset,
        info.size,
        info.p_values,
    );
}

/// Binds a new set that is the last pushed one with `update` applied.
fn push_set(
    buffer: &mut CommandBuffer,
    stages: ShaderStageFlags,
    layout: &PipelineLayout,
    index: u32,
    update: impl Fn(&DescriptorSet),
) {
    let layout = &layout.sets[index as usize];
    let push = |bindings: &mut Bindings| {
        let set = Arc::new(DescriptorSet::continuing(
            layout.clone(),
            bindings.pushed.as_deref(),
        )?);
        update(&set);
        bindings.bind(index, without_dynamic_buffers(set.bytes()));
        Ok(bindings.pushed.insert(set).clone())
    };
    match buffer
        .draft
        .bindings(stages)
        .map(push)
        .collect::<Result<Vec<_>>>()
    {
        Ok(sets) => buffer.draft.recording.own_sets.extend(sets),
        Err(code) => buffer.fail(code, "no memory for push descriptors"),
    }
}

pub unsafe fn push_descriptors(
    buffer: &mut CommandBuffer,
    bind_point: PipelineBindPoint,
    layout: vk::PipelineLayout,
    set: u32,
    count: u32,
    writes: *const vk::WriteDescriptorSet,
) {
    let info = vk::PushDescriptorSetInfoKHR::default()
        .stage_flags(stages_of(bind_point))
        .layout(layout)
        .set(set);
    push_descriptors2(buffer, &info.descriptor_writes(array(writes, count)));
}

pub unsafe fn push_descriptors2(buffer: &mut CommandBuffer, info: &vk::PushDescriptorSetInfoKHR) {
    let writes = array(info.p_descriptor_writes, info.descriptor_write_count);
    let update = |set: &DescriptorSet| writes.iter().for_each(|write| apply_write(set, write));
    push_set(
        buffer,
        info.stage_flags,
        PipelineLayout::get(info.layout),
        info.set,
        update,
    );
}

pub unsafe fn push_with_template(
    buffer: &mut CommandBuffer,
    template: &Template,
    layout: &PipelineLayout,
    set: u32,
    data: *const c_void,
) {
    push_set(buffer, stages_of(template.bind_point), layout, set, |set| {
        template.apply(set, data)
    });
}

pub unsafe fn push_with_template2(
    buffer: &mut CommandBuffer,
    info: &vk::PushDescriptorSetWithTemplateInfoKHR,
) {
    let template = Template::get(info.descriptor_update_template);
    push_with_template(
        buffer,
        template,
        PipelineLayout::get(info.layout),
        info.set,
        info.p_data,
    );
}
