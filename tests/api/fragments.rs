//! What a fragment shader is given, and what it can do.

use crate::harness::{CLEAR, assert_close, device, grid, plain, sketch};
use anyhow::Result;
use client::{Attachment, Binding, Graphics, ImageInfo, Pass, vk};

#[test]
fn inputs_are_interpolated_in_perspective_on_the_screen_or_not_at_all() -> Result<()> {
    // A wall whose w goes from 1 at the left to 4 at the right, as its values go from 0 to 1.
    let vertex = glsl::vertex("
        layout(location = 0) out float correct;
        layout(location = 1) noperspective out float linear;
        layout(location = 2) flat out int first;
        void main() {
            float right = gl_VertexIndex >> 1;
            gl_Position = vec4(right * 2 - 1, (gl_VertexIndex & 1) * 200 - 1, 0.5, 1) * (1 + 3 * right);
            correct = linear = right;
            first = gl_VertexIndex + 7;
        }");
    let fragment = glsl::fragment(
        "
        layout(location = 0) in float correct;
        layout(location = 1) noperspective in float linear;
        layout(location = 2) flat in int first;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(correct, linear, first, gl_FragCoord.w); }",
    );
    let pixels = device()?.render([8, 2], Graphics::new(&vertex, &fragment), |commands| {
        commands.draw(0..3, 0..1)
    })?;
    let expected = grid([8, 2], |x, _| {
        let right = (x as f32 + 0.5) / 8.0;
        let inverse_w = (1.0 - right) + right / 4.0;
        [right / 4.0 / inverse_w, right, 7.0, inverse_w]
    });
    assert_close(&pixels, &expected, 1e-4);
    Ok(())
}

#[test]
fn derivatives_are_differences_within_a_quad_even_at_the_edge() -> Result<()> {
    let shader = "
        void main() {
            vec2 p = gl_FragCoord.xy;
            color = vec4(dFdxFine(p.x * p.x), dFdyFine(p.x * p.y), dFdx(place.x), fwidth(p.x - 3 * p.y));
        }";
    let expected = grid([5, 3], |x, _| {
        [(x / 2 * 4 + 2) as f32, x as f32 + 0.5, 0.2, 4.0]
    });
    assert_close(&device()?.shade([5, 3], shader, &[])?, &expected, 1e-5);
    Ok(())
}

#[test]
fn a_discarded_fragment_writes_neither_colour_nor_memory() -> Result<()> {
    let shader = "
        layout(binding = 0) buffer Counts { uint before, after; };
        void main() {
            atomicAdd(before, 1);
            if (int(gl_FragCoord.x + gl_FragCoord.y) % 2 == 0) discard;
            atomicAdd(after, 1);
            color = vec4(1, 0, 0, 1);
        }";
    let device = device()?;
    let counts = device.buffer(&[0_u32; 2])?;
    let pixels = device.shade([3, 3], shader, &[Binding::Storage(counts)])?;
    assert_eq!(sketch(&pixels, 3), ["R.R", ".R.", "R.R"]);
    assert_eq!(device.read::<u32>(counts)?, [9, 5]);
    Ok(())
}

#[test]
fn each_output_goes_to_its_attachment_in_that_one_s_format() -> Result<()> {
    let vertex =
        glsl::vertex("void main() { gl_Position = vec4(0, 0, 0.25, 1); gl_PointSize = 1; }");
    let fragment = glsl::fragment(
        "
        layout(location = 0) out vec4 srgb;
        layout(location = 1) out int whole;
        void main() {
            srgb = vec4(0.2, 2, -1, 0.2);
            whole = gl_FrontFacing ? -123456789 : 0;
            gl_FragDepth = gl_FragCoord.z * 3;
        }",
    );
    let device = device()?;
    let image = |format| device.image(ImageInfo::new(format, [1, 1]));
    let (srgb, whole) = (
        image(vk::Format::B8G8R8A8_SRGB)?,
        image(vk::Format::R32_SINT)?,
    );
    let depth = image(vk::Format::D32_SFLOAT)?;
    let pass = Pass::new(&[
        Attachment::color(srgb, CLEAR),
        Attachment::color(whole, CLEAR),
        Attachment::depth(depth, 1.0),
    ]);
    let pipeline = device.graphics(
        &pass,
        Graphics {
            vertex: &vertex,
            fragment: &fragment,
            topology: vk::PrimitiveTopology::POINT_LIST,
            depth: Some(vk::CompareOp::LESS),
            ..plain()
        },
    )?;
    device.run(|commands| commands.render(&pass, || commands.bind(pipeline).draw(0..1, 0..1)))?;
    // 1.055 * 0.2^(1 / 2.4) - 0.055 is 123.6 / 255, and alpha is linear.
    assert_eq!(device.download::<u8>(srgb)?, [0, 255, 124, 51]);
    assert_eq!(device.download::<i32>(whole)?, [-123_456_789]);
    assert_eq!(device.download::<f32>(depth)?, [0.75]);
    Ok(())
}
