//! A block's grid of weights, and its interpolation to texels.

use super::{bits, sequence::Range};

const MAX_WEIGHTS: usize = 64;

pub struct Grid {
    pub dual_plane: bool,
    size: [u32; 2],
    range: Range,
    /// For each axis, the distance between texels as a fraction of the block, in 1024ths.
    texel_steps: [u32; 2],
    /// From 0 to 64, row by row, with the planes interleaved.
    weights: [u8; MAX_WEIGHTS],
}

impl Grid {
    /// `None` if the block's mode is reserved, void, or illegal for its extent.
    pub fn parse(block: u128, extent: [u32; 2]) -> Option<Self> {
        let field = |low, count| bits(block, low, count);
        let (a, b) = (field(5, 2), field(7, 2));
        let (mut precise, mut dual_plane) = (field(9, 1), field(10, 1) == 1);
        let (range, size) = match (field(0, 2), field(2, 2)) {
            (0, 0) => return None,
            (0, range) => match (b, a) {
                (0, _) => (range, [12, a + 2]),
                (1, _) => (range, [a + 2, 12]),
                (2, _) => {
                    (precise, dual_plane) = (0, false);
                    (range, [a + 6, field(9, 2) + 6])
                }
                (_, 0) => (range, [6, 10]),
                (_, 1) => (range, [10, 6]),
                _ => return None,
            },
            (range, 0) => (range, [b + 4, a + 2]),
            (range, 1) => (range, [b + 8, a + 2]),
            (range, 2) => (range, [a + 2, b + 8]),
            (range, _) if b < 2 => (range, [a + 2, b + 6]),
            (range, _) => (range, [b, a + 2]),
        };
        let mut grid = Self {
            dual_plane,
            size,
            range: Range::numbered((range << 1 | field(4, 1)) - 2 + 6 * precise),
            texel_steps: extent.map(|texels| (1024 + texels / 2) / (texels - 1)),
            weights: [0; MAX_WEIGHTS],
        };
        if size[0] > extent[0] || size[1] > extent[1] || !(24..=96).contains(&grid.bit_count()) {
            return None;
        }
        let count = grid.count() as usize;
        let weights = grid.weights.get_mut(..count)?;
        grid.range.decode(block.reverse_bits(), weights);
        for weight in weights {
            *weight = grid.range.unquantize_weight(*weight);
        }
        Some(grid)
    }

    fn count(&self) -> u32 {
        (self.size[0] * self.size[1]) << u32::from(self.dual_plane)
    }

    pub fn bit_count(&self) -> u32 {
        self.range.bit_count(self.count())
    }

    /// The weight of each plane at a texel.
    pub fn weights_at(&self, at: [u32; 2]) -> [u32; 2] {
        let [x, y] = [0, 1]
            .map(|axis| (self.texel_steps[axis] * at[axis] * (self.size[axis] - 1) + 32) >> 6);
        let (first, right, down) = ((x >> 4) + (y >> 4) * self.size[0], x & 15, y & 15);
        let both = (right * down + 8) >> 4;
        let corners = [
            (first, 16 + both - right - down),
            (first + 1, right - both),
            (first + self.size[0], down - both),
            (first + self.size[0] + 1, both),
        ];
        let plane = |plane: usize| {
            // Corners beyond the grid have no share.
            let shares = corners.map(|(point, share)| {
                let index = ((point as usize) << usize::from(self.dual_plane)) + plane;
                u32::from(self.weights[index % MAX_WEIGHTS]) * share
            });
            (shares.iter().sum::<u32>() + 8) >> 4
        };
        [plane(0), if self.dual_plane { plane(1) } else { 0 }]
    }
}
