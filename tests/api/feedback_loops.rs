//! Sampling an attachment within the pass that writes it.

use crate::{
    harness::{BLUE, FULL_SCREEN, RED, TestDevice, device_with},
    shader_extensions::device_with_newer,
};
use anyhow::Result;
use client::{
    Attachment, Binding, Commands, Graphics, Image, ImageInfo, Pass,
    ash::{self, ext},
    vk::{self, AccessFlags as Access, DependencyFlags, PipelineStageFlags as Stage},
};

const FORMAT: vk::Format = vk::Format::R32G32B32A32_SFLOAT;
const SIZE: vk::Extent2D = vk::Extent2D {
    width: 3,
    height: 1,
};
const DEPENDENCY: DependencyFlags = DependencyFlags::from_raw(
    DependencyFlags::BY_REGION.as_raw() | DependencyFlags::FEEDBACK_LOOP_EXT.as_raw(),
);

const ROTATE: &str = "
    layout(binding = 0) uniform sampler2D before;
    layout(location = 0) out vec4 color;
    void main() { color = texelFetch(before, ivec2(gl_FragCoord.xy), 0).brga; }";

/// A render pass that clears the canvas and depends on itself, and its framebuffer.
fn render_pass(device: &TestDevice, canvas: Image) -> Result<(vk::RenderPass, vk::Framebuffer)> {
    let general = vk::ImageLayout::GENERAL;
    let attachments = [vk::AttachmentDescription::default()
        .format(FORMAT)
        .samples(vk::SampleCountFlags::TYPE_1)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .initial_layout(general)
        .final_layout(general)];
    let colors = [vk::AttachmentReference::default()
        .layout(vk::ImageLayout::ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT)];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
    let dependencies = [vk::SubpassDependency::default()
        .src_stage_mask(Stage::COLOR_ATTACHMENT_OUTPUT)
        .src_access_mask(Access::COLOR_ATTACHMENT_WRITE)
        .dst_stage_mask(Stage::FRAGMENT_SHADER)
        .dst_access_mask(Access::SHADER_READ)
        .dependency_flags(DEPENDENCY)];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses)
        .dependencies(&dependencies);
    let views = [canvas.view];
    // SAFETY: both objects are new.
    unsafe {
        let pass = device.own(
            device.raw.create_render_pass(&info, None),
            ash::Device::destroy_render_pass,
        )?;
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(pass)
            .attachments(&views)
            .width(SIZE.width)
            .height(SIZE.height)
            .layers(1);
        Ok((
            pass,
            device.own(
                device.raw.create_framebuffer(&info, None),
                ash::Device::destroy_framebuffer,
            )?,
        ))
    }
}

/// Draws with a barrier after each time.
fn draw(commands: &Commands, times: u32) {
    let barrier = [vk::MemoryBarrier::default()
        .src_access_mask(Access::COLOR_ATTACHMENT_WRITE)
        .dst_access_mask(Access::SHADER_READ)];
    let (source, destination) = (Stage::COLOR_ATTACHMENT_OUTPUT, Stage::FRAGMENT_SHADER);
    for _ in 0..times {
        commands.draw(0..3, 0..1);
        // SAFETY: a feedback loop allows this barrier within a pass.
        unsafe {
            commands.device.cmd_pipeline_barrier(
                commands.raw,
                source,
                destination,
                DEPENDENCY,
                &barrier,
                &[],
                &[],
            )
        };
    }
}

/// Clears a blue canvas to red, and turns its channels by one place with each draw. Gives the picture
/// with a render pass object and a pipeline's flag, then with dynamic rendering and dynamic state.
fn rotate(draws: u32) -> Result<[String; 2]> {
    let device = device_with(
        &[
            ext::attachment_feedback_loop_layout::NAME,
            ext::attachment_feedback_loop_dynamic_state::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT::default()
                .attachment_feedback_loop_layout(true),
            &mut vk::PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT::default()
                .attachment_feedback_loop_dynamic_state(true),
        ],
    )?;
    let functions =
        ext::attachment_feedback_loop_dynamic_state::Device::new(&device.instance.raw, &device.raw);
    let canvas = device.image(ImageInfo {
        usage: vk::ImageUsageFlags::ATTACHMENT_FEEDBACK_LOOP_EXT,
        ..ImageInfo::new(FORMAT, [SIZE.width, SIZE.height])
    })?;
    let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(ROTATE));
    let graphics = Graphics {
        bindings: &[Binding::Texture(canvas, sampler)],
        ..Graphics::new(&vertex, &fragment)
    };
    let pass = Pass::new(&[Attachment::color(canvas, RED)]);

    let (object, framebuffer) = render_pass(&device, canvas)?;
    let mut flagged = Graphics {
        subpass: (object, 0),
        ..graphics
    };
    flagged.bases.flags = vk::PipelineCreateFlags::COLOR_ATTACHMENT_FEEDBACK_LOOP_EXT;
    let pipeline = device.graphics(&pass, flagged)?;
    let clear = [vk::ClearValue {
        color: vk::ClearColorValue { float32: RED },
    }];
    let begin = vk::RenderPassBeginInfo::default()
        .render_pass(object)
        .framebuffer(framebuffer)
        .render_area(pass.area())
        .clear_values(&clear);
    // SAFETY: the command buffer is recording, and the pass has one subpass.
    device.run(|commands| unsafe {
        commands.clear_image(canvas, BLUE);
        commands
            .bind(pipeline)
            .push(pipeline, 0.0_f32)
            .viewport(pass.area())
            .scissor(pass.area());
        commands
            .device
            .cmd_begin_render_pass(commands.raw, &begin, vk::SubpassContents::INLINE);
        draw(commands, draws);
        commands.device.cmd_end_render_pass(commands.raw);
        commands.barrier();
    })?;
    let first = device.picture(canvas)?;

    let dynamic_states = &[vk::DynamicState::ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT];
    let pipeline = device.graphics(
        &pass,
        Graphics {
            dynamic_states,
            ..graphics
        },
    )?;
    // SAFETY: the command buffer is recording.
    device.run(|commands| unsafe {
        commands.clear_image(canvas, BLUE);
        commands.bind(pipeline).push(pipeline, 0.0_f32);
        (functions.fp().cmd_set_attachment_feedback_loop_enable_ext)(
            commands.raw,
            vk::ImageAspectFlags::COLOR,
        );
        commands.render(&pass, || draw(commands, draws));
    })?;
    Ok([first, device.picture(canvas)?])
}

#[test]
fn the_first_draw_samples_the_clear_colour_with_no_barrier() -> Result<()> {
    assert_eq!(rotate(1)?, ["GGG"; 2]);
    Ok(())
}

#[test]
fn after_a_barrier_a_draw_samples_what_the_last_one_wrote() -> Result<()> {
    assert_eq!([rotate(2)?, rotate(3)?], [["BBB"; 2], ["RRR"; 2]]);
    Ok(())
}

#[test]
fn with_unified_layouts_a_general_attachment_feeds_back() -> Result<()> {
    let device = device_with_newer(c"VK_KHR_unified_image_layouts", 1_000_527_000)?;
    let canvas = device.image(ImageInfo {
        usage: vk::ImageUsageFlags::ATTACHMENT_FEEDBACK_LOOP_EXT,
        unused: vk::ImageUsageFlags::INPUT_ATTACHMENT,
        ..ImageInfo::new(FORMAT, [SIZE.width, SIZE.height])
    })?;
    let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(ROTATE));
    let mut graphics = Graphics {
        bindings: &[Binding::Texture(canvas, sampler)],
        ..Graphics::new(&vertex, &fragment)
    };
    graphics.bases.flags = vk::PipelineCreateFlags::COLOR_ATTACHMENT_FEEDBACK_LOOP_EXT;
    let pass = Pass::new(&[Attachment::color(canvas, RED)]);
    let pipeline = device.graphics(&pass, graphics)?;
    device.run(|commands| {
        commands.bind(pipeline).push(pipeline, 0.0_f32);
        commands.render(&pass, || draw(commands, 2));
    })?;
    assert_eq!(device.picture(canvas)?, "BBB");
    Ok(())
}
