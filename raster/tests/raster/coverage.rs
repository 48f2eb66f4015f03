//! Which samples a triangle covers.

use crate::harness::*;
use ash::vk;
use lanes::interface::{Input, Output, Varying};
use std::sync::Arc;

const ONE: [f32; 4] = [1.0; 4];

/// The specification's rule, in subpixels.
fn covers(corners: [[i64; 2]; 3], [x, y]: [i64; 2]) -> bool {
    (0..3).all(|edge| {
        let [a, b, c] = [0, 1, 2].map(|corner| corners[(edge + corner) % 3]);
        let side =
            |[x, y]: [i64; 2]| ((b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])).signum();
        // A sample on the edge is inside if a step right is, or failing that a step down.
        let sides = [[x, y], [x + 1, y], [x, y + 1]].map(side);
        sides.into_iter().find(|&side| side != 0) == Some(side(c))
    })
}

#[test]
fn triangles_of_every_size_follow_the_top_left_rule() {
    let patterns: [&[[i64; 2]]; 4] = [
        &[[8, 8]],
        &[[12, 12], [4, 4]],
        &[[6, 2], [14, 6], [2, 10], [10, 14]],
        &[
            [9, 5],
            [7, 11],
            [13, 9],
            [5, 3],
            [3, 13],
            [1, 7],
            [11, 15],
            [15, 1],
        ],
    ];
    let (mut random, mut scene) = (Random(1), Scene::additive());
    for round in 0..240 {
        let pattern = patterns[round % 4];
        // Coarse grids put many samples exactly on edges.
        let (reach, grid) = (
            [3, 12, 90, 7000][round / 4 % 4] * 256,
            [1, 16, 128][round % 3],
        );
        let mut coordinate =
            || (i64::from(random.below(2 * reach)) - i64::from(reach)) / grid * grid + 62 * 256;
        let corners = [(); 3].map(|()| [coordinate(), coordinate()]);
        let image = Image::new(vk::Format::R32_SFLOAT, 75, 1, pattern.len() as u32);
        scene.render(image.pass(image.cleared([0.0; 4])), |scene| {
            scene.draw(&corners.map(|[x, y]| vertex(x as f32 / 256.0, y as f32 / 256.0, 0.5, ONE)));
        });
        for (x, y) in image.pixels() {
            for (sample, [dx, dy]) in pattern.iter().enumerate() {
                let inside = covers(
                    corners,
                    [i64::from(x) * 256 + dx * 16, i64::from(y) * 256 + dy * 16],
                );
                assert_eq!(
                    image.get::<f32>(x, y, sample),
                    f32::from(inside),
                    "{corners:?} at {x}, {y}"
                );
            }
        }
    }
}

#[test]
fn a_mesh_covers_each_pixel_once_even_when_it_is_clipped() {
    let (mut random, mut scene) = (Random(2), Scene::additive());
    scene.state.rasterization.depth_clip = false;
    for (cells, reach) in [(70u32, 1.1), (9, 1.5), (5, 400.0), (3, 1e6)] {
        let mut vertices = Vec::new();
        for index in 0..(cells + 1) * (cells + 1) {
            let mut place = |cell: u32| {
                ((cell as f32 + random.between(-0.2, 0.2)) / cells as f32 * 2.0 - 1.0) * reach
            };
            let (x, y) = (place(index % (cells + 1)), place(index / (cells + 1)));
            let w = random.between(0.1, 10.0);
            vertices.push([[x * w, y * w, 0.0, w], ONE]);
        }
        let corners = (0..cells * cells).map(|cell| cell + cell / cells);
        let quads = corners.flat_map(|corner| {
            [0, 1, cells + 1, 1, cells + 2, cells + 1].map(|step| corner + step)
        });
        let draw = scene.make_indexed_draw(&vertices, &Vec::from_iter(quads));
        let image = scene.picture_of(256, draw);
        assert!(
            image.pixels().all(|(x, y)| image.color(x, y) == ONE),
            "{cells} cells"
        );
    }
}

#[test]
fn culling_and_facing_follow_the_winding_on_the_screen() {
    let mut scene = Scene::new();
    scene.fragment = Arc::new(showing(&[Input::FrontFacing, Input::FragCoord(3)]));
    let clockwise = backdrop(0.5, ONE);
    for (front_face, flipped, is_front) in [
        (vk::FrontFace::CLOCKWISE, false, true),
        (vk::FrontFace::CLOCKWISE, true, false),
        (vk::FrontFace::COUNTER_CLOCKWISE, false, false),
    ] {
        let (y, height) = if flipped {
            (VIEWPORT, -VIEWPORT)
        } else {
            (0.0, VIEWPORT)
        };
        scene.state.viewports[0] = scene.state.viewports[0].y(y).height(height);
        scene.state.rasterization.front_face = front_face;
        for (cull_mode, kept) in [
            (vk::CullModeFlags::BACK, is_front),
            (vk::CullModeFlags::FRONT, !is_front),
        ] {
            scene.state.rasterization.cull_mode = cull_mode;
            let [facing, drawn] = scene.picture(4, &clockwise).get::<[u32; 2]>(1, 1, 0);
            assert_eq!((drawn != 0, facing != 0), (kept, kept && is_front));
        }
    }
}

#[test]
fn triangles_stay_within_the_viewport_and_the_scissor_that_they_pick() {
    let mut scene = Scene::new();
    let mut outputs = color_varyings();
    outputs[3] = Output::Varying(Varying::ViewportIndex);
    scene.vertex = Arc::new(passing(outputs));
    scene.state.viewports.push(
        vk::Viewport::default()
            .x(3.0)
            .y(70.0)
            .width(4.0)
            .height(-9.0),
    );
    scene.state.scissors.push(rect(5, 0, 50, 66));
    let image = scene.picture(80, &backdrop(0.5, [1.0, 0.0, 0.0, f32::from_bits(1)]));
    assert_eq!(
        image.drawn(),
        Vec::from_iter((61..66).flat_map(|y| [(5, y), (6, y)]))
    );
}

#[test]
fn clip_distances_cut_and_cull_distances_drop() {
    let mut scene = Scene::new();
    let mut outputs = color_varyings();
    outputs[1] = Output::Varying(Varying::ClipDistance(0));
    outputs[2] = Output::Varying(Varying::CullDistance(0));
    scene.vertex = Arc::new(passing(outputs));
    let triangle = |cull: f32| {
        let corners = [[0.0, 0.0, cull], [64.0, 0.0, -1.0], [0.0, 64.0, -1.0]];
        corners.map(|[x, y, cull]| vertex(x, y, 0.5, [1.0, 5.0 - x, cull, 0.0]))
    };
    let image = scene.picture(16, &triangle(0.0));
    assert_eq!(
        image.drawn(),
        Vec::from_iter(image.pixels().filter(|&(x, _)| x < 5))
    );
    assert_eq!(scene.picture(16, &triangle(-0.5)).drawn(), []);
}

#[test]
fn wild_positions_do_no_harm_to_the_next_draw() {
    let values = [
        0.0,
        0.3,
        -0.7,
        1.0,
        1e-42,
        -1e-30,
        3e38,
        -1e20,
        200.0,
        f32::INFINITY,
        f32::NAN,
    ];
    let (mut random, mut scene) = (Random(3), Scene::new());
    let image = Image::new(vk::Format::R8G8B8A8_UNORM, 20, 1, 4);
    scene.render(image.pass(image.loaded()), |scene| {
        for round in 0..108 {
            scene.state.assembly.topology = vk::PrimitiveTopology::from_raw([0, 2, 4][round % 3]);
            let rasterization = &mut scene.state.rasterization;
            rasterization.polygon_mode = vk::PolygonMode::from_raw(round as i32 / 3 % 3);
            rasterization.line_mode = vk::LineRasterizationModeKHR::from_raw(round as i32 / 9 % 4);
            rasterization.depth_clip = random.below(2) == 0;
            rasterization.line_stipple_enable = random.below(2) == 0;
            let mut wild = || values[random.below(values.len() as u32) as usize];
            rasterization.line_width = wild();
            scene.state.viewports[0].width = [VIEWPORT, wild()][round / 72];
            scene.draw(&[(); 200].map(|()| [[wild(), wild(), wild(), wild()], ONE]));
        }
        scene.state = Scene::new().state;
        scene.draw(&backdrop(0.5, [0.0, 1.0, 0.0, 1.0]));
    });
    assert!(
        image
            .bytes()
            .chunks(4)
            .all(|texel| texel == [0, 255, 0, 255])
    );
}
