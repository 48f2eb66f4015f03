//! BC7, by the Khronos Data Format Specification.
//!
//! A mode is data, and decoding has no branch on it. Tables that are worked out at compile time say
//! where each of the 16-bit lanes of a vector finds its field. One such vector holds all of a
//! block's endpoints, and another the colour and the alpha index of each of its 16 texels.

use super::partitions::PARTITIONS;
use crate::native::{in_each_quad, multiply_high, pick_bytes};
use lanes::{Word, simd::u16x32, vector::*};
use std::hint::select_unpredictable;

/// How many of each field a mode has, and their bits.
struct Mode {
    subsets: u32,
    partition: u32,
    rotation: u32,
    selection: u32,
    color: u32,
    alpha: u32,
    /// The low bits that the two endpoints of a subset have between them.
    shared: u32,
    indices: [u32; 2],
}

const fn mode(fields: [u32; 7], indices: [u32; 2]) -> Mode {
    let [
        subsets,
        partition,
        rotation,
        selection,
        color,
        alpha,
        shared,
    ] = fields;
    Mode {
        subsets,
        partition,
        rotation,
        selection,
        color,
        alpha,
        shared,
        indices,
    }
}

const MODES: [Mode; 8] = [
    mode([3, 4, 0, 0, 4, 0, 2], [3, 0]),
    mode([2, 6, 0, 0, 6, 0, 1], [3, 0]),
    mode([3, 6, 0, 0, 5, 0, 0], [2, 0]),
    mode([2, 6, 0, 0, 7, 0, 2], [2, 0]),
    mode([1, 0, 2, 1, 5, 6, 0], [2, 3]),
    mode([1, 0, 2, 0, 7, 8, 0], [2, 2]),
    mode([1, 0, 0, 0, 7, 7, 2], [4, 0]),
    mode([2, 6, 0, 0, 5, 5, 2], [2, 0]),
];

type Lanes = [u16; 32];

/// Moves a field of 16 bytes to the top of each lane.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Fields {
    bytes: Lanes,
    shifts: Lanes,
    masks: Lanes,
    /// What each field is multiplied by next.
    factors: Lanes,
}

impl Fields {
    const NONE: Self = Self {
        bytes: [0; 32],
        shifts: [0; 32],
        masks: [0; 32],
        factors: [0; 32],
    };

    const fn set(&mut self, lane: u32, position: u32, bits: u32, factor: u32) {
        let (lane, byte) = (lane as usize, position as u16 / 8);
        self.bytes[lane] = byte | ((byte + 1) % 16) << 8;
        self.shifts[lane] = 1 << (16 - bits - position % 8);
        self.masks[lane] = !(u16::MAX >> bits);
        self.factors[lane] = factor as u16;
    }

    /// The fields, and the high halves of their products with the factors.
    #[inline(always)]
    fn extract<S: Simd>(&self, source: U32<S>) -> (u16x32<S>, u16x32<S>) {
        let simd = source.simd;
        let bytes = pick_bytes(source, u16x32::load_array_ref(simd, &self.bytes).bitcast());
        let fields = (bytes.bitcast::<u16x32<S>>() * u16x32::load_array_ref(simd, &self.shifts))
            & u16x32::load_array_ref(simd, &self.masks);
        (
            fields,
            multiply_high(fields, u16x32::load_array_ref(simd, &self.factors)),
        )
    }
}

/// Where a mode's fields are.
#[derive(Clone, Copy)]
struct Layout {
    /// A quad for each subset: red and blue of both endpoints, then their green and alpha. The
    /// product is the high bits, repeated below the field.
    endpoints: Fields,
    /// The product is the bit in its place below the endpoint's own.
    low_bits: Fields,
    /// All ones for an alpha that the mode lacks.
    opaque: Lanes,
    /// For each value of the selection bit. The product is the weight, in 256ths of 64ths.
    weights: [Fields; 2],
    /// Where each set of indices starts.
    indices: [u32; 2],
}

impl Layout {
    const fn new(number: u32, mode: &Mode) -> Self {
        let colors = number + 1 + mode.partition + mode.rotation + mode.selection;
        let count = 2 * mode.subsets;
        let low_bits = colors + count * (3 * mode.color + mode.alpha);
        let indices = low_bits + mode.subsets * mode.shared;
        let mut layout = Self {
            endpoints: Fields::NONE,
            low_bits: Fields::NONE,
            opaque: [0; 32],
            weights: [weights(mode, 0), weights(mode, 1)],
            indices: [
                indices,
                (indices + 16 * mode.indices[0] - mode.subsets) % 128,
            ],
        };
        let mut lane = 0;
        while lane < 4 * count {
            let (endpoint, channel) = (lane / 8 * 2 + lane / 2 % 2, lane % 2 * 2 + lane / 4 % 2);
            let bits = if channel == 3 { mode.alpha } else { mode.color };
            if bits == 0 {
                layout.opaque[lane as usize] = u16::MAX;
            } else {
                let position = colors + channel * count * mode.color + endpoint * bits;
                let total = bits + (mode.shared > 0) as u32;
                layout
                    .endpoints
                    .set(lane, position, bits, 1 << (16 - total));
                if mode.shared > 0 {
                    let position = low_bits + endpoint * mode.shared / 2;
                    layout.low_bits.set(lane, position, 1, 1 << (16 - bits));
                }
            }
            lane += 1;
        }
        layout
    }
}

/// The colour's and alpha's weight in each texel, from two sets of indices in eight bytes each.
const fn weights(mode: &Mode, selection: u32) -> Fields {
    let (mut fields, mut lane) = (Fields::NONE, 0);
    while lane < 32 {
        let set = if mode.indices[1] == 0 {
            0
        } else {
            (lane % 2) ^ selection
        };
        let bits = mode.indices[set as usize];
        fields.set(
            lane,
            64 * set + lane / 2 * bits,
            bits,
            ((64 * 256) << bits) / ((1 << bits) - 1),
        );
        lane += 1;
    }
    fields
}

static LAYOUTS: [Layout; 8] = {
    let (mut layouts, mut number) = ([Layout::new(0, &MODES[0]); 8], 1);
    while number < 8 {
        layouts[number] = Layout::new(number as u32, &MODES[number]);
        number += 1;
    }
    layouts
};

/// For each rotation, the order of the bytes.
const ROTATIONS: [u32; 4] = [0x0302_0100, 0x0002_0103, 0x0102_0300, 0x0203_0100];

/// The block's texels, row by row. The reserved mode gives zeros.
#[inline(always)]
pub fn decode<S: Simd>(simd: S, block: [u32; 4]) -> U32<S> {
    let number = block[0].trailing_zeros() as usize;
    let (Some(mode), Some(layout)) = (MODES.get(number), LAYOUTS.get(number)) else {
        return U32::splat(simd, 0);
    };
    // A mode has a partition, or else a rotation and then a selection.
    let field = |start: u32, bits: u32| {
        (block[0] >> (number as u32 + 1 + start) & ((1 << bits) - 1)) as usize
    };
    let (subsets, anchors) = PARTITIONS[mode.subsets as usize - 1][field(0, mode.partition) % 64];
    let (rotation, selection) = (field(0, mode.rotation), field(2, mode.selection));

    let source = in_each_quad(simd, block);
    let (high, repeated) = layout.endpoints.extract(source);
    let opaque = u16x32::load_array_ref(simd, &layout.opaque);
    let endpoints = (high | repeated | layout.low_bits.extract(source).1 | opaque) >> 8;
    let endpoints = Word::from(endpoints.bitcast::<U32<S>>());

    let indices = in_each_quad(simd, indices(mode, layout, block, anchors));
    let weights = (layout.weights[selection % 2].extract(indices).1 + 128) >> 8;
    let color_weights = weights.bitcast::<U32<S>>() & 0xffff;
    let color_weights = (color_weights | (color_weights << 16)).bitcast();

    let bit = U32::splat(simd, 1) << (Word::LANE_INDEX.u32(simd) * 2);
    let subset = [
        (bit & subsets).simd_eq(bit),
        (bit & (subsets >> 1)).simd_eq(bit),
    ];
    let red_blue = interpolate(&endpoints, 0, subset, color_weights);
    let green_alpha = interpolate(&endpoints, 2, subset, weights);
    let order =
        in_each_quad(simd, [0, 0x0404_0404, 0x0808_0808, 0x0c0c_0c0c]) + ROTATIONS[rotation % 4];
    pick_bytes((red_blue | (green_alpha << 8)).bitcast(), order)
}

/// Both sets of indices, with the top bit that each anchor leaves out put back.
#[inline(always)]
fn indices(mode: &Mode, layout: &Layout, block: [u32; 4], anchors: [u8; 2]) -> [u32; 4] {
    let widen = |indices: u64, bits: u32, anchor: u8| {
        let above = u64::MAX.wrapping_shl(((u32::from(anchor) + 1) * bits).wrapping_sub(1));
        indices.wrapping_add(indices & above)
    };
    let (block, [bits, second_bits]) = (bytemuck::cast::<_, u128>(block), mode.indices);
    let mut first = widen((block >> layout.indices[0]) as u64, bits, 0);
    for anchor in anchors {
        first = select_unpredictable(anchor == 0, first, widen(first, bits, anchor));
    }
    let second = widen((block >> layout.indices[1]) as u64, second_bits, 0);
    bytemuck::cast([first, second])
}

/// Two channels, whose endpoints are the words at `word` and after it in each subset's quad.
#[inline(always)]
fn interpolate<S: Simd>(
    endpoints: &Word,
    word: usize,
    [is_second, is_third]: [Mask<S>; 2],
    weights: u16x32<S>,
) -> u16x32<S> {
    let (simd, mut ends) = (weights.simd, [weights; 2]);
    for (end, words) in ends
        .iter_mut()
        .zip([&endpoints.0[word..], &endpoints.0[word + 1..]])
    {
        let first_two = is_second.select(U32::splat(simd, words[4]), U32::splat(simd, words[0]));
        *end = is_third
            .select(U32::splat(simd, words[8]), first_two)
            .bitcast();
    }
    ((ends[0] << 6) + 32 + (ends[1] - ends[0]) * weights) >> 6
}
