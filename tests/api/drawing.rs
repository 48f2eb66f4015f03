//! From vertices to covered pixels: fetching, assembly, clipping, culling and the fill rule.

use crate::harness::{
    BLUE, CLEAR, FULL_SCREEN, GREEN, RED, VERTEX_COLOR, Vertex, band, device, grid, plain,
    random_words, sketch,
};
use anyhow::Result;
use client::{
    Attachment, Graphics, ImageInfo, Pass,
    vk::{self, BlendFactor, Format},
};

/// The sketch of some triangles on a 4x4 canvas.
fn drawn(state: Graphics, vertices: &[Vertex]) -> Result<Vec<String>> {
    let device = device()?;
    let canvas = device.canvas([4, 4])?;
    device.paint(
        &Pass::new(&[Attachment::color(canvas, CLEAR)]),
        &[(state, vertices)],
    )?;
    Ok(sketch(&device.download(canvas)?, 4))
}

fn flat(corners: [[f32; 2]; 3], color: [f32; 4]) -> [Vertex; 3] {
    corners.map(|[x, y]| [[x, y, 0.0, 1.0], color])
}

#[test]
fn a_pixel_is_covered_when_its_centre_is_inside() -> Result<()> {
    let triangle = flat([[-1.0, -1.0], [-1.0, 1.0], [1.1, 1.0]], RED);
    assert_eq!(drawn(plain(), &triangle)?, ["R...", "RR..", "RRR.", "RRRR"]);
    Ok(())
}

#[test]
fn triangles_that_share_edges_cover_each_pixel_once() -> Result<()> {
    // A sheet of 8x8 quads over 150x150 pixels, with its inner corners moved onto pixel centres.
    let jitter: Vec<u32> = random_words(4).take(2 * 81).collect();
    let corner = |x: usize, y: usize| {
        let [x, y] = [(x, 0), (y, 81)].map(|(step, salt)| match step {
            0 | 8 => step as f32 / 4.0 - 1.0,
            _ => ((step * 19 + jitter[salt + y * 9 + x] as usize % 7) as f32 - 3.5) / 75.0 - 1.0,
        });
        [[x, y, 0.0, 1.0], [1.0 / 255.0; 4]]
    };
    let quad = |cell: usize| {
        [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]
            .map(|(x, y)| corner(cell % 8 + x, cell / 8 + y))
    };
    let vertices: Vec<Vertex> = (0..64).flat_map(quad).collect();

    let device = device()?;
    let target = device.image(ImageInfo::new(Format::R8_UNORM, [150, 150]))?;
    let blend = Some(client::blend(
        BlendFactor::ONE,
        vk::BlendOp::ADD,
        BlendFactor::ONE,
    ));
    device.paint(
        &Pass::new(&[Attachment::color(target, CLEAR)]),
        &[(Graphics { blend, ..plain() }, &vertices)],
    )?;
    assert!(
        device
            .download::<u8>(target)?
            .iter()
            .all(|&count| count == 1)
    );
    Ok(())
}

#[test]
fn culling_goes_by_the_turn_of_the_corners() -> Result<()> {
    let front = band(-1.0, 0.0, 0.0, RED);
    let back = band(1.0, 0.0, 0.0, GREEN);
    for (cull_mode, row) in [
        (vk::CullModeFlags::NONE, "RRGG"),
        (vk::CullModeFlags::BACK, "RR.."),
        (vk::CullModeFlags::FRONT, "..GG"),
        (vk::CullModeFlags::FRONT_AND_BACK, "...."),
    ] {
        assert_eq!(
            drawn(
                Graphics {
                    cull_mode,
                    ..plain()
                },
                &[front, back].concat()
            )?,
            [row; 4]
        );
    }
    Ok(())
}

#[test]
fn the_near_and_far_planes_clip() -> Result<()> {
    // Depth goes from -0.5 at the left to 1.5 at the right.
    let ramp = band(-1.0, 1.0, 0.0, RED).map(|[[x, y, ..], color]| [[x, y, x + 0.5, 1.0], color]);
    assert_eq!(drawn(plain(), &ramp)?, [".RR."; 4]);
    Ok(())
}

#[test]
fn a_triangle_that_reaches_behind_the_eye_is_clipped_not_mirrored() -> Result<()> {
    // A floor at y = 1, seen with the near plane at w = 0.5. Its horizon is the middle of the screen.
    let floor =
        [[-900.0, 100.0], [900.0, 100.0], [0.0, -100.0]].map(|[x, w]| [[x, 1.0, w - 0.5, w], RED]);
    assert_eq!(drawn(plain(), &floor)?, ["....", "....", "RRRR", "RRRR"]);
    Ok(())
}

#[test]
fn huge_triangles_are_drawn_and_those_with_a_nan_do_no_harm() -> Result<()> {
    let huge = flat([[0.0, -1e5], [0.0, 1e5], [1e5, 0.0]], BLUE);
    let broken = flat(
        [[f32::NAN, f32::NAN], [2.0, 0.0], [2.0, f32::INFINITY]],
        CLEAR,
    );
    assert_eq!(drawn(plain(), &[broken, huge].concat())?, ["..BB"; 4]);
    Ok(())
}

#[test]
fn the_viewport_places_and_the_scissor_cuts() -> Result<()> {
    let fragment = glsl::fragment(
        "
        layout(location = 0) in vec2 place;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(place.x < 0.5, place.x > 0.5, 0, 1); }",
    );
    let area = |x, y, width, height| vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
    };
    let pixels = device()?.render(
        [7, 3],
        Graphics::new(&glsl::vertex(FULL_SCREEN), &fragment),
        |commands| {
            commands
                .viewport(area(1, 0, 4, 2))
                .scissor(area(2, 1, 5, 2))
                .draw(0..3, 0..1);
        },
    )?;
    assert_eq!(sketch(&pixels, 7), [".......", "..RGG..", "......."]);
    Ok(())
}

#[test]
fn indices_instances_and_their_offsets_choose_the_attributes() -> Result<()> {
    // Each point lands at its `column`, in the row of its instance.
    let vertex = glsl::vertex(
        "
        layout(location = 0) in uint column;
        layout(location = 1) in vec4 tint;
        layout(location = 0) out vec4 color;
        void main() {
            gl_Position = vec4((vec2(column, gl_InstanceIndex) + 0.5) / 2 - 1, 0, 1);
            gl_PointSize = 1;
            color = gl_VertexIndex + column == 4 ? tint : vec4(9);
        }",
    );
    let graphics = Graphics {
        attributes: &[Format::R32_UINT],
        instance_attributes: &[Format::R8G8B8A8_UNORM],
        topology: vk::PrimitiveTopology::POINT_LIST,
        vertex: &vertex,
        fragment: &glsl::fragment(VERTEX_COLOR),
        ..plain()
    };
    let device = device()?;
    let columns = device.buffer(&[4_u32, 3, 2, 1, 0])?;
    let tints = device.buffer(&[[255_u8, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255]])?;
    let short = (device.buffer(&[4_u16, 5, 2, 3])?, vk::IndexType::UINT16);
    let long = (device.buffer(&[4_u32, 5, 2, 3])?, vk::IndexType::UINT32);
    for (indices, index_type) in [short, long] {
        let pixels = device.render([4, 4], graphics, |commands| {
            commands
                .vertices(columns)
                .instances(tints)
                .indices(indices, index_type);
            commands.draw_indexed(1..4, -1, 1..3);
            commands.draw_indexed(0..0, 0, 0..1);
        })?;
        assert_eq!(sketch(&pixels, 4), ["....", "G.GG", "B.BB", "...."]);
    }
    Ok(())
}

#[test]
fn a_strip_keeps_its_facing_and_restarts() -> Result<()> {
    let vertex = glsl::vertex(
        "
        layout(location = 0) out vec4 color;
        void main() {
            gl_Position = vec4((gl_VertexIndex >> 1) / 2.0 - 1, (gl_VertexIndex & 1) * 2 - 1, 0, 1);
            color = vec4(0, 1, 0, 1);
        }",
    );
    let graphics = Graphics {
        topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
        cull_mode: vk::CullModeFlags::BACK,
        vertex: &vertex,
        fragment: &glsl::fragment(VERTEX_COLOR),
        ..plain()
    };
    let device = device()?;
    let indices = device.buffer(&[0, 1, 2, 3, u16::MAX, 4, 5, 6, 7, 8, 9])?;
    let pixels = device.render([4, 2], graphics, |commands| {
        commands
            .indices(indices, vk::IndexType::UINT16)
            .draw_indexed(0..11, 0, 0..1);
    })?;
    assert_eq!(sketch(&pixels, 4), ["G.GG"; 2]);
    Ok(())
}

#[test]
fn the_last_of_thousands_of_overlapping_triangles_wins() -> Result<()> {
    let column = |index: u32| (index % 256) as f32 / 128.0 - 1.0;
    let layer = |index| {
        band(
            column(index),
            column(index) + 1.0 / 128.0,
            0.0,
            [index as f32; 4],
        )
    };
    let vertices: Vec<Vertex> = (0..4096).flat_map(layer).collect();
    let device = device()?;
    let canvas = device.canvas([256, 70])?;
    device.paint(
        &Pass::new(&[Attachment::color(canvas, CLEAR)]),
        &[(plain(), &vertices)],
    )?;
    let winners: Vec<u32> = device
        .download::<[f32; 4]>(canvas)?
        .iter()
        .map(|pixel| pixel[0].round() as u32)
        .collect();
    assert!(winners == grid([256, 70], |x, _| 4096 - 256 + x));
    Ok(())
}
