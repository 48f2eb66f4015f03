//! Tessellation control and evaluation shaders, seen through transform feedback.

use crate::harness::{TestDevice, VERTEX_COLOR, assert_close, device, grid, plain};
use anyhow::Result;
use client::{Graphics, vk};

const NUMBERED: &str = "
    layout(location = 0) out int number;
    void main() { number = gl_VertexIndex; }";

/// Makes three points of each patch.
const LOWEST_LEVELS: &str = "
    gl_TessLevelOuter = float[](1, 1, 1, 1);
    gl_TessLevelInner = float[](1, 1);";

/// What the evaluation shader, which makes points, puts in `result`.
fn tessellate(
    device: &TestDevice,
    [control, evaluation]: [&str; 2],
    patch_size: u32,
    patches: u32,
) -> Result<Vec<i32>> {
    let evaluation = format!(
        "layout(triangles, point_mode) in;
        layout(location = 0, xfb_offset = 0) out int result; {evaluation}"
    );
    let graphics = Graphics {
        vertex: &glsl::vertex(NUMBERED),
        tessellation_control: &glsl::tessellation_control(control),
        tessellation_evaluation: &glsl::tessellation_evaluation(&evaluation),
        topology: vk::PrimitiveTopology::PATCH_LIST,
        patch_control_points: patch_size,
        ..plain()
    };
    let [results] = device.captured(graphics, 1 << 16, |commands| {
        commands.draw(0..patch_size * patches, 0..1)
    })?;
    Ok(results)
}

fn thrice(values: impl Iterator<Item = i32>) -> Vec<i32> {
    values.flat_map(|value| [value; 3]).collect()
}

#[test]
fn control_invocations_read_each_other_after_a_barrier() -> Result<()> {
    let control = format!(
        "layout(vertices = 20) out;
        layout(location = 0) in int number[];
        layout(location = 0) out int square[];
        layout(location = 1) patch out int total;
        void main() {{
            int own = number[gl_InvocationID % gl_PatchVerticesIn];
            square[gl_InvocationID] = own * own;
            barrier();
            if (gl_InvocationID > 0) return;
            total = 0;
            for (int other = 0; other < 20; other++) total += square[other];
            {LOWEST_LEVELS}
        }}"
    );
    let evaluation = "layout(location = 1) patch in int total; void main() { result = total; }";
    let device = device()?;
    for size in [1, 7, 32] {
        let total = |patch: i32| {
            (0..20)
                .map(|own: i32| (patch * size + own % size).pow(2))
                .sum()
        };
        let results = tessellate(&device, [&control, evaluation], size as u32, 37)?;
        assert_eq!(results, thrice((0..37).map(total)));
    }
    Ok(())
}

#[test]
fn indices_may_differ_between_patches_and_read_zero_out_of_range() -> Result<()> {
    let control = format!(
        "layout(vertices = 4) out;
        layout(location = 0) in int number[];
        layout(location = 0) out Passed {{ double multiples[3]; }} passed[];
        void main() {{
            passed[gl_InvocationID].multiples[gl_PrimitiveID % 3] = 2.0lf * number[gl_InvocationID];
            {LOWEST_LEVELS}
        }}"
    );
    let evaluation = "
        layout(location = 0) in Passed { double multiples[3]; } passed[];
        void main() { result = int(passed[gl_PrimitiveID % 7 - 1].multiples[gl_PrimitiveID % 3]); }";
    let expected = (0..40).map(|patch| match patch % 7 - 1 {
        vertex @ 0..4 => 2 * (4 * patch + vertex),
        _ => 0,
    });
    let results = tessellate(&device()?, [&control, evaluation], 4, 40)?;
    assert_eq!(results, thrice(expected));
    Ok(())
}

#[test]
fn nan_and_negative_levels_discard_a_patch_and_huge_ones_are_clamped() -> Result<()> {
    let control = "
        layout(vertices = 1) out;
        void main() {
            float infinity = uintBitsToFloat(0x7f800000), nan = uintBitsToFloat(0x7fc00000);
            float level = float[](nan, -3, 0, 1e30, infinity, -infinity)[gl_PrimitiveID];
            gl_TessLevelOuter = float[](level, level, level, 0);
            gl_TessLevelInner[0] = level;
        }";
    let evaluation = "void main() { result = gl_PrimitiveID; }";
    // At level 64, the rings have 64, 62, ... segments on a side, around one point.
    let points = 1 + (2..=64).step_by(2).map(|side| 3 * side).sum::<usize>();
    let results = tessellate(&device()?, [control, evaluation], 1, 6)?;
    assert_eq!(results, [vec![3; points], vec![4; points]].concat());
    Ok(())
}

#[test]
fn a_tessellated_quad_covers_its_pixels_with_interpolated_outputs() -> Result<()> {
    let control = "
        layout(vertices = 1) out;
        void main() { gl_TessLevelOuter = float[](3, 5.5, 2, 9); gl_TessLevelInner = float[](4, 7.25); }";
    let evaluation = "
        layout(quads, fractional_odd_spacing) in;
        layout(location = 0) out vec4 color;
        void main() {
            gl_Position = vec4(gl_TessCoord.xy * 2 - 1, 0, 1);
            color = vec4(gl_TessCoord.xy, gl_TessLevelOuter[1], gl_TessLevelInner[1]);
        }";
    let graphics = Graphics {
        vertex: &glsl::vertex(NUMBERED),
        tessellation_control: &glsl::tessellation_control(control),
        tessellation_evaluation: &glsl::tessellation_evaluation(evaluation),
        fragment: &glsl::fragment(VERTEX_COLOR),
        topology: vk::PrimitiveTopology::PATCH_LIST,
        patch_control_points: 1,
        ..plain()
    };
    let pixels = device()?.render([32; 2], graphics, |commands| commands.draw(0..1, 0..1))?;
    let centre = |pixel| (pixel as f32 + 0.5) / 32.0;
    let expected = grid([32; 2], |x, y| [centre(x), centre(y), 5.5, 7.25]);
    assert_close(&pixels, &expected, 1e-3);
    Ok(())
}
