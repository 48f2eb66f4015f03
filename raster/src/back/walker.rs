//! Lists the fragments of a primitive of any size and shape.
//!
//! A row of 16 blocks is classified at once. The blocks that are wholly inside lie side by side,
//! and are listed with vector stores. Only those along the edges are tested lane by lane.

use super::{
    Context,
    block::{BLOCK_SIZE, BLOCKS_PER_ROW, BLOCKS_PER_TILE, Block, Bounds, TILE_RECT},
    conservative,
    edges::Edges,
    fragments::{Coverage, Fragment, FragmentList, Samples},
};
use crate::{
    primitive::{Primitive, STIPPLE_PHASE_SCALE, Shape},
    rect::Rect,
    samples::ANY_SAMPLES,
    shuffle::lanes_of,
};
use lanes::{Cpu, kernel, simd::u64x8, vector::*};

/// With up to this many blocks, testing each is quicker than classifying them first.
const FEW_BLOCKS: usize = 4;

/// One bit for each block of a tile.
type BlockSet = [u64; BLOCKS_PER_TILE / 64];

pub fn walk(context: &Context, list: &mut FragmentList, source: usize) {
    let (cpu, shape) = (
        context.pass.cpu,
        context.sources[source].primitive.details.shape,
    );
    let kernel = match (shape, context.stage.pattern.class()) {
        (Shape::Triangle, 1) => walk_kernel::<3, 1>(cpu),
        (Shape::Triangle, 4) => walk_kernel::<3, 4>(cpu),
        (Shape::Triangle, _) => walk_kernel::<3, ANY_SAMPLES>(cpu),
        (Shape::Hull, _) => conservative::walk_kernel(cpu),
        (_, 1) => walk_kernel::<4, 1>(cpu),
        (_, _) => walk_kernel::<4, ANY_SAMPLES>(cpu),
    };
    context.prefetch_for(source);
    kernel(context, list, source);
}

fn walk_kernel<const EDGES: usize, const SAMPLES: usize>(
    cpu: Cpu,
) -> fn(&Context, &mut FragmentList, usize) {
    kernel!(cpu, |simd,
                  context: &Context,
                  list: &mut FragmentList,
                  source: usize| {
        let primitive = context.sources[source].primitive;
        let rect = primitive.rect().relative_to(context.origin);
        let pattern = &context.stage.pattern;
        let walker = Walker::<_, EDGES, SAMPLES> {
            simd,
            context,
            primitive,
            source: source as u16,
            rect: rect.intersect(TILE_RECT),
            edges: Edges::new(simd, primitive, context.origin, pattern),
        };
        if !walker.edges.miss(walker.rect) {
            let partial = walker.list_whole_blocks(list);
            walker.list_partial_blocks(partial, list);
        }
    })
}

struct Walker<'a, S: Simd, const EDGES: usize, const SAMPLES: usize> {
    simd: S,
    context: &'a Context<'a>,
    primitive: &'a Primitive,
    source: u16,
    /// The primitive's bounds within the tile.
    rect: Rect,
    edges: Edges<S, EDGES, SAMPLES>,
}

/// One bit for each of `start..end`.
#[inline(always)]
fn bits(start: i32, end: i32) -> u16 {
    (u32::MAX << start & !(u32::MAX << end)) as u16
}

impl<S: Simd, const EDGES: usize, const SAMPLES: usize> Walker<'_, S, EDGES, SAMPLES> {
    #[inline(always)]
    fn is_stippled(&self) -> bool {
        EDGES == 4 && self.context.stage.is_stippled
    }

    /// Returns the other blocks that may have a sample inside.
    #[inline(always)]
    fn list_whole_blocks(&self, list: &mut FragmentList) -> BlockSet {
        let (simd, blocks) = (self.simd, self.rect.cells(BLOCK_SIZE));
        let columns = bits(blocks.left, blocks.right);
        let mut partial = BlockSet::default();
        let mut add_partial = |row: i32, columns: u16| {
            partial[row as usize / 4 % 4] |= u64::from(columns) << (row % 4 * 16);
        };
        if blocks.area() <= FEW_BLOCKS {
            (blocks.top..blocks.bottom).for_each(|row| add_partial(row, columns));
            return partial;
        }
        let uncut = self.rect.inner_cells(BLOCK_SIZE);
        let uncut_rows = bits(uncut.top, uncut.bottom) * u16::from(!self.is_stippled());
        let uncut_columns = bits(uncut.left, uncut.right);
        let (test, start) = (self.edges.block_test(simd), list.length);
        let steps = u64x8::load_array(simd, [0, 4, 8, 12, 16, 20, 24, 28]);
        let spare: &mut [u64] = bytemuck::cast_slice_mut(&mut list.fragments);
        let mut length = start;
        for row in blocks.top..blocks.bottom {
            let (touched, inside) = test.classify(simd, row);
            let inside = inside & (uncut_columns * (uncut_rows >> row & 1));
            add_partial(row, columns & touched & !inside);
            let block = Block::new(inside.trailing_zeros() as i32, row);
            let first: u64 = bytemuck::cast(Fragment::new(block, self.source, u16::MAX));
            let (left, right) = spare[length..][..BLOCKS_PER_ROW].split_at_mut(8);
            (steps + first).store_slice(left);
            (steps + (first + 32)).store_slice(right);
            length += inside.count_ones() as usize;
        }
        list.length = length;
        if SAMPLES > 1 {
            let coverage = self.context.stage.sample_lanes;
            list.samples[start..length].fill(Samples {
                coverage,
                rasterized: coverage,
            });
        }
        partial
    }

    #[inline(always)]
    fn list_partial_blocks(&self, blocks: BlockSet, list: &mut FragmentList) {
        let (bounds, stage) = (Bounds::new(self.rect), self.context.stage);
        let (fragments, samples) = (&mut list.fragments[..], &mut list.samples[..]);
        let mut length = list.length;
        for (quarter, mut left) in (0..).zip(blocks) {
            while left != 0 {
                let block = Block::new(left.trailing_zeros() as i32, 4 * quarter);
                left &= left - 1;
                let mut lanes = 0u128;
                for sample in (0..self.edges.sample_count()).rev() {
                    let mut covered = self.edges.covered(self.simd, block, sample);
                    if self.is_stippled() {
                        covered &= stipple(self.simd, self.context, self.primitive, block, sample);
                    }
                    lanes = lanes << 16 | u128::from(covered & bounds.lanes(block));
                }
                let mut pixels = lanes as u16;
                if SAMPLES > 1 {
                    let coverage = stage
                        .sample_lanes
                        .intersection(bytemuck::cast::<_, Coverage>(lanes));
                    samples[length] = Samples {
                        coverage,
                        rasterized: coverage,
                    };
                    pixels = coverage.pixels();
                }
                fragments[length] = Fragment::new(block, self.source, pixels);
                length += usize::from(pixels != 0);
            }
        }
        list.length = length;
    }
}

/// The lanes whose bit of the stipple pattern is set.
#[inline(always)]
pub fn stipple<S: Simd>(
    simd: S,
    context: &Context,
    primitive: &Primitive,
    block: Block,
    sample: usize,
) -> u16 {
    let (planes, rasterization) = (&primitive.planes, &context.draw.state.rasterization);
    let [step_x, step_y] = match primitive.details.shape {
        Shape::BresenhamLine => planes.weight_steps[1],
        _ => planes.weight_steps[0].map(|step| step * planes.line_length()),
    };
    let shift = match primitive.details.shape {
        Shape::Parallelogram => context.stage.pattern.offset(sample),
        _ => [0.0; 2],
    };
    let [x, y] = planes.offsets(context.grid.centres(simd, block));
    let phase = f32::from(primitive.details.stipple_phase) / STIPPLE_PHASE_SCALE;
    let counter = (x + shift[0]) * step_x + (y + shift[1]) * step_y + phase;
    let counter = clamp(counter, 0.0, (1 << 20) as f32);
    let bit = (counter / rasterization.stipple_factor()).to_integer() & 15;
    let pattern = I32::splat(simd, rasterization.line_stipple_pattern.into());
    lanes_of(((pattern >> bit) & 1).simd_eq(1))
}
