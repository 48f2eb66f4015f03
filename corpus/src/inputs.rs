//! Numbers for the cases to work on, as bits. They are the same on every run.

/// The SplitMix64 generator.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: u64) -> u64 {
        self.bits() % limit
    }

    /// From 0 to 1, with so few digits that small sums and multiples of it are exact.
    pub fn fraction(&mut self) -> f32 {
        self.below(1 << 16) as f32 / 65_536.0
    }

    /// `plain`, or one time in `rarity` a special value.
    pub fn spoil(&mut self, plain: f32, rarity: u64) -> f32 {
        match self.below(rarity) {
            0 => f32::from_bits(SINGLE.special(self.bits()) as u32),
            _ => plain,
        }
    }
}

/// The layout of an IEEE 754 type.
#[derive(Clone, Copy)]
pub struct Float {
    exponent_bits: u32,
    mantissa_bits: u32,
}

pub const HALF: Float = Float::new(5, 10);
pub const SINGLE: Float = Float::new(8, 23);
pub const DOUBLE: Float = Float::new(11, 52);

/// How many special values a type has. As integers, they include 0, 1, -1 and both extremes.
const SPECIALS: u64 = 32;

impl Float {
    const fn new(exponent_bits: u32, mantissa_bits: u32) -> Self {
        Self {
            exponent_bits,
            mantissa_bits,
        }
    }

    fn sign(self) -> u64 {
        1 << (self.exponent_bits + self.mantissa_bits)
    }

    fn mantissa(self) -> u64 {
        (1 << self.mantissa_bits) - 1
    }

    /// A power of two, or the nearest that is a normal number.
    fn power(self, exponent: i64) -> u64 {
        let bias = (1 << (self.exponent_bits - 1)) - 1;
        ((exponent.clamp(1 - bias, bias) + bias) as u64) << self.mantissa_bits
    }

    fn special(self, index: u64) -> u64 {
        let (mantissa, top_bit) = (self.mantissa(), 1 << (self.mantissa_bits - 1));
        let infinity = (self.sign() - 1) & !mantissa;
        let magnitudes: [u64; SPECIALS as usize / 2] = [
            0,
            1,
            mantissa,
            mantissa + 1,
            self.power(-1),
            self.power(0) - 1,
            self.power(0),
            self.power(0) | top_bit,
            self.power(1) | top_bit >> 1,
            self.power(self.mantissa_bits.into()) | 1,
            self.power(31),
            self.power(63),
            infinity - 1,
            infinity,
            infinity | top_bit >> 1 | 5,
            infinity | mantissa,
        ];
        magnitudes[(index % SPECIALS / 2) as usize] | (index % 2 * self.sign())
    }

    /// Any sign and digits, with an exponent no further from zero than `reach`.
    fn within(self, random: &mut Random, reach: i64) -> u64 {
        let exponent = random.below(2 * reach as u64 + 1) as i64 - reach;
        self.power(exponent) | random.bits() & (self.sign() | self.mantissa())
    }

    /// Mostly between 0 and 1, as colours and texture coordinates are.
    pub fn channel(self, random: &mut Random) -> u64 {
        match random.below(32) {
            0 | 1 => self.special(random.bits()),
            2 => self.within(random, 40),
            3 | 4 => self.within(random, 1),
            other => {
                self.power(-1 - (other % 8).trailing_ones() as i64)
                    | random.bits() & self.mantissa()
            }
        }
    }

    /// Four operands for each invocation. The first two run through every pair of special values,
    /// and then all four through numbers of growing range.
    pub fn operands(self) -> Vec<[u64; 4]> {
        let random = &mut Random(1);
        let mut all = Vec::new();
        for index in 0..SPECIALS * SPECIALS {
            let [first, second] = [index, index / SPECIALS].map(|index| self.special(index));
            all.push([
                first,
                second,
                self.special(random.bits()),
                self.channel(random),
            ]);
        }
        for reach in [1, 4, 24, 1 << (self.exponent_bits - 1)] {
            all.extend((0..256).map(|_| [(); 4].map(|()| self.within(random, reach))));
        }
        all
    }
}

pub fn colors(count: usize) -> Vec<[u32; 4]> {
    let random = &mut Random(2);
    Vec::from_iter((0..count).map(|_| [(); 4].map(|()| SINGLE.channel(random) as u32)))
}

/// Texture coordinates. Those of the first half of the batches lie close together, as a picture's do.
pub fn coordinates(count: usize) -> Vec<[u32; 4]> {
    let (random, mut all) = (&mut Random(3), colors(count));
    for (number, batch) in all[..count / 2].chunks_mut(16).enumerate() {
        let [x, y, z, w] = [(); 4].map(|()| random.fraction());
        let step = (1 + number % 8) as f32 / 256.0;
        for (lane, at) in batch.iter_mut().enumerate() {
            let (column, row) = (lane & 1 | lane >> 1 & 2, lane >> 1 & 1 | lane >> 2 & 2);
            *at = [x + column as f32 * step, y + row as f32 * step, z, w].map(f32::to_bits);
        }
    }
    all
}

/// A position and a colour for each corner. Most triangles are small, but some cross the clip planes.
pub fn triangles(count: usize) -> Vec<[[f32; 4]; 2]> {
    let (random, mut all) = (&mut Random(4), Vec::new());
    for (index, colors) in colors(3 * count).chunks(3).enumerate() {
        let size = match index {
            0..12 => 8.0,
            _ => [0.03125, 0.125, 0.25][index % 3],
        };
        let centre = [(); 2].map(|()| 2.0 * random.fraction() - 1.0);
        for color in colors {
            let [x, y] = centre.map(|middle| middle + (random.fraction() - 0.5) * size);
            let z = random.fraction() * 1.25 - 0.125;
            let w = if index % 2 == 0 {
                1.0
            } else {
                1.0 + (random.fraction() - 0.5) * size
            };
            let position = [x, y, z, w].map(|plain| random.spoil(plain, 40 + index as u64));
            all.push([position, color.map(f32::from_bits)]);
        }
    }
    all
}
