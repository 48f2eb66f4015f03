//! Partly resident images. Most are of 32-bit texels, so a block is 128 by 128.

use crate::{
    harness::{RED, TestDevice, device, grid},
    sparse_binding::{BLOCK, UNBOUND, assert_refused, blocks},
};
use anyhow::Result;
use client::{
    Attachment, Binding, Image, ImageInfo, Pass,
    vk::{self, Format, ImageCreateFlags as Flags},
};

/// Three blocks by two, of which the last column and row are partly used.
const SIZE: [u32; 2] = [300, 200];

/// An image, and memory of 16 blocks.
fn unbound(device: &TestDevice, info: ImageInfo) -> Result<(Image, vk::DeviceMemory)> {
    let (image, needs) =
        device.sparse_image(info, Flags::SPARSE_RESIDENCY | Flags::SPARSE_ALIASED)?;
    Ok((image, device.sparse_memory(needs, 16)?))
}

fn words(device: &TestDevice) -> Result<(Image, vk::DeviceMemory)> {
    unbound(device, ImageInfo::new(Format::R32_UINT, SIZE))
}

/// Gives the block at a column and a row of the first level the `block` of some memory.
fn tile(
    [column, row]: [u32; 2],
    memory: vk::DeviceMemory,
    block: u64,
) -> vk::SparseImageMemoryBind {
    let (x, y) = (128 * column, 128 * row);
    vk::SparseImageMemoryBind::default()
        .subresource(vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR))
        .offset(vk::Offset3D::default().x(x as i32).y(y as i32))
        .extent(
            vk::Extent2D {
                width: 128.min(SIZE[0] - x),
                height: 128.min(SIZE[1] - y),
            }
            .into(),
        )
        .memory(memory)
        .memory_offset(block * BLOCK)
}

fn bind(device: &TestDevice, image: Image, binds: &[vk::SparseImageMemoryBind]) -> Result<()> {
    let binds = vk::SparseImageMemoryBindInfo::default()
        .image(image.raw)
        .binds(binds);
    device.bind_sparse(vk::BindSparseInfo::default().image_binds(&[binds]))
}

/// The word that fills each block, row by row.
fn summary(device: &TestDevice, image: Image) -> Result<Vec<u32>> {
    let texels = device.download::<u32>(image)?;
    let corner = |x, y| texels[(128 * (y * SIZE[0] + x)) as usize];
    assert!(texels == grid(SIZE, |x, y| corner(x / 128, y / 128)));
    Ok(grid([3, 2], corner))
}

#[test]
fn blocks_have_the_standard_shapes() -> Result<()> {
    use vk::ImageType as Type;
    let device = device()?;
    for (format, kind, samples, expected) in [
        (Format::R8_UNORM, Type::TYPE_2D, 1, Some([256, 256, 1])),
        (
            Format::R16G16B16A16_SFLOAT,
            Type::TYPE_2D,
            1,
            Some([128, 64, 1]),
        ),
        (
            Format::BC1_RGB_UNORM_BLOCK,
            Type::TYPE_2D,
            1,
            Some([512, 256, 1]),
        ),
        (Format::D16_UNORM, Type::TYPE_2D, 2, Some([128, 128, 1])),
        (Format::R8G8B8A8_UNORM, Type::TYPE_2D, 8, Some([32, 64, 1])),
        (Format::R8_UNORM, Type::TYPE_3D, 1, Some([64, 32, 32])),
        (Format::R32_UINT, Type::TYPE_3D, 1, Some([32, 32, 16])),
        (Format::R32G32_UINT, Type::TYPE_3D, 1, Some([32, 16, 16])),
        (Format::R32G32B32_UINT, Type::TYPE_2D, 1, None),
        (Format::R8_UNORM, Type::TYPE_1D, 1, None),
    ] {
        // SAFETY: the physical device is this instance's.
        let found = unsafe {
            device
                .instance
                .raw
                .get_physical_device_sparse_image_format_properties(
                    device.instance.physical_device,
                    format,
                    kind,
                    vk::SampleCountFlags::from_raw(samples),
                    vk::ImageUsageFlags::SAMPLED,
                    vk::ImageTiling::OPTIMAL,
                )
        };
        let shape = found.first().map(|found| found.image_granularity);
        assert_eq!(
            shape.map(|shape| [shape.width, shape.height, shape.depth]),
            expected,
            "{format:?}"
        );
    }
    Ok(())
}

#[test]
fn texels_follow_their_memory_from_block_to_block() -> Result<()> {
    let device = device()?;
    let (image, memory) = words(&device)?;
    let two_by_two = tile([0, 0], memory, 0).extent(
        vk::Extent2D {
            width: 256,
            height: 200,
        }
        .into(),
    );
    bind(&device, image, &[two_by_two])?;
    device.upload(image, 0, &grid(SIZE, |x, y| 1 + x / 128 + 10 * (y / 128)))?;
    assert_eq!(summary(&device, image)?, [1, 2, 0, 11, 12, 0]);
    let moves = [
        tile([0, 0], UNBOUND, 0),
        tile([2, 1], memory, 0),
        tile([1, 0], memory, 9),
        tile([0, 1], memory, 1),
    ];
    bind(&device, image, &moves)?;
    assert_eq!(summary(&device, image)?, [0, 0, 0, 2, 12, 1]);
    Ok(())
}

#[test]
fn every_kind_of_write_reaches_aliases_and_no_unbound_block() -> Result<()> {
    let device = device()?;
    let ((image, memory), (alias, _)) = (words(&device)?, words(&device)?);
    bind(&device, image, &[tile([1, 0], memory, 3)])?;
    bind(
        &device,
        alias,
        &[tile([0, 0], memory, 3), tile([2, 1], memory, 3)],
    )?;
    let expect = |word| {
        assert_eq!(summary(&device, image)?, [0, word, 0, 0, 0, 0]);
        assert_eq!(summary(&device, alias)?, [word, 0, 0, 0, 0, word]);
        anyhow::Ok(())
    };
    device.run(|commands| commands.clear_image(image, [f32::from_bits(1); 4]))?;
    expect(1)?;
    let pass = Pass::new(&[Attachment::color(image, [f32::from_bits(2); 4])]);
    device.run(|commands| commands.render(&pass, || {}))?;
    expect(2)?;
    let source = device.texture(ImageInfo::new(Format::R32_UINT, [1, 1]), &[3])?;
    device.run(|commands| commands.blit((source, 0), (image, 0), vk::Filter::NEAREST))?;
    expect(3)?;
    for (write, word) in [
        ("imageStore(image, at, uvec4(4))", 4),
        ("imageAtomicAdd(image, at, 1)", 5),
    ] {
        let shader = glsl::compute(&format!(
            "layout(local_size_x = 100) in; layout(binding = 0, r32ui) uniform uimage2D image;
            void main() {{ ivec2 at = ivec2(gl_GlobalInvocationID); {write}; }}"
        ));
        let pipeline = device.compute(&shader, &[Binding::StorageImage(image)])?;
        device.run(|commands| commands.bind(pipeline).dispatch([3, 200, 1]))?;
        expect(word)?;
    }
    let patch = device.texture(
        ImageInfo::new(Format::R32_UINT, [128, 128]),
        &[6; 128 * 128],
    )?;
    device.run(|commands| commands.copy_image((patch, [0, 0]), (alias, [0, 0]), [128, 128]))?;
    expect(6)
}

#[test]
fn a_shader_learns_whether_all_the_texels_that_count_are_resident() -> Result<()> {
    let device = device()?;
    let info = ImageInfo::new(Format::R8G8B8A8_UNORM, SIZE).mipmapped();
    let ((image, memory), ordinary) = (unbound(&device, info)?, device.image(info)?);
    bind(&device, image, &[tile([0, 0], memory, 0)])?;
    let sampler = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?;
    let cases = [
        (
            "sparseTexelFetchARB(image, ivec2(127, 127), 0, texel)",
            true,
        ),
        ("sparseTexelFetchARB(image, ivec2(128, 0), 0, texel)", false),
        ("sparseTexelFetchARB(image, ivec2(0), 1, texel)", false),
        ("sparseImageLoadARB(storage, ivec2(5, 127), texel)", true),
        ("sparseImageLoadARB(storage, ivec2(5, 128), texel)", false),
        (
            "sparseTextureLodARB(image, vec2(127.25, 9) / size, 0, texel)",
            true,
        ),
        (
            "sparseTextureLodARB(image, vec2(127.75, 9) / size, 0, texel)",
            false,
        ),
        (
            "sparseTextureLodARB(image, vec2(0.25, 9) / size, 0, texel)",
            false,
        ),
        (
            "sparseTextureLodARB(image, vec2(9) / size, 0.5, texel)",
            false,
        ),
        (
            "sparseTextureGatherARB(image, vec2(127, 9) / size, texel, 0)",
            true,
        ),
        (
            "sparseTextureGatherARB(image, vec2(128, 9) / size, texel, 0)",
            false,
        ),
        (
            "sparseTextureGatherOffsetsARB(image, vec2(126, 9) / size, offsets, texel, 0)",
            true,
        ),
        (
            "sparseTextureGatherOffsetsARB(image, vec2(127, 9) / size, offsets, texel, 0)",
            false,
        ),
    ];
    let steps = cases.map(|(read, _)| {
        format!("code = {read}; results[count++] = vec2(sparseTexelsResidentARB(code), texel.r);")
    });
    let shader = glsl::compute(&format!(
        "#extension GL_ARB_sparse_texture2 : require
        layout(binding = 0) uniform sampler2D image;
        layout(binding = 1, rgba8) uniform image2D storage;
        layout(binding = 2) buffer Results {{ vec2 results[]; }};
        const ivec2 offsets[4] = ivec2[](ivec2(0), ivec2(1, 0), ivec2(2, 0), ivec2(0, 1));
        void main() {{ vec2 size = vec2(300, 200); vec4 texel; int code, count = 0; {} }}",
        steps.concat()
    ));
    let ask = |image| {
        let results = device.buffer(&cases.map(|_| [9.0_f32; 2]))?;
        let bindings = [
            Binding::Texture(image, sampler),
            Binding::StorageImage(image),
            Binding::Storage(results),
        ];
        let pipeline = device.compute(&shader, &bindings)?;
        device.run(|commands| {
            commands.clear_image(image, RED);
            commands.bind(pipeline).dispatch([1; 3]);
        })?;
        device.read::<[f32; 2]>(results)
    };
    for ([is_resident, red], (read, expected)) in ask(image)?.into_iter().zip(cases) {
        assert_eq!(is_resident == 1.0, expected, "{read}");
        assert!(red == 1.0 || !expected, "{read}");
    }
    assert_eq!(ask(ordinary)?, cases.map(|_| [1.0; 2]));
    // The tail is all levels but the first, and so an opaque bind of everything takes it in.
    // SAFETY: the image is this device's.
    let tail = unsafe { device.raw.get_image_sparse_memory_requirements(image.raw) }[0];
    assert_eq!(
        (tail.image_mip_tail_first_lod, tail.image_mip_tail_offset),
        (1, 6 * BLOCK)
    );
    device.bind_opaque_blocks(
        image,
        &[blocks(0..6 + tail.image_mip_tail_size / BLOCK, memory, 0)],
    )?;
    assert_eq!(ask(image)?, cases.map(|_| [1.0; 2]));
    Ok(())
}

#[test]
fn a_region_that_is_not_whole_blocks_of_the_image_is_refused() -> Result<()> {
    let device = device()?;
    let info = ImageInfo::new(Format::R32_UINT, SIZE).mipmapped();
    let (image, memory) = unbound(&device, info)?;
    let good = tile([0, 0], memory, 0);
    let (place, origin) = (good.subresource, good.offset);
    for (bad, cause) in [
        (good.offset(origin.x(64)), "are not whole blocks of 128"),
        (
            good.extent(good.extent.height(100)),
            "are not whole blocks of 128",
        ),
        (good.offset(origin.x(256)), "inside the level"),
        (good.offset(origin.y(-128)), "inside the level"),
        (good.extent(good.extent.depth(u32::MAX)), "inside the level"),
        (good.subresource(place.mip_level(1)), "mip tail"),
        (good.subresource(place.array_layer(1)), "no layer 1"),
        (
            good.subresource(place.aspect_mask(vk::ImageAspectFlags::DEPTH)),
            "aspect",
        ),
        (
            good.extent(good.extent.width(300))
                .memory_offset(14 * BLOCK),
            "inside the memory",
        ),
    ] {
        assert_refused(bind(&device, image, &[bad]), cause);
    }
    let (opaque, _) = device.sparse_image(info, Flags::empty())?;
    assert_refused(bind(&device, opaque, &[good]), "SPARSE_RESIDENCY");
    Ok(())
}
