//! Walks the blocks of primitives, and lists those that have a sample inside.
//!
//! Whether a small primitive covers a block is as good as random, so nothing here branches on it.
//! The early tests and the packing of quads follow as loops of their own over the list, where the
//! CPU can overlap the work on many blocks.

use super::{
    Context, Workspace,
    block::{BLOCK_SIZE, BLOCKS_PER_ROW, Block, Bounds, TILE_RECT},
    early,
    edges::Edges,
    queue::Coverage,
};
use crate::{
    primitive::{Primitive, STIPPLE_PHASE_SCALE, Shape},
    shuffle::{lanes_of, prefetch, set_bits},
};
use lanes::{Cpu, call::MAX_SAMPLES, kernel, vector::*};

/// With up to this many blocks, testing each is quicker than sorting them first.
const FEW_BLOCKS: usize = 6;

/// The list is emptied once it is this long.
const LONG_LIST: usize = 48;

/// How many primitives ahead to prefetch.
const LOOKAHEAD: usize = 8;

/// What a primitive covers of one block.
#[derive(Clone, Copy, Default)]
pub struct Fragment {
    /// Before the early tests.
    pub rasterized: Coverage,
    pub coverage: Coverage,
    /// The lanes with any sample in `coverage`.
    pub pixels: u16,
    pub primitive: u16,
    pub block: Block,
}

/// Fragments in API order, with room for one more row of blocks than a long list has.
pub struct FragmentList {
    fragments: [Fragment; LONG_LIST + BLOCKS_PER_ROW],
}

impl Default for FragmentList {
    fn default() -> Self {
        Self {
            fragments: [Fragment::default(); _],
        }
    }
}

/// Takes the primitives at `indices` as far as the queue, which is shaded whenever it is full.
pub fn cover(
    context: &Context,
    list: &mut FragmentList,
    workspace: &mut Workspace,
    indices: &[u16],
) {
    let cpu = context.pass.cpu;
    let is_triangle = context.primitives[usize::from(indices[0])].shape == Shape::Triangle;
    let pattern = &context.stage.pattern;
    let kernel = match (is_triangle, pattern.count) {
        (true, _) if pattern.is_one_centred_sample() => walk_kernel::<3, 1>(cpu),
        (true, ..=4) => walk_kernel::<3, 4>(cpu),
        (true, _) => walk_kernel::<3, MAX_SAMPLES>(cpu),
        (false, _) => walk_kernel::<4, MAX_SAMPLES>(cpu),
    };
    kernel(context, list, workspace, indices);
}

fn walk_kernel<const EDGES: usize, const SAMPLES: usize>(
    cpu: Cpu,
) -> fn(&Context, &mut FragmentList, &mut Workspace, &[u16]) {
    kernel!(cpu, |simd,
                  context: &Context,
                  list: &mut FragmentList,
                  workspace: &mut Workspace,
                  indices: &[u16]| {
        let mut walker = Walker::<_, EDGES, SAMPLES> {
            simd,
            context,
            list,
            length: 0,
            workspace,
        };
        for (position, &index) in indices.iter().enumerate() {
            if let Some(&later) = indices.get(position + LOOKAHEAD) {
                prefetch(&context.primitives[usize::from(later)]);
            }
            walker.walk(index);
        }
        walker.pass_on_from(1);
    })
}

struct Walker<'a, S: Simd, const EDGES: usize, const SAMPLES: usize> {
    simd: S,
    context: &'a Context<'a>,
    list: &'a mut FragmentList,
    length: usize,
    workspace: &'a mut Workspace,
}

impl<S: Simd, const EDGES: usize, const SAMPLES: usize> Walker<'_, S, EDGES, SAMPLES> {
    #[inline(always)]
    fn walk(&mut self, index: u16) {
        let Self { simd, context, .. } = *self;
        let (pattern, primitive) = (
            &context.stage.pattern,
            &context.primitives[usize::from(index)],
        );
        let rect = primitive
            .rect()
            .relative_to(context.origin)
            .intersect(TILE_RECT);
        let (blocks, bounds) = (rect.cells(BLOCK_SIZE), Bounds::new(rect));
        let edges = Edges::<S, EDGES, SAMPLES>::new(simd, primitive, context.origin, pattern);
        if blocks.area() <= FEW_BLOCKS {
            let (mut column, mut row) = (blocks.left, blocks.top);
            for _ in 0..blocks.area() {
                let block = Block::new(column, row);
                self.add(index, block, bounds.lanes(block), Some(&edges));
                let wraps = column + 1 == blocks.right;
                column = std::hint::select_unpredictable(wraps, blocks.left, column + 1);
                row += i32::from(wraps);
            }
            return self.pass_on_from(LONG_LIST);
        }
        let test = edges.block_test(simd, pattern);
        let columns = ((1 << blocks.right) - (1 << blocks.left)) as u16;
        for row in blocks.top..blocks.bottom {
            let (touched, inside) = test.classify(simd, row);
            // The blocks of one primitive may come in any order.
            for column in set_bits((columns & touched & !inside).into()) {
                let block = Block::new(column as i32, row);
                self.add(index, block, bounds.lanes(block), Some(&edges));
            }
            for column in set_bits((columns & inside).into()) {
                let block = Block::new(column as i32, row);
                self.add(index, block, bounds.lanes(block), None);
            }
            self.pass_on_from(LONG_LIST);
        }
    }

    /// Lists the samples of `lanes` that are inside the edges, if there are any.
    #[inline(always)]
    fn add(
        &mut self,
        primitive: u16,
        block: Block,
        lanes: u16,
        edges: Option<&Edges<S, EDGES, SAMPLES>>,
    ) {
        let stage = self.context.stage;
        let (mut coverage, mut pixels) = (Coverage::default(), 0);
        for sample in (0..Edges::<S, EDGES, SAMPLES>::count(&stage.pattern)).rev() {
            let mut lanes = lanes & stage.sample_lanes[sample];
            if let Some(edges) = edges {
                lanes &= edges.covered(self.simd, block, sample);
            }
            if EDGES == 4 && stage.is_stippled {
                lanes &= self.stipple(
                    &self.context.primitives[usize::from(primitive)],
                    block,
                    sample,
                );
            }
            coverage.push(lanes);
            pixels |= lanes;
        }
        self.list.fragments[self.length] = Fragment {
            rasterized: coverage,
            coverage,
            pixels,
            primitive,
            block,
        };
        self.length += usize::from(pixels != 0);
    }

    /// Empties the list if it has at least `length` fragments.
    #[inline(always)]
    fn pass_on_from(&mut self, length: usize) {
        if self.length >= length {
            early::test_and_queue(
                self.context,
                self.workspace,
                &mut self.list.fragments[..self.length],
            );
            self.length = 0;
        }
    }

    /// The lanes whose bit of the stipple pattern is set.
    #[inline(always)]
    fn stipple(&self, primitive: &Primitive, block: Block, sample: usize) -> u16 {
        let Self { simd, context, .. } = *self;
        let (planes, rasterization) = (&primitive.planes, &context.draw.state.rasterization);
        let [step_x, step_y] = match primitive.shape {
            Shape::BresenhamLine => planes.weight_steps[1],
            _ => planes.weight_steps[0].map(|step| step * planes.line_length()),
        };
        let position = match primitive.shape {
            Shape::Parallelogram => context.stage.pattern.positions[sample],
            _ => [0.5; 2],
        };
        let [x, y] = planes.offsets(block.pixels(simd, context.origin), position);
        let phase = f32::from(primitive.stipple_phase) / STIPPLE_PHASE_SCALE;
        let counter = clamp(x * step_x + y * step_y + phase, 0.0, (1 << 20) as f32);
        let bit = (counter / rasterization.stipple_factor()).to_int::<I32<S>>() & 15;
        let pattern = I32::splat(simd, rasterization.line_stipple_pattern.into());
        lanes_of(((pattern >> bit) & 1).simd_eq(1))
    }
}
