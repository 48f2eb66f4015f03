//! Writes primitives into a structure, and finds the bounds that its tree gives them.

use super::{Input, Threads, input::Name, map, split::Item};
use crate::{
    Error, Kind,
    bounds::{Bounds, Transform, inverse, place},
    structure::{
        BoxRecord, Child, GEOMETRY_ROW, Instance, Node, OPAQUE_GEOMETRY, PRIMITIVE_ROW,
        TRIANGLE_WORDS,
    },
};
use bytemuck::Zeroable;
use std::array::from_fn;

const LEAVES_PER_JOB: usize = 2048;

/// The triangle test moves a vertex by a few roundings of the triangle's size. With this much of
/// that size to spare, a ray that hits a triangle is never turned away by the box around it.
const TRIANGLE_MARGIN: f32 = 1.0 / (1 << 20) as f32;
/// The same for moving a ray into an instance, as a part of the greatest coordinate.
const INSTANCE_MARGIN: f32 = 1.0 / (1 << 19) as f32;

/// Fills `words` with one leaf.
#[inline(always)]
pub fn write_triangles(
    input: &Input,
    words: &mut [u32],
    name: impl Fn(&[u32], usize) -> Name,
) -> Bounds {
    let count = words.len() / TRIANGLE_WORDS;
    let mut bounds = Bounds::EMPTY;
    for slot in 0..count {
        let name = name(words, slot);
        let vertices = input.finite_triangle(name);
        for (row, value) in vertices.as_flattened().iter().enumerate() {
            words[row * count + slot] = value.to_bits();
        }
        words[PRIMITIVE_ROW * count + slot] = name.primitive;
        words[GEOMETRY_ROW * count + slot] = input.geometry_word(name);
        bounds = bounds.with(Bounds::around(&vertices));
    }
    bounds.widened(bounds.longest_side() * TRIANGLE_MARGIN)
}

/// `leaves` are in order, and together fill `words`.
pub fn rewrite_triangles(
    input: &Input,
    leaves: &[Child],
    mut words: &mut [u32],
    threads: &dyn Threads,
) -> Vec<Item> {
    let jobs = leaves.chunks(LEAVES_PER_JOB).map(|leaves| {
        let count: usize = leaves.iter().map(|leaf| leaf.count()).sum();
        (leaves, take(&mut words, count))
    });
    let rewrite = |(leaves, mut words): (&[Child], &mut [u32])| -> Vec<Item> {
        let rewrite_leaf = |leaf: &Child| {
            let count = leaf.count();
            let name = |words: &[u32], slot: usize| Name {
                geometry: words[GEOMETRY_ROW * count + slot] & !OPAQUE_GEOMETRY,
                primitive: words[PRIMITIVE_ROW * count + slot],
            };
            Item::new(
                write_triangles(input, take(&mut words, count), name),
                leaf.0,
            )
        };
        leaves.iter().map(rewrite_leaf).collect()
    };
    map(threads, jobs, rewrite).concat()
}

/// Takes the words of `triangles` from the front.
pub fn take<'a>(words: &mut &'a mut [u32], triangles: usize) -> &'a mut [u32] {
    let front = words.split_off_mut(..triangles * TRIANGLE_WORDS);
    front.expect("there is room for every triangle")
}

/// Writes boxes or instances, in the order in which they are given.
pub fn write_records(
    input: &Input,
    bytes: &mut [u8],
    threads: &dyn Threads,
) -> Result<Vec<Item>, Error> {
    let size = input.kind.primitive_bytes();
    let write = |(job, bytes): (usize, &mut [u8])| {
        let records = (job * LEAVES_PER_JOB..).zip(bytes.chunks_exact_mut(size));
        let write_one = |(number, bytes)| {
            let bounds = match input.kind {
                Kind::Instances => write_instance(input, number, bytemuck::from_bytes_mut(bytes))?,
                _ => write_box(input, number, bytemuck::from_bytes_mut(bytes)),
            };
            Ok(Item::new(bounds, Child::leaf(number, 1).0))
        };
        records.map(write_one).collect::<Result<Vec<_>, _>>()
    };
    let parts = map(
        threads,
        bytes.chunks_mut(LEAVES_PER_JOB * size).enumerate(),
        write,
    );
    Ok(parts.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
}

fn write_box(input: &Input, number: usize, record: &mut BoxRecord) -> Bounds {
    let name = input.name(number);
    // SAFETY: the input is of boxes, and has this one.
    let planes: [f32; 6] =
        unsafe { input.geometries[name.geometry as usize].element(name.primitive) };
    *record = BoxRecord {
        planes,
        primitive: name.primitive,
        geometry: input.geometry_word(name),
    };
    let bounds = Bounds::new(
        from_fn(|axis| planes[axis]),
        from_fn(|axis| planes[axis + 3]),
    );
    if bounds.is_empty() {
        Bounds::EMPTY
    } else {
        bounds
    }
}

fn write_instance(input: &Input, number: usize, record: &mut Instance) -> Result<Bounds, Error> {
    let name = input.name(number);
    // SAFETY: the input is of instances, and has this one.
    let given = unsafe { input.geometries[name.geometry as usize].instance(name.primitive) };
    *record = Instance::zeroed();
    record.object_to_world = given.transform;
    record.world_to_object = inverse(&given.transform);
    record.custom_index_and_mask = given.custom_index_and_mask;
    record.record_offset_and_flags = given.record_offset_and_flags;
    let address = (input.resolve)(given.reference).ok_or(Error::BadReference(number))?;
    record.refer_to(given.reference, address);
    // SAFETY: what `resolve` gives is alive.
    let root = unsafe { record.structure() }.and_then(|structure| structure.nodes.first());
    Ok(root.map_or(Bounds::EMPTY, |root| world_bounds(root, &given.transform)))
}

fn world_bounds(root: &Node, transform: &Transform) -> Bounds {
    let own = root.bounds();
    if own.is_empty() {
        return Bounds::EMPTY;
    }
    // A box may be infinite, and zero times that must still be zero.
    let side = |corner: usize, axis: usize| {
        [own.low, own.high][corner >> axis & 1][axis].clamp(f32::MIN, f32::MAX)
    };
    let corners: [_; 8] = from_fn(|corner| place(transform, from_fn(|axis| side(corner, axis))));
    let bounds = Bounds::around(&corners);
    let coordinates = corners
        .as_flattened()
        .iter()
        .copied()
        .chain(transform.map(|row| row[3]));
    match bounds.is_empty() {
        true => Bounds::EMPTY,
        false => bounds.widened(coordinates.map(f32::abs).fold(0.0, f32::max) * INSTANCE_MARGIN),
    }
}
