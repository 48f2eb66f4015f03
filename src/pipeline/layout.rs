//! `VkPipelineLayout`.

use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Create, Object, object},
    },
    descriptor::layout::{DescriptorSetLayout, SetLayout},
    device::Device,
};
use ash::vk;
use std::sync::Arc;

pub struct PipelineLayout {
    pub sets: Vec<Arc<SetLayout>>,
}

object!(PipelineLayout, vk::PipelineLayout);

impl Create for PipelineLayout {
    type Info = vk::PipelineLayoutCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        let contents = |&set| {
            DescriptorSetLayout::optional(set).map_or_else(Arc::default, |set| set.0.clone())
        };
        Ok(Self {
            sets: array(info.p_set_layouts, info.set_layout_count)
                .iter()
                .map(contents)
                .collect(),
        })
    }
}

impl PipelineLayout {
    pub fn for_shaders(&self) -> spirv_lower::Layout {
        let bindings = (0..).zip(&self.sets).flat_map(|(set, layout)| {
            layout
                .shader_bindings()
                .map(move |(number, binding)| ((set, number), binding))
        });
        spirv_lower::Layout {
            bindings: bindings.collect(),
        }
    }
}
