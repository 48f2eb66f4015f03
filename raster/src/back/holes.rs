//! The unbound blocks of partly resident attachments, which must read as zeros whatever is drawn.
//!
//! No kernel knows of them. They are cleared in the tile before it is stored or resolved, and before
//! each primitive that could read them.

use super::{Span, Workspace, block::TILE_RECT, stretch::Context, tile::Tile};
use crate::{
    pass::{Pass, TargetSet},
    rect::Rect,
};

/// Those in one layer of one tile.
#[derive(Default)]
pub struct Holes {
    targets: TargetSet,
    /// A target, and a part of the framebuffer.
    parts: Vec<(usize, Rect)>,
}

impl Holes {
    #[inline]
    pub fn of(pass: &Pass, [x, y]: [i32; 2], layer: u32) -> Self {
        let mut holes = Self::default();
        for (index, blocks) in &pass.partly_resident {
            let tile = TILE_RECT.relative_to([-x, -y]).intersect(pass.area);
            let (columns, rows) = (
                tile.left as u32..tile.right as u32,
                tile.top as u32..tile.bottom as u32,
            );
            for [columns, rows, _] in blocks.boxes([columns, rows, layer..layer + 1], false) {
                let [left, top, right, bottom] =
                    [columns.start, rows.start, columns.end, rows.end].map(|at| at as i32);
                holes
                    .parts
                    .push((*index, Rect::new(left, top, right, bottom)));
                holes.targets |= 1 << index;
            }
        }
        holes
    }

    /// Blending reads them too, but only for a result that is dropped.
    #[inline]
    pub fn are_read_by(&self, context: &Context) -> bool {
        self.targets & (context.stage.tests.used | context.stage.inputs) != 0
    }

    /// A target that has not changed has zeros there already.
    #[inline]
    pub fn clear(&self, pass: &Pass, tile: &mut Tile) {
        for &(index, rect) in &self.parts {
            if tile.changed >> index & 1 != 0 {
                tile.clear(pass, index, [0; 4], rect);
            }
        }
    }
}

impl Workspace {
    /// Draws a stretch a primitive at a time, so that none sees what another left in a hole.
    #[cold]
    pub(super) fn draw_over<'a>(
        &mut self,
        holes: &Holes,
        context: Context<'a>,
        spans: &mut Vec<Span<'a>>,
    ) {
        for source in 0..context.source_count {
            self.shade(spans);
            holes.clear(context.pass, &mut self.tile);
            let one = Context {
                sources: &context.sources[source..],
                source_count: 1,
                ..context
            };
            self.rasterize(one, spans);
        }
    }
}
