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
use parking_lot::RwLock;
use std::{ffi::c_void, ops::Range, sync::Arc};

/// Where a device's descriptor buffers are. Commands name one only by an address, and a shader's
/// descriptor indices must not take it past the buffer's end.
#[derive(Default)]
pub struct Directory(RwLock<Vec<Range<u64>>>);

/// Keeps a buffer in its directory.
pub struct Listing {
    directory: Arc<Directory>,
    addresses: Range<u64>,
}

impl Directory {
    pub fn list(self: &Arc<Self>, bytes: Bytes) -> Listing {
        let addresses = bytes.start as u64..bytes.start as u64 + bytes.size;
        self.0.write().push(addresses.clone());
        Listing {
            directory: self.clone(),
            addresses,
        }
    }

    /// The rest of the buffer that holds `address`. Of buffers that alias, the one with the most.
    pub fn bytes_from(&self, address: u64) -> Option<Bytes> {
        let buffers = self.0.read();
        let holders = buffers.iter().filter(|buffer| buffer.contains(&address));
        Some(Bytes {
            start: address as *mut u8,
            size: holders.map(|buffer| buffer.end).max()? - address,
        })
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        let mut buffers = self.directory.0.write();
        if let Some(index) = buffers.iter().rposition(|buffer| *buffer == self.addresses) {
            buffers.swap_remove(index);
        }
    }
}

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
    let Descriptor { address, extra } = describe(device, info).unwrap_or_default();
    let out = Bytes {
        start: out.cast(),
        size: size.min(DESCRIPTOR_BYTES as usize) as u64,
    };
    out.write([address, extra].map(u64::to_ne_bytes).as_flattened());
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
            let format = known_format(device, format).ok()?;
            texel::buffer_descriptor(
                device.context.cpu,
                format,
                bytes.start,
                texel_count(bytes, format),
            )
        }
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER => buffer_descriptor(addressed()?.0),
        Type::ACCELERATION_STRUCTURE_KHR => Descriptor {
            address: info.data.acceleration_structure,
            extra: 0,
        },
        _ => return None,
    })
}

/// A descriptor holds host addresses, which cannot be replayed. So capture is not offered, and every
/// object's data has a size of zero.
pub fn capture_data<Info>(_device: vk::Device, _info: *const Info, _out: *mut c_void) -> Result {
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_reaches_as_far_as_the_live_buffers_that_hold_it() {
        let directory = Arc::new(Directory::default());
        let list = |start: u64, size| {
            directory.list(Bytes {
                start: start as *mut u8,
                size,
            })
        };
        let reach = |address| directory.bytes_from(address).map(|bytes| bytes.size);
        let (outer, _inner) = (list(100, 100), list(120, 20));
        assert_eq!(
            [99, 100, 130, 200].map(reach),
            [None, Some(100), Some(70), None]
        );
        drop(outer);
        assert_eq!([100, 130].map(reach), [None, Some(10)]);
    }
}
