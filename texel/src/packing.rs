//! How channels lie in raw texels, as types that kernels are specialized for.
//!
//! [`Any`] serves every format by calling its [`Codec`], which reads the format table at run time.
//! The commonest formats have a packing of their own, in which all but their arithmetic folds away.

use crate::{
    Codec, Format, Numeric, Raw, Texels,
    convert::*,
    format::{Encoding, Field},
    vectors, words,
};
use lanes::{Word, vector::*};

pub trait Packing {
    /// The words of a raw texel: 1, 2 or 4.
    const WORDS: usize;
    /// How many channels a format may have.
    const CHANNELS: usize = 4;

    /// Channels that the format lacks are anything.
    fn unpack<S: Simd>(codec: &Codec, raw: Raw<S>) -> Raw<S>;

    /// Stores all four channels, those that the format lacks too.
    #[inline(always)]
    fn unpack_into<S: Simd>(codec: &Codec, raw: Raw<S>, texels: &mut Texels) {
        deliver(
            codec.format(),
            Self::unpack(codec, raw),
            Self::CHANNELS,
            texels,
        );
    }

    /// Bits beyond the texel are anything.
    fn pack<S: Simd>(codec: &Codec, channels: Raw<S>) -> Raw<S>;
}

/// Which packing suits a format. A number is that of its words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Rgba8,
    Bgra8,
    Srgba8,
    Rgb10A2,
    PackedFloats,
    Halves(usize),
    Words(usize),
    Any(usize),
}

impl Kind {
    pub fn of(format: &Format) -> Self {
        let words = (format.texel_bytes().div_ceil(4).next_power_of_two()).min(4) as usize;
        let fits = |fields| fits(format, fields);
        match format.numeric_of(0) {
            _ if format.encoding == Encoding::Interleaved => Self::Any(words),
            _ if format.fields[0].bits == 32 => Self::Words(words),
            Numeric::Unorm if fits(Rgba8::FIELDS) => Self::Rgba8,
            Numeric::Unorm if fits(Bgra8::FIELDS) => Self::Bgra8,
            Numeric::Srgb if fits(Srgba8::FIELDS) => Self::Srgba8,
            Numeric::Unorm if fits(Rgb10A2::FIELDS) => Self::Rgb10A2,
            Numeric::Ufloat if fits(PackedFloats::FIELDS) => Self::PackedFloats,
            Numeric::Float | Numeric::Ufloat if fits(fields([16; 4])) => Self::Halves(words),
            _ => Self::Any(words),
        }
    }
}

/// Whether each channel that the format has lies in its field.
fn fits(format: &Format, fields: [Field; 4]) -> bool {
    let same = |(own, other): (&Field, Field)| own.bits == 0 || *own == other;
    format.fields.iter().zip(fields).all(same)
}

/// Whether channels are bytes, in the order RGBA or BGRA.
pub fn has_bytes(format: &Format) -> bool {
    fits(format, Rgba8::FIELDS) || fits(format, Bgra8::FIELDS)
}

/// Evaluates `$body` with `$packing` as the format's [`Packing`].
macro_rules! with_packing {
    ($format:expr, $packing:ident => $body:expr) => {
        $crate::packing::with_packing!(@arms $format, $packing, $body,
            Rgba8 => Rgba8,
            Bgra8 => Bgra8,
            Srgba8 => Srgba8,
            Rgb10A2 => Rgb10A2,
            PackedFloats => PackedFloats,
            Halves(1) => Halves<1>,
            Halves(_) => Halves<2>,
            Words(1) => Words<1>,
            Words(2) => Words<2>,
            Words(_) => Words<4>,
            Any(1) => Any<1>,
            Any(2) => Any<2>,
            Any(_) => Any<4>
        )
    };
    (@arms $format:expr, $packing:ident, $body:expr,
        $($kind:ident $(($words:pat))? => $type:ident $(<$count:literal>)?),*
    ) => {
        match $crate::packing::Kind::of($format) {
            $($crate::packing::Kind::$kind $(($words))? => {
                type $packing = $crate::packing::$type $(<$count>)?;
                $body
            })*
        }
    };
}
pub(crate) use with_packing;

/// Stores the first `count` channels where the format has them, and 0, 0, 0, 1 elsewhere.
#[inline(always)]
pub fn deliver<S: Simd>(format: &Format, channels: Raw<S>, count: usize, texels: &mut Texels) {
    for index in 0..count {
        texels[index] = channels[index].into();
    }
    fill_absent(channels[0].simd, format, count, texels);
}

/// Makes the NaNs in the first `count` sums of a format's texels the same on every CPU.
#[inline(always)]
pub fn settle_sums<S: Simd>(format: &Format, mut sums: Raw<S>, count: usize) -> Raw<S> {
    if matches!(format.numeric, Numeric::Float | Numeric::Ufloat) {
        for sum in &mut sums[..count] {
            *sum = standard_nan(sum.bitcast()).bitcast();
        }
    }
    sums
}

/// Stores 0, 0, 0, 1 in the channels that a format lacks, and in those from `count` on.
#[inline(always)]
pub fn fill_absent<S: Simd>(simd: S, format: &Format, count: usize, texels: &mut Texels) {
    // Only a format of alpha alone has alpha and lacks a colour.
    if count == 4 && format.fields[0].bits != 0 && format.fields[3].bits != 0 {
        return;
    }
    for (index, texel) in texels.iter_mut().enumerate() {
        if index >= count || format.fields[index].bits == 0 {
            *texel = U32::splat(simd, format.absent(index)).into();
        }
    }
}

/// Fields of one word that are known at compile time.
pub trait ConstantFields {
    const FIELDS: [Field; 4];
    /// That of the colours. Alpha is unsigned normalized.
    const NUMERIC: Numeric = Numeric::Unorm;
}

pub struct Rgba8;
pub struct Bgra8;
pub struct Srgba8;
pub struct Rgb10A2;
pub struct PackedFloats;

/// Adjacent fields, the lowest first.
const fn fields(widths: [u8; 4]) -> [Field; 4] {
    let (mut fields, mut index, mut offset) = ([Field { offset: 0, bits: 0 }; 4], 0, 0);
    while index < 4 {
        let bits = widths[index];
        fields[index] = Field { offset, bits };
        (index, offset) = (index + 1, offset + bits);
    }
    fields
}

impl ConstantFields for Rgba8 {
    const FIELDS: [Field; 4] = fields([8; 4]);
}

impl ConstantFields for Bgra8 {
    const FIELDS: [Field; 4] = {
        let [blue, green, red, alpha] = fields([8; 4]);
        [red, green, blue, alpha]
    };
}

impl ConstantFields for Srgba8 {
    const FIELDS: [Field; 4] = fields([8; 4]);
    const NUMERIC: Numeric = Numeric::Srgb;
}

impl ConstantFields for Rgb10A2 {
    const FIELDS: [Field; 4] = fields([10, 10, 10, 2]);
}

impl ConstantFields for PackedFloats {
    const FIELDS: [Field; 4] = fields([11, 11, 10, 0]);
    const NUMERIC: Numeric = Numeric::Ufloat;
}

impl<C: ConstantFields> Packing for C {
    const WORDS: usize = 1;
    const CHANNELS: usize = if C::FIELDS[3].bits == 0 { 3 } else { 4 };

    #[inline(always)]
    fn unpack<S: Simd>(_: &Codec, raw: Raw<S>) -> Raw<S> {
        let mut channels = raw;
        for (index, channel) in channels[..Self::CHANNELS].iter_mut().enumerate() {
            let (field, bits) = (C::FIELDS[index], u32::from(C::FIELDS[index].bits));
            let code = (raw[0] >> field.shift()) & field.ones();
            let value = if const { matches!(C::NUMERIC, Numeric::Ufloat) } {
                half_to_float(code << (15 - bits))
            } else if const { matches!(C::NUMERIC, Numeric::Srgb) } && index < 3 {
                srgb8_to_linear(code)
            } else {
                unorm_to_float(code, bits)
            };
            *channel = value.bitcast();
        }
        channels
    }

    #[inline(always)]
    fn pack<S: Simd>(_: &Codec, channels: Raw<S>) -> Raw<S> {
        let mut word = U32::splat(channels[0].simd, 0);
        for (index, channel) in channels[..Self::CHANNELS].iter().enumerate() {
            let (field, value) = (C::FIELDS[index], channel.bitcast());
            let code = if const { matches!(C::NUMERIC, Numeric::Ufloat) } {
                float_to_ufloat(value, field.bits.into()) & field.ones()
            } else if const { matches!(C::NUMERIC, Numeric::Srgb) } && index < 3 {
                linear_to_srgb8(value)
            } else {
                float_to_unorm(value, field.bits.into())
            };
            word |= code << field.shift();
        }
        [word; 4]
    }
}

/// 16-bit floats, in order.
pub struct Halves<const WORDS: usize>;

impl<const WORDS: usize> Packing for Halves<WORDS> {
    const WORDS: usize = WORDS;
    const CHANNELS: usize = 2 * WORDS;

    #[inline(always)]
    fn unpack<S: Simd>(_: &Codec, raw: Raw<S>) -> Raw<S> {
        let mut channels = raw;
        for index in 0..WORDS {
            let [low, high] = halves_to_floats(raw[index]);
            (channels[2 * index], channels[2 * index + 1]) = (low.bitcast(), high.bitcast());
        }
        channels
    }

    #[inline(always)]
    fn pack<S: Simd>(_: &Codec, channels: Raw<S>) -> Raw<S> {
        let mut raw = channels;
        for index in 0..WORDS {
            let (low, high) = (channels[2 * index], channels[2 * index + 1]);
            raw[index] = float_to_half(low.bitcast()) | (float_to_half(high.bitcast()) << 16);
        }
        raw
    }
}

/// Channels that are whole words, in order.
pub struct Words<const WORDS: usize>;

impl<const WORDS: usize> Packing for Words<WORDS> {
    const WORDS: usize = WORDS;
    const CHANNELS: usize = WORDS;

    #[inline(always)]
    fn unpack<S: Simd>(_: &Codec, raw: Raw<S>) -> Raw<S> {
        raw
    }

    #[inline(always)]
    fn pack<S: Simd>(_: &Codec, channels: Raw<S>) -> Raw<S> {
        channels
    }
}

pub struct Any<const WORDS: usize>;

impl<const WORDS: usize> Packing for Any<WORDS> {
    const WORDS: usize = WORDS;

    #[inline(always)]
    fn unpack<S: Simd>(codec: &Codec, raw: Raw<S>) -> Raw<S> {
        let mut channels = [Word::ZERO; 4];
        codec.unpack(&words(raw), &mut channels);
        vectors(raw[0].simd, &channels)
    }

    #[inline(always)]
    fn unpack_into<S: Simd>(codec: &Codec, raw: Raw<S>, texels: &mut Texels) {
        codec.unpack(&words(raw), texels);
    }

    #[inline(always)]
    fn pack<S: Simd>(codec: &Codec, channels: Raw<S>) -> Raw<S> {
        let mut raw = [Word::ZERO; 4];
        codec.pack(&words(channels), &mut raw);
        vectors(channels[0].simd, &raw)
    }
}

/// The bits of the channel that a field of `word` stands for.
#[inline(always)]
pub fn decode<S: Simd>(word: U32<S>, field: Field, numeric: Numeric) -> U32<S> {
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
pub fn encode<S: Simd>(channel: U32<S>, field: Field, numeric: Numeric) -> U32<S> {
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
