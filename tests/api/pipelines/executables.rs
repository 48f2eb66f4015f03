//! What a pipeline tells of its shaders.

use super::*;
use client::ash::{amd, ext, khr};
use std::collections::BTreeMap;

pub fn rig() -> Result<Rig> {
    let mut executables = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
        .pipeline_executable_info(true);
    let mut identifiers = vk::PhysicalDevicePipelinePropertiesFeaturesEXT::default()
        .pipeline_properties_identifier(true);
    let names = [
        khr::pipeline_executable_properties::NAME,
        ext::pipeline_properties::NAME,
        amd::shader_info::NAME,
    ];
    Rig::with(&names, &mut [&mut executables, &mut identifiers])
}

fn functions(rig: &Rig) -> khr::pipeline_executable_properties::Device {
    khr::pipeline_executable_properties::Device::new(&rig.instance.raw, &rig.raw)
}

fn statistics(rig: &Rig, body: &str) -> Result<BTreeMap<String, u64>> {
    let code = glsl::compute(&format!(
        "layout(local_size_x = 64) in; layout(binding = 0) buffer Data {{ uint data[]; }};
        void main() {{ uint id = gl_LocalInvocationIndex; {body} }}"
    ));
    let info = vk::PipelineExecutableInfoKHR::default()
        .pipeline(rig.make(recipe(&code, Flags::CAPTURE_STATISTICS_KHR)).raw);
    // SAFETY: the pipeline has this executable, and each value is a 64-bit count.
    unsafe {
        let functions = functions(rig);
        let all = functions.get_pipeline_executable_statistics(&info)?;
        let row = |one: &vk::PipelineExecutableStatisticKHR| {
            Ok((one.name_as_c_str()?.to_str()?.into(), one.value.u64))
        };
        all.iter().map(row).collect()
    }
}

/// Each internal representation's name and text, from buffers that are `shortfall` bytes too small.
pub fn representations(
    rig: &Rig,
    made: Made,
    shortfall: usize,
) -> Result<(vk::Result, Vec<(String, String)>)> {
    let (functions, info) = (
        functions(rig),
        vk::PipelineExecutableInfoKHR::default().pipeline(made.raw),
    );
    // SAFETY: the pipeline has this executable.
    let mut forms = unsafe { functions.get_pipeline_executable_internal_representations(&info)? };
    let mut buffers = Vec::from_iter(
        forms
            .iter()
            .map(|form| vec![b'?'; form.data_size - shortfall]),
    );
    for (form, buffer) in forms.iter_mut().zip(&mut buffers) {
        (form.data_size, form.p_data) = (buffer.len(), buffer.as_mut_ptr().cast());
    }
    let get = functions
        .fp()
        .get_pipeline_executable_internal_representations_khr;
    // SAFETY: each buffer has the room that is stated.
    let code = unsafe {
        get(
            rig.raw.handle(),
            &info,
            &mut (forms.len() as u32),
            forms.as_mut_ptr(),
        )
    };
    let text = |(form, buffer): (&vk::PipelineExecutableInternalRepresentationKHR, &Vec<u8>)| {
        Ok((
            form.name_as_c_str()?.to_str()?.into(),
            CStr::from_bytes_with_nul(buffer)?.to_str()?.into(),
        ))
    };
    Ok((
        code,
        forms
            .iter()
            .zip(&buffers)
            .map(text)
            .collect::<Result<_>>()?,
    ))
}

#[test]
fn each_stage_is_an_executable() -> Result<()> {
    let rig = rig()?;
    let info = vk::PipelineInfoKHR::default().pipeline(rig.columns()?.2.raw);
    let functions = functions(&rig);
    // SAFETY: the pipeline is alive.
    let all = unsafe { functions.get_pipeline_executable_properties(&info)? };
    let found = Vec::from_iter(all.iter().map(|one| (one.stages, one.subgroup_size)));
    assert_eq!(
        found,
        [
            (vk::ShaderStageFlags::VERTEX, 16),
            (vk::ShaderStageFlags::FRAGMENT, 16)
        ]
    );
    Ok(())
}

#[test]
fn statistics_show_what_makes_a_shader_slow() -> Result<()> {
    let rig = rig()?;
    let plain = statistics(&rig, "data[id] += 1;")?;
    assert!(plain["Lane instructions"] > 0 && plain["Code size"] > 0);
    for (name, body) in [
        ("Gathers", "data[id] = data[data[id]];"),
        ("Scatters", "data[data[id]] = id;"),
        ("Atomics", "atomicExchange(data[id], 1);"),
        ("Barriers", "data[id] = 1; barrier(); data[id + 1] += 1;"),
    ] {
        assert_eq!(
            (plain[name], statistics(&rig, body)?[name]),
            (0, 1),
            "{name}"
        );
    }
    let divergent = statistics(&rig, "while (data[id] > 9) data[id] /= 2;")?;
    assert!(plain["Divergent branches"] == 0 && divergent["Divergent branches"] > 0);
    Ok(())
}

#[cfg(target_arch = "x86_64")]
#[test]
fn more_live_values_than_registers_are_spills() -> Result<()> {
    let rig = rig()?;
    let each = |line: fn(u32) -> String| String::from_iter((0..60).map(line));
    let loads = each(|index| format!("uint v{index} = data[id + {index}];"));
    let steps = each(|index| format!("v{index} += v{};", (index + 1) % 60));
    let stores = each(|index| format!("data[id + {index}] = v{index};"));
    let crowded = statistics(
        &rig,
        &format!("{loads} for (uint turn = 0; turn < data[999]; turn++) {{ {steps} }} {stores}"),
    )?;
    assert!(
        crowded["Spills"] >= 60 - 32 && crowded["Instructions"] > 3 * 60,
        "{crowded:?}"
    );
    assert!(statistics(&rig, "data[id] += 1;")?["Spills"] < 60 - 32);
    Ok(())
}

#[test]
fn representations_run_from_the_lane_ir_to_assembly() -> Result<()> {
    let rig = rig()?;
    let made = rig.make(recipe(
        &writer(123_456),
        Flags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR,
    ));
    let (code, whole) = representations(&rig, made, 0)?;
    assert_eq!(code, vk::Result::SUCCESS);
    assert!(whole[0].0 == "Lane IR" && whole[0].1.contains("123456"));
    assert!(whole[1].0 == "Cranelift IR" && whole[1].1.contains("block0"));
    assert!(whole.last().unwrap().0.ends_with("assembly"));

    let (code, cut) = representations(&rig, made, 5)?;
    assert_eq!(
        (code, &*cut[0].1),
        (vk::Result::INCOMPLETE, &whole[0].1[..whole[0].1.len() - 5])
    );
    Ok(())
}

#[test]
fn the_identifier_follows_the_shaders() -> Result<()> {
    let rig = rig()?;
    let functions = ext::pipeline_properties::Device::new(&rig.instance.raw, &rig.raw);
    let [first, same, other] = [1, 1, 2].map(|value| {
        let info = vk::PipelineInfoKHR::default()
            .pipeline(rig.make(recipe(&writer(value), Flags::empty())).raw);
        let mut out = vk::PipelinePropertiesIdentifierEXT::default();
        // SAFETY: the pipeline is alive.
        unsafe { functions.get_pipeline_properties(&info, &mut out) }.unwrap();
        out.pipeline_identifier
    });
    assert!(first == same && first != other);
    Ok(())
}

#[cfg(target_arch = "x86_64")]
#[test]
fn shader_info_gives_resources_and_code_of_the_stages_that_exist() -> Result<()> {
    let rig = rig()?;
    let code = glsl::compute(
        "layout(local_size_x = 8, local_size_y = 4) in; shared uint tile[32];
        layout(binding = 0) buffer Data { uint data; };
        void main() { tile[gl_LocalInvocationIndex] = data; barrier(); data = tile[data]; }",
    );
    let (pipeline, stage) = (
        rig.make(recipe(&code, Flags::empty())).raw,
        vk::ShaderStageFlags::COMPUTE,
    );
    let functions = amd::shader_info::Device::new(&rig.instance.raw, &rig.raw);
    // SAFETY: the pipeline is alive.
    unsafe {
        let info = functions.get_shader_info_statistics(pipeline, stage)?;
        assert_eq!(
            (
                info.compute_work_group_size,
                info.resource_usage.lds_usage_size_in_bytes
            ),
            ([8, 4, 1], 128)
        );
        assert!((1..=info.num_available_vgprs).contains(&info.resource_usage.num_used_vgprs));
        assert!(
            String::from_utf8(functions.get_shader_info_disassembly(pipeline, stage)?)?
                .contains("ret")
        );
        assert!(
            functions
                .get_shader_info_binary(pipeline, stage)?
                .contains(&0xc3)
        );
        let absent = functions.get_shader_info_binary(pipeline, vk::ShaderStageFlags::VERTEX);
        assert_eq!(absent, Err(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    }
    Ok(())
}
