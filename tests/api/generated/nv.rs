//! `VK_NV_device_generated_commands`, and its compute form.

use super::{ext::mesh_columns, *};
use crate::harness::{
    BLUE, CLEAR, COLUMNS, GREEN, PASS_THROUGH, RED, VERTEX_COLOR, band, plain, sketch,
};
use client::{Attachment, Graphics, Pass};
use vk::{IndirectCommandsTokenTypeNV as Type, PipelineBindPoint as Point};

type TokenNv<'a> = vk::IndirectCommandsLayoutTokenNV<'a>;

fn token<'a>(kind: Type) -> TokenNv<'a> {
    TokenNv::default().token_type(kind)
}

fn push_token<'a>() -> TokenNv<'a> {
    token(Type::PUSH_CONSTANT)
        .pushconstant_shader_stage_flags(Stage::ALL)
        .pushconstant_size(4)
}

/// Sequences with a stream for each token.
struct Streams<'a> {
    device: &'a TestDevice,
    streams: Vec<vk::IndirectCommandsStreamNV>,
    info: vk::GeneratedCommandsInfoNV<'a>,
}

impl<'a> Streams<'a> {
    /// Each token comes with its words for `count` sequences. `order` is the index buffer, if any.
    fn new(
        device: &'a TestDevice,
        point: Point,
        count: u32,
        inputs: &[(TokenNv, &[u32])],
        order: &[u32],
    ) -> Result<Self> {
        let (mut tokens, mut strides, mut streams) = (Vec::new(), Vec::new(), Vec::new());
        for (stream, (token, words)) in (0..).zip(inputs) {
            tokens.push(token.stream(stream).offset(4));
            strides.push(4 * words.len() as u32 / count);
            let buffer = device.buffer(&[&[99; 3], *words].concat())?.raw;
            streams.push(vk::IndirectCommandsStreamNV { buffer, offset: 8 });
        }
        let mut layout = vk::IndirectCommandsLayoutCreateInfoNV::default()
            .pipeline_bind_point(point)
            .tokens(&tokens)
            .stream_strides(&strides);
        let mut info = vk::GeneratedCommandsInfoNV::default()
            .pipeline_bind_point(point)
            .sequences_count(count);
        if !order.is_empty() {
            layout.flags = vk::IndirectCommandsLayoutUsageFlagsNV::INDEXED_SEQUENCES;
            info.sequences_index_buffer = device.buffer(&[&[99], order].concat())?.raw;
            (info.sequences_index_offset, info.sequences_count) = (4, order.len() as u32);
        }
        let (handle, out) = (device.raw.handle(), &raw mut info.indirect_commands_layout);
        call!(device, c"vkCreateIndirectCommandsLayoutNV"(handle, &raw const layout, 0_usize, out) -> vk::Result).result()?;
        let wanted = vk::GeneratedCommandsMemoryRequirementsInfoNV::default()
            .pipeline_bind_point(point)
            .indirect_commands_layout(info.indirect_commands_layout)
            .max_sequences_count(info.sequences_count);
        let mut needs = vk::MemoryRequirements2::default();
        call!(
            device,
            c"vkGetGeneratedCommandsMemoryRequirementsNV"(
                handle,
                &raw const wanted,
                &raw mut needs
            )
        );
        info.preprocess_size = needs.memory_requirements.size;
        assert_ne!(info.preprocess_size, 0);
        info.preprocess_buffer = device
            .buffer(&vec![0_u8; info.preprocess_size as usize])?
            .raw;
        Ok(Self {
            device,
            streams,
            info,
        })
    }

    fn execute(&self, commands: &Commands, pipeline: vk::Pipeline) {
        let info = self.info.streams(&self.streams).pipeline(pipeline);
        call!(
            self.device,
            c"vkCmdExecuteGeneratedCommandsNV"(commands.raw, vk::FALSE, &raw const info)
        );
    }

    fn picture(&self, graphics: Graphics) -> Result<String> {
        let draws = |commands: &Commands| self.execute(commands, vk::Pipeline::null());
        Ok(sketch(&self.device.render([4, 1], graphics, draws)?, 4).concat())
    }
}

impl Drop for Streams<'_> {
    fn drop(&mut self) {
        let (handle, layout) = (self.device.raw.handle(), self.info.indirect_commands_layout);
        call!(
            self.device,
            c"vkDestroyIndirectCommandsLayoutNV"(handle, layout, 0_usize)
        );
    }
}

/// A pipeline with a group that draws [`COLUMNS`] in each colour, and then those of `others`.
fn grouped(device: &TestDevice, colors: &[&str], others: &[vk::Pipeline]) -> Result<Pipeline> {
    let (_, _, template) = device.columns()?;
    let stage = |stage, code: Vec<u32>| -> Result<_> {
        let info = vk::ShaderModuleCreateInfo::default().code(&code);
        // SAFETY: the module is new.
        let module = unsafe {
            let created = device.raw.create_shader_module(&info, None);
            device.own(created, ash::Device::destroy_shader_module)?
        };
        let info = vk::PipelineShaderStageCreateInfo::default();
        Ok(info.stage(stage).module(module).name(c"main"))
    };
    let (vertex, mut stages) = (stage(Stage::VERTEX, glsl::vertex(COLUMNS))?, Vec::new());
    for color in colors {
        stages.push([vertex, stage(Stage::FRAGMENT, painter(color))?]);
    }
    let input = vk::PipelineVertexInputStateCreateInfo::default();
    let groups = Vec::from_iter(stages.iter().map(|stages| {
        let group = vk::GraphicsShaderGroupCreateInfoNV::default();
        group.stages(stages).vertex_input_state(&input)
    }));
    let mut groups = vk::GraphicsPipelineShaderGroupsCreateInfoNV::default()
        .groups(&groups)
        .pipelines(others);
    let formats = [vk::Format::R32G32B32A32_SFLOAT];
    let mut rendering =
        vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&formats);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = vk::PipelineViewportStateCreateInfo::default()
        .viewport_count(1)
        .scissor_count(1);
    let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let writes = [vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
    let states = [vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .flags(vk::PipelineCreateFlags::INDIRECT_BINDABLE_NV)
        .stages(&stages[0])
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewports)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(template.layout)
        .push_next(&mut rendering)
        .push_next(&mut groups);
    // SAFETY: the description lives for the call, and the pipeline is new.
    let raw = unsafe {
        let created = device
            .raw
            .create_graphics_pipelines(Default::default(), &[info], None);
        let created = created.map(|all| all[0]).map_err(|failure| failure.1);
        device.own(created, ash::Device::destroy_pipeline)?
    };
    Ok(Pipeline { raw, ..template })
}

#[test]
fn shader_groups_are_numbered_on_through_referenced_pipelines() -> Result<()> {
    let device = indirect_device()?;
    let (red, green, blue) = ("1, 0, 0", "0, 1, 0", "0, 0, 1");
    let referenced = grouped(&device, &[green, blue], &[])?;
    let pipeline = grouped(&device, &[red, blue], &[referenced.raw])?;
    let canvas = device.canvas([4, 1])?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR)]);
    let bind = |commands: &Commands, group: u32| {
        call!(
            &device,
            c"vkCmdBindPipelineShaderGroupNV"(commands.raw, Point::GRAPHICS, pipeline.raw, group)
        )
    };
    device.run(|commands| {
        commands.render(&pass, || {
            for group in 0..4 {
                bind(commands, group);
                commands.draw(6 * group..6 * group + 6, 0..1);
            }
        })
    })?;
    assert_eq!(device.picture(canvas)?, "RBGB");
    let error = device.record(|commands| bind(commands, 4)).unwrap_err();
    assert!(format!("{error:#}").contains("no shader group 4"));

    let draws = [0, 6, 12, 18].map(|first| [6, 1, first, 0]);
    let inputs = [
        (token(Type::SHADER_GROUP), &[2, 4, 3, 0][..]),
        (token(Type::DRAW), draws.as_flattened()),
    ];
    let streams = Streams::new(&device, Point::GRAPHICS, 4, &inputs, &[])?;
    device.run(|commands| {
        commands.render(&pass, || {
            streams.execute(commands.bind(pipeline), pipeline.raw)
        })
    })?;
    assert_eq!(device.picture(canvas)?, "G.BR");
    assert_reported(&device, "0x4 names no pipeline");
    Ok(())
}

#[test]
fn a_state_flag_turns_the_front_face_of_a_static_pipeline() -> Result<()> {
    let device = indirect_device()?;
    let flags =
        token(Type::STATE_FLAGS).indirect_state_flags(vk::IndirectStateFlagsNV::FLAG_FRONTFACE);
    let draws = [0, 6, 12, 18].map(|first| [6, 1, first, 0]);
    let inputs = [
        (flags, &[1, 0, 2, 3][..]),
        (token(Type::DRAW), draws.as_flattened()),
    ];
    let streams = Streams::new(&device, Point::GRAPHICS, 4, &inputs, &[])?;
    let (vertex, facing) = (
        glsl::vertex(COLUMNS),
        painter("!gl_FrontFacing, gl_FrontFacing, 0"),
    );
    // The columns turn anticlockwise.
    assert_eq!(streams.picture(Graphics::new(&vertex, &facing))?, "RGGR");
    Ok(())
}

#[test]
fn a_stride_is_the_pipelines_unless_it_is_dynamic_and_index_types_can_be_renamed() -> Result<()> {
    let device = indirect_device()?;
    // Every other vertex is of the green band.
    let [red, green] = [(-1.0, RED), (0.0, GREEN)].map(|(x, color)| band(x, x + 0.5, 0.0, color));
    let blue = band(0.5, 1.0, 0.0, BLUE);
    let (_, woven) = addressed(&device, &[0, 1, 2, 3, 4, 5].map(|at| [green[at], red[at]]))?;
    let (_, plain_blue) = addressed(&device, &blue)?;
    let (_, indices) = addressed(&device, &[0_u16, 1, 2, 3, 4, 5])?;
    let graphics = Graphics {
        vertex: &glsl::vertex(PASS_THROUGH),
        fragment: &glsl::fragment(VERTEX_COLOR),
        attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
        ..plain()
    };
    let renamed = token(Type::INDEX_BUFFER)
        .index_types(&[vk::IndexType::UINT16])
        .index_type_values(&[1]);
    for (is_dynamic, vertices, expected) in [(true, woven, "..G."), (false, plain_blue, "...B")] {
        let binding = token(Type::VERTEX_BUFFER).vertex_dynamic_stride(is_dynamic);
        let inputs = [
            (binding, &with_address(vertices, &[384, 64])[..]),
            (renamed, &with_address(indices, &[12, 1])),
            (token(Type::DRAW_INDEXED), &[6, 1, 0, 0, 0]),
        ];
        let streams = Streams::new(&device, Point::GRAPHICS, 1, &inputs, &[])?;
        assert_eq!(streams.picture(graphics)?, expected);
    }
    Ok(())
}

#[test]
fn buffers_give_the_count_and_the_order_of_sequences() -> Result<()> {
    let device = indirect_device()?;
    // Each covers the columns of those after it.
    let draws = [[24, 1, 0, 0], [12, 1, 0, 1], [6, 1, 0, 2]];
    let inputs = [(token(Type::DRAW), draws.as_flattened())];
    let (vertex, fragment) = (glsl::vertex(COLUMNS), glsl::fragment(VERTEX_COLOR));
    let mut streams = Streams::new(&device, Point::GRAPHICS, 3, &inputs, &[1, 2, u32::MAX, 0])?;
    streams.info.sequences_count = u32::MAX;
    streams.info.sequences_count_buffer = device.buffer(&[2_u32, u32::MAX])?.raw;
    assert_eq!(streams.picture(Graphics::new(&vertex, &fragment))?, "BG..");
    streams.info.sequences_count_offset = 4;
    assert_eq!(streams.picture(Graphics::new(&vertex, &fragment))?, "RRRR");
    assert_reported(&device, "sequence 2 is skipped");
    Ok(())
}

#[test]
fn meshes_are_drawn() -> Result<()> {
    let device = indirect_device()?;
    let inputs = [
        (push_token(), &[0, 2][..]),
        (token(Type::DRAW_MESH_TASKS), &[1, 1, 1, 2, 1, 1]),
    ];
    let streams = Streams::new(&device, Point::GRAPHICS, 2, &inputs, &[])?;
    let picture = mesh_columns(&device, |commands| {
        streams.execute(commands, Default::default())
    })?;
    assert_eq!(picture, "R.RR");
    Ok(())
}

#[test]
fn dispatches_pick_pipelines_by_address_and_a_stale_one_names_none() -> Result<()> {
    let device = indirect_device()?;
    let sums = device.buffer(&[0_u32; 5])?;
    let (once, tenfold) = (adder(&device, sums, 1)?, adder(&device, sums, 10)?);
    let address_of = |pipeline: vk::Pipeline| {
        let info = vk::PipelineIndirectDeviceAddressInfoNV::default()
            .pipeline_bind_point(Point::COMPUTE)
            .pipeline(pipeline);
        call!(&device, c"vkGetPipelineIndirectDeviceAddressNV"(device.raw.handle(), &raw const info) -> u64)
    };
    let code =
        glsl::compute("layout(binding = 0) buffer Data { uint sum; }; void main() { sum = 77; }");
    let mut module = vk::ShaderModuleCreateInfo::default().code(&code);
    let stage = vk::PipelineShaderStageCreateInfo::default()
        .stage(Stage::COMPUTE)
        .name(c"main");
    let info = vk::ComputePipelineCreateInfo::default()
        .stage(stage.push_next(&mut module))
        .layout(once.layout);
    // SAFETY: nothing uses the pipeline but its address.
    let stale = unsafe {
        let made = device
            .raw
            .create_compute_pipelines(Default::default(), &[info], None);
        let doomed = made.map_err(|failure| failure.1)?[0];
        let address = address_of(doomed);
        device.raw.destroy_pipeline(doomed, None);
        address
    };
    let live = [tenfold, once].map(|pipeline| address_of(pipeline.raw));
    assert_eq!(address_of(once.raw), live[1]);
    let addresses = [
        live[0],
        stale,
        0,
        addressed(&device, &[0_u64; 8])?.1,
        live[1],
    ];
    let inputs = [
        (token(Type::PIPELINE), bytemuck::cast_slice(&addresses)),
        (push_token(), &[0, 1, 2, 3, 4]),
        (token(Type::DISPATCH), &[2; 15]),
    ];
    let streams = Streams::new(&device, Point::COMPUTE, 5, &inputs, &[])?;
    device.run(|commands| {
        for pipeline in [once, tenfold] {
            call!(
                &device,
                c"vkCmdUpdatePipelineIndirectBufferNV"(commands.raw, Point::COMPUTE, pipeline.raw)
            );
        }
        streams.execute(
            commands.bind(once).push(once, [0_u32, 3]),
            vk::Pipeline::null(),
        );
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(sums)?, [240, 0, 0, 0, 24]);
    assert_reported(&device, &format!("{stale:#x} names no pipeline"));
    Ok(())
}

#[test]
fn a_push_data_token_takes_its_range_from_its_chain() -> Result<()> {
    let device = indirect_device()?;
    let (pipeline, (sums, address)) = (heap_adder(&device)?, addressed(&device, &[0_u32; 2])?);
    let range = packed!(1_000_135_012; 4_u32, 12_u32);
    let data = TokenNv {
        p_next: range.as_ptr().cast(),
        ..token(Type::from_raw(1_000_135_000))
    };
    let words = [&[7], &with_address(address, &[])[..]].concat();
    let inputs = [(data, &words[..]), (token(Type::DISPATCH), &[3, 1, 1])];
    let streams = Streams::new(&device, Point::COMPUTE, 1, &inputs, &[])?;
    device.run(|commands| {
        push_data(&device, commands.bind(pipeline), &[1]);
        streams.execute(commands, pipeline.raw);
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(sums)?, [0, 21]);
    Ok(())
}
