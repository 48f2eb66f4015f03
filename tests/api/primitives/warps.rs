//! Viewport swizzles and W scaling.

use super::*;
use crate::harness::{GREEN, assert_close, band, grid};
use vk::ViewportCoordinateSwizzleNV as Pick;

const W_STATES: &[State] = &[
    State::VIEWPORT_W_SCALING_ENABLE_NV,
    State::VIEWPORT_W_SCALING_NV,
];

fn swizzle(x: Pick, y: Pick) -> vk::ViewportSwizzleNV {
    let (z, w) = (Pick::POSITIVE_Z, Pick::POSITIVE_W);
    vk::ViewportSwizzleNV { x, y, z, w }
}

fn scaling(xcoeff: f32, ycoeff: f32) -> vk::ViewportWScalingNV {
    vk::ViewportWScalingNV { xcoeff, ycoeff }
}

impl Rig {
    fn set_w_scalings(&self, to: vk::CommandBuffer, scalings: &[vk::ViewportWScalingNV]) {
        let functions = self.functions(nv::clip_space_w_scaling::Device::new);
        // SAFETY: the command buffer is recording.
        unsafe {
            self.objects.cmd_set_viewport_w_scaling_enable_nv(to, true);
            (functions.fp().cmd_set_viewport_w_scaling_nv)(
                to,
                0,
                scalings.len() as u32,
                scalings.as_ptr(),
            );
        }
    }
}

#[test]
fn a_swizzle_turns_the_picture() -> Result<()> {
    let rig = Rig::new([4, 4])?;
    let swizzles = [swizzle(Pick::POSITIVE_Y, Pick::NEGATIVE_X)];
    let info = vk::PipelineViewportSwizzleStateCreateInfoNV::default().viewport_swizzles(&swizzles);
    let mut state = plain();
    state.bases.viewport.p_next = chain(&info);
    let columns = [band(-1.0, -0.5, 0.5, RED), band(0.0, 0.5, 0.5, GREEN)];
    // SAFETY: the command buffer is recording.
    let set = |to| unsafe { rig.objects.cmd_set_viewport_swizzle_nv(to, 0, &swizzles) };
    rig.assert_everywhere(
        columns.as_flattened(),
        ".... GGGG .... RRRR",
        state,
        &[State::VIEWPORT_SWIZZLE_NV],
        set,
    );
    Ok(())
}

#[test]
fn each_viewport_swizzles_before_clipping() -> Result<()> {
    let rig = Rig::new([8, 1])?;
    // The second viewport takes depth from x, so its near plane cuts the band at x = 0.
    let swizzles = [
        swizzle(Pick::NEGATIVE_X, Pick::POSITIVE_Y),
        swizzle(Pick::POSITIVE_X, Pick::POSITIVE_Y).z(Pick::POSITIVE_X),
    ];
    // SAFETY: the command buffer is recording.
    let set = |to| unsafe { rig.objects.cmd_set_viewport_swizzle_nv(to, 0, &swizzles) };
    let picture = rig.picture_in_halves(
        &band(-1.0, 0.5, 0.5, RED),
        &[State::VIEWPORT_SWIZZLE_NV],
        set,
    )?;
    assert_eq!(picture, ".RRR..R.");
    Ok(())
}

#[test]
fn w_is_scaled_after_clipping() -> Result<()> {
    let (rig, scalings) = (Rig::new([8, 1])?, [scaling(1.0, 0.0)]);
    let info = vk::PipelineViewportWScalingStateCreateInfoNV::default()
        .viewport_w_scaling_enable(true)
        .viewport_w_scalings(&scalings);
    let mut state = plain();
    state.bases.viewport.p_next = chain(&info);
    // The band is cut at x = 1, where w becomes 2. Uncut, it would reach 9 / 10.
    rig.assert_everywhere(
        &band(0.0, 9.0, 0.5, RED),
        "....RR..",
        state,
        W_STATES,
        |to| rig.set_w_scalings(to, &scalings),
    );
    // In the first viewport w falls to zero and below. The second halves x at the left border.
    let picture = rig.picture_in_halves(&band(-1.0, 0.0, 0.5, RED), W_STATES, |to| {
        rig.set_w_scalings(to, &[scaling(2.0, 0.0), scaling(-1.0, 0.0)])
    })?;
    assert_eq!(picture, "RR...R..");
    Ok(())
}

#[test]
fn varyings_follow_the_scaled_w() -> Result<()> {
    let (rig, [along_x, along_y]) = (Rig::new([16, 16])?, [0.25, -0.125]);
    let vertices = band(-1.0, 1.0, 0.5, RED).map(|[position, _]| [position; 2]);
    let state = Graphics {
        dynamic_states: W_STATES,
        ..plain()
    };
    let set = |commands: &Commands| rig.set_w_scalings(commands.raw, &[scaling(along_x, along_y)]);
    let pixels = rig.render(|pass| rig.draw(pass, state, &vertices, set))?;
    let expected = grid(rig.size, |x, y| {
        let [x, y] = [x, y].map(|pixel| (pixel as f32 + 0.5) / 8.0 - 1.0);
        let w = 1.0 / (1.0 - along_x * x - along_y * y);
        if (x * w).abs().max((y * w).abs()) < 1.0 {
            [x * w, y * w, 0.5, 1.0]
        } else {
            CLEAR
        }
    });
    assert_close(&pixels, &expected, 2e-3);
    Ok(())
}
