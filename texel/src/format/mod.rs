//! What a format's bytes mean. Every format is a row of one table, from which queries, codecs and
//! layouts all derive.

mod features;
mod rows;
mod table;

pub use features::Features;

use ash::vk;
use std::fmt;

/// How a channel's bits stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    Float,
    Ufloat,
    Srgb,
}

/// Where a channel lies in a texel's little-endian bits. An absent channel has no bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub offset: u8,
    pub bits: u8,
}

impl Field {
    #[inline(always)]
    pub fn word(self) -> usize {
        usize::from(self.offset / 32 % 4)
    }

    #[inline(always)]
    pub fn shift(self) -> u32 {
        u32::from(self.offset % 32)
    }

    /// The largest value that the field holds.
    #[inline(always)]
    pub fn ones(self) -> u32 {
        ((1u64 << self.bits) - 1) as u32
    }
}

/// A family of block-compressed formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    Bc1Opaque,
    Bc1,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    Bc6h,
    Bc7,
    Etc2,
    Etc2Punchthrough,
    Etc2Alpha,
    EacR,
    EacRg,
    Astc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// Each channel is a [`Field`].
    Fields,
    /// Three mantissas as fields, below one exponent.
    SharedExponent,
    /// 64-bit channels, whose fields are the halves of the first two.
    Wide,
    Compressed(Scheme),
    /// A plane of this depth format, and one of stencil.
    DepthStencil(vk::Format),
    /// Two texels that share their chroma. The fields are Cr, the first Y', Cb and the second Y'.
    Interleaved,
    /// A plane of luma, and one or two of chroma that are smaller by `2^subsampling`.
    Planar {
        luma: vk::Format,
        chroma: vk::Format,
        subsampling: [u8; 2],
    },
}

/// A row of the format table.
#[derive(Clone, Copy)]
pub struct Format {
    pub id: vk::Format,
    /// For a format with several planes, the sum of theirs.
    pub block_bytes: u32,
    pub block_extent: [u32; 2],
    pub numeric: Numeric,
    /// Colour, depth and stencil. Planes are not listed.
    pub aspects: vk::ImageAspectFlags,
    pub(crate) encoding: Encoding,
    pub(crate) fields: [Field; 4],
}

impl Format {
    pub fn of(id: vk::Format) -> Option<&'static Self> {
        // The formats of Vulkan 1.0 are numbered from 1 without gaps.
        let guess = table::FORMATS.get((id.as_raw() as usize).wrapping_sub(1));
        let matches = |format: &&Self| format.id == id;
        guess
            .filter(matches)
            .or_else(|| table::FORMATS.iter().rev().find(matches))
    }

    /// A format that this crate names itself.
    pub(crate) fn known(id: vk::Format) -> &'static Self {
        Self::of(id).expect("the table has every format that the crate names")
    }

    pub fn all() -> &'static [Self] {
        table::FORMATS
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.numeric, Numeric::Uint | Numeric::Sint)
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.encoding, Encoding::Compressed(_))
    }

    /// Whether sampling needs a Y'CbCr conversion.
    pub fn is_ycbcr(&self) -> bool {
        matches!(
            self.encoding,
            Encoding::Interleaved | Encoding::Planar { .. }
        )
    }

    /// The format of the bytes after the first 16, which a vertex attribute puts in its second
    /// location. Only 64-bit formats with three or four channels have any.
    pub fn second_location(&self) -> Option<&'static Self> {
        match self.block_bytes {
            24 => Self::of(vk::Format::R64_UINT),
            32 => Self::of(vk::Format::R64G64_UINT),
            _ => None,
        }
    }

    /// The bits of red, green, blue and alpha, or of depth and then stencil. A compressed format
    /// gives those of its decoded texels.
    pub fn channel_bits(&self) -> [u8; 4] {
        let mut bits = self.fields.map(|field| field.bits);
        match self.encoding {
            Encoding::Wide => {
                bits = [0, 8, 16, 24].map(|start| if start < self.block_bytes { 64 } else { 0 });
            }
            Encoding::Interleaved => bits[3] = 0,
            _ => {}
        }
        bits
    }

    /// A format with both depth and stencil has a plane for each.
    pub fn plane_count(&self) -> usize {
        match self.encoding {
            Encoding::DepthStencil(_) => 2,
            Encoding::Planar { luma, chroma, .. } if luma == chroma => 3,
            Encoding::Planar { .. } => 2,
            _ => 1,
        }
    }

    pub fn plane_of(&self, aspect: vk::ImageAspectFlags) -> usize {
        let plane = match aspect {
            vk::ImageAspectFlags::STENCIL | vk::ImageAspectFlags::PLANE_1 => 1,
            vk::ImageAspectFlags::PLANE_2 => 2,
            _ => 0,
        };
        plane.min(self.plane_count() - 1)
    }

    pub fn plane_format(&self, plane: usize) -> &'static Self {
        Self::known(match (self.encoding, plane) {
            (Encoding::DepthStencil(depth), 0) => depth,
            (Encoding::DepthStencil(_), _) => vk::Format::S8_UINT,
            (Encoding::Planar { luma, .. }, 0) => luma,
            (Encoding::Planar { chroma, .. }, _) => chroma,
            _ => self.id,
        })
    }

    /// How many times chroma is halved along x and y.
    pub fn chroma_subsampling(&self) -> [u8; 2] {
        match self.encoding {
            Encoding::Planar { subsampling, .. } => subsampling,
            Encoding::Interleaved => [1, 0],
            _ => [0, 0],
        }
    }

    #[inline(always)]
    pub(crate) fn scheme(&self) -> Option<Scheme> {
        match self.encoding {
            Encoding::Compressed(scheme) => Some(scheme),
            _ => None,
        }
    }

    /// The bytes of a raw texel, which for a compressed format is a decoded one.
    pub(crate) fn texel_bytes(&self) -> u32 {
        match self.encoding {
            Encoding::Compressed(_) if self.fields[2].bits == 16 => 8,
            Encoding::Compressed(_) => 4,
            _ => self.block_bytes,
        }
    }

    /// How a channel's field stands for a number. Alpha is linear even in an sRGB format, and Vulkan
    /// decodes UNORM ASTC to halves.
    #[inline(always)]
    pub(crate) fn numeric_of(&self, channel: usize) -> Numeric {
        match self.numeric {
            Numeric::Srgb if channel == 3 => Numeric::Unorm,
            Numeric::Unorm if self.encoding == Encoding::Compressed(Scheme::Astc) => Numeric::Float,
            numeric => numeric,
        }
    }

    /// The bits of a channel that the format lacks.
    #[inline(always)]
    pub(crate) fn absent(&self, channel: usize) -> u32 {
        if channel == 3 { self.one() } else { 0 }
    }

    /// The bits of 1 in this format's channels.
    #[inline(always)]
    pub fn one(&self) -> u32 {
        if self.is_integer() { 1 } else { 1f32.to_bits() }
    }

    /// How many channels it has, if they are whole words that need no conversion.
    #[inline]
    pub fn word_channels(&self) -> Option<usize> {
        (self.fields[0].bits == 32).then_some(self.block_bytes.min(16) as usize / 4)
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Format {}

impl fmt::Debug for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id.fmt(formatter)
    }
}
