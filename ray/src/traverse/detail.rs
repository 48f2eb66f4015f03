//! What a hit does not hold: its instance's matrices, the ray in that space, and its vertices.

use super::{frame::float, structure_of};
use crate::{
    bounds::{Transform, canonical, place, turn},
    structure::{Child, GEOMETRY_ROW, Instance, OPAQUE_GEOMETRY, PRIMITIVE_ROW},
};
use lanes::ray::{Detail, Hit, Query};
use std::array::from_fn;

/// Zeros if there is no such hit.
pub fn describe(query: &Query, hit: usize, lane: usize, detail: Detail) -> [f32; 12] {
    let hit = &query.hits[hit];
    let instance = structure_of(query, lane)
        .and_then(|top| top.record::<Instance>(hit.instance.0[lane] as usize));
    let mut values = [0.0; 12];
    let Some(instance) = instance.filter(|_| hit.kind.0[lane] != Hit::NONE) else {
        return values;
    };
    let mut put = |given: &[f32]| values[..given.len()].copy_from_slice(given);
    let columns =
        |matrix: &Transform| -> [f32; 12] { from_fn(|index| matrix[index % 3][index / 3]) };
    let point = |words: &[lanes::Word; 3]| from_fn(|axis| float(&words[axis], lane));
    match detail {
        Detail::ObjectOrigin => {
            put(&place(&instance.world_to_object, point(&query.ray.origin)).map(canonical))
        }
        Detail::ObjectDirection => {
            put(&turn(&instance.world_to_object, point(&query.ray.direction)).map(canonical))
        }
        Detail::ObjectToWorld => put(&columns(&instance.object_to_world)),
        Detail::WorldToObject => put(&columns(&instance.world_to_object)),
        Detail::Positions => put(positions(instance, hit, lane)
            .unwrap_or_default()
            .as_flattened()),
    }
    values
}

fn positions(instance: &Instance, hit: &Hit, lane: usize) -> Option<[[f32; 3]; 3]> {
    // SAFETY: Vulkan keeps the structures of instances alive while rays are traced.
    let triangles = unsafe { instance.structure() }?.triangles(Child(hit.leaf.0[lane]))?;
    let is_hit = |&slot: &usize| {
        triangles.word(PRIMITIVE_ROW, slot) == hit.primitive.0[lane]
            && triangles.word(GEOMETRY_ROW, slot) & !OPAQUE_GEOMETRY == hit.geometry.0[lane]
    };
    (0..triangles.count)
        .find(is_hit)
        .map(|slot| triangles.vertices(slot))
}
