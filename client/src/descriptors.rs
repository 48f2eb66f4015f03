//! Descriptor sets, whose layout follows from what they hold.

use crate::{Buffer, Device, Image};
use anyhow::Result;
use ash::vk::{self, DescriptorType as Type};

#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Uniform(Buffer),
    /// This many bytes of a buffer, at an offset that is given when the set is bound.
    DynamicUniform(Buffer, u64),
    Storage(Buffer),
    DynamicStorage(Buffer, u64),
    Texture(Image, vk::Sampler),
    /// The sampler is part of the set's layout, as one with a Y'CbCr conversion must be.
    FixedTexture(Image, vk::Sampler),
    TexelBuffer(vk::BufferView),
    StorageTexelBuffer(vk::BufferView),
    StorageImage(Image),
    InputAttachment(Image),
    Structure(vk::AccelerationStructureKHR),
}

#[derive(Clone, Copy, Debug)]
pub struct Set {
    pub raw: vk::DescriptorSet,
    pub layout: vk::DescriptorSetLayout,
    /// How many offsets it is bound with.
    pub dynamic_offsets: usize,
}

impl Binding {
    fn descriptor_type(self) -> Type {
        match self {
            Self::Uniform(_) => Type::UNIFORM_BUFFER,
            Self::DynamicUniform(..) => Type::UNIFORM_BUFFER_DYNAMIC,
            Self::Storage(_) => Type::STORAGE_BUFFER,
            Self::DynamicStorage(..) => Type::STORAGE_BUFFER_DYNAMIC,
            Self::Texture(..) | Self::FixedTexture(..) => Type::COMBINED_IMAGE_SAMPLER,
            Self::TexelBuffer(_) => Type::UNIFORM_TEXEL_BUFFER,
            Self::StorageTexelBuffer(_) => Type::STORAGE_TEXEL_BUFFER,
            Self::StorageImage(_) => Type::STORAGE_IMAGE,
            Self::InputAttachment(_) => Type::INPUT_ATTACHMENT,
            Self::Structure(_) => Type::ACCELERATION_STRUCTURE_KHR,
        }
    }

    fn describe(&self, number: u32) -> vk::DescriptorSetLayoutBinding<'_> {
        let description = vk::DescriptorSetLayoutBinding::default()
            .binding(number)
            .descriptor_type(self.descriptor_type())
            .descriptor_count(1)
            .stage_flags(self.stages());
        match self {
            Self::FixedTexture(_, sampler) => {
                description.immutable_samplers(std::slice::from_ref(sampler))
            }
            _ => description,
        }
    }

    fn stages(self) -> vk::ShaderStageFlags {
        match self {
            Self::InputAttachment(_) => vk::ShaderStageFlags::FRAGMENT,
            _ => vk::ShaderStageFlags::ALL,
        }
    }
}

impl Device {
    /// A set whose bindings are numbered from 0.
    pub fn set(&self, bindings: &[Binding]) -> Result<Set> {
        let pool_size = |binding: &Binding| vk::DescriptorPoolSize {
            ty: binding.descriptor_type(),
            descriptor_count: 1,
        };
        let describe = |(number, binding)| Binding::describe(binding, number);
        let sizes: Vec<_> = bindings.iter().map(pool_size).collect();
        let is_dynamic = |binding: &&Binding| {
            matches!(
                binding,
                Binding::DynamicUniform(..) | Binding::DynamicStorage(..)
            )
        };
        let dynamic_offsets = bindings.iter().filter(is_dynamic).count();
        let descriptions: Vec<_> = (0..).zip(bindings).map(describe).collect();
        let layout_info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&descriptions);
        let pool_info = vk::DescriptorPoolCreateInfo::default()
            .max_sets(1)
            .pool_sizes(&sizes);
        // SAFETY: the objects are new, and the pool has room for just this set.
        let set = unsafe {
            let created = self.raw.create_descriptor_set_layout(&layout_info, None);
            let layout = self.own(created, ash::Device::destroy_descriptor_set_layout)?;
            let created = self.raw.create_descriptor_pool(&pool_info, None);
            let pool = self.own(created, ash::Device::destroy_descriptor_pool)?;
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(pool)
                .set_layouts(std::slice::from_ref(&layout));
            let raw = self.check(self.raw.allocate_descriptor_sets(&info))?[0];
            Set {
                raw,
                layout,
                dynamic_offsets,
            }
        };
        for (number, binding) in (0..).zip(bindings) {
            self.write_descriptor(set, number, *binding);
        }
        Ok(set)
    }

    fn write_descriptor(&self, set: Set, number: u32, binding: Binding) {
        let write = vk::WriteDescriptorSet::default()
            .dst_set(set.raw)
            .dst_binding(number)
            .descriptor_type(binding.descriptor_type());
        // SAFETY: the binding has this type, and the set is not in use.
        let update = |write: vk::WriteDescriptorSet| unsafe {
            self.raw.update_descriptor_sets(&[write], &[])
        };
        let write_buffer = |buffer: Buffer, range| {
            let info = vk::DescriptorBufferInfo::default().buffer(buffer.raw);
            update(write.buffer_info(&[info.range(range)]));
        };
        let write_image = |image: Image, sampler| {
            update(write.image_info(&[vk::DescriptorImageInfo {
                sampler,
                image_view: image.view,
                image_layout: vk::ImageLayout::GENERAL,
            }]));
        };
        match binding {
            Binding::Uniform(buffer) | Binding::Storage(buffer) => {
                write_buffer(buffer, vk::WHOLE_SIZE)
            }
            Binding::DynamicUniform(buffer, range) | Binding::DynamicStorage(buffer, range) => {
                write_buffer(buffer, range)
            }
            Binding::Structure(raw) => {
                let structures = [raw];
                let mut list = vk::WriteDescriptorSetAccelerationStructureKHR::default()
                    .acceleration_structures(&structures);
                update(write.descriptor_count(1).push_next(&mut list));
            }
            Binding::TexelBuffer(view) | Binding::StorageTexelBuffer(view) => {
                update(write.texel_buffer_view(&[view]))
            }
            Binding::Texture(image, sampler) | Binding::FixedTexture(image, sampler) => {
                write_image(image, sampler)
            }
            Binding::StorageImage(image) | Binding::InputAttachment(image) => {
                write_image(image, vk::Sampler::null());
            }
        }
    }
}
