//! Ray tracing pipelines. Ray `x` goes down from z = 8 at `x % 4`, and its payload is one float.

use crate::{
    harness::{TestDevice, ray_device},
    structures::{TRIANGLE, assert_lost, steps},
};
use anyhow::Result;
use client::{
    Binding, Buffer, HANDLE_BYTES, HitGroup, Placement, RECORD_BYTES, RayPipeline, RayShaders,
    Shape,
    vk::{self, PipelineCreateFlags as Flags},
};

pub const RAYS: u32 = 256;

pub const PRELUDE: &str = "
    #extension GL_EXT_ray_tracing : require
    #extension GL_KHR_shader_subgroup_arithmetic : require
    layout(binding = 0) uniform accelerationStructureEXT scene;
    layout(binding = 1) buffer Results { float results[]; };
    layout(shaderRecordEXT) buffer Record { uint group; };
    #define TRACE(flags, x) traceRayEXT(scene, flags, 0xff, 0, 0, 0, vec3(x, 0, 8), 0, vec3(0, 0, -1), 99, 0)
";

pub fn generation(flags: &str) -> Vec<u32> {
    glsl::ray_generation(&format!(
        "{PRELUDE} layout(location = 0) rayPayloadEXT float value;
        void main() {{ value = 0; TRACE({flags}, gl_LaunchIDEXT.x % 4); results[gl_LaunchIDEXT.x] = value; }}"
    ))
}

pub fn with_payload(stage: fn(&str) -> Vec<u32>, body: &str) -> Vec<u32> {
    stage(&format!(
        "{PRELUDE} layout(location = 0) rayPayloadInEXT float value; void main() {{ {body} }}"
    ))
}

pub fn closest(closest_hit: &[u32]) -> HitGroup<'_> {
    HitGroup {
        closest_hit,
        ..Default::default()
    }
}

pub struct Scene {
    pub device: TestDevice,
    bindings: [Binding; 2],
    pub results: Buffer,
}

impl Scene {
    fn new(place: impl FnOnce(&TestDevice) -> Result<Vec<Placement>>) -> Result<Self> {
        let device = ray_device()?;
        let top = device.structure(Shape::Instances(&place(&device)?))?;
        let results = device.buffer(&[0.0_f32; RAYS as usize])?;
        Ok(Self {
            device,
            bindings: [Binding::Structure(top.raw), Binding::Storage(results)],
            results,
        })
    }

    /// Each step has the hit group after the last one's, up to `groups`.
    pub fn of_steps(groups: u32) -> Result<Self> {
        let number = |(index, step)| Placement {
            hit_group: index % groups,
            ..step
        };
        Self::new(|device| Ok((0..).zip(steps(device)?.1).map(number).collect()))
    }

    pub fn pipeline(&self, shaders: RayShaders) -> Result<RayPipeline> {
        self.device.ray_pipeline(RayShaders {
            bindings: &self.bindings,
            recursion: shaders.recursion.max(1),
            ..shaders
        })
    }

    /// The results of the first four rays, which all the others repeat.
    fn trace(&self, pipeline: &RayPipeline) -> Result<[f32; 4]> {
        self.device
            .run(|commands| self.device.trace(commands, pipeline, [RAYS, 1, 1]))?;
        let results = self.device.read::<[f32; 4]>(self.results)?;
        assert!(
            results.iter().all(|four| *four == results[0]),
            "{results:?}"
        );
        Ok(results[0])
    }

    pub fn run(&self, shaders: RayShaders) -> Result<[f32; 4]> {
        self.trace(&self.pipeline(shaders)?)
    }

    /// Its hit shader gives the distance, and its miss shader gives -1.
    pub fn simple<T>(&self, then: impl FnOnce(RayShaders) -> Result<T>) -> Result<T> {
        then(RayShaders {
            generation: &generation("0"),
            misses: &[&with_payload(glsl::miss, "value = -1;")],
            hits: &[closest(&with_payload(
                glsl::closest_hit,
                "value = gl_HitTEXT;",
            ))],
            bindings: &self.bindings,
            recursion: 1,
            ..Default::default()
        })
    }
}

#[test]
fn rays_are_regrouped_into_full_subgroups_and_see_their_own_records() -> Result<()> {
    let count = |stage, extra: &str| {
        with_payload(
            stage,
            &format!("value = 100 * subgroupAdd(1) + group {extra};"),
        )
    };
    let (first, second) = (
        count(glsl::closest_hit, ""),
        count(glsl::closest_hit, "+ 0.5"),
    );
    let results = Scene::of_steps(3)?.run(RayShaders {
        generation: &generation("0"),
        misses: &[&count(glsl::miss, "")],
        hits: &[closest(&first), closest(&second), closest(&first)],
        ..Default::default()
    })?;
    assert_eq!(results, [1602.0, 1603.5, 1604.0, 1601.0]);
    Ok(())
}

#[test]
fn any_hit_shaders_judge_triangles_and_what_intersection_shaders_report() -> Result<()> {
    let scene = Scene::new(|device| {
        let (triangle, cube) = (
            device.structure(TRIANGLE)?,
            device.structure(Shape::Boxes(&[[-0.5, -1.0, 0.0, 2.5, 1.0, 5.0]]))?,
        );
        Ok(vec![
            triangle.moved_by([0.0, 0.0, 7.0]),
            triangle.moved_by([1.0, 0.0, 7.0]),
            Placement {
                hit_group: 1,
                ..cube.moved_by([0.0; 3])
            },
        ])
    })?;
    let report = "hitAttributeEXT float mark; void main() { for (int t = 6; t > 3; t--) { mark = t / 8.0; reportIntersectionEXT(t, 0); } }";
    let any_hit = &with_payload(
        glsl::any_hit,
        "value += 100; if (gl_LaunchIDEXT.x % 4 == 1 && gl_HitTEXT < 6) ignoreIntersectionEXT; if (gl_HitTEXT == 5) terminateRayEXT;",
    );
    let closest_hit = &glsl::closest_hit(&format!(
        "{PRELUDE} layout(location = 0) rayPayloadInEXT float value; hitAttributeEXT float mark; void main() {{ value += gl_HitTEXT + mark; }}"
    ));
    let triangles = HitGroup {
        closest_hit,
        any_hit,
        intersection: &[],
    };
    let results = scene.run(RayShaders {
        generation: &generation("gl_RayFlagsNoOpaqueEXT"),
        hits: &[
            triangles,
            HitGroup {
                intersection: &glsl::intersection(&format!("{PRELUDE}{report}")),
                ..triangles
            },
        ],
        ..Default::default()
    })?;
    assert_eq!(results, [101.25, 406.75, 205.625, 0.0]);
    Ok(())
}

#[test]
fn recursion_may_reach_the_declared_depth_and_no_further() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let next_step = "value += 1; TRACE(0, gl_InstanceID + 1); value *= 2;";
    let hit = with_payload(glsl::closest_hit, next_step);
    let shaders = RayShaders {
        generation: &generation("0"),
        misses: &[&with_payload(glsl::miss, "value += 100;")],
        hits: &[closest(&hit)],
        recursion: 4,
        ..Default::default()
    };
    assert_eq!(scene.run(shaders)?, [824.0, 408.0, 202.0, 100.0]);
    assert_lost(
        scene.run(RayShaders {
            recursion: 3,
            ..shaders
        }),
        "maxPipelineRayRecursionDepth of 3",
    );
    Ok(())
}

#[test]
fn callable_shaders_nest_but_not_for_ever() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let generation = &glsl::ray_generation(&format!(
        "{PRELUDE} layout(location = 0) callableDataEXT float value;
        void main() {{ value = 1 + gl_LaunchIDEXT.x % 4; executeCallableEXT(0, 0); results[gl_LaunchIDEXT.x] = value; }}"
    ));
    let factorial = |goes_on: &str| {
        glsl::callable(&format!(
            "{PRELUDE} layout(location = 0) callableDataInEXT float value; layout(location = 1) callableDataEXT float inner;
            void main() {{ if ({goes_on}) {{ inner = value - 1; executeCallableEXT(0, 1); value *= inner; }} }}"
        ))
    };
    let run = |goes_on| {
        scene.run(RayShaders {
            generation,
            callables: &[&factorial(goes_on)],
            ..Default::default()
        })
    };
    assert_eq!(run("value > 1")?, [1.0, 2.0, 6.0, 24.0]);
    assert_lost(run("true"), "call each other more than");
    Ok(())
}

#[test]
fn a_zero_handle_runs_nothing_and_any_other_wrong_one_loses_the_device() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let pipeline = scene.simple(|shaders| scene.pipeline(shaders))?;
    let mut records = scene.device.read::<[u8; RECORD_BYTES]>(pipeline.records)?;
    let miss = std::mem::replace(&mut records[1], [0; RECORD_BYTES]);
    scene.device.write(pipeline.records, &records)?;
    assert_eq!(scene.trace(&pipeline)?, [8.0, 7.0, 6.0, 0.0]);
    records[2] = miss;
    scene.device.write(pipeline.records, &records)?;
    assert_lost(scene.trace(&pipeline), "record 0 of the hit table");
    Ok(())
}

#[test]
fn a_record_outside_its_table_loses_the_device() -> Result<()> {
    let scene = Scene::of_steps(2)?;
    assert_lost(
        scene.simple(|shaders| scene.run(shaders)),
        "record 1 lies outside the hit table",
    );
    Ok(())
}

#[test]
fn the_skip_flags_hide_their_kind_of_primitive() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let run = |flags| scene.simple(|shaders| scene.run(RayShaders { flags, ..shaders }));
    assert_eq!(run(Flags::RAY_TRACING_SKIP_TRIANGLES_KHR)?, [-1.0; 4]);
    assert_eq!(
        run(Flags::RAY_TRACING_SKIP_AABBS_KHR | Flags::RAY_TRACING_NO_NULL_MISS_SHADERS_KHR)?,
        [8.0, 7.0, 6.0, -1.0]
    );
    Ok(())
}

#[test]
fn a_library_lends_its_groups_with_their_handles() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let device = &scene.device;
    scene.simple(|shaders| {
        let library = device.bare_ray_pipeline(RayShaders {
            generation: &[],
            flags: Flags::LIBRARY_KHR,
            ..shaders
        })?;
        let linked = device.bare_ray_pipeline(RayShaders {
            misses: &[],
            hits: &[],
            libraries: &[library.raw],
            ..shaders
        })?;
        assert_eq!(
            device.group_handles(library, 2)?,
            device.group_handles(linked, 3)?[HANDLE_BYTES..]
        );
        assert_eq!(
            scene.trace(&device.with_tables(linked, [1, 1, 1, 0])?)?,
            [8.0, 7.0, 6.0, -1.0]
        );
        Ok(())
    })
}

#[test]
fn deferred_creation_gives_feedback_and_the_same_handles() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let (device, functions) = (&scene.device, scene.device.ray_pipelines());
    let deferral =
        client::ash::khr::deferred_host_operations::Device::new(&device.instance.raw, &device.raw);
    let (mut whole, mut stages) = (
        Default::default(),
        [vk::PipelineCreationFeedback::default(); 3],
    );
    let mut feedback = vk::PipelineCreationFeedbackCreateInfo::default()
        .pipeline_creation_feedback(&mut whole)
        .pipeline_stage_creation_feedbacks(&mut stages);
    // SAFETY: the parameters outlive the operation.
    let create = |mut info: vk::RayTracingPipelineCreateInfoKHR| unsafe {
        let (operation, mut pipeline) = (
            deferral.create_deferred_operation(None)?,
            vk::Pipeline::null(),
        );
        info.p_next = (&raw mut feedback).cast();
        let create = functions.fp().create_ray_tracing_pipelines_khr;
        let status = create(
            device.raw.handle(),
            operation,
            vk::PipelineCache::null(),
            1,
            &info,
            std::ptr::null(),
            &mut pipeline,
        );
        assert_eq!(status, vk::Result::OPERATION_DEFERRED_KHR);
        let outcome = deferral
            .deferred_operation_join(operation)
            .and(deferral.get_deferred_operation_result(operation));
        deferral.destroy_deferred_operation(operation, None);
        outcome.map(|()| pipeline)
    };
    let deferred = scene.simple(|shaders| device.ray_pipeline_by(shaders, create))?;
    assert!(stages.iter().all(|stage| {
        stage
            .flags
            .contains(vk::PipelineCreationFeedbackFlags::VALID)
    }));
    assert_eq!(
        device.group_handles(deferred, 3)?,
        device.group_handles(
            scene.simple(|shaders| device.bare_ray_pipeline(shaders))?,
            3
        )?
    );
    assert_eq!(
        scene.trace(&device.with_tables(deferred, [1, 1, 1, 0])?)?,
        [8.0, 7.0, 6.0, -1.0]
    );
    Ok(())
}

#[test]
fn a_replayed_group_takes_the_handle_that_was_captured() -> Result<()> {
    let scene = Scene::of_steps(1)?;
    let (device, functions) = (&scene.device, scene.device.ray_pipelines());
    let flags = Flags::RAY_TRACING_SHADER_GROUP_HANDLE_CAPTURE_REPLAY_KHR;
    let first =
        scene.simple(|shaders| device.bare_ray_pipeline(RayShaders { flags, ..shaders }))?;
    // SAFETY: the pipeline has three groups.
    let captured = unsafe {
        functions.get_ray_tracing_capture_replay_shader_group_handles(
            first.raw,
            0,
            3,
            3 * HANDLE_BYTES,
        )
    }?;
    // SAFETY: the description has three groups, and each is given its own data.
    let replay = |info: vk::RayTracingPipelineCreateInfoKHR| unsafe {
        let groups = [0, 1, 2].map(|index| {
            (*info.p_groups.add(index)).shader_group_capture_replay_handle(
                captured[index * HANDLE_BYTES..].as_ptr().cast(),
            )
        });
        let info = vk::RayTracingPipelineCreateInfoKHR {
            p_groups: groups.as_ptr(),
            ..info.flags(flags)
        };
        let created = functions.create_ray_tracing_pipelines(
            Default::default(),
            Default::default(),
            &[info],
            None,
        );
        created.map(|all| all[0]).map_err(|(_, code)| code)
    };
    let pipeline = scene.simple(|shaders| device.ray_pipeline_by(shaders, replay))?;
    let tables = device.with_tables(first, [1, 1, 1, 0])?;
    assert_eq!(
        scene.trace(&RayPipeline { pipeline, ..tables })?,
        [8.0, 7.0, 6.0, -1.0]
    );
    Ok(())
}

#[test]
fn a_cached_pipeline_runs_on_another_device_without_compiling() -> Result<()> {
    let mut data = Vec::new();
    for flags in [Flags::empty(), Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED] {
        let scene = Scene::of_steps(1)?;
        let (device, info) = (
            &scene.device,
            vk::PipelineCacheCreateInfo::default().initial_data(&data),
        );
        // SAFETY: the cache is new.
        let cache = unsafe {
            device.own(
                device.raw.create_pipeline_cache(&info, None),
                client::ash::Device::destroy_pipeline_cache,
            )
        }?;
        device.pipeline_cache.set(cache);
        assert_eq!(
            scene.simple(|shaders| scene.run(RayShaders { flags, ..shaders }))?,
            [8.0, 7.0, 6.0, -1.0]
        );
        // SAFETY: the cache is this device's.
        data = unsafe { device.raw.get_pipeline_cache_data(cache) }?;
    }
    Ok(())
}
