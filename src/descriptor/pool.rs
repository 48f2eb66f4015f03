//! `VkDescriptorPool`. Each set has memory of its own, so a pool never fragments, and runs out only
//! at `maxSets`.

use super::{layout::DescriptorSetLayout, set::DescriptorSet};
use crate::{
    Result,
    boundary::{
        array::{array, array_mut},
        chain,
        handle::{Children, Create, Object, object},
    },
    device::Device,
};
use ash::vk;

pub struct DescriptorPool {
    max_sets: usize,
    sets: Children<DescriptorSet>,
}

object!(DescriptorPool, vk::DescriptorPool);

impl Create for DescriptorPool {
    type Info = vk::DescriptorPoolCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        Ok(Self {
            max_sets: info.max_sets as usize,
            sets: Children::default(),
        })
    }
}

pub unsafe fn allocate(
    device: &Device,
    info: &vk::DescriptorSetAllocateInfo,
    out: *mut vk::DescriptorSet,
) -> Result {
    let pool = DescriptorPool::get_mut(info.descriptor_pool);
    let layouts = array(info.p_set_layouts, info.descriptor_set_count);
    let variable_counts =
        chain::find::<vk::DescriptorSetVariableDescriptorCountAllocateInfo>(info.p_next)
            .map_or(&[][..], |counts| {
                array(counts.p_descriptor_counts, counts.descriptor_set_count)
            });
    let room = pool.max_sets - pool.sets.count();
    pool.sets
        .allocate(array_mut(out, info.descriptor_set_count), |index| {
            if index >= room {
                return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
            }
            let layout = DescriptorSetLayout::get(layouts[index]).0.clone();
            DescriptorSet::new(layout, variable_counts.get(index).copied().unwrap_or(0))
                .inspect(|set| device.context.checker.note_set(set))
        })
}

pub unsafe fn free(
    _device: vk::Device,
    pool: &mut DescriptorPool,
    count: u32,
    sets: *const vk::DescriptorSet,
) -> Result {
    pool.sets.free(array(sets, count));
    Ok(())
}

pub fn reset(
    _device: vk::Device,
    pool: &mut DescriptorPool,
    _flags: vk::DescriptorPoolResetFlags,
) -> Result {
    pool.sets = Children::default();
    Ok(())
}
