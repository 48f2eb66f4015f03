//! The state that extensions add, each both in a pipeline and set by a command.

use crate::{
    harness::{BLUE, GREEN, RED, band, plain},
    state_scene::{DEPTH_CLAMP_CONTROL, Scene, at},
};
use anyhow::Result;
use client::{
    Graphics,
    ash::{ext, khr},
    blend,
    vk::{self, BlendFactor as Factor, BlendOp, CompareOp, DynamicState as State},
};
use std::{ffi::c_void, mem, ptr};

/// The head of a chain.
fn chain<T>(info: &T) -> *const c_void {
    ptr::from_ref(info).cast()
}

#[test]
fn depth_clipping_is_independent_of_clamping() -> Result<()> {
    let scene = Scene::new()?;
    let mut clamping = plain();
    clamping.bases.rasterization.depth_clamp_enable = vk::TRUE;
    for (base, clips, expected) in [(plain(), false, "?GBR"), (clamping, true, "?GB.")] {
        let info = vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default()
            .depth_clip_enable(clips);
        scene.assert_static(base, expected, |state| {
            state.bases.rasterization.p_next = chain(&info)
        });
        // SAFETY: the command buffer is recording.
        scene.assert_dynamic(
            base,
            &[State::DEPTH_CLIP_ENABLE_EXT],
            expected,
            |to| unsafe { scene.third.cmd_set_depth_clip_enable(to, clips) },
        );
    }
    Ok(())
}

#[test]
fn the_view_volume_may_start_at_minus_one() -> Result<()> {
    // From -1, these depths become 0.25, 0.625 and 0.45.
    let bands = [
        band(-1.0, -0.5, -0.5, RED),
        band(-0.5, 0.0, 0.25, GREEN),
        band(0.0, 0.5, -0.1, BLUE),
    ];
    let scene = Scene::of(bands.as_flattened())?;
    let less = Graphics {
        depth: Some(CompareOp::LESS),
        ..plain()
    };
    let info =
        vk::PipelineViewportDepthClipControlCreateInfoEXT::default().negative_one_to_one(true);
    scene.assert_static(less, "R.B.", |state| {
        state.bases.viewport.p_next = chain(&info)
    });
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(
        less,
        &[State::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT],
        "R.B.",
        |to| unsafe { scene.third.cmd_set_depth_clip_negative_one_to_one(to, true) },
    );
    Ok(())
}

#[test]
fn depth_may_be_clamped_to_a_range_of_its_own() -> Result<()> {
    const USER_DEFINED_RANGE: i32 = 1;
    #[repr(C)]
    struct ClampControl<'a>(vk::StructureType, *const c_void, i32, &'a [f32; 2]);
    type SetRange = unsafe extern "system" fn(vk::CommandBuffer, i32, &[f32; 2]);

    let (scene, range) = (Scene::new()?, [0.0, 0.3]);
    let mut clamping = Graphics {
        depth: Some(CompareOp::LESS),
        ..plain()
    };
    clamping.bases.rasterization.depth_clamp_enable = vk::TRUE;
    let kind = vk::StructureType::from_raw(DEPTH_CLAMP_CONTROL + 1);
    let info = ClampControl(kind, ptr::null(), USER_DEFINED_RANGE, &range);
    scene.assert_static(clamping, "RGBR", |state| {
        state.bases.viewport.p_next = chain(&info)
    });
    // SAFETY: the command has this prototype, and the command buffer is recording.
    scene.assert_dynamic(
        clamping,
        &[State::from_raw(DEPTH_CLAMP_CONTROL)],
        "RGBR",
        |to| unsafe {
            let (device, name) = (&scene.device, c"vkCmdSetDepthClampRangeEXT");
            let address = device
                .instance
                .raw
                .get_device_proc_addr(device.raw.handle(), name.as_ptr());
            mem::transmute::<unsafe extern "system" fn(), SetRange>(address.unwrap())(
                to,
                USER_DEFINED_RANGE,
                &range,
            );
        },
    );
    Ok(())
}

#[test]
fn the_last_vertex_may_be_the_provoking_one() -> Result<()> {
    let scene = Scene::of(&[at(0.0, -9.0, RED), at(0.0, 9.0, GREEN), at(9.0, 0.0, BLUE)])?;
    let last = vk::ProvokingVertexModeEXT::LAST_VERTEX;
    let info = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
        .provoking_vertex_mode(last);
    scene.assert_static(plain(), "BBBB", |state| {
        state.bases.rasterization.p_next = chain(&info)
    });
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(
        plain(),
        &[State::PROVOKING_VERTEX_MODE_EXT],
        "BBBB",
        |to| unsafe { scene.third.cmd_set_provoking_vertex_mode(to, last) },
    );
    Ok(())
}

#[test]
fn a_bresenham_line_stops_short_of_its_last_diamond_and_may_be_stippled() -> Result<()> {
    let scene = Scene::of(&[at(0.25, 0.0, RED), at(3.75, 0.0, RED)])?;
    let functions =
        khr::line_rasterization::Device::new(&scene.device.instance.raw, &scene.device.raw);
    let lines = Graphics {
        topology: vk::PrimitiveTopology::LINE_LIST,
        ..plain()
    };
    let mode = vk::LineRasterizationModeKHR::BRESENHAM;
    let states = [
        State::LINE_RASTERIZATION_MODE_EXT,
        State::LINE_STIPPLE_ENABLE_EXT,
        State::LINE_STIPPLE_KHR,
    ];
    for (is_stippled, factor, expected) in
        [(false, 1, "RRR."), (true, 1, ".R.."), (true, 2, "..R.")]
    {
        let info = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
            .line_rasterization_mode(mode)
            .stippled_line_enable(is_stippled)
            .line_stipple_factor(factor)
            .line_stipple_pattern(0b1010);
        scene.assert_static(lines, expected, |state| {
            state.bases.rasterization.p_next = chain(&info)
        });
        // SAFETY: the command buffer is recording.
        scene.assert_dynamic(lines, &states, expected, |to| unsafe {
            scene.third.cmd_set_line_rasterization_mode(to, mode);
            scene.third.cmd_set_line_stipple_enable(to, is_stippled);
            (functions.fp().cmd_set_line_stipple_khr)(to, factor, 0b1010);
        });
    }
    Ok(())
}

#[test]
fn a_sample_may_lie_anywhere_in_its_pixel() -> Result<()> {
    // From 0.4 to 2.4 pixels.
    let scene = Scene::of(&band(-0.8, 0.2, 0.5, RED))?;
    let functions =
        ext::sample_locations::Device::new(&scene.device.instance.raw, &scene.device.raw);
    let locations = vk::SampleLocationsInfoEXT::default()
        .sample_locations_per_pixel(vk::SampleCountFlags::TYPE_1)
        .sample_location_grid_size(vk::Extent2D::default().width(1).height(1))
        .sample_locations(&[vk::SampleLocationEXT { x: 0.125, y: 0.75 }]);
    let info = vk::PipelineSampleLocationsStateCreateInfoEXT::default()
        .sample_locations_enable(true)
        .sample_locations_info(locations);
    scene.assert_static(plain(), ".RR.", |state| {
        state.bases.multisample.p_next = chain(&info)
    });
    let states = [
        State::SAMPLE_LOCATIONS_ENABLE_EXT,
        State::SAMPLE_LOCATIONS_EXT,
    ];
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(plain(), &states, ".RR.", |to| unsafe {
        scene.third.cmd_set_sample_locations_enable(to, true);
        (functions.fp().cmd_set_sample_locations_ext)(to, &locations);
    });
    Ok(())
}

#[test]
fn writes_to_an_attachment_may_be_turned_off() -> Result<()> {
    let scene = Scene::new()?;
    let functions =
        ext::color_write_enable::Device::new(&scene.device.instance.raw, &scene.device.raw);
    let info = vk::PipelineColorWriteCreateInfoEXT::default().color_write_enables(&[vk::FALSE]);
    scene.assert_static(plain(), "....", |state| {
        state.bases.blend.p_next = chain(&info)
    });
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(
        plain(),
        &[State::COLOR_WRITE_ENABLE_EXT],
        "....",
        |to| unsafe { (functions.fp().cmd_set_color_write_enable_ext)(to, 1, &vk::FALSE) },
    );
    Ok(())
}

#[test]
fn advanced_blending_has_its_operation_overlap_and_premultiplication() -> Result<()> {
    // Each part is green once it is multiplied by its alpha, and disjoint parts fill the pixel.
    let parts = [0.4, 0.6].map(|alpha| band(-1.0, 0.0, 0.5, [0.0, 1.0, 0.0, alpha]));
    let scene = Scene::of(parts.as_flattened())?;
    let with = |operation| Graphics {
        blend: Some(blend(Factor::ZERO, operation, Factor::ZERO)),
        ..plain()
    };
    let (xor, disjoint) = (BlendOp::XOR_EXT, vk::BlendOverlapEXT::DISJOINT);
    let info = vk::PipelineColorBlendAdvancedStateCreateInfoEXT::default()
        .dst_premultiplied(true)
        .blend_overlap(disjoint);
    scene.assert_static(with(xor), "GG..", |state| {
        state.bases.blend.p_next = chain(&info)
    });
    let equation = vk::ColorBlendAdvancedEXT::default()
        .advanced_blend_op(xor)
        .dst_premultiplied(true)
        .blend_overlap(disjoint);
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(
        with(BlendOp::ZERO_EXT),
        &[State::COLOR_BLEND_ADVANCED_EXT],
        "GG..",
        |to| unsafe { scene.third.cmd_set_color_blend_advanced(to, 0, &[equation]) },
    );
    Ok(())
}
