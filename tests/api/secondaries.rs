//! Secondary command buffers.

use crate::harness::device;
use anyhow::Result;
use client::{Binding, vk};

#[test]
fn secondaries_draw_into_the_primary_s_pass_in_the_order_of_execution() -> Result<()> {
    let device = device()?;
    let (canvas, pass, pipeline) = device.columns()?;
    let draw = |vertices, instances| {
        device.record_secondary(Some(&pass), |commands| {
            commands.bind(pipeline).draw(vertices, instances)
        })
    };
    let (green, red) = (draw(6..18, 1..2)?, draw(0..12, 0..1)?);
    let flags = vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS;
    device
        .run(|commands| commands.render_with(flags, &pass, || commands.execute(&[red, green])))?;
    assert_eq!(device.picture(canvas)?, "RGG.");
    Ok(())
}

#[test]
fn a_secondary_has_its_own_state_and_can_run_twice() -> Result<()> {
    let shader = glsl::compute(
        "
        layout(push_constant) uniform Constants { uint digit; };
        layout(binding = 0) buffer Data { uint number; };
        void main() { number = number * 10 + digit; }",
    );
    let device = device()?;
    let buffer = device.buffer(&[0_u32])?;
    let pipeline = device.compute(&shader, &[Binding::Storage(buffer)])?;
    let secondary = device.record_secondary(None, |commands| {
        commands.bind(pipeline).push(pipeline, 2).dispatch([1; 3])
    })?;
    device.run(|commands| {
        commands.bind(pipeline).push(pipeline, 1).dispatch([1; 3]);
        commands.execute(&[secondary; 2]);
        commands.bind(pipeline).push(pipeline, 3).dispatch([1; 3]);
    })?;
    assert_eq!(device.read::<u32>(buffer)?, [1223]);
    Ok(())
}
