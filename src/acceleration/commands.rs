//! The commands on acceleration structures. Each has a form for a command buffer and one for the host.

use super::{
    AccelerationStructure,
    build::{Build, Ranges},
    operation::{Contents, Operation, measure},
};
use crate::{
    Result,
    boundary::array::array,
    device::Device,
    pipeline::deferred::{DeferredOperation, defer, run_at_once},
    query::QueryPool,
    record::{CommandBuffer, command::Command},
    resource::Bytes,
};
use ash::vk;
use lanes::FloatMode;
use ray::build::Threads;
use std::ffi::c_void;

type BuildInfo = vk::AccelerationStructureBuildGeometryInfoKHR<'static>;
type RangeLists = *const *const vk::AccelerationStructureBuildRangeInfoKHR;

/// The handle of something that a query can be about.
pub trait Measured: Copy {
    /// Empty if it is null, or has no memory.
    unsafe fn bytes(self) -> Bytes;
}

impl Measured for vk::AccelerationStructureKHR {
    unsafe fn bytes(self) -> Bytes {
        AccelerationStructure::bytes_of(self)
    }
}

/// The parameter of a copy.
pub trait CopyInfo {
    unsafe fn operation(&self) -> Operation;
}

impl CopyInfo for vk::CopyAccelerationStructureInfoKHR<'_> {
    unsafe fn operation(&self) -> Operation {
        Operation::Copy {
            contents: Contents::Structure,
            source: AccelerationStructure::bytes_of(self.src),
            destination: AccelerationStructure::bytes_of(self.dst),
        }
    }
}

impl CopyInfo for vk::CopyAccelerationStructureToMemoryInfoKHR<'_> {
    unsafe fn operation(&self) -> Operation {
        Operation::Serialize {
            contents: Contents::Structure,
            source: AccelerationStructure::bytes_of(self.src),
            address: self.dst.device_address,
        }
    }
}

impl CopyInfo for vk::CopyMemoryToAccelerationStructureInfoKHR<'_> {
    unsafe fn operation(&self) -> Operation {
        Operation::Deserialize {
            contents: Contents::Structure,
            address: self.src.device_address,
            destination: AccelerationStructure::bytes_of(self.dst),
        }
    }
}

unsafe fn builds(count: u32, infos: *const BuildInfo, ranges: RangeLists) -> Operation {
    let build = |(info, &ranges): (&BuildInfo, _)| {
        Build::new(
            info,
            Ranges::Given(array(ranges, info.geometry_count).to_vec()),
        )
    };
    Operation::Build(
        array(infos, count)
            .iter()
            .zip(array(ranges, count))
            .map(build)
            .collect(),
    )
}

pub(super) unsafe fn on_host(
    device: &Device,
    deferred: Option<&DeferredOperation>,
    operation: Operation,
) -> Result {
    let concurrency = match operation {
        Operation::Build(_) => device.context.workers.count(),
        _ => 1,
    };
    let is_slight = operation.is_slight();
    let work = move |threads: &dyn Threads| {
        let _mode = FloatMode::standard();
        let outcome = operation.run(&device.context, threads);
        outcome.map_err(|cause| device.fail(vk::Result::ERROR_UNKNOWN, &cause.to_string()))
    };
    match is_slight {
        true => run_at_once(deferred, work),
        false => defer(deferred, concurrency, work),
    }
}

pub unsafe fn record_build(
    buffer: &mut CommandBuffer,
    count: u32,
    infos: *const BuildInfo,
    ranges: RangeLists,
) {
    buffer.push(Command::Structure(Box::new(builds(count, infos, ranges))));
}

pub unsafe fn record_indirect_build(
    buffer: &mut CommandBuffer,
    count: u32,
    infos: *const BuildInfo,
    addresses: *const u64,
    strides: *const u32,
    _max_counts: *const *const u32,
) {
    let places = array(addresses, count).iter().zip(array(strides, count));
    let build =
        |(info, (&address, &stride))| Build::new(info, Ranges::InMemory { address, stride });
    let builds = array(infos, count).iter().zip(places).map(build).collect();
    buffer.push(Command::Structure(Box::new(Operation::Build(builds))));
}

pub unsafe fn build(
    device: &Device,
    deferred: Option<&DeferredOperation>,
    count: u32,
    infos: *const BuildInfo,
    ranges: RangeLists,
) -> Result {
    on_host(device, deferred, builds(count, infos, ranges))
}

pub unsafe fn record_copy<Info: CopyInfo>(buffer: &mut CommandBuffer, info: &Info) {
    buffer.push(Command::Structure(Box::new(info.operation())));
}

pub unsafe fn copy<Info: CopyInfo>(
    device: &Device,
    deferred: Option<&DeferredOperation>,
    info: &Info,
) -> Result {
    on_host(device, deferred, info.operation())
}

pub unsafe fn record_properties<Handle: Measured>(
    buffer: &mut CommandBuffer,
    count: u32,
    structures: *const Handle,
    _kind: vk::QueryType,
    pool: &QueryPool,
    first: u32,
) {
    for (query, &structure) in (first..).zip(array(structures, count)) {
        buffer.push(Command::MeasureStructure(
            structure.bytes(),
            pool.range(query, 1),
        ));
    }
}

pub unsafe fn properties<Handle: Measured>(
    _device: vk::Device,
    count: u32,
    structures: *const Handle,
    kind: vk::QueryType,
    size: usize,
    data: *mut c_void,
    stride: usize,
) -> Result {
    let out = Bytes {
        start: data.cast(),
        size: size as u64,
    };
    for (index, &structure) in array(structures, count).iter().enumerate() {
        let value = measure(structure.bytes(), kind);
        out.from((index * stride) as u64)
            .write(&value.to_ne_bytes());
    }
    Ok(())
}
