//! Opacity micromaps: the state that a triangle has where each ray meets it.
//!
//! Only a ray that meets a triangle of a structure with micromaps comes here.

use super::{
    mask_of,
    search::{Meeting, Primitive, Scene, Search, having},
};
use crate::structure::{Instance, OPAQUE_GEOMETRY};
use lanes::vector::*;

/// SPIR-V's ray flag.
const FORCE_TWO_STATES: u32 = 1 << 10;

/// The bits of a state. Without the second, a ray hits or passes through, as the first says.
const OPAQUE: u32 = 1;
const UNKNOWN: u32 = 2;

/// [`Search::offer_each`] for the triangle in `slot` of its leaf, which may have a micromap.
#[inline(never)]
pub fn offer<S: Simd>(
    search: &mut Search,
    scene: &Scene,
    (triangle, slot): (Primitive, usize),
    lanes: u32,
    meeting: Meeting<F32<S>>,
    front: u32,
) {
    let simd = meeting.t.simd;
    simd.vectorize(
        #[inline(always)]
        || {
            let place = triangle.leaf.first() + slot;
            let groups = match states(scene, place, meeting.barycentrics, lanes) {
                Some(states) => {
                    let forced = having(search.query.ray.flags.u32(simd), FORCE_TWO_STATES)
                        | scene.lanes_if(Instance::FORCE_TWO_STATES);
                    let unknown = having(states, UNKNOWN) & !forced;
                    [unknown, having(states, OPAQUE) & !unknown]
                }
                None if triangle.geometry & OPAQUE_GEOMETRY == 0 => [lanes, 0],
                None => [0, lanes],
            };
            for (group, flag) in groups.into_iter().zip([0, OPAQUE_GEOMETRY]) {
                let geometry = triangle.geometry & !OPAQUE_GEOMETRY | flag;
                let triangle = Primitive {
                    geometry,
                    ..triangle
                };
                search.offer_each(scene, triangle, lanes & group, meeting, front);
            }
        },
    );
}

/// `None` if no micromap applies.
#[inline(always)]
fn states<S: Simd>(scene: &Scene, place: usize, at: [F32<S>; 2], lanes: u32) -> Option<U32<S>> {
    if scene.lanes_if(Instance::DISABLE_MICROMAPS) != 0 {
        return None;
    }
    let (entry, bytes) = scene.structure.opacity_of(place)?;
    let (simd, width) = (at[0].simd, u32::from(entry.format));
    let bit = micro_triangle(at, entry.level.into()) * width;
    // SAFETY: an index is below 4^level, and three bytes follow the states of that many.
    let words = unsafe { gather(bytes.as_ptr(), bit >> 3, mask_of(simd, lanes)) };
    Some(words >> (bit & 7) & ((1 << width) - 1))
}

/// The place on Vulkan's curve of the micro-triangle that has these barycentrics, by the mapping in
/// the extension's appendix. It is below 4^`level`, whatever they are.
#[inline(always)]
fn micro_triangle<S: Simd>([u, v]: [F32<S>; 2], level: u32) -> U32<S> {
    let (side, last) = ((1_u32 << level) as f32, (1 << level) - 1);
    let (u, v) = (clamp(u, 0.0, 1.0) * side, clamp(v, 0.0, 1.0) * side);
    let (column, row) = (u.to_integer(), v.to_integer());
    let beyond = (u - column.to_float::<F32<S>>()) + (v - row.to_float::<F32<S>>());
    let last_cell = U32::splat(u.simd, last);
    let row = row.bitcast::<U32<S>>().min(last_cell);
    let column = column.bitcast::<U32<S>>().min(last_cell - row);
    // A cell of the grid is two micro-triangles, but one on the long edge is only the first.
    let is_second = beyond.simd_ge(1.0) & (column + row).simd_lt(last_cell);
    let third = last_cell - column - row;
    let third = is_second.select(third - 1, third);

    // Each level gives a digit. An odd one is a flipped child, and those turn the levels below.
    let odd = (column ^ third ^ last) & last;
    let turns = (column ^ row) & odd;
    let mut parity = turns;
    for shift in [1_u32, 2, 4, 8] {
        parity = parity ^ parity >> shift;
    }
    let high = (parity ^ column) & (odd ^ last) | turns;
    spread(odd) | spread(high) << 1
}

/// Puts a zero above each of the low 16 bits.
#[inline(always)]
fn spread<S: Simd>(mut bits: U32<S>) -> U32<S> {
    for (shift, kept) in [
        (8_u32, 0x00ff_00ff_u32),
        (4, 0x0f0f_0f0f),
        (2, 0x3333_3333),
        (1, 0x5555_5555),
    ] {
        bits = (bits | bits << shift) & kept;
    }
    bits
}
