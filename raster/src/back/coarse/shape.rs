//! Where the fragments of each rate lie in a cell.
//!
//! The 64 pixels of a cell are the bits of one integer: its four blocks, each with its lanes in
//! order. A pixel's place then has the bits of its x and y in turn, so any aligned rectangle is one
//! pattern, shifted by the place of its first pixel.

use crate::{
    back::{FragmentStage, fragments::FragmentList},
    rate::Rate,
};
use lanes::call::MAX_SAMPLES;

/// The bit of a pixel, from its coordinates in a cell or block.
#[inline(always)]
pub const fn place(x: u32, y: u32) -> u32 {
    const fn apart(bits: u32) -> u32 {
        bits & 1 | (bits & 2) << 1 | (bits & 4) << 2
    }
    apart(x) | apart(y) << 1
}

/// What one primitive covers of a cell.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    pub pixels: u64,
    /// For each block with any of those, its fragment's place in the list.
    pub positions: [u16; 4],
}

impl Cell {
    /// The blocks that have a fragment.
    pub fn corners(self) -> impl Iterator<Item = usize> {
        (0..4).filter(move |corner| (self.pixels >> (16 * corner)) as u16 != 0)
    }

    /// For each sample, the pixels at which the shader is to see it covered.
    pub fn samples(self, stage: &FragmentStage, list: &FragmentList) -> [u64; MAX_SAMPLES] {
        let mut all = [0; MAX_SAMPLES];
        for corner in self.corners() {
            let position = usize::from(self.positions[corner]);
            let (fragment, samples) = (&list.fragments[position], &list.samples[position]);
            let own: &[u16] = match (stage.is_multisampled, stage.post_depth_coverage) {
                (true, true) => &samples.coverage.0,
                (true, false) => &samples.rasterized.0,
                (false, true) => &[fragment.pixels],
                (false, false) => &[fragment.position],
            };
            for (all, &lanes) in all.iter_mut().zip(own) {
                *all |= u64::from(lanes) << (16 * corner);
            }
        }
        all
    }
}

#[derive(Clone, Copy)]
pub struct Shape {
    /// The pixels of the cell's first fragment.
    pixels: u64,
    /// How far each fragment of a coarse quad is from the first.
    pub lanes: [u32; 4],
    /// The bits of the number of a quad of pixels that say where it is within its coarse quad.
    inner: usize,
    /// One bit for each quad of pixels at which a coarse quad starts.
    pub first_quads: u16,
}

/// By the code of the rate.
pub static SHAPES: [Shape; Rate::CODES] = {
    let mut shapes = [Shape::new(Rate::PIXEL); _];
    let mut code = 0;
    while code < Rate::CODES {
        shapes[code] = Shape::new(Rate::of_code(code as u32));
        code += 1;
    }
    shapes
};

impl Shape {
    const fn new(rate: Rate) -> Self {
        /// One bit for each number below 16 that has none of `bits`.
        const fn without(bits: u32) -> u16 {
            let (mut set, mut number) = (0, 0);
            while number < 16 {
                set |= ((number & bits == 0) as u16) << number;
                number += 1;
            }
            set
        }
        let [width, height] = rate.size();
        let inner = place(2 * width - 1, 2 * height - 1) / 4;
        Self {
            pixels: without(!place(width - 1, height - 1)) as u64,
            lanes: [0, place(width, 0), place(0, height), place(width, height)],
            inner: inner as usize,
            first_quads: without(inner),
        }
    }

    /// The fragments with any pixel, of the coarse quad that starts at bit 0.
    #[inline(always)]
    pub fn live_lanes(&self, pixels: u64) -> u16 {
        let is_live = |lane: usize| u16::from(pixels >> self.lanes[lane] & self.pixels != 0);
        is_live(0) | is_live(1) << 1 | is_live(2) << 2 | is_live(3) << 3
    }

    /// Where the coarse quad starts that holds a quad of pixels.
    #[inline(always)]
    pub fn first_of(&self, quad: usize) -> usize {
        quad & !self.inner
    }
}
