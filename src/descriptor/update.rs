//! Writing and copying descriptors. A `VkWriteDescriptorSet` is an update template's entry whose data
//! is a packed array, so both take one path.

use super::{
    layout::Element,
    set::{DescriptorSet, DynamicBuffer, buffer_descriptor},
};
use crate::{
    acceleration::AccelerationStructure,
    boundary::{array::array, chain, handle::Object},
    resource::{
        buffer::{Buffer, BufferView},
        image_view::ImageView,
        sampler::Sampler,
    },
};
use ash::vk::{self, DescriptorType as Type};
use lanes::call::Descriptor;
use std::ptr;

/// Applies `entry`, whose offset and stride are within `data`.
pub unsafe fn apply_entry(
    set: &DescriptorSet,
    entry: &vk::DescriptorUpdateTemplateEntry,
    data: *const u8,
) {
    let elements = set
        .layout
        .elements(entry.dst_binding, entry.dst_array_element);
    let first = data.wrapping_add(entry.offset);
    for (index, element) in elements.take(entry.descriptor_count as usize).enumerate() {
        match entry.descriptor_type {
            Type::INLINE_UNIFORM_BLOCK => set
                .bytes()
                .from(element.offset.into())
                .write(&[*first.add(index)]),
            kind => set.write(
                element,
                descriptor(kind, element, first.wrapping_add(index * entry.stride)),
            ),
        }
    }
}

/// Either handle may be null.
pub unsafe fn image_descriptor(view: vk::ImageView, sampler: vk::Sampler) -> Descriptor {
    Descriptor {
        address: ImageView::optional(view).map_or(0, |view| ptr::from_ref(view.sampled()) as u64),
        extra: Sampler::optional(sampler).map_or(0, Sampler::address),
    }
}

/// The handle may be null.
pub unsafe fn storage_image_descriptor(view: vk::ImageView) -> Descriptor {
    Descriptor {
        address: ImageView::optional(view).map_or(0, |view| ptr::from_ref(view.storage()) as u64),
        extra: 0,
    }
}

/// Reads only the members of the application's struct that count for `kind`: the rest may be anything.
unsafe fn descriptor(kind: Type, element: Element, info: *const u8) -> Descriptor {
    let image = info.cast::<vk::DescriptorImageInfo>();
    let view = || (&raw const (*image).image_view).read_unaligned();
    let sampler = || match element.binding.immutable_samplers.is_empty() {
        true => (&raw const (*image).sampler).read_unaligned(),
        false => vk::Sampler::null(),
    };
    match kind {
        Type::SAMPLER => image_descriptor(vk::ImageView::null(), sampler()),
        Type::COMBINED_IMAGE_SAMPLER => image_descriptor(view(), sampler()),
        Type::STORAGE_IMAGE => storage_image_descriptor(view()),
        Type::SAMPLED_IMAGE | Type::INPUT_ATTACHMENT => {
            image_descriptor(view(), vk::Sampler::null())
        }
        Type::ACCELERATION_STRUCTURE_KHR => Descriptor {
            address: AccelerationStructure::bytes_of(
                info.cast::<vk::AccelerationStructureKHR>().read_unaligned(),
            )
            .start as u64,
            extra: 0,
        },
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
            let view = BufferView::optional(info.cast::<vk::BufferView>().read_unaligned());
            Descriptor {
                address: view.map_or(0, |view| ptr::from_ref(&view.0) as u64),
                extra: 0,
            }
        }
        _ => {
            let info = info.cast::<vk::DescriptorBufferInfo>().read_unaligned();
            let rest_of_buffer = Buffer::bytes_of(info.buffer).from(info.offset);
            let bytes = rest_of_buffer.part(0, info.range);
            match element.binding.is_dynamic() {
                true => DynamicBuffer {
                    rest_of_buffer,
                    range: bytes.size,
                }
                .pack(),
                false => buffer_descriptor(bytes),
            }
        }
    }
}

pub unsafe fn apply_write(set: &DescriptorSet, write: &vk::WriteDescriptorSet) {
    fn packed<T>(array: *const T) -> (*const u8, usize) {
        (array.cast(), size_of::<T>())
    }
    let (data, stride) = match write.descriptor_type {
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
            packed(write.p_texel_buffer_view)
        }
        Type::UNIFORM_BUFFER
        | Type::STORAGE_BUFFER
        | Type::UNIFORM_BUFFER_DYNAMIC
        | Type::STORAGE_BUFFER_DYNAMIC => packed(write.p_buffer_info),
        Type::INLINE_UNIFORM_BLOCK => {
            let block = chain::find::<vk::WriteDescriptorSetInlineUniformBlock>(write.p_next);
            packed(block.map_or(ptr::null(), |block| block.p_data.cast::<u8>()))
        }
        Type::ACCELERATION_STRUCTURE_KHR => {
            let list = chain::find::<vk::WriteDescriptorSetAccelerationStructureKHR>(write.p_next);
            packed(list.map_or(ptr::null(), |list| list.p_acceleration_structures))
        }
        _ => packed(write.p_image_info),
    };
    let entry = vk::DescriptorUpdateTemplateEntry {
        dst_binding: write.dst_binding,
        dst_array_element: write.dst_array_element,
        descriptor_count: write.descriptor_count,
        descriptor_type: write.descriptor_type,
        offset: 0,
        stride,
    };
    if !data.is_null() {
        apply_entry(set, &entry, data);
    }
}

unsafe fn apply_copy(copy: &vk::CopyDescriptorSet) {
    let (source, destination) = (
        DescriptorSet::get(copy.src_set),
        DescriptorSet::get(copy.dst_set),
    );
    let sources = source
        .layout
        .elements(copy.src_binding, copy.src_array_element);
    let destinations = destination
        .layout
        .elements(copy.dst_binding, copy.dst_array_element);
    for (from, to) in sources
        .zip(destinations)
        .take(copy.descriptor_count as usize)
    {
        if from.binding.kind == Type::INLINE_UNIFORM_BLOCK {
            let byte = source.bytes().part(from.offset.into(), 1);
            destination
                .bytes()
                .from(to.offset.into())
                .write(array(byte.start, byte.size as u32));
        } else {
            destination.write(to, source.read(from));
        }
    }
}

pub unsafe fn update_sets(
    _device: vk::Device,
    write_count: u32,
    writes: *const vk::WriteDescriptorSet,
    copy_count: u32,
    copies: *const vk::CopyDescriptorSet,
) {
    for write in array(writes, write_count) {
        apply_write(DescriptorSet::get(write.dst_set), write);
    }
    for copy in array(copies, copy_count) {
        apply_copy(copy);
    }
}
