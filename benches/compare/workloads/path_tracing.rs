//! A ray tracing pipeline whose paths soon part ways: among instances of matte, metal, glass and
//! glowing shapes, each with a shader of its own.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{mesh::Mesh, randoms, rays},
    subject::Frame,
};
use anyhow::Result;
use client::{Device, HitGroup, Placement, RayShaders, Shape};
use glam::{Mat4, Quat, Vec3, vec3};

const SIZE: [u32; 2] = [480, 270];

pub const WORKLOAD: Workload = Workload {
    name: "path-tracing",
    description: "2 paths of up to 5 rays for each of 480 x 270 pixels, with 4 materials on 101 instances",
    bound: Bound::RayTracing,
    // A path that passes the other side of an edge goes on to something else.
    tolerance: Tolerance::bytes(3, 0.01),
    prepare: Prepare::Rays(prepare),
};

const PATH: &str = "
    #extension GL_EXT_ray_tracing : require
    #extension GL_EXT_ray_tracing_position_fetch : require
    struct Path { vec3 origin, direction, weight, light; uint seed; };
    float random(inout uint seed) {
        seed = seed * 747796405u + 2891336453u;
        return (((seed >> 15) ^ seed) * 0x9e3779b1u >> 8) / 16777216.0;
    }";

const GENERATION: &str = "
    layout(location = 0) rayPayloadEXT Path path;
    void main() {
        path.light = vec3(0);
        path.seed = (gl_LaunchIDEXT.y * 4096 + gl_LaunchIDEXT.x) * 0x9e3779b1u;
        for (int number = 0; number < 2; number++) {
            path.origin = EYE;
            path.direction = sight(gl_LaunchIDEXT.xy + vec2(random(path.seed), random(path.seed)));
            path.weight = vec3(0.5);
            for (int bounce = 0; bounce < 5 && path.weight != vec3(0); bounce++) {
                traceRayEXT(scene, gl_RayFlagsOpaqueEXT, 0xff, 0, 0, 0, path.origin, 0.002, path.direction, 200, 0);
            }
        }
        imageStore(picture, ivec2(gl_LaunchIDEXT), vec4(sqrt(path.light), 1));
    }";

const SKY: &str = "
    layout(location = 0) rayPayloadInEXT Path path;
    void main() {
        path.light += path.weight * mix(vec3(0.9), vec3(0.3, 0.5, 0.9), abs(gl_WorldRayDirectionEXT.y));
        path.weight = vec3(0);
    }";

/// What comes before a material's own lines.
const SURFACE: &str = "
    layout(location = 0) rayPayloadInEXT Path path;
    vec3 scatter() {
        float z = 2 * random(path.seed) - 1, angle = 6.2831853 * random(path.seed);
        return vec3(sqrt(1 - z * z) * vec2(cos(angle), sin(angle)), z);
    }
    void main() {
        vec3 corners[3] = gl_HitTriangleVertexPositionsEXT, incoming = gl_WorldRayDirectionEXT;
        vec3 outward = normalize(gl_ObjectToWorldEXT * vec4(cross(corners[2] - corners[0], corners[1] - corners[0]), 0));
        vec3 normal = faceforward(outward, incoming, outward);
        vec3 color = 0.4 + 0.5 * fract(gl_InstanceID * vec3(0.37, 0.61, 0.83) + 0.5);
        path.origin = gl_WorldRayOriginEXT + gl_HitTEXT * incoming;";

const MATERIALS: [&str; 4] = [
    "path.direction = normalize(normal + 0.999 * scatter()); path.weight *= color;",
    "path.direction = normalize(reflect(incoming, normal) + 0.1 * scatter()); path.weight *= color;",
    "vec3 bent = refract(incoming, normal, normal == outward ? 1 / 1.5 : 1.5);
     bool reflects = bent == vec3(0) || random(path.seed) < 0.04 + 0.96 * pow(max(1 + dot(incoming, normal), 0), 5);
     path.direction = reflects ? reflect(incoming, normal) : bent;",
    "path.light += 2 * path.weight * color; path.weight = vec3(0);",
];

fn prepare(device: &Device) -> Result<Frame> {
    let floor = Mesh::surface([16; 2], 1.0, |place| {
        80.0 * vec3(place.x - 0.5, 0.0, place.y - 0.5)
    });
    let shapes = [
        rays::built(device, &Mesh::sphere([64, 32]))?,
        rays::built(device, &Mesh::torus([64, 32]))?,
    ];
    let place = |index: u32| {
        let [x, z, size, tilt, material] = randoms(index);
        let size = 0.7 + 0.6 * size;
        let centre = vec3(
            3.2 * ((index % 10) as f32 + 0.4 * x - 4.7),
            size,
            3.0 * ((index / 10) as f32 + 0.4 * z - 4.7),
        );
        let rows = Mat4::from_scale_rotation_translation(
            Vec3::splat(size),
            Quat::from_rotation_x(3.0 * tilt),
            centre,
        );
        Placement {
            transform: [0, 1, 2].map(|row| rows.row(row).to_array()),
            hit_group: (3.4 * material) as u32,
            ..shapes[index as usize % 3 % 2].moved_by([0.0; 3])
        }
    };
    let mut placements = vec![rays::built(device, &floor)?.moved_by([0.0; 3])];
    placements.extend((0..100).map(place));
    let (picture, bindings) = rays::view(
        device,
        &device.structure(Shape::Instances(&placements))?,
        SIZE,
    )?;
    let materials =
        MATERIALS.map(|material| glsl::closest_hit(&format!("{PATH}{SURFACE}{material}}}")));
    let pipeline = device.ray_pipeline(RayShaders {
        generation: &glsl::ray_generation(&format!("{PATH}{}{GENERATION}", rays::CAMERA)),
        misses: &[&glsl::miss(&format!("{PATH}{SKY}"))],
        hits: &materials.each_ref().map(|closest_hit| HitGroup {
            closest_hit,
            ..Default::default()
        }),
        bindings: &bindings,
        recursion: 1,
        ..Default::default()
    })?;
    Frame::replayed(device, picture, |commands| {
        device.trace(commands, &pipeline, [SIZE[0], SIZE[1], 1])
    })
}
