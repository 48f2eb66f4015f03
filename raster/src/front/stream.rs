//! What flows from one stage to the next: shaded vertices, and the primitives made of them.
//!
//! Vertices stay in the records that their shader wrote, so a stage that does not read an output
//! never moves it.

use super::Kind;
use crate::program::Slot;
use lanes::{LANES, Word};
use std::slice::ChunksExact;

#[derive(Default)]
pub struct Stream {
    pub vertices: Shaded,
    pub primitives: Primitives,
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
        (self.count, self.record_words) = (count, record_words);
        let length = count.div_ceil(LANES) * record_words;
        if self.words.len() < length {
            self.words.resize(length, Word::ZERO);
        }
        &mut self.words[..length]
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn records(&self) -> ChunksExact<'_, Word> {
        self.words[..self.count.div_ceil(LANES) * self.record_words].chunks_exact(self.record_words)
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
}

impl Primitives {
    pub fn reset(&mut self, kind: Kind, size: usize) {
        (self.kind, self.size) = (kind, size);
        self.vertices.clear();
        self.ids.clear();
        self.continuations.clear();
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.ids.len()
    }

    #[inline(always)]
    pub fn continues_strip(&self, primitive: usize) -> bool {
        self.continuations.get(primitive) == Some(&true)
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
