//! Each thread's direct-mapped cache of decoded blocks.
//!
//! The key is the block's own bytes and its format, and not its address. So an entry is never
//! stale, whatever is written to the image or aliases its memory, and nothing needs invalidating.

use super::{decode, has_wide_texels};
use crate::{
    Format, Texels,
    format::{Encoding, Scheme},
    memory::{lanes_of, load_pairs, load_quads},
    plane::Addresses,
};
use lanes::{Cpu, Word, kernel, vector::*};
use std::cell::RefCell;

const SLOT_BITS: u32 = 9;

/// The words of a slot before its texels: four of the block, the format, and padding. An empty slot
/// has the undefined format, which matches nothing.
const KEY_WORDS: usize = 8;
const FORMAT_WORD: usize = 4;

/// The words of texels in a slot, for each of a thread's caches.
const CAPACITIES: [usize; 4] = [16, 32, 128, 288];

thread_local! {
    /// A cache is allocated when it is first used.
    static CACHES: RefCell<[Vec<u32>; CAPACITIES.len()]> = RefCell::default();
}

/// The texels to look up.
#[derive(Clone, Copy)]
struct Wanted<'a> {
    base: *const u8,
    addresses: &'a Addresses,
    mask: u16,
}

/// The state of 16 lookups.
#[derive(Default)]
struct Probe {
    blocks: Texels,
    /// The index of each block's slot, in words.
    slots: Word,
    /// The index of each texel, in words.
    texels: Word,
}

pub struct BlockReader {
    format: &'static Format,
    scheme: Scheme,
    texel_words: usize,
    /// Which of a thread's caches the blocks go in.
    cache: usize,
    /// Reads the texels of the lanes that hit, and gives those lanes.
    probe: unsafe fn(&Self, &[u32], Wanted, &mut Probe, &mut Texels) -> u16,
}

impl BlockReader {
    /// `None` unless the format is compressed.
    pub fn new(cpu: Cpu, format: &'static Format) -> Option<Self> {
        let Encoding::Compressed(scheme) = format.encoding else {
            return None;
        };
        let texel_words = 1 + usize::from(has_wide_texels(format));
        let words = format.block_extent.iter().product::<u32>() as usize * texel_words;
        Some(Self {
            format,
            scheme,
            texel_words,
            cache: CAPACITIES.iter().position(|&capacity| capacity >= words)?,
            probe: kernel!(cpu, |simd,
                                 reader: &BlockReader,
                                 cache: &[u32],
                                 wanted: Wanted,
                                 probe: &mut Probe,
                                 raw: &mut Texels|
             -> u16 {
                // SAFETY: `read` vouches for the addresses and for the cache's size.
                unsafe { reader.probe(simd, cache, wanted, probe, raw) }
            }),
        })
    }

    #[inline(always)]
    fn slot_words(&self) -> usize {
        KEY_WORDS + CAPACITIES[self.cache]
    }

    #[inline(always)]
    fn tag(&self) -> u32 {
        self.format.id.as_raw() as u32
    }

    /// The raw decoded texels of the lanes in `mask`, and zeros in the others.
    ///
    /// # Safety
    /// Those lanes address texels of a live image at `base`.
    pub unsafe fn read(&self, base: *const u8, addresses: &Addresses, mask: u16) -> Texels {
        let mut raw = [Word::ZERO; 4];
        if mask == 0 {
            return raw;
        }
        let wanted = Wanted {
            base,
            addresses,
            mask,
        };
        CACHES.with_borrow_mut(|caches| {
            let cache = &mut caches[self.cache];
            // Texels are always loaded as two words, so the last slot needs one to spare.
            cache.resize((self.slot_words() << SLOT_BITS) + 1, 0);
            let mut probe = Probe::default();
            // SAFETY: the caller vouches for the addresses, and the cache has all its slots.
            let hits = unsafe { (self.probe)(self, cache, wanted, &mut probe, &mut raw) };
            // One lane's block may evict another's, so each takes its texel at once.
            for lane in lanes_of(mask & !hits) {
                let block = probe.blocks.each_ref().map(|word| word.0[lane]);
                self.fill(
                    &mut cache[probe.slots.0[lane] as usize..][..self.slot_words()],
                    block,
                );
                let texel = probe.texels.0[lane] as usize;
                (raw[0].0[lane], raw[1].0[lane]) = (cache[texel], cache[texel + 1]);
            }
        });
        raw
    }

    /// Decodes a block into its slot, unless an earlier lane has.
    fn fill(&self, slot: &mut [u32], block: [u32; 4]) {
        let (key, texels) = slot.split_at_mut(KEY_WORDS);
        if key[..FORMAT_WORD] != block || key[FORMAT_WORD] != self.tag() {
            key[..FORMAT_WORD].copy_from_slice(&block);
            key[FORMAT_WORD] = self.tag();
            decode(self.format, self.scheme, bytemuck::cast_ref(&block), texels);
        }
    }

    #[inline(always)]
    unsafe fn probe<S: Simd>(
        &self,
        simd: S,
        cache: &[u32],
        Wanted {
            base,
            addresses,
            mask,
        }: Wanted,
        probe: &mut Probe,
        raw: &mut Texels,
    ) -> u16 {
        let (wanted, zero) = (Mask::from_bitmask(simd, mask.into()), U32::splat(simd, 0));
        // The other lanes look up the image's first texel.
        let offsets = wanted.select(addresses.offsets.u32(simd), zero);
        let within_block = wanted.select(addresses.within_block.u32(simd), zero);
        // SAFETY: the caller vouches for the blocks, and images are padded.
        let [a, b, mut c, mut d] = unsafe { load_quads(simd, base, &offsets.into()) };
        if self.format.block_bytes == 8 {
            (c, d) = (zero, zero);
        }
        let hash = (a + c * 0x85eb_ca6b + (b + d * 0xc2b2_ae35) * 0x27d4_eb2f) * 0x9e37_79b1;
        let slots = (hash >> (32 - SLOT_BITS)) * self.slot_words() as u32;
        let texels = slots + within_block * self.texel_words as u32 + KEY_WORDS as u32;
        let (keys, cache) = (Word::from(slots << 2), cache.as_ptr());
        // SAFETY: every slot, and every texel of its block, is inside the cache.
        let (key, tag, (low, high)) = unsafe {
            (
                load_quads(simd, cache.cast(), &keys),
                load_pairs(simd, cache.add(FORMAT_WORD).cast(), &keys).0,
                load_pairs(simd, cache.cast(), &(texels << 2).into()),
            )
        };
        (raw[0], raw[1]) = (
            wanted.select(low, zero).into(),
            wanted.select(high, zero).into(),
        );
        *probe = Probe {
            blocks: [a.into(), b.into(), c.into(), d.into()],
            slots: slots.into(),
            texels: texels.into(),
        };
        let difference = (key[0] ^ a) | (key[1] ^ b) | (key[2] ^ c) | (key[3] ^ d);
        (difference | (tag ^ self.tag())).simd_eq(0).to_bitmask() as u16
    }
}
