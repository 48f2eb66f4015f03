//! Barycentric weights, and inputs that are read at each vertex.

use super::*;
use crate::harness::{BLUE, GREEN, assert_close};
use client::ImageInfo;
use vk::PrimitiveTopology as Topology;

const EXTENSION: &str = "#extension GL_EXT_fragment_shader_barycentric : require\n";

/// Shows the red of each vertex.
const AT_VERTICES: &str = "
    layout(location = 0) pervertexEXT in vec4 color[];
    layout(location = 0) out vec4 result;
    void main() { result = vec4(color[0].r, color[1].r, color[2].r, 1); }";

fn fragment(source: &str) -> Vec<u32> {
    glsl::fragment(&format!("{EXTENSION}{source}"))
}

#[test]
fn vertices_are_numbered_as_in_the_tables_of_the_specification() -> Result<()> {
    const OF_SECOND: &str = "
        layout(location = 0) pervertexEXT in vec4 color[];
        layout(location = 0) out vec4 result;
        void main() {
            if (gl_PrimitiveID != 1) discard;
            for (int corner = 0; corner < 3; corner++)
                result[corner] = color[corner + int(gl_FragCoord.w) - 1].r;
            result.a = 1;
        }";
    const NUMBERED: &str = "
        layout(location = 0) out vec4 color;
        void main() {
            gl_Position = vec4(0.9 * cos(gl_VertexIndex * 0.9), 0.9 * sin(gl_VertexIndex * 0.9), 0, 1);
            gl_PointSize = 2;
            color = vec4(gl_VertexIndex);
        }";
    let (rig, vertex, fragment) = (
        Rig::new([32, 32])?,
        &glsl::vertex(NUMBERED),
        &fragment(OF_SECOND),
    );
    for (topology, first, last) in [
        (Topology::POINT_LIST, [1, 1, 1], [1, 1, 1]),
        (Topology::LINE_LIST, [2, 3, 3], [2, 3, 3]),
        (Topology::LINE_STRIP, [1, 2, 2], [1, 2, 2]),
        (Topology::TRIANGLE_LIST, [3, 4, 5], [3, 4, 5]),
        (Topology::TRIANGLE_STRIP, [1, 3, 2], [2, 1, 3]),
        (Topology::TRIANGLE_FAN, [2, 3, 0], [0, 2, 3]),
        (Topology::LINE_LIST_WITH_ADJACENCY, [5, 6, 6], [5, 6, 6]),
        (Topology::LINE_STRIP_WITH_ADJACENCY, [2, 3, 3], [2, 3, 3]),
        (
            Topology::TRIANGLE_LIST_WITH_ADJACENCY,
            [6, 8, 10],
            [6, 8, 10],
        ),
        (
            Topology::TRIANGLE_STRIP_WITH_ADJACENCY,
            [2, 6, 4],
            [4, 2, 6],
        ),
    ] {
        use vk::ProvokingVertexModeEXT as Mode;
        for (mode, [a, b, c]) in [(Mode::FIRST_VERTEX, first), (Mode::LAST_VERTEX, last)] {
            let info = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
                .provoking_vertex_mode(mode);
            let mut state = Graphics {
                topology,
                ..Graphics::new(vertex, fragment)
            };
            state.bases.rasterization.p_next = chain(&info);
            let mut pixels = rig.pixels(state, &[[CLEAR; 2]; 12])?;
            pixels.retain(|&pixel| pixel != CLEAR);
            pixels.dedup();
            assert_eq!(
                pixels,
                [[a, b, c, 1].map(|number| number as f32)],
                "{topology:?} {mode:?}"
            );
        }
    }
    Ok(())
}

/// A red, a green and a blue vertex. Their w differ, and the last is behind the near plane.
const CLIPPED: [Vertex; 3] = [
    [[-0.9, -0.8, 0.5, 1.0], RED],
    [[2.7, -1.2, 2.0, 3.0], GREEN],
    [[0.1, 0.9, -0.4, 0.5], BLUE],
];

#[test]
fn weights_are_what_interpolating_the_unit_vectors_gives_before_clipping() -> Result<()> {
    let rig = Rig::new([16, 16])?;
    let draw = |topology, declaration: &str, value: &str| -> Result<Vec<Color>> {
        let source = format!(
            "layout(location = 0) {declaration} in vec4 color;
            layout(location = 0) out vec4 result;
            void main() {{ result = vec4(({value}).xyz, 1); }}"
        );
        let canvas = rig.device.canvas(rig.size)?;
        let samples = rig
            .device
            .image(ImageInfo::new(FLOATS, rig.size).samples(4))?;
        let pass = Pass::new(&[Attachment::color(samples, CLEAR).resolved_to(canvas)]);
        let state = Graphics {
            topology,
            fragment: &fragment(&source),
            ..plain()
        };
        rig.draw(&pass, state, &CLIPPED, |_| {})?;
        rig.device.download(canvas)
    };
    for topology in [Topology::TRIANGLE_LIST, Topology::LINE_LIST] {
        for (declaration, weights) in [
            ("smooth", "gl_BaryCoordEXT"),
            ("noperspective", "gl_BaryCoordNoPerspEXT"),
        ] {
            for value in [
                "@",
                "interpolateAtCentroid(@)",
                "interpolateAtSample(@, 2)",
                "interpolateAtOffset(@, vec2(0.25, -0.375))",
            ] {
                let expected = draw(topology, declaration, &value.replace('@', "color"))?;
                assert!(expected.iter().any(|pixel| pixel[1] > 0.5));
                assert_close(
                    &draw(topology, declaration, &value.replace('@', weights))?,
                    &expected,
                    1e-5,
                );
            }
        }
    }
    Ok(())
}

#[test]
fn a_clipped_triangle_keeps_the_values_of_its_own_vertices() -> Result<()> {
    let rig = Rig::new([16, 16])?;
    let mut vertices = CLIPPED;
    for (vertex, red) in vertices.iter_mut().zip([3.0, 5.0, 7.0]) {
        vertex[1][0] = red;
    }
    let mut pixels = rig.pixels(Graphics::new(&[], &fragment(AT_VERTICES)), &vertices)?;
    pixels.retain(|&pixel| pixel != CLEAR);
    pixels.dedup();
    assert_eq!(pixels, [[3.0, 5.0, 7.0, 1.0]]);
    Ok(())
}

#[test]
fn weights_and_vertices_agree_after_tessellation_geometry_and_mesh_shaders() -> Result<()> {
    const MIXED: &str = "
        layout(location = 0) pervertexEXT in vec2 place[];
        layout(location = 0) out vec4 result;
        void main() { result = vec4(mat3x2(place[0], place[1], place[2]) * gl_BaryCoordEXT, 0, 1); }";
    const CONTROL: &str = "
        layout(vertices = 1) out;
        void main() {
            gl_TessLevelOuter = float[](3, 4, 5, 6);
            gl_TessLevelInner = float[](4, 5);
        }";
    const EVALUATION: &str = "
        layout(quads) in;
        layout(location = 0) out vec2 place;
        void main() { place = gl_TessCoord.xy; gl_Position = vec4(place * 2 - 1, 0, 1); }";
    const GEOMETRY: &str = "
        layout(points) in;
        layout(triangle_strip, max_vertices = 4) out;
        layout(location = 0) out vec2 place;
        void main() {
            for (int corner = 0; corner < 4; corner++) {
                place = vec2(corner & 1, corner >> 1);
                gl_Position = vec4(place * 2 - 1, 0, 1);
                EmitVertex();
            }
        }";
    const MESH: &str = "
        #extension GL_EXT_mesh_shader : require
        layout(local_size_x = 4) in;
        layout(triangles, max_vertices = 4, max_primitives = 2) out;
        layout(location = 0) out vec2 place[];
        void main() {
            uint own = gl_LocalInvocationIndex;
            SetMeshOutputsEXT(4, 2);
            place[own] = vec2(own & 1, own >> 1);
            gl_MeshVerticesEXT[own].gl_Position = vec4(vec2(own & 1, own >> 1) * 2 - 1, 0, 1);
            if (own < 2) gl_PrimitiveTriangleIndicesEXT[own] = uvec3(2, 0, 1) + own;
        }";
    let (rig, fragment) = (Rig::new([16, 16])?, &fragment(MIXED));
    let (device, vertex) = (&rig.device, &glsl::vertex("void main() {}"));
    let expected = crate::harness::grid(rig.size, |x, y| {
        [(x as f32 + 0.5) / 16.0, (y as f32 + 0.5) / 16.0, 0.0, 1.0]
    });
    let tessellated = Graphics {
        tessellation_control: &glsl::tessellation_control(CONTROL),
        tessellation_evaluation: &glsl::tessellation_evaluation(EVALUATION),
        topology: Topology::PATCH_LIST,
        patch_control_points: 1,
        ..Graphics::new(vertex, fragment)
    };
    let emitted = Graphics {
        geometry: &glsl::geometry(GEOMETRY),
        topology: Topology::POINT_LIST,
        ..Graphics::new(vertex, fragment)
    };
    for graphics in [tessellated, emitted] {
        let pixels = device.render(rig.size, graphics, |commands| commands.draw(0..1, 0..1))?;
        assert_close(&pixels, &expected, 1e-3);
    }
    let meshed = Graphics {
        mesh: &glsl::mesh(MESH),
        ..Graphics::new(&[], fragment)
    };
    let functions = device.mesh_shaders.as_ref().unwrap();
    let pixels = device.render(rig.size, meshed, |commands| {
        commands.draw_mesh_tasks(functions, [1; 3])
    })?;
    assert_close(&pixels, &expected, 1e-3);
    Ok(())
}
