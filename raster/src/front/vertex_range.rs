//! Cuts a draw's vertices and instances into ranges that can be assembled apart from each other.

use super::{Topology, assembly::Indices};
use crate::Draw;
use std::ops::Range;

/// Part of one instance of a draw, or several whole instances.
#[derive(Clone, Debug)]
pub struct VertexRange {
    /// Counted from the draw's first instance.
    pub instances: Range<u32>,
    /// Counted from the draw's first vertex or index. It holds the primitives that end here.
    pub positions: Range<u32>,
    /// The strip that is under way at the first position.
    pub strip: Strip,
    /// It has no more primitives than this.
    pub primitives: u32,
}

/// A run of vertices with no restart in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Strip {
    pub position: u32,
    pub first_primitive_id: u32,
}

/// Yields the ranges of a draw in API order.
#[derive(Clone)]
pub struct VertexRanges {
    topology: Topology,
    /// Present if primitive restart is on.
    restarts: Option<Indices>,
    max_primitives: u32,
    count: u32,
    instances: Range<u32>,
    position: u32,
    strip: Strip,
}

impl VertexRanges {
    /// The draw has at least one vertex.
    pub fn new(draw: &Draw, topology: Topology, max_primitives: u32) -> Self {
        Self {
            topology,
            restarts: Indices::of(draw).filter(|_| draw.state.assembly.primitive_restart),
            max_primitives,
            count: draw.count,
            instances: 0..draw.instance_count,
            position: 0,
            strip: Strip::default(),
        }
    }

    /// Starts again, once all ranges have been taken.
    pub fn rewind(&mut self) {
        self.instances.start = 0;
    }

    fn advance_to(&mut self, end: u32) {
        if let Some(indices) = &self.restarts {
            indices.for_each_restart(self.position..end, |position| {
                let finished = self.topology.primitives(position - self.strip.position);
                self.strip = Strip {
                    position: position + 1,
                    first_primitive_id: self.strip.first_primitive_id + finished,
                };
            });
        }
        self.position = end;
    }
}

impl Iterator for VertexRanges {
    type Item = VertexRange;

    fn next(&mut self) -> Option<VertexRange> {
        let (first, step) = (self.instances.start, self.topology.step);
        let end = (self.count).min(self.position.saturating_add(self.max_primitives * step));
        let primitives = || (end - self.position).div_ceil(step);
        let instances = match self.instances.end - first {
            0 => return None,
            left @ 2.. if self.position == 0 && end == self.count => {
                left.min(self.max_primitives / primitives())
            }
            _ => 1,
        };
        let range = VertexRange {
            instances: first..first + instances,
            positions: self.position..end,
            strip: self.strip,
            primitives: primitives() * instances,
        };
        if end < self.count {
            self.advance_to(end);
        } else {
            (self.position, self.strip) = (0, Strip::default());
            self.instances.start += instances;
        }
        Some(range)
    }
}
