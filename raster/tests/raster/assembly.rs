//! Topologies, restart, instancing and vertex fetch.

use crate::harness::*;
use ash::vk::{self, PrimitiveTopology as Topology};
use lanes::interface::{Input, Interpolation, Output, Stage};
use raster::{Attribute, Statistics};
use std::sync::{Arc, atomic::Ordering};

/// The specification's vertices for each triangle of one strip, and which is provoking when last.
fn triangles_of(topology: Topology, strip: &[u16]) -> Vec<([u16; 3], usize)> {
    let triangle = |i: usize| {
        let odd = i % 2;
        let (corners, needs, last) = match topology {
            Topology::TRIANGLE_LIST => ([3 * i, 3 * i + 1, 3 * i + 2], 3 * i + 2, 2),
            Topology::TRIANGLE_STRIP => ([i, i + 1 + odd, i + 2 - odd], i + 2, 2 - odd),
            Topology::TRIANGLE_FAN => ([i + 1, i + 2, 0], i + 2, 1),
            Topology::TRIANGLE_LIST_WITH_ADJACENCY => ([6 * i, 6 * i + 2, 6 * i + 4], 6 * i + 5, 2),
            _ => (
                [2 * i, 2 * (i + 1 + odd), 2 * (i + 2 - odd)],
                2 * i + 5,
                2 - odd,
            ),
        };
        (needs < strip.len()).then(|| (corners.map(|corner| strip[corner]), last))
    };
    (0..).map_while(triangle).collect()
}

#[test]
fn long_restarted_strips_match_the_lists_that_they_stand_for() {
    let (mut random, mut scene) = (Random(4), Scene::new());
    let vertices = [(); 300].map(|()| {
        vertex(
            random.between(0.0, 12.0),
            random.between(0.0, 12.0),
            0.5,
            random.color(),
        )
    });
    let indices = [(); 7000].map(|()| {
        if random.below(700) == 0 {
            u16::MAX
        } else {
            random.below(300) as u16
        }
    });
    // Exclusive or lets every triangle show in the result.
    let inputs = [Input::PrimitiveId, color_inputs(Interpolation::Flat)[0]];
    scene.fragment = Arc::new(showing(&inputs));
    (
        scene.state.blend.logic_op_enable,
        scene.state.blend.logic_op,
    ) = (true, vk::LogicOp::XOR);
    scene.state.rasterization.cull_mode = vk::CullModeFlags::BACK;
    let mut picture = |topology, last, indices: &[u16]| {
        scene.state.assembly = raster::Assembly {
            topology,
            primitive_restart: true,
        };
        scene.state.rasterization.provoking_vertex_last = last;
        let (draw, image) = (
            scene.make_indexed_draw(&vertices, indices),
            Image::new(vk::Format::R32G32_UINT, 12, 1, 1),
        );
        scene.render(image.pass(image.loaded()), |scene| scene.submit(draw));
        image.bytes().to_vec()
    };
    for topology in [3, 4, 5, 8, 9].map(Topology::from_raw) {
        for last in [false, true] {
            let strips = indices.split(|&index| index == u16::MAX);
            let list = strips
                .flat_map(|strip| triangles_of(topology, strip))
                .flat_map(|(mut corners, provoking)| {
                    corners.rotate_left(if last { provoking } else { 0 });
                    corners
                });
            let expected = picture(Topology::TRIANGLE_LIST, false, &Vec::from_iter(list));
            assert!(expected.iter().any(|&byte| byte != 0));
            assert_eq!(picture(topology, last, &indices), expected, "{topology:?}");
        }
    }
}

#[test]
fn a_shared_vertex_is_shaded_once() {
    let mut scene = Scene::new();
    let statistics = Arc::new(Statistics::default());
    let square =
        [[0.0, 0.0], [4.0, 0.0], [0.0, 4.0], [4.0, 4.0]].map(|[x, y]| vertex(x, y, 0.5, [1.0; 4]));
    let mut draw = scene.make_indexed_draw(&square, &[7u8, 8, 9, 9, 8, 10]);
    (draw.vertex_offset, draw.instance_count, draw.statistics) = (-7, 5, Some(statistics.clone()));
    assert_eq!(scene.picture_of(8, draw).drawn().len(), 16);
    let Statistics {
        input_vertices,
        input_primitives,
        vertex_invocations,
        clipping_primitives,
        fragment_invocations,
        ..
    } = &*statistics;
    let counters = [
        input_vertices,
        input_primitives,
        vertex_invocations,
        clipping_primitives,
        fragment_invocations,
    ];
    assert_eq!(
        counters.map(|counter| counter.load(Ordering::Relaxed)),
        [30, 10, 20, 10, 80]
    );
}

/// Draws instance `n` as a point at pixel `n`, in the colour that it fetches.
fn instanced_points() -> Scene {
    let mut scene = Scene::new();
    let inputs = [Input::InstanceIndex, Input::Attribute(components(1)[0])];
    let outputs = [
        Output::Position(0),
        Output::Position(1),
        Output::Position(3),
        color_varyings()[0],
    ];
    scene.vertex = Arc::new(shader(
        Stage::Vertex,
        &inputs,
        &outputs,
        |inputs, outputs| {
            let [[x, y, ..], _] = vertex(
                (inputs[0] % 64) as f32 + 0.5,
                (inputs[0] / 64) as f32 + 0.5,
                0.0,
                [0.0; 4],
            );
            outputs.copy_from_slice(&[x.to_bits(), y.to_bits(), 1f32.to_bits(), inputs[1]]);
            true
        },
    ));
    scene.state.assembly.topology = Topology::POINT_LIST;
    scene
}

#[test]
fn divisors_count_from_the_first_instance_and_read_zero_past_the_end() {
    let mut scene = instanced_points();
    let elements = Vec::from_iter((1..=700).map(|element| [[element as f32; 4]; 2]));
    for divisor in [0, 1, 3] {
        let attribute = Attribute {
            instance_divisor: Some(divisor),
            ..scene.state.vertex_input.attributes[1]
        };
        let mut state = scene.state.clone();
        state.vertex_input.attributes = Arc::new([attribute]);
        let saved = std::mem::replace(&mut scene.state, state);
        let mut draw = scene.make_draw(&elements);
        scene.state = saved;
        (draw.count, draw.first_instance, draw.instance_count) = (1, 5, 3000);
        let image = scene.picture_of(64, draw);
        for instance in 0..3000u32 {
            let element = 5 + instance.checked_div(divisor).unwrap_or(0);
            let expected = if element < 700 {
                element as f32 + 1.0
            } else {
                0.0
            };
            assert_eq!(
                image.color((instance + 5) % 64, (instance + 5) / 64)[0],
                expected
            );
        }
    }
}

#[test]
fn indices_outside_their_buffer_are_zero() {
    let mut scene = Scene::additive();
    scene.state.assembly.topology = Topology::POINT_LIST;
    let points = [0.5, 1.5].map(|x| vertex(x, 0.5, 0.5, [1.0; 4]));
    let mut draw = scene.make_indexed_draw(&points, &[1u32, 1, u32::MAX - 3, 1]);
    (draw.first, draw.count) = (1, 8);
    let image = scene.picture_of(2, draw);
    assert_eq!([image.color(0, 0)[0], image.color(1, 0)[0]], [5.0, 2.0]);
}
