//! Views of one layer or slice, and of formats with four bits.

use crate::{
    harness::TestDevice,
    latest::{latest_device, newer_properties},
    views::view_of,
};
use anyhow::Result;
use client::{
    Binding, Image, ImageInfo,
    ash::{self},
    vk::{
        self, Format, ImageCreateFlags as Flags, ImageLayout as Layout, ImageUsageFlags as Usage,
    },
};

#[test]
fn opaque_black_is_black_in_the_formats_of_four_bits() -> Result<()> {
    let device = latest_device()?;
    assert_eq!(
        newer_properties::<[u32; 3]>(&device, 1_000_630_001)[0],
        vk::TRUE
    );
    let border = vk::SamplerCreateInfo::default()
        .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::FLOAT_OPAQUE_BLACK);
    let shader = "layout(binding = 0) uniform sampler2D image; void main() { color = texture(image, vec2(3)); }";
    for format in [Format::B4G4R4A4_UNORM_PACK16, Format::R4G4B4A4_UNORM_PACK16] {
        let image = device.image(ImageInfo::new(format, [1, 1]))?;
        let texture = Binding::Texture(image, device.create_sampler(&border)?);
        assert_eq!(
            device.shade([1, 1], shader, &[texture])?,
            [[0.0, 0.0, 0.0, 1.0]]
        );
    }
    Ok(())
}

/// An image of words in the general layout, and a view of one of its layers or slices. A sparse one
/// has no memory.
fn words(
    device: &TestDevice,
    described: vk::ImageCreateInfo,
    view_type: vk::ImageViewType,
    layer: u32,
) -> Result<Image> {
    let info = ImageInfo::new(
        Format::R32_UINT,
        [described.extent.width, described.extent.height],
    );
    let described = described
        .format(info.format)
        .mip_levels(1)
        .samples(info.samples)
        .usage(Usage::SAMPLED | Usage::STORAGE | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
    // SAFETY: the image is new, and is bound to new memory that meets its requirements.
    let raw = unsafe {
        let raw = device.own(
            device.raw.create_image(&described, None),
            ash::Device::destroy_image,
        )?;
        if !described.flags.contains(Flags::SPARSE_BINDING) {
            let needs = device.raw.get_image_memory_requirements(raw);
            (device.raw).bind_image_memory(raw, device.allocate(needs, Default::default())?, 0)?;
        }
        raw
    };
    let view = vk::ImageView::null();
    let whole = Image {
        raw,
        view,
        info: info.layers(vk::REMAINING_ARRAY_LAYERS),
    };
    device.run(|commands| commands.transition(whole, [Layout::UNDEFINED, Layout::GENERAL]))?;
    let part = vk::ImageViewCreateInfo::default()
        .view_type(view_type)
        .subresource_range(info.all_levels().base_array_layer(layer));
    view_of(device, Image { info, ..whole }, part)
}

fn shaped(
    kind: vk::ImageType,
    [width, height, depth]: [u32; 3],
    flags: Flags,
) -> vk::ImageCreateInfo<'static> {
    vk::ImageCreateInfo::default()
        .flags(flags)
        .image_type(kind)
        .extent(vk::Extent3D {
            width,
            height,
            depth,
        })
        .array_layers(1)
}

/// Runs `body` with the image as `stored` and as `sampled`, and returns what it sets `result` to.
fn probe(device: &TestDevice, image: Image, shape: &str, body: &str) -> Result<[u32; 4]> {
    let shader = glsl::compute(&format!(
        "#extension GL_ARB_sparse_texture2 : require
        layout(binding = 0) buffer Result {{ uvec4 result; }};
        layout(binding = 1, r32ui) coherent uniform uimage{shape} stored;
        layout(binding = 2) uniform usampler{shape} sampled;
        void main() {{ {body} }}"
    ));
    let result = device.buffer(&[0_u32; 4])?;
    let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
    let bindings = [
        Binding::Storage(result),
        Binding::StorageImage(image),
        Binding::Texture(image, sampler),
    ];
    let pipeline = device.compute(&shader, &bindings)?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    Ok(device.read(result)?[0])
}

#[test]
fn a_view_of_one_layer_is_an_array_or_not_as_the_shader_likes() -> Result<()> {
    use vk::{ImageType as Kind, ImageViewType as Type};
    let device = latest_device()?;
    // Each shape has the place of a texel, and a wrong layer where it can have one.
    for (kind, view_type, shape, texel, place) in [
        (
            Kind::TYPE_1D,
            Type::TYPE_1D,
            "1DArray",
            "ivec2(1, 0)",
            "vec2(0.75, 5)",
        ),
        (Kind::TYPE_1D, Type::TYPE_1D_ARRAY, "1D", "1", "0.75"),
        (
            Kind::TYPE_2D,
            Type::TYPE_2D,
            "2DArray",
            "ivec3(1, 0, 0)",
            "vec3(0.75, 0.5, 5)",
        ),
        (
            Kind::TYPE_2D,
            Type::TYPE_2D_ARRAY,
            "2D",
            "ivec2(1, 0)",
            "vec2(0.75, 0.5)",
        ),
    ] {
        let described = shaped(kind, [2, 1, 1], Flags::from_raw(1 << 22)).array_layers(3);
        let image = words(&device, described, view_type, 1)?;
        let layers = Image {
            info: image.info.layers(3),
            ..image
        };
        device.upload(layers, 0, &[0, 1, 2, 3, 4, 5_u32])?;
        let size = match shape {
            "1D" => "imageSize(stored) - 1",
            "2DArray" => "imageSize(stored).z",
            _ => "imageSize(stored).y",
        };
        let body = format!(
            "result = uvec4(textureLod(sampled, {place}, 0).x, texelFetch(sampled, {texel}, 0).x,
                imageLoad(stored, {texel}).x, {size});
            imageStore(stored, {texel}, uvec4(9));"
        );
        assert_eq!(
            probe(&device, image, shape, &body)?,
            [3, 3, 3, 1],
            "{shape}"
        );
        assert_eq!(device.download::<u32>(layers)?, [0, 1, 2, 9, 4, 5]);
    }
    Ok(())
}

#[test]
fn a_slice_of_a_sparse_volume_has_the_residency_of_its_block() -> Result<()> {
    let device = latest_device()?;
    assert_eq!(
        newer_properties::<[u32; 2]>(&device, 1_000_584_001)[0],
        vk::TRUE
    );
    let flags =
        Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY | Flags::TYPE_2D_VIEW_COMPATIBLE_EXT;
    let body = "imageStore(stored, ivec2(3, 4), uvec4(7));
        uvec4 texel;
        result.x = uint(sparseTexelsResidentARB(sparseImageLoadARB(stored, ivec2(3, 4), texel)));
        result.y = texel.x;
        result.z = uint(sparseTexelsResidentARB(sparseTextureLodARB(sampled, vec2(0.9), 0, texel)));";
    // A block is 16 slices deep, and only the second has memory.
    for (slice, expected) in [(15, [0; 4]), (17, [1, 7, 1, 0])] {
        let described = shaped(vk::ImageType::TYPE_3D, [32, 32, 32], flags);
        let image = words(&device, described, vk::ImageViewType::TYPE_2D, slice)?;
        // SAFETY: the image is this device's.
        let needs = unsafe { device.raw.get_image_memory_requirements(image.raw) };
        let block = [vk::SparseImageMemoryBind::default()
            .subresource(vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR))
            .offset(vk::Offset3D::default().z(16))
            .extent(described.extent.depth(16))
            .memory(device.sparse_memory(needs, 1)?)];
        let binds = [vk::SparseImageMemoryBindInfo::default()
            .image(image.raw)
            .binds(&block)];
        device.bind_sparse(vk::BindSparseInfo::default().image_binds(&binds))?;
        assert_eq!(probe(&device, image, "2D", body)?, expected);
    }
    Ok(())
}

#[test]
fn discarding_one_slice_keeps_the_others_and_copies_need_no_alignment() -> Result<()> {
    let device = latest_device()?;
    let described = shaped(
        vk::ImageType::TYPE_3D,
        [1, 1, 2],
        Flags::TYPE_2D_ARRAY_COMPATIBLE,
    )
    .sharing_mode(vk::SharingMode::CONCURRENT)
    .queue_family_indices(&[0]);
    let volume = words(&device, described, vk::ImageViewType::TYPE_3D, 0)?;
    let bytes = device.image(ImageInfo::new(Format::R8_UINT, [3, 1]))?;
    let (from, to) = (
        device.buffer(&[1, 2, 3, 4, 5, 6, 7, 8_u8])?,
        device.buffer(&[0_u8; 8])?,
    );
    let copy = |image: Image, offset, z| {
        [vk::BufferImageCopy::default()
            .buffer_offset(offset)
            .image_subresource(image.info.level(0))
            .image_offset(vk::Offset3D::default().z(z))
            .image_extent(image.info.level_extent(0))]
    };
    // SAFETY: each region is inside its buffer and its image.
    device.run(|commands| unsafe {
        let (raw, general) = (&device.raw, Layout::GENERAL);
        raw.cmd_copy_buffer_to_image(
            commands.raw,
            from.raw,
            volume.raw,
            general,
            &copy(volume, 4, 1),
        );
        raw.cmd_copy_buffer_to_image(
            commands.raw,
            from.raw,
            bytes.raw,
            general,
            &copy(bytes, 1, 0),
        );
        commands.transition(volume, [Layout::UNDEFINED, general]);
        commands.barrier();
        raw.cmd_copy_image_to_buffer(
            commands.raw,
            volume.raw,
            general,
            to.raw,
            &copy(volume, 0, 1),
        );
        raw.cmd_copy_image_to_buffer(commands.raw, bytes.raw, general, to.raw, &copy(bytes, 5, 0));
        commands.barrier();
    })?;
    assert_eq!(device.read::<u8>(to)?, [5, 6, 7, 8, 0, 2, 3, 4]);
    Ok(())
}
