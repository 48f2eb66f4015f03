//! Transform feedback and the counts of primitives.

use super::*;
use ash::vk::PrimitiveTopology;
use lanes::Cpu;
use raster::{PrimitiveCounts, PrimitiveQuery};

#[test]
fn a_full_buffer_stops_at_a_whole_primitive_and_the_counts_go_on() {
    let mut scene = Scene::on(Cpu::best(), 3);
    scene.vertex = Arc::new(capturing(passing(color_varyings()), 0));
    let counts = [0, 1].map(|_| Arc::new(PrimitiveCounts::default()));
    let queries = (0..)
        .zip(counts.clone())
        .map(|(stream, counts)| PrimitiveQuery { stream, counts });
    let draw = Draw {
        primitive_queries: Some(Arc::new(queries.collect())),
        ..scene.make_draw(&numbered(15_000))
    };
    let [captured, ..] = capture(&mut scene, draw, 10_001);
    assert!(
        captured
            .iter()
            .eq(numbered(9999).iter().map(|[position, _]| position))
    );
    let counts = counts.map(|counts| {
        [&counts.generated, &counts.needed, &counts.written]
            .map(|count| count.load(Ordering::Relaxed))
    });
    assert_eq!(counts, [[5000, 5000, 3333], [0; 3]]);
}

#[test]
fn strips_and_fans_keep_their_winding_and_provoking_vertex() {
    let mut scene = Scene::new();
    scene.vertex = Arc::new(capturing(passing(color_varyings()), 0));
    for (topology, last, expected) in [
        (PrimitiveTopology::TRIANGLE_STRIP, false, [0, 1, 2, 1, 3, 2]),
        (PrimitiveTopology::TRIANGLE_STRIP, true, [0, 1, 2, 2, 1, 3]),
        (PrimitiveTopology::TRIANGLE_FAN, false, [1, 2, 0, 2, 3, 0]),
        (PrimitiveTopology::TRIANGLE_FAN, true, [0, 1, 2, 0, 2, 3]),
        (PrimitiveTopology::LINE_STRIP, true, [0, 1, 1, 2, 2, 3]),
    ] {
        scene.state.assembly.topology = topology;
        scene.state.rasterization.provoking_vertex_last = last;
        let draw = scene.make_draw(&numbered(4));
        let [captured, ..] = capture(&mut scene, draw, 9);
        assert_eq!(
            Vec::from_iter(captured.iter().map(|vertex| vertex[0] as u32)),
            expected
        );
    }
}

#[test]
fn gaps_are_left_alone_and_the_smallest_buffer_of_a_stream_stops_all() {
    let mut scene = Scene::new();
    let mut shader = passing(color_varyings());
    shader
        .interface
        .feedback
        .extend(
            [(0, 8), (1, 4), (2, 4)].map(|(binding, stride)| FeedbackBuffer {
                binding,
                stream: 0,
                stride,
                captures: vec![Capture {
                    output: POSITION[0],
                    offset: stride - 4,
                }],
            }),
        );
    scene.vertex = Arc::new(shader);
    scene.state.assembly.topology = PrimitiveTopology::POINT_LIST;
    let (mut memory, mut feedback) = ([[-1f32; 8]; 2], Feedback::default());
    for ((buffer, memory), (size, offset)) in feedback
        .buffers
        .iter_mut()
        .zip(&mut memory)
        .zip([(32, 0), (19, 8)])
    {
        *buffer = raster::FeedbackBuffer {
            start: memory.as_mut_ptr().cast(),
            size,
            offset: offset.into(),
        };
    }
    let draw = Draw {
        feedback: Some(Arc::new(feedback)),
        first: 5,
        count: 4,
        ..scene.make_draw(&numbered(9))
    };
    scene.picture_of(1, draw);
    assert_eq!(memory[0], [-1.0, 5.0, -1.0, 6.0, -1.0, -1.0, -1.0, -1.0]);
    assert_eq!(memory[1], [-1.0, -1.0, 5.0, 6.0, -1.0, -1.0, -1.0, -1.0]);
}
