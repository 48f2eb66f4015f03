use crate::harness::{Environment, buffer, compile, each_index, run};
use lanes::{
    call::SystemValues,
    interface::{Component, Input, Interpolation, Output, PlaneTerm, Sampling, Stage, Varying},
};

fn at(location: u8, component: u8) -> Component {
    Component {
        location,
        component,
    }
}

fn float(value: usize) -> u32 {
    (value as f32).to_bits()
}

#[test]
fn invocation_ids_cover_workgroups_of_every_shape() {
    let source = glsl::compute(
        "layout(local_size_x_id = 0, local_size_y_id = 1, local_size_z_id = 2) in;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() { uvec3 id = gl_GlobalInvocationID; data[gl_LocalInvocationIndex] = id.x | id.y << 12 | id.z << 22; }",
    );
    for [width, height, depth] in [
        [1, 1, 1],
        [48, 3, 2],
        [8, 6, 3],
        [4, 2, 5],
        [7, 11, 13],
        [1, 1, 50],
        [341, 3, 1],
    ] {
        let shader = compile(
            &source,
            Stage::Compute,
            &[(0, width.into()), (1, height.into()), (2, depth.into())],
        );
        let count: u32 = width * height * depth;
        let mut data = vec![0; count as usize + 1];
        let values = SystemValues {
            first_workgroup: [1, 2, 3],
            ..SystemValues::default()
        };
        Environment {
            descriptors: &[buffer(&mut data)],
            values,
            groups: 2,
            ..Environment::default()
        }
        .dispatch(&shader);
        let id = |index: u32| {
            (2 * width + index % width)
                | (2 * height + index / width % height) << 12
                | (3 * depth + index / width / height) << 22
        };
        assert_eq!(
            data,
            (0..count).map(id).chain([0]).collect::<Vec<_>>(),
            "{width} {height} {depth}"
        );
    }
}

#[test]
fn compute_derivatives_follow_the_quads_of_a_workgroup() {
    let source = glsl::compute(
        "#extension GL_NV_compute_shader_derivatives : require
        layout(local_size_x = 6, local_size_y = 4, derivative_group_quadsNV) in;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() {
            float area = float(gl_LocalInvocationID.x * gl_LocalInvocationID.y);
            data[gl_LocalInvocationIndex] = uint(dFdxFine(area) * 10 + dFdyFine(area));
        }",
    );
    let mut data = [0; 24];
    run(&source, &mut [&mut data]);
    assert_eq!(
        data,
        std::array::from_fn(|index| (index / 6 * 10 + index % 6) as u32)
    );
}

#[test]
fn a_vertex_shader_has_only_the_inputs_it_reads_and_the_outputs_it_writes() {
    let source = glsl::vertex(
        "layout(location = 0) in vec4 unused;
        layout(location = 1) in dvec3 wide;
        out Block { layout(location = 2, component = 1) int pair[2]; } block;
        void main() { gl_Position.y = float(wide.z); block.pair[gl_VertexIndex & 1] = gl_BaseVertex; }",
    );
    let shader = compile(&source, Stage::Vertex, &[]);
    let environment = Environment {
        values: SystemValues {
            base_vertex: 9,
            ..SystemValues::default()
        },
        ..Environment::default()
    };
    let shaded = environment.shade(&shader, 0xffff, |input, lane| match input {
        Input::VertexIndex => lane as u32,
        Input::Attribute(Component {
            location: 2,
            component: half @ 0..2,
        }) => ((lane as f64).to_bits() >> (32 * half)) as u32,
        _ => panic!("{input:?} is not read"),
    });
    assert_eq!(shaded.outputs.len(), 6);
    assert_eq!(shaded.outputs[&Output::Position(0)], [0; 16]);
    assert_eq!(
        shaded.outputs[&Output::Position(1)],
        std::array::from_fn(float)
    );
    assert_eq!(
        shaded.outputs[&Output::Varying(Varying::User(at(3, 1)))],
        each_index(|lane| lane % 2 * 9)
    );
}

#[test]
fn helpers_feed_derivatives_but_do_not_store() {
    let source = glsl::fragment(
        "#extension GL_EXT_demote_to_helper_invocation : require
        layout(binding = 0) buffer Data { uint count; uint seen[]; };
        layout(location = 0) in float lane;
        layout(location = 0) out vec2 color;
        void main() {
            if (lane == 1) demote;
            color = vec2(dFdxFine(lane * lane), dFdyCoarse(lane * lane));
            if (lane == 5) discard;
            seen[int(lane)] = 1; atomicAdd(count, 1);
        }",
    );
    let (shader, mut data) = (compile(&source, Stage::Fragment, &[]), [0; 9]);
    let environment = Environment {
        descriptors: &[buffer(&mut data)],
        ..Environment::default()
    };
    let shaded = environment.shade(&shader, 0b1010_0011, |_, lane| float(lane));
    assert!(shader.interface.fragment.discards && shader.interface.writes_memory);
    assert_eq!(
        (shaded.live, data),
        (0b1000_0001, [2, 1, 0, 0, 0, 0, 0, 0, 1])
    );
    let color = |lane: usize| {
        [0, 1].map(|component| shaded.outputs[&Output::Color(at(0, component))][lane])
    };
    assert_eq!(
        [color(0), color(7)],
        [[1, 4].map(float), [49 - 36, 36 - 16].map(float)]
    );
}

#[test]
fn qualifiers_choose_the_interpolation() {
    let source = glsl::fragment(
        "layout(location = 0) flat in int a;
        layout(location = 1) noperspective centroid in float b;
        layout(location = 2) sample in float unread;
        layout(location = 0, index = 1) out float second;
        void main() { second = a + b; }",
    );
    let interface = compile(&source, Stage::Fragment, &[]).interface;
    let varying =
        |location, interpolation| Input::Varying(Varying::User(at(location, 0)), interpolation);
    assert_eq!(
        interface.inputs,
        [
            varying(0, Interpolation::Flat),
            varying(1, Interpolation::Linear(Sampling::Centroid))
        ]
    );
    assert_eq!(interface.outputs, [Output::SecondColor(0)]);
    assert!(interface.fragment.per_sample);
}

#[test]
fn interpolation_at_a_sample_evaluates_the_planes() {
    let source = glsl::fragment(
        "layout(location = 0) in float v; layout(location = 0) out float color; void main() { color = interpolateAtSample(v, 1); }",
    );
    let mut environment = Environment::default();
    environment.values.sample_positions[1] = [0.75, 0.0];
    let shaded =
        environment.shade(
            &compile(&source, Stage::Fragment, &[]),
            1,
            |input, _| match input {
                Input::PerspectivePlane(_, PlaneTerm::Center) => float(20),
                Input::PerspectivePlane(_, PlaneTerm::StepX) => float(8),
                _ => float(4),
            },
        );
    assert_eq!(
        shaded.outputs[&Output::Color(at(0, 0))][0],
        ((20.0f32 + 2.0 - 2.0) / (4.0 + 1.0 - 2.0)).to_bits()
    );
}
