//! One layer of one tile of every attachment, held in cache.
//!
//! A *plane* keeps an attachment's texels packed as in memory, block by block: for each sample of a
//! block, one word for each 32 bits of a texel. An attachment is loaded when a draw first needs it,
//! and stored only if it may have changed.

use super::{
    Ending,
    batch::Field,
    block::{BLOCK_SIZE, BLOCKS_PER_TILE, Block, Bounds, TILE_RECT},
    resolve::resolve,
    transfer::Window,
};
use crate::{
    pass::{Pass, TARGETS, Target, TargetSet},
    rate::CellRates,
    rect::Rect,
    shuffle::{mask_of, set_bits},
};
use ash::vk;
use lanes::{Cpu, Word, kernel, vector::*};
use texel::Surface;

#[derive(Default)]
pub struct Tile {
    pub planes: [Vec<Word>; TARGETS],
    resolved: Vec<Word>,
    pub origin: [i32; 2],
    /// What the pass's rate map says, if it has one.
    pub rates: CellRates,
    pub layer: u32,
    /// The part in the render area, from the tile's origin. The rest of a plane means nothing.
    pub rect: Rect,
    /// The targets that start from their clear value, and not from memory.
    cleared: TargetSet,
    ready: TargetSet,
    pub changed: TargetSet,
}

impl Tile {
    /// If the tile has `started`, its clears have been done.
    pub fn open(&mut self, pass: &Pass, origin: [i32; 2], layer: u32, started: bool) {
        (self.origin, self.layer) = (origin, layer);
        if let Some(map) = &pass.rate_map {
            // SAFETY: the caller of `Renderer::begin` keeps the surface valid.
            self.rates = unsafe { map.read(pass.cpu, origin, layer) };
        }
        self.rect = pass.area.relative_to(origin).intersect(TILE_RECT);
        self.cleared = if started { 0 } else { pass.cleared };
        (self.ready, self.changed) = (0, self.cleared);
    }

    /// The tile's part of one sample of a surface.
    fn window(&self, surface: &Surface, sample: usize) -> Window {
        Window::new(surface, self.layer, sample, self.origin, self.rect)
    }

    /// Loads or clears the `used` targets, if they are not ready.
    #[inline]
    pub fn prepare(&mut self, pass: &Pass, used: TargetSet, written: TargetSet) {
        if used & !self.ready != 0 {
            self.load(pass, used & !self.ready);
        }
        self.changed |= written;
    }

    /// Gives a target the plane that it had when the tile was last closed.
    pub fn adopt(&mut self, index: usize, target: &Target, plane: Vec<Word>) {
        self.planes[index] = plane;
        grow(&mut self.planes[index], target.block_words());
        self.ready |= 1 << index;
    }

    /// Spares the colour targets their load or clear, if every pixel is about to be `overwritten`.
    pub fn discard_if_covered(&mut self, pass: &Pass, overwritten: &[u16; BLOCKS_PER_TILE]) {
        let unready = pass.colors & !self.ready;
        let (bounds, blocks) = (Bounds::new(self.rect), self.rect.cells(BLOCK_SIZE));
        let is_covered = |block: Block| bounds.lanes(block) & !overwritten[block.index()] == 0;
        let is_row_covered =
            |row| (blocks.left..blocks.right).all(|column| is_covered(Block::new(column, row)));
        if unready != 0
            && (overwritten == &[u16::MAX; _] || (blocks.top..blocks.bottom).all(is_row_covered))
        {
            for (index, target) in targets(pass, unready) {
                grow(&mut self.planes[index], target.block_words());
            }
            self.ready |= unready;
        }
    }

    fn load(&mut self, pass: &Pass, set: TargetSet) {
        for (index, target) in targets(pass, set) {
            grow(&mut self.planes[index], target.block_words());
            if let Some(raw) = target.clear.filter(|_| self.cleared >> index & 1 != 0) {
                fill(
                    pass.cpu,
                    target,
                    raw,
                    self.rect.whole_cells(BLOCK_SIZE),
                    &mut self.planes[index],
                );
                continue;
            }
            for sample in 0..target.samples {
                // Implicit samples all start as the surface's only one.
                let surface = &target.attachment.surface;
                let window = self.window(surface, if surface.samples > 1 { sample } else { 0 });
                // SAFETY: the pass keeps its area and layers within the surface, and the caller of
                // `Renderer::begin` keeps the surface valid.
                unsafe {
                    window.load(
                        pass.cpu,
                        sample_field(target, sample),
                        &mut self.planes[index],
                    )
                };
            }
        }
        self.ready |= set;
    }

    /// Sets every sample in `rect` of the framebuffer.
    pub fn clear(&mut self, pass: &Pass, index: usize, raw: [u32; 4], rect: Rect) {
        let Some(target) = &pass.targets[index] else {
            return;
        };
        let rect = rect.relative_to(self.origin).intersect(self.rect);
        if rect == self.rect {
            grow(&mut self.planes[index], target.block_words());
            self.ready |= 1 << index;
        }
        self.prepare(pass, 1 << index, 1 << index);
        fill(pass.cpu, target, raw, rect, &mut self.planes[index]);
    }

    /// Writes to memory what the ending calls for.
    pub fn close(&mut self, pass: &Pass, ending: Ending) {
        for (index, target) in targets(pass, self.changed) {
            if ending == Ending::End && !target.attachment.store {
                continue;
            }
            if pass.implicit >> index & 1 != 0 {
                self.resolve(pass, index, target);
                continue;
            }
            self.prepare(pass, 1 << index, 0);
            for sample in 0..target.samples {
                let window = self.window(&target.attachment.surface, sample);
                // SAFETY: as for the load, and no other thread has this tile.
                unsafe {
                    window.store(pass.cpu, sample_field(target, sample), &self.planes[index])
                };
            }
        }
        if ending == Ending::End {
            for (index, target) in targets(pass, pass.resolved) {
                self.resolve(pass, index, target);
            }
        }
    }

    fn resolve(&mut self, pass: &Pass, index: usize, target: &Target) {
        let usual_mode = match pass.colors >> index & 1 {
            0 => vk::ResolveModeFlags::SAMPLE_ZERO,
            _ => vk::ResolveModeFlags::AVERAGE,
        };
        let in_place = (target.attachment.surface, usual_mode);
        let destination = target.attachment.resolve.unwrap_or(in_place);
        self.prepare(pass, 1 << index, 0);
        grow(&mut self.resolved, target.raw_words);
        resolve(
            pass.cpu,
            target,
            destination,
            self.rect,
            &self.planes[index],
            &mut self.resolved,
        );
        let field = Field {
            stride: target.raw_words,
            offset: 0,
        };
        let window = self.window(&destination.0, 0);
        // SAFETY: as for the store.
        unsafe { window.store(pass.cpu, field, &self.resolved) };
    }
}

pub fn targets(pass: &Pass, set: TargetSet) -> impl Iterator<Item = (usize, &Target)> {
    set_bits(set).filter_map(|index| Some((index, pass.targets[index].as_ref()?)))
}

fn grow(plane: &mut Vec<Word>, block_words: usize) {
    if plane.len() < block_words * BLOCKS_PER_TILE {
        plane.resize(block_words * BLOCKS_PER_TILE, Word::ZERO);
    }
}

fn sample_field(target: &Target, sample: usize) -> Field {
    Field {
        stride: target.block_words(),
        offset: sample * target.raw_words,
    }
}

fn fill(cpu: Cpu, target: &Target, raw: [u32; 4], rect: Rect, plane: &mut [Word]) {
    kernel!(cpu, |simd,
                  target: &Target,
                  raw: [u32; 4],
                  rect: Rect,
                  plane: &mut [Word]| {
        let (blocks, stride) = (rect.cells(BLOCK_SIZE), target.block_words());
        let is_plain = target.raw_words == 1 && rect == rect.whole_cells(BLOCK_SIZE);
        for row in blocks.top..blocks.bottom {
            let start = Block::new(blocks.left, row).index() * stride;
            let words = &mut plane[start..][..(blocks.right - blocks.left) as usize * stride];
            if is_plain {
                for word in words {
                    *word = U32::splat(simd, raw[0]).into();
                }
                continue;
            }
            for (column, block) in (blocks.left..).zip(words.chunks_exact_mut(stride)) {
                let mask = mask_of(simd, Bounds::new(rect).lanes(Block::new(column, row)));
                for (word, &value) in block.iter_mut().zip(raw[..target.raw_words].iter().cycle()) {
                    *word = mask.select(U32::splat(simd, value), word.u32(simd)).into();
                }
            }
        }
    })(target, raw, rect, plane);
}
