//! Plain encoders of BC1, BC5 and BC7, which put each block on the diagonal of its bounding box.

use super::texture::{Picture, Texel};
use client::vk::Format;
use std::{array, ops::Range};

type Block = [Texel; 16];

/// `None` if the format is none of those.
pub fn compress(picture: &Picture, format: Format) -> Option<Vec<u64>> {
    let across = picture.side.div_ceil(4);
    let blocks = (0..across * across).map(|index| -> Block {
        let (x, y) = (index % across * 4, index / across * 4);
        array::from_fn(|texel| picture.texel(x + texel as u32 % 4, y + texel as u32 / 4))
    });
    Some(match format {
        Format::BC1_RGB_UNORM_BLOCK => blocks.map(|block| bc1(&block)).collect(),
        Format::BC5_UNORM_BLOCK => blocks
            .flat_map(|block| [bc4(&block, 0), bc4(&block, 1)])
            .collect(),
        Format::BC7_SRGB_BLOCK => blocks.flat_map(|block| bc7(&block)).collect(),
        _ => return None,
    })
}

/// Two ends, and how many steps from `low` each texel is.
struct Line {
    low: Texel,
    high: Texel,
    steps: [u8; 16],
}

impl Line {
    fn fit(block: &Block, channels: Range<usize>, last_step: u32) -> Self {
        let values = |channel: usize| block.iter().map(move |texel| texel[channel]);
        let low: Texel = array::from_fn(|channel| values(channel).fold(u8::MAX, u8::min));
        let high = array::from_fn(|channel| values(channel).fold(0, u8::max));
        let rise = |texel: Texel| -> u32 {
            channels
                .clone()
                .map(|channel| u32::from(texel[channel] - low[channel]))
                .sum()
        };
        let length = rise(high).max(1);
        let steps = block.map(|texel| ((rise(texel) * last_step + length / 2) / length) as u8);
        Self { low, high, steps }
    }
}

/// Packs values of given widths, from the lowest bit up.
fn pack(fields: impl IntoIterator<Item = (u8, u32)>) -> u128 {
    let place = |(bits, used): (u128, u32), (value, width)| {
        (bits | u128::from(value) << used, used + width)
    };
    fields.into_iter().fold((0, 0), place).0
}

fn bc1(block: &Block) -> u64 {
    let Line { low, high, steps } = Line::fit(block, 0..3, 3);
    let end = |[red, green, blue, _]: Texel| [(blue >> 3, 5), (green >> 2, 6), (red >> 3, 5)];
    // With equal ends, index 3 would be black.
    let codes = if end(low) == end(high) {
        [0; 4]
    } else {
        [1, 3, 2, 0]
    };
    let indices = steps.map(|step| (codes[usize::from(step)], 2));
    pack(end(high).into_iter().chain(end(low)).chain(indices)) as u64
}

fn bc4(block: &Block, channel: usize) -> u64 {
    let Line { low, high, steps } = Line::fit(block, channel..channel + 1, 7);
    let indices = steps.map(|step| ([1, 7, 6, 5, 4, 3, 2, 0][usize::from(step)], 3));
    pack(
        [(high[channel], 8), (low[channel], 8)]
            .into_iter()
            .chain(indices),
    ) as u64
}

/// Mode 6, which has one line through all four channels.
fn bc7(block: &Block) -> [u64; 2] {
    let Line {
        mut low,
        mut high,
        mut steps,
    } = Line::fit(block, 0..4, 15);
    // The first index has no top bit.
    if steps[0] >= 8 {
        (low, high, steps) = (high, low, steps.map(|step| 15 - step));
    }
    let ends = (0..4).flat_map(|channel| [(low[channel] >> 1, 7), (high[channel] >> 1, 7)]);
    let indices = (0..16).map(|texel| (steps[texel], if texel == 0 { 3 } else { 4 }));
    let (mode, lowest_bits) = ((1 << 6, 7), (0, 2));
    let bits = pack(
        [mode]
            .into_iter()
            .chain(ends)
            .chain([lowest_bits])
            .chain(indices),
    );
    [bits as u64, (bits >> 64) as u64]
}
