//! Copies between the rows of a surface and the blocks of a tile.
//!
//! It moves *spans* of 16 texels, two rows at a time, which make half of each of four blocks. Spans
//! that the render area cuts, and texels whose size is not a power of two, pass through a buffer,
//! so no byte outside the area is touched.

use super::{
    batch::Field,
    block::{BLOCK_SIZE, Block},
};
use crate::{
    rect::Rect,
    shuffle::{deinterleave, interleave},
};
use lanes::{
    Cpu, LANES, Word, kernel,
    simd::{u64x4, u64x8},
    vector::*,
};
use std::{ops::Range, ptr};
use texel::Surface;

const SPAN: i32 = LANES as i32;

/// The top or the bottom two quads of a block, as pairs of texels.
type HalfBlock = [u64; 4];

/// One span, with each texel padded to a power of two.
type Buffer = [Word; 4];

/// The texels of one sample of one layer that lie in a tile.
#[derive(Clone, Copy)]
pub struct Window {
    /// The tile's origin.
    base: *mut u8,
    row_pitch: usize,
    texel_bytes: usize,
    /// From the tile's origin.
    rect: Rect,
}

impl Window {
    pub fn new(surface: &Surface, layer: u32, sample: usize, [x, y]: [i32; 2], rect: Rect) -> Self {
        let texel_bytes = surface.format.block_bytes as usize;
        let offset = layer as usize * surface.layer_pitch
            + sample * surface.sample_pitch
            + y as usize * surface.row_pitch
            + x as usize * texel_bytes;
        Self {
            base: surface.base.wrapping_add(offset),
            row_pitch: surface.row_pitch,
            texel_bytes,
            rect,
        }
    }

    /// # Safety
    /// The window's texels are readable.
    pub unsafe fn load(self, cpu: Cpu, field: Field, plane: &mut [Word]) {
        let load = match self.texel_bytes {
            1 => load_kernel::<1>(cpu),
            2 => load_kernel::<2>(cpu),
            3..=4 => load_kernel::<4>(cpu),
            5..=8 => load_kernel::<8>(cpu),
            _ => load_kernel::<16>(cpu),
        };
        load(self, field, bytemuck::cast_slice_mut(plane));
    }

    /// # Safety
    /// The window's texels are writable, and no other thread uses them.
    pub unsafe fn store(self, cpu: Cpu, field: Field, plane: &[Word]) {
        let store = match self.texel_bytes {
            1 => store_kernel::<1>(cpu),
            2 => store_kernel::<2>(cpu),
            3..=4 => store_kernel::<4>(cpu),
            5..=8 => store_kernel::<8>(cpu),
            _ => store_kernel::<16>(cpu),
        };
        store(self, field, bytemuck::cast_slice(plane));
    }

    #[inline(always)]
    fn address(&self, x: i32, y: i32) -> *mut u8 {
        self.base
            .wrapping_add(y as usize * self.row_pitch + x as usize * self.texel_bytes)
    }

    /// The words of a texel that is padded to `BYTES`.
    #[inline(always)]
    fn words<const BYTES: usize>(&self) -> usize {
        if BYTES == 16 {
            self.texel_bytes.div_ceil(4).min(4)
        } else {
            BYTES.div_ceil(4)
        }
    }

    /// Whether the span at `x` and `y` is all in the window, with no padding.
    #[inline(always)]
    fn is_direct<const BYTES: usize>(&self, x: i32, y: i32) -> bool {
        let Rect {
            left,
            top,
            right,
            bottom,
        } = self.rect;
        self.texel_bytes == BYTES && x >= left && x + SPAN <= right && y >= top && y < bottom
    }

    /// The columns of a span that are in the window.
    fn columns(&self, x: i32, y: i32) -> Range<i32> {
        let inside = self.rect.intersect(Rect::new(x, y, x + SPAN, y + 1));
        if inside.is_empty() {
            0..0
        } else {
            inside.left..inside.right
        }
    }

    /// Calls `copy` with each run of bytes of a span in the surface, and its place in a buffer.
    fn for_each_run(&self, x: i32, y: i32, mut copy: impl FnMut(*mut u8, Range<usize>)) {
        let (columns, padded) = (self.columns(x, y), self.texel_bytes.next_power_of_two());
        let texels = if padded == self.texel_bytes {
            columns.len().max(1)
        } else {
            1
        };
        for column in columns.step_by(texels) {
            let start = (column - x) as usize * padded;
            copy(
                self.address(column, y),
                start..start + texels * self.texel_bytes,
            );
        }
    }

    #[inline(never)]
    fn read_part(&self, x: i32, y: i32, buffer: &mut Buffer) {
        self.for_each_run(x, y, |address, place| {
            let bytes = &mut bytemuck::bytes_of_mut(buffer)[place];
            // SAFETY: the run is in the window, for which the caller of `load` vouches.
            unsafe { ptr::copy_nonoverlapping(address, bytes.as_mut_ptr(), bytes.len()) };
        });
    }

    #[inline(never)]
    fn write_part(&self, x: i32, y: i32, buffer: &Buffer) {
        self.for_each_run(x, y, |address, place| {
            let bytes = &bytemuck::bytes_of(buffer)[place];
            // SAFETY: the run is in the window, for which the caller of `store` vouches.
            unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), address, bytes.len()) };
        });
    }

    /// The raw words of a span.
    #[inline(always)]
    fn read<S: Simd, const BYTES: usize>(
        &self,
        simd: S,
        x: i32,
        y: i32,
        buffer: &mut Buffer,
    ) -> [U32<S>; 4] {
        let mut address = self.address(x, y).cast_const();
        if !self.is_direct::<BYTES>(x, y) {
            self.read_part(x, y, buffer);
            address = buffer.as_ptr().cast();
        }
        let mut span = [Word::ZERO; 4];
        // SAFETY: the span is in the window or in the buffer, and it fits in `span`.
        unsafe { ptr::copy_nonoverlapping(address, span.as_mut_ptr().cast(), BYTES * LANES) };
        let mut words = [
            span[0].u32(simd),
            span[1].u32(simd),
            span[2].u32(simd),
            span[3].u32(simd),
        ];
        match BYTES {
            1 => words[0] = widen::<u8>(&span[0]).u32(simd),
            2 => words[0] = widen::<u16>(&span[0]).u32(simd),
            8 => (words[0], words[1]) = words[0].deinterleave(words[1]),
            16 => words = deinterleave(words),
            _ => {}
        }
        words
    }

    #[inline(always)]
    fn write<S: Simd, const BYTES: usize>(
        &self,
        x: i32,
        y: i32,
        words: [U32<S>; 4],
        buffer: &mut Buffer,
    ) {
        let mut span = [Word::ZERO; 4];
        match BYTES {
            1 => span[0] = narrow(&words[0].into(), |word| word as u8),
            2 => span[0] = narrow(&words[0].into(), |word| word as u16),
            4 => span[0] = words[0].into(),
            8 => {
                let (low, high) = words[0].interleave(words[1]);
                (span[0], span[1]) = (low.into(), high.into());
            }
            _ => span = interleave(words),
        }
        let is_direct = self.is_direct::<BYTES>(x, y);
        let address = if is_direct {
            self.address(x, y)
        } else {
            buffer.as_mut_ptr().cast()
        };
        // SAFETY: the span is in the window or in the buffer, and `span` holds all of it.
        unsafe { ptr::copy_nonoverlapping(span.as_ptr().cast(), address, BYTES * LANES) };
        if !is_direct {
            self.write_part(x, y, buffer);
        }
    }
}

#[inline(always)]
fn widen<T: bytemuck::Pod + Into<u32>>(texels: &Word) -> Word {
    let mut words = Word::ZERO;
    for (word, &texel) in words
        .0
        .iter_mut()
        .zip(bytemuck::cast_slice::<u32, T>(&texels.0))
    {
        *word = texel.into();
    }
    words
}

#[inline(always)]
fn narrow<T: bytemuck::Pod>(words: &Word, truncate: impl Fn(u32) -> T) -> Word {
    let mut texels = Word::ZERO;
    for (texel, &word) in bytemuck::cast_slice_mut(&mut texels.0)
        .iter_mut()
        .zip(&words.0)
    {
        *texel = truncate(word);
    }
    texels
}

/// Where one raw word of the span at `x` and an even `y` is, in each of its four blocks.
#[inline(always)]
fn half_blocks(field: Field, x: i32, y: i32, word: usize) -> [usize; 4] {
    let first = 2 * (field.word(Block::new(x / BLOCK_SIZE, y / BLOCK_SIZE).index()) + word)
        + (y as usize / 2 % 2);
    let step = 2 * field.stride;
    [first, first + step, first + 2 * step, first + 3 * step]
}

fn load_kernel<const BYTES: usize>(cpu: Cpu) -> fn(Window, Field, &mut [HalfBlock]) {
    kernel!(cpu, |simd,
                  window: Window,
                  field: Field,
                  plane: &mut [HalfBlock]| {
        let mut buffer = Buffer::default();
        let (pairs, spans) = (window.rect.cells(2), window.rect.cells(SPAN));
        for pair in pairs.top..pairs.bottom {
            for span in spans.left..spans.right {
                let (x, y) = (span * SPAN, pair * 2);
                let upper = window.read::<_, BYTES>(simd, x, y, &mut buffer);
                let lower = window.read::<_, BYTES>(simd, x, y + 1, &mut buffer);
                for word in 0..window.words::<BYTES>() {
                    let (left, right) = upper[word]
                        .bitcast::<u64x8<_>>()
                        .interleave(lower[word].bitcast::<u64x8<_>>());
                    let ((first, second), (third, fourth)) = (left.split(), right.split());
                    let [a, b, c, d] = half_blocks(field, x, y, word);
                    (plane[a], plane[b]) = (first.to_array(), second.to_array());
                    (plane[c], plane[d]) = (third.to_array(), fourth.to_array());
                }
            }
        }
    })
}

fn store_kernel<const BYTES: usize>(cpu: Cpu) -> fn(Window, Field, &[HalfBlock]) {
    kernel!(cpu, |simd,
                  window: Window,
                  field: Field,
                  plane: &[HalfBlock]| {
        let mut buffer = Buffer::default();
        let (pairs, spans) = (window.rect.cells(2), window.rect.cells(SPAN));
        for pair in pairs.top..pairs.bottom {
            for span in spans.left..spans.right {
                let (x, y) = (span * SPAN, pair * 2);
                let [mut upper, mut lower] = [[U32::splat(simd, 0); 4]; 2];
                for word in 0..window.words::<BYTES>() {
                    let [a, b, c, d] = half_blocks(field, x, y, word);
                    let left = u64x4::load_array_ref(simd, &plane[a])
                        .combine(u64x4::load_array_ref(simd, &plane[b]));
                    let right = u64x4::load_array_ref(simd, &plane[c])
                        .combine(u64x4::load_array_ref(simd, &plane[d]));
                    let (top, bottom) = left.deinterleave(right);
                    (upper[word], lower[word]) = (top.bitcast(), bottom.bitcast());
                }
                window.write::<_, BYTES>(x, y, upper, &mut buffer);
                window.write::<_, BYTES>(x, y + 1, lower, &mut buffer);
            }
        }
    })
}
