//! The create infos with an entry for each viewport or discard rectangle.

use super::fixed_function::Reader;
use crate::boundary::{array::array, chain};
use ash::vk::{self, DynamicState as Id};
use raster::{DrawState, Exclusions, MAX_DISCARD_RECTANGLES, MAX_VIEWPORTS};

impl Reader<'_> {
    pub(super) unsafe fn read_discard_rectangles(&self, state: &mut Exclusions) {
        let Some(info) =
            chain::find::<vk::PipelineDiscardRectangleStateCreateInfoEXT>(self.info.p_next)
        else {
            return;
        };
        let count = (info.discard_rectangle_count).min(MAX_DISCARD_RECTANGLES as u32);
        state.discard_enable = count > 0;
        state.discard_mode = info.discard_rectangle_mode;
        state.discard_count = count as u8;
        if self.is_static(Id::DISCARD_RECTANGLE_EXT) {
            let rectangles = array(info.p_discard_rectangles, count);
            state.discard_rectangles.set(0, rectangles);
        }
    }

    pub(super) unsafe fn read_viewport_tables(
        &self,
        info: &vk::PipelineViewportStateCreateInfo,
        DrawState {
            warps, exclusions, ..
        }: &mut DrawState,
    ) {
        if let Some(info) =
            chain::find::<vk::PipelineViewportExclusiveScissorStateCreateInfoNV>(info.p_next)
        {
            let count = info.exclusive_scissor_count.min(MAX_VIEWPORTS as u32);
            exclusions.scissor_enables = ((1u32 << count) - 1) as u16;
            if self.is_static(Id::EXCLUSIVE_SCISSOR_NV) {
                let scissors = array(info.p_exclusive_scissors, count);
                exclusions.scissors.set(0, scissors);
            }
        }
        if self.is_static(Id::VIEWPORT_SWIZZLE_NV)
            && let Some(info) =
                chain::find::<vk::PipelineViewportSwizzleStateCreateInfoNV>(info.p_next)
        {
            let swizzles = array(info.p_viewport_swizzles, info.viewport_count);
            warps.swizzles.set(0, swizzles);
        }
        if let Some(info) =
            chain::find::<vk::PipelineViewportWScalingStateCreateInfoNV>(info.p_next)
        {
            warps.w_scaling_enable = info.viewport_w_scaling_enable != vk::FALSE;
            let may_be_used =
                warps.w_scaling_enable || !self.is_static(Id::VIEWPORT_W_SCALING_ENABLE_NV);
            if may_be_used && self.is_static(Id::VIEWPORT_W_SCALING_NV) {
                let scalings = array(info.p_viewport_w_scalings, info.viewport_count);
                warps.w_scalings.set(0, scalings);
            }
        }
    }
}
