//! The ways to build, copy and measure an acceleration structure, on a queue and on the host.

use crate::{
    harness::{TestDevice, ray_device},
    structures::{CORNERS, assert_lost, distances, steps},
};
use anyhow::Result;
use client::{
    Shape, Structure,
    ash::khr::deferred_host_operations,
    vk::{
        self, BuildAccelerationStructureModeKHR as Mode, CopyAccelerationStructureModeKHR as Copy,
        QueryType,
    },
};

const STEPS: [f32; 4] = [8.0, 7.0, 6.0, 99.0];
const TOP_LEVEL: vk::AccelerationStructureTypeKHR = vk::AccelerationStructureTypeKHR::TOP_LEVEL;

/// The steps, and then so many instances beside them that the tree leaves some of its room unused.
fn crowd(device: &TestDevice) -> Result<Structure> {
    let (triangle, steps) = steps(device)?;
    let others = (0..97).map(|index| triangle.moved_by([index as f32, 5.0, 0.0]));
    device.structure(Shape::Instances(&Vec::from_iter(
        steps.into_iter().chain(others),
    )))
}

/// A query's answer, which must be the same on the host and on a queue.
fn measure(device: &TestDevice, structure: &Structure, kind: QueryType) -> Result<u64> {
    let pool = vk::QueryPoolCreateInfo::default()
        .query_type(kind)
        .query_count(1);
    let (pool, functions, raw) = (
        device.query_pool(pool)?,
        device.structures(),
        [structure.raw],
    );
    let mut answer = [0; 8];
    // SAFETY: the structure is built, and there is room for one answer.
    unsafe {
        functions.write_acceleration_structures_properties(&raw, kind, &mut answer, 8)?;
        device.run(|commands| {
            functions.cmd_write_acceleration_structures_properties(
                commands.raw,
                &raw,
                kind,
                pool,
                0,
            )
        })?;
    }
    let answer = u64::from_ne_bytes(answer);
    assert_eq!(device.query_results::<1>(pool, 1)?, [[answer]]);
    Ok(answer)
}

/// An unbuilt top-level structure of `size` bytes.
fn sibling(device: &TestDevice, mut structure: Structure, size: u64) -> Result<Structure> {
    structure.storage = device.addressed_buffer(size as usize)?.0;
    structure.raw = device.structure_in(structure.storage, 0..size, TOP_LEVEL)?;
    Ok(structure)
}

#[test]
fn a_copy_needs_the_compacted_size_and_no_less() -> Result<()> {
    let device = ray_device()?;
    let (scene, functions) = (crowd(&device)?, device.structures());
    let size = measure(
        &device,
        &scene,
        QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR,
    )?;
    assert!(size < scene.storage.size as u64);
    let copy = |mode, size, on_host| {
        let copy = sibling(&device, scene, size)?;
        let info = vk::CopyAccelerationStructureInfoKHR::default()
            .src(scene.raw)
            .dst(copy.raw)
            .mode(mode);
        // SAFETY: the source is built, and the driver must refuse a destination that is too small.
        unsafe {
            match on_host {
                true => {
                    device.check(functions.copy_acceleration_structure(Default::default(), &info))
                }
                false => device
                    .run(|commands| functions.cmd_copy_acceleration_structure(commands.raw, &info)),
            }
        }?;
        distances(&device, &copy)
    };
    for on_host in [false, true] {
        assert_eq!(
            copy(Copy::CLONE, scene.storage.size as u64, on_host)?,
            STEPS
        );
        assert_eq!(copy(Copy::COMPACT, size, on_host)?, STEPS);
    }
    let refusal = copy(Copy::COMPACT, size - 1, true).unwrap_err();
    assert!(refusal.to_string().contains("too small"), "{refusal}");
    assert_lost(copy(Copy::COMPACT, size - 1, false), "too small");
    Ok(())
}

#[test]
fn the_host_serializes_with_the_header_that_the_queries_announce() -> Result<()> {
    let device = ray_device()?;
    let (scene, functions) = (crowd(&device)?, device.structures());
    let [serialized, size, pointers] = [
        measure(
            &device,
            &scene,
            QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR,
        )?,
        measure(&device, &scene, QueryType::ACCELERATION_STRUCTURE_SIZE_KHR)?,
        measure(
            &device,
            &scene,
            QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR,
        )?,
    ];
    let (mut data, copy) = (
        vec![0_u64; serialized.div_ceil(8) as usize],
        sibling(&device, scene, size)?,
    );
    let host_address = data.as_mut_ptr().cast();
    let out = vk::CopyAccelerationStructureToMemoryInfoKHR::default()
        .src(scene.raw)
        .dst(vk::DeviceOrHostAddressKHR { host_address })
        .mode(Copy::SERIALIZE);
    let back = vk::CopyMemoryToAccelerationStructureInfoKHR::default()
        .src(vk::DeviceOrHostAddressConstKHR { host_address })
        .dst(copy.raw)
        .mode(Copy::DESERIALIZE);
    // SAFETY: the data and the copy have the sizes that the queries gave.
    unsafe {
        functions.copy_acceleration_structure_to_memory(Default::default(), &out)?;
        functions.copy_memory_to_acceleration_structure(Default::default(), &back)?;
    }
    assert_eq!((&data[4..7], pointers), (&[serialized, size, 100][..], 100));
    assert_eq!(distances(&device, &copy)?, STEPS);
    let is_compatible = |data: &[u64]| {
        let info = vk::AccelerationStructureVersionInfoKHR::default()
            .version_data(bytemuck::from_bytes(bytemuck::cast_slice(&data[..4])));
        // SAFETY: the info has both UUIDs.
        let answer = unsafe { functions.get_device_acceleration_structure_compatibility(&info) };
        answer == vk::AccelerationStructureCompatibilityKHR::COMPATIBLE
    };
    assert!(is_compatible(&data));
    data[3] ^= 1 << 32;
    assert!(!is_compatible(&data));
    Ok(())
}

#[test]
fn an_indirect_build_reads_its_range_when_it_runs() -> Result<()> {
    let device = ray_device()?;
    let scene = device.unbuilt_structure(Shape::Instances(&steps(&device)?.1))?;
    let (range, address) = device.addressed_buffer(16)?;
    let info = [scene.build_info(Mode::BUILD)];
    // SAFETY: the structure has room for three instances.
    let build = device.record(|commands| unsafe {
        (device.structures()).cmd_build_acceleration_structures_indirect(
            commands.raw,
            &info,
            &[address],
            &[16],
            &[&[3]],
        )
    })?;
    for (count, first, expected) in [
        (3, 0, STEPS),
        (1, 1, [99.0, 7.0, 99.0, 99.0]),
        (0, 0, [99.0; 4]),
    ] {
        device.write(range, &[count, 64 * first, 0, 0_u32])?;
        device.submit(build)?;
        assert_eq!(distances(&device, &scene)?, expected);
    }
    Ok(())
}

#[test]
fn rays_pass_through_empty_and_unbuilt_structures() -> Result<()> {
    let device = ray_device()?;
    let mut placements = steps(&device)?.1;
    placements[0].address = device.structure(Shape::Triangles(&CORNERS, &[]))?.address;
    placements[2].address = device.structure(Shape::Boxes(&[]))?.address;
    let shape = Shape::Instances(&placements);
    assert_eq!(
        distances(&device, &device.structure(shape)?)?,
        [99.0, 7.0, 99.0, 99.0]
    );
    assert_eq!(
        distances(&device, &device.unbuilt_structure(shape)?)?,
        [99.0; 4]
    );
    Ok(())
}

#[test]
fn a_build_of_a_few_primitives_is_done_at_once_and_not_deferred() -> Result<()> {
    let device = ray_device()?;
    let scene = device.unbuilt_structure(Shape::Instances(&steps(&device)?.1))?;
    let deferral = deferred_host_operations::Device::new(&device.instance.raw, &device.raw);
    let info = [scene.build_info(Mode::BUILD)];
    let range = [vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(3)];
    // SAFETY: device addresses are host addresses in Scoria, and the operation is never pending.
    unsafe {
        let operation = deferral.create_deferred_operation(None)?;
        let status = device
            .structures()
            .build_acceleration_structures(operation, &info, &[&range]);
        assert_eq!(status, Err(vk::Result::OPERATION_NOT_DEFERRED_KHR));
        deferral.get_deferred_operation_result(operation)?;
        deferral.destroy_deferred_operation(operation, None);
    }
    assert_eq!(distances(&device, &scene)?, STEPS);
    Ok(())
}

#[test]
fn an_address_stays_valid_until_the_last_structure_there_is_destroyed() -> Result<()> {
    let device = ray_device()?;
    let ((triangle, placements), functions) = (steps(&device)?, device.structures());
    let info = vk::AccelerationStructureCreateInfoKHR::default()
        .buffer(triangle.storage.raw)
        .size(triangle.storage.size as u64)
        .ty(vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL);
    // SAFETY: the second structure is never used.
    unsafe {
        let twin = functions.create_acceleration_structure(&info, None)?;
        functions.destroy_acceleration_structure(twin, None);
    }
    assert_eq!(
        distances(&device, &device.structure(Shape::Instances(&placements))?)?,
        STEPS
    );
    Ok(())
}
