//! The texels of one partly resident image, and how a block of them moves to and from memory.

use super::{BlockLayout, shelf::Source};
use crate::system::address_space::AddressSpace;
use std::{
    ops::Range,
    slice,
    sync::{Arc, atomic::Ordering::SeqCst},
};
use texel::Residency;

pub struct Tiles {
    pub layout: BlockLayout,
    pub space: AddressSpace,
    pub residency: Arc<Residency>,
    /// The memory of each block, which has all of it.
    pub sources: Vec<Option<Source>>,
}

impl Tiles {
    /// Gives `visit` each row of a block in the image, and the same in memory.
    fn pair_rows(
        &self,
        block: usize,
        source: &Source,
        mut visit: impl FnMut(&mut [u8], &mut [u8]),
    ) {
        for row in self.layout.rows(block..block + 1) {
            let starts = [
                self.space.start().wrapping_add(row.in_image.start),
                source.start().wrapping_add(row.in_memory),
            ];
            // SAFETY: a row lies inside the image and inside a block, and they are separate mappings.
            let [texels, memory] =
                starts.map(|start| unsafe { slice::from_raw_parts_mut(start, row.in_image.len()) });
            visit(texels, memory);
        }
    }

    pub fn load(&self, block: usize, source: &Source) {
        self.pair_rows(block, source, |texels, memory| {
            texels.copy_from_slice(memory)
        });
    }

    /// Tells whether that changed the memory.
    pub fn store(&self, block: usize, source: &Source) -> bool {
        let mut has_changed = false;
        self.pair_rows(block, source, |texels, memory| {
            has_changed = has_changed || texels != memory;
            if has_changed {
                memory.copy_from_slice(texels);
            }
        });
        has_changed
    }

    fn zero(&self, blocks: Range<usize>) {
        self.layout
            .spans(blocks)
            .into_iter()
            .for_each(|span| self.space.zero(span));
    }

    /// Gives a block that has no memory some, and the texels in it if it `has_texels`.
    pub fn attach(&mut self, block: usize, source: Source, has_texels: bool) {
        let tail = self.layout.tail.clone();
        let state = &self.residency.states[block.min(tail.start)];
        if has_texels {
            self.load(block, &source);
        } else if state.load(SeqCst) & Residency::WRITTEN != 0 {
            self.zero(block..block + 1);
        }
        self.sources[block] = Some(source);
        if !tail.contains(&block) {
            state.store(Residency::BOUND, SeqCst);
        } else if self.sources[tail].iter().rev().all(Option::is_some) {
            state.fetch_or(Residency::BOUND, SeqCst);
        }
    }

    /// Takes a block's memory away. What it `had_texels` of goes with the next [`Self::wipe`].
    pub fn detach(&mut self, block: usize, had_texels: bool) {
        self.sources[block] = None;
        if self.layout.tail.contains(&block) {
            self.residency.states[self.layout.tail.start].fetch_and(!Residency::BOUND, SeqCst);
            return self.zero(block..block + 1);
        }
        self.residency.states[block].store(0, SeqCst);
        if had_texels {
            self.residency.mark(block, Residency::WRITTEN);
        }
    }

    /// The blocks that may have been written since the last call, in order.
    pub fn take_marked(&self) -> Vec<usize> {
        let (
            Residency {
                states, has_marks, ..
            },
            tail,
        ) = (&*self.residency, &self.layout.tail);
        let mut blocks = Vec::new();
        if !has_marks.swap(false, SeqCst) {
            return blocks;
        }
        for (index, state) in states.iter().enumerate() {
            if state.load(SeqCst) & (Residency::WRITTEN | Residency::EXPOSED) == 0 {
                continue;
            }
            if state.fetch_and(!Residency::WRITTEN, SeqCst) & Residency::EXPOSED != 0 {
                has_marks.store(true, SeqCst);
            }
            blocks.extend(
                index..if index == tail.start {
                    tail.end
                } else {
                    index + 1
                },
            );
        }
        blocks
    }

    /// Zeroes those of `blocks` that have no memory. Their like on each side go too, which frees whole pages.
    pub fn wipe(&self, blocks: &[usize]) {
        let (is_hole, mut done) = (|block: &usize| self.sources[*block].is_none(), 0);
        for &block in blocks.iter().filter(|block| is_hole(block)) {
            if block >= done {
                let row = self.layout.row_of(block);
                let start = block - (row.start..block).rev().take_while(is_hole).count();
                done = block + (block..row.end).take_while(is_hole).count();
                self.zero(start..done);
            }
        }
    }
}
