//! Walks a primitive's blocks: coverage, stipple, the sample mask and the early tests.

use super::{
    Context, Workspace,
    block::{BLOCK_SIZE, LANE_X, LANE_Y, TILE_RECT, block_index, lanes_within},
    depth_stencil::{Fragments, depth_at},
    edges::Edges,
    queue::Fragment,
    shade,
    stage::EarlyTests,
};
use crate::{
    Rasterization,
    pass::{DEPTH, STENCIL},
    primitive::{Primitive, STIPPLE_PHASE_SCALE, Shape},
    shuffle::{lanes_of, mask_of, set_bits},
};
use lanes::{Cpu, Word, call::MAX_SAMPLES, kernel, vector::*};

/// With up to this many blocks, testing each is quicker than sorting them first.
const FEW_BLOCKS: usize = 6;

/// Queues the fragments of the primitives at `indices`, and shades whenever the queue is full.
pub fn cover(context: &Context, workspace: &mut Workspace, indices: &[u16]) {
    let cpu = context.pass.cpu;
    let is_triangle = context.primitives[usize::from(indices[0])].shape == Shape::Triangle;
    let kernel = match (is_triangle, context.stage.pattern.count) {
        (true, 1) => cover_kernel::<3, 1>(cpu),
        (true, 2..=4) => cover_kernel::<3, 4>(cpu),
        (true, _) => cover_kernel::<3, MAX_SAMPLES>(cpu),
        (false, _) => cover_kernel::<4, MAX_SAMPLES>(cpu),
    };
    kernel(context, workspace, indices);
}

fn cover_kernel<const EDGES: usize, const SAMPLES: usize>(
    cpu: Cpu,
) -> fn(&Context, &mut Workspace, &[u16]) {
    kernel!(cpu, |simd,
                  context: &Context,
                  workspace: &mut Workspace,
                  indices: &[u16]| {
        for &index in indices {
            cover_primitive::<_, EDGES, SAMPLES>(simd, context, workspace, index);
        }
    })
}

#[inline(always)]
fn cover_primitive<S: Simd, const EDGES: usize, const SAMPLES: usize>(
    simd: S,
    context: &Context,
    workspace: &mut Workspace,
    index: u16,
) {
    let (stage, primitive) = (context.stage, &context.primitives[usize::from(index)]);
    let rect = primitive
        .rect()
        .relative_to(context.origin)
        .intersect(TILE_RECT);
    let blocks = rect.cells(BLOCK_SIZE);
    let columns = ((1 << blocks.right) - (1 << blocks.left)) as u16;
    let edges = Edges::<S, EDGES, SAMPLES>::new(simd, primitive, context.origin, stage.pattern);
    let block_test = if blocks.area() > FEW_BLOCKS {
        Some(edges.block_test(simd, stage.pattern))
    } else {
        None
    };
    let samples = Edges::<S, EDGES, SAMPLES>::count(stage.pattern);
    workspace.queue.start_primitive();

    for row in blocks.top..blocks.bottom {
        let (touched, inside) = match &block_test {
            Some(test) => test.classify(simd, row),
            None => (u16::MAX, 0),
        };
        for column in set_bits((touched & columns).into()) {
            let is_inside = inside >> column & 1 != 0;
            let block = Block {
                context,
                primitive,
                column: column as i32,
                row,
            };
            let bounded = lanes_within(rect, block.column, row);
            let mut fragment = Fragment::default();
            for sample in (0..samples).rev() {
                let mut lanes = bounded & stage.sample_lanes[sample];
                if !is_inside {
                    lanes &= edges.covered(simd, block.column, row, sample);
                }
                if EDGES == 4 && stage.is_stippled {
                    lanes &= block.stipple(simd, sample, &context.draw.state.rasterization);
                }
                fragment.rasterized.push(lanes);
                if stage.early_tests != EarlyTests::None && lanes != 0 {
                    lanes = block.test(simd, workspace, sample, lanes);
                }
                fragment.coverage.push(lanes);
                fragment.pixels |= lanes;
            }
            if fragment.pixels != 0 {
                emit(
                    context,
                    workspace,
                    index,
                    block_index(block.column, row),
                    &fragment,
                );
            }
        }
    }
}

#[inline(always)]
fn emit(
    context: &Context,
    workspace: &mut Workspace,
    primitive: u16,
    block: usize,
    fragment: &Fragment,
) {
    let stage = context.stage;
    if stage.counts_early && context.draw.occlusion.is_some() {
        workspace.samples_passed += fragment.coverage.count();
    }
    if let Some(capacity) = stage.batches_per_call {
        workspace.queue.push(primitive, block, fragment);
        if workspace.queue.is_full(capacity) {
            shade::drain(context, workspace);
        }
    }
}

/// One block of one primitive.
struct Block<'a> {
    context: &'a Context<'a>,
    primitive: &'a Primitive,
    column: i32,
    row: i32,
}

impl Block<'_> {
    /// How far a position in each pixel is from the primitive's origin.
    #[inline(always)]
    fn offsets<S: Simd>(&self, simd: S, position: [f32; 2]) -> [F32<S>; 2] {
        let ([left, top], origin) = (self.context.origin, &self.primitive.planes.origin);
        let x: F32<S> = (LANE_X.i32(simd) + (left + self.column * BLOCK_SIZE)).to_float();
        let y: F32<S> = (LANE_Y.i32(simd) + (top + self.row * BLOCK_SIZE)).to_float();
        [x + (position[0] - origin[0]), y + (position[1] - origin[1])]
    }

    /// The lanes whose bit of the stipple pattern is set.
    #[inline(always)]
    fn stipple<S: Simd>(&self, simd: S, sample: usize, rasterization: &Rasterization) -> u16 {
        let Primitive { planes, shape, .. } = self.primitive;
        let [step_x, step_y] = match shape {
            Shape::BresenhamLine => planes.weight_steps[1],
            _ => planes.weight_steps[0].map(|step| step * planes.line_length()),
        };
        let [x, y] = match shape {
            Shape::Parallelogram => {
                self.offsets(simd, self.context.stage.pattern.positions[sample])
            }
            _ => self.offsets(simd, [0.5; 2]),
        };
        let phase = f32::from(self.primitive.stipple_phase) / STIPPLE_PHASE_SCALE;
        let counter = clamp(x * step_x + y * step_y + phase, 0.0, (1 << 20) as f32);
        let bit = (counter / rasterization.stipple_factor()).to_int::<I32<S>>() & 15;
        let pattern = I32::splat(simd, rasterization.line_stipple_pattern.into());
        lanes_of(((pattern >> bit) & 1).simd_eq(1))
    }

    /// Runs the early tests on one sample, and returns the lanes that pass.
    #[inline(always)]
    fn test<S: Simd>(&self, simd: S, workspace: &mut Workspace, sample: usize, lanes: u16) -> u16 {
        let (context, planes) = (self.context, &self.primitive.planes);
        let (stage, tests) = (context.stage, &context.stage.tests);
        let offsets = self.offsets(simd, stage.pattern.positions[sample]);
        let steps = [
            F32::splat(simd, planes.depth_steps[0]),
            F32::splat(simd, planes.depth_steps[1]),
        ];
        let depth = depth_at(F32::splat(simd, planes.origin[2]), steps, offsets);
        let depth = tests.encode(depth, context.depth_range);

        let block = block_index(self.column, self.row);
        let [.., depths, stencils] = &mut workspace.tile.planes;
        let depth_index = block * tests.depth_stride + sample;
        if let EarlyTests::Depth { write } = stage.early_tests {
            let stored = &mut depths[depth_index];
            let passed = lanes & tests.compare_depth(depth, stored.u32(simd));
            if write {
                *stored = mask_of(simd, passed).select(depth, stored.u32(simd)).into();
            }
            return passed;
        }
        let fragments = Fragments {
            depth: depth.into(),
            stencil_reference: None,
            front: self.primitive.face.is_front(),
            lanes,
        };
        let [mut no_depth, mut no_stencil] = [Word::ZERO; 2];
        let depth = if stage.uses(DEPTH) {
            &mut depths[depth_index]
        } else {
            &mut no_depth
        };
        let stencil = if stage.uses(STENCIL) {
            &mut stencils[block * tests.stencil_stride + sample]
        } else {
            &mut no_stencil
        };
        tests.run(context.pass.cpu, &fragments, depth, stencil)
    }
}
