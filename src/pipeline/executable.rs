//! What a pipeline tells of its shaders. Each is one executable.
//!
//! The answers are worked out when they are asked for, from what every shader keeps, so the capture
//! flags are not needed. They describe a shader's final code, which asking compiles if need be.

use super::{Pipeline, pipeline_key};
use crate::{
    Result,
    boundary::{
        array::{c_text, copy_part, enumerate_with},
        chain::{self, Link},
        handle::Object,
    },
    capabilities::limits::LIMITS,
    device::Device,
    shader::{compiled::Compiled, stage_flag, stage_name},
};
use ash::vk;
use jit::{Backend, Statistics};
use lanes::{CpuLevel, LANES, Word};
use spirv_lower::passes::Program;
use std::{cell::Cell, ffi::c_void, mem::offset_of};

pub unsafe fn properties(
    _device: vk::Device,
    info: &vk::PipelineInfoKHR,
    count: &mut u32,
    out: *mut vk::PipelineExecutablePropertiesKHR,
) -> Result {
    enumerate_with(
        &Pipeline::get(info.pipeline).shaders,
        count,
        out,
        |slot, shader| {
            let name = stage_name(shader.stage());
            slot.stages = stage_flag(shader.stage());
            slot.name = c_text(&format!("{name} shader"));
            slot.description = c_text(&format!(
                "The {name} shader, as machine code for {LANES} invocations at once"
            ));
            slot.subgroup_size = LANES as u32;
        },
    )
}

fn final_program(device: &Device, shader: &Compiled) -> Result<Program> {
    shader.widen();
    let program = shader.executable.program();
    program.map_err(|error| device.fail(vk::Result::ERROR_UNKNOWN, &error.to_string()))
}

unsafe fn shader_of<'a>(
    device: &Device,
    info: &vk::PipelineExecutableInfoKHR,
) -> Result<&'a Compiled> {
    let index = info.executable_index;
    let shader = Pipeline::get(info.pipeline).shaders.get(index as usize);
    let missing = || {
        device.fail(
            vk::Result::ERROR_UNKNOWN,
            &format!("the pipeline has no executable {index}"),
        )
    };
    Ok(shader.ok_or_else(missing)?)
}

fn scratch_bytes(shader: &Compiled) -> usize {
    shader.shader.scratch_words * size_of::<Word>()
}

/// A name, a description and a value.
type Statistic = (&'static str, &'static str, u32);

#[rustfmt::skip]
fn statistics_of(shader: &Compiled, counts: &Statistics) -> Vec<Statistic> {
    let mut rows = vec![
        ("Lane instructions", "Instructions of the optimized lane IR", counts.lane_instructions),
        ("Varying instructions", "Those whose result may differ between invocations, and so takes vectors", counts.varying_instructions),
        ("Gathers", "Loads done lane by lane. Uniform or evenly spaced addresses are much faster", counts.gathers),
        ("Scatters", "Stores done lane by lane. Evenly spaced addresses are much faster", counts.scatters),
        ("Atomics", "Atomic operations, which run lane by lane", counts.atomics),
        ("Image operations", "Calls into sampling and image kernels", counts.image_operations),
        ("Divergent branches", "Branches that invocations may take differently, so that both sides run", counts.divergent_branches),
        ("Barriers", "Places where live values are saved and the next subgroup runs", counts.barriers),
        ("Code size", "Bytes of machine code, with its constants", shader.executable.code().size() as u32),
        ("Scratch memory", "Bytes for each thread, for private arrays and values that outlive a barrier", scratch_bytes(shader) as u32),
        ("Shared memory", "Bytes for each workgroup", shader.shader.interface.shared_bytes),
    ];
    rows.extend(counts.machine.into_iter().flat_map(|machine| [
        ("Instructions", "Machine instructions", machine.instructions),
        ("Spills", "Stores to the stack, for want of registers", machine.spills),
        ("Reloads", "Instructions that read the stack", machine.reloads),
    ]));
    rows
}

pub unsafe fn statistics(
    device: &Device,
    info: &vk::PipelineExecutableInfoKHR,
    count: &mut u32,
    out: *mut vk::PipelineExecutableStatisticKHR,
) -> Result {
    let shader = shader_of(device, info)?;
    let counts = Statistics::of(&final_program(device, shader)?, shader.executable.code());
    enumerate_with(
        &statistics_of(shader, &counts),
        count,
        out,
        |slot, &(name, description, value)| {
            slot.name = c_text(name);
            slot.description = c_text(description);
            slot.format = vk::PipelineExecutableStatisticFormatKHR::UINT64;
            slot.value.u64 = value.into();
        },
    )
}

/// Copies as much as fits, and always ends it with a null character. False if any is left out.
unsafe fn copy_text(text: &str, size: &mut usize, out: *mut c_void) -> bool {
    let is_whole = copy_part(&[text.as_bytes(), &[0]].concat(), size, out);
    if !is_whole && *size > 0 {
        out.cast::<u8>().add(*size - 1).write(0);
    }
    is_whole
}

pub unsafe fn internal_representations(
    device: &Device,
    info: &vk::PipelineExecutableInfoKHR,
    count: &mut u32,
    out: *mut vk::PipelineExecutableInternalRepresentationKHR,
) -> Result {
    let shader = shader_of(device, info)?;
    let (program, executable) = (final_program(device, shader)?, &shader.executable);
    let mut forms = vec![
        (
            "Lane IR",
            "The shader after all passes",
            program.to_string(),
        ),
        (
            "Cranelift IR",
            "The input of Cranelift",
            device.shaders.compiler.cranelift_ir(&program),
        ),
        (
            "Cranelift assembly",
            "The code that the shader starts with",
            executable.cranelift_code().disassemble(),
        ),
    ];
    if executable.code().backend() == Backend::Wide {
        forms.push((
            "Wide assembly",
            "The code that the shader runs once it is hot",
            executable.code().disassemble(),
        ));
    }
    let is_whole = Cell::new(true);
    enumerate_with(&forms, count, out, |slot, (name, description, text)| {
        slot.name = c_text(name);
        slot.description = c_text(description);
        slot.is_text = vk::TRUE;
        is_whole.set(copy_text(text, &mut slot.data_size, slot.p_data) & is_whole.get());
    })?;
    is_whole.get().then_some(()).ok_or(vk::Result::INCOMPLETE)
}

/// `vkGetPipelinePropertiesEXT`. Pipelines with the same shaders have the same identifier.
pub unsafe fn identifier(
    _device: vk::Device,
    info: &vk::PipelineInfoKHR,
    out: *mut vk::BaseOutStructure,
) -> Result {
    let link: Link = out.cast();
    if let Some(out) = chain::find_mut::<vk::PipelinePropertiesIdentifierEXT>(link.cast()) {
        let key = pipeline_key(
            Pipeline::get(info.pipeline)
                .shaders
                .iter()
                .map(|shader| shader.key),
        );
        out.pipeline_identifier
            .copy_from_slice(&key[..vk::UUID_SIZE]);
    }
    Ok(())
}

/// `vkGetShaderInfoAMD`.
pub unsafe fn shader_info(
    device: &Device,
    pipeline: &Pipeline,
    stage: vk::ShaderStageFlags,
    kind: vk::ShaderInfoTypeAMD,
    size: &mut usize,
    out: *mut c_void,
) -> Result {
    let unavailable = vk::Result::ERROR_FEATURE_NOT_PRESENT;
    let shader = pipeline
        .shaders
        .iter()
        .find(|shader| stage_flag(shader.stage()) == stage);
    let shader = shader.ok_or(unavailable)?;
    let program = final_program(device, shader)?;
    let code = shader.executable.code();
    let is_whole = match kind {
        vk::ShaderInfoTypeAMD::BINARY => copy_part(code.machine_code(), size, out),
        vk::ShaderInfoTypeAMD::DISASSEMBLY => copy_text(&code.disassemble(), size, out),
        vk::ShaderInfoTypeAMD::STATISTICS => {
            let usage = resource_usage(device, shader, &Statistics::of(&program, code));
            copy_part(&usage.ok_or(unavailable)?, size, out)
        }
        _ => return Err(unavailable),
    };
    is_whole.then_some(()).ok_or(vk::Result::INCOMPLETE)
}

/// The bytes of a `VkShaderStatisticsInfoAMD`, whose VGPRs and SGPRs are vector and general registers.
fn resource_usage(device: &Device, shader: &Compiled, counts: &Statistics) -> Option<Vec<u8>> {
    type Info = vk::ShaderStatisticsInfoAMD;
    let (machine, interface) = (counts.machine?, &shader.shader.interface);
    let has_32_vectors = device.context.cpu.level() == CpuLevel::Avx512;
    let physical_vectors: u32 = if has_32_vectors { 32 } else { 16 };
    // Cranelift uses no more than 16.
    let available_vectors = match shader.executable.code().backend() {
        Backend::Wide => physical_vectors,
        Backend::Cranelift => 16,
    };
    let words = [
        (
            offset_of!(Info, shader_stage_mask),
            stage_flag(interface.stage).as_raw(),
        ),
        (
            offset_of!(Info, resource_usage.num_used_vgprs),
            machine.vector_registers,
        ),
        (
            offset_of!(Info, resource_usage.num_used_sgprs),
            machine.general_registers,
        ),
        (
            offset_of!(Info, resource_usage.lds_size_per_local_work_group),
            LIMITS.max_compute_shared_memory_size,
        ),
        (
            offset_of!(Info, resource_usage.lds_usage_size_in_bytes),
            interface.shared_bytes,
        ),
        (
            offset_of!(Info, resource_usage.scratch_mem_usage_in_bytes),
            scratch_bytes(shader) as u32,
        ),
        (offset_of!(Info, num_physical_vgprs), physical_vectors),
        (offset_of!(Info, num_physical_sgprs), 16),
        (offset_of!(Info, num_available_vgprs), available_vectors),
        (offset_of!(Info, num_available_sgprs), 16),
    ];
    let sizes = (offset_of!(Info, compute_work_group_size)..)
        .step_by(4)
        .zip(interface.workgroup_size);
    // Only x86 comes here, so a word is also the low half of a size.
    let mut bytes = vec![0; size_of::<Info>()];
    for (offset, word) in words.into_iter().chain(sizes) {
        bytes[offset..][..4].copy_from_slice(&word.to_le_bytes());
    }
    Some(bytes)
}
