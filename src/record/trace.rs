//! `vkCmdTraceRaysKHR` and its indirect forms.

use super::{CommandBuffer, command::Command};
use ash::vk::{self, StridedDeviceAddressRegionKHR as Region};
use lanes::call::{ResourceUse, Resources};
use ray::pipeline::{Pipeline, Table, Tables, Trace, Tracer};
use std::sync::Arc;

pub struct TraceRays {
    pipeline: Arc<Pipeline>,
    resources: Resources,
    arguments: Arguments,
}

enum Arguments {
    Given(Tables, [u32; 3]),
    /// The size is at an address.
    SizeAt(Tables, u64),
    /// A `VkTraceRaysIndirectCommand2KHR` is at an address.
    AllAt(u64),
}

impl TraceRays {
    /// # Safety
    /// All that the command refers to is alive.
    pub unsafe fn run(&self, tracer: &mut Tracer) -> Result<(), ray::Error> {
        let (tables, size) = match self.arguments {
            Arguments::Given(tables, size) => (tables, size),
            Arguments::SizeAt(tables, address) => {
                (tables, (address as *const [u32; 3]).read_unaligned())
            }
            Arguments::AllAt(address) => {
                let all = (address as *const vk::TraceRaysIndirectCommand2KHR).read_unaligned();
                unpack(&all)
            }
        };
        tracer.run(&Trace {
            pipeline: &self.pipeline,
            resources: &self.resources,
            image: texel::execute,
            tables,
            size,
        })
    }
}

/// The tables and the size.
pub(super) fn unpack(all: &vk::TraceRaysIndirectCommand2KHR) -> (Tables, [u32; 3]) {
    let tables = [
        [
            all.raygen_shader_record_address,
            all.raygen_shader_record_size,
            0,
        ],
        [
            all.miss_shader_binding_table_address,
            all.miss_shader_binding_table_size,
            all.miss_shader_binding_table_stride,
        ],
        [
            all.hit_shader_binding_table_address,
            all.hit_shader_binding_table_size,
            all.hit_shader_binding_table_stride,
        ],
        [
            all.callable_shader_binding_table_address,
            all.callable_shader_binding_table_size,
            all.callable_shader_binding_table_stride,
        ],
    ];
    (
        tables.map(|[address, size, stride]| Table {
            address,
            stride,
            size,
        }),
        [all.width, all.height, all.depth],
    )
}

fn tables(regions: [&Region; 4]) -> Tables {
    regions.map(|region| Table {
        address: region.device_address,
        stride: region.stride,
        size: region.size,
    })
}

fn record(buffer: &mut CommandBuffer, arguments: Arguments) {
    let draft = &mut buffer.draft;
    let (Some(pipeline), Some(bindings)) = (&draft.ray_pipeline, &mut draft.ray_bindings) else {
        return buffer.fail(
            vk::Result::ERROR_UNKNOWN,
            "tracing rays needs a ray tracing pipeline to be bound",
        );
    };
    let trace = TraceRays {
        pipeline: pipeline.clone(),
        resources: bindings.snapshot(ResourceUse::ALL, &mut draft.recording),
        arguments,
    };
    buffer.push(Command::TraceRays(Box::new(trace)));
}

pub(super) fn record_given(buffer: &mut CommandBuffer, tables: Tables, size: [u32; 3]) {
    record(buffer, Arguments::Given(tables, size));
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub fn trace_rays(
    buffer: &mut CommandBuffer,
    generation: &Region,
    miss: &Region,
    hit: &Region,
    callable: &Region,
    width: u32,
    height: u32,
    depth: u32,
) {
    let tables = tables([generation, miss, hit, callable]);
    record_given(buffer, tables, [width, height, depth]);
}

pub fn trace_rays_indirect(
    buffer: &mut CommandBuffer,
    generation: &Region,
    miss: &Region,
    hit: &Region,
    callable: &Region,
    address: u64,
) {
    record(
        buffer,
        Arguments::SizeAt(tables([generation, miss, hit, callable]), address),
    );
}

pub fn trace_rays_indirect2(buffer: &mut CommandBuffer, address: u64) {
    record(buffer, Arguments::AllAt(address));
}

/// A worker's memory grows to what the shaders turn out to need, so any size is enough.
pub fn set_stack_size(_buffer: vk::CommandBuffer, _bytes: u32) {}
