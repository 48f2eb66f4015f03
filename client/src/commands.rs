//! Recording and submitting commands.

use crate::{Attachment, Buffer, Device, Image, Pass, Pipeline, Set, device::QUEUE_FAMILY};
use anyhow::Result;
use ash::vk::{
    self, AccessFlags2 as Access, ImageAspectFlags as Aspect, PipelineStageFlags2 as Stage,
};
use bytemuck::Pod;
use std::ops::Range;

/// A command buffer that is being recorded.
pub struct Commands<'a> {
    pub device: &'a ash::Device,
    pub raw: vk::CommandBuffer,
}

impl Device {
    /// Records commands, runs them, and waits for them.
    pub fn run(&self, record: impl FnOnce(&Commands)) -> Result<()> {
        self.submit(self.record(record)?)
    }

    /// Records commands that can be submitted any number of times.
    pub fn record(&self, record: impl FnOnce(&Commands)) -> Result<vk::CommandBuffer> {
        self.record_at(vk::CommandBufferLevel::PRIMARY, &Default::default(), record)
    }

    /// Records a secondary command buffer, which continues `pass` if there is one. It may run any
    /// number of times, and within a precise occlusion query.
    pub fn record_secondary(
        &self,
        pass: Option<&Pass>,
        record: impl FnOnce(&Commands),
    ) -> Result<vk::CommandBuffer> {
        let formats = |aspect| pass.into_iter().flat_map(move |pass| pass.formats(aspect));
        let colors: Vec<_> = formats(Aspect::COLOR).collect();
        let mut rendering = vk::CommandBufferInheritanceRenderingInfo::default()
            .color_attachment_formats(&colors)
            .depth_attachment_format(formats(Aspect::DEPTH).next().unwrap_or_default())
            .stencil_attachment_format(formats(Aspect::STENCIL).next().unwrap_or_default());
        let mut inheritance = vk::CommandBufferInheritanceInfo::default()
            .occlusion_query_enable(true)
            .query_flags(vk::QueryControlFlags::PRECISE);
        let mut flags = vk::CommandBufferUsageFlags::SIMULTANEOUS_USE;
        if let Some(pass) = pass {
            rendering = rendering
                .view_mask(pass.view_mask)
                .rasterization_samples(pass.first().samples);
            inheritance = inheritance.push_next(&mut rendering);
            flags |= vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE;
        }
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(flags)
            .inheritance_info(&inheritance);
        self.record_at(vk::CommandBufferLevel::SECONDARY, &begin, |commands| {
            if let Some(pass) = pass {
                commands.viewport(pass.area()).scissor(pass.area());
            }
            record(commands);
        })
    }

    fn record_at(
        &self,
        level: vk::CommandBufferLevel,
        begin: &vk::CommandBufferBeginInfo,
        record: impl FnOnce(&Commands),
    ) -> Result<vk::CommandBuffer> {
        let device = &self.raw;
        let pool_info = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER)
            .queue_family_index(QUEUE_FAMILY);
        // SAFETY: the pool is new.
        let raw = unsafe {
            let created = device.create_command_pool(&pool_info, None);
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(self.own(created, ash::Device::destroy_command_pool)?)
                .level(level)
                .command_buffer_count(1);
            self.check(device.allocate_command_buffers(&info))?[0]
        };
        self.record_into(raw, begin, record)?;
        Ok(raw)
    }

    /// Replaces the commands of a primary buffer that is not running.
    pub fn record_again(
        &self,
        commands: vk::CommandBuffer,
        record: impl FnOnce(&Commands),
    ) -> Result<()> {
        self.record_into(commands, &Default::default(), record)
    }

    fn record_into(
        &self,
        raw: vk::CommandBuffer,
        begin: &vk::CommandBufferBeginInfo,
        record: impl FnOnce(&Commands),
    ) -> Result<()> {
        let device = &self.raw;
        // SAFETY: the buffer is not running, and is begun, recorded and ended in order.
        unsafe {
            self.check(device.begin_command_buffer(raw, begin))?;
            record(&Commands { device, raw });
            self.check(device.end_command_buffer(raw))
        }
    }

    /// Runs recorded commands, and waits for them.
    pub fn submit(&self, commands: vk::CommandBuffer) -> Result<()> {
        let commands = [commands];
        let submission = [vk::SubmitInfo::default().command_buffers(&commands)];
        // SAFETY: a `Device` is not `Sync`, so no other thread uses the queue.
        unsafe {
            self.check(
                self.raw
                    .queue_submit(self.queue, &submission, vk::Fence::null()),
            )?;
            self.check(self.raw.queue_wait_idle(self.queue))
        }
    }

    /// Runs recorded commands, and waits for them with an unsignalled fence, which it then resets.
    pub fn submit_with_fence(&self, commands: vk::CommandBuffer, fence: vk::Fence) -> Result<()> {
        let commands = [commands];
        let submission = [vk::SubmitInfo::default().command_buffers(&commands)];
        // SAFETY: a `Device` is not `Sync`, so no other thread uses the queue or the fence.
        unsafe {
            self.check(self.raw.queue_submit(self.queue, &submission, fence))?;
            self.check(self.raw.wait_for_fences(&[fence], true, u64::MAX))?;
            self.check(self.raw.reset_fences(&[fence]))
        }
    }
}

impl Commands<'_> {
    /// Makes all that came before visible to all that comes after, and to the host.
    pub fn barrier(&self) {
        let barrier = [vk::MemoryBarrier2::default()
            .src_stage_mask(Stage::ALL_COMMANDS)
            .src_access_mask(Access::MEMORY_WRITE)
            .dst_stage_mask(Stage::ALL_COMMANDS | Stage::HOST)
            .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE)];
        let info = vk::DependencyInfo::default().memory_barriers(&barrier);
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_pipeline_barrier2(self.raw, &info) };
    }

    pub fn transition(&self, image: Image, [old, new]: [vk::ImageLayout; 2]) {
        let barrier = [vk::ImageMemoryBarrier2::default()
            .src_stage_mask(Stage::ALL_COMMANDS)
            .src_access_mask(Access::MEMORY_WRITE)
            .dst_stage_mask(Stage::ALL_COMMANDS)
            .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE)
            .old_layout(old)
            .new_layout(new)
            .image(image.raw)
            .subresource_range(image.info.all_levels())];
        let info = vk::DependencyInfo::default().image_memory_barriers(&barrier);
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_pipeline_barrier2(self.raw, &info) };
    }

    /// Binds a pipeline, and the bindings that it was made with.
    pub fn bind(&self, pipeline: Pipeline) -> &Self {
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_bind_pipeline(self.raw, pipeline.bind_point, pipeline.raw)
        };
        match pipeline.set {
            Some(set) => self.bind_set(pipeline, set, &vec![0; set.dynamic_offsets]),
            None => self,
        }
    }

    /// Binds another set, whose bindings have the same types as the pipeline's own.
    pub fn bind_set(&self, pipeline: Pipeline, set: Set, dynamic_offsets: &[u32]) -> &Self {
        let (device, point, layout) = (self.device, pipeline.bind_point, pipeline.layout);
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_bind_descriptor_sets(
                self.raw,
                point,
                layout,
                0,
                &[set.raw],
                dynamic_offsets,
            );
        }
        self
    }

    pub fn push<T: Pod>(&self, pipeline: Pipeline, constants: T) -> &Self {
        let (stages, bytes) = (vk::ShaderStageFlags::ALL, bytemuck::bytes_of(&constants));
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_push_constants(self.raw, pipeline.layout, stages, 0, bytes)
        };
        self
    }

    pub fn dispatch(&self, [x, y, z]: [u32; 3]) {
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_dispatch(self.raw, x, y, z) };
        self.barrier();
    }

    pub fn execute(&self, secondaries: &[vk::CommandBuffer]) {
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_execute_commands(self.raw, secondaries) };
    }

    /// Records `draws` in a dynamic rendering, with the viewport and scissor covering it.
    pub fn render(&self, pass: &Pass, draws: impl FnOnce()) {
        self.render_with(vk::RenderingFlags::empty(), pass, draws);
    }

    /// A rendering that is suspended, resumed, or drawn by secondary command buffers.
    pub fn render_with(&self, flags: vk::RenderingFlags, pass: &Pass, draws: impl FnOnce()) {
        let infos = |aspect| pass.with_aspect(aspect).map(Attachment::rendering_info);
        let colors: Vec<_> = infos(Aspect::COLOR).collect();
        let (depth, stencil) = (infos(Aspect::DEPTH).next(), infos(Aspect::STENCIL).next());
        let mut info = vk::RenderingInfo::default()
            .render_area(pass.area())
            .flags(flags)
            .view_mask(pass.view_mask)
            .layer_count(1)
            .color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }
        if let Some(stencil) = &stencil {
            info = info.stencil_attachment(stencil);
        }
        let (mut rates, mut densities) = (pass.rates, pass.densities);
        if let Some(rates) = &mut rates {
            info = info.push_next(rates);
        }
        if let Some(densities) = &mut densities {
            info = info.push_next(densities);
        }
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_begin_rendering(self.raw, &info) };
        if !flags.contains(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS) {
            self.viewport(pass.area()).scissor(pass.area());
        }
        draws();
        // SAFETY: the rendering began above.
        unsafe { self.device.cmd_end_rendering(self.raw) };
        if !flags.contains(vk::RenderingFlags::SUSPENDING) {
            self.barrier();
        }
    }

    pub fn viewport(&self, area: vk::Rect2D) -> &Self {
        let viewport = vk::Viewport::default()
            .x(area.offset.x as f32)
            .y(area.offset.y as f32)
            .width(area.extent.width as f32)
            .height(area.extent.height as f32)
            .max_depth(1.0);
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_set_viewport(self.raw, 0, &[viewport]) };
        self
    }

    pub fn scissor(&self, area: vk::Rect2D) -> &Self {
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_set_scissor(self.raw, 0, &[area]) };
        self
    }

    pub fn vertices(&self, buffer: Buffer) -> &Self {
        self.bind_vertex_buffer(0, buffer)
    }

    pub fn instances(&self, buffer: Buffer) -> &Self {
        self.bind_vertex_buffer(1, buffer)
    }

    fn bind_vertex_buffer(&self, binding: u32, buffer: Buffer) -> &Self {
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_bind_vertex_buffers(self.raw, binding, &[buffer.raw], &[0])
        };
        self
    }

    pub fn indices(&self, buffer: Buffer, index_type: vk::IndexType) -> &Self {
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_bind_index_buffer(self.raw, buffer.raw, 0, index_type)
        };
        self
    }

    pub fn draw(&self, vertices: Range<u32>, instances: Range<u32>) {
        let (count, copies) = (vertices.len() as u32, instances.len() as u32);
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_draw(self.raw, count, copies, vertices.start, instances.start)
        };
    }

    /// `loader` is [`Device::mesh_shaders`].
    pub fn draw_mesh_tasks(&self, loader: &ash::ext::mesh_shader::Device, [x, y, z]: [u32; 3]) {
        // SAFETY: the command buffer is recording.
        unsafe { loader.cmd_draw_mesh_tasks(self.raw, x, y, z) };
    }

    pub fn draw_indexed(&self, indices: Range<u32>, vertex_offset: i32, instances: Range<u32>) {
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device.cmd_draw_indexed(
                self.raw,
                indices.len() as u32,
                instances.len() as u32,
                indices.start,
                vertex_offset,
                instances.start,
            );
        }
    }
}
