//! Graphics pipeline libraries.

use super::*;
use crate::harness::{CLEAR, COLUMNS, VERTEX_COLOR};
use client::{Attachment, Graphics, Pass};
use vk::GraphicsPipelineLibraryFlagsEXT as Part;

pub fn rig() -> Result<Rig> {
    let mut feature = vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
        .graphics_pipeline_library(true);
    Rig::with(
        &[
            vk::KHR_PIPELINE_LIBRARY_NAME,
            vk::EXT_GRAPHICS_PIPELINE_LIBRARY_NAME,
        ],
        &mut [&mut feature],
    )
}

/// The four libraries of a pipeline that draws [`COLUMNS`]. `state` gives each its create info.
pub fn parts<'a>(
    rig: &Rig,
    pass: &Pass,
    state: impl Fn(Part) -> Graphics<'a>,
) -> Result<Vec<Pipeline>> {
    let (vertex, fragment) = (
        &glsl::vertex(COLUMNS)[..],
        &glsl::fragment(VERTEX_COLOR)[..],
    );
    let library = |(library_of, vertex, fragment)| {
        rig.graphics(
            pass,
            Graphics {
                library_of,
                vertex,
                fragment,
                ..state(library_of)
            },
        )
    };
    let all = [
        (Part::VERTEX_INPUT_INTERFACE, &[][..], &[][..]),
        (Part::PRE_RASTERIZATION_SHADERS, vertex, &[]),
        (Part::FRAGMENT_SHADER, &[], fragment),
        (Part::FRAGMENT_OUTPUT_INTERFACE, &[], &[]),
    ];
    all.into_iter().map(library).collect()
}

/// Links libraries, and draws two red columns.
fn picture<'a>(
    state: impl Fn(Part) -> Graphics<'a>,
    link: impl Fn(&Rig, &[Pipeline]) -> Result<Pipeline>,
) -> Result<String> {
    let rig = rig()?;
    let canvas = rig.canvas([4, 1])?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR)]);
    let pipeline = link(&rig, &parts(&rig, &pass, state)?)?;
    rig.run(|commands| {
        commands.render(&pass, || {
            // SAFETY: the command buffer is recording.
            unsafe {
                commands
                    .device
                    .cmd_set_cull_mode(commands.raw, vk::CullModeFlags::FRONT_AND_BACK)
            };
            commands.bind(pipeline).draw(0..12, 0..1);
        })
    })?;
    rig.picture(canvas)
}

fn fast(rig: &Rig, libraries: &[Pipeline]) -> Result<Pipeline> {
    rig.link(libraries, NO_COMPILING)
}

pub fn plain(_: Part) -> Graphics<'static> {
    let mut state = crate::harness::plain();
    state.bases.flags = Flags::RETAIN_LINK_TIME_OPTIMIZATION_INFO_EXT;
    state
}

#[test]
fn libraries_link_fast_or_with_optimization_and_through_other_libraries() -> Result<()> {
    assert_eq!(picture(plain, fast)?, "RR..");
    assert_eq!(
        picture(plain, |rig, all| rig
            .link(all, Flags::LINK_TIME_OPTIMIZATION_EXT))?,
        "RR.."
    );
    let nested = |rig: &Rig, all: &[Pipeline]| {
        fast(
            rig,
            &[rig.link(&all[1..3], Flags::LIBRARY_KHR)?, all[3], all[0]],
        )
    };
    assert_eq!(picture(plain, nested)?, "RR..");
    Ok(())
}

#[test]
fn state_and_dynamic_state_count_only_in_the_library_that_owns_them() -> Result<()> {
    let culling = Graphics {
        cull_mode: vk::CullModeFlags::FRONT_AND_BACK,
        ..plain(Part::empty())
    };
    let dynamic = Graphics {
        dynamic_states: &[vk::DynamicState::CULL_MODE],
        ..plain(Part::empty())
    };
    for state in [culling, dynamic] {
        let owns = |part| part == Part::PRE_RASTERIZATION_SHADERS;
        assert_eq!(
            picture(|part| if owns(part) { state } else { plain(part) }, fast)?,
            "...."
        );
        assert_eq!(
            picture(|part| if owns(part) { plain(part) } else { state }, fast)?,
            "RR.."
        );
    }
    Ok(())
}

#[test]
fn a_library_cannot_be_bound_and_a_link_needs_a_vertex_shader() -> Result<()> {
    let rig = rig()?;
    let all = parts(&rig, &rig.columns()?.1, plain)?;
    let bound = rig.record(|commands| _ = commands.bind(all[1]));
    assert!(format!("{:#}", bound.unwrap_err()).contains("library cannot be bound"));
    assert!(format!("{:#}", fast(&rig, &all[2..]).unwrap_err()).contains("vertex"));
    Ok(())
}

#[test]
fn each_library_needs_only_the_sets_that_it_uses() -> Result<()> {
    let rig = rig()?;
    let (canvas, pass, _) = rig.columns()?;
    let uniform = |values: [f32; 4]| rig.set(&[Binding::DynamicUniform(rig.buffer(&values)?, 16)]);
    let sets = [
        uniform([1.0, 0.0, 0.0, 0.0])?,
        uniform([0.0, 0.0, 1.0, 1.0])?,
    ];
    let layout = |used: [bool; 2]| {
        let layouts = [0, 1].map(|set| {
            if used[set] {
                sets[set].layout
            } else {
                Default::default()
            }
        });
        let info = vk::PipelineLayoutCreateInfo::default()
            .flags(vk::PipelineLayoutCreateFlags::INDEPENDENT_SETS_EXT)
            .set_layouts(&layouts);
        // SAFETY: the layout is new.
        unsafe {
            rig.own(
                rig.raw.create_pipeline_layout(&info, None),
                client::ash::Device::destroy_pipeline_layout,
            )
        }
    };
    let shifted = COLUMNS.replace(
        "color = vec4(equal",
        "gl_Position += shift; color = vec4(equal",
    );
    let vertex = glsl::vertex(&format!(
        "layout(set = 0, binding = 0) uniform Shift {{ vec4 shift; }}; {shifted}"
    ));
    let fragment = glsl::fragment(
        "layout(set = 1, binding = 0) uniform Tint { vec4 tint; }; layout(location = 0) out vec4 color; void main() { color = tint; }",
    );
    let mut all = parts(&rig, &pass, plain)?;
    for (part, library_of, vertex, fragment, used) in [
        (
            1,
            Part::PRE_RASTERIZATION_SHADERS,
            &vertex[..],
            &[][..],
            [true, false],
        ),
        (2, Part::FRAGMENT_SHADER, &[], &fragment, [false, true]),
    ] {
        all[part] = rig.graphics(
            &pass,
            Graphics {
                library_of,
                layout: layout(used)?,
                ..Graphics::new(vertex, fragment)
            },
        )?;
    }
    all[0].layout = layout([true, true])?;
    let pipeline = fast(&rig, &all)?;
    rig.run(|commands| {
        let handles = sets.map(|set| set.raw);
        // SAFETY: the sets match the layout.
        unsafe {
            commands.device.cmd_bind_descriptor_sets(
                commands.raw,
                pipeline.bind_point,
                pipeline.layout,
                0,
                &handles,
                &[0, 0],
            )
        };
        commands.render(&pass, || commands.bind(pipeline).draw(0..6, 0..1));
    })?;
    assert_eq!(rig.picture(canvas)?, "..B.");
    Ok(())
}
