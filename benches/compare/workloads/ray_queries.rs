//! A primary ray and a shadow ray for each pixel, from a compute shader.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{mesh::Mesh, rays},
    subject::Frame,
};
use anyhow::Result;
use client::{Binding, Device, Shape};

const SIZE: [u32; 2] = [1280, 720];

pub const WORKLOAD: Workload = Workload {
    name: "ray-queries",
    description: "primary and shadow rays at 1280 x 720, among 100,000 triangles",
    bound: Bound::RayTracing,
    // Pixels on the edge of a shape or a shadow may go to either side.
    tolerance: Tolerance::bytes(2, 0.001),
    prepare: Prepare::Rays(prepare),
};

const SHADER: &str = "
    layout(local_size_x = 8, local_size_y = 8) in;
    layout(binding = 2) readonly buffer Normals { vec4 normals[]; };
    void main() {
        vec3 direction = sight(gl_GlobalInvocationID.xy + 0.5), color = vec3(0.4, 0.6, 0.9);
        rayQueryEXT query;
        rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, EYE, 0, direction, 200);
        while (rayQueryProceedEXT(query)) {}
        if (rayQueryGetIntersectionTypeEXT(query, true) != 0) {
            vec3 normal = normals[rayQueryGetIntersectionPrimitiveIndexEXT(query, true)].xyz;
            normal = faceforward(normal, direction, normal);
            vec3 point = EYE + direction * rayQueryGetIntersectionTEXT(query, true) + 0.01 * normal;
            uint flags = gl_RayFlagsOpaqueEXT | gl_RayFlagsTerminateOnFirstHitEXT;
            rayQueryInitializeEXT(query, scene, flags, 0xff, point, 0, TO_SUN, 200);
            while (rayQueryProceedEXT(query)) {}
            bool is_lit = rayQueryGetIntersectionTypeEXT(query, true) == 0;
            color = (0.6 + 0.3 * normal) * (0.3 + (is_lit ? 0.8 * max(dot(normal, TO_SUN), 0) : 0));
        }
        imageStore(picture, ivec2(gl_GlobalInvocationID), vec4(color, 1));
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let yard = Mesh::yard();
    let normal = |corners: &[u32]| {
        let [a, b, c] = [0, 1, 2].map(|corner| yard.vertices[corners[corner] as usize].position);
        (b - a).cross(c - a).normalize_or_zero().extend(0.0)
    };
    let normals = device.buffer(&Vec::from_iter(yard.indices.chunks(3).map(normal)))?;
    let scene = device.structure(Shape::Instances(&[
        rays::built(device, &yard)?.moved_by([0.0; 3])
    ]))?;
    let (picture, mut bindings) = rays::view(device, &scene, SIZE)?;
    bindings.push(Binding::Storage(normals));
    let source = format!(
        "#extension GL_EXT_ray_query : require\n{}{SHADER}",
        rays::CAMERA
    );
    let pipeline = device.compute(&glsl::compute(&source), &bindings)?;
    Frame::replayed(device, picture, |commands| {
        commands
            .bind(pipeline)
            .dispatch([SIZE[0] / 8, SIZE[1] / 8, 1]);
    })
}
