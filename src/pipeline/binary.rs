//! `VkPipelineBinaryKHR`. Each is one compiled shader, so pipelines that share a shader share its key.

use super::{Pipeline, create::Description, pipeline_key};
use crate::{
    Result,
    boundary::{
        array::{array, array_mut, bytes, copy_whole},
        chain::{self, Link},
        handle::{Allocator, Object, object},
        newer::{self, PipelineBinaryKey},
    },
    cache::{Key, key_of},
    device::Device,
    shader::compiled::Compiled,
};
use ash::vk::{self, Handle};
use std::{ffi::c_void, sync::Arc};

pub struct PipelineBinary(Arc<Compiled>);

object!(PipelineBinary, newer::PipelineBinary);

impl PipelineBinary {
    /// The shaders that the chain of a pipeline's create info gives as binaries.
    pub(super) unsafe fn chained<'a>(
        next: *const c_void,
    ) -> impl Iterator<Item = &'a Arc<Compiled>> {
        let info = chain::find::<newer::PipelineBinaryInfo>(next);
        let handles = info.map_or(&[][..], |info| array(info.p_binaries, info.count));
        handles.iter().map(|&handle| &Self::get(handle).0)
    }
}

unsafe fn description<'a>(
    device: &Device,
    info: &newer::PipelineCreateInfo,
) -> Result<&'a dyn Description> {
    let link: Link = info.p_next.cast();
    Ok(match (*link).s_type {
        vk::StructureType::COMPUTE_PIPELINE_CREATE_INFO => {
            &*link.cast::<vk::ComputePipelineCreateInfo>()
        }
        vk::StructureType::GRAPHICS_PIPELINE_CREATE_INFO => {
            &*link.cast::<vk::GraphicsPipelineCreateInfo>()
        }
        vk::StructureType::RAY_TRACING_PIPELINE_CREATE_INFO_KHR => {
            &*link.cast::<vk::RayTracingPipelineCreateInfoKHR>()
        }
        other => {
            return Err(device.fail(
                vk::Result::ERROR_UNKNOWN,
                &format!("{other:?} is no kind of pipeline"),
            ));
        }
    })
}

fn write_key(key: Key, out: &mut PipelineBinaryKey) {
    (out.size, out.key) = (key.len() as u32, key);
}

/// With no create info, it gives the global key.
pub unsafe fn key(
    device: &Device,
    info: Option<&newer::PipelineCreateInfo>,
    out: &mut PipelineBinaryKey,
) -> Result {
    let key = match info {
        None => key_of(&device.shaders.identity),
        Some(info) => {
            let description = description(device, info)?;
            let (own, linked) = (
                description.requests(device)?.1,
                description.linked_shaders(),
            );
            pipeline_key(
                own.iter()
                    .map(|request| request.key)
                    .chain(linked.iter().map(|shader| shader.key)),
            )
        }
    };
    write_key(key, out);
    Ok(())
}

unsafe fn from_data(
    device: &Device,
    given: &newer::PipelineBinaryKeysAndData,
) -> Vec<Result<Arc<Compiled>>> {
    let load = |(key, data): (&PipelineBinaryKey, &newer::PipelineBinaryData)| {
        let compiled = device.shaders.load_binary(bytes(data.p_data, data.size))?;
        match key.key.get(..key.size as usize) == Some(&compiled.key) {
            true => Ok(compiled),
            false => Err("it does not match its key".to_owned()),
        }
    };
    let fail = |cause| {
        let text = format!("a pipeline binary cannot be used: {cause}");
        device.fail(vk::Result::ERROR_INITIALIZATION_FAILED, &text)
    };
    let pairs = array(given.p_keys, given.count)
        .iter()
        .zip(array(given.p_data, given.count));
    pairs.map(|pair| load(pair).map_err(fail)).collect()
}

unsafe fn from_internal_cache(
    device: &Device,
    info: &newer::PipelineCreateInfo,
) -> Result<Vec<Result<Arc<Compiled>>>> {
    let description = description(device, info)?;
    let requests = description.requests(device)?.1;
    let own: Option<_> = requests
        .iter()
        .map(|request| device.shaders.find(request))
        .collect();
    let all = description.arrange(own.ok_or(newer::PIPELINE_BINARY_MISSING)?);
    Ok(all.into_iter().map(Ok).collect())
}

/// Every binary is attempted. One that fails gets a null handle, and the first failure is the result.
pub unsafe fn create(
    device: &Device,
    info: &newer::PipelineBinaryCreateInfo,
    allocator: Allocator,
    out: &mut newer::PipelineBinaryHandlesInfo,
) -> Result {
    let slots = array_mut(out.p_binaries, out.count);
    slots.fill(Handle::from_raw(0));
    let shaders = match (info.p_keys_and_data.as_ref(), info.p_create_info.as_ref()) {
        (Some(given), _) => from_data(device, given),
        (_, Some(wanted)) => from_internal_cache(device, wanted).inspect_err(|_| out.count = 0)?,
        _ => Pipeline::get(info.pipeline)
            .shaders
            .iter()
            .cloned()
            .map(Ok)
            .collect(),
    };
    if out.p_binaries.is_null() {
        out.count = shaders.len() as u32;
        return Ok(());
    }
    let fits = (shaders.len() <= slots.len()).then_some(());
    out.count = shaders.len().min(slots.len()) as u32;
    let mut overall = Ok(());
    for (shader, slot) in shaders.into_iter().zip(slots) {
        let handle = shader.and_then(|shader| PipelineBinary(shader).into_handle(allocator));
        overall = overall.and(handle.map(|handle| *slot = handle));
    }
    overall.and(fits.ok_or(vk::Result::INCOMPLETE))
}

pub unsafe fn data(
    device: &Device,
    info: &newer::PipelineBinaryDataInfo,
    key: &mut PipelineBinaryKey,
    size: &mut usize,
    out: *mut c_void,
) -> Result {
    let shader = &PipelineBinary::get(info.binary).0;
    write_key(shader.key, key);
    let fits = copy_whole(&shader.binary(device.shaders.identity), size, out);
    fits.then_some(()).ok_or(newer::ERROR_NOT_ENOUGH_SPACE)
}

/// A binary is made from the code that the pipeline runs, so capturing kept nothing more.
pub fn release_captured_data(
    _device: vk::Device,
    _info: *const c_void,
    _allocator: Allocator,
) -> Result {
    Ok(())
}
