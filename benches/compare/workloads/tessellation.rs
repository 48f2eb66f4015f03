//! A terrain of patches, each divided by its distance from the eye and displaced by waves.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{self, mesh},
    subject::{Frame, require},
};
use anyhow::Result;
use client::{Device, Graphics, vk};
use glam::vec3;

pub const WORKLOAD: Workload = Workload {
    name: "tessellation",
    description: "a terrain of 1,024 patches in 64 draws, with fractional levels from 12 to 48",
    bound: Bound::Shaders,
    // Each driver may join and space the points of a patch in its own way.
    tolerance: Tolerance::bytes(4, 0.002),
    // lavapipe drops a draw whose patches have more than 65,535 points between them.
    prepare: Prepare::Device(|device| prepare(device, 32, BY_DISTANCE, 64)),
};

pub const FIVE_MILLION: Workload = Workload {
    name: "5m-tessellation",
    description: "5 million triangles from 625 patches",
    prepare: Prepare::Device(|device| prepare(device, 25, "64", 1)),
    ..WORKLOAD
};

pub const FIFTY_MILLION: Workload = Workload {
    name: "50m-tessellation",
    description: "50 million tessellated triangles in place of 5",
    prepare: Prepare::Device(|device| prepare(device, 79, "64", 1)),
    ..WORKLOAD
};

const BY_DISTANCE: &str = "clamp(900 / distance(middle, EYE), 12, 48)";

const VERTEX: &str = "
    layout(location = 0) out vec2 corner;
    void main() {
        int number = gl_VertexIndex / 4;
        ivec2 cell = ivec2(number % SIDE + (gl_VertexIndex & 1), number / SIDE + (gl_VertexIndex >> 1 & 1));
        corner = vec2(cell) * (80.0 / SIDE) - vec2(40, 0);
    }";

const CONTROL: &str = "
    layout(vertices = 4) out;
    layout(location = 0) in vec2 in_corner[];
    layout(location = 0) out vec2 corner[];
    const vec3 EYE = vec3(0, 14, -3);

    float level(int from, int to) {
        vec3 middle = vec3(in_corner[from] + in_corner[to], 0).xzy / 2;
        return LEVEL;
    }

    void main() {
        corner[gl_InvocationID] = in_corner[gl_InvocationID];
        if (gl_InvocationID == 0) {
            gl_TessLevelOuter = float[](level(0, 2), level(0, 1), level(1, 3), level(2, 3));
            gl_TessLevelInner = float[](level(0, 3), level(0, 3));
        }
    }";

const EVALUATION: &str = "
    layout(quads, fractional_even_spacing, cw) in;
    layout(push_constant) uniform Camera { mat4 to_screen; };
    layout(location = 0) in vec2 corner[];
    layout(location = 0) out vec3 position;
    layout(location = 1) out vec3 normal;
    layout(location = 2) out vec2 place;

    void main() {
        vec2 along = gl_TessCoord.xy;
        place = mix(mix(corner[0], corner[1], along.x), mix(corner[2], corner[3], along.x), along.y);
        // Each wave adds its height, and its slopes along x and z.
        vec3 ground = vec3(0);
        vec2 wave = vec2(0.21, 0.13);
        for (float height = 1.6; height > 0.1; height *= 0.4) {
            ground += height * vec3(sin(dot(wave, place)), cos(dot(wave, place)) * wave);
            wave = mat2(0.9, 1.9, -1.9, 0.9) * wave;
        }
        position = vec3(place.x, ground.x, place.y);
        normal = normalize(vec3(-ground.y, 1, -ground.z));
        gl_Position = to_screen * vec4(position, 1);
    }";

const FRAGMENT: &str = "
    layout(location = 0) out vec4 color;
    void main() {
        vec3 albedo = mix(vec3(0.3, 0.55, 0.2), vec3(0.85, 0.8, 0.7), smoothstep(-1, 2.5, position.y));
        color = vec4(albedo * (0.2 + 0.8 * max(dot(normal, TO_SUN), 0)), 1);
    }";

/// The terrain is `side` patches square, and `level` is an expression for the level of an edge.
fn prepare(device: &Device, side: u32, level: &str, draws: u32) -> Result<Frame> {
    require(device, "tessellation", |features| {
        features.tessellation_shader
    })?;
    let (target, pass) = scenery::outdoors(device, vk::Format::R8G8B8A8_UNORM)?;
    let vertex = glsl::vertex(&VERTEX.replace("SIDE", &side.to_string()));
    let fragment = glsl::fragment(&format!("{}{FRAGMENT}", mesh::FRAGMENT_INPUTS));
    let graphics = Graphics {
        tessellation_control: &glsl::tessellation_control(&CONTROL.replace("LEVEL", level)),
        tessellation_evaluation: &glsl::tessellation_evaluation(EVALUATION),
        topology: vk::PrimitiveTopology::PATCH_LIST,
        patch_control_points: 4,
        attributes: &[],
        ..mesh::solid(&vertex, &fragment, &[])
    };
    let pipeline = device.graphics(&pass, graphics)?;
    let camera = scenery::camera(vec3(0.0, 14.0, -3.0), vec3(0.0, 0.0, 26.0));
    let corners = 4 * side * side / draws;
    Frame::replayed(device, target, |commands| {
        commands.render(&pass, || {
            commands.bind(pipeline).push(pipeline, camera);
            (0..draws).for_each(|draw| commands.draw(draw * corners..(draw + 1) * corners, 0..1));
        });
    })
}
