//! ETC2 and EAC, by the Khronos Data Format Specification. A block is a big-endian 64-bit word,
//! which numbers its texels column by column.

type Color = [i32; 3];

/// The small and the large step from a base colour.
const INTENSITIES: [[i32; 2]; 8] = [
    [2, 8],
    [5, 17],
    [9, 29],
    [13, 42],
    [18, 60],
    [24, 80],
    [33, 106],
    [47, 183],
];

const DISTANCES: [i32; 8] = [3, 6, 11, 16, 23, 32, 41, 64];

/// The positive steps of each EAC table. A negative step is the complement of a positive one.
const EAC_STEPS: [[i32; 4]; 16] = [
    [2, 5, 8, 14],
    [2, 6, 9, 12],
    [1, 4, 7, 12],
    [1, 3, 5, 12],
    [2, 5, 7, 11],
    [2, 6, 8, 10],
    [3, 6, 7, 10],
    [2, 4, 7, 10],
    [1, 5, 7, 9],
    [1, 4, 7, 9],
    [1, 3, 7, 9],
    [1, 4, 6, 9],
    [2, 3, 6, 9],
    [0, 1, 2, 9],
    [3, 5, 7, 8],
    [2, 4, 6, 8],
];

#[derive(Clone, Copy)]
struct Block(u64);

impl Block {
    /// The bits from `high` down to `low`.
    fn bits(self, high: u32, low: u32) -> i32 {
        (self.0 >> low) as i32 & ((2 << (high - low)) - 1)
    }

    /// Ranges of bits, joined with the first one highest.
    fn join(self, ranges: &[(u32, u32)]) -> i32 {
        let append = |value: i32, &(high, low)| value << (high - low + 1) | self.bits(high, low);
        ranges.iter().fold(0, append)
    }

    /// Three 4-bit channels from `high` downwards.
    fn color(self, high: u32) -> Color {
        [high, high - 4, high - 8].map(|high| self.bits(high, high - 3) * 17)
    }

    /// The palettes of the two halves, in the individual and differential modes.
    fn halves(self, bases: [Color; 2], opaque: bool) -> [[u32; 4]; 2] {
        [(bases[0], 39), (bases[1], 36)].map(|(base, table)| {
            let [small, large] = INTENSITIES[self.bits(table, table - 2) as usize];
            let small = if opaque { small } else { 0 };
            [small, large, -small, -large].map(|step| shade(base, step))
        })
    }

    fn t_palette(self) -> [u32; 4] {
        let first = [
            self.join(&[(60, 59), (57, 56)]),
            self.bits(55, 52),
            self.bits(51, 48),
        ];
        let (first, second) = (first.map(|channel| channel * 17), self.color(47));
        let distance = DISTANCES[self.join(&[(35, 34), (32, 32)]) as usize];
        [
            (first, 0),
            (second, distance),
            (second, 0),
            (second, -distance),
        ]
        .map(|(base, step)| shade(base, step))
    }

    fn h_palette(self) -> [u32; 4] {
        let first = [
            self.bits(62, 59),
            self.join(&[(58, 56), (52, 52)]),
            self.join(&[(51, 51), (49, 47)]),
        ];
        let (first, second) = (first.map(|channel| channel * 17), self.color(46));
        // The order of the two colours holds the distance's last bit.
        let index = self.join(&[(34, 34), (32, 32)]) << 1 | i32::from(first >= second);
        let distance = DISTANCES[index as usize];
        [
            (first, distance),
            (first, -distance),
            (second, distance),
            (second, -distance),
        ]
        .map(|(base, step)| shade(base, step))
    }

    fn planar(self, texels: &mut [u32]) {
        let widen_all =
            |[red, green, blue]: Color| [widen(red, 6), widen(green, 7), widen(blue, 6)];
        let origin = widen_all([
            self.bits(62, 57),
            self.join(&[(56, 56), (54, 49)]),
            self.join(&[(48, 48), (44, 43), (41, 39)]),
        ]);
        let right = widen_all([
            self.join(&[(38, 34), (32, 32)]),
            self.bits(31, 25),
            self.bits(24, 19),
        ]);
        let below = widen_all([self.bits(18, 13), self.bits(12, 6), self.bits(5, 0)]);
        for (texel, index) in texels.iter_mut().zip(0..16) {
            let (x, y) = (index % 4, index / 4);
            let color = [0, 1, 2].map(|channel| {
                let start = origin[channel];
                (x * (right[channel] - start) + y * (below[channel] - start) + 4 * start + 2) >> 2
            });
            *texel = shade(color, 0);
        }
    }

    /// The EAC step of a texel, which is numbered row by row.
    fn step(self, texel: u32) -> i32 {
        let low = 45 - 3 * transpose(texel);
        let step = EAC_STEPS[self.bits(51, 48) as usize][self.bits(low + 1, low) as usize];
        if self.bits(low + 2, low + 2) == 1 {
            step
        } else {
            !step
        }
    }

    /// An 11-bit EAC channel, widened to 16 bits.
    fn channel(self, texel: u32, signed: bool) -> u16 {
        let change = self.step(texel) * (self.bits(55, 52) * 8).max(1);
        if signed {
            let base = i32::from(self.bits(63, 56) as i8).max(-127);
            let value = (base * 8 + change).clamp(-1023, 1023);
            (value.signum() * (value.abs() << 5 | value.abs() >> 5)) as u16
        } else {
            let value = (self.bits(63, 56) * 8 + 4 + change).clamp(0, 2047);
            (value << 5 | value >> 6) as u16
        }
    }
}

fn transpose(texel: u32) -> u32 {
    texel % 4 * 4 + texel / 4
}

fn widen(value: i32, bits: u32) -> i32 {
    value << (8 - bits) | value >> (2 * bits - 8)
}

/// An opaque texel that is `step` brighter than `color`.
fn shade(color: Color, step: i32) -> u32 {
    let [red, green, blue] = color.map(|channel| (channel + step).clamp(0, 255) as u8);
    u32::from_le_bytes([red, green, blue, 255])
}

pub fn color(block: u64, punchthrough: bool, texels: &mut [u32]) {
    let block = Block(block);
    // With punchthrough alpha, the bit that would choose the mode says that the block is opaque.
    let flag = block.bits(33, 33) == 1;
    let (differential, opaque) = (flag || punchthrough, flag || !punchthrough);
    let first = [63, 55, 47].map(|high| block.bits(high, high - 4));
    let changes = [58, 50, 42].map(|high| (block.bits(high, high - 2) ^ 4) - 4);
    let second = [0, 1, 2].map(|channel| first[channel] + changes[channel]);
    // A difference that overflows chooses one of the modes that ETC2 added.
    let mut palettes = match second.iter().position(|channel| !(0..32).contains(channel)) {
        _ if !differential => {
            let base =
                |top: u32| [top, top - 8, top - 16].map(|high| block.bits(high, high - 3) * 17);
            block.halves([base(63), base(59)], true)
        }
        None => block.halves(
            [first, second].map(|base| base.map(|value| widen(value, 5))),
            opaque,
        ),
        Some(0) => [block.t_palette(); 2],
        Some(1) => [block.h_palette(); 2],
        Some(_) => return block.planar(texels),
    };
    if !opaque {
        (palettes[0][2], palettes[1][2]) = (0, 0);
    }
    let stacked = block.bits(32, 32) == 1;
    for (texel, index) in texels.iter_mut().zip(0..16) {
        let half = if stacked { index / 8 } else { index / 2 % 2 };
        let bit = transpose(index);
        *texel = palettes[half as usize][block.join(&[(bit + 16, bit + 16), (bit, bit)]) as usize];
    }
}

pub fn color_with_alpha(color_block: u64, alpha_block: u64, texels: &mut [u32]) {
    color(color_block, false, texels);
    let block = Block(alpha_block);
    for (texel, index) in texels.iter_mut().zip(0..16) {
        let alpha = (block.bits(63, 56) + block.step(index) * block.bits(55, 52)).clamp(0, 255);
        *texel = *texel & 0x00ff_ffff | (alpha as u32) << 24;
    }
}

pub fn red_green(blocks: [u64; 2], signed: bool, texels: &mut [u32]) {
    for (texel, index) in texels.iter_mut().zip(0..16) {
        let [red, green] = blocks.map(|block| u32::from(Block(block).channel(index, signed)));
        *texel = red | green << 16;
    }
}
