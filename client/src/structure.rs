//! Acceleration structures of one geometry each, which can be built again or updated at any time.

use crate::{Buffer, Commands, Device};
use anyhow::Result;
use ash::{
    khr,
    vk::{self, BufferUsageFlags as Usage},
};
use bytemuck::Pod;
use std::ops::Range;

#[derive(Clone, Copy)]
pub enum Shape<'a> {
    /// Vertices, and three indices for each triangle.
    Triangles(&'a [[f32; 3]], &'a [u32]),
    /// The low corner and then the high one.
    Boxes(&'a [[f32; 6]]),
    Instances(&'a [Placement]),
}

/// An instance.
#[derive(Clone, Copy)]
pub struct Placement {
    pub address: u64,
    /// Rows.
    pub transform: [[f32; 4]; 3],
    pub custom_index: u32,
    pub mask: u8,
    pub hit_group: u32,
    pub flags: vk::GeometryInstanceFlagsKHR,
}

impl Placement {
    fn words(&self) -> [u32; 16] {
        let mut words = [0; 16];
        words[..12].copy_from_slice(bytemuck::cast_slice(&self.transform));
        words[12] = self.custom_index | u32::from(self.mask) << 24;
        words[13] = self.hit_group | self.flags.as_raw() << 24;
        words[14..].copy_from_slice(bytemuck::cast_slice(&[self.address]));
        words
    }
}

#[derive(Clone, Copy)]
pub struct Structure {
    pub raw: vk::AccelerationStructureKHR,
    pub address: u64,
    pub storage: Buffer,
    /// The vertices, boxes or instances that a build reads.
    pub source: Buffer,
    pub geometry: vk::AccelerationStructureGeometryKHR<'static>,
    pub primitives: u32,
    scratch: u64,
}

impl Structure {
    pub fn moved_by(&self, [x, y, z]: [f32; 3]) -> Placement {
        Placement {
            address: self.address,
            transform: [[1.0, 0.0, 0.0, x], [0.0, 1.0, 0.0, y], [0.0, 0.0, 1.0, z]],
            custom_index: 0,
            mask: 0xff,
            hit_group: 0,
            flags: vk::GeometryInstanceFlagsKHR::empty(),
        }
    }

    /// Describes a build, or an update in place.
    pub fn build_info(
        &self,
        mode: vk::BuildAccelerationStructureModeKHR,
    ) -> vk::AccelerationStructureBuildGeometryInfoKHR<'_> {
        let info = describe(&self.geometry)
            .mode(mode)
            .dst_acceleration_structure(self.raw);
        (info.src_acceleration_structure(self.raw)).scratch_data(vk::DeviceOrHostAddressKHR {
            device_address: self.scratch,
        })
    }
}

fn describe<'a>(
    geometry: &'a vk::AccelerationStructureGeometryKHR<'a>,
) -> vk::AccelerationStructureBuildGeometryInfoKHR<'a> {
    use vk::BuildAccelerationStructureFlagsKHR as Flags;
    vk::AccelerationStructureBuildGeometryInfoKHR::default()
        .ty(match geometry.geometry_type {
            vk::GeometryTypeKHR::INSTANCES => vk::AccelerationStructureTypeKHR::TOP_LEVEL,
            _ => vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
        })
        .flags(Flags::ALLOW_UPDATE | Flags::ALLOW_COMPACTION | Flags::ALLOW_DATA_ACCESS)
        .geometries(std::slice::from_ref(geometry))
}

impl Device {
    pub fn structures(&self) -> khr::acceleration_structure::Device {
        khr::acceleration_structure::Device::new(&self.instance.raw, &self.raw)
    }

    /// A buffer with undefined contents that ray tracing can use for anything, and its address.
    pub fn addressed_buffer(&self, size: usize) -> Result<(Buffer, u64)> {
        let building = Usage::ACCELERATION_STRUCTURE_STORAGE_KHR
            | Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
        let buffer = self.blank_buffer(
            size.max(4),
            building | Usage::SHADER_BINDING_TABLE_KHR | Usage::SHADER_DEVICE_ADDRESS,
        )?;
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
        // SAFETY: the buffer has memory, and the usage for it.
        Ok((buffer, unsafe { self.raw.get_buffer_device_address(&info) }))
    }

    fn build_input<T: Pod>(&self, data: &[T]) -> Result<(Buffer, vk::DeviceOrHostAddressConstKHR)> {
        let (buffer, device_address) = self.addressed_buffer(size_of_val(data))?;
        self.write(buffer, data)?;
        Ok((buffer, vk::DeviceOrHostAddressConstKHR { device_address }))
    }

    /// A structure of opaque geometry that has been built.
    pub fn structure(&self, shape: Shape) -> Result<Structure> {
        let structure = self.unbuilt_structure(shape)?;
        self.run(|commands| {
            self.build(
                commands,
                &structure,
                vk::BuildAccelerationStructureModeKHR::BUILD,
            )
        })?;
        Ok(structure)
    }

    fn geometry(
        &self,
        shape: Shape,
    ) -> Result<(Buffer, usize, vk::AccelerationStructureGeometryKHR<'static>)> {
        use vk::{AccelerationStructureGeometryDataKHR as Data, GeometryTypeKHR as Type};
        let (source, count, kind, data) = match shape {
            Shape::Triangles(vertices, indices) => {
                let (source, address) = self.build_input(vertices)?;
                let triangles = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
                    .vertex_format(vk::Format::R32G32B32_SFLOAT)
                    .vertex_data(address)
                    .vertex_stride(size_of::<[f32; 3]>() as u64)
                    .max_vertex(vertices.len().saturating_sub(1) as u32)
                    .index_type(vk::IndexType::UINT32)
                    .index_data(self.build_input(indices)?.1);
                (
                    source,
                    indices.len() / 3,
                    Type::TRIANGLES,
                    Data { triangles },
                )
            }
            Shape::Boxes(boxes) => {
                let (source, address) = self.build_input(boxes)?;
                let aabbs = vk::AccelerationStructureGeometryAabbsDataKHR::default()
                    .data(address)
                    .stride(size_of::<[f32; 6]>() as u64);
                (source, boxes.len(), Type::AABBS, Data { aabbs })
            }
            Shape::Instances(placements) => {
                let (source, address) =
                    self.build_input(&Vec::from_iter(placements.iter().map(Placement::words)))?;
                let instances =
                    vk::AccelerationStructureGeometryInstancesDataKHR::default().data(address);
                (
                    source,
                    placements.len(),
                    Type::INSTANCES,
                    Data { instances },
                )
            }
        };
        let geometry = vk::AccelerationStructureGeometryKHR::default()
            .geometry_type(kind)
            .geometry(data);
        Ok((source, count, geometry.flags(vk::GeometryFlagsKHR::OPAQUE)))
    }

    /// An unbuilt structure in some bytes of a buffer that has the usage for it.
    pub fn structure_in(
        &self,
        buffer: Buffer,
        bytes: Range<u64>,
        ty: vk::AccelerationStructureTypeKHR,
    ) -> Result<vk::AccelerationStructureKHR> {
        let functions = self.structures();
        let info = vk::AccelerationStructureCreateInfoKHR::default()
            .buffer(buffer.raw)
            .offset(bytes.start)
            .size(bytes.end - bytes.start)
            .ty(ty);
        // SAFETY: the buffer is this device's.
        let raw = self.check(unsafe { functions.create_acceleration_structure(&info, None) })?;
        // SAFETY: the device is idle by then.
        self.before_destruction(move |_| unsafe {
            functions.destroy_acceleration_structure(raw, None)
        });
        Ok(raw)
    }

    pub fn unbuilt_structure(&self, shape: Shape) -> Result<Structure> {
        let (functions, (source, count, geometry)) = (self.structures(), self.geometry(shape)?);
        let (description, mut sizes) = (
            describe(&geometry),
            vk::AccelerationStructureBuildSizesInfoKHR::default(),
        );
        let place = vk::AccelerationStructureBuildTypeKHR::HOST_OR_DEVICE;
        // SAFETY: there is one count for the one geometry.
        unsafe {
            functions.get_acceleration_structure_build_sizes(
                place,
                &description,
                &[count as u32],
                &mut sizes,
            )
        };
        let (storage, _) = self.addressed_buffer(sizes.acceleration_structure_size as usize)?;
        let raw = self.structure_in(storage, 0..storage.size as u64, description.ty)?;
        let info =
            vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(raw);
        // SAFETY: the structure is new.
        let address = unsafe { functions.get_acceleration_structure_device_address(&info) };
        Ok(Structure {
            raw,
            address,
            storage,
            source,
            geometry,
            primitives: count as u32,
            scratch: self
                .addressed_buffer(sizes.build_scratch_size.max(sizes.update_scratch_size) as usize)?
                .1,
        })
    }

    pub fn build(
        &self,
        commands: &Commands,
        structure: &Structure,
        mode: vk::BuildAccelerationStructureModeKHR,
    ) {
        let range = vk::AccelerationStructureBuildRangeInfoKHR::default()
            .primitive_count(structure.primitives);
        // SAFETY: the command buffer is recording, and the structure has all that it needs.
        unsafe {
            self.structures().cmd_build_acceleration_structures(
                commands.raw,
                &[structure.build_info(mode)],
                &[&[range]],
            )
        };
        commands.barrier();
    }
}
