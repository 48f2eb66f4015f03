//! Finds what 16 rays hit.
//!
//! A search finds each ray's *next* candidate: the least by distance, instance, geometry and
//! primitive that comes after its last one. So a ray query keeps no stack between steps, candidates
//! come front to back and never twice, and the first triangle that is accepted is the closest.

mod detail;
mod frame;
mod leaves;
mod opacity;
mod search;
mod triangle;
mod walk;

pub(crate) use detail::describe;

use crate::{Kind, Signpost, Structure, bits, words, words_mut};
use frame::Frame;
use lanes::{
    Cpu, CpuLevel,
    call::HostFn,
    kernel,
    ray::{CANDIDATE, COMMITTED, Detail, Hit, PROCEED, Query},
    vector::*,
};
use search::{Scene, Search};

/// Steps the lanes of a query. Each lane then has a candidate, or is closed.
///
/// The lanes' structures are alive, and so are those of their instances.
pub(crate) type Proceed = fn(&mut Query, u32);

pub(crate) fn proceed_on(cpu: Cpu) -> Proceed {
    kernel!(cpu, |simd, query: &mut Query, lanes: u32| {
        proceed(simd, query, lanes)
    })
}

/// The function for `Resources::ray_query`.
pub fn query_function(cpu: Cpu) -> HostFn {
    unsafe extern "C" fn serve<const LEVEL: usize>(query: *mut u8, selector: u32, lanes: u32) {
        static KERNELS: [std::sync::OnceLock<Proceed>; CpuLevel::ALL.len()] =
            [const { std::sync::OnceLock::new() }; _];
        let cpu = || Cpu::new(CpuLevel::ALL[LEVEL]).unwrap_or_else(Cpu::best);
        // SAFETY: a shader passes one of its queries.
        let query = unsafe { &mut *query.cast::<Query>() };
        if selector == PROCEED {
            KERNELS[LEVEL].get_or_init(|| proceed_on(cpu()))(query, lanes);
        } else if let Some(&detail) = Detail::ALL.get(selector as usize / 2) {
            for lane in bits(lanes) {
                let values = describe(query, selector as usize % 2, lane, detail);
                for (word, value) in query.answer.iter_mut().zip(values) {
                    word.0[lane] = value.to_bits();
                }
            }
        }
    }
    let functions: [HostFn; CpuLevel::ALL.len()] =
        [serve::<0>, serve::<1>, serve::<2>, serve::<3>, serve::<4>];
    let level = CpuLevel::ALL.iter().position(|&level| level == cpu.level());
    functions[level.expect("every level is listed")]
}

/// The top-level structure of one lane.
#[inline(always)]
fn structure_of<'a>(query: &Query, lane: usize) -> Option<Structure<'a>> {
    let [low, high] = &query.structure;
    let address = u64::from(low.0[lane]) | u64::from(high.0[lane]) << 32;
    // SAFETY: the address is from a descriptor or is a device address, and Vulkan trusts both.
    unsafe { Structure::at(address).or_else(|| Signpost::follow(address)) }
        .filter(|structure| structure.kind == Kind::Instances)
}

#[inline(always)]
fn mask_of<S: Simd>(simd: S, lanes: u32) -> Mask<S> {
    Mask::from_bitmask(simd, lanes.into())
}

#[inline(always)]
fn lanes_in<S: Simd>(mask: Mask<S>) -> u32 {
    mask.to_bitmask() as u32
}

/// Changes `word` in the lanes of `mask`.
#[inline(always)]
fn blend<S: Simd>(word: &mut lanes::Word, mask: Mask<S>, value: U32<S>) {
    *word = mask.select(value, word.u32(value.simd)).into();
}

#[inline(always)]
fn proceed<S: Simd>(simd: S, query: &mut Query, lanes: u32) {
    let ray = &query.ray;
    let [x, y, z] = &ray.origin;
    let [u, v, w] = &ray.direction;
    let mut world = Frame::BLANK;
    world.set(
        [x.f32(simd), y.f32(simd), z.f32(simd)],
        [u.f32(simd), v.f32(simd), w.f32(simd)],
        frame::WORLD_SLACK,
    );
    let mut search = Search::new(simd, query);
    let mut remaining = lanes & world.sound & search.live;
    while remaining != 0 {
        let first = remaining.trailing_zeros() as usize % lanes::LANES;
        let [low, high] = &query.structure;
        let alike = low.u32(simd).simd_eq(low.0[first]) & high.u32(simd).simd_eq(high.0[first]);
        if let Some(structure) = structure_of(query, first) {
            let scene = Scene::top(structure, &world);
            walk::all(
                simd,
                &mut search,
                &scene,
                &mut leaves::Entered::default(),
                remaining & lanes_in(alike),
            );
        }
        remaining &= !lanes_in(alike);
    }

    let Search { ref found, .. } = search;
    let lanes = mask_of(simd, lanes);
    let kind = found.kind.u32(simd);
    let is_final = kind.simd_eq(Hit::TRIANGLE) & found.is_opaque.u32(simd).simd_eq(1);
    let is_open = !is_final & !kind.simd_eq(Hit::NONE);
    blend(
        &mut query.is_open,
        lanes,
        is_open.select(U32::splat(simd, 1), U32::splat(simd, 0)),
    );
    for (hit, mask) in [(COMMITTED, lanes & is_final), (CANDIDATE, lanes & is_open)] {
        if mask.any_true() {
            for (word, value) in words_mut(&mut query.hits[hit]).iter_mut().zip(words(found)) {
                blend(word, mask, value.u32(simd));
            }
        }
    }
}
