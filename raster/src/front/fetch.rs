//! Vertex fetch: reads attributes for 16 vertices at a time, with bounds checks.

use crate::{
    Draw,
    program::Slot,
    shuffle::{Four, deinterleave, join, lanes_of},
};
use lanes::{Cpu, LANES, Word, vector::*};
use std::{hint::black_box, slice::ChunksExactMut};
use texel::{Codec, Format};

/// Which vertex each lane of some batches is.
#[derive(Clone, Copy)]
pub struct BatchIndices<'a> {
    pub vertices: &'a [[u32; LANES]],
    /// Counted from the draw's first instance.
    pub instances: &'a [[u32; LANES]],
}

/// Reads one location.
pub struct Fetcher {
    format: &'static Format,
    base: *const u8,
    stride: u32,
    /// The last element that lies wholly inside the buffer.
    last_element: Option<u32>,
    instance_divisor: Option<u32>,
    first_instance: u32,
}

impl Fetcher {
    /// `None` if the draw has no attribute at the location.
    #[inline(always)]
    pub fn new(draw: &Draw, location: u32) -> Option<Self> {
        let mut attributes = draw.state.vertex_input.attributes.iter();
        let (attribute, format, skipped) =
            attributes.find_map(
                |attribute| match location.checked_sub(attribute.location)? {
                    0 => Some((attribute, attribute.format, 0)),
                    1 => Some((attribute, attribute.format.second_location()?, 16)),
                    _ => None,
                },
            )?;
        // SAFETY: the contract of `Renderer::draw`.
        let buffer = unsafe { draw.vertex_buffers.get(attribute.binding) };
        // Gathers take signed offsets.
        let size = buffer.data.size.min(i32::MAX as u32);
        let spare = size.checked_sub(
            attribute
                .offset
                .saturating_add(attribute.format.block_bytes),
        );
        Some(Self {
            format,
            base: buffer
                .data
                .start
                .wrapping_add(attribute.offset as usize + skipped),
            stride: buffer.stride,
            last_element: spare.map(|spare| spare.checked_div(buffer.stride).unwrap_or(u32::MAX)),
            instance_divisor: attribute.instance_divisor,
            first_instance: draw.first_instance,
        })
    }

    /// Fills `slots` in the record of each batch.
    #[inline(always)]
    pub fn fetch<S: Simd>(
        &self,
        simd: S,
        cpu: Cpu,
        indices: BatchIndices,
        slots: &[Option<Slot>; 4],
        records: ChunksExactMut<Word>,
    ) {
        let mut codec = None;
        let words = self.format.word_channels();
        for (batch, record) in records.enumerate() {
            let element = self.element(simd, indices, batch);
            let inside = self.last_element.map_or(
                0,
                #[inline(always)]
                |last| lanes_of(element.simd_le(last)),
            );
            let offsets = (element * self.stride).into();
            if let (Some(count), u16::MAX) = (words, inside) {
                // SAFETY: all lanes lie inside the buffer, which the caller of `Renderer::draw` keeps
                // valid and padded.
                let loaded = unsafe { load_fours(simd, self.base, &offsets) };
                for (channel, slot) in slots.iter().enumerate() {
                    if let Some(slot) = *slot {
                        record[usize::from(slot)] = match channel {
                            _ if channel < count => loaded[channel].into(),
                            3 => Word::splat(self.format.one()),
                            _ => Word::ZERO,
                        };
                    }
                }
                continue;
            }
            let codec = codec.get_or_insert_with(|| Codec::new(cpu, self.format));
            let mut channels = [Word::ZERO; 4];
            // SAFETY: as above, for the lanes in the mask.
            unsafe { codec.fetch(self.base, &offsets, inside, &mut channels) };
            for (slot, channel) in slots.iter().zip(&channels) {
                if let Some(slot) = *slot {
                    record[usize::from(slot)] = *channel;
                }
            }
        }
    }

    #[inline(always)]
    fn element<S: Simd>(&self, simd: S, indices: BatchIndices, batch: usize) -> U32<S> {
        let steps = match self.instance_divisor {
            None => return U32::load_array_ref(simd, &indices.vertices[batch]),
            Some(0) => [0; LANES],
            Some(1) => indices.instances[batch],
            Some(divisor) => divide(&indices.instances[batch], divisor),
        };
        U32::load_array(simd, steps) + self.first_instance
    }
}

fn divide(dividends: &[u32; LANES], divisor: u32) -> [u32; LANES] {
    dividends.map(|dividend| dividend / divisor)
}

/// The four words at each offset.
///
/// # Safety
/// Sixteen bytes are readable at each offset.
#[inline(always)]
unsafe fn load_fours<S: Simd>(simd: S, base: *const u8, offsets: &Word) -> [U32<S>; 4] {
    // Offsets that come from memory are cheaper than those extracted from a vector one by one.
    let quads = black_box(offsets).0.as_chunks::<4>().0;
    let mut rows = [U32::splat(simd, 0); 4];
    for (row, quad) in rows.iter_mut().zip(quads) {
        // SAFETY: the caller vouches for the addresses.
        let read = |lane: usize| unsafe {
            base.add(quad[lane] as usize)
                .cast::<Four>()
                .read_unaligned()
        };
        *row = join(simd, [&read(0), &read(1), &read(2), &read(3)]);
    }
    deinterleave(rows)
}
