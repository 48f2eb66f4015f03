//! `VkIndirectExecutionSetEXT`. Only the elements that have been written take memory.

use super::table::{Bindable, Table};
use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Create, object},
        newer,
    },
    device::Device,
};
use ash::vk;
use std::sync::Arc;

pub struct ExecutionSet(pub Arc<Table>);

object!(ExecutionSet, newer::IndirectExecutionSet);

impl Create for ExecutionSet {
    type Info = newer::IndirectExecutionSetCreateInfo;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        let table = Table::default();
        if info.kind == newer::SET_OF_SHADER_OBJECTS {
            let shaders = &*info.contents.p_shaders;
            for (index, &handle) in (0..).zip(array(shaders.p_initial, shaders.count)) {
                table.set(index, Bindable::shader(handle));
            }
        } else {
            table.set(0, Bindable::pipeline((*info.contents.p_pipelines).initial));
        }
        Ok(Self(Arc::new(table)))
    }
}

pub unsafe fn update_pipelines(
    _device: vk::Device,
    set: &ExecutionSet,
    count: u32,
    writes: *const newer::WriteIndirectExecutionSetPipeline,
) {
    for write in array(writes, count) {
        set.0
            .set(write.index.into(), Bindable::pipeline(write.pipeline));
    }
}

pub unsafe fn update_shaders(
    _device: vk::Device,
    set: &ExecutionSet,
    count: u32,
    writes: *const newer::WriteIndirectExecutionSetShader,
) {
    for write in array(writes, count) {
        set.0
            .set(write.index.into(), Bindable::shader(write.shader));
    }
}
