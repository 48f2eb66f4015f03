//! Views of part of an image: one slice, some slices, or only its coarser levels.

use crate::harness::{Color, TestDevice, assert_close, device_with};
use anyhow::Result;
use client::{
    Binding, Image, ImageInfo,
    ash::{self, ext},
    vk::{self, Filter, Format, ImageUsageFlags as Usage, ImageViewType as Type},
};

/// Another view of an image, in its format.
pub fn view_of(device: &TestDevice, image: Image, info: vk::ImageViewCreateInfo) -> Result<Image> {
    let info = info.image(image.raw).format(image.info.format);
    // SAFETY: the image has memory, and the view is new.
    let view = unsafe {
        let created = device.raw.create_image_view(&info, None);
        device.own(created, ash::Device::destroy_image_view)?
    };
    Ok(Image { view, ..image })
}

/// Six squares of 2x2 floats.
#[derive(Clone, Copy, PartialEq)]
pub enum Shaped {
    Cube,
    Volume,
}

impl Shaped {
    pub fn image(self, device: &TestDevice, texels: &[f32]) -> Result<Image> {
        use vk::{ImageCreateFlags as Flags, ImageType as Kind};
        let (kind, flags, view_type, [depth, layers]) = match self {
            Self::Cube => (Kind::TYPE_2D, Flags::CUBE_COMPATIBLE, Type::CUBE, [1, 6]),
            Self::Volume => (
                Kind::TYPE_3D,
                Flags::TYPE_2D_VIEW_COMPATIBLE_EXT,
                Type::TYPE_3D,
                [6, 1],
            ),
        };
        let info = ImageInfo::new(Format::R32_SFLOAT, [2, 2]).layers(layers);
        let (extent, general) = (info.level_extent(0).depth(depth), vk::ImageLayout::GENERAL);
        let described = vk::ImageCreateInfo::default()
            .flags(flags)
            .image_type(kind)
            .format(info.format)
            .extent(extent)
            .mip_levels(1)
            .array_layers(layers)
            .samples(info.samples)
            .usage(Usage::SAMPLED | Usage::STORAGE | Usage::TRANSFER_DST);
        let source = device.buffer(texels)?;
        // SAFETY: the image is new, and gets memory and a layout before it is filled.
        let raw = unsafe {
            let created = device.raw.create_image(&described, None);
            let raw = device.own(created, ash::Device::destroy_image)?;
            let needs = device.raw.get_image_memory_requirements(raw);
            let wanted = vk::MemoryAllocateInfo::default().allocation_size(needs.size);
            let allocated = device.raw.allocate_memory(&wanted, None);
            let memory = device.own(allocated, ash::Device::free_memory)?;
            device.raw.bind_image_memory(raw, memory, 0)?;
            let transition = [vk::ImageMemoryBarrier2::default()
                .dst_stage_mask(vk::PipelineStageFlags2::TRANSFER)
                .dst_access_mask(vk::AccessFlags2::TRANSFER_WRITE)
                .new_layout(general)
                .image(raw)
                .subresource_range(info.all_levels())];
            let dependency = vk::DependencyInfo::default().image_memory_barriers(&transition);
            let whole = [vk::BufferImageCopy::default()
                .image_subresource(info.level(0))
                .image_extent(extent)];
            device.run(|commands| {
                device.raw.cmd_pipeline_barrier2(commands.raw, &dependency);
                (device.raw).cmd_copy_buffer_to_image(
                    commands.raw,
                    source.raw,
                    raw,
                    general,
                    &whole,
                );
                commands.barrier();
            })?;
            raw
        };
        let whole = vk::ImageViewCreateInfo::default()
            .view_type(view_type)
            .subresource_range(info.all_levels());
        let view = vk::ImageView::null();
        view_of(device, Image { raw, view, info }, whole)
    }
}

/// Each texel holds ten times its slice, and its place in the slice.
fn volume() -> Result<(TestDevice, Image)> {
    let device = device_with(
        &[
            ext::image_2d_view_of_3d::NAME,
            ext::image_sliced_view_of_3d::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceImage2DViewOf3DFeaturesEXT::default()
                .image2_d_view_of3_d(true)
                .sampler2_d_view_of3_d(true),
            &mut vk::PhysicalDeviceImageSlicedViewOf3DFeaturesEXT::default()
                .image_sliced_view_of3_d(true),
        ],
    )?;
    let texels = Vec::from_iter((0..24).map(|index| (index / 4 * 10 + index % 4) as f32));
    let image = Shaped::Volume.image(&device, &texels)?;
    Ok((device, image))
}

/// Runs `body` once, with a view of floats as both `sampled` and `stored`.
fn probe(device: &TestDevice, image: Image, dimensions: u32, body: &str) -> Result<Color> {
    let shader = format!(
        "layout(binding = 0) uniform sampler{dimensions}D sampled;
        layout(binding = 1, r32f) uniform image{dimensions}D stored;
        void main() {{ {body} }}"
    );
    let sampler = device.sampler(Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE)?;
    let bindings = [
        Binding::Texture(image, sampler),
        Binding::StorageImage(image),
    ];
    Ok(device.shade([1, 1], &shader, &bindings)?[0])
}

#[test]
fn a_flat_view_of_a_volume_is_one_slice() -> Result<()> {
    let (device, volume) = volume()?;
    let info = vk::ImageViewCreateInfo::default()
        .view_type(Type::TYPE_2D)
        .subresource_range(volume.info.all_levels().base_array_layer(4));
    let body = "
        color = vec4(texture(sampled, vec2(0.5)).r, imageLoad(stored, ivec2(0, 1)).r, 0, 0);
        imageStore(stored, ivec2(1), vec4(99));";
    let slice = view_of(&device, volume, info)?;
    assert_eq!(probe(&device, slice, 2, body)?, [41.5, 42.0, 0.0, 0.0]);
    let column = "for (int z = 0; z < 4; z++) color[z] = imageLoad(stored, ivec3(1, 1, z + 2)).r;";
    assert_eq!(probe(&device, volume, 3, column)?, [23.0, 33.0, 99.0, 53.0]);
    Ok(())
}

#[test]
fn slices_narrow_a_storage_image_but_not_a_texture() -> Result<()> {
    let (device, volume) = volume()?;
    let body = "color = vec4(imageSize(stored).z, imageLoad(stored, ivec3(1, 0, 1)).r,
        imageLoad(stored, ivec3(1, 0, 2)).r, texelFetch(sampled, ivec3(1, 0, 1), 0).r);";
    for (count, expected) in [
        (2, [2.0, 41.0, 0.0, 11.0]),
        (vk::REMAINING_3D_SLICES_EXT, [3.0, 41.0, 51.0, 11.0]),
    ] {
        let mut slices = vk::ImageViewSlicedCreateInfoEXT::default()
            .slice_offset(3)
            .slice_count(count);
        let info = vk::ImageViewCreateInfo::default()
            .view_type(Type::TYPE_3D)
            .subresource_range(volume.info.all_levels())
            .push_next(&mut slices);
        let sliced = view_of(&device, volume, info)?;
        assert_eq!(probe(&device, sliced, 3, body)?, expected);
    }
    Ok(())
}

#[test]
fn a_least_level_of_detail_hides_finer_levels_from_all_but_storage() -> Result<()> {
    let device = device_with(
        &[ext::image_view_min_lod::NAME, c"VK_KHR_robustness2"],
        &mut [
            &mut vk::PhysicalDeviceImageViewMinLodFeaturesEXT::default().min_lod(true),
            &mut vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_image_access2(true),
        ],
    )?;
    let image = device.image(ImageInfo::new(Format::R32_SFLOAT, [16, 16]).mipmapped())?;
    for level in 0..5 {
        device.upload(image, level, &vec![10.0 + level as f32; 256 >> (2 * level)])?;
    }
    let samples = "color = vec4(textureLod(sampled, place, 0).r, textureLod(sampled, place, 2).r,
        texture(sampled, vec2(0)).r, textureQueryLod(sampled, vec2(0)).x);";
    let texels =
        "color = vec4(texelFetch(sampled, ivec2(0), 0).r, texelFetch(sampled, ivec2(0), 1).r,
        textureGather(sampled, place).x, imageLoad(stored, ivec2(0)).r);";
    // The view starts at level 1, and the limit counts from the image's level 0.
    for (min_lod, expected) in [
        (0.5, [[11.0, 13.0, 11.0, 0.0], [11.0, 12.0, 11.0, 11.0]]),
        (1.5, [[11.5, 13.0, 11.5, 0.5], [11.0, 12.0, 11.0, 11.0]]),
        (2.25, [[12.25, 13.0, 12.25, 1.25], [0.0, 12.0, 0.0, 11.0]]),
    ] {
        let mut limit = vk::ImageViewMinLodCreateInfoEXT::default().min_lod(min_lod);
        let info = vk::ImageViewCreateInfo::default()
            .view_type(Type::TYPE_2D)
            .subresource_range(image.info.all_levels().base_mip_level(1).level_count(4))
            .push_next(&mut limit);
        let view = view_of(&device, image, info)?;
        let seen = [
            probe(&device, view, 2, samples)?,
            probe(&device, view, 2, texels)?,
        ];
        assert_close(&seen, &expected, 0.01);
    }
    Ok(())
}
