//! Heaps with graphics pipelines, libraries, shader objects, caches and secondary command buffers.

use super::*;
use crate::{
    harness::{FULL_SCREEN, RED},
    packed::{call, packed},
};
use client::{Attachment, Pass, ash::ext::shader_object};
use vk::GraphicsPipelineLibraryFlagsEXT as Part;

const BUFFER: &str = "layout(binding = 0) buffer Data { float value; };";
const IMAGE: &str = "layout(binding = 0) uniform sampler2D image;";

fn at_slot(slot: u32) -> Mapping {
    map(0, CONSTANT_OFFSET, &[slot * SIZE, 0])
}

/// A whole pipeline, or else a library of `parts`, with the stages that those have.
fn graphics(
    rig: &Rig,
    parts: Part,
    stages: &[vk::PipelineShaderStageCreateInfo],
) -> Result<Pipeline> {
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = vk::PipelineViewportStateCreateInfo::default()
        .viewport_count(1)
        .scissor_count(1);
    let states = [vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
    let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let writes = [vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
    let formats = [vk::Format::R32G32B32A32_SFLOAT];
    let mut rendering =
        vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&formats);
    let is_library = u64::from(!parts.is_empty());
    let mut flags =
        flags_info(FOR_HEAPS | (is_library * vk::PipelineCreateFlags2KHR::LIBRARY.as_raw()));
    let mut library = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(parts);
    let (vertex_input, depth_stencil) = Default::default();
    let mut info = vk::GraphicsPipelineCreateInfo::default()
        .stages(stages)
        .vertex_input_state(&vertex_input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewports)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth_stencil)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .push_next(&mut rendering)
        .push_next(&mut flags);
    if !parts.is_empty() {
        info = info.push_next(&mut library);
    }
    // SAFETY: all that the info points to is alive.
    let created = unsafe {
        rig.raw
            .create_graphics_pipelines(Default::default(), &[info], None)
    };
    rig.adopt(vk::PipelineBindPoint::GRAPHICS, created)
}

fn link(rig: &Rig, libraries: [Pipeline; 2]) -> Result<Pipeline> {
    let (handles, mut flags) = (libraries.map(|library| library.raw), flags_info(FOR_HEAPS));
    let mut linked = vk::PipelineLibraryCreateInfoKHR::default().libraries(&handles);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .push_next(&mut linked)
        .push_next(&mut flags);
    // SAFETY: the libraries are this device's.
    let created = unsafe {
        rig.raw
            .create_graphics_pipelines(Default::default(), &[info], None)
    };
    rig.adopt(vk::PipelineBindPoint::GRAPHICS, created)
}

#[test]
fn each_stage_has_its_own_mappings_and_may_read_an_attachment() -> Result<()> {
    let rig = Rig::new()?;
    let canvas = rig.canvas([2, 1])?;
    rig.put(
        FIRST_FREE,
        rig.describe_image(Type::INPUT_ATTACHMENT, &view_info(canvas))?,
    )?;
    let vertex = FULL_SCREEN.replace(
        "void main() {",
        "layout(location = 1) flat out float passed; void main() { passed = value;",
    );
    let vertex = glsl::vertex(&[BUFFER, &vertex].concat());
    let fragment = glsl::fragment(&format!(
        "{BUFFER} layout(binding = 1, input_attachment_index = 0) uniform subpassInput before;
        layout(location = 1) flat in float passed; layout(location = 0) out vec4 color;
        void main() {{ color = vec4(passed, value, subpassLoad(before).rg); }}"
    ));
    let for_vertex = [at_slot(3)];
    let for_fragment = [
        map(0, PUSH_INDEX, &[0, 4, SIZE, 0]),
        map(1, CONSTANT_OFFSET, &[FIRST_FREE * SIZE, 0]),
    ];
    let chains = [mapping_info(&for_vertex), mapping_info(&for_fragment)];
    let stages = [
        rig.stage(Stage::VERTEX, &vertex, address(&chains[0]))?,
        rig.stage(Stage::FRAGMENT, &fragment, address(&chains[1]))?,
    ];
    let libraries = [
        graphics(
            &rig,
            Part::VERTEX_INPUT_INTERFACE | Part::PRE_RASTERIZATION_SHADERS,
            &stages[..1],
        )?,
        graphics(
            &rig,
            Part::FRAGMENT_SHADER | Part::FRAGMENT_OUTPUT_INTERFACE,
            &stages[1..],
        )?,
    ];
    let pass = Pass::new(&[Attachment::color(canvas, RED)]);
    for pipeline in [
        graphics(&rig, Part::empty(), &stages)?,
        link(&rig, libraries)?,
    ] {
        rig.run(|commands| {
            rig.prepare(commands, &[0]);
            commands.bind(pipeline).render(&pass, || {
                for x in 0..2 {
                    let mut pixel = pass.area();
                    (pixel.offset.x, pixel.extent.width) = (x, 1);
                    rig.push_data(commands, 4, &[5 + x as u32]);
                    commands.scissor(pixel).draw(0..3, 0..1);
                }
            });
        })?;
        let pixels: Vec<[f32; 4]> = rig.download(canvas)?;
        assert_eq!(pixels, [[103.0, 105.0, 1.0, 0.0], [103.0, 106.0, 1.0, 0.0]]);
    }
    Ok(())
}

#[test]
fn a_cache_tells_mappings_apart_and_carries_embedded_samplers_to_another_device() -> Result<()> {
    let code = shader(IMAGE, "textureLod(image, outside, 0).r");
    let edges = [Edge::REPEAT, Edge::CLAMP_TO_EDGE].map(sampler_info);
    let mapping = |slot: u32, edge: usize| {
        [map_with_sampler(
            0,
            CONSTANT_OFFSET,
            &[slot * SIZE, 0],
            Some(&edges[edge]),
            &[],
        )]
    };
    let first = Rig::new()?;
    first.start_pipeline_cache(&[])?;
    first.pipeline(&code, &mapping(8, 1), 0)?;
    let data = first.pipeline_cache_data()?;
    drop(first);

    let rig = Rig::new()?;
    rig.start_pipeline_cache(&data)?;
    let no_compiling = vk::PipelineCreateFlags2KHR::FAIL_ON_PIPELINE_COMPILE_REQUIRED.as_raw();
    let cached = rig.pipeline(&code, &mapping(8, 1), no_compiling)?;
    assert_eq!(rig.dispatch(cached, &[])?, [81.0; 4]);
    for other in [mapping(9, 1), mapping(8, 0)] {
        assert_fails(
            rig.pipeline(&code, &other, no_compiling),
            "PIPELINE_COMPILE_REQUIRED",
        );
    }
    Ok(())
}

/// Runs a compute shader as a shader object, and then as one that is made from its binary.
pub(super) fn as_objects(
    rig: &Rig,
    code: &[u32],
    mappings: &[Mapping],
    flags: u32,
    pushed: &[u32],
) -> Result<Vec<f32>> {
    let (functions, mappings) = (
        shader_object::Device::new(&rig.instance.raw, &rig.raw),
        with_results(mappings),
    );
    let chained = mapping_info(&mappings);
    let run = |code_type, code: &[u8], p_next| {
        let info = vk::ShaderCreateInfoEXT {
            p_next,
            ..Default::default()
        }
        .flags(vk::ShaderCreateFlagsEXT::from_raw(1 << 10 | flags))
        .stage(Stage::COMPUTE)
        .code_type(code_type)
        .code(code)
        .name(c"main");
        // SAFETY: all that the info points to is alive, and the shader outlives its commands.
        unsafe {
            let created = functions.create_shaders(&[info], None);
            let object = rig.check(created.map_err(|(_, code)| code))?[0];
            let results = rig.outcome(|commands| {
                rig.prepare(commands, pushed);
                functions.cmd_bind_shaders(commands.raw, &[Stage::COMPUTE], &[object]);
                commands.dispatch([1; 3]);
            })?;
            let binary = functions.get_shader_binary_data(object)?;
            functions.destroy_shader(object, None);
            anyhow::Ok((results, binary))
        }
    };
    let (results, binary) = run(
        vk::ShaderCodeTypeEXT::SPIRV,
        bytemuck::cast_slice(code),
        address(&chained),
    )?;
    assert_eq!(
        run(vk::ShaderCodeTypeEXT::BINARY, &binary, ptr::null())?.0,
        results
    );
    Ok(results)
}

#[test]
fn a_shader_object_and_its_binary_keep_their_mappings() -> Result<()> {
    let (rig, clamp) = (Rig::new()?, sampler_info(Edge::CLAMP_TO_EDGE));
    let code = shader(IMAGE, "textureLod(image, outside, 0).r");
    let mapping = map_with_sampler(0, PUSH_INDEX, &[0, 0, SIZE, 0], Some(&clamp), &[]);
    assert_eq!(as_objects(&rig, &code, &[mapping], 0, &[9])?, [91.0; 4]);
    Ok(())
}

#[test]
fn a_secondary_inherits_the_heaps() -> Result<()> {
    let rig = Rig::new()?;
    let mapping = map_with_sampler(0, CONSTANT_OFFSET, &[9 * SIZE, 0], None, &[CLAMP * SIZE]);
    let pipeline = rig.pipeline(
        &shader(IMAGE, "textureLod(image, outside, 0).r"),
        &[mapping],
        0,
    )?;
    let heaps = [rig.samplers.range, rig.resources.range].map(heap_info);
    let chained = tagged(FIRST_TAG + 10, heaps.each_ref().map(address));
    let inheritance = vk::CommandBufferInheritanceInfo {
        p_next: address(&chained),
        ..Default::default()
    };
    let begin = vk::CommandBufferBeginInfo::default().inheritance_info(&inheritance);
    let (device, raw) = (&rig.raw, rig.record_secondary(None, |_| {})?);
    // SAFETY: the command buffer is not running, and its pool lets it be recorded again.
    unsafe {
        device.begin_command_buffer(raw, &begin)?;
        let commands = Commands { device, raw };
        rig.push_data(&commands, RESULTS_OFFSET, &halves(rig.results.range[0]));
        commands.bind(pipeline).dispatch([1; 3]);
        device.end_command_buffer(raw)?;
    }
    let results = rig.outcome(|commands| {
        rig.prepare(commands, &[]);
        commands.execute(&[raw]);
    })?;
    assert_eq!(results, [91.0; 4]);
    Ok(())
}

#[test]
fn sets_and_heaps_take_turns_in_one_command_buffer() -> Result<()> {
    let rig = Rig::new()?;
    let sum = rig.buffer(&[1.0_f32])?;
    let doubling = glsl::compute(&format!("{BUFFER} void main() {{ value *= 2; }}"));
    let with_set = rig.compute(&doubling, &[client::Binding::Storage(sum)])?;
    let with_heap = rig.pipeline(&shader(BUFFER, "value"), &[at_slot(1)], 0)?;
    let [start, size] = rig.resources.range;
    let results = rig.outcome(|commands| {
        for skipped in [0, 2 * u64::from(SIZE)] {
            commands.bind(with_set).dispatch([1; 3]);
            rig.prepare(commands, &[]);
            rig.bind_resources(commands, [start + skipped, size - skipped]);
            commands.bind(with_heap).dispatch([1; 3]);
        }
    })?;
    assert_eq!(
        (results, rig.read::<f32>(sum)?),
        (vec![103.0; 4], vec![4.0])
    );
    Ok(())
}

#[test]
fn generated_commands_push_the_data_that_a_mapping_reads() -> Result<()> {
    let rig = Rig::new()?;
    let code = glsl::compute(&format!(
        "{PRELUDE}{BUFFER} layout(push_constant) uniform Pushed {{ uint slot, sequence; }};
        void main() {{ results[sequence] = value; }}"
    ));
    let pipeline = rig.pipeline(&code, &[map(0, PUSH_INDEX, &[0, 0, SIZE, 0])], 0)?;
    // Push data, the sequence index and a dispatch. A sequence is a slot and three counts.
    let ranges = [0, 4].map(|offset| [Stage::ALL.as_raw(), offset, 4]);
    let tokens = [
        packed!(1_000_572_007; FIRST_TAG, ranges[0].as_ptr(), 0_u32),
        packed!(1_000_572_007; FIRST_TAG + 1, ranges[1].as_ptr(), 4_u32),
        packed!(1_000_572_007; 9_i32, 0_usize, 4_u32),
    ]
    .concat();
    let info = packed!(1_000_572_006; 0_u32, Stage::COMPUTE, 16_u32, 0_u64, 3_u32, tokens.as_ptr());
    let (device, mut layout) = (rig.raw.handle(), 0_u64);
    call!(&rig, c"vkCreateIndirectCommandsLayoutEXT"(device, info.as_ptr(), 0_usize, &raw mut layout) -> vk::Result)
        .result()?;
    let stream = Addressed::new(&rig, &[5_u32, 2, 7].map(|slot| [slot, 1, 1, 1]))?.range;
    let info = packed!(1_000_572_004; Stage::COMPUTE, 0_u64, layout, stream, [0_u64; 2], 3_u32, 0_u64, 0_u32);
    let results = rig.outcome(|commands| {
        rig.prepare(commands.bind(pipeline), &[]);
        call!(
            &rig,
            c"vkCmdExecuteGeneratedCommandsEXT"(commands.raw, vk::FALSE, info.as_ptr())
        );
        commands.barrier();
    })?;
    call!(
        &rig,
        c"vkDestroyIndirectCommandsLayoutEXT"(device, layout, 0_usize)
    );
    assert_eq!(results, [105.0, 102.0, 107.0, -1.0]);
    Ok(())
}
