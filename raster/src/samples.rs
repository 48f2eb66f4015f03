//! The standard sample locations.

use crate::primitive::SUBPIXELS;
use lanes::call::MAX_SAMPLES;

/// Where the samples of a pixel lie.
#[derive(Debug)]
pub struct SamplePattern {
    pub count: usize,
    /// From the pixel's top left corner, in subpixels.
    pub subpixels: [[i32; 2]; MAX_SAMPLES],
    /// The same, in pixels.
    pub positions: [[f32; 2]; MAX_SAMPLES],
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

impl SamplePattern {
    pub fn standard(samples: u32) -> &'static Self {
        &PATTERNS[samples.clamp(1, MAX_SAMPLES as u32).ilog2() as usize]
    }

    const fn new(sixteenths: &[[i32; 2]]) -> Self {
        let mut pattern = Self {
            count: sixteenths.len(),
            subpixels: [[SUBPIXELS / 2; 2]; MAX_SAMPLES],
            positions: [[0.5; 2]; MAX_SAMPLES],
            margin: SUBPIXELS / 2 / sixteenths.len() as i32,
        };
        let mut sample = 0;
        while sample < sixteenths.len() {
            let [x, y] = sixteenths[sample];
            pattern.subpixels[sample] = [x * SUBPIXELS / 16, y * SUBPIXELS / 16];
            pattern.positions[sample] = [x as f32 / 16.0, y as f32 / 16.0];
            sample += 1;
        }
        pattern
    }
}
