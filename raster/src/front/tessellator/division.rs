//! How one tessellation level divides an edge.
//!
//! Positions are whole multiples of 2^-24. A float holds each of them and its complement exactly,
//! and the second half of an edge mirrors the first, so patches that share an edge agree on it
//! whichever way they run along it.

use lanes::interface::Spacing;

/// The length of an edge.
pub const ONE: u32 = 1 << 24;

pub const MAX_LEVEL: u32 = 64;

/// Levels are rounded up to this many fractional bits. The shortest segment is then two units long,
/// so no two vertices coincide.
const LEVEL_BITS: u32 = 16;

/// The bits that a step has beyond those of a position.
const STEP_BITS: u32 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Division {
    pub segments: u32,
    /// With [`LEVEL_BITS`] fractional bits. It is less than `segments` by under two.
    level: u32,
}

impl Division {
    /// Three segments, of which the outer two have no length.
    pub const CORNERS: Self = Self {
        segments: 3,
        level: 1 << LEVEL_BITS,
    };

    /// NaN counts as the lowest level.
    pub fn new(level: f32, spacing: Spacing) -> Self {
        let (lowest, highest) = match spacing {
            Spacing::Equal => (1.0, MAX_LEVEL as f32),
            Spacing::FractionalEven => (2.0, MAX_LEVEL as f32),
            Spacing::FractionalOdd => (1.0, MAX_LEVEL as f32 - 1.0),
        };
        let clamped = if level > lowest {
            level.min(highest)
        } else {
            lowest
        };
        let scaled = clamped * (1 << LEVEL_BITS) as f32;
        let floor = scaled as u32;
        let level = floor + u32::from((floor as f32) < scaled);
        let whole = level.div_ceil(1 << LEVEL_BITS);
        let (segments, level) = match spacing {
            Spacing::Equal => (whole, whole << LEVEL_BITS),
            Spacing::FractionalEven => (whole.next_multiple_of(2), level),
            Spacing::FractionalOdd => (whole | 1, level),
        };
        Self { segments, level }
    }

    /// An inner level of one counts as a little more, unless the whole patch is undivided.
    pub fn above_one(self, spacing: Spacing) -> Self {
        match self.segments {
            1 => Self::new(1.0 + f32::EPSILON, spacing),
            _ => self,
        }
    }

    /// The length of all segments but two. As the level rises from n - 2 to n, it falls from
    /// 1 / (n - 2) to 1 / n in a straight line, as it does in Direct3D.
    fn step(self) -> u64 {
        let (all, long) = (
            u64::from(self.segments),
            u64::from(self.segments.max(3) - 2),
        );
        let shortfall = (all << LEVEL_BITS) - u64::from(self.level);
        let numerator = u64::from(ONE) * ((long << LEVEL_BITS) + shortfall);
        (numerator << STEP_BITS >> LEVEL_BITS) / (all * long)
    }

    /// The number of the short segment, counted from either end. Each one that a rising level adds
    /// grows beside the next of the older ones, from the ends inwards, and then starts over. That is
    /// where Direct3D puts them.
    fn short_segment(self) -> u32 {
        let older = (self.segments / 2).saturating_sub(1);
        match older.checked_ilog2() {
            Some(round) if self.level != self.segments << LEVEL_BITS => {
                2 * (older - (1 << round)) + 1
            }
            _ => older,
        }
    }

    /// The ends of the segments, from 0 to [`ONE`]. They move smoothly as the level grows.
    pub fn positions(self) -> impl Fn(u32) -> u32 + Copy {
        let (step, short) = (self.step(), self.short_segment());
        let round = |fine: u64| ((fine + (1 << (STEP_BITS - 1))) >> STEP_BITS) as u32;
        let innermost = ONE / 2 - round(step / 2) * (self.segments % 2);
        move |vertex| {
            let from_end = vertex.min(self.segments - vertex);
            let distance = match from_end > short {
                true => innermost - round(u64::from(self.segments / 2 - from_end) * step),
                false => round(u64::from(from_end) * step),
            };
            if from_end == vertex {
                distance
            } else {
                ONE - distance
            }
        }
    }
}
