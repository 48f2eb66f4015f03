//! Writes to unbound blocks, as seen before any barrier. Of each resource, only the odd blocks are bound.

use crate::{
    harness::{BLUE, RED, TestDevice, band, device, grid, is_rerun, plain, rerun},
    sparse_binding::{BLOCK, UNBOUND, blocks},
};
use anyhow::Result;
use client::{
    Attachment, Binding, Buffer, Graphics, Image, ImageInfo, Pass,
    vk::{self, BufferUsageFlags as Usage, Format},
};

const WORDS: u32 = BLOCK as u32 / 4;

fn odd_blocks(count: u64, memory: vk::DeviceMemory) -> Vec<vk::SparseMemoryBind> {
    let bind = |block| blocks(block..block + 1, memory, block);
    (1..count).step_by(2).map(bind).collect()
}

/// Four blocks.
fn striped(device: &TestDevice) -> Result<Buffer> {
    let usage = Usage::SHADER_DEVICE_ADDRESS | Usage::STORAGE_TEXEL_BUFFER;
    let (buffer, needs) = device.sparse_buffer(4 * BLOCK as usize, usage)?;
    device.bind_blocks(buffer, &odd_blocks(4, device.sparse_memory(needs, 4)?))?;
    Ok(buffer)
}

/// Scoria numbers an image's blocks row by row.
fn striped_image(device: &TestDevice, info: ImageInfo) -> Result<Image> {
    let (image, needs) = device.sparse_image(info, vk::ImageCreateFlags::SPARSE_RESIDENCY)?;
    let count = needs.size / BLOCK;
    device.bind_opaque_blocks(
        image,
        &odd_blocks(count, device.sparse_memory(needs, count)?),
    )?;
    Ok(image)
}

/// What a striped buffer holds once `value` has been written to each word.
fn expected(value: impl Fn(u32) -> u32) -> Vec<u32> {
    (0..4 * WORDS)
        .map(|word| word / WORDS % 2 * value(word))
        .collect()
}

/// `body` should set each word `i` to `i + 1`, and `results[i]` to what it then reads there.
fn write_and_read(
    device: &TestDevice,
    buffer: Buffer,
    body: &str,
) -> Result<impl Fn() -> Result<Vec<u32>>> {
    let shader = glsl::compute(&format!(
        "#extension GL_EXT_buffer_reference2 : require
        #extension GL_EXT_scalar_block_layout : require
        #extension GL_EXT_shader_explicit_arithmetic_types : require
        layout(local_size_x = 64) in;
        layout(binding = 0) buffer Results {{ uint results[]; }};
        layout(binding = 1) volatile buffer Words {{ uint words[]; }};
        layout(binding = 1, scalar) volatile buffer Triples {{ uvec3 triples[]; }};
        layout(binding = 1) volatile buffer Bytes {{ uint8_t bytes[]; }};
        layout(binding = 2, r32ui) volatile uniform uimageBuffer texels;
        layout(buffer_reference, buffer_reference_align = 4) volatile buffer Word {{ uint value; }};
        layout(push_constant) uniform Constants {{ Word first; }};
        void main() {{ uint i = gl_GlobalInvocationID.x; {body} }}"
    ));
    let results = device.buffer(&vec![9_u32; 4 * WORDS as usize])?;
    let texels = Binding::StorageTexelBuffer(device.texel_view(buffer, Format::R32_UINT)?);
    let pipeline = device.compute(
        &shader,
        &[Binding::Storage(results), Binding::Storage(buffer), texels],
    )?;
    let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
    // SAFETY: the buffer has that usage.
    let address = unsafe { device.raw.get_buffer_device_address(&info) };
    Ok(move || {
        device.run(|commands| {
            commands.fill_buffer(buffer, 0..4 * BLOCK, 0);
            commands
                .bind(pipeline)
                .push(pipeline, address)
                .dispatch([WORDS / 16, 1, 1]);
        })?;
        device.read(results)
    })
}

#[test]
fn an_invocation_reads_back_zero_with_either_back_end() -> Result<()> {
    if !is_rerun() {
        rerun(&[("SCORIA_JIT", "cranelift")]);
    }
    let device = device()?;
    let buffer = striped(&device)?;
    for body in [
        "words[i] = i + 1; results[i] = words[i];",
        "i = i * 40503 % 65536; words[i] = i + 1; results[i] = words[i];",
        "i = i % 4 + (i / 4 * 40503 % 16384) * 4; words[i] = i + 1; results[i] = words[i];",
        "if (i % 3 == 0) words[i] = i + 1; else atomicExchange(words[i], i + 1); results[i] = words[i];",
        "if (i % 64 == 0) for (uint j = gl_WorkGroupID.x * 64, k = 0; k < 64; k++) { words[j + k] = j + k + 1; results[j + k] = words[j + k]; }",
        "for (uint k = 0; k < 4; k++) bytes[4 * i + k] = uint8_t(i + 1 >> 8 * k); results[i] = words[i];",
        "if (i < 21845) { triples[i] = 3 * i + uvec3(1, 2, 3); for (uint k = 0; k < 3; k++) results[3 * i + k] = words[3 * i + k]; }
        else if (i == 65535) results[i] = i + 1;",
        "atomicAdd(words[gl_WorkGroupID.x * 64], 1); barrier(); results[i] = words[gl_WorkGroupID.x * 64] / 64 * (i + 1);",
        "atomicAdd(words[i], i + 1); results[i] = atomicAdd(words[i], 7);",
        "Word word = first + i; word.value = i + 1; results[i] = word.value;",
        "Word word = first + i; atomicOr(word.value, i + 1); barrier(); results[i] = word.value;",
        "imageStore(texels, int(i), uvec4(i + 1)); results[i] = imageLoad(texels, int(i)).x;",
        "imageAtomicAdd(texels, int(i), i + 1); results[i] = imageAtomicAdd(texels, int(i), 7);",
    ] {
        let found = write_and_read(&device, buffer, body)?()?;
        assert!(found == expected(|word| word + 1), "{body}");
    }
    Ok(())
}

#[test]
fn a_vector_at_a_constant_place_is_cut_at_the_edge_of_a_hole() -> Result<()> {
    let device = device()?;
    let body = "if (i == 0) {
        triples[5461] = uvec3(1, 2, 3), triples[10922] = uvec3(4, 5, 6), words[0] = 7;
        results[0] = words[0], results[1] = atomicAdd(words[0], 1) + atomicAdd(words[0], 1);
        for (uint k = 0; k < 3; k++) results[2 + k] = words[16383 + k], results[5 + k] = words[32766 + k];
    }";
    let found = write_and_read(&device, striped(&device)?, body)?()?;
    assert_eq!(found[..8], [0, 0, 0, 2, 3, 4, 5, 0]);
    Ok(())
}

#[test]
fn a_shader_that_has_run_follows_later_binds() -> Result<()> {
    let device = device()?;
    let (buffer, needs) = device.sparse_buffer(
        4 * BLOCK as usize,
        Usage::SHADER_DEVICE_ADDRESS | Usage::STORAGE_TEXEL_BUFFER,
    )?;
    let all = [blocks(0..4, device.sparse_memory(needs, 4)?, 0)];
    let run = write_and_read(&device, buffer, "words[i] = i + 1; results[i] = words[i];")?;
    for _ in 0..2 {
        device.bind_blocks(buffer, &all)?;
        assert!(run()?.into_iter().eq(1..=4 * WORDS));
        device.bind_blocks(
            buffer,
            &[blocks(0..1, UNBOUND, 0), blocks(2..3, UNBOUND, 0)],
        )?;
        assert!(run()? == expected(|word| word + 1));
    }
    Ok(())
}

/// Scoria finishes each command before the next, so these tests can do without a barrier.
#[test]
fn transfers_and_counters_leave_the_holes_of_a_buffer_alone() -> Result<()> {
    let device = device()?;
    let numbers = Vec::from_iter(1..=4 * WORDS);
    let (source, copy) = (device.buffer(&numbers)?, device.buffer(&numbers)?);
    let image = device.texture(
        ImageInfo::new(Format::R32_UINT, [255, 257]),
        &numbers[..65535],
    )?;
    let counter = glsl::compute(
        "layout(local_size_x = 64) in; layout(binding = 0) buffer Words { uint words[]; };
        void main() { atomicAdd(words[gl_GlobalInvocationID.x], 5); }",
    );
    let (raw, whole) = (&device.raw, [vk::BufferCopy::default().size(4 * BLOCK)]);
    let rows = [vk::BufferImageCopy::default()
        .image_subresource(image.info.level(0))
        .image_extent(image.info.level_extent(0))];
    let edge = WORDS - 2..WORDS + 2;
    for kind in 0..5 {
        let buffer = striped(&device)?;
        let counter = device.compute(&counter, &[Binding::Storage(buffer)])?;
        // SAFETY: each command stays inside its resources.
        device.run(|commands| unsafe {
            commands.fill_buffer(buffer, 0..4 * BLOCK, 0);
            match kind {
                0 => raw.cmd_fill_buffer(commands.raw, buffer.raw, 0, vk::WHOLE_SIZE, 5),
                1 => raw.cmd_copy_buffer(commands.raw, source.raw, buffer.raw, &whole),
                2 => raw.cmd_update_buffer(
                    commands.raw,
                    buffer.raw,
                    BLOCK - 8,
                    bytemuck::cast_slice(&numbers[..4]),
                ),
                3 => raw.cmd_copy_image_to_buffer(
                    commands.raw,
                    image.raw,
                    vk::ImageLayout::GENERAL,
                    buffer.raw,
                    &rows,
                ),
                _ => {
                    commands.bind(counter);
                    raw.cmd_dispatch(commands.raw, WORDS / 16, 1, 1);
                }
            }
            raw.cmd_copy_buffer(commands.raw, buffer.raw, copy.raw, &whole);
        })?;
        let written = expected(|word| match kind {
            1 => word + 1,
            2 => edge
                .clone()
                .position(|own| own == word)
                .map_or(0, |index| index as u32 + 1),
            3 => (word + 1) % 65536,
            _ => 5,
        });
        assert!(device.read::<u32>(copy)? == written, "{kind}");
    }
    Ok(())
}

#[test]
fn transfers_leave_the_holes_of_an_image_alone() -> Result<()> {
    const SIZE: [u32; 2] = [384, 256];
    let device = device()?;
    let (info, general) = (
        ImageInfo::new(Format::R32_UINT, SIZE),
        vk::ImageLayout::GENERAL,
    );
    let number = |x, y| 1 + x + 1000 * y;
    let (source, copy) = (
        device.texture(info, &grid(SIZE, number))?,
        device.image(info)?,
    );
    let (raw, layers) = (&device.raw, info.level(0));
    let whole = [vk::ImageCopy::default()
        .src_subresource(layers)
        .dst_subresource(layers)
        .extent(info.level_extent(0))];
    let corner = |x, y, z| vk::Offset3D { x, y, z };
    let mirrored = [vk::ImageBlit::default()
        .src_subresource(layers)
        .dst_subresource(layers)
        .src_offsets([corner(0, 0, 0), corner(192, 256, 1)])
        .dst_offsets([corner(384, 0, 0), corner(0, 256, 1)])];
    for kind in 0..3 {
        let image = striped_image(&device, info)?;
        // SAFETY: each command stays inside its images.
        device.run(|commands| unsafe {
            match kind {
                0 => raw.cmd_clear_color_image(
                    commands.raw,
                    image.raw,
                    general,
                    &vk::ClearColorValue { uint32: [5; 4] },
                    &[info.all_levels()],
                ),
                1 => raw.cmd_copy_image(
                    commands.raw,
                    source.raw,
                    general,
                    image.raw,
                    general,
                    &whole,
                ),
                _ => raw.cmd_blit_image(
                    commands.raw,
                    source.raw,
                    general,
                    image.raw,
                    general,
                    &mirrored,
                    vk::Filter::NEAREST,
                ),
            }
            raw.cmd_copy_image(commands.raw, image.raw, general, copy.raw, general, &whole);
        })?;
        let texel = |x, y| {
            [5, number(x, y), number((383 - x) / 2, y)][kind] * ((x / 128 + y / 128 * 3) % 2)
        };
        assert!(device.download::<u32>(copy)? == grid(SIZE, texel), "{kind}");
    }
    Ok(())
}

#[test]
fn unbound_depth_is_zero_for_each_primitive() -> Result<()> {
    const SIZE: [u32; 2] = [256, 128];
    let device = device()?;
    let (canvas, depth) = (
        device.canvas(SIZE)?,
        striped_image(&device, ImageInfo::new(Format::D32_SFLOAT, SIZE))?,
    );
    let pass = Pass::new(&[
        Attachment::color(canvas, [0.0; 4]),
        Attachment::depth(depth, 0.5),
    ]);
    let state = Graphics {
        depth: Some(vk::CompareOp::GREATER),
        ..plain()
    };
    let bands = [band(-1.0, 1.0, 0.75, RED), band(-1.0, 1.0, 0.25, BLUE)].concat();
    device.paint(&pass, &[(state, &bands)])?;
    assert!(
        device.download::<[f32; 4]>(canvas)? == grid(SIZE, |x, _| [BLUE, RED][x as usize / 128])
    );
    assert!(device.download::<f32>(depth)? == grid(SIZE, |x, _| [0.0, 0.75][x as usize / 128]));
    Ok(())
}

#[test]
fn unbound_samples_resolve_to_zero() -> Result<()> {
    // A block is half a tile wide.
    let info = ImageInfo::new(Format::R8G8B8A8_UNORM, [128, 64]);
    let device = device()?;
    let (samples, resolved) = (
        striped_image(&device, info.samples(8))?,
        device.image(info)?,
    );
    let pass = Pass::new(&[Attachment::color(samples, BLUE).resolved_to(resolved)]);
    device.paint(&pass, &[(plain(), &band(-1.0, 0.0, 0.0, RED))])?;
    let texel = |x: u32, _| [0, 0xff00_00ff, 0, 0xffff_0000][x as usize / 32];
    assert!(device.download::<u32>(resolved)? == grid(info.size, texel));
    Ok(())
}
