//! Indirect tracing, stack sizes, and what the later extensions let a ray tracing shader read.

use crate::ray_pipelines::{PRELUDE, RAYS, Scene, closest, generation, with_payload};
use anyhow::Result;
use client::{
    RayShaders,
    ash::khr::ray_tracing_maintenance1,
    vk::{self, ShaderGroupShaderKHR as Member},
};

#[test]
fn an_indirect_trace_reads_its_size_or_all_its_arguments_when_it_runs() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let (device, rays) = (
        &scene.device,
        scene.simple(|shaders| scene.pipeline(shaders))?,
    );
    let (arguments, address) =
        device.addressed_buffer(size_of::<vk::TraceRaysIndirectCommand2KHR>())?;
    let [generation, miss, hit, callable] = &rays.tables;
    let maintenance = ray_tracing_maintenance1::Device::new(&device.instance.raw, &device.raw);
    let (functions, tables_bytes) = (device.ray_pipelines(), 88);
    // SAFETY: the arguments are written before each submission.
    let traces = unsafe {
        [
            device.record(|commands| {
                let raw = commands.bind(rays.pipeline).raw;
                let trace = functions.fp().cmd_trace_rays_indirect_khr;
                trace(raw, generation, miss, hit, callable, address + tables_bytes);
            })?,
            device.record(|commands| {
                maintenance.cmd_trace_rays_indirect2(commands.bind(rays.pipeline).raw, address)
            })?,
        ]
    };
    let mut words = vec![generation.device_address, generation.size];
    words.extend(
        [miss, hit, callable]
            .iter()
            .flat_map(|table| [table.device_address, table.size, table.stride]),
    );
    for trace in traces {
        for (width, expected) in [
            (4, [8.0, 7.0, 6.0, -1.0, 0.0]),
            (1, [8.0, 0.0, 0.0, 0.0, 0.0]),
            (0, [0.0; 5]),
        ] {
            device.write(arguments, &[&words[..], &[width | 1 << 32, 1]].concat())?;
            device.write(scene.results, &[0.0_f32; RAYS as usize])?;
            device.submit(trace)?;
            assert_eq!(device.read::<f32>(scene.results)?[..5], expected);
        }
    }
    Ok(())
}

#[test]
fn a_stack_size_covers_the_shaders_arrays_and_may_be_set() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let (device, functions) = (&scene.device, scene.device.ray_pipelines());
    let hungry = with_payload(
        glsl::closest_hit,
        "float sums[500]; for (int i = 0; i < 500; i++) sums[i] = i + gl_HitTEXT; value = sums[100 * gl_InstanceID];",
    );
    let states = [vk::DynamicState::RAY_TRACING_PIPELINE_STACK_SIZE_KHR];
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
    // SAFETY: the description lives for the call.
    let create = |mut info: vk::RayTracingPipelineCreateInfoKHR| unsafe {
        info.p_dynamic_state = (&raw const dynamic).cast();
        let made = functions.create_ray_tracing_pipelines(
            Default::default(),
            Default::default(),
            &[info],
            None,
        );
        made.map(|all| all[0]).map_err(|(_, code)| code)
    };
    let hits = &[closest(&hungry)];
    let pipeline =
        scene.simple(|shaders| device.ray_pipeline_by(RayShaders { hits, ..shaders }, create))?;
    let members = [
        (0, Member::GENERAL),
        (1, Member::GENERAL),
        (2, Member::CLOSEST_HIT),
    ];
    // SAFETY: each group has that shader.
    let [first, miss, hit] = members.map(|(group, member)| unsafe {
        functions.get_ray_tracing_shader_group_stack_size(pipeline.raw, group, member)
    });
    assert!(hit > miss, "{hit} {miss}");
    let rays = device.with_tables(pipeline, [1, 1, 1, 0])?;
    device.run(|commands| {
        // SAFETY: the size is what the specification computes for one level of recursion.
        unsafe {
            functions.cmd_set_ray_tracing_pipeline_stack_size(commands.raw, (first + hit) as u32)
        };
        device.trace(commands, &rays, [RAYS, 1, 1]);
    })?;
    assert_eq!(
        device.read::<f32>(scene.results)?[..4],
        [8.0, 107.0, 206.0, -1.0]
    );
    Ok(())
}

#[test]
fn a_hit_shader_has_the_cull_mask_the_vertices_and_ray_queries() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    for (body, expected) in [
        ("value = gl_CullMaskEXT;", [255.0; 3]),
        ("value = gl_HitTriangleVertexPositionsEXT[2].y;", [0.75; 3]),
        (
            "rayQueryEXT query;
            rayQueryInitializeEXT(query, scene, 0, 0xff, vec3(2 - gl_InstanceID, 0, 8), 0, vec3(0, 0, -1), 99);
            rayQueryProceedEXT(query); value = rayQueryGetIntersectionTEXT(query, true);",
            [6.0, 7.0, 8.0],
        ),
    ] {
        let hit = glsl::closest_hit(&format!(
            "#extension GL_EXT_ray_cull_mask : require
            #extension GL_EXT_ray_query : require
            #extension GL_EXT_ray_tracing_position_fetch : require
            {PRELUDE} layout(location = 0) rayPayloadInEXT float value; void main() {{ {body} }}"
        ));
        let results = scene.run(RayShaders {
            generation: &generation("0"),
            hits: &[closest(&hit)],
            ..Default::default()
        })?;
        assert_eq!(results[..3], expected, "{body}");
    }
    Ok(())
}
