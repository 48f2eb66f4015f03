//! Which bind disturbs which state.

use crate::harness::{BLUE, CLEAR, COLUMNS, GREEN, RED, device, plain};
use anyhow::Result;
use client::{
    Attachment, Binding, Graphics, Pass,
    vk::{self, CullModeFlags as Cull, DynamicState as State},
};

#[test]
fn a_command_sets_state_for_the_next_pipeline_that_leaves_it_dynamic() -> Result<()> {
    let device = device()?;
    let (canvas, pass, fixed) = device.columns()?;
    let dynamic = Graphics {
        dynamic_states: &[State::CULL_MODE],
        cull_mode: Cull::FRONT,
        ..plain()
    };
    let dynamic = device.column_pipeline(&pass, dynamic)?;
    device.run(|commands| {
        // SAFETY: the command buffer is recording.
        let cull = |mode| unsafe { device.raw.cmd_set_cull_mode(commands.raw, mode) };
        cull(Cull::NONE);
        commands.render(&pass, || {
            commands.bind(dynamic).draw(0..6, 0..1);
            commands.bind(fixed);
            cull(Cull::FRONT);
            commands.bind(dynamic).draw(6..12, 0..1);
            commands.bind(fixed).draw(12..18, 1..2);
            // Binding the same pipeline again restores what a command has changed since.
            cull(Cull::FRONT);
            commands.bind(fixed).draw(18..24, 2..3);
        })
    })?;
    assert_eq!(device.picture(canvas)?, "R.GB");
    Ok(())
}

#[test]
fn a_pipeline_replaces_only_the_state_that_it_holds() -> Result<()> {
    let device = device()?;
    let (canvas, pass, _) = device.columns()?;
    let leaving = |dynamic_states| {
        device.column_pipeline(
            &pass,
            Graphics {
                dynamic_states,
                ..plain()
            },
        )
    };
    let both = leaving(&[State::CULL_MODE, State::FRONT_FACE])?;
    let culling = leaving(&[State::CULL_MODE])?;
    device.run(|commands| {
        // SAFETY: the command buffer is recording.
        commands.bind(both).render(&pass, || unsafe {
            device.raw.cmd_set_cull_mode(commands.raw, Cull::FRONT);
            device
                .raw
                .cmd_set_front_face(commands.raw, vk::FrontFace::CLOCKWISE);
            commands.draw(0..12, 0..1);
            commands.bind(culling).draw(12..24, 0..1);
        })
    })?;
    assert_eq!(device.picture(canvas)?, "RR..");
    Ok(())
}

#[test]
fn the_bind_points_keep_their_own_pipelines_and_sets() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    let pass = Pass::new(&[Attachment::loaded(canvas)]);
    let (painted, computed) = (device.buffer(&GREEN)?, device.buffer(&RED)?);
    let fragment = "
        layout(binding = 0) uniform Paint { vec4 paint; };
        layout(push_constant) uniform Constants { float scale; };
        layout(location = 0) out vec4 color;
        void main() { color = paint * scale; }";
    let (vertex, fragment) = (glsl::vertex(COLUMNS), glsl::fragment(fragment));
    let graphics = Graphics {
        bindings: &[Binding::Uniform(painted)],
        ..Graphics::new(&vertex, &fragment)
    };
    let (first, mut second) = (
        device.graphics(&pass, graphics)?,
        device.graphics(&pass, graphics)?,
    );
    second.set = None;
    let turn = glsl::compute(
        "layout(binding = 0) buffer Data { vec4 data; }; void main() { data = data.brga; }",
    );
    let compute = device.compute(&turn, &[Binding::Storage(computed)])?;
    device.run(|commands| {
        commands.clear_image(canvas, CLEAR);
        commands
            .bind(first)
            .push(first, 1.0_f32)
            .bind(compute)
            .dispatch([1; 3]);
        commands.render(&pass, || {
            commands.draw(0..6, 0..1);
            commands.bind(second).draw(12..18, 0..1);
        });
        commands.dispatch([1; 3]);
    })?;
    assert_eq!(device.picture(canvas)?, "G.G.");
    assert_eq!(device.read::<f32>(computed)?, BLUE);
    Ok(())
}
