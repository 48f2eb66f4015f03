//! Host image copy: transfers that run on the calling thread.

use super::{
    Bytes,
    image::Image,
    transfer::{self, Between, Linear, Place, Transfer},
};
use crate::{
    Result,
    boundary::{array::array, handle::Object},
    device::Device,
};
use ash::vk::{self, ImageLayout};
use std::ffi::c_void;
use texel::transfer::Engine;

/// A layout changes nothing in memory, so the host can copy an image in any.
pub const LAYOUTS: &[ImageLayout] = &[
    ImageLayout::GENERAL,
    ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
    ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    ImageLayout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    ImageLayout::SHADER_READ_ONLY_OPTIMAL,
    ImageLayout::TRANSFER_SRC_OPTIMAL,
    ImageLayout::TRANSFER_DST_OPTIMAL,
    ImageLayout::PREINITIALIZED,
    ImageLayout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    ImageLayout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    ImageLayout::DEPTH_ATTACHMENT_OPTIMAL,
    ImageLayout::DEPTH_READ_ONLY_OPTIMAL,
    ImageLayout::STENCIL_ATTACHMENT_OPTIMAL,
    ImageLayout::STENCIL_READ_ONLY_OPTIMAL,
    ImageLayout::READ_ONLY_OPTIMAL,
    ImageLayout::ATTACHMENT_OPTIMAL,
    ImageLayout::RENDERING_LOCAL_READ_KHR,
    ImageLayout::ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
    ImageLayout::PRESENT_SRC_KHR,
];

/// The application vouches for the size of its own memory.
///
/// The format of `VK_HOST_IMAGE_COPY_MEMCPY` is the driver's to choose. Packed texels serve, since
/// they take no more than the subresource's size.
fn host_memory(start: *const c_void, row_length: u32, image_height: u32) -> Linear {
    Linear {
        bytes: Bytes {
            start: start.cast_mut().cast(),
            size: u64::MAX,
        },
        row_length,
        image_height,
    }
}

unsafe fn run(device: &Device, copies: impl Iterator<Item = Between>) -> Result {
    let engine = Engine {
        cpu: device.context.cpu,
        workers: None,
    };
    copies.for_each(|copy| Transfer::Copy(copy).run(engine, &device.context.sparse));
    device.context.sparse.settle();
    Ok(())
}

pub unsafe fn memory_to_image(device: &Device, info: &vk::CopyMemoryToImageInfoEXT) -> Result {
    let image = Image::get(info.dst_image);
    let copies = array(info.p_regions, info.region_count)
        .iter()
        .filter_map(|region| {
            let memory = host_memory(
                region.p_host_pointer,
                region.memory_row_length,
                region.memory_image_height,
            );
            let place = Place {
                image,
                subresource: region.image_subresource,
                offset: region.image_offset,
            };
            transfer::into_image(memory, place, region.image_extent)
        });
    run(device, copies)
}

pub unsafe fn image_to_memory(device: &Device, info: &vk::CopyImageToMemoryInfoEXT) -> Result {
    let image = Image::get(info.src_image);
    let copies = array(info.p_regions, info.region_count)
        .iter()
        .filter_map(|region| {
            let memory = host_memory(
                region.p_host_pointer,
                region.memory_row_length,
                region.memory_image_height,
            );
            let place = Place {
                image,
                subresource: region.image_subresource,
                offset: region.image_offset,
            };
            transfer::out_of_image(memory, place, region.image_extent)
        });
    run(device, copies)
}

pub unsafe fn image_to_image(device: &Device, info: &vk::CopyImageToImageInfoEXT) -> Result {
    let (source, destination) = (Image::get(info.src_image), Image::get(info.dst_image));
    let regions = array(info.p_regions, info.region_count).iter();
    run(
        device,
        regions.flat_map(|region| transfer::image_region!(source, destination, region)),
    )
}

pub fn transition_layout(
    _device: vk::Device,
    _count: u32,
    _transitions: *const vk::HostImageLayoutTransitionInfoEXT,
) -> Result {
    Ok(())
}
