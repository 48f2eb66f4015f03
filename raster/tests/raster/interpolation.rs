//! Fragment inputs, against a solution of the homogeneous equations in doubles.

use crate::harness::*;
use lanes::interface::{Input, Interpolation, PlaneTerm, Sampling, Varying};
use std::sync::Arc;

/// Each vertex's weight divided by w, at a point of the screen.
fn weights(triangle: &[Vertex; 3], x: f64, y: f64) -> [f64; 3] {
    let point = [
        x / f64::from(VIEWPORT) * 2.0 - 1.0,
        y / f64::from(VIEWPORT) * 2.0 - 1.0,
        1.0,
    ];
    let rows = triangle.map(|[[x, y, _, w], _]| [x, y, w].map(f64::from));
    let determinant = |[a, b, c]: [[f64; 3]; 3]| -> f64 {
        (0..3)
            .map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]))
            .sum()
    };
    [0, 1, 2].map(|vertex| {
        let mut replaced = rows;
        replaced[vertex] = point;
        determinant(replaced) / determinant(rows)
    })
}

fn mix(triangle: &[Vertex; 3], weights: [f64; 3], value: impl Fn(&Vertex) -> f32) -> f64 {
    (0..3)
        .map(|vertex| weights[vertex] * f64::from(value(&triangle[vertex])))
        .sum()
}

fn with_w([position, color]: Vertex, w: f32) -> Vertex {
    [position.map(|value| value * w), color]
}

/// Tiny, ordinary, beyond the guard band, and through the near plane to behind the eye.
fn triangles() -> [[Vertex; 3]; 4] {
    let from_pixels = |corners: [[f32; 2]; 3]| {
        let values = [(0.1, 0.0, 1.0), (0.5, 1.0, 4.0), (0.9, 0.25, 0.5)];
        [0, 1, 2].map(|corner| {
            let ([x, y], (depth, value, w)) = (corners[corner], values[corner]);
            with_w(vertex(x, y, depth, [value; 4]), w)
        })
    };
    [
        from_pixels([
            [200.484_38, 200.484_38],
            [200.531_25, 200.492_19],
            [200.492_19, 200.531_25],
        ]),
        from_pixels([[3.0, 7.5], [250.25, 40.0], [90.0, 255.0]]),
        from_pixels([[-1e5, -1e5], [3e5, -1e5], [-1e5, 3e5]]),
        [
            [[-2.0, -1.0, 1.0, 2.0], [0.0; 4]],
            [[3.0, -1.0, 2.0, 4.0], [1.0; 4]],
            [[0.0, 3.0, -2.0, -1.0], [0.5; 4]],
        ],
    ]
}

#[test]
fn varyings_and_coordinates_are_precise_at_every_size() {
    let mut scene = Scene::new();
    let linear = color_inputs(Interpolation::Linear(Sampling::Center))[1];
    let inputs = [
        Input::FragCoord(3),
        Input::FragCoord(2),
        color_inputs(SMOOTH)[0],
        linear,
    ];
    scene.fragment = Arc::new(showing(&inputs));
    for (triangle, tolerance) in triangles().iter().zip([1e-6, 2e-6, 2e-6, 1e-4]) {
        let image = scene.picture(256, triangle);
        assert!(!image.drawn().is_empty());
        for (x, y) in image.drawn() {
            let weights = weights(triangle, f64::from(x) + 0.5, f64::from(y) + 0.5);
            let [inverse_w, depth, smooth, linear] = image.color(x, y);
            let sum = mix(triangle, weights, |_| 1.0);
            assert_near(inverse_w, sum, tolerance);
            assert_near(
                depth,
                mix(triangle, weights, |vertex| vertex[0][2]),
                tolerance,
            );
            assert_near(
                smooth,
                mix(triangle, weights, |vertex| vertex[1][0]) / sum,
                tolerance,
            );
            assert_near(
                linear,
                mix(triangle, weights, |vertex| vertex[1][0] * vertex[0][3]),
                tolerance,
            );
            assert!(depth > -1e-4);
        }
    }
}

#[test]
fn planes_reach_any_offset_from_the_centre() {
    let (mut scene, triangle) = (Scene::new(), triangles()[1]);
    let varying = Varying::User(components(0)[0]);
    type Case = (fn(Varying, PlaneTerm) -> Input, fn(&Vertex) -> f32);
    let cases: [Case; 3] = [
        (Input::PerspectivePlane, |vertex| vertex[1][0]),
        (Input::LinearPlane, |vertex| vertex[1][0] * vertex[0][3]),
        (|_, term| Input::InverseWPlane(term), |_| 1.0),
    ];
    for (input, value) in cases {
        let terms = [PlaneTerm::Center, PlaneTerm::StepX, PlaneTerm::StepY];
        scene.fragment = Arc::new(showing(&terms.map(|term| input(varying, term))));
        let [centre, step_x, step_y, _] = scene.picture(128, &triangle).color(100, 90);
        let expected = mix(
            &triangle,
            weights(&triangle, 100.5 + 8.0, 90.5 - 3.0),
            value,
        );
        assert_near(centre + 8.0 * step_x - 3.0 * step_y, expected, 1e-6);
    }
}

#[test]
fn flat_values_keep_their_bits_through_clipping() {
    let (mut scene, mut triangle) = (Scene::new(), triangles()[3]);
    triangle[2][1][0] = f32::from_bits(0x7f80_0001);
    scene.state.rasterization.provoking_vertex_last = true;
    scene.fragment = Arc::new(showing(&color_inputs(Interpolation::Flat)));
    let image = scene.picture(256, &triangle);
    assert!(image.drawn().len() > 1000);
    assert!(
        image
            .drawn()
            .into_iter()
            .all(|(x, y)| image.get::<u32>(x, y, 0) == 0x7f80_0001)
    );
}
