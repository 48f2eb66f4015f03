//! Indices, offsets and coordinates that are out of range read zeros and write nothing.

use crate::harness::{
    CLEAR, GREEN, PASS_THROUGH, RED, VERTEX_COLOR, band, device, extended_device, sketch,
};
use anyhow::Result;
use client::{Binding, Graphics, ImageInfo, vk};

#[test]
fn texels_outside_an_image_read_zero_and_are_not_written() -> Result<()> {
    let shader = glsl::compute(
        "
        layout(local_size_x = 5) in;
        layout(binding = 0) buffer Data { ivec2 data[]; };
        layout(binding = 1, r32i) uniform iimage2D image;
        layout(binding = 2) uniform isampler2D sampled;
        void main() {
            ivec2 place = data[gl_LocalInvocationIndex];
            imageStore(image, place, ivec4(1));
            imageAtomicAdd(image, place, 1);
            int stored = imageLoad(image, place).r;
            int fetched = texelFetch(sampled, place, 0).r;
            fetched += texelFetch(sampled, ivec2(0), place.x | place.y).r;
            data[gl_LocalInvocationIndex] = ivec2(stored, fetched);
        }",
    );
    let device = extended_device()?;
    let places = device.buffer(&[[2, 0], [-1, 1], [0, 2], [i32::MIN, 0], [i32::MAX; 2]])?;
    let image = device.texture(ImageInfo::new(vk::Format::R32_SINT, [2, 2]), &[7; 4])?;
    let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
    let pipeline = device.compute(
        &shader,
        &[
            Binding::Storage(places),
            Binding::StorageImage(image),
            Binding::Texture(image, sampler),
        ],
    )?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    assert_eq!(device.read::<i32>(places)?, [0; 10]);
    assert_eq!(device.download::<i32>(image)?, [7; 4]);
    Ok(())
}

#[test]
fn private_and_shared_arrays_end_where_they_say() -> Result<()> {
    let shader = "
        layout(binding = 0) buffer Data { uint data[]; };
        shared uint group[4];
        void main() {
            uint index = data[gl_WorkGroupID.x], own[4] = uint[](1, 1, 1, 1);
            group = own;
            own[index] = 50;
            group[index] = 50;
            data[gl_WorkGroupID.x] = own[index] + group[index] + own[0] + group[0];
        }";
    assert_eq!(
        device()?.transform(shader, &[3, 4, 1 << 20, u32::MAX], [4, 1, 1])?,
        [102, 2, 2, 2]
    );
    Ok(())
}

#[test]
fn an_index_whose_offset_overflows_does_not_wrap_into_the_buffer() -> Result<()> {
    let shader = "
        layout(binding = 0) buffer Data { uint index, found, data[]; };
        void main() { found = data[index]; data[index] = 99; }";
    for index in [
        (1 << 29) - 2,
        (1 << 30) - 3,
        (1 << 30) - 1,
        1 << 30,
        1 << 31,
    ] {
        assert_eq!(
            device()?.transform(shader, &[index, 5, 7], [1; 3])?,
            [index, 0, 7]
        );
    }
    Ok(())
}

#[test]
fn empty_draws_stray_indices_and_wild_positions_leave_the_rest_of_the_pass_alone() -> Result<()> {
    let device = device()?;
    let (vertex, fragment) = (glsl::vertex(PASS_THROUGH), glsl::fragment(VERTEX_COLOR));
    let graphics = Graphics {
        attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
        ..Graphics::new(&vertex, &fragment)
    };
    let wild = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN].map(|x| band(x, x / 2.0, 0.0, CLEAR));
    let vertices = device.buffer(
        &[
            [band(-1.0, 0.0, 0.0, GREEN), band(0.0, 1.0, 0.0, RED)].concat(),
            wild.concat(),
        ]
        .concat(),
    )?;
    let indices = device.buffer(&[36, 1 << 27, u32::MAX])?;
    let pixels = device.render([4, 1], graphics, |commands| {
        commands
            .vertices(vertices)
            .indices(indices, vk::IndexType::UINT32);
        commands.draw(12..36, 0..1);
        commands.draw(0..6, 0..1);
        commands.draw(6..6, 0..1);
        commands.draw(6..8, 0..1);
        commands.draw(6..12, 0..0);
        commands.draw(u32::MAX - 6..u32::MAX, 0..1);
        commands.draw_indexed(0..9, 0, 0..1);
        commands.draw_indexed(u32::MAX - 3..u32::MAX, i32::MIN, 0..1);
        commands.scissor(vk::Rect2D::default()).draw(6..12, 0..1);
    })?;
    assert_eq!(sketch(&pixels, 4), ["GG.."]);
    Ok(())
}

#[test]
fn transfers_stop_at_the_end_of_their_buffers_and_images() -> Result<()> {
    let device = device()?;
    let (source, target) = (device.buffer(&[1, 2])?, device.buffer(&[9; 4])?);
    let info = ImageInfo::new(vk::Format::R32_SINT, [2, 2]);
    let (from, to) = (
        device.texture(info, &[1, 2, 3, 4])?,
        device.texture(info, &[9; 4])?,
    );
    device.run(|commands| {
        commands.fill_buffer(target, 12..1 << 40, 5);
        commands.fill_buffer(target, 1 << 40..1 << 41, 6);
        commands.copy_buffer((source, 0..1 << 40), (target, 16));
        commands.copy_image((from, [0, 0]), (to, [1, 1]), [1000, 1000]);
    })?;
    assert_eq!(device.read::<i32>(target)?, [9, 9, 9, 5]);
    assert_eq!(device.download::<i32>(to)?, [9, 9, 9, 1]);
    Ok(())
}
