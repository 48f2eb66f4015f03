//! Integer sequences, whose values have some plain bits below a digit in base 3 or 5, and the
//! scaling of those values to colours and weights.

use super::bits;

/// The values below `base << bits`.
#[derive(Clone, Copy)]
pub struct Range {
    /// 1, 3 or 5.
    base: u32,
    bits: u32,
}

impl Range {
    /// Ranges count upwards from 0: 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, and so on to 256 at 20.
    pub fn numbered(number: u32) -> Self {
        let (base, bits) = match (number, number % 3) {
            (0, _) => (1, 1),
            (_, 0) => (5, number / 3 - 1),
            (_, 1) => (3, number / 3),
            _ => (1, number / 3 + 2),
        };
        Self { base, bits }
    }

    /// The largest range in which `count` values fit, if it has at least 6 values.
    pub fn largest_for_colors(count: u32, available_bits: u32) -> Option<Self> {
        let mut ranges = (4..=20).rev().map(Self::numbered);
        ranges.find(|range| range.bit_count(count) <= available_bits)
    }

    pub fn bit_count(self, count: u32) -> u32 {
        count * self.bits
            + match self.base {
                3 => (count * 8).div_ceil(5),
                5 => (count * 7).div_ceil(3),
                _ => 0,
            }
    }

    /// Reads a sequence from the low bits of `stream`.
    pub fn decode(self, stream: u128, values: &mut [u8]) {
        // A last group that is cut short reads on into zeros.
        let stream = stream & !u128::MAX.unbounded_shl(self.bit_count(values.len() as u32));
        let mut position = 0;
        let mut take = |count| {
            position += count;
            bits(stream, position - count, count)
        };
        // The digits of a group share one code, whose pieces follow each value's plain bits.
        let pieces: &[u32] = match self.base {
            3 => &[2, 2, 1, 2, 1],
            5 => &[3, 2, 2],
            _ => &[0],
        };
        for group in values.chunks_mut(pieces.len()) {
            let (mut code, mut length) = (0, 0);
            for (value, &piece) in group.iter_mut().zip(pieces) {
                *value = take(self.bits) as u8;
                code |= take(piece) << length;
                length += piece;
            }
            let digits = match self.base {
                3 => trits(code),
                5 => quints(code),
                _ => continue,
            };
            for (value, digit) in group.iter_mut().zip(digits) {
                *value |= (digit << self.bits) as u8;
            }
        }
    }

    /// Scales a value to 0..=255.
    pub fn unquantize_color(self, value: u8) -> i32 {
        let middle = u32::from(value) % (1 << self.bits) / 2;
        let (spread, step) = match (self.base, self.bits) {
            (1, _) => return replicate(value.into(), self.bits, 8) as i32,
            (3, 1) => (0, 204),
            (5, 1) => (0, 113),
            (3, 2) => (middle * 0b1_0001_0110, 93),
            (5, 2) => (middle * 0b1_0000_1100, 54),
            (3, 3) => (middle << 7 | middle << 2 | middle, 44),
            (5, 3) => (middle << 7 | middle << 1 | middle >> 1, 26),
            (3, 4) => (middle << 6 | middle, 22),
            (5, 4) => (middle << 6 | middle >> 1, 13),
            (3, 5) => (middle << 5 | middle >> 2, 11),
            (5, _) => (middle << 5 | middle >> 3, 6),
            _ => (middle << 4 | middle >> 4, 5),
        };
        self.unscramble(value, spread, step, 8) as i32
    }

    /// Scales a value to 0..=64.
    pub fn unquantize_weight(self, value: u8) -> u8 {
        let middle = u32::from(value) % (1 << self.bits) / 2;
        let weight = match (self.base, self.bits) {
            (1, _) => replicate(value.into(), self.bits, 6),
            (3, 0) => return value * 32,
            (5, 0) => return value * 16,
            (3, 1) => self.unscramble(value, 0, 50, 6),
            (5, 1) => self.unscramble(value, 0, 28, 6),
            (3, 2) => self.unscramble(value, middle * 0b100_0101, 23, 6),
            (5, _) => self.unscramble(value, middle * 0b100_0010, 13, 6),
            _ => self.unscramble(value, middle << 5 | middle, 11, 6),
        };
        weight as u8 + u8::from(weight > 32)
    }

    /// Adds `step` for each unit of the digit, mirrors by the lowest bit, and keeps `width` bits.
    fn unscramble(self, value: u8, spread: u32, step: u32, width: u32) -> u32 {
        let mirror = u32::from(value & 1) * ((2 << width) - 1);
        let sum = (u32::from(value) >> self.bits) * step + spread;
        mirror & 1 << (width - 1) | (sum ^ mirror) >> 2
    }
}

/// Repeats a value of `from` bits until it has `to`.
fn replicate(value: u32, from: u32, to: u32) -> u32 {
    let copies = to.div_ceil(from);
    (0..copies).fold(0, |joined, _| joined << from | value) >> (copies * from - to)
}

fn trits(code: u32) -> [u32; 5] {
    let (rest, fourth, fifth) = if code >> 2 & 7 == 7 {
        (code >> 5 << 2 | code & 3, 2, 2)
    } else if code >> 5 & 3 == 3 {
        (code & 31, code >> 7, 2)
    } else {
        (code & 31, code >> 5 & 3, code >> 7)
    };
    let below_three = |pair: u32| pair.min(2);
    let [first, second, third] = if rest & 3 == 3 {
        [below_three(rest >> 2 & 3), rest >> 4, 2]
    } else if rest >> 2 & 3 == 3 {
        [rest & 3, 2, 2]
    } else {
        [rest & 3, rest >> 2 & 3, rest >> 4]
    };
    [first, second, third, fourth, fifth]
}

/// The last two are unused.
fn quints(code: u32) -> [u32; 5] {
    let escaped = code >> 1 & 3 == 3;
    if escaped && code >> 5 == 0 {
        return [4, 4, if code & 1 == 1 { 4 } else { code >> 3 }, 0, 0];
    }
    let (rest, third) = if escaped {
        (code & 0b1_1001 | (!code >> 5 & 3) << 1, 4)
    } else {
        (code & 31, code >> 5)
    };
    if rest & 7 == 5 {
        [rest >> 3, 4, third, 0, 0]
    } else {
        [rest & 7, rest >> 3, third, 0, 0]
    }
}
