//! Input assembly: reads a slice's indices, finds its distinct vertices, and groups them into
//! primitives. All instances of the slice share the result.

use super::{Kind, Slice, Topology, stream::Primitives, topology::Linkage};
use crate::{Draw, IndexBuffer};
use std::ops::Range;

/// Stands for a restart index among vertex numbers.
const RESTART: u32 = u32::MAX;

/// Twice the most vertices that a slice can have, so that collisions are rare. One only makes a
/// vertex be shaded again.
const CACHE_ENTRIES: usize = 1 << 14;

/// The indices of a draw.
#[derive(Clone, Copy)]
pub struct Indices {
    buffer: IndexBuffer,
    first: u32,
}

impl Indices {
    pub fn of(draw: &Draw) -> Option<Self> {
        Some(Self {
            buffer: draw.indices?,
            first: draw.first,
        })
    }

    fn width(&self) -> usize {
        match self.buffer.index_bytes {
            1 => 1,
            2 => 2,
            _ => 4,
        }
    }

    fn restart_index(&self) -> u32 {
        u32::MAX >> (32 - 8 * self.width())
    }

    /// The bytes of those of `positions` that are inside the buffer.
    fn bytes(&self, positions: &Range<u32>) -> &[u8] {
        let (data, width) = (self.buffer.data, self.width());
        let byte_at = |position: u32| {
            let index = self.first as usize + position as usize;
            index.min(data.size as usize / width) * width
        };
        let (start, end) = (byte_at(positions.start), byte_at(positions.end));
        if start == end {
            return &[];
        }
        // SAFETY: the range is within the span, which the caller of `Renderer::draw` keeps valid.
        unsafe { std::slice::from_raw_parts(data.start.add(start), end - start) }
    }

    fn append(&self, positions: Range<u32>, indices: &mut Vec<u32>) {
        let length = indices.len() + positions.len();
        let bytes = self.bytes(&positions);
        match self.width() {
            1 => indices.extend(bytes.iter().map(|&index| u32::from(index))),
            2 => {
                let pairs = bytes.as_chunks().0.iter();
                indices.extend(pairs.map(|&index| u32::from(u16::from_le_bytes(index))));
            }
            _ => indices.extend(bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes)),
        }
        indices.resize(length, 0);
    }

    pub fn for_each_restart(&self, positions: Range<u32>, visit: impl FnMut(u32)) {
        let bytes = self.bytes(&positions);
        match self.width() {
            1 => find_restarts::<1>(bytes, positions.start, visit),
            2 => find_restarts::<2>(bytes, positions.start, visit),
            _ => find_restarts::<4>(bytes, positions.start, visit),
        }
    }
}

/// This runs on one thread, so it skips ahead by a test that has no branch and is vectorized.
fn find_restarts<const WIDTH: usize>(bytes: &[u8], first: u32, mut visit: impl FnMut(u32)) {
    const STRIDE: usize = 32;
    let is_restart = |index: &[u8; WIDTH]| *index == [u8::MAX; WIDTH];
    for (stride, indices) in bytes.as_chunks().0.chunks(STRIDE).enumerate() {
        if indices
            .iter()
            .fold(false, |any, index| any | is_restart(index))
        {
            for (offset, _) in indices
                .iter()
                .enumerate()
                .filter(|(_, index)| is_restart(index))
            {
                visit(first + (stride * STRIDE + offset) as u32);
            }
        }
    }
}

#[derive(Default)]
pub struct Assembler {
    indices: Vec<u32>,
    /// For each position, the number of its vertex.
    numbers: Vec<u32>,
    /// For each vertex number, its `VertexIndex`.
    vertex_indices: Vec<u32>,
    /// From a hash of a vertex index to its number. An entry counts only if `vertex_indices`
    /// agrees, so the cache is never cleared.
    cache: Vec<u16>,
}

impl Assembler {
    pub fn vertex_indices(&self) -> &[u32] {
        &self.vertex_indices
    }

    /// The slice's own positions that are not restarts.
    pub fn input_vertices(&self, slice: &Slice) -> usize {
        let own = self.numbers.iter().rev().take(slice.positions.len());
        own.filter(|&&number| number != RESTART).count()
    }

    pub fn assemble(&mut self, draw: &Draw, slice: &Slice, primitives: &mut Primitives) {
        let topology = Topology::of(&draw.state);
        // A slice that starts within a strip goes back to the start of its first primitive.
        let strip = slice.strip;
        let earlier = topology.primitives(slice.positions.start - strip.position);
        let start = strip.position + earlier * topology.step;
        let first = if topology.linkage == Linkage::Fan {
            strip.position
        } else {
            start
        };
        let (head, tail) = (first..first + 1, start + 1..slice.positions.end);

        self.numbers.clear();
        self.vertex_indices.clear();
        let mut may_restart = false;
        if let Some(indices) = Indices::of(draw) {
            self.indices.clear();
            indices.append(head, &mut self.indices);
            indices.append(tail, &mut self.indices);
            may_restart = draw.state.assembly.primitive_restart;
            self.number_vertices(
                may_restart.then(|| indices.restart_index()),
                draw.vertex_offset,
            );
        } else {
            let index_at = |position: u32| position.wrapping_add(draw.first);
            self.vertex_indices.push(index_at(first));
            self.vertex_indices.extend(tail.map(index_at));
            self.numbers.extend(0..self.vertex_indices.len() as u32);
        }

        primitives.reset(topology.kind, topology.taken());
        let (mut earlier, mut id) = (earlier, strip.first_primitive_id + earlier);
        let mut add_strip = |numbers: &[u32]| {
            id += connect(&topology, numbers, earlier, id, primitives);
            earlier = 0;
        };
        if may_restart {
            self.numbers
                .split(|&number| number == RESTART)
                .for_each(add_strip);
        } else {
            add_strip(&self.numbers);
        }
        repeat(primitives, slice.instances.len(), self.vertex_indices.len());
    }

    fn number_vertices(&mut self, restart_index: Option<u32>, vertex_offset: i32) {
        self.cache.resize(CACHE_ENTRIES, 0);
        self.vertex_indices.resize(self.indices.len(), 0);
        self.numbers.resize(self.indices.len(), RESTART);
        let (cache, distinct) = (
            &mut self.cache[..CACHE_ENTRIES],
            &mut self.vertex_indices[..],
        );
        let mut count = 0;
        for (&index, number) in self.indices.iter().zip(&mut self.numbers) {
            if Some(index) == restart_index {
                continue;
            }
            let index = index.wrapping_add_signed(vertex_offset);
            let entry =
                &mut cache[(index ^ index >> CACHE_ENTRIES.ilog2()) as usize % CACHE_ENTRIES];
            if distinct[..count].get(usize::from(*entry)) != Some(&index) {
                *entry = count as u16;
                distinct[count] = index;
                count += 1;
            }
            *number = u32::from(*entry);
        }
        self.vertex_indices.truncate(count);
    }
}

/// Appends the primitives of a strip that has had `earlier` ones already, and returns their count.
fn connect(
    topology: &Topology,
    numbers: &[u32],
    earlier: u32,
    first_id: u32,
    primitives: &mut Primitives,
) -> u32 {
    let count = topology.primitives(numbers.len() as u32);
    primitives
        .ids
        .extend((0..count).map(|index| first_id.wrapping_add(index)));
    if topology.linkage == Linkage::List {
        let whole = &numbers[..(count * topology.size) as usize];
        primitives.vertices.extend_from_slice(whole);
        return count;
    }
    for primitive in 0..count {
        let start = (primitive * topology.step) as usize;
        let corners = topology.corners[(earlier + primitive) as usize % 2];
        primitives
            .vertices
            .extend(corners.iter().map(|&corner| match corner {
                0 if topology.linkage == Linkage::Fan => numbers[0],
                _ => numbers[start + usize::from(corner)],
            }));
    }
    if topology.kind == Kind::Line && topology.is_strip() {
        let places = earlier..earlier + count;
        primitives
            .continuations
            .extend(places.map(|place| place > 0));
    }
    count
}

/// Turns the primitives of one instance, which has `vertices`, into those of all.
fn repeat(primitives: &mut Primitives, instances: usize, vertices: usize) {
    let (count, corners) = (primitives.count(), primitives.vertices.len());
    let continuations = primitives.continuations.len();
    for instance in 1..instances {
        primitives.ids.extend_from_within(..count);
        primitives.continuations.extend_from_within(..continuations);
        primitives.vertices.extend_from_within(..corners);
        for vertex in &mut primitives.vertices[instance * corners..] {
            *vertex += (instance * vertices) as u32;
        }
    }
}
