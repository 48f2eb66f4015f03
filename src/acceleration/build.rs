//! Reads the description of a build. Host and device addresses are the same thing here.

use super::{
    AccelerationStructure,
    micromap::Link,
    operation::{Contents, writable},
};
use crate::{boundary::array::array, resource::Bytes};
use ash::vk::{self, AccelerationStructureBuildRangeInfoKHR as Range, Format};
use ray::{
    Kind,
    build::{Component, Geometry, Indices, Input, InstanceInput, Resolve, Threads, VertexFormat},
};

/// A build needs no scratch memory, but a buffer cannot be empty.
pub(super) const SCRATCH_BYTES: u64 = 256;

/// Each component's formats of two, three and four channels.
#[rustfmt::skip]
const VERTEX_FORMATS: [(Component, [Format; 3]); 7] = [
    (Component::Float16, [Format::R16G16_SFLOAT, Format::R16G16B16_SFLOAT, Format::R16G16B16A16_SFLOAT]),
    (Component::Float32, [Format::R32G32_SFLOAT, Format::R32G32B32_SFLOAT, Format::R32G32B32A32_SFLOAT]),
    (Component::Float64, [Format::R64G64_SFLOAT, Format::R64G64B64_SFLOAT, Format::R64G64B64A64_SFLOAT]),
    (Component::Snorm8, [Format::R8G8_SNORM, Format::R8G8B8_SNORM, Format::R8G8B8A8_SNORM]),
    (Component::Snorm16, [Format::R16G16_SNORM, Format::R16G16B16_SNORM, Format::R16G16B16A16_SNORM]),
    (Component::Unorm8, [Format::R8G8_UNORM, Format::R8G8B8_UNORM, Format::R8G8B8A8_UNORM]),
    (Component::Unorm16, [Format::R16G16_UNORM, Format::R16G16B16_UNORM, Format::R16G16B16A16_UNORM]),
];

pub fn vertex_format(format: Format) -> Option<VertexFormat> {
    VERTEX_FORMATS.iter().find_map(|&(component, formats)| {
        let has_z = formats.iter().position(|&own| own == format)? > 0;
        Some(VertexFormat { component, has_z })
    })
}

pub enum Ranges {
    Given(Vec<Range>),
    InMemory { address: u64, stride: u32 },
}

pub struct Build {
    kind: Kind,
    /// The structure that is updated.
    source: Option<Bytes>,
    destination: Bytes,
    geometries: Vec<vk::AccelerationStructureGeometryKHR<'static>>,
    /// For each geometry.
    micromaps: Vec<Option<Link>>,
    ranges: Ranges,
}

type Info<'a> = vk::AccelerationStructureBuildGeometryInfoKHR<'a>;

unsafe fn geometries(
    info: &Info,
) -> impl Iterator<Item = vk::AccelerationStructureGeometryKHR<'static>> {
    let listed = array(info.p_geometries, info.geometry_count)
        .iter()
        .map(std::ptr::from_ref);
    let pointed_to = array(info.pp_geometries, info.geometry_count)
        .iter()
        .copied();
    (listed.chain(pointed_to).take(info.geometry_count as usize)).map(|geometry| *geometry.cast())
}

unsafe fn kind(info: &Info) -> Kind {
    match geometries(info)
        .next()
        .map(|geometry| geometry.geometry_type)
    {
        Some(vk::GeometryTypeKHR::TRIANGLES) => Kind::Triangles,
        Some(vk::GeometryTypeKHR::AABBS) => Kind::Boxes,
        _ => Kind::Instances,
    }
}

pub unsafe fn sizes(
    _device: vk::Device,
    _place: vk::AccelerationStructureBuildTypeKHR,
    info: &Info,
    counts: *const u32,
    out: &mut vk::AccelerationStructureBuildSizesInfoKHR,
) {
    let primitives = array(counts, info.geometry_count)
        .iter()
        .map(|&count| count as usize)
        .sum();
    let links = geometries(info).filter_map(|geometry| Link::of(&geometry, info.flags));
    let states = links
        .map(|link| link.most_bytes())
        .reduce(usize::saturating_add);
    let opacity = states.map_or(0, |bytes| ray::build::opacity_capacity(primitives, bytes));
    out.acceleration_structure_size = (kind(info).capacity(primitives) + opacity) as u64;
    (out.build_scratch_size, out.update_scratch_size) = (SCRATCH_BYTES, SCRATCH_BYTES);
}

impl Build {
    pub unsafe fn new(info: &Info, ranges: Ranges) -> Self {
        let updates = info.mode == vk::BuildAccelerationStructureModeKHR::UPDATE;
        Self {
            kind: kind(info),
            source: updates
                .then(|| AccelerationStructure::bytes_of(info.src_acceleration_structure)),
            destination: AccelerationStructure::bytes_of(info.dst_acceleration_structure),
            geometries: geometries(info).collect(),
            micromaps: geometries(info)
                .map(|geometry| Link::of(&geometry, info.flags))
                .collect(),
            ranges,
        }
    }

    pub fn has_instances(&self) -> bool {
        self.kind == Kind::Instances
    }

    /// How many geometries and primitives it reads, if that is known before it runs.
    pub fn elements(&self) -> Option<u64> {
        let Ranges::Given(ranges) = &self.ranges else {
            return None;
        };
        Some(
            ranges
                .iter()
                .map(|range| 1 + u64::from(range.primitive_count))
                .sum(),
        )
    }

    pub unsafe fn run(
        &self,
        resolve: Resolve,
        threads: &dyn Threads,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let range = |index: usize| match self.ranges {
            Ranges::Given(ref ranges) => ranges.get(index).copied().unwrap_or_default(),
            Ranges::InMemory { address, stride } => {
                ((address as usize + index * stride as usize) as *const Range).read_unaligned()
            }
        };
        let read =
            |(index, geometry): (usize, &vk::AccelerationStructureGeometryKHR)| match geometry
                .geometry_type
                == self.geometries[0].geometry_type
            {
                true => read_geometry(geometry, range(index), self.micromaps[index]),
                false => {
                    Err("the geometries of an acceleration structure are of different types".into())
                }
            };
        let geometries = self
            .geometries
            .iter()
            .enumerate()
            .map(read)
            .collect::<Result<Vec<_>, _>>()?;
        let input = Input::new(self.kind, &geometries, resolve);
        let Some(source) = self.source else {
            return Ok(ray::build::build(
                &input,
                writable(self.destination),
                threads,
            )?);
        };
        super::operation::copy(Contents::Structure, source, self.destination)?;
        Ok(ray::build::update(
            &input,
            writable(self.destination),
            threads,
        )?)
    }
}

unsafe fn read_geometry(
    geometry: &vk::AccelerationStructureGeometryKHR,
    range: Range,
    micromap: Option<Link>,
) -> Result<Geometry, String> {
    let at = |address: vk::DeviceOrHostAddressConstKHR, offset: u32| {
        address
            .host_address
            .cast::<u8>()
            .wrapping_add(offset as usize)
    };
    let elements = |address, stride: u64| Geometry {
        is_opaque: geometry.flags.contains(vk::GeometryFlagsKHR::OPAQUE),
        ..Geometry::new(
            at(address, range.primitive_offset),
            stride as usize,
            range.primitive_count,
        )
    };
    match geometry.geometry_type {
        vk::GeometryTypeKHR::AABBS => Ok(elements(
            geometry.geometry.aabbs.data,
            geometry.geometry.aabbs.stride,
        )),
        vk::GeometryTypeKHR::INSTANCES => {
            let instances = &geometry.geometry.instances;
            let is_indirect = instances.array_of_pointers != vk::FALSE;
            let stride = if is_indirect {
                size_of::<u64>()
            } else {
                size_of::<InstanceInput>()
            };
            Ok(Geometry {
                is_indirect,
                ..elements(instances.data, stride as u64)
            })
        }
        vk::GeometryTypeKHR::TRIANGLES => {
            let data = &geometry.geometry.triangles;
            let first_index = at(data.index_data, range.primitive_offset);
            let (indices, skipped) = match data.index_type {
                vk::IndexType::NONE_KHR => (Indices::None, range.primitive_offset),
                vk::IndexType::UINT16 => (Indices::Short(first_index.cast()), 0),
                vk::IndexType::UINT32 => (Indices::Long(first_index.cast()), 0),
                other => {
                    return Err(format!(
                        "an acceleration structure cannot have {other:?} indices"
                    ));
                }
            };
            let format = data.vertex_format;
            let is_transformed =
                data.transform_data.device_address != 0 && range.primitive_count > 0;
            Ok(Geometry {
                start: at(data.vertex_data, skipped)
                    .wrapping_add(range.first_vertex as usize * data.vertex_stride as usize),
                format: vertex_format(format).ok_or_else(|| {
                    format!("an acceleration structure cannot have {format:?} vertices")
                })?,
                indices,
                // Only indices are data that can be wrong.
                max_index: if matches!(indices, Indices::None) {
                    u32::MAX
                } else {
                    data.max_vertex
                },
                transform: is_transformed.then(|| {
                    at(data.transform_data, range.transform_offset)
                        .cast::<[[f32; 4]; 3]>()
                        .read_unaligned()
                }),
                opacity: micromap.map(|link| link.attachment()).transpose()?,
                ..elements(data.vertex_data, data.vertex_stride)
            })
        }
        other => Err(format!("{other:?} is no type of geometry")),
    }
}
