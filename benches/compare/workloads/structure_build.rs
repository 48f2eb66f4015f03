//! Builds an acceleration structure, and takes a small picture of it so that drivers can be compared.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{mesh::Mesh, rays},
    subject::Frame,
};
use anyhow::Result;
use client::{Device, Shape};
use glam::{Mat4, Quat, vec3};

pub const WORKLOAD: Workload = Workload {
    name: "structure-build",
    description: "an acceleration structure of a million triangles on 20 rings",
    bound: Bound::RayTracing,
    // Pixels on a silhouette may go to either side.
    tolerance: Tolerance::bytes(1, 0.002),
    prepare: Prepare::Rays(|device| prepare(device, [250, 100])),
};

pub const TENFOLD: Workload = Workload {
    name: "tenfold-structure",
    description: "10 times the triangles in a structure",
    prepare: Prepare::Rays(|device| prepare(device, [800, 313])),
    ..WORKLOAD
};

const SIDE: u32 = 32;

const DEPTH: &str = "
    layout(local_size_x = 8, local_size_y = 8) in;
    void main() {
        rayQueryEXT query;
        rayQueryInitializeEXT(query, scene, 0, 0xff, EYE, 0, sight(gl_GlobalInvocationID.xy + 0.5), 50);
        rayQueryProceedEXT(query);
        bool hits = rayQueryGetIntersectionTypeEXT(query, true) != 0;
        imageStore(picture, ivec2(gl_GlobalInvocationID), vec4(hits ? rayQueryGetIntersectionTEXT(query, true) / 50 : 1));
    }";

fn prepare(device: &Device, cells: [u32; 2]) -> Result<Frame> {
    let (ring, mut rings) = (Mesh::torus(cells), Mesh::default());
    for index in 0..20 {
        let centre = 4.0 * vec3((index % 5) as f32 - 2.0, 0.0, (index / 5) as f32 - 1.5);
        let turn = Quat::from_rotation_x(index as f32);
        rings.append(
            &ring,
            Mat4::from_scale_rotation_translation(glam::Vec3::splat(2.5), turn, centre),
        );
    }
    let bottom = rays::unbuilt(device, &rings)?;
    let top = device.unbuilt_structure(Shape::Instances(&[bottom.moved_by([0.0; 3])]))?;
    let (picture, bindings) = rays::view(device, &top, [SIDE; 2])?;
    let source = format!(
        "#extension GL_EXT_ray_query : require\n{}{DEPTH}",
        rays::CAMERA
    );
    let pipeline = device.compute(&glsl::compute(&source), &bindings)?;
    Frame::replayed(device, picture, |commands| {
        device.build(commands, &bottom, Default::default());
        device.build(commands, &top, Default::default());
        commands.bind(pipeline).dispatch([SIDE / 8, SIDE / 8, 1]);
    })
}
