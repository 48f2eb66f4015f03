//! One draw to several layers.

use crate::harness::{BLUE, CLEAR, FULL_SCREEN, device, plain};
use anyhow::Result;
use client::{Attachment, Graphics, Pass};

#[test]
fn only_the_layers_in_the_mask_are_cleared_and_drawn() -> Result<()> {
    let device = device()?;
    let image = device.image(device.canvas([4, 1])?.info.layers(3))?;
    let pass = Pass::new(&[Attachment::color(image, CLEAR)]).views(0b101);
    let pipeline = device.column_pipeline(&pass, plain())?;
    device.run(|commands| {
        commands.clear_image(image, BLUE);
        commands
            .bind(pipeline)
            .render(&pass, || commands.draw(6..18, 0..1));
    })?;
    assert_eq!(device.picture(image)?, ".RR. BBBB .RR.");
    Ok(())
}

#[test]
fn both_stages_know_their_view() -> Result<()> {
    let extension = "#extension GL_EXT_multiview : require\n";
    let shifted = FULL_SCREEN.replace(
        "depth, 1);",
        "depth, 1); gl_Position.x += gl_ViewIndex * 0.5;",
    );
    let vertex = glsl::vertex(&format!("{extension}{shifted}"));
    let fragment = glsl::fragment(&format!(
        "{extension}
        layout(location = 0) out vec4 color;
        void main() {{ color = vec4(equal(ivec3(gl_ViewIndex), ivec3(0, 1, 2)), 1); }}"
    ));
    let device = device()?;
    let image = device.image(device.canvas([4, 1])?.info.layers(3))?;
    let pass = Pass::new(&[Attachment::color(image, CLEAR)]).views(0b111);
    let pipeline = device.graphics(&pass, Graphics::new(&vertex, &fragment))?;
    device.run(|commands| {
        commands
            .bind(pipeline)
            .push(pipeline, 0.0_f32)
            .render(&pass, || commands.draw(0..3, 0..1));
    })?;
    assert_eq!(device.picture(image)?, "RRRR .GGG ..BB");
    Ok(())
}
