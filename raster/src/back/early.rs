//! Runs the tests that may come before shading, block by block, and queues what passes.

use super::{
    Context, Workspace,
    coverage::Fragment,
    depth_stencil::{Fragments, depth_at},
    shade,
    stage::EarlyTests,
    tile::Tile,
};
use crate::{
    pass::{DEPTH, STENCIL},
    primitive::Planes,
    shuffle::{lanes_of, mask_of},
};
use lanes::{Word, kernel, vector::*};

pub fn test_and_queue(context: &Context, workspace: &mut Workspace, fragments: &mut [Fragment]) {
    let (cpu, stage) = (context.pass.cpu, context.stage);
    let tile = &mut workspace.tile;
    match stage.early_tests {
        EarlyTests::None => {}
        EarlyTests::Depth { write } => {
            kernel!(cpu, |simd,
                          context: &Context,
                          tile: &mut Tile,
                          fragments: &mut [Fragment],
                          write: bool| {
                match context.stage.pattern.count {
                    1 => test_depth(
                        simd,
                        context,
                        &mut tile.planes[DEPTH],
                        fragments,
                        (1, write),
                    ),
                    samples => test_depth(
                        simd,
                        context,
                        &mut tile.planes[DEPTH],
                        fragments,
                        (samples, write),
                    ),
                }
            })(context, tile, fragments, write)
        }
        EarlyTests::All => {
            kernel!(cpu, |simd,
                          context: &Context,
                          tile: &mut Tile,
                          fragments: &mut [Fragment]| {
                for fragment in fragments {
                    test_all(simd, context, tile, fragment);
                }
            })(context, tile, fragments)
        }
    }
    if stage.counts_early && context.draw.occlusion.is_some() {
        let counts = fragments.iter().map(|fragment| fragment.coverage.count());
        workspace.samples_passed += counts.sum::<u64>();
    }
    let Some(capacity) = stage.batches_per_call else {
        return;
    };
    let mut fragments = &*fragments;
    while !fragments.is_empty() {
        fragments = match stage.pattern.count {
            1 => workspace.queue.fill::<1>(fragments, capacity),
            2..=4 => workspace.queue.fill::<4>(fragments, capacity),
            _ => workspace.queue.fill::<8>(fragments, capacity),
        };
        if workspace.queue.is_full(capacity) {
            shade::drain(context, workspace);
        }
    }
}

#[inline(always)]
fn depth_of<S: Simd>(planes: &Planes, pixels: [F32<S>; 2], position: [f32; 2]) -> F32<S> {
    let simd = pixels[0].simd;
    let steps = [
        F32::splat(simd, planes.depth_steps[0]),
        F32::splat(simd, planes.depth_steps[1]),
    ];
    depth_at(
        F32::splat(simd, planes.origin[2]),
        steps,
        planes.offsets(pixels, position),
    )
}

#[inline(always)]
fn test_depth<S: Simd>(
    simd: S,
    context: &Context,
    plane: &mut [Word],
    fragments: &mut [Fragment],
    (samples, write): (usize, bool),
) {
    let Context {
        primitives,
        origin,
        depth_range,
        stage,
        ..
    } = *context;
    let (tests, positions) = (stage.tests, stage.pattern.positions);
    for fragment in fragments {
        let planes = primitives[usize::from(fragment.primitive)].planes;
        let pixels = fragment.block.pixels(simd, origin);
        let stored = &mut plane[fragment.block.index() * tests.depth_stride..][..samples];
        let mut any = Mask::splat(simd, false);
        for (sample, (stored, &position)) in stored.iter_mut().zip(&positions).enumerate() {
            let depth = tests.encode(depth_of(&planes, pixels, position), depth_range);
            let passed = mask_of(simd, fragment.coverage.sample(sample))
                & tests.compare_depth(depth, stored.u32(simd));
            if write {
                *stored = passed.select(depth, stored.u32(simd)).into();
            }
            fragment.coverage.set_sample(sample, lanes_of(passed));
            any |= passed;
        }
        fragment.pixels = lanes_of(any);
    }
}

#[inline(always)]
fn test_all<S: Simd>(simd: S, context: &Context, tile: &mut Tile, fragment: &mut Fragment) {
    let (stage, tests) = (context.stage, &context.stage.tests);
    let primitive = &context.primitives[usize::from(fragment.primitive)];
    let (block, pixels) = (
        fragment.block.index(),
        fragment.block.pixels(simd, context.origin),
    );
    let [.., depths, stencils] = &mut tile.planes;
    let [mut no_depth, mut no_stencil] = [Word::ZERO; 2];
    fragment.pixels = 0;
    for sample in 0..stage.pattern.count {
        let depth = depth_of(&primitive.planes, pixels, stage.pattern.positions[sample]);
        let fragments = Fragments {
            depth: tests.encode(depth, context.depth_range).into(),
            stencil_reference: None,
            front: primitive.face.is_front(),
            lanes: fragment.coverage.sample(sample),
        };
        let depth = if stage.uses(DEPTH) {
            &mut depths[block * tests.depth_stride + sample]
        } else {
            &mut no_depth
        };
        let stencil = if stage.uses(STENCIL) {
            &mut stencils[block * tests.stencil_stride + sample]
        } else {
            &mut no_stencil
        };
        let passed = tests.run(context.pass.cpu, &fragments, depth, stencil);
        fragment.coverage.set_sample(sample, passed);
        fragment.pixels |= passed;
    }
}
