//! What the device says of partly resident images.

use super::block_layout::{format_properties, standard_shape};
use crate::{
    boundary::{
        array::{enumerate, enumerate_with},
        handle::Object,
    },
    device::Device,
    instance::format,
    resource::image::Image,
};
use ash::vk;
use texel::Format;

pub const PROPERTIES: vk::PhysicalDeviceSparseProperties = vk::PhysicalDeviceSparseProperties {
    residency_standard2_d_block_shape: vk::TRUE,
    residency_standard2_d_multisample_block_shape: vk::TRUE,
    residency_standard3_d_block_shape: vk::TRUE,
    residency_aligned_mip_size: vk::FALSE,
    residency_non_resident_strict: vk::TRUE,
};

unsafe fn describe(
    device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSparseImageFormatInfo2,
) -> Option<vk::SparseImageFormatProperties> {
    let flags = vk::ImageCreateFlags::SPARSE_BINDING | vk::ImageCreateFlags::SPARSE_RESIDENCY;
    let mut limits = vk::ImageFormatProperties::default();
    format::image_properties(
        device,
        info.format,
        info.ty,
        info.tiling,
        info.usage,
        flags,
        &mut limits,
    )
    .ok()?;
    let format = Format::of(info.format).filter(|_| limits.sample_counts.contains(info.samples))?;
    let shape = standard_shape(format, info.ty, info.samples.as_raw())?;
    Some(format_properties(format, shape))
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub unsafe fn of_format(
    device: vk::PhysicalDevice,
    format: vk::Format,
    ty: vk::ImageType,
    samples: vk::SampleCountFlags,
    usage: vk::ImageUsageFlags,
    tiling: vk::ImageTiling,
    count: &mut u32,
    out: *mut vk::SparseImageFormatProperties,
) {
    let info = vk::PhysicalDeviceSparseImageFormatInfo2 {
        format,
        ty,
        samples,
        usage,
        tiling,
        ..Default::default()
    };
    let _incomplete = enumerate(describe(device, &info).as_slice(), count, out);
}

pub unsafe fn of_format2(
    device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSparseImageFormatInfo2,
    count: &mut u32,
    out: *mut vk::SparseImageFormatProperties2,
) {
    let _incomplete = enumerate_with(
        describe(device, info).as_slice(),
        count,
        out,
        |slot, item| slot.properties = *item,
    );
}

fn requirements(image: &Image) -> Option<vk::SparseImageMemoryRequirements> {
    image.blocks.as_ref().map(|blocks| blocks.requirements())
}

unsafe fn enumerate2(
    found: Option<vk::SparseImageMemoryRequirements>,
    count: &mut u32,
    out: *mut vk::SparseImageMemoryRequirements2,
) {
    let _incomplete = enumerate_with(found.as_slice(), count, out, |slot, item| {
        slot.memory_requirements = *item
    });
}

pub unsafe fn of_image(
    _device: vk::Device,
    image: &Image,
    count: &mut u32,
    out: *mut vk::SparseImageMemoryRequirements,
) {
    let _incomplete = enumerate(requirements(image).as_slice(), count, out);
}

pub unsafe fn of_image2(
    _device: vk::Device,
    info: &vk::ImageSparseMemoryRequirementsInfo2,
    count: &mut u32,
    out: *mut vk::SparseImageMemoryRequirements2,
) {
    enumerate2(requirements(Image::get(info.image)), count, out);
}

pub unsafe fn of_image_info(
    device: &Device,
    info: &vk::DeviceImageMemoryRequirements,
    count: &mut u32,
    out: *mut vk::SparseImageMemoryRequirements2,
) {
    let image = Image::describe(device, &*info.p_create_info).ok();
    enumerate2(image.as_ref().and_then(requirements), count, out);
}
