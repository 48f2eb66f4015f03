//! Acceleration structures, as ray queries see them.

use crate::harness::{TestDevice, plain, ray_device};
use anyhow::Result;
use client::{
    Binding, Graphics, Placement, Shape, Structure,
    vk::{self, BuildAccelerationStructureModeKHR as Mode},
};
use std::thread;

/// Anticlockwise from above, over the origin.
pub const CORNERS: [[f32; 3]; 3] = [[-0.25, -0.25, 0.0], [0.75, -0.25, 0.0], [-0.25, 0.75, 0.0]];
pub const TRIANGLE: Shape = Shape::Triangles(&CORNERS, &[0, 1, 2]);

const QUERY: &str = "
    #extension GL_EXT_ray_query : require
    #extension GL_EXT_ray_tracing_position_fetch : require
    layout(binding = 0) uniform accelerationStructureEXT scene;
    rayQueryEXT query;
    void start(uint flags, float x) {
        rayQueryInitializeEXT(query, scene, flags, 0xff, vec3(x, 0, 8), 0, vec3(0, 0, -1), 99);
    }";

/// Runs `body` for rays that go down from z = 8 at x = 0, 1, 2 and 3. It sets `result`.
fn ask(device: &TestDevice, scene: &Structure, body: &str) -> Result<Vec<f32>> {
    let shader = format!(
        "{QUERY} layout(local_size_x = 4) in; layout(binding = 1) buffer Results {{ float results[]; }};
        void main() {{ uint x = gl_LocalInvocationIndex; float result = 0; {body} results[x] = result; }}"
    );
    let results = device.buffer(&[0.0_f32; 4])?;
    let pipeline = device.compute(
        &glsl::compute(&shader),
        &[Binding::Structure(scene.raw), Binding::Storage(results)],
    )?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    device.read(results)
}

pub fn distances(device: &TestDevice, scene: &Structure) -> Result<Vec<f32>> {
    ask(
        device,
        scene,
        "start(0, x); while (rayQueryProceedEXT(query)) {} result = rayQueryGetIntersectionTEXT(query, true);",
    )
}

/// Triangles under the first three rays, at heights of 0, 1 and 2.
pub fn steps(device: &TestDevice) -> Result<(Structure, [Placement; 3])> {
    let triangle = device.structure(TRIANGLE)?;
    Ok((
        triangle,
        [0.0, 1.0, 2.0].map(|step| triangle.moved_by([step, 0.0, step])),
    ))
}

#[test]
fn a_query_tells_of_its_hit_and_instance() -> Result<()> {
    let device = ray_device()?;
    let (_, mut placements) = steps(&device)?;
    (placements[1].custom_index, placements[2].mask) = (70, 0);
    placements[1].flags = vk::GeometryInstanceFlagsKHR::TRIANGLE_FLIP_FACING;
    let scene = device.structure(Shape::Instances(&placements))?;
    assert_eq!(distances(&device, &scene)?, [8.0, 7.0, 99.0, 99.0]);
    for (value, expected) in [
        (
            "rayQueryGetIntersectionInstanceCustomIndexEXT(query, true)",
            [0.0, 70.0],
        ),
        (
            "float(rayQueryGetIntersectionFrontFaceEXT(query, true))",
            [1.0, 0.0],
        ),
        (
            "rayQueryGetIntersectionBarycentricsEXT(query, true).y",
            [0.25; 2],
        ),
        (
            "rayQueryGetIntersectionWorldToObjectEXT(query, true)[3].z",
            [0.0, -1.0],
        ),
        (
            "rayQueryGetIntersectionObjectRayOriginEXT(query, true).z",
            [8.0, 7.0],
        ),
        ("corners[1].x", [0.75; 2]),
    ] {
        let body = format!(
            "start(0, x % 2); rayQueryProceedEXT(query); vec3 corners[3];
            rayQueryGetIntersectionTriangleVertexPositionsEXT(query, true, corners); result = {value};"
        );
        assert_eq!(ask(&device, &scene, &body)?[..2], expected, "{value}");
    }
    Ok(())
}

#[test]
fn a_shader_chooses_among_candidates() -> Result<()> {
    let device = ray_device()?;
    let (triangle, cube) = (
        device.structure(TRIANGLE)?,
        device.structure(Shape::Boxes(&[[-1.0, -1.0, -1.0, 1.0, 1.0, 1.0]]))?,
    );
    let placements = [
        triangle.moved_by([0.0, 0.0, 6.0]),
        cube.moved_by([0.0, 0.0, 3.0]),
        triangle.moved_by([0.0; 3]),
    ];
    let body = "
        start(gl_RayFlagsNoOpaqueEXT, 0);
        while (rayQueryProceedEXT(query)) {
            if (rayQueryGetIntersectionInstanceIdEXT(query, false) != x) continue;
            if (rayQueryGetIntersectionTypeEXT(query, false) == gl_RayQueryCandidateIntersectionAABBEXT) rayQueryGenerateIntersectionEXT(query, 4.5);
            else rayQueryConfirmIntersectionEXT(query);
        }
        result = rayQueryGetIntersectionTEXT(query, true);";
    assert_eq!(
        ask(
            &device,
            &device.structure(Shape::Instances(&placements))?,
            body
        )?,
        [2.0, 4.5, 8.0, 99.0]
    );
    Ok(())
}

#[test]
fn a_fragment_shader_can_query() -> Result<()> {
    let device = ray_device()?;
    let scene = device.structure(Shape::Instances(&steps(&device)?.1))?;
    let shader = format!(
        "\n{QUERY} void main() {{ start(0, gl_FragCoord.x - 0.5); rayQueryProceedEXT(query); color = vec4(rayQueryGetIntersectionTEXT(query, true)); }}"
    );
    let pixels = device.shade([4, 1], &shader, &[Binding::Structure(scene.raw)])?;
    assert_eq!(pixels, [[8.0; 4], [7.0; 4], [6.0; 4], [99.0; 4]]);
    Ok(())
}

#[test]
fn every_stage_before_the_rasterizer_can_query() -> Result<()> {
    let device = ray_device()?;
    let scene = device.structure(Shape::Instances(&steps(&device)?.1))?;
    let results = device.buffer(&[0.0_f32; 6])?;
    let source = |slot: u32, layout: &str, rest: &str| {
        format!(
            "#extension GL_EXT_mesh_shader : enable
            {QUERY} {layout} layout(binding = 1) buffer Results {{ float results[]; }};
            void main() {{
                start(0, {slot} % 3); rayQueryProceedEXT(query);
                results[{slot}] = rayQueryGetIntersectionTEXT(query, true); {rest}
            }}"
        )
    };
    let without_meshes = |slot, layout, rest| {
        source(slot, layout, rest).replace("#extension GL_EXT_mesh_shader : enable", "")
    };
    let base = Graphics {
        fragment: &glsl::fragment("void main() {}"),
        bindings: &[Binding::Structure(scene.raw), Binding::Storage(results)],
        ..plain()
    };
    let levels = "gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner = float[](1, 1);";
    let classic = Graphics {
        vertex: &glsl::vertex(&without_meshes(0, "", "")),
        tessellation_control: &glsl::tessellation_control(&without_meshes(
            1,
            "layout(vertices = 1) out;",
            levels,
        )),
        tessellation_evaluation: &glsl::tessellation_evaluation(&without_meshes(
            2,
            "layout(triangles) in;",
            "",
        )),
        geometry: &glsl::geometry(&without_meshes(
            3,
            "layout(triangles) in; layout(points, max_vertices = 1) out;",
            "",
        )),
        topology: vk::PrimitiveTopology::PATCH_LIST,
        patch_control_points: 1,
        ..base
    };
    device.render([1, 1], classic, |commands| commands.draw(0..1, 0..1))?;
    let outputs = "layout(points, max_vertices = 1, max_primitives = 1) out;";
    let meshes = Graphics {
        task: &glsl::task(&source(4, "", "EmitMeshTasksEXT(1, 1, 1);")),
        mesh: &glsl::mesh(&source(5, outputs, "SetMeshOutputsEXT(0, 0);")),
        ..base
    };
    let loader = device
        .mesh_shaders
        .as_ref()
        .expect("Scoria has mesh shaders");
    device.render([1, 1], meshes, |commands| {
        commands.draw_mesh_tasks(loader, [1; 3])
    })?;
    assert_eq!(device.read::<[f32; 3]>(results)?, [[8.0, 7.0, 6.0]; 2]);
    Ok(())
}

#[test]
fn an_update_follows_the_vertices() -> Result<()> {
    let device = ray_device()?;
    let (triangle, placements) = steps(&device)?;
    let scene = device.structure(Shape::Instances(&placements))?;
    device.write(triangle.source, &CORNERS.map(|[x, y, _]| [x + 1.0, y, 3.0]))?;
    device.run(|commands| {
        [triangle, scene]
            .iter()
            .for_each(|it| device.build(commands, it, Mode::UPDATE))
    })?;
    assert_eq!(distances(&device, &scene)?, [99.0, 5.0, 4.0, 3.0]);
    Ok(())
}

#[test]
fn a_deferred_build_waits_for_threads_and_gives_the_bytes_of_the_queues() -> Result<()> {
    let device = ray_device()?;
    let boxes = Vec::from_iter(
        (0..9000)
            .map(|index| [index % 97, index % 89, index % 83, 99, 99, 99].map(|side| side as f32)),
    );
    let (on_queue, on_host) = (
        device.structure(Shape::Boxes(&boxes))?,
        device.unbuilt_structure(Shape::Boxes(&boxes))?,
    );
    let deferral =
        client::ash::khr::deferred_host_operations::Device::new(&device.instance.raw, &device.raw);
    let (info, range) = (
        [on_host.build_info(Mode::BUILD)],
        [vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(9000)],
    );
    // SAFETY: device addresses are host addresses in Scoria, and the parameters outlive the operation.
    unsafe {
        let (operation, ranges) = (deferral.create_deferred_operation(None)?, [&range[..]]);
        let status = device
            .structures()
            .build_acceleration_structures(operation, &info, &ranges);
        assert_eq!(status, Err(vk::Result::OPERATION_DEFERRED_KHR));
        assert_eq!(
            deferral.get_deferred_operation_result(operation),
            Err(vk::Result::NOT_READY)
        );
        thread::scope(|scope| {
            (0..3).for_each(|_| {
                drop(scope.spawn(|| deferral.deferred_operation_join(operation).unwrap()))
            })
        });
        deferral.get_deferred_operation_result(operation)?;
        deferral.destroy_deferred_operation(operation, None);
    }
    assert!(device.read::<u8>(on_host.storage)? == device.read::<u8>(on_queue.storage)?);
    Ok(())
}

#[test]
fn a_serialized_structure_comes_back_unless_it_is_corrupt() -> Result<()> {
    for (damaged, complaint) in [
        (None, ""),
        (Some(28), "format version"),
        (Some(61), "instance 0 refers to no"),
        (Some(300), "corrupt"),
    ] {
        let device = ray_device()?;
        let placements = steps(&device)?.1;
        let (scene, copy) = (
            device.structure(Shape::Instances(&placements))?,
            device.unbuilt_structure(Shape::Instances(&placements))?,
        );
        let (functions, (data, device_address)) =
            (device.structures(), device.addressed_buffer(4096)?);
        let out = vk::CopyAccelerationStructureToMemoryInfoKHR::default()
            .src(scene.raw)
            .dst(vk::DeviceOrHostAddressKHR { device_address });
        let back = vk::CopyMemoryToAccelerationStructureInfoKHR::default()
            .src(vk::DeviceOrHostAddressConstKHR { device_address })
            .dst(copy.raw);
        // SAFETY: the buffer has room.
        device.run(|commands| unsafe {
            functions.cmd_copy_acceleration_structure_to_memory(
                commands.raw,
                &out.mode(vk::CopyAccelerationStructureModeKHR::SERIALIZE),
            )
        })?;
        let mut bytes = device.read::<u8>(data)?;
        damaged
            .into_iter()
            .for_each(|place: usize| bytes[place] ^= 1);
        device.write(data, &bytes)?;
        // SAFETY: the driver must refuse what is wrong with the data.
        let outcome = device.run(|commands| unsafe {
            functions.cmd_copy_memory_to_acceleration_structure(
                commands.raw,
                &back.mode(vk::CopyAccelerationStructureModeKHR::DESERIALIZE),
            )
        });
        match damaged {
            None => assert_eq!(
                outcome.and_then(|()| distances(&device, &copy))?,
                [8.0, 7.0, 6.0, 99.0]
            ),
            Some(_) => assert_lost(outcome, complaint),
        }
    }
    Ok(())
}

#[track_caller]
pub fn assert_lost<T>(outcome: Result<T>, cause: &str) {
    let error = outcome.err().expect("the device is lost").to_string();
    assert!(
        error.contains("DEVICE_LOST") && error.contains(cause),
        "{error}"
    );
}

#[test]
fn an_instance_of_no_structure_loses_the_device_and_one_of_null_is_inactive() -> Result<()> {
    let device = ray_device()?;
    let (_, mut placements) = steps(&device)?;
    placements[1].address = 0;
    assert_eq!(
        distances(&device, &device.structure(Shape::Instances(&placements))?)?,
        [8.0, 99.0, 6.0, 99.0]
    );
    placements[1].address = 0x1000;
    assert_lost(
        device.structure(Shape::Instances(&placements)),
        "instance 1 refers to no acceleration structure",
    );
    Ok(())
}

#[test]
fn a_triangle_with_an_index_beyond_the_vertices_is_inactive() -> Result<()> {
    let device = ray_device()?;
    let triangles = device.structure(Shape::Triangles(&CORNERS, &[0, 1, u32::MAX, 0, 1, 2]))?;
    let scene = device.structure(Shape::Instances(&[triangles.moved_by([0.0; 3])]))?;
    let body = "start(0, 0); rayQueryProceedEXT(query); result = rayQueryGetIntersectionPrimitiveIndexEXT(query, true);";
    assert_eq!(ask(&device, &scene, body)?, [1.0; 4]);
    Ok(())
}
