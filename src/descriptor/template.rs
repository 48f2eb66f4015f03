//! `VkDescriptorUpdateTemplate`.

use super::{set::DescriptorSet, update::apply_entry};
use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Create, object},
    },
    device::Device,
};
use ash::vk;
use std::ffi::c_void;

pub struct Template {
    entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    /// Only a template for push descriptors has one.
    pub bind_point: vk::PipelineBindPoint,
}

object!(Template, vk::DescriptorUpdateTemplate);

impl Create for Template {
    type Info = vk::DescriptorUpdateTemplateCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        Ok(Self {
            entries: array(
                info.p_descriptor_update_entries,
                info.descriptor_update_entry_count,
            )
            .to_vec(),
            bind_point: info.pipeline_bind_point,
        })
    }
}

impl Template {
    pub unsafe fn apply(&self, set: &DescriptorSet, data: *const c_void) {
        for entry in &self.entries {
            apply_entry(set, entry, data.cast());
        }
    }
}

pub unsafe fn update_set(
    _device: vk::Device,
    set: &DescriptorSet,
    template: &Template,
    data: *const c_void,
) {
    template.apply(set, data);
}
