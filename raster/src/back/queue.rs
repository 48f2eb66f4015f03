//! Turns fragments into the batches of one shader call.
//!
//! A fragment that touches all four quads of its block is a batch of its own. The quads of the
//! others are packed four to a batch. Whole blocks are written before packed batches, so a block
//! that overlaps a quad that is already queued is packed too, which keeps API order.

use super::{
    batch::Packed,
    block::BLOCKS_PER_TILE,
    fragments::{Coverage, Fragment, FragmentList, Samples},
    stage::FragmentStage,
};
use lanes::{Cpu, kernel, simd::u64x4, vector::*};
use std::ops::Range;

/// The most batches that a stage may ask for in one call.
pub const MAX_CAPACITY: usize = 32;

/// The last fragment may add one more.
pub const MAX_BATCHES: usize = MAX_CAPACITY + 1;

const POSITION_SHIFT: usize = 8 * std::mem::offset_of!(Fragment, position);

/// For each set of a block's quads, their places in the block.
static PLACES: [[u64; 4]; 16] = {
    let mut table = [[0; 4]; 16];
    let mut entry = 0;
    while entry < 16 * 4 {
        let (set, place) = (entry / 4, entry % 4);
        table[set][(set & ((1 << place) - 1)).count_ones() as usize] = place as u64;
        entry += 1;
    }
    table
};

pub struct Queue {
    blocks: [Fragment; MAX_BATCHES],
    block_count: usize,
    /// Each is a copy of its fragment that names one quad.
    quads: [Fragment; 4 * MAX_BATCHES + 4],
    packed: [Packed; MAX_BATCHES],
    packed_count: usize,
    /// For the blocks, and then for the packed batches.
    samples: [Samples; MAX_BATCHES],
    /// For each block of the tile, the lanes that `quads` covers.
    pending: [u16; BLOCKS_PER_TILE],
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            blocks: [Fragment::default(); _],
            block_count: 0,
            quads: [Fragment::default(); _],
            packed: [Packed::default(); _],
            packed_count: 0,
            samples: [Samples::default(); _],
            pending: [0; _],
        }
    }
}

/// What one shader call shades.
pub struct Batches<'a> {
    pub blocks: &'a mut [Fragment],
    pub packed: &'a mut [Packed],
    /// For the blocks, and then for the packed batches. They mean something only if the stage is
    /// multisampled.
    pub samples: &'a mut [Samples],
}

impl<'a> Batches<'a> {
    /// Fragments that each cover all their block's pixels.
    #[inline]
    pub fn in_place(list: &'a mut FragmentList, range: Range<usize>) -> Self {
        Self {
            blocks: &mut list.fragments[range.clone()],
            packed: &mut [],
            samples: &mut list.samples[range],
        }
    }
}

impl Queue {
    /// Takes fragments from the start of `range`, until there are enough for a call.
    #[inline]
    pub fn fill<'a>(
        &'a mut self,
        cpu: Cpu,
        stage: &FragmentStage,
        list: &'a mut FragmentList,
        range: &mut Range<usize>,
    ) -> Batches<'a> {
        let hidden = list.fragments[range.clone()].iter();
        range.start += hidden.take_while(|fragment| fragment.pixels == 0).count();
        // The inside of a large primitive needs no sorting.
        let next = range.start..range.end.min(range.start + stage.batches_per_call);
        let fragments = &list.fragments[next.clone()];
        let words: &[u64] = bytemuck::cast_slice(fragments);
        let common = words.iter().fold(u64::MAX, |all, word| all & word);
        if bytemuck::cast::<_, Fragment>(common).pixels == u16::MAX {
            range.start = next.end;
            return Batches::in_place(list, next);
        }
        kernel!(cpu, |simd,
                      queue: &mut Queue,
                      stage: &FragmentStage,
                      list: &FragmentList,
                      range: &mut Range<usize>| {
            let capacity = stage.batches_per_call.min(MAX_CAPACITY);
            let (quads, may_overlap) = queue.sort(simd, &list.fragments, range, capacity);
            queue.pack(quads);
            if stage.is_multisampled {
                queue.gather_samples(&list.samples);
            }
            if may_overlap && stage.reads_tile_late {
                queue.find_overlaps(stage.is_multisampled);
            }
        })(self, stage, list, range);
        Batches {
            blocks: &mut self.blocks[..self.block_count],
            packed: &mut self.packed[..self.packed_count],
            samples: &mut self.samples[..self.block_count + self.packed_count],
        }
    }

    /// Divides fragments between `blocks` and `quads`. Returns the number of quads, and whether any
    /// two of them share a pixel.
    #[inline(always)]
    fn sort<S: Simd>(
        &mut self,
        simd: S,
        fragments: &[Fragment],
        range: &mut Range<usize>,
        capacity: usize,
    ) -> (usize, bool) {
        let (fragments, mut position) = (&fragments[..range.end], range.start);
        let (mut blocks, mut quads, mut shared) = (0, 0, 0);
        self.pending.fill(0);
        while 4 * blocks + quads < 4 * capacity
            && let Some(fragment) = fragments.get(position)
        {
            let pending = &mut self.pending[fragment.block().index()];
            let (set, conflicts) = (quad_set(fragment.pixels), *pending & fragment.pixels);
            let is_block = (set == 0xf) & (conflicts == 0);
            let if_packed = u16::from(is_block).wrapping_sub(1);
            let placed = bytemuck::cast::<_, u64>(*fragment) | (position as u64) << POSITION_SHIFT;
            self.blocks[blocks] = bytemuck::cast(placed);
            let each = u64x4::load_array_ref(simd, &PLACES[set]) + placed;
            each.store_slice(bytemuck::cast_slice_mut(&mut self.quads[quads..][..4]));
            *pending |= fragment.pixels & if_packed;
            shared |= conflicts;
            blocks += usize::from(is_block);
            quads += (set & usize::from(if_packed)).count_ones() as usize;
            position += 1;
        }
        (self.block_count, range.start) = (blocks, position);
        (quads, shared != 0)
    }

    #[inline(always)]
    fn pack(&mut self, quads: usize) {
        self.packed_count = quads.div_ceil(4);
        let Some(&last) = self.quads[..quads].last() else {
            return;
        };
        self.quads[quads..][..3].fill(Fragment { pixels: 0, ..last });
        let batches = self.packed[..self.packed_count].iter_mut();
        for (batch, quads) in batches.zip(self.quads.as_chunks::<4>().0) {
            let mut pixels = 0;
            for (to, quad) in quads.iter().enumerate() {
                pixels |= (quad.pixels >> (quad.quad % 4 * 4) & 0xf) << (4 * to);
                (batch.quads[to], batch.sources[to]) = (quad.quad.into(), quad.source);
            }
            (batch.pixels, batch.overlaps) = (pixels, false);
        }
    }

    #[inline(always)]
    fn gather_samples(&mut self, listed: &[Samples]) {
        let (of_blocks, of_packed) = self.samples.split_at_mut(self.block_count);
        for (samples, block) in of_blocks.iter_mut().zip(&self.blocks) {
            *samples = listed[usize::from(block.position)];
            samples.coverage = samples.coverage.within(block.pixels);
        }
        let batches = self.packed[..self.packed_count].iter().zip(of_packed);
        for ((batch, samples), quads) in batches.zip(self.quads.as_chunks::<4>().0) {
            let (mut coverage, mut rasterized) = (Coverage::default(), Coverage::default());
            for (to, quad) in quads.iter().enumerate() {
                let (own, from) = (
                    &listed[usize::from(quad.position)],
                    usize::from(quad.quad % 4),
                );
                coverage = coverage.union(own.coverage.move_quad(from, to));
                rasterized = rasterized.union(own.rasterized.move_quad(from, to));
            }
            *samples = Samples {
                coverage: coverage.within(batch.pixels),
                rasterized,
            };
        }
    }

    #[inline(always)]
    fn find_overlaps(&mut self, is_multisampled: bool) {
        let batches = self.packed[..self.packed_count].iter_mut();
        for (batch, samples) in batches.zip(&self.samples[self.block_count..]) {
            let coverage = match is_multisampled {
                true => samples.coverage,
                false => bytemuck::cast(u128::from(batch.pixels)),
            };
            for (earlier, later) in [(0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3)] {
                let shared = coverage.move_quad(earlier, later).intersection(coverage);
                batch.overlaps |= (batch.quads[earlier] == batch.quads[later])
                    & (bytemuck::cast::<_, u128>(shared) != 0);
            }
        }
    }
}

/// One bit for each quad that has any of `pixels`.
#[inline(always)]
fn quad_set(pixels: u16) -> usize {
    let pairs = pixels | pixels >> 1;
    // The product gathers bits 0, 4, 8 and 12 at the top, with no carries.
    usize::from(((pairs | pairs >> 2) & 0x1111).wrapping_mul(0x1248) >> 12)
}
