//! Packs covered quads into fragment batches.
//!
//! A block with all four quads covered is a batch of its own, and maps to whole words of the tile.
//! Other quads, from any blocks and primitives of a stretch, fill an *open* batch. Taking batches
//! in order, and the quads of each in order, visits every sample in API order.

use super::coverage::Fragment;
use crate::{
    invoke::MAX_BATCHES_PER_CALL,
    shuffle::{Four, fours, fours_mut, join, mask_of, set_bits},
};
use lanes::{Word, call::MAX_SAMPLES, simd::u32x4, vector::*};

/// Sixteen lanes for each sample, with sample 0 lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coverage(u128);

impl Coverage {
    /// Lane 0 of every sample.
    const FIRST_LANE: u64 = 0x0001_0001_0001_0001;

    /// Moves every sample up by one, and sets sample 0.
    #[inline(always)]
    pub fn push(&mut self, lanes: u16) {
        self.0 = self.0 << 16 | u128::from(lanes);
    }

    #[inline(always)]
    pub fn sample(&self, sample: usize) -> u16 {
        bytemuck::cast_ref::<_, [u16; MAX_SAMPLES]>(&self.0)[sample % MAX_SAMPLES]
    }

    #[inline(always)]
    pub fn set_sample(&mut self, sample: usize, lanes: u16) {
        bytemuck::cast_mut::<_, [u16; MAX_SAMPLES]>(&mut self.0)[sample % MAX_SAMPLES] = lanes;
    }

    /// Drops the samples from `SAMPLES` on, so that no work is compiled for them.
    #[inline(always)]
    fn first<const SAMPLES: usize>(self) -> Self {
        Self(self.0 & u128::MAX >> (16 * (MAX_SAMPLES - SAMPLES)))
    }

    #[inline(always)]
    pub fn keep(&mut self, lanes: [u16; MAX_SAMPLES]) {
        self.0 &= bytemuck::cast::<_, u128>(lanes);
    }

    #[inline(always)]
    pub fn count(self) -> u64 {
        self.0.count_ones().into()
    }

    /// Only quad `from`, moved to quad `to`.
    #[inline(always)]
    fn move_quad(self, from: usize, to: usize) -> u128 {
        let moved =
            |half: u64| u128::from((half >> (4 * from) & (Self::FIRST_LANE * 0xf)) << (4 * to));
        moved(self.0 as u64) | moved((self.0 >> 64) as u64) << 64
    }
}

#[derive(Clone, Copy, Default)]
pub struct Batch {
    /// Before the early tests.
    pub rasterized: Coverage,
    pub coverage: Coverage,
    /// Four times its block's index, plus its place in the block, for each quad. A quad that is not
    /// used repeats the first, with no coverage.
    pub quads: Four,
    pub primitives: [u16; 4],
    pub pixels: u16,
    is_block: bool,
    /// Two of its quads cover the same sample.
    overlaps: bool,
}

/// One word of each block of a tile's plane.
#[derive(Clone, Copy)]
pub struct Field {
    pub stride: usize,
    pub offset: usize,
}

impl Field {
    #[inline(always)]
    pub fn word(self, block: usize) -> usize {
        block * self.stride + self.offset
    }

    #[inline(always)]
    fn four(self, quad: u32) -> usize {
        self.word(quad as usize / 4) * 4 + quad as usize % 4
    }
}

impl Batch {
    /// Its block, if it is the whole of one.
    #[inline(always)]
    pub fn block(&self) -> Option<usize> {
        self.is_block.then_some(self.quads[0] as usize / 4)
    }

    /// Sets of lanes to read, change and write back in turn, such that none has a sample twice.
    #[inline(always)]
    pub fn parts(&self) -> &'static [u16] {
        if self.overlaps {
            &[0x000f, 0x00f0, 0x0f00, 0xf000]
        } else {
            &[0xffff]
        }
    }

    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, plane: &[Word], field: Field) -> U32<S> {
        let [a, b, c, d] = self.quads;
        if let Some(block) = self.block() {
            return plane[field.word(block)].u32(simd);
        }
        let plane = fours(plane);
        join(
            simd,
            [
                &plane[field.four(a)],
                &plane[field.four(b)],
                &plane[field.four(c)],
                &plane[field.four(d)],
            ],
        )
    }

    /// Stores the `bits` of `value` in `lanes`.
    #[inline(always)]
    pub fn write<S: Simd>(
        &self,
        plane: &mut [Word],
        field: Field,
        value: U32<S>,
        lanes: u16,
        bits: u32,
    ) {
        let simd = value.simd;
        let mask = mask_of(simd, lanes).to_vector().bitcast::<U32<S>>() & bits;
        if let Some(block) = self.block() {
            let word = &mut plane[field.word(block)];
            *word = ((word.u32(simd) & !mask) | (value & mask)).into();
            return;
        }
        let (values, masks) = ([(value & mask).into()], [mask.into()]);
        for ((&quad, value), mask) in self.quads.iter().zip(fours(&values)).zip(fours(&masks)) {
            let stored = &mut fours_mut(plane)[field.four(quad)];
            let kept = u32x4::load_array_ref(simd, stored) & !u32x4::load_array_ref(simd, mask);
            *stored = (kept | u32x4::load_array_ref(simd, value)).to_array();
        }
    }

    #[inline(always)]
    pub fn find_overlaps(&mut self) {
        if self.is_block {
            return;
        }
        for (earlier, later) in [(0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3)] {
            let shared = self.coverage.move_quad(earlier, later) & self.coverage.0;
            self.overlaps |= (self.quads[earlier] == self.quads[later]) & (shared != 0);
        }
    }
}

/// A queue is full at two more batches than a call prefers, at the latest, and one more is made
/// ready.
pub const MAX_BATCHES: usize = MAX_BATCHES_PER_CALL + 3;

pub struct Queue {
    batches: [Batch; MAX_BATCHES],
    cursor: Cursor,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    length: usize,
    open: usize,
    /// How many quads the open batch has. Zero if there is none.
    open_quads: usize,
    /// The primitive of the last fragment.
    primitive: u16,
}

impl Cursor {
    /// It waits a little for the open batch to fill.
    #[inline(always)]
    fn is_full(self, capacity: usize) -> bool {
        self.length >= capacity && (self.open_quads == 0 || self.length >= capacity + 2)
    }
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            batches: [Batch::default(); MAX_BATCHES],
            cursor: Cursor::default(),
        }
    }
}

impl Queue {
    pub fn batches(&mut self) -> &mut [Batch] {
        &mut self.batches[..self.cursor.length]
    }

    pub fn reset(&mut self) {
        self.cursor = Cursor::default();
    }

    pub fn is_full(&self, capacity: usize) -> bool {
        self.cursor.is_full(capacity)
    }

    /// Takes fragments of up to `SAMPLES` samples until it is full, and returns the rest.
    pub fn fill<'a, const SAMPLES: usize>(
        &mut self,
        fragments: &'a [Fragment],
        capacity: usize,
    ) -> &'a [Fragment] {
        let (mut cursor, mut fragments) = (self.cursor, fragments.iter());
        while !cursor.is_full(capacity)
            && let Some(fragment) = fragments.next()
        {
            // A new primitive may not join an open batch that comes before a block of an earlier
            // one.
            let closes =
                (fragment.primitive != cursor.primitive) & (cursor.open + 1 != cursor.length);
            cursor.open_quads *= usize::from(!closes);
            cursor.primitive = fragment.primitive;
            self.push::<SAMPLES>(&mut cursor, fragment);
        }
        self.cursor = cursor;
        fragments.as_slice()
    }

    #[inline(always)]
    fn push<const SAMPLES: usize>(&mut self, cursor: &mut Cursor, fragment: &Fragment) {
        let Fragment {
            pixels, primitive, ..
        } = *fragment;
        let (rasterized, coverage) = (
            fragment.rasterized.first::<SAMPLES>(),
            fragment.coverage.first::<SAMPLES>(),
        );
        let first_quad = fragment.block.index() as u32 * 4;
        let pairs = pixels | pixels >> 1;
        let covered_quads = (pairs | pairs >> 2) & 0x1111;
        if covered_quads == 0x1111 {
            self.batches[cursor.length] = Batch {
                rasterized,
                coverage,
                quads: [first_quad, first_quad + 1, first_quad + 2, first_quad + 3],
                primitives: [primitive; 4],
                pixels,
                is_block: true,
                overlaps: false,
            };
            cursor.length += 1;
            return;
        }
        for lane in set_bits(covered_quads.into()) {
            let (from, to) = (lane / 4, cursor.open_quads % 4);
            let quad = first_quad + from as u32;
            // The next batch is made ready whether or not it is needed, which saves a wild branch.
            self.batches[cursor.length] = Batch {
                quads: [quad; 4],
                primitives: [primitive; 4],
                ..Batch::default()
            };
            cursor.open = std::hint::select_unpredictable(to == 0, cursor.length, cursor.open);
            cursor.length += usize::from(to == 0);
            cursor.open_quads = (to + 1) % 4;
            let batch = &mut self.batches[cursor.open];
            batch.rasterized.0 |= rasterized.move_quad(from, to);
            batch.coverage.0 |= coverage.move_quad(from, to);
            batch.pixels |= (pixels >> lane & 0xf) << (4 * to);
            (batch.quads[to], batch.primitives[to]) = (quad, primitive);
        }
    }
}
