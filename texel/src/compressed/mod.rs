//! Block-compressed formats, which are decoded as they are sampled.
//!
//! A decoder turns one block into raw texels that have the format's fields, in four bytes or eight.
//! Each accepts any bytes. Filters read the texels through a [`cache`] of decoded blocks.

mod astc;
mod bc;
mod cache;
mod etc;

pub use cache::BlockReader;

use crate::{Format, Numeric, format::Scheme};

/// Whether decoded texels take eight bytes, and not four.
fn has_wide_texels(format: &Format) -> bool {
    format.fields[2].bits == 16
}

/// Decodes the block in the low bytes of `block`, row by row.
fn decode(format: &Format, scheme: Scheme, block: &[u8; 16], texels: &mut [u32]) {
    let signed = matches!(format.numeric, Numeric::Snorm | Numeric::Float);
    let both = u128::from_be_bytes(*block);
    let [first, second] = [(both >> 64) as u64, both as u64];
    let bytes = bytemuck::cast_slice_mut(texels);
    match scheme {
        Scheme::Bc1Opaque | Scheme::Bc1 => bcdec_rs::bc1(block, bytes, 16),
        Scheme::Bc2 => bcdec_rs::bc2(block, bytes, 16),
        Scheme::Bc3 => bcdec_rs::bc3(block, bytes, 16),
        Scheme::Bc4 | Scheme::Bc5 => bc::red_green(block, signed, texels),
        Scheme::Bc6h => bc::halves(block, signed, texels),
        Scheme::Bc7 => bcdec_rs::bc7(block, bytes, 16),
        Scheme::Etc2 => etc::color(first, false, texels),
        Scheme::Etc2Punchthrough => etc::color(first, true, texels),
        Scheme::Etc2Alpha => etc::color_with_alpha(second, first, texels),
        Scheme::EacR | Scheme::EacRg => etc::red_green([first, second], signed, texels),
        Scheme::Astc => astc::decode(u128::from_le_bytes(*block), format, texels),
    }
}
