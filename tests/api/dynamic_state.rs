//! State that commands set in place of the pipeline.

use crate::harness::{CLEAR, device, plain};
use anyhow::Result;
use client::{
    Attachment, Graphics, ImageInfo, Pass,
    vk::{self, CompareOp, CullModeFlags as Cull, DynamicState as State, FrontFace},
};

#[test]
fn each_draw_has_the_culling_depth_test_and_discard_of_its_time() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    let depth = device.image(ImageInfo::new(vk::Format::D32_SFLOAT, [4, 1]))?;
    let pass = Pass::new(&[
        Attachment::color(canvas, CLEAR),
        Attachment::depth(depth, 0.25),
    ]);
    let dynamic_states = &[
        State::CULL_MODE,
        State::FRONT_FACE,
        State::DEPTH_COMPARE_OP,
        State::RASTERIZER_DISCARD_ENABLE,
    ];
    let state = Graphics {
        dynamic_states,
        cull_mode: Cull::FRONT_AND_BACK,
        depth: Some(CompareOp::NEVER),
        ..plain()
    };
    let pipeline = device.column_pipeline(&pass, state)?;
    let raw = &device.raw;
    device.run(|commands| {
        // SAFETY: the command buffer is recording, and each state is set before the first draw.
        commands.bind(pipeline).render(&pass, || unsafe {
            raw.cmd_set_cull_mode(commands.raw, Cull::BACK);
            for (column, face, compare, discard) in [
                (0, FrontFace::CLOCKWISE, CompareOp::GREATER, false),
                (1, FrontFace::COUNTER_CLOCKWISE, CompareOp::GREATER, false),
                (2, FrontFace::COUNTER_CLOCKWISE, CompareOp::LESS, false),
                (3, FrontFace::COUNTER_CLOCKWISE, CompareOp::GREATER, true),
            ] {
                raw.cmd_set_front_face(commands.raw, face);
                raw.cmd_set_depth_compare_op(commands.raw, compare);
                raw.cmd_set_rasterizer_discard_enable(commands.raw, discard);
                commands.draw(column * 6..column * 6 + 6, 0..1);
            }
        })
    })?;
    assert_eq!(device.picture(canvas)?, ".R..");
    Ok(())
}

#[test]
fn dynamic_state_outlasts_a_change_of_pipeline_but_static_state_replaces_it() -> Result<()> {
    let device = device()?;
    let (canvas, pass, fixed) = device.columns()?;
    let state = Graphics {
        dynamic_states: &[State::CULL_MODE],
        ..plain()
    };
    let [first, second] = [
        device.column_pipeline(&pass, state)?,
        device.column_pipeline(&pass, state)?,
    ];
    device.run(|commands| {
        commands.bind(first).render(&pass, || {
            // SAFETY: the command buffer is recording.
            unsafe { device.raw.cmd_set_cull_mode(commands.raw, Cull::FRONT) };
            commands.bind(second).draw(0..12, 0..1);
            commands.bind(fixed).draw(12..24, 1..2);
        })
    })?;
    assert_eq!(device.picture(canvas)?, "..GG");
    Ok(())
}
