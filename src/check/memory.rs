//! Memory that nothing has written, which holds [`POISON`].
//!
//! The application may write mapped memory at any time, so these reads may race. Each only decides
//! what is reported.

use lanes::Workers;
use spirv_lower::check::POISON;
use std::{array, ops::Range, slice};
use texel::Surface;

const WORD: usize = size_of::<u32>();
/// No page is smaller.
const PAGE: usize = 4096;
const ROWS_PER_JOB: usize = 128;

/// How sure it is that a word which holds the pattern is unwritten. Among billions of random words,
/// one may hold it by chance, but not two in a row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    Lone,
    Run,
}

/// # Safety
/// The bytes are writable.
pub unsafe fn poison(bytes: Range<usize>) {
    let bytes = slice::from_raw_parts_mut(bytes.start as *mut u8, bytes.len());
    let (head, words, tail) = bytes.align_to_mut::<u32>();
    words.fill(POISON);
    for byte in head.iter_mut().chain(tail) {
        *byte = POISON.to_ne_bytes()[(&raw const *byte).addr() % WORD];
    }
}

unsafe fn is_poison(address: usize) -> bool {
    (address as *const u32).read_unaligned() == POISON
}

/// For a word that has been seen to hold the pattern.
///
/// # Safety
/// Its page is readable.
pub unsafe fn evidence_at(address: usize) -> Evidence {
    let within = address % PAGE;
    let is_run = (within >= WORD && is_poison(address - WORD))
        || (within + 2 * WORD <= PAGE && is_poison(address + WORD));
    if is_run {
        Evidence::Run
    } else {
        Evidence::Lone
    }
}

/// The aligned words that hold any of `bytes`.
unsafe fn words_around<'a>(bytes: &Range<usize>) -> &'a [u32] {
    let start = bytes.start / WORD * WORD;
    slice::from_raw_parts(start as *const u32, (bytes.end - start).div_ceil(WORD))
}

/// The aligned words that lie wholly in `bytes`.
unsafe fn words_within<'a>(bytes: &Range<usize>) -> &'a [u32] {
    slice::from_raw_parts(bytes.start as *const u8, bytes.len())
        .align_to()
        .1
}

/// `None` if any of the block has been written.
///
/// # Safety
/// The surface is alive, and has the block.
pub unsafe fn evidence_of_block(surface: &Surface, at: [u32; 3], sample: u32) -> Option<Evidence> {
    let start = surface.block_address(at, sample) as usize;
    let words = words_around(&(start..start + surface.format.block_bytes as usize));
    (words.iter().all(|&word| word == POISON)).then(|| evidence_at(words.as_ptr() as usize))
}

/// Columns, rows and layers of the blocks of a surface, with all their samples.
#[derive(Clone)]
pub struct Patch {
    pub surface: Surface,
    area: [Range<u32>; 3],
}

impl Patch {
    /// As much of the area as the surface has.
    pub fn new(surface: Surface, area: [Range<u32>; 3]) -> Self {
        let blocks = surface.blocks();
        let clipped = |axis: usize| area[axis].start..area[axis].end.min(blocks[axis]);
        Self {
            surface,
            area: array::from_fn(clipped),
        }
    }

    pub fn whole(surface: Surface) -> Self {
        Self::new(surface, [0..u32::MAX, 0..u32::MAX, 0..u32::MAX])
    }

    pub fn row_count(&self) -> usize {
        let [columns, rows, layers] = self.area.each_ref().map(Range::len);
        columns.min(1) * rows * layers * self.surface.samples as usize
    }

    fn row(&self, number: usize) -> Range<usize> {
        let ([columns, rows, layers], samples) = (&self.area, self.surface.samples as usize);
        let (row, plane) = (number % rows.len(), number / rows.len());
        let (row, layer) = (
            rows.start + row as u32,
            layers.start + (plane / samples) as u32,
        );
        let sample = (plane % samples) as u32;
        let start = (self.surface).block_address([columns.start, row, layer], sample) as usize;
        start..start + columns.len() * self.surface.format.block_bytes as usize
    }

    /// From its first byte to its last.
    pub fn addresses(&self) -> Range<usize> {
        match self.row_count() {
            0 => 0..0,
            count => self.row(0).start..self.row(count - 1).end,
        }
    }

    /// # Safety
    /// The surface is alive, here and below.
    pub unsafe fn poison(&self, workers: &Workers) {
        let count = self.row_count();
        workers.for_each(count.div_ceil(ROWS_PER_JOB), |job| {
            let rows = (job * ROWS_PER_JOB..count).take(ROWS_PER_JOB);
            rows.for_each(|row| poison(self.row(row)));
        });
    }

    pub unsafe fn row_has_poison(&self, number: usize) -> bool {
        words_around(&self.row(number)).contains(&POISON)
    }

    /// How many of its words are unwritten, and how many it has.
    pub unsafe fn count_poison(&self) -> [usize; 2] {
        let rows = (0..self.row_count()).map(|row| words_within(&self.row(row)));
        rows.fold([0, 0], |[unwritten, all], words| {
            let found = match words.contains(&POISON) {
                true => words.iter().filter(|&&word| word == POISON).count(),
                false => 0,
            };
            [unwritten + found, all + words.len()]
        })
    }
}
