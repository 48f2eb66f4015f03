//! The primitive topologies, as a table.

use crate::DrawState;
use ash::vk::PrimitiveTopology;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Point,
    Line,
    Triangle,
}

/// Primitive `n` of a strip or list takes `size` vertices, from vertex `n * step`.
#[derive(Clone, Copy, Debug)]
pub struct Topology {
    pub kind: Kind,
    pub size: u32,
    pub step: u32,
    /// Which of those are its corners, for even and for odd primitives. A triangle starts with its
    /// provoking vertex, and keeps its winding.
    pub corners: [[u8; 3]; 2],
    /// Corner 0 stands for the first vertex of the fan.
    pub is_fan: bool,
}

impl Topology {
    pub fn of(state: &DrawState) -> Self {
        use Kind::*;
        let by_provoking_vertex = |first, last| match state.rasterization.provoking_vertex_last {
            false => first,
            true => last,
        };
        let topology = state.assembly.topology;
        let (kind, size, step, corners) = match topology {
            PrimitiveTopology::LINE_LIST => (Line, 2, 2, [[0, 1, 0]; 2]),
            PrimitiveTopology::LINE_STRIP => (Line, 2, 1, [[0, 1, 0]; 2]),
            PrimitiveTopology::LINE_LIST_WITH_ADJACENCY => (Line, 4, 4, [[1, 2, 1]; 2]),
            PrimitiveTopology::LINE_STRIP_WITH_ADJACENCY => (Line, 4, 1, [[1, 2, 1]; 2]),
            PrimitiveTopology::TRIANGLE_LIST => (
                Triangle,
                3,
                3,
                by_provoking_vertex([[0, 1, 2]; 2], [[2, 0, 1]; 2]),
            ),
            PrimitiveTopology::TRIANGLE_STRIP => {
                let corners = by_provoking_vertex([[0, 1, 2], [0, 2, 1]], [[2, 0, 1], [2, 1, 0]]);
                (Triangle, 3, 1, corners)
            }
            PrimitiveTopology::TRIANGLE_FAN => (
                Triangle,
                3,
                1,
                by_provoking_vertex([[1, 2, 0]; 2], [[2, 0, 1]; 2]),
            ),
            PrimitiveTopology::TRIANGLE_LIST_WITH_ADJACENCY => (
                Triangle,
                6,
                6,
                by_provoking_vertex([[0, 2, 4]; 2], [[4, 0, 2]; 2]),
            ),
            PrimitiveTopology::TRIANGLE_STRIP_WITH_ADJACENCY => {
                let corners = by_provoking_vertex([[0, 2, 4], [0, 4, 2]], [[4, 0, 2], [4, 2, 0]]);
                (Triangle, 6, 2, corners)
            }
            _ => (Point, 1, 1, [[0; 3]; 2]),
        };
        Self {
            kind,
            size,
            step,
            corners,
            is_fan: topology == PrimitiveTopology::TRIANGLE_FAN,
        }
    }

    /// How many whole primitives a run of `vertices` makes.
    pub fn primitives(&self, vertices: u32) -> u32 {
        vertices
            .checked_sub(self.size)
            .map_or(0, |spare| spare / self.step + 1)
    }

    pub fn is_strip(&self) -> bool {
        self.step < self.size
    }
}
