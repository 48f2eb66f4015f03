//! Turns 16 texels into channels, and back.
//!
//! One general kernel takes its shifts and widths from the format table. The commonest formats get
//! copies of it in which their row is a constant, so that all but their own arithmetic folds away.

use crate::{
    Format, Numeric,
    convert::*,
    format::{Encoding, Field, Scheme},
    memory,
};
use ash::vk;
use lanes::{Cpu, Word, kernel, vector::*};

type Convert = fn(&Format, &[Word; 4], &mut [Word; 4]);
type Aim = fn(&Word, u16, &mut Word);
type Keep = fn(u16, &mut [Word; 4]);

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
    aim: Aim,
    keep: Keep,
}

impl Codec {
    pub fn new(cpu: Cpu, format: &'static Format) -> Self {
        let has_fields = |fields| format.fields == fields;
        let (unpack, pack) = match format.numeric {
            _ if format.encoding == Encoding::SharedExponent => shared_exponent_kernels(cpu),
            _ if format.fields[0].bits == 32 => word_kernels(cpu),
            Numeric::Unorm if has_fields(Rgba8::FIELDS) => constant_kernels::<Rgba8>(cpu),
            Numeric::Unorm if has_fields(Bgra8::FIELDS) => constant_kernels::<Bgra8>(cpu),
            _ => general_kernels(cpu),
        };
        Self {
            format,
            unpack,
            pack,
            load: memory::loader(cpu, format.block_bytes),
            aim: kernel!(cpu, |simd, offsets: &Word, mask: u16, aimed: &mut Word| {
                let spare = U32::splat(simd, offsets.0[mask.trailing_zeros() as usize % 16]);
                let mask = Mask::from_bitmask(simd, mask.into());
                *aimed = mask.select(offsets.u32(simd), spare).into();
            }),
            keep: kernel!(cpu, |simd, mask: u16, raw: &mut [Word; 4]| {
                let mask = Mask::from_bitmask(simd, mask.into());
                for word in raw {
                    *word = mask.select(word.u32(simd), U32::splat(simd, 0)).into();
                }
            }),
        }
    }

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
        (self.unpack)(self.format, raw, channels);
    }

    /// Clamps to what the format holds, and rounds to nearest. Bits beyond the texel are zero.
    #[inline]
    pub fn pack(&self, channels: &[Word; 4], raw: &mut [Word; 4]) {
        (self.pack)(self.format, channels, raw);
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
        if mask == u16::MAX {
            // SAFETY: the caller vouches for every lane.
            unsafe { (self.load)(base, offsets, &mut raw) };
        } else if mask != 0 {
            let mut aimed = Word::ZERO;
            (self.aim)(offsets, mask, &mut aimed);
            // SAFETY: the other lanes now repeat one that the caller vouches for.
            unsafe { (self.load)(base, &aimed, &mut raw) };
            (self.keep)(mask, &mut raw);
        }
        self.unpack(&raw, channels);
    }
}

/// Unsigned normalized fields that are known at compile time.
trait ConstantFields {
    const FIELDS: [Field; 4];
}

struct Rgba8;
struct Bgra8;

const fn byte(index: u8) -> Field {
    let offset = index * 8;
    Field { offset, bits: 8 }
}

impl ConstantFields for Rgba8 {
    const FIELDS: [Field; 4] = [byte(0), byte(1), byte(2), byte(3)];
}

impl ConstantFields for Bgra8 {
    const FIELDS: [Field; 4] = [byte(2), byte(1), byte(0), byte(3)];
}

fn constant_kernels<C: ConstantFields>(cpu: Cpu) -> (Convert, Convert) {
    let unpack =
        kernel!(cpu, |simd,
                      _format: &Format,
                      raw: &[Word; 4],
                      channels: &mut [Word; 4]| {
            for (index, channel) in channels.iter_mut().enumerate() {
                *channel = decode(raw[0].u32(simd), C::FIELDS[index], Numeric::Unorm).into();
            }
        });
    let pack = kernel!(cpu, |simd,
                             _format: &Format,
                             channels: &[Word; 4],
                             raw: &mut [Word; 4]| {
        let mut word = U32::splat(simd, 0);
        for (index, channel) in channels.iter().enumerate() {
            word |= encode(channel.u32(simd), C::FIELDS[index], Numeric::Unorm);
        }
        raw[0] = word.into();
    });
    (unpack, pack)
}

fn general_kernels(cpu: Cpu) -> (Convert, Convert) {
    let unpack =
        kernel!(cpu, |simd,
                      format: &Format,
                      raw: &[Word; 4],
                      channels: &mut [Word; 4]| {
            for (index, channel) in channels.iter_mut().enumerate() {
                let field = format.fields[index];
                *channel = match field.bits {
                    0 => absent(format, index),
                    _ => decode(raw[field.word()].u32(simd), field, numeric(format, index)).into(),
                };
            }
        });
    let pack = kernel!(cpu, |simd,
                             format: &Format,
                             channels: &[Word; 4],
                             raw: &mut [Word; 4]| {
        // Channels of under 32 bits fill two words at most.
        let mut words = [U32::splat(simd, 0); 2];
        for (index, channel) in channels.iter().enumerate() {
            let field = format.fields[index];
            if field.bits != 0 {
                words[field.word() % 2] |= encode(channel.u32(simd), field, numeric(format, index));
            }
        }
        (raw[0], raw[1]) = (words[0].into(), words[1].into());
    });
    (unpack, pack)
}

/// For formats whose channels are whole words, in order.
fn word_kernels(cpu: Cpu) -> (Convert, Convert) {
    let copy = kernel!(cpu, |_simd,
                             format: &Format,
                             from: &[Word; 4],
                             to: &mut [Word; 4]| {
        for (index, word) in to.iter_mut().enumerate() {
            *word = match format.fields[index].bits {
                0 => absent(format, index),
                _ => from[index],
            };
        }
    });
    (copy, copy)
}

fn shared_exponent_kernels(cpu: Cpu) -> (Convert, Convert) {
    let unpack =
        kernel!(cpu, |simd,
                      _format: &Format,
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
                             _format: &Format,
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
            word = (word << 9) | (channel * scale + 0.5).to_int::<I32<_>>();
        }
        raw[0] = word.into();
    });
    (unpack, pack)
}

#[inline(always)]
fn absent(format: &Format, channel: usize) -> Word {
    Word::splat(if channel == 3 { format.one() } else { 0 })
}

/// Alpha is linear even in an sRGB format, and Vulkan decodes UNORM ASTC to halves.
#[inline(always)]
fn numeric(format: &Format, channel: usize) -> Numeric {
    match format.numeric {
        Numeric::Srgb if channel == 3 => Numeric::Unorm,
        Numeric::Unorm if format.encoding == Encoding::Compressed(Scheme::Astc) => Numeric::Float,
        numeric => numeric,
    }
}

/// The bits of the channel that a field of `word` stands for.
#[inline(always)]
fn decode<S: Simd>(word: U32<S>, field: Field, numeric: Numeric) -> U32<S> {
    let bits = u32::from(field.bits);
    let unsigned = (word >> field.shift()) & field.ones();
    let signed = (word << (32 - bits - field.shift())).bitcast::<I32<S>>() >> (32 - bits);
    let float = match numeric {
        Numeric::Uint => return unsigned,
        Numeric::Sint => return signed.bitcast(),
        Numeric::Unorm => unorm_to_float(unsigned, bits),
        Numeric::Snorm => {
            let largest = (field.ones() >> 1) as i32;
            signed.max(-largest).to_float::<F32<S>>() / largest as f32
        }
        Numeric::Uscaled => small_to_float(unsigned),
        Numeric::Sscaled => signed.to_float(),
        // Unsigned floats are halves without the sign and the last bits.
        Numeric::Float | Numeric::Ufloat => half_to_float(unsigned << 15u32.saturating_sub(bits)),
        Numeric::Srgb => srgb8_to_linear(unsigned),
    };
    float.bitcast()
}

/// A word that holds `channel` in the field, and zeros elsewhere.
#[inline(always)]
fn encode<S: Simd>(channel: U32<S>, field: Field, numeric: Numeric) -> U32<S> {
    let bits = u32::from(field.bits);
    let (float, integer) = (channel.bitcast::<F32<S>>(), channel.bitcast::<I32<S>>());
    let number = float
        .simd_eq(float)
        .select(float, F32::splat(float.simd, 0.0));
    let largest = (field.ones() >> 1) as i32;
    let value = match numeric {
        Numeric::Uint => channel.min(field.ones()),
        Numeric::Sint => integer.max(!largest).min(largest).bitcast(),
        Numeric::Unorm => return float_to_unorm(float, bits) << field.shift(),
        Numeric::Snorm => round_small(clamp(number, -1.0, 1.0) * largest as f32).bitcast(),
        Numeric::Uscaled => round_small(clamp(float, 0.0, field.ones() as f32)).bitcast(),
        Numeric::Sscaled => round_small(clamp(number, !largest as f32, largest as f32)).bitcast(),
        Numeric::Float => float_to_half(float),
        Numeric::Ufloat => float_to_ufloat(float, bits),
        Numeric::Srgb => linear_to_srgb8(float),
    };
    (value & field.ones()) << field.shift()
}
