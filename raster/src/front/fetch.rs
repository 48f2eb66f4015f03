//! Vertex fetch: reads attributes for 16 vertices at a time, with bounds checks.

use crate::{Draw, program::Slot, shuffle::lanes_of};
use lanes::{Cpu, Word, vector::*};
use texel::Codec;

/// Which vertex each lane of a batch is.
#[derive(Clone, Copy, Default)]
pub struct BatchIndices {
    pub vertex: Word,
    /// Counted from the draw's first instance.
    pub instance: Word,
}

/// Reads one location.
pub struct Fetcher {
    codec: Codec,
    base: *const u8,
    stride: u32,
    /// The last element that lies wholly inside the buffer.
    last_element: Option<u32>,
    instance_divisor: Option<u32>,
    first_instance: u32,
    slots: [Option<Slot>; 4],
}

impl Fetcher {
    /// `None` if the draw has no attribute at the location.
    pub fn new(cpu: Cpu, draw: &Draw, location: u32, slots: [Option<Slot>; 4]) -> Option<Self> {
        let mut attributes = draw.state.vertex_input.attributes.iter();
        let (attribute, format, skipped) =
            attributes.find_map(
                |attribute| match location.checked_sub(attribute.location)? {
                    0 => Some((attribute, attribute.format, 0)),
                    1 => Some((attribute, attribute.format.second_location()?, 16)),
                    _ => None,
                },
            )?;
        let buffer = draw.vertex_buffers.get(attribute.binding as usize)?;
        // Gathers take signed offsets.
        let size = buffer.data.size.min(i32::MAX as u32);
        let spare = size.checked_sub(
            attribute
                .offset
                .saturating_add(attribute.format.block_bytes),
        );
        Some(Self {
            codec: Codec::new(cpu, format),
            base: buffer
                .data
                .start
                .wrapping_add(attribute.offset as usize + skipped),
            stride: buffer.stride,
            last_element: spare.map(|spare| spare.checked_div(buffer.stride).unwrap_or(u32::MAX)),
            instance_divisor: attribute.instance_divisor,
            first_instance: draw.first_instance,
            slots,
        })
    }

    #[inline(always)]
    pub fn fetch<S: Simd>(
        &self,
        simd: S,
        indices: &BatchIndices,
        channels: &mut [Word; 4],
        record: &mut [Word],
    ) {
        let element = match self.instance_divisor {
            None => indices.vertex.u32(simd),
            Some(0) => U32::splat(simd, self.first_instance),
            Some(1) => indices.instance.u32(simd) + self.first_instance,
            Some(divisor) => divide(&indices.instance, divisor).u32(simd) + self.first_instance,
        };
        let inside = match self.last_element {
            Some(last) => lanes_of(element.simd_le(last)),
            None => 0,
        };
        let offsets = (element * self.stride).into();
        // SAFETY: the lanes in the mask lie inside the buffer, which the caller of `Renderer::draw`
        // keeps valid and padded.
        unsafe { self.codec.fetch(self.base, &offsets, inside, channels) };
        for (slot, channel) in self.slots.iter().zip(channels) {
            if let Some(slot) = *slot {
                record[usize::from(slot)] = *channel;
            }
        }
    }
}

fn divide(dividends: &Word, divisor: u32) -> Word {
    Word(dividends.0.map(|dividend| dividend / divisor))
}
