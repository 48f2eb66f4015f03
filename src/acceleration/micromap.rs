//! `VkMicromapEXT`, which is a range of a buffer, and its commands. They are [`Operation`]s too.

use super::{
    build::SCRATCH_BYTES,
    commands::{CopyInfo, Measured, on_host},
    operation::{Contents, Operation},
};
use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Create, Object, object},
    },
    capabilities::limits::driver_uuid,
    device::Device,
    pipeline::deferred::DeferredOperation,
    record::{CommandBuffer, command::Command},
    resource::{Bytes, buffer::Buffer},
};
use ash::vk;
use ray::{
    build::{Attachment, Indices},
    micromap::{self, Source},
    serial,
};

pub struct Micromap {
    buffer: vk::Buffer,
    offset: u64,
    size: u64,
}

object!(Micromap, vk::MicromapEXT);

impl Create for Micromap {
    type Info = vk::MicromapCreateInfoEXT<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        Ok(Self {
            buffer: info.buffer,
            offset: info.offset,
            size: info.size,
        })
    }
}

impl Measured for vk::MicromapEXT {
    unsafe fn bytes(self) -> Bytes {
        Micromap::optional(self).map_or(Bytes::EMPTY, |micromap| {
            Buffer::bytes_of(micromap.buffer).part(micromap.offset, micromap.size)
        })
    }
}

/// The sums of a list of `VkMicromapUsageEXT`.
#[derive(Default)]
struct Usage {
    triangles: usize,
    state_bytes: usize,
}

impl Usage {
    unsafe fn of(
        count: u32,
        listed: *const vk::MicromapUsageEXT,
        pointed_to: *const *const vk::MicromapUsageEXT,
    ) -> Self {
        let pointed_to = array(pointed_to, count).iter().map(|&usage| &*usage);
        let usages = array(listed, count).iter().chain(pointed_to);
        usages
            .take(count as usize)
            .fold(Self::default(), |sum, usage| {
                let each =
                    micromap::state_bytes(usage.subdivision_level, usage.format).unwrap_or(0);
                Self {
                    triangles: sum.triangles + usage.count as usize,
                    state_bytes: sum.state_bytes.saturating_add(usage.count as usize * each),
                }
            })
    }
}

type BuildInfo = vk::MicromapBuildInfoEXT<'static>;

unsafe fn usage(info: &BuildInfo) -> Usage {
    Usage::of(
        info.usage_counts_count,
        info.p_usage_counts,
        info.pp_usage_counts,
    )
}

pub unsafe fn sizes(
    _device: vk::Device,
    _place: vk::AccelerationStructureBuildTypeKHR,
    info: &BuildInfo,
    out: &mut vk::MicromapBuildSizesInfoEXT,
) {
    let usage = usage(info);
    out.micromap_size = micromap::capacity(usage.triangles, usage.state_bytes) as u64;
    (out.build_scratch_size, out.discardable) = (SCRATCH_BYTES, vk::TRUE);
}

unsafe fn builds(count: u32, infos: *const BuildInfo) -> Operation {
    let build = |info: &BuildInfo| {
        let source = Source {
            entries: info.triangle_array.device_address,
            stride: info.triangle_array_stride,
            triangles: usage(info).triangles,
            states: info.data.device_address,
        };
        (source, info.dst_micromap.bytes())
    };
    Operation::BuildMicromaps(array(infos, count).iter().map(build).collect())
}

pub unsafe fn record_build(buffer: &mut CommandBuffer, count: u32, infos: *const BuildInfo) {
    buffer.push(Command::Structure(Box::new(builds(count, infos))));
}

pub unsafe fn build(
    device: &Device,
    deferred: Option<&DeferredOperation>,
    count: u32,
    infos: *const BuildInfo,
) -> Result {
    on_host(device, deferred, builds(count, infos))
}

impl CopyInfo for vk::CopyMicromapInfoEXT<'_> {
    unsafe fn operation(&self) -> Operation {
        Operation::Copy {
            contents: Contents::Micromap,
            source: self.src.bytes(),
            destination: self.dst.bytes(),
        }
    }
}

impl CopyInfo for vk::CopyMicromapToMemoryInfoEXT<'_> {
    unsafe fn operation(&self) -> Operation {
        Operation::Serialize {
            contents: Contents::Micromap,
            source: self.src.bytes(),
            address: self.dst.device_address,
        }
    }
}

impl CopyInfo for vk::CopyMemoryToMicromapInfoEXT<'_> {
    unsafe fn operation(&self) -> Operation {
        Operation::Deserialize {
            contents: Contents::Micromap,
            address: self.src.device_address,
            destination: self.dst.bytes(),
        }
    }
}

pub unsafe fn compatibility(
    _device: vk::Device,
    info: &vk::MicromapVersionInfoEXT,
    out: &mut vk::AccelerationStructureCompatibilityKHR,
) {
    let given = info.p_version_data.cast::<[serial::Uuid; 2]>().read();
    *out = super::compatible_if(Contents::Micromap.can_read(given, driver_uuid()));
}

/// The micromap of one geometry of an acceleration structure.
#[derive(Clone, Copy)]
pub(super) struct Link {
    index_type: vk::IndexType,
    indices: u64,
    stride: u64,
    base_triangle: u32,
    micromap: vk::MicromapEXT,
    bytes: Bytes,
    /// Of all the geometry's triangles, if none shared its states.
    unshared_bytes: usize,
    may_be_replaced: bool,
}

impl Link {
    /// The micromap's buffer need not have memory yet.
    pub unsafe fn of(
        geometry: &vk::AccelerationStructureGeometryKHR,
        flags: vk::BuildAccelerationStructureFlagsKHR,
    ) -> Option<Self> {
        if geometry.geometry_type != vk::GeometryTypeKHR::TRIANGLES {
            return None;
        }
        let next = geometry.geometry.triangles.p_next;
        let info = chain::find::<vk::AccelerationStructureTrianglesOpacityMicromapEXT>(next)?;
        let usage = Usage::of(
            info.usage_counts_count,
            info.p_usage_counts,
            info.pp_usage_counts,
        );
        Some(Self {
            index_type: info.index_type,
            indices: info.index_buffer.device_address,
            stride: info.index_stride,
            base_triangle: info.base_triangle,
            micromap: info.micromap,
            bytes: info.micromap.bytes(),
            unshared_bytes: usage.state_bytes,
            may_be_replaced: flags.contains(
                vk::BuildAccelerationStructureFlagsKHR::ALLOW_OPACITY_MICROMAP_UPDATE_EXT,
            ),
        })
    }

    /// The most bytes of states that it brings into a structure. Layers over Direct3D, which has no
    /// usage counts, leave them out.
    pub unsafe fn most_bytes(&self) -> usize {
        let whole = Micromap::optional(self.micromap).map(|micromap| micromap.size as usize);
        match whole {
            Some(whole) if self.unshared_bytes == 0 => whole,
            Some(whole) if !self.may_be_replaced => whole.min(self.unshared_bytes),
            _ => self.unshared_bytes,
        }
    }

    pub fn attachment(&self) -> std::result::Result<Attachment, String> {
        let indices = match self.index_type {
            vk::IndexType::NONE_KHR => Indices::None,
            vk::IndexType::UINT16 => Indices::Short(self.indices as *const u16),
            vk::IndexType::UINT32 => Indices::Long(self.indices as *const u32),
            other => return Err(format!("a micromap cannot have {other:?} indices")),
        };
        Ok(Attachment {
            micromap: self.bytes.start,
            micromap_bytes: self.bytes.size as usize,
            indices,
            stride: self.stride as usize,
            base_triangle: self.base_triangle,
            reserved: usize::from(self.may_be_replaced) * self.unshared_bytes,
        })
    }
}
