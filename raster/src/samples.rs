//! Sample locations, standard and custom.

use crate::primitive::SUBPIXELS;
use lanes::call::MAX_SAMPLES;

/// Where the samples of a pixel lie.
#[derive(Clone, Copy, Debug)]
pub struct SamplePattern {
    pub count: usize,
    /// From the pixel's top left corner, in subpixels.
    pub subpixels: [[i32; 2]; MAX_SAMPLES],
    /// The same, in pixels.
    pub positions: [[f32; 2]; MAX_SAMPLES],
    /// The mean of the positions. A primitive that covers them all covers this too.
    pub centroid: [f32; 2],
    /// No sample is nearer than this many subpixels to the pixel's border.
    pub margin: i32,
}

/// In sixteenths of a pixel.
static PATTERNS: [SamplePattern; 4] = [
    SamplePattern::new(&[[8, 8]]),
    SamplePattern::new(&[[12, 12], [4, 4]]),
    SamplePattern::new(&[[6, 2], [14, 6], [2, 10], [10, 14]]),
    SamplePattern::new(&[
        [9, 5],
        [7, 11],
        [13, 9],
        [5, 3],
        [3, 13],
        [1, 7],
        [11, 15],
        [15, 1],
    ]),
];

/// Kernels are compiled for `SAMPLES` of 1, which is the centre alone, of 4, and of this.
pub const ANY_SAMPLES: usize = MAX_SAMPLES;

impl SamplePattern {
    /// The `SAMPLES` of the kernels for it.
    pub fn class(&self) -> usize {
        match self.count {
            _ if self.is_one_centred_sample() => 1,
            4 => 4,
            _ => ANY_SAMPLES,
        }
    }

    /// The number of samples, as a constant where its class tells it.
    #[inline(always)]
    pub fn count_in<const SAMPLES: usize>(&self) -> usize {
        match SAMPLES {
            ANY_SAMPLES => self.count.min(MAX_SAMPLES),
            _ => SAMPLES,
        }
    }

    pub fn standard(samples: u32) -> &'static Self {
        &PATTERNS[samples.clamp(1, MAX_SAMPLES as u32).ilog2() as usize]
    }

    /// `sixteenths` are from the pixel's top left corner.
    pub const fn new(sixteenths: &[[u8; 2]]) -> Self {
        let count = sixteenths.len();
        let mut pattern = Self {
            count,
            subpixels: [[SUBPIXELS / 2; 2]; MAX_SAMPLES],
            positions: [[0.5; 2]; MAX_SAMPLES],
            centroid: [0.0; 2],
            margin: SUBPIXELS / 2,
        };
        let mut index = 0;
        while index < 2 * count {
            let (sample, axis) = (index / 2, index % 2);
            let subpixel = (sixteenths[sample][axis] % 16) as i32 * SUBPIXELS / 16;
            let position = subpixel as f32 / SUBPIXELS as f32;
            pattern.subpixels[sample][axis] = subpixel;
            pattern.positions[sample][axis] = position;
            pattern.centroid[axis] += position / count as f32;
            let margin = SUBPIXELS / 2 - (subpixel - SUBPIXELS / 2).abs();
            if margin < pattern.margin {
                pattern.margin = margin;
            }
            index += 1;
        }
        pattern
    }

    /// How far a sample is from the centre of its pixel.
    #[inline(always)]
    pub fn offset(&self, sample: usize) -> [f32; 2] {
        let [x, y] = self.positions[sample];
        [x - 0.5, y - 0.5]
    }

    /// Whether a pixel is just its centre, as it is without multisampling.
    #[inline(always)]
    pub fn is_one_centred_sample(&self) -> bool {
        self.count == 1 && self.margin == SUBPIXELS / 2
    }
}
