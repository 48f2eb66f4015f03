//! Conservative rasterization: the pixels that a hull touches, or holds wholly.
//!
//! An edge function is greatest at one corner of a pixel, and least at the opposite one. A pixel
//! within the hull's bounds touches it unless the greatest value of some edge is negative, and is
//! inside if every least value is positive. The functions are exact, as in [`edges`](super::edges).

use super::{
    Context, Source,
    batch::Batch,
    block::{BLOCK_SIZE, Block, Bounds, LANE_X, LANE_Y, TILE_RECT},
    edges::LIMIT,
    fragments::{Fragment, FragmentList, Samples},
    stretch::sources_of,
    walker::stipple,
};
use crate::{
    primitive::{HullEdge, SUBPIXEL_BITS, SUBPIXELS},
    shuffle::lanes_of,
};
use lanes::{Cpu, kernel, vector::*};
use smallvec::SmallVec;

/// What is asked of the area that starts at a pixel's top left corner.
#[derive(Clone, Copy)]
enum Test {
    /// The pixel comes within this many subpixels of the hull, in x and in y.
    Touches(i32),
    /// All of this many columns and rows of pixels is inside the hull, and off its edges.
    Inside([i32; 2]),
}

/// Functions of a pixel's place in its tile, none of which is negative where a test holds.
struct Functions(SmallVec<[Function; 8]>);

struct Function {
    start: i32,
    steps: [i32; 2],
}

impl Functions {
    fn new(hull: &[HullEdge], origin: [i32; 2], test: Test) -> Self {
        let function = |&[point, steps]: &HullEdge| {
            let mut value = -i64::from(matches!(test, Test::Inside(_)));
            for (axis, step) in steps.into_iter().enumerate() {
                let offset = match test {
                    Test::Touches(extra) if step > 0 => SUBPIXELS + extra,
                    Test::Touches(extra) => -extra,
                    Test::Inside(_) if step > 0 => 0,
                    Test::Inside(size) => size[axis] * SUBPIXELS,
                };
                let distance = origin[axis] * SUBPIXELS + offset - point[axis];
                value += i64::from(step) * i64::from(distance);
            }
            let start = (value >> SUBPIXEL_BITS).clamp(-LIMIT, LIMIT) as i32;
            Function { start, steps }
        };
        let mut functions: SmallVec<_> = hull.iter().map(function).collect();
        if hull.is_empty() && matches!(test, Test::Inside(_)) {
            let (start, steps) = (-1, [0; 2]);
            functions.push(Function { start, steps });
        }
        Self(functions)
    }

    #[inline(always)]
    fn lanes<S: Simd>(&self, [x, y]: [I32<S>; 2]) -> u16 {
        let mut signs = I32::splat(x.simd, 0);
        for &Function { start, steps } in &self.0 {
            signs |= x * steps[0] + y * steps[1] + start;
        }
        !lanes_of(signs.simd_lt(0))
    }
}

/// Lists the fragments of a hull. A pixel has all its samples or none.
pub fn walk_kernel(cpu: Cpu) -> fn(&Context, &mut FragmentList, usize) {
    kernel!(cpu, |simd,
                  context: &Context,
                  list: &mut FragmentList,
                  index: usize| {
        let (source, stage) = (context.sources[index], context.stage);
        let overestimation = context.draw.state.rasterization.overestimation();
        let test = overestimation.map_or(Test::Inside([1; 2]), Test::Touches);
        let functions = Functions::new(source.hull(), context.origin, test);
        let rect = (source.primitive.rect().relative_to(context.origin)).intersect(TILE_RECT);
        let (bounds, blocks) = (Bounds::new(rect), rect.cells(BLOCK_SIZE));
        for row in blocks.top..blocks.bottom {
            for column in blocks.left..blocks.right {
                let block = Block::new(column, row);
                let [x, y] = block.corner();
                let mut pixels = bounds.lanes(block)
                    & functions.lanes([LANE_X.i32(simd) + x, LANE_Y.i32(simd) + y]);
                if stage.is_stippled && pixels != 0 {
                    pixels &= stipple(simd, context, source.primitive, block, 0);
                }
                let coverage = stage.sample_lanes.within(pixels);
                list.samples[list.length] = Samples {
                    coverage,
                    rasterized: coverage,
                };
                list.fragments[list.length] = Fragment::new(block, index as u16, pixels);
                list.length += usize::from(pixels != 0);
            }
        }
    })
}

/// The lanes of a batch whose primitive holds all of the `size` pixels around their `centres`.
/// Without conservative rasterization there are none, since only a hull has edges.
#[inline(always)]
pub fn fully_covered<S: Simd>(
    context: &Context,
    batch: &impl Batch,
    centres: [F32<S>; 2],
    size: [i32; 2],
) -> u16 {
    let origin = context.origin;
    let corners = [
        (centres[0] - size[0] as f32 / 2.0).to_integer() - origin[0],
        (centres[1] - size[1] as f32 / 2.0).to_integer() - origin[1],
    ];
    let (sources, numbers): ([Source; 4], _) =
        (sources_of(context.sources, batch), batch.sources());
    let (mut lanes, mut inside) = (0, 0);
    for (quad, source) in sources.iter().enumerate() {
        if quad == 0 || numbers[quad] != numbers[quad - 1] {
            inside = Functions::new(source.hull(), origin, Test::Inside(size)).lanes(corners);
        }
        lanes |= inside & 0xf << (4 * quad);
    }
    lanes
}
