//! Turns 16 texels into channels, and back.
//!
//! One general kernel takes its shifts and widths from the format table. The commonest formats get
//! kernels from their [`Packing`].

use crate::{
    Format, Texels,
    convert::*,
    format::Encoding,
    memory::{self, Scattered},
    packing::{Kind, Packing, decode, encode, with_packing},
    vectors,
};
use ash::vk;
use lanes::{Cpu, Word, kernel, vector::*};

type Convert = fn(&Codec, &Texels, &mut Texels);

/// The kernels for one format of one plane.
///
/// Raw texels are their bytes as little-endian words. Channels are floats or integers as the format
/// has, with 0, 0, 0, 1 for those that it lacks. sRGB is converted. Depth or stencil is the first
/// channel. The raw texels of a compressed format are the decoded ones.
#[derive(Clone, Copy)]
pub struct Codec {
    format: &'static Format,
    unpack: Convert,
    pack: Convert,
    load: memory::Load,
    store: memory::Store,
}

impl Codec {
    pub fn new(cpu: Cpu, format: &'static Format) -> Self {
        let (unpack, pack) = match Kind::of(format) {
            _ if format.encoding == Encoding::SharedExponent => shared_exponent_kernels(cpu),
            Kind::Any(_) => general_kernels(cpu),
            _ => with_packing!(format, P => packing_kernels::<P>(cpu)),
        };
        let (load, store) = memory::kernels(cpu, format.block_bytes);
        Self {
            format,
            unpack,
            pack,
            load,
            store,
        }
    }

    #[inline]
    pub fn format(&self) -> &'static Format {
        self.format
    }

    /// How many words a raw texel has, from 1 to 4.
    pub fn raw_words(&self) -> usize {
        self.format.block_bytes.div_ceil(4).min(4) as usize
    }

    /// Ignores the bits beyond the texel.
    #[inline]
    pub fn unpack(&self, raw: &[Word; 4], channels: &mut [Word; 4]) {
        (self.unpack)(self, raw, channels);
    }

    /// Clamps to what the format holds, and rounds to nearest. Bits beyond the texel are zero.
    #[inline]
    pub fn pack(&self, channels: &[Word; 4], raw: &mut [Word; 4]) {
        (self.pack)(self, channels, raw);
    }

    pub fn pack_one(&self, channels: [u32; 4]) -> [u32; 4] {
        let mut raw = [Word::ZERO; 4];
        self.pack(&channels.map(Word::splat), &mut raw);
        raw.map(|word| word.0[0])
    }

    /// The bits of a raw texel that hold `channels`.
    pub fn raw_mask(&self, channels: vk::ColorComponentFlags) -> [u32; 4] {
        let mut mask = [0; 4];
        for (index, field) in self.format.fields.iter().enumerate() {
            if channels.as_raw() >> index & 1 != 0 {
                mask[field.word()] |= field.ones() << field.shift();
            }
        }
        if self.format.encoding == Encoding::SharedExponent && mask[0] != 0 {
            mask[0] = u32::MAX;
        }
        mask
    }

    /// Reads and unpacks the texels at `base + offset`. Lanes outside `mask` read as zero bytes.
    /// 64-bit channels come as pairs of low and high words; see [`Format::second_location`].
    ///
    /// # Safety
    /// In each lane of `mask`, the texel is readable, and so is [`lanes::READ_PADDING`] after it.
    #[inline]
    pub unsafe fn fetch(
        &self,
        base: *const u8,
        offsets: &Word,
        mask: u16,
        channels: &mut [Word; 4],
    ) {
        let mut raw = [Word::ZERO; 4];
        // SAFETY: the caller vouches for the addresses.
        unsafe { self.load(base, offsets, mask, &mut raw) };
        self.unpack(&raw, channels);
    }

    /// [`Self::fetch`] without the unpacking.
    #[inline]
    pub(crate) unsafe fn load(&self, base: *const u8, offsets: &Word, mask: u16, raw: &mut Texels) {
        // SAFETY: the caller vouches for the addresses.
        unsafe { (self.load)(&self.scattered(base.cast_mut(), offsets), mask, raw) };
    }

    /// Packs channels, and writes them to `base + offset`.
    ///
    /// # Safety
    /// In each lane of `mask`, the texel is writable.
    #[inline]
    pub(crate) unsafe fn put(&self, base: *mut u8, offsets: &Word, mask: u16, channels: &Texels) {
        let mut raw = [Word::ZERO; 4];
        self.pack(channels, &mut raw);
        // SAFETY: the caller vouches for the addresses.
        unsafe { self.store(base, offsets, mask, &raw) };
    }

    /// [`Self::put`] without the packing.
    #[inline]
    pub(crate) unsafe fn store(&self, base: *mut u8, offsets: &Word, mask: u16, raw: &Texels) {
        // SAFETY: the caller vouches for the addresses.
        unsafe { (self.store)(&self.scattered(base, offsets), mask, raw) };
    }

    #[inline]
    fn scattered<'a>(&self, base: *mut u8, offsets: &'a Word) -> Scattered<'a> {
        Scattered {
            base,
            offsets,
            bytes: self.format.block_bytes,
        }
    }
}

fn packing_kernels<P: Packing>(cpu: Cpu) -> (Convert, Convert) {
    let unpack = kernel!(cpu, |simd, codec: &Codec, raw: &Texels, to: &mut Texels| {
        P::unpack_into(codec, vectors(simd, raw), to);
    });
    let pack = kernel!(cpu, |simd,
                             codec: &Codec,
                             from: &Texels,
                             raw: &mut Texels| {
        let mut channels = vectors(simd, from);
        for (channel, field) in channels.iter_mut().zip(&codec.format.fields) {
            if field.bits == 0 {
                *channel = U32::splat(simd, 0);
            }
        }
        for (word, packed) in raw[..P::WORDS].iter_mut().zip(P::pack(codec, channels)) {
            *word = packed.into();
        }
    });
    (unpack, pack)
}

fn general_kernels(cpu: Cpu) -> (Convert, Convert) {
    let unpack =
        kernel!(cpu, |simd,
                      codec: &Codec,
                      raw: &[Word; 4],
                      channels: &mut [Word; 4]| {
            let format = codec.format;
            for (index, channel) in channels.iter_mut().enumerate() {
                let field = format.fields[index];
                *channel = match field.bits {
                    0 => Word::splat(format.absent(index)),
                    _ => {
                        decode(raw[field.word()].u32(simd), field, format.numeric_of(index)).into()
                    }
                };
            }
        });
    let pack = kernel!(cpu, |simd,
                             codec: &Codec,
                             channels: &[Word; 4],
                             raw: &mut [Word; 4]| {
        let format = codec.format;
        // Channels of under 32 bits fill two words at most.
        let mut words = [U32::splat(simd, 0); 2];
        for (index, channel) in channels.iter().enumerate() {
            let field = format.fields[index];
            if field.bits != 0 {
                words[field.word() % 2] |=
                    encode(channel.u32(simd), field, format.numeric_of(index));
            }
        }
        (raw[0], raw[1]) = (words[0].into(), words[1].into());
    });
    (unpack, pack)
}

fn shared_exponent_kernels(cpu: Cpu) -> (Convert, Convert) {
    let unpack =
        kernel!(cpu, |simd,
                      _codec: &Codec,
                      raw: &[Word; 4],
                      channels: &mut [Word; 4]| {
            let word = raw[0].u32(simd);
            // The exponent's bias is 15, and mantissas have 9 fractional bits.
            let scale = (((word >> 27) + (127 - 24)) << 23).bitcast::<F32<_>>();
            for (index, channel) in channels[..3].iter_mut().enumerate() {
                *channel = (small_to_float((word >> (9 * index as u32)) & 511) * scale).into();
            }
            channels[3] = Word::splat(1f32.to_bits());
        });
    let pack = kernel!(cpu, |simd,
                             _codec: &Codec,
                             channels: &[Word; 4],
                             raw: &mut [Word; 4]| {
        const LARGEST: f32 = 65_408.0;
        let red = clamp(channels[0].f32(simd), 0.0, LARGEST);
        let green = clamp(channels[1].f32(simd), 0.0, LARGEST);
        let blue = clamp(channels[2].f32(simd), 0.0, LARGEST);
        // Rounding the largest channel to 9 bits first lets it carry into the exponent.
        let rounded = max(red, max(green, blue)).bitcast::<I32<_>>() + (1 << 14);
        let exponent = ((rounded >> 23) - (127 - 16)).max(0);
        let scale = ((-exponent + (127 + 24)) << 23).bitcast::<F32<_>>();
        let mut word = exponent;
        for channel in [blue, green, red] {
            word = (word << 9) | (channel * scale + 0.5).to_integer();
        }
        raw[0] = word.into();
    });
    (unpack, pack)
}
