//! Device-generated commands. A sequence is written as its 32-bit words.

mod bad_input;
pub mod ext;
mod nv;

use crate::{
    harness::{TestDevice, device_with},
    packed::{call, features, first_feature, packed},
};
use anyhow::Result;
use bytemuck::Pod;
use client::{Binding, Buffer, Commands, Pipeline, ash, vk};
use vk::ShaderStageFlags as Stage;

/// A device with every extension that takes its commands or their arguments from addresses.
pub fn indirect_device() -> Result<TestDevice> {
    device_with(
        &[
            c"VK_EXT_device_generated_commands",
            c"VK_NV_device_generated_commands",
            c"VK_NV_device_generated_commands_compute",
            c"VK_KHR_copy_memory_indirect",
            c"VK_KHR_device_address_commands",
            c"VK_EXT_descriptor_heap",
            vk::KHR_MAINTENANCE5_NAME,
            vk::EXT_SHADER_OBJECT_NAME,
            vk::KHR_ACCELERATION_STRUCTURE_NAME,
            vk::KHR_DEFERRED_HOST_OPERATIONS_NAME,
            vk::KHR_RAY_QUERY_NAME,
            vk::KHR_RAY_TRACING_PIPELINE_NAME,
            vk::KHR_RAY_TRACING_MAINTENANCE1_NAME,
        ],
        &mut [
            &mut features(1_000_572_000),
            &mut features(1_000_277_007),
            &mut features(1_000_549_000),
            &mut features(1_000_318_006),
            &mut first_feature(1_000_135_009),
            &mut vk::PhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV::default()
                .device_generated_compute(true)
                .device_generated_compute_pipelines(true),
            &mut vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true),
            &mut vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default()
                .acceleration_structure(true),
            &mut vk::PhysicalDeviceRayQueryFeaturesKHR::default().ray_query(true),
            &mut vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default()
                .ray_tracing_pipeline(true),
        ],
    )
}

/// A buffer that holds `data`, and its address.
pub fn addressed<T: Pod>(device: &TestDevice, data: &[T]) -> Result<(Buffer, u64)> {
    use vk::BufferUsageFlags as Usage;
    let usage = Usage::SHADER_DEVICE_ADDRESS
        | Usage::CONDITIONAL_RENDERING_EXT
        | Usage::TRANSFORM_FEEDBACK_BUFFER_EXT
        | Usage::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT;
    let buffer = device.blank_buffer(size_of_val(data), usage)?;
    device.write(buffer, data)?;
    let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
    // SAFETY: the buffer has memory, and the usage for it.
    Ok((buffer, unsafe {
        device.raw.get_buffer_device_address(&info)
    }))
}

/// The only message so far has `cause` in it.
#[track_caller]
pub fn assert_reported(device: &TestDevice, cause: &str) {
    let messages = device.instance.take_messages();
    assert!(
        matches!(&messages[..], [one] if one.contains(cause)),
        "{messages:?}"
    );
}

/// The words of an address, and then `rest`.
fn with_address(address: u64, rest: &[u32]) -> Vec<u32> {
    [&[address as u32, (address >> 32) as u32], rest].concat()
}

/// Each workgroup adds `factor` times the second push constant to the word that the first names.
fn adder(device: &TestDevice, sums: Buffer, factor: u32) -> Result<Pipeline> {
    let source = format!(
        "layout(push_constant) uniform Constants {{ uint place, term; }};
        layout(binding = 0) buffer Data {{ uint sums[]; }};
        void main() {{ atomicAdd(sums[place], {factor} * term); }}"
    );
    device.compute(&glsl::compute(&source), &[Binding::Storage(sums)])
}

/// As [`adder`], for descriptor heaps. Its push data is the place, the term and the sums' address.
fn heap_adder(device: &TestDevice) -> Result<Pipeline> {
    let code = glsl::compute(
        "#extension GL_EXT_buffer_reference : require
        layout(buffer_reference, buffer_reference_align = 4) buffer Sums { uint at[]; };
        layout(push_constant) uniform Data { uint place, term; Sums sums; };
        void main() { atomicAdd(sums.at[place], term); }",
    );
    let mut module = vk::ShaderModuleCreateInfo::default().code(&code);
    let stage = vk::PipelineShaderStageCreateInfo::default()
        .stage(Stage::COMPUTE)
        .name(c"main");
    let mut for_heaps = vk::PipelineCreateFlags2CreateInfoKHR::default()
        .flags(vk::PipelineCreateFlags2KHR::from_raw(1 << 36));
    let info = vk::ComputePipelineCreateInfo::default()
        .stage(stage.push_next(&mut module))
        .push_next(&mut for_heaps);
    // SAFETY: the description lives for the call, and the pipeline is new.
    let raw = unsafe {
        let created = device
            .raw
            .create_compute_pipelines(Default::default(), &[info], None);
        let created = created.map(|all| all[0]).map_err(|failure| failure.1);
        device.own(created, ash::Device::destroy_pipeline)?
    };
    Ok(Pipeline {
        raw,
        layout: vk::PipelineLayout::null(),
        bind_point: vk::PipelineBindPoint::COMPUTE,
        set: None,
    })
}

fn push_data(device: &TestDevice, commands: &Commands, words: &[u32]) {
    let info = packed!(1_000_135_004; 0_u32, words.as_ptr(), size_of_val(words));
    call!(device, c"vkCmdPushDataEXT"(commands.raw, info.as_ptr()));
}

fn painter(color: &str) -> Vec<u32> {
    glsl::fragment(&format!(
        "layout(location = 0) out vec4 color; void main() {{ color = vec4({color}, 1); }}"
    ))
}

/// A token of the EXT form: its type, the members of its struct, and the words that it reads.
#[derive(Clone, Copy)]
struct Token(i32, [u32; 3], u32);

const PIPELINE: Token = Token(0, [0; 3], 1);
const VULKAN_INDICES: Token = Token(3, [1, 0, 0], 4);
const DXGI_INDICES: Token = Token(3, [2, 0, 0], 4);
const VERTICES: Token = Token(4, [0; 3], 4);
const DRAW_INDEXED: Token = Token(5, [0; 3], 5);
const DRAW: Token = Token(6, [0; 3], 4);
const DRAW_INDEXED_COUNT: Token = Token(7, [0; 3], 4);
const DRAW_COUNT: Token = Token(8, [0; 3], 4);
const DISPATCH: Token = Token(9, [0; 3], 3);
const DRAW_MESHES: Token = Token(1_000_328_000, [0; 3], 3);
const DRAW_MESHES_COUNT: Token = Token(1_000_328_001, [0; 3], 4);
const TRACE: Token = Token(1_000_386_004, [0; 3], 26);

fn shaders(stages: Stage) -> Token {
    Token(0, [1, stages.as_raw(), 0], stages.as_raw().count_ones())
}

fn push_word(offset: u32) -> Token {
    Token(1, [Stage::ALL.as_raw(), offset, 4], 1)
}

/// It is given no words of its own.
fn sequence_index(offset: u32) -> Token {
    Token(2, [Stage::ALL.as_raw(), offset, 4], 0)
}

/// A layout or an execution set.
struct Made<'a> {
    device: &'a TestDevice,
    raw: u64,
    is_layout: bool,
}

impl<'a> Made<'a> {
    fn new(device: &'a TestDevice, is_layout: bool, info: &[u64]) -> Result<Self> {
        let (handle, info, mut raw) = (device.raw.handle(), info.as_ptr(), 0_u64);
        let code = match is_layout {
            true => {
                call!(device, c"vkCreateIndirectCommandsLayoutEXT"(handle, info, 0_usize, &raw mut raw) -> vk::Result)
            }
            false => {
                call!(device, c"vkCreateIndirectExecutionSetEXT"(handle, info, 0_usize, &raw mut raw) -> vk::Result)
            }
        };
        device.check(code.result())?;
        Ok(Self {
            device,
            raw,
            is_layout,
        })
    }

    fn layout(device: &'a TestDevice, tokens: &[Token]) -> Result<Self> {
        let (mut infos, mut offset) = (Vec::new(), 0_u32);
        for Token(kind, data, words) in tokens {
            infos.extend(packed!(1_000_572_007; *kind, data.as_ptr(), offset));
            offset += 4 * words;
        }
        let count = tokens.len() as u32;
        let info = packed!(1_000_572_006; 0_u32, Stage::ALL, offset, 0_u64, count, infos.as_ptr());
        Self::new(device, true, &info)
    }

    /// A set of 8, whose first element is `initial`.
    fn pipelines(device: &'a TestDevice, initial: Pipeline) -> Result<Self> {
        let contents = packed!(1_000_572_010; initial.raw, 8_u32);
        Self::new(
            device,
            false,
            &packed!(1_000_572_003; 0_i32, contents.as_ptr()),
        )
    }

    fn put(&self, index: u32, pipeline: Pipeline) {
        let (handle, write) = (
            self.device.raw.handle(),
            packed!(1_000_572_008; index, pipeline.raw),
        );
        call!(
            self.device,
            c"vkUpdateIndirectExecutionSetPipelineEXT"(handle, self.raw, 1_u32, write.as_ptr())
        );
    }
}

impl Drop for Made<'_> {
    fn drop(&mut self) {
        let (device, handle) = (self.device, self.device.raw.handle());
        match self.is_layout {
            true => call!(
                device,
                c"vkDestroyIndirectCommandsLayoutEXT"(handle, self.raw, 0_usize)
            ),
            false => call!(
                device,
                c"vkDestroyIndirectExecutionSetEXT"(handle, self.raw, 0_usize)
            ),
        }
    }
}

/// What `vkCmdExecuteGeneratedCommandsEXT` is given.
struct Sequences<'a> {
    layout: Made<'a>,
    stream: (Buffer, u64),
    set: u64,
    max_count: u32,
    count_address: u64,
    max_draws: u32,
}

impl<'a> Sequences<'a> {
    fn new(device: &'a TestDevice, tokens: &[Token], words: &[u32]) -> Result<Self> {
        let stride: u32 = tokens.iter().map(|token| token.2).sum();
        Ok(Self {
            layout: Made::layout(device, tokens)?,
            stream: addressed(device, words)?,
            set: 0,
            max_count: words.len() as u32 / stride,
            count_address: 0,
            max_draws: 0,
        })
    }

    fn info(&self) -> Vec<u64> {
        let (address, size) = (self.stream.1, self.stream.0.size as u64);
        packed!(1_000_572_004; Stage::ALL, self.set, self.layout.raw, address, size, [0_u64; 2],
            self.max_count, self.count_address, self.max_draws)
    }

    fn execute(&self, commands: &Commands) {
        let (device, info) = (self.layout.device, self.info());
        call!(
            device,
            c"vkCmdExecuteGeneratedCommandsEXT"(commands.raw, vk::FALSE, info.as_ptr())
        );
    }

    /// Runs them outside a pass, with `pipeline` bound.
    fn run(&self, pipeline: Pipeline) -> Result<()> {
        self.layout.device.run(|commands| {
            self.execute(commands.bind(pipeline).push(pipeline, [0_u32, 1]));
            commands.barrier();
        })
    }

    /// Runs them in a pass, with a pipeline bound that draws the harness's `COLUMNS`.
    fn columns(&self) -> Result<String> {
        let device = self.layout.device;
        let (canvas, pass, pipeline) = device.columns()?;
        device.run(|commands| commands.render(&pass, || self.execute(commands.bind(pipeline))))?;
        device.picture(canvas)
    }
}
