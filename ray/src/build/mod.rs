//! Builds and updates.
//!
//! A build first writes the [leaves], and then puts a [tree] over them by the surface-area heuristic.
//! An update writes the same leaves again, and refits the tree. Work is cut into jobs by the geometry
//! alone, and each job has its own place for its results, so the bytes do not depend on the threads.

mod cluster;
mod input;
mod leaves;
mod opacity;
mod split;
mod tree;

pub use input::{Component, Geometry, Indices, Input, InstanceInput, Resolve, VertexFormat};
pub use opacity::{Attachment, opacity_capacity};

use crate::{
    Error, Kind, Structure,
    structure::{Header, MAX_PRIMITIVES, Node, room_for},
};
use parking_lot::Mutex;

/// Whatever shares out a build's jobs.
pub trait Threads {
    /// Runs `work` for each job in `0..jobs`, and returns when all are done.
    fn for_each(&self, jobs: usize, work: &(dyn Fn(usize) + Sync));
}

impl Threads for lanes::Workers {
    fn for_each(&self, jobs: usize, work: &(dyn Fn(usize) + Sync)) {
        self.for_each(jobs, work);
    }
}

/// Gives each of `jobs` to `work`, in parallel. The results are in the order of the jobs.
fn map<Job: Send, Out: Send>(
    threads: &dyn Threads,
    jobs: impl IntoIterator<Item = Job>,
    work: impl Fn(Job) -> Out + Sync,
) -> Vec<Out> {
    let slots: Vec<_> = jobs
        .into_iter()
        .map(|job| Mutex::new((Some(job), None)))
        .collect();
    threads.for_each(slots.len(), &|index| {
        let (job, result) = &mut *slots[index].lock();
        *result = job.take().map(&work);
    });
    slots
        .into_iter()
        .filter_map(|slot| slot.into_inner().1)
        .collect()
}

/// The parts of a structure's memory.
struct Parts<'a> {
    header: &'a mut Header,
    primitives: &'a mut [u8],
    /// As many as there is room for.
    nodes: &'a mut [Node],
}

impl<'a> Parts<'a> {
    fn of(bytes: &'a mut [u8], input: &Input) -> Result<Self, Error> {
        let start = input.kind.nodes_start(input.count);
        room_for(bytes, start)?;
        let (front, nodes) = bytes.split_at_mut(start);
        let (header, rest) = front.split_at_mut(size_of::<Header>());
        let (primitives, padding) = rest.split_at_mut(input.count * input.kind.primitive_bytes());
        padding.fill(0);
        let whole = nodes.len() - nodes.len() % size_of::<Node>();
        Ok(Self {
            header: bytemuck::from_bytes_mut(header),
            primitives,
            nodes: bytemuck::cast_slice_mut(&mut nodes[..whole]),
        })
    }
}

/// `destination` starts at a multiple of [`crate::ALIGNMENT`], and has [`Kind::capacity`] bytes. With
/// micromaps, it has [`opacity_capacity`] more.
pub fn build(input: &Input, destination: &mut [u8], threads: &dyn Threads) -> Result<(), Error> {
    if input.count >= MAX_PRIMITIVES {
        return Err(Error::TooManyPrimitives(input.count));
    }
    let parts = Parts::of(
        room_for(destination, input.kind.capacity(input.count))?,
        input,
    )?;
    *parts.header = bytemuck::Zeroable::zeroed();
    let mut leaves = match input.kind {
        Kind::Triangles => {
            cluster::write_leaves(input, bytemuck::cast_slice_mut(parts.primitives), threads)
        }
        _ => leaves::write_records(input, parts.primitives, threads)?,
    };
    let nodes = tree::build(&mut leaves, parts.nodes, threads);
    finish(input, nodes, destination)
}

/// Writes what follows the nodes, and then the header.
fn finish(input: &Input, nodes: usize, bytes: &mut [u8]) -> Result<(), Error> {
    let end = input.kind.nodes_start(input.count) + nodes * size_of::<Node>();
    let (front, rest) = bytes.split_at_mut(end);
    let (parts, mut opacity_bytes) = (Parts::of(front, input)?, 0);
    if input.has_opacity() {
        let places = tree::leaf_places(parts.nodes, input.count).ok_or(Error::NotBuilt)?;
        let words = bytemuck::cast_slice(parts.primitives);
        opacity_bytes = opacity::write(input, &places, words, rest, end)?;
    }
    *parts.header = Header::new(input.kind, input.count, nodes, opacity_bytes);
    Ok(())
}

/// Moves the primitives of the structure in `bytes` to where `input` now has them.
pub fn update(input: &Input, bytes: &mut [u8], threads: &dyn Threads) -> Result<(), Error> {
    let old = Structure::open(bytes)?;
    if old.count != input.count || (old.kind != input.kind && old.count > 0) {
        return Err(Error::OtherGeometry);
    }
    let nodes = old.nodes.len();
    let size = input.kind.nodes_start(input.count) + size_of_val(old.nodes);
    let parts = Parts::of(&mut bytes[..size], input)?;
    let places = tree::leaf_places(parts.nodes, input.count).ok_or(Error::NotBuilt)?;
    let leaves = match input.kind {
        Kind::Triangles => {
            let children: Vec<_> = places.iter().map(|place| place.leaf).collect();
            leaves::rewrite_triangles(
                input,
                &children,
                bytemuck::cast_slice_mut(parts.primitives),
                threads,
            )
        }
        _ => leaves::write_records(input, parts.primitives, threads)?,
    };
    tree::refit(parts.nodes, &places, &leaves);
    finish(input, nodes, bytes)
}
