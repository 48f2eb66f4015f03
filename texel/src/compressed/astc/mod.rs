//! 2D ASTC, by the Khronos Data Format Specification.
//!
//! A block has up to four partitions, each with two endpoint colours, and a grid of weights that is
//! stretched over its texels. Illegal blocks decode to magenta, and so does HDR content in a format
//! that is not floating-point.

mod endpoints;
mod hdr;
mod partition;
mod sequence;
mod weights;

use crate::{Format, Numeric};
use endpoints::Endpoints;
use partition::Partitioning;
use sequence::Range;
use weights::Grid;

/// Channels of 16 bits: normalized in an sRGB format, and halves otherwise.
type Color = [u16; 4];

const MAX_COLOR_VALUES: u32 = 18;

/// `count` bits of a block, from bit `low` upwards.
fn bits(block: u128, low: u32, count: u32) -> u32 {
    block.unbounded_shr(low) as u32 & ((1 << count) - 1)
}

/// Texels get four bytes in an sRGB format, and eight otherwise.
pub fn decode(block: u128, format: &Format, texels: &mut [u32]) {
    let ([width, height], numeric) = (format.block_extent, format.numeric);
    let parsed = Block::parse(block, [width, height]);
    let one = if numeric == Numeric::Srgb {
        0xffff
    } else {
        0x3c00
    };
    let constant = constant_color(block, numeric).unwrap_or([one, 0, one, one]);
    for index in 0..width * height {
        let at = [index % width, index / width];
        let color = parsed.as_ref().and_then(|block| block.texel(at, numeric));
        let color = color.unwrap_or(constant);
        if numeric == Numeric::Srgb {
            texels[index as usize] = u32::from_le_bytes(color.map(|channel| (channel >> 8) as u8));
        } else {
            bytemuck::cast_slice_mut(texels)[index as usize] = color;
        }
    }
}

/// The colour of a legal void-extent block.
fn constant_color(block: u128, numeric: Numeric) -> Option<Color> {
    let [left, right, top, bottom] = [12, 25, 38, 51].map(|low| bits(block, low, 13));
    let unbounded = left & right & top & bottom == 0x1fff;
    let color = [64, 80, 96, 112].map(|low| bits(block, low, 16) as u16);
    let color = match (bits(block, 0, 12), numeric) {
        (0xdfc, Numeric::Srgb) | (0xffc, Numeric::Float) => color,
        (0xdfc, _) => color.map(hdr::fraction_to_half),
        _ => return None,
    };
    (unbounded || left < right && top < bottom).then_some(color)
}

struct Block {
    grid: Grid,
    partitioning: Partitioning,
    /// For each partition.
    endpoints: [Endpoints; 4],
    /// The channel that takes the second plane of weights.
    second_plane: Option<usize>,
}

impl Block {
    fn parse(block: u128, extent: [u32; 2]) -> Option<Self> {
        let grid = Grid::parse(block, extent)?;
        let partitions = bits(block, 11, 2) + 1;
        if partitions == 4 && grid.dual_plane {
            return None;
        }
        // Weights fill the block from the top. Fields that do not fit below lie just under them.
        let mut top = 128 - grid.bit_count();
        let mut take_from_top = |count| {
            top -= count;
            bits(block, top, count)
        };
        let modes = endpoint_modes(block, partitions, &mut take_from_top);
        let second_plane = grid.dual_plane.then(|| take_from_top(2) as usize);

        let modes = &modes[..partitions as usize];
        let count = modes.iter().map(|&mode| endpoints::value_count(mode)).sum();
        let start = if partitions == 1 { 17 } else { 29 };
        if count > MAX_COLOR_VALUES {
            return None;
        }
        let range = Range::largest_for_colors(count, top.checked_sub(start)?)?;
        let mut values = [0; MAX_COLOR_VALUES as usize];
        range.decode(block >> start, &mut values[..count as usize]);
        let mut values = values
            .into_iter()
            .map(|value| range.unquantize_color(value));
        let mut endpoints = [Endpoints::default(); 4];
        for (pair, &mode) in endpoints.iter_mut().zip(modes) {
            *pair = endpoints::decode(mode, &mut values);
        }
        Some(Self {
            grid,
            partitioning: Partitioning::new(bits(block, 13, 10), partitions, extent),
            endpoints,
            second_plane,
        })
    }

    fn texel(&self, at: [u32; 2], numeric: Numeric) -> Option<Color> {
        let Endpoints { ends, logarithmic } = self.endpoints[self.partitioning.of(at)];
        if logarithmic[0] && numeric != Numeric::Float {
            return None;
        }
        let weights = self.grid.weights_at(at);
        Some([0, 1, 2, 3].map(|channel| {
            let [low, high] = ends.map(|end| match numeric {
                _ if logarithmic[channel] => end[channel] << 4,
                Numeric::Srgb => end[channel] << 8 | 0x80,
                _ => end[channel] * 0x101,
            });
            let weight = weights[usize::from(self.second_plane == Some(channel))] as i32;
            let value = ((low * (64 - weight) + high * weight + 32) >> 6) as u16;
            match numeric {
                _ if logarithmic[channel] => hdr::logarithm_to_half(value),
                Numeric::Srgb => value,
                _ => hdr::fraction_to_half(value),
            }
        }))
    }
}

/// The colour endpoint mode of each partition.
fn endpoint_modes(
    block: u128,
    partitions: u32,
    take_from_top: impl FnOnce(u32) -> u32,
) -> [u32; 4] {
    if partitions == 1 {
        return [bits(block, 13, 4); 4];
    }
    let Some(base_class) = bits(block, 23, 2).checked_sub(1) else {
        return [bits(block, 25, 4); 4];
    };
    // There is a bit for each partition that raises its class, and then two that pick its mode.
    let field = bits(block, 25, 4) | take_from_top(3 * partitions - 4) << 4;
    [0, 1, 2, 3].map(|partition| {
        (base_class + (field >> partition & 1)) << 2 | field >> (partitions + 2 * partition) & 3
    })
}
