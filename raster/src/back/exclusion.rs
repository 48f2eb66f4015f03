//! The discard rectangles test and the exclusive scissor test, on the 16 pixels of a block at a time.

use super::{
    Context,
    block::{Block, Bounds, TILE_RECT},
    fragments::FragmentList,
};
use crate::rect::Rect;
use ash::vk;
use smallvec::SmallVec;

/// Takes what the tests reject from the list's fragments from `start` on.
pub fn test(context: &Context, list: &mut FragmentList, start: usize) {
    let state = &context.draw.state.exclusions;
    let [x, y] = context.origin;
    let tile = TILE_RECT.relative_to([-x, -y]);
    let within_tile = |rect: vk::Rect2D| {
        let rect = Rect::from(rect).intersect(tile);
        (!rect.is_empty()).then(|| Bounds::new(rect.relative_to([x, y])))
    };
    let mut rectangles = state.active_discard_rectangles().peekable();
    let is_inclusive =
        rectangles.peek().is_some() && state.discard_mode == vk::DiscardRectangleModeEXT::INCLUSIVE;
    let rectangles: SmallVec<[Bounds; 16]> = rectangles.filter_map(within_tile).collect();
    let viewport = context.sources[0].primitive.details.face.viewport();
    let scissor = state.scissor(viewport.into()).and_then(within_tile);
    if !is_inclusive && rectangles.is_empty() && scissor.is_none() {
        return;
    }
    let passing = |block: Block| {
        let inside = (rectangles.iter()).fold(0, |lanes, bounds| lanes | bounds.lanes(block));
        let passed = if is_inclusive { inside } else { !inside };
        passed & !scissor.map_or(0, |bounds| bounds.lanes(block))
    };
    let mut kept = start;
    for position in start..list.length {
        let (mut fragment, mut samples) = (list.fragments[position], list.samples[position]);
        fragment.pixels &= passing(fragment.block());
        samples.coverage = samples.coverage.within(fragment.pixels);
        samples.rasterized = samples.rasterized.within(fragment.pixels);
        (list.fragments[kept], list.samples[kept]) = (fragment, samples);
        kept += usize::from(fragment.pixels != 0);
    }
    list.length = kept;
}
