//! What holds where a program leaves state out, as `VK_KHR_maintenance9` to `11` let it.

use crate::{
    harness::{BLUE, CLEAR, COLUMNS, Color, GREEN, RED, TestDevice, plain},
    latest::{latest_device, newer_properties},
    state_scene::Scene,
};
use anyhow::Result;
use client::{
    Attachment, Binding, Graphics, Pass,
    ash::{self, ext},
    vk::{self, Format},
};
use std::ptr;

#[test]
fn an_event_can_be_set_with_only_a_stage_and_a_query_pool_can_start_reset() -> Result<()> {
    let device = latest_device()?;
    let (raw, stage) = (&device.raw, vk::PipelineStageFlags2::ALL_COMMANDS);
    let [from, to] = [device.buffer(&[0_u32])?, device.buffer(&[0_u32])?];
    let set = [vk::MemoryBarrier2::default().src_stage_mask(stage)];
    let wait = [set[0]
        .src_access_mask(vk::AccessFlags2::MEMORY_WRITE)
        .dst_stage_mask(stage)
        .dst_access_mask(vk::AccessFlags2::MEMORY_READ)];
    let asymmetric =
        vk::DependencyInfo::default().dependency_flags(vk::DependencyFlags::from_raw(0x40));
    let queries = vk::QueryPoolCreateInfo::default()
        .flags(vk::QueryPoolCreateFlags::from_raw(1))
        .query_type(vk::QueryType::TIMESTAMP)
        .query_count(2);
    // SAFETY: both objects are new, and the event is set before it is waited for.
    unsafe {
        let event = device.own(
            raw.create_event(&Default::default(), None),
            ash::Device::destroy_event,
        )?;
        let pool = device.own(
            raw.create_query_pool(&queries, None),
            ash::Device::destroy_query_pool,
        )?;
        device.run(|commands| {
            raw.cmd_fill_buffer(commands.raw, from.raw, 0, 4, 7);
            raw.cmd_set_event2(commands.raw, event, &asymmetric.memory_barriers(&set));
            raw.cmd_wait_events2(commands.raw, &[event], &[asymmetric.memory_barriers(&wait)]);
            commands.copy_buffer((from, 0..4), (to, 0));
            commands.timestamp(pool, 0);
        })?;
        assert!(raw.get_event_status(event)?);
        let (mut results, flags) = ([[9_u32; 2]; 2], vk::QueryResultFlags::WITH_AVAILABILITY);
        assert_eq!(
            raw.get_query_pool_results(pool, 0, &mut results, flags),
            Err(vk::Result::NOT_READY)
        );
        assert_eq!(results.map(|[_, is_available]| is_available), [1, 0]);
    }
    assert_eq!(device.read::<u32>(to)?, [7]);
    Ok(())
}

/// What a vertex shader reads at location 0, if the bytes 188, 0, 255, 51 are there in `attributes`.
fn attribute(device: &TestDevice, attributes: &[Format]) -> Result<Color> {
    let vertex = glsl::vertex(
        "layout(location = 0) in vec4 given;
        layout(location = 0) out vec4 passed;
        void main() {
            passed = given;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1);
        }",
    );
    let fragment = glsl::fragment(
        "layout(location = 0) flat in vec4 passed;
        layout(location = 0) out vec4 color;
        void main() { color = passed + 1; }",
    );
    let graphics = Graphics {
        attributes,
        ..Graphics::new(&vertex, &fragment)
    };
    let bytes = device.buffer(&[[188, 0, 255, 51_u8]; 3])?;
    let pixels = device.render([1, 1], graphics, |commands| {
        commands.vertices(bytes).draw(0..3, 0..1)
    })?;
    Ok(pixels[0].map(|channel| channel - 1.0))
}

#[test]
fn a_missing_attribute_reads_as_the_property_says() -> Result<()> {
    let device = latest_device()?;
    let [_, last] = newer_properties::<[u32; 2]>(&device, 1_000_584_001);
    assert_eq!(attribute(&device, &[])?, [0.0, 0.0, 0.0, last as f32]);
    Ok(())
}

/// No sRGB format is offered for vertices, but one that is used anyway follows the rule.
#[test]
fn an_srgb_attribute_is_made_linear() -> Result<()> {
    let actual = attribute(&latest_device()?, &[Format::R8G8B8A8_SRGB])?;
    crate::harness::assert_close(&[actual], &[[0.5029, 0.0, 1.0, 0.2]], 1e-3);
    Ok(())
}

#[test]
fn with_no_word_on_clipping_depth_is_clipped_unless_it_is_clamped() -> Result<()> {
    let (scene, state) = (Scene::new()?, [vk::DynamicState::DEPTH_CLAMP_ENABLE_EXT]);
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(plain(), &state, "?GBR", |commands| unsafe {
        scene.third.cmd_set_depth_clamp_enable(commands, true)
    });
    Ok(())
}

#[test]
fn a_null_sample_mask_keeps_every_sample() -> Result<()> {
    let device = latest_device()?;
    let (canvas, pass, _) = device.columns()?;
    let state = Graphics {
        dynamic_states: &[vk::DynamicState::SAMPLE_MASK_EXT],
        ..plain()
    };
    let pipeline = device.column_pipeline(&pass, state)?;
    let functions = ext::shader_object::Device::new(&device.instance.raw, &device.raw);
    device.run(|commands| {
        commands.bind(pipeline).render(&pass, || {
            for (first, mask) in [(0, ptr::from_ref(&0)), (6, ptr::null())] {
                // SAFETY: the command buffer is recording.
                unsafe {
                    (functions.fp().cmd_set_sample_mask_ext)(
                        commands.raw,
                        vk::SampleCountFlags::TYPE_1,
                        mask,
                    )
                };
                commands.draw(first..first + 6, 0..1);
            }
        })
    })?;
    assert_eq!(device.picture(canvas)?, ".R..");
    Ok(())
}

#[test]
fn shader_objects_with_independent_sets_each_name_only_their_own() -> Result<()> {
    use vk::ShaderStageFlags as Stage;
    let device = latest_device()?;
    let colors = device.buffer(&[[RED; 16], [GREEN; 16], [BLUE; 16]])?;
    let sets = [device.set(&[Binding::DynamicUniform(colors, 16)])?; 2];
    let vertex = glsl::vertex(
        &COLUMNS
            .replace(
                "void main() {",
                "layout(set = 0, binding = 0) uniform Own { vec4 own; }; void main() {",
            )
            .replace(
                "color = vec4(equal(ivec3(gl_InstanceIndex), ivec3(0, 1, 2)), 1)",
                "color = own",
            ),
    );
    let fragment = glsl::fragment(
        "layout(set = 1, binding = 0) uniform Own { vec4 own; };
        layout(location = 0) in vec4 given;
        layout(location = 0) out vec4 color;
        void main() { color = gl_FragCoord.x < 1 ? given : own; }",
    );
    let (layouts, none) = (sets.map(|set| set.layout), vk::DescriptorSetLayout::null());
    let own_layouts = [[layouts[0], none], [none, layouts[1]]];
    let stages = [Stage::VERTEX, Stage::FRAGMENT];
    let infos = [0, 1].map(|index| {
        vk::ShaderCreateInfoEXT::default()
            .flags(vk::ShaderCreateFlagsEXT::from_raw(1 << 18))
            .stage(stages[index])
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .code(bytemuck::cast_slice([&vertex, &fragment][index]))
            .name(c"main")
            .set_layouts(&own_layouts[index])
    });
    let whole = vk::PipelineLayoutCreateInfo::default()
        .flags(vk::PipelineLayoutCreateFlags::INDEPENDENT_SETS_EXT)
        .set_layouts(&layouts);
    let canvas = device.canvas([4, 1])?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR)]);
    let functions = ext::shader_object::Device::new(&device.instance.raw, &device.raw);
    let viewport = vk::Viewport::default().width(4.0).height(1.0);
    // SAFETY: the objects are new, and the shaders are destroyed once the queue is idle.
    unsafe {
        let layout = device.own(
            device.raw.create_pipeline_layout(&whole, None),
            ash::Device::destroy_pipeline_layout,
        )?;
        let shaders = functions
            .create_shaders(&infos, None)
            .map_err(|(_, code)| code)?;
        device.run(|commands| {
            commands.render(&pass, || {
                let (raw, point) = (commands.raw, vk::PipelineBindPoint::GRAPHICS);
                functions.cmd_bind_shaders(raw, &stages, &shaders);
                (device.raw).cmd_bind_descriptor_sets(
                    raw,
                    point,
                    layout,
                    0,
                    &sets.map(|set| set.raw),
                    &[256, 512],
                );
                functions.cmd_set_viewport_with_count(raw, &[viewport]);
                functions.cmd_set_scissor_with_count(raw, &[pass.area()]);
                functions.cmd_set_primitive_topology(raw, vk::PrimitiveTopology::TRIANGLE_LIST);
                functions.cmd_set_color_write_mask(raw, 0, &[vk::ColorComponentFlags::RGBA]);
                commands.draw(0..12, 0..1);
            })
        })?;
        shaders
            .iter()
            .for_each(|&shader| functions.destroy_shader(shader, None));
    }
    assert_eq!(device.picture(canvas)?, "GB..");
    Ok(())
}
