//! Each thread's cache of decoded blocks.
//!
//! A sheet is a small uncompressed image that wraps around: a block of a layer lies at its column
//! and row modulo the sheet's. So neighbours stay neighbours, and filters read a sheet as they read
//! any image. The first column and row of texels are repeated after the last, for the squares that
//! straddle the seam.
//!
//! Beside its texels a sheet keeps the bytes that they came from, and compares those with the image
//! at each use. So it is never stale, whatever is written to the image or aliases its memory.

use super::{Decoder, STRIP_BLOCKS, Strip};
use crate::{
    Format,
    memory::{Rows, read},
};
use ash::vk;
use lanes::{LANES, Word, vector::*};
use std::{array, cell::UnsafeCell, mem};

/// The most blocks that a rectangle may have along a side, so that it cannot wrap onto itself.
pub const MAX_SPAN: u32 = 12;

const WORDS_PER_LINE: usize = 16;

/// How sheets of one format are laid out.
#[derive(Clone, Copy)]
pub struct Shape {
    pub format: &'static Format,
    pub decoder: Decoder,
    /// The blocks along each side, a power of two.
    pub side: u32,
    /// The words from one row of texels to the next.
    pub pitch: usize,
    texel_words: usize,
}

impl Shape {
    /// A side is wide enough for the texels under a tile of pixels.
    pub fn new(format: &'static Format, decoder: Decoder) -> Self {
        let side = if format.block_extent[0] < 8 { 32 } else { 16 };
        let texel_words = format.texel_bytes() as usize / 4;
        Self {
            format,
            decoder,
            side,
            pitch: (side * format.block_extent[0]) as usize * texel_words + WORDS_PER_LINE,
            texel_words,
        }
    }
}

/// Blocks of one layer of an image.
pub struct Rectangle {
    /// The layer's first block.
    pub base: *const u8,
    pub row_pitch: u32,
    /// The first column and row, and the last.
    pub first: [u32; 2],
    pub last: [u32; 2],
}

/// Keeps all texels that were covered under it in their sheets, until another lease is used.
#[derive(Default)]
pub struct Lease {
    is_used: bool,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// For each word of the strip, whether the texels were decoded from it.
    decoded: u16,
    /// The number of the lease that last used it. A mistaken match only costs time.
    lease: u16,
}

#[derive(Default)]
struct Sheet {
    format: vk::Format,
    /// The compressed bytes of each strip.
    sources: Vec<Word>,
    slots: Vec<Slot>,
    texels: Vec<Word>,
}

/// A sheet for each of the layers and levels that were last used.
struct Sheets {
    /// The low bits of each layer's address. A mistaken match only costs time.
    owners: Word,
    sheets: [Sheet; LANES],
    /// The sheet that is given away next.
    oldest: usize,
    /// The number of the latest lease.
    lease: u16,
}

thread_local! {
    static SHEETS: UnsafeCell<Sheets> = UnsafeCell::new(Sheets {
        owners: Word::ZERO,
        sheets: array::from_fn(|_| Sheet::default()),
        oldest: 0,
        lease: 0,
    });
}

/// Decodes whatever a sheet lacks of a rectangle, and gives the sheet's texels. It fails only if
/// that would replace some that were covered earlier under the lease.
///
/// # Safety
/// The blocks are readable, and so is [`lanes::READ_PADDING`] after them.
#[inline(always)]
pub unsafe fn cover<S: Simd>(
    simd: S,
    shape: &Shape,
    rectangle: &Rectangle,
    lease: &mut Lease,
) -> Option<Rows> {
    // SAFETY: only this function borrows the sheets, and nothing that it calls calls it.
    let sheets = unsafe { &mut *SHEETS.with(UnsafeCell::get) };
    let owner = rectangle.base.addr() as u32;
    let mut index = sheets
        .owners
        .u32(simd)
        .simd_eq(owner)
        .to_bitmask()
        .trailing_zeros() as usize;
    if index >= LANES {
        index = sheets.oldest;
        (sheets.owners.0[index], sheets.oldest) = (owner, (index + 1) % LANES);
    }
    let sheet = &mut sheets.sheets[index];
    if sheet.format != shape.format.id {
        sheet.reshape(shape);
    }
    let is_new = !mem::replace(&mut lease.is_used, true);
    sheets.lease = sheets.lease.wrapping_add(is_new.into());
    // SAFETY: the caller vouches for the blocks.
    let covered = unsafe { sheet.cover(simd, shape, rectangle, (sheets.lease, is_new)) };
    covered.then_some(Rows {
        base: sheet.texels.as_ptr().cast(),
        pitch: shape.pitch * 4,
    })
}

impl Sheet {
    #[cold]
    fn reshape(&mut self, shape: &Shape) {
        let strips = (shape.side * shape.side / STRIP_BLOCKS) as usize;
        let rows = (shape.side * shape.format.block_extent[1] + 1) as usize;
        self.format = shape.format.id;
        self.sources.resize(strips, Word::ZERO);
        self.slots.clear();
        self.slots.resize(strips, Slot::default());
        self.texels
            .resize(rows * shape.pitch / WORDS_PER_LINE, Word::ZERO);
    }

    #[inline(always)]
    unsafe fn cover<S: Simd>(
        &mut self,
        simd: S,
        shape: &Shape,
        rectangle: &Rectangle,
        (lease, is_new): (u16, bool),
    ) -> bool {
        let ([left, top], [right, bottom]) = (rectangle.first, rectangle.last);
        let (block_words, strips) = (shape.format.block_bytes / 4, shape.side / STRIP_BLOCKS);
        let strip_words = STRIP_BLOCKS * block_words;
        // A bit for each word of a row of the rectangle, counted from its first strip.
        let mut words = ((1u64 << ((right - left + 1) * block_words)) - 1)
            << (left % STRIP_BLOCKS * block_words);
        for strip in left / STRIP_BLOCKS..right / STRIP_BLOCKS + 1 {
            let wanted = (words & ((1 << strip_words) - 1)) as u16;
            words >>= strip_words;
            for row in top..bottom + 1 {
                let offset = row * rectangle.row_pitch + strip * strip_words * 4;
                // SAFETY: the strip has a block of the rectangle, and padding follows the image.
                let source = U32::load_array(simd, unsafe { read(rectangle.base, offset) });
                let place = [strip & (strips - 1), row & (shape.side - 1)];
                let slot = (place[1] * strips + place[0]) as usize;
                let same = source.simd_eq(self.sources[slot].u32(simd)).to_bitmask() as u16;
                let Slot {
                    decoded,
                    lease: last,
                } = self.slots[slot];
                let fresh = same & decoded;
                if wanted & !fresh != 0 {
                    if last == lease && fresh != decoded && !is_new {
                        return false;
                    }
                    self.sources[slot] = source.into();
                    self.slots[slot].decoded =
                        fresh | self.decode(shape, slot, place, wanted & !fresh);
                }
                self.slots[slot].lease = lease;
            }
        }
        true
    }

    /// Decodes the blocks that have a `stale` word, and gives the words of all that it decoded.
    #[inline(never)]
    fn decode(&mut self, shape: &Shape, slot: usize, [strip, row]: [u32; 2], stale: u16) -> u16 {
        let [width, height] = shape.format.block_extent.map(|size| size as usize);
        let (pitch, texel_words) = (shape.pitch, shape.texel_words);
        let strip_width = STRIP_BLOCKS as usize * width * texel_words;
        let start = row as usize * height * pitch + strip as usize * strip_width;
        let texels: &mut [u32] = bytemuck::cast_slice_mut(&mut self.texels);
        let block_words = shape.format.block_bytes / 4;
        let words_of = |block: u32| ((1 << block_words) - 1) << (block * block_words);
        let is_stale = |block: u32| u16::from(stale & words_of(block) != 0) << block;
        let blocks = (shape.decoder)(&mut Strip {
            format: shape.format,
            blocks: &self.sources[slot],
            wanted: (0..STRIP_BLOCKS).map(is_stale).sum(),
            texels: &mut texels[start..],
            pitch,
        });
        let seam = pitch - WORDS_PER_LINE;
        if row == 0 {
            let last_row = texels.len() - pitch;
            texels.copy_within(start..start + strip_width, last_row + start);
            texels.copy_within(..2, last_row + seam);
        }
        if strip == 0 {
            for row in texels[start..].chunks_mut(pitch).take(height) {
                row.copy_within(..2, seam);
            }
        }
        (0..STRIP_BLOCKS)
            .map(|block| (blocks >> block & 1) * words_of(block))
            .sum()
    }
}
