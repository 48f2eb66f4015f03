//! The memory through which a stage sees whole primitives.
//!
//! A record cannot be indexed, and belongs to one batch. So the stages that read or make many
//! vertices use *blocks*: arrays of [`Word`](crate::Word)s that lie end to end at the addresses in
//! [`BlockMemory`](crate::call::BlockMemory). The shader checks every index. One that is out of
//! range reads zero and writes nothing.
//!
//! # Tessellation and geometry
//!
//! Each lane has a patch or primitive of its own, in a block as in a batch, so an access at a
//! uniform index is one vector move. Group `g` of a call reads input block `g`. Blocks are laid out
//! by [`Block`], and the caller fills all of an input block.
//!
//! | Stage | A group is | Batch `b` is | Records | Output blocks |
//! |---|---|---|---|---|
//! | Control | 16 patches | invocation `b` of each | None | One for each group |
//! | Evaluation | batches with the same patch in each lane | 16 points | As a vertex shader's | None |
//! | Geometry | 16 primitives | invocation `b` of each | None | One for each batch of each group |
//!
//! - **Control**: `batch_count` is the number of output vertices, which is also the number of rows
//!   in an output block. The caller zeroes the output blocks.
//! - **Evaluation**: a large patch is one group of many batches, whose block has that patch in
//!   every lane. A batch that spans patches is a group of its own, whose block has in each lane the
//!   patch of that lane's point. The live mask is the record's.
//! - **Geometry**: `batch_count` is [`GeometryModes::invocations`](super::GeometryModes), and an
//!   output block has `max_vertices` rows. A lane's `n`th vertex, on whatever stream, is in row `n`,
//!   and those beyond the last row are dropped. The shader writes [`Output::VertexCount`] in all 16
//!   lanes, and every entry of each vertex that it counts. It leaves the rest as it was.
//!
//! # Task and mesh
//!
//! These are called as compute shaders are: with no records, with shared memory, and with groups
//! that step along x. Each group has an output block, which the caller zeroes.
//!
//! - **Task**: the block has [`Interface::task_words`](super::Interface::task_words) words. Lanes 0
//!   to 2 of the first are the operands of `OpEmitMeshTasksEXT`, unchecked. The payload follows it.
//! - **Mesh**: all groups of a call read one payload, at `inputs`. The block is a [`MeshBlock`].

use super::{Output, Topology};
use crate::LANES;
use serde::{Deserialize, Serialize};

/// The live mask, a word for each of `per_primitive`, then for each vertex a *row* with a word for
/// each of `per_vertex`. The live mask of an output block is not used.
///
/// An input is named by the output of the stage before that feeds it, and is zero if there is none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Block {
    /// Patch variables and tessellation levels, or a geometry shader's [`Output::VertexCount`]. In
    /// an input block, [`Varying::PrimitiveId`](super::Varying) asks for the primitive's own ID.
    pub per_primitive: Vec<Output>,
    pub per_vertex: Vec<Output>,
}

impl Block {
    /// Where the row of a vertex starts.
    pub fn row(&self, vertex: usize) -> usize {
        1 + self.per_primitive.len() + vertex * self.per_vertex.len()
    }

    /// The length of a block with so many vertices.
    pub fn words(&self, vertex_count: usize) -> usize {
        self.row(vertex_count)
    }

    /// The place in the block of a value that a primitive has once.
    pub fn primitive_slot(&self, wanted: Output) -> Option<usize> {
        Some(1 + position(&self.per_primitive, wanted)?)
    }

    /// The place of a value within each row.
    pub fn vertex_slot(&self, wanted: Output) -> Option<usize> {
        position(&self.per_vertex, wanted)
    }
}

/// What one mesh workgroup makes: a word of counts, a *column* for each of `per_vertex`, then one
/// for each of `per_primitive`.
///
/// A column has the 32-bit values of all vertices or primitives side by side, in whole words. Lanes
/// 0 and 1 of the first word are the numbers of vertices and primitives, which the shader holds to
/// their maxima. It does not check [`Output::VertexOfPrimitive`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MeshBlock {
    /// Points, lines or triangles.
    pub topology: Topology,
    pub max_vertices: u32,
    pub max_primitives: u32,
    pub per_vertex: Vec<Output>,
    /// A fragment shader reads these varyings as it does any flat one.
    pub per_primitive: Vec<Output>,
}

impl MeshBlock {
    pub fn vertex_column_words(&self) -> usize {
        (self.max_vertices as usize).div_ceil(LANES)
    }

    pub fn primitive_column_words(&self) -> usize {
        (self.max_primitives as usize).div_ceil(LANES)
    }

    /// Where the column of an output of the vertices starts.
    pub fn vertex_column(&self, wanted: Output) -> Option<usize> {
        Some(1 + position(&self.per_vertex, wanted)? * self.vertex_column_words())
    }

    /// Where the column of an output of the primitives starts.
    pub fn primitive_column(&self, wanted: Output) -> Option<usize> {
        Some(self.after_primitive_columns(position(&self.per_primitive, wanted)?))
    }

    pub fn words(&self) -> usize {
        self.after_primitive_columns(self.per_primitive.len())
    }

    fn after_primitive_columns(&self, count: usize) -> usize {
        1 + self.per_vertex.len() * self.vertex_column_words()
            + count * self.primitive_column_words()
    }
}

fn position(list: &[Output], wanted: Output) -> Option<usize> {
    list.iter().position(|&output| output == wanted)
}
