//! The primitive topologies, as a table.

use crate::{DrawState, program::Stages};
use ash::vk::PrimitiveTopology;
use lanes::interface::{self, MAX_PATCH_VERTICES};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Point,
    Line,
    Triangle,
}

impl Kind {
    pub fn vertex_count(self) -> usize {
        self as usize + 1
    }
}

impl From<interface::Topology> for Kind {
    fn from(topology: interface::Topology) -> Self {
        use interface::Topology::*;
        match topology {
            Points => Self::Point,
            Lines | LinesWithAdjacency => Self::Line,
            Triangles | TrianglesWithAdjacency => Self::Triangle,
        }
    }
}

/// How a primitive's vertices are found besides by its corners.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    /// It takes all of its vertices in order, and shares none.
    List,
    Corners,
    /// Corner 0 stands for the first vertex of the fan.
    Fan,
    /// Each corner is followed by the vertex across the next edge, which may lie outside the span.
    AdjacentStrip,
}

/// Primitive `n` of a strip or list spans `size` vertices, from vertex `n * step`.
#[derive(Clone, Copy, Debug)]
pub struct Topology {
    pub kind: Kind,
    pub size: u32,
    pub step: u32,
    /// Which of those it takes, for even and for odd primitives. The order keeps the winding, and
    /// puts the provoking vertex first or last.
    pub corners: [&'static [u8]; 2],
    pub linkage: Linkage,
}

impl Topology {
    /// What input assembly makes for the stage after the vertex shader.
    pub fn of(state: &DrawState, stages: &Stages) -> Self {
        if stages.tessellation.is_some() {
            let size = state.tessellation.patch_control_points;
            return Self::list(Kind::Point, size.clamp(1, MAX_PATCH_VERTICES as u32));
        }
        let topology = Self::without_adjacency(state);
        if topology.taken() == topology.size as usize || !stages.reads_adjacency() {
            return topology;
        }
        let linkage = match (topology.is_strip(), topology.kind) {
            (false, _) => Linkage::List,
            (true, Kind::Triangle) => Linkage::AdjacentStrip,
            (true, _) => {
                return Self {
                    corners: [&[0, 1, 2, 3]; 2],
                    ..topology
                };
            }
        };
        Self {
            linkage,
            ..topology
        }
    }

    fn without_adjacency(state: &DrawState) -> Self {
        use {Kind::*, Linkage::*, PrimitiveTopology as Vulkan};
        let last = state.rasterization.provoking_vertex_last;
        let (kind, size, step, linkage, corners): (_, _, _, _, [&[u8]; 2]) = match state
            .assembly
            .topology
        {
            Vulkan::LINE_LIST => return Self::list(Line, 2),
            Vulkan::TRIANGLE_LIST => return Self::list(Triangle, 3),
            Vulkan::LINE_STRIP => (Line, 2, 1, Corners, [&[0, 1]; 2]),
            Vulkan::LINE_LIST_WITH_ADJACENCY => (Line, 4, 4, Corners, [&[1, 2]; 2]),
            Vulkan::LINE_STRIP_WITH_ADJACENCY => (Line, 4, 1, Corners, [&[1, 2]; 2]),
            Vulkan::TRIANGLE_STRIP if last => (Triangle, 3, 1, Corners, [&[0, 1, 2], &[1, 0, 2]]),
            Vulkan::TRIANGLE_STRIP => (Triangle, 3, 1, Corners, [&[0, 1, 2], &[0, 2, 1]]),
            Vulkan::TRIANGLE_FAN if last => (Triangle, 3, 1, Fan, [&[0, 1, 2]; 2]),
            Vulkan::TRIANGLE_FAN => (Triangle, 3, 1, Fan, [&[1, 2, 0]; 2]),
            Vulkan::TRIANGLE_LIST_WITH_ADJACENCY => (Triangle, 6, 6, Corners, [&[0, 2, 4]; 2]),
            Vulkan::TRIANGLE_STRIP_WITH_ADJACENCY if last => {
                (Triangle, 6, 2, Corners, [&[0, 2, 4], &[2, 0, 4]])
            }
            Vulkan::TRIANGLE_STRIP_WITH_ADJACENCY => {
                (Triangle, 6, 2, Corners, [&[0, 2, 4], &[0, 4, 2]])
            }
            _ => return Self::list(Point, 1),
        };
        Self {
            kind,
            size,
            step,
            corners,
            linkage,
        }
    }

    fn list(kind: Kind, size: u32) -> Self {
        Self {
            kind,
            size,
            step: size,
            corners: [&[]; 2],
            linkage: Linkage::List,
        }
    }

    /// How many vertices an assembled primitive has.
    pub fn taken(&self) -> usize {
        match self.linkage {
            Linkage::List | Linkage::AdjacentStrip => self.size as usize,
            _ => self.corners[0].len(),
        }
    }

    /// How many whole primitives a run of `vertices` makes.
    pub fn primitives(&self, vertices: u32) -> u32 {
        vertices
            .checked_sub(self.size)
            .map_or(0, |spare| spare / self.step + 1)
    }

    /// How many vertices before and after its span a primitive may take.
    pub fn reach(&self) -> u32 {
        2 * u32::from(self.linkage == Linkage::AdjacentStrip)
    }

    pub fn is_strip(&self) -> bool {
        self.step < self.size
    }
}
