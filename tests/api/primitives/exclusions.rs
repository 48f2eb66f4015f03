//! Discard rectangles and exclusive scissors.

use super::*;
use crate::harness::{band, grid};
use client::ImageInfo;
use vk::DiscardRectangleModeEXT as Mode;

const DISCARD_STATES: &[State] = &[
    State::DISCARD_RECTANGLE_EXT,
    State::DISCARD_RECTANGLE_ENABLE_EXT,
    State::DISCARD_RECTANGLE_MODE_EXT,
];
const SCISSOR_STATES: &[State] = &[
    State::EXCLUSIVE_SCISSOR_NV,
    State::EXCLUSIVE_SCISSOR_ENABLE_NV,
];

impl Rig {
    fn set_discard_rectangles(&self, to: vk::CommandBuffer, mode: Mode, rectangles: &[vk::Rect2D]) {
        let functions = self.functions(ext::discard_rectangles::Device::new);
        let functions = functions.fp();
        // SAFETY: the command buffer is recording.
        unsafe {
            (functions.cmd_set_discard_rectangle_enable_ext)(to, vk::TRUE);
            (functions.cmd_set_discard_rectangle_mode_ext)(to, mode);
            for (index, rectangle) in (0..).zip(rectangles) {
                (functions.cmd_set_discard_rectangle_ext)(to, index, 1, rectangle);
            }
        }
    }

    fn set_exclusive_scissor(
        &self,
        to: vk::CommandBuffer,
        viewport: u32,
        enable: bool,
        scissor: vk::Rect2D,
    ) {
        let functions = self.functions(nv::scissor_exclusive::Device::new);
        // SAFETY: the command buffer is recording.
        unsafe {
            (functions.fp().cmd_set_exclusive_scissor_enable_nv)(
                to,
                viewport,
                1,
                &u32::from(enable),
            );
            (functions.fp().cmd_set_exclusive_scissor_nv)(to, viewport, 1, &scissor);
        }
    }
}

#[test]
fn discard_rectangles_keep_or_drop_their_union() -> Result<()> {
    let rig = Rig::new([6, 2])?;
    let rectangles = [rect(1, 0, 2, 1), rect(2, 0, 3, 9), rect(0, 1, 0, 1)];
    for (mode, expected) in [
        (Mode::INCLUSIVE, ".RRRR. ..RRR."),
        (Mode::EXCLUSIVE, "R....R RR...R"),
    ] {
        let info = vk::PipelineDiscardRectangleStateCreateInfoEXT::default()
            .discard_rectangle_mode(mode)
            .discard_rectangles(&rectangles);
        let mut state = plain();
        state.bases.pipeline.p_next = chain(&info);
        rig.assert_everywhere(
            &band(-1.0, 1.0, 0.5, RED),
            expected,
            state,
            DISCARD_STATES,
            |to| rig.set_discard_rectangles(to, mode, &rectangles),
        );
    }
    Ok(())
}

#[test]
fn a_pipeline_decides_how_many_dynamic_discard_rectangles_count() -> Result<()> {
    let rig = Rig::new([4, 1])?;
    let info = vk::PipelineDiscardRectangleStateCreateInfoEXT {
        discard_rectangle_count: 1,
        p_discard_rectangles: ptr::dangling(),
        ..Default::default()
    };
    let mut state = plain();
    (state.bases.pipeline.p_next, state.dynamic_states) = (chain(&info), DISCARD_STATES);
    let set = |commands: &Commands| {
        rig.set_discard_rectangles(
            commands.raw,
            Mode::EXCLUSIVE,
            &[rect(0, 0, 1, 1), rect(2, 0, 1, 1)],
        )
    };
    let pixels = rig.render(|pass| rig.draw(pass, state, &band(-1.0, 1.0, 0.5, RED), set))?;
    assert_eq!(rig.sketch(&pixels), ".RRR");
    Ok(())
}

#[test]
fn both_tests_take_whole_pixels_of_samples_in_every_tile() -> Result<()> {
    let rig = Rig::new([150, 70])?;
    let canvas = rig.device.canvas(rig.size)?;
    let samples = rig
        .device
        .image(ImageInfo::new(FLOATS, rig.size).samples(4))?;
    let pass = Pass::new(&[Attachment::color(samples, CLEAR).resolved_to(canvas)]);
    let state = Graphics {
        dynamic_states: &[DISCARD_STATES, SCISSOR_STATES].concat(),
        ..plain()
    };
    rig.draw(&pass, state, &band(-1.0, 1.0, 0.5, RED), |commands| {
        rig.set_discard_rectangles(commands.raw, Mode::INCLUSIVE, &[rect(3, 5, 100, 62)]);
        rig.set_exclusive_scissor(commands.raw, 0, true, rect(61, 30, 9, i32::MAX as u32 - 30));
    })?;
    let expected = grid(rig.size, |x, y| {
        let is_included = (3..103).contains(&x) && (5..67).contains(&y);
        if is_included && !((61..70).contains(&x) && y >= 30) {
            RED
        } else {
            CLEAR
        }
    });
    assert_eq!(
        rig.sketch(&rig.device.download(canvas)?),
        rig.sketch(&expected)
    );
    Ok(())
}

#[test]
fn an_exclusive_scissor_drops_what_is_inside_it() -> Result<()> {
    let (rig, scissors) = (Rig::new([4, 2])?, [rect(1, 1, 2, 1)]);
    let info = vk::PipelineViewportExclusiveScissorStateCreateInfoNV::default()
        .exclusive_scissors(&scissors);
    let mut state = plain();
    state.bases.viewport.p_next = chain(&info);
    rig.assert_everywhere(
        &band(-1.0, 1.0, 0.5, RED),
        "RRRR R..R",
        state,
        SCISSOR_STATES,
        |to| rig.set_exclusive_scissor(to, 0, true, scissors[0]),
    );
    Ok(())
}

#[test]
fn each_viewport_has_an_exclusive_scissor_and_its_switch() -> Result<()> {
    let rig = Rig::new([8, 1])?;
    for (first_is_on, expected) in [(true, "RR....RR"), (false, "RRRR..RR")] {
        let picture = rig.picture_in_halves(&band(-1.0, 1.0, 0.5, RED), SCISSOR_STATES, |to| {
            rig.set_exclusive_scissor(to, 0, first_is_on, rect(2, 0, 6, 1));
            rig.set_exclusive_scissor(to, 1, true, rect(0, 0, 6, 1));
        })?;
        assert_eq!(picture, expected);
    }
    Ok(())
}
