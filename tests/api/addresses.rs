//! Commands that take device addresses in place of buffers, and copies whose regions are in memory.
//! A range is its address and size, and then any stride.

use crate::{
    generated::{addressed, assert_reported, ext::mesh_columns, indirect_device},
    harness::{GREEN, PASS_THROUGH, RED, TestDevice, VERTEX_COLOR, band, plain, sketch},
    packed::{call, packed},
    structures::{TRIANGLE, distances},
};
use anyhow::Result;
use client::{Binding, Commands, Graphics, ImageInfo, Shape, ash, vk};

const NO_FLAGS: u32 = 0;
const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// The range of a new buffer that holds `words`.
fn range(device: &TestDevice, words: &[u32]) -> Result<[u64; 2]> {
    Ok([addressed(device, words)?.1, 4 * words.len() as u64])
}

#[test]
fn memory_is_filled_updated_and_copied_within_its_ranges() -> Result<()> {
    let device = indirect_device()?;
    let (buffer, start) = addressed(&device, &[0_u32; 10])?;
    let region =
        |from: [u64; 2], to: [u64; 2]| packed!(1_000_318_000; from, NO_FLAGS, to, NO_FLAGS);
    let regions = [
        region([start + 8, 8], [start + 20, 12]),
        region([start + 4, 4], [start + 36, 4]),
    ]
    .concat();
    device.run(|commands| {
        let (raw, filled, updated) = (commands.raw, [start + 4, 8], [start + 12, 28]);
        call!(
            &device,
            c"vkCmdFillMemoryKHR"(raw, filled.as_ptr(), NO_FLAGS, 7_u32)
        );
        call!(
            &device,
            c"vkCmdUpdateMemoryKHR"(
                raw,
                updated.as_ptr(),
                NO_FLAGS,
                8_u64,
                [8_u32, 9, 1].as_ptr()
            )
        );
        commands.barrier();
        let info = packed!(1_000_318_001; 2_u32, regions.as_ptr());
        call!(&device, c"vkCmdCopyMemoryKHR"(raw, info.as_ptr()));
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(buffer)?, [0, 7, 7, 8, 9, 7, 8, 0, 0, 7]);
    Ok(())
}

#[test]
fn texels_go_to_an_image_and_back_but_not_past_their_range() -> Result<()> {
    let device = indirect_device()?;
    let image = device.texture(ImageInfo::new(vk::Format::R32_UINT, [3, 2]), &[0_u32; 6])?;
    let source = range(&device, &[1, 2, 99, 3, 4])?;
    let (out, address) = addressed(&device, &[0_u32; 6])?;
    let region = |range: [u64; 2], row_length: u32, x: i32, width: u32| {
        let level = image.info.level(0);
        packed!(1_000_318_002; range, NO_FLAGS, row_length, 0_u32, level, GENERAL, [x, 0, 0], [width, 2, 1])
    };
    let info = |region: &[u64]| packed!(1_000_318_003; image.raw, 1_u32, region.as_ptr());
    let upload = |commands: &Commands, region: &[u64]| {
        call!(
            &device,
            c"vkCmdCopyMemoryToImageKHR"(commands.raw, info(region).as_ptr())
        );
        commands.barrier();
    };
    device.run(|commands| {
        upload(commands, &region(source, 3, 1, 2));
        let whole = region([address, 24], 0, 0, 3);
        call!(
            &device,
            c"vkCmdCopyImageToMemoryKHR"(commands.raw, info(&whole).as_ptr())
        );
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(out)?, [0, 1, 2, 0, 3, 4]);
    let error = device.record(|commands| upload(commands, &region(source, 3, 0, 3)));
    assert!(format!("{:#}", error.unwrap_err()).contains("overruns"));
    Ok(())
}

#[test]
fn draws_take_vertices_indices_arguments_and_counts_from_ranges() -> Result<()> {
    let device = indirect_device()?;
    let bands = [(-1.0, RED), (-0.5, GREEN), (0.0, RED), (0.5, GREEN)]
        .map(|(left, color)| band(left, left + 0.5, 0.0, color).map(|vertex| [vertex; 2]));
    let (_, vertices) = addressed(&device, &bands)?;
    let (_, indices) = addressed(&device, &Vec::from_iter(6..24_u16))?;
    // They suit both kinds of draw.
    let draws = range(&device, &[6, 1, 0, 0, 0, 99, 6, 1, 12, 0, 0, 99])?;
    let graphics = Graphics {
        vertex: &glsl::vertex(PASS_THROUGH),
        fragment: &glsl::fragment(VERTEX_COLOR),
        attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
        dynamic_states: &[vk::DynamicState::VERTEX_INPUT_BINDING_STRIDE],
        ..plain()
    };
    let picture = |bytes: u64, draw: &dyn Fn(vk::CommandBuffer)| -> Result<String> {
        let pixels = device.render([4, 1], graphics, |commands| {
            // The second binding keeps the stride of the first.
            for (sets_stride, range) in [(1_u32, [0, 0, 64]), (0, [vertices, bytes, 0])] {
                let info = packed!(1_000_318_008; sets_stride, range, NO_FLAGS);
                call!(
                    &device,
                    c"vkCmdBindVertexBuffers3KHR"(commands.raw, 0_u32, 1_u32, info.as_ptr())
                );
            }
            let info = packed!(1_000_318_007; [indices, 36], NO_FLAGS, vk::IndexType::UINT16);
            call!(
                &device,
                c"vkCmdBindIndexBuffer3KHR"(commands.raw, info.as_ptr())
            );
            draw(commands.raw);
        })?;
        Ok(sketch(&pixels, 4).concat())
    };
    let both = packed!(1_000_318_009; draws, 24_u64, NO_FLAGS, 2_u32);
    let one =
        packed!(1_000_318_010; draws, 24_u64, NO_FLAGS, range(&device, &[1])?, NO_FLAGS, 2_u32);
    let (both, one) = (both.as_ptr(), one.as_ptr());
    let pictures = [
        picture(1536, &|raw| {
            call!(&device, c"vkCmdDrawIndirect2KHR"(raw, both))
        })?,
        picture(768, &|raw| {
            call!(&device, c"vkCmdDrawIndirect2KHR"(raw, both))
        })?,
        picture(1536, &|raw| {
            call!(&device, c"vkCmdDrawIndexedIndirect2KHR"(raw, both))
        })?,
        picture(1536, &|raw| {
            call!(&device, c"vkCmdDrawIndirectCount2KHR"(raw, one))
        })?,
        picture(1536, &|raw| {
            call!(&device, c"vkCmdDrawIndexedIndirectCount2KHR"(raw, one))
        })?,
    ];
    assert_eq!(pictures, ["R.R.", "R...", ".G.G", "R...", ".G.."]);
    Ok(())
}

#[test]
fn meshes_take_their_arguments_and_counts_from_ranges() -> Result<()> {
    let device = indirect_device()?;
    let draws = range(&device, &[3, 1, 1, 2, 1, 1, 1, 1, 1])?;
    let all = packed!(1_000_318_009; draws, 12_u64, NO_FLAGS, 3_u32);
    let two =
        packed!(1_000_318_010; draws, 12_u64, NO_FLAGS, range(&device, &[2])?, NO_FLAGS, 3_u32);
    let pictures = [
        mesh_columns(&device, |commands| {
            call!(
                &device,
                c"vkCmdDrawMeshTasksIndirect2EXT"(commands.raw, all.as_ptr())
            )
        })?,
        mesh_columns(&device, |commands| {
            call!(
                &device,
                c"vkCmdDrawMeshTasksIndirectCount2EXT"(commands.raw, two.as_ptr())
            )
        })?,
    ];
    assert_eq!(pictures, ["BGR.", "GGR."]);
    Ok(())
}

#[test]
fn a_dispatch_its_condition_and_its_queries_use_ranges() -> Result<()> {
    let device = indirect_device()?;
    let shader =
        "layout(binding = 0) buffer Data { uint runs; }; void main() { atomicAdd(runs, 1); }";
    let runs = device.buffer(&[0_u32])?;
    let pipeline = device.compute(&glsl::compute(shader), &[Binding::Storage(runs)])?;
    let dispatch = packed!(1_000_318_011; range(&device, &[2, 3, 5])?, NO_FLAGS);
    let (zero, (results, address)) = (range(&device, &[0])?, addressed(&device, &[9_u32; 4])?);
    let pool = device.query_pool(
        vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::PIPELINE_STATISTICS)
            .pipeline_statistics(vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS)
            .query_count(2),
    )?;
    device.run(|commands| {
        let raw = commands.bind(pipeline).raw;
        for inverted in 0..2_u32 {
            commands.query(pool, inverted, Default::default(), || {
                let condition = packed!(1_000_318_012; zero, NO_FLAGS, inverted);
                call!(
                    &device,
                    c"vkCmdBeginConditionalRendering2EXT"(raw, condition.as_ptr())
                );
                call!(
                    &device,
                    c"vkCmdDispatchIndirect2KHR"(raw, dispatch.as_ptr())
                );
                call!(&device, c"vkCmdEndConditionalRenderingEXT"(raw));
            });
        }
        let (target, wait) = ([address + 4, 12, 8], vk::QueryResultFlags::WAIT);
        call!(
            &device,
            c"vkCmdCopyQueryPoolResultsToMemoryKHR"(
                raw,
                pool,
                0_u32,
                2_u32,
                target.as_ptr(),
                NO_FLAGS,
                wait
            )
        );
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(runs)?, [30]);
    assert_eq!(device.read::<u32>(results)?, [9, 0, 9, 30]);
    Ok(())
}

#[test]
fn feedback_is_captured_resumed_and_drawn_through_ranges() -> Result<()> {
    let device = indirect_device()?;
    let vertex = glsl::vertex(
        "layout(location = 0, xfb_offset = 0) out int number;
        void main() { number = 10 * gl_InstanceIndex + gl_VertexIndex; gl_PointSize = 1; }",
    );
    let graphics = Graphics {
        topology: vk::PrimitiveTopology::POINT_LIST,
        ..Graphics::new(&vertex, &[])
    };
    let (target, address) = addressed(&device, &[9_u32; 8])?;
    let info = |range: [u64; 2]| packed!(1_000_318_013; range, NO_FLAGS);
    let (bound, counter) = (info([address + 4, 24]), info(range(&device, &[16])?));
    device.render([1, 1], graphics, |commands| {
        let (raw, none, counter) = (commands.raw, info([0, 0]), counter.as_ptr());
        call!(
            &device,
            c"vkCmdBindTransformFeedbackBuffers2EXT"(raw, 0_u32, 1_u32, bound.as_ptr())
        );
        call!(
            &device,
            c"vkCmdBeginTransformFeedback2EXT"(raw, 0_u32, 1_u32, none.as_ptr())
        );
        commands.draw(5..8, 0..1);
        call!(
            &device,
            c"vkCmdEndTransformFeedback2EXT"(raw, 0_u32, 1_u32, counter)
        );
        call!(
            &device,
            c"vkCmdBeginTransformFeedback2EXT"(raw, 0_u32, 1_u32, counter)
        );
        // Two instances from the third, of (12 - 4) / 4 vertices. The last does not fit.
        call!(
            &device,
            c"vkCmdDrawIndirectByteCount2EXT"(raw, 2_u32, 3_u32, counter, 4_u32, 4_u32)
        );
        call!(
            &device,
            c"vkCmdEndTransformFeedback2EXT"(raw, 0_u32, 1_u32, 0_usize)
        );
    })?;
    assert_eq!(device.read::<u32>(target)?, [9, 5, 6, 7, 30, 31, 40, 9]);
    Ok(())
}

#[test]
fn an_acceleration_structure_is_made_in_a_range() -> Result<()> {
    let device = indirect_device()?;
    let triangle = device.structure(TRIANGLE)?.moved_by([1.0, 0.0, 3.0]);
    let mut scene = device.unbuilt_structure(Shape::Instances(&[triangle]))?;
    let size = scene.storage.size;
    let (_, address) = device.addressed_buffer(256 + size)?;
    let (range, kind) = (
        [address + 256, size as u64],
        vk::AccelerationStructureTypeKHR::TOP_LEVEL,
    );
    let info = packed!(1_000_318_015; NO_FLAGS, range, NO_FLAGS, kind);
    let (handle, mut raw) = (device.raw.handle(), vk::AccelerationStructureKHR::null());
    call!(&device, c"vkCreateAccelerationStructure2KHR"(handle, info.as_ptr(), 0_usize, &raw mut raw) -> vk::Result).result()?;
    scene.raw = raw;
    let mode = vk::BuildAccelerationStructureModeKHR::BUILD;
    device.run(|commands| device.build(commands, &scene, mode))?;
    assert_eq!(distances(&device, &scene)?[1], 5.0);
    let info = vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(raw);
    // SAFETY: the structure is this device's, and nothing uses it any more.
    unsafe {
        let functions = device.structures();
        assert_eq!(
            functions.get_acceleration_structure_device_address(&info),
            range[0]
        );
        functions.destroy_acceleration_structure(raw, None);
    }
    Ok(())
}

#[test]
fn indirect_copies_are_read_when_they_run_and_bad_ones_are_skipped() -> Result<()> {
    let device = indirect_device()?;
    let [source, _] = range(&device, &[1, 2, 3, 4])?;
    let (target, to) = addressed(&device, &[0_u32; 6])?;
    let regions = [
        [source + 8, to, 8, 99],
        [source, to + 8, 1 << 40, 99],
        [source, to + 20, 8, 99],
        [64, to + 8, 4, 99],
        [source, 0, 4, 99],
        [0, 0, 0, 99],
        [source, to + 16, 4, 99],
        [source, to + 12, 4, 99],
    ];
    let (list, address) = addressed(&device, &[[0_u64; 4]; 8])?;
    let commands = device.record(|commands| {
        // The range ends before the last region.
        let info = packed!(1_000_549_002; NO_FLAGS, NO_FLAGS, u32::MAX, [address, 7 * 32, 32]);
        call!(
            &device,
            c"vkCmdCopyMemoryIndirectKHR"(commands.raw, info.as_ptr())
        );
        commands.barrier();
    })?;
    device.write(list, &regions)?;
    device.submit(commands)?;
    assert_eq!(device.read::<u32>(target)?, [3, 4, 0, 0, 1, 0]);
    assert_reported(&device, "indirect copy 1 is skipped");
    Ok(())
}

/// A region's source and row length, its first layer and how many, its corner and its size.
type ImageRegion = (u64, u32, [u32; 2], [i32; 2], [u32; 2]);

fn copy_to_image(device: &TestDevice, image: vk::Image, regions: &[ImageRegion]) -> Result<()> {
    let (mut words, mut subresources) = (Vec::new(), Vec::new());
    for &(source, row_length, [first, count], [x, y], [width, height]) in regions {
        let subresource = [vk::ImageAspectFlags::COLOR.as_raw(), 0, first, count];
        subresources.push(subresource);
        words.extend([source as u32, (source >> 32) as u32, row_length, 0]);
        words.extend(subresource);
        words.extend([x as u32, y as u32, 0, width, height, 1]);
    }
    let (list, count) = (range(device, &words)?, regions.len() as u32);
    let info = packed!(1_000_549_003; NO_FLAGS, count, list, 56_u64, image, GENERAL, subresources.as_ptr());
    device.run(|commands| {
        call!(
            device,
            c"vkCmdCopyMemoryToImageIndirectKHR"(commands.raw, info.as_ptr())
        );
        commands.barrier();
    })
}

#[test]
fn indirect_copies_reach_the_layers_of_an_image_and_nothing_outside() -> Result<()> {
    let (device, format) = (indirect_device()?, vk::Format::R32_UINT);
    let mut wide = vk::FormatProperties3::default();
    let (instance, physical) = (&device.instance.raw, device.instance.physical_device);
    let mut query = vk::FormatProperties2::default().push_next(&mut wide);
    // SAFETY: the physical device is this instance's.
    unsafe { instance.get_physical_device_format_properties2(physical, format, &mut query) };
    assert_eq!(wide.optimal_tiling_features.as_raw() >> 59 & 1, 1);

    let image = device.texture(ImageInfo::new(format, [2, 2]).layers(2), &[0_u32; 8])?;
    let [source, _] = range(&device, &[1, 2, 3, 4])?;
    let regions = [
        (source, 3, [1, 1], [1, 0], [1, 2]),
        (
            source + 4,
            0,
            [0, vk::REMAINING_ARRAY_LAYERS],
            [0, 1],
            [1, 1],
        ),
        (source, 0, [0, 1], [0, 0], [0, 0]),
        (source, 0, [0, 1], [-1, 0], [2, 1]),
        (source, 0, [0, 1], [1, 0], [2, 1]),
        (source, 0, [0, 1], [0, 0], [u32::MAX; 2]),
        (source, u32::MAX, [0, 1], [0, 0], [2, 2]),
        (64, 0, [0, 1], [0, 0], [1, 1]),
    ];
    copy_to_image(&device, image.raw, &regions)?;
    assert_eq!(device.download::<u32>(image)?, [0, 0, 2, 0, 0, 1, 3, 4]);
    assert_reported(&device, "indirect copy 3 is skipped");
    Ok(())
}

#[test]
fn an_indirect_copy_gives_the_slices_of_a_volume_as_layers() -> Result<()> {
    let device = indirect_device()?;
    let extent = vk::Extent3D::default().width(1).height(1).depth(4);
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_3D)
        .format(vk::Format::R32_UINT)
        .extent(extent)
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST);
    // SAFETY: the image is new, and is bound to new memory that meets its requirements.
    let image = unsafe {
        let image = device.own(
            device.raw.create_image(&info, None),
            ash::Device::destroy_image,
        )?;
        let needs = device.raw.get_image_memory_requirements(image);
        device
            .raw
            .bind_image_memory(image, device.allocate(needs, Default::default())?, 0)?;
        image
    };
    let [source, _] = range(&device, &[1, 2, 3, 4])?;
    let regions = [
        (source, 0, [2, vk::REMAINING_ARRAY_LAYERS], [0, 0], [1, 1]),
        (source + 8, 0, [0, 2], [0, 0], [1, 1]),
    ];
    copy_to_image(&device, image, &regions)?;
    let out = device.buffer(&[0_u32; 4])?;
    let level = ImageInfo::new(info.format, [1, 1]).level(0);
    let whole = vk::BufferImageCopy::default()
        .image_subresource(level)
        .image_extent(extent);
    device.run(|commands| {
        // SAFETY: the buffer has room for the image.
        unsafe {
            device
                .raw
                .cmd_copy_image_to_buffer(commands.raw, image, GENERAL, out.raw, &[whole])
        };
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(out)?, [3, 4, 1, 2]);
    Ok(())
}
