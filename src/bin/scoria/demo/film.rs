//! The compute passes that turn light into a picture: bloom, then a tone curve.
//!
//! Bloom halves the image several times and adds the halves back up, which spreads bright light
//! widely at little cost.

use super::shader;
use anyhow::Result;
use client::{Binding, Commands, Device, Image, ImageInfo, Pipeline, vk};

const HALVINGS: usize = 6;
/// The side of a workgroup in every compute shader of the demo.
const GROUP_SIDE: u32 = 8;

/// Enough workgroups to cover an image.
pub fn groups(image: Image) -> [u32; 3] {
    let [x, y] = image.info.size.map(|side| side.div_ceil(GROUP_SIDE));
    [x, y, 1]
}

pub struct Film {
    pub picture: Image,
    /// Each pipeline, with the image that it fills.
    steps: Vec<(Pipeline, Image)>,
}

impl Film {
    pub fn new(device: &Device, light: Image) -> Result<Self> {
        let sampler = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE)?;
        let mut steps = Vec::new();
        let mut step = |name, shader: &[u32], constants: &[u32], sources: &[Image], info| {
            let target = device.image(info)?;
            let mut bindings = vec![Binding::StorageImage(target)];
            bindings.extend(
                sources
                    .iter()
                    .map(|&image| Binding::Texture(image, sampler)),
            );
            let pipeline = device.specialized_compute(shader, &bindings, constants)?;
            device.name(pipeline.raw, name)?;
            steps.push((pipeline, target));
            anyhow::Ok(target)
        };

        let mut halves = Vec::new();
        let mut bloom = light;
        for index in 0..HALVINGS {
            let half = ImageInfo::new(
                light.info.format,
                bloom.info.size.map(|side| side.div_ceil(2)),
            );
            bloom = step(
                "halve",
                &shader!("halve.comp"),
                &[u32::from(index == 0)],
                &[bloom],
                half,
            )?;
            halves.push(bloom);
        }
        for &half in halves.iter().rev().skip(1) {
            bloom = step(
                "spread",
                &shader!("spread.comp"),
                &[],
                &[half, bloom],
                half.info,
            )?;
        }
        let info = ImageInfo::new(vk::Format::R8G8B8A8_UNORM, light.info.size);
        let picture = step(
            "develop",
            &shader!("develop.comp"),
            &[],
            &[light, bloom],
            info,
        )?;
        Ok(Self { picture, steps })
    }

    pub fn develop(&self, commands: &Commands) {
        for &(pipeline, target) in &self.steps {
            commands.bind(pipeline).dispatch(groups(target));
        }
    }
}
