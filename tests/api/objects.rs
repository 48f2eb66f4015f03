//! What the host does to objects with no queue.

use crate::harness::{device, extended_device};
use anyhow::Result;
use client::{
    ImageInfo,
    ash::{self, ext},
    vk,
};

#[test]
fn private_data_belongs_to_one_slot_and_one_object_and_starts_as_zero() -> Result<()> {
    let device = device()?;
    let (raw, fences) = (&device.raw, [device.fence()?, device.fence()?]);
    // SAFETY: the slots and fences are this device's, and each slot is destroyed once.
    unsafe {
        let old = raw.create_private_data_slot(&Default::default(), None)?;
        raw.set_private_data(fences[1], old, 9)?;
        raw.destroy_private_data_slot(old, None);
        let slot = || {
            device.own(
                raw.create_private_data_slot(&Default::default(), None),
                ash::Device::destroy_private_data_slot,
            )
        };
        let slots = [slot()?, slot()?];
        raw.set_private_data(fences[0], slots[0], 1)?;
        raw.set_private_data(fences[0], slots[0], u64::MAX)?;
        raw.set_private_data(fences[1], slots[1], 3)?;
        let values = fences.map(|fence| slots.map(|slot| raw.get_private_data(fence, slot)));
        assert_eq!(values, [[u64::MAX, 0], [0, 3]]);
    }
    Ok(())
}

#[test]
fn the_host_copies_rectangles_to_and_from_an_image() -> Result<()> {
    let device = extended_device()?;
    let info = ImageInfo {
        usage: vk::ImageUsageFlags::HOST_TRANSFER_EXT,
        ..ImageInfo::new(vk::Format::R32_UINT, [3, 2])
    };
    let (image, layout) = (device.texture(info, &[9_u32; 6])?, vk::ImageLayout::GENERAL);
    let (source, mut row) = ([1_u32, 2, 0, 0, 3, 4], [0_u32; 3]);
    let inward = [vk::MemoryToImageCopyEXT::default()
        .host_pointer(source.as_ptr().cast())
        .memory_row_length(4)
        .image_subresource(info.level(0))
        .image_offset(vk::Offset3D::default().x(1))
        .image_extent(info.level_extent(0).width(2))];
    let outward = [vk::ImageToMemoryCopyEXT::default()
        .host_pointer(row.as_mut_ptr().cast())
        .image_subresource(info.level(0))
        .image_offset(vk::Offset3D::default().y(1))
        .image_extent(info.level_extent(0).height(1))];
    let functions = ext::host_image_copy::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the image is idle, and both regions fit it and their arrays.
    unsafe {
        functions.copy_memory_to_image(
            &vk::CopyMemoryToImageInfoEXT::default()
                .dst_image(image.raw)
                .dst_image_layout(layout)
                .regions(&inward),
        )?;
        functions.copy_image_to_memory(
            &vk::CopyImageToMemoryInfoEXT::default()
                .src_image(image.raw)
                .src_image_layout(layout)
                .regions(&outward),
        )?;
    }
    assert_eq!(row, [9, 3, 4]);
    assert_eq!(device.download::<u32>(image)?, [9, 1, 2, 9, 3, 4]);
    Ok(())
}
