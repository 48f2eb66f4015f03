//! Block-compressed formats, which are decoded as they are sampled.
//!
//! A decoder turns blocks into raw texels that have the format's fields, in four bytes or eight.
//! Each accepts any bytes. Filters read the texels from a [`sheet`] of decoded blocks.

mod astc;
mod bc;
mod bc7;
mod etc;
mod partitions;
mod reader;
mod sheet;

pub use reader::{BlockReader, Decoded};
pub use sheet::Lease;

use crate::{Format, Numeric, format::Scheme, memory::lanes_of};
use lanes::{Cpu, Word, kernel};

/// Blocks are decoded and checked in strips of this many, side by side.
const STRIP_BLOCKS: u32 = 4;

/// A strip to decode.
struct Strip<'a> {
    format: &'a Format,
    blocks: &'a Word,
    /// A bit for each block that must be decoded.
    wanted: u16,
    /// Where its first row of texels starts.
    texels: &'a mut [u32],
    /// The words from one row of texels to the next.
    pitch: usize,
}

/// Gives a bit for each block that it has decoded, which may be more than were wanted.
type Decoder = fn(&mut Strip) -> u16;

fn decoder(cpu: Cpu, scheme: Scheme) -> Decoder {
    match scheme {
        Scheme::Bc1Opaque | Scheme::Bc1 | Scheme::Bc2 | Scheme::Bc3 => {
            kernel!(cpu, |simd, strip: &mut Strip| -> u16 {
                bc::colors(simd, strip)
            })
        }
        Scheme::Bc4 | Scheme::Bc5 => kernel!(cpu, |simd, strip: &mut Strip| -> u16 {
            bc::red_green(simd, strip)
        }),
        Scheme::Bc7 => kernel!(cpu, |simd, strip: &mut Strip| -> u16 {
            for index in lanes_of(strip.wanted) {
                let block = strip.blocks.0.as_chunks().0[index % 4];
                let texels = Word::from(bc7::decode(simd, block));
                for (row, texels) in texels.0.as_chunks::<4>().0.iter().enumerate() {
                    strip.texels[row * strip.pitch + 4 * index..][..4].copy_from_slice(texels);
                }
            }
            strip.wanted
        }),
        _ => block_by_block,
    }
}

fn block_by_block(strip: &mut Strip) -> u16 {
    let format = strip.format;
    let [width, height] = format.block_extent.map(|size| size as usize);
    let (width, bytes) = (
        width * format.texel_bytes() as usize / 4,
        format.block_bytes as usize,
    );
    let mut texels = [0; 2 * 12 * 12];
    for index in lanes_of(strip.wanted) {
        let mut block = [0; 16];
        block[..bytes].copy_from_slice(&bytemuck::bytes_of(strip.blocks)[index * bytes..][..bytes]);
        decode(format, &block, &mut texels[..width * height]);
        for (row, texels) in texels.chunks(width).take(height).enumerate() {
            strip.texels[row * strip.pitch + width * index..][..width].copy_from_slice(texels);
        }
    }
    strip.wanted
}

/// Decodes the block in the low bytes of `block`, row by row.
fn decode(format: &Format, block: &[u8; 16], texels: &mut [u32]) {
    let signed = matches!(format.numeric, Numeric::Snorm | Numeric::Float);
    let both = u128::from_be_bytes(*block);
    let [first, second] = [(both >> 64) as u64, both as u64];
    match format.scheme() {
        Some(Scheme::Bc6h) => bc::halves(block, signed, texels),
        Some(Scheme::Etc2) => etc::color(first, false, texels),
        Some(Scheme::Etc2Punchthrough) => etc::color(first, true, texels),
        Some(Scheme::Etc2Alpha) => etc::color_with_alpha(second, first, texels),
        Some(Scheme::EacR | Scheme::EacRg) => etc::red_green([first, second], signed, texels),
        _ => astc::decode(u128::from_le_bytes(*block), format, texels),
    }
}
