//! Ray tracing pipelines and their libraries. Linking a library appends its groups, and compiles nothing.

use super::{
    Kind, Pipeline, Shaders,
    create::{Description, IndexedStage, create_pipelines},
    deferred::{DeferredOperation, defer},
};
use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Allocator, Object},
    },
    cache::{key_of, pipeline_cache::PipelineCache},
    device::Device,
    resource::Bytes,
    shader::{compiled::Compiled, stage_name},
};
use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use lanes::{
    LANES, Word,
    interface::Stage,
    ray::{GROUP_BATCHES, flags},
};
use ray::pipeline::{Group, GroupKind, HANDLE_BYTES, Handle};
use std::{ffi::c_void, sync::Arc};

pub const MAX_RECURSION: u32 = 31;

type Info<'a> = vk::RayTracingPipelineCreateInfoKHR<'a>;

impl Description for Info<'_> {
    fn next(&self) -> *const c_void {
        self.p_next
    }

    fn narrow_flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn layout(&self) -> vk::PipelineLayout {
        self.layout
    }

    unsafe fn stages(&self) -> Vec<IndexedStage<'_>> {
        array(self.p_stages, self.stage_count)
            .iter()
            .enumerate()
            .collect()
    }

    unsafe fn libraries(&self) -> &[vk::Pipeline] {
        let info = self.p_library_info.as_ref();
        info.map_or(&[], |info| array(info.p_libraries, info.library_count))
    }

    /// Groups name shaders by their place in `pStages`. Binaries have that order, and then the libraries' too.
    unsafe fn arrange(&self, mut own: Shaders) -> Shaders {
        own.truncate(self.stage_count as usize);
        own.extend(self.linked_shaders());
        own
    }

    unsafe fn kind(&self, device: &Device, shaders: &Shaders) -> Result<Kind> {
        let fail = |cause: String| device.fail(vk::Result::ERROR_UNKNOWN, &cause);
        if self.max_pipeline_ray_recursion_depth > MAX_RECURSION {
            return Err(fail(format!(
                "maxPipelineRayRecursionDepth is more than {MAX_RECURSION}"
            )));
        }
        let own = &shaders[..shaders.len().min(self.stage_count as usize)];
        let replays = self
            .flags()
            .contains(Flags::RAY_TRACING_SHADER_GROUP_HANDLE_CAPTURE_REPLAY);
        let mut groups = Vec::new();
        for (index, info) in array(self.p_groups, self.group_count).iter().enumerate() {
            let mut group =
                group(info, own).map_err(|cause| fail(format!("shader group {index}: {cause}")))?;
            let captured = info.p_shader_group_capture_replay_handle.cast::<Handle>();
            if replays && !captured.is_null() {
                group.handle = *captured;
            }
            groups.push(group);
        }
        for &library in self.libraries() {
            groups.extend_from_slice(Pipeline::get(library).groups());
        }
        let skips = [
            (Flags::RAY_TRACING_SKIP_TRIANGLES, flags::SKIP_TRIANGLES),
            (Flags::RAY_TRACING_SKIP_AABBS, flags::SKIP_BOXES),
        ];
        let skips = skips
            .iter()
            .filter(|skip| self.flags().contains(skip.0))
            .map(|skip| skip.1)
            .sum();
        Ok(Kind::RayTracing {
            pipeline: Arc::new(ray::pipeline::Pipeline::new(
                groups,
                self.max_pipeline_ray_recursion_depth,
                skips,
            )),
            is_library: self.flags().contains(Flags::LIBRARY),
        })
    }
}

/// The handle is a hash of the shaders' keys, so it is the same in a library, in what links that, and in every run.
fn group(
    info: &vk::RayTracingShaderGroupCreateInfoKHR,
    shaders: &[Arc<Compiled>],
) -> std::result::Result<Group, String> {
    let shader = |index: u32, stages: &[Stage]| match shaders.get(index as usize) {
        None if index == vk::SHADER_UNUSED_KHR => Ok(None),
        None => Err(format!("there is no stage {index}")),
        Some(shader) if stages.contains(&shader.stage()) => Ok(Some(shader)),
        Some(shader) => Err(format!(
            "stage {index}, a {} shader, cannot have this place",
            stage_name(shader.stage())
        )),
    };
    let (kind, members) = if info.ty == vk::RayTracingShaderGroupTypeKHR::GENERAL {
        let main = shader(
            info.general_shader,
            &[Stage::RayGeneration, Stage::Miss, Stage::Callable],
        )?;
        let kind = match main.ok_or("a general group needs a shader")?.stage() {
            Stage::RayGeneration => GroupKind::RayGeneration,
            Stage::Miss => GroupKind::Miss,
            _ => GroupKind::Callable,
        };
        (kind, [main, None, None])
    } else {
        let members = [
            shader(info.closest_hit_shader, &[Stage::ClosestHit])?,
            shader(info.any_hit_shader, &[Stage::AnyHit])?,
            shader(info.intersection_shader, &[Stage::Intersection])?,
        ];
        (GroupKind::Hit, members)
    };
    let handle = key_of(&(kind, members.map(|member| member.map(|shader| shader.key))));
    let [main, any_hit, intersection] =
        members.map(|member| member.map(|compiled| compiled.shader.clone()));
    Ok(Group {
        handle,
        kind,
        main,
        any_hit,
        intersection,
    })
}

impl Pipeline {
    fn groups(&self) -> &[Group] {
        match &self.kind {
            Kind::RayTracing { pipeline, .. } => pipeline.groups(),
            _ => &[],
        }
    }
}

pub unsafe fn create(
    device: &Device,
    deferred: Option<&DeferredOperation>,
    cache: Option<&PipelineCache>,
    count: u32,
    infos: *const Info,
    allocator: Allocator,
    out: *mut vk::Pipeline,
) -> Result {
    // The shaders are compiled on threads that the command starts for itself.
    defer(deferred, 1, move |_| {
        create_pipelines(device, cache, count, infos, allocator, out)
    })
}

/// Handles for capture and replay are the same as the others.
pub unsafe fn handles(
    device: &Device,
    pipeline: &Pipeline,
    first: u32,
    count: u32,
    size: usize,
    data: *mut c_void,
) -> Result {
    let groups = pipeline
        .groups()
        .get(first as usize..first as usize + count as usize);
    let missing = || {
        device.fail(
            vk::Result::ERROR_UNKNOWN,
            &format!(
                "the pipeline has only {} shader groups",
                pipeline.groups().len()
            ),
        )
    };
    let out = Bytes {
        start: data.cast(),
        size: size as u64,
    };
    for (index, group) in groups.ok_or_else(missing)?.iter().enumerate() {
        out.from((index * HANDLE_BYTES) as u64).write(&group.handle);
    }
    Ok(())
}

/// One invocation's share of the memory that the shader runs in.
pub fn stack_size(
    _device: vk::Device,
    pipeline: &Pipeline,
    group: u32,
    which: vk::ShaderGroupShaderKHR,
) -> u64 {
    let shader = pipeline
        .groups()
        .get(group as usize)
        .and_then(|group| match which {
            vk::ShaderGroupShaderKHR::ANY_HIT => group.any_hit.as_ref(),
            vk::ShaderGroupShaderKHR::INTERSECTION => group.intersection.as_ref(),
            _ => group.main.as_ref(),
        });
    let words = shader.map_or(0, |shader| {
        shader.scratch_words.div_ceil(GROUP_BATCHES) + shader.interface.ray.words()
    });
    (words * size_of::<Word>() / LANES) as u64
}
