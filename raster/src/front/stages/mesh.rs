//! The mesh stage.
//!
//! If the shader has per-primitive outputs, each primitive gets a copy of its provoking vertex with
//! those outputs added. They are then flat values like any others, and setup knows nothing of meshes.

use super::{
    Job,
    task::Tasks,
    workgroups::{Grid, invocations},
};
use crate::{
    front::{selection::Selection, stream::Stream},
    invoke::{Caller, WORDS_PER_CALL},
    program::is_vertex_value,
};
use lanes::{
    LANES, Word,
    interface::{MeshBlock, Output, Shader},
    kernel,
    vector::*,
};
use std::ops::Range;

/// What a workgroup costs, in primitives.
pub fn cost(shader: &Shader) -> u32 {
    let mesh = &shader.interface.mesh;
    (mesh.max_primitives.max(mesh.max_vertices)).max(LANES as u32)
}

#[derive(Default)]
pub struct MeshStage {
    blocks: Vec<Word>,
    /// The columns of the per-primitive outputs that go into a record.
    flat_columns: Vec<usize>,
    record: Vec<Word>,
}

/// Reads a shader's output blocks.
struct Collector<'a> {
    mesh: &'a MeshBlock,
    corner_columns: [Option<usize>; 3],
    cull_column: Option<usize>,
    flat_columns: &'a [usize],
    provoking_corner: usize,
}

impl MeshStage {
    /// Runs a range of the workgroups that `tasks` asked for, or else of the draw's own.
    pub fn run(
        &mut self,
        job: &Job,
        caller: &mut Caller,
        tasks: Option<&Tasks>,
        range: Range<u32>,
        output: &mut Stream,
    ) {
        let Some(shader) = &job.program.stages.mesh else {
            return;
        };
        let mesh = &shader.interface.mesh;
        let is_flat = |output: &&Output| is_vertex_value(output);
        let flat = mesh.per_primitive.iter().filter(is_flat);
        self.flat_columns.clear();
        self.flat_columns
            .extend(flat.filter_map(|&output| mesh.primitive_column(output)));
        let size = mesh.topology.vertex_count();
        let collector = Collector {
            mesh,
            corner_columns: [0, 1, 2]
                .map(|corner| mesh.primitive_column(Output::VertexOfPrimitive(corner))),
            cull_column: mesh.primitive_column(Output::CullPrimitive),
            flat_columns: &self.flat_columns,
            provoking_corner: usize::from(job.draw.state.rasterization.provoking_vertex_last)
                * (size - 1),
        };
        output
            .vertices
            .reset(0, mesh.per_vertex.len() + self.flat_columns.len());
        output.primitives.reset(mesh.topology.into(), size);
        job.count(
            |statistics| &statistics.mesh_invocations,
            range.len() * invocations(shader),
        );

        let block_words = mesh.words();
        let per_call = (WORDS_PER_CALL / block_words).max(1);
        let mut run_grid = |size: [u32; 3], payload: &[u8], range: Range<u32>| {
            let grid = Grid {
                shader,
                size,
                block_words,
                payload,
            };
            for first in range.clone().step_by(per_call) {
                grid.run(
                    job,
                    caller,
                    first..range.end.min(first + per_call as u32),
                    &mut self.blocks,
                );
                let blocks = &self.blocks[..self.blocks.len() - 1];
                kernel!(
                    job.cpu,
                    |simd,
                     collector: &Collector,
                     blocks: &[Word],
                     record: &mut Vec<Word>,
                     output: &mut Stream| {
                        for block in blocks.chunks_exact(collector.mesh.words()) {
                            collector.collect(simd, block, record, output);
                        }
                    }
                )(&collector, blocks, &mut self.record, output);
            }
        };
        match tasks {
            Some(tasks) => (tasks.meshes.parents(range))
                .for_each(|(task, own)| run_grid(tasks.grid(task), tasks.payload(task), own)),
            None => run_grid(
                job.draw.workgroups,
                &bytemuck::bytes_of(&Word::ZERO)[..0],
                range,
            ),
        }
    }
}

impl Collector<'_> {
    #[inline(always)]
    fn collect<S: Simd>(
        &self,
        simd: S,
        block: &[Word],
        record: &mut Vec<Word>,
        output: &mut Stream,
    ) {
        let vertex_count = block[0].0[0].min(self.mesh.max_vertices);
        let primitive_count = block[0].0[1].min(self.mesh.max_primitives);
        let first_vertex = output.vertices.count() as u32;
        self.add_vertices(block, vertex_count as usize, output);
        let size = output.primitives.size;
        for word in 0..(primitive_count as usize).div_ceil(LANES) {
            let ids = Word::LANE_INDEX.u32(simd) + (word * LANES) as u32;
            let mut kept = ids.simd_lt(primitive_count);
            if let Some(column) = self.cull_column {
                kept &= block[column + word].u32(simd).simd_eq(0);
            }
            let mut corners = [U32::splat(simd, 0); 3];
            for (corner, column) in corners.iter_mut().zip(&self.corner_columns[..size]) {
                let index = column
                    .map_or(&Word::ZERO, |column| &block[column + word])
                    .u32(simd);
                kept &= index.simd_lt(vertex_count);
                *corner = index + first_vertex;
            }
            if kept.any_true() && !self.flat_columns.is_empty() {
                let provoking = &mut corners[self.provoking_corner];
                *provoking = self.add_flat_vertices(*provoking, &block[word..], record, output);
            }
            output.primitives.push_lanes(corners, ids, kept);
        }
    }

    #[inline(always)]
    fn add_vertices(&self, block: &[Word], count: usize, output: &mut Stream) {
        let (outputs, column_words) = (self.mesh.per_vertex.len(), self.mesh.vertex_column_words());
        for word in 0..count.div_ceil(LANES) {
            for (slot, value) in output.vertices.grow(1)[..outputs].iter_mut().enumerate() {
                *value = block[1 + slot * column_words + word];
            }
        }
    }

    /// Copies 16 vertices, gives them the values that `columns` start with, and returns the copies.
    #[inline(always)]
    fn add_flat_vertices<S: Simd>(
        &self,
        vertices: U32<S>,
        columns: &[Word],
        record: &mut Vec<Word>,
        output: &mut Stream,
    ) -> U32<S> {
        let selection = Selection::new(&output.vertices, vertices);
        record.clear();
        for slot in 0..self.mesh.per_vertex.len() {
            record.push(selection.get(slot).into());
        }
        for &column in self.flat_columns {
            record.push(columns[column]);
        }
        let first = output.vertices.count() as u32;
        output.vertices.grow(1).copy_from_slice(record);
        Word::LANE_INDEX.u32(vertices.simd) + first
    }
}
