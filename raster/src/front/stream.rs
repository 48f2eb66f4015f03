//! What flows from one stage to the next: shaded vertices, and the primitives made of them.
//!
//! Vertices stay in the records that their shader wrote, so a stage that does not read an output
//! never moves it.

use super::Kind;
use crate::{
    program::Slot,
    shuffle::{fours, interleave, lanes_of, set_bits},
};
use lanes::{LANES, Word, vector::*};
use std::{
    ops::Range,
    slice::{ChunksExact, ChunksExactMut},
};

#[derive(Default)]
pub struct Stream {
    pub vertices: Shaded,
    pub primitives: Primitives,
}

impl Stream {
    /// Gives each primitive the ID that its provoking vertex has in `slot`.
    pub fn take_ids_from(&mut self, slot: Slot, provoking_vertex_last: bool) {
        let Primitives {
            size,
            vertices,
            ids,
            ..
        } = &mut self.primitives;
        let provoking = if provoking_vertex_last { *size - 1 } else { 0 };
        for (id, vertices) in ids.iter_mut().zip(vertices.chunks_exact(*size)) {
            *id = self.vertices.get(vertices[provoking], slot);
        }
    }
}

/// One record for every 16 vertices. Vertex `n` is lane `n % 16` of record `n / 16`.
#[derive(Default)]
pub struct Shaded {
    /// May be longer than the records need.
    words: Vec<Word>,
    record_words: usize,
    count: usize,
}

impl Shaded {
    /// Makes room for `count` vertices, and returns their records, which hold stale values.
    pub fn reset(&mut self, count: usize, record_words: usize) -> &mut [Word] {
        (self.count, self.record_words) = (0, record_words.max(1));
        self.grow(count.div_ceil(LANES));
        self.count = count;
        let length = self.length();
        &mut self.words[..length]
    }

    /// Appends whole records after those that are whole already, and returns them.
    #[inline(always)]
    pub fn grow(&mut self, records: usize) -> &mut [Word] {
        let start = self.length();
        self.count += records * LANES;
        let end = self.length();
        if self.words.len() < end {
            self.words.resize(end, Word::ZERO);
        }
        &mut self.words[start..end]
    }

    #[inline(always)]
    fn length(&self) -> usize {
        self.count.div_ceil(LANES) * self.record_words
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    /// At least 1.
    #[inline(always)]
    pub fn record_words(&self) -> usize {
        self.record_words
    }

    #[inline(always)]
    pub fn words(&self) -> &[Word] {
        &self.words[..self.length()]
    }

    #[inline(always)]
    pub fn records(&self) -> ChunksExact<'_, Word> {
        self.words().chunks_exact(self.record_words)
    }

    #[inline(always)]
    pub fn records_mut(&mut self) -> ChunksExactMut<'_, Word> {
        let length = self.length();
        self.words[..length].chunks_exact_mut(self.record_words)
    }

    #[inline(always)]
    pub fn get(&self, vertex: u32, slot: Slot) -> u32 {
        let (record, lane) = (vertex as usize / LANES, vertex as usize % LANES);
        self.words[record * self.record_words + usize::from(slot)].0[lane]
    }
}

/// A list of primitives of one kind, in API order.
#[derive(Default)]
pub struct Primitives {
    pub kind: Kind,
    /// How many vertices each has, with those that are only adjacent.
    pub size: usize,
    /// Each primitive's provoking vertex is its first or last, as the draw's state says.
    pub vertices: Vec<u32>,
    pub ids: Vec<u32>,
    /// Whether each line carries on from the one before. It is empty if none does.
    pub continuations: Vec<bool>,
    /// The vertex stream of each. It is empty if all are in stream 0.
    pub streams: Vec<u8>,
}

impl Primitives {
    pub fn reset(&mut self, kind: Kind, size: usize) {
        (self.kind, self.size) = (kind, size);
        self.vertices.clear();
        self.ids.clear();
        self.continuations.clear();
        self.streams.clear();
    }

    /// Appends a primitive for each lane of `mask`.
    #[inline(always)]
    pub fn push_lanes<S: Simd>(&mut self, [a, b, c]: [U32<S>; 3], ids: U32<S>, mask: Mask<S>) {
        let (lanes, corners) = (lanes_of(mask), interleave([a, b, c, c]));
        let (mut end, size) = (self.vertices.len(), self.size);
        self.vertices.extend_from_slice(&[0; 3 * LANES + 1]);
        let vertices = &mut self.vertices[..];
        for lane in set_bits(lanes.into()) {
            // The next primitive overwrites what is too much.
            vertices[end..end + 4].copy_from_slice(&fours(&corners)[lane % LANES]);
            end += size;
        }
        self.vertices.truncate(end);
        let count = self.count() + lanes.count_ones() as usize;
        let ids = if lanes == u16::MAX {
            ids
        } else {
            ids.compress(mask)
        };
        self.ids.extend_from_slice(&ids.to_array());
        self.ids.truncate(count);
    }

    /// Keeps the first `count`, or adds primitives whose values are all zero.
    pub fn resize(&mut self, count: usize) {
        self.vertices.resize(count * self.size, 0);
        self.ids.resize(count, 0);
    }

    pub fn copy_from(&mut self, other: &Self, range: Range<usize>) {
        self.reset(other.kind, other.size);
        let vertices = range.start * other.size..range.end * other.size;
        self.vertices.extend_from_slice(&other.vertices[vertices]);
        self.ids.extend_from_slice(&other.ids[range.clone()]);
        self.continuations
            .extend(other.continuations.get(range.clone()).unwrap_or_default());
        self.streams
            .extend(other.streams.get(range).unwrap_or_default());
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.ids.len()
    }

    #[inline(always)]
    pub fn continues_strip(&self, primitive: usize) -> bool {
        self.continuations.get(primitive) == Some(&true)
    }

    fn stream_of(&self, primitive: usize) -> u32 {
        self.streams
            .get(primitive)
            .map_or(0, |&stream| stream.into())
    }

    /// The vertices of each primitive in a stream.
    pub fn in_stream(&self, stream: u32) -> impl Iterator<Item = &[u32]> {
        let all = self.vertices.chunks_exact(self.size).enumerate();
        all.filter_map(move |(primitive, vertices)| {
            (self.stream_of(primitive) == stream).then_some(vertices)
        })
    }

    pub fn count_in_stream(&self, stream: u32) -> usize {
        match (self.streams.is_empty(), stream) {
            (true, 0) => self.count(),
            (true, _) => 0,
            (false, _) => self.in_stream(stream).count(),
        }
    }

    pub fn retain_stream(&mut self, stream: u32) {
        if self.streams.is_empty() && stream == 0 {
            return;
        }
        let (size, mut kept) = (self.size, 0);
        for primitive in 0..self.count() {
            if self.stream_of(primitive) == stream {
                self.vertices
                    .copy_within(primitive * size..(primitive + 1) * size, kept * size);
                self.ids[kept] = self.ids[primitive];
                if let Some(&continues) = self.continuations.get(primitive) {
                    self.continuations[kept] = continues;
                }
                kept += 1;
            }
        }
        self.resize(kept);
        self.continuations.truncate(kept);
        self.streams.clear();
    }

    /// Gives every primitive the three corners that setup takes. A triangle starts with its
    /// provoking vertex and keeps its winding. A line or point repeats its first vertex.
    pub fn make_corners(&mut self, provoking_vertex_last: bool) {
        let (count, size) = (self.count(), std::mem::replace(&mut self.size, 3));
        if size < 3 {
            self.vertices.resize(3 * count, 0);
            for primitive in (0..count).rev() {
                let [first, last] = [0, size - 1].map(|end| self.vertices[primitive * size + end]);
                self.vertices[3 * primitive..][..3].copy_from_slice(&[first, last, first]);
            }
        } else if provoking_vertex_last {
            for corners in self.vertices.as_chunks_mut().0 {
                let [first, second, third] = *corners;
                *corners = [third, first, second];
            }
        }
    }

    /// The result of [`Self::make_corners`].
    #[inline(always)]
    pub fn corners(&self) -> &[[u32; 3]] {
        self.vertices.as_chunks().0
    }
}
