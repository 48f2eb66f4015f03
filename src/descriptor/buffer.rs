//! Descriptor buffers. A set has the same layout in the application's buffer as in a
//! `VkDescriptorSet`, so shaders cannot tell the two apart.

use super::{
    layout::{DESCRIPTOR_BYTES, DescriptorSetLayout},
    set::buffer_descriptor,
    update::{image_descriptor, storage_image_descriptor},
};
use crate::{
    Result,
    device::Device,
    resource::{Bytes, buffer::texel_count, image::known_format},
};
use ash::vk::{self, DescriptorType as Type};
use lanes::call::Descriptor;
use std::ffi::c_void;

pub fn layout_size(_device: vk::Device, layout: &DescriptorSetLayout, out: &mut u64) {
    *out = layout.0.size(u32::MAX);
}

pub fn binding_offset(
    _device: vk::Device,
    layout: &DescriptorSetLayout,
    number: u32,
    out: &mut u64,
) {
    let mut bindings = layout.0.bindings.iter();
    let binding = bindings.find(|binding| binding.number == number);
    *out = binding.map_or(0, |binding| binding.offset.into());
}

pub unsafe fn get_descriptor(
    device: &Device,
    info: &vk::DescriptorGetInfoEXT,
    size: usize,
    out: *mut c_void,
) {
    write_descriptor(describe(device, info).unwrap_or_default(), size, out);
}

/// Writes as much of a descriptor as `size` bytes hold.
pub(super) unsafe fn write_descriptor(descriptor: Descriptor, size: usize, out: *mut c_void) {
    let Descriptor { address, extra } = descriptor;
    let out = Bytes {
        start: out.cast(),
        size: size.min(DESCRIPTOR_BYTES as usize) as u64,
    };
    out.write([address, extra].map(u64::to_ne_bytes).as_flattened());
}

pub(super) fn texel_buffer_descriptor(
    device: &Device,
    bytes: Bytes,
    format: vk::Format,
) -> Result<Descriptor> {
    let (cpu, format) = (device.context.cpu, known_format(device, format)?);
    let count = texel_count(bytes, format);
    Ok(texel::buffer_descriptor(cpu, format, bytes.start, count))
}

/// `None` for a null descriptor. The members of the union that point to one type are alike.
unsafe fn describe(device: &Device, info: &vk::DescriptorGetInfoEXT) -> Option<Descriptor> {
    let addressed = || {
        let info = info
            .data
            .p_uniform_buffer
            .as_ref()
            .filter(|info| info.address != 0)?;
        let bytes = Bytes {
            start: info.address as *mut u8,
            size: info.range,
        };
        Some((bytes, info.format))
    };
    Some(match info.ty {
        Type::SAMPLER => image_descriptor(vk::ImageView::null(), *info.data.p_sampler.as_ref()?),
        Type::COMBINED_IMAGE_SAMPLER => {
            let image = info.data.p_combined_image_sampler.as_ref()?;
            image_descriptor(image.image_view, image.sampler)
        }
        Type::STORAGE_IMAGE => {
            storage_image_descriptor(info.data.p_storage_image.as_ref()?.image_view)
        }
        Type::SAMPLED_IMAGE | Type::INPUT_ATTACHMENT => {
            let image = info.data.p_sampled_image.as_ref()?;
            image_descriptor(image.image_view, vk::Sampler::null())
        }
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
            let (bytes, format) = addressed()?;
            texel_buffer_descriptor(device, bytes, format).ok()?
        }
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER => buffer_descriptor(addressed()?.0),
        Type::ACCELERATION_STRUCTURE_KHR => Descriptor {
            address: (device.context.structures).descriptor_of(info.data.acceleration_structure),
            extra: 0,
        },
        _ => return None,
    })
}
