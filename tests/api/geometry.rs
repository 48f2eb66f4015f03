//! Geometry shaders.

use crate::harness::{Color, GREEN, VERTEX_COLOR, device, plain, sketch};
use anyhow::Result;
use client::{Graphics, vk::PrimitiveTopology as Topology};

const NUMBERED: &str = "
    layout(location = 0) out int number;
    void main() { number = gl_VertexIndex; }";

/// What a geometry shader puts in each transform feedback buffer.
fn emitted<const BUFFERS: usize>(
    shader: &str,
    topology: Topology,
    vertices: u32,
) -> Result<[Vec<i32>; BUFFERS]> {
    let graphics = Graphics {
        vertex: &glsl::vertex(NUMBERED),
        geometry: &glsl::geometry(&format!("layout(location = 0) in int number[]; {shader}")),
        topology,
        ..plain()
    };
    device()?.captured(graphics, 1 << 12, |commands| {
        commands.draw(0..vertices, 0..1)
    })
}

#[test]
fn vertices_come_in_the_order_of_primitives_and_then_invocations() -> Result<()> {
    let shader = "
        layout(lines_adjacency, invocations = 3) in;
        layout(points, max_vertices = 4) out;
        layout(location = 0, xfb_offset = 0) out int result;
        void main() {
            for (int vertex = 0; vertex < gl_PrimitiveIDIn % 5; vertex++) {
                result = 10 * number[vertex] + gl_InvocationID;
                EmitVertex();
            }
        }";
    let of_primitive = |first| {
        (0..3).flat_map(move |copy| (0..first % 5).map(move |vertex| 10 * (first + vertex) + copy))
    };
    let [results] = emitted(shader, Topology::LINE_STRIP_WITH_ADJACENCY, 43)?;
    assert_eq!(results, Vec::from_iter((0..40).flat_map(of_primitive)));
    Ok(())
}

#[test]
fn vertices_beyond_the_maximum_are_dropped() -> Result<()> {
    let shader = "
        layout(points) in;
        layout(points, max_vertices = 2) out;
        layout(location = 0, xfb_offset = 0) out int result;
        void main() {
            for (int vertex = 0; vertex < 5000; vertex++) { result = 10 * number[0] + vertex; EmitVertex(); }
        }";
    let expected = (0..35).flat_map(|point| [10 * point, 10 * point + 1]);
    assert_eq!(
        emitted(shader, Topology::POINT_LIST, 35)?,
        [Vec::from_iter(expected)]
    );
    Ok(())
}

#[test]
fn each_stream_has_strips_of_its_own() -> Result<()> {
    let shader = "
        layout(points) in;
        layout(line_strip, max_vertices = 10) out;
        layout(location = 0, stream = 0, xfb_buffer = 0, xfb_offset = 0) out int first;
        layout(location = 1, stream = 2, xfb_buffer = 1, xfb_offset = 0) out int second;
        void main() {
            for (int vertex = 0; vertex < 5; vertex++) {
                first = vertex; EmitStreamVertex(0);
                second = -vertex; EmitStreamVertex(2);
                if (vertex == 1 || vertex == 2) EndStreamPrimitive(2);
            }
        }";
    assert_eq!(
        emitted(shader, Topology::POINT_LIST, 1)?,
        [vec![0, 1, 1, 2, 2, 3, 3, 4], vec![0, -1, -3, -4]]
    );
    Ok(())
}

#[test]
fn an_output_that_is_first_written_after_an_emission_reaches_the_next_one() -> Result<()> {
    let shader = "
        layout(points) in;
        layout(points, max_vertices = 2) out;
        layout(location = 0) out vec4 color;
        void main() {
            for (int vertex = 0; vertex < 2; vertex++) {
                gl_Position = vec4(vertex - 0.5, 0, 0, 1);
                gl_PointSize = 1;
                EmitVertex();
                color = vec4(0, 1, 0, 1);
            }
        }";
    assert_eq!(drawn(shader, VERTEX_COLOR, 1, 2)?[1], GREEN);
    Ok(())
}

#[test]
fn the_fragment_shader_sees_the_primitive_id_that_was_written() -> Result<()> {
    let shader = "
        layout(points) in;
        layout(triangle_strip, max_vertices = 4) out;
        void main() {
            for (int corner = 0; corner < 4; corner++) {
                gl_Position = vec4((gl_PrimitiveIDIn + (corner & 1)) * 0.5 - 1, (corner & 2) - 1, 0, 1);
                gl_PrimitiveID = 2 - gl_PrimitiveIDIn;
                EmitVertex();
            }
        }";
    let fragment = "
        layout(location = 0) out vec4 color;
        void main() { color = vec4(equal(ivec3(gl_PrimitiveID), ivec3(0, 1, 2)), 1); }";
    assert_eq!(sketch(&drawn(shader, fragment, 3, 4)?, 4), ["BGR."]);
    Ok(())
}

/// One row of pixels, with what a geometry shader makes of some points.
fn drawn(geometry: &str, fragment: &str, points: u32, width: u32) -> Result<Vec<Color>> {
    let graphics = Graphics {
        vertex: &glsl::vertex(NUMBERED),
        geometry: &glsl::geometry(geometry),
        fragment: &glsl::fragment(fragment),
        topology: Topology::POINT_LIST,
        ..plain()
    };
    device()?.render([width, 1], graphics, |commands| {
        commands.draw(0..points, 0..1)
    })
}
