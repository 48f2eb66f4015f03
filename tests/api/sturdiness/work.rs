//! One cycle of an application's life: create, record, submit, check and destroy.

use crate::harness::{FULL_SCREEN, PATIENCE};
use anyhow::{Result, ensure};
use client::{Commands, Device, ash, vk};
use std::{slice, sync::Mutex};

const SIDE: u32 = 32;
const PIXELS: u32 = SIDE * SIDE;
const FORMAT: vk::Format = vk::Format::R32_UINT;

/// What all cycles share. The client's objects last as long as their device, so these use `ash`.
pub struct Work {
    device: ash::Device,
    pub queues: Vec<Mutex<vk::Queue>>,
    shaders: [Vec<u32>; 3],
    cache: vk::PipelineCache,
}

/// The objects of one cycle, which are destroyed in reverse.
struct Objects<'a>(&'a ash::Device, Vec<Box<dyn FnOnce() + 'a>>);

impl<'a> Objects<'a> {
    /// # Safety
    /// The object is new, and will be idle when `self` is dropped.
    unsafe fn own<T: Copy + 'a>(
        &mut self,
        object: T,
        destroy: unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks>),
    ) -> T {
        let device = self.0;
        // SAFETY: the caller vouches for it.
        self.1
            .push(Box::new(move || unsafe { destroy(device, object, None) }));
        object
    }

    fn memory(&mut self, needs: vk::MemoryRequirements) -> Result<vk::DeviceMemory> {
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size);
        // SAFETY: it is new.
        unsafe {
            Ok(self.own(
                self.0.allocate_memory(&info, None)?,
                ash::Device::free_memory,
            ))
        }
    }

    /// A word for each pixel, with its address for shaders and for the host.
    fn buffer(&mut self) -> Result<(vk::Buffer, u64, *const u32)> {
        use vk::BufferUsageFlags as Usage;
        let device = self.0;
        let info = vk::BufferCreateInfo::default()
            .size((4 * PIXELS).into())
            .usage(Usage::TRANSFER_DST | Usage::SHADER_DEVICE_ADDRESS);
        // SAFETY: the objects are new.
        unsafe {
            let buffer = self.own(
                device.create_buffer(&info, None)?,
                ash::Device::destroy_buffer,
            );
            let memory = self.memory(device.get_buffer_memory_requirements(buffer))?;
            device.bind_buffer_memory(buffer, memory, 0)?;
            let info = vk::BufferDeviceAddressInfo::default().buffer(buffer);
            let mapped = device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?;
            Ok((
                buffer,
                device.get_buffer_device_address(&info),
                mapped.cast(),
            ))
        }
    }

    fn target(&mut self) -> Result<(vk::Image, vk::ImageView)> {
        let device = self.0;
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(AREA.extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC);
        let whole = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        // SAFETY: the objects are new.
        unsafe {
            let image = self.own(
                device.create_image(&info, None)?,
                ash::Device::destroy_image,
            );
            let memory = self.memory(device.get_image_memory_requirements(image))?;
            device.bind_image_memory(image, memory, 0)?;
            let info = vk::ImageViewCreateInfo::default()
                .image(image)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(FORMAT)
                .subresource_range(whole);
            let view = device.create_image_view(&info, None)?;
            Ok((image, self.own(view, ash::Device::destroy_image_view)))
        }
    }

    fn commands(&mut self) -> Result<Commands<'a>> {
        let device = self.0;
        // SAFETY: the objects are new.
        unsafe {
            let pool = device.create_command_pool(&Default::default(), None)?;
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(self.own(pool, ash::Device::destroy_command_pool))
                .command_buffer_count(1);
            let raw = device.allocate_command_buffers(&info)?[0];
            device.begin_command_buffer(raw, &Default::default())?;
            Ok(Commands { device, raw })
        }
    }
}

impl Drop for Objects<'_> {
    fn drop(&mut self) {
        self.1.drain(..).rev().for_each(|destroy| destroy());
    }
}

const AREA: vk::Rect2D = vk::Rect2D {
    offset: vk::Offset2D { x: 0, y: 0 },
    extent: vk::Extent2D {
        width: SIDE,
        height: SIDE,
    },
};

impl Work {
    /// A draw writes `constant + place`, and a dispatch then multiplies by `constant` and adds a push constant.
    pub fn shaders() -> [Vec<u32>; 3] {
        let constant = "layout(constant_id = 0) const uint constant = 0;";
        let fragment = format!(
            "{constant} layout(location = 0) out uint word;
            void main() {{ word = constant + uint(gl_FragCoord.y) * {SIDE} + uint(gl_FragCoord.x); }}"
        );
        let compute = format!(
            "#extension GL_EXT_buffer_reference : require
            {constant} layout(local_size_x = {SIDE}) in;
            layout(buffer_reference) buffer Words {{ uint words[]; }};
            layout(push_constant) uniform Pushed {{ Words data; uint term; }};
            void main() {{
                uint i = gl_GlobalInvocationID.x;
                data.words[i] = data.words[i] * constant + term;
            }}"
        );
        [
            glsl::vertex(FULL_SCREEN),
            glsl::fragment(&fragment),
            glsl::compute(&compute),
        ]
    }

    pub fn new(device: &Device, shaders: &[Vec<u32>; 3]) -> Result<Self> {
        Ok(Self {
            device: device.raw.clone(),
            queues: vec![Mutex::new(device.queue)],
            shaders: shaders.clone(),
            cache: device.start_pipeline_cache(&[])?,
        })
    }

    /// Makes two pipelines and all that they need, runs them, checks the result, and destroys them.
    pub fn cycle(&self, constant: u32, term: u32) -> Result<()> {
        let mut objects = Objects(&self.device, Vec::new());
        let (layout, [graphics, compute]) = self.pipelines(&mut objects, constant)?;
        let ((buffer, address, words), (image, view)) = (objects.buffer()?, objects.target()?);
        let commands = objects.commands()?;
        let (device, raw, general) = (&self.device, commands.raw, vk::ImageLayout::GENERAL);
        let attachments = [vk::RenderingAttachmentInfo::default()
            .image_view(view)
            .image_layout(general)];
        let rendering = vk::RenderingInfo::default()
            .render_area(AREA)
            .layer_count(1)
            .color_attachments(&attachments);
        let layers = vk::ImageSubresourceLayers::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .layer_count(1);
        let copy = vk::BufferImageCopy::default()
            .image_subresource(layers)
            .image_extent(AREA.extent.into());
        let push = |words: [u64; 2]| {
            let (stages, bytes) = (vk::ShaderStageFlags::ALL, bytemuck::bytes_of(&words));
            // SAFETY: the command buffer is recording.
            unsafe { device.cmd_push_constants(raw, layout, stages, 0, bytes) }
        };
        // SAFETY: the objects are this cycle's own, the queue is locked, and the fence is waited for.
        let words = unsafe {
            device.cmd_begin_rendering(raw, &rendering);
            device.cmd_bind_pipeline(raw, vk::PipelineBindPoint::GRAPHICS, graphics);
            push([0; 2]);
            commands.viewport(AREA).scissor(AREA).draw(0..3, 0..1);
            device.cmd_end_rendering(raw);
            commands.barrier();
            device.cmd_copy_image_to_buffer(raw, image, general, buffer, &[copy]);
            commands.barrier();
            device.cmd_bind_pipeline(raw, vk::PipelineBindPoint::COMPUTE, compute);
            push([address, term.into()]);
            commands.dispatch([SIDE, 1, 1]);
            device.end_command_buffer(raw)?;

            let fence = device.create_fence(&Default::default(), None)?;
            objects.own(fence, ash::Device::destroy_fence);
            let submission = vk::SubmitInfo::default().command_buffers(slice::from_ref(&raw));
            let queue = self.queues[term as usize % self.queues.len()]
                .lock()
                .unwrap();
            device.queue_submit(*queue, &[submission], fence)?;
            drop(queue);
            device.wait_for_fences(&[fence], true, PATIENCE)?;
            slice::from_raw_parts(words, PIXELS as usize)
        };
        let expected = (0..PIXELS).map(|place| ((constant + place) * constant).wrapping_add(term));
        ensure!(
            expected.eq(words.iter().copied()),
            "{constant}, {term}: {words:?}"
        );
        Ok(())
    }

    fn pipelines(
        &self,
        objects: &mut Objects,
        constant: u32,
    ) -> Result<(vk::PipelineLayout, [vk::Pipeline; 2])> {
        use vk::ShaderStageFlags as Stage;
        let device = &self.device;
        let entry = [vk::SpecializationMapEntry::default().size(4)];
        let constants = vk::SpecializationInfo::default()
            .map_entries(&entry)
            .data(bytemuck::bytes_of(&constant));
        let mut stages = Vec::new();
        for (code, stage) in
            self.shaders
                .iter()
                .zip([Stage::VERTEX, Stage::FRAGMENT, Stage::COMPUTE])
        {
            let info = vk::ShaderModuleCreateInfo::default().code(code);
            // SAFETY: the module is new.
            let module = unsafe {
                let module = device.create_shader_module(&info, None)?;
                objects.own(module, ash::Device::destroy_shader_module)
            };
            let info = vk::PipelineShaderStageCreateInfo::default().stage(stage);
            stages.push(
                info.module(module)
                    .name(c"main")
                    .specialization_info(&constants),
            );
        }
        let pushed = [vk::PushConstantRange::default()
            .stage_flags(Stage::ALL)
            .size(16)];
        let info = vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&pushed);
        // SAFETY: the layout is new.
        let layout = unsafe {
            let layout = device.create_pipeline_layout(&info, None)?;
            objects.own(layout, ash::Device::destroy_pipeline_layout)
        };

        let input = vk::PipelineVertexInputStateCreateInfo::default();
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewports = vk::PipelineViewportStateCreateInfo::default()
            .viewport_count(1)
            .scissor_count(1);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let writes = [vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::R)];
        let blending = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let mut rendering =
            vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[FORMAT]);
        let graphics = vk::GraphicsPipelineCreateInfo::default()
            .push_next(&mut rendering)
            .stages(&stages[..2])
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewports)
            .rasterization_state(&rasterization)
            .multisample_state(&samples)
            .color_blend_state(&blending)
            .dynamic_state(&dynamic)
            .layout(layout);
        let compute = vk::ComputePipelineCreateInfo::default()
            .stage(stages[2])
            .layout(layout);
        // A cache keeps its shaders, so only a few go through it.
        let cache = if constant < 4 {
            self.cache
        } else {
            vk::PipelineCache::null()
        };
        // SAFETY: the pipelines are new.
        unsafe {
            let made = [
                device.create_graphics_pipelines(cache, &[graphics], None),
                device.create_compute_pipelines(cache, &[compute], None),
            ];
            let [graphics, compute] = made.map(|made| -> Result<_> {
                let pipeline = made.map_err(|(_, code)| code)?[0];
                Ok(objects.own(pipeline, ash::Device::destroy_pipeline))
            });
            Ok((layout, [graphics?, compute?]))
        }
    }
}
