//! Pictures of tiles, and textures of them whose levels are the same on every driver.

use super::{compression, random, randoms};
use anyhow::Result;
use client::{Binding, Device, Image, ImageInfo, vk};

const TILE_SIDE: u32 = 64;

pub type Texel = [u8; 4];

/// A square whose side is a power of two.
pub struct Picture {
    pub side: u32,
    pub texels: Vec<Texel>,
}

impl Picture {
    fn paint(side: u32, texel: impl Fn(u32, u32) -> Texel) -> Self {
        let texels = (0..side * side).map(|index| texel(index % side, index / side));
        Self {
            side,
            texels: texels.collect(),
        }
    }

    /// Tiles of random colours, with some grain.
    pub fn tiles(side: u32, seed: u32) -> Self {
        Self::paint(side, |x, y| {
            let grain = 40.0 * random(y * side + x);
            let tile = (y / TILE_SIDE + seed * TILE_SIDE) * side + x / TILE_SIDE;
            randoms(tile).map(|part| (70.0 + 130.0 * part + grain) as u8)
        })
    }

    /// The normals of those tiles, which are rough and have bevelled edges.
    pub fn bevels(side: u32) -> Self {
        Self::paint(side, |x, y| {
            let slope = |place: u32, grain: f32| {
                let bevel = match place % TILE_SIDE {
                    ..6 => -60.0,
                    58.. => 60.0,
                    _ => 0.0,
                };
                (118.0 + bevel + 20.0 * grain) as u8
            };
            let [across, down] = randoms(y * side + x);
            [slope(x, across), slope(y, down), 255, 255]
        })
    }

    pub fn texel(&self, x: u32, y: u32) -> Texel {
        let last = self.side - 1;
        self.texels[(y.min(last) * self.side + x.min(last)) as usize]
    }

    fn halved(&self) -> Option<Self> {
        let mean = |x: u32, y: u32| {
            let four =
                [0, 1, 2, 3].map(|corner| self.texel(2 * x + corner % 2, 2 * y + corner / 2));
            let sum = |channel: usize| {
                four.iter()
                    .map(|texel| u32::from(texel[channel]))
                    .sum::<u32>()
            };
            [0, 1, 2, 3].map(|channel| ((sum(channel) + 2) / 4) as u8)
        };
        (self.side > 1).then(|| Self::paint(self.side / 2, mean))
    }

    /// A mipmapped texture in a format of four bytes, or in one that [`compression`] knows.
    pub fn upload(self, device: &Device, format: vk::Format) -> Result<Image> {
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
        let info = ImageInfo::new(format, [self.side; 2]).mipmapped();
        let image = device.image(info.only_for(usage))?;
        for (level, picture) in (0..).zip(std::iter::successors(Some(self), Self::halved)) {
            match compression::compress(&picture, format) {
                Some(blocks) => device.upload(image, level, &blocks)?,
                None => device.upload(image, level, &picture.texels)?,
            }
        }
        Ok(image)
    }

    /// Such a texture, with a repeating sampler.
    pub fn trilinear(self, device: &Device, format: vk::Format) -> Result<Binding> {
        let sampler = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?;
        Ok(Binding::Texture(self.upload(device, format)?, sampler))
    }
}
