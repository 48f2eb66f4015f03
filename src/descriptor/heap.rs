//! Writing descriptors for descriptor heaps. They are the same 16 bytes as in a set.
//!
//! The application has no view or sampler objects here, and never says when it is done with a
//! descriptor. So each distinct view is kept by its image, and each distinct sampler by the device.
//! That also gives equal create infos the equal bits that Vulkan promises.

use super::{
    buffer::{texel_buffer_descriptor, write_descriptor},
    layout::DESCRIPTOR_BYTES,
    set::buffer_descriptor,
};
use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::Object,
        newer::{
            DeviceAddressRange, HostAddressRange, ImageDescriptorInfo, ResourceDescriptorInfo,
            TexelBufferDescriptorInfo,
        },
    },
    cache::{Key, key_of},
    capabilities::limits::LIMITS,
    check::entry_points::Registered,
    device::Device,
    resource::{
        image::Image,
        image_view::ImageView,
        sampler::{Conversion, Sampler},
    },
    system::budget,
};
use ash::vk::{self, DescriptorType as Type};
use lanes::call::Descriptor;
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, BTreeSet, btree_map::Entry},
    ptr,
    sync::Arc,
};

/// Values that stay where they are, one for each key.
pub struct Kept<T>(Mutex<BTreeMap<Key, Box<T>>>);

pub type HeapViews = Kept<ImageView>;

#[derive(Default)]
pub struct HeapSamplers {
    samplers: Kept<Sampler>,
    /// A sampler's create info has its border colour too, so a registered index stands for nothing.
    border_indices: Mutex<BTreeSet<u32>>,
}

impl<T> Default for Kept<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Registered> Kept<T> {
    /// The object is made if there is none for `key`, and lasts as long as `self`.
    unsafe fn get<'a>(&self, device: &Device, key: Key, info: &T::Info) -> Result<&'a T> {
        let object = match self.0.lock().entry(key) {
            Entry::Occupied(kept) => ptr::from_ref(&**kept.get()),
            Entry::Vacant(room) => {
                budget::promise(size_of::<T>()).map_err(|error| error.report(device))?;
                let object = &**room.insert(Box::new(T::new(device, info)?));
                device.context.checker.note_unnamed(object, info);
                ptr::from_ref(object)
            }
        };
        Ok(&*object)
    }
}

pub unsafe fn write_samplers(
    device: &Device,
    count: u32,
    infos: *const vk::SamplerCreateInfo<'static>,
    places: *const HostAddressRange,
) -> Result {
    for (info, place) in array(infos, count).iter().zip(array(places, count)) {
        let key = key_of(&Sampler::state(info).to_words());
        let sampler = device.heap_samplers.samplers.get(device, key, info)?;
        let extra = Arc::as_ptr(&sampler.0) as u64;
        write(device, Descriptor { address: 0, extra }, place)?;
    }
    Ok(())
}

pub unsafe fn write_resources(
    device: &Device,
    count: u32,
    infos: *const ResourceDescriptorInfo,
    places: *const HostAddressRange,
) -> Result {
    for (info, place) in array(infos, count).iter().zip(array(places, count)) {
        write(device, describe(device, info)?, place)?;
    }
    Ok(())
}

unsafe fn write(device: &Device, descriptor: Descriptor, place: &HostAddressRange) -> Result {
    if place.size < DESCRIPTOR_BYTES as usize {
        let cause = format!("a descriptor does not fit in {} bytes", place.size);
        return Err(device.fail(vk::Result::ERROR_UNKNOWN, &cause));
    }
    write_descriptor(descriptor, place.size, place.address);
    Ok(())
}

unsafe fn describe(device: &Device, info: &ResourceDescriptorInfo) -> Result<Descriptor> {
    let alone = |address| Descriptor { address, extra: 0 };
    let range = || &*info.p_data.cast::<DeviceAddressRange>();
    let view = || {
        kept_view(
            device,
            &*(*info.p_data.cast::<ImageDescriptorInfo>()).p_view,
        )
    };
    Ok(match info.ty {
        _ if info.p_data.is_null() => Descriptor::default(),
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER => buffer_descriptor(range().bytes()),
        Type::ACCELERATION_STRUCTURE_KHR => alone(range().address),
        Type::SAMPLED_IMAGE | Type::INPUT_ATTACHMENT => {
            alone(ptr::from_ref(view()?.sampled()) as u64)
        }
        Type::STORAGE_IMAGE => alone(ptr::from_ref(view()?.storage()) as u64),
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
            let texels = &*info.p_data.cast::<TexelBufferDescriptorInfo>();
            texel_buffer_descriptor(device, texels.range.bytes(), texels.format)?
        }
        other => {
            let cause = format!("a resource heap has no descriptors of type {other:?}");
            return Err(device.fail(vk::Result::ERROR_UNKNOWN, &cause));
        }
    })
}

/// It lasts as long as the image.
unsafe fn kept_view<'a>(
    device: &Device,
    info: &vk::ImageViewCreateInfo<'static>,
) -> Result<&'a ImageView> {
    let image = Image::optional(info.image).ok_or_else(|| {
        device.fail(
            vk::Result::ERROR_UNKNOWN,
            "an image descriptor needs an image",
        )
    })?;
    image.heap_views.get(device, view_key(info), info)
}

/// Covers all that [`ImageView`] reads of its create info.
unsafe fn view_key(info: &vk::ImageViewCreateInfo) -> Key {
    let swizzle = |to: vk::ComponentMapping| [to.r, to.g, to.b, to.a];
    let range = info.subresource_range;
    let levels = (range.base_mip_level, range.level_count);
    let layers = (range.base_array_layer, range.layer_count);
    let min_lod = chain::find::<vk::ImageViewMinLodCreateInfoEXT>(info.p_next)
        .map(|chained| chained.min_lod.to_bits());
    let slices = chain::find::<vk::ImageViewSlicedCreateInfoEXT>(info.p_next)
        .map(|sliced| (sliced.slice_offset, sliced.slice_count));
    let conversion = Conversion::in_chain(info.p_next).map(|it| {
        let chroma = (it.chroma_offsets, it.chroma_filter);
        (it.model, it.range, swizzle(it.swizzle), chroma)
    });
    key_of(&(
        (info.flags, info.view_type, info.format),
        swizzle(info.components),
        (range.aspect_mask, levels, layers),
        (min_lod, slices, conversion),
    ))
}

pub fn descriptor_size(_device: vk::PhysicalDevice, _ty: Type) -> u64 {
    DESCRIPTOR_BYTES.into()
}

/// A descriptor holds host addresses, which cannot be replayed. So capture is not offered, and an
/// image's data has a size of zero.
pub fn capture_data(
    _device: vk::Device,
    _count: u32,
    _images: *const vk::Image,
    _out: *mut HostAddressRange,
) -> Result {
    Ok(())
}

pub fn register_border_color(
    device: &Device,
    _color: *const vk::SamplerCustomBorderColorCreateInfoEXT,
    is_requested: bool,
    index: &mut u32,
) -> Result {
    let mut taken = device.heap_samplers.border_indices.lock();
    let limit = LIMITS.max_sampler_allocation_count;
    if is_requested && (*index >= limit || taken.contains(index)) {
        let cause = format!("the border colour index {index} is not free");
        return Err(device.fail(vk::Result::ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS, &cause));
    }
    if !is_requested {
        let next = taken.last().map_or(0, |last| last + 1);
        let free = (next..limit).chain(0..next).find(|it| !taken.contains(it));
        *index = free.ok_or_else(|| {
            let cause = "maxCustomBorderColorSamplers border colours are registered already";
            device.fail(vk::Result::ERROR_TOO_MANY_OBJECTS, cause)
        })?;
    }
    taken.insert(*index);
    Ok(())
}

pub fn unregister_border_color(device: &Device, index: u32) {
    device.heap_samplers.border_indices.lock().remove(&index);
}
