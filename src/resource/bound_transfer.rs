//! Cuts a transfer of texels down to the parts of its destination that have memory.

use super::transfer::{Between, BlitSide, Transfer};
use crate::sparse::{Ledger, Written, hole_map};
use std::{array::from_fn, ops::Range};
use texel::{Surface, transfer::Region};

/// Columns, rows and layers of a format's blocks.
type Area = [Range<u32>; 3];

/// `None` if all of it has memory.
pub fn bound_areas(written: &Written, sparse: &Ledger) -> Option<Vec<Area>> {
    let (surface, counts) = (&written.surface, written.surface.blocks());
    let area: Area =
        from_fn(|axis| written.area[axis].start..written.area[axis].end.min(counts[axis]));
    if area.iter().any(Range::is_empty) {
        return None;
    }
    match sparse.images.bound_blocks(surface) {
        Some(blocks) => {
            let _hole = blocks.boxes(area.clone(), false).next()?;
            Some(blocks.boxes(area, true).collect())
        }
        None => in_buffer(surface, area),
    }
}

/// Only a texel that is no power of two bytes can lie across the edge of a hole. It is written whole.
fn in_buffer(surface: &Surface, area: Area) -> Option<Vec<Area>> {
    let texel = surface.format.block_bytes as usize;
    let first = surface.block_address(area.clone().map(|range| range.start), 0);
    let last = surface.block_address(area.clone().map(|range| range.end - 1), 0);
    let size = last as usize - first as usize + texel;
    if hole_map::bound_parts(first, size).next() == Some(0..size) {
        return None;
    }
    let ([columns, rows, layers], mut areas) = (area, Vec::new());
    for (y, z) in layers.flat_map(|z| rows.clone().map(move |y| (y, z))) {
        let row = surface.block_address([columns.start, y, z], 0);
        for part in hole_map::bound_parts(row, columns.len() * texel) {
            let [start, end] = [part.start / texel, part.end.div_ceil(texel)]
                .map(|column| columns.start + column as u32);
            areas.push([start..end, y..y + 1, z..z + 1]);
        }
    }
    Some(areas)
}

fn side(surface: &Surface, axis: usize) -> u32 {
    *surface.format.block_extent.get(axis).unwrap_or(&1)
}

fn part_of(surface: &Surface, area: &Area) -> Surface {
    let [width, height, layers] = from_fn(|axis| area[axis].len() as u32 * side(surface, axis));
    let base = surface.block_address(area.clone().map(|range| range.start), 0);
    Surface {
        base,
        width,
        height,
        layers,
        ..*surface
    }
}

impl Between {
    fn narrow(&mut self, area: &Area) {
        let Self {
            source,
            destination,
            region,
        } = *self;
        let skipped =
            |axis: usize| area[axis].start - region.destination[axis] / side(&destination, axis);
        self.region = Region {
            source: from_fn(|axis| {
                region.source[axis].saturating_add(skipped(axis) * side(&source, axis))
            }),
            destination: from_fn(|axis| area[axis].start * side(&destination, axis)),
            extent: from_fn(|axis| area[axis].len() as u32 * side(&source, axis)),
        };
    }
}

impl BlitSide {
    /// A blit is clipped to its destination.
    fn narrow(&mut self, area: &Area) {
        let shift = |corner: [i32; 3]| {
            from_fn(|axis| corner[axis].saturating_sub_unsigned(area[axis].start))
        };
        (self.surface, self.corners) = (part_of(&self.surface, area), self.corners.map(shift));
    }
}

impl Transfer {
    /// What it does to `area`, which lies inside all that it writes.
    pub(super) fn within(&self, area: &Area) -> Self {
        let mut part = self.clone();
        match &mut part {
            Self::Clear { surface, .. } => *surface = part_of(surface, area),
            Self::Copy(between) | Self::Resolve(between, ..) => between.narrow(area),
            Self::Blit { destination, .. } => destination.narrow(area),
            Self::CopyBytes { .. } | Self::Fill { .. } | Self::Update { .. } => {}
        }
        part
    }
}
