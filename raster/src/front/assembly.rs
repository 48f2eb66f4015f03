//! Input assembly: reads a slice's indices, finds its distinct vertices, and groups them into
//! primitives. All instances of the slice share the result.

use super::{
    Kind, Topology,
    distinct::{Distinct, RESTART},
    stream::Primitives,
    topology::Linkage,
    vertex_range::VertexRange,
};
use crate::{Draw, IndexBuffer};
use lanes::Cpu;
use std::ops::Range;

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

    pub fn for_each_restart(&self, positions: Range<u32>, mut visit: impl FnMut(u32)) {
        let (bytes, restart) = (self.bytes(&positions), self.buffer.restart_index);
        match self.width() {
            1 => find_restarts::<1>(bytes, restart, positions.start, &mut visit),
            2 => find_restarts::<2>(bytes, restart, positions.start, &mut visit),
            _ => find_restarts::<4>(bytes, restart, positions.start, &mut visit),
        }
        // That is what an index outside the buffer reads as.
        if restart == 0 {
            positions.skip(bytes.len() / self.width()).for_each(visit);
        }
    }
}

/// This runs on one thread, so it skips ahead by a test that has no branch and is vectorized.
fn find_restarts<const WIDTH: usize>(
    bytes: &[u8],
    restart: u32,
    first: u32,
    mut visit: impl FnMut(u32),
) {
    const STRIDE: usize = 32;
    if u64::from(restart) >> (8 * WIDTH) != 0 {
        return;
    }
    let restart: [u8; WIDTH] = std::array::from_fn(|byte| restart.to_le_bytes()[byte]);
    let is_restart = |index: &[u8; WIDTH]| *index == restart;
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
    /// For each position that is read, the number of its vertex.
    numbers: Vec<u32>,
    /// How many of those come after the range's own.
    trailing: usize,
    distinct: Distinct,
}

/// The part of a strip or list that a range has.
struct Run<'a> {
    /// The vertices of its primitives, after `leading` and before `trailing` that are only adjacent.
    numbers: &'a [u32],
    leading: usize,
    trailing: usize,
    /// How many primitives the strip has had already.
    earlier: u32,
    first_id: u32,
}

impl Assembler {
    /// For each vertex number, its `VertexIndex`.
    pub fn vertex_indices(&self) -> &[u32] {
        &self.distinct.indices
    }

    /// The range's own positions that are not restarts.
    pub fn input_vertices(&self, range: &VertexRange) -> usize {
        let own = self
            .numbers
            .iter()
            .rev()
            .skip(self.trailing)
            .take(range.positions.len());
        own.filter(|&&number| number != RESTART).count()
    }

    pub fn assemble(
        &mut self,
        cpu: Cpu,
        draw: &Draw,
        topology: &Topology,
        range: &VertexRange,
        primitives: &mut Primitives,
    ) {
        // A range that starts within a strip goes back to the start of its first primitive.
        let strip = range.strip;
        let earlier = topology.primitives(range.positions.start - strip.position);
        let leading = if earlier > 0 { topology.reach() } else { 0 };
        let trailing = topology.reach().min(draw.count - range.positions.end);
        let start = strip.position + earlier * topology.step - leading;
        let first = match topology.linkage {
            Linkage::Fan => strip.position,
            _ => start,
        };
        self.number_vertices(cpu, draw, first, start + 1..range.positions.end + trailing);
        self.trailing = trailing as usize;

        primitives.reset(topology.kind, topology.taken());
        let mut run = Run {
            numbers: &self.numbers,
            leading: leading as usize,
            trailing: self.trailing,
            earlier,
            first_id: strip.first_primitive_id + earlier,
        };
        if draw.indices.is_some() && draw.state.assembly.primitive_restart {
            let mut own = self.numbers.len() - self.trailing;
            for numbers in self.numbers.split(|&number| number == RESTART) {
                (run.numbers, run.trailing) = (numbers, numbers.len().saturating_sub(own));
                run.first_id += run.connect(topology, primitives);
                (run.leading, run.earlier) = (0, 0);
                own = own.saturating_sub(numbers.len() + 1);
            }
        } else {
            run.connect(topology, primitives);
        }
        repeat(
            primitives,
            range.instances.len(),
            self.vertex_indices().len(),
        );
    }

    /// Reads position `first`, and then `rest`.
    fn number_vertices(&mut self, cpu: Cpu, draw: &Draw, first: u32, rest: Range<u32>) {
        self.numbers.clear();
        let offset = if let Some(indices) = Indices::of(draw) {
            if first + 1 == rest.start {
                indices.append(first..rest.end, &mut self.numbers);
            } else {
                indices.append(first..first + 1, &mut self.numbers);
                indices.append(rest, &mut self.numbers);
            }
            let may_restart = draw.state.assembly.primitive_restart;
            (self.distinct).renumber(
                cpu,
                &mut self.numbers,
                may_restart.then_some(indices.buffer.restart_index),
            );
            draw.vertex_offset as u32
        } else {
            self.numbers.extend(0..1 + rest.len() as u32);
            self.distinct.indices.clear();
            self.distinct.indices.push(first);
            self.distinct.indices.extend(rest);
            draw.first
        };
        for index in &mut self.distinct.indices {
            *index = index.wrapping_add(offset);
        }
    }
}

impl Run<'_> {
    /// Appends its primitives, and returns their count.
    fn connect(&self, topology: &Topology, primitives: &mut Primitives) -> u32 {
        let count = topology.primitives((self.numbers.len() - self.leading - self.trailing) as u32);
        primitives.ids.extend(self.first_id..self.first_id + count);
        let places = self.earlier..self.earlier + count;
        let vertices = &mut primitives.vertices;
        match topology.linkage {
            Linkage::List => {
                vertices.extend_from_slice(&self.numbers[..(count * topology.size) as usize])
            }
            Linkage::AdjacentStrip => {
                let starts = (self.leading..).step_by(topology.step as usize);
                for (place, start) in places.clone().zip(starts) {
                    vertices.extend(self.with_adjacency(topology, place, start));
                }
            }
            Linkage::Corners | Linkage::Fan => match topology.taken() {
                2 => self.pick_corners::<2>(topology, count, vertices),
                3 => self.pick_corners::<3>(topology, count, vertices),
                _ => self.pick_corners::<4>(topology, count, vertices),
            },
        }
        if topology.kind == Kind::Line && topology.is_strip() {
            primitives
                .continuations
                .extend(places.map(|place| place > 0));
        }
        count
    }

    fn pick_corners<const TAKEN: usize>(
        &self,
        topology: &Topology,
        count: u32,
        vertices: &mut Vec<u32>,
    ) {
        let first = vertices.len();
        vertices.resize(first + TAKEN * count as usize, 0);
        let corners = topology
            .corners
            .map(|corners| corners.as_chunks::<TAKEN>().0[0]);
        // The first vertex of a fan stays where it is.
        let pivot = (topology.linkage == Linkage::Fan).then_some(0);
        for (index, taken) in vertices[first..].as_chunks_mut().0.iter_mut().enumerate() {
            let start = index * topology.step as usize;
            *taken = corners[(self.earlier as usize + index) % 2].map(|corner| {
                match Some(corner) == pivot {
                    true => self.numbers[0],
                    false => self.numbers[start + usize::from(corner)],
                }
            });
        }
    }

    /// The six vertices of the triangle at `place` in a strip, whose span begins at `start`.
    fn with_adjacency(&self, topology: &Topology, place: u32, start: usize) -> [u32; 6] {
        let is_last = start + 8 > self.numbers.len();
        // The vertex across the edge between two corners, which are 0, 2 or 4.
        let across = |from: u8, to: u8| match from + to {
            2 if place == 0 => start + 1,
            2 => start - 2,
            4 => start + 3,
            _ if is_last => start + 5,
            _ => start + 6,
        };
        let corners = topology.corners[place as usize % 2];
        std::array::from_fn(|vertex| {
            let (from, to) = (corners[vertex / 2], corners[(vertex / 2 + 1) % 3]);
            self.numbers[if vertex % 2 == 0 {
                start + usize::from(from)
            } else {
                across(from, to)
            }]
        })
    }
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
