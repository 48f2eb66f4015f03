//! Runs the tests that may come before shading, and drops the fragments that fail.

use super::{
    Context,
    depth_stencil::{Fragments, depth_at},
    fragments::{Coverage, FragmentList},
    stage::EarlyTests,
    tile::Tile,
};
use crate::{
    pass::{DEPTH, STENCIL},
    primitive::Planes,
    samples::ANY_SAMPLES,
    shuffle::{lanes_of, mask_of},
};
use lanes::{Cpu, Word, kernel, vector::*};

/// Tests the list's fragments from `start` on.
pub fn test(context: &Context, tile: &mut Tile, list: &mut FragmentList, start: usize) {
    let (cpu, stage) = (context.pass.cpu, context.stage);
    let kernel = match (stage.early_tests, stage.pattern.class()) {
        (EarlyTests::None, _) => return,
        (EarlyTests::Depth { .. }, 1) => test_kernel::<true, 1>(cpu),
        (EarlyTests::Depth { .. }, 4) => test_kernel::<true, 4>(cpu),
        (EarlyTests::Depth { .. }, _) => test_kernel::<true, ANY_SAMPLES>(cpu),
        (EarlyTests::All, 1) => test_kernel::<false, 1>(cpu),
        (EarlyTests::All, _) => test_kernel::<false, ANY_SAMPLES>(cpu),
    };
    kernel(context, tile, list, start);
}

/// How many samples the list's fragments have from `start` on.
pub fn count(context: &Context, list: &FragmentList, start: usize) -> u64 {
    let range = start..list.length;
    if context.stage.is_multisampled {
        let samples = list.samples[range].iter();
        samples.map(|samples| samples.coverage.count()).sum()
    } else {
        let fragments = list.fragments[range].iter();
        fragments
            .map(|each| u64::from(each.pixels.count_ones()))
            .sum()
    }
}

fn test_kernel<const ONLY_DEPTH: bool, const SAMPLES: usize>(
    cpu: Cpu,
) -> fn(&Context, &mut Tile, &mut FragmentList, usize) {
    kernel!(cpu, |simd,
                  context: &Context,
                  tile: &mut Tile,
                  list: &mut FragmentList,
                  start: usize| {
        let Context {
            stage,
            sources,
            grid,
            depth_range,
            ..
        } = *context;
        let (tests, pattern) = (stage.tests, &stage.pattern);
        let written_bits = -i32::from(stage.early_tests == EarlyTests::Depth { write: true });
        let count = pattern.count_in::<SAMPLES>();
        let [.., depths, stencils] = &mut tile.planes;
        let (depths, stencils) = (&mut depths[..], &mut stencils[..]);
        let (fragments, samples) = (&mut list.fragments[..list.length], &mut list.samples[..]);
        let shifts: [[f32; 2]; SAMPLES] = std::array::from_fn(|sample| pattern.offset(sample));
        let stride = if ONLY_DEPTH && SAMPLES == 1 {
            1
        } else {
            tests.depth_stride
        };
        let mut kept = start;
        for position in start..fragments.len() {
            let mut fragment = fragments[position];
            let primitive = sources[usize::from(fragment.source)].primitive;
            let (planes, block) = (primitive.planes, fragment.block());
            let [x, y] = planes.offsets(grid.centres(simd, block));
            let mut survivors = 0u128;
            for sample in (0..count).rev() {
                let (mut lanes, mut offsets) = (fragment.pixels, [x, y]);
                if SAMPLES > 1 {
                    let shift = shifts[sample];
                    lanes = samples[position].coverage.0[sample];
                    offsets = [x + shift[0], y + shift[1]];
                }
                let depth = tests.encode(depth_of(&planes, offsets), depth_range);
                let depth_word = block.index() * stride + sample;
                let passed = if ONLY_DEPTH {
                    let stored = depths[depth_word].u32(simd);
                    let passed = tests.compare_depth(depth, stored);
                    // A select would become a masked store, which the next load of the block, often
                    // the very next fragment's, would have to wait for.
                    let written = mask_of(simd, lanes).to_vector() & written_bits;
                    let changed = passed.select(written, I32::splat(simd, 0));
                    depths[depth_word] =
                        (stored ^ ((stored ^ depth) & changed.bitcast::<U32<_>>())).into();
                    lanes & lanes_of(passed)
                } else {
                    let incoming = Fragments {
                        depth,
                        stencil_reference: None,
                        front: primitive.details.face.is_front(),
                        lanes,
                    };
                    let [no_depth, no_stencil] = &mut [Word::ZERO; 2];
                    let stored_depth = match stage.tests_use(DEPTH) {
                        true => &mut depths[depth_word],
                        false => no_depth,
                    };
                    let stored_stencil = match stage.tests_use(STENCIL) {
                        true => &mut stencils[block.index() * tests.stencil_stride + sample],
                        false => no_stencil,
                    };
                    tests.run(&incoming, stored_depth, stored_stencil)
                };
                survivors = survivors << 16 | u128::from(passed);
            }
            fragment.pixels = survivors as u16;
            if SAMPLES > 1 {
                let coverage: Coverage = bytemuck::cast(survivors);
                samples[kept].rasterized = samples[position].rasterized;
                samples[kept].coverage = coverage;
                fragment.pixels = coverage.pixels();
            }
            fragments[kept] = fragment;
            kept += usize::from(fragment.pixels != 0);
        }
        list.length = kept;
    })
}

#[inline(always)]
fn depth_of<S: Simd>(planes: &Planes, offsets: [F32<S>; 2]) -> F32<S> {
    let simd = offsets[0].simd;
    let steps = [
        F32::splat(simd, planes.depth_steps[0]),
        F32::splat(simd, planes.depth_steps[1]),
    ];
    depth_at(F32::splat(simd, planes.depth), steps, offsets)
}
