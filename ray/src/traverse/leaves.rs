//! What rays do at a leaf.

use super::{
    frame::{Class, Frame, Slabs, float},
    opacity,
    search::{Meeting, Primitive, Scene, Search, having},
    triangle::Sheared,
    walk,
};
use crate::{
    Kind, bits,
    structure::{
        BoxRecord, Child, GEOMETRY_ROW, Instance, LEAF_TRIANGLES, PRIMITIVE_ROW, Triangles,
    },
};
use lanes::{ray::Hit, simd::f32x8, vector::*};

/// The instance that was entered last, and all 16 rays in its space. Rays that walk the top level one
/// by one often come to the same instance.
pub type Entered = Option<(usize, Frame)>;

/// The lanes are all of one class.
#[inline(always)]
pub fn visit<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    entered: &mut Entered,
    class: Class,
    leaf: Child,
    lanes: u32,
) {
    match scene.structure.kind {
        Kind::Triangles => {
            let Some(triangles) = scene.structure.triangles(leaf) else {
                return;
            };
            if lanes.count_ones() as usize > triangles.count {
                return each_triangle(simd, search, scene, class, (leaf, triangles), lanes);
            }
            for lane in bits(lanes) {
                one_ray(simd, search, scene, class, (leaf, triangles), lane);
            }
        }
        Kind::Boxes => enter_box(simd, search, scene, class, leaf, lanes),
        Kind::Instances => enter_instance(simd, search, scene, entered, leaf.first(), lanes),
    }
}

#[inline(always)]
fn triangle((leaf, triangles): (Child, Triangles), slot: usize) -> Primitive {
    Primitive {
        kind: Hit::TRIANGLE,
        leaf,
        index: triangles.word(PRIMITIVE_ROW, slot),
        geometry: triangles.word(GEOMETRY_ROW, slot),
    }
}

/// The bits of `anticlockwise` that are front faces.
#[inline(always)]
fn front(anticlockwise: u32, class: Class) -> u32 {
    if class.runs_backwards() {
        anticlockwise
    } else {
        !anticlockwise
    }
}

/// One ray against all the triangles of a leaf.
#[inline(always)]
pub fn one_ray<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    class: Class,
    leaf: (Child, Triangles),
    lane: usize,
) {
    let (frame, axes, triangles) = (scene.frame, class.axes(), leaf.1);
    let sheared = Sheared::new(
        #[inline(always)]
        |vertex, axis| {
            f32x8::from_slice(simd, triangles.row(3 * vertex + axes[axis]))
                - float(&frame.origin[axes[axis]], lane)
        },
        [
            f32x8::splat(simd, float(&frame.shear[0], lane)),
            f32x8::splat(simd, float(&frame.shear[1], lane)),
        ],
    );
    let covered = sheared.covered((1 << triangles.count) - 1);
    if covered == 0 {
        return;
    }
    let (all, anticlockwise) =
        sheared.meeting(f32x8::splat(simd, float(&frame.direction[axes[2]], lane)));
    for slot in bits(covered) {
        let slot = slot % LEAF_TRIANGLES;
        let meeting = Meeting {
            t: all.t[slot],
            barycentrics: [all.barycentrics[0][slot], all.barycentrics[1][slot]],
        };
        let is_front = front(anticlockwise, class) >> slot & 1 != 0;
        if scene.structure.has_opacity() {
            let [u, v] = meeting.barycentrics;
            let meeting = Meeting {
                t: F32::splat(simd, meeting.t),
                barycentrics: [F32::splat(simd, u), F32::splat(simd, v)],
            };
            let (lanes, front) = (1 << lane, u32::from(is_front) << lane);
            opacity::offer(
                search,
                scene,
                (triangle(leaf, slot), slot),
                lanes,
                meeting,
                front,
            );
        } else {
            search.offer(scene, triangle(leaf, slot), lane, meeting, is_front);
        }
    }
}

/// Each triangle of a leaf against many rays.
#[inline(always)]
fn each_triangle<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    class: Class,
    leaf: (Child, Triangles),
    lanes: u32,
) {
    let (frame, axes, triangles) = (scene.frame, class.axes(), leaf.1);
    for slot in 0..triangles.count.min(LEAF_TRIANGLES) {
        let sheared = Sheared::new(
            #[inline(always)]
            |vertex, axis| {
                F32::splat(simd, triangles.row(3 * vertex + axes[axis])[slot])
                    - frame.origin[axes[axis]].f32(simd)
            },
            [frame.shear[0].f32(simd), frame.shear[1].f32(simd)],
        );
        let covered = sheared.covered(lanes);
        if covered != 0 {
            let (meeting, anticlockwise) = sheared.meeting(frame.direction[axes[2]].f32(simd));
            let (triangle, front) = (triangle(leaf, slot), front(anticlockwise, class));
            match scene.structure.has_opacity() {
                true => opacity::offer(search, scene, (triangle, slot), covered, meeting, front),
                false => search.offer_each(scene, triangle, covered, meeting, front),
            }
        }
    }
}

/// A box's distance is where the ray enters it, or the ray's start if that is inside.
#[inline(never)]
fn enter_box<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    class: Class,
    leaf: Child,
    lanes: u32,
) {
    let Some(record) = scene.structure.record::<BoxRecord>(leaf.first()) else {
        return;
    };
    simd.vectorize(
        #[inline(always)]
        || {
            let zero = F32::splat(simd, 0.0);
            let (t, met) = Slabs::of_each(simd, scene.frame, class).meet(
                #[inline(always)]
                |row| F32::splat(simd, record.planes[row]),
                max(search.query.ray.t_min.f32(simd), zero),
                search.found.t.f32(simd),
            );
            let primitive = Primitive {
                kind: Hit::BOX,
                leaf,
                index: record.primitive,
                geometry: record.geometry,
            };
            search.offer_each(
                scene,
                primitive,
                lanes & met,
                Meeting {
                    t,
                    barycentrics: [zero; 2],
                },
                0,
            );
        },
    );
}

#[inline(never)]
fn enter_instance<S: Simd>(
    simd: S,
    search: &mut Search,
    top: &Scene,
    entered: &mut Entered,
    index: usize,
    lanes: u32,
) {
    let Some(instance) = top.structure.record::<Instance>(index) else {
        return;
    };
    // SAFETY: Vulkan keeps the structures of instances alive while rays are traced.
    let Some(structure) = (unsafe { instance.structure() }) else {
        return;
    };
    simd.vectorize(
        #[inline(always)]
        || {
            let skipping = match structure.kind {
                Kind::Triangles => search.rules.skip_triangles,
                _ => search.rules.skip_boxes,
            };
            let lanes = lanes
                & !skipping
                & having(
                    search.query.ray.cull_mask.u32(simd),
                    instance.custom_index_and_mask >> 24,
                );
            if lanes == 0 {
                return;
            }
            let (last, frame) = entered.get_or_insert_with(|| (usize::MAX, Frame::BLANK));
            if *last != index {
                *last = index;
                frame.transform(simd, top.frame, &instance.world_to_object);
            }
            let scene = Scene {
                structure,
                frame,
                instance: index as u32,
                custom_index: instance.custom_index_and_mask & 0xff_ffff,
                record_offset_and_flags: instance.record_offset_and_flags,
            };
            walk::all(simd, search, &scene, &mut None, lanes & frame.sound);
        },
    );
}
