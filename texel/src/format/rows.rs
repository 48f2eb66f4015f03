//! The kinds of row in the format table. An `order` spells the channels as the format's name does.

use super::{Encoding, Field, Format, Numeric, Scheme};
use ash::vk::{Format as Id, ImageAspectFlags as Aspects};

const ABSENT: Field = Field { offset: 0, bits: 0 };

const fn color(id: Id, block_bytes: u32, numeric: Numeric, fields: [Field; 4]) -> Format {
    Format {
        id,
        block_bytes,
        block_extent: [1, 1],
        numeric,
        aspects: Aspects::COLOR,
        encoding: Encoding::Fields,
        fields,
    }
}

const fn channel(order: &str, position: usize) -> usize {
    match order.as_bytes()[position] {
        b'r' => 0,
        b'g' => 1,
        b'b' => 2,
        _ => 3,
    }
}

/// Channels of one size, in order of address. Each is at the top of a whole number of bytes.
pub const fn array(id: Id, order: &str, bits: u8, numeric: Numeric) -> Format {
    let stride = bits.next_multiple_of(8);
    let mut fields = [ABSENT; 4];
    let mut position = 0;
    while position < order.len() {
        let offset = stride * (position as u8 + 1) - bits;
        fields[channel(order, position)] = Field { offset, bits };
        position += 1;
    }
    color(id, order.len() as u32 * stride as u32 / 8, numeric, fields)
}

/// Channels in one integer, the most significant first.
pub const fn packed(id: Id, order: &str, widths: &[u8], numeric: Numeric) -> Format {
    let mut fields = [ABSENT; 4];
    let (mut position, mut offset) = (order.len(), 0);
    while position > 0 {
        position -= 1;
        let bits = widths[position];
        fields[channel(order, position)] = Field { offset, bits };
        offset += bits;
    }
    color(id, offset.div_ceil(8) as u32, numeric, fields)
}

pub const fn shared_exponent(id: Id) -> Format {
    Format {
        encoding: Encoding::SharedExponent,
        ..packed(id, "bgr", &[9, 9, 9], Numeric::Ufloat)
    }
}

pub const fn wide(id: Id, channels: u32, numeric: Numeric) -> Format {
    Format {
        block_bytes: channels * 8,
        encoding: Encoding::Wide,
        ..array(id, if channels == 1 { "rg" } else { "rgba" }, 32, numeric)
    }
}

pub const fn depth(id: Id, block_bytes: u32, bits: u8, numeric: Numeric) -> Format {
    Format {
        block_bytes,
        aspects: Aspects::DEPTH,
        ..array(id, "r", bits, numeric)
    }
}

pub const fn stencil(id: Id) -> Format {
    Format {
        aspects: Aspects::STENCIL,
        ..array(id, "r", 8, Numeric::Uint)
    }
}

impl Format {
    pub(super) const fn with_stencil(mut self, id: Id) -> Self {
        self.encoding = Encoding::DepthStencil(self.id);
        self.id = id;
        self.block_bytes += 1;
        self.aspects = Aspects::from_raw(Aspects::DEPTH.as_raw() | Aspects::STENCIL.as_raw());
        self.fields[1].bits = 8;
        self
    }
}

/// The fields are those of the decoded texels.
pub const fn compressed(id: Id, scheme: Scheme, numeric: Numeric) -> Format {
    let (block_bytes, order, bits) = match scheme {
        Scheme::Bc1Opaque | Scheme::Etc2 => (8, "rgb", 8),
        Scheme::Bc1 | Scheme::Etc2Punchthrough => (8, "rgba", 8),
        Scheme::Bc2 | Scheme::Bc3 | Scheme::Bc7 | Scheme::Etc2Alpha => (16, "rgba", 8),
        Scheme::Bc4 | Scheme::EacR => (8, "r", 16),
        Scheme::Bc5 | Scheme::EacRg => (16, "rg", 16),
        Scheme::Bc6h => (16, "rgb", 16),
        Scheme::Astc if matches!(numeric, Numeric::Srgb) => (16, "rgba", 8),
        Scheme::Astc => (16, "rgba", 16),
    };
    Format {
        block_bytes,
        block_extent: [4, 4],
        encoding: Encoding::Compressed(scheme),
        ..array(id, order, bits, numeric)
    }
}

pub const fn astc(id: Id, block_extent: [u32; 2], numeric: Numeric) -> Format {
    Format {
        block_extent,
        ..compressed(id, Scheme::Astc, numeric)
    }
}

/// In `order`, `g` is the first texel's luma and `a` the second's.
pub const fn interleaved(id: Id, order: &str, bits: u8) -> Format {
    Format {
        block_extent: [2, 1],
        encoding: Encoding::Interleaved,
        ..array(id, order, bits, Numeric::Unorm)
    }
}

pub const fn planar(id: Id, bits: u8, planes: u8, chroma_format: u32) -> Format {
    let (single, pair) = match bits {
        8 => (Id::R8_UNORM, Id::R8G8_UNORM),
        10 => (Id::R10X6_UNORM_PACK16, Id::R10X6G10X6_UNORM_2PACK16),
        12 => (Id::R12X4_UNORM_PACK16, Id::R12X4G12X4_UNORM_2PACK16),
        _ => (Id::R16_UNORM, Id::R16G16_UNORM),
    };
    Format {
        encoding: Encoding::Planar {
            luma: single,
            chroma: if planes == 3 { single } else { pair },
            subsampling: match chroma_format {
                420 => [1, 1],
                422 => [1, 0],
                _ => [0, 0],
            },
        },
        ..array(id, "gbr", bits, Numeric::Unorm)
    }
}
