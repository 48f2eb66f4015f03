//! The points and primitives of one patch.
//!
//! A border is stitched to the border inside it side by side. Primitives come row by row, so any
//! run of them shares most of its points, and a large patch can be cut into pieces cheaply.

use super::{
    Levels, Tessellator,
    division::{Division, MAX_LEVEL, ONE},
};
use lanes::interface::Domain;
use std::ops::Range;

/// How many patterns a thread keeps.
const KEPT: usize = 16;

/// The patterns that were used last. Neighbouring patches mostly have a few levels between them.
#[derive(Default)]
pub struct Patterns {
    recent: Vec<Pattern>,
}

#[derive(Default)]
pub struct Pattern {
    /// The coordinates of each point.
    pub u: Vec<f32>,
    pub v: Vec<f32>,
    /// One, two or three points for each primitive.
    pub points: Vec<u32>,
    source: Option<(Tessellator, Levels)>,
}

/// A straight run of points, with the inside of the domain on its left.
#[derive(Clone, Copy, Default)]
struct Side {
    first: u32,
    /// From one point's number to the next, except for the last.
    stride: i32,
    last: u32,
    segments: u32,
}

impl Side {
    fn point(&self, index: u32) -> u32 {
        match index == self.segments {
            true => self.last,
            false => self.first.wrapping_add_signed(self.stride * index as i32),
        }
    }
}

impl Patterns {
    pub fn get(&mut self, tessellator: &Tessellator, levels: &Levels) -> &Pattern {
        self.recent.resize_with(KEPT, Pattern::default);
        let hash =
            levels.segments().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - KEPT.ilog2());
        let pattern = &mut self.recent[hash as usize];
        if pattern.source != Some((*tessellator, *levels)) {
            pattern.make(tessellator, levels);
        }
        pattern
    }
}

impl Pattern {
    fn make(&mut self, tessellator: &Tessellator, levels: &Levels) {
        let before = self.source.replace((*tessellator, *levels));
        // Levels that differ only in their fractions move the points, and keep the primitives.
        let connects = before.is_none_or(|before| {
            before.0 != *tessellator || before.1.segments() != levels.segments()
        });
        self.u.clear();
        self.v.clear();
        if connects {
            self.points.clear();
        }
        let joins = connects && !tessellator.point_mode;
        match tessellator.domain {
            Domain::Isolines => self.isolines(levels, joins),
            Domain::Triangles => self.triangle(levels, joins),
            Domain::Quads => self.quad(levels, joins),
        }
        if connects && tessellator.point_mode {
            self.points.extend(0..self.u.len() as u32);
        } else if joins && tessellator.reversed && tessellator.domain != Domain::Isolines {
            for triangle in self.points.as_chunks_mut::<3>().0 {
                triangle.swap(1, 2);
            }
        }
    }

    fn isolines(&mut self, levels: &Levels, joins: bool) {
        let [lines, along, ..] = levels.outer;
        let row = along.segments + 1;
        self.add_grid(along, lines, [0..row, 0..lines.segments]);
        for line in (0..lines.segments).filter(|_| joins) {
            let starts = line * row..line * row + along.segments;
            self.points
                .extend(starts.flat_map(|start| [start, start + 1]));
        }
    }

    fn quad(&mut self, levels: &Levels, joins: bool) {
        let border: [Side; 4] = self.add_border(levels, |side, along| match side {
            0 => [along, 0],
            1 => [ONE, along],
            2 => [ONE - along, ONE],
            _ => [0, ONE - along],
        });
        let [across, down] = levels.inner;
        let origin = self.u.len() as u32;
        if across.segments > 0 {
            self.add_grid(across, down, [1..across.segments, 1..down.segments]);
        }
        match across.segments {
            _ if !joins => {}
            0 => self.points.extend([0, 1, 3, 1, 2, 3]),
            _ => self.join_quad(&border, origin, [across.segments - 2, down.segments - 2]),
        }
    }

    /// The inner grid starts at point `origin`, and has so many cells.
    fn join_quad(&mut self, border: &[Side; 4], origin: u32, [columns, rows]: [u32; 2]) {
        let pitch = columns + 1;
        let mut corner = origin;
        let runs = [(1, columns), (pitch as i32, rows)];
        for (side, outer) in border.iter().enumerate() {
            let (stride, segments) = runs[side % 2];
            let stride = if side < 2 { stride } else { -stride };
            let first = corner;
            corner = first.wrapping_add_signed(stride * segments as i32);
            self.stitch(
                outer,
                &Side {
                    first,
                    stride,
                    last: corner,
                    segments,
                },
            );
        }
        self.fill_grid(origin, [columns, rows]);
    }

    /// Cuts each cell of a grid along the diagonal that points at the centre, which keeps the
    /// symmetry of the square.
    fn fill_grid(&mut self, origin: u32, [columns, rows]: [u32; 2]) {
        let start = self.points.len();
        self.points.resize(start + (6 * columns * rows) as usize, 0);
        let (mut cells, pitch) = (
            self.points[start..].as_chunks_mut().0.iter_mut(),
            columns + 1,
        );
        for row in 0..rows {
            for (column, cell) in (0..columns).zip(&mut cells) {
                let near = origin + row * pitch + column;
                let far = near + pitch;
                let from_centre = |cell: u32, cells: u32| (2 * cell + 1) as i32 - cells as i32;
                *cell = match from_centre(column, columns) * from_centre(row, rows) > 0 {
                    true => [near, near + 1, far + 1, near, far + 1, far],
                    false => [near, near + 1, far, near + 1, far + 1, far],
                };
            }
        }
    }

    fn triangle(&mut self, levels: &Levels, joins: bool) {
        let inner = levels.inner[0];
        let mut rings = [[Side::default(); 3]; MAX_LEVEL as usize / 2 + 1];
        let rings = &mut rings[..=inner.segments as usize / 2];
        rings[0] = self.add_border(levels, |side, along| barycentric(side, along, 0));
        for (depth, ring) in (1..).zip(&mut rings[1..]) {
            let position = inner.positions();
            // The ring lies where perpendiculars through the points of the border meet.
            let inset = (position(depth) + 1) / 3;
            *ring = self.add_ring([inner.segments - 2 * depth; 3], |side, point| {
                barycentric(side, position(depth + point), inset)
            });
        }
        if !joins {
            return;
        }
        for side in 0..3 {
            for pair in rings.windows(2) {
                self.stitch(&pair[0][side], &pair[1][side]);
            }
        }
        if let Some(innermost) = rings.last().filter(|ring| ring[0].segments == 1) {
            self.points.extend(innermost.map(|side| side.first));
        }
    }

    /// Adds the points on the edges, from the corner where u and v are zero, along v = 0 first.
    fn add_border<const SIDES: usize>(
        &mut self,
        levels: &Levels,
        place: impl Fn(usize, u32) -> [u32; 2],
    ) -> [Side; SIDES] {
        let divisions: [_; SIDES] = std::array::from_fn(|side| levels.outer[(side + 1) % SIDES]);
        let positions = divisions.map(Division::positions);
        self.add_ring(
            divisions.map(|division| division.segments),
            |side, point| place(side, positions[side](point)),
        )
    }

    /// Adds a closed loop of points. With no segments, it is a single point.
    fn add_ring<const SIDES: usize>(
        &mut self,
        segments: [u32; SIDES],
        place: impl Fn(usize, u32) -> [u32; 2],
    ) -> [Side; SIDES] {
        let origin = self.u.len() as u32;
        let mut sides = [Side::default(); SIDES];
        let mut first = origin;
        for (side, segments) in segments.into_iter().enumerate() {
            for point in 0..segments.max(u32::from(side == 0)) {
                let [u, v] = place(side, point);
                self.u.push(coordinate(u));
                self.v.push(coordinate(v));
            }
            let last = if side + 1 == SIDES {
                origin
            } else {
                first + segments
            };
            sides[side] = Side {
                first,
                stride: 1,
                last,
                segments,
            };
            first = last;
        }
        sides
    }

    /// Adds the crossings of some columns and rows, row by row.
    fn add_grid(&mut self, across: Division, down: Division, [columns, rows]: [Range<u32>; 2]) {
        let (start, width) = (self.u.len(), columns.len());
        self.u
            .extend(columns.map(across.positions()).map(coordinate));
        for _ in 1..rows.len() {
            self.u.extend_from_within(start..start + width);
        }
        for v in rows.map(down.positions()) {
            self.v.resize(self.v.len() + width, coordinate(v));
        }
    }

    /// Fills the band between two parallel sides. It takes their segments in the order of their
    /// midpoints, as if the inner side had one more at each end, and all were of equal length.
    fn stitch(&mut self, outer: &Side, inner: &Side) {
        let (mut below, mut above) = (0, 0);
        for _ in 0..outer.segments + inner.segments {
            let takes_outer = above == inner.segments
                || (below < outer.segments
                    && (2 * below + 1) * (inner.segments + 2) < (2 * above + 3) * outer.segments);
            let (from, to) = (inner.point(above), outer.point(below));
            let next = if takes_outer {
                below += 1;
                outer.point(below)
            } else {
                above += 1;
                inner.point(above)
            };
            self.points.extend_from_slice(&[from, to, next]);
        }
    }
}

/// The u and v of a point that is `along` a side of the triangle, and moved inwards by giving the
/// opposite corner `inset` from each of the other two.
fn barycentric(side: usize, along: u32, inset: u32) -> [u32; 2] {
    let (from, to, opposite) = (ONE - along - inset, along - inset, 2 * inset);
    match side {
        0 => [to, opposite],
        1 => [from, to],
        _ => [opposite, from],
    }
}

fn coordinate(position: u32) -> f32 {
    position as i32 as f32 / ONE as f32
}
