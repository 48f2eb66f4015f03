//! What a workload produces, and how far two drivers' versions of it may differ.

use anyhow::Result;
use client::{Buffer, Device, Image};
use std::fmt;

pub enum Output {
    Image(Image),
    Buffer(Buffer),
}

impl Output {
    pub fn read(&self, device: &Device) -> Result<Vec<u8>> {
        match *self {
            Self::Image(image) => device.download(image),
            Self::Buffer(buffer) => device.read(buffer),
        }
    }
}

/// The type of an output's values.
#[derive(Clone, Copy)]
pub enum Values {
    Bytes,
    Floats,
}

/// The differences that the specification's freedom in rounding explains.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub values: Values,
    pub limit: f64,
    /// The share of values that may be over the limit, such as those of pixels on a silhouette.
    pub outliers: f64,
}

pub struct Difference {
    mean: f64,
    largest: f64,
    outliers: f64,
    tolerance: Tolerance,
}

impl Tolerance {
    pub fn compare(self, first: &[u8], second: &[u8]) -> Difference {
        let (first, second) = (self.decode(first), self.decode(second));
        assert_eq!(first.len(), second.len(), "a workload has one size");
        let gap = |(a, b): (&f64, &f64)| match (a - b).abs() {
            gap if gap.is_nan() => f64::INFINITY,
            gap => gap,
        };
        let gaps = || first.iter().zip(&second).map(gap);
        let count = first.len() as f64;
        Difference {
            mean: gaps().sum::<f64>() / count,
            largest: gaps().fold(0.0, f64::max),
            outliers: gaps().filter(|&gap| gap > self.limit).count() as f64 / count,
            tolerance: self,
        }
    }

    fn decode(self, bytes: &[u8]) -> Vec<f64> {
        let float = |word: &[u8; 4]| f64::from(f32::from_ne_bytes(*word));
        match self.values {
            Values::Bytes => bytes.iter().copied().map(f64::from).collect(),
            Values::Floats => bytes.as_chunks().0.iter().map(float).collect(),
        }
    }
}

impl Difference {
    pub fn is_rounding(&self) -> bool {
        self.outliers <= self.tolerance.outliers
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mean, largest, .. } = self;
        match self.tolerance.values {
            Values::Bytes => write!(formatter, "mean {mean:.3}, largest {largest} of 255")?,
            Values::Floats => write!(formatter, "mean {mean:.1e}, largest {largest:.1e}")?,
        }
        let (share, limit) = (100.0 * self.outliers, self.tolerance.limit);
        write!(formatter, ", {share:.4}% over {limit}")
    }
}
