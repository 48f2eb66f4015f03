//! The fixed-function tessellator: from a patch's levels to points of its domain, and primitives.
//!
//! [`Levels`] is the rounded form of the levels. It tells how many primitives a patch has without
//! making them, so that work can be cut to size first. [`Patterns`] then makes them. All arithmetic
//! is on integers, which is what keeps the specification's invariance rules.

mod division;
mod pattern;
#[cfg(test)]
mod tests;

pub use pattern::Patterns;

use super::Kind;
use ash::vk::TessellationDomainOrigin as Origin;
use division::Division;
use lanes::interface::{Domain, Spacing, TessellationModes, VertexOrder};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tessellator {
    pub domain: Domain,
    spacing: Spacing,
    /// Triangles have a negative area in (u, v).
    reversed: bool,
    point_mode: bool,
}

/// The levels of a patch that is not discarded. Those that its domain ignores have no segments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Levels {
    outer: [Division; 4],
    /// These have no segments if the patch is not divided at all, and otherwise at least two.
    inner: [Division; 2],
}

impl Levels {
    /// All the numbers of segments, a byte for each.
    fn segments(&self) -> u64 {
        let all = self.outer.iter().chain(&self.inner);
        all.fold(0, |bytes, division| {
            bytes << 8 | u64::from(division.segments)
        })
    }
}

impl Tessellator {
    /// `None` if the modes name no domain.
    pub fn new(modes: &TessellationModes) -> Option<Self> {
        Some(Self {
            domain: modes.domain?,
            spacing: modes.spacing.unwrap_or(Spacing::Equal),
            reversed: modes.order != Some(VertexOrder::Clockwise),
            point_mode: modes.point_mode,
        })
    }

    /// [`Self::new`] takes the origin to be at the upper left.
    pub fn with_origin(self, origin: Origin) -> Self {
        Self {
            reversed: self.reversed != (origin == Origin::LOWER_LEFT),
            ..self
        }
    }

    pub fn kind(&self) -> Kind {
        match self.domain {
            _ if self.point_mode => Kind::Point,
            Domain::Isolines => Kind::Line,
            _ => Kind::Triangle,
        }
    }

    /// `None` if the patch is discarded.
    pub fn levels(&self, outer: [f32; 4], inner: [f32; 2]) -> Option<Levels> {
        let (outer, inner) = match self.domain {
            Domain::Isolines => (&outer[..2], &inner[..0]),
            Domain::Triangles => (&outer[..3], &inner[..1]),
            Domain::Quads => (&outer[..], &inner[..]),
        };
        if !outer.iter().all(|&level| level > 0.0) {
            return None;
        }
        let divide = |level: f32| Division::new(level, self.spacing);
        let mut levels = Levels::default();
        for (division, &level) in levels.outer.iter_mut().zip(outer) {
            *division = divide(level);
        }
        if self.domain == Domain::Isolines {
            levels.outer[0] = Division::new(outer[0], Spacing::Equal);
        }
        for (division, &level) in levels.inner.iter_mut().zip(inner) {
            *division = divide(level);
        }
        let is_divided =
            |divisions: &[Division]| divisions.iter().any(|division| division.segments > 1);
        let (has_interior, has_border) = (is_divided(&levels.inner), is_divided(&levels.outer));
        for division in &mut levels.inner[..inner.len()] {
            *division = match self.spacing {
                _ if !has_interior && !has_border => Division::default(),
                // An undivided patch has no interior triangle, so other outer levels must add none.
                Spacing::FractionalOdd if !has_interior => Division::CORNERS,
                _ => division.above_one(self.spacing),
            };
        }
        Some(levels)
    }

    pub fn primitive_count(&self, levels: &Levels) -> u32 {
        let outer = levels.outer.map(|division| division.segments);
        let border: u32 = outer.iter().sum();
        let [across, down] = levels
            .inner
            .map(|division| division.segments.checked_sub(2));
        let triangles = match (self.domain, across, down) {
            (Domain::Isolines, ..) => return outer[0] * (outer[1] + u32::from(self.point_mode)),
            (_, None, _) => border - 2,
            (_, Some(side), None) => border + 3 * side + 3 * side * side / 2,
            (_, Some(across), Some(down)) => border + 2 * (across + down + across * down),
        };
        // By Euler's formula.
        let vertices = (triangles + border) / 2 + 1;
        if self.point_mode { vertices } else { triangles }
    }
}
