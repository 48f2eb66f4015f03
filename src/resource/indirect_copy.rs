//! Copies whose regions are in device memory. Each becomes an ordinary [`Transfer`] when it runs,
//! if it lies within buffers whose addresses the application has asked for.

use super::{
    Bytes,
    directory::Directory,
    image::Image,
    transfer::{Linear, Place, Transfer, into_image},
};
use crate::boundary::{array::remaining, handle::Object};
use ash::vk;

pub struct IndirectCopies {
    pub regions: Bytes,
    pub stride: u64,
    pub count: u32,
    /// With the subresource of each region. Without it, the copies go to memory.
    pub image: Option<(vk::Image, Box<[vk::ImageSubresourceLayers]>)>,
}

/// The error says why a region is skipped. An empty region has no transfer.
type Outcome = Result<Option<Transfer>, &'static str>;

impl IndirectCopies {
    /// Stops at the first region that lies outside the list's range.
    ///
    /// # Safety
    /// The list and the image are alive while the iterator is.
    pub unsafe fn transfers(&self, buffers: &Directory) -> impl Iterator<Item = Outcome> {
        (0..self.count as usize).map_while(move |index| {
            let region = self.regions.from(self.stride.saturating_mul(index as u64));
            Some(match &self.image {
                None => to_memory(region.load()?, buffers),
                Some((image, subresources)) => to_image(
                    region.load()?,
                    Image::get(*image),
                    *subresources.get(index)?,
                    buffers,
                ),
            })
        })
    }
}

fn to_memory(region: vk::CopyMemoryIndirectCommandNV, buffers: &Directory) -> Outcome {
    if region.size == 0 {
        return Ok(None);
    }
    let side = |address| {
        let bytes = buffers.range(address, region.size);
        bytes
            .filter(|bytes| bytes.size == region.size)
            .ok_or("its source or destination is not within a buffer")
    };
    Ok(Some(Transfer::CopyBytes {
        source: side(region.src_address)?,
        destination: side(region.dst_address)?,
    }))
}

unsafe fn to_image(
    region: vk::CopyMemoryToImageIndirectCommandNV,
    image: &Image,
    subresource: vk::ImageSubresourceLayers,
    buffers: &Directory,
) -> Outcome {
    let mut extent = region.image_extent;
    let mut place = Place {
        image,
        subresource,
        offset: vk::Offset3D {
            z: 0,
            ..region.image_offset
        },
    };
    let surface = place.surfaces().next().ok_or("it names no aspect")?;
    // The slices of a 3D image are given as its layers.
    if image.kind == vk::ImageType::TYPE_3D {
        let (first, count) = (subresource.base_array_layer, subresource.layer_count);
        let slices = remaining(first, count, surface.layers);
        (place.offset.z, extent.depth) = (slices.start as i32, slices.len() as u32);
    }
    if [extent.width, extent.height, extent.depth].contains(&0) {
        return Ok(None);
    }
    let fits = |start: i32, length: u32, whole: u32| {
        start >= 0 && length <= whole - whole.min(start as u32)
    };
    if !fits(place.offset.x, extent.width, surface.width)
        || !fits(place.offset.y, extent.height, surface.height)
    {
        return Err("its destination is not within the image");
    }
    let copy_from = |bytes| {
        let linear = Linear {
            bytes,
            row_length: region.buffer_row_length,
            image_height: region.buffer_image_height,
        };
        into_image(linear, place, extent)
    };
    let source = buffers.search(region.src_address, |bytes| copy_from(bytes).is_some());
    let copy = source.and_then(copy_from);
    Ok(Some(Transfer::Copy(
        copy.ok_or("its source is not within a buffer")?,
    )))
}
