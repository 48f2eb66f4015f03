//! Extensions about the attachments of a pass. Their structs go beyond what the client can chain.

mod custom_resolve;
mod implicit_samples;
mod ordering;
mod resolves;
mod unused_attachments;

use crate::{
    harness::{Color, FULL_SCREEN, TestDevice},
    packed::entry_point,
};
use anyhow::Result;
use client::{
    Attachment, Commands, Graphics, Image, Pass, Pipeline, ash,
    vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage},
};
use std::{
    ffi::{CStr, c_void},
    ptr,
};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// A struct that is newer than `ash`. Its members are at most as aligned as a pointer.
#[repr(C)]
pub struct Newer<T> {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    pub members: T,
}

// SAFETY: it has the header of a struct in a chain.
unsafe impl vk::ExtendsDeviceCreateInfo for Newer<vk::Bool32> {}

impl<T> Newer<T> {
    pub fn new(tag: i32, members: T) -> Self {
        Self {
            s_type: vk::StructureType::from_raw(tag),
            p_next: ptr::null_mut(),
            members,
        }
    }

    pub fn link(&mut self) -> *mut c_void {
        ptr::from_mut(self).cast()
    }
}

/// Records a command whose only parameter is an optional struct.
pub fn record_newer(device: &TestDevice, commands: &Commands, name: &CStr) {
    type Command = unsafe extern "system" fn(vk::CommandBuffer, *const c_void);
    // SAFETY: the command has this prototype, and the command buffer is recording.
    unsafe { entry_point::<Command>(device, name)(commands.raw, ptr::null()) };
}

/// What to make a pipeline with, for images that are drawn to with this many samples.
fn formats_of(images: &[Image], samples: u32) -> Pass {
    let attachment = |image: &Image| {
        Attachment::loaded(Image {
            info: image.info.samples(samples),
            ..*image
        })
    };
    Pass::new(&Vec::from_iter(images.iter().map(attachment)))
}

/// Covers some samples of every pixel.
#[derive(Clone, Copy)]
struct Painter(Pipeline);

impl Painter {
    fn new(device: &TestDevice, pass: &Pass, state: Graphics) -> Result<Self> {
        let fragment = glsl::fragment(
            "layout(push_constant) uniform Constants { float depth; int mask; vec4 paint; };
            layout(location = 0) out vec4 color;
            void main() { gl_SampleMask[0] = mask; color = paint; }",
        );
        let graphics = Graphics {
            vertex: &glsl::vertex(FULL_SCREEN),
            fragment: &fragment,
            ..state
        };
        device.graphics(pass, graphics).map(Self)
    }

    fn paint(self, commands: &Commands, samples: u32, color: Color, depth: f32) {
        let constants = [[depth.to_bits(), samples, 0, 0], color.map(f32::to_bits)];
        commands
            .bind(self.0)
            .push(self.0, constants)
            .draw(0..3, 0..1);
    }
}

fn loaded(image: Image) -> vk::RenderingAttachmentInfo<'static> {
    vk::RenderingAttachmentInfo::default()
        .image_view(image.view)
        .image_layout(GENERAL)
}

fn cleared(image: Image, float32: Color) -> vk::RenderingAttachmentInfo<'static> {
    let color = vk::ClearColorValue { float32 };
    loaded(image)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .clear_value(vk::ClearValue { color })
}

fn area(image: Image) -> vk::Rect2D {
    formats_of(&[image], 1).area()
}

/// Records `draws` in a rendering over all of an image.
fn render(commands: &Commands, image: Image, info: vk::RenderingInfo, draws: impl FnOnce()) {
    let (device, info) = (
        commands.device,
        info.render_area(area(image)).layer_count(1),
    );
    // SAFETY: the command buffer is recording.
    unsafe { device.cmd_begin_rendering(commands.raw, &info) };
    commands.viewport(area(image)).scissor(area(image));
    draws();
    // SAFETY: the rendering began above.
    unsafe { device.cmd_end_rendering(commands.raw) };
    if !info.flags.contains(vk::RenderingFlags::SUSPENDING) {
        commands.barrier();
    }
}

/// Lets later draws of a pass read its attachments.
fn local_barrier(commands: &Commands) {
    let barrier = [vk::MemoryBarrier2::default()
        .src_stage_mask(Stage::COLOR_ATTACHMENT_OUTPUT | Stage::LATE_FRAGMENT_TESTS)
        .src_access_mask(Access::COLOR_ATTACHMENT_WRITE | Access::DEPTH_STENCIL_ATTACHMENT_WRITE)
        .dst_stage_mask(Stage::FRAGMENT_SHADER)
        .dst_access_mask(Access::INPUT_ATTACHMENT_READ)];
    let dependency = vk::DependencyInfo::default()
        .dependency_flags(vk::DependencyFlags::BY_REGION)
        .memory_barriers(&barrier);
    // SAFETY: local read allows a barrier by region within a rendering.
    unsafe { (commands.device).cmd_pipeline_barrier2(commands.raw, &dependency) };
}

fn reference(attachment: u32) -> [vk::AttachmentReference2<'static>; 1] {
    [vk::AttachmentReference2::default()
        .attachment(attachment)
        .layout(GENERAL)
        .aspect_mask(vk::ImageAspectFlags::COLOR)]
}

/// A render pass object that loads and stores its images, with their framebuffer.
struct PassObject {
    raw: vk::RenderPass,
    framebuffer: vk::Framebuffer,
    area: vk::Rect2D,
}

impl PassObject {
    /// Each image comes with the flags of its description. Each subpass may read the one before.
    fn new(
        device: &TestDevice,
        images: &[(Image, u32)],
        subpasses: &[vk::SubpassDescription2],
    ) -> Result<Self> {
        let attachments = Vec::from_iter(images.iter().map(|&(image, flags)| {
            vk::AttachmentDescription2::default()
                .flags(vk::AttachmentDescriptionFlags::from_raw(flags))
                .format(image.info.format)
                .samples(image.info.samples)
                .initial_layout(GENERAL)
                .final_layout(GENERAL)
        }));
        let dependencies = Vec::from_iter((1..subpasses.len() as u32).map(|later| {
            vk::SubpassDependency2::default()
                .src_subpass(later - 1)
                .dst_subpass(later)
                .src_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
                .src_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)
                .dst_stage_mask(vk::PipelineStageFlags::FRAGMENT_SHADER)
                .dst_access_mask(vk::AccessFlags::INPUT_ATTACHMENT_READ)
        }));
        let info = vk::RenderPassCreateInfo2::default()
            .attachments(&attachments)
            .subpasses(subpasses)
            .dependencies(&dependencies);
        let views = Vec::from_iter(images.iter().map(|(image, _)| image.view));
        let area = area(images[0].0);
        // SAFETY: both objects are new, and the views match the attachments.
        unsafe {
            let created = device.raw.create_render_pass2(&info, None);
            let raw = device.own(created, ash::Device::destroy_render_pass)?;
            let info = vk::FramebufferCreateInfo::default()
                .render_pass(raw)
                .attachments(&views)
                .width(area.extent.width)
                .height(area.extent.height)
                .layers(1);
            let created = device.raw.create_framebuffer(&info, None);
            Ok(Self {
                raw,
                framebuffer: device.own(created, ash::Device::destroy_framebuffer)?,
                area,
            })
        }
    }

    /// Has `draws` record each of `count` subpasses.
    fn render(&self, commands: &Commands, count: u32, draws: impl Fn(u32)) {
        let (device, inline) = (commands.device, vk::SubpassContents::INLINE);
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(self.raw)
            .framebuffer(self.framebuffer)
            .render_area(self.area);
        commands.viewport(self.area).scissor(self.area);
        // SAFETY: the pass is begun, stepped through and ended in order.
        unsafe {
            device.cmd_begin_render_pass(commands.raw, &begin, inline);
            draws(0);
            for subpass in 1..count {
                device.cmd_next_subpass(commands.raw, inline);
                draws(subpass);
            }
            device.cmd_end_render_pass(commands.raw);
        }
        commands.barrier();
    }
}

/// Asserts that every pixel is `expected`.
#[track_caller]
fn assert_all<T: PartialEq + std::fmt::Debug>(pixels: Vec<T>, expected: T) {
    let wrong = pixels
        .iter()
        .enumerate()
        .find(|(_, pixel)| **pixel != expected);
    assert!(
        !pixels.is_empty() && wrong.is_none(),
        "{wrong:?} is not {expected:?}"
    );
}
