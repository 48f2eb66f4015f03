//! Points, lines and polygon modes.

use crate::harness::*;
use ash::vk::{self, LineRasterizationModeKHR as LineMode, PrimitiveTopology as Topology};
use lanes::interface::{Input, Interpolation, Output};
use std::sync::Arc;

fn path<const N: usize>(points: [[f32; 2]; N]) -> [Vertex; N] {
    points.map(|[x, y]| vertex(x, y, 0.5, [1.0; 4]))
}

fn line_scene(mode: LineMode, width: f32) -> Scene {
    let mut scene = Scene::additive();
    scene.state.assembly.topology = Topology::LINE_STRIP;
    (
        scene.state.rasterization.line_mode,
        scene.state.rasterization.line_width,
    ) = (mode, width);
    scene
}

fn block(columns: std::ops::Range<u32>, rows: std::ops::Range<u32>) -> Vec<(u32, u32)> {
    rows.flat_map(|y| columns.clone().map(move |x| (x, y)))
        .collect()
}

/// Whether the perturbed segment meets the pixel's diamond, and does not end in it.
fn exits_diamond(ends: [[f32; 2]; 2], (x, y): (u32, u32)) -> bool {
    // Turned by 45 degrees, the diamond is a square.
    let [from, to] = ends.map(|end| {
        let (x, y) = (
            f64::from(end[0]) - 1e-5 - f64::from(x) - 0.5,
            f64::from(end[1]) - 1e-10 - f64::from(y) - 0.5,
        );
        [x + y, x - y]
    });
    let (mut enters, mut leaves) = (0f64, 1f64);
    for axis in 0..2 {
        let [a, b] = [-0.5, 0.5].map(|side| (side - from[axis]) / (to[axis] - from[axis]));
        (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
    }
    enters < leaves && to.iter().any(|value| value.abs() >= 0.5)
}

#[test]
fn bresenham_lines_follow_the_diamond_exit_rule() {
    let (mut random, mut scene) = (Random(5), line_scene(LineMode::BRESENHAM, 1.0));
    for round in 0..1500 {
        let grid = [2, 4, 256][round % 3];
        let ends =
            [(); 2].map(|()| [(); 2].map(|()| 1.0 + random.below(10 * grid) as f32 / grid as f32));
        let image = scene.picture(12, &path(ends));
        assert_eq!(
            image.drawn(),
            Vec::from_iter(image.pixels().filter(|&pixel| exits_diamond(ends, pixel))),
            "{ends:?}"
        );
    }
}

#[test]
fn wide_lines_have_their_width() {
    let picture = |mode, ends| line_scene(mode, 3.0).picture(16, &path(ends)).drawn();
    assert_eq!(
        picture(LineMode::DEFAULT, [[2.0, 5.5], [9.0, 5.5]]),
        block(2..9, 4..7)
    );
    assert_eq!(
        picture(LineMode::BRESENHAM, [[5.5, 9.5], [5.5, 2.5]]),
        block(4..7, 3..10)
    );
}

#[test]
fn a_smooth_line_spreads_its_area_over_alpha() {
    let image = line_scene(LineMode::RECTANGULAR_SMOOTH, 2.5)
        .picture(64, &path([[10.3, 8.1], [40.3, 48.1]]));
    assert_near(
        image.pixels().map(|(x, y)| image.color(x, y)[3]).sum(),
        50.0 * 2.5,
        1.0,
    );
}

#[test]
fn the_stipple_runs_on_through_a_strip_of_many_chunks() {
    for mode in [LineMode::BRESENHAM, LineMode::RECTANGULAR] {
        let mut scene = line_scene(mode, 1.0);
        let rasterization = &mut scene.state.rasterization;
        (
            rasterization.line_stipple_enable,
            rasterization.line_stipple_factor,
        ) = (true, 3);
        rasterization.line_stipple_pattern = 0x8c53;
        // 1100 segments of one pixel go to and fro in row 0, and one more reaches row 1.
        let start = if mode == LineMode::BRESENHAM {
            0.5
        } else {
            0.0
        };
        let mut points = Vec::from_iter((0..=1100).map(|point| [start + (point % 2) as f32, 0.5]));
        points.extend([[start, 1.5], [start + 60.0, 1.5]]);
        let image = scene.picture(
            60,
            &Vec::from_iter(points.into_iter().flat_map(|point| path([point]))),
        );
        for x in 1..60 {
            assert_eq!(
                image.color(x, 1)[0],
                f32::from(0x8c53u16 >> ((1101 + x) / 3 % 16) & 1),
                "{mode:?} at {x}"
            );
        }
    }
}

#[test]
fn a_line_interpolates_along_itself_and_takes_flat_values_from_its_provoking_end() {
    let mut scene = line_scene(LineMode::DEFAULT, 1.0);
    scene.fragment = Arc::new(showing(&[
        color_inputs(SMOOTH)[0],
        color_inputs(Interpolation::Flat)[0],
    ]));
    for (last, flat) in [(false, 2.0), (true, 18.0)] {
        scene.state.rasterization.provoking_vertex_last = last;
        let image = scene.picture(
            16,
            &[
                vertex(-8.0, 3.5, 0.5, [2.0; 4]),
                vertex(8.0, 3.5, 0.5, [18.0; 4]),
            ],
        );
        assert_eq!(image.color(4, 3)[..2], [14.5, flat]);
    }
}

#[test]
fn a_point_is_a_square_with_coordinates() {
    let mut scene = Scene::new();
    scene.state.assembly.topology = Topology::POINT_LIST;
    let mut outputs = color_varyings();
    outputs[0] = Output::PointSize;
    scene.vertex = Arc::new(passing(outputs));
    scene.fragment = Arc::new(showing(&[Input::PointCoord(0), Input::PointCoord(1)]));
    let image = scene.picture(
        80,
        &[
            vertex(64.0, 10.0, 0.5, [8.0; 4]),
            vertex(-1.0, 40.0, 0.5, [8.0; 4]),
        ],
    );
    assert_eq!(image.drawn(), block(60..68, 6..14));
    assert_eq!(image.color(61, 13)[..2], [1.5 / 8.0, 7.5 / 8.0]);
}

#[test]
fn polygon_modes_draw_edges_or_corners_unless_culled() {
    let mut scene = line_scene(LineMode::BRESENHAM, 1.0);
    scene.state.assembly.topology = Topology::TRIANGLE_LIST;
    let triangle = path([[0.5, 0.5], [3.5, 0.5], [0.5, 3.5]]);
    scene.state.rasterization.polygon_mode = vk::PolygonMode::POINT;
    assert_eq!(
        scene.picture(8, &triangle).drawn(),
        [(0, 0), (3, 0), (0, 3)]
    );
    scene.state.rasterization.polygon_mode = vk::PolygonMode::LINE;
    let edges = [
        (0, 0),
        (1, 0),
        (2, 0),
        (3, 0),
        (0, 1),
        (2, 1),
        (0, 2),
        (1, 2),
        (0, 3),
    ];
    assert_eq!(scene.picture(8, &triangle).drawn(), edges);
    scene.state.rasterization.cull_mode = vk::CullModeFlags::BACK;
    assert_eq!(scene.picture(8, &triangle).drawn(), []);
}

#[test]
fn a_wide_line_is_cut_at_the_viewport() {
    let mut scene = line_scene(LineMode::DEFAULT, 255.0);
    scene.state.viewports[0] = scene.state.viewports[0].width(8.0).height(8.0);
    let line = path([[0.5 * VIEWPORT, 0.5 * VIEWPORT], [VIEWPORT, 0.5 * VIEWPORT]]);
    assert_eq!(scene.picture(16, &line).drawn(), block(4..8, 0..8));
}

#[test]
fn either_end_of_a_line_may_be_provoking() {
    let mut scene = Scene::new();
    scene.fragment = Arc::new(showing(&color_inputs(Interpolation::Flat)));
    let vertices = [0.0, 1.0, 2.0, 3.0].map(|index| vertex(2.0 * index, 0.5, 0.5, [index; 4]));
    // Lists and strips, and then each with adjacency. The pixel is on the first line.
    for (topology, first) in [(1, 0), (2, 0), (6, 1), (7, 1)] {
        for last in [false, true] {
            scene.state.assembly.topology = Topology::from_raw(topology);
            scene.state.rasterization.provoking_vertex_last = last;
            let flat = scene.picture(8, &vertices).color(2 * first, 0)[0];
            assert_eq!(flat, (first + u32::from(last)) as f32);
        }
    }
}
