//! The geometry stage.

use super::{shaders::*, *};
use ash::vk::{self, PrimitiveTopology};
use lanes::{
    Cpu,
    interface::{GeometryModes, Input, Topology},
};

fn modes(input: Topology, output: Topology, max_vertices: u32, invocations: u32) -> GeometryModes {
    GeometryModes {
        input,
        output,
        max_vertices,
        invocations,
    }
}

/// The specification's vertices for each primitive of one strip or list.
fn with_adjacency(topology: PrimitiveTopology, strip: &[u16]) -> Vec<u16> {
    if topology == PrimitiveTopology::LINE_STRIP_WITH_ADJACENCY {
        return strip.windows(4).flatten().copied().collect();
    }
    if topology == PrimitiveTopology::TRIANGLE_LIST_WITH_ADJACENCY {
        return strip.as_chunks::<6>().0.concat();
    }
    let count = strip.len().saturating_sub(4) / 2;
    let triangle = |i: usize| {
        let before = if i == 0 { 1 } else { 2 * i - 2 };
        let after = 2 * i + if i + 1 == count { 5 } else { 6 };
        match i % 2 {
            0 => [2 * i, before, 2 * i + 2, after, 2 * i + 4, 2 * i + 3],
            _ => [2 * i, 2 * i + 3, 2 * i + 4, after, 2 * i + 2, before],
        }
    };
    (0..count)
        .flat_map(triangle)
        .map(|place| strip[place])
        .collect()
}

#[test]
fn adjacent_vertices_and_ids_survive_restarts_and_the_ends_of_slices() {
    let (mut random, mut scene) = (Random(8), Scene::new());
    let indices = [(); 9000].map(|()| {
        if random.below(25) == 0 {
            u16::MAX
        } else {
            random.below(500) as u16
        }
    });
    for (topology, input) in [
        (
            PrimitiveTopology::LINE_STRIP_WITH_ADJACENCY,
            Topology::LinesWithAdjacency,
        ),
        (
            PrimitiveTopology::TRIANGLE_LIST_WITH_ADJACENCY,
            Topology::TrianglesWithAdjacency,
        ),
        (
            PrimitiveTopology::TRIANGLE_STRIP_WITH_ADJACENCY,
            Topology::TrianglesWithAdjacency,
        ),
    ] {
        scene.state.assembly = raster::Assembly {
            topology,
            primitive_restart: true,
        };
        let shader = geometry(modes(input, Topology::Points, 64, 1), |primitive, _| {
            let emit = |position: &[f32; 4]| Emitted {
                position: [position[0], primitive.id as f32, 0.0, 0.0],
                ..Emitted::default()
            };
            primitive.positions.iter().map(emit).collect()
        });
        let draw = scene.make_indexed_draw(&numbered(500), &indices);
        let draw = with_stages(&scene, draw, [capturing(shader, 0)]);
        let strips = indices.split(|&index| index == u16::MAX);
        let expected = strips
            .flat_map(|strip| with_adjacency(topology, strip))
            .enumerate();
        let expected = expected.map(|(place, index)| {
            [
                index.into(),
                (place / input.vertex_count()) as f32,
                0.0,
                0.0,
            ]
        });
        assert!(
            capture(&mut scene, draw, 40_000)[0] == Vec::from_iter(expected),
            "{topology:?}"
        );
    }
}

#[test]
fn strips_of_all_invocations_and_streams_keep_their_order_and_excess_vertices_are_dropped() {
    let mut scene = Scene::on(Cpu::best(), 3);
    scene.state.assembly.topology = PrimitiveTopology::POINT_LIST;
    // The second is too large to run within a slice.
    for (max_vertices, invocations) in [(10, 3), (250, 32)] {
        // Vertices go to streams 0 and 2 in turn.
        let emitted =
            move |id: u32, invocation: u32| (id * 7 + invocation * 3) % (max_vertices + 20);
        let shader = geometry(
            modes(
                Topology::Points,
                Topology::Triangles,
                max_vertices,
                invocations,
            ),
            move |point, invocation| {
                let emit = |vertex: u32| Emitted {
                    position: [point.id, invocation, vertex / 2, 0].map(|value| value as f32),
                    place_in_strip: vertex / 2,
                    stream: vertex % 2 * 2,
                    ..Emitted::default()
                };
                (0..emitted(point.id, invocation)).map(emit).collect()
            },
        );
        let draw = scene.make_draw(&numbered(37));
        let draw = with_stages(&scene, draw, [capturing(capturing(shader, 0), 2)]);
        let captured = capture(&mut scene, draw, 300_000);
        for (stream, odd) in [(0, 0), (2, 1)] {
            let mut expected = Vec::new();
            for (id, invocation) in
                (0..37 * invocations).map(|n| (n / invocations, n % invocations))
            {
                let vertices = (emitted(id, invocation).min(max_vertices) + 1 - odd) / 2;
                let strip =
                    (0..vertices.saturating_sub(2)).flat_map(|i| [i, i + 1 + i % 2, i + 2 - i % 2]);
                expected.extend(
                    strip.map(|vertex| [id, invocation, vertex, 0].map(|value| value as f32)),
                );
            }
            assert!(captured[stream] == expected);
        }
    }
}

#[test]
fn the_chosen_stream_is_drawn_with_the_layer_and_id_of_its_provoking_vertex() {
    let mut scene = Scene::new();
    scene.fragment = Arc::new(showing(&[Input::PrimitiveId]));
    scene.state.rasterization.stream = 1;
    for (last, expected) in [(false, [0, 10, 0]), (true, [0, 0, 12])] {
        scene.state.rasterization.provoking_vertex_last = last;
        let shader = geometry(
            modes(Topology::Triangles, Topology::Triangles, 6, 1),
            |triangle, _| {
                let emit = |vertex: u32| Emitted {
                    position: triangle.positions[vertex as usize % 3],
                    place_in_strip: vertex % 3,
                    stream: 1 - vertex / 3,
                    layer: [1, 9, 2, 0, 0, 0][vertex as usize],
                    id: 10 + vertex,
                };
                (0..6).map(emit).collect()
            },
        );
        let draw = scene.make_draw(&backdrop(0.5, [0.0; 4]));
        let draw = with_stages(&scene, draw, [shader]);
        let image = Image::new(vk::Format::R32_UINT, 4, 3, 1);
        scene.render(image.pass(image.loaded()), |scene| scene.submit(draw));
        assert_eq!(
            [0, 1, 2].map(|layer| image.get::<u32>(1, 1, layer)),
            expected
        );
    }
}
