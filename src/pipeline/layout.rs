//! `VkPipelineLayout`. Each set is reached through a pointer of its own, so sets are always independent.

use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Create, Object, object},
    },
    cache::{Key, key_of},
    descriptor::layout::{DescriptorSetLayout, SetLayout},
    device::Device,
};
use ash::vk;
use std::sync::Arc;

pub struct PipelineLayout {
    pub sets: Vec<Arc<SetLayout>>,
    pub for_shaders: ShaderLayout,
}

object!(PipelineLayout, vk::PipelineLayout);

/// The part of a layout that is compiled into a shader.
#[derive(Clone)]
pub struct ShaderLayout {
    pub bindings: spirv_lower::Layout,
    pub key: Key,
}

impl ShaderLayout {
    pub fn new(bindings: spirv_lower::Layout) -> Self {
        let key = key_of(&bindings);
        Self { bindings, key }
    }
}

impl Create for PipelineLayout {
    type Info = vk::PipelineLayoutCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        Ok(Self::of_sets(array(
            info.p_set_layouts,
            info.set_layout_count,
        )))
    }
}

impl PipelineLayout {
    /// A null handle is a set with no bindings.
    pub unsafe fn of_sets(handles: &[vk::DescriptorSetLayout]) -> Self {
        let contents = |&set| {
            DescriptorSetLayout::optional(set).map_or_else(Arc::default, |set| set.0.clone())
        };
        let sets: Vec<Arc<SetLayout>> = handles.iter().map(contents).collect();
        let bindings = (0..).zip(&sets).flat_map(|(set, layout)| {
            layout
                .shader_bindings()
                .map(move |(number, binding)| ((set, number), binding))
        });
        let bindings = spirv_lower::Layout {
            bindings: bindings.collect(),
            mappings: None,
        };
        Self {
            sets,
            for_shaders: ShaderLayout::new(bindings),
        }
    }
}
