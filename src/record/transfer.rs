//! Transfer commands. Each older one turns its regions into the newer structs.

use super::{CommandBuffer, command::Command};
use crate::{
    boundary::{
        array::{array, remaining},
        chain,
        handle::Object,
        newer,
    },
    resource::{
        buffer::Buffer,
        image::{Image, aspects, clear_channels},
        indirect_copy::IndirectCopies,
        transfer::{self, Between, BlitSide, Linear, Place, Transfer, image_region},
    },
};
use ash::vk::{self, ImageLayout};
use std::ffi::c_void;

impl CommandBuffer {
    fn transfer(&mut self, transfers: impl IntoIterator<Item = Transfer>) {
        for transfer in transfers {
            self.push(Command::Transfer(Box::new(transfer)));
        }
    }
}

pub unsafe fn copy_buffer(
    buffer: &mut CommandBuffer,
    source: vk::Buffer,
    destination: vk::Buffer,
    count: u32,
    regions: *const vk::BufferCopy,
) {
    let newer = |&vk::BufferCopy {
                     src_offset,
                     dst_offset,
                     size,
                 }| vk::BufferCopy2 {
        src_offset,
        dst_offset,
        size,
        ..Default::default()
    };
    let regions: Vec<_> = array(regions, count).iter().map(newer).collect();
    copy_buffer2(
        buffer,
        &vk::CopyBufferInfo2::default()
            .src_buffer(source)
            .dst_buffer(destination)
            .regions(&regions),
    );
}

pub unsafe fn copy_buffer2(buffer: &mut CommandBuffer, info: &vk::CopyBufferInfo2) {
    buffer.transfer(
        array(info.p_regions, info.region_count)
            .iter()
            .map(|region| Transfer::CopyBytes {
                source: Buffer::bytes_of(info.src_buffer).part(region.src_offset, region.size),
                destination: Buffer::bytes_of(info.dst_buffer).part(region.dst_offset, region.size),
            }),
    );
}

pub unsafe fn copy_memory(buffer: &mut CommandBuffer, info: &newer::CopyDeviceMemoryInfo) {
    let regions = array(info.p_regions, info.count).iter();
    buffer.transfer(regions.map(|region| Transfer::CopyBytes {
        source: region.source.bytes(),
        destination: region.destination.bytes().part(0, region.source.size),
    }));
}

pub fn copy_memory_indirect(buffer: &mut CommandBuffer, info: &newer::CopyMemoryIndirectInfo) {
    buffer.push(Command::CopyIndirect(Box::new(IndirectCopies {
        regions: info.copies.range.bytes(),
        stride: info.copies.stride,
        count: info.count,
        image: None,
    })));
}

pub fn fill_buffer(
    buffer: &mut CommandBuffer,
    destination: &Buffer,
    offset: u64,
    size: u64,
    word: u32,
) {
    fill_memory(buffer, &destination.range(offset, size), 0, word);
}

pub fn fill_memory(
    buffer: &mut CommandBuffer,
    destination: &newer::DeviceAddressRange,
    _hints: vk::Flags,
    word: u32,
) {
    buffer.transfer([Transfer::Fill {
        destination: destination.bytes(),
        word,
    }]);
}

pub unsafe fn update_buffer(
    buffer: &mut CommandBuffer,
    destination: &Buffer,
    offset: u64,
    size: u64,
    data: *const c_void,
) {
    update_memory(buffer, &destination.range(offset, size), 0, size, data);
}

pub unsafe fn update_memory(
    buffer: &mut CommandBuffer,
    destination: &newer::DeviceAddressRange,
    _hints: vk::Flags,
    size: u64,
    data: *const c_void,
) {
    let data = array(data.cast::<u8>(), size as u32).into();
    buffer.transfer([Transfer::Update {
        destination: destination.bytes().part(0, size),
        data,
    }]);
}

pub unsafe fn copy_image(
    buffer: &mut CommandBuffer,
    source: &Image,
    _: ImageLayout,
    destination: &Image,
    _: ImageLayout,
    count: u32,
    regions: *const vk::ImageCopy,
) {
    let copies = array(regions, count)
        .iter()
        .flat_map(|region| image_region!(source, destination, region));
    buffer.transfer(copies.map(Transfer::Copy));
}

pub unsafe fn copy_image2(buffer: &mut CommandBuffer, info: &vk::CopyImageInfo2) {
    let (source, destination) = (Image::get(info.src_image), Image::get(info.dst_image));
    let copies = array(info.p_regions, info.region_count)
        .iter()
        .flat_map(|region| image_region!(source, destination, region));
    buffer.transfer(copies.map(Transfer::Copy));
}

pub unsafe fn resolve_image(
    buffer: &mut CommandBuffer,
    source: &Image,
    _: ImageLayout,
    destination: &Image,
    _: ImageLayout,
    count: u32,
    regions: *const vk::ImageResolve,
) {
    let resolves = array(regions, count)
        .iter()
        .flat_map(|region| image_region!(source, destination, region));
    buffer.transfer(resolves.map(|between| between.resolve(None)));
}

pub unsafe fn resolve_image2(buffer: &mut CommandBuffer, info: &vk::ResolveImageInfo2) {
    let (source, destination) = (Image::get(info.src_image), Image::get(info.dst_image));
    let resolves = array(info.p_regions, info.region_count)
        .iter()
        .flat_map(|region| image_region!(source, destination, region));
    buffer.transfer(resolves.map(|between| between.resolve(chain::find(info.p_next))));
}

type Direction = unsafe fn(Linear, Place, vk::Extent3D) -> Option<Between>;

unsafe fn copy_texels(
    buffer: &mut CommandBuffer,
    linear: &Buffer,
    image: &Image,
    regions: &[vk::BufferImageCopy2],
    direction: Direction,
) {
    for region in regions {
        let linear = Linear {
            bytes: linear.bytes.from(region.buffer_offset),
            row_length: region.buffer_row_length,
            image_height: region.buffer_image_height,
        };
        let place = Place {
            image,
            subresource: region.image_subresource,
            offset: region.image_offset,
        };
        record_texel_copy(buffer, direction(linear, place, region.image_extent));
    }
}

unsafe fn copy_addressed_texels(
    buffer: &mut CommandBuffer,
    info: &newer::CopyDeviceMemoryImageInfo,
    direction: Direction,
) {
    for region in array(info.p_regions, info.count) {
        let linear = Linear {
            bytes: region.range.bytes(),
            row_length: region.row_length,
            image_height: region.image_height,
        };
        let place = Place {
            image: Image::get(info.image),
            subresource: region.subresource,
            offset: region.offset,
        };
        record_texel_copy(buffer, direction(linear, place, region.extent));
    }
}

fn record_texel_copy(buffer: &mut CommandBuffer, copy: Option<Between>) {
    match copy {
        Some(copy) => buffer.transfer([Transfer::Copy(copy)]),
        None => buffer.fail(
            vk::Result::ERROR_UNKNOWN,
            "a copy between a buffer and an image overruns the buffer",
        ),
    }
}

pub unsafe fn copy_memory_to_image(
    buffer: &mut CommandBuffer,
    info: &newer::CopyDeviceMemoryImageInfo,
) {
    copy_addressed_texels(buffer, info, transfer::into_image);
}

pub unsafe fn copy_image_to_memory(
    buffer: &mut CommandBuffer,
    info: &newer::CopyDeviceMemoryImageInfo,
) {
    copy_addressed_texels(buffer, info, transfer::out_of_image);
}

pub unsafe fn copy_memory_to_image_indirect(
    buffer: &mut CommandBuffer,
    info: &newer::CopyMemoryToImageIndirectInfo,
) {
    buffer.push(Command::CopyIndirect(Box::new(IndirectCopies {
        regions: info.copies.range.bytes(),
        stride: info.copies.stride,
        count: info.count,
        image: Some((info.image, array(info.p_subresources, info.count).into())),
    })));
}

fn newer_regions(regions: &[vk::BufferImageCopy]) -> Vec<vk::BufferImageCopy2<'static>> {
    let newer = |region: &vk::BufferImageCopy| vk::BufferImageCopy2 {
        buffer_offset: region.buffer_offset,
        buffer_row_length: region.buffer_row_length,
        buffer_image_height: region.buffer_image_height,
        image_subresource: region.image_subresource,
        image_offset: region.image_offset,
        image_extent: region.image_extent,
        ..Default::default()
    };
    regions.iter().map(newer).collect()
}

pub unsafe fn copy_buffer_to_image(
    buffer: &mut CommandBuffer,
    source: &Buffer,
    image: &Image,
    _: ImageLayout,
    count: u32,
    regions: *const vk::BufferImageCopy,
) {
    copy_texels(
        buffer,
        source,
        image,
        &newer_regions(array(regions, count)),
        transfer::into_image,
    );
}

pub unsafe fn copy_buffer_to_image2(buffer: &mut CommandBuffer, info: &vk::CopyBufferToImageInfo2) {
    let regions = array(info.p_regions, info.region_count);
    copy_texels(
        buffer,
        Buffer::get(info.src_buffer),
        Image::get(info.dst_image),
        regions,
        transfer::into_image,
    );
}

pub unsafe fn copy_image_to_buffer(
    buffer: &mut CommandBuffer,
    image: &Image,
    _: ImageLayout,
    destination: &Buffer,
    count: u32,
    regions: *const vk::BufferImageCopy,
) {
    copy_texels(
        buffer,
        destination,
        image,
        &newer_regions(array(regions, count)),
        transfer::out_of_image,
    );
}

pub unsafe fn copy_image_to_buffer2(buffer: &mut CommandBuffer, info: &vk::CopyImageToBufferInfo2) {
    let regions = array(info.p_regions, info.region_count);
    copy_texels(
        buffer,
        Buffer::get(info.dst_buffer),
        Image::get(info.src_image),
        regions,
        transfer::out_of_image,
    );
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub unsafe fn blit_image(
    buffer: &mut CommandBuffer,
    source: vk::Image,
    _: ImageLayout,
    destination: vk::Image,
    _: ImageLayout,
    count: u32,
    regions: *const vk::ImageBlit,
    filter: vk::Filter,
) {
    let newer = |&vk::ImageBlit {
                     src_subresource,
                     src_offsets,
                     dst_subresource,
                     dst_offsets,
                 }| vk::ImageBlit2 {
        src_subresource,
        src_offsets,
        dst_subresource,
        dst_offsets,
        ..Default::default()
    };
    let regions: Vec<_> = array(regions, count).iter().map(newer).collect();
    blit_image2(
        buffer,
        &vk::BlitImageInfo2::default()
            .src_image(source)
            .dst_image(destination)
            .regions(&regions)
            .filter(filter),
    );
}

pub unsafe fn blit_image2(buffer: &mut CommandBuffer, info: &vk::BlitImageInfo2) {
    for region in array(info.p_regions, info.region_count) {
        let sources = blit_sides(
            Image::get(info.src_image),
            region.src_subresource,
            region.src_offsets,
        );
        let destinations = blit_sides(
            Image::get(info.dst_image),
            region.dst_subresource,
            region.dst_offsets,
        );
        buffer.transfer(
            sources
                .zip(destinations)
                .map(|(source, destination)| Transfer::Blit {
                    source,
                    destination,
                    filter: info.filter,
                }),
        );
    }
}

/// One side of a blit, for each aspect.
unsafe fn blit_sides(
    image: &Image,
    subresource: vk::ImageSubresourceLayers,
    offsets: [vk::Offset3D; 2],
) -> impl Iterator<Item = BlitSide> {
    Place {
        image,
        subresource,
        offset: offsets[0],
    }
    .surfaces()
    .map(move |surface| {
        let mut corners = offsets.map(|offset| [offset.x, offset.y, offset.z]);
        if image.kind != vk::ImageType::TYPE_3D {
            corners[1][2] = surface.layers as i32;
        }
        BlitSide { surface, corners }
    })
}

unsafe fn clear_image(
    buffer: &mut CommandBuffer,
    image: &Image,
    value: vk::ClearValue,
    ranges: &[vk::ImageSubresourceRange],
) {
    for range in ranges {
        for mip_level in remaining(range.base_mip_level, range.level_count, image.levels) {
            let subresource = vk::ImageSubresourceLayers {
                aspect_mask: range.aspect_mask,
                mip_level,
                base_array_layer: range.base_array_layer,
                layer_count: range.layer_count,
            };
            let surfaces = Place {
                image,
                subresource,
                offset: Default::default(),
            }
            .surfaces();
            let clear = |(surface, aspect)| Transfer::Clear {
                surface,
                channels: clear_channels(&value, aspect),
            };
            buffer.transfer(surfaces.zip(aspects(range.aspect_mask)).map(clear));
        }
    }
}

pub unsafe fn clear_color_image(
    buffer: &mut CommandBuffer,
    image: &Image,
    _: ImageLayout,
    &color: &vk::ClearColorValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    clear_image(
        buffer,
        image,
        vk::ClearValue { color },
        array(ranges, count),
    );
}

pub unsafe fn clear_depth_stencil_image(
    buffer: &mut CommandBuffer,
    image: &Image,
    _: ImageLayout,
    &depth_stencil: &vk::ClearDepthStencilValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    clear_image(
        buffer,
        image,
        vk::ClearValue { depth_stencil },
        array(ranges, count),
    );
}
