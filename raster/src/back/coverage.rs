//! Lists the blocks in which primitives have a sample.
//!
//! Small triangles are handled here, and the other primitives by the [`walker`]. How many blocks a
//! small triangle touches, and which of them it covers, is as good as random, so nothing branches
//! on it: one loop lists the blocks of each bounding box, and another tests them all.

use super::{
    Context, Source,
    block::{BLOCK_SIZE, BLOCKS_PER_ROW, BLOCKS_PER_TILE, Block, LANE_X, LANE_Y, TILE_RECT},
    exclusion,
    fragments::{BURST, Coverage, Fragment, FragmentList, Samples},
    walker,
};
use crate::{
    primitive::{SMALL_BLOCKS, SMALL_SIDE, SUBPIXEL_BITS, SUBPIXELS, Shape, SmallEdges},
    samples::ANY_SAMPLES,
    shuffle::lanes_of,
};
use lanes::{Cpu, LANES, Word, kernel, simd::i16x32, vector::*};

/// Blocks are tested once there are this many, by when the next triangles have been prefetched.
const CANDIDATES: usize = 128;

/// For each width in blocks, how many quads each block of a rectangle is after its first.
static RECTANGLES: [[Word; SMALL_BLOCKS / LANES]; SMALL_SIDE] = {
    let mut table = [[Word::ZERO; _]; _];
    let mut entry = 0;
    while entry < SMALL_SIDE * SMALL_BLOCKS {
        let (width, block) = (entry / SMALL_BLOCKS + 1, entry % SMALL_BLOCKS);
        let index = block / width * BLOCKS_PER_ROW + block % width;
        table[width - 1][block / LANES].0[block % LANES] = 4 * index as u32;
        entry += 1;
    }
    table
};

/// The top left corner of each block within its tile, as a pair of subpixel coordinates.
static BLOCK_CORNERS: [u32; BLOCKS_PER_TILE] = {
    let mut table = [0; _];
    let mut block = 0;
    while block < BLOCKS_PER_TILE {
        let pair = (block % BLOCKS_PER_ROW) | (block / BLOCKS_PER_ROW) << 16;
        table[block] = pair as u32 * (BLOCK_SIZE * SUBPIXELS) as u32;
        block += 1;
    }
    table
};

/// Blocks to test, each as a [`Fragment::quad`] with a [`Fragment::source`] above it.
pub struct Candidates([u32; CANDIDATES + SMALL_BLOCKS]);

impl Default for Candidates {
    fn default() -> Self {
        Self([0; _])
    }
}

/// Lists about a burst of fragments, starting with source `next`, and returns where to go on.
pub fn cover(
    context: &Context,
    candidates: &mut Candidates,
    list: &mut FragmentList,
    mut next: usize,
) -> usize {
    let (cpu, start, end) = (context.pass.cpu, list.length, list.length + BURST);
    list.reserve();
    let cover_small = match context.stage.pattern.class() {
        1 => small_kernel::<1>(cpu),
        4 => small_kernel::<4>(cpu),
        _ => small_kernel::<ANY_SAMPLES>(cpu),
    };
    while list.length < end && next < context.source_count {
        if context.sources[next].primitive.details.shape == Shape::SmallTriangle {
            let room = (end - list.length).min(CANDIDATES);
            next = cover_small(context, candidates, list, next, room);
        } else {
            walker::walk(context, list, next);
            next += 1;
        }
    }
    if context.stage.has_exclusions {
        exclusion::test(context, list, start);
    }
    next
}

fn small_kernel<const SAMPLES: usize>(
    cpu: Cpu,
) -> fn(&Context, &mut Candidates, &mut FragmentList, usize, usize) -> usize {
    kernel!(cpu, |simd,
                  context: &Context,
                  candidates: &mut Candidates,
                  list: &mut FragmentList,
                  first: usize,
                  room: usize|
     -> usize {
        let (next, count) = candidates.gather(simd, context, first, room);
        test::<_, SAMPLES>(simd, context, &candidates.0[..count], list);
        next
    })
}

impl Candidates {
    /// Takes small triangles until it has `room` blocks. Returns the next source, and the count.
    #[inline(always)]
    fn gather<S: Simd>(
        &mut self,
        simd: S,
        context: &Context,
        mut next: usize,
        room: usize,
    ) -> (usize, usize) {
        let (sources, origin, mut count) =
            (&context.sources[..context.source_count], context.origin, 0);
        let context = *context;
        while count < room
            && let Some(Source { primitive, .. }) = sources.get(next)
            && primitive.details.shape == Shape::SmallTriangle
        {
            context.prefetch_for(next);
            let rect = primitive.rect().relative_to(origin).intersect(TILE_RECT);
            let blocks = rect.cells(BLOCK_SIZE);
            let first_quad = 4 * Block::new(blocks.left, blocks.top).index() as u32;
            let first = first_quad | (next as u32) << 16;
            let [head, tail] = &RECTANGLES[(blocks.right - blocks.left - 1) as usize % SMALL_SIDE];
            let spare = &mut self.0[count..][..SMALL_BLOCKS];
            (head.u32(simd) + first).store_slice(&mut spare[..LANES]);
            if blocks.area() > LANES {
                (tail.u32(simd) + first).store_slice(&mut spare[LANES..]);
            }
            count += blocks.area();
            next += 1;
        }
        (next, count)
    }
}

#[inline(always)]
fn test<S: Simd, const SAMPLES: usize>(
    simd: S,
    context: &Context,
    candidates: &[u32],
    list: &mut FragmentList,
) {
    let (stage, sources) = (context.stage, context.sources);
    let count = stage.pattern.count_in::<SAMPLES>();
    let mut positions = [i16x32::splat(simd, 0); SAMPLES];
    for (position, [x, y]) in positions[..count].iter_mut().zip(&stage.pattern.subpixels) {
        let x = ((LANE_X.i32(simd) + context.origin[0]) << SUBPIXEL_BITS) + *x;
        let y = ((LANE_Y.i32(simd) + context.origin[1]) << SUBPIXEL_BITS) + *y;
        *position = ((x & 0xffff) | (y << 16)).bitcast();
    }
    let (fragments, samples) = (&mut list.fragments[..], &mut list.samples[..]);
    let mut length = list.length;
    for &candidate in candidates {
        let (block, source) = (Block::of_quad(candidate as u16), (candidate >> 16) as u16);
        let edges = sources[usize::from(source)].primitive.small_edges();
        let offset = pairs(simd, BLOCK_CORNERS[block.index()] as i32) - pairs(simd, edges.corner);
        let mut pixels = inside(&edges, positions[0] + offset);
        if SAMPLES > 1 {
            let mut lanes = u128::from(pixels);
            for (sample, &position) in positions[..count].iter().enumerate().skip(1) {
                lanes |= u128::from(inside(&edges, position + offset)) << (16 * sample);
            }
            let coverage = bytemuck::cast::<_, Coverage>(lanes).intersection(stage.sample_lanes);
            samples[length] = Samples {
                coverage,
                rasterized: coverage,
            };
            pixels = coverage.pixels();
        }
        fragments[length] = Fragment {
            quad: candidate as u16,
            ..Fragment::new(block, source, pixels)
        };
        length += usize::from(pixels != 0);
    }
    list.length = length;
}

#[inline(always)]
fn pairs<S: Simd>(simd: S, pair: i32) -> i16x32<S> {
    I32::splat(simd, pair).bitcast()
}

/// The lanes that are inside, of samples at `offsets` from the corner.
#[inline(always)]
fn inside<S: Simd>(edges: &SmallEdges, offsets: i16x32<S>) -> u16 {
    let simd = offsets.simd;
    let first = simd.pairwise_dot_product_i16x32(offsets, pairs(simd, edges.steps[0]));
    let second = simd.pairwise_dot_product_i16x32(offsets, pairs(simd, edges.steps[1]));
    lanes_of(
        first.simd_gt(edges.floors[0])
            & second.simd_gt(edges.floors[1])
            & (first + second).simd_lt(edges.ceiling),
    )
}
