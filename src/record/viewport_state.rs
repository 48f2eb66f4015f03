//! The `vkCmdSet*` commands with an entry for each viewport or discard rectangle.

use super::CommandBuffer;
use crate::boundary::array::array;
use ash::vk;
use raster::MAX_VIEWPORTS;

/// Commands that each set a range of one table.
macro_rules! table_setters {
    ($($name:ident($type:ty => $($path:ident).+);)*) => {$(
        pub unsafe fn $name(buffer: &mut CommandBuffer, first: u32, count: u32, values: *const $type) {
            let state = &mut buffer.draft.graphics.change().draw;
            state.$($path).+.set(first, array(values, count));
        }
    )*};
}

table_setters! {
    set_discard_rectangles(vk::Rect2D => exclusions.discard_rectangles);
    set_exclusive_scissors(vk::Rect2D => exclusions.scissors);
    set_swizzles(vk::ViewportSwizzleNV => warps.swizzles);
    set_w_scalings(vk::ViewportWScalingNV => warps.w_scalings);
}

pub unsafe fn set_exclusive_scissor_enables(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    enables: *const vk::Bool32,
) {
    let state = &mut buffer.draft.graphics.change().draw.exclusions;
    for (viewport, &enable) in (first..MAX_VIEWPORTS as u32).zip(array(enables, count)) {
        state.scissor_enables &= !(1 << viewport);
        state.scissor_enables |= u16::from(enable != vk::FALSE) << viewport;
    }
}
