//! Which partition each texel is in. Each partition has a sawtooth ramp across the block, drawn
//! from a hash of the block's seed, and the highest ramp wins.

#[derive(Clone, Copy, Default)]
struct Ramp {
    slopes: [u32; 2],
    phase: u32,
}

pub struct Partitioning {
    ramps: [Ramp; 4],
    count: usize,
}

impl Partitioning {
    pub fn new(seed: u32, count: u32, [width, height]: [u32; 2]) -> Self {
        let random = hash(seed + (count - 1) * 1024);
        let mut shifts = [
            if seed & 2 != 0 { 4 } else { 5 },
            if count == 3 { 6 } else { 5 },
        ];
        if seed & 1 == 0 {
            shifts.reverse();
        }
        let doubling = u32::from(width * height < 31);
        let ramps = [0, 1, 2, 3].map(|partition| Ramp {
            slopes: [0, 1].map(|axis| {
                let nibble = random >> (8 * partition + 4 * axis) & 15;
                (nibble * nibble) >> shifts[axis] << doubling
            }),
            phase: random >> (14 - 4 * partition),
        });
        let count = count as usize;
        Self { ramps, count }
    }

    /// Ties go to the earlier partition.
    pub fn of(&self, [x, y]: [u32; 2]) -> usize {
        let height = |&partition: &usize| {
            let Ramp { slopes, phase } = self.ramps[partition];
            (slopes[0] * x + slopes[1] * y + phase) & 63
        };
        (0..self.count).rev().max_by_key(height).unwrap_or(0)
    }
}

fn hash(mut value: u32) -> u32 {
    value ^= value >> 15;
    value = value.wrapping_mul(0xeede_0891);
    value ^= value >> 5;
    value = value.wrapping_add(value << 16);
    value ^= value >> 7;
    value ^= value >> 3;
    value ^= value << 6;
    value ^ value >> 17
}
