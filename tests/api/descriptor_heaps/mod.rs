//! Descriptor heaps, and the two extensions about pointers. Their structs are declared here afresh
//! from the registry.

#[path = "../../../jit/tests/shaders/assembler.rs"]
#[expect(dead_code, reason = "the compiler's own tests use the rest")]
mod assembler;
mod checking;
mod direct;
mod large_buffers;
mod mappings;
mod pipelines;
mod untyped_pointers;

use crate::{
    harness::{TestDevice, device_with},
    packed::entry_point,
};
use anyhow::Result;
use bytemuck::Pod;
use client::{Buffer, Commands, Image, ImageInfo, Pipeline, vk};
use std::{
    ffi::{CStr, c_void},
    mem,
    ops::Deref,
    ptr,
};
use vk::{DescriptorType as Type, SamplerAddressMode as Edge, ShaderStageFlags as Stage};

const FIRST_TAG: i32 = 1_000_135_000;
const FOR_HEAPS: u64 = 1 << 36;
const HEAP_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(1 << 28);

/// The size of a descriptor.
const SIZE: u32 = 16;
const SLOTS: usize = 32;
/// Slots 0 to 7 of the resource heap have buffers, each with the float 100 plus its slot. The next
/// four have images of two texels: 80 and 81 in slot 8, and so on. The rest are null.
const FIRST_IMAGE: u32 = 8;
const FIRST_FREE: u32 = 12;
// The sampler heap. At the coordinate 1.25, these give the first texel, the second, and 1.
const REPEAT: u32 = 0;
const CLAMP: u32 = 1;
const WHITE_BORDER: u32 = 2;
/// Where push data has the address of the results.
const RESULTS_OFFSET: u32 = 248;

// `VkDescriptorMappingSourceEXT`.
const CONSTANT_OFFSET: i32 = 0;
const PUSH_INDEX: i32 = 1;
const INDIRECT_INDEX: i32 = 2;
const INDIRECT_INDEX_ARRAY: i32 = 3;
const HEAP_DATA: i32 = 4;
const PUSH_DATA: i32 = 5;
const PUSH_ADDRESS: i32 = 6;
const INDIRECT_ADDRESS: i32 = 7;
const RECORD_INDEX: i32 = 8;
const RECORD_DATA: i32 = 9;
const RECORD_ADDRESS: i32 = 10;

const PRELUDE: &str = "
    #extension GL_EXT_descriptor_heap : require
    #extension GL_EXT_structured_descriptor_heap : require
    #extension GL_EXT_nonuniform_qualifier : require
    #extension GL_EXT_ray_query : require
    #extension GL_EXT_samplerless_texture_functions : require
    layout(set = 9, binding = 0) buffer Results { float results[]; };
    const vec2 outside = vec2(1.25, 0.5);";

type Pointer = *const c_void;

fn address<T>(value: &T) -> Pointer {
    ptr::from_ref(value).cast()
}

/// A struct that `ash` lacks: its tag, its chain, and then its members.
#[derive(Clone, Copy)]
#[repr(C)]
struct Tagged<Members>(i32, Pointer, Members);

// SAFETY: it begins as every struct of a chain does.
unsafe impl<Members> vk::ExtendsDeviceCreateInfo for Tagged<Members> {}

fn tagged<Members>(tag: i32, members: Members) -> Tagged<Members> {
    Tagged(tag, ptr::null(), members)
}

/// A 32-bit member, and then one of pointer alignment.
#[derive(Clone, Copy)]
#[repr(C)]
struct Pair<First, Second>(First, Second);

#[derive(Clone, Copy)]
#[repr(C)]
struct MappingMembers {
    set: u32,
    first_binding: u32,
    binding_count: u32,
    resource_mask: u32,
    source: i32,
    data: [u64; 7],
}

type Mapping = Tagged<MappingMembers>;

/// Maps one binding of set 0, whatever its type. `words` start the source's struct.
fn map(binding: u32, source: i32, words: &[u32]) -> Mapping {
    map_with_sampler(binding, source, words, None, &[])
}

/// The source's struct is `before`, `pEmbeddedSampler` and `after`.
fn map_with_sampler(
    binding: u32,
    source: i32,
    before: &[u32],
    embedded: Option<&vk::SamplerCreateInfo>,
    after: &[u32],
) -> Mapping {
    let (mut data, pointer) = ([0; 7], before.len().div_ceil(2));
    data[pointer] = embedded.map_or(0, |info| address(info) as u64);
    let words: &mut [u32] = bytemuck::cast_slice_mut(&mut data);
    words[..before.len()].copy_from_slice(before);
    words[2 * pointer + 2..][..after.len()].copy_from_slice(after);
    let members = MappingMembers {
        set: 0,
        first_binding: binding,
        binding_count: 1,
        resource_mask: 0x7fff_ffff,
        source,
        data,
    };
    tagged(FIRST_TAG + 5, members)
}

/// Adds the mapping of the results, unless there is one.
fn with_results(mappings: &[Mapping]) -> Vec<Mapping> {
    let mut results = map(0, PUSH_ADDRESS, &[RESULTS_OFFSET]);
    results.2.set = 9;
    if mappings.iter().any(|mapping| mapping.2.set == 9) {
        return mappings.to_vec();
    }
    [mappings, &[results]].concat()
}

fn mapping_info(mappings: &[Mapping]) -> Tagged<Pair<u32, *const Mapping>> {
    tagged(
        FIRST_TAG + 6,
        Pair(mappings.len() as u32, mappings.as_ptr()),
    )
}

fn flags_info(flags: u64) -> vk::PipelineCreateFlags2CreateInfoKHR<'static> {
    vk::PipelineCreateFlags2CreateInfoKHR::default()
        .flags(vk::PipelineCreateFlags2KHR::from_raw(flags))
}

fn halves(address: u64) -> [u32; 2] {
    bytemuck::cast(address)
}

/// Four invocations, of which number `i` gives `result`.
fn shader(declarations: &str, result: &str) -> Vec<u32> {
    glsl::compute(&format!(
        "{PRELUDE} {declarations}
        layout(local_size_x = 4) in;
        void main() {{ uint i = gl_LocalInvocationIndex; results[i] = {result}; }}"
    ))
}

fn sampler_info(edge: Edge) -> vk::SamplerCreateInfo<'static> {
    vk::SamplerCreateInfo::default()
        .address_mode_u(edge)
        .border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE)
}

fn view_info(image: Image) -> vk::ImageViewCreateInfo<'static> {
    vk::ImageViewCreateInfo::default()
        .image(image.raw)
        .view_type(vk::ImageViewType::TYPE_2D)
        .format(image.info.format)
        .subresource_range(image.info.all_levels())
}

type Descriptor = [u32; 4];

/// A buffer, with its address and size.
#[derive(Clone, Copy)]
struct Addressed {
    buffer: Buffer,
    range: [u64; 2],
}

impl Addressed {
    fn new<T: Pod>(device: &TestDevice, data: &[T]) -> Result<Self> {
        let addressed = Self::blank(device, size_of_val(data))?;
        device.write(addressed.buffer, data)?;
        Ok(addressed)
    }

    fn blank(device: &TestDevice, size: usize) -> Result<Self> {
        use vk::BufferUsageFlags as Usage;
        let texels = Usage::UNIFORM_TEXEL_BUFFER | Usage::STORAGE_TEXEL_BUFFER;
        let buffer =
            device.blank_buffer(size, Usage::SHADER_DEVICE_ADDRESS | HEAP_USAGE | texels)?;
        Ok(Self::of(device, buffer))
    }

    fn of(device: &TestDevice, buffer: Buffer) -> Self {
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
        // SAFETY: the buffer has memory, and the usage for it.
        let start = unsafe { device.raw.get_buffer_device_address(&info) };
        let range = [start, buffer.size as u64];
        Self { buffer, range }
    }
}

/// `VkBindHeapInfoEXT`, with no reserved range.
fn heap_info([start, size]: [u64; 2]) -> Tagged<[u64; 4]> {
    tagged(FIRST_TAG + 3, [start, size, 0, 0])
}

struct Rig {
    resources: Addressed,
    samplers: Addressed,
    results: Addressed,
    device: TestDevice,
}

impl Deref for Rig {
    type Target = TestDevice;

    fn deref(&self) -> &TestDevice {
        &self.device
    }
}

fn heap_device() -> Result<TestDevice> {
    let extensions = [
        c"VK_EXT_descriptor_heap",
        c"VK_KHR_shader_untyped_pointers",
        c"VK_EXT_shader_64bit_indexing",
        c"VK_EXT_device_generated_commands",
        vk::KHR_COOPERATIVE_MATRIX_NAME,
        vk::KHR_MAINTENANCE5_NAME,
        vk::EXT_CUSTOM_BORDER_COLOR_NAME,
        vk::EXT_SHADER_OBJECT_NAME,
        vk::KHR_PIPELINE_LIBRARY_NAME,
        vk::EXT_GRAPHICS_PIPELINE_LIBRARY_NAME,
        vk::KHR_DYNAMIC_RENDERING_LOCAL_READ_NAME,
        vk::KHR_WORKGROUP_MEMORY_EXPLICIT_LAYOUT_NAME,
        vk::KHR_ACCELERATION_STRUCTURE_NAME,
        vk::KHR_DEFERRED_HOST_OPERATIONS_NAME,
        vk::KHR_RAY_QUERY_NAME,
        vk::KHR_RAY_TRACING_PIPELINE_NAME,
    ];
    device_with(
        &extensions,
        &mut [
            &mut tagged(FIRST_TAG + 9, [vk::TRUE, vk::FALSE]),
            &mut tagged(1_000_387_000, vk::TRUE),
            &mut tagged(1_000_627_000, vk::TRUE),
        ],
    )
}

impl Rig {
    fn new() -> Result<Self> {
        let device = heap_device()?;
        let heap = || Addressed::new(&device, &[Descriptor::default(); SLOTS]);
        let rig = Self {
            resources: heap()?,
            samplers: heap()?,
            results: Addressed::new(&device, &[0.0_f32; 4])?,
            device,
        };
        for slot in 0..FIRST_IMAGE {
            let buffer = Addressed::new(&rig, &[100.0 + slot as f32])?;
            rig.put(
                slot,
                rig.describe(Type::STORAGE_BUFFER, address(&buffer.range))?,
            )?;
        }
        for slot in FIRST_IMAGE..FIRST_FREE {
            let image = rig.two_texels([0, 1].map(|texel| (10 * slot + texel) as f32))?;
            rig.put(
                slot,
                rig.describe_image(Type::SAMPLED_IMAGE, &view_info(image))?,
            )?;
        }
        let edges = [Edge::REPEAT, Edge::CLAMP_TO_EDGE, Edge::CLAMP_TO_BORDER];
        let samplers = rig.describe_samplers(&edges.map(sampler_info))?;
        rig.write(rig.samplers.buffer, &samplers)?;
        Ok(rig)
    }

    fn two_texels(&self, texels: [f32; 2]) -> Result<Image> {
        self.texture(ImageInfo::new(vk::Format::R32_SFLOAT, [2, 1]), &texels)
    }

    /// Calls either of the commands that write descriptors.
    fn write_descriptors<Info>(
        &self,
        name: &CStr,
        infos: &[Info],
        room: usize,
    ) -> Result<Vec<Descriptor>> {
        type Write = unsafe extern "system" fn(vk::Device, u32, Pointer, Pointer) -> vk::Result;
        let mut descriptors = vec![[u32::MAX; 4]; infos.len()];
        let places = Vec::from_iter(
            descriptors
                .iter_mut()
                .map(|it| [it.as_mut_ptr() as usize, room]),
        );
        let (count, infos) = (infos.len() as u32, infos.as_ptr().cast());
        // SAFETY: this is the prototype of both, and each place has room for a descriptor.
        let code = unsafe {
            entry_point::<Write>(self, name)(
                self.raw.handle(),
                count,
                infos,
                places.as_ptr().cast(),
            )
        };
        self.check(code.result_with_success(descriptors))
    }

    fn describe_samplers(&self, infos: &[vk::SamplerCreateInfo]) -> Result<Vec<Descriptor>> {
        self.write_descriptors(c"vkWriteSamplerDescriptorsEXT", infos, SIZE as usize)
    }

    fn describe(&self, ty: Type, data: Pointer) -> Result<Descriptor> {
        let info = [tagged(FIRST_TAG + 2, Pair(ty, data))];
        Ok(self.write_descriptors(c"vkWriteResourceDescriptorsEXT", &info, SIZE as usize)?[0])
    }

    fn describe_image(&self, ty: Type, view: &vk::ImageViewCreateInfo) -> Result<Descriptor> {
        let info = tagged(FIRST_TAG + 1, Pair(address(view), vk::ImageLayout::GENERAL));
        self.describe(ty, address(&info))
    }

    fn describe_texels(
        &self,
        ty: Type,
        format: vk::Format,
        buffer: Addressed,
    ) -> Result<Descriptor> {
        self.describe(ty, address(&tagged(FIRST_TAG, Pair(format, buffer.range))))
    }

    /// Writes a slot of the resource heap.
    fn put(&self, slot: u32, descriptor: Descriptor) -> Result<()> {
        let mut heap: Vec<Descriptor> = self.read(self.resources.buffer)?;
        heap[slot as usize] = descriptor;
        self.write(self.resources.buffer, &heap)
    }

    /// Records a command that takes one struct.
    fn command<Members>(&self, commands: &Commands, name: &CStr, info: &Tagged<Members>) {
        type Command = unsafe extern "system" fn(vk::CommandBuffer, Pointer);
        // SAFETY: the command buffer is recording, and the callers give each command its struct.
        unsafe { entry_point::<Command>(self, name)(commands.raw, address(info)) };
    }

    fn bind_resources(&self, commands: &Commands, range: [u64; 2]) {
        self.command(commands, c"vkCmdBindResourceHeapEXT", &heap_info(range));
    }

    fn push_data(&self, commands: &Commands, offset: u32, words: &[u32]) {
        let data = [words.as_ptr() as usize, size_of_val(words)];
        if !words.is_empty() {
            self.command(
                commands,
                c"vkCmdPushDataEXT",
                &tagged(FIRST_TAG + 4, Pair(offset, data)),
            );
        }
    }

    /// Binds both heaps, and pushes `words` and the address of the results.
    fn prepare(&self, commands: &Commands, words: &[u32]) {
        self.bind_resources(commands, self.resources.range);
        self.command(
            commands,
            c"vkCmdBindSamplerHeapEXT",
            &heap_info(self.samplers.range),
        );
        self.push_data(commands, 0, words);
        self.push_data(commands, RESULTS_OFFSET, &halves(self.results.range[0]));
    }

    fn stage(
        &self,
        stage: Stage,
        code: &[u32],
        next: Pointer,
    ) -> Result<vk::PipelineShaderStageCreateInfo<'static>> {
        let info = vk::ShaderModuleCreateInfo::default().code(code);
        // SAFETY: the module is new.
        let module = unsafe {
            let created = self.raw.create_shader_module(&info, None);
            self.own(created, client::ash::Device::destroy_shader_module)?
        };
        let info = vk::PipelineShaderStageCreateInfo {
            p_next: next,
            ..Default::default()
        };
        Ok(info.stage(stage).module(module).name(c"main"))
    }

    fn adopt(
        &self,
        bind_point: vk::PipelineBindPoint,
        created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
    ) -> Result<Pipeline> {
        let created = created.map(|all| all[0]).map_err(|(_, code)| code);
        Ok(Pipeline {
            // SAFETY: the pipeline is new.
            raw: unsafe { self.own(created, client::ash::Device::destroy_pipeline) }?,
            layout: vk::PipelineLayout::null(),
            bind_point,
            set: None,
        })
    }

    fn pipeline(&self, code: &[u32], mappings: &[Mapping], flags: u64) -> Result<Pipeline> {
        let mappings = with_results(mappings);
        let (chained, mut flags) = (mapping_info(&mappings), flags_info(FOR_HEAPS | flags));
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(self.stage(Stage::COMPUTE, code, address(&chained))?)
            .push_next(&mut flags);
        let cache = self.pipeline_cache.get();
        // SAFETY: all that the info points to is alive.
        let created = unsafe { self.raw.create_compute_pipelines(cache, &[info], None) };
        self.adopt(vk::PipelineBindPoint::COMPUTE, created)
    }

    /// What the commands leave in the results, which start as -1.
    fn outcome(&self, record: impl FnOnce(&Commands)) -> Result<Vec<f32>> {
        self.write(self.results.buffer, &[-1.0_f32; 4])?;
        self.run(record)?;
        self.read(self.results.buffer)
    }

    fn dispatch(&self, pipeline: Pipeline, pushed: &[u32]) -> Result<Vec<f32>> {
        self.outcome(|commands| {
            self.prepare(commands, pushed);
            commands.bind(pipeline).dispatch([1; 3]);
        })
    }

    /// The results of a compute shader, which both back ends must agree on.
    fn evaluate(&self, code: &[u32], mappings: &[Mapping], pushed: &[u32]) -> Result<Vec<f32>> {
        let first = self.dispatch(self.pipeline(code, mappings, 0)?, pushed)?;
        let optimized = vk::PipelineCreateFlags2KHR::LINK_TIME_OPTIMIZATION_EXT.as_raw();
        let second = self.dispatch(self.pipeline(code, mappings, optimized)?, pushed)?;
        assert_eq!(first, second);
        Ok(first)
    }
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, cause: &str) {
    let message = format!("{:#}", result.err().expect("it fails"));
    assert!(message.contains(cause), "{message}");
}
