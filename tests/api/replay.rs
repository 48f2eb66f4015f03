//! Capture and replay of device addresses and descriptors.

use crate::{
    descriptor_buffers::{Rig, binding},
    harness::{TestDevice, device, driver, is_rerun, ray_device, rerun},
    sparse_binding::{BLOCK, blocks},
    structures::steps,
};
use anyhow::Result;
use client::{
    Binding, Device, ImageInfo, Shape, ash,
    vk::{self, BufferCreateFlags as Flags, BufferUsageFlags as Usage},
};
use std::env;

const REFUSED: &str = "INVALID_OPAQUE_CAPTURE_ADDRESS";

/// A buffer, with the opaque addresses of it and of its memory.
struct Captured {
    buffer: vk::Buffer,
    opaque: [u64; 2],
    address: u64,
}

/// One block, which holds sevens. It is of memory type `kind`, or else sparse.
fn buffer(device: &TestDevice, kind: u32, opaque: [u64; 2]) -> Result<Captured> {
    let (raw, is_sparse) = (&device.raw, kind == 2);
    let mut of_buffer =
        vk::BufferOpaqueCaptureAddressCreateInfo::default().opaque_capture_address(opaque[0]);
    let info = vk::BufferCreateInfo::default()
        .flags(
            Flags::DEVICE_ADDRESS_CAPTURE_REPLAY
                | if is_sparse {
                    Flags::SPARSE_BINDING
                } else {
                    Flags::empty()
                },
        )
        .size(BLOCK)
        .usage(
            Usage::SHADER_DEVICE_ADDRESS
                | Usage::TRANSFER_DST
                | Usage::ACCELERATION_STRUCTURE_STORAGE_KHR,
        )
        .push_next(&mut of_buffer);
    let mut flags = vk::MemoryAllocateFlagsInfo::default().flags(
        vk::MemoryAllocateFlags::DEVICE_ADDRESS
            | vk::MemoryAllocateFlags::DEVICE_ADDRESS_CAPTURE_REPLAY,
    );
    let mut of_memory =
        vk::MemoryOpaqueCaptureAddressAllocateInfo::default().opaque_capture_address(opaque[1]);
    let needs = vk::MemoryAllocateInfo::default()
        .allocation_size(2 * BLOCK)
        .memory_type_index(kind.min(1))
        .push_next(&mut flags)
        .push_next(&mut of_memory);
    // SAFETY: both objects are new, and the memory has room.
    unsafe {
        let memory = device.own(raw.allocate_memory(&needs, None), ash::Device::free_memory)?;
        let buffer = device.own(raw.create_buffer(&info, None), ash::Device::destroy_buffer)?;
        if is_sparse {
            let binds = [blocks(0..1, memory, 1)];
            let binds = vk::SparseBufferMemoryBindInfo::default()
                .buffer(buffer)
                .binds(&binds);
            device.bind_sparse(vk::BindSparseInfo::default().buffer_binds(&[binds]))?;
        } else {
            raw.bind_buffer_memory(buffer, memory, BLOCK)?;
        }
        device.run(|commands| raw.cmd_fill_buffer(commands.raw, buffer, 0, BLOCK, 7))?;
        let (of_buffer, of_memory) = (
            vk::BufferDeviceAddressInfo::default().buffer(buffer),
            vk::DeviceMemoryOpaqueCaptureAddressInfo::default().memory(memory),
        );
        Ok(Captured {
            buffer,
            opaque: [
                raw.get_buffer_opaque_capture_address(&of_buffer),
                raw.get_device_memory_opaque_capture_address(&of_memory),
            ],
            address: raw.get_buffer_device_address(&of_buffer),
        })
    }
}

fn word_at(device: &TestDevice, address: u64) -> Result<u32> {
    let shader = glsl::compute(
        "#extension GL_EXT_buffer_reference : require
        layout(buffer_reference) buffer Word { uint value; };
        layout(push_constant) uniform Constants { Word word; };
        layout(binding = 0) buffer Result { uint result; };
        void main() { result = word.value; }",
    );
    let result = device.buffer(&[0_u32])?;
    let pipeline = device.compute(&shader, &[Binding::Storage(result)])?;
    device.run(|commands| {
        commands
            .bind(pipeline)
            .push(pipeline, address)
            .dispatch([1; 3])
    })?;
    Ok(device.read(result)?[0])
}

#[test]
fn another_process_gets_the_same_addresses_in_another_order() -> Result<()> {
    let device = device()?;
    if !is_rerun() {
        let mut numbers = Vec::new();
        for kind in 0..3 {
            let Captured {
                opaque, address, ..
            } = buffer(&device, kind, [0; 2])?;
            numbers.extend(
                [kind.into(), opaque[0], opaque[1], address].map(|number| number.to_string()),
            );
        }
        rerun(&[("TEST_CAPTURE", &numbers.join(" "))]);
        return Ok(());
    }
    let numbers: Vec<u64> = env::var("TEST_CAPTURE")?
        .split(' ')
        .map(str::parse)
        .collect::<Result<_, _>>()?;
    assert_eq!(numbers.len(), 12);
    for &[kind, of_buffer, of_memory, address] in numbers.as_chunks().0.iter().rev() {
        assert_eq!(
            buffer(&device, kind as u32, [of_buffer, of_memory])?.address,
            address
        );
        assert_eq!(word_at(&device, address)?, 7);
    }
    Ok(())
}

#[test]
fn an_address_that_is_taken_or_made_up_is_refused() -> Result<()> {
    let device = device()?;
    let live = buffer(&device, 2, [0; 2])?;
    for opaque in [
        [live.opaque[0], 0],
        [0, live.opaque[1]],
        [0, 12345],
        [0, !0xfff],
    ] {
        let refusal = buffer(&device, 2, opaque).err().unwrap().to_string();
        assert!(
            refusal.contains(REFUSED) && refusal.contains("in use"),
            "{refusal}"
        );
    }
    assert_eq!(word_at(&device, live.address)?, 7);
    Ok(())
}

#[test]
fn a_structure_can_ask_only_for_the_address_of_its_place() -> Result<()> {
    let device = ray_device()?;
    let (storage, functions) = (buffer(&device, 0, [0; 2])?, device.structures());
    let info = vk::AccelerationStructureCreateInfoKHR::default()
        .create_flags(vk::AccelerationStructureCreateFlagsKHR::DEVICE_ADDRESS_CAPTURE_REPLAY)
        .buffer(storage.buffer)
        .offset(256)
        .size(1024)
        .device_address(storage.address + 256);
    // SAFETY: the buffer has room, and the structure is never used.
    unsafe {
        let structure = functions.create_acceleration_structure(&info, None)?;
        let asked = vk::AccelerationStructureDeviceAddressInfoKHR::default()
            .acceleration_structure(structure);
        assert_eq!(
            functions.get_acceleration_structure_device_address(&asked),
            info.device_address
        );
        functions.destroy_acceleration_structure(structure, None);
        let refusal =
            device.check(functions.create_acceleration_structure(&info.offset(512), None));
        assert!(refusal.unwrap_err().to_string().contains(REFUSED));
    }
    Ok(())
}

#[test]
fn a_captured_descriptor_works_on_another_device() -> Result<()> {
    let (kind, mut data, mut captured) = (
        vk::DescriptorType::COMBINED_IMAGE_SAMPLER,
        [[0_u8; 8]; 2],
        None,
    );
    for texel in [5_u32, 6] {
        let rig = Rig::new()?;
        let (device, raw) = (&rig.device, &rig.device.raw);
        let image = device.texture(ImageInfo::new(vk::Format::R32_UINT, [2, 1]), &[texel, 0])?;
        let given = data;
        let [mut of_view, mut of_sampler] =
            given
                .each_ref()
                .map(|bytes| vk::OpaqueCaptureDescriptorDataCreateInfoEXT {
                    opaque_capture_descriptor_data: bytes.as_ptr().cast(),
                    ..Default::default()
                });
        let mut view = vk::ImageViewCreateInfo::default()
            .flags(vk::ImageViewCreateFlags::DESCRIPTOR_BUFFER_CAPTURE_REPLAY_EXT)
            .image(image.raw)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(image.info.format)
            .subresource_range(image.info.all_levels());
        let mut sampler = vk::SamplerCreateInfo::default()
            .flags(vk::SamplerCreateFlags::DESCRIPTOR_BUFFER_CAPTURE_REPLAY_EXT);
        if captured.is_some() {
            (view, sampler) = (
                view.push_next(&mut of_view),
                sampler.push_next(&mut of_sampler),
            );
        }
        // SAFETY: the view is new, and each object's data is 8 bytes in Scoria.
        let info = unsafe {
            let (image_view, sampler) = (
                device.own(
                    raw.create_image_view(&view, None),
                    ash::Device::destroy_image_view,
                )?,
                device.create_sampler(&sampler)?,
            );
            let of_view =
                vk::ImageViewCaptureDescriptorDataInfoEXT::default().image_view(image_view);
            let of_sampler = vk::SamplerCaptureDescriptorDataInfoEXT::default().sampler(sampler);
            rig.functions
                .get_image_view_opaque_capture_descriptor_data(&of_view, &mut data[0])?;
            rig.functions
                .get_sampler_opaque_capture_descriptor_data(&of_sampler, &mut data[1])?;
            vk::DescriptorImageInfo {
                sampler,
                image_view,
                image_layout: vk::ImageLayout::GENERAL,
            }
        };
        let descriptor = rig.descriptor(
            kind,
            vk::DescriptorDataEXT {
                p_combined_image_sampler: &info,
            },
        );
        assert_eq!(*captured.get_or_insert(descriptor), descriptor);

        let usage = Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT | Usage::SAMPLER_DESCRIPTOR_BUFFER_EXT;
        let address = rig.upload(usage, &descriptor)?.1;
        let pipeline = rig.pipeline(
            "layout(set = 1, binding = 0) uniform usampler2D picture;
            void main() { results[0] = textureLod(picture, vec2(1.25, 0.5), 0).x; }",
            &[rig.layout(Default::default(), &[binding(0, kind, 1)])?],
        )?;
        assert_eq!(
            rig.run(pipeline, 1, |commands| rig
                .bind(commands, pipeline, address, 0))?,
            [texel]
        );
    }
    Ok(())
}

#[test]
fn a_captured_descriptor_finds_a_structure_that_has_moved() -> Result<()> {
    if !is_rerun() {
        rerun(&[("SCORIA_CHECK", "on")]);
    }
    let (kind, mut data, mut captured) = (
        vk::DescriptorType::ACCELERATION_STRUCTURE_KHR,
        [0_u8; 8],
        None,
    );
    for (offset, step) in [(0, 1), (256, 2)] {
        let rig = Rig::on(|extensions, features| {
            Ok(TestDevice(Device::with_rays_and(
                &driver()?,
                extensions,
                features,
            )?))
        })?;
        let (device, functions) = (&rig.device, rig.device.structures());
        let mut scene = device.unbuilt_structure(Shape::Instances(&steps(device)?.1))?;
        let (storage, given) = (device.addressed_buffer(scene.storage.size + 256)?.0, data);
        let mut replayed = vk::OpaqueCaptureDescriptorDataCreateInfoEXT {
            opaque_capture_descriptor_data: given.as_ptr().cast(),
            ..Default::default()
        };
        let mut info = vk::AccelerationStructureCreateInfoKHR::default()
            .create_flags(
                vk::AccelerationStructureCreateFlagsKHR::DESCRIPTOR_BUFFER_CAPTURE_REPLAY_EXT,
            )
            .buffer(storage.raw)
            .offset(offset)
            .size(scene.storage.size as u64);
        if captured.is_some() {
            info = info.push_next(&mut replayed);
        }
        // SAFETY: the buffer has room, and a structure's data is 8 bytes in Scoria.
        let acceleration_structure = unsafe {
            scene.raw = device.check(functions.create_acceleration_structure(&info, None))?;
            let info = vk::AccelerationStructureCaptureDescriptorDataInfoEXT::default()
                .acceleration_structure(scene.raw);
            rig.functions
                .get_acceleration_structure_opaque_capture_descriptor_data(&info, &mut data)?;
            let info = vk::AccelerationStructureDeviceAddressInfoKHR::default()
                .acceleration_structure(scene.raw);
            functions.get_acceleration_structure_device_address(&info)
        };
        device.run(|commands| {
            device.build(
                commands,
                &scene,
                vk::BuildAccelerationStructureModeKHR::BUILD,
            )
        })?;
        let descriptor = rig.descriptor(
            kind,
            vk::DescriptorDataEXT {
                acceleration_structure,
            },
        );
        assert_eq!(*captured.get_or_insert(descriptor), descriptor);

        let address = rig
            .upload(Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT, &descriptor)?
            .1;
        let shader = format!(
            "\n#extension GL_EXT_ray_query : require
            layout(set = 1, binding = 0) uniform accelerationStructureEXT scene;
            void main() {{
                rayQueryEXT query;
                rayQueryInitializeEXT(query, scene, 0, 0xff, vec3({step}, 0, 8), 0, vec3(0, 0, -1), 99);
                rayQueryProceedEXT(query);
                results[0] = uint(rayQueryGetIntersectionTEXT(query, true));
            }}"
        );
        let pipeline = rig.pipeline(
            &shader,
            &[rig.layout(Default::default(), &[binding(0, kind, 1)])?],
        )?;
        assert_eq!(
            rig.run(pipeline, 1, |commands| rig
                .bind(commands, pipeline, address, 0))?,
            [8 - step]
        );
        // SAFETY: the device is idle.
        unsafe { functions.destroy_acceleration_structure(scene.raw, None) };
    }
    Ok(())
}
