//! Reads the outputs of any 16 shaded vertices into the lanes of a batch.
//!
//! Neighbouring primitives mostly have their vertices in a few records. A permutation of each of
//! those is much faster than a gather.

use super::stream::Shaded;
use crate::{program::Slot, shuffle::lanes_of};
use lanes::{LANES, Word, vector::*};

/// With vertices in more records than this, a gather is as fast.
const MAX_PERMUTED: usize = 4;

pub struct Selection<'a, S: Simd> {
    words: &'a [Word],
    /// The first word of each lane's record, and the vertex's first byte within each word.
    starts: U32<S>,
    bytes: U32<S>,
    /// The first word of each record, and the lanes that it feeds.
    sources: [(usize, Mask<S>); MAX_PERMUTED],
    /// Zero if there are too many.
    source_count: usize,
}

impl<'a, S: Simd> Selection<'a, S> {
    /// `shaded` must have a vertex. A number beyond its last stands for the last.
    #[inline(always)]
    pub fn new(shaded: &'a Shaded, vertices: U32<S>) -> Self {
        let last = shaded.count().checked_sub(1).expect("a vertex to select");
        let vertices = vertices.min(last as u32);
        let starts = (vertices >> LANES.ilog2()) * shaded.record_words() as u32;
        let mut sources = [(0, starts.simd_eq(0)); MAX_PERMUTED];
        let (mut left, mut source_count) = (u16::MAX, 0);
        while left != 0 && source_count < MAX_PERMUTED {
            let start = starts[left.trailing_zeros() as usize % LANES];
            let lanes = starts.simd_eq(start);
            sources[source_count] = (start as usize, lanes);
            left &= !lanes_of(lanes);
            source_count += 1;
        }
        Self {
            words: shaded.words(),
            starts,
            bytes: (vertices & (LANES as u32 - 1)) << 2,
            sources,
            source_count: if left == 0 { source_count } else { 0 },
        }
    }

    #[inline(always)]
    pub fn get(&self, slot: usize) -> U32<S> {
        let simd = self.starts.simd;
        if self.source_count == 0 {
            let words = (self.starts + slot as u32).min(self.words.len() as u32 - 1);
            let offsets = words * size_of::<Word>() as u32 + self.bytes;
            // SAFETY: each offset is that of a lane of one of the words, and a slice of a draw has
            // far less than 2 GiB of them.
            return unsafe {
                gather(
                    self.words.as_ptr().cast(),
                    offsets,
                    offsets.simd_eq(offsets),
                )
            };
        }
        let permutation = (self.bytes * 0x0101_0101 + 0x0302_0100).to_bytes();
        let mut value = U32::splat(simd, 0);
        for &(start, lanes) in &self.sources[..self.source_count] {
            let permuted = self.words[start + slot].u32(simd).swizzle_dyn(permutation);
            value = lanes.select(permuted, value);
        }
        value
    }

    /// Fills `row` from `slots`, which count from `base`. Where there is none, it reads zero.
    #[inline(always)]
    pub fn read(&self, base: usize, slots: &[Option<Slot>], row: &mut [Word]) {
        for (word, slot) in row.iter_mut().zip(slots) {
            *word = match *slot {
                Some(slot) => self.get(base + usize::from(slot)).into(),
                None => Word::ZERO,
            };
        }
    }
}
