//! Devices that trace rays, and their pipelines.

use crate::{
    Binding, Buffer, Commands, Device, Driver, Features, Instance, Pipeline, device::Profile,
};
use anyhow::Result;
use ash::{
    ext, khr,
    vk::{self, ShaderStageFlags as Stage},
};
use std::ffi::CStr;

const EXTENSIONS: [&CStr; 8] = [
    ext::pipeline_library_group_handles::NAME,
    khr::acceleration_structure::NAME,
    khr::deferred_host_operations::NAME,
    khr::pipeline_library::NAME,
    khr::ray_query::NAME,
    khr::ray_tracing_maintenance1::NAME,
    khr::ray_tracing_pipeline::NAME,
    khr::ray_tracing_position_fetch::NAME,
];

/// Every driver has handles of this size. A record is a handle, and then the index of its group.
pub const HANDLE_BYTES: usize = 32;
pub const RECORD_BYTES: usize = 64;

/// A shader whose code is empty is left out.
#[derive(Clone, Copy, Default)]
pub struct HitGroup<'a> {
    pub closest_hit: &'a [u32],
    pub any_hit: &'a [u32],
    pub intersection: &'a [u32],
}

/// The groups are numbered in the order of the fields, and then come those of the libraries.
#[derive(Clone, Copy, Default)]
pub struct RayShaders<'a> {
    pub generation: &'a [u32],
    pub misses: &'a [&'a [u32]],
    pub hits: &'a [HitGroup<'a>],
    pub callables: &'a [&'a [u32]],
    pub libraries: &'a [vk::Pipeline],
    pub bindings: &'a [Binding],
    pub recursion: u32,
    pub flags: vk::PipelineCreateFlags,
}

/// A pipeline with its shader binding tables.
#[derive(Clone, Copy)]
pub struct RayPipeline {
    pub pipeline: Pipeline,
    /// The record of each group.
    pub records: Buffer,
    /// Ray generation, miss, hit and callable.
    pub tables: [vk::StridedDeviceAddressRegionKHR; 4],
}

impl Device {
    /// Has all that the driver offers of ray tracing, without robust access. Fails on a driver that has none.
    pub fn with_rays(driver: &Driver) -> Result<Self> {
        Self::with_rays_and(driver, &[], &mut [])
    }

    pub fn with_rays_and(
        driver: &Driver,
        extensions: &[&CStr],
        features: &mut [Features],
    ) -> Result<Self> {
        let instance = Instance::new(driver)?;
        let mut handles = vk::PhysicalDevicePipelineLibraryGroupHandlesFeaturesEXT::default();
        let mut structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default();
        let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default();
        let mut maintenance = vk::PhysicalDeviceRayTracingMaintenance1FeaturesKHR::default();
        let mut pipelines = vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default();
        let mut positions = vk::PhysicalDeviceRayTracingPositionFetchFeaturesKHR::default();
        let mut query = vk::PhysicalDeviceFeatures2::default()
            .push_next(&mut handles)
            .push_next(&mut structures)
            .push_next(&mut queries)
            .push_next(&mut maintenance)
            .push_next(&mut pipelines)
            .push_next(&mut positions);
        // SAFETY: the physical device is this instance's.
        unsafe {
            instance
                .raw
                .get_physical_device_features2(instance.physical_device, &mut query)
        };
        // The query left the structs chained, with the last one pushed at the head.
        let mut all: Vec<Features> = vec![&mut positions];
        all.extend(features.iter_mut().map(|more| &mut **more as Features));
        let extensions = [&EXTENSIONS, extensions].concat();
        Self::create(instance, Profile::Unchecked, &extensions, &mut all)
    }

    pub fn ray_pipelines(&self) -> khr::ray_tracing_pipeline::Device {
        khr::ray_tracing_pipeline::Device::new(&self.instance.raw, &self.raw)
    }

    /// Gives `create` the description of a pipeline, and owns the pipeline that it makes.
    pub fn ray_pipeline_by(
        &self,
        shaders: RayShaders,
        create: impl FnOnce(vk::RayTracingPipelineCreateInfoKHR) -> Result<vk::Pipeline, vk::Result>,
    ) -> Result<Pipeline> {
        use vk::RayTracingShaderGroupTypeKHR as Type;
        let (mut stages, mut groups) = (Vec::new(), Vec::new());
        let mut group = |ty, members: [(Stage, &[u32]); 4]| {
            let mut indices = [vk::SHADER_UNUSED_KHR; 4];
            for (index, (stage, code)) in indices
                .iter_mut()
                .zip(members)
                .filter(|(_, (_, code))| !code.is_empty())
            {
                *index = stages.len() as u32;
                stages.push(self.stage(stage, code)?);
            }
            let info = vk::RayTracingShaderGroupCreateInfoKHR::default()
                .ty(ty)
                .general_shader(indices[0]);
            groups.push(
                info.closest_hit_shader(indices[1])
                    .any_hit_shader(indices[2])
                    .intersection_shader(indices[3]),
            );
            anyhow::Ok(())
        };
        let none = (Stage::empty(), &[][..]);
        if !shaders.generation.is_empty() {
            group(
                Type::GENERAL,
                [(Stage::RAYGEN_KHR, shaders.generation), none, none, none],
            )?;
        }
        for code in shaders.misses {
            group(Type::GENERAL, [(Stage::MISS_KHR, code), none, none, none])?;
        }
        for hit in shaders.hits {
            let ty = if hit.intersection.is_empty() {
                Type::TRIANGLES_HIT_GROUP
            } else {
                Type::PROCEDURAL_HIT_GROUP
            };
            group(
                ty,
                [
                    none,
                    (Stage::CLOSEST_HIT_KHR, hit.closest_hit),
                    (Stage::ANY_HIT_KHR, hit.any_hit),
                    (Stage::INTERSECTION_KHR, hit.intersection),
                ],
            )?;
        }
        for code in shaders.callables {
            group(
                Type::GENERAL,
                [(Stage::CALLABLE_KHR, code), none, none, none],
            )?;
        }
        let libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(shaders.libraries);
        let interface = vk::RayTracingPipelineInterfaceCreateInfoKHR::default()
            .max_pipeline_ray_payload_size(128)
            .max_pipeline_ray_hit_attribute_size(32);
        let info = vk::RayTracingPipelineCreateInfoKHR::default()
            .flags(shaders.flags)
            .stages(&stages)
            .groups(&groups)
            .library_info(&libraries)
            .library_interface(&interface)
            .max_pipeline_ray_recursion_depth(shaders.recursion);
        self.pipeline(
            vk::PipelineBindPoint::RAY_TRACING_KHR,
            self.optional_set(shaders.bindings)?,
            |layout| {
                create(info.layout(layout))
                    .map(|pipeline| vec![pipeline])
                    .map_err(|code| (Vec::new(), code))
            },
        )
    }

    /// A pipeline or a library, without tables.
    pub fn bare_ray_pipeline(&self, shaders: RayShaders) -> Result<Pipeline> {
        let (functions, cache) = (self.ray_pipelines(), self.pipeline_cache.get());
        self.ray_pipeline_by(shaders, |info| {
            // SAFETY: the modules and the layout are this device's.
            let created = unsafe {
                functions.create_ray_tracing_pipelines(
                    vk::DeferredOperationKHR::null(),
                    cache,
                    &[info],
                    None,
                )
            };
            created.map(|all| all[0]).map_err(|(_, code)| code)
        })
    }

    pub fn ray_pipeline(&self, shaders: RayShaders) -> Result<RayPipeline> {
        let counts = [
            1,
            shaders.misses.len(),
            shaders.hits.len(),
            shaders.callables.len(),
        ];
        self.with_tables(self.bare_ray_pipeline(shaders)?, counts)
    }

    pub fn group_handles(&self, pipeline: Pipeline, count: usize) -> Result<Vec<u8>> {
        // SAFETY: the caller knows how many groups there are.
        self.check(unsafe {
            self.ray_pipelines().get_ray_tracing_shader_group_handles(
                pipeline.raw,
                0,
                count as u32,
                count * HANDLE_BYTES,
            )
        })
    }

    /// `counts` says how many groups, in order, each table has.
    pub fn with_tables(&self, pipeline: Pipeline, counts: [usize; 4]) -> Result<RayPipeline> {
        let handles = self.group_handles(pipeline, counts.iter().sum())?;
        let mut bytes = Vec::new();
        for (index, handle) in (0u32..).zip(handles.chunks(HANDLE_BYTES)) {
            bytes.extend([handle, &index.to_ne_bytes()].concat());
            bytes.resize(bytes.len().next_multiple_of(RECORD_BYTES), 0);
        }
        let (records, mut next) = self.addressed_buffer(bytes.len())?;
        self.write(records, &bytes)?;
        let tables = counts.map(|count| {
            let (stride, size) = (RECORD_BYTES as u64, (count * RECORD_BYTES) as u64);
            next += size;
            vk::StridedDeviceAddressRegionKHR {
                device_address: if count > 0 { next - size } else { 0 },
                stride,
                size,
            }
        });
        Ok(RayPipeline {
            pipeline,
            records,
            tables,
        })
    }

    /// Binds the pipeline, and traces.
    pub fn trace(&self, commands: &Commands, rays: &RayPipeline, [width, height, depth]: [u32; 3]) {
        let [generation, miss, hit, callable] = &rays.tables;
        commands.bind(rays.pipeline);
        // SAFETY: the command buffer is recording, and the tables are the pipeline's.
        unsafe {
            self.ray_pipelines().cmd_trace_rays(
                commands.raw,
                generation,
                miss,
                hit,
                callable,
                width,
                height,
                depth,
            )
        };
        commands.barrier();
    }
}
