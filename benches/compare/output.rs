//! What a workload produces, and how far two drivers' versions of it may differ.

use anyhow::Result;
use client::{Buffer, Device, Image};
use serde::Serialize;
use std::{fmt, fs::File, io::BufWriter, path::Path};

pub enum Output {
    /// Of four bytes a pixel.
    Image(Image),
    Buffer(Buffer),
}

impl From<Image> for Output {
    fn from(image: Image) -> Self {
        Self::Image(image)
    }
}

impl From<Buffer> for Output {
    fn from(buffer: Buffer) -> Self {
        Self::Buffer(buffer)
    }
}

impl Output {
    pub fn read(&self, device: &Device) -> Result<Contents> {
        let (bytes, size) = match *self {
            Self::Image(image) => (device.download(image)?, Some(image.info.size)),
            Self::Buffer(buffer) => (device.read(buffer)?, None),
        };
        Ok(Contents { bytes, size })
    }
}

pub struct Contents {
    pub bytes: Vec<u8>,
    /// In pixels, if it is a picture.
    pub size: Option<[u32; 2]>,
}

impl Contents {
    pub fn hash(&self) -> String {
        blake3::hash(&self.bytes).to_hex()[..16].into()
    }

    /// Writes an opaque PNG, if this is a picture.
    pub fn save_picture(&self, path: &Path) -> Result<()> {
        let Some([width, height]) = self.size else {
            return Ok(());
        };
        let mut encoder = png::Encoder::new(BufWriter::new(File::create(path)?), width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let colors: Vec<u8> = self
            .bytes
            .chunks(4)
            .flat_map(|pixel| &pixel[..3])
            .copied()
            .collect();
        Ok(encoder.write_header()?.write_image_data(&colors)?)
    }
}

/// The type of an output's values.
#[derive(Clone, Copy, Serialize)]
pub enum Values {
    Bytes,
    Floats,
}

/// The differences that the specification's freedom in rounding explains.
#[derive(Clone, Copy, Serialize)]
pub struct Tolerance {
    values: Values,
    limit: f64,
    /// The share of values that may be over the limit, such as those of pixels on a silhouette.
    outliers: f64,
}

#[derive(Serialize)]
pub struct Difference {
    mean: f64,
    largest: f64,
    outliers: f64,
    tolerance: Tolerance,
}

impl Tolerance {
    pub const EXACT: Self = Self::bytes(0, 0.0);

    pub const fn bytes(limit: u8, outliers: f64) -> Self {
        Self {
            values: Values::Bytes,
            limit: limit as f64,
            outliers,
        }
    }

    pub const fn floats(limit: f64, outliers: f64) -> Self {
        Self {
            values: Values::Floats,
            limit,
            outliers,
        }
    }

    pub fn compare(self, first: &[u8], second: &[u8]) -> Difference {
        assert_eq!(first.len(), second.len(), "a workload has one size");
        let floats = |bytes| {
            <[u8]>::as_chunks(bytes)
                .0
                .iter()
                .map(|word| f32::from_ne_bytes(*word))
        };
        match self.values {
            Values::Bytes => {
                self.summarize(first.iter().zip(second).map(|(a, b)| a.abs_diff(*b).into()))
            }
            Values::Floats => self.summarize(
                floats(first)
                    .zip(floats(second))
                    .map(|(a, b)| (a - b).abs().into()),
            ),
        }
    }

    fn summarize(self, gaps: impl ExactSizeIterator<Item = f64>) -> Difference {
        let count = gaps.len() as f64;
        let (mut sum, mut largest, mut outliers) = (0.0, 0.0, 0_u32);
        for gap in gaps {
            let gap = if gap.is_nan() { f64::INFINITY } else { gap };
            sum += gap;
            largest = gap.max(largest);
            outliers += u32::from(gap > self.limit);
        }
        Difference {
            mean: sum / count,
            largest,
            outliers: f64::from(outliers) / count,
            tolerance: self,
        }
    }
}

impl Difference {
    pub fn is_rounding(&self) -> bool {
        self.outliers <= self.tolerance.outliers
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.outliers == 0.0 {
            write!(formatter, "{}", self.limit)
        } else {
            write!(
                formatter,
                "{:.1}% over {}",
                100.0 * self.outliers,
                self.limit
            )
        }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            mean,
            largest,
            outliers,
            ..
        } = *self;
        match self.tolerance.values {
            _ if largest == 0.0 => write!(formatter, "none")?,
            Values::Bytes => write!(formatter, "mean {mean:.2}, largest {largest}")?,
            Values::Floats => write!(formatter, "mean {mean:.0e}, largest {largest:.0e}")?,
        }
        if outliers > 0.0 {
            write!(formatter, ", {:.3}% over", 100.0 * outliers)?;
        }
        Ok(())
    }
}
