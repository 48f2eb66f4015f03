//! Device addresses and descriptors that lead nowhere.

use super::checked;
use crate::harness::{TestDevice, device, extended_device};
use anyhow::Result;
use client::{Binding, ImageInfo, Pipeline, ash, vk};

/// A buffer that the test destroys by itself.
struct Loose {
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    address: u64,
    words: *mut u32,
}

/// It has 16 words of zero, in memory of twice the size.
unsafe fn loose(device: &TestDevice, name: &str) -> Result<Loose> {
    let usage = vk::BufferUsageFlags::STORAGE_BUFFER | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
    let mut flags =
        vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
    let (raw, info) = (&device.raw, vk::MemoryAllocateInfo::default());
    // SAFETY: the objects are new.
    unsafe {
        let buffer =
            raw.create_buffer(&vk::BufferCreateInfo::default().size(64).usage(usage), None)?;
        let memory = raw.allocate_memory(&info.allocation_size(128).push_next(&mut flags), None)?;
        raw.bind_buffer_memory(buffer, memory, 0)?;
        device.name(buffer, name)?;
        let words: *mut u32 = raw.map_memory(memory, 0, 128, Default::default())?.cast();
        words.write_bytes(0, 32);
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer);
        Ok(Loose {
            buffer,
            memory,
            address: raw.get_buffer_device_address(&info),
            words,
        })
    }
}

#[test]
fn a_stale_or_wild_address_is_not_accessed() {
    checked(|| {
        let device = device()?;
        // A new shader each time, since a place is reported only once.
        let run = |address: u64, index: &str| {
            let source = format!(
                "#extension GL_EXT_buffer_reference : require
                layout(local_size_x = 16) in;
                layout(buffer_reference) buffer Words {{ uint at[]; }};
                layout(push_constant) uniform Constants {{ Words words; }};
                void main() {{ uint lane = gl_LocalInvocationIndex; words.at[{index}] = 5; }}"
            );
            let pipeline = device.compute(&glsl::compute(&source), &[])?;
            device.run(|commands| {
                commands
                    .bind(pipeline)
                    .push(pipeline, address)
                    .dispatch([1; 3])
            })
        };
        // SAFETY: the memory stays mapped, and only the checker uses what is destroyed.
        unsafe {
            let it = loose(&device, "nodes")?;
            run(it.address, "lane")?;
            device.expect_silence();
            it.words.write_bytes(0, 32);
            run(it.address, "lane + 1")?;
            device.expect_report(&[
                "write of 4 bytes through an address that is in no buffer",
                "at offset 64 from one of 64 bytes",
                "invocation (15, 0, 0)",
                r#"buffer "nodes""#,
            ]);
            assert_eq!([15, 16].map(|index| *it.words.add(index)), [5, 0]);
            run(16, "0")?;
            device.expect_report(&["through the address 0x10, which is in no buffer"]);

            device.raw.destroy_buffer(it.buffer, None);
            run(it.address, "lane")?;
            device.expect_report(&["stale address, in a buffer that was destroyed", "nodes"]);
            assert_eq!(*it.words, 0);
            device.raw.free_memory(it.memory, None);
        }
        Ok(())
    });
}

fn write(
    pipeline: Pipeline,
    binding: u32,
    kind: vk::DescriptorType,
) -> vk::WriteDescriptorSet<'static> {
    vk::WriteDescriptorSet::default()
        .dst_set(pipeline.set.unwrap().raw)
        .dst_binding(binding)
        .descriptor_type(kind)
}

const COPY: &str = "
    layout(binding = 0) buffer Result { uint result; };
    layout(binding = 1) buffer Source { uint source; };
    void main() { result = source + 1; }";

unsafe fn bind_source(device: &TestDevice, pipeline: Pipeline, buffer: vk::Buffer) {
    let info = [vk::DescriptorBufferInfo::default()
        .buffer(buffer)
        .range(vk::WHOLE_SIZE)];
    let write = write(pipeline, 1, vk::DescriptorType::STORAGE_BUFFER).buffer_info(&info);
    // SAFETY: the set is not in use.
    unsafe { device.raw.update_descriptor_sets(&[write], &[]) };
}

#[test]
fn a_descriptor_for_a_buffer_that_is_gone() {
    checked(|| {
        for (frees, cause) in [
            (false, "that was destroyed"),
            (true, "whose memory was freed"),
        ] {
            let device = device()?;
            let result = device.buffer(&[0_u32])?;
            let pipeline = device.compute(&glsl::compute(COPY), &[Binding::Storage(result); 2])?;
            let commands = device.record(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
            // SAFETY: only the checker uses what is destroyed.
            unsafe {
                let it = loose(&device, "weights")?;
                *it.words = 41;
                bind_source(&device, pipeline, it.buffer);
                device.submit(commands)?;
                device.expect_silence();
                assert_eq!(device.read::<u32>(result)?, [42]);
                match frees {
                    true => device.raw.free_memory(it.memory, None),
                    false => device.raw.destroy_buffer(it.buffer, None),
                }
                device.submit(commands)?;
            }
            let message = format!("use of a descriptor for a buffer {cause}");
            device.expect_report(&[&message, "set 0, binding 1", r#"buffer "weights""#]);
            assert_eq!(device.read::<u32>(result)?, [1]);
        }
        Ok(())
    });
}

#[test]
fn a_descriptor_for_a_view_or_sampler_that_is_gone() {
    checked(|| {
        let cases = [
            (true, "an image whose view was destroyed"),
            (false, "a sampler that was destroyed"),
        ];
        for (is_view, what) in cases {
            let device = device()?;
            let format = vk::Format::R32_SFLOAT;
            let image = device.texture(ImageInfo::new(format, [1, 1]), &[3.0_f32])?;
            let (result, raw) = (device.buffer(&[0.0_f32])?, &device.raw);
            let info = vk::ImageViewCreateInfo::default()
                .image(image.raw)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format)
                .subresource_range(image.info.all_levels());
            let shader = glsl::compute(
                "layout(binding = 0) buffer Result { float result; };
                layout(binding = 1) uniform sampler2D picture;
                void main() { result = textureLod(picture, vec2(0.5), 0).x; }",
            );
            // SAFETY: only the checker uses what is destroyed.
            unsafe {
                let view = raw.create_image_view(&info, None)?;
                let sampler = raw.create_sampler(&Default::default(), None)?;
                let mut image = image;
                image.view = view;
                let bindings = [Binding::Storage(result), Binding::Texture(image, sampler)];
                let pipeline = device.compute(&shader, &bindings)?;
                let commands =
                    device.record(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
                device.submit(commands)?;
                device.expect_silence();
                assert_eq!(device.read::<f32>(result)?, [3.0]);
                match is_view {
                    true => raw.destroy_image_view(view, None),
                    false => raw.destroy_sampler(sampler, None),
                }
                device.submit(commands)?;
            }
            device.expect_report(&[what, r#""picture", set 0, binding 1"#]);
            assert_eq!(device.read::<f32>(result)?, [0.0]);
        }
        Ok(())
    });
}

#[test]
fn a_descriptor_that_was_never_written_is_not_a_null_one() {
    checked(|| {
        for (device, allows_null) in [(device()?, false), (extended_device()?, true)] {
            let result = device.buffer(&[0_u32])?;
            let mut pipeline =
                device.compute(&glsl::compute(COPY), &[Binding::Storage(result); 2])?;
            let written = pipeline.set.unwrap();
            let sizes = [vk::DescriptorPoolSize {
                ty: vk::DescriptorType::STORAGE_BUFFER,
                descriptor_count: 2,
            }];
            let pool = vk::DescriptorPoolCreateInfo::default()
                .max_sets(1)
                .pool_sizes(&sizes);
            // SAFETY: the objects are new, and the checker stands in for the missing descriptor.
            unsafe {
                let created = device.raw.create_descriptor_pool(&pool, None);
                let info = vk::DescriptorSetAllocateInfo::default()
                    .descriptor_pool(device.own(created, ash::Device::destroy_descriptor_pool)?)
                    .set_layouts(std::slice::from_ref(&written.layout));
                let raw = device.raw.allocate_descriptor_sets(&info)?[0];
                pipeline.set = Some(client::Set { raw, ..written });
                let copy = vk::CopyDescriptorSet::default()
                    .src_set(written.raw)
                    .dst_set(raw);
                (device.raw).update_descriptor_sets(&[], &[copy.descriptor_count(1)]);
                let run = || device.run(|commands| commands.bind(pipeline).dispatch([1; 3]));
                run()?;
                device.expect_report(&["a descriptor that was never written", "binding 1"]);

                let source = if allows_null {
                    vk::Buffer::null()
                } else {
                    result.raw
                };
                bind_source(&device, pipeline, source);
                let twin = glsl::compute(&COPY.replace("+ 1", "+ 2"));
                let twin = device.compute_with_set(&twin, pipeline.set.unwrap())?;
                device.run(|commands| commands.bind(twin).dispatch([1; 3]))?;
            }
        }
        Ok(())
    });
}
