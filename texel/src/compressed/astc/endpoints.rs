//! The ways in which a partition's values give its two endpoint colours.

use super::hdr;

type Color = [i32; 4];

#[derive(Clone, Copy, Default)]
pub struct Endpoints {
    pub ends: [Color; 2],
    /// Which channels are 12-bit logarithms. The others have 8 bits.
    pub logarithmic: [bool; 4],
}

pub fn value_count(mode: u32) -> u32 {
    (mode / 4 + 1) * 2
}

/// Takes the mode's values from `stream`.
pub fn decode(mode: u32, stream: impl Iterator<Item = i32>) -> Endpoints {
    let mut values = [0; 8];
    for (slot, value) in values[..value_count(mode) as usize].iter_mut().zip(stream) {
        *slot = value;
    }
    let [v0, v1, v2, v3, v4, v5, v6, v7] = values;
    let gray = |luminance, alpha| [luminance, luminance, luminance, alpha];
    let scaled = |alpha| [(v0 * v3) >> 8, (v1 * v3) >> 8, (v2 * v3) >> 8, alpha];
    let ends = match mode {
        0 => [gray(v0, 255), gray(v1, 255)],
        1 => {
            let base = v0 >> 2 | v1 & 0xc0;
            [gray(base, 255), gray(base + (v1 & 0x3f), 255)]
        }
        4 => [gray(v0, v2), gray(v1, v3)],
        5 => {
            let (luminance, alpha) = (base_and_offset(v0, v1), base_and_offset(v2, v3));
            [0, 1].map(|end| gray(luminance[end], alpha[end]))
        }
        6 => [scaled(255), [v0, v1, v2, 255]],
        8 => ordered([[v0, v1], [v2, v3], [v4, v5], [255; 2]]),
        10 => [scaled(v4), [v0, v1, v2, v5]],
        12 => ordered([[v0, v1], [v2, v3], [v4, v5], [v6, v7]]),
        9 | 13 => ordered([
            base_and_offset(v0, v1),
            base_and_offset(v2, v3),
            base_and_offset(v4, v5),
            if mode == 9 {
                [255; 2]
            } else {
                base_and_offset(v6, v7)
            },
        ]),
        _ => return decode_hdr(mode, values),
    };
    Endpoints {
        ends: ends.map(|color| color.map(|channel| channel.clamp(0, 255))),
        logarithmic: [false; 4],
    }
}

fn decode_hdr(mode: u32, [v0, v1, v2, v3, v4, v5, v6, v7]: [i32; 8]) -> Endpoints {
    let colors = match mode {
        2 => hdr::wide_luminance(v0, v1),
        3 => hdr::narrow_luminance(v0, v1),
        7 => hdr::scaled([v0, v1, v2, v3]),
        _ => hdr::direct([v0, v1, v2, v3, v4, v5]),
    };
    let alphas = match mode {
        14 => [v6, v7],
        15 => hdr::alpha(v6, v7),
        _ => [hdr::ONE; 2],
    };
    Endpoints {
        ends: [0, 1].map(|end| [colors[end][0], colors[end][1], colors[end][2], alphas[end]]),
        logarithmic: [true, true, true, mode != 14],
    }
}

/// Both ends of a channel. The offset has six bits, and lends its top bit to the base.
fn base_and_offset(base: i32, offset: i32) -> [i32; 2] {
    let base = base >> 1 | offset & 0x80;
    [base, base + ((offset >> 1 & 0x3f) ^ 0x20) - 0x20]
}

/// Endpoints from both ends of each channel. Storing the brighter one first means that red and
/// green are to be contracted towards blue.
fn ordered(channels: [[i32; 2]; 4]) -> [Color; 2] {
    let [first, second] = [0, 1].map(|end| channels.map(|channel| channel[end]));
    let brightness = |color: Color| color[..3].iter().sum::<i32>();
    if brightness(second) >= brightness(first) {
        [first, second]
    } else {
        [second, first]
            .map(|[red, green, blue, alpha]| [(red + blue) >> 1, (green + blue) >> 1, blue, alpha])
    }
}
