//! Many pipelines in one call, the creation flags, and feedback.

use super::*;
use crate::harness::{CLEAR, FULL_SCREEN, device, is_rerun, rerun};
use client::{Attachment, Bases, Graphics, ImageInfo, Pass};
use std::time::Instant;

const NOT_SPIRV: &[u32] = &[1, 2, 3, 4, 5];

#[test]
fn each_failed_entry_is_null_and_the_others_are_made() -> Result<()> {
    let (rig, codes) = (Rig::new()?, [1, 2, 3].map(writer));
    let plain = |code| recipe(code, Flags::empty());
    let recipes = [
        plain(&codes[0]),
        recipe(&codes[1], NO_COMPILING),
        plain(NOT_SPIRV),
        plain(&codes[2]),
    ];
    let (code, made) = rig.create(&recipes);
    assert_eq!(code, vk::Result::ERROR_UNKNOWN);
    rig.assert_error("compute shader");
    assert_eq!(rig.results_of(&made), [Some(1), None, None, Some(3)]);
    assert!(made[2].feedback.flags.is_empty() && made[2].stage_feedback.flags.is_empty());
    Ok(())
}

#[test]
fn an_early_return_leaves_the_later_entries_null() -> Result<()> {
    let (rig, codes, early) = (
        Rig::new()?,
        [1, 2, 3].map(writer),
        Flags::EARLY_RETURN_ON_FAILURE,
    );
    for (failing, expected) in [
        (recipe(&codes[1], early | NO_COMPILING), COMPILE_REQUIRED),
        (recipe(NOT_SPIRV, early), vk::Result::ERROR_UNKNOWN),
    ] {
        let (code, made) = rig.create(&[
            recipe(&codes[0], early),
            failing,
            recipe(&codes[2], Flags::empty()),
        ]);
        assert_eq!(
            (code, rig.results_of(&made)),
            (expected, vec![Some(1), None, None])
        );
    }
    rig.assert_error("compute shader");
    Ok(())
}

#[test]
fn wide_flags_take_the_place_of_the_old_ones() -> Result<()> {
    let (rig, code) = (Rig::new()?, writer(1));
    let none = vk::PipelineCreateFlags2CreateInfoKHR::default();
    let strict = none.flags(vk::PipelineCreateFlags2KHR::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
    let with = |wide, narrow| Recipe {
        next: address(wide),
        ..recipe(&code, narrow)
    };
    assert_eq!(
        rig.create(&[with(&strict, Flags::empty())]).0,
        COMPILE_REQUIRED
    );
    assert_eq!(rig.result_of(rig.make(with(&none, NO_COMPILING))), Some(1));
    Ok(())
}

#[test]
fn one_call_compiles_a_shader_once_however_many_entries_have_it() -> Result<()> {
    if !is_rerun() {
        // One more is the template's.
        let log = rerun(&[("SCORIA_THREADS", "4")]);
        assert_eq!(log.matches("compiled compute shader").count(), 8 + 1);
        return Ok(());
    }
    let (rig, codes) = (Rig::new()?, Vec::from_iter((0..8).map(writer)));
    let recipes = Vec::from_iter((0..24).map(|index| recipe(&codes[index % 8], Flags::empty())));
    let expected = Vec::from_iter((0..24).map(|index| Some(index % 8)));
    assert_eq!(rig.results_of(&rig.create(&recipes).1), expected);
    Ok(())
}

#[test]
fn a_derivative_runs_its_own_shader() -> Result<()> {
    let (rig, codes) = (Rig::new()?, [1, 2].map(writer));
    let child = Recipe {
        base_index: 0,
        ..recipe(&codes[1], Flags::DERIVATIVE)
    };
    let (_, made) = rig.create(&[recipe(&codes[0], Flags::ALLOW_DERIVATIVES), child]);
    assert_eq!(rig.results_of(&made), [Some(1), Some(2)]);
    Ok(())
}

#[test]
fn a_pipeline_may_rule_out_protected_access() -> Result<()> {
    let mut feature = vk::PhysicalDevicePipelineProtectedAccessFeaturesEXT::default()
        .pipeline_protected_access(true);
    let rig = Rig::with(
        &[vk::EXT_PIPELINE_PROTECTED_ACCESS_NAME],
        &mut [&mut feature],
    )?;
    let made = rig.make(recipe(&writer(3), Flags::NO_PROTECTED_ACCESS_EXT));
    assert_eq!(rig.result_of(made), Some(3));
    Ok(())
}

#[test]
fn a_dispatch_base_offsets_the_workgroups_of_a_required_subgroup_size() -> Result<()> {
    let rig = Rig::new()?;
    let code = glsl::compute(
        "#extension GL_KHR_shader_subgroup_basic : require
        layout(local_size_x = 16) in; layout(binding = 0) buffer Data { uint data; };
        void main() { data = 100 * gl_WorkGroupID.y + gl_SubgroupSize; }",
    );
    let size =
        vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default().required_subgroup_size(16);
    let raw = rig
        .make(Recipe {
            stage_next: address(&size),
            ..recipe(&code, Flags::DISPATCH_BASE)
        })
        .raw;
    rig.run(|commands| {
        commands.bind(Pipeline {
            raw,
            ..rig.template
        });
        // SAFETY: a pipeline is bound that allows a base.
        unsafe {
            commands
                .device
                .cmd_dispatch_base(commands.raw, 0, 7, 0, 1, 1, 1)
        };
    })?;
    assert_eq!(rig.read::<u32>(rig.buffer)?[0], 716);
    Ok(())
}

#[test]
fn a_stage_that_turns_robustness_off_is_checked_all_the_same() -> Result<()> {
    let mut robustness =
        vk::PhysicalDevicePipelineRobustnessFeaturesEXT::default().pipeline_robustness(true);
    let names = [
        vk::EXT_PIPELINE_ROBUSTNESS_NAME,
        vk::AMD_PIPELINE_COMPILER_CONTROL_NAME,
    ];
    let rig = Rig::with(&names, &mut [&mut robustness])?;
    let code = glsl::compute(
        "layout(binding = 0) buffer Data { uint data[]; }; void main() { data[0] = 5 + data[1 << 28]; }",
    );
    let off = vk::PipelineRobustnessCreateInfoEXT::default()
        .storage_buffers(vk::PipelineRobustnessBufferBehaviorEXT::DISABLED);
    let control = vk::PipelineCompilerControlCreateInfoAMD::default();
    let recipe = Recipe {
        stage_next: address(&off),
        next: address(&control),
        ..recipe(&code, Flags::empty())
    };
    assert_eq!(rig.result_of(rig.make(recipe)), Some(5));
    Ok(())
}

#[test]
fn feedback_gives_durations_that_fit_within_the_call() -> Result<()> {
    let (rig, code) = (Rig::new()?, writer(1));
    let started = Instant::now();
    let made = rig.make(recipe(&code, Flags::empty()));
    let times = [
        0,
        made.stage_feedback.duration,
        made.feedback.duration,
        started.elapsed().as_nanos() as u64,
    ];
    assert!(
        times.is_sorted_by(|shorter, longer| shorter < longer),
        "{times:?}"
    );
    assert_eq!(
        made.feedback.flags,
        vk::PipelineCreationFeedbackFlags::VALID
    );
    Ok(())
}

#[test]
fn an_identifier_stands_for_a_module_that_needs_no_compiling() -> Result<()> {
    let mut feature = vk::PhysicalDeviceShaderModuleIdentifierFeaturesEXT::default()
        .shader_module_identifier(true);
    let (rig, code) = (
        Rig::with(
            &[vk::EXT_SHADER_MODULE_IDENTIFIER_NAME],
            &mut [&mut feature],
        )?,
        writer(9),
    );
    let functions =
        client::ash::ext::shader_module_identifier::Device::new(&rig.instance.raw, &rig.raw);
    let info = vk::ShaderModuleCreateInfo::default().code(&code);
    let [mut of_info, mut of_module] = [vk::ShaderModuleIdentifierEXT::default(); 2];
    // SAFETY: the module is alive for its query.
    unsafe {
        let (device, module) = (rig.raw.handle(), rig.raw.create_shader_module(&info, None)?);
        (functions.fp().get_shader_module_create_info_identifier_ext)(device, &info, &mut of_info);
        (functions.fp().get_shader_module_identifier_ext)(device, module, &mut of_module);
        rig.raw.destroy_shader_module(module, None);
    }
    assert_eq!(
        of_info.identifier_as_slice(),
        of_module.identifier_as_slice()
    );

    let named = vk::PipelineShaderStageModuleIdentifierCreateInfoEXT::default()
        .identifier(of_info.identifier_as_slice());
    let by_name = Recipe {
        stage_next: address(&named),
        ..recipe(&[], NO_COMPILING)
    };
    assert_eq!(rig.create(&[by_name]).0, COMPILE_REQUIRED);
    rig.make(recipe(&code, Flags::empty()));
    assert_eq!(rig.result_of(rig.make(by_name)), Some(9));
    Ok(())
}

#[test]
fn a_pipeline_outlives_its_module_and_layout() -> Result<()> {
    let (rig, code) = (Rig::new()?, writer(4));
    let sets = [rig.template.set.unwrap().layout];
    let constants = [vk::PushConstantRange::default()
        .stage_flags(vk::ShaderStageFlags::ALL)
        .size(128)];
    let layout = vk::PipelineLayoutCreateInfo::default()
        .set_layouts(&sets)
        .push_constant_ranges(&constants);
    // SAFETY: each object is destroyed once, after the call that uses it.
    let raw = unsafe {
        let module = rig
            .raw
            .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(module)
            .name(c"main");
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(stage)
            .layout(rig.raw.create_pipeline_layout(&layout, None)?);
        let created = rig
            .raw
            .create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
        rig.raw.destroy_shader_module(module, None);
        rig.raw.destroy_pipeline_layout(info.layout, None);
        rig.own(
            Ok(created.unwrap()[0]),
            client::ash::Device::destroy_pipeline,
        )?
    };
    assert_eq!(
        rig.result_of(Made {
            raw,
            ..Made::default()
        }),
        Some(4)
    );
    Ok(())
}

#[test]
fn constants_of_every_scalar_type_are_folded() -> Result<()> {
    let rig = Rig::new()?;
    let code = glsl::compute(
        "#extension GL_EXT_shader_explicit_arithmetic_types : require
        layout(constant_id = 0) const bool flag = false;      layout(constant_id = 1) const int8_t tiny = int8_t(0);
        layout(constant_id = 2) const uint16_t small = 0us;   layout(constant_id = 3) const int64_t large = 0l;
        layout(constant_id = 4) const float16_t rough = 0.hf; layout(constant_id = 5) const double fine = 0.lf;
        const int derived = int(large >> 32) * 2;
        layout(binding = 0) buffer Data { int data[]; };
        void main() {
            int sized[derived];
            int all[] = int[](int(flag), int(tiny), int(small), sized.length(), int(rough * 2.hf), int(fine * 4));
            for (int index = 0; index < 6; index++) data[index] = all[index];
        }",
    );
    let values: [(u64, usize); 6] = [
        (1, 4),
        (0xfd, 1),
        (50_000, 2),
        (3 << 32, 8),
        (0x3e00, 2),
        (2.25_f64.to_bits(), 8),
    ];
    let entry = |id: u32| vk::SpecializationMapEntry {
        constant_id: id,
        offset: 8 * id,
        size: values[id as usize].1,
    };
    let (entries, data) = (
        Vec::from_iter((0..6).map(entry)),
        values.map(|(bits, _)| bits),
    );
    let constants = vk::SpecializationInfo::default()
        .map_entries(&entries)
        .data(bytemuck::cast_slice(&data));
    let raw = rig.describe(
        &[recipe(&code, Flags::empty())],
        &mut [Made::default()],
        |infos| {
            let info = infos[0].stage(infos[0].stage.specialization_info(&constants));
            // SAFETY: the chains live for the call, and the pipeline is new.
            unsafe {
                let created =
                    rig.raw
                        .create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
                rig.own(
                    Ok(created.unwrap()[0]),
                    client::ash::Device::destroy_pipeline,
                )
            }
        },
    )?;
    rig.result_of(Made {
        raw,
        ..Made::default()
    });
    assert_eq!(rig.read::<i32>(rig.buffer)?[..6], [1, -3, 50_000, 6, 3, 9]);
    Ok(())
}

#[test]
fn ignored_state_is_never_read() -> Result<()> {
    let (rig, code) = (
        Rig::new()?,
        glsl::vertex("void main() { gl_Position = vec4(0); }"),
    );
    let mut module = vk::ShaderModuleCreateInfo::default().code(&code);
    let stages = [vk::PipelineShaderStageCreateInfo::default()
        .stage(vk::ShaderStageFlags::VERTEX)
        .name(c"main")
        .push_next(&mut module)];
    let (input, assembly) = Default::default();
    let discarding =
        vk::PipelineRasterizationStateCreateInfo::default().rasterizer_discard_enable(true);
    let info = vk::GraphicsPipelineCreateInfo {
        p_tessellation_state: ptr::dangling(),
        p_viewport_state: ptr::dangling(),
        p_multisample_state: ptr::dangling(),
        p_depth_stencil_state: ptr::dangling(),
        p_color_blend_state: ptr::dangling(),
        ..Default::default()
    };
    let info = info
        .stages(&stages)
        .layout(rig.template.layout)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly);

    // With rasterization on, the same holds for what is dynamic, and for attachments that do not exist.
    let (rasterizing, samples) = Default::default();
    let viewports = vk::PipelineViewportStateCreateInfo {
        viewport_count: 1,
        p_viewports: ptr::dangling(),
        scissor_count: 1,
        p_scissors: ptr::dangling(),
        ..Default::default()
    };
    let dynamic = vk::PipelineDynamicStateCreateInfo::default()
        .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
    let second = info
        .rasterization_state(&rasterizing)
        .viewport_state(&viewports)
        .multisample_state(&samples)
        .dynamic_state(&dynamic);
    // SAFETY: each dangling pointer is one that Vulkan ignores.
    unsafe {
        let created = rig.raw.create_graphics_pipelines(
            vk::PipelineCache::null(),
            &[info.rasterization_state(&discarding), second],
            None,
        );
        assert!(created.is_ok());
        created
            .into_iter()
            .flatten()
            .for_each(|pipeline| rig.raw.destroy_pipeline(pipeline, None));
    }
    Ok(())
}

#[test]
fn the_view_index_can_be_the_device_index() -> Result<()> {
    let device = device()?;
    let fragment = glsl::fragment(
        "#extension GL_EXT_multiview : require
        layout(location = 0) out vec4 color; void main() { color = vec4(5 + gl_ViewIndex); }",
    );
    let vertex = glsl::vertex(FULL_SCREEN);
    for (flags, expected) in [
        (Flags::empty(), [5.0, 6.0]),
        (Flags::VIEW_INDEX_FROM_DEVICE_INDEX, [5.0, 5.0]),
    ] {
        let layers = device.image(ImageInfo {
            layers: 2,
            ..ImageInfo::new(vk::Format::R32_SFLOAT, [1, 1])
        })?;
        let pass = Pass::new(&[Attachment::color(layers, CLEAR)]).views(0b11);
        let bases = Bases {
            flags,
            ..Bases::default()
        };
        let pipeline = device.graphics(
            &pass,
            Graphics {
                bases,
                ..Graphics::new(&vertex, &fragment)
            },
        )?;
        device
            .run(|commands| commands.render(&pass, || commands.bind(pipeline).draw(0..3, 0..1)))?;
        assert_eq!(device.download::<f32>(layers)?, expected);
    }
    Ok(())
}

#[test]
fn an_operation_with_nothing_deferred_is_complete() -> Result<()> {
    let rig = Rig::with(&[vk::KHR_DEFERRED_HOST_OPERATIONS_NAME], &mut [])?;
    let functions =
        client::ash::khr::deferred_host_operations::Device::new(&rig.instance.raw, &rig.raw);
    // SAFETY: the operation is used between its creation and destruction.
    unsafe {
        let operation = functions.create_deferred_operation(None)?;
        assert_eq!(
            functions.get_deferred_operation_max_concurrency(operation),
            0
        );
        assert_eq!(functions.deferred_operation_join(operation), Ok(()));
        assert_eq!(functions.get_deferred_operation_result(operation), Ok(()));
        functions.destroy_deferred_operation(operation, None);
    }
    Ok(())
}
