//! Reading an attachment within the dynamic rendering that writes it.

use crate::harness::{BLUE, FULL_SCREEN, RED, extended_device};
use anyhow::Result;
use client::{
    Attachment, Binding, Graphics, Pass,
    vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage},
};

/// Clears a blue canvas to red, and turns its channels by one place with each draw.
fn rotate(draws: u32) -> Result<String> {
    let device = extended_device()?;
    let canvas = device.canvas([3, 1])?;
    let pass = Pass::new(&[Attachment::color(canvas, RED)]);
    let (vertex, fragment) = (
        glsl::vertex(FULL_SCREEN),
        glsl::fragment(
            "
        layout(binding = 0, input_attachment_index = 0) uniform subpassInput before;
        layout(location = 0) out vec4 color;
        void main() { color = subpassLoad(before).brga; }",
        ),
    );
    let bindings = &[Binding::InputAttachment(canvas)];
    let pipeline = device.graphics(
        &pass,
        Graphics {
            bindings,
            ..Graphics::new(&vertex, &fragment)
        },
    )?;
    let barrier = [vk::MemoryBarrier2::default()
        .src_stage_mask(Stage::COLOR_ATTACHMENT_OUTPUT)
        .src_access_mask(Access::COLOR_ATTACHMENT_WRITE)
        .dst_stage_mask(Stage::FRAGMENT_SHADER)
        .dst_access_mask(Access::INPUT_ATTACHMENT_READ)];
    let dependency = vk::DependencyInfo::default()
        .dependency_flags(vk::DependencyFlags::BY_REGION)
        .memory_barriers(&barrier);
    device.run(|commands| {
        commands.clear_image(canvas, BLUE);
        commands
            .bind(pipeline)
            .push(pipeline, 0.0_f32)
            .render(&pass, || {
                for _ in 0..draws {
                    commands.draw(0..3, 0..1);
                    // SAFETY: local read allows a barrier by region within a rendering.
                    unsafe { device.raw.cmd_pipeline_barrier2(commands.raw, &dependency) };
                }
            });
    })?;
    device.picture(canvas)
}

#[test]
fn the_first_draw_reads_the_clear_colour_with_no_barrier() -> Result<()> {
    assert_eq!(rotate(1)?, "GGG");
    Ok(())
}

#[test]
fn after_a_barrier_a_draw_reads_what_the_last_one_wrote() -> Result<()> {
    assert_eq!([rotate(2)?, rotate(3)?], ["BBB", "RRR"]);
    Ok(())
}
