//! Descriptors in the application's own buffers.

use crate::harness::{TestDevice, device_with};
use anyhow::Result;
use client::{
    Buffer, Commands, ImageInfo, Pipeline,
    ash::{self, ext, khr},
    vk::{
        self, BufferUsageFlags as Usage, DescriptorSetLayoutCreateFlags as Flags,
        DescriptorType as Type,
    },
};
use std::ffi::CStr;

const COMPUTE: vk::PipelineBindPoint = vk::PipelineBindPoint::COMPUTE;
const DESCRIPTOR_BYTES: usize = 16;

/// Every shader here writes `results`, which are pushed as set 0.
const RESULTS: &str = "
    #extension GL_EXT_nonuniform_qualifier : require
    layout(set = 0, binding = 0) buffer Results { uint results[]; };";

pub struct Rig {
    pub device: TestDevice,
    pub functions: ext::descriptor_buffer::Device,
}

pub fn binding(number: u32, kind: Type, count: u32) -> vk::DescriptorSetLayoutBinding<'static> {
    vk::DescriptorSetLayoutBinding::default()
        .binding(number)
        .descriptor_type(kind)
        .descriptor_count(count)
        .stage_flags(vk::ShaderStageFlags::COMPUTE)
}

impl Rig {
    pub fn new() -> Result<Self> {
        Self::on(device_with)
    }

    pub fn on(
        create: impl FnOnce(&[&CStr], &mut [client::Features]) -> Result<TestDevice>,
    ) -> Result<Self> {
        let mut buffers = vk::PhysicalDeviceDescriptorBufferFeaturesEXT::default()
            .descriptor_buffer(true)
            .descriptor_buffer_capture_replay(true)
            .descriptor_buffer_push_descriptors(true);
        let mut robustness =
            vk::PhysicalDeviceRobustness2FeaturesEXT::default().null_descriptor(true);
        let extensions = [
            ext::descriptor_buffer::NAME,
            ext::robustness2::NAME,
            khr::push_descriptor::NAME,
        ];
        let device = create(&extensions, &mut [&mut buffers, &mut robustness])?;
        let functions = ext::descriptor_buffer::Device::new(&device.instance.raw, &device.raw);
        Ok(Self { device, functions })
    }

    pub fn layout(
        &self,
        flags: Flags,
        bindings: &[vk::DescriptorSetLayoutBinding],
    ) -> Result<vk::DescriptorSetLayout> {
        let info = vk::DescriptorSetLayoutCreateInfo::default()
            .flags(flags | Flags::DESCRIPTOR_BUFFER_EXT)
            .bindings(bindings);
        // SAFETY: the layout is new.
        unsafe {
            let created = self.device.raw.create_descriptor_set_layout(&info, None);
            self.device
                .own(created, ash::Device::destroy_descriptor_set_layout)
        }
    }

    /// A buffer that holds `data`, and its address.
    pub fn upload<T: bytemuck::Pod>(&self, usage: Usage, data: &[T]) -> Result<(Buffer, u64)> {
        let buffer = self
            .device
            .blank_buffer(size_of_val(data), usage | Usage::SHADER_DEVICE_ADDRESS)?;
        self.device.write(buffer, data)?;
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
        // SAFETY: the buffer has that usage.
        Ok((buffer, unsafe {
            self.device.raw.get_buffer_device_address(&info)
        }))
    }

    pub fn descriptor(&self, kind: Type, data: vk::DescriptorDataEXT) -> [u8; DESCRIPTOR_BYTES] {
        let (info, mut bytes) = (
            vk::DescriptorGetInfoEXT::default().ty(kind).data(data),
            [0xee; _],
        );
        // SAFETY: each test gives the data that goes with the type.
        unsafe { self.functions.get_descriptor(&info, &mut bytes) };
        bytes
    }

    /// A buffer or texel buffer of `words` 32-bit words.
    fn describe(&self, kind: Type, address: u64, words: u64) -> [u8; DESCRIPTOR_BYTES] {
        let info = vk::DescriptorAddressInfoEXT::default()
            .address(address)
            .range(4 * words)
            .format(vk::Format::R32_UINT);
        self.descriptor(
            kind,
            vk::DescriptorDataEXT {
                p_uniform_buffer: &info,
            },
        )
    }

    /// Binds set 1 to `offset` in the second of two descriptor buffers, which is at `address`.
    pub fn bind(&self, commands: &Commands, pipeline: Pipeline, address: u64, offset: u64) {
        let info = vk::DescriptorBufferBindingInfoEXT::default()
            .usage(Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT);
        let (_, other) = self.upload(info.usage, &[0_u8; 64]).unwrap();
        // SAFETY: the command buffer is recording, and the layout has a set 1.
        unsafe {
            self.functions.cmd_bind_descriptor_buffers(
                commands.raw,
                &[info.address(other), info.address(address)],
            );
            self.functions.cmd_set_descriptor_buffer_offsets(
                commands.raw,
                COMPUTE,
                pipeline.layout,
                1,
                &[1],
                &[offset],
            );
        }
    }

    /// `layouts` are those of the sets from 1.
    pub fn pipeline(&self, source: &str, layouts: &[vk::DescriptorSetLayout]) -> Result<Pipeline> {
        let (device, code) = (&self.device, glsl::compute(&format!("{RESULTS}{source}")));
        let pushed = self.layout(
            Flags::PUSH_DESCRIPTOR_KHR,
            &[binding(0, Type::STORAGE_BUFFER, 1)],
        )?;
        let layouts = [&[pushed], layouts].concat();
        let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&layouts);
        let module = vk::ShaderModuleCreateInfo::default().code(&code);
        // SAFETY: all three objects are new.
        unsafe {
            let layout = device.own(
                device.raw.create_pipeline_layout(&layout, None),
                ash::Device::destroy_pipeline_layout,
            )?;
            let module = device.own(
                device.raw.create_shader_module(&module, None),
                ash::Device::destroy_shader_module,
            )?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default()
                .flags(vk::PipelineCreateFlags::DESCRIPTOR_BUFFER_EXT)
                .stage(stage)
                .layout(layout);
            let created =
                device
                    .raw
                    .create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
            let created = created.map(|all| all[0]).map_err(|(_, code)| code);
            Ok(Pipeline {
                raw: device.own(created, ash::Device::destroy_pipeline)?,
                layout,
                bind_point: COMPUTE,
                set: None,
            })
        }
    }

    /// Runs `count` invocations after `prepare`, and returns their results.
    pub fn run(
        &self,
        pipeline: Pipeline,
        count: u32,
        prepare: impl FnOnce(&Commands),
    ) -> Result<Vec<u32>> {
        let results = self.device.buffer(&vec![u32::MAX; count as usize])?;
        let info = [vk::DescriptorBufferInfo::default()
            .buffer(results.raw)
            .range(vk::WHOLE_SIZE)];
        let write = vk::WriteDescriptorSet::default()
            .descriptor_type(Type::STORAGE_BUFFER)
            .buffer_info(&info);
        let push = khr::push_descriptor::Device::new(&self.device.instance.raw, &self.device.raw);
        self.device.run(|commands| {
            prepare(commands);
            // SAFETY: set 0 is for push descriptors.
            unsafe {
                push.cmd_push_descriptor_set(commands.raw, COMPUTE, pipeline.layout, 0, &[write])
            };
            commands.bind(pipeline).dispatch([count, 1, 1]);
        })?;
        self.device.read(results)
    }
}

#[test]
fn a_set_is_read_at_its_offset_when_the_shader_runs() -> Result<()> {
    let rig = Rig::new()?;
    let bindings = [
        binding(0, Type::INLINE_UNIFORM_BLOCK, 4),
        binding(5, Type::UNIFORM_BUFFER, 1),
    ];
    let layout = rig.layout(Flags::empty(), &bindings)?;
    let source = "
        layout(set = 1, binding = 0) uniform Inline { uint first; };
        layout(set = 1, binding = 5) uniform Term { uint second; };
        void main() { results[0] = first + second; }";
    let pipeline = rig.pipeline(source, &[layout])?;
    // SAFETY: the layout is for descriptor buffers, and has both bindings.
    let [size, inline, term] = unsafe {
        let offset = |number| {
            rig.functions
                .get_descriptor_set_layout_binding_offset(layout, number)
        };
        [
            rig.functions.get_descriptor_set_layout_size(layout),
            offset(0),
            offset(5),
        ]
        .map(|bytes| bytes as usize)
    };
    let mut bytes = vec![0; 256 + size];
    let (_, second) = rig.upload(Usage::empty(), &[20])?;
    bytes[256 + inline] = 1;
    bytes[256 + term..][..DESCRIPTOR_BYTES].copy_from_slice(&rig.describe(
        Type::UNIFORM_BUFFER,
        second,
        1,
    ));
    let (descriptors, address) = rig.upload(
        Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT,
        &vec![0_u8; bytes.len()],
    )?;
    let staged = rig.device.buffer(&bytes)?;
    let results = rig.run(pipeline, 1, |commands| {
        rig.bind(commands, pipeline, address, 256);
        commands.copy_buffer((staged, 0..bytes.len() as u64), (descriptors, 0));
    })?;
    assert_eq!(results, [21]);
    Ok(())
}

#[test]
fn texel_buffers_need_no_view_and_may_be_null() -> Result<()> {
    const KIND: Type = Type::UNIFORM_TEXEL_BUFFER;
    let rig = Rig::new()?;
    let source = "
        layout(set = 1, binding = 0) uniform usamplerBuffer texels[21];
        void main() {
            uint me = gl_GlobalInvocationID.x;
            results[me] = 1000 * textureSize(texels[me]) + texelFetch(texels[me], 1).x;
        }";
    let pipeline = rig.pipeline(
        source,
        &[rig.layout(Flags::empty(), &[binding(0, KIND, 21)])?],
    )?;
    let (_, words) = rig.upload(Usage::UNIFORM_TEXEL_BUFFER, &Vec::from_iter(0..200_u32))?;
    let mut descriptors =
        Vec::from_iter((0..20).map(|index| rig.describe(KIND, words + 16 * index, 1 + index)));
    descriptors.push(rig.descriptor(KIND, vk::DescriptorDataEXT::default()));
    let (_, address) = rig.upload(Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT, &descriptors)?;
    let results = rig.run(pipeline, 21, |commands| {
        rig.bind(commands, pipeline, address, 0)
    })?;
    let expected = (1..20).map(|index| 1000 * (1 + index) + 4 * index + 1);
    assert_eq!(
        results,
        Vec::from_iter([1000].into_iter().chain(expected).chain([0]))
    );
    Ok(())
}

#[test]
fn an_embedded_sampler_samples_an_image_from_a_buffer() -> Result<()> {
    let rig = Rig::new()?;
    let sampler = [rig
        .device
        .sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?];
    let embedded = binding(0, Type::SAMPLER, 1).immutable_samplers(&sampler);
    let layouts = [
        rig.layout(Flags::empty(), &[binding(0, Type::SAMPLED_IMAGE, 1)])?,
        rig.layout(Flags::EMBEDDED_IMMUTABLE_SAMPLERS_EXT, &[embedded])?,
    ];
    let source = "
        layout(set = 1, binding = 0) uniform texture2D image;
        layout(set = 2, binding = 0) uniform sampler repeating;
        void main() { results[0] = uint(textureLod(sampler2D(image, repeating), vec2(0), 0).x); }";
    let pipeline = rig.pipeline(source, &layouts)?;
    let image = rig
        .device
        .image(ImageInfo::new(vk::Format::R32_SFLOAT, [2, 1]))?;
    rig.device.upload(image, 0, &[10.0_f32, 30.0])?;
    let info = vk::DescriptorImageInfo::default()
        .image_view(image.view)
        .image_layout(vk::ImageLayout::GENERAL);
    let descriptor = rig.descriptor(
        Type::SAMPLED_IMAGE,
        vk::DescriptorDataEXT {
            p_sampled_image: &info,
        },
    );
    let (_, address) = rig.upload(Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT, &descriptor)?;
    let results = rig.run(pipeline, 1, |commands| {
        rig.bind(commands, pipeline, address, 0);
        // SAFETY: set 2 has embedded samplers.
        unsafe {
            rig.functions.cmd_bind_descriptor_buffer_embedded_samplers(
                commands.raw,
                COMPUTE,
                pipeline.layout,
                2,
            )
        };
    })?;
    assert_eq!(results, [20]);
    Ok(())
}

#[test]
fn a_set_ends_with_its_buffer_and_must_start_in_one() -> Result<()> {
    let rig = Rig::new()?;
    let source = "
        layout(set = 1, binding = 0) buffer Source { uint value; } sources[];
        void main() {
            uint me = gl_GlobalInvocationID.x;
            results[me] = sources[me * me * me * 30000].value;
        }";
    let layout = rig.layout(
        Flags::empty(),
        &[binding(0, Type::STORAGE_BUFFER, 1_000_000)],
    )?;
    let pipeline = rig.pipeline(source, &[layout])?;
    let (_, value) = rig.upload(Usage::empty(), &[7])?;
    let (_, address) = rig.upload(
        Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT,
        &rig.describe(Type::STORAGE_BUFFER, value, 1),
    )?;
    let run = |address, offset| {
        rig.run(pipeline, 4, |commands| {
            rig.bind(commands, pipeline, address, offset)
        })
    };
    assert_eq!(run(address, 0)?, [7, 0, 0, 0]);
    assert_eq!(run(address, 1 << 40)?, [0; 4]);
    let error = run(value, 0).unwrap_err().to_string();
    assert!(error.contains("is not in a descriptor buffer"), "{error}");
    Ok(())
}
