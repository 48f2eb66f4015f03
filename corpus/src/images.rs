//! Images of any format and shape, filled with noise and read back without knowing their texels' size.

use crate::inputs::{HALF, Random, SINGLE};
use anyhow::Result;
use client::{
    Binding, Buffer, Device, Image, ImageInfo, ash,
    vk::{self, Format, ImageAspectFlags as Aspect, ImageViewType as Shape},
};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// That of the largest texel which an image can have.
const MOST_TEXEL_BYTES: usize = 16;

/// A multiple of the size of every texel and block.
const NOISE_STEP: u64 = 96;

/// `count` words of texels that are worth filtering.
pub fn noise(format: Format, count: usize) -> Vec<u32> {
    let (name, random) = (format!("{format:?}"), &mut Random(format.as_raw() as u64));
    let (is_astc, has_singles) = (name.starts_with("ASTC"), name.contains("32_SFLOAT"));
    let has_halves = name.contains("16_SFLOAT");
    let word = |index| {
        if has_singles {
            SINGLE.channel(random)
        } else if has_halves {
            HALF.channel(random) | HALF.channel(random) << 16
        } else if is_astc && index % 4 == 0 && index % 20 != 0 {
            // Few random blocks are valid. These have 4x4 weights, and one or two partitions.
            random.bits() & !0x17ff | [0x42, 0x53][index / 4 % 2]
        } else {
            random.bits()
        }
    };
    (0..count).map(word).map(|bits| bits as u32).collect()
}

/// An image full of noise. A volume has its layers as slices.
pub fn noisy(
    device: &Device,
    info: ImageInfo,
    shape: Shape,
    conversion: Option<vk::SamplerYcbcrConversion>,
) -> Result<Image> {
    let (image, slices) = create(device, info, shape, conversion)?;
    let texels = (info.size[0] * info.size[1] * info.layers) as usize;
    let words = match block_side(info.format) {
        1 => texels * MOST_TEXEL_BYTES / 4,
        _ => texels,
    };
    let source = device.buffer(&noise(info.format, words + 256))?;
    let mut regions = Vec::new();
    for level in 0..info.levels {
        for (aspect, [across, down]) in planes(&info) {
            let extent = info.level_extent(level);
            let extent = extent
                .width(extent.width / across)
                .height(extent.height / down);
            let region = vk::BufferImageCopy::default()
                .buffer_offset(NOISE_STEP * regions.len() as u64)
                .image_subresource(image.info.level(level).aspect_mask(aspect))
                .image_extent(extent.depth((slices >> level).max(1)));
            regions.push(region);
        }
    }
    device.run(|commands| {
        commands.transition(image, [vk::ImageLayout::UNDEFINED, GENERAL]);
        // SAFETY: the command buffer is recording, and the buffer is as large as any region.
        unsafe {
            (device.raw).cmd_copy_buffer_to_image(
                commands.raw,
                source.raw,
                image.raw,
                GENERAL,
                &regions,
            )
        };
        commands.barrier();
    })?;
    Ok(image)
}

/// The least that a format's blocks measure.
fn block_side(format: Format) -> u32 {
    if format!("{format:?}").contains("BLOCK") {
        4
    } else {
        1
    }
}

/// Each part that is copied on its own, and how many times narrower and lower than the image it is.
fn planes(info: &ImageInfo) -> Vec<(Aspect, [u32; 2])> {
    let name = format!("{:?}", info.format);
    let chroma = [
        1 + u32::from(name.contains("_42")),
        1 + u32::from(name.contains("_420")),
    ];
    let planes = [
        (Aspect::PLANE_0, [1, 1]),
        (Aspect::PLANE_1, chroma),
        (Aspect::PLANE_2, chroma),
    ];
    if let Some(count) = [2, 3]
        .into_iter()
        .find(|count| name.contains(&format!("{count}PLANE")))
    {
        return planes[..count].to_vec();
    }
    let aspects = [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL].into_iter();
    let present = aspects.filter(|&aspect| info.aspects().contains(aspect));
    present.map(|aspect| (aspect, [1, 1])).collect()
}

/// Also gives the number of slices. The view shows depth alone, where there is stencil too.
fn create(
    device: &Device,
    mut info: ImageInfo,
    shape: Shape,
    conversion: Option<vk::SamplerYcbcrConversion>,
) -> Result<(Image, u32)> {
    let mut description = vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D);
    let mut slices = 1;
    match shape {
        Shape::TYPE_1D_ARRAY => description.image_type = vk::ImageType::TYPE_1D,
        Shape::TYPE_3D => {
            (description.image_type, slices, info.layers) = (vk::ImageType::TYPE_3D, info.layers, 1)
        }
        Shape::CUBE_ARRAY => description.flags = vk::ImageCreateFlags::CUBE_COMPATIBLE,
        _ => {}
    }
    let description = description
        .format(info.format)
        .extent(info.level_extent(0).depth(slices))
        .mip_levels(info.levels)
        .array_layers(info.layers)
        .samples(info.samples)
        .usage(device.usage(&info));
    let aspect = match info.aspects().contains(Aspect::DEPTH) {
        true => Aspect::DEPTH,
        false => info.aspects(),
    };
    let mut view = vk::ImageViewCreateInfo::default()
        .view_type(shape)
        .format(info.format)
        .subresource_range(info.all_levels().aspect_mask(aspect));
    let mut conversion =
        conversion.map(|it| vk::SamplerYcbcrConversionInfo::default().conversion(it));
    if let Some(conversion) = &mut conversion {
        view = view.push_next(conversion);
    }
    // SAFETY: each object is new, and the image is bound to memory that meets its requirements.
    unsafe {
        let raw = device.own(
            device.raw.create_image(&description, None),
            ash::Device::destroy_image,
        )?;
        let memory = device.allocate(
            device.raw.get_image_memory_requirements(raw),
            Default::default(),
        )?;
        device.check(device.raw.bind_image_memory(raw, memory, 0))?;
        let view = device.own(
            device.raw.create_image_view(&view.image(raw), None),
            ash::Device::destroy_image_view,
        )?;
        Ok((Image { raw, view, info }, slices))
    }
}

/// The first level of each aspect, with zeros after it.
pub fn bytes_of(device: &Device, image: Image) -> Result<Vec<u8>> {
    let (info, mut bytes) = (image.info, Vec::new());
    for (aspect, _) in planes(&info) {
        let buffer = zeros(
            device,
            (info.size[0] * info.size[1]) as usize * MOST_TEXEL_BYTES,
        )?;
        let region = [vk::BufferImageCopy::default()
            .image_subresource(info.level(0).aspect_mask(aspect))
            .image_extent(info.level_extent(0))];
        device.run(|commands| {
            // SAFETY: the command buffer is recording, and the buffer has room for any texels.
            unsafe {
                (device.raw).cmd_copy_image_to_buffer(
                    commands.raw,
                    image.raw,
                    GENERAL,
                    buffer.raw,
                    &region,
                )
            };
            commands.barrier();
        })?;
        bytes.extend(device.read::<u8>(buffer)?);
    }
    Ok(bytes)
}

pub fn zeros(device: &Device, bytes: usize) -> Result<Buffer> {
    device.buffer(&vec![0_u8; bytes])
}

/// Runs a shader that includes `access.glsl` on a buffer of inputs, and gives its outputs.
pub fn access(device: &Device, code: &[u32], inputs: Buffer, resource: Binding) -> Result<Vec<u8>> {
    const MOST_OUTPUTS: usize = 6;
    const GROUP_BYTES: usize = 16 * size_of::<[f32; 4]>();
    let outputs = zeros(device, MOST_OUTPUTS * inputs.size)?;
    let pipeline = device.compute(
        code,
        &[
            Binding::Storage(inputs),
            Binding::Storage(outputs),
            resource,
        ],
    )?;
    device.run(|commands| {
        commands
            .bind(pipeline)
            .dispatch([(inputs.size / GROUP_BYTES) as u32, 1, 1])
    })?;
    device.read(outputs)
}
