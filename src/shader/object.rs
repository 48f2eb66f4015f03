//! `VkShaderEXT`. Shaders are linked when a draw is recorded, so linking at creation changes nothing.

use super::{
    batch::{Batch, Ticket},
    compiled::Compiled,
    module::Source,
    request::Request,
    stage_of,
};
use crate::{
    Result,
    boundary::{
        array::{array, array_mut, bytes, copy_whole},
        handle::{Allocator, Object, object},
        newer,
    },
    device::Device,
    pipeline::layout::{PipelineLayout, ShaderLayout},
};
use ash::vk;
use std::{ffi::c_void, sync::Arc};

pub struct ShaderObject(pub Arc<Compiled>);

object!(ShaderObject, vk::ShaderEXT);

/// Every shader is attempted. One that fails gets a null handle, and the first failure is the result.
pub unsafe fn create(
    device: &Device,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT,
    allocator: Allocator,
    out: *mut vk::ShaderEXT,
) -> Result {
    let (infos, out) = (array(infos, count), array_mut(out, count));
    out.fill(vk::ShaderEXT::null());
    let layouts: Vec<_> = (infos.iter())
        .map(|info| PipelineLayout::of_sets(array(info.p_set_layouts, info.set_layout_count)))
        .collect();
    let mut batch = Batch::new(device, None);
    let tickets: Vec<_> = (infos.iter().zip(&layouts))
        .map(|(info, layout)| order(device, &mut batch, info, &layout.for_shaders))
        .collect();
    batch.run();

    let mut overall = Ok(());
    for ((info, ticket), slot) in infos.iter().zip(tickets).zip(out) {
        let compiled = ticket.and_then(|ticket| match ticket {
            Some(ticket) => Ok(batch.redeem(ticket)?.compiled),
            None => from_binary(device, info),
        });
        let handle = compiled.and_then(|compiled| ShaderObject(compiled).into_handle(allocator));
        overall = overall.and(handle.map(|handle| *slot = handle));
    }
    overall
}

/// A binary needs no ticket.
unsafe fn order<'a>(
    device: &Device,
    batch: &mut Batch<'a>,
    info: &vk::ShaderCreateInfoEXT<'a>,
    layout: &'a ShaderLayout,
) -> Result<Option<Ticket>> {
    if info.code_type == vk::ShaderCodeTypeEXT::BINARY {
        return Ok(None);
    }
    let stage = vk::PipelineShaderStageCreateInfo {
        p_next: info.p_next,
        stage: info.stage,
        p_name: info.p_name,
        p_specialization_info: info.p_specialization_info,
        ..Default::default()
    };
    let source = Source::new(bytes(info.p_code, info.code_size));
    let request = Request::new(&stage, source, Some(layout), pipeline_flags(info.flags))
        .map_err(|cause| device.fail(vk::Result::ERROR_UNKNOWN, &cause))?;
    Ok(batch.order(vec![request])?.pop())
}

/// The flags of a pipeline whose shader would have the same code.
fn pipeline_flags(flags: vk::ShaderCreateFlagsEXT) -> vk::PipelineCreateFlags2KHR {
    let pairs = [
        (newer::SHADER_DESCRIPTOR_HEAP, newer::DESCRIPTOR_HEAP),
        (newer::SHADER_INDEXING_64_BIT, newer::INDEXING_64_BIT),
    ];
    let given = pairs.into_iter().filter(|pair| flags.contains(pair.0));
    given.fold(Default::default(), |all, pair| all | pair.1)
}

unsafe fn from_binary(device: &Device, info: &vk::ShaderCreateInfoEXT) -> Result<Arc<Compiled>> {
    let loaded = device
        .shaders
        .load_binary(bytes(info.p_code, info.code_size));
    let checked =
        loaded.and_then(
            |compiled| match stage_of(info.stage) == Some(compiled.stage()) {
                true => Ok(compiled),
                false => Err("it is for another stage".into()),
            },
        );
    checked.map_err(|cause| {
        let text = format!("a shader binary cannot be used: {cause}");
        device.fail(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT, &text)
    })
}

pub unsafe fn binary(
    device: &Device,
    shader: &ShaderObject,
    size: &mut usize,
    out: *mut c_void,
) -> Result {
    if copy_whole(&shader.0.binary(device.shaders.identity), size, out) {
        return Ok(());
    }
    *size = 0;
    Err(vk::Result::INCOMPLETE)
}
